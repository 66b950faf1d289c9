"""What the score of hard labels gains when hidden pairs leave the exposure.

A tally scores m log(m / κκ). This term adds m log(κκ / what was observed of it).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ._batch import Array, GraphBatch
from ._exposure import hidden_cells, hidden_field, hidden_reach
from ._poisson import PoissonModel, totals_by_row, x_log_y


class Cells(NamedTuple):
    totals: Array  # (3, graphs, k, k): m, the whole exposure, and the observed one
    members: Array  # (graphs, nodes, k)
    reach: Array


@dataclass(frozen=True)
class HiddenPairs:
    """One layer's term. It stays with the nodes, and knows the cluster that each is in."""

    layer: GraphBatch
    theta: Array  # (graphs, sides, nodes)
    cluster: Array  # (graphs, nodes)

    @classmethod
    def of(cls, model: PoissonModel) -> tuple[HiddenPairs, ...]:
        nodes = np.tile(np.arange(model.graphs.n), (len(model.graphs), 1))
        return tuple(cls(layer, theta, nodes) for layer, theta in model.with_hidden.values())

    def joined(self, cluster: Array, count: int) -> HiddenPairs:
        return replace(self, cluster=np.take_along_axis(cluster, self.cluster, axis=1))

    def cells(self, labels: Array, k: int) -> Cells:
        labels, theta = np.take_along_axis(labels, self.cluster, axis=1), self.theta
        members = np.eye(k)[labels]
        reach, kappa = hidden_reach(self.layer, theta, members), theta @ members
        whole = kappa[:, 0, :, None] * kappa[:, -1, None]
        if not self.layer.sees_self_pairs:
            whole -= totals_by_row(theta[:, :1] * theta[:, -1:], labels, k) * np.eye(k)
        observed = whole - hidden_cells(theta, members, reach)
        return Cells(np.array([self.layer.block_edges(labels, k), whole, observed]), members, reach)

    def gain(self, cells: Cells) -> Array:
        return self.layer.pair_share * _gains(cells.totals).sum(axis=(1, 2))

    def fitness(self, labels: Array, cells: Cells) -> Array:
        """The term, up to a constant and to first order, were one cluster in each block."""
        (edges, whole, observed), members, reach = cells
        theta, matrix, k = self.theta, self.layer.adjacency, members.shape[2]
        pair = (theta[:, 0].mean(axis=1) * theta[:, -1].mean(axis=1))[:, None, None]
        whole, observed = whole + pair, observed + pair  # a block may have no observed pair yet
        of_edges, of_exposure = np.log(whole / observed), edges / whole - edges / observed
        fitness, kappa = hidden_field(theta, reach, edges / observed).sum(axis=1), theta @ members
        for side, links in enumerate([matrix, matrix.T][: theta.shape[1]]):
            axes = (0, 1, 2) if side else (0, 2, 1)
            to_blocks = (links @ members.reshape(-1, k)).reshape(members.shape)
            fitness += to_blocks @ of_edges.transpose(axes)
            slopes = kappa[:, -1 - side, None] @ of_exposure.transpose(axes)
            fitness += theta[:, side, :, None] * slopes
        places = (self.cluster + labels.shape[1] * np.arange(len(labels))[:, None])[..., None] * k
        sums = np.bincount((places + np.arange(k)).ravel(), fitness.ravel(), labels.size * k)
        return sums.reshape(*labels.shape, k)

    def merge_gains(self, cells: Cells) -> Array:
        """The change in `gain` if two blocks became one, shaped (graphs, k, k)."""
        totals, k = cells.totals, cells.totals.shape[2]
        gains, others = np.zeros(totals.shape[1:]), 1 - np.maximum(np.eye(k)[:, None], np.eye(k))
        for side in totals, totals.swapaxes(2, 3):
            alone, pooled = _gains(side), _gains(side[:, :, :, None] + side[:, :, None])
            gains += ((pooled - alone[:, :, None] - alone[:, None]) * others).sum(axis=3)
        within = np.einsum("tgrr->tgr", totals)
        gains += _gains(within[..., None] + within[:, :, None] + totals + totals.swapaxes(2, 3))
        apart = _gains(within)[:, :, None] + _gains(totals)
        return self.layer.pair_share * (gains - apart - apart.swapaxes(1, 2))


def _gains(totals: Array) -> Array:
    return x_log_y(totals[0], totals[1] / np.maximum(totals[2], 1e-9))
