"""Blocks that differ only in degree, which hard labels miss.

Naming a node's block costs more than its degree repays, so no hard partition gains from
such blocks. A mixture of Poisson laws for the degrees within a block does.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graphs._arrays import Array, distinct_columns
from ..graphs._batch import Graphs
from ..graphs._shape import Shape, modes_of_blocks
from ..terms._exposure import observed_shares
from ._objective import NODES_PER_BLOCK

_EM_STEPS = 30


class DegreeSplit(NamedTuple):
    gain: float  # in the log-likelihood of the degrees
    shape: Shape
    labels: Array  # (1, nodes)


class Degrees:
    """The distinct degrees in each block, in the unit in which chance makes them Poisson."""

    def __init__(
        self, marginals: Array, degrees: Array, shares: Array, units: Array, worth: Array
    ) -> None:
        """For each side: the nodes' degrees and the shares of those that could be seen, the
        blocks' units, and how much the side counts.
        """
        self.labels = marginals.argmax(axis=1)
        # The shares are rounded, so that few are distinct.
        table = np.r_[degrees, shares.astype(np.float16)]
        first, self.index = distinct_columns(table)
        distinct = table[:, first]
        self.weights = np.array([np.bincount(self.index, column) for column in marginals.T]) + 1e-12
        self.shares = distinct[len(degrees) :]
        self.seen = (self.shares > 0) * worth[:, None]
        self.values = distinct[: len(degrees)] / units.T[:, :, None]  # (k, sides, values)
        self.means = self._means(self.weights)

    @classmethod
    def of_each_side(cls, graph: Graphs, marginals: Array) -> Degrees:
        labels, k = marginals.argmax(axis=1)[None], marginals.shape[1]
        degrees, shares, units, worth = [], [], [], []
        for layer, edges in zip(graph.layers, graph.edges_by_layer(labels, k)[0], strict=True):
            own, sizes = layer.undivided, layer.present[0] @ marginals + 1e-9
            crowding = (edges**2 / np.outer(sizes, sizes)).sum(axis=1) / (edges.sum(axis=1) + 1e-9)
            crowding = (
                np.minimum(crowding * layer.recurrence, 0.9) * (own.adjacency.data == 1).all()
            )
            degrees += [*own.degrees[0]]
            shares += [*observed_shares(own, labels, k)[0]]
            # A binomial's, unless the shares allow for saturation.
            units += [1 - crowding * (own.pair_covariates is None)] * len(own.sides)
            worth += [1 / layer.recurrence] * len(own.sides)
        return cls(marginals, *map(np.array, (degrees, shares, units, worth)))

    def mixture(self, levels: int) -> tuple[Array, Array]:
        """Each block's gain from so many Poisson laws, and chances (levels, k, values) of each."""
        weights, excess = self.weights, self.values - self.means * self.shares
        residuals = excess / np.sqrt(self.means)
        if len(self.seen) > 1:  # a level may show only in their sum
            total = excess.sum(axis=1) / np.sqrt(self.means.sum(axis=1))
            residuals = np.concatenate([residuals, total[:, None]], axis=1)
        widest = (residuals**2 * weights[:, None]).sum(axis=2).argmax(axis=1)
        centres = 2 * np.arange(levels)[:, None, None] - levels + 1
        joint = -((residuals[np.arange(len(weights)), widest] - centres) ** 2) / 2
        for _ in range(_EM_STEPS):
            peak = joint.max(axis=0)
            odds = np.exp(joint - peak)
            total = odds.sum(axis=0)
            joint = self._log_joint(weights * (odds / total))
        return (weights * (peak + np.log(total) - self._log_joint(weights))).sum(
            axis=1
        ), odds / total

    def cut(self, chances: Array, shape: Shape, rng: np.random.Generator) -> tuple[Shape, Array]:
        """Make a block of each level that has any chance, given `chances` as from `mixture`."""
        # Drawn, since the likeliest level of each node would overstate how far they differ.
        below = chances[:, self.labels, self.index].cumsum(axis=0)[:-1]
        used = chances.any(axis=2).T
        level = (below < rng.random(len(self.labels))).sum(axis=0)
        level = np.minimum(level, used.sum(axis=1)[self.labels] - 1)
        labels = (used.cumsum().reshape(used.shape) - 1)[self.labels, level]
        modes = modes_of_blocks(shape).repeat(used.sum(axis=1))
        return tuple(np.bincount(modes).tolist()), labels[None]

    def _means(self, shares: Array) -> Array:
        totals = self.shares @ shares[..., None] + 1e-12
        return self.values @ shares[..., None] / totals + 1e-12

    def _log_joint(self, shares: Array) -> Array:
        means, totals = self._means(shares), shares.sum(axis=-1, keepdims=True) + 1e-12
        terms = np.log(means) * self.values - means * self.shares
        return np.log(totals) + (terms * self.seen).sum(axis=-2)


def degree_splits(
    graph: Graphs, marginals: Array, shape: Shape, rng: np.random.Generator
) -> list[DegreeSplit]:
    """Each way to cut one block of a fit in two by degree, the most promising first."""
    degrees, splits = Degrees.of_each_side(graph, marginals), []
    gains, chances = degrees.mixture(2)
    has_room = NODES_PER_BLOCK * (np.array(shape) + 1) <= graph.members[0].sum(axis=1) + 1
    for block in np.argsort(-gains):
        # A level that no node has any chance of would add no block.
        if has_room[modes_of_blocks(shape)[block]] and chances[:, block].any(axis=1).all():
            alone = np.zeros(chances.shape)
            alone[0], alone[:, block] = 1, chances[:, block]
            splits.append(DegreeSplit(float(gains[block]), *degrees.cut(alone, shape, rng)))
    return splits
