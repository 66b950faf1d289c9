"""Splitting and merging blocks of hard labels, shaped (graphs, nodes)."""

from __future__ import annotations

import numpy as np

from ..likelihood._batch import Array, GraphBatch, with_entries

_POWER_STEPS = (6, 24)  # drawn afresh each time, so that rounds differ


def community_scores(graphs: GraphBatch, labels: Array, k: int, rng: np.random.Generator) -> Array:
    """Score nodes by a rough second eigenvector of the edges inside their own block."""
    matrix, flat = graphs.symmetric, labels.ravel()
    inside = np.repeat(flat, np.diff(matrix.indptr)) == flat[matrix.indices]
    matrix = with_entries(matrix, matrix.data * inside.astype(float))
    degrees = (matrix @ np.ones(len(flat))).reshape(labels.shape)
    damped = degrees + 0.5 * _block_mean(graphs, degrees, graphs.present, labels, k) + 1e-9
    scores = rng.standard_normal(labels.shape)
    for _ in range(rng.integers(*_POWER_STEPS)):
        scores -= _block_mean(graphs, scores, degrees, labels, k)
        # The share that stays put favours positive eigenvalues over negative ones.
        scores = 0.3 * scores + (matrix @ scores.ravel()).reshape(labels.shape) / damped
    return scores


def split_blocks(graphs: GraphBatch, labels: Array, k: int, scores: Array) -> Array:
    """Cut every block at its mean score, which gives 2k blocks."""
    return labels + k * (scores > _block_mean(graphs, scores, graphs.present, labels, k))


def _block_mean(graphs: GraphBatch, values: Array, weights: Array, labels: Array, k: int) -> Array:
    """The weighted mean of `values` over each node's block."""
    totals = graphs.block_totals(values * weights, labels, k)
    means = totals / np.maximum(graphs.block_totals(weights, labels, k), 1e-12)
    return np.take_along_axis(means, labels, axis=1)


def merge_blocks(
    graphs: GraphBatch,
    labels: Array,
    start: int,
    k: int,
    degree_corrected: bool,
    first: Array | None = None,
) -> Array:
    """Join `start` blocks into k, each time the two that lose least likelihood.

    `first` (start, start) marks the pairs that the first merge must choose from.
    """
    edges = graphs.block_edges(labels, start)
    sizes = graphs.block_totals(graphs.present, labels, start)
    kappa = graphs.block_kappa(labels, start, degree_corrected)
    graph = np.arange(len(graphs))
    merged_into = np.tile(np.arange(start), (len(graphs), 1))
    for count in range(start, k, -1):
        gains = graphs.pair_share * _edge_gains(edges, kappa)
        gains += _pooling_gain(sizes, sizes)
        gains[:, np.tri(count, dtype=bool)] = -np.inf
        if first is not None and count == start:
            gains[:, ~first] = -np.inf
        kept, dropped = np.divmod(gains.reshape(len(graphs), -1).argmax(axis=1), count)
        target = np.arange(count) - (np.arange(count) > dropped[:, None])
        target[graph, dropped] = kept
        pool = (target[:, :, None] == np.arange(count - 1)).astype(float)
        edges, kappa = pool.swapaxes(1, 2) @ edges @ pool, kappa @ pool
        sizes = (sizes[:, None] @ pool)[:, 0]
        merged_into = np.take_along_axis(target, merged_into, axis=1)
    return np.take_along_axis(merged_into, labels, axis=1)


def _x_log_y(x: Array, y: Array) -> Array:
    return x * np.log(np.maximum(y, 1e-30))


def _pooling_gain(x: Array, y: Array) -> Array:
    """The change in Σ x log y when entries r and s of the last axis are added together."""
    apart = _x_log_y(x, y)
    pooled = _x_log_y(x[..., :, None] + x[..., None, :], y[..., :, None] + y[..., None, :])
    return pooled - apart[..., :, None] - apart[..., None, :]


def _edge_gains(edges: Array, kappa: Array) -> Array:
    """The change in Σ m_rs log(m_rs / κ_r κ_s) for each merge, shaped (graphs, r, s)."""
    outside = ~np.eye(edges.shape[1], dtype=bool)
    gains = np.zeros(edges.shape)
    sides = [edges] if kappa.shape[1] == 1 else [edges, edges.swapaxes(1, 2)]
    for side, matrix in enumerate(sides):
        columns = matrix.swapaxes(1, 2).astype(np.float32)
        with_others = _pooling_gain(columns, columns)  # (graphs, third block, r, s)
        gains += with_others.sum(axis=1, where=outside[:, :, None] & outside[:, None, :])
        gains -= _pooling_gain(matrix.sum(axis=2), kappa[:, side])
    gains *= 2 / len(sides)

    diagonal = np.einsum("brr->br", edges)
    corners = [diagonal[:, :, None], diagonal[:, None, :], edges, edges.swapaxes(1, 2)]
    inside = corners[0] + corners[1] + corners[2] + corners[3]
    return gains + _x_log_y(inside, inside) - sum(_x_log_y(c, c) for c in corners)
