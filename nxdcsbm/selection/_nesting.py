"""The evidence for a whole hierarchy, and the best one among nested groupings of some blocks.

Each level says how the edges between its groups are shared among the pairs of blocks below, and
the next level explains those totals in turn. A *graph of blocks* has no edges within blocks.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import lgamma, log

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from ..graphs._arrays import Array, row_of_entries
from ..graphs._batch import GraphBatch, Graphs
from ..graphs._multiplex import of_layers
from ..terms._dispersion import over_pairs, rates_without_loops
from ..terms._sampling import pair_rates

# At 1 any shares are equally likely. What is more uneven than that is for a level to explain.
_CONCENTRATIONS = 2.0 ** np.arange(12)[:, None]


def level_evidence(blocks: Graphs, groups: Array) -> float:
    """log P(groups, edges between blocks | edges between different groups), in nats.

    The edges of a pair of groups are Dirichlet-multinomial about θ_r θ_s, with one fitted
    concentration. Each block's θ is fitted once in any hierarchy, and so is not charged for.
    """
    sizes, k = np.bincount(groups), int(groups.max()) + 1
    # Any sizes, and any members, are equally likely.
    members = lgamma(blocks.n + 1) - gammaln(sizes + 1).sum() - lgamma(k + 1)
    of_edges = sum(_of_edges(layer, groups) for layer in blocks.layers if layer.adjacency.nnz)
    return float(of_edges - members - _log_binomial(blocks.n - 1, k - 1) - log(k))


def _of_edges(blocks: GraphBatch, groups: Array) -> float:
    k, matrix = int(groups.max()) + 1, blocks.adjacency
    theta, edges, omega = rates_without_loops(blocks, groups, k)
    once = (row_of_entries(matrix) < matrix.indices) | blocks.directed
    r, s, counts = row_of_entries(matrix)[once], matrix.indices[once], matrix.data[once]
    pairs = over_pairs(blocks, 1.0 * (theta > 0), groups, k)
    weights = pair_rates(theta, omega * pairs / np.maximum(edges, 1e-300), groups, r, s)
    if not blocks.directed:
        edges, pairs = (np.triu(x) - np.diag(x.diagonal() / 2) for x in (edges, pairs))
    shares = _log_multisets(weights, counts) - _log_multisets(pairs[edges > 0], edges[edges > 0])
    sizes, total = np.bincount(groups), counts.sum()
    # Any numbers of edges within the groups are equally likely.
    return float(shares.max() - _log_binomial(total + (sizes > 1).sum(), total) * (k > 1))


def best_first_level(blocks: Graphs, groupings: Sequence[Array]) -> tuple[int, float]:
    """Which of ever coarser `groupings` begins the best hierarchy, and its lead over none.

    A grouping that cuts through a group of the one before takes it where most of it lies.
    """
    nested = [np.arange(blocks.n)]
    for groups in groupings:
        overlap = np.zeros((nested[-1].max() + 1, groups.max() + 1))
        np.add.at(overlap, (nested[-1], groups), blocks.degrees[0].sum(axis=0))
        nested.append(np.unique(overlap.argmax(axis=1), return_inverse=True)[1][nested[-1]])
    upwards = np.zeros(len(nested))  # the evidence of the best levels above each grouping
    for place in reversed(range(len(nested))):
        graph, members = _grouped(blocks, nested[place]), np.unique(nested[place], True)[1]
        if graph.n_entries:
            top = level_evidence(graph, 0 * members)
            above = range(place + 1, len(nested))
            scores = [level_evidence(graph, nested[j][members]) + upwards[j] for j in above]
            upwards[place] = max([top, *scores])
    return int(np.argmax(scores)), max(scores) - top


def _grouped(blocks: Graphs, groups: Array) -> Graphs:
    k, layers = groups.max() + 1, []
    for layer in blocks.layers:
        matrix = layer.adjacency
        g, h = groups[row_of_entries(matrix)], groups[matrix.indices]
        between = sparse.csr_array((matrix.data[g != h], (g[g != h], h[g != h])), shape=(k, k))
        layers.append(replace(layer, adjacency=between, present=np.ones((1, k), dtype=bool)))
    return of_layers(layers)


def _log_multisets(weights: Array, counts: Array) -> Array:
    """Σ log C(a + m − 1, m), where a is each weight times each concentration."""
    a = _CONCENTRATIONS * weights
    return (gammaln(a + counts) - gammaln(a)).sum(axis=1) - gammaln(counts + 1).sum()


def _log_binomial(n: float, k: float) -> float:
    return lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)
