"""What the reader of a test should know: its notes, and the caveats of its verdict."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from .._notes import Kind, Note, of_kind
from .._wording import Spelling
from ..graphs._multiplex import Multiplex
from ..nulls import _diagnostics
from ..nulls._null_graphs import presence_classes
from ..nulls._paper import FORMULAS, asymptotic_null, chi2_null
from ..results._degree_correction import ADVICE, LEVEL
from ..results._report import k_text, noise_caveat, noise_sentence
from ..search._estimate import Estimate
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


def notes_on_test(tested: Tested, overlap: float) -> Iterator[str]:
    """`overlap` is the share of the nodes on which the two fits agree."""
    comparison, method = tested.comparison, tested.network.options.method
    ordinary, corrected = comparison.ordinary, comparison.corrected
    if failures := "; ".join(_failed_assumptions(tested, method)):
        cure = Spelling("--method auto", 'method="auto"')
        yield Note(
            f"The {method} p-value is not reliable here: {failures}. Use {cure}.", Kind.WARNING
        )
    if cause := trouble(tested):
        yield Note(f"The result is unreliable: {cause}. {ADVICE}", Kind.WARNING)
    if overlap < _SAME_PARTITION and not tested.has_raised_k:
        yield (
            f"The two models found different partitions, which agree on {overlap:.0%} of the "
            "nodes. The ordinary model may be grouping nodes by degree."
        )
    if tested.shown.is_too_even and not tested.plan.is_given:
        yield "Degrees are more even than the ordinary model allows. They may be fixed by design."
    if comparison.mean_field:
        yield (
            "Belief propagation did not settle, so both models were fitted by mean-field EM, "
            "which is steadier but sees faint blocks less well."
        )
    if corrected.log_likelihood < ordinary.log_likelihood - 0.01:
        yield "The degree-corrected fit fell short of the ordinary one, so Λ was set to 0."
    if tested.outcomes[0].null.pvalue <= LEVEL:
        fits = ordinary.labels, corrected.labels
        for each in tested.network.readings:
            yield from map(each.about, may_hide_non_respondents(each.graph, fits))


def _failed_assumptions(tested: Tested, method: str) -> Iterator[str]:
    """Why one of the paper's p-values should not be used on this graph."""
    comparison = tested.comparison
    if method == "bootstrap" and tested.has_strengths:
        yield _diagnostics.NOT_POISSON
    elif method in FORMULAS:
        gaussian = asymptotic_null(comparison)
        yield from _diagnostics.failed_assumptions(comparison, tested.has_strengths, gaussian)
        if method == "chi2" and abs(gaussian.zscore(chi2_null(comparison).mean)) > 0.3:
            yield "the graph is too sparse for the χ² limit"


def trouble(tested: Tested) -> str:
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


def _is_blind(graph: Multiplex, fit: Estimate) -> bool:
    """A node's degrees are compared only with those of its block that are in the same layers."""
    classes = presence_classes(graph)
    sizes = np.unique(classes * len(fit.gamma) + fit.labels, return_counts=True)[1]
    return bool(classes.any() and len(sizes) > graph.n / 2)


def caveats(tested: Tested, effect_size: float) -> Iterator[str]:
    """What must be read with the verdict."""
    graph, first = tested.comparison.graph, tested.outcomes[0]
    is_rejected = tested.largest.null.pvalue <= LEVEL
    if tested.plan.is_given:
        yield _GIVEN_GROUPS
    elif tested.shown.is_too_even and not is_rejected:
        yield _FAR_BELOW
    if of_kind(tested.network.notes, Kind.CORRELATIONS):
        yield _CORRELATIONS
    # The chosen k's own verdict settles the headline, and which fits are returned.
    at_first = [each for each in tested.outcomes if each.k == first.k]
    yield from _noise(tested.outcomes) or _noise(at_first, f" at k = {k_text(first.model.shape)}")
    if tested.has_strengths and is_rejected and effect_size < 1 / graph.n:
        yield _UNRESOLVED
    if (
        not is_rejected
        and isinstance(graph, Multiplex)
        and _is_blind(graph, tested.comparison.ordinary)
    ):
        yield _FEW_ALIKE
