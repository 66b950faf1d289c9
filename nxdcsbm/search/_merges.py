"""Merging the blocks of hard labels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..likelihood._batch import Array
from ..likelihood._partition import Tally
from ..likelihood._poisson import Shape
from ..likelihood._sparse_tally import SparseTally
from ._moves import AnyTally, Partitions, in_listed_blocks

_TRIES = 6  # times that each block draws likely partners
_EMPTY_FIRST, _AVOIDED_LAST = 1e12, 1e11


@dataclass(frozen=True)
class Merges:
    """Separate pairs of blocks in each graph, those that lose least likelihood first."""

    whole: Partitions
    kept: Array  # (graphs, pairs)
    dropped: Array

    def __len__(self) -> int:
        return int(self.kept.shape[1])

    def made(self, count: int | None = None) -> Partitions:
        """The partitions after the first `count` merges, or after all."""
        whole, graph = self.whole, np.arange(len(self.kept))[:, None]
        target = np.tile(np.arange(whole.k), (len(graph), 1))
        target[graph, self.dropped[:, :count]] = self.kept[:, :count]
        stays, modes = target == np.arange(whole.k), whole.block_modes
        number = (stays.cumsum(axis=1) - 1)[graph, target]
        modes = None if modes is None else modes[stays].reshape(len(graph), -1)
        return Partitions(number[graph, whole.labels], int(stays[0].sum()), modes)


def cheapest_merges(
    tally: AnyTally,
    block_modes: Array | None,
    count: int,
    fewest: Shape,
    rng: np.random.Generator,
    avoided: Array | None = None,
) -> Merges:
    """Find up to `count` pairs. No mode would fall below its number in `fewest`.

    Pairs in the mask `avoided` (graphs, k, k) come last.
    """
    whole = Partitions(tally.labels, tally.k, block_modes)
    modes = np.zeros(tally.sizes.shape, dtype=int) if block_modes is None else block_modes
    spare = np.stack([(modes == mode).sum(axis=1) - least for mode, least in enumerate(fewest)], 1)
    if isinstance(tally, Tally):
        pairs = _among_all_pairs(tally, block_modes, count, spare, avoided)
    else:
        pairs = _among_likely_pairs(tally, whole, modes, count, spare, avoided, rng)
    return Merges(whole, pairs[:, :, 0], pairs[:, :, 1])


def _among_all_pairs(
    tally: Tally, modes: Array | None, count: int, spare: Array, avoided: Array | None
) -> Array:
    gains, graph, empty = tally.merge_gains(), np.arange(len(tally.labels)), tally.sizes == 0
    if empty.any():
        gains += _EMPTY_FIRST * (1 * empty[:, :, None] + empty[:, None])
    if avoided is not None:
        gains -= _AVOIDED_LAST * avoided
    if modes is not None:
        gains[modes[:, :, None] != modes[:, None]] = -np.inf
    flat, pairs = gains.reshape(len(graph), -1), []
    for _ in range(count):
        if modes is not None:
            gains[spare[graph[:, None], modes] <= 0] = -np.inf
        best = flat.argmax(axis=1)
        if np.isinf(flat[graph, best]).any():
            break
        kept, dropped = np.divmod(best, tally.k)
        pairs.append((kept, dropped))
        gains[graph, kept] = gains[graph, dropped] = -np.inf
        gains[graph, :, kept] = gains[graph, :, dropped] = -np.inf
        if modes is not None:
            spare[graph, modes[graph, kept]] -= 1
    return np.array(pairs, dtype=np.intp).reshape(-1, 2, len(graph)).transpose(2, 0, 1)


def _among_likely_pairs(
    tally: SparseTally,
    whole: Partitions,
    modes: Array,
    count: int,
    spare: Array,
    avoided: Array | None,
    rng: np.random.Generator,
) -> Array:
    """To merge two blocks is to move one of them, in the graph of the blocks."""
    k, graphs = tally.k, len(tally.labels)
    apart = np.tile(np.arange(k), (graphs, 1))
    of_blocks = SparseTally(tally.clusters.joined(tally.labels, k), apart, k)
    # Any other block of the same mode, so that each has a partner.
    order = np.lexsort((rng.random(modes.size), modes.ravel(), of_blocks.block // k))
    fallback = order.copy()
    fallback[order] = np.roll(order, 1)
    fallback = np.where(fallback // k == of_blocks.block // k, fallback, of_blocks.block)
    blocks = np.column_stack([of_blocks.likely_blocks(_TRIES, rng), fallback])
    gains, own, empty = in_listed_blocks(of_blocks, whole, blocks), blocks[:, :1], tally.sizes == 0
    gains = gains - gains[:, :1] + _EMPTY_FIRST * (1 * empty.take(blocks) + empty.take(own))
    if avoided is not None:
        gains -= _AVOIDED_LAST * avoided.take(own * k + blocks % k)
    rows, columns = np.nonzero((blocks != own) & (modes.take(blocks) == modes.take(own)))
    order = np.argsort(-gains[rows, columns], kind="stable")

    pairs: list[list[tuple[int, int]]] = [[] for _ in range(graphs)]
    used, room, mode_of = set(), spare.tolist(), modes.ravel().tolist()
    for r, s in zip(rows[order].tolist(), blocks[rows, columns][order].tolist(), strict=True):
        if r not in used and s not in used and room[r // k][mode_of[r]] > 0:
            used |= {r, s}
            room[r // k][mode_of[r]] -= 1
            pairs[r // k].append((r % k, s % k))
    count = min(count, *map(len, pairs))
    return np.array([found[:count] for found in pairs], dtype=np.intp).reshape(graphs, count, 2)
