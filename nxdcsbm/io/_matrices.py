"""From a matrix's entries to edge rows."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
from scipy import sparse

from ..adapters._input_graph import (
    NEARLY_SYMMETRIC,
    TRIANGULAR,
    asymmetry,
    is_symmetric,
    is_triangular,
)
from ..adapters._two_mode import is_undirected_graph, two_mode_nodes
from ..likelihood._batch import Array
from ._contents import FileContents
from ._errors import Hints, ReadError, option


def contents_of_matrix(
    nodes: Sequence[Hashable], rows: Array, columns: Array, values: Array, hints: Hints
) -> FileContents:
    """List a square matrix's entries, which is directed unless it is symmetric.

    NaN marks a cell that was not observed.
    """
    n, (gap_rows, gap_columns) = len(nodes), (rows[np.isnan(values)], columns[np.isnan(values)])
    notes = _unobserved((gap_rows != gap_columns).sum())
    rows, columns, values = _filled(rows, columns, values)
    matrix = sparse.csr_array((values, (rows, columns)), shape=(n, n))
    # A cell whose mirror image was not observed is no sign of direction.
    odd_rows, odd_columns = asymmetry(matrix).nonzero()
    gaps = np.r_[gap_rows * np.int64(n) + gap_columns, gap_columns * np.int64(n) + gap_rows]
    symmetric = bool(np.isin(odd_rows * np.int64(n) + odd_columns, gaps).all())
    if not symmetric and hints.directed is None and is_triangular(rows, columns):
        cure = option("--undirected or --directed", "directed=")
        raise ReadError(f"the {TRIANGULAR} Pass {cure}.")
    two_way = np.full(len(rows), symmetric)
    if symmetric:
        notes += [NEARLY_SYMMETRIC] * (not len(gaps) and not is_symmetric(matrix))
        two_way = ~np.isin(rows * np.int64(n) + columns, gaps)
        once = (rows <= columns) | ~two_way
        rows, columns, values, two_way = rows[once], columns[once], values[once], two_way[once]
    data = weight_column(values)
    return FileContents(
        nodes, rows, columns, not symmetric, data, two_way=two_way, notes=notes, is_matrix=True
    )


def contents_of_rectangle(
    left: Sequence[Hashable], right: Sequence[Hashable], rows: Array, columns: Array, values: Array
) -> FileContents:
    """List the entries of a two-mode matrix, with rows `left` and columns `right`."""
    notes = [two_mode_note(len(left), len(right)), *_unobserved(np.isnan(values).sum())]
    rows, columns, values = _filled(rows, columns + len(left), values)
    nodes, data = two_mode_nodes(left, right), weight_column(values)
    modes = np.repeat([0, 1], [len(left), len(right)])
    return FileContents(nodes, rows, columns, False, data, notes=notes, modes=modes, is_matrix=True)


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


def _filled(rows: Array, columns: Array, values: Array) -> tuple[Array, Array, Array]:
    kept = (values != 0) & ~np.isnan(values)
    return rows[kept].astype(np.intp), columns[kept].astype(np.intp), values[kept]


def _unobserved(count: int) -> list[str]:
    return [f"Cells that were not observed, taken as no edge: {count:,}."] if count else []


def weight_column(values: Array) -> dict[str, Array]:
    """Matrix entries as the attribute "weight", in whole numbers if they all are."""
    whole = (np.abs(values) < 2**53).all() and (values == np.floor(values)).all()
    return {"weight": values.astype(np.int64) if whole else values}
