"""The public networks, from the folder that NXDCSBM_DATA names."""

from __future__ import annotations

import csv
import os
from pathlib import Path

import networkx as nx
import numpy as np
from scipy import sparse

import nxdcsbm

from .planted import Array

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


def read_papers() -> tuple[sparse.csr_array, Array, sparse.csr_array]:
    """The citations, the topics and the words."""
    folder = data_path("networks", "attributes")
    with (folder / "papers.nodes.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    u, v = np.loadtxt(folder / "papers.edges", dtype=int).T
    half = sparse.csr_array((np.ones(len(u), int), (u, v)), shape=(len(rows),) * 2)
    ends = np.transpose(
        [(u, int(word)) for u, row in enumerate(rows) for word in row["words"].split()]
    )
    words = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)))
    return half + half.T, np.array([int(row["label"]) for row in rows]), words
