"""Adjacency matrices saved as delimited text."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..likelihood._batch import Array
from ._contents import (
    FileContents,
    Hints,
    ReadError,
    as_number,
    contents_of_matrix,
    is_number,
    option,
    weight_column,
)
from ._rows import SAMPLE_ROWS, Row, Rows
from ._table import endpoint_columns, filled

_AS_EDGES = f"If this is an edge list, pass {option('--columns A B', 'columns=')}."


def read_adjacency_table(rows: Rows, sample: list[Row], hints: Hints) -> FileContents | None:
    """Return the matrix that the table holds, or None if it is no matrix."""
    head, body = sample[0], sample[1:]
    width = max(map(filled, sample))
    if width < 3 or not body or (endpoint_columns(head.cells) and width < 6):
        return None
    if not all(not cell or is_number(cell) for row in body[:3] for cell in row.cells[1:]):
        return None
    # R leaves out the corner cell.
    cornerless = filled(head) == width - 1 and bool(head.cells[0])
    labels = head.cells[0 if cornerless else 1 : filled(head)]
    row_labels = [row.cells[0] for row in body]
    distinct = len(set(labels)) == len(labels) == width - 1
    complete = len(sample) == SAMPLE_ROWS or len(body) == len(labels)
    same_labels = distinct and len(set(row_labels)) == len(body) and set(row_labels) <= set(labels)
    numeric_head = all(map(is_number, head.cells[: filled(head)]))
    remaining = (row for row in rows if row.line > head.line)

    if same_labels and (complete or not head.cells[0]) and not (numeric_head and width < 5):
        return _labelled(labels, remaining, head.line, hints)
    zeros = sum(cell in ("0", "0.0", "") for row in body for cell in row.cells[1:width])
    sparse_cells = width > 3 and 3 * zeros > len(body) * (width - 1)
    if numeric_head and (len(sample) == width or len(sample) == SAMPLE_ROWS < width):
        hollow = all(row.cells[i : i + 1] in (["0"], ["0.0"]) for i, row in enumerate(sample))
        if hollow or sparse_cells or width > 6:
            names, values = _entries(Row(r.line, ["", *r.cells]) for r in [head, *remaining])
            return _square([str(i) for i in range(len(names))], values, width, head.line, hints)
    blank_corner = not head.cells[0] and width > 3
    binary = {row.cells[1] for row in body if len(row.cells) > 1} <= {"0", "1", ""}
    looks_like_matrix = (blank_corner and (sparse_cells or set(row_labels) & set(labels))) or (
        sparse_cells and width > 5 and binary
    )
    if looks_like_matrix and not endpoint_columns(head.cells):
        return _labelled(labels, remaining, head.line, hints)
    return None


def _labelled(labels: list[str], body: Iterable[Row], line: int, hints: Hints) -> FileContents:
    names, (rows, columns, values) = _entries(body)
    for group in (labels, names):
        if len(set(group)) < len(group) or "" in group:
            raise ReadError(f"the matrix has an empty or repeated label. {_AS_EDGES}", line)
    if columns.max(initial=0) >= len(labels):
        raise ReadError(f"the matrix has more columns than labels. {_AS_EDGES}", line)
    if not set(names) & set(labels):
        contents = FileContents(
            [*names, *labels], rows, columns + len(names), False, weight_column(values)
        )
        contents.notes.append(
            "The table was read as a two-mode matrix: rows are joined to columns."
        )
        return contents
    if odd := sorted(set(names) ^ set(labels)):
        raise ReadError(f"{odd[0]!r} labels a row or a column, but not both. {_AS_EDGES}", line)
    position = {name: index for index, name in enumerate(names)}
    columns = np.array([position[label] for label in labels])[columns]
    return _square(names, (rows, columns, values), len(labels), line, hints)


def _square(
    names: list[str], entries: tuple[Array, Array, Array], width: int, line: int, hints: Hints
) -> FileContents:
    if len(names) != width or entries[1].max(initial=0) >= width:
        raise ReadError(f"the matrix of {len(names)} rows is not square. {_AS_EDGES}", line)
    contents = contents_of_matrix(names, *entries, hints)
    contents.notes.append("The table was read as an adjacency matrix.")
    return contents


def _entries(body: Iterable[Row]) -> tuple[list[str], tuple[Array, Array, Array]]:
    """Return the row labels, and the row, column and value of each entry."""
    names: list[str] = []
    entries = []
    for line, (name, *cells) in body:
        for column, cell in enumerate(cells):
            if cell in ("0", ""):
                continue
            if not is_number(cell):
                raise ReadError(
                    f"{cell!r} in the matrix is not a number. Write 0 for no edge.", line
                )
            if value := as_number(cell):
                entries.append((len(names), column, value))
        names.append(name)
    rows, columns, values = np.array(entries).reshape(-1, 3).T
    return names, (rows.astype(np.intp), columns.astype(np.intp), values)
