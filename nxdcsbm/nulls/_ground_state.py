"""The ground-state Λ of the graph and of its null graphs, in parts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..graphs._arrays import Array, block_totals, x_log_y
from ..graphs._batch import Graphs
from ..graphs._shape import Shape, modes_of_blocks
from ..model._isolates import missing_isolates, share_kept
from ..model._model import Model
from ..terms._exposure import observed_shares
from ._alike_pairs import AlikePairs
from ._null_graphs import JoinedPairs

_FAR = 3  # standard deviations


def far_below(own: Array, mean: Array, std: Array) -> Array:
    return np.maximum(mean - _FAR * std - own, 0)


class Part(NamedTuple):
    """One side of one layer: its degrees, or its weights."""

    layer: int
    side: str | None
    is_of_weights: bool


def parts_of(graph: Graphs) -> list[Part]:
    return [
        Part(index, name, is_of_weights)
        for index, layer in enumerate(graph.layers)
        for side in (("sending", "receiving") if layer.directed else (None,))
        for is_of_weights in (False, True)[: 1 + (layer.weights is not None)]
        for name in ((side,) if graph.modes is None else ("rows", "columns"))
    ]


class Sample(NamedTuple):
    """The parts at one set of labels."""

    own: Array  # (parts,)
    nulls: Array  # (null graphs, parts)
    deficit: Array  # what blocks that are far too even take off `own`, beyond chance


class GroundState:
    def __init__(self, graph: Graphs, shape: Shape) -> None:
        self.graph, self.shape = graph, shape
        self.alike = AlikePairs(graph.layers[0]) if graph.has_pair_covariates else None
        self.pairs = JoinedPairs(graph, self.alike.codes if self.alike else None)
        self.marks = Model(graph, False).marks

    def sample(self, labels: Array, count: int, rng: np.random.Generator) -> Sample:
        """The parts of the graph at `labels`, and of `count` null graphs.

        The null graphs have the isolated nodes that the graph lacks, unless those would need
        covariates. Those that come out isolated count only in the share that the graph has kept.
        """
        graph, k, n = self.graph, sum(self.shape), self.graph.n
        sizes, blocks = np.bincount(labels, minlength=k), np.empty(0, dtype=np.intp)
        if not self.alike:
            members = np.eye(k, dtype=np.float32)[labels, None]
            missing = missing_isolates(graph, members, self.shape)[0]
            blocks = np.arange(k).repeat((missing + rng.random(k)).astype(int))
        alike = labels.argsort()[(sizes.cumsum() - sizes)[blocks] + rng.integers(sizes[blocks])]
        nodes = np.r_[np.arange(n), alike]
        ends = np.r_[self.pairs.ends[None], self.pairs.moved(labels, nodes, count, rng)]
        ends += len(nodes) * np.arange(1 + count)[:, None]
        isolated = np.bincount(labels, np.diff(graph.symmetric.indptr) == 0, k)
        if self.alike:  # only the null graphs know how many the covariates leave without a tie
            implied = n - len(np.unique(ends[1:])) / count
            kept = np.full(k, share_kept(isolated.sum(), np.array(implied)))
        else:
            kept = (isolated + 1e-9) / (isolated + missing + 1e-9)
        worth = np.tile(kept[labels[nodes]], (1 + count, 1))
        worth[0] = np.arange(len(nodes)) < n
        worth.put(ends, 1)
        by_block = np.array(
            [
                block_totals(worth * each, np.broadcast_to(labels[nodes], worth.shape), k)
                for each in self._terms(labels, nodes, ends, worth)
            ]
        ).swapaxes(0, 1)
        deficit = far_below(by_block[0], by_block[1:].mean(axis=0), by_block[1:].std(axis=0))
        in_mode = np.eye(len(self.shape))[modes_of_blocks(self.shape)]
        parts = (by_block @ in_mode).reshape(1 + count, -1)
        return Sample(parts[0], parts[1:], (deficit @ in_mode).ravel() * (count > 1))

    def _terms(self, labels: Array, nodes: Array, ends: Array, worth: Array) -> Iterator[Array]:
        """For each side and law, the term of each node in each graph."""
        k = sum(self.shape)
        blocks = labels[nodes] + k * np.arange(len(ends))[:, None]

        def totals(places: Array, values: Array) -> Array:
            sums = np.bincount(places.ravel(), np.tile(values, len(ends)), worth.size)
            return sums.reshape(worth.shape)

        def uneven(degrees: Array, shares: Array) -> Array:
            total, room = (
                np.bincount(blocks.ravel(), (worth * x).ravel()) for x in (degrees, shares)
            )
            expected = (total / np.maximum(room, 1e-9))[blocks] * shares
            return x_log_y(degrees, degrees / np.maximum(expected, 1e-300)) - degrees + expected

        for index, layer in enumerate(self.graph.layers):
            if self.alike:
                expected = self.alike.expected(labels, self.pairs.classes(labels))
                by_side = expected.degrees[: len(layer.sides)].repeat([1, len(ends) - 1], axis=1)
            else:
                by_side = observed_shares(layer, labels[None], k)[0][:, nodes]
            for side, shares in enumerate(by_side):
                places = ends.take((self.pairs.columns if side else self.pairs.rows)[index], axis=1)
                degrees = totals(places, layer.undivided.adjacency.data)
                if self.alike:
                    degrees[1:] = np.maximum(totals(places, expected.counts)[1:], 0)
                terms = uneven(degrees, shares)
                if layer.saturates:  # its empty pairs count too
                    room = layer.partners[side, nodes]
                    empty = np.maximum(room - shares, 1e-9) if self.alike else room
                    terms += uneven(np.maximum(room - degrees, 0), empty)
                yield terms / layer.recurrence
                if term := self.marks.get(index):
                    noise = term.within_cells(term.marks, labels[None])
                    effects = totals(places, noise / (noise.std() + 1e-6))
                    yield effects**2 / (2 * degrees + 2) / layer.recurrence
