"""The default test of one ordinary model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import entr

from ..graphs._arrays import Array
from ..graphs._batch import Graphs
from ..graphs._shape import is_baseline
from ..search._mapping import Workers, batches
from ..selection._rivals import OrdinaryModel
from ._excess import Excess
from ._ground_state import GroundState, Sample
from ._paper import SMALLEST_P, Null
from ._posterior import Gibbs, Posterior

BORDERLINE = 0.01, 0.1  # p-values that are worth more null graphs
_ROUNDS = 32 * np.array([1, 1, 2, 4, 8])  # null graphs, each time as many again
_FREE_ENTRIES = 3000  # a graph with fewer has more null graphs, at hardly any cost
_GRAPHS_OF_A_DRAW = 8
_TOO_EVEN = 0.01  # of the level
_SEARCH_NOISE = 2  # the factor by which other blocks move a p-value near the level


@dataclass(frozen=True)
class Verdict:
    """One ordinary model's p-value."""

    model: OrdinaryModel
    excess: Excess
    first: OrdinaryModel  # at the k that was given or chosen
    has_pair_covariates: bool = False

    @property
    def statistic(self) -> float:
        """The ground-state Λ, as a mean over the draws of the labels."""
        return float(self.excess.statistic.sum())

    @property
    def plausibility(self) -> float:
        """A model under which degrees are far too even explains them no better than the first."""
        if_too_even = self.model.plausibility * self.excess.lower_tail / _TOO_EVEN
        return min(max(if_too_even, self.first.plausibility), self.model.plausibility)

    @property
    def is_too_even(self) -> bool:
        return self.excess.lower_tail < _TOO_EVEN * BORDERLINE[1]

    @property
    def interval(self) -> tuple[float, float]:
        """The p-values that another seed could well give, by other draws or another search."""
        factor = 1 if self.excess.draws == 1 else _SEARCH_NOISE
        return min(self.pvalue(2), self.pvalue() / factor), max(
            self.pvalue(-2), self.pvalue() * factor
        )

    def pvalue(self, errors: float = 0) -> float:
        """With `errors`, as if the excess were larger by so many Monte Carlo errors."""
        return max(self.plausibility * self.excess.pvalue(errors=errors), SMALLEST_P)

    def pvalue_of(self, parts: Array) -> float:
        """One uneven part makes the first model implausible, which says nothing of the others."""
        factor = 1 if self.model is self.first else self.plausibility
        return max(factor * self.excess.pvalue(parts), SMALLEST_P)

    def null(self, statistic: float) -> Null:
        """Uncertain labels put Λ above its ground-state form, by their entropy at most.

        So do the θ that are fitted together with the effects of pairs, by any amount.
        """
        excess, sizes = self.excess, self.model.marginals.sum(axis=0)
        entropy = 0 if self.model.are_known else sizes.sum() * entr(sizes / sizes.sum()).sum()
        shift = min(statistic - self.statistic, np.inf if self.has_pair_covariates else entropy)
        mean, std = float(excess.mean.sum() + shift), float(np.sqrt(abs(excess.covariance.sum())))
        values = excess.replicates.sum(axis=1) + shift if excess.draws else None
        source = "a formula for how much degrees vary by chance within blocks"
        if values is not None:
            source = (
                f"comparing its degrees with those of {len(values):,} graphs whose ties were "
                "placed at random between the same blocks"
            )
        if self.plausibility < 1:
            source += f", times {self.plausibility:.1g} as degree correction fits the graph better"
        method = "formula" if values is None else "simulation"
        return Null(method, source, mean, std, self.pvalue(), values)


@dataclass(frozen=True)
class NullGraphs:
    """The null graphs of one ordinary model, at draws of its labels unless those are known."""

    graph: Graphs
    model: OrdinaryModel
    rng: np.random.Generator
    work: Workers

    def verdict(self, count: int | None, first: OrdinaryModel, to_beat: float) -> Verdict:
        """Add null graphs while the p-value may be borderline, and may be above `to_beat`."""
        if not count and (excess := Excess.by_formula(self.graph, self.model)):
            return Verdict(self.model, excess, first)
        samples: list[Sample] = []
        times = np.clip(_FREE_ENTRIES // (self.graph.n + self.graph.n_entries), 1, 8)
        times *= 1 + times * self.model.are_known  # these need no search, and no draws
        for size in [count] if count else (times * _ROUNDS).tolist():
            samples = self.samples(size, samples)
            verdict = Verdict(self.model, Excess.of(samples), first, self.graph.has_pair_covariates)
            if verdict.pvalue(3) > BORDERLINE[1] or verdict.pvalue(-3) < max(
                BORDERLINE[0], to_beat
            ):
                break
        return verdict

    def samples(self, count: int, earlier: list[Sample]) -> list[Sample]:
        """Add `count` null graphs to the samples of `GroundState`. Known labels have only one."""
        self.work.expect_replicates(count)
        source, samples = self._source, earlier
        is_drawn = isinstance(source, Posterior)
        draws = max(count // _GRAPHS_OF_A_DRAW, 1) if is_drawn else count
        sizes = [(count + draw) // draws for draw in range(draws)]
        tasks = [
            (self._ground_state, source, [sizes.pop() for _ in range(size)], seed)
            for size, seed in batches(self.graph, draws, self.rng)
        ]
        for part in self.work.map_replicates(_sampled, tasks):
            samples = samples + part
            self.work.tick(sum(len(each.nulls) for each in part))
        if is_drawn:
            return samples
        largest = max(samples, key=lambda each: len(each.nulls))
        return [largest._replace(nulls=np.concatenate([each.nulls for each in samples]))]

    @cached_property
    def _source(self) -> Posterior | Array:
        if self.model.are_known or is_baseline(self.model.shape):
            return self.model.marginals.argmax(axis=1)
        if self.graph.has_pair_covariates:  # the sampler needs pairs that are alike within a cell
            return Posterior(self.model)
        return Gibbs(self.graph, self.model, self.rng)

    @cached_property
    def _ground_state(self) -> GroundState:
        return GroundState(self.graph, self.model.shape)


def _sampled(
    state: GroundState, source: Posterior | Array, sizes: list[int], seed: int
) -> list[Sample]:
    rng = np.random.default_rng(seed)
    if not isinstance(source, Posterior):
        return [state.sample(source, sum(sizes), rng)]
    return [
        state.sample(*each, rng) for each in zip(source.draw(len(sizes), rng), sizes, strict=True)
    ]
