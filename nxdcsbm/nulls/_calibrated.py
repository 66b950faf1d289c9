"""The default null distribution: matched to how the graph was observed."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import gammaincc, ndtr

from ..likelihood._batch import Array, GraphBatch, Graphs
from ..likelihood._poisson import ground_state_terms, is_baseline
from ..likelihood._tails import RANKED_FROM, predictive_tail
from ..selection._statistic import Comparison
from ._degree_law import block_cumulants, degree_laws
from ._null_graphs import Replicates, drawing_like
from ._observation import Observation, population_at
from ._paper import Null, rank_pvalue
from ._posterior import posterior_labels
from ._replicates import Refit, Simulator
from ._spare_blocks import spent_on_degrees

SMALL_GRAPH, _SMALL_BLOCK = 300, 30  # nodes; below these the limit theory is not relied on
MAX_GAP = 0.3  # standard deviations between Λ and a cheaper statistic that may stand for it
_SAME = 0.5  # the same, where both are simulated and so have noise of their own
_PLAIN, _BEYOND_SEARCH = 4, 7  # standard deviations; a search moves the null by far less
_FEW_SWEEPS = 8  # in which labels mix, but the rates hardly drift
_MIN_STD = 0.05  # identical replicates still differ by the accuracy of their fits
_ROUNDS, _MOST_REFITS = (10, 20, 40, 99, 199, 999, 1999, 9999), 199  # replicates
# Nodes and entries in all replicates of the first round; and of all rounds, times k.
_FIRST_BUDGET, _BUDGET = (
    20_000,
    {Refit.NONE: 20_000_000, Refit.BRIEF: 800_000, Refit.EM: 800_000, Refit.SEARCH: 200_000},
)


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
    if not count and (null := _formula_null(comparison, observation)):
        return null
    graph, fit = comparison.graph, comparison.ordinary
    simulation = partial(_Simulation, comparison, observation, simulator, count)
    if is_baseline(fit.shape):
        return simulation(fit.labels[None]).null()
    pairs = np.clip(_FIRST_BUDGET // (fit.marginals.size + graph.n_entries) // 2, 1, 3)
    rng, tick, labels = simulator.rng, partial(simulator.done, 0), fit.labels[None]
    chain = partial(posterior_labels, graph, observation, fit.shape, rng=rng, tick=tick)
    # A long chain neither finds nor keeps faint blocks that differ only in degree.
    spare = spent_on_degrees(graph, labels, fit.shape, rng).repeat(pairs, axis=0)
    spare = chain(spare, sweeps=_FEW_SWEEPS)
    if not (pvalue_only or count) and (null := simulation(spare).if_plain()):
        return null
    return simulation(np.r_[chain(labels.repeat(pairs, axis=0)), spare]).null(
        pvalue_only=pvalue_only
    )


def _formula_null(comparison: Comparison, observation: Observation) -> Null | None:
    """Match three cumulants of the ground-state Λ; return None where that is unsafe."""
    graph, fit = comparison.graph, comparison.ordinary
    sizes = fit.marginals.sum(axis=0)
    if not isinstance(graph, GraphBatch) or graph.n < SMALL_GRAPH:
        return None
    if observation.directed or observation.weighted or not graph.is_poisson or graph.unobserved:
        return None
    if not is_baseline(fit.shape) and (not fit.structured or sizes.min() < _SMALL_BLOCK):
        return None
    # The variance takes degrees as independent, which fails in a giant that is near a tree.
    whole = population_at(graph, observation, fit.labels[None], fit.shape)
    if observation.connected and whole.unseen.max() > 0.25:
        return None
    mean, variance, third = block_cumulants(graph, fit, degree_laws(graph, fit, observation)).sum(
        axis=1
    )
    std, gap = float(variance**0.5), comparison.gap
    if std < 1 or abs(gap) > MAX_GAP * std:
        return None
    z, skew = (comparison.statistic - gap - mean) / std, third / std**3
    shape = 4 / max(skew, 1e-3) ** 2
    tail = gammaincc(shape, max(shape + z * np.sqrt(shape), 0)) if skew > 1e-3 else ndtr(-z)
    return Null("formula", f"a formula for {observation}", float(mean + gap), std, tail)


def null_at_levels(
    comparison: Comparison,
    observation: Observation,
    simulator: Simulator,
    count: int | None,
    labels: Array,
) -> Null:
    """The null of a model whose blocks are levels of degree, given draws of its `labels`.

    A long chain or a refit with free rates would lose such faint blocks. But two sweeps put right
    the nodes that degree correction left in a block without their level.
    """
    graph, shape, tick = comparison.graph, comparison.ordinary.shape, partial(simulator.done, 0)
    swept = posterior_labels(graph, observation, shape, labels, simulator.rng, tick, sweeps=2)
    copies = graph.take([0] * len(labels))
    labels = min(labels, swept, key=lambda each: ground_state_terms(copies, each, sum(shape)).sum())
    return _Simulation(comparison, observation, simulator, count, labels).null(Refit.NONE)


class _Simulation:
    """Null graphs from some labelings of the observed graph, which gets the same refit as they."""

    def __init__(
        self,
        comparison: Comparison,
        observation: Observation,
        simulator: Simulator,
        count: int | None,
        labels: Array,
    ) -> None:
        self.graph, self.shape = comparison.graph, comparison.ordinary.shape
        self.statistic, self.observation = comparison.statistic, observation
        self.simulator, self.count, self.labels = simulator, count, labels
        self.draw = drawing_like(self.graph, observation, labels, self.shape)
        self.first = min(count or _MOST_REFITS, affordable(self.graph, _FIRST_BUDGET))

    def if_plain(self) -> Null | None:
        """The null after a brief refit, if Λ is so far from it that no search would matter."""
        values, own = self._simulated(Refit.NONE), self._own(Refit.NONE)
        if not _is_beyond_search(values, own, self.statistic):
            return None
        if abs(self.statistic - own) <= _SAME * values.std(ddof=1):
            return self._placed(values, Refit.NONE, self.statistic - own)
        values = self._simulated(Refit.BRIEF)  # only for the mean that the report gives
        is_plain = _is_beyond_search(values, self.statistic)
        return self._placed(values, Refit.BRIEF, 0.0) if is_plain else None

    def null(self, last: Refit = Refit.SEARCH, pvalue_only: bool = False) -> Null:
        """Use the cheapest refit, up to `last`, that finds the graph's own Λ."""
        for refit in Refit.NONE, Refit.EM, Refit.SEARCH:
            values, own = self._simulated(refit), self._own(refit)
            gap, std = self.statistic - own, max(values.std(ddof=1), _MIN_STD)
            if refit is Refit.EM and _is_beyond_search(values, own, self.statistic):
                gap = 0.0
            is_rejected = pvalue_only and own > values.mean() + _PLAIN * std
            if refit is last or abs(gap) <= _SAME * std or is_rejected:
                break
        return self._placed(values, refit, gap)

    def _simulated(self, refit: Refit) -> Array:
        return self.simulator.run(self.draw, self.first, refit)

    def _own(self, refit: Refit) -> float:
        """The observed graph's Λ after this refit from its labelings."""
        copies = partial(_copies, self.graph, self.labels)
        return float(np.median(self.simulator.run(copies, len(self.labels), refit)))

    def _placed(self, values: Array, refit: Refit, gap: float) -> Null:
        """Add null graphs, shifted by `gap`, until more would change no usual verdict."""
        count, budget = self.count, _BUDGET[refit] // sum(self.shape)
        most = np.clip(affordable(self.graph, budget), max(20, self.first), _MOST_REFITS)
        source = f"{self.observation}, simulated from the ordinary model and {refit.value}"
        for total in [count] if count else [each for each in _ROUNDS if self.first <= each <= most]:
            if total > len(values):
                values = np.r_[values, self.simulator.run(self.draw, total - len(values), refit)]
            shifted = np.maximum(values + gap, 0)
            null = simulated(self.statistic, shifted, source, extrapolate=not count)
            if not 1e-4 < null.tail < 0.05 + total**-0.5:
                break
        return replace(null, labelings=self.labels)


def _is_beyond_search(values: Array, *statistics: float) -> bool:
    z = (np.array(statistics) - values.mean()) / max(values.std(ddof=1), _MIN_STD)
    return bool(z.min() > _BEYOND_SEARCH or z.max() < -_BEYOND_SEARCH)


def _copies(graph: Graphs, labels: Array, count: int, rng: np.random.Generator) -> Replicates:
    return graph.take([0] * count), rng.permutation(labels)[:count]


def affordable(graph: Graphs, budget: int) -> int:
    """The most replicates, among the rounds, that have `budget` nodes and entries in all."""
    size = max(graph.n + graph.n_entries, 100)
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
