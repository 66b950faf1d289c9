"""A batch of graphs, held as one block-diagonal matrix."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[Any]

_CHUNK = 2_000_000  # entries that a product may hold at once
_LIGHT_MAJORITY = 0.7  # of the joined pairs; weights that are far from Poisson leave fewer single
_FEW_REPEATS = 0.03  # share of the joined pairs; chance gives a sparse multigraph fewer


def row_of_entries(matrix: sparse.csr_array) -> Array:
    """Return the row of each stored entry."""
    rows = np.arange(matrix.shape[0], dtype=matrix.indices.dtype)
    return np.repeat(rows, np.diff(matrix.indptr))


def with_entries(matrix: sparse.csr_array, entries: Array) -> sparse.csr_array:
    """Return a matrix that shares the pattern of `matrix` and holds `entries`."""
    return sparse.csr_array((entries, matrix.indices, matrix.indptr), shape=matrix.shape)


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


@dataclass(frozen=True)
class GraphBatch:
    """Loopless graphs with counts on their edges, padded with absent nodes to one size.

    The observed graph is a batch of one; small replicates of it are fitted many at a
    time. An undirected graph has one *side* and a directed one has two: out, then in.
    A two-mode graph is undirected, and each of its edges joins mode 0 to mode 1.
    """

    adjacency: sparse.csr_array  # (graphs * nodes, graphs * nodes), in canonical format
    present: Array  # (graphs, nodes)
    directed: bool
    modes: Array | None = None  # (graphs, nodes)
    # The paper takes a node's pair with itself as seen to be empty. Among dense and even
    # weights that gap would outweigh the blocks, so there the pair is left out.
    sees_self_pairs: bool = True

    @classmethod
    def of(cls, matrix: sparse.csr_array, directed: bool, modes: Array | None = None) -> GraphBatch:
        """Return the batch of one graph."""
        present = np.ones((1, matrix.shape[0]), dtype=bool)
        return cls(matrix, present, directed, None if modes is None else modes[None])

    def __len__(self) -> int:
        return len(self.present)

    def take(self, chosen: Sequence[int] | Array) -> GraphBatch:
        """Return the graphs numbered `chosen`, which may repeat."""
        chosen = np.asarray(chosen)
        if np.array_equal(chosen, np.arange(len(self))):
            return self
        rows = (self.n * chosen[:, None] + np.arange(self.n)).ravel()
        matrix = rows_for_runs(self.adjacency, rows, chosen, self.n)
        modes = None if self.modes is None else self.modes[chosen]
        return replace(self, adjacency=matrix, present=self.present[chosen], modes=modes)

    @property
    def n(self) -> int:
        """Nodes in each graph, absent ones included."""
        return int(self.present.shape[1])

    @property
    def pair_share(self) -> float:
        """Weight of an ordered pair of nodes or blocks in a sum over pairs."""
        return 1.0 if self.directed else 0.5

    @cached_property
    def symmetric(self) -> sparse.csr_array:
        """The adjacency matrix with direction ignored."""
        return self.adjacency + self.adjacency.T.tocsr() if self.directed else self.adjacency

    @cached_property
    def degrees(self) -> Array:
        """Degrees, shaped (graphs, sides, nodes)."""
        sums = [self.adjacency.sum(axis=axis) for axis in (1, 0)[: 1 + self.directed]]
        by_side = [np.asarray(total, dtype=float).reshape(self.present.shape) for total in sums]
        return np.stack(by_side, axis=1)

    @cached_property
    def members(self) -> Array:
        """Whether each node is present and of each mode, shaped (graphs, modes, nodes)."""
        if self.modes is None:
            return self.present[:, None]
        return self.present[:, None] & (self.modes[:, None] == np.arange(2)[:, None])

    @cached_property
    def mostly_single(self) -> bool:
        """Whether nearly all pairs that are joined have one edge."""
        return bool((self.adjacency.data != 1).sum() < _FEW_REPEATS * self.adjacency.nnz)

    @cached_property
    def has_heavy_counts(self) -> bool:
        """Whether a typical edge shares its pair with others."""
        counts = self.adjacency.data
        return not self.mostly_single and bool(counts @ np.log(counts) > 0.5 * counts.sum())

    @cached_property
    def has_light_majority(self) -> bool:
        """Whether most joined pairs have one edge, so that any heavy pairs are those of hubs."""
        return bool((self.adjacency.data == 1).mean() > _LIGHT_MAJORITY)

    @property
    def is_mostly_heavy(self) -> bool:
        """Whether heavy counts are all over the graph, and not only at its hubs."""
        return self.has_heavy_counts and not self.has_light_majority

    @cached_property
    def has_heavy_hubs(self) -> bool:
        """Whether edges repeat, and a node has so many that one should be to itself."""
        own = self.degrees[:, 0] * self.degrees[:, -1]
        return not self.mostly_single and bool(own.max() > self.degrees[:, 0].sum() / len(self))

    def block_edges(self, labels: Array, k: int) -> Array:
        """m_rs for hard labels (graphs, nodes), shaped (graphs, k, k)."""
        row_cells = (labels + k * np.arange(len(self))[:, None]).ravel() * k
        cells = np.repeat(row_cells, np.diff(self.adjacency.indptr))
        cells += labels.astype(np.min_scalar_type(k)).ravel()[self.adjacency.indices]
        return np.bincount(cells, self.adjacency.data, len(self) * k * k).reshape(-1, k, k)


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
