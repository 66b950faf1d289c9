"""Placing a graph's checks among those of its rewired replicates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..likelihood._batch import Array, GraphBatch
from ..likelihood._tails import RANKED_FROM, predictive_tail
from ._rewiring import Rewiring
from ._statistics import Labelled, Statistic

_BUDGET = 300_000  # entries in all replicates
_FEWEST, _MOST, _FOR_HUGE = 20, 199, 10
_HUGE = 2_000_000  # entries
_SMALLEST_P = 1e-300


class Placed(NamedTuple):
    pvalues: Array  # of each check
    overall: float


def default_count(graph: GraphBatch) -> int:
    size = graph.n + graph.adjacency.nnz
    return _FOR_HUGE if size > _HUGE else int(np.clip(_BUDGET // size, _FEWEST, _MOST))


def measure(rewiring: Rewiring, statistics: Sequence[Statistic], count: int, seed: int) -> Array:
    """The statistics (checks, graphs) of `count` replicates or, for 0, of the graph itself."""
    rng = np.random.default_rng(seed)
    graphs = rewiring.draw(count, rng) if count else rewiring.graph
    data = Labelled(graphs, rewiring.labels, rewiring.degree_corrected, rng)
    return np.array([statistic.measure(data) for statistic in statistics], dtype=float)


def place(statistics: Sequence[Statistic], observed: Array, replicates: Array) -> Placed:
    """Give each check a p-value, and all of them one that allows for their number."""
    values, count = np.column_stack([observed, replicates]), replicates.shape[1]
    is_count = np.array([[statistic.is_count] for statistic in statistics])
    two_sided = np.array([[statistic.if_low is not None] for statistic in statistics])
    # Small counts are skewed, and their square roots much less so.
    values = np.where(is_count, np.sqrt(np.abs(values) + 3 / 8), values)
    pool = values if count >= RANKED_FROM else values[:, 1:]
    spread = np.maximum(pool.std(axis=1, ddof=1, keepdims=True), np.where(is_count, 0.2, 1e-6))
    scores = (values - pool.mean(axis=1, keepdims=True)) / spread
    scores = np.where(two_sided, np.abs(scores), scores)
    if count >= RANKED_FROM:
        extremes = scores.max(axis=0)
        pvalues = (scores >= scores[:, :1] - 1e-9).mean(axis=1)
        return Placed(pvalues, float((extremes >= extremes[0] - 1e-9).mean()))
    pvalues = np.clip(predictive_tail(scores[:, 0], count) * (1 + two_sided[:, 0]), _SMALLEST_P, 1)
    return Placed(pvalues, least_of(pvalues))


def least_of(pvalues: Array) -> float:
    """The chance of so small a p-value among so many: Šidák's correction."""
    return float(-np.expm1(len(pvalues) * np.log1p(-min(pvalues.min(), 1 - 1e-12))))
