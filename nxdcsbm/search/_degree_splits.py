"""Starts for blocks that differ only in degree, which hard labels miss.

Naming a node's block costs more than its degree repays, so no hard partition gains from
such blocks. A mixture of two Poisson laws for the degrees within a block does.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..likelihood._batch import Array, GraphBatch
from ..likelihood._poisson import Shape, modes_of_blocks
from ._moves import Partitions

_EM_STEPS = 30


class DegreeSplit(NamedTuple):
    gain: float  # in the log-likelihood of the degrees
    shape: Shape
    labels: Array  # (1, nodes)


def degree_splits(
    graph: GraphBatch, marginals: Array, shape: Shape, rng: np.random.Generator
) -> list[DegreeSplit]:
    """Each way to cut one block of a fit in two by degree, the most promising first."""
    degrees, k = graph.degrees[0], sum(shape)
    distinct, index = np.unique(degrees[0] + 1j * degrees[-1], return_inverse=True)
    weights = np.array([np.bincount(index, column) for column in marginals.T]) + 1e-12
    gains, upper = _two_poissons(np.array([distinct.real, distinct.imag])[: len(degrees)], weights)
    labels, modes = marginals.argmax(axis=1), modes_of_blocks(shape)
    # Drawn, since the likelier half of each would overstate how far the two differ.
    moved, splits = rng.random(graph.n) < upper[labels, index], []
    for block in np.argsort(-gains):
        block_modes = np.r_[modes, modes[block]][None] if len(shape) == 2 else None
        cut = Partitions(np.where(moved & (labels == block), k, labels)[None], k + 1, block_modes)
        splits.append(DegreeSplit(float(gains[block]), cut.shape(0), cut.sorted_by_mode()))
    return splits


def _two_poissons(degrees: Array, weights: Array) -> tuple[Array, Array]:
    """Fit `degrees` (sides, values) by EM, with each block's `weights` (k, values).

    Returns each block's gain over one law, and each value's chance of the upper one.
    """

    def log_joint(shares: Array) -> Array:
        totals = shares.sum(axis=1, keepdims=True) + 1e-12
        means = shares @ degrees.T / totals + 1e-12
        return np.log(totals) + np.log(means) @ degrees - means.sum(1, keepdims=True)

    means = (weights @ degrees.T / weights.sum(axis=1, keepdims=True))[:, :, None]
    residuals = (degrees - means) / np.sqrt(means + 1e-9)
    widest = (residuals**2 * weights[:, None]).sum(axis=2).argmax(axis=1)
    upper = 0.5 + 0.5 * np.tanh(residuals[np.arange(len(weights)), widest] - 0.5)
    for _ in range(_EM_STEPS):
        high, low = log_joint(weights * upper), log_joint(weights * (1 - upper))
        mixed = np.logaddexp(high, low)
        upper = np.exp(high - mixed)
    return (weights * (mixed - log_joint(weights))).sum(axis=1), upper
