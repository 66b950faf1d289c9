"""Small operations on sparse matrices and on labels, which all of the engine uses."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

Array = NDArray[Any]

_CHUNK = 2_000_000  # entries that a product may hold at once
_TINY = 1e-300


def x_log_y(x: Array, y: Array) -> Array:
    """x log y, and 0 where x is 0. scipy's `xlogy` is several times slower."""
    logs = np.asarray(np.maximum(y, _TINY))
    return x * np.log(logs, out=logs)


def flat_index(rows: ArrayLike, columns: ArrayLike, width: int) -> Array:
    """`rows * width + columns` in 64 bits. Under numpy 1, a 64-bit `width` would not widen it."""
    return np.multiply(rows, width, dtype=np.int64) + columns


def row_of_entries(matrix: sparse.csr_array) -> Array:
    """Return the row of each stored entry."""
    rows = np.arange(matrix.shape[0], dtype=matrix.indices.dtype)
    return np.repeat(rows, np.diff(matrix.indptr))


def with_entries(matrix: sparse.csr_array, entries: Array) -> sparse.csr_array:
    """Return a matrix that shares the pattern of `matrix` and holds `entries`."""
    return sparse.csr_array((entries, matrix.indices, matrix.indptr), shape=matrix.shape)


def as_ones(matrix: sparse.csr_array) -> sparse.csr_array:
    """Return the matrix with 1 for each stored entry."""
    return with_entries(matrix, np.ones(matrix.nnz))


def only_entries(matrix: sparse.csr_array, kept: Array) -> sparse.csr_array:
    """Return the matrix of the stored entries that the mask `kept` marks."""
    places = np.flatnonzero(kept)
    offsets = np.searchsorted(places, matrix.indptr).astype(matrix.indptr.dtype)
    return sparse.csr_array((matrix.data[places], matrix.indices[places], offsets), matrix.shape)


def chunks(work: Array) -> Iterator[slice]:
    """Cut a sequence into stretches of about `_CHUNK` work."""
    ends = np.flatnonzero(np.diff(work.cumsum() // _CHUNK)) + 1
    for start, stop in zip([0, *ends.tolist()], [*ends.tolist(), len(work)], strict=True):
        if stop > start:
            yield slice(start, stop)


def block_totals(values: Array, labels: Array, k: int) -> Array:
    """Sum `values` (graphs, nodes) over each block, giving (graphs, k)."""
    blocks = labels + k * np.arange(len(labels))[:, None]
    return np.bincount(blocks.ravel(), values.ravel(), len(labels) * k).reshape(-1, k)


def totals_by_row(values: Array, labels: Array, k: int) -> Array:
    """Sum `values` (graphs, rows, nodes) over each block, giving (graphs, rows, k)."""
    if values.shape[1] > k:
        return values @ np.eye(k).take(labels, axis=0)
    return np.stack([block_totals(row, labels, k) for row in values.swapaxes(0, 1)], axis=1)


def rows_for_runs(matrix: sparse.csr_array, rows: Array, owner: Array, n: int) -> sparse.csr_array:
    """Take equally many `rows` for each run from a block-diagonal matrix of graphs of size n.

    The columns move from those of each run's graph, `owner`, to those of the run.
    """
    starts = matrix.indptr[rows]
    lengths = matrix.indptr[rows + 1] - starts
    offsets = np.concatenate([[0], lengths.cumsum()])
    entries = np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths)
    per_run = lengths.reshape(len(owner), -1).sum(axis=1)
    columns = matrix.indices[entries] + np.repeat(n * (np.arange(len(owner)) - owner), per_run)
    return sparse.csr_array((matrix.data[entries], columns, offsets), (len(rows), n * len(owner)))


def overlaid(matrices: Sequence[sparse.csr_array]) -> sparse.csr_array:
    """One matrix with the entries of all, in order. Those that repeat a place stay apart."""
    if len(matrices) == 1:
        return matrices[0]
    parts = [(each.data, row_of_entries(each), each.indices) for each in matrices]
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    size = matrices[0].shape[0]
    order = np.argsort(flat_index(rows, columns, size), kind="stable")
    offsets = np.r_[0, np.bincount(rows, minlength=size).cumsum()].astype(columns.dtype)
    return sparse.csr_array((values[order], columns[order], offsets), shape=(size, size))


def cell_of_entries(matrix: sparse.csr_array, labels: Array, k: int) -> Array:
    """The place of each stored entry in a table (graphs, k, k), for labels (graphs, nodes)."""
    row_cells = (labels + k * np.arange(len(labels))[:, None]).ravel() * k
    cells = np.repeat(row_cells, np.diff(matrix.indptr))
    cells += labels.astype(np.min_scalar_type(k)).ravel()[matrix.indices]
    return cells


def along_diagonal(matrices: Sequence[sparse.csr_array]) -> sparse.csr_array:
    """scipy's `block_diag`, without its conversions."""
    starts = np.cumsum([[0, 0], *([x.shape[0], x.nnz] for x in matrices)], axis=0)
    starts = starts.astype(np.int32) if starts.max() < 2**31 else starts
    columns = [x.indices + starts[[i], 0] for i, x in enumerate(matrices)]
    offsets = [x.indptr[1:] + starts[[i], 1] for i, x in enumerate(matrices)]
    parts = [x.data for x in matrices], columns, [starts[0, :1], *offsets]
    return sparse.csr_array(tuple(map(np.concatenate, parts)), shape=(starts[-1, 0],) * 2)


def distinct_columns(table: Array) -> tuple[Array, Array]:
    """The place of each distinct column, in their order, and which of them each column is."""
    order = np.lexsort(table[::-1])
    is_new = np.r_[True, np.diff(table[:, order]).any(axis=0)]
    index = np.empty(len(order), dtype=np.intp)
    index[order] = is_new.cumsum() - 1
    return order[is_new], index


def count_distinct_rows(table: Array) -> int:
    """Of whole numbers. They are hashed to 64 bits, as sorting whole rows is far slower."""
    keys = np.zeros(len(table), dtype=np.uint64)
    for column in table.T:
        keys *= np.uint64(0x9E3779B97F4A7C15)
        keys += column.astype(np.uint64)
    return int(np.count_nonzero(np.diff(np.sort(keys)))) + bool(len(keys))


def by_block(values: Array, labels: Array, k: int) -> Array:
    """Sum `values` (..., graphs, nodes) over each block, giving (..., graphs, k)."""
    blocks, size = (labels + k * np.arange(len(labels))[:, None]).ravel(), len(labels) * k
    totals = [np.bincount(blocks, each, size) for each in values.reshape(-1, len(blocks))]
    return np.array(totals).reshape(*values.shape[:-1], k)


def membership(labels: Array, k: int) -> sparse.csr_array:
    """Each node against each block of labels (graphs, nodes). All are numbered across the batch."""
    blocks = (labels + k * np.arange(len(labels))[:, None]).astype(np.int32).ravel()
    parts = np.ones(len(blocks)), blocks, np.arange(len(blocks) + 1, dtype=np.int32)
    return sparse.csr_array(parts, shape=(len(blocks), k * len(labels)))


def multiplied(
    matrices: Sequence[sparse.csr_array], product: Callable[[Any], sparse.csr_array]
) -> list[sparse.csr_array]:
    """The `product` of each of some matrices that have one pattern, again with one pattern."""
    if len(matrices) == 1:
        return [product(matrices[0])]
    # scipy drops a sum that is 0, so an imaginary part keeps each entry.
    products = (product(with_entries(each, each.data + 1j)) for each in matrices)
    return [with_entries(each, each.data.real.copy()) for each in products]
