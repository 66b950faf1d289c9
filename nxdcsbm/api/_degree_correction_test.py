"""The public test for degree correction."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Literal

from ..adapters._numbers import whole_number
from ..arguments._dispatch import holds_attributes
from ..likelihood._multiplex import Multiplex
from ..likelihood._poisson import Shape
from ..nulls._by_layer import layer_nulls
from ..nulls._calibrated import calibrated_null, null_at_levels
from ..nulls._given_partition import compare_at, partition_null
from ..nulls._observation import Observation
from ..nulls._paper import DEFAULT_RESAMPLES, FORMULAS, bootstrap_null
from ..nulls._replicates import Simulator
from ..results._degree_correction import LEVEL, DegreeCorrectionResult
from ..search._budget import budget_for
from ..selection._rivals import Rival, Rivals
from ..selection._statistic import Comparison, compare_models
from ._analysis import Analysis
from ._arguments import blocks_asked, check_memory
from ._execution import Execution, execution
from ._presenting import warn
from ._verdict import Outcome, result_of

_METHODS = ("auto", *FORMULAS, "bootstrap")
_NOT_REJECTED = 0.1  # at any usual level, so that a still larger p-value would change nothing


def degree_correction_test(
    G: Any,
    k: int | tuple[int, int] | None = None,
    *,
    partition: Any = None,
    method: Literal["auto", "asymptotic", "chi2", "bootstrap"] = "auto",
    n_resamples: int | None = None,
    weight: Hashable | None = None,
    weight_model: Literal["counts", "scaled", "binary", "lognormal"] | None = None,
    directed: bool | None = None,
    two_mode: Any = None,
    layers: Any = None,
    non_respondents: Any = None,
    unobserved: Any = None,
    annotate: bool = True,
    seed: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> DegreeCorrectionResult:
    """Test whether a network needs the degree-corrected block model.

    Both models are fitted with k blocks. The statistic Λ is the degree-corrected
    model's log-likelihood less the ordinary model's, and the p-value is the chance
    of so large a Λ if the ordinary model were true. A small p-value says that
    degrees vary within blocks more than the ordinary model allows. It does not show
    that the degree-corrected model fits.

    Parameters
    ----------
    G : graph
        As for :func:`fit`.
    k : int or pair of int, optional
        The number of blocks. Left out, the hypothesis is that some ordinary model made
        the graph. The k of :func:`select_k` is tested first, and then the best and the
        largest at which the ordinary model is plausible. The p-value is the largest of these.
    partition : optional
        Groups that you already have, in any form that `init` of :func:`fit` takes. The
        models are compared at these, with no search. The p-value is invalid if the
        groups were found from the same edges, as by community detection.
    method : {"auto", "asymptotic", "chi2", "bootstrap"}
        ``"auto"`` compares Λ with graphs observed as `G` was (simple, without
        isolated nodes, connected, with as many two-way ties, with the same weights),
        by a formula where that is accurate and by simulation elsewhere. The others are
        the paper's Gaussian, the classical χ² test and the paper's Poisson bootstrap.
        They hold only in the paper's setting, and the first two warn outside it.
    n_resamples : int, optional
        The number of graphs to simulate, at least 2. It makes ``"auto"`` simulate
        exactly that many, where it would stop once the answer is clear.
        ``"bootstrap"`` takes 199 by default.
    annotate : bool
        Whether to write both fits to the nodes, as :meth:`BlockModel.annotate` does.
    non_respondents, unobserved : optional
        The nodes that gave no answers, and the pairs that were not observed, as for :func:`fit`.
    weight, weight_model, directed, two_mode, layers, seed, n_jobs, progress
        As for :func:`fit`.

    Returns
    -------
    DegreeCorrectionResult

    References
    ----------
    Yan, Shalizi, Jensen, Krzakala, Moore, Zdeborová, Zhang and Zhu, *Model Selection
    for Degree-corrected Block Models*, arXiv:1207.3994.

    Examples
    --------
    >>> import networkx as nx
    >>> result = degree_correction_test(nx.karate_club_graph(), 2, seed=0)
    >>> round(result.statistic, 1), result.pvalue > 0.05
    (18.7, True)
    """
    if method not in _METHODS:
        raise ValueError(f"method must be one of {', '.join(map(repr, _METHODS))}, not {method!r}.")
    if n_resamples is not None:
        n_resamples = whole_number(n_resamples, "n_resamples", 2)
        if method in FORMULAS:
            raise ValueError(f"method={method!r} simulates nothing, so leave out n_resamples.")
    if partition is not None and method == "bootstrap":
        raise ValueError("The bootstrap draws new groups. Leave out method or partition.")
    if method != "auto" and weight_model in ("binary", "lognormal"):
        raise ValueError(
            f"method={method!r} is for Poisson counts. Leave out method or weight_model."
        )
    asked = blocks_asked(k)
    analysis = Analysis(
        G,
        asked,
        weight,
        directed,
        two_mode,
        weight_model,
        seed,
        n_jobs,
        layers=layers,
        non_respondents=non_respondents,
        unobserved=unobserved,
        is_poisson=method != "auto" or partition is not None,
    )
    if method != "auto" and isinstance(analysis.graph, Multiplex):
        raise ValueError(
            f"method={method!r} is for one layer: it takes every tie as independent, and ties "
            "recur from layer to layer. Leave out method."
        )

    with execution(n_jobs, progress) as work:
        test = _Test(analysis, method, n_resamples, work)
        outcomes = test.with_search(asked) if partition is None else [test.at(partition, asked)]
        result, warnings = result_of(analysis, outcomes, method)
    warn(warnings)
    if annotate and holds_attributes(G):
        result.dcsbm._write(G, result._columns())
    return result


@dataclass(frozen=True)
class _Test:
    analysis: Analysis
    method: str
    n_resamples: int | None
    work: Execution

    def with_search(self, asked: Shape | None) -> list[Outcome]:
        """Compare the models at the k asked for, or else at each that is plausible."""
        analysis, budget = self.analysis, budget_for(asked)
        workspace = analysis.workspace(self.work)
        shape = analysis.shape(workspace, True, asked)
        found = analysis.found_on_the_way(workspace, shape)
        first = self._tested(compare_models(workspace, shape, budget, corrected=found))
        if asked is not None:
            return [first]
        rivals = Rivals(
            workspace, first.comparison, [each.weighted for each in first.observation.by_layer]
        )
        outcomes, scores = [first], [rivals.first.score]
        for rival in rivals.plausible() if first.null.pvalue <= _NOT_REJECTED else ():
            largest = max(each.null.pvalue for each in outcomes)
            if largest <= _NOT_REJECTED and largest < rival.odds:
                if rival.odds <= LEVEL:  # its fits could never be the ones to show
                    comparison = compare_at(analysis.graph, rival.labels[0], rival.shape)
                else:
                    comparison = compare_models(workspace, rival.shape, budget, [rival.labels[:1]])
                outcome = self._tested(comparison, rival)
                null = outcome.null.or_far_below(outcome.comparison).at_most(rival.odds)
                layers = [(own, each.at_most(rival.odds)) for own, each in outcome.layers]
                outcomes.append(replace(outcome, null=null, layers=layers))
                scores.append(rival.score)
        best = max(rivals.best_score, *scores)
        return [
            replace(o, evidence=score - best) for o, score in zip(outcomes, scores, strict=True)
        ]

    def at(self, partition: Any, asked: Shape | None) -> Outcome:
        """Compare the models at the user's groups."""
        analysis = self.analysis
        labels, shape = analysis.partition(partition, asked)
        comparison = compare_at(analysis.graph, labels, shape)
        observation = self._observation(comparison)
        if self.method in FORMULAS:
            null = FORMULAS[self.method](comparison)
        else:
            null = partition_null(
                comparison, observation, self._simulator(comparison), self.n_resamples
            )
        return self._with_layers(Outcome(comparison, observation, null, True, groups_given=True))

    def _tested(self, comparison: Comparison, rival: Rival | None = None) -> Outcome:
        graph = self.analysis.graph
        if self.method == "bootstrap":  # its replicates spread large counts over many more pairs
            check_memory(
                graph.n, min(graph.degrees.sum(), graph.n**2), len(comparison.ordinary.gamma)
            )
        outcome = self._place(comparison, rival)
        if outcome.sound or not comparison.finishers:
            return outcome
        return self._place(comparison.without_messages(), rival)

    def _place(self, comparison: Comparison, rival: Rival | None) -> Outcome:
        """Place Λ in its null distribution."""
        observation, simulator = self._observation(comparison), self._simulator(comparison)
        if self.method in FORMULAS:
            null = FORMULAS[self.method](comparison)
        elif self.method == "bootstrap":
            null = bootstrap_null(comparison, simulator, self.n_resamples or DEFAULT_RESAMPLES)
        elif rival and rival.has_levels:
            null = null_at_levels(
                comparison, observation, simulator, self.n_resamples, rival.labels
            )
        else:
            null = calibrated_null(
                comparison, observation, simulator, self.n_resamples, bool(rival)
            )
        return self._with_layers(Outcome(comparison, observation, null, simulator.is_sound))

    def _with_layers(self, outcome: Outcome) -> Outcome:
        graph, null = self.analysis.graph, outcome.null
        if not isinstance(graph, Multiplex) or null.labelings is None:
            return outcome
        layers = layer_nulls(graph, null.labelings, self.n_resamples, self.analysis.rng)
        return replace(outcome, null=null.or_in_one_layer([x for _, x in layers]), layers=layers)

    def _observation(self, comparison: Comparison) -> Observation:
        graph, fit = comparison.graph, comparison.corrected
        return Observation.of_layers(graph, fit.shape, self.analysis.weighted(fit))

    def _simulator(self, comparison: Comparison) -> Simulator:
        work, shape = self.work, comparison.ordinary.shape
        return Simulator(
            comparison.graph,
            shape,
            self.analysis.rng,
            work.map_replicates,
            work.expect_replicates,
            work.tick,
            comparison.mean_field,
        )
