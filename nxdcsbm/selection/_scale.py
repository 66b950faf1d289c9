"""φ, the weight that counts as one edge. Every model and replicate of a graph shares it."""

from __future__ import annotations

from dataclasses import replace
from math import isqrt, log

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..graphs._arrays import Array
from ..graphs._batch import GraphBatch
from ..model._model import Model
from ..search._budget import ROUGH
from ..search._objective import Objective
from ..search._search import Search
from ..search._workspace import Workspace
from ..terms._counts import scaled_counts
from ..terms._dispersion import over_pairs, pearson_ratio

_MOSTLY_JOINED = (
    0.5  # of the pairs in components; in less, which pairs are joined is most of the noise
)
_MOST_BLOCKS = 20
_MOST_SURPRISE = 2  # times the nats that a gap really costs; the cost of a block covers so much
_HEAVY = 1000  # edges on a pair, beside which naming a node's block costs nothing
_MOST_COUNTS = 1e6  # on a typical pair, as weights may have no noise at all


def scaled(graph: GraphBatch) -> tuple[GraphBatch, float]:
    """Return the graph with counts w / φ, and φ: a typical weight, or the noise if that is less."""
    counts, phi = scaled_counts(graph.adjacency.data)
    graph, component = graph.with_counts(counts), connected_components(graph.adjacency)[1]
    sizes = np.array([np.bincount(component, mode) for mode in graph.members[0]])
    pairs = sizes[0] @ (sizes[0] - 1) if len(sizes) == 1 else 2 * sizes[0] @ sizes[1]
    pairs = min(pairs, graph.partners[0].sum())
    if len(counts) < _MOSTLY_JOINED * pairs or np.ptp(counts) == 0:
        return graph, phi
    graph = replace(graph, sees_self_pairs=graph.modes is not None)
    share = float(f"{np.clip(_noise(graph), 1 / _MOST_COUNTS, 1):.2g}")
    return graph.with_counts(counts / share), phi * share


def _noise(graph: GraphBatch) -> float:
    """Variance over mean within more blocks than most graphs need. No seed has a say in it."""
    k = int(np.clip(isqrt(graph.n), graph.members.shape[1], _MOST_BLOCKS))
    noise, finer = _noise_within(graph, k), min(5 * k // 2, graph.n // 4)
    if finer > k and (less := _noise_within(graph, finer)) < noise / 2:  # it does need more
        return less
    return noise


def _noise_within(graph: GraphBatch, k: int) -> float:
    heavy = graph.with_counts(_HEAVY * graph.adjacency.data)
    objective = Objective.at(Model(heavy, True), (k,))
    search = Search(Workspace(heavy, np.random.default_rng(0)), objective, ROUGH)
    search.merge_split(k)
    labels = search.pool.hard_leader.best().labels[0]
    # Choosing a node's block fits about as much noise as 2 log k parameters do.
    spread = pearson_ratio(graph, labels, k, graph.n * (graph.degrees.shape[1] + 2 * log(k)))
    return max(spread, _noise_of_gaps(graph, labels, k))


def _noise_of_gaps(graph: GraphBatch, labels: Array, k: int) -> float:
    """The φ at which an empty pair among joined ones is not far rarer than it really is.

    Its chance is e^(−λ / φ). With the φ of the variance alone, a few gaps would pass for blocks.
    """
    weights = graph.block_edges(labels[None], k)[0]
    joined = graph.with_counts(np.ones(graph.adjacency.nnz)).block_edges(labels[None], k)[0]
    pairs = over_pairs(graph, graph.seen[0], labels, k)
    full = joined > _MOSTLY_JOINED * pairs
    if not (gaps := (pairs - joined)[full].sum()):
        return 0.0
    surprise = _MOST_SURPRISE * log(pairs[full].sum() / gaps)
    return float(weights[full].sum() / pairs[full].sum() / surprise)
