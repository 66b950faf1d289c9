"""Null graphs with layers or unobserved pairs: each joined pair moves with all its ties.

A pair's new ends are in the blocks of the old ones, are in the same layers, and were observed in
the same ways. Under the ordinary model all such pairs of nodes are alike, however the layers and
the two ways depend on each other.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..likelihood._batch import Array, Graphs
from ..likelihood._flat_index import flat_index
from ..likelihood._multiplex import Multiplex
from ..likelihood._sampling import distinct_places


def presence_classes(graph: Graphs) -> Array:
    """A number for each node, which those share that are in the same layers and answered alike."""
    classes = np.zeros(graph.n, dtype=np.intp)
    for layer in graph.layers:
        lines = layer.unobserved
        for mask in layer.present[0], *((lines.rows, lines.columns, lines.among) if lines else ()):
            if mask.any() and not mask.all():
                classes = np.unique(2 * classes + mask, return_inverse=True)[1]
    return classes


def draw_moved_pairs(
    graph: Graphs, labelings: Array, count: int, rng: np.random.Generator
) -> tuple[Graphs, Array]:
    """Draw `count` graphs, with the labelings (labelings, nodes) in turn."""
    turn = (rng.integers(len(labelings)) + np.arange(count)) % len(labelings)
    whole = graph if isinstance(graph, Multiplex) else Multiplex(graph.layers, graph.present)
    (pair, one_entry), (rows, columns, _, _), n = whole.pairs, whole.entries, graph.n
    first, second, own_classes = rows[one_entry], columns[one_entry], presence_classes(graph)
    if (patterns := _Patterns(graph)).ends.size:
        u, v = moved = np.empty((2, count, len(first)), dtype=np.int32)
        for labeling in np.unique(turn):
            classes = np.unique(labelings[labeling] * n + own_classes, return_inverse=True)[1]
            chosen = turn == labeling
            moved[:, chosen] = patterns.new_ends(first, second, classes, chosen.sum(), rng)
        moved += n * np.arange(count, dtype=np.int32)[:, None]
    else:
        keys = np.arange(count)[:, None] * (labelings.max() + 1) + labelings[turn]
        classes = np.unique(keys * n + own_classes, return_inverse=True)[1].reshape(count, n)
        u, v = _Cells(classes).new_ends(classes[:, first], classes[:, second], rng)
    is_forward, copies, layers = rows == first[pair], graph.take([0] * count), []
    for layer, own, forward in zip(
        copies.layers, whole.by_layer(pair), whole.by_layer(is_forward), strict=True
    ):
        ends = np.where(forward, (u[:, own], v[:, own]), (v[:, own], u[:, own])).reshape(2, -1)
        matrix = sparse.csr_array((layer.adjacency.data, ends), (count * n,) * 2)
        layers.append(replace(layer, adjacency=matrix))
    return copies.with_layers(layers), labelings[turn]


class _Cells:
    """The pairs between each two classes of nodes, numbered so that a number can be drawn."""

    def __init__(self, classes: Array) -> None:
        self.classes = classes.ravel()
        self.sizes, self.members = np.bincount(self.classes), self.classes.argsort(kind="stable")
        self.starts = self.sizes.cumsum() - self.sizes

    def new_ends(
        self, first: Array, second: Array, rng: np.random.Generator, barred: Array | None = None
    ) -> Array:
        """For pairs between these classes, different pairs of the same classes at random.

        With `barred`, pairs of nodes (2, pairs) that are not drawn, each row is a graph.
        """
        sizes, copies = self.sizes, 1 if barred is None else len(first)
        low, high = np.minimum(first, second).ravel(), np.maximum(first, second).ravel()
        cells, index = np.unique(low * len(sizes) + high, return_inverse=True)
        r, s = np.divmod(cells, len(sizes))
        room = np.where(r == s, sizes[r] * (sizes[r] - 1) // 2, sizes[r] * sizes[s])
        offsets, taken = room.cumsum() - room, self._numbers(barred, cells, room.cumsum() - room)
        before = np.searchsorted(taken, offsets)
        free = room - np.diff(before, append=len(taken))
        keys = index + len(cells) * (np.arange(len(low)) * copies // max(len(low), 1))
        places, order = np.empty(len(keys), dtype=np.int64), keys.argsort()
        places[order] = distinct_places(keys[order], np.tile(free, copies), rng)
        if len(taken):  # step over the barred ones
            places += (offsets - before)[index]
            places += np.searchsorted(taken - np.arange(len(taken)), places, side="right")
            places -= offsets[index]
        u, v = np.divmod(places, sizes[high])
        # Within a class, pairs are numbered round a ring: by their distance, then their start.
        u = np.where(low == high, (v + u + 1) % sizes[low], u)
        u, v = self.members[self.starts[low] + u], self.members[self.starts[high] + v]
        is_turned = np.where(low == high, rng.random(len(u)) < 0.5, first.ravel() != low)
        return np.where(is_turned, (v, u), (u, v)).reshape(2, *first.shape).astype(np.int32)

    def _numbers(self, pairs: Array | None, cells: Array, offsets: Array) -> Array:
        """The ascending numbers of those `pairs` that are in `cells`, which begin at `offsets`."""
        if pairs is None or not len(cells):
            return np.empty(0, dtype=np.int64)
        pairs = np.where(self.classes[pairs[0]] > self.classes[pairs[1]], pairs[::-1], pairs)
        low, high = classes = self.classes[pairs]
        u, v = self.members.argsort()[pairs] - self.starts[classes]
        size = self.sizes[high]
        ring = np.minimum(((u - v) % size - 1) * size + v, ((v - u) % size - 1) * size + u)
        keys = low * len(self.sizes) + high
        cell = np.minimum(np.searchsorted(cells, keys), len(cells) - 1)
        numbers = offsets[cell] + np.where(low == high, ring, u * size + v)
        return np.sort(numbers[cells[cell] == keys])


class _Patterns:
    """The pairs that some layer lists as unobserved, each with the ways in which it was."""

    def __init__(self, graph: Graphs) -> None:
        self.n, self.listed = graph.n, [x.unobserved for x in graph.layers if x.unobserved]
        u, v = np.concatenate([np.empty((2, 0), int), *(x.pairs.nonzero() for x in self.listed)], 1)
        self.keys = np.unique(self._keys(u, v))
        self.ends = np.array(np.divmod(self.keys, self.n))

    @cached_property
    def codes(self) -> Array:
        """A number for each pattern, from the first end and from the second: (2, pairs)."""
        codes = np.zeros(self.ends.size, dtype=np.intp)
        for each in self.listed:
            is_listed = each.lists(self.ends.ravel(), self.ends[::-1].ravel()).reshape(2, -1)
            codes = 4 * codes + (2 * is_listed + is_listed[::-1]).ravel()
            codes = (np.bincount(codes) > 0).cumsum()[codes] - 1
        return codes.reshape(2, -1)

    def new_ends(
        self, first: Array, second: Array, classes: Array, count: int, rng: np.random.Generator
    ) -> Array:
        """New ends (2, graphs, pairs) for the pairs of nodes from `first` to `second`."""
        keys, ends = self._keys(first, second), np.empty((2, count, len(first)), dtype=np.int32)
        place = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        is_listed = self.keys[place] == keys
        others = (np.tile(classes[end[~is_listed]], (count, 1)) for end in (first, second))
        moved = _Cells(classes).new_ends(next(others), next(others), rng, barred=self.ends)
        ends[:, :, ~is_listed] = moved
        if is_listed.any():
            ends[:, :, is_listed] = self._moved(
                place[is_listed], first[is_listed], classes, count, rng
            )
        return ends

    def _moved(
        self, place: Array, first: Array, classes: Array, count: int, rng: np.random.Generator
    ) -> Array:
        """Move listed pairs among those of the same classes and pattern."""
        views = classes[self.ends] * (self.codes.max() + 1) + self.codes
        ends = np.where(views[0] > views[1], self.ends[::-1], self.ends)
        keys = views.min(axis=0) * (views.max() + 1) + views.max(axis=0)
        _, kind, room = np.unique(keys, return_inverse=True, return_counts=True)
        used, cell = np.unique(kind[place], return_inverse=True)
        cell = (cell + len(used) * np.arange(count)[:, None]).ravel()
        drawn, order = np.empty(len(cell), dtype=np.int64), cell.argsort()
        drawn[order] = distinct_places(cell[order], np.tile(room[used], count), rng)
        drawn = drawn.reshape(count, -1) + (room.cumsum() - room)[kind[place]]
        new = ends[:, kind.argsort(kind="stable")[drawn]]
        is_even = (views[0] == views[1])[place]
        is_turned = np.where(is_even, rng.random(drawn.shape) < 0.5, ends[0, place] != first)
        return np.where(is_turned, new[::-1], new)

    def _keys(self, u: Array, v: Array) -> Array:
        return flat_index(np.minimum(u, v), np.maximum(u, v), self.n)
