"""The evidence for hard labels if ω_rs has a gamma law, and what merges change it by.

m_rs is then negative binomial. Pairs of blocks that are alike cost little, as do empty ones among
many. So there is no limit to the number of blocks, where the flat prior resolves about √m.
"""

from __future__ import annotations

from functools import cached_property
from math import log
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import betaln, gammaln

from ..graphs._arrays import Array, row_of_entries
from ..graphs._pair_table import PairTable
from ..graphs._shape import Shape
from ..terms._marks import Marks
from ._clusters import Clusters
from ._sparse import ListedPart

_SHAPES = 2.0 ** np.arange(-9, 13, 1.5)[:, None]  # of the gamma laws that are tried
_MEAN_STEPS = 3
_COST_OF_A_SHAPE = 1.0  # nats
_EXACT_BLOCKS, _CLASS_WIDTH = 100, 0.1  # beyond so many, κ within 10% are pooled for empty pairs
_TINY = 1e-300


class GammaPrior:
    """Scores the *graph of the blocks*: the `Clusters` of one graph, joined by the labels.

    γ has a flat Dirichlet law, and the laws of weights have priors of their own. `modes` has each
    block's mode. A graph of one mode may have any number of *parts* in their place, and only the
    pairs within a part are then scored.
    """

    def __init__(self, blocks: Clusters, modes: Array | None) -> None:
        self.blocks, self.sizes, k = blocks, blocks.sizes[0], blocks.sizes.size
        self.modes = np.zeros(k, int) if modes is None else modes[0]
        self.nodes, self.rates, self.marks = np.bincount(self.modes, self.sizes), [], []
        for term, table in blocks.tables.items():
            if isinstance(term, Marks):
                self.marks.append(ListedPart(term, table, np.arange(k)[None], k))
            else:
                layers, has_two_modes = range(table.diagonal.shape[1]), blocks.modes is not None
                self.rates += [
                    GammaRates(table, each, self.modes, has_two_modes) for each in layers
                ]

    @cached_property
    def score(self) -> float:
        """log P(graph, labels), less terms that no partition changes."""
        shape, nodes = np.bincount(self.modes), self.nodes
        of_labels = gammaln(self.sizes + 1).sum() + np.log(nodes).sum()
        of_labels += betaln(shape, nodes - shape + 1).sum()
        of_terms = sum(x.score for x in self.rates) + sum(x.score[0] for x in self.marks)
        return float(of_labels + of_terms)

    def merge_gains(self, r: Array, s: Array, losses: Array | None = None) -> Array:
        """The change in `score` from each merge, at the present laws and without `last_cost`.

        It does not need the `losses` of likelihood.
        """
        alone = gammaln(self.sizes + 1)
        gains = gammaln(self.sizes[r] + self.sizes[s] + 1) - alone[r] - alone[s]
        gains += sum(each.merge_gains(r, s) for each in self.rates)
        return gains + sum(np.diff(each.fitness(np.c_[r, s], r))[:, 0] for each in self.marks)

    def last_cost(self, shape: Shape, mode: int) -> float:
        """What the last block of a mode costs the labels."""
        return log((self.nodes[mode] - shape[mode] + 1) / (shape[mode] - 1))


class GammaRates:
    """One layer of a table of counts. The diagonal has one gamma law, and the rest another."""

    def __init__(self, table: PairTable, layer: int, modes: Array, has_two_modes: bool) -> None:
        own = slice(layer * len(modes), (layer + 1) * len(modes))
        self.matrix, self.modes, self.has_two_modes = (
            table.listed[0][own, own],
            modes,
            has_two_modes,
        )
        by_node, sides = table.by_node[:, layer], 1 + table.directed
        self.kappa, self.self_pairs = by_node[sides : 2 * sides], by_node[2 * sides :].sum(axis=0)
        self.share = sides / 2  # of an ordered pair, in a sum over pairs
        self.within = self.share * table.own[0, layer]

    @cached_property
    def score(self) -> float:
        empty = self._all_empty(0, self.kappa[0], self.modes)
        if not self.has_two_modes:
            empty = empty - self._empty(self.kappa[0] * self.kappa[-1])
        own = self._of_blocks(self.within, self.kappa, self.self_pairs).sum()
        between = self._joined(*self._joined_pairs).sum() + self.share * empty.sum()
        return float(between + own - self._between[2] - self._diagonal[2])

    def merge_gains(self, r: Array, s: Array) -> Array:
        gains, matrix, pairs = np.zeros(len(r)), self.matrix, np.arange(len(r))
        for side, links in enumerate([matrix, matrix.T.tocsr()][: len(self.kappa)]):
            near, far = self.kappa[side], self.kappa[-1 - side]
            rows, pooled = row_of_entries(links), sparse.csr_array(links[r] + links[s])
            alone = self._joined(links.data, near[rows] * far[links.indices])
            alone = np.bincount(rows, alone, len(near)) + self._all_empty(side, near, self.modes)
            pair, third, both = row_of_entries(pooled), pooled.indices, near[r] + near[s]
            terms = self._joined(pooled.data, both[pair] * far[third])
            gains += np.bincount(pair, terms * (third != r[pair]) * (third != s[pair]), len(pairs))
            gains += self._all_empty(side, both, self.modes[r]) - alone[r] - alone[s]
            if not self.has_two_modes:  # each block's own pairs, and theirs with each other
                gains += self._joined(np.ravel(links[r, s]), near[r] * far[s])
                gains += self._empty(
                    np.array([near[r] * far[s], near[r] * far[r], near[s] * far[s]])
                ).sum(0)
                gains -= self._empty(both * far[r]) + self._empty(both * far[s])
        parts = self.within, self.kappa, self.self_pairs
        within, *others = (part[..., r] + part[..., s] for part in parts)
        within += self.share * (np.ravel(matrix[r, s]) + np.ravel(matrix[s, r]))
        alone = self._of_blocks(*parts)
        return gains + self._of_blocks(within, *others) - alone[r] - alone[s]

    def _joined(self, counts: Array, exposure: Array) -> Array:
        """What the edges between two blocks add to the score of an empty pair."""
        return _with_edges(counts, exposure, *self._between[:2])

    def _empty(self, exposure: Array) -> Array:
        return _without_edges(exposure, *self._between[:2])

    def _of_blocks(self, within: Array, kappa: Array, self_pairs: Array) -> Array:
        exposure, law = self._exposure(kappa, self_pairs), self._diagonal[:2]
        return _with_edges(within, exposure, *law) + _without_edges(exposure, *law)

    def _exposure(self, kappa: Array, self_pairs: Array) -> Array:
        """That within each block. With two modes, a block has no pairs of its own."""
        return (
            self.share * np.maximum(kappa[0] * kappa[-1] - self_pairs, 0) * (not self.has_two_modes)
        )

    def _all_empty(self, side: int, kappa: Array, modes: Array) -> Array:
        """The score of such blocks' pairs with all that they could link to, were those empty."""
        rows, exposure, times = self._pairs_with_classes(side, kappa, modes)
        return np.bincount(rows, self._empty(exposure) * times, len(kappa))

    def _pairs_with_classes(
        self, side: int, kappa: Array, modes: Array
    ) -> tuple[Array, Array, Array]:
        """Pair each κ with each class that it could link to: its index, the product, how many."""
        of_class, others, times = self._classes[-1 - side]
        partners = 1 - modes if self.has_two_modes else modes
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
    def _between(self) -> tuple[float, float, float]:
        modes, kappa, repeats = self._classes[0]
        rows, exposure, times = self._pairs_with_classes(0, kappa, modes)
        times = self.share * times * repeats[rows]
        if not self.has_two_modes:
            exposure = np.r_[exposure, self.kappa[0] * self.kappa[-1]]
            times = np.r_[times, np.full(len(self.modes), -self.share)]
        return _fit_gamma(*self._joined_pairs, exposure, times)

    @cached_property
    def _diagonal(self) -> tuple[float, float, float]:
        exposure = self._exposure(self.kappa, self.self_pairs)
        return _fit_gamma(self.within, exposure, exposure, np.ones(len(exposure)))

    @cached_property
    def _joined_pairs(self) -> tuple[Array, Array]:
        """m_rs and κ_r κ_s for each pair of different blocks that share an edge."""
        r, s = row_of_entries(self.matrix), self.matrix.indices
        once = (r < s) | (self.share == 1)
        return self.matrix.data[once], self.kappa[0, r[once]] * self.kappa[-1, s[once]]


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
