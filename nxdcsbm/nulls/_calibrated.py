"""The default null distribution: matched to how the graph was observed."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import gammaincc, ndtr

from ..likelihood._batch import Array, GraphBatch
from ..likelihood._tails import RANKED_FROM, predictive_tail
from ..search._degree_splits import spent_on_degrees
from ..search._estimate import is_baseline
from ..selection._statistic import Comparison
from ._degree_law import block_cumulants, degree_laws
from ._null_graphs import Replicates, draw_matched
from ._observation import Observation, population_at
from ._paper import Null, rank_pvalue
from ._posterior import posterior_labels
from ._replicates import Refit, Simulator

SMALL_GRAPH, _SMALL_BLOCK = 300, 30  # nodes; below these the limit theory is not relied on
MAX_GAP = 0.3  # standard deviations between Λ and a cheaper statistic that may stand for it
_SAME = 0.5  # the same, where both are simulated and so have noise of their own
_PLAIN, _BEYOND_SEARCH = 4, 7  # standard deviations; a search moves the null by far less
_FEW_SWEEPS = 8  # in which labels mix, but the rates hardly drift
_MIN_STD = 0.05  # identical replicates still differ by the accuracy of their fits
_ROUNDS, _MOST_REFITS = (10, 20, 40, 99, 199, 999, 1999, 9999), 199  # replicates
# Nodes and entries in all replicates of the first round; and of all rounds, times k.
_FIRST_BUDGET, _BUDGET = 20_000, {Refit.NONE: 20_000_000, Refit.EM: 800_000, Refit.SEARCH: 200_000}


def calibrated_null(
    comparison: Comparison,
    observation: Observation,
    simulator: Simulator,
    count: int | None,
    pvalue_only: bool = False,
) -> Null:
    """Use the formula where it is accurate, and otherwise simulate. `count` forces that.

    With `pvalue_only`, a plain rejection need not find the mean of Λ itself.
    """
    null = None if count else _formula_null(comparison, observation)
    return null or _simulated_null(comparison, observation, simulator, count, pvalue_only)


def _formula_null(comparison: Comparison, observation: Observation) -> Null | None:
    """Match three cumulants of the ground-state Λ; return None where that is unsafe."""
    graph, fit = comparison.graph, comparison.ordinary
    sizes = fit.marginals.sum(axis=0)
    if observation.directed or observation.weighted or graph.n < SMALL_GRAPH:
        return None
    if not is_baseline(fit.shape) and (not fit.structured or sizes.min() < _SMALL_BLOCK):
        return None
    # The variance takes degrees as independent, which fails in a giant that is near a tree.
    whole = population_at(graph, observation, fit.labels[None], fit.shape)
    if observation.connected and whole.unseen.max() > 0.25:
        return None
    mean, variance, third = block_cumulants(fit, degree_laws(graph, fit, observation)).sum(axis=1)
    std, gap = float(variance**0.5), comparison.gap
    if std < 1 or abs(gap) > MAX_GAP * std:
        return None
    z, skew = (comparison.statistic - gap - mean) / std, third / std**3
    shape = 4 / max(skew, 1e-3) ** 2
    tail = gammaincc(shape, max(shape + z * np.sqrt(shape), 0)) if skew > 1e-3 else ndtr(-z)
    return Null("formula", f"a formula for {observation}", float(mean + gap), std, tail)


def _simulated_null(
    comparison: Comparison,
    observation: Observation,
    simulator: Simulator,
    count: int | None,
    pvalue_only: bool,
) -> Null:
    """Give the graph and its replicates the cheapest refit that finds the graph's own Λ."""
    graph, fit, statistic = comparison.graph, comparison.ordinary, comparison.statistic
    labels, first = fit.labels[None], min(count or _MOST_REFITS, affordable(graph, _FIRST_BUDGET))
    if not is_baseline(fit.shape):
        pairs = np.clip(_FIRST_BUDGET // (fit.marginals.size + graph.adjacency.nnz) // 2, 1, 3)
        rng, tick = simulator.rng, partial(simulator.done, 0)
        chain = partial(posterior_labels, graph, observation, fit.shape, rng=rng, tick=tick)
        # A long chain neither finds nor keeps faint blocks that differ only in degree.
        spare = spent_on_degrees(graph, labels, fit.shape, rng).repeat(pairs, axis=0)
        labels = np.r_[chain(labels.repeat(pairs, axis=0)), chain(spare, sweeps=_FEW_SWEEPS)]
    draw = partial(draw_matched, population_at(graph, observation, labels, fit.shape))
    copies = partial(_copies, graph, labels)
    for refit in Refit:
        values = simulator.run(draw, first, refit)
        own = np.median(simulator.run(copies, len(labels), refit))
        gap, std = statistic - own, max(values.std(ddof=1), _MIN_STD)
        z = (np.array([own, statistic]) - values.mean()) / std
        if refit is Refit.EM and (z.min() > _BEYOND_SEARCH or z.max() < -_BEYOND_SEARCH):
            gap = 0.0
        if abs(gap) <= _SAME * std or (pvalue_only and z[0] > _PLAIN):
            break

    most = np.clip(affordable(graph, _BUDGET[refit] // sum(fit.shape)), 20, _MOST_REFITS)
    source = f"{observation}, simulated from the ordinary model and {refit.value}"
    for total in [count] if count else [each for each in _ROUNDS if first <= each <= most]:
        if total > len(values):
            values = np.r_[values, simulator.run(draw, total - len(values), refit)]
        null = simulated(statistic, np.maximum(values + gap, 0), source, extrapolate=not count)
        if not 1e-4 < null.tail < 0.05 + total**-0.5:  # more would change no usual verdict
            break
    return null


def _copies(graph: GraphBatch, labels: Array, count: int, rng: np.random.Generator) -> Replicates:
    return graph.take([0] * count), rng.permutation(labels)[:count]


def affordable(graph: GraphBatch, budget: int) -> int:
    """The most replicates, among the rounds, that have `budget` nodes and entries in all."""
    size = max(graph.n + graph.adjacency.nnz, 100)
    return max(count for count in _ROUNDS if count * size <= budget or count == _ROUNDS[0])


def simulated(
    statistic: float, values: Array, source: str, accuracy: float = 0.01, extrapolate: bool = False
) -> Null:
    """Place Λ among its replicates: by rank if they are many, else by their mean and spread.

    With `extrapolate`, the latter also serves where Λ lies beyond them all.
    """
    count, mean, logs = len(values), float(values.mean()), np.log1p(values)
    # Λ has a long right tail, which the logarithm allows for.
    spread = max(logs.std(ddof=1), _MIN_STD / (1 + mean))
    tail = predictive_tail((np.log1p(statistic) - logs.mean()) / spread, count)
    rank, std = rank_pvalue(statistic, values, accuracy), max(float(values.std(ddof=1)), _MIN_STD)
    how = f"its distance from the mean of {count:,} {source}"
    null = Null("simulation", how, mean, std, tail, values)
    if count < RANKED_FROM or (extrapolate and tail < rank < 1.5 / (count + 1)):
        return null
    return replace(null, description=f"its rank among {count:,} {source}", tail=rank)
