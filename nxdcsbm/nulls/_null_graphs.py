"""Null graphs: each joined pair moves with all its ties and weights.

A pair's new ends are in the blocks of the old ones, are in the same layers, and were observed in
the same ways. Under the ordinary model all such pairs of nodes are alike, however the layers and
the two ways depend on each other.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..graphs._arrays import Array, flat_index
from ..graphs._batch import Graphs
from ..graphs._multiplex import Multiplex
from ..terms._sampling import distinct_places


def presence_classes(graph: Graphs) -> Array:
    """A number for each node, which those share that are in the same layers and answered alike."""
    classes = np.zeros(graph.n, dtype=np.intp)
    for layer in graph.layers:
        lines = layer.unobserved
        for mask in layer.present[0], *((lines.rows, lines.columns, lines.among) if lines else ()):
            if mask.any() and not mask.all():
                classes = np.unique(2 * classes + mask, return_inverse=True)[1]
    return classes


class JoinedPairs:
    """A graph's joined pairs. `ends` has the first node of each, and then the second of each."""

    def __init__(self, graph: Graphs, codes: Array | None = None) -> None:
        """With `codes` (nodes, nodes), a pair moves only to one with the same code."""
        whole = graph if isinstance(graph, Multiplex) else Multiplex(graph.layers, graph.present)
        (pair, one_entry), (rows, columns, _, _) = whole.pairs, whole.entries
        self.ends = np.r_[rows[one_entry], columns[one_entry]]
        is_forward, size = rows == self.ends[pair], len(one_entry)
        # For each layer's entries, the places in `ends` of their rows and of their columns.
        self.rows = whole.by_layer(pair + size * ~is_forward)
        self.columns = whole.by_layer(pair + size * is_forward)
        self._classes = presence_classes(graph)
        self._patterns = _Patterns(graph) if codes is None else _Coded(codes)

    def classes(self, labels: Array, nodes: Array | slice = slice(None)) -> Array:
        """A number for each node, which those share that a tie can move between."""
        return np.unique((labels * len(labels) + self._classes)[nodes], return_inverse=True)[1]

    def moved(self, labels: Array, nodes: Array, count: int, rng: np.random.Generator) -> Array:
        """The `ends` of `count` null graphs, whose node i is like this graph's `nodes[i]`."""
        classes = self.classes(labels, nodes)
        return np.hstack([*self._patterns.new_ends(self.ends.reshape(2, -1), classes, count, rng)])


class _Cells:
    """The pairs between each two classes of nodes, numbered so that a number can be drawn."""

    def __init__(self, classes: Array) -> None:
        self.classes, self.sizes = classes, np.bincount(classes)
        self.members, self.starts = classes.argsort(kind="stable"), self.sizes.cumsum() - self.sizes

    def new_ends(self, ends: Array, barred: Array, count: int, rng: np.random.Generator) -> Array:
        """For `ends` (2, pairs), different pairs of the same classes: (2, count, pairs)."""
        sizes, (first, second) = self.sizes, self.classes[ends]
        low, high = np.minimum(first, second), np.maximum(first, second)
        cells, cell = np.unique(low * len(sizes) + high, return_inverse=True)
        r, s = np.divmod(cells, len(sizes))
        room = np.where(r == s, sizes[r] * (sizes[r] - 1) // 2, sizes[r] * sizes[s])
        offsets = room.cumsum() - room
        taken = self._numbers(barred, cells, offsets)
        before = np.searchsorted(taken, offsets)
        places = _places(cell, room - np.diff(before, append=len(taken)), count, rng)
        if len(taken):  # step over the barred ones
            places += (offsets - before)[cell]
            places += np.searchsorted(taken - np.arange(len(taken)), places, side="right")
            places -= offsets[cell]
        u, v = np.divmod(places, sizes[high])
        # Within a class, pairs are numbered round a ring: by their distance, then their start.
        u = np.where(low == high, (v + u + 1) % sizes[low], u)
        u, v = self.members[self.starts[low] + u], self.members[self.starts[high] + v]
        is_turned = np.where(low == high, rng.random(u.shape) < 0.5, first != low)
        return np.where(is_turned, (v, u), (u, v))

    def _numbers(self, pairs: Array, cells: Array, offsets: Array) -> Array:
        """The ascending numbers of those `pairs` that are in `cells`, which begin at `offsets`."""
        if not (pairs.size and len(cells)):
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

    def new_ends(self, ends: Array, classes: Array, count: int, rng: np.random.Generator) -> Array:
        """New ends (2, count, pairs) for `ends` (2, pairs)."""
        if not len(self.keys):
            return _Cells(classes).new_ends(ends, self.ends, count, rng)
        keys, new = self._keys(*ends), np.empty((2, count, ends.shape[1]), dtype=np.intp)
        place = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        is_listed = self.keys[place] == keys
        new[:, :, ~is_listed] = _Cells(classes).new_ends(ends[:, ~is_listed], self.ends, count, rng)
        if is_listed.any():
            moved = self._moved(place[is_listed], ends[0, is_listed], classes, count, rng)
            new[:, :, is_listed] = moved
        return new

    def _moved(
        self, place: Array, first: Array, classes: Array, count: int, rng: np.random.Generator
    ) -> Array:
        """Move listed pairs among those of the same classes and pattern."""
        views = classes[self.ends] * (self.codes.max() + 1) + self.codes
        ends = np.where(views[0] > views[1], self.ends[::-1], self.ends)
        keys = views.min(axis=0) * (views.max() + 1) + views.max(axis=0)
        _, kind, room = np.unique(keys, return_inverse=True, return_counts=True)
        drawn = _places(kind[place], room, count, rng) + (room.cumsum() - room)[kind[place]]
        new = ends[:, kind.argsort(kind="stable")[drawn]]
        is_even = (views[0] == views[1])[place]
        is_turned = np.where(is_even, rng.random(drawn.shape) < 0.5, ends[0, place] != first)
        return np.where(is_turned, new[::-1], new)

    def _keys(self, u: Array, v: Array) -> Array:
        return flat_index(np.minimum(u, v), np.maximum(u, v), self.n)


class _Coded(_Patterns):
    """All pairs, each with a code from either end."""

    def __init__(self, codes: Array) -> None:
        self.n, self.ends = len(codes), np.array(np.triu_indices(len(codes), 1), dtype=np.int32)
        self.keys = self._keys(*self.ends)
        self.codes = codes[self.ends, self.ends[::-1]].astype(np.int32)


def _places(cell: Array, room: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` times, give the items of each cell different places in its room: (count, items)."""
    order = cell.argsort()
    cells = (cell[order] + len(room) * np.arange(count)[:, None]).ravel()
    places = distinct_places(cells, np.tile(room, count), rng).reshape(count, -1)
    return places[:, order.argsort()]
