"""Where each message lives, and which pairs have none.

Belief propagation leaves a pair's own e^−λ in the mean field, which is right only while
λ is small. So only *light* pairs, with one or two edges either way, exchange messages: one
along each edge. *Heavy* pairs, with any other count or with edges in several layers, are in the
mean field whole. So are all pairs of a dense layer whose law saturates, and those that their
covariates make likely.

Nodes are ranked by their number of light edges and cut into *tiles*. Every node of a
tile owns the same number of *slots*, one for each such edge plus padding, so a product
over neighbours is a reduction along one axis. A slot stores the message that its node
sends, and knows the slot of the message that comes back.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..graphs._arrays import (
    Array,
    only_entries,
    overlaid,
    row_of_entries,
    rows_for_runs,
    with_entries,
)
from ..graphs._batch import GraphBatch, Graphs
from ..graphs._multiplex import in_several
from ..terms._laws import DENSE
from ..terms._pair_factor import pair_factor

_TILE_ENTRIES = 180_000  # slots times blocks: a tile's work arrays stay in cache
_MIN_TILE_SLOTS = 2000
_PADDING_PER_TILE = 12_000  # padded slots times blocks that cost as much as one more tile
_MIN_TILES = 2  # updating all nodes at once converges slowly, or oscillates
# A node's rate with itself is d² / 2m without blocks. Above this it is a hub, whose pair
# with itself cannot be left in the field.
_HUB_RATE = 2.0
_CROWDED = 0.05  # share of the pairs; among fewer ties, their chances are as good as rates
_FEW_KINDS = 3  # up to here each slot has room for every kind; beyond, slots are sorted by kind


@dataclass(frozen=True)
class HeavyNodes:
    """The nodes of a tile that are hubs or have a heavy pair, filled up with others."""

    places: Array  # (runs * count,) in the tile's nodes, numbered across the runs
    chosen: Array  # (runs, count): False for those that only fill up
    pairs: sparse.csr_array  # (runs * count * sides, runs * nodes) their heavy pairs

    @cached_property
    def pairs_in_float32(self) -> sparse.csr_array:
        return with_entries(self.pairs, self.pairs.data.astype(np.float32))


@dataclass(frozen=True)
class SortedSlots:
    """A tile's slots in chunks of one length, each of one kind, so that one product serves all."""

    kinds: Array  # (runs, chunks)
    slots: Array  # (runs, chunks, length): the slot at each place, numbered across the runs
    places: Array  # (runs, slots): the place of each slot, numbered likewise

    @classmethod
    def of(cls, kinds: Array, n_kinds: int) -> SortedSlots:
        """`kinds` is shaped (runs, slots)."""
        runs, size = kinds.shape
        length, keys = size // (4 * n_kinds) + 1, kinds + n_kinds * np.arange(runs)[:, None]
        counts = np.bincount(keys.ravel(), minlength=runs * n_kinds)
        chunks = -(-counts.reshape(runs, -1) // length)
        most = int(chunks.sum(axis=1).max())
        first = length * (chunks.cumsum(axis=1) - chunks + most * np.arange(runs)[:, None])
        order = (kinds.argsort(axis=1, kind="stable") + size * np.arange(runs)[:, None]).ravel()
        places = np.empty(kinds.size, dtype=np.intp)
        places[order] = np.arange(kinds.size) + (first.ravel() - counts.cumsum() + counts).repeat(
            counts
        )
        slots, of_chunks = np.zeros(runs * most * length, np.intp), np.zeros(runs * most, np.intp)
        slots[places], of_chunks[places // length] = np.arange(kinds.size), kinds.ravel()
        return cls(of_chunks.reshape(runs, -1), slots.reshape(runs, most, -1), places)


@dataclass(frozen=True)
class Tile:
    """Consecutive nodes with `width` slots each. Slots go through the nodes `width` times."""

    nodes: slice
    slots: slice
    width: int
    sources: Array  # the slot to read, or the blank one: (runs, slots * kinds), or as `sorted`
    padding: Array | None  # the slots without a neighbour, numbered across the runs
    heavy: HeavyNodes | None
    sorted: SortedSlots | None  # if there are many kinds


class Layout:
    """The tiles of a batch of graphs, shared by both models and all starts.

    With `mean_field` every pair is heavy, and the likelihood is a true lower bound.
    """

    def __init__(self, graphs: Graphs, k: int, mean_field: bool = False) -> None:
        self.mean_field = mean_field
        self.n, self.sides = graphs.n, graphs.sides
        self.n_kinds = len(self.sides) + len(self.sides.of_directed)
        light, heavy = _part_pairs(graphs, mean_field)
        neighbours = np.diff(light.indptr).reshape(graphs.present.shape)
        self.order = np.argsort(neighbours, axis=1, kind="stable")  # rank -> node
        self.rank = np.empty_like(self.order)
        np.put_along_axis(self.rank, self.order, np.arange(graphs.n)[None], axis=1)

        for_each_slot = k * min(self.n_kinds, _FEW_KINDS)
        slots_per_tile = max(_TILE_ENTRIES // for_each_slot, _MIN_TILE_SLOTS)
        padding = _PADDING_PER_TILE / (for_each_slot * len(graphs))
        self.shapes = list(_cut(self.ranked(neighbours).max(axis=0), slots_per_tile, padding))
        self.n_slots = sum(size * width for size, width in self.shapes) + 1  # the last is blank
        self.largest_tile = max(size * max(width, 1) for size, width in self.shapes)
        self._sources, self._kinds = self._sources_of_slots(light)
        # (graphs, kinds): the light pairs, counted from both ends.
        by_graph = np.split(light.data, light.indptr[self.n : -1 : self.n])
        self.n_light = np.array([np.bincount(each, minlength=self.n_kinds) for each in by_graph])
        self._heavy_pairs, self._is_heavy = self._ranked_heavy(graphs, heavy)
        self._cached: tuple[bytes, list[Tile]] = (b"", [])

    def ranked(self, values: Array, owner: Array | slice = slice(None)) -> Array:
        """Reorder axis 1 of (graphs or runs, nodes, ...) from node order to rank order."""
        return _permute(values, self.order if len(self.order) == 1 else self.order[owner])

    def unranked(self, values: Array, owner: Array) -> Array:
        """Reorder axis 1 of (runs, nodes, ...) from rank order to node order."""
        return _permute(values, self.rank if len(self.rank) == 1 else self.rank[owner])

    def spans(self) -> Iterator[tuple[slice, slice, int]]:
        """Yield the nodes, the slots and the width of each tile."""
        node = slot = 0
        for size, width in self.shapes:
            yield slice(node, node + size), slice(slot, slot + size * width), width
            node, slot = node + size, slot + size * width

    def tiles_for(self, owner: Array) -> list[Tile]:
        """Return the tiles of runs on the graphs `owner`."""
        key, tiles = self._cached
        if key != owner.tobytes():
            tiles = [self._tile(*span, owner) for span in self.spans()]
            self._cached = owner.tobytes(), tiles
        return tiles

    def _tile(self, nodes: slice, slots: slice, width: int, owner: Array) -> Tile:
        sources, runs = self._sources[:, slots], np.arange(len(owner))[:, None]
        if len(owner) > 1 or len(sources) > 1:
            sources = sources[owner]
        blank, by_kind = self.n_slots - 1, None
        padding = np.flatnonzero(sources == blank)
        if len(owner) > 1:
            sources = sources + self.n_slots * runs
        if self.n_kinds > _FEW_KINDS and width:
            by_kind = SortedSlots.of(self._kinds[owner, slots], self.n_kinds)
            sources, unsorted = np.full(by_kind.slots.shape, blank), sources
            sources.ravel()[by_kind.places] = unsorted.ravel()
        elif self.n_kinds > 1:
            is_own = self._kinds[owner, slots, None] == np.arange(self.n_kinds)
            sources = np.where(is_own, sources[:, :, None], blank).reshape(len(owner), -1)

        is_heavy, heavy = self._is_heavy[owner, nodes], None
        if count := int(is_heavy.sum(axis=1).max()):
            places = np.argsort(~is_heavy, axis=1, kind="stable")[:, :count]
            sides = len(self.sides)
            rows = (self.n * owner[:, None] + nodes.start + places).reshape(-1, 1) * sides
            pairs = rows_for_runs(
                self._heavy_pairs, (rows + np.arange(sides)).ravel(), owner, self.n
            )
            places = (places + is_heavy.shape[1] * runs).ravel()
            heavy = HeavyNodes(places, is_heavy.take(places).reshape(-1, count), pairs)
        return Tile(nodes, slots, width, sources, padding if len(padding) else None, heavy, by_kind)

    def _sources_of_slots(self, light: sparse.csr_array) -> tuple[Array, Array]:
        """For each graph and slot: the slot that answers, or the blank one; and its kind."""
        slot = _slot_of_entries(light, self.rank, self.shapes, self.n_slots)
        reverse = with_entries(light, slot).tocsc().data
        if len(self.rank) > 1:
            reverse %= self.n_slots
        sources = np.full((len(self.rank), self.n_slots), self.n_slots - 1)
        kinds = np.zeros(sources.shape, dtype=light.dtype)
        sources.ravel()[slot], kinds.ravel()[slot] = reverse, light.data
        return sources, kinds

    def _ranked_heavy(
        self, graphs: Graphs, heavy: list[sparse.csr_array]
    ) -> tuple[sparse.csr_array, Array]:
        """Return the heavy pairs with a row for each rank and side, and which ranks are heavy."""
        rank = (self.rank + self.n * np.arange(len(graphs))[:, None]).ravel()
        rank = rank.astype(np.int32 if rank.size * len(self.sides) < 2**31 else np.int64)
        is_hub = np.full(graphs.present.shape, self.mean_field or graphs.has_pair_covariates)
        parts, sides = [], self.sides
        for matrix, out, into in zip(heavy, sides.out.tolist(), sides.into.tolist(), strict=True):
            sent, received = graphs.degrees[:, out], graphs.degrees[:, into]
            is_hub |= sent * received > _HUB_RATE * sent.sum(axis=1, keepdims=True)
            u, v = rank[row_of_entries(matrix)], rank[matrix.indices]
            parts.append((matrix.data, u * len(sides) + out, v))
            if into > out:
                parts.append((matrix.data, v * len(sides) + into, u))
        counts, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        is_heavy = self.ranked(is_hub).ravel()
        is_heavy[columns] = True
        shape = (rank.size * len(sides), rank.size)
        return sparse.csr_array((counts, (rows, columns)), shape, float), is_heavy.reshape(
            -1, self.n
        )


def is_crowded(layer: GraphBatch) -> bool:
    """Whether its law saturates at so many pairs that all are in the mean field."""
    return layer.saturates and layer.density > _CROWDED


def _are_likely(layer: GraphBatch) -> Array | bool:
    """Whether each tie's rate is too high for messages."""
    if not layer.pair_covariates:
        return is_crowded(layer)
    factor = pair_factor(layer, True)
    return factor.mean_rate * factor.exposure_of_ties > DENSE


def _part_pairs(
    graphs: Graphs, mean_field: bool
) -> tuple[sparse.csr_array, list[sparse.csr_array]]:
    """Return the light pairs, and each layer's heavy arcs.

    The first has a symmetric pattern, with an entry for each edge, that holds its kind.
    """
    sides, light, heavy = graphs.sides, [], []
    both_ways = len(sides) + sides.directed.cumsum() - 1
    for index, (layer, shared) in enumerate(zip(graphs.layers, in_several(graphs), strict=True)):
        own, others = _part_layer(layer, shared | mean_field | _are_likely(layer))
        kinds = np.array([0, sides.out[index], sides.into[index], both_ways[index]], np.int16)
        light.append(with_entries(own, kinds[own.data]))
        heavy.append(others)
    return overlaid(light), heavy


def _part_layer(graphs: GraphBatch, is_heavy: Array) -> tuple[sparse.csr_array, sparse.csr_array]:
    """As `_part_pairs`, with the kinds 1 for out, 2 for in and 3 for both."""
    matrix = graphs.adjacency
    is_light = ((matrix.data == 1) | (matrix.data == 2)) & ~is_heavy
    light = matrix if is_light.all() else only_entries(matrix, is_light)
    light = with_entries(light, light.data.astype(np.int8))
    if graphs.directed:
        # An arc beside a heavy one that returns it is light all the same: factors multiply.
        light = light + 4 * light.T.tocsr()
    outgoing, incoming = light.data % 4, light.data // 4
    kinds = (outgoing > 0) + np.int8(2) * (incoming > 0)
    doubles = np.flatnonzero((outgoing > 1) | (incoming > 1))
    again = (outgoing[doubles] > 1) + 2 * (incoming[doubles] > 1)
    parts = (
        (
            np.insert(kinds, doubles, again),
            np.insert(light.indices, doubles, light.indices[doubles]),
            light.indptr + np.searchsorted(doubles, light.indptr).astype(light.indptr.dtype),
        )
        if len(doubles)
        else (kinds, light.indices, light.indptr)
    )
    return sparse.csr_array(parts, shape=light.shape), only_entries(matrix, ~is_light)


def _permute(values: Array, index: Array) -> Array:
    if len(index) == 1:
        return values.take(index[0], axis=1)
    return values[np.arange(len(index))[:, None], index]


def _cut(widths: Array, max_slots: int, max_padding: float) -> Iterator[tuple[int, int]]:
    """Yield (nodes, width) for tiles that cover the ascending `widths`."""
    counts = np.bincount(widths)
    distinct = np.flatnonzero(counts)
    max_nodes = -(-len(widths) // _MIN_TILES)
    bands: list[tuple[int, int]] = []
    padding = 0
    for width, count in zip(distinct.tolist(), counts[distinct].tolist(), strict=True):
        size, narrower = bands[-1] if bands else (0, 0)
        padding += size * (width - narrower)
        if bands and padding <= max_padding and size < max_nodes:
            bands[-1] = (size + count, width)
        else:
            bands.append((count, width))
            padding = 0
    for size, width in bands:
        step = max(1, min(max_slots // (width + 1), max_nodes + max_nodes // 4))
        pieces = -(-size // step)
        for piece in range(pieces):
            yield (size + piece) // pieces, width


def _slot_of_entries(
    pairs: sparse.csr_array, rank: Array, shapes: list[tuple[int, int]], n_slots: int
) -> Array:
    """Return the slot of each entry of `pairs`, counted across all graphs."""
    index_type = np.int32 if len(rank) * n_slots < 2**31 else np.int64
    sizes, widths = np.array(shapes).T
    first_slots, first_nodes = (sizes * widths).cumsum() - sizes * widths, sizes.cumsum() - sizes
    first = np.arange(sizes.sum()) + np.repeat(first_slots - first_nodes, sizes)
    first = (first[rank] + n_slots * np.arange(len(rank))[:, None]).ravel()
    rows = row_of_entries(pairs)
    slot = np.arange(pairs.nnz, dtype=index_type)
    slot -= pairs.indptr[rows]
    slot *= np.repeat(sizes, sizes)[rank].ravel().astype(index_type)[rows]
    slot += first.astype(index_type)[rows]
    return slot
