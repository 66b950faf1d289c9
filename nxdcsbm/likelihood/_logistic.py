"""The logistic model of a binary layer at hard labels, which its two Poisson terms only bound.

Where nodes differ much, the bound is loose, and bands of degree would be taken for blocks because
they tighten it.
"""

from __future__ import annotations

import numpy as np

from ._batch import Array, GraphBatch
from ._poisson import PoissonModel, x_log_y

_STEPS = 6
_TRACE = 1e-3  # of a tie or a gap, so that no log-odds are infinite


def logistic_gain(model: PoissonModel, labels: Array, k: int) -> float:
    """How far the logistic model of a single graph's binary layers passes their two terms."""
    if not (model.degree_corrected and model.gaps_of):
        return 0.0
    edges, exposure = (x(labels[None], k)[0] for x in (model.counts.edges_by_layer, model.exposure))
    sides, total = model.counts.sides, 0.0
    for pair in map(list, model.gaps_of.items()):
        layer = model.counts.layers[pair[0]]
        ends = np.array([sides.out[pair], sides.into[pair]])
        degrees, theta = model.counts.degrees[0, ends], model.theta[0, ends]
        omega = edges[pair] / np.maximum(exposure[pair], 1e-300)
        bound = x_log_y(edges[pair], omega).sum() + x_log_y(degrees, theta).sum()
        total += _log_likelihood(layer, labels, edges[pair], omega, *degrees)
        total -= layer.pair_share * bound
    return float(total)


def _log_likelihood(
    layer: GraphBatch, labels: Array, edges: Array, omega: Array, sent: Array, received: Array
) -> float:
    """Newton's steps from the two terms' odds. Each array has the ties, and then the gaps.

    Nodes of one block with the same degrees have the same effects, and are taken together.
    """
    apart = np.arange(layer.n) if layer.unobserved else labels
    keys = np.c_[apart, sent.T, received.T][layer.present[0]]
    _, first, sizes = np.unique(keys, axis=0, return_index=True, return_counts=True)
    nodes = np.flatnonzero(layer.present[0])[first]
    blocks, members = labels[nodes], np.eye(len(edges[0]))[labels[nodes]]
    pairs = sizes[:, None] * (sizes - np.eye(len(sizes))) / layer.recurrence
    pairs *= True if layer.modes is None else layer.modes[0, nodes, None] != layer.modes[0, nodes]
    pairs *= layer.is_observed(nodes[:, None], nodes)
    counts = [sizes * sent[0, nodes], sizes * received[0, nodes], edges[0]]
    out, into, between = (
        np.log((ties + _TRACE * scale) / (gaps + _TRACE * scale))
        for (ties, gaps), scale in (
            (sent[:, nodes], 1),
            (received[:, nodes], 1),
            (omega, omega.mean()),
        )
    )

    def log_odds() -> Array:
        return out[:, None] + into + between.take(blocks, axis=0).take(blocks, axis=1)

    for step in range(2 * _STEPS):
        chances = 1 / (1 + np.exp(-log_odds()))
        means = pairs * chances
        variances = means * (1 - chances)
        if step % 2:
            between += _step(counts[2], *(members.T @ x @ members for x in (means, variances)))
        else:  # both ends move at once, so each goes only part of the way
            out += 0.8 * _step(counts[0], means.sum(axis=1), variances.sum(axis=1))
            into += 0.8 * _step(counts[1], means.sum(axis=0), variances.sum(axis=0))
    linear = counts[0] @ out + counts[1] @ into + (counts[2] * between).sum()
    return float(layer.pair_share * (linear - (pairs * np.logaddexp(0, log_odds())).sum()))


def _step(observed: Array, expected: Array, variance: Array) -> Array:
    return np.clip((observed - expected) / (variance + 1e-9), -1, 1)
