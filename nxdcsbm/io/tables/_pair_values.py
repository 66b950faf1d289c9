"""A table with a value for each pair of nodes, such as their distance. A 0 is a value here."""

from __future__ import annotations

import numpy as np

from ...adapters._pair_covariates import LabelledMatrix
from .._cells import as_numbers, as_value
from .._errors import ReadError
from ._rows import Grid, Row
from ._values import typed


def read_pair_values(grid: Grid) -> LabelledMatrix:
    """A matrix with the names of the nodes in its first row and column. It may lack a corner."""
    header, *rows = [*grid] or [Row(1, [])]
    width = max((len(row.cells) for row in rows), default=1) - 1
    if not width or len(header.cells) - width not in (0, 1):
        raise ReadError("it needs a row with a name for each column, and then a row for each node.")
    cells = [cell for row in rows for cell in (row.cells + [""] * width)[1 : width + 1]]
    values = as_numbers(typed(cells, True, grid), as_value, np.nan)
    if np.isinf(values[place := int(np.isinf(values).argmax())]):
        raise ReadError(
            f"{cells[place][:40]!r} is not plainly a number. The table must be a matrix, with the "
            "names of the nodes in its first row and column.",
            rows[place // width].line,
        )
    names = [row.cells[0] for row in rows]
    return LabelledMatrix(names, header.cells[-width:], values.reshape(-1, width))
