"""Merging the blocks of hard labels."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..graphs._arrays import Array
from ..graphs._shape import Shape
from ..tallies._clusters import Clusters
from ..tallies._dense import Tally
from ..tallies._flat_merges import FlatMerges
from ..tallies._gamma_prior import GammaPrior
from ..tallies._sparse import SparseTally
from ._moves import AnyTally, in_listed_blocks
from ._partitions import Partitions

_PARTNERS = 3  # of each block, whose merge with it is scored under a prior
_EMPTY_FIRST = 1e12


@dataclass(frozen=True)
class Merges:
    """Pairs of blocks in each graph: empty blocks first, then those that lose least likelihood.

    The pairs are separate, except that the partner of an empty block stays free.
    """

    whole: Partitions
    kept: Array  # (graphs, pairs)
    dropped: Array
    losses: Array  # of likelihood; far below 0 for an empty block

    def __len__(self) -> int:
        return int(self.kept.shape[1])

    def first(self, count: int) -> Merges:
        parts = self.kept, self.dropped, self.losses
        return Merges(self.whole, *(part[:, :count] for part in parts))

    def made(self) -> Partitions:
        """The partitions after these merges."""
        whole, graph = self.whole, np.arange(len(self.kept))[:, None]
        target, modes = np.tile(np.arange(whole.k), (len(graph), 1)), whole.block_modes
        stays = np.ones(target.shape, dtype=bool)
        target[graph, self.dropped], stays[graph, self.dropped] = self.kept, False
        # An empty block may hold absent nodes, and they need a label even if its partner goes.
        number = np.maximum(stays.cumsum(axis=1) - 1, 0)[graph, target]
        modes = None if modes is None else modes[stays].reshape(len(graph), -1)
        return Partitions(number[graph, whole.labels], int(stays[0].sum()), modes)


def cheapest_merges(
    tally: AnyTally,
    block_modes: Array | None,
    count: int,
    fewest: Shape,
    rng: np.random.Generator,
) -> Merges:
    """Find up to `count` pairs. No mode would fall below its number in `fewest`."""
    whole = Partitions(tally.labels, tally.k, block_modes)
    modes = np.zeros(tally.sizes.shape, dtype=int) if block_modes is None else block_modes
    spare = np.stack([(modes == mode).sum(axis=1) - least for mode, least in enumerate(fewest)], 1)
    if isinstance(tally, Tally):
        return Merges(whole, *_among_all_pairs(tally, block_modes, count, spare))
    return Merges(whole, *_among_likely_pairs(tally, whole, modes, count, spare, rng))


def merges_that_pay(
    prior: GammaPrior | FlatMerges,
    whole: Partitions,
    least: int,
    most: int,
    rng: np.random.Generator,
) -> Merges:
    """The merges that raise one graph's score under `prior`: at least `least`, up to `most`."""
    r, s, losses = likely_pairs(prior.blocks, whole, rng, _PARTNERS)
    pairs: list[int] = []
    if len(r):
        gains, shape = prior.merge_gains(r, s, losses), np.bincount(prior.modes)
        order, last_cost = np.argsort(-gains, kind="stable"), cache(prior.last_cost)
        for pair in order[separate(r[order], s[order], prior.modes[None], shape[None] - 1)]:
            mode = prior.modes[r[pair]]
            if gains[pair] + last_cost(tuple(shape), mode) > 0 or len(pairs) < least:
                shape[mode] -= 1
                pairs.append(pair)
    return Merges(whole, r[None, pairs], s[None, pairs], losses[None, pairs]).first(max(most, 0))


def _among_all_pairs(
    tally: Tally, modes: Array | None, count: int, spare: Array
) -> tuple[Array, ...]:
    gains, graph, empty = tally.merge_gains(), np.arange(len(tally.labels)), tally.sizes == 0
    if empty.any():
        gains += _EMPTY_FIRST * (empty[:, :, None] | empty[:, None])
    if modes is not None:
        gains[modes[:, :, None] != modes[:, None]] = -np.inf
    flat, pairs = gains.reshape(len(graph), -1), []
    for _ in range(count):
        if modes is not None:
            gains[spare[graph[:, None], modes] <= 0] = -np.inf
        best = flat.argmax(axis=1)
        if np.isinf(flat[graph, best]).any():
            break
        r, s = np.divmod(best, tally.k)
        kept, dropped = np.where(empty[graph, r], (s, r), (r, s))
        pairs.append((kept, dropped, -flat[graph, best]))
        for used in (dropped, np.where(empty[graph, dropped], dropped, kept)):
            gains[graph, used] = gains[graph, :, used] = -np.inf
        if modes is not None:
            spare[graph, modes[graph, kept]] -= 1
    kept, dropped, losses = np.reshape(pairs, (-1, 3, len(graph))).transpose(1, 2, 0)
    return kept.astype(np.intp), dropped.astype(np.intp), losses


def _among_likely_pairs(
    tally: SparseTally,
    whole: Partitions,
    modes: Array,
    count: int,
    spare: Array,
    rng: np.random.Generator,
) -> tuple[Array, ...]:
    k = tally.k
    r, s, losses = likely_pairs(tally.clusters.joined(tally.labels, k), whole, rng)
    empty = tally.sizes.ravel() == 0
    first, filled = np.flatnonzero(empty), ~empty[s]
    r, s = np.r_[first, r[filled]], np.r_[first, s[filled]]
    losses = np.r_[np.full(len(first), -_EMPTY_FIRST), losses[filled]]
    chosen = np.array(separate(r, s, modes, spare), dtype=np.intp)
    by_graph = [chosen[r[chosen] // k == graph] for graph in range(len(modes))]
    chosen = np.array([pairs[: min(count, *map(len, by_graph))] for pairs in by_graph])
    return r[chosen] % k, s[chosen] % k, losses[chosen]


def likely_pairs(
    blocks: Clusters, whole: Partitions, rng: np.random.Generator, partners: int | None = None
) -> tuple[Array, Array, Array]:
    """Pairs of blocks, numbered across the batch, in order of what a merge loses; and that loss.

    `blocks` are the clusters joined by `whole`, so a merge is a move among them. Each block
    names its best `partners`, or all that it tried.
    """
    k, graphs = whole.k, len(whole.labels)
    tally = SparseTally(blocks, np.tile(np.arange(k), (graphs, 1)), k)
    kinds = 2 * (tally.block // k) + (0 if whole.block_modes is None else whole.block_modes.ravel())
    # Any other block of the same graph and mode is tried too, so that each has a partner.
    order, fallback = np.lexsort((rng.random(len(kinds)), kinds)), tally.block.copy()
    fallback[order[1:]] = np.where(np.diff(kinds[order]) == 0, order[:-1], order[1:])
    tried = np.column_stack([tally.likely_blocks(2 * _PARTNERS, rng), fallback])
    tried[:, 1:].sort(axis=1)
    gains = in_listed_blocks(tally, whole, tried)
    gains = gains - gains[:, :1]
    is_new = (np.diff(tried, prepend=-1) != 0) & (tried != tried[:, :1])
    gains[~is_new | (kinds[tried] != kinds[:, None])] = -np.inf
    if partners:
        gains[gains < np.sort(gains, axis=1)[:, [-partners]]] = -np.inf
    order = np.argsort(-gains.ravel(), kind="stable")[: np.isfinite(gains).sum()]
    return order // tried.shape[1], tried.take(order), -gains.take(order)


def separate(r: Array, s: Array, modes: Array, spare: Array) -> list[int]:
    """Take each pair in turn unless it shares a block with an earlier one.

    A graph's mode loses no more blocks than it has to `spare` (graphs, modes).
    """
    kinds = (modes + spare.shape[1] * np.arange(len(modes))[:, None]).ravel().tolist()
    chosen, room, used = [], spare.ravel().tolist(), [False] * modes.size
    for place, (first, second) in enumerate(zip(r.tolist(), s.tolist(), strict=True)):
        if not (used[first] or used[second]) and room[kinds[first]] > 0:
            used[first] = used[second] = True
            room[kinds[first]] -= 1
            chosen.append(place)
    return chosen
