"""From the outcome of the test to its result: notes, doubts and warnings."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..adapters._input_graph import CORRELATIONS
from ..likelihood._batch import Array, GraphBatch
from ..likelihood._binary import ties_of
from ..likelihood._exposure import observed_shares
from ..likelihood._multiplex import Multiplex
from ..likelihood._poisson import ground_state_terms
from ..nulls import _diagnostics
from ..nulls._degree_law import DegreeLaw, as_observed, block_cumulants, degree_laws, excess_spread
from ..nulls._given_partition import compare_at
from ..nulls._moved_pairs import presence_classes
from ..nulls._observation import Observation
from ..nulls._paper import FORMULAS, Null, asymptotic_null, chi2_null
from ..results._degree_correction import ADVICE, FAR, LEVEL, DegreeCorrectionResult
from ..results._report import noise_caveat
from ..search._clustering import agreement
from ..search._estimate import Estimate
from ..selection._statistic import Comparison, mean_ground_state
from ._analysis import Analysis
from ._presenting import note_dispersion, present, size_order, troubles
from ._unobserved_notes import may_hide_non_respondents

_SAME_PARTITION = 0.85  # share of the nodes
_GIVEN_GROUPS = "This holds for the given groups, and only if they were not found from these edges."
_CANCELLED = "But blocks that are too even hide an excess in others; see the note."
_CORRELATIONS = "But if the weights are correlations, the p-value cannot be used."
_UNRESOLVED = "But strengths differ so little that blocks too alike to find could be the cause."
_FEW_ALIKE = (
    "But so few nodes are in the same layers that the test can see little. If a node could have "
    "had ties in a layer that lacks it, add it there as an isolated node."
)
_FAR_BELOW = "But Λ is far below what the ordinary model expects, so that does not fit either."


@dataclass(frozen=True)
class Outcome:
    """The test at one k."""

    comparison: Comparison
    observation: Observation
    null: Null
    sound: bool  # whether the replicates' fits settled
    groups_given: bool = False
    evidence: float | None = None  # the ordinary model's, if k was chosen
    layers: Sequence[tuple[float, Null]] = ()  # each one's Λ, and where it falls

    @property
    def k(self) -> int:
        return len(self.comparison.ordinary.gamma)

    @property
    def is_far_below(self) -> bool:
        calibrated = self.null.method in ("formula", "simulation") and not self.groups_given
        return calibrated and bool(self.null.zscore(self.comparison.statistic) < -FAR)


class _Layer(NamedTuple):
    """A layer on its own, its part of a fit, and the laws of its degrees were the blocks even."""

    graph: GraphBatch
    fit: Estimate
    laws: list[list[DegreeLaw]]
    recurrence: float


def _doubts(outcome: Outcome, method: str) -> list[str]:
    """Why one of the paper's p-values should not be used on this graph."""
    comparison, failures = outcome.comparison, []
    if method == "bootstrap" and outcome.observation.weighted:
        failures = [_diagnostics.NOT_POISSON]
    elif method in FORMULAS:
        gaussian = asymptotic_null(comparison)
        failures = _diagnostics.failed_assumptions(comparison, outcome.observation, gaussian)
        if method == "chi2" and abs(gaussian.zscore(chi2_null(comparison).mean)) > 0.3:
            failures.append("the graph is too sparse for the χ² limit")
    if not failures:
        return []
    return [f'The {method} p-value is not reliable here: {"; ".join(failures)}. Use method="auto".']


def _remarks(outcome: Outcome, overlap: float) -> list[str]:
    comparison, notes = outcome.comparison, []
    if overlap < _SAME_PARTITION:
        notes.append(
            f"The two models found different partitions, which agree on {overlap:.0%} of the "
            "nodes. The ordinary model may be grouping nodes by degree."
        )
    if outcome.is_far_below:
        notes.append(
            "Degrees are more even than the ordinary model allows. They may be fixed by design, "
            "or most isolated nodes may have been left out; if so, remove them all and test again."
        )
    if comparison.mean_field:
        notes.append(
            "Belief propagation did not settle, so both models and the null graphs were fitted by "
            "mean-field EM, which is steadier but sees faint blocks less well."
        )
    if comparison.corrected.log_likelihood < comparison.ordinary.log_likelihood - 0.01:
        notes.append("The degree-corrected fit fell short of the ordinary one, so Λ was set to 0.")
    return notes


def _trouble(outcome: Outcome) -> str:
    """Why the verdict cannot be trusted, if that is so."""
    if not outcome.comparison.converged:
        return "a fit did not converge"
    if not outcome.sound or not np.isfinite([outcome.null.mean, outcome.null.std]).all():
        return "the fits of the null graphs did not converge"
    return ""


def _noise(null: Null, where: str = "") -> list[str]:
    if null.replicates is None or null.is_bound:
        return []
    return noise_caveat(null.pvalue, LEVEL, len(null.replicates), where)


def _of_each_layer(outcome: Outcome, fit: Estimate) -> Iterator[_Layer]:
    pairs = zip(outcome.comparison.graph.layers, outcome.observation.by_layer, strict=True)
    for index, (layer, observation) in enumerate(pairs):
        (graph,), own = ties_of(layer.undivided).layers, fit.of_layer(index, layer)
        observation = replace(observation, weighted=False) if layer.lognormal else observation
        yield _Layer(graph, own, degree_laws(graph, own, observation), layer.recurrence)


def _excess_of_degrees(layers: list[_Layer]) -> Array:
    """How far each block's degrees pass what is expected of them, and the variance of that."""
    totals = np.zeros((2, len(layers[0].fit.gamma)))
    for graph, own, laws, recurrence in layers:
        means, variances, _ = block_cumulants(graph, own, laws)
        totals += np.array([mean_ground_state(graph, own) - means, variances]) / recurrence
    return totals


def _by_block(outcome: Outcome, of_degrees: Array, order: Array) -> tuple[Array, str]:
    """Each block's part of the excess in Λ, and what to say if some cancel others."""
    comparison, null, fit = outcome.comparison, outcome.null, outcome.comparison.ordinary
    excess, variances = of_degrees.copy()
    # What uncertain labels add or take away belongs to no one block.
    excess += (comparison.statistic - null.mean - excess.sum()) * fit.marginals.mean(axis=0)
    excess, variances = excess[order], variances[order] + 1
    even = excess < -FAR * np.sqrt(variances)
    if null.pvalue <= LEVEL or not even.any() or excess[~even].sum() < FAR * null.std / 2:
        return excess, ""
    return excess, (
        f"Degrees are far more even than either model expects in block "
        f"{', '.join(map(str, np.flatnonzero(even)))} of the ordinary fit, and that hides an "
        f"excess of {excess[~even].sum():,.0f} in the others. Test those on their own."
    )


def _by_layer(
    analysis: Analysis, shown: Outcome, outcomes: list[Outcome], spreads: list[float]
) -> dict[Hashable, dict[str, Any]] | None:
    """Like the whole's, a layer's p-value is its largest at any k that was tested."""
    if analysis.input.layers is None:
        return None
    whole = max(each.null.pvalue for each in outcomes)
    statistics, pvalues = [shown.comparison.statistic], np.array([whole])
    if shown.layers:
        statistics = [statistic for statistic, _ in shown.layers]
        pvalues = np.max([[null.pvalue for _, null in each.layers] for each in outcomes], axis=0)
    order, needed = pvalues.argsort(), np.zeros(len(pvalues), dtype=bool)
    holm = pvalues[order] * np.arange(len(order), 0, -1) <= LEVEL
    needed[order] = np.logical_and.accumulate(holm) & (whole <= LEVEL)
    keys = ("statistic", "pvalue", "effect_size", "needs_correction")
    rows = zip(statistics, pvalues.tolist(), spreads, needed.tolist(), strict=True)
    return {
        name: dict(zip(keys, row, strict=True))
        for name, row in zip(analysis.input.layers, rows, strict=True)
    }


def _blind_spots(graph: Multiplex, fit: Estimate) -> list[str]:
    """A node's degrees are compared only with those of its block that are in the same layers."""
    classes = presence_classes(graph)
    sizes = np.unique(classes * len(fit.gamma) + fit.labels, return_counts=True)[1]
    return [_FEW_ALIKE] * bool(classes.any() and len(sizes) > graph.n / 2)


def _laws_shown(
    graph: GraphBatch, fit: Estimate, laws: list[list[DegreeLaw]], order: Array, unit: float
) -> list[list[tuple[Array, Array]]]:
    shares = observed_shares(graph, fit.labels[None], len(fit.gamma))[0]
    seen = [
        [as_observed(side[block], own[fit.labels == block]) for block in order]
        for side, own in zip(laws, shares, strict=True)
    ]
    return [[(unit * law.degrees, law.probabilities) for law in side] for side in seen]


def result_of(
    analysis: Analysis, outcomes: list[Outcome], method: str
) -> tuple[DegreeCorrectionResult, list[str]]:
    """Return the result of the tests at each k, and those of its notes that are warnings."""
    largest = max(outcomes, key=lambda each: each.null.pvalue)
    best_at = {each.k: each for each in sorted(outcomes, key=lambda each: each.null.pvalue)}
    outcome = largest if outcomes[0].null.pvalue <= LEVEL < largest.null.pvalue else outcomes[0]
    comparison, observation, null = outcome.comparison, outcome.observation, outcome.null
    graph, ordinary, corrected = comparison.graph, comparison.ordinary, comparison.corrected
    note_dispersion(analysis, corrected)
    sbm, dcsbm = (present(analysis, fit, outcome.groups_given) for fit in (ordinary, corrected))
    order = np.arange(sbm.k) if outcome.groups_given else size_order(analysis, ordinary)
    layers = list(_of_each_layer(outcome, ordinary))
    of_degrees = _excess_of_degrees(layers)
    by_block, hidden = _by_block(outcome, of_degrees, order)
    pooled, laws = analysis.pooled, layers[0].laws
    if observation.layers:
        laws = degree_laws(pooled.graph, ordinary, observation)
    # Pictures show the ties without log-normal weights, and the paper's formulas Poisson counts.
    shown, as_printed = pooled.graph if observation.layers else layers[0].graph, comparison
    if not (observation.layers or pooled.graph.is_poisson):
        as_printed = compare_at(replace(shown, binary=False), ordinary.labels, ordinary.shape)

    overlap = agreement(sbm.labels, dcsbm.labels, sbm.k)
    trouble = _trouble(outcome) or _trouble(largest)
    doubts = _doubts(outcome, method)
    doubts += [f"The result is unreliable: {trouble}. {ADVICE}"] if trouble else []
    # At a k that the test raised, blocks that are spare or faint are no fault.
    raised, warnings = outcome is not outcomes[0], [*troubles(ordinary), *troubles(corrected)]
    notes = analysis.notes if raised else [*sbm.notes, *dcsbm.notes]
    notes = [*notes, *doubts, hidden, *_remarks(outcome, 1 if raised else overlap)]
    for each in analysis.readings if outcomes[0].null.pvalue <= LEVEL else ():
        fits = ordinary.labels, corrected.labels
        notes += map(each.about, may_hide_non_respondents(each.graph, fits))
    caveats = [_GIVEN_GROUPS] * outcome.groups_given + [_CANCELLED] * bool(hidden)
    caveats = caveats or [_FAR_BELOW] * outcome.is_far_below
    caveats += [_CORRELATIONS] * (CORRELATIONS in notes)
    # The chosen k's own verdict settles the headline, and which fits are returned.
    caveats += _noise(largest.null) or _noise(outcomes[0].null, f" at k = {outcomes[0].k}")
    spreads = [excess_spread(x.graph, x.fit, x.laws) for x in _of_each_layer(outcome, corrected)]
    spread = float(np.sqrt(np.mean(np.square(spreads))))
    seen = zip(graph.layers, observation.by_layer, strict=True)
    is_weighted = any(each.weighted and not layer.lognormal for layer, each in seen)
    if is_weighted and largest.null.pvalue <= LEVEL and spread < 1 / graph.n:
        caveats.append(_UNRESOLVED)
    if isinstance(graph, Multiplex) and largest.null.pvalue > LEVEL:
        caveats += _blind_spots(graph, ordinary)
    terms, unit = (
        ground_state_terms(graph, ordinary.labels[None], sbm.k)[0],
        1.0 if pooled.graph.lognormal else pooled.weight_scale,
    )
    result = DegreeCorrectionResult(
        statistic=comparison.statistic,
        pvalue=largest.null.pvalue,
        method=null.method,
        null_mean=null.mean,
        null_std=null.std,
        zscore=null.zscore(comparison.statistic),
        null_distribution=null.replicates,
        pvalue_asymptotic=np.nan if observation.layers else asymptotic_null(as_printed).pvalue,
        pvalue_chi2=np.nan if observation.layers else chi2_null(as_printed).pvalue,
        ground_state_statistic=float(terms.sum()),
        sbm=sbm,
        dcsbm=dcsbm,
        agreement=overlap,
        effect_size=spread,
        node_contributions=analysis.outward(terms),
        notes=tuple(filter(None, dict.fromkeys(notes))),
        _source=largest.null.description,
        _degrees=unit * analysis.outward(shown.degrees[0].T),
        _degree_laws=_laws_shown(shown, ordinary, laws, order, unit),
        _trouble=trouble,
        _caveat=" ".join(caveats),
        by_k={
            o.k: {
                "statistic": o.comparison.statistic,
                "pvalue": o.null.pvalue,
                "evidence": o.evidence,
                "too_even": o.null.is_lower_tail,
            }
            for o in outcomes
            if o is best_at[o.k]
        },
        by_block=by_block,
        _degrees_excess=float(of_degrees[0].sum())
        if any(x.lognormal for x in graph.layers)
        else None,
        by_layer=_by_layer(analysis, outcome, outcomes, spreads),
    )
    return result, doubts if raised else doubts + warnings
