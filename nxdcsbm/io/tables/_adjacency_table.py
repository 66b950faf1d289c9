"""Adjacency matrices in tables: with or without labels, square or two-mode."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._wording import Spelling
from ...adapters._input_graph import is_triangular
from ...adapters._node_index import places_of
from ...adapters._unobserved import is_pivoted, marks_unobserved
from ...graphs._arrays import Array
from .._contents import FileContents
from .._errors import COLUMNS, Hints, ReadError
from .._matrices import contents_of_matrix, contents_of_rectangle
from ._matrix_signs import cell_value, label_key, recognise
from ._names import is_counting, is_source_name, is_total
from ._rows import Grid, Row

_BLANKS = ("", ".")  # Stata and SAS write a dot


class Matrix(NamedTuple):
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
    line, (labels, has_row_names) = sample[0].line, frame

    def body() -> Iterator[Row]:
        return (row for row in grid if row.line >= line + (labels is not None))

    names, width, entries, n_zeros = _entries(body(), has_row_names)
    shape = len(names), len(labels) if labels else width
    if entries[1].max(initial=0) >= shape[1]:
        raise ReadError(f"the matrix has more columns than labels. {_if_edge_list()}", line)
    matrix = Matrix(names if has_row_names else None, labels, shape, *entries)
    n_blank = shape[0] * shape[1] - len(matrix.values) - n_zeros
    if n_blank > 0 and marks_unobserved(n_blank, n_zeros - min(shape), matrix.values, True):
        matrix = _with_blanks(matrix, body(), has_row_names)
    if is_source_name(sample[0].cells[0]) and {*names} & {*(labels or ())} and not hints.two_mode:
        matrix = with_all_nodes(matrix)
    contents = contents_of_labelled(matrix, hints, line)
    if hints.header is False and labels is not None and not grid.has_header:
        option = Spelling("--header", "header")
        contents.notes.append(f"The option {option} does not apply, as row 1 labels the matrix.")
    return contents


def contents_of_labelled(
    matrix: Matrix, hints: Hints, line: int | None, earlier: Sequence[str] = ()
) -> FileContents:
    """List a matrix: of one mode if its labels say so, and without its totals."""
    matrix, notes = without_sums(matrix)
    for group in filter(None, (matrix.row_names, matrix.column_names)):
        if len(set(group)) < len(group) or "" in group:
            raise ReadError(f"the matrix has an empty or repeated label. {_if_edge_list()}", line)
    square = None if hints.two_mode else _as_square(matrix, line)
    if square is None:
        names = (a or [*map(str, range(n))] for a, n in zip(matrix[:2], matrix.shape, strict=True))
        contents = contents_of_rectangle(next(names), next(names), *matrix[3:], hints)
    else:
        nodes, places = square
        contents = contents_of_matrix(
            nodes, matrix.rows, places[matrix.columns], matrix.values, hints
        )
        notes.insert(0, "The table was read as an adjacency matrix.")
    contents.notes[:0] = *earlier, *notes
    return contents


def with_all_nodes(matrix: Matrix) -> Matrix:
    """A pivot table has no row for a node that never sends, and no column for one never named."""
    (rows, columns), cells = (names or [] for names in matrix[:2]), matrix[3:]
    nodes = sorted([*rows, *sorted({*columns} - {*rows})], key=is_total)
    if len(nodes) == len(rows) == len(columns):
        return matrix
    # Its blanks are settled first, or the new zeros would make them look unobserved.
    u, v, values = (
        x[~(np.isnan(cells[2]) & is_pivoted(matrix.shape, *cells, False))] for x in cells
    )
    return Matrix(
        nodes,
        nodes,
        (len(nodes), len(nodes)),
        places_of(rows, nodes)[u],
        places_of(columns, nodes)[v],
        values,
    )


def _with_blanks(matrix: Matrix, body: Iterable[Row], has_names: bool) -> Matrix:
    """Where zeros are written out, a blank was not observed, unless a whole triangle is blank."""
    height, width = matrix.shape
    lines = (enumerate(row.cells[has_names : has_names + width]) for row in body)
    blanks = [(u, v) for u, line in enumerate(lines) for v, cell in line if cell in _BLANKS]
    rows, columns = np.array(blanks, dtype=np.intp).reshape(-1, 2).T
    if 2 * len(blanks) >= height * (width - 1) and is_triangular(rows, columns):
        return matrix
    rows, columns = np.r_[matrix.rows, rows], np.r_[matrix.columns, columns]
    values = np.r_[matrix.values, np.full(len(blanks), np.nan)]
    order = np.lexsort((columns, rows))
    return matrix._replace(rows=rows[order], columns=columns[order], values=values[order])


def _entries(body: Iterable[Row], has_names: bool) -> tuple[list[str], int, tuple[Array, ...], int]:
    """Return each row's first cell, the width, the entries, and the number of written zeros.

    An entry is a row, a column and a value.
    """
    names: list[str] = []
    entries, widths, width, n_zeros = array("d"), set(), 0, 0
    for row in body:
        for column, cell in enumerate(row.cells[has_names:]):
            if cell == "0":
                n_zeros += 1
                continue
            if (value := cell_value(cell)) is None:
                cause = f"{cell[:40]!r} in the matrix is not a number. Mend it or its column."
                if column == 0 and not names:
                    cause = f"{cell[:40]!r} is a second label of its row. Remove one such column."
                raise ReadError(f"{cause} {_if_edge_list()}", row.line)
            if value:
                entries.extend((len(names), column, value))
            elif cell not in _BLANKS:
                n_zeros += 1
        names.append(row.cells[0])
        widths.add(len(row.cells))
        width = max(width, row.filled - has_names)
        if len(widths) > 1 and len(row.cells) < max(widths) and not is_total(row.cells[0]):
            raise ReadError("this row of the matrix is short, so it may be cut off.", row.line)
    rows, columns, values = np.array(entries).reshape(-1, 3).T
    return names, width, (rows.astype(np.intp), columns.astype(np.intp), values), n_zeros


def without_sums(matrix: Matrix) -> tuple[Matrix, list[str]]:
    """Drop a last row or column that is labelled as a total, or that sums the others."""
    notes = []
    for kind in ("column", "row"):
        row_names, column_names, (height, width), rows, columns, values = matrix
        last, seen = columns == width - 1, np.nan_to_num(values)
        sums = np.bincount(rows, seen * last, height), np.bincount(rows, seen * ~last, height)
        adds_up = min(height, width) > 3 and (sums[0] > 1).sum() > 2 and np.allclose(*sums)
        if adds_up or (column_names and is_total(column_names[-1])):
            column_names, width = column_names and column_names[:-1], width - 1
            rows, columns, values = rows[~last], columns[~last], values[~last]
            notes.append(f"The last {kind}, of totals, was skipped.")
        matrix = Matrix(column_names, row_names, (width, height), columns, rows, values)
    return matrix, notes


def _as_square(matrix: Matrix, line: int | None) -> tuple[list[str], Array] | None:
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
        odd = sorted(set(real[0]) ^ set(real[1]))
        if odd and set(map(label_key, real[0])) & set(map(label_key, real[1])):
            has, lacks = ("row", "column") if odd[0] in real[0] else ("column", "row")
            cure = f"Mend its spelling, give it a {lacks} of NA or, if it is no node, remove it."
            raise ReadError(
                f"{odd[0]!r} labels a {has} but no {lacks}. {cure} {_if_two_mode()}", line
            )
        return None
    if height == width and (is_hollow or not (rows and columns and real)):
        return real[0] if real else rows or columns or [*map(str, range(width))], np.arange(width)
    is_stacked = height % width == 0 and not (matrix.rows % width == matrix.columns).any()
    if is_hollow and height != width and (_mirrors(matrix) or (is_stacked and not real)):
        fault = "may be several, stacked; save each to a file" if is_stacked else "may be cut off"
        raise ReadError(f"the {height} × {width} matrix {fault}. {_if_two_mode()}", line)
    return None


def _mirrors(matrix: Matrix) -> bool:
    """Whether the square part of the matrix is symmetric."""
    inside = np.maximum(matrix.rows, matrix.columns) < min(matrix.shape)
    pairs = set(zip(matrix.rows[inside].tolist(), matrix.columns[inside].tolist(), strict=True))
    return len(pairs) > 3 and pairs == {(v, u) for u, v in pairs}


def _if_edge_list() -> str:
    return f"If this is an edge list, pass {COLUMNS}."


def _if_two_mode() -> str:
    return f"If it is two-mode, pass {Spelling('--two-mode', 'two_mode=True')}."
