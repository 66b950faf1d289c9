"""A batch of graphs, held as one block-diagonal matrix for each layer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ._unobserved import Unobserved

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
class Sides:
    """Where each layer is on an axis of *sides*.

    A side is one way to look at a layer from a node. An undirected layer has one, and a
    directed one has two: out, then in.
    """

    directed: Array  # (layers,)

    def __len__(self) -> int:
        return len(self.layer)

    @cached_property
    def layer(self) -> Array:
        """The layer of each side."""
        return np.repeat(np.arange(len(self.directed)), 1 + self.directed)

    @cached_property
    def into(self) -> Array:
        """The side of each layer's incoming edges."""
        return (1 + self.directed).cumsum() - 1

    @cached_property
    def out(self) -> Array:
        """The side of each layer's outgoing edges."""
        return self.into - self.directed

    @cached_property
    def opposite(self) -> Array:
        """The side on which the other end has each side's edges."""
        return (self.out + self.into)[self.layer] - np.arange(len(self))

    @cached_property
    def pair_share(self) -> Array:
        """For each layer, the weight of an ordered pair of nodes or blocks in a sum over pairs."""
        return (1 + self.directed) / 2

    @cached_property
    def of_directed(self) -> Array:
        """The numbers of the directed layers."""
        return np.flatnonzero(self.directed)

    def of_rates(self, omega: Array) -> Array:
        """Turn (runs, layers, k, k) into (runs, sides, k, k), with a node's own block first."""
        if not len(self.of_directed):
            return omega
        by_side = omega.take(self.layer, axis=1)
        by_side[:, self.into[self.of_directed]] = omega[:, self.of_directed].swapaxes(2, 3)
        return by_side


class Graphs:
    """Loopless graphs with counts on their edges, padded with absent nodes to one size.

    The observed graph is a batch of one; small replicates of it are fitted many at a
    time. Each graph has one or more layers. A two-mode graph is undirected, and each of its
    edges joins mode 0 to mode 1.
    """

    present: Array  # (graphs, nodes)
    modes: Array | None  # (graphs, nodes)

    @property
    def layers(self) -> tuple[GraphBatch, ...]:
        raise NotImplementedError

    def with_layers(self, layers: Iterable[GraphBatch]) -> Self:
        """The same nodes with other layers. If none is new, it is the same object."""
        raise NotImplementedError

    def take(self, chosen: Sequence[int] | Array) -> Self:
        """Return the graphs numbered `chosen`, which may repeat."""
        raise NotImplementedError

    @cached_property
    def symmetric(self) -> sparse.csr_array:
        """The adjacency matrix with direction and layers ignored."""
        raise NotImplementedError

    @cached_property
    def degrees(self) -> Array:
        """Degrees, shaped (graphs, sides, nodes)."""
        raise NotImplementedError

    def edges_by_layer(self, labels: Array, k: int) -> Array:
        """m_rs for hard labels (graphs, nodes), shaped (graphs, layers, k, k)."""
        raise NotImplementedError

    def __len__(self) -> int:
        return len(self.present)

    @property
    def n(self) -> int:
        """Nodes in each graph, absent ones included."""
        return int(self.present.shape[1])

    @cached_property
    def sides(self) -> Sides:
        return Sides(np.array([layer.directed for layer in self.layers]))

    def anchored(self, labels: Array | None) -> Self:
        return self.with_layers(
            replace(x, anchor=labels) if x.needs_anchor else x for x in self.layers
        )

    @property
    def has_unobserved(self) -> bool:
        return any(layer.unobserved for layer in self.layers)

    @cached_property
    def n_entries(self) -> int:
        """The stored entries of all layers of all graphs."""
        return sum(int(layer.adjacency.nnz) for layer in self.layers)

    @cached_property
    def members(self) -> Array:
        """Whether each node is present and of each mode, shaped (graphs, modes, nodes)."""
        if self.modes is None:
            return self.present[:, None]
        return self.present[:, None] & (self.modes[:, None] == np.arange(2)[:, None])


@dataclass(frozen=True)
class GraphBatch(Graphs):
    """Graphs of one layer."""

    adjacency: sparse.csr_array  # (graphs * nodes, graphs * nodes), in canonical format
    present: Array
    directed: bool
    modes: Array | None = None
    # The paper takes a node's pair with itself as seen to be empty. Among dense and even
    # weights that gap would outweigh the blocks, so there the pair is left out.
    sees_self_pairs: bool = True
    # How often a tie recurs in the other layers beyond chance, plus 1. Counts were divided by it.
    recurrence: float = 1.0
    binary: bool = False  # whether a pair is joined or not, and has no Poisson count
    choice: int | None = None  # binary layers with the same number exclude each other
    lognormal: bool = (
        False  # whether the entries are weights of single ties, with a law of their own
    )
    by_rank: bool = False  # whether that law takes their normal scores for their logarithms
    # The labels (graphs, nodes) at which that law's spreads, or θ among hidden pairs, are fitted.
    anchor: Array | None = None
    unobserved: Unobserved | None = None

    @classmethod
    def of(
        cls,
        matrix: sparse.csr_array,
        directed: bool,
        modes: Array | None = None,
        unobserved: Unobserved | None = None,
    ) -> GraphBatch:
        """Return the batch of one graph."""
        present, modes = np.ones((1, matrix.shape[0]), bool), None if modes is None else modes[None]
        return cls(matrix, present, directed, modes, unobserved=unobserved)

    @property
    def layers(self) -> tuple[GraphBatch, ...]:
        return (self,)

    def with_layers(self, layers: Iterable[GraphBatch]) -> GraphBatch:
        (only,) = layers
        return only

    def take(self, chosen: Sequence[int] | Array) -> GraphBatch:
        chosen = np.asarray(chosen)
        if np.array_equal(chosen, np.arange(len(self))):
            return self
        rows = (self.n * chosen[:, None] + np.arange(self.n)).ravel()
        matrix = rows_for_runs(self.adjacency, rows, chosen, self.n)
        modes = None if self.modes is None else self.modes[chosen]
        anchor = None if self.anchor is None else self.anchor[chosen]
        present = self.present[chosen]
        return replace(self, adjacency=matrix, present=present, modes=modes, anchor=anchor)

    @property
    def is_poisson(self) -> bool:
        return not (self.binary or self.lognormal)

    @cached_property
    def fitted_terms(self) -> dict[Any, Any]:
        """What has been fitted to this layer, for the next model that needs it."""
        return {}

    @cached_property
    def has_hidden(self) -> bool:
        return self.unobserved is not None and self.unobserved.has_hidden

    @property
    def needs_anchor(self) -> bool:
        return self.lognormal or self.has_hidden

    @cached_property
    def seen(self) -> Array:
        """1 where the layer has a node and some of its pairs, shaped (graphs, sides, nodes)."""
        lines = np.zeros((2, 1), dtype=bool)
        if self.unobserved:
            lines = np.array([self.unobserved.rows, self.unobserved.columns])
        return (self.present[:, None] & ~lines[: 1 + self.directed]) * 1.0

    def is_observed(self, u: Array, v: Array) -> Array:
        """Whether each pair was observed. Nodes may be numbered across the batch."""
        if not self.unobserved:
            return np.ones(np.broadcast(u, v).shape, dtype=bool)
        return ~self.unobserved.contains(u % self.n, v % self.n)

    @property
    def pair_share(self) -> float:
        """Weight of an ordered pair of nodes or blocks in a sum over pairs."""
        return 1.0 if self.directed else 0.5

    @cached_property
    def symmetric(self) -> sparse.csr_array:
        return self.adjacency + self.adjacency.T.tocsr() if self.directed else self.adjacency

    @cached_property
    def degrees(self) -> Array:
        sums = [self.adjacency.sum(axis=axis) for axis in (1, 0)[: 1 + self.directed]]
        by_side = [np.asarray(total, dtype=float).reshape(self.present.shape) for total in sums]
        return np.stack(by_side, axis=1)

    def divided(self, recurrence: float) -> GraphBatch:
        if recurrence == 1:
            return self
        matrix = with_entries(self.adjacency, self.adjacency.data / recurrence)
        return replace(self, adjacency=matrix, recurrence=recurrence)

    @cached_property
    def undivided(self) -> GraphBatch:
        """The layer as it is on its own, where no tie recurs."""
        if self.recurrence == 1:
            return self
        counts = self.adjacency.data * self.recurrence
        is_whole = np.allclose(counts, whole := counts.round().astype(np.int64), rtol=1e-12, atol=0)
        matrix = with_entries(self.adjacency, whole if is_whole else counts)
        return replace(self, adjacency=matrix, recurrence=1.0)

    @cached_property
    def mostly_single(self) -> bool:
        """Whether nearly all pairs that are joined have one edge."""
        repeats = self.adjacency.data != 1 / self.recurrence
        return self.lognormal or bool(repeats.sum() < _FEW_REPEATS * self.adjacency.nnz)

    @cached_property
    def has_heavy_counts(self) -> bool:
        """Whether a typical edge shares its pair with others."""
        counts = self.adjacency.data
        return not self.mostly_single and bool(counts @ np.log(counts) > 0.5 * counts.sum())

    @cached_property
    def has_light_majority(self) -> bool:
        """Whether most joined pairs have one edge, so that any heavy pairs are those of hubs."""
        return bool((self.adjacency.data == 1 / self.recurrence).mean() > _LIGHT_MAJORITY)

    @property
    def is_mostly_heavy(self) -> bool:
        """Whether heavy counts are all over the graph, and not only at its hubs."""
        return self.has_heavy_counts and not self.has_light_majority

    @cached_property
    def has_heavy_hubs(self) -> bool:
        """Whether edges repeat, and a node has so many that one should be to itself."""
        if self.mostly_single:
            return False
        own = self.degrees[:, 0] * self.degrees[:, int(self.directed)]
        return bool(own.max() > self.degrees[:, 0].sum() / len(self))

    def block_edges(self, labels: Array, k: int) -> Array:
        """m_rs for hard labels (graphs, nodes), shaped (graphs, k, k)."""
        row_cells = (labels + k * np.arange(len(self))[:, None]).ravel() * k
        cells = np.repeat(row_cells, np.diff(self.adjacency.indptr))
        cells += labels.astype(np.min_scalar_type(k)).ravel()[self.adjacency.indices]
        return np.bincount(cells, self.adjacency.data, len(self) * k * k).reshape(-1, k, k)

    def edges_by_layer(self, labels: Array, k: int) -> Array:
        return self.block_edges(labels, k)[:, None]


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
