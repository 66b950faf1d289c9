"""Placing a graph's checks among those of its rewired replicates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..graphs._arrays import Array
from ..graphs._batch import GraphBatch
from ..nulls._tails import RANKED_FROM, predictive_tail
from ._counts import CountRewiring
from ._rewiring import Rewiring
from ._statistics import Labelled, Statistic

_BUDGET = 300_000  # entries in all replicates
_FEWEST, _MOST, _FOR_HUGE = 20, 199, 10
_HUGE = 2_000_000  # entries
_SMALLEST_P = 1e-300


def default_count(graph: GraphBatch) -> int:
    size = graph.n + graph.adjacency.nnz
    return _FOR_HUGE if size > _HUGE else int(np.clip(_BUDGET // size, _FEWEST, _MOST))


def measure(
    rewiring: Rewiring | CountRewiring,
    statistics: Sequence[Statistic],
    corrected: bool,
    count: int,
    seed: int,
) -> tuple[Array, bool]:
    """The statistics (checks, graphs) of `count` replicates or, for 0, of the graph itself.

    Also returns whether the rewiring mixed.
    """
    rng = np.random.default_rng(seed)
    graphs, mixed = rewiring.draw(count, rng) if count else (rewiring.graph, True)
    data = Labelled(graphs, rewiring.labels, corrected, rng)
    return np.array([statistic.measure(data) for statistic in statistics], dtype=float), mixed


def place(statistic: Statistic, observed: float, replicates: Array) -> float:
    """A check's p-value: its rank among many replicates, or else from their mean and spread."""
    values, count = np.r_[observed, replicates], len(replicates)
    if statistic.is_count:  # small counts are skewed, and their square roots much less so
        values = np.sqrt(np.abs(values) + 3 / 8)
    sides, least = 1 + (statistic.if_low is not None), 0.2 if statistic.is_count else 1e-6
    scores = (values - values[1:].mean()) / max(values[1:].std(ddof=1), least)
    scores = np.abs(scores) if sides == 2 else scores
    tail = float(np.clip(sides * predictive_tail(scores[0], count), _SMALLEST_P, 1))
    rank = float((scores >= scores[0] - 1e-9).mean())
    if rank < 1.5 / (count + 1):  # beyond them all
        return tail if count < RANKED_FROM else min(tail, rank)
    return max(tail, rank / 2) if count < RANKED_FROM else rank
