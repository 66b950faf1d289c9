"""Splitting the blocks of hard labels."""

from __future__ import annotations

import numpy as np

from ..likelihood._batch import Array, GraphBatch, block_totals, with_entries
from ._partitions import Partitions

_POWER_STEPS = (4, 14)  # drawn afresh each time, so that rounds differ
_ALIKE_SHARE = 0.3  # of splits, which go by shared neighbours and not by edges inside a block


def split_blocks(
    graphs: GraphBatch,
    partitions: Partitions,
    degree_share: float,
    rng: np.random.Generator,
    by_own_edges: bool = False,
) -> Partitions:
    """Cut every block in two. On `degree_share` of the graphs the cut is by degree.

    Else it is by shared neighbours now and then, unless `by_own_edges`.
    """
    labels, k = partitions.labels, partitions.k
    blocks = labels + k * np.arange(len(labels))[:, None]

    def centred(values: Array, weights: Array) -> Array:
        totals = block_totals(values * weights, labels, k)
        return values - (totals / (block_totals(weights, labels, k) + 1e-12)).take(blocks)

    matrix, degrees = graphs.symmetric, graphs.degrees.sum(axis=1)
    scores, steps = rng.standard_normal(labels.shape), rng.integers(*_POWER_STEPS)
    by_degree = rng.random((len(labels), 1)) < degree_share
    if by_degree.all():
        pass
    elif graphs.modes is not None or (not by_own_edges and rng.random() < _ALIKE_SHARE):
        # Two steps along any edges: nodes with the same neighbours end up alike.
        damped = degrees + 0.3 * degrees.mean()
        for _ in range(steps // 2):
            scores = (matrix @ centred(scores, degrees).ravel()).reshape(labels.shape) / damped
            scores = (matrix @ centred(scores, degrees).ravel()).reshape(labels.shape) / damped
    else:
        # A rough second eigenvector of the edges inside each block.
        flat = labels.ravel()
        inside = np.repeat(flat, np.diff(matrix.indptr)) == flat[matrix.indices]
        matrix = with_entries(matrix, matrix.data * inside.astype(float))
        own = (matrix @ np.ones(len(flat))).reshape(labels.shape)
        damped = 1.5 * own - 0.5 * centred(own, graphs.present) + 1e-9
        for step in range(2 * steps):
            if step % 2 == 0:
                scores = centred(scores, own)
            # The share that stays put favours positive eigenvalues over negative ones.
            scores = 0.3 * scores + (matrix @ scores.ravel()).reshape(labels.shape) / damped
    if by_degree.any():  # a high power parts the hubs from the rest, a low one the leaves
        scores = np.where(by_degree, degrees ** rng.uniform(0.1, 3, by_degree.shape), scores)
    modes = None if partitions.block_modes is None else np.tile(partitions.block_modes, 2)
    return Partitions(labels + k * (centred(scores, graphs.present) > 0), 2 * k, modes)
