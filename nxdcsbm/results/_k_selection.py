"""The result of choosing the number of blocks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..graphs._shape import Shape
from ._report import Report, Reported, Table
from ._stored import Stored


@dataclass(frozen=True, repr=False)
class KSelection(Stored, Reported):
    """A choice of the number of blocks, as returned by :func:`select_k`.

    Attributes
    ----------
    k : int
        The candidate with the highest score.
    scores : dict
        For each k that was tried, its log-likelihood less the cost of describing
        its parameters. Higher is better. If no candidates were listed, the
        scores of the losers may be estimates from hard labels.
    degree_corrected : bool
        The model under which k was chosen.
    notes : tuple of str
        Says so if k is at an end of the range, or if another scores nearly as well.
    k_by_mode : tuple of two int, or None
        On a two-mode graph, how the k blocks are shared between rows and columns.
    """

    k: int
    scores: dict[int, float]
    degree_corrected: bool
    notes: tuple[str, ...]
    k_by_mode: tuple[int, ...] | None = None
    _pairs: dict[int, Shape] | None = None  # how each k that was tried is shared between two modes

    def __repr__(self) -> str:
        return f"<KSelection k={self.k_by_mode or self.k} tried={self._tried}>"

    @property
    def _tried(self) -> list[int | Shape]:
        return [(self._pairs or {}).get(k, k) for k in self.scores]

    def to_dict(self) -> dict[str, Any]:
        """Return the choice in types that JSON holds."""
        return {
            "k": self.k,
            "scores": [{"k": k, "score": score} for k, score in self.scores.items()],
            "degree_corrected": self.degree_corrected,
            "notes": list(map(str, self.notes)),
            "k_by_mode": None if self.k_by_mode is None else list(self.k_by_mode),
        }

    def _report(self) -> Report:
        best = self.scores[self.k]
        rows = [
            (str(tried), f"{score:,.1f}", "best" if k == self.k else f"{score - best:,.1f}")
            for tried, (k, score) in zip(self._tried, self.scores.items(), strict=True)
        ]
        headline = f"k = {self.k_by_mode or self.k} has the best penalised log-likelihood."
        header = (
            "k in all" if self.k_by_mode and not self._pairs else "k",
            "Score",
            "Less the best",
        )
        return Report(headline, [], self.notes, [Table(header, rows, 3)])
