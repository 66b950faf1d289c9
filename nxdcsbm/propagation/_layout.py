"""Where each message lives.

Nodes are ranked by their number of neighbours and cut into *tiles*. Every node
of a tile owns the same number of *slots*, one for each neighbour plus padding,
so a product over neighbours is a reduction along one axis. A slot stores the
message that its node sends, and knows the slot of the message that comes back.

A pair of nodes is one factor however many edges join it. The factor is a product
of powers of k × k rate matrices, the *layers*. An undirected graph has one layer.
A directed one has three: unreturned edges out, unreturned edges in, mutual pairs.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..likelihood._batch import Array, GraphBatch, row_of_entries, with_entries

_TILE_ENTRIES = 360_000  # slots times blocks: a tile's work arrays stay in cache
_PADDING_PER_TILE = 600  # padded slots that cost as much as one more tile
_MIN_TILES = 3  # updating all nodes at once converges slowly, or oscillates
_MAX_PLAIN_COUNT = 16  # above this, ω^a can leave the range of a float64
_MAX_KINDS = 16
_LONG_TILE = 500  # slots; below this, numpy's cost for each call and row dominates
_RARE_SHARE = 0.1  # of a tile's slots


@dataclass(frozen=True)
class Inbox:
    """Where some of a tile's incoming messages are. Arrays lead with the graph axis."""

    sources: Array  # (graphs, slots): the slot to read, or the blank one
    kinds: tuple[int, ...] = (0,)  # the rows of `Layout.kinds` that occur here
    # A mask for each kind if there are several or, in a heavy layout, the power
    # of each layer. Shaped (graphs, kinds or layers, slots).
    powers: Array | None = None
    places: Array | None = None  # (graphs, slots): where in the tile, if not all of it

    def for_runs(self, owner: Array | slice, offsets: Array) -> Inbox:
        """Return the inbox of runs on the graphs `owner`, whose slots start at `offsets`."""
        sources = self.sources[owner] + offsets
        return Inbox(sources, self.kinds, _pick(self.powers, owner), _pick(self.places, owner))


@dataclass(frozen=True)
class Tile:
    """Consecutive nodes with `width` slots each."""

    nodes: slice
    slots: slice
    width: int
    inbox: Inbox
    padding: Array | None = None  # (graphs, 1, slots): 1 where no neighbour is
    rare: Inbox | None = None  # the odd double edge, kept apart so as not to slow the rest
    slot_kinds: Array | None = None  # (graphs, slots), in a tiny layout

    @property
    def size(self) -> int:
        """The number of nodes."""
        return int(self.nodes.stop - self.nodes.start)

    def by_node(self, values: Array) -> Array:
        """View (runs, k, slots) as (runs, k, width, nodes)."""
        # The longer axis is the contiguous one, as numpy is slow on short inner loops.
        if self.width <= self.size:
            return values.reshape(*values.shape[:2], self.width, self.size)
        return values.reshape(*values.shape[:2], self.size, self.width).swapaxes(2, 3)


class Layout:
    """The tiles of a batch of graphs, shared by both models and all starts."""

    def __init__(self, graphs: GraphBatch, k: int) -> None:
        pairs, powers = _pair_powers(graphs)
        neighbours = np.diff(pairs.indptr).reshape(graphs.present.shape)
        self.order = np.argsort(neighbours, axis=1, kind="stable")  # rank -> node
        self.rank = np.empty_like(self.order)
        np.put_along_axis(self.rank, self.order, np.arange(graphs.n)[None], axis=1)

        self.max_count = int(pairs.data.max(initial=1))
        self.kinds, kind_of_pair = _classify(powers, self.max_count)
        self.heavy = kind_of_pair is None
        self.layer_totals = _totals_by_graph(powers, pairs.indptr[:: graphs.n])

        widths = self.ranked(neighbours).max(axis=0)
        slots_per_tile = max(_TILE_ENTRIES // (k * k if self.heavy else k), 2000)
        shapes = list(_cut(widths, slots_per_tile, _PADDING_PER_TILE / min(len(graphs), 40)))
        self.n_slots = sum(size * width for size, width in shapes) + 1  # the last is blank
        self.largest_tile = max(size * width for size, width in shapes)
        self.tiny = self.largest_tile < _LONG_TILE and not self.heavy
        self.tiles = self._build_tiles(pairs, shapes, powers, kind_of_pair)

    def ranked(self, values: Array, owner: Array | None = None) -> Array:
        """Reorder the last axis from node order to rank order."""
        return _permute(values, self.order, owner)

    def unranked(self, values: Array, owner: Array | None = None) -> Array:
        """Reorder the last axis from rank order to node order."""
        return _permute(values, self.rank, owner)

    def tiles_for(self, owner: Array) -> list[Tile]:
        """Return tiles for runs on the graphs `owner`, indexing the runs' joined slots."""
        if len(self.order) == len(owner) == 1:
            return self.tiles
        offsets = self.n_slots * np.arange(len(owner))[:, None]
        graphs = slice(None) if len(self.order) == 1 else owner
        return [
            Tile(
                tile.nodes,
                tile.slots,
                tile.width,
                tile.inbox.for_runs(graphs, offsets),
                _pick(tile.padding, graphs),
                tile.rare and tile.rare.for_runs(graphs, offsets),
            )
            for tile in self.tiles
        ]

    def tiles_abreast(self, owner: Array, dtype: np.dtype) -> list[Tile]:
        """Return tiles for runs whose arrays are in Fortran order.

        An inbox's `places` then index a table of factors by kind and run, and its
        `powers` are those of each layer.
        """
        runs, tiles = np.arange(len(owner))[:, None], []
        for tile in self.tiles:
            assert tile.slot_kinds is not None
            sources = np.asfortranarray(tile.inbox.sources[owner]) * len(owner) + runs
            kinds = np.asfortranarray(tile.slot_kinds[owner], dtype=np.intp)
            powers = self.kinds.T.astype(dtype).take(kinds.T, axis=1).transpose(2, 0, 1)
            inbox = Inbox(sources, powers=powers, places=kinds * len(owner) + runs)
            padding = (
                None if tile.padding is None else np.asfortranarray(tile.padding[owner], dtype)
            )
            tiles.append(Tile(tile.nodes, tile.slots, tile.width, inbox, padding))
        return tiles

    def _build_tiles(
        self,
        pairs: sparse.csr_array,
        shapes: list[tuple[int, int]],
        powers: Array,
        kind_of_pair: Array | None,
    ) -> list[Tile]:
        slot = _slot_of_entries(pairs, self.rank, shapes, self.n_slots)
        reverse_slot = with_entries(pairs, slot).tocsc().data

        def by_slot(values: Array, blank: int) -> Array:
            placed = np.full(len(self.rank) * self.n_slots, blank, dtype=values.dtype)
            placed[slot] = values
            return placed.reshape(-1, self.n_slots)

        if len(self.rank) > 1:
            reverse_slot %= self.n_slots
        sources = by_slot(reverse_slot, self.n_slots - 1).astype(np.intp)
        if kind_of_pair is None:
            slot_powers = np.stack([by_slot(layer, 0) for layer in powers], axis=1)
        elif len(self.kinds) > 1:
            slot_kinds = by_slot(kind_of_pair, -1)

        tiles, node, first = [], 0, 0
        for size, width in shapes:
            slots = slice(first, first + size * width)
            inbox, rare = Inbox(sources[:, slots]), None
            blank = inbox.sources == self.n_slots - 1
            padding = blank[:, None].astype(np.float32) if blank.any() else None
            if kind_of_pair is None:
                inbox = replace(inbox, powers=slot_powers[:, :, slots].astype(float))
            elif len(self.kinds) > 1 and width:
                inbox, rare = _sort_by_kind(inbox.sources, slot_kinds[:, slots], self.n_slots - 1)
            tile = Tile(slice(node, node + size), slots, width, inbox, padding, rare)
            if self.tiny:
                kinds = slot_kinds[:, slots] if len(self.kinds) > 1 else np.zeros(blank.shape, int)
                tile = replace(tile, slot_kinds=np.maximum(kinds, 0))
            tiles.append(tile)
            node, first = tile.nodes.stop, slots.stop
        return tiles


def _pick(values: Array | None, graphs: Array | slice) -> Array | None:
    return None if values is None else values[graphs]


def _permute(values: Array, index: Array, owner: Array | None) -> Array:
    if len(index) == 1:
        return values.take(index[0], axis=-1)
    index = index if owner is None else index[owner]
    return np.take_along_axis(values, index if values.ndim == 2 else index[:, None], axis=-1)


def _pair_powers(graphs: GraphBatch) -> tuple[sparse.csr_array, Array]:
    """Return the symmetric matrix of joined pairs, and their powers (layers, entries)."""
    pairs = graphs.symmetric
    if not graphs.directed:
        return pairs, pairs.data[None]
    # Adding `pairs` gives the sum the same pattern, so the entries line up.
    outgoing = (pairs + graphs.adjacency).data - pairs.data
    incoming = pairs.data - outgoing
    mutual = np.minimum(outgoing, incoming)
    return pairs, np.stack([outgoing - mutual, incoming - mutual, mutual])


def _totals_by_graph(powers: Array, bounds: Array) -> Array:
    return np.add.reduceat(powers, bounds[:-1], axis=1, dtype=float).T


def _classify(powers: Array, max_count: int) -> tuple[Array, Array | None]:
    """Return the distinct columns of `powers` and each entry's, or None if too heavy."""
    if max_count > _MAX_PLAIN_COUNT:
        return powers.T[:0], None
    if max_count == 1 and len(powers) == 1:
        return np.ones((1, 1)), np.zeros(0, dtype=np.int8)
    shape = (max_count + 1,) * len(powers)
    codes = np.ravel_multi_index(tuple(powers), shape)
    occurs = np.bincount(codes) > 0
    if occurs.sum() > _MAX_KINDS:
        return powers.T[:0], None
    kinds = np.stack(np.unravel_index(np.flatnonzero(occurs), shape), axis=1)
    return kinds.astype(float), (occurs.cumsum() - 1).astype(np.int8)[codes]


def _sort_by_kind(sources: Array, slot_kinds: Array, blank: int) -> tuple[Inbox, Inbox | None]:
    """Return a tile's inbox for common kinds of pair, and one for rare kinds if needed."""

    def inbox(sources: Array, slot_kinds: Array, kinds: Array, places: Array | None) -> Inbox:
        masks = slot_kinds[:, None] == kinds[:, None]
        sources = np.where(masks.any(axis=1), sources, blank)
        return Inbox(sources, tuple(kinds.tolist()), masks if len(kinds) > 1 else None, places)

    counts = np.bincount(slot_kinds[slot_kinds >= 0])
    is_rare = (counts > 0) & (counts < _RARE_SHARE * counts.sum())
    if slot_kinds.shape[1] < _LONG_TILE or counts[is_rare].sum() > 0.25 * counts.sum():
        is_rare[:] = False
    common = inbox(sources, slot_kinds, np.flatnonzero((counts > 0) & ~is_rare), None)
    if not is_rare.any():
        return common, None
    # Graphs with fewer rare slots than others fill up with other slots, read as blank.
    in_rare = is_rare[slot_kinds] & (slot_kinds >= 0)
    places = np.argsort(~in_rare, axis=1, kind="stable")[:, : in_rare.sum(axis=1).max()].copy()
    sources, slot_kinds = (np.take_along_axis(a, places, axis=1) for a in (sources, slot_kinds))
    return common, inbox(sources, slot_kinds, np.flatnonzero(is_rare), places)


def _cut(widths: Array, max_slots: int, max_padding: float) -> Iterator[tuple[int, int]]:
    """Yield (nodes, width) for tiles that cover the ascending `widths`."""
    distinct, counts = np.unique(widths, return_counts=True)
    bands: list[tuple[int, int]] = []
    padding = 0
    for width, count in zip(distinct.tolist(), counts.tolist(), strict=True):
        size, narrower = bands[-1] if bands else (0, 0)
        padding += size * (width - narrower)
        if bands and padding <= max_padding:
            bands[-1] = (size + count, width)
        else:
            bands.append((count, width))
            padding = 0
    max_nodes = -(-len(widths) // _MIN_TILES)
    for size, width in bands:
        step = max(1, min(max_slots // max(width, 1), max_nodes))
        pieces = -(-size // step)
        for piece in range(pieces):
            yield (size + piece) // pieces, width


def _slot_of_entries(
    pairs: sparse.csr_array, rank: Array, shapes: list[tuple[int, int]], n_slots: int
) -> Array:
    """Return the slot of each entry of `pairs`, counted across all graphs."""
    index_type = np.int32 if len(rank) * n_slots < 2**31 else np.int64
    sizes, widths = np.array(shapes).T
    across = widths <= sizes  # as in Tile.by_node
    place_in_tile = np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes, sizes)
    first = np.repeat((sizes * widths).cumsum() - sizes * widths, sizes)
    first += place_in_tile * np.repeat(np.where(across, 1, widths), sizes)
    stride = np.repeat(np.where(across, sizes, 1), sizes)

    first = (first[rank] + n_slots * np.arange(len(rank))[:, None]).ravel()
    rows = row_of_entries(pairs)
    slot = np.arange(pairs.nnz, dtype=index_type)
    slot -= pairs.indptr[rows]
    slot *= stride[rank].ravel().astype(index_type)[rows]
    slot += first.astype(index_type)[rows]
    return slot
