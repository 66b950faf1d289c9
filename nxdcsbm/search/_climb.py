"""Rounds of splits and merges on one graph, scored by the complete-data likelihood."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..likelihood._batch import Array, GraphBatch
from ._moves import community_scores, merge_blocks, split_blocks
from ._multilevel import Clusters

_MAX_PIECES = 32  # blocks are split again only while they stay this few
_TOLERATED_LOSS = 3e-3  # share of the gain that a round may lose and still be built on
_PROGRESS = 1e-3  # share of the gain that a round must add to count as fruitful


def climb(
    graph: GraphBatch,
    labels: Array,
    k: int,
    degree_corrected: bool,
    patience: int,
    rng: np.random.Generator,
    tick: Callable[[], Any],
) -> dict[float, Array]:
    """Return the partitions met, by score, after `patience` fruitless rounds in a row.

    A round splits every block, lets the pieces settle, and merges them back into k.
    """
    clusters = Clusters.of(graph, degree_corrected)
    labels, best = clusters.refine(labels, k, rng)
    found = {round(best, 2): labels}
    failures = 0
    for attempt in range(3 * patience):
        pieces, count = labels, k
        depth = 1 + (4 * k <= _MAX_PIECES) + (8 * k <= _MAX_PIECES and attempt % 2)
        for level in range(depth):
            if not degree_corrected and (attempt + level) % 3 == 1:
                scores = np.log1p(graph.degrees.sum(axis=1))
            else:
                scores = community_scores(graph, pieces[None], count, rng)
            pieces, count = split_blocks(graph, pieces[None], count, scores)[0], 2 * count
            settle = clusters.refine if level == depth - 1 else clusters.move
            pieces, _ = settle(pieces, count, rng)
        # Greedy merges tend to undo the splits, so after a failure the first must
        # take a piece of some block, drawn at random, to another.
        origin, across = np.arange(count) % k, None
        if failures % 3:
            mover = np.arange(count) == rng.integers(count)
            across = (origin[:, None] != origin) & (mover[:, None] | mover | (failures % 3 == 1))
        merged = merge_blocks(graph, pieces[None], count, k, degree_corrected, across)[0]
        merged, score = clusters.refine(merged, k, rng)
        found[round(score, 2)] = merged
        tick()

        if score > best - _TOLERATED_LOSS * abs(best):
            labels = merged
        failures = 0 if score > best + _PROGRESS * abs(best) else failures + 1
        best = max(best, score)
        if failures == patience:
            break
    return found
