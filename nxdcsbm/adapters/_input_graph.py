"""The one convention for loops, repeats and direction."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._notes import Kind, Note
from ..graphs._arrays import Array, row_of_entries
from ..graphs._pair_covariates import PairCovariates
from ..graphs._unobserved import Unobserved
from ._node_index import NodeIndex
from ._weights import MAX_COUNT, are_counts

_ROUNDING = 1e-4  # of a weight; computed similarities are symmetric only up to the last digits
_SAMPLED_NODES = 120
NEARLY_SYMMETRIC = "The matrix is symmetric but for rounding, and was read as undirected."
_CORRELATIONS = Note(
    "The weights look like correlations. If so, they are not independent, as the models assume: "
    "the blocks can be used, though they may be too many, but the p-values cannot.",
    Kind.CORRELATIONS,
)


@dataclass(frozen=True)
class Arcs:
    """What an adapter reads from a graph, before any check."""

    nodes: Sequence[Hashable]
    sources: Array
    targets: Array
    weights: Sequence[Any] | Array | None  # None stands for 1, in the whole or in an entry
    directed: bool | None  # None for a matrix, whose symmetry decides
    both_ways: bool = False  # whether an undirected edge is listed from each end
    # Node indices in an order that is the same in every process, if `nodes` is not.
    stable_order: Array | None = None
    names: Sequence[Hashable] | None = None  # what the user calls the nodes; None if only numbered
    modes: Array | None = None  # if the input is two-mode by its very form
    notes: Sequence[str] = ()
    layers: Sequence[Any] | Array | None = None  # the layer of each arc
    unobserved: Mapping[str | None, Unobserved] = field(default_factory=dict)  # by layer

    def edge(self, index: int) -> tuple[Hashable, Hashable]:
        names = self.nodes if self.names is None else self.names
        return names[self.sources[index]], names[self.targets[index]]


@dataclass(frozen=True)
class InputGraph:
    """A user's graph, validated: a canonical, loopless matrix of positive weights.

    The weights are integers if all are counts. With `modes`, the nodes of mode 0 come first.
    With `layers`, which have the same list of nodes, `adjacency` is their sum.
    """

    adjacency: sparse.csr_array
    nodes: Sequence[Hashable]
    directed: bool
    notes: list[str] = field(default_factory=list)
    stable_order: Array | None = None
    names: Sequence[Hashable] | None = None
    modes: Array | None = None
    places: Array | None = None  # of the nodes in the user's graph, if they were reordered
    layers: Mapping[Hashable, InputGraph] | None = None
    present: Array | None = None  # in a layer that lacks some nodes, whether it has each
    unobserved: Unobserved | None = None  # with layers, in all of them
    pair_covariates: PairCovariates | None = None  # added last, when the nodes have their order

    @property
    def has_counts(self) -> bool:
        return bool(self.adjacency.dtype.kind == "i")

    @property
    def n_pairs(self) -> int:
        return int(self.adjacency.nnz) // (1 if self.directed else 2)

    @property
    def n_edges(self) -> int:
        """Edges with their repeats, or joined pairs if the weights are not counts."""
        if not self.has_counts:
            return self.n_pairs
        return int(self.adjacency.data.sum()) // (1 if self.directed else 2)

    @property
    def total_weight(self) -> float:
        return float(self.adjacency.data.sum(dtype=float)) / (1 if self.directed else 2)

    @property
    def parts(self) -> Mapping[Hashable, InputGraph]:
        """The layers, or else the graph itself under the name None."""
        return self.layers or {None: self}

    @property
    def index(self) -> NodeIndex:
        return NodeIndex(self.nodes, self.names)

    def name(self, index: int) -> Hashable:
        return (self.nodes if self.names is None else self.names)[index]

    def reordered(self, order: Array) -> InputGraph:
        """Return the graph whose node i is this one's node `order[i]`."""
        places, stable = order.tolist(), self.stable_order
        graph = replace(
            self,
            adjacency=permuted(self.adjacency, order),
            nodes=[self.nodes[i] for i in places],
            names=None if self.names is None else [self.names[i] for i in places],
            modes=None if self.modes is None else self.modes[order],
            stable_order=None if stable is None else np.argsort(order)[stable],
            places=order,
            unobserved=self.unobserved and self.unobserved.take(order),
        )
        layers = {
            name: replace(
                graph,
                adjacency=permuted(layer.adjacency, order),
                directed=layer.directed,
                layers=None,
                present=None if layer.present is None else layer.present[order],
                unobserved=layer.unobserved and layer.unobserved.take(order),
            )
            for name, layer in (self.layers or {}).items()
        }
        return replace(graph, layers=layers or None)

    def alone(self) -> InputGraph:
        """A layer as a graph of its own, without the nodes that it lacks."""
        if self.present is None:
            return self
        kept = np.flatnonzero(self.present)
        return InputGraph(
            sparse.csr_array(self.adjacency[kept][:, kept]),
            [self.nodes[i] for i in kept.tolist()],
            self.directed,
            names=None if self.names is None else [self.names[i] for i in kept.tolist()],
            modes=None if self.modes is None else self.modes[kept],
            unobserved=self.unobserved and self.unobserved.take(kept),
        )


def permuted(matrix: sparse.csr_array, order: Array) -> sparse.csr_array:
    """Return `matrix[order][:, order]`, in canonical format."""
    place = np.empty(len(order), dtype=matrix.indices.dtype)
    place[order] = np.arange(len(order))
    ends = place[row_of_entries(matrix)], place[matrix.indices]
    return sparse.csr_array((matrix.data, ends), shape=matrix.shape)


def build_layer(arcs: Arcs, weight: Hashable | None, directed: bool | None) -> InputGraph:
    """Add up `arcs`, whose weights were checked and are not negative, and apply `directed`."""
    sources, targets, n = arcs.sources, arcs.targets, len(arcs.nodes)
    counts, notes = np.asarray(arcs.weights), list(arcs.notes)
    loops, real = sources == targets, counts > 0
    full_diagonal = loops.sum() == n > 0 and bool(counts[loops].min() > 0.99 * counts.max())
    if n_loops := int((loops & real).sum()):
        notes.append(f"{n_loops:,} self-loop{' was' if n_loops == 1 else 's were'} dropped.")
    if weight is not None and not real.all():
        notes.append("Edges of weight 0 were taken as no edge.")
    if not (kept := ~loops & real).all():
        sources, targets, counts = sources[kept], targets[kept], counts[kept]
    index_type = np.int32 if n <= MAX_COUNT else np.int64
    ends = (sources.astype(index_type, copy=False), targets.astype(index_type, copy=False))
    matrix = sparse.csr_array((counts, ends), shape=(n, n))
    matrix.sum_duplicates()

    is_directed = arcs.directed
    if is_directed is None:
        if not is_symmetric(matrix) and not asymmetry(matrix).nnz:
            matrix, notes = undirected(matrix), [*notes, NEARLY_SYMMETRIC]
        is_directed = not is_symmetric(matrix)
        if (
            is_directed
            and directed is None
            and is_triangular(row_of_entries(matrix), matrix.indices)
        ):
            raise ValueError(f"The {TRIANGULAR} Pass directed=False or directed=True.")
    elif not is_directed and not arcs.both_ways:
        matrix = matrix + matrix.T.tocsr()
    elif not is_directed and weight is not None and not is_symmetric(matrix):
        # An undirected view of a directed graph shows each end its own edge's weight.
        matrix = undirected(matrix)
        notes.append("Where the two directions of an edge differ in weight, the larger was kept.")
    if is_directed and directed is False:
        matrix = undirected(matrix)
    is_mutual = not is_directed or directed is False or (full_diagonal and _is_close(matrix))
    if is_mutual and _looks_like_correlations(matrix, full_diagonal):
        notes.append(_CORRELATIONS)
    final = is_directed if directed is None else directed
    return InputGraph(matrix, arcs.nodes, final, notes, arcs.stable_order, arcs.names, arcs.modes)


TRIANGULAR = (
    "matrix is triangular, so it may be half of an undirected graph or a whole directed one."
)


def is_triangular(rows: Array, columns: Array) -> bool:
    return bool((rows <= columns).all() or (rows >= columns).all())


def undirected(matrix: sparse.csr_array) -> sparse.csr_array:
    """Merge each reciprocal pair into one edge with the larger weight."""
    return sparse.csr_array(matrix.maximum(matrix.T))


def is_symmetric(matrix: sparse.csr_array) -> bool:
    other, parts = matrix.tocsc(), ("indptr", "indices", "data")
    return all(np.array_equal(getattr(matrix, p), getattr(other, p)) for p in parts)


def asymmetry(matrix: sparse.csr_array) -> sparse.csr_array:
    """Mark the cells that differ from their mirror image by more than rounding."""
    if not matrix.nnz or are_counts(matrix.data):
        return matrix != matrix.T
    gaps, typical = abs(matrix - matrix.T), np.median(abs(matrix.data))
    if 50 * gaps.nnz < matrix.nnz:  # a few last digits that were rounded the other way
        return gaps > 0.011 * min(abs(matrix.data).max(), 10 * typical)
    return gaps - _ROUNDING * abs(matrix + matrix.T) / 2 > _ROUNDING * typical


def _is_close(matrix: sparse.csr_array) -> bool:
    """Whether a matrix that counts as directed is within a hundredth of its mirror image."""
    return bool(abs(matrix - matrix.T).sum() < 0.01 * matrix.sum())


def _looks_like_correlations(matrix: sparse.csr_array, full_diagonal: bool) -> bool:
    """Absolute values of correlations are nearly positive definite, and noise is far from it."""
    n, values = matrix.shape[0], matrix.data
    if n < 5 or not len(values) or np.ptp(values) == 0:
        return False
    if full_diagonal or len(values) < 0.5 * n * (n - 1) or not 0.1 < values.max() < 1.01:
        return full_diagonal
    nodes = np.linspace(0, n - 1, min(n, _SAMPLED_NODES)).astype(int)
    return bool(np.linalg.eigvalsh(matrix[nodes][:, nodes].toarray())[0] > -2)
