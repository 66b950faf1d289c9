"""A table with a value for each pair of nodes, such as their distance. A 0 is a value here."""

from __future__ import annotations

import numpy as np

from ...adapters._pair_covariates import LabelledMatrix
from .._errors import ReadError
from ._rows import Grid
from ._values import typed


def read_pair_values(grid: Grid) -> LabelledMatrix:
    """A matrix with the names of the nodes in its first row and column. It may lack a corner."""
    header, *rows = [*grid] or [None]
    if header is None or not rows:
        raise ReadError("it needs a row of the nodes' names, and then a row for each node.")
    width = max(len(row.cells) for row in rows) - 1
    if len(header.cells) not in (width, width + 1):
        raise ReadError(
            f"the first row must name the {width:,} columns, and has {len(header.cells):,} cells.",
            header.line,
        )
    cells = [(row.cells + [""] * width)[1 : width + 1] for row in rows]
    texts = [*dict.fromkeys(cell for row in cells for cell in row)]
    values = dict(zip(texts, typed(texts, True, grid.delimiter), strict=True))
    for row, own in zip(rows, cells, strict=True):
        if text := next((x for x in own if isinstance(values[x], str)), None):
            raise ReadError(
                f"{text[:40]!r} is not plainly a number. The table must be a matrix, with the "
                "names of the nodes in its first row and column.",
                row.line,
            )
    matrix = np.array([[values[cell] for cell in row] for row in cells], dtype=float)
    return LabelledMatrix([row.cells[0] for row in rows], header.cells[-width:], matrix)
