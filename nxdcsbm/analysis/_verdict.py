"""From the outcome of the test to its result, with the parts of the verdict."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ..graphs._arrays import Array
from ..graphs._multiplex import Multiplex
from ..model._degree_law import BlockDegrees
from ..model._model import Model
from ..nulls._ground_state import parts_of
from ..nulls._paper import asymptotic_null, chi2_null
from ..results._degree_correction import LEVEL, DegreeCorrectionResult
from ..search._clustering import agreement
from ..search._estimate import Estimate
from ..selection._statistic import Comparison, compare_at, mean_ground_state
from ._fit_notes import notes_on_dispersion
from ._presenting import block_order, present
from ._test_notes import caveats, notes_on_test, trouble
from ._testing import Outcome, Tested


def result_of(tested: Tested) -> DegreeCorrectionResult:
    network, comparison = tested.network, tested.comparison
    null, largest = tested.shown.null, tested.largest.null
    graph, ordinary, corrected = comparison.graph, comparison.ordinary, comparison.corrected
    plan = tested.plan.noted(notes_on_dispersion(network, corrected))
    sbm, dcsbm = (present(network, plan, fit) for fit in (ordinary, corrected))
    order = block_order(network, plan, ordinary)
    overlap = agreement(sbm.labels, dcsbm.labels, sbm.k)
    layers, pooled = _of_each_layer(comparison, ordinary), network.pooled
    # Pictures show the ties without their marks, and the paper's formulas Poisson counts.
    shown, as_printed, is_layered = layers[0], comparison, isinstance(graph, Multiplex)
    has_formulas = not (is_layered or graph.has_pair_covariates)
    if is_layered:
        shown = BlockDegrees(pooled.graph, ordinary.marginals, ordinary.shape)
    elif pooled.graph.laws and has_formulas:
        as_printed = compare_at(
            shown.layer.with_matrix(shown.layer.adjacency), ordinary.labels, ordinary.shape
        )

    # At a k that the test raised, blocks that are spare or faint are no fault.
    notes = [*network.notes, *plan.notes] if tested.has_raised_k else [*sbm.notes, *dcsbm.notes]
    spreads = [each.excess_spread for each in _of_each_layer(comparison, corrected)]
    spread = float(np.sqrt(np.mean(np.square(spreads))))
    terms = Model(graph, False).node_gains(ordinary.labels[None], sbm.k)[0]
    unit = 1.0 if pooled.graph.laws else pooled.weight_scale
    return DegreeCorrectionResult(
        statistic=comparison.statistic,
        pvalue=largest.pvalue,
        method=null.method,
        null_mean=null.mean,
        null_std=null.std,
        zscore=null.zscore(comparison.statistic),
        null_distribution=null.replicates,
        pvalue_asymptotic=asymptotic_null(as_printed).pvalue if has_formulas else np.nan,
        pvalue_chi2=chi2_null(as_printed).pvalue if has_formulas else np.nan,
        ground_state_statistic=float(terms.sum()),
        sbm=sbm,
        dcsbm=dcsbm,
        agreement=overlap,
        effect_size=spread,
        node_contributions=network.outward(terms),
        notes=tuple(dict.fromkeys([*notes, *notes_on_test(tested, overlap)])),
        _source=largest.description,
        _degrees=unit * network.outward(shown.layer.degrees[0].T),
        _degree_laws=_laws_shown(shown, order, unit),
        _trouble=trouble(tested),
        _shapes={k: each.model.shape for k, each in _best_at_each_k(tested).items()},
        _caveat=" ".join(caveats(tested, spread)),
        by_k=_by_k(tested),
        by_block=_by_block(tested, layers)[order],
        **_by_part(tested, spreads),
    )


def _of_each_layer(comparison: Comparison, fit: Estimate) -> list[BlockDegrees]:
    layers = (layer.undivided for layer in comparison.graph.layers)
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


def _by_part(tested: Tested, spreads: list[float]) -> dict[str, Any]:
    """The result's fields for each layer, for each side, and for the ties and their weights."""
    parts, fields = parts_of(tested.comparison.graph), dict[str, Any]()
    if names := tested.network.given.layers:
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


def _laws_shown(blocks: BlockDegrees, order: Array, unit: float) -> list[list[tuple[Array, Array]]]:
    seen = [
        [side[block].as_observed(own[blocks.labels == block]) for block in order]
        for side, own in zip(blocks.laws, blocks.shares, strict=True)
    ]
    return [[(unit * law.degrees, law.probabilities) for law in side] for side in seen]


def _best_at_each_k(tested: Tested) -> dict[int, Outcome]:
    best_at = {x.k: x for x in tested.outcomes}  # for the order in which they were tested
    return best_at | {x.k: x for x in sorted(tested.outcomes, key=lambda each: each.null.pvalue)}


def _by_k(tested: Tested) -> dict[int, dict[str, Any]]:
    top = max(0, *(each.score or 0 for each in tested.outcomes))
    return {
        k: {
            "statistic": tested.comparison.statistic if k == tested.shown.k else each.statistic,
            "pvalue": each.null.pvalue,
            "evidence": None if each.score is None else each.score - top,
            "too_even": each.is_too_even,
        }
        for k, each in _best_at_each_k(tested).items()
    }
