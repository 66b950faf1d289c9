"""Checking again, with the blocks that degree correction hid when k was chosen.

θ can stand in for a block that differs mainly in degree. Such a block still has its own
triangles and assortativity, so a true model would fail at the k that was chosen.
"""

from __future__ import annotations

from dataclasses import replace

from ..checks._statistics import ASSORTATIVITY, LEFTOVER, SQUARES, TRIANGLES
from ..results._goodness import Check, GoodnessOfFit, summary
from ..search._estimate import Estimate, hard_estimate
from ..search._search import Search
from ..search._starts import agreement
from ..selection._plausible_k import MARGIN, Rivals
from ..selection._statistic import compare_models
from ._analysis import Analysis, k_text
from ._checking import check_model
from ._execution import Execution
from ._presenting import present

_OF_BLOCKS = {each.name for each in (LEFTOVER, TRIANGLES, SQUARES, ASSORTATIVITY)}
_REPLACED = (
    "The blocks that fit chooses (k = {chosen}) fail on {faults}. This result is for other "
    "blocks (k = {other}), from an ordinary model that scores about as well or better. Blocks "
    "that differ mainly in degree can explain such failures, but need not be their true cause."
)


def with_ordinary_blocks(
    first: GoodnessOfFit, analysis: Analysis, search: Search, fit: Estimate, work: Execution
) -> GoodnessOfFit:
    """The check at the best ordinary model's blocks if they mend the faults of `first`, or that."""
    faults = _faults(first)
    if not faults or (rival := _rival_fit(analysis, search, fit)) is None:
        return first
    model = present(analysis, rival)
    result = check_model(analysis, model, first.n_resamples, list(analysis.notes), work)
    if _faults(result):
        return first
    chosen, other = k_text(fit.shape), k_text(rival.shape)
    details = " and on ".join(f"{each.name} [{summary(each)}]" for each in faults)
    note = _REPLACED.format(chosen=chosen, other=other, faults=details)
    names = " and ".join(each.name for each in faults)
    return replace(
        result,
        model=replace(model, notes=(*model.notes, note)),
        notes=(*result.notes, note),
        _lead=f"The blocks that fit chooses (k = {chosen}) fail on {names}. Others "
        f"(k = {other}) mend that, and the rest of this report is about those.",
    )


def _faults(result: GoodnessOfFit) -> list[Check]:
    """The failures that missing blocks could cause."""
    return [c for c in result.checks if c.pvalue <= result.level and c.name in _OF_BLOCKS]


def _rival_fit(analysis: Analysis, corrected: Search, fit: Estimate) -> Estimate | None:
    """The degree-corrected model at the best ordinary one's blocks, if plausible and new."""
    ordinary = Search(corrected.ground, False, corrected.effort)
    comparison = compare_models(ordinary, corrected, fit.shape)
    rivals = Rivals(ordinary, comparison, analysis.is_weighted(fit), lambda k: analysis.check((k,)))
    rivals.explore()
    found, k = rivals.candidates, rivals.candidates.best()
    labels = found.labels[k][0]
    if rivals.evidence(k) <= -MARGIN or agreement(labels, fit.labels, k) == 1:
        return None
    rival = hard_estimate(
        corrected.model, labels, found.shapes[k], marginals=found.marginals.get(k)
    )
    return replace(rival, structured=True)  # though θ leaves such blocks little to gain
