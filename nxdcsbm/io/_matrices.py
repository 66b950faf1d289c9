"""From a matrix's entries to edge rows."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from .._wording import Spelling
from ..adapters._input_graph import (
    NEARLY_SYMMETRIC,
    TRIANGULAR,
    is_symmetric,
    is_triangular,
)
from ..adapters._two_mode import is_undirected_graph, two_mode_nodes
from ..adapters._unobserved import is_pivoted, is_symmetric_where_seen, missing_as_empty
from ..graphs._arrays import Array
from ..graphs._unobserved import Unobserved
from ._contents import FileContents
from ._errors import Hints, ReadError


def contents_of_matrix(
    nodes: Sequence[Hashable], rows: Array, columns: Array, values: Array, hints: Hints
) -> FileContents:
    """List a square matrix's entries, which is directed unless it is symmetric.

    NaN marks a cell that was not observed.
    """
    n = len(nodes)
    rows, columns, values, notes = _filled((n, n), rows, columns, values, True)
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
    left: Sequence[Hashable], right: Sequence[Hashable], rows: Array, columns: Array, values: Array
) -> FileContents:
    """List the entries of a two-mode matrix, with rows `left` and columns `right`."""
    shape = len(left), len(right)
    rows, columns, values, notes = _filled(shape, rows, columns, values, False)
    contents = FileContents(two_mode_nodes(left, right), rows, columns + len(left), False)
    contents.notes, contents.modes = [two_mode_note(*shape), *notes], np.repeat([0, 1], shape)
    return with_values(contents, values)


def contents_of_numbered(
    shape: tuple[int, int], rows: Array, columns: Array, values: Array, first: int, hints: Hints
) -> FileContents:
    """List a matrix without labels, whose rows and columns are numbered from `first`."""
    left, right = (range(first, first + size) for size in shape)
    if left != right or (hints.two_mode and not is_undirected_graph(rows, columns, shape[0])):
        return contents_of_rectangle(left, right, rows, columns, values)
    return contents_of_matrix(left, rows, columns, values, hints)


def two_mode_note(n_rows: int, n_columns: int) -> str:
    return f"The network was read as two-mode: {n_rows:,} rows are joined to {n_columns:,} columns."


def _filled(
    shape: tuple[int, int], rows: Array, columns: Array, values: Array, is_square: bool
) -> tuple[Array, Array, Array, list[str]]:
    """The entries that are ties or were not observed, and notes."""
    is_empty = is_pivoted(shape, rows, columns, values, is_square)
    kept = (values != 0) & ~(np.isnan(values) & (is_empty | (is_square & (rows == columns))))
    ends = rows[kept].astype(np.intp), columns[kept].astype(np.intp)
    return *ends, values[kept], [missing_as_empty()] if is_empty else []


def with_values(contents: FileContents, values: Array) -> FileContents:
    ties = values if np.isnan(values).any() else None
    data = weight_column(np.where(np.isnan(values), 1, values))
    return replace(contents, edge_data=data, ties=ties, is_matrix=True)


def weight_column(values: Array) -> dict[str, Array]:
    """Matrix entries as the attribute "weight", in whole numbers if they all are."""
    whole = (np.abs(values) < 2**53).all() and (values == np.floor(values)).all()
    return {"weight": values.astype(np.int64) if whole else values}
