"""A batch of graphs, held as one block-diagonal matrix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import gammaln, xlogy

Array = NDArray[Any]


def row_of_entries(matrix: sparse.csr_array) -> Array:
    """Return the row of each stored entry."""
    rows = np.arange(matrix.shape[0], dtype=matrix.indices.dtype)
    return np.repeat(rows, np.diff(matrix.indptr))


def with_entries(matrix: sparse.csr_array, entries: Array) -> sparse.csr_array:
    """Return a matrix that shares the pattern of `matrix` and holds `entries`."""
    return sparse.csr_array((entries, matrix.indices, matrix.indptr), shape=matrix.shape)


@dataclass(frozen=True)
class GraphBatch:
    """Loopless multigraphs, each padded with absent nodes to the same size.

    The observed graph is a batch of one; small replicates of it are fitted many
    at a time. An undirected graph has one *side* and a directed one has two:
    out, then in.
    """

    adjacency: sparse.csr_array  # (graphs * nodes, graphs * nodes) edge counts
    present: Array  # (graphs, nodes)
    directed: bool

    @classmethod
    def of(cls, matrices: Sequence[sparse.csr_array], directed: bool) -> GraphBatch:
        """Stack adjacency matrices in canonical format."""
        sizes = np.array([matrix.shape[0] for matrix in matrices])
        n = sizes.max()
        present = np.arange(n) < sizes[:, None]
        if len(matrices) == 1:
            return cls(matrices[0], present, directed)
        row_lengths = np.zeros(present.shape, dtype=np.int64)
        row_lengths[present] = np.concatenate([np.diff(m.indptr) for m in matrices])
        counts = np.concatenate([matrix.data for matrix in matrices])
        columns = np.concatenate([m.indices + i * n for i, m in enumerate(matrices)])
        offsets = np.r_[0, row_lengths.cumsum()]
        stacked = sparse.csr_array((counts, columns, offsets), shape=(present.size,) * 2)
        return cls(stacked, present, directed)

    def __len__(self) -> int:
        return len(self.present)

    def __getitem__(self, index: int) -> GraphBatch:
        if len(self) == 1:
            return self
        nodes = slice(index * self.n, (index + 1) * self.n)
        return GraphBatch(self.adjacency[nodes, nodes], self.present[index, None], self.directed)

    @property
    def n(self) -> int:
        """Nodes in each graph, absent ones included."""
        return int(self.present.shape[1])

    @property
    def pair_share(self) -> float:
        """Weight of an ordered pair of nodes or blocks in a sum over pairs."""
        return 1.0 if self.directed else 0.5

    @cached_property
    def rows(self) -> Array:
        """The source of each entry of `adjacency`."""
        return row_of_entries(self.adjacency)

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
    def log_factorials(self) -> Array:
        """Σ log a! over the pairs of each graph."""
        repeated = np.flatnonzero(self.adjacency.data > 1)
        terms = gammaln(self.adjacency.data[repeated] + 1.0)
        return self.pair_share * np.bincount(self.rows[repeated] // self.n, terms, len(self))

    def theta(self, degree_corrected: bool) -> Array:
        """θ as the engine scales it, the degree or 1, shaped (graphs, sides, nodes)."""
        if degree_corrected:
            return self.degrees
        return np.broadcast_to(self.present[:, None].astype(float), self.degrees.shape)

    def log_constant(self, degree_corrected: bool) -> Array:
        """The terms of each graph's log-likelihood that no block affects."""
        if degree_corrected:
            return xlogy(self.degrees, self.degrees).sum(axis=(1, 2)) - self.log_factorials
        return -self.log_factorials

    def mean_omega(self, degree_corrected: bool) -> Array:
        """ω of the model with one block, for each graph."""
        stubs = self.degrees[:, 0].sum(axis=1)
        return stubs / (stubs if degree_corrected else self.present.sum(axis=1)) ** 2

    def one_block_log_likelihood(self, degree_corrected: bool) -> Array:
        """The exact maximised log-likelihood of each graph at k = 1."""
        edges = self.pair_share * self.degrees[:, 0].sum(axis=1)
        log_omega = np.log(self.mean_omega(degree_corrected))
        return edges * (log_omega - 1) + self.log_constant(degree_corrected)

    def block_totals(self, values: Array, labels: Array, k: int) -> Array:
        """Sum `values` (graphs, nodes) over each block, giving (graphs, k)."""
        blocks = labels + k * np.arange(len(self))[:, None]
        return np.bincount(blocks.ravel(), values.ravel(), len(self) * k).reshape(-1, k)

    def block_kappa(self, labels: Array, k: int, degree_corrected: bool) -> Array:
        """κ_r, the sum of θ over each block, shaped (graphs, sides, k)."""
        sides = self.theta(degree_corrected).swapaxes(0, 1)
        return np.stack([self.block_totals(side, labels, k) for side in sides], axis=1)

    def block_edges(self, labels: Array, k: int) -> Array:
        """m_rs for hard labels (graphs, nodes), shaped (graphs, k, k)."""
        row_cells = (labels + k * np.arange(len(self))[:, None]).ravel() * k
        cells = np.repeat(row_cells, np.diff(self.adjacency.indptr))
        cells += labels.astype(np.min_scalar_type(k)).ravel()[self.adjacency.indices]
        return np.bincount(cells, self.adjacency.data, len(self) * k * k).reshape(-1, k, k)
