"""A batch of graphs, held as one block-diagonal matrix for each layer."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
from scipy import sparse

from ._arrays import Array, cell_of_entries, rows_for_runs, with_entries
from ._pair_covariates import PairCovariates
from ._unobserved import Unobserved

_LIGHT_MAJORITY = 0.7  # of the joined pairs; weights that are far from Poisson leave fewer single
_FEW_REPEATS = 0.03  # share of the joined pairs; chance gives a sparse multigraph fewer


class Law(Protocol):
    """The class of a term, which is all that a layer knows of the laws that it follows."""

    saturates: bool  # whether a pair has one tie or none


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

    @property
    def has_pair_covariates(self) -> bool:
        """Only a graph of one layer can have them."""
        return self.layers[0].pair_covariates is not None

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
    laws: tuple[Law, ...] = ()  # of its ties, then of any weights; none means Poisson counts
    weights: Array | None = None  # of each entry, which is then a single tie
    choice: int | None = None  # layers with the same number exclude each other
    # The labels (graphs, nodes) at which to fit the spread of weights, β, and θ among hidden pairs.
    anchor: Array | None = None
    unobserved: Unobserved | None = None
    pair_covariates: PairCovariates | None = None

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
        """Only a single graph can have weights, so a batch with them holds copies of one."""
        chosen = np.asarray(chosen)
        if np.array_equal(chosen, np.arange(len(self))):
            return self
        rows = (self.n * chosen[:, None] + np.arange(self.n)).ravel()
        matrix = rows_for_runs(self.adjacency, rows, chosen, self.n)
        modes = None if self.modes is None else self.modes[chosen]
        anchor = None if self.anchor is None else self.anchor[chosen]
        present = self.present[chosen]
        return replace(self, adjacency=matrix, present=present, modes=modes, anchor=anchor)

    def with_counts(self, counts: Array) -> GraphBatch:
        return replace(self, adjacency=with_entries(self.adjacency, counts))

    def with_matrix(self, matrix: sparse.csr_array) -> GraphBatch:
        """A layer of Poisson counts on the same nodes, of which the same pairs were observed."""
        return GraphBatch(
            matrix, self.present, self.directed, self.modes, unobserved=self.unobserved
        )

    @property
    def saturates(self) -> bool:
        return any(law.saturates for law in self.laws)

    @property
    def has_weights(self) -> bool:
        """Whether its entries are anything but ones."""
        return bool((self.adjacency.data != 1).any())

    @property
    def as_counts(self) -> GraphBatch:
        """The same entries, or their weights, as Poisson counts."""
        if not self.laws:
            return self
        matrix = (
            self.adjacency if self.weights is None else with_entries(self.adjacency, self.weights)
        )
        return self.with_matrix(matrix)

    @cached_property
    def fitted_terms(self) -> dict[Any, Any]:
        """What has been fitted to this layer, for the next model that needs it."""
        return {}

    @cached_property
    def has_hidden(self) -> bool:
        """Whether any pair's exposure is not the product of θ at its ends."""
        return bool(self.pair_covariates or (self.unobserved and self.unobserved.has_hidden))

    @property
    def needs_anchor(self) -> bool:
        return self.weights is not None or self.has_hidden

    @property
    def seen(self) -> Array:
        """1 where the layer has a node and some of its pairs, shaped (graphs, sides, nodes)."""
        lines = np.zeros((2, 1), dtype=bool)
        if self.unobserved:
            lines = np.array([self.unobserved.rows, self.unobserved.columns])
        return (self.present[:, None] & ~lines[: 1 + self.directed]) * 1.0

    @cached_property
    def partners(self) -> Array:
        """How many of each node's pairs could be joined and were observed: (sides, nodes)."""
        members, sides = self.members[0], range(len(self.sides))
        if self.unobserved:
            return np.array([self.unobserved.partners(members, side > 0) for side in sides])
        others = members.sum(axis=1)[::-1] - (self.modes is None)
        return np.array([1.0 * others @ members for _ in sides])

    @property
    def density(self) -> float:
        """The share of those pairs that are joined."""
        return float(self.adjacency.nnz / len(self) / max(self.partners[0].sum(), 1))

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
        return bool(repeats.sum() < _FEW_REPEATS * self.adjacency.nnz)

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
        cells = cell_of_entries(self.adjacency, labels, k)
        return np.bincount(cells, self.adjacency.data, len(self) * k * k).reshape(-1, k, k)

    def edges_by_layer(self, labels: Array, k: int) -> Array:
        return self.block_edges(labels, k)[:, None]
