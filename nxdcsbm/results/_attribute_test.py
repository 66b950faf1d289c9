"""The result of the test of whether groups explain the edges."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..graphs._arrays import Array
from ._report import Report, Reported, model_name, noise_caveat, pvalue_text
from ._stored import Stored

_LEVEL = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class AttributeTest(Stored, Reported):
    """The outcome of :func:`attribute_test`. Print it for a report in words.

    Attributes
    ----------
    statistic : float
        How far the groups, taken as blocks, raise the log-likelihood of the edges.
    pvalue : float
        The chance of so large a statistic, were the groups shuffled among the nodes.
    null_distribution : ndarray
        The statistic of each shuffle.
    n_groups : int
        The number of groups.
    degree_corrected : bool
        The model under which the groups were scored.
    notes : tuple of str
        Anything that a reader of the result should know.
    attribute : str or None
        The name of the groups' attribute, if it had one.
    given : tuple of str
        The attributes that were held fixed.
    """

    statistic: float
    pvalue: float
    null_distribution: Array
    n_groups: int
    degree_corrected: bool
    notes: tuple[str, ...]
    attribute: str | None = None
    given: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return the result in types that JSON holds."""
        plain = {
            "null_distribution": self.null_distribution.tolist(),
            "notes": list(map(str, self.notes)),
            "attribute": self.attribute,
            "given": list(self.given),
        }
        return vars(self) | plain

    def __repr__(self) -> str:
        return f"<AttributeTest statistic={self.statistic:.2f} pvalue={self.pvalue:.3g}>"

    def _report(self) -> Report:
        groups = "groups" if self.attribute is None else f"groups of {self.attribute!r}"
        held = f", with {' and '.join(map(repr, self.given))} held fixed" * bool(self.given)
        verdict = (
            f"No evidence that the {groups} explain the edges{held}: not significant at the 5% "
            "level."
        )
        if self.pvalue <= _LEVEL:
            verdict = (
                f"The {groups} explain the edges better than shuffled ones do{held}, at the 5% "
                "level."
            )
        shuffles = self.null_distribution
        verdict = " ".join([verdict, *noise_caveat(self.pvalue, _LEVEL, len(shuffles))])
        gain = (
            f"the {self.n_groups:,} groups raise the {model_name(self.degree_corrected)} model's "
            f"log-likelihood by {self.statistic:,.1f}, and shuffled ones by {shuffles.mean():,.1f} "
            f"± {shuffles.std():,.1f}"
        )
        source = f"{pvalue_text(self.pvalue)}, from {len(shuffles):,} shuffles"
        return Report(verdict, [("Statistic", gain), ("p-value", source)], self.notes)
