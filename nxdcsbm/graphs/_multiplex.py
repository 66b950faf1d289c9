"""Graphs with several layers on the same nodes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import is_
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ._arrays import Array, flat_index, row_of_entries
from ._batch import GraphBatch, Graphs


class Entries(NamedTuple):
    """The stored entries of all layers, one layer after another."""

    rows: Array
    columns: Array
    layers: Array
    counts: Array


class Incidence(NamedTuple):
    """Each node against each *end*: a node as it is reached on one side."""

    matrix: sparse.csr_array  # (graphs * nodes, ends)
    nodes: Array  # of the ends, numbered across the batch
    sides: Array
    degrees: Array


@dataclass(frozen=True)
class Multiplex(Graphs):
    """A layer's own `present` says which of the nodes it has."""

    parts: tuple[GraphBatch, ...]
    present: Array
    modes: Array | None = None

    @property
    def layers(self) -> tuple[GraphBatch, ...]:
        return self.parts

    def with_layers(self, layers: Iterable[GraphBatch]) -> Multiplex:
        parts = tuple(layers)
        is_same = len(parts) == len(self.parts) and all(map(is_, parts, self.parts))
        return self if is_same else replace(self, parts=parts)

    def take(self, chosen: Sequence[int] | Array) -> Multiplex:
        if np.array_equal(chosen := np.asarray(chosen), np.arange(len(self))):
            return self
        modes = None if self.modes is None else self.modes[chosen]
        return Multiplex(tuple(x.take(chosen) for x in self.parts), self.present[chosen], modes)

    @cached_property
    def entries(self) -> Entries:
        matrices = [layer.adjacency for layer in self.parts]
        return Entries(
            np.concatenate([row_of_entries(each) for each in matrices]),
            np.concatenate([each.indices for each in matrices]),
            np.arange(len(matrices), dtype=np.int32).repeat([each.nnz for each in matrices]),
            np.concatenate([each.data for each in matrices], dtype=float),
        )

    @cached_property
    def symmetric(self) -> sparse.csr_array:
        rows, columns, _, counts = self._from_both_ends
        return sparse.csr_array((counts, (rows, columns)), shape=(self.present.size,) * 2)

    @cached_property
    def degrees(self) -> Array:
        rows, _, sides, counts = self._from_both_ends
        size = self.present.size
        totals = np.bincount(sides * size + rows, counts, len(self.sides) * size)
        return totals.reshape(-1, *self.present.shape).swapaxes(0, 1)

    @cached_property
    def incidence(self) -> Incidence:
        rows, columns, sides, counts = self._from_both_ends
        size = self.present.size
        keys, ends = np.unique(sides * size + columns, return_inverse=True)
        matrix = sparse.csr_array((counts, (rows, ends)), shape=(size, len(keys)))
        return Incidence(matrix, keys % size, keys // size, np.bincount(ends, counts))

    def edges_by_layer(self, labels: Array, k: int) -> Array:
        (rows, columns, layers, counts), size = self.entries, len(self.parts) * k * k
        cells = (k * labels + size * np.arange(len(self))[:, None]).take(rows)
        cells += labels.astype(np.min_scalar_type(k)).take(columns)
        cells = flat_index(layers, cells, k * k)
        return np.bincount(cells, counts, len(self) * size).reshape(len(self), -1, k, k)

    @property
    def _from_both_ends(self) -> tuple[Array, Array, Array, Array]:
        """The near end, the far end, the side and the count of each edge, seen from each end."""
        (rows, columns, layers, counts), sides = self.entries, self.sides
        if not len(arcs := np.flatnonzero(sides.directed[layers])):
            return rows, columns, sides.out[layers], counts
        return (
            np.r_[rows, columns[arcs]],
            np.r_[columns, rows[arcs]],
            np.r_[sides.out[layers], sides.into[layers[arcs]]],
            np.r_[counts, counts[arcs]],
        )

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """The number of each entry's pair, direction ignored, and an entry of each pair."""
        rows, columns, *_ = self.entries
        keys = flat_index(np.minimum(rows, columns), np.maximum(rows, columns), self.present.size)
        order = keys.argsort()
        is_new = np.diff(keys[order], prepend=-1) > 0
        keys[order] = is_new.cumsum() - 1
        return keys, order[is_new]

    def by_layer(self, values: Array) -> list[Array]:
        """Cut a value for each entry into those of each layer."""
        return np.split(values, np.cumsum([layer.adjacency.nnz for layer in self.parts])[:-1])


def of_layers(layers: Sequence[GraphBatch]) -> Graphs:
    """The one graph that has these layers, and all their nodes."""
    first = layers[0]
    if len(layers) == 1 and first.present.all():
        return first
    return Multiplex(tuple(layers), np.ones_like(first.present), first.modes)


def in_several(graphs: Graphs) -> list[Array]:
    """For each layer's entries, whether their pair is joined in another layer too."""
    if not isinstance(graphs, Multiplex):
        return [np.zeros(1, dtype=bool)]
    (pair, one_entry), layers = graphs.pairs, graphs.entries.layers
    is_shared = np.zeros(len(one_entry), dtype=bool)
    is_shared[pair[layers != layers[one_entry][pair]]] = True
    return graphs.by_layer(is_shared[pair])
