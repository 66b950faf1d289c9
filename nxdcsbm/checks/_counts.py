"""Rewiring a Poisson multigraph, in which each edge moves on its own."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..graphs._arrays import Array, row_of_entries
from ..graphs._batch import GraphBatch
from ..terms._dispersion import rates_without_loops
from ..terms._sampling import adjacency_of_arcs, pair_rates

_SWEEPS = 16
_MOST_EDGES = 2_000_000  # to move one by one


@dataclass(frozen=True)
class CountRewiring:
    """Keeps each node's edges to each block. Given those, this is the model's exact law.

    With heavy counts, which pairs are joined depends on θ in a way that no shuffle of ties keeps.
    """

    graph: GraphBatch
    labels: Array

    @property
    def applies(self) -> bool:
        """Whether the counts are heavy yet few enough, and are returned only by chance."""
        graph, matrix = self.graph, self.graph.adjacency
        if not graph.has_heavy_counts or matrix.data.sum() > _MOST_EDGES:
            return False
        if not graph.directed:
            return True
        theta, _, omega = rates_without_loops(graph, self.labels, self.labels.max() + 1)
        u, v = row_of_entries(matrix), matrix.indices
        there, back = (pair_rates(theta, omega, self.labels, *ends) for ends in ((u, v), (v, u)))
        terms = matrix.data * (np.ravel(matrix[v, u]) - back) / (1 + there + back)
        terms = terms[graph.is_observed(v, u)]
        return bool(terms.sum() < 4 * np.sqrt(terms @ terms))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[GraphBatch, bool]:
        """Return the graphs, and that they have mixed."""
        graph, matrix, k = self.graph, self.graph.adjacency, self.labels.max() + 1
        ends = np.array([row_of_entries(matrix), matrix.indices], dtype=np.int64)
        (u, v), times = ends, matrix.data.astype(np.int64)
        once = graph.directed | ((self.labels[u] - self.labels[v]) * graph.n < v - u)
        ends, copy = ends.repeat(times * once, axis=1), np.arange(count)[:, None]
        r, s = self.labels[ends]
        order = np.argsort(r * k + s)
        groups = ((r * k + s)[order] + k * k * copy).ravel()
        can_turn = np.tile((r == s)[order] & (not graph.directed), count)
        u, v = (ends[:, None, order] + graph.n * copy).reshape(2, -1)
        sizes = np.bincount(groups)
        first, size = (sizes.cumsum() - sizes)[groups], sizes[groups]
        for sweep in range(_SWEEPS):
            turned = can_turn & (rng.random(len(u)) < 0.5)
            u, v = np.where(turned, v, u), np.where(turned, u, v)
            if sweep % 4 == 0:
                order = np.argsort(groups + rng.random(len(u)))
                u, v = u[order], v[order]
            # A reflection pairs up the edges of a group. They exchange ends unless a loop results.
            partner = first + (rng.integers(sizes + 1)[groups] - np.arange(len(u))) % size
            allowed = (u != v[partner]) & graph.is_observed(u, v[partner])
            v = np.where(allowed & allowed[partner], v[partner], v)
        arcs = adjacency_of_arcs(u, v, count * graph.n)
        copies = graph.take([0] * count)
        return replace(copies, adjacency=arcs if graph.directed else arcs + arcs.T.tocsr()), True
