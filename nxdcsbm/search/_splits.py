"""Splitting the blocks of hard labels."""

from __future__ import annotations

import numpy as np

from ..likelihood._batch import Array, GraphBatch, block_totals, with_entries
from ._partitions import Partitions

_POWER_STEPS = 16
_STAY = 0.3  # of each score in a step; it favours positive eigenvalues over negative ones


def split_blocks(
    graphs: GraphBatch,
    partitions: Partitions,
    rng: np.random.Generator,
    degree_share: float = 0.0,
    by_neighbours: bool = False,
) -> Partitions:
    """Cut every block in two by its own edges, or `by_neighbours` that its nodes share.

    `degree_share` of the blocks are cut by degree instead.
    """
    labels, k = partitions.labels, partitions.k
    blocks = labels + k * np.arange(len(labels))[:, None]

    def centred(values: Array, weights: Array) -> Array:
        totals = block_totals(values * weights, labels, k)
        return values - (totals / (block_totals(weights, labels, k) + 1e-12)).take(blocks)

    matrix, degrees = graphs.symmetric, graphs.degrees.sum(axis=1)
    scores = rng.standard_normal(labels.shape)
    by_neighbours |= graphs.modes is not None
    if not by_neighbours:
        flat = labels.ravel()
        inside = np.repeat(flat, np.diff(matrix.indptr)) == flat[matrix.indices]
        matrix = with_entries(matrix, matrix.data * inside.astype(float))
    # A rough second eigenvector for each block; along all edges, one of shared neighbours.
    own = (matrix @ np.ones(labels.size)).reshape(labels.shape)
    damped = own + (own - centred(own, graphs.present)) / 2 + 1e-9
    for step in range(_POWER_STEPS):
        if step % 2 == 0 or by_neighbours:
            scores = centred(scores, own)
        moved = (matrix @ scores.ravel()).reshape(labels.shape) / damped
        scores = moved if by_neighbours else moved + _STAY * scores
    # A high power of the degree parts the hubs from the rest, and a low one the leaves.
    by_degree, powers = rng.random((2, k * len(labels))).take(blocks, axis=1)
    scores = np.where(by_degree < degree_share, degrees ** (2 * powers), scores)
    modes = None if partitions.block_modes is None else np.tile(partitions.block_modes, 2)
    return Partitions(labels + k * (centred(scores, graphs.present) > 0), 2 * k, modes)
