"""What the benchmarks share: timing, and the real networks."""

from __future__ import annotations

import csv
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from simulated import Array

import nxdcsbm

DIRECTED_LAYERS = ("lazega", "vickers", "twitter_football", "twitter_politicsie", "sampson")
KNOWN_GROUPS = {
    "polblogs": 2,
    "football": 12,
    "polbooks": 3,
    "adjnoun": 2,
    "ukfaculty": 4,
    "email": 42,
    "cora": 7,
    "pages": 4,
}


def timed(work: Callable[..., Any], *args: Any, **options: Any) -> tuple[float, Any]:
    """Return the seconds that a call took, and its result."""
    start = time.perf_counter()
    result = work(*args, **options)
    return time.perf_counter() - start, result


def product_seconds(matrix: sparse.csr_array, k: int) -> float:
    """The yardstick: the fastest of seven float64 products A @ X, with X of shape n × k."""
    matrix, dense = matrix.astype(float), np.random.default_rng(0).random((matrix.shape[0], k))
    return min(timed(matrix.__matmul__, dense)[0] for _ in range(7))


def data_path(*parts: str) -> Path:
    """A file in the folder of public networks that NXDCSBM_DATA names."""
    return Path(os.environ["NXDCSBM_DATA"], *parts)


def real_network(name: str) -> tuple[sparse.csr_array, Array]:
    """A network's giant component as a simple undirected graph, and its known groups."""
    if name == "polblogs":
        graph = nxdcsbm.read_graph(
            data_path("networks", "polblogs.gml"), directed=False, giant=True
        )
        groups = nx.get_node_attributes(graph, "value")
    else:
        graph = nxdcsbm.read_graph(data_path("networks", f"{name}.edges"), giant=True)
        groups = dict(
            map(str.split, data_path("networks", f"{name}.labels").read_text().splitlines())
        )
    matrix, nodes = nxdcsbm.to_csr(graph)
    return matrix, np.unique([groups[node] for node in nodes], return_inverse=True)[1]


def edge_file(*parts: str) -> sparse.csr_array:
    """Rows of `u v` or `u v weight`, with nodes numbered from 0, as a matrix with each row once."""
    table = np.loadtxt(data_path("networks", *parts))
    weights = table[:, 2] if table.shape[1] > 2 else np.ones(len(table))
    return sparse.csr_array((weights, tuple(table[:, :2].T.astype(int))))


def one_mode(folder: str, name: str) -> sparse.csr_array:
    """A network of the folder `everyday` or `weighted`."""
    matrix = edge_file(folder, f"{name}.edges")
    matrix.resize((max(matrix.shape),) * 2)
    return sparse.csr_array(matrix + matrix.T)


def everyday_names() -> list[str]:
    return sorted(path.stem for path in data_path("networks", "everyday").glob("*.edges"))


def sparse_names() -> list[str]:
    return sorted(path.stem for path in data_path("networks", "sparse").glob("*.edges"))


def known_groups(*parts: str) -> Array:
    """Rows of `node group`, as a group number for each node in order."""
    rows = [line.split(None, 1) for line in data_path("networks", *parts).read_text().splitlines()]
    return np.unique(
        [group for _, group in sorted(rows, key=lambda row: int(row[0]))], return_inverse=True
    )[1]


def nmi(first: Array, second: Array) -> float:
    """Mutual information over the mean of the two entropies."""

    def entropy(labels: Array) -> float:
        shares = np.unique(labels, return_counts=True)[1] / len(labels)
        return float(-shares @ np.log(shares))

    apart = entropy(first) + entropy(second)
    return 2 * (apart - entropy(first * (second.max() + 1) + second)) / apart if apart else 1.0


def ami(first: Array, second: Array) -> float:
    """NMI, less what it is for shuffled labels, on a scale that ends at 1."""
    rng = np.random.default_rng(0)
    chance = np.mean([nmi(first, rng.permutation(second)) for _ in range(200)])
    return float((nmi(first, second) - chance) / (1 - chance))


def ari(first: Array, second: Array) -> float:
    """The adjusted Rand index, from the pairs of nodes that each labeling puts together."""
    both, rows, columns = (
        (counts * (counts - 1.0)).sum()
        for each in (first * (second.max() + 1) + second, first, second)
        for counts in [np.bincount(each)]
    )
    chance, most = rows * columns / len(first) / (len(first) - 1), (rows + columns) / 2
    return float((both - chance) / (most - chance)) if most > chance else 1.0


def layered_network(name: str) -> tuple[dict[str, sparse.csr_array], list[dict[str, str]]]:
    """A public network's layers, with signs but no other weights, and its nodes' attributes."""
    with data_path("networks", "layers", f"{name}.nodes.csv").open() as table:
        nodes = list(csv.DictReader(table))
    rows = np.loadtxt(data_path("networks", "layers", f"{name}.edges"), dtype=str)
    layers = {}
    for layer in np.unique(rows[:, 2]).tolist():
        u, v, _, weights = rows[rows[:, 2] == layer].T
        ends = u.astype(int), v.astype(int)
        matrix = sparse.csr_array((np.sign(weights.astype(float)), ends), (len(nodes),) * 2)
        layers[layer] = (matrix if name in DIRECTED_LAYERS else matrix + matrix.T).sign()
    return layers, nodes


def print_row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names: str) -> None:
    print()
    print_row(*names)
    print("|---" * len(names) + "|")
