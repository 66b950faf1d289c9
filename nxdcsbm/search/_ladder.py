"""The search on hard labels: one path of merges passes every number of blocks.

Several *chains* search each graph at once, as one batch. The ladder keeps each chain's
best partition for every k that it has passed, so one search serves any k.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..likelihood._batch import Array
from ..likelihood._clusters import Clusters
from ..likelihood._poisson import PoissonModel, Shape
from ..likelihood._priors import FlatPrior
from ._growth import Growth
from ._merges import cheapest_merges
from ._moves import label_entropy, refine, regroup, settle
from ._partitions import Partitions
from ._splits import split_blocks

_SHRINK = 0.72  # of the number of blocks, in one step down
_PASSING_STEPS, _FULL_STEPS = 2, 6  # of moves, far above the k that is wanted and near it
_REFINE_FROM = 12  # nodes a block; in smaller blocks, splits and merges do what clusters would
_NODES_PER_PIECE = 4  # at least, on average, if blocks are split more than once
_MAX_TRIES = 64  # random ways to group the pieces
_DEGREE_SHARE = {True: 0.2, False: 0.4}  # of splits, with and without degree correction


@dataclass
class Rung:
    """What the chains have found at one k."""

    best: Partitions
    gains: Array  # of `best` over the baseline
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

    def descend(self, partitions: Partitions, focus: int, span: int = 0) -> None:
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
            partitions = cheapest_merges(tally, modes, count, self.fewest, self.rng).made()

    def offer(self, partitions: Partitions) -> None:
        """Let each graph's worst chain try that graph's partition; the others stay varied."""
        rung = self.rungs[partitions.k]
        worst = rung.gains.reshape(-1, self.chains).argmin(axis=1)
        is_worst = (np.arange(self.chains) == worst[:, None]).ravel()
        self.descend(partitions[self.owner].where(is_worst, rung.best), partitions.k)

    def shake(self, k: int, span: int = 0, most_pieces: int = 0) -> None:
        """One round: split every block of the rung k, let the pieces settle, and merge them.

        Blocks are split again while there are at most about `most_pieces`.
        """
        share, whole = _DEGREE_SHARE[self.model.degree_corrected], self.rungs[k].best
        pieces = split_blocks(self.graphs, whole, share, self.rng)
        most = min(most_pieces // int(self.rng.integers(1, 3)), self.graphs.n // _NODES_PER_PIECE)
        while 2 * pieces.k <= most:
            labels = settle(self.clusters, pieces, _PASSING_STEPS, self.rng).labels
            pieces = split_blocks(self.graphs, replace(pieces, labels=labels), share, self.rng)
        if pieces.k >= 4 * k:
            improve = refine if self.graphs.n >= _REFINE_FROM * 4 * pieces.k else settle
            pieces = replace(pieces, labels=improve(self.clusters, pieces, 4, self.rng).labels)
            tries = int(np.clip(self.graphs.adjacency.nnz / len(self.owner) / 200, 4, _MAX_TRIES))
            pieces = regroup(self.clusters, pieces, whole, tries, self.rng)
        self.descend(pieces, k, span)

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

    def _record(self, found: Partitions, gains: Array) -> None:
        rung = self.rungs.setdefault(found.k, Rung(found, gains))
        if gains.max() > rung.gains.max() + 1e-6:
            rung.entropy = None
        rung.best = found.where(gains > rung.gains, rung.best)
        rung.gains = np.maximum(gains, rung.gains)
