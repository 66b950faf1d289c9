"""The result of fitting blocks within blocks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..graphs._arrays import Array
from ._block_model import BlockModel
from ._model_report import input_rows
from ._report import Report, Reported, Table, model_name
from ._stored import Stored


@dataclass(frozen=True, eq=False, repr=False)
class Hierarchy(Stored, Reported):
    """Blocks within blocks, as returned by :func:`fit_hierarchy`. Immutable and picklable.

    Attributes
    ----------
    levels : tuple of BlockModel
        A model of the graph's own nodes for each level, finest first. Each block lies within
        one block of the next level. The whole graph, as one block, is not listed above them.
    notes : tuple of str
        Anything that a reader of the result should know.
    """

    levels: tuple[BlockModel, ...]
    notes: tuple[str, ...]

    def annotate(self, G: Any) -> None:
        """Write each node's block at each level to `G`, as :meth:`BlockModel.annotate` does.

        The attributes are ``dcsbm_level_0`` for the finest, ``dcsbm_level_1`` and so on, or
        ``sbm_level_0`` without degree correction. The finest level's own are written too.
        """
        self.levels[0]._write(G, self._columns(), is_own=False)

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with a row for each node, and the columns of `annotate`."""
        return self.levels[0]._frame(self._columns())

    def to_dict(self) -> dict[str, Any]:
        """Return the hierarchy, with the model of each level, in types that JSON holds."""
        return {
            "ks": [level.k for level in self.levels],
            "notes": list(map(str, self.notes)),
            "levels": [level.to_dict() for level in self.levels],
        }

    def __repr__(self) -> str:
        ks = [level.k_by_mode or level.k for level in self.levels]
        return f"<Hierarchy ks={ks} n_nodes={len(self.levels[0].nodes)}>"

    def _columns(self) -> dict[str, Array]:
        prefix = "dcsbm" if self.levels[0].degree_corrected else "sbm"
        columns = {f"{prefix}_level_{i}": level.labels for i, level in enumerate(self.levels)}
        return columns | self.levels[0]._columns()

    def _report(self) -> Report:
        finest = self.levels[0]
        name = model_name(finest.degree_corrected).capitalize()
        ks = [level._k_text if level.k_by_mode else f"{level.k:,}" for level in self.levels]
        found = " in ".join(ks) + " blocks"
        if finest._is_baseline:
            found = "no structure was found"
        elif len(self.levels) == 1:
            found += ", with no evidence for a coarser level"
        rows = []
        for number, level in enumerate(self.levels):
            sizes = np.bincount(level.labels)
            ends = (f"{size:,.0f}" for size in np.quantile(sizes[sizes > 0], [0, 0.5, 1]))
            rows.append((str(number), ks[number], *ends))
        table = Table(("Level", "Blocks", "Smallest", "Median", "Largest"), rows, numbers=5)
        return Report(f"{name} hierarchy: {found}.", input_rows(finest), self.notes, [table])
