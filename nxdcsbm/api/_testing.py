"""Which ordinary models a call tests, and which of them its result shows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..likelihood._poisson import Shape
from ..nulls._bootstrap import DEFAULT_RESAMPLES, bootstrap_null
from ..nulls._default import BORDERLINE, NullGraphs, Verdict
from ..nulls._paper import FORMULAS, Null
from ..results._degree_correction import LEVEL
from ..search._budget import budget_for
from ..selection._rivals import OrdinaryModel, Rivals
from ..selection._statistic import Comparison, compare_at, compare_models
from ._analysis import Analysis
from ._arguments import check_memory
from ._execution import Execution


@dataclass(frozen=True)
class Outcome:
    """The test of one ordinary model. The default test needs no fits of a rival."""

    model: OrdinaryModel
    statistic: float
    null: Null
    comparison: Comparison | None
    verdict: Verdict | None = None  # of the default test
    score: float | None = None  # the model's, if k was chosen

    @property
    def k(self) -> int:
        return self.model.k

    @property
    def is_too_even(self) -> bool:
        return bool(self.verdict and self.verdict.is_too_even)


@dataclass(frozen=True)
class Tested:
    """Each model's outcome, first that at the given or chosen k; and the one that is shown."""

    outcomes: list[Outcome]
    shown: Outcome
    comparison: Comparison
    has_strengths: bool  # whether a Poisson law was fitted to anything but Poisson counts
    groups_given: bool = False

    @property
    def largest(self) -> Outcome:
        return with_largest_pvalue(self.outcomes)


@dataclass(frozen=True)
class Tester:
    """Runs one call's method on its graph."""

    analysis: Analysis
    method: str
    n_resamples: int | None
    work: Execution

    def at(self, partition: Any, asked: Shape | None) -> Tested:
        """Compare the models at the user's groups."""
        labels, shape = self.analysis.partition(partition, asked)
        comparison = compare_at(self.analysis.graph, labels, shape)
        model = OrdinaryModel(shape, comparison.ordinary.marginals, are_known=True)
        outcome = self._outcome(model, comparison)
        has_strengths = self.analysis.has_strengths(comparison.corrected)
        return Tested([outcome], outcome, comparison, has_strengths, groups_given=True)

    def with_search(self, asked: Shape | None) -> Tested:
        """Test the model at the k that is given or chosen, and then its rivals."""
        analysis, budget, is_default = self.analysis, budget_for(asked), self.method == "auto"
        workspace = analysis.workspace(self.work)
        shape = analysis.shape(workspace, True, asked)
        found = analysis.found_on_the_way(workspace, shape)
        comparison = compare_models(workspace, shape, budget, corrected=found)
        has_strengths = analysis.has_strengths(comparison.corrected)
        rivals = Rivals(workspace, comparison, has_strengths)

        def fitted(model: OrdinaryModel) -> Comparison:
            if model.shape == shape:
                return comparison
            return compare_models(workspace, model.shape, budget, [model.marginals.argmax(1)[None]])

        outcomes = [first := self._outcome(rivals.first, comparison)]
        # In a large graph the rivals take longer than the fits, and could only raise the p-value.
        is_settled = workspace.is_large and first.null.pvalue > BORDERLINE[1]
        has_rivals = not is_settled and (is_default or asked is None)
        for model in rivals.others(asked and shape) if has_rivals else ():
            if model.plausibility > with_largest_pvalue(outcomes).null.pvalue:
                fits = None if is_default else fitted(model)
                outcomes.append(self._outcome(model, fits, outcomes))
        if asked is None:
            outcomes = [replace(each, score=each.model.score) for each in outcomes]
        else:  # each is a model with k blocks, of which some may be empty
            outcomes = [replace(each, model=first.model) for each in outcomes]
        shown = with_largest_pvalue([each for each in outcomes if each.k == first.k])
        if shown.null.pvalue <= LEVEL < with_largest_pvalue(outcomes).null.pvalue:
            shown = with_largest_pvalue(outcomes)
        fits = shown.comparison or fitted(shown.model)
        if shown.verdict:
            shown = replace(shown, null=shown.verdict.null(fits.statistic))
        return Tested(outcomes, shown, fits, has_strengths)

    def _outcome(
        self, model: OrdinaryModel, comparison: Comparison | None, earlier: Sequence[Outcome] = ()
    ) -> Outcome:
        graph, rng = self.analysis.graph, self.analysis.rng
        if comparison is None or self.method == "auto":
            first = earlier[0].model if earlier else model
            to_beat = max((each.null.pvalue for each in earlier), default=0)
            verdict = NullGraphs(graph, model, rng, self.work).verdict(
                self.n_resamples, first, to_beat
            )
            statistic = (comparison or verdict).statistic
            return Outcome(model, statistic, verdict.null(statistic), comparison, verdict)
        null = self._as_in_the_paper(comparison)
        if not null.is_sound and comparison.finishers:
            null = self._as_in_the_paper(comparison := comparison.without_messages())
        if earlier:
            null = replace(null, tail=min(null.tail, model.plausibility))
        return Outcome(model, comparison.statistic, null, comparison)

    def _as_in_the_paper(self, comparison: Comparison) -> Null:
        if self.method in FORMULAS:
            return FORMULAS[self.method](comparison)
        graph, count = comparison.graph, self.n_resamples or DEFAULT_RESAMPLES
        # The replicates spread large counts over many more pairs.
        check_memory(graph.n, min(graph.degrees.sum(), graph.n**2), len(comparison.ordinary.gamma))
        return bootstrap_null(comparison, count, self.analysis.rng, self.work)


def with_largest_pvalue(outcomes: Sequence[Outcome]) -> Outcome:
    return outcomes[int(np.argmax([each.null.pvalue for each in outcomes]))]
