"""Splitting the blocks of hard labels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..graphs._arrays import Array, block_totals, row_of_entries, with_entries
from ..graphs._batch import GraphBatch, Graphs
from ..graphs._multiplex import Multiplex
from ..terms._marks import Marks
from ..terms._pair_factor import expected_without_blocks
from ._partitions import Partitions
from ._two_steps import within_blocks

POWER_STEPS = 16


def split_blocks(
    graphs: Graphs,
    partitions: Partitions,
    rng: np.random.Generator,
    marks: Sequence[Marks] = (),
    by_degree: bool = False,
    by_neighbours: bool = False,
) -> Partitions:
    """Cut every block in two by its own edges, or `by_neighbours` that its nodes share.

    With `by_degree`, half of the blocks are cut by degree instead.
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
    # Half the largest eigenvalue of noise, which favours positive ones over negative ones.
    staying = np.maximum(damped, 1) ** -0.5
    explained = None
    if graphs.has_pair_covariates:
        explained = _explained(graphs.layers[0], None if by_neighbours else partitions, own)
    for step in range(POWER_STEPS):
        if step % 2 == 0 or by_neighbours:
            scores = centred(scores, own)
        moved = (matrix @ scores.ravel()).reshape(labels.shape) / damped
        if explained is not None:
            moved -= (explained @ scores.astype(np.float32)[:, :, None])[:, :, 0] / damped
        scores = moved if by_neighbours else moved + staying * scores
    if isinstance(graphs, Multiplex):  # half of the blocks are cut as the layers have it
        apart = within_blocks(graphs, blocks, rng.standard_normal(labels.shape), POWER_STEPS // 2)
        scores = np.where(rng.integers(2, size=k * len(labels)).take(blocks), scores, apart)
    if marks:  # and half as the weights of one layer have it
        apart = _by_weights(marks[int(rng.integers(len(marks)))], labels, rng)
        apart = centred(apart, graphs.present)
        scores = np.where(rng.integers(2, size=k * len(labels)).take(blocks), scores, apart)
    # A high power of the degree parts the hubs from the rest, and a low one the leaves.
    coins, powers = rng.random((2, k * len(labels))).take(blocks, axis=1)
    scores = np.where(coins < by_degree / 2, degrees ** (2 * powers), scores)
    modes = None if partitions.block_modes is None else np.tile(partitions.block_modes, 2)
    return Partitions(labels + k * (centred(scores, graphs.present) > 0), 2 * k, modes)


def _explained(layer: GraphBatch, within: Partitions | None, degrees: Array) -> Array:
    """The edges that covariates of pairs explain, either way: (graphs, nodes, nodes).

    `within` keeps those inside its blocks, as many as the nodes' `degrees` there add up to.
    """
    expected = expected_without_blocks(layer)
    expected = expected + expected.T if layer.directed else expected
    if within is None:
        return expected[None]
    labels = within.labels.astype(np.min_scalar_type(within.k))
    expected = expected * (labels[:, :, None] == labels[:, None])
    found, total = (block_totals(x, within.labels, within.k) for x in (degrees, expected.sum(2)))
    scales = np.take_along_axis(found / (total + 1e-12), within.labels, axis=1)
    expected *= scales.astype(np.float32)[:, :, None]
    return expected


def _by_weights(term: Marks, labels: Array, rng: np.random.Generator) -> Array:
    """A rough leading vector for each block, of what its own marks have beyond their mean."""
    matrix = term.layer.take([0] * len(labels)).adjacency
    rows = row_of_entries(matrix)
    noise = term.within_cells(term.residuals, labels) * (
        labels.take(rows) == labels.take(matrix.indices)
    )
    matrix = with_entries(matrix, noise)
    matrix = matrix + matrix.T if term.layer.directed else matrix
    scale = np.bincount(rows, noise**2, labels.size)
    scale = (scale + scale.mean() + 1e-12) ** -0.5
    scores = rng.standard_normal(labels.size)
    for _ in range(POWER_STEPS):
        scores = scale * (matrix @ scores) + scores / 2
    return scores.reshape(labels.shape)
