"""From the outcome of the test to its result: notes, doubts and warnings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..likelihood._poisson import ground_state_terms
from ..nulls import _diagnostics
from ..nulls._calibrated import has_noise_for_blocks
from ..nulls._degree_law import degree_laws, excess_spread
from ..nulls._observation import Observation
from ..nulls._paper import (
    FORMULAS,
    Null,
    asymptotic_null,
    chi2_null,
)
from ..results._degree_correction import ADVICE, DegreeCorrectionResult
from ..search._starts import agreement
from ..selection._statistic import Comparison
from ._analysis import Analysis
from ._presenting import note_dispersion, present, size_order, troubles

_SAME_PARTITION = 0.85  # share of the nodes


@dataclass(frozen=True)
class Outcome:
    comparison: Comparison
    observation: Observation
    null: Null
    sound: bool  # whether the replicates' fits settled
    caveat: str = ""
    groups_given: bool = False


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
    calibrated = outcome.null.method in ("formula", "simulation") and not outcome.groups_given
    if calibrated and has_noise_for_blocks(comparison):
        notes.append(
            "As the ordinary model's blocks are noise, the test allowed for any spread of degrees "
            "that faint blocks could hide, and so has little power. Use k = 1 to test that spread."
        )
    if calibrated and outcome.null.zscore(comparison.statistic) < -4:
        notes.append(
            "Λ is far below what the ordinary model expects, so that model does not fit either. "
            "Degrees may be fixed by design, or most isolated nodes may have been left out; if "
            "so, remove them all and test again."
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


def result_of(
    analysis: Analysis, outcome: Outcome, method: str
) -> tuple[DegreeCorrectionResult, list[str]]:
    """Return the result, and those of its notes that are warnings."""
    comparison, observation, null = outcome.comparison, outcome.observation, outcome.null
    graph, ordinary, corrected = comparison.graph, comparison.ordinary, comparison.corrected
    note_dispersion(analysis, corrected)
    sbm, dcsbm = (present(analysis, fit, outcome.groups_given) for fit in (ordinary, corrected))
    overlap, trouble = agreement(sbm.labels, dcsbm.labels, sbm.k), _trouble(outcome)
    doubts = _doubts(outcome, method) + [f"The result is unreliable: {trouble}. {ADVICE}"] * bool(
        trouble
    )
    notes = [*dict.fromkeys(sbm.notes + dcsbm.notes), *doubts, *_remarks(outcome, overlap)]

    terms = ground_state_terms(graph, ordinary.labels[None], sbm.k)[0]
    order = np.arange(sbm.k) if outcome.groups_given else size_order(analysis, ordinary)
    unit = analysis.weight_scale
    result = DegreeCorrectionResult(
        statistic=comparison.statistic,
        pvalue=null.pvalue,
        method=null.method,
        null_mean=null.mean,
        null_std=null.std,
        zscore=null.zscore(comparison.statistic),
        null_distribution=null.replicates,
        pvalue_asymptotic=asymptotic_null(comparison).pvalue,
        pvalue_chi2=chi2_null(comparison).pvalue,
        ground_state_statistic=float(terms.sum()),
        sbm=sbm,
        dcsbm=dcsbm,
        agreement=overlap,
        effect_size=excess_spread(graph, corrected, degree_laws(graph, corrected, observation)),
        node_contributions=analysis.outward(terms),
        notes=tuple(notes),
        _source=null.description,
        _degrees=unit * analysis.outward(graph.degrees[0].T),
        _degree_laws=[
            [(unit * laws[block].degrees, laws[block].probabilities) for block in order]
            for laws in degree_laws(graph, ordinary, observation)
        ],
        _trouble=trouble,
        _caveat=outcome.caveat,
    )
    return result, [*doubts, *troubles(ordinary), *troubles(corrected)]
