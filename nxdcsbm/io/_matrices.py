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
        raise ReadError(
            f"the {TRIANGULAR} Pass {option('--undirected or --directed', 'directed=')}."
        )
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
    row_names: Sequence[Hashable],
    column_names: Sequence[Hashable],
    rows: Array,
    columns: Array,
    values: Array,
) -> FileContents:
    """List a two-mode matrix's entries."""
    notes = [two_mode_note(len(row_names), len(column_names)), *_unobserved(np.isnan(values).sum())]
    rows, columns, values = _filled(rows, columns, values)
    nodes, modes = (
        two_mode_nodes(row_names, column_names),
        np.repeat([0, 1], [len(row_names), len(column_names)]),
    )
    data = weight_column(values)
    return FileContents(
        nodes, rows, columns + len(row_names), False, data, notes=notes, modes=modes, is_matrix=True
    )


def contents_of_numbered(
    shape: tuple[int, int], rows: Array, columns: Array, values: Array, first: int, hints: Hints
) -> FileContents:
    """List a matrix without labels, whose rows and columns are numbered from `first`."""
    row_names, column_names = (range(first, first + size) for size in shape)
    if shape[0] != shape[1] or (
        hints.two_mode and not is_undirected_graph(rows, columns, shape[0])
    ):
        return contents_of_rectangle(row_names, column_names, rows, columns, values)
    return contents_of_matrix(row_names, rows, columns, values, hints)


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
