"""Graphs that the fitted model does not fit, and what the check says of them."""

from __future__ import annotations

import warnings
import zlib
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np

import nxdcsbm

from .planted import Planted, assortative


@dataclass(frozen=True)
class Clustered:
    def draw(self, seed: Any) -> tuple[Any, None]:
        return nx.powerlaw_cluster_graph(500, 4, 0.3, seed=int(sum(seed))), None


@dataclass(frozen=True)
class SortedByDegree:
    """One block, in which some pairs of edges have swapped ends so as to join like degrees."""

    n: int

    def draw(self, seed: Any) -> tuple[Any, None]:
        rng = np.random.default_rng(seed)
        expected = 7 * rng.lognormal(0, 0.5, self.n)
        graph = nx.expected_degree_graph(expected, seed=int(sum(seed)), selfloops=False)
        degree, edges = dict(graph.degree), rng.permutation(list(graph.edges))
        for pair in edges[: len(edges) // 4 * 2].reshape(-1, 2, 2).tolist():
            ends = sorted({*pair[0], *pair[1]}, key=degree.get)
            if len(ends) == 4 and not (graph.has_edge(*ends[:2]) or graph.has_edge(*ends[2:])):
                graph.remove_edges_from(pair)
                graph.add_edges_from([ends[:2], ends[2:]])
        return graph, None


SIMPLE = Planted(assortative(2, 10, 0.1), 500, simple=True, sigma=0.5)
# Each row is a model, and the k that the check is given.
MISFITS = {
    "four blocks fitted with three, n = 700": (
        replace(SIMPLE, c=assortative(4, 10, 0.06), n=700),
        3,
    ),
    "`powerlaw_cluster_graph(500, 4, 0.3)`, k chosen": (Clustered(), None),
    "half the edges sorted by degree, n = 200, k = 1": (SortedByDegree(200), 1),
    "half the edges sorted by degree, n = 200, k chosen": (SortedByDegree(200), None),
}


def trial(row: str, index: int) -> dict[str, Any]:
    model, k = MISFITS[row]
    graph, _ = model.draw([zlib.crc32(row.encode()), index])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        result = nxdcsbm.goodness_of_fit(graph, k, seed=index, progress=False)
    scores = {check.name: check.zscore for check in result.checks}
    return {"pvalue": result.pvalue, "z": scores}
