"""Starts for blocks that differ only in degree, which hard labels miss.

Naming a node's block costs more than its degree repays, so no hard partition gains from
such blocks. A mixture of two Poisson laws for the degrees within a block does.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ..likelihood._batch import Array, GraphBatch, block_totals
from ..likelihood._clusters import Clusters
from ..likelihood._poisson import PoissonModel, Shape, modes_of_blocks, x_log_y
from ..likelihood._sparse_tally import tally_of
from ._merges import cheapest_merges
from ._moves import label_entropy
from ._partitions import Partitions

_GAMMA_SHAPES = 2.0 ** np.arange(-2, 14, 0.5)[:, None, None]
_EM_STEPS = 30
_NODES_PER_BLOCK = 3  # in each mode, on average
_COST_OF_A_LEVEL = 2.0  # nats, for its share of the nodes and its mean
_MOST_PARTNERS = 10  # blocks; among more, most of a block's rates are 0 and fit no noise
_COST_OF_A_RATE = 4.0  # nats; twice what `select_k` charges, so that no block of noise is kept


class DegreeSplit(NamedTuple):
    gain: float  # in the log-likelihood of the degrees
    shape: Shape
    labels: Array  # (1, nodes)


class _Degrees:
    """The distinct degrees in each block, in the unit in which chance makes them Poisson."""

    def __init__(self, graph: GraphBatch, degrees: Array, marginals: Array) -> None:
        self.labels, k = marginals.argmax(axis=1), marginals.shape[1]
        distinct, self.index = np.unique(degrees[0] + 1j * degrees[-1], return_inverse=True)
        self.weights = np.array([np.bincount(self.index, column) for column in marginals.T]) + 1e-12
        edges, sizes = graph.block_edges(self.labels[None], k)[0], self.weights.sum(axis=1) + 1e-3
        crowding = (edges**2 / np.outer(sizes, sizes)).sum(axis=1) / (edges.sum(axis=1) + 1e-9)
        unit = 1 - np.minimum(crowding, 0.9) * (graph.adjacency.data == 1).all()  # a binomial's
        self.values = np.array([distinct.real, distinct.imag])[: len(degrees)] / unit[:, None, None]
        self.means = self._means(self.weights)

    def two_levels(self) -> tuple[Array, Array]:
        """Each block's gain from two Poisson laws, and each value's chance of the upper one."""
        weights, residuals = self.weights, (self.values - self.means) / np.sqrt(self.means)
        widest = (residuals**2 * weights[:, None]).sum(axis=2).argmax(axis=1)
        upper = 0.5 + 0.5 * np.tanh(residuals[np.arange(len(weights)), widest] - 0.5)
        for _ in range(_EM_STEPS):
            high, low = self._log_joint(weights * upper), self._log_joint(weights * (1 - upper))
            mixed = np.logaddexp(high, low)
            upper = np.exp(high - mixed)
        return (weights * (mixed - self._log_joint(weights))).sum(axis=1), upper

    def _means(self, shares: Array) -> Array:
        totals = shares.sum(axis=1)[:, None, None] + 1e-12
        return self.values @ shares[:, :, None] / totals + 1e-12

    def _log_joint(self, shares: Array) -> Array:
        means, totals = self._means(shares), shares.sum(axis=1, keepdims=True) + 1e-12
        return np.log(totals) + (np.log(means) * self.values - means).sum(axis=1)


def negative_binomial(degrees: Array, means: Array) -> Array:
    """log P(d) under each of the gamma laws of θ, less log P(d) if θ is fitted to d."""
    a, d = _GAMMA_SHAPES, degrees
    terms = gammaln(d + a) - gammaln(a) - (a + d) * np.log1p(means / a) - d * np.log(a)
    return terms + x_log_y(d, means + 1e-12) - x_log_y(d, d) + d


def degree_splits(
    graph: GraphBatch, marginals: Array, shape: Shape, rng: np.random.Generator
) -> list[DegreeSplit]:
    """Each way to cut one block of a fit in two by degree, the most promising first."""
    degrees = _Degrees(graph, graph.degrees[0], marginals)
    gains, upper = degrees.two_levels()
    has_room = _NODES_PER_BLOCK * (np.array(shape) + 1) <= graph.members[0].sum(axis=1) + 1
    blocks = (r for r in np.argsort(-gains) if has_room[modes_of_blocks(shape)[r]])
    return [DegreeSplit(float(gains[r]), *_cut(degrees, upper, [r], shape, rng)) for r in blocks]


def two_levels_in_each(
    graph: GraphBatch, marginals: Array, shape: Shape, rng: np.random.Generator
) -> DegreeSplit:
    """Cut every block that gains from it. The gain is over a gamma law of θ."""
    degrees = _Degrees(graph, graph.degrees[0].sum(axis=0)[None], marginals)
    gains, upper = degrees.two_levels()
    smooth = negative_binomial(degrees.values[:, 0], degrees.means[:, 0]) * degrees.weights
    smooth, gains = smooth.sum(axis=2) - smooth[-1].sum(axis=1), gains - _COST_OF_A_LEVEL
    gains *= (degrees.weights * upper).sum(axis=1) > _NODES_PER_BLOCK  # a hub or two is no core
    own_shapes = np.maximum(smooth.max(axis=0) - _COST_OF_A_LEVEL / 2, 0).sum()
    gain = float(gains[gains > 0].sum() - max(smooth.sum(axis=1).max(), own_shapes))
    return DegreeSplit(gain, *_cut(degrees, upper, np.flatnonzero(gains > 0).tolist(), shape, rng))


def spent_on_degrees(
    graph: GraphBatch, labels: Array, shape: Shape, rng: np.random.Generator
) -> Array:
    """Merge the blocks of `labels` (1, nodes) that do not pay, and make as many by degree."""
    clusters, kept = Clusters.of(PoissonModel(graph, False)), Partitions.of(labels, shape)

    def score(found: Partitions) -> float:
        k, most = found.k, min(found.k, _MOST_PARTNERS)
        rates = (
            np.prod(found.shape(0)) if len(shape) == 2 else graph.pair_share * most * (2 * k - most)
        )
        gain = tally_of(clusters, found.labels, found.k).gain + label_entropy(clusters, found)
        return float(gain[0] - _COST_OF_A_RATE * rates)

    while kept.k > len(shape):
        tally = tally_of(clusters, kept.labels, kept.k)
        merged = cheapest_merges(tally, kept.block_modes, 1, (1,) * len(shape), rng).made()
        if score(merged) < score(kept) and block_totals(graph.present, kept.labels, kept.k).all():
            break
        kept = merged
    found = DegreeSplit(0, kept.shape(0), kept.sorted_by_mode())
    while found.shape != shape:
        splits = degree_splits(graph, np.eye(sum(found.shape))[found.labels[0]], found.shape, rng)
        if not (splits := [each for each in splits if all(np.less_equal(each.shape, shape))]):
            return labels
        found = splits[0]
    return found.labels


def _cut(
    degrees: _Degrees, upper: Array, blocks: list[int], shape: Shape, rng: np.random.Generator
) -> tuple[Shape, Array]:
    labels, k, modes = degrees.labels, sum(shape), modes_of_blocks(shape)
    halves = np.arange(k)
    halves[blocks] = k + np.arange(len(blocks))
    # Drawn, since the likelier half of each would overstate how far the two differ.
    labels = np.where(
        rng.random(len(labels)) < upper[labels, degrees.index], halves[labels], labels
    )
    block_modes = np.r_[modes, modes[blocks]][None] if len(shape) == 2 else None
    cut = Partitions(labels[None], k + len(blocks), block_modes)
    return cut.shape(0), cut.sorted_by_mode()
