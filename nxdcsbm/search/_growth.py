"""Finding the number of many blocks: split them all, and keep each split that pays for itself."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..likelihood._batch import GraphBatch
from ..likelihood._clusters import Clusters
from ..likelihood._priors import Prior
from ._merges import Merges, likely_pairs, separate
from ._moves import refine, settle
from ._partitions import Partitions
from ._splits import split_blocks

_STEPS = 3  # of moves, after a split or a merge
_PARTNERS = 3  # of each block, whose merge with it is scored under the prior
_FEW = 0.02  # share of the blocks; after fewer merges, no node need move
_PROGRESS = 1e-3  # nats for each edge that a round must add to count as fruitful


@dataclass(frozen=True)
class Growth:
    """The search of one graph for the partition, of any k, that a prior scores highest."""

    graph: GraphBatch
    clusters: Clusters
    prior: type[Prior]
    rng: np.random.Generator
    tick: Callable[[], Any]

    def best(self, start: Partitions, most: int, patience: int) -> Partitions:
        """Go on from `start`, with at most `most` blocks, until `patience` rounds in a row fail."""
        best = without_empty_blocks(start)
        score, failures = self.score(best), 0
        while failures < patience:
            found = self.round(best, most, failures)
            gain = self.score(found) - score
            failures = 0 if gain > _PROGRESS * self.graph.adjacency.nnz / 2 + 0.5 else failures + 1
            if gain > 0:
                best, score = found, score + gain
        return best

    def round(self, found: Partitions, most: int, failures: int = 0) -> Partitions:
        """Split every block and prune. After a failure, try other cuts, and two in a row."""
        for cut in range(1 + failures % 2):
            found = self.moved(found, settle) if cut else found
            found = split_blocks(self.graph, found, 0, self.rng, by_own_edges=not failures)
        return self.pruned(self.moved(found, refine), most)

    def score(self, partition: Partitions) -> float:
        return self.prior(
            self.clusters.joined(partition.labels, partition.k), partition.block_modes
        ).score

    def pruned(self, partition: Partitions, most: int) -> Partitions:
        """Merge blocks while that raises the score, or while there are more than `most`."""
        settled = partition.k
        while len(merges := self.merges_that_pay(partition, partition.k - most)):
            partition = merges.made()
            if partition.k < (1 - _FEW) * settled:
                partition = self.moved(partition, settle)
                settled = partition.k
        return partition if partition.k == settled else self.moved(partition, settle)

    def moved(self, partition: Partitions, improve: Callable[..., Any]) -> Partitions:
        self.tick()
        labels = improve(self.clusters, partition, _STEPS, self.rng).labels
        return without_empty_blocks(replace(partition, labels=labels))

    def merges_that_pay(self, whole: Partitions, at_least: int = 0) -> Merges:
        blocks = self.clusters.joined(whole.labels, whole.k)
        pairs: list[int] = []
        r, s = likely_pairs(blocks, whole, self.rng, _PARTNERS)
        if len(r):
            prior = self.prior(blocks, whole.block_modes)
            gains, shape = prior.merge_gains(r, s), np.bincount(prior.modes)
            order = np.argsort(-gains, kind="stable")
            for pair in order[separate(r[order], s[order], prior.modes[None], shape[None] - 1)]:
                mode = prior.modes[r[pair]]
                if gains[pair] + prior.last_cost(shape, mode) > 0 or len(pairs) < at_least:
                    shape[mode] -= 1
                    pairs.append(pair)
        return Merges(whole, r[None, pairs], s[None, pairs])


def without_empty_blocks(partition: Partitions) -> Partitions:
    used, modes = np.bincount(partition.labels[0], minlength=partition.k) > 0, partition.block_modes
    labels = (used.cumsum() - 1)[partition.labels]
    return Partitions(labels, int(used.sum()), None if modes is None else modes[:, used])
