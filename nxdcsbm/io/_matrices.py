"""From a matrix's entries to edge rows."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._wording import Spelling
from ..adapters._codes import why_coded
from ..adapters._input_graph import (
    NEARLY_SYMMETRIC,
    TRIANGULAR,
    is_symmetric,
    is_triangular,
)
from ..adapters._two_mode import is_undirected_graph
from ..adapters._unobserved import is_pivoted, is_symmetric_where_seen, missing_as_empty
from ..graphs._arrays import Array
from ..graphs._unobserved import Unobserved
from ._contents import FileContents
from ._errors import Hints, ReadError

Link = tuple[int, int, float, int]  # the places of its source and its target, its value, its line


def contents_of_matrix(
    nodes: Sequence[Hashable], rows: Array, columns: Array, values: Array, hints: Hints
) -> FileContents:
    """List a square matrix's entries, which is directed unless it is symmetric.

    NaN marks a cell that was not observed.
    """
    n = len(nodes)
    rows, columns, values, notes = _filled((n, n), rows, columns, values, True, hints)
    gaps, seen = np.isnan(values), ~np.isnan(values)
    unobserved = Unobserved.of(n, (rows[gaps], columns[gaps]))
    matrix = sparse.csr_array((values[seen], (rows[seen], columns[seen])), shape=(n, n))
    symmetric = is_symmetric_where_seen(matrix, unobserved)
    if not symmetric and hints.directed is None and is_triangular(rows, columns):
        cure = Spelling("--undirected or --directed", "directed=False or directed=True")
        raise ReadError(f"the {TRIANGULAR} Pass {cure}.")
    two_way = np.full(len(rows), symmetric)
    if symmetric:
        if not unobserved and not is_symmetric(matrix):
            notes.append(NEARLY_SYMMETRIC)
        two_way = seen & ~unobserved.contains(columns, rows)
        once = (rows <= columns) | ~two_way
        rows, columns, values, two_way = rows[once], columns[once], values[once], two_way[once]
    contents = FileContents(nodes, rows, columns, not symmetric, two_way=two_way, notes=notes)
    return with_values(contents, values)


def contents_of_rectangle(
    left: Sequence[Hashable],
    right: Sequence[Hashable],
    rows: Array,
    columns: Array,
    values: Array,
    hints: Hints,
) -> FileContents:
    """List the entries of a two-mode matrix, with rows `left` and columns `right`."""
    shape = len(left), len(right)
    rows, columns, values, notes = _filled(shape, rows, columns, values, False, hints)
    contents = FileContents((), rows, columns + len(left), False).state_modes(left, right)
    contents.notes += notes
    return with_values(contents, values)


def contents_of_array(matrix: Any, hints: Hints, first: int = 0) -> FileContents:
    """List a dense or sparse array, whose rows and columns are numbered from `first`."""
    if not sparse.issparse(matrix):
        matrix = np.ma.filled(matrix.astype(float), np.nan)
    cells = sparse.coo_array(matrix, dtype=float, copy=True)
    cells.sum_duplicates()
    left, right = (range(first, first + size) for size in cells.shape)
    if left != right or (
        hints.two_mode and not is_undirected_graph(cells.row, cells.col, len(left))
    ):
        return contents_of_rectangle(left, right, cells.row, cells.col, cells.data, hints)
    return contents_of_matrix(left, cells.row, cells.col, cells.data, hints)


def _filled(
    shape: tuple[int, int],
    rows: Array,
    columns: Array,
    values: Array,
    is_square: bool,
    hints: Hints,
) -> tuple[Array, Array, Array, list[str]]:
    """The entries that are ties or were not observed, and notes."""
    rows, columns = rows.astype(np.intp), columns.astype(np.intp)
    if np.isinf(values).any():
        raise ReadError("an entry of the matrix is not a finite number.")
    is_empty = is_pivoted(shape, rows, columns, values, is_square)
    kept = (values != 0) & ~(np.isnan(values) & is_empty)
    values = np.where(np.isin(values, hints.missing or ()), np.nan, values)
    if hints.missing != () and (fault := why_coded(shape, rows, columns, values, is_square)):
        raise ReadError(fault)
    kept &= ~(np.isnan(values) & is_square & (rows == columns))
    return rows[kept], columns[kept], values[kept], [missing_as_empty()] if is_empty else []


def contents_of_links(nodes: Sequence[Hashable], links: Sequence[Link]) -> FileContents:
    sources, targets, values, lines = np.array(links).reshape(-1, 4).T
    ends = sources.astype(np.intp), targets.astype(np.intp)
    contents = FileContents(nodes, *ends, None, lines=lines.astype(np.intp))
    return replace(with_values(contents, values), is_matrix=False)


def with_values(contents: FileContents, values: Array) -> FileContents:
    ties = values if np.isnan(values).any() else None
    data = weight_column(np.where(np.isnan(values), 1, values))
    return replace(contents, edge_data=data, ties=ties, is_matrix=True)


def weight_column(values: Array) -> dict[str, Array]:
    """Matrix entries as the attribute "weight", in whole numbers if they all are."""
    whole = (np.abs(values) < 2**53).all() and (values == np.floor(values)).all()
    return {"weight": values.astype(np.int64) if whole else values}
