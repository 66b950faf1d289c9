"""Which ordinary models a call tests, and which of them its result shows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arguments._options import Options
from ..graphs._arrays import Array
from ..graphs._multiplex import Multiplex
from ..nulls._bootstrap import DEFAULT_RESAMPLES, bootstrap_null
from ..nulls._default import BORDERLINE, NullGraphs, Verdict
from ..nulls._paper import FORMULAS, Null
from ..results._degree_correction import LEVEL
from ..search._budget import budget_for
from ..selection._rivals import OrdinaryModel, Rivals
from ..selection._statistic import Comparison, compare_at, compare_models
from ._choosing_k import plan_blocks
from ._execution import Execution
from ._network import Network
from ._pair_effects import at_own_blocks
from ._plan import Plan, at_partition
from ._room import check_memory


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
    network: Network
    plan: Plan

    @property
    def largest(self) -> Outcome:
        return with_largest_pvalue(self.outcomes)

    @property
    def has_raised_k(self) -> bool:
        """Whether the fits that are shown have another k than the given or chosen one."""
        return self.shown.k != self.outcomes[0].k


def run_test(G: Any, options: Options, work: Execution) -> Tested:
    is_default, has_groups = options.method == "auto", options.partition is not None
    network = Network.of(G, options, is_poisson=has_groups or not is_default)
    if not is_default and isinstance(network.graph, Multiplex):
        raise ValueError(
            f"method={options.method!r} is for one layer: it takes every tie as independent, and "
            "ties recur from layer to layer. Leave out method."
        )
    if not has_groups:
        return _Tester(network, work).with_search()
    network, plan, labels = at_partition(network)
    return _Tester(network, work).at(plan, labels)


@dataclass(frozen=True)
class _Tester:
    """Runs one call's method on its graph."""

    network: Network
    work: Execution

    def at(self, plan: Plan, labels: Array) -> Tested:
        """Compare the models at the user's groups."""
        comparison = compare_at(self.network.graph, labels, plan.shape)
        model = OrdinaryModel(plan.shape, comparison.ordinary.marginals, are_known=True)
        outcome, has_strengths = self._outcome(model, comparison), self._has_strengths(comparison)
        return Tested([outcome], outcome, comparison, has_strengths, self.network, plan)

    def with_search(self) -> Tested:
        """Test the model at the k that is given or chosen, and then its rivals."""
        asked, is_default = self.network.options.k, self.network.options.method == "auto"
        workspace, budget = self.network.workspace(self.work), budget_for(asked)
        plan = plan_blocks(self.network, workspace)
        shape, found = plan.shape, plan.found_on_the_way(workspace)
        comparison = compare_models(workspace, shape, budget, corrected=found)
        has_strengths = self._has_strengths(comparison)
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
        ordinary, corrected = (at_own_blocks(workspace, x) for x in (fits.ordinary, fits.corrected))
        fits = replace(fits, ordinary=ordinary, corrected=corrected)
        if shown.verdict:
            shown = replace(shown, null=shown.verdict.null(fits.statistic))
        return Tested(outcomes, shown, fits, has_strengths, self.network, plan)

    def _has_strengths(self, comparison: Comparison) -> bool:
        fit = comparison.corrected
        return any(x.has_strengths(fit.labels, len(fit.gamma)) for x in self.network.readings)

    def _outcome(
        self, model: OrdinaryModel, comparison: Comparison | None, earlier: Sequence[Outcome] = ()
    ) -> Outcome:
        options = self.network.options
        if comparison is None or options.method == "auto":
            first = earlier[0].model if earlier else model
            to_beat = max((each.null.pvalue for each in earlier), default=0)
            nulls = NullGraphs(self.network.graph, model, self.work.rng, self.work)
            verdict = nulls.verdict(options.n_resamples, first, to_beat)
            statistic = (comparison or verdict).statistic
            return Outcome(model, statistic, verdict.null(statistic), comparison, verdict)
        null = self._as_in_the_paper(comparison)
        if not null.is_sound and comparison.finishers:
            null = self._as_in_the_paper(comparison := comparison.without_messages())
        if earlier:
            null = replace(null, tail=min(null.tail, model.plausibility))
        return Outcome(model, comparison.statistic, null, comparison)

    def _as_in_the_paper(self, comparison: Comparison) -> Null:
        options = self.network.options
        if options.method in FORMULAS:
            return FORMULAS[options.method](comparison)
        graph, count = comparison.graph, options.n_resamples or DEFAULT_RESAMPLES
        # The replicates spread large counts over many more pairs.
        check_memory(graph.n, min(graph.degrees.sum(), graph.n**2), len(comparison.ordinary.gamma))
        return bootstrap_null(comparison, count, self.work.rng, self.work)


def with_largest_pvalue(outcomes: Sequence[Outcome]) -> Outcome:
    return outcomes[int(np.argmax([each.null.pvalue for each in outcomes]))]
