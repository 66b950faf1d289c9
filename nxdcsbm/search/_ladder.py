"""The search on hard labels: one path of merges passes every number of blocks.

Several *chains* search each graph at once, as one batch. The ladder keeps each chain's
best partition for every k that it has passed, so one search serves any k.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..likelihood._batch import Array
from ..likelihood._partition import Clusters
from ..likelihood._poisson import PoissonModel, Shape
from ..likelihood._priors import FlatPrior
from ._growth import Growth
from ._merges import cheapest_merges
from ._moves import Partitions, label_entropy, refine, regroup, settle
from ._splits import split_blocks

_SHRINK = 0.72  # of the number of blocks, in one step down
_PASSING_STEPS, _FULL_STEPS = 2, 6  # of moves, far above the k that is wanted and near it
_REFINE_FROM = 12  # nodes a block; in smaller blocks, splits and merges do what clusters would
_NODES_PER_PIECE = 4  # at least, on average, if blocks are split more than once
_HISTORY = 10  # partitions that a single chain remembers
_MAX_TRIES = 64  # random ways to group the pieces
_REGROUP_ONLY = 0.5
_DEGREE_SHARE = {True: 0.2, False: 0.4}  # of splits, with and without degree correction
_TOLERATED_LOSS = 3e-3  # share of the gain that a round may lose and still be built on


@dataclass
class Rung:
    """What the chains have found at one k."""

    best: Partitions
    gains: Array  # of `best` over the baseline
    current: Partitions  # to build on; it may be a little worse
    history: list[tuple[float, Partitions]] = field(default_factory=list)  # of a single chain
    entropy: float | None = None  # of the best partition of all, once it is known


class Ladder:
    """Hard partitions of a batch of graphs under one model. Chain c of graph g is row g·C + c.

    `fewest` is the least number of blocks for each mode.
    """

    def __init__(
        self,
        model: PoissonModel,
        chains: int,
        fewest: Shape,
        rng: np.random.Generator,
        tick: Callable[[], Any],
    ) -> None:
        self.model, self.chains, self.fewest = model, chains, fewest
        self.rng, self.tick = rng, tick
        self.owner = np.repeat(np.arange(len(model.graphs)), chains)
        copies = replace(model, graphs=model.graphs.take(self.owner)) if chains > 1 else model
        self.graphs, self.clusters = copies.graphs, Clusters.of(copies)
        self.rungs: dict[int, Rung] = {}

    def descend(
        self, partitions: Partitions, focus: int, span: int = 0, avoided: Array | None = None
    ) -> None:
        """Settle and merge in turn, with most care within `span` of `focus`, and stop there."""
        lowest, near = max(focus - span, sum(self.fewest)), focus + span
        while True:
            k = partitions.k
            improve = refine if k == focus and self.graphs.n >= _REFINE_FROM * (k + 8) else settle
            steps = _FULL_STEPS if k == focus else _PASSING_STEPS
            tally = improve(self.clusters, partitions, steps, self.rng)
            self._record(replace(partitions, labels=tally.labels), tally.gain)
            self.tick()
            if k <= lowest:
                return
            goal = k - max(1, k // 14) if k <= near else max(near, min(k - 1, round(_SHRINK * k)))
            count = k - max(goal, focus if k > focus else lowest)
            modes = partitions.block_modes
            partitions = cheapest_merges(tally, modes, count, self.fewest, self.rng, avoided).made()
            avoided = None

    def offer(self, partitions: Partitions) -> None:
        """Let each graph's worst chain try that graph's partition; the others stay varied."""
        rung = self.rungs[partitions.k]
        self.descend(partitions[self.owner].where(self._is_last(rung), rung.best), partitions.k)

    def shake(self, k: int, span: int = 0, most_pieces: int = 0) -> None:
        """One round: split every block of the rung k, let the pieces settle, and merge them.

        Blocks are split again while there are at most about `most_pieces`.
        """
        share, whole = _DEGREE_SHARE[self.model.degree_corrected], self._survivors(self.rungs[k])
        pieces = split_blocks(self.graphs, whole, share, self.rng)
        most = min(most_pieces // int(self.rng.integers(1, 3)), self.graphs.n // _NODES_PER_PIECE)
        while 2 * pieces.k <= most:
            labels = settle(self.clusters, pieces, _PASSING_STEPS, self.rng).labels
            pieces = split_blocks(self.graphs, replace(pieces, labels=labels), share, self.rng)
        if pieces.k >= 4 * k:
            improve = refine if self.graphs.n >= _REFINE_FROM * 4 * pieces.k else settle
            pieces = replace(pieces, labels=improve(self.clusters, pieces, 4, self.rng).labels)
            tries = int(np.clip(self.graphs.adjacency.nnz / len(self.owner) / 200, 4, _MAX_TRIES))
            self.descend(regroup(self.clusters, pieces, whole, tries, self.rng), k, span)
            if self.rng.random() < _REGROUP_ONLY:
                return
        # Greedy merges tend to undo the splits, so some blocks may not rejoin at once.
        origin = np.arange(pieces.k) % k
        parted = self.rng.random((len(self.owner), k)) < self.rng.random((len(self.owner), 1))
        self.descend(pieces, k, span, (origin[:, None] == origin) & parted[:, origin, None])

    def grow(self, k: int, most: int, patience: int) -> None:
        """Let a single graph's best partition at k take the number of blocks that scores best."""
        growth = Growth(self.model.graphs, self._single, FlatPrior, self.rng, self.tick)
        found = growth.best(self.finalists(k, 1)[0], most, patience)
        self.descend(found[self.owner], found.k, min(found.k // 20, 3))

    def gains(self, k: int) -> Array:
        """The best gain found at k on each graph."""
        return self.rungs[k].gains.reshape(-1, self.chains).max(axis=1)

    def finalists(self, k: int, count: int) -> list[Partitions]:
        """The best partitions at k, each for all graphs, the very best first."""
        rung = self.rungs[k]
        if count > 1 and len(rung.history) > 1:
            # Hard labels undervalue partitions that leave more nodes in doubt.
            soft = [
                gain + label_entropy(self.clusters, found)[0] for gain, found in rung.history[1:]
            ]
            return [rung.best, *(rung.history[1 + i][1] for i in np.argsort(soft)[:-count:-1])]
        order = np.argsort(-rung.gains.reshape(-1, self.chains), axis=1, kind="stable")
        order += self.chains * np.arange(len(order))[:, None]
        return [rung.best[place] for place in order.T[:count]]

    def soft_gain(self, k: int) -> float:
        """For a single graph, about what BP would make of the best partition at k."""
        rung = self.rungs[k]
        if rung.entropy is None:
            rung.entropy = float(label_entropy(self._single, self.finalists(k, 1)[0])[0])
        return float(rung.gains.max()) + rung.entropy

    @cached_property
    def _single(self) -> Clusters:
        return self.clusters if self.chains == 1 else Clusters.of(self.model)

    def _survivors(self, rung: Rung) -> Partitions:
        """The partitions to build on, with each graph's worst chain replaced by its best."""
        if self.chains < 3:
            return rung.current
        gains = rung.gains.reshape(-1, self.chains)
        leader = (gains.argmax(axis=1) + self.chains * np.arange(len(gains))).repeat(self.chains)
        return rung.best[leader].where(self._is_last(rung), rung.current)

    def _is_last(self, rung: Rung) -> Array:
        worst = rung.gains.reshape(-1, self.chains).argmin(axis=1)
        return (np.arange(self.chains) == worst[:, None]).ravel()

    def _record(self, found: Partitions, gains: Array) -> None:
        rung = self.rungs.setdefault(found.k, Rung(found, gains, found))
        if len(gains) == 1:
            rung.history = sorted([*rung.history, (gains[0], found)], key=lambda e: -e[0])[
                :_HISTORY
            ]
        if rung.best is found:
            return
        if gains.max() > rung.gains.max() + 1e-6:
            rung.entropy = None
        tolerated = gains > rung.gains - _TOLERATED_LOSS * np.abs(rung.gains)
        rung.current = found.where(tolerated, rung.current)
        rung.best, rung.gains = (
            found.where(gains > rung.gains, rung.best),
            np.maximum(gains, rung.gains),
        )
