"""What a model keeps of its covariates. The module and the fields are a stored format."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._wording import Spelling
from ..adapters._design import Design
from ..graphs._arrays import Array
from ..model._regression import centred_squares
from ._report import Table, shortened

_SHOWN = 3  # covariates for each block
_WORTH_NAMING = 0.2  # of the largest effect on the block


@dataclass(frozen=True)
class CovariatePrior:
    design: Design
    weights: Array | None = None  # (columns, k); None in a coarser level of a hierarchy
    intercepts: Array | None = None
    gain: float = 0.0

    def to_dict(self) -> dict[str, Any] | None:
        if self.weights is None:
            return None
        names = list(map(str, self.design.coding.names))
        return {"gain": self.gain, "names": names, "effects": self.weights.tolist()}

    def rows(self) -> list[tuple[str, str]]:
        if self.weights is None:
            return []
        used, total = np.count_nonzero(self.weights.any(axis=1)), len(self.weights)
        words = (
            f"they raise the log-likelihood by {self.gain:,.1f}, with {used:,} of {total:,} columns"
        )
        return [
            ("Covariates", words if used else "they gain nothing, so the edges alone were used")
        ]

    def tables(self, titles: dict[int, str]) -> list[Table]:
        """Which covariates matter most for each of the blocks that have `titles`."""
        if self.weights is None or not self.weights.any():
            return []
        names, rows = self.design.coding.names, []
        effects = self.weights * np.sqrt(centred_squares(self.design.matrix))[:, None]
        for block, title in titles.items():
            sizes = np.abs(effects[:, block])
            best = [
                j for j in np.argsort(-sizes)[:_SHOWN] if sizes[j] > _WORTH_NAMING * sizes.max()
            ]
            parts = (f"{shortened(str(names[j]))} ({self.weights[j, block]:+.1f})" for j in best)
            rows.append((title, ", ".join(parts) or "none"))
        in_full = Spelling("--json", "covariate_effects")
        footer = f"A positive effect makes the block likelier; {in_full} has them all."
        return [Table(("Block", "Covariates that matter most"), rows, 1, footer)]
