"""The one convention for loops, repeats, weights and direction, and its validation."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from ..likelihood._batch import Array, row_of_entries

MAX_COUNT = 2**31 - 1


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


@dataclass(frozen=True)
class InputGraph:
    """A validated graph: a canonical, loopless matrix of edge counts."""

    adjacency: sparse.csr_array
    nodes: Sequence[Hashable]
    directed: bool
    notes: list[str] = field(default_factory=list)
    stable_order: Array | None = None

    @property
    def n_edges(self) -> int:
        return int(self.adjacency.data.sum()) // (1 if self.directed else 2)


def build_network(arcs: Arcs, weight: Hashable | None, directed: bool | None) -> InputGraph:
    """Validate `arcs` and apply the caller's `directed`."""
    counts, notes = _edge_counts(arcs, weight)
    sources, targets, n = arcs.sources, arcs.targets, len(arcs.nodes)
    loops = sources == targets
    if n_loops := int(counts[loops].sum()):
        notes.append(f"{n_loops:,} self-loop{' was' if n_loops == 1 else 's were'} dropped.")
    kept = ~loops & (counts > 0)
    if not kept.all():
        sources, targets, counts = sources[kept], targets[kept], counts[kept]
    index_type = np.int32 if n <= MAX_COUNT else np.int64
    ends = (sources.astype(index_type, copy=False), targets.astype(index_type, copy=False))
    matrix = sparse.csr_array((counts, ends), shape=(n, n))
    matrix.sum_duplicates()

    is_directed = arcs.directed
    if is_directed is None:
        is_directed = not _is_symmetric(matrix)
        if is_directed and directed is None:
            _refuse_triangular(matrix)
    elif not is_directed and not arcs.both_ways:
        matrix = matrix + matrix.T.tocsr()
    if is_directed and directed is False:
        matrix = sparse.csr_array(matrix.maximum(matrix.T))
    final = is_directed if directed is None else directed
    return InputGraph(matrix, arcs.nodes, final, notes, arcs.stable_order)


def _is_symmetric(matrix: sparse.csr_array) -> bool:
    other = matrix.tocsc()
    parts = ("indptr", "indices", "data")
    return all(np.array_equal(getattr(matrix, part), getattr(other, part)) for part in parts)


def _refuse_triangular(matrix: sparse.csr_array) -> None:
    above = matrix.indices > row_of_entries(matrix)
    if above.all() or not above.any():
        raise ValueError(
            "The matrix is triangular, so it may be half of an undirected graph or a whole "
            "directed one. Pass directed=False or directed=True."
        )


def _edge_counts(arcs: Arcs, weight: Hashable | None) -> tuple[Array, list[str]]:
    weights, notes = arcs.weights, []
    if weights is None:
        return np.ones(len(arcs.sources), dtype=np.int64), []

    def complaint(index: int, value: Any) -> str:
        edge = (arcs.nodes[arcs.sources[index]], arcs.nodes[arcs.targets[index]])
        if weight is None:
            subject, cure = f"Matrix entry {edge} is", "Round the entries, or pass A != 0"
        else:
            subject, cure = f"Edge {edge} has {weight!r} =", "Round them, or leave out weight"
        return (
            f"{subject} {value!r}, but weights count edges and must be whole numbers from 0 "
            f"to {MAX_COUNT:,}. {cure} to count each edge once."
        )

    if not isinstance(weights, np.ndarray):
        kinds = set(map(type, weights))
        if kinds == {type(None)}:
            raise missing_weight(weight)
        odd = {kind for kind in kinds if not issubclass(kind, (Real, np.bool_, type(None)))}
        if odd:
            index = next(i for i, value in enumerate(weights) if type(value) in odd)
            raise TypeError(complaint(index, weights[index]))
        if type(None) in kinds:
            weights = [1 if value is None else value for value in weights]
            notes.append(f"Edges without {weight!r} were counted once.")
        try:
            weights = np.array(weights, dtype=float)
        except OverflowError:
            index = max(range(len(weights)), key=lambda i: abs(weights[i]))
            raise ValueError(complaint(index, np.inf)) from None
    valid = (weights >= 0) & (weights <= np.int64(MAX_COUNT))
    if weights.dtype.kind == "f":
        valid &= np.isfinite(weights) & (weights == np.floor(weights))
    if not valid.all():
        index = int(valid.argmin())
        raise ValueError(complaint(index, weights[index].item()))
    return weights.astype(np.int64), notes


def missing_weight(weight: Hashable | None) -> ValueError:
    """The error for a weight name that no edge has."""
    return ValueError(
        f"No edge has an attribute {weight!r}. Check the name, or leave out weight to count "
        "each edge once."
    )
