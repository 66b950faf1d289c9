"""The evidence for hard labels, with γ and ω integrated out, and what merges change it by.

Each prior scores the *graph of the blocks*: the `Clusters` of one graph, joined by the labels.
"""

from __future__ import annotations

from functools import cached_property
from math import log
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import betaln, gammaln

from ._batch import Array, row_of_entries
from ._clusters import Clusters
from ._poisson import x_log_y

_SHAPES = 2.0 ** np.arange(-9, 13, 1.5)[:, None]  # of the gamma laws that are tried
_MEAN_STEPS = 3
_COST_OF_A_SHAPE = 1.0  # nats
_EXACT_BLOCKS, _CLASS_WIDTH = 100, 0.1  # beyond so many, κ within 10% are pooled for empty pairs
_TINY = 1e-300


class Prior:
    """What all priors share: a score that is a sum over blocks and over pairs of blocks.

    `modes` has each block's mode. A graph of one mode may have any number of *parts* in their
    place, and only the pairs within a part are then scored.
    """

    def __init__(self, blocks: Clusters, modes: Array | None) -> None:
        self.blocks, self.sizes, self.kappa = blocks, blocks.sizes[0], blocks.theta[:, 0]
        self.modes = np.zeros(len(self.sizes), int) if modes is None else modes[0]
        self.share = len(self.kappa) / 2  # of an ordered pair, in a sum over pairs
        self.within = self.share * np.asarray(blocks.inside)[0]
        self.self_pairs = 0 * self.sizes if blocks.self_pairs is None else blocks.self_pairs[0]

    @classmethod
    def of(cls, blocks: Clusters, modes: Array | None) -> Prior:
        layers = [cls(layer, modes) for layer in blocks.layers]
        return layers[0] if layers[0].blocks is blocks else _SharedLabels(blocks, layers)

    @cached_property
    def score(self) -> float:
        """log P(graph, labels), less terms that no partition changes."""
        counts, exposure = self._joined_pairs
        empty = self._all_empty(0, self.kappa[0], self.modes)
        if self.blocks.modes is None:
            empty = empty - self._empty(self.kappa[0] * self.kappa[-1])
        own = self._of_blocks(self.within, self.kappa, self.self_pairs, self.sizes).sum()
        between = self._joined(counts, exposure).sum() + self.share * empty.sum()
        return float(between + own - self.cost(np.bincount(self.modes)))

    def merge_gains(self, r: Array, s: Array) -> Array:
        """The change in `score` from each merge, apart from that in `cost`."""
        gains, matrix, pairs = np.zeros(len(r)), self.blocks.matrix, np.arange(len(r))
        for side, links in enumerate([matrix, matrix.T.tocsr()][: len(self.kappa)]):
            near, far = self.kappa[side], self.kappa[-1 - side]
            rows, pooled = row_of_entries(links), sparse.csr_array(links[r] + links[s])
            alone = self._joined(links.data, near[rows] * far[links.indices])
            alone = np.bincount(rows, alone, len(near)) + self._all_empty(side, near, self.modes)
            pair, third, both = row_of_entries(pooled), pooled.indices, near[r] + near[s]
            terms = self._joined(pooled.data, both[pair] * far[third])
            gains += np.bincount(pair, terms * (third != r[pair]) * (third != s[pair]), len(pairs))
            gains += self._all_empty(side, both, self.modes[r]) - alone[r] - alone[s]
            if self.blocks.modes is None:  # each block's own pairs, and theirs with each other
                gains += self._joined(np.ravel(links[r, s]), near[r] * far[s])
                gains += self._empty(
                    np.array([near[r] * far[s], near[r] * far[r], near[s] * far[s]])
                ).sum(0)
                gains -= self._empty(both * far[r]) + self._empty(both * far[s])
        parts = self.within, self.kappa, self.self_pairs, self.sizes
        within, *others = (part[..., r] + part[..., s] for part in parts)
        within += self.share * (np.ravel(matrix[r, s]) + np.ravel(matrix[s, r]))
        alone = self._of_blocks(*parts)
        return gains + self._of_blocks(within, *others) - alone[r] - alone[s]

    def cost(self, shape: Array) -> float:
        """The part of the score that depends only on each mode's number of blocks, in nats."""
        raise NotImplementedError

    def last_cost(self, shape: Array, mode: int) -> float:
        """What the last block of a mode adds to `cost`."""
        return self.cost(shape) - self.cost(shape - (np.arange(len(shape)) == mode))

    def _cost_of_labels(self, shape: Array) -> float:
        raise NotImplementedError

    def _joined(self, counts: Array, exposure: Array) -> Array:
        """What the edges between two blocks add to the score of an empty pair."""
        raise NotImplementedError

    def _empty(self, exposure: Array) -> Array:
        raise NotImplementedError

    def _inside(self, counts: Array, exposure: Array) -> Array:
        raise NotImplementedError

    def _of_size(self, sizes: Array) -> Array:
        raise NotImplementedError

    def _of_blocks(self, within: Array, kappa: Array, self_pairs: Array, sizes: Array) -> Array:
        if self.blocks.modes is not None:
            return self._of_size(sizes)
        return self._of_size(sizes) + self._inside(within, self._exposure(kappa, self_pairs))

    def _exposure(self, kappa: Array, self_pairs: Array) -> Array:
        return self.share * np.maximum(kappa[0] * kappa[-1] - self_pairs, 0)

    def _all_empty(self, side: int, kappa: Array, modes: Array) -> Array:
        """The score of such blocks' pairs with all that they could link to, were those empty."""
        rows, exposure, times = self._pairs_with_classes(side, kappa, modes)
        return np.bincount(rows, self._empty(exposure) * times, len(kappa))

    def _pairs_with_classes(
        self, side: int, kappa: Array, modes: Array
    ) -> tuple[Array, Array, Array]:
        """Pair each κ with each class that it could link to: its index, the product, how many."""
        of_class, others, times = self._classes[-1 - side]
        partners = modes if self.blocks.modes is None else 1 - modes
        first, last = np.searchsorted(of_class, [partners, partners + 1])
        rows = np.arange(len(kappa)).repeat(last - first)
        columns = np.arange(len(rows)) + (last - (last - first).cumsum())[rows]
        return rows, kappa[rows] * others[columns], times[columns]

    @cached_property
    def _classes(self) -> list[tuple[Array, Array, Array]]:
        """For each side, classes of blocks in order of mode: their mode, κ and number."""
        classes, is_large = [], np.bincount(self.modes)[self.modes] > _EXACT_BLOCKS
        for kappa in self.kappa:
            keys = self.modes + 1j * np.where(is_large, np.log(kappa + 1e-9) // _CLASS_WIDTH, kappa)
            keys, index, times = np.unique(keys, return_inverse=True, return_counts=True)
            classes.append((keys.real.astype(int), np.bincount(index, kappa) / times, times))
        return classes

    @cached_property
    def _joined_pairs(self) -> tuple[Array, Array]:
        """m_rs and κ_r κ_s for each pair of different blocks that share an edge."""
        blocks = self.blocks
        once = (blocks.sources < blocks.targets) | (self.share == 1)
        exposure = self.kappa[0, blocks.sources[once]] * self.kappa[-1, blocks.targets[once]]
        return blocks.matrix.data[once], exposure

    @cached_property
    def _nodes(self) -> Array:
        return np.bincount(self.modes, self.sizes)


class _SharedLabels(Prior):
    """The sum of the layers' priors, with the labels paid for once."""

    def __init__(self, blocks: Clusters, layers: list[Prior]) -> None:
        self.blocks, self.layers, self.first = blocks, layers, layers[0]
        self.modes, self.sizes, self.others = self.first.modes, self.first.sizes, len(layers) - 1

    @cached_property
    def score(self) -> float:
        of_labels = self.first._of_size(self.sizes).sum()
        of_labels -= self.first._cost_of_labels(np.bincount(self.modes))
        return sum(each.score for each in self.layers) - self.others * float(of_labels)

    def merge_gains(self, r: Array, s: Array) -> Array:
        both, alone = map(self.first._of_size, (self.sizes[r] + self.sizes[s], self.sizes))
        of_labels = both - alone[r] - alone[s]
        return sum(each.merge_gains(r, s) for each in self.layers) - self.others * of_labels

    def cost(self, shape: Array) -> float:
        of_labels = self.first._cost_of_labels(shape)
        return sum(each.cost(shape) for each in self.layers) - self.others * of_labels


class FlatPrior(Prior):
    """Every way to share the edges among the pairs of blocks is equally likely.

    It assumes nothing, but pays for k² rates, and so resolves at most about √m blocks.
    """

    def cost(self, shape: Array) -> float:
        total, k = self.share * self.blocks.degrees[0].sum(), shape.sum()
        rates = shape.prod() if len(shape) == 2 else k * k if self.share == 1 else k * (k + 1) / 2
        return float(gammaln(total + rates) - gammaln(rates)) + self._cost_of_labels(shape)

    def _cost_of_labels(self, shape: Array) -> float:
        return float(((shape - 1) / 2 * np.log(self._nodes) - gammaln(shape + 1)).sum())

    def _joined(self, counts: Array, exposure: Array) -> Array:
        return gammaln(counts + 1) - x_log_y(counts, exposure)

    def _empty(self, exposure: Array) -> Array:
        return np.zeros(exposure.shape)

    def _inside(self, counts: Array, exposure: Array) -> Array:
        return self._joined(counts, exposure)

    def _of_size(self, sizes: Array) -> Array:
        return x_log_y(sizes, sizes)


class GammaPrior(Prior):
    """ω_rs has a gamma law: one fitted to the diagonal, and another to the rest.

    m_rs is then negative binomial. Pairs of blocks that are alike cost little, as do empty ones
    among many, so there is no limit to the number of blocks. γ has a flat Dirichlet law.
    """

    def cost(self, shape: Array) -> float:
        return self._cost_of_labels(shape) + self._between[2] + self._diagonal[2]

    def _cost_of_labels(self, shape: Array) -> float:
        return float((-np.log(self._nodes) - betaln(shape, self._nodes - shape + 1)).sum())

    def last_cost(self, shape: Array, mode: int) -> float:
        return log((self._nodes[mode] - shape[mode] + 1) / (shape[mode] - 1))

    def _joined(self, counts: Array, exposure: Array) -> Array:
        return _with_edges(counts, exposure, *self._between[:2])

    def _empty(self, exposure: Array) -> Array:
        return _without_edges(exposure, *self._between[:2])

    def _inside(self, counts: Array, exposure: Array) -> Array:
        law = self._diagonal[:2]
        return _with_edges(counts, exposure, *law) + _without_edges(exposure, *law)

    def _of_size(self, sizes: Array) -> Array:
        return gammaln(sizes + 1)

    @cached_property
    def _between(self) -> tuple[float, float, float]:
        modes, kappa, repeats = self._classes[0]
        rows, exposure, times = self._pairs_with_classes(0, kappa, modes)
        times = self.share * times * repeats[rows]
        if self.blocks.modes is None:
            exposure = np.r_[exposure, self.kappa[0] * self.kappa[-1]]
            times = np.r_[times, np.full(len(self.sizes), -self.share)]
        return _fit_gamma(*self._joined_pairs, exposure, times)

    @cached_property
    def _diagonal(self) -> tuple[float, float, float]:
        if self.blocks.modes is not None:
            return 1.0, 1.0, 0.0
        exposure = self._exposure(self.kappa, self.self_pairs)
        return _fit_gamma(self.within, exposure, exposure, np.ones(len(exposure)))


def _with_edges(counts: Array, exposure: Array, shape: Any, mean: Any) -> Array:
    return gammaln(counts + shape) - gammaln(shape) - counts * np.log(shape / mean + exposure)


def _without_edges(exposure: Array, shape: Any, mean: Any) -> Array:
    return -shape * np.log1p(exposure * (mean / shape))


def _fit_gamma(
    counts: Array, exposure: Array, all_exposures: Array, times: Array
) -> tuple[float, float, float]:
    """Return the best shape and mean of the rates, and the nats that stating them costs.

    The first two arrays are of pairs with edges, and the others of all pairs.
    """
    total, room = counts.sum(), all_exposures @ times
    if total <= 0 or room <= 0:
        return 1.0, _TINY**0.5, 0.0
    # Only the choice of the law is made from pooled pairs; its score is exact.
    keys = np.round(np.log(exposure + _TINY) / _CLASS_WIDTH) + 1j * counts
    if len(keys) > _EXACT_BLOCKS**2 / 10:
        keys, index, repeats = np.unique(keys, return_inverse=True, return_counts=True)
        counts, exposure = keys.imag, np.bincount(index, exposure) / repeats
    else:
        repeats = np.ones(len(keys), dtype=int)

    def fitted(shapes: Array) -> tuple[Array, Array, Array]:
        means = np.full(shapes.shape, total / room)
        for _ in range(_MEAN_STEPS):
            seen = (counts / (shapes + means * exposure)) @ repeats
            expected = (all_exposures / (shapes + means * all_exposures)) @ times
            means = (seen / np.maximum(expected, _TINY))[:, None]
        scores = _with_edges(counts, exposure, shapes, means) @ repeats
        scores += _without_edges(all_exposures, shapes, means) @ times
        return scores, means[:, 0], shapes[:, 0] * seen

    scores = fitted(_SHAPES)[0]
    shapes = _SHAPES[scores.argmax()] * 2.0 ** np.arange(-0.75, 1, 0.25)[:, None]
    scores, means, precisions = fitted(shapes)
    best = scores.argmax()
    return shapes[best, 0], means[best], _COST_OF_A_SHAPE + np.log1p(precisions[best]) / 2
