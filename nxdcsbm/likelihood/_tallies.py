"""Which tally serves a partition, and the sum of the tallies of several layers."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ._batch import Array
from ._clusters import Clusters, LayeredClusters, tiled
from ._partition import Tally
from ._sparse_tally import SparseTally

MANY_BLOCKS = 64  # up to here, trying every block takes fewer of numpy's calls than choosing some


def tally_of(clusters: Clusters, labels: Array, k: int) -> Tally | SparseTally:
    if k > MANY_BLOCKS:
        return sparse_tally_of(clusters, labels, k)
    if isinstance(clusters, LayeredClusters):
        return _LayeredTally(clusters, labels, k)
    return Tally(clusters, labels, k)


def sparse_tally_of(clusters: Clusters, labels: Array, k: int) -> SparseTally:
    if isinstance(clusters, LayeredClusters):
        return _LayeredSparseTally(clusters, labels, k)
    return SparseTally(clusters, labels, k)


class _LayeredTally(Tally):
    def __init__(self, clusters: LayeredClusters, labels: Array, k: int) -> None:
        self.clusters, self.labels, self.k = clusters, labels, k
        self.block = (labels + k * clusters.graph_index).ravel()
        self.parts = [Tally(stack, tiled(labels, stack), k) for stack in clusters.stacks]
        self.sizes = self.parts[0].sizes[: len(labels)]
        self.terms = _at(clusters, labels, k)
        self.gain = _summed((part.gain for part in self.parts), len(labels))
        self.gain += sum(term.gain(cells) for term, cells in self.terms)

    def fitness(self) -> Array:
        of_counts = _summed((part.fitness() for part in self.parts), len(self.labels))
        return sum((term.fitness(self.labels, cells) for term, cells in self.terms), of_counts)

    def merge_gains(self) -> Array:
        of_counts = _summed((part.merge_gains() for part in self.parts), len(self.labels))
        return sum((term.merge_gains(cells) for term, cells in self.terms), of_counts)


class _LayeredSparseTally(SparseTally):
    """The sum of the layers suggests the blocks to try, and the layers score them."""

    def __init__(self, clusters: LayeredClusters, labels: Array, k: int) -> None:
        super().__init__(clusters, labels, k)
        self.parts = [SparseTally(stack, tiled(labels, stack), k) for stack in clusters.stacks]
        self.terms = _at(clusters, labels, k)
        self.gain = _summed((part.gain for part in self.parts), len(labels))
        self.gain += sum(term.gain(cells) for term, cells in self.terms)

    def fitness(self, blocks: Array, chosen: Array | None = None) -> Array:
        tables = []
        for part in self.parts:
            layers = np.arange(len(part.labels) // len(self.labels))[:, None]
            listed = (blocks + self.sizes.size * layers[:, :, None]).reshape(-1, blocks.shape[1])
            rows = None if chosen is None else (chosen + self.labels.size * layers).ravel()
            tables.append(part.fitness(listed, rows))
        for term, cells in self.terms:
            table = term.fitness(self.labels, cells).reshape(-1, self.k)
            table = table if chosen is None else table[chosen]
            tables.append(np.take_along_axis(table, blocks % self.k, axis=1))
        return _summed(tables, len(blocks))


def _at(clusters: LayeredClusters, labels: Array, k: int) -> list[tuple[Any, Any]]:
    """Each further term, with its own totals at these labels."""
    return [(term, term.cells(labels, k)) for term in clusters.terms]


def _summed(stacks: Iterable[Array], rows: int) -> Array:
    """Add up arrays that have so many `rows` for each of their layers."""
    first, *others = (each.reshape(-1, rows, *each.shape[1:]).sum(axis=0) for each in stacks)
    return sum(others, first)
