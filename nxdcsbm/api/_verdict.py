"""From the outcome of the test to its result: notes, doubts and warnings."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..adapters._input_graph import CORRELATIONS
from ..likelihood._batch import Array
from ..likelihood._binary import ties_of
from ..likelihood._degree_law import BlockDegrees
from ..likelihood._multiplex import Multiplex
from ..likelihood._poisson import ground_state_terms
from ..nulls import _diagnostics
from ..nulls._ground_state import parts_of
from ..nulls._null_graphs import presence_classes
from ..nulls._paper import FORMULAS, asymptotic_null, chi2_null
from ..results._degree_correction import ADVICE, LEVEL, DegreeCorrectionResult
from ..results._report import noise_caveat, noise_sentence
from ..search._clustering import agreement
from ..search._estimate import Estimate
from ..selection._statistic import Comparison, compare_at, mean_ground_state
from ._analysis import Analysis
from ._presenting import note_dispersion, present, size_order, troubles
from ._testing import Outcome, Tested, with_largest_pvalue
from ._unobserved_notes import may_hide_non_respondents

_SAME_PARTITION = 0.85  # share of the nodes
_GIVEN_GROUPS = "This holds for the given groups, and only if they were not found from these edges."
_CORRELATIONS = "But if the weights are correlations, the p-value cannot be used."
_UNRESOLVED = "But strengths differ so little that blocks too alike to find could be the cause."
_FEW_ALIKE = (
    "But so few nodes are in the same layers that the test can see little. If a node could have "
    "had ties in a layer that lacks it, add it there as an isolated node."
)
_FAR_BELOW = "But Λ is far below what the ordinary model expects, so that does not fit either."


def _doubts(tested: Tested, weighted: bool, method: str) -> list[str]:
    """Why one of the paper's p-values should not be used on this graph."""
    comparison, failures = tested.comparison, []
    if method == "bootstrap" and weighted:
        failures = [_diagnostics.NOT_POISSON]
    elif method in FORMULAS:
        gaussian = asymptotic_null(comparison)
        failures = _diagnostics.failed_assumptions(comparison, weighted, gaussian)
        if method == "chi2" and abs(gaussian.zscore(chi2_null(comparison).mean)) > 0.3:
            failures.append("the graph is too sparse for the χ² limit")
    if not failures:
        return []
    return [f'The {method} p-value is not reliable here: {"; ".join(failures)}. Use method="auto".']


def _remarks(comparison: Comparison, is_too_even: bool, overlap: float) -> list[str]:
    notes = []
    if overlap < _SAME_PARTITION:
        notes.append(
            f"The two models found different partitions, which agree on {overlap:.0%} of the "
            "nodes. The ordinary model may be grouping nodes by degree."
        )
    if is_too_even:
        notes.append(
            "Degrees are more even than the ordinary model allows. They may be fixed by design."
        )
    if comparison.mean_field:
        notes.append(
            "Belief propagation did not settle, so both models were fitted by mean-field EM, "
            "which is steadier but sees faint blocks less well."
        )
    if comparison.corrected.log_likelihood < comparison.ordinary.log_likelihood - 0.01:
        notes.append("The degree-corrected fit fell short of the ordinary one, so Λ was set to 0.")
    return notes


def _trouble(tested: Tested) -> str:
    """Why the verdict cannot be trusted, if that is so."""
    if not tested.comparison.converged:
        return "a fit did not converge"
    nulls = tested.shown.null, tested.largest.null
    if not all(x.is_sound and np.isfinite([x.mean, x.std]).all() for x in nulls):
        return "the fits of the null graphs did not converge"
    return ""


def _noise(outcomes: Sequence[Outcome], where: str = "") -> list[str]:
    """A caveat if another seed could put the largest of these p-values across the level."""
    null = with_largest_pvalue(outcomes).null
    count = 0 if null.replicates is None else len(null.replicates)
    if not (verdicts := [each.verdict for each in outcomes if each.verdict]):
        return noise_caveat(null.pvalue, LEVEL, count, where)
    low, high = np.max([each.interval for each in verdicts], axis=0)
    return [noise_sentence(count, where)] if low <= LEVEL < high else []


def _of_each_layer(comparison: Comparison, fit: Estimate) -> list[BlockDegrees]:
    layers = (ties_of(layer.undivided).layers[0] for layer in comparison.graph.layers)
    return [BlockDegrees(x, fit.marginals * x.present.T, fit.shape) for x in layers]


def _by_block(tested: Tested, layers: list[BlockDegrees]) -> Array:
    """Each block's part of the excess in Λ."""
    comparison, pairs = tested.comparison, zip(layers, tested.comparison.graph.layers, strict=True)
    excess = np.sum(
        [(mean_ground_state(x.layer, x.marginals) - x.moments[0]) / y.recurrence for x, y in pairs],
        0,
    )
    # What uncertain labels add or take away belongs to no one block.
    rest = comparison.statistic - tested.shown.null.mean - excess.sum()
    return excess + rest * comparison.ordinary.marginals.mean(axis=0)


def _rows(tested: Tested, keys: Sequence[Hashable]) -> dict[Any, dict[str, Any]]:
    """A verdict for the parts with each key. Its p-value is the largest among the models."""
    names, shown, whole = [*dict.fromkeys(keys)], tested.shown.verdict, tested.largest.null.pvalue
    statistics, pvalues = [tested.comparison.statistic], np.array([whole])
    if shown and len(names) > 1:
        masks = np.array([[key == name for key in keys] for name in names])
        verdicts = [each.verdict for each in tested.outcomes if each.verdict]
        statistics = (masks @ shown.excess.statistic).tolist()
        pvalues = np.max([[each.pvalue_of(mask) for mask in masks] for each in verdicts], axis=0)
    order, needed = pvalues.argsort(), np.zeros(len(pvalues), dtype=bool)
    holm = pvalues[order] * np.arange(len(order), 0, -1) <= LEVEL
    needed[order] = np.logical_and.accumulate(holm) & (whole <= LEVEL)
    rows = zip(names, statistics, pvalues.tolist(), needed.tolist(), strict=True)
    return {name: {"statistic": x, "pvalue": p, "needs_correction": y} for name, x, p, y in rows}


def _by_part(analysis: Analysis, tested: Tested, spreads: list[float]) -> dict[str, Any]:
    """The result's fields for each layer, for each side, and for the ties and their weights."""
    parts, fields = parts_of(tested.comparison.graph), dict[str, Any]()
    if names := analysis.input.layers:
        rows = zip(names, _rows(tested, [x.layer for x in parts]).values(), spreads, strict=True)
        fields["by_layer"] = {name: row | {"effect_size": spread} for name, row, spread in rows}
    if (verdict := tested.shown.verdict) is None:
        return fields
    if any(part.side for part in parts):
        sides = _rows(tested, [part.side for part in parts])
        fields["by_side"] = {side: row for side, row in sides.items() if side}
    if any(of_weights := [part.is_of_weights for part in parts]):
        excess = verdict.excess.statistic - verdict.excess.mean
        fields["_degrees_excess"] = float(excess[np.logical_not(of_weights)].sum())
        fields["_by_law"] = _rows(tested, ["weights" if each else "ties" for each in of_weights])
    return fields


def _blind_spots(graph: Multiplex, fit: Estimate) -> list[str]:
    """A node's degrees are compared only with those of its block that are in the same layers."""
    classes = presence_classes(graph)
    sizes = np.unique(classes * len(fit.gamma) + fit.labels, return_counts=True)[1]
    return [_FEW_ALIKE] * bool(classes.any() and len(sizes) > graph.n / 2)


def _laws_shown(blocks: BlockDegrees, order: Array, unit: float) -> list[list[tuple[Array, Array]]]:
    seen = [
        [side[block].as_observed(own[blocks.labels == block]) for block in order]
        for side, own in zip(blocks.laws, blocks.shares, strict=True)
    ]
    return [[(unit * law.degrees, law.probabilities) for law in side] for side in seen]


def _by_k(tested: Tested) -> dict[int, dict[str, Any]]:
    best_at = {x.k: x for x in sorted(tested.outcomes, key=lambda each: each.null.pvalue)}
    top = max(0, *(each.score or 0 for each in tested.outcomes))
    return {
        k: {
            "statistic": tested.comparison.statistic if k == tested.shown.k else each.statistic,
            "pvalue": each.null.pvalue,
            "evidence": None if each.score is None else each.score - top,
            "too_even": each.is_too_even,
        }
        for k in dict.fromkeys(each.k for each in tested.outcomes)
        for each in [best_at[k]]
    }


def result_of(
    analysis: Analysis, tested: Tested, method: str
) -> tuple[DegreeCorrectionResult, list[str]]:
    """Return the result of the tests of each model, and those of its notes that are warnings."""
    comparison, null, largest = tested.comparison, tested.shown.null, tested.largest.null
    graph, ordinary, corrected = comparison.graph, comparison.ordinary, comparison.corrected
    first, is_layered, given = tested.outcomes[0], isinstance(graph, Multiplex), tested.groups_given
    note_dispersion(analysis, corrected)
    sbm, dcsbm = (present(analysis, fit, given) for fit in (ordinary, corrected))
    order = np.arange(sbm.k) if given else size_order(analysis, ordinary)
    layers, pooled = _of_each_layer(comparison, ordinary), analysis.pooled
    # Pictures show the ties without log-normal weights, and the paper's formulas Poisson counts.
    shown, as_printed = layers[0], comparison
    if is_layered:
        shown = BlockDegrees(pooled.graph, ordinary.marginals, ordinary.shape)
    elif not pooled.graph.is_poisson:
        as_printed = compare_at(replace(shown.layer, binary=False), ordinary.labels, ordinary.shape)

    overlap, trouble = agreement(sbm.labels, dcsbm.labels, sbm.k), _trouble(tested)
    doubts = _doubts(tested, tested.has_strengths, method)
    doubts += [f"The result is unreliable: {trouble}. {ADVICE}"] if trouble else []
    # At a k that the test raised, blocks that are spare or faint are no fault.
    raised, warnings = sbm.k != first.k, [*troubles(ordinary), *troubles(corrected)]
    notes = analysis.notes if raised else [*sbm.notes, *dcsbm.notes]
    is_too_even = tested.shown.is_too_even and not given
    notes = [*notes, *doubts, *_remarks(comparison, is_too_even, 1 if raised else overlap)]
    for each in analysis.readings if first.null.pvalue <= LEVEL else ():
        fits = ordinary.labels, corrected.labels
        notes += map(each.about, may_hide_non_respondents(each.graph, fits))
    caveats = [_GIVEN_GROUPS] * given
    caveats = caveats or [_FAR_BELOW] * (is_too_even and largest.pvalue > LEVEL)
    caveats += [_CORRELATIONS] * (CORRELATIONS in notes)
    # The chosen k's own verdict settles the headline, and which fits are returned.
    at_first = [each for each in tested.outcomes if each.k == first.k]
    caveats += _noise(tested.outcomes) or _noise(at_first, f" at k = {first.k}")
    spreads = [each.excess_spread for each in _of_each_layer(comparison, corrected)]
    spread = float(np.sqrt(np.mean(np.square(spreads))))
    if tested.has_strengths and largest.pvalue <= LEVEL and spread < 1 / graph.n:
        caveats.append(_UNRESOLVED)
    if isinstance(graph, Multiplex) and largest.pvalue > LEVEL:
        caveats += _blind_spots(graph, ordinary)
    terms = ground_state_terms(graph, ordinary.labels[None], sbm.k)[0]
    unit = 1.0 if pooled.graph.lognormal else pooled.weight_scale
    result = DegreeCorrectionResult(
        statistic=comparison.statistic,
        pvalue=largest.pvalue,
        method=null.method,
        null_mean=null.mean,
        null_std=null.std,
        zscore=null.zscore(comparison.statistic),
        null_distribution=null.replicates,
        pvalue_asymptotic=np.nan if is_layered else asymptotic_null(as_printed).pvalue,
        pvalue_chi2=np.nan if is_layered else chi2_null(as_printed).pvalue,
        ground_state_statistic=float(terms.sum()),
        sbm=sbm,
        dcsbm=dcsbm,
        agreement=overlap,
        effect_size=spread,
        node_contributions=analysis.outward(terms),
        notes=tuple(filter(None, dict.fromkeys(notes))),
        _source=largest.description,
        _degrees=unit * analysis.outward(shown.layer.degrees[0].T),
        _degree_laws=_laws_shown(shown, order, unit),
        _trouble=trouble,
        _caveat=" ".join(caveats),
        by_k=_by_k(tested),
        by_block=_by_block(tested, layers)[order],
        **_by_part(analysis, tested, spreads),
    )
    return result, doubts if raised else doubts + warnings
