"""Adjacency matrices in tables: with or without labels, square or two-mode."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...likelihood._batch import Array
from .._contents import (
    FileContents,
    Hints,
    ReadError,
    contents_of_matrix,
    contents_of_rectangle,
    option,
)
from ._matrix_signs import Labelling, cell_value, label_key, recognise
from ._names import is_counting, is_total
from ._rows import Grid, Row

_AS_EDGES = f"If this is an edge list, pass {option('--columns A B', 'columns=')}."


class _Matrix(NamedTuple):
    row_names: list[str] | None
    column_names: list[str] | None
    shape: tuple[int, int]
    rows: Array
    columns: Array
    values: Array  # NaN where not observed


def read_adjacency_table(grid: Grid, sample: list[Row], hints: Hints) -> FileContents | None:
    """Return the matrix that the table holds, or None if it is no matrix."""
    frame = recognise(sample, bool(grid.has_header or hints.header), hints.two_mode)
    if frame is None:
        return None
    line = sample[0].line
    matrix = _read(grid, frame, line)
    if matrix.columns.max(initial=0) >= matrix.shape[1]:
        raise ReadError(f"the matrix has more columns than labels. {_AS_EDGES}", line)
    matrix, notes = _without_totals(matrix)
    for group in filter(None, (matrix.row_names, matrix.column_names)):
        if len(set(group)) < len(group) or "" in group:
            raise ReadError(f"the matrix has an empty or repeated label. {_AS_EDGES}", line)
    square = None if hints.two_mode else _as_square(matrix, line)
    if square is None:
        names = (
            given or list(map(str, range(n)))
            for given, n in zip(matrix[:2], matrix.shape, strict=True)
        )
        contents = contents_of_rectangle(next(names), next(names), *matrix[3:])
    else:
        contents = contents_of_matrix(
            square[0], matrix.rows, square[1][matrix.columns], matrix.values, hints
        )
        notes.insert(0, "The table was read as an adjacency matrix.")
    contents.notes[:0] = notes
    return contents


def _read(grid: Grid, frame: Labelling, line: int) -> _Matrix:
    if (known := grid.numbers(frame.has_row_names)) is not None:
        names, (rows, columns, values) = known
        width = len(frame.labels or ())
    else:
        body = (row for row in grid if row.line >= line + (frame.labels is not None))
        names, width, (rows, columns, values) = _entries(body, frame.has_row_names)
    shape = len(names), len(frame.labels) if frame.labels else width
    return _Matrix(
        names if frame.has_row_names else None, frame.labels, shape, rows, columns, values
    )


def _entries(body: Iterable[Row], has_names: bool) -> tuple[list[str], int, tuple[Array, ...]]:
    """Return each row's first cell, the width, and the row, column and value of each entry."""
    names: list[str] = []
    entries, widths, width = [], set(), 0
    for row in body:
        for column, cell in enumerate(row.cells[has_names:]):
            if cell == "0":
                continue
            if (value := cell_value(cell)) is None:
                raise ReadError(f"{cell!r} in the matrix is not a number. {_AS_EDGES}", row.line)
            if value:
                entries.append((len(names), column, value))
        names.append(row.cells[0])
        widths.add(len(row.cells))
        width = max(width, row.filled - has_names)
        if len(widths) > 1 and len(row.cells) < max(widths) and not is_total(row.cells[0]):
            raise ReadError(
                "this row of the matrix is short, so the file may be cut off.", row.line
            )
    rows, columns, values = np.array(entries).reshape(-1, 3).T
    return names, width, (rows.astype(np.intp), columns.astype(np.intp), values)


def _without_totals(matrix: _Matrix) -> tuple[_Matrix, list[str]]:
    """Drop a last row or column that is labelled as a total, or that sums the others."""
    notes = []
    for kind in ("column", "row"):
        row_names, column_names, (height, width), rows, columns, values = matrix
        last, seen = columns == width - 1, np.nan_to_num(values)
        sums = [np.bincount(rows[part], seen[part], height) for part in (last, ~last)]
        adds_up = (
            min(height, width) > 3 and (sums[0] > 1).sum() > 2 and np.allclose(sums[0], sums[1])
        )
        if adds_up or (column_names and is_total(column_names[-1])):
            column_names, width = column_names and column_names[:-1], width - 1
            rows, columns, values = rows[~last], columns[~last], values[~last]
            notes.append(f"The last {kind}, of totals, was skipped.")
        matrix = _Matrix(column_names, row_names, (width, height), columns, rows, values)
    return matrix, notes


def _as_square(matrix: _Matrix, line: int) -> tuple[list[str], Array] | None:
    """Return the nodes and each column's node, or None if rows and columns are different things."""
    rows, columns, (height, width) = matrix.row_names, matrix.column_names, matrix.shape
    is_hollow = not ((matrix.rows == matrix.columns) & (matrix.values > 0)).any()
    if rows and columns:
        for form in (str, label_key):
            place = {form(name): index for index, name in enumerate(rows)}
            if len(place) == height == width and place.keys() == set(map(form, columns)):
                return rows, np.array([place[form(name)] for name in columns])
    real = [names for names in (rows, columns) if names and not is_counting(names)]
    if len(real) == 2:
        if odd := set(map(label_key, real[0])) & set(map(label_key, real[1])) and sorted(
            set(real[0]) ^ set(real[1])
        ):
            raise ReadError(
                f"{odd[0]!r} labels a row or a column, but not both. If rows and columns are "
                f"different things, pass {option('--two-mode', 'two_mode=True')}. {_AS_EDGES}",
                line,
            )
        return None
    if height == width and (is_hollow or not (rows and columns and real)):
        return (real[0] if real else rows or columns or list(map(str, range(width)))), np.arange(
            width
        )
    if is_hollow and height != width and _mirrors(matrix):
        raise ReadError(
            f"the matrix of {height} rows and {width} columns is not square, so it may be cut off. "
            f"If it is two-mode, pass {option('--two-mode', 'two_mode=True')}.",
            line,
        )
    return None


def _mirrors(matrix: _Matrix) -> bool:
    """Whether the square part of the matrix is symmetric."""
    inside = np.maximum(matrix.rows, matrix.columns) < min(matrix.shape)
    pairs = set(zip(matrix.rows[inside].tolist(), matrix.columns[inside].tolist(), strict=True))
    return len(pairs) > 3 and pairs == {(v, u) for u, v in pairs}
