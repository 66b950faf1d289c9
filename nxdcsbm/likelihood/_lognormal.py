"""The law of a weight: log w is normal about a_u + a_v + μ_rs, with one variance.

The ordinary model has a = 0. The effects a, the variance and the spread of μ are fitted once, at a
layer's *anchor* labels, much as θ is set to the degree. What is left of log w is then a term in
the labels alone, with μ integrated out. Where the weights are mostly noise, the normal scores of
their ranks stand in for log w. Either is a tie's *mark*.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from ._batch import Array, GraphBatch, row_of_entries
from ._flat_index import flat_index

_STEPS = 20
# Edges at μ = 0 that the prior of μ is worth. With the last, the weights say nothing of the blocks.
_PRIOR_EDGES = np.r_[2.0 ** np.arange(-16, 9), 1e12]
_USUAL_PRIOR = 2.0  # where there are no blocks yet to fit it at
_TAIL, _FURTHEST = 0.01, 3  # all but that share lie within so many standard deviations
_STRAY = 0.5  # times the range of the other weights; nearer ones may be the nodes' effects
_NOISY = 0.6  # share of the variance of log w that neither nodes nor blocks explain
_LEAST_NOISE = 1e-4  # of the variance of log w; blocks may leave none at all
_COST_OF_A_SPREAD = 2.0  # nats


@dataclass(frozen=True)
class Residuals:
    """The number of edges, and the sum of their standardised residuals, between nodes or clusters.

    Those within a cluster are on the diagonal, and counted as in m_rr.
    """

    rows: Array  # numbered across the batch
    columns: Array
    totals: Array  # (2, entries): the number, and the sum
    directed: bool
    prior: Array  # (graphs,)

    def joined(self, cluster: Array, count: int) -> Residuals:
        flat = (cluster + count * np.arange(len(cluster))[:, None]).ravel()
        entries = self.totals[0] + 1j * self.totals[1], (flat[self.rows], flat[self.columns])
        matrix = sparse.csr_array(entries, shape=(count * len(cluster),) * 2)
        totals = np.array([matrix.data.real, matrix.data.imag])
        return replace(self, rows=row_of_entries(matrix), columns=matrix.indices, totals=totals)

    def cells(self, labels: Array, k: int) -> Array:
        """The totals of each pair of blocks, shaped (2, graphs, k, k)."""
        cells = (k * (labels + k * np.arange(len(labels))[:, None])).take(self.rows)
        cells += labels.take(self.columns)
        sums = [np.bincount(cells, each, len(labels) * k * k) for each in self.totals]
        return np.reshape(sums, (2, -1, k, k))

    def gain(self, cells: Array, prior: Array | None = None) -> Array:
        """How far the term passes its value without blocks, for each graph."""
        prior = (self.prior if prior is None else prior)[:, None, None]
        once = self._once(cells.shape[2])
        terms = _evidence(cells * once, prior) / once
        whole = self._share * cells.sum(axis=(2, 3), keepdims=True)
        return self._share * terms.sum(axis=(1, 2)) - _evidence(whole, prior)[:, 0, 0]

    def slopes(self, cells: Array, prior: Array) -> Array:
        """What an edge between two blocks adds for its number and its residual, like `cells`."""
        numbers, sums = cells * self._once(cells.shape[2])
        variances = 1 / (numbers + prior[:, None, None])
        return np.array([-((sums * variances) ** 2 + variances) / 2, sums * variances])

    def fitness(self, labels: Array, cells: Array) -> Array:
        """The term, up to a constant and at the present μ, were one cluster in each block."""
        (count, size), k, slopes = labels.shape, cells.shape[2], self.slopes(cells, self.prior)
        is_inside, fitness = self.rows == self.columns, np.zeros((count, size, k))
        ways = [(self.rows, self.columns, slopes.swapaxes(2, 3)), (self.columns, self.rows, slopes)]
        for near, far, by_third in ways[: 1 + self.directed]:
            places = flat_index(near, labels.take(far), k)
            for totals, slope in zip(self.totals, by_third, strict=True):
                fitness += (
                    np.bincount(places, totals * ~is_inside, fitness.size).reshape(fitness.shape)
                    @ slope
                )
        own = np.einsum("tgrr->tgr", slopes)[:, self.rows[is_inside] // size]
        inside = (self.totals[:, is_inside, None] * own).sum(axis=0)
        fitness.reshape(-1, k)[self.rows[is_inside]] += self._share * inside
        return fitness

    def merge_gains(self, cells: Array) -> Array:
        """The change in `gain` if two blocks became one, shaped (graphs, k, k)."""
        prior, k = self.prior[:, None, None], cells.shape[2]
        gains, others = np.zeros(cells.shape[1:]), 1 - np.maximum(np.eye(k)[:, None], np.eye(k))
        for side in [cells, cells.swapaxes(2, 3)][: 1 + self.directed]:
            alone = _evidence(side, prior)
            pooled = _evidence(side[:, :, :, None] + side[:, :, None], prior[..., None])
            gains += ((pooled - alone[:, :, None] - alone[:, None]) * others).sum(axis=3)
        within = self._share * np.einsum("tgrr->tgr", cells)
        between = self._share * (cells + cells.swapaxes(2, 3))
        gains += _evidence(within[..., None] + within[:, :, None] + between, prior)
        apart = _evidence(within, prior[:, 0])[:, :, None] + self._share * _evidence(cells, prior)
        return gains - apart - apart.swapaxes(1, 2)

    @property
    def _share(self) -> float:
        return 1.0 if self.directed else 0.5

    def _once(self, k: int) -> Array:
        """An undirected edge within a block is counted from both ends."""
        return 1 - (1 - self._share) * np.eye(k)


def _evidence(totals: Array, prior: Array) -> Array:
    """The log odds of a mean that has this prior, against a mean of 0."""
    return (totals[1] ** 2 / (totals[0] + prior) - np.log1p(totals[0] / prior)) / 2


def normal_scores(weights: Array) -> Array:
    """The normal quantile of each weight's rank."""
    _, index, repeats = np.unique(weights, return_inverse=True, return_counts=True)
    return ndtri((repeats.cumsum() - repeats / 2) / len(weights))[index]


def without_strays(values: Array) -> Array:
    """Pull in the few that lie far beyond all the others, as each could be worth a block."""
    low = np.quantile(values, _TAIL, method="higher")
    high = np.quantile(values, 1 - _TAIL, method="lower")
    return np.clip(values, low - _STRAY * (high - low), high + _STRAY * (high - low))


def _marks(layer: GraphBatch) -> Array:
    """What is taken as normal: log w, or the normal scores with the same spread."""
    logs = np.log(layer.adjacency.data * layer.recurrence)
    if not (layer.by_rank and np.ptp(logs)):
        return logs
    scores = without_strays(normal_scores(layer.adjacency.data))
    return scores * logs.std() / scores.std()


def by_rank_if_noisy(layer: GraphBatch) -> GraphBatch:
    """Ranks make any noise normal. But they would distort effects that stand far above it."""
    term = LogWeights.of(layer, True)
    return replace(layer, by_rank=True) if term.variance[0] > _NOISY * term.marks.var() else layer


class LogWeights:
    """One layer's term. `effects` is shaped (sides, graphs * nodes), and `means` (graphs, k, k)."""

    @classmethod
    def of(cls, layer: GraphBatch, corrected: bool) -> LogWeights:
        """The term, which is fitted only once for each layer."""
        if (cls, corrected) not in layer.fitted_terms:
            layer.fitted_terms[cls, corrected] = cls(replace(layer), corrected)
        return layer.fitted_terms[cls, corrected]

    def __init__(self, layer: GraphBatch, corrected: bool) -> None:
        matrix, count = layer.adjacency, len(layer)
        self.layer, self.corrected = layer, corrected
        self.u, self.v = row_of_entries(matrix).astype(np.intp), matrix.indices.astype(np.intp)
        self.graph = self.u // layer.n
        self.anchor = np.zeros((count, layer.n), int) if layer.anchor is None else layer.anchor
        self.ends = [self.u, self.v][: 1 + layer.directed]
        self.degrees = np.array(
            [np.bincount(end, minlength=layer.present.size) for end in self.ends]
        )
        self.marks = _marks(layer)
        self.edges = layer.pair_share * np.maximum(np.bincount(self.graph, minlength=count), 1)

        k = int(self.anchor.max()) + 1
        self.blocks = (self.anchor + k * np.arange(count)[:, None]).ravel()
        self.cells = cells = self.blocks[self.u] * k + self.anchor.take(self.v)
        self.effects = np.zeros(self.degrees.shape)
        if corrected:
            self.effects = self._fitted(
                self.marks, cells, np.arange(layer.present.size), self.blocks
            )
        left = self.marks - self._at_ends(self.effects)
        means = _means(left, cells, count * k * k)
        self.means = means.reshape(count, k, k)
        self.penalty = (self.effects**2).reshape(len(self.ends), count, -1).sum(axis=(0, 2))
        fitted = corrected * (self.degrees / (self.degrees + 1)).reshape(len(self.ends), count, -1)
        freedom = np.maximum(self.edges - fitted.sum(axis=(0, 2)), self.edges / 4)
        least = _LEAST_NOISE * self.marks.var() + 1e-12
        self.noise = left - means[cells]
        self.variance = (self._squares(self.noise) + self.penalty) / freedom + least
        if layer.by_rank or layer.anchor is None:
            # If most weights are equal, the few others would lie far out, and could make blocks.
            plain = self.marks - _means(self.marks, cells)[cells]
            far_out = np.quantile(plain**2, 1 - _TAIL) / (plain.var() + least)
            self.variance *= max(far_out / _FURTHEST**2, 1)
        if corrected and k > 1:  # what all nodes of a block share is theirs too
            left -= self._at_ends(
                self._fitted(left, self.graph, self.blocks, np.arange(count * k) // k)
            )
        self.left = left - _means(left, self.graph, count)[self.graph]

    @cached_property
    def baseline(self) -> Array:
        """The log-likelihood of the weights over their geometric mean, without blocks."""
        if not np.ptp(self.marks):  # equal weights are no weights
            return np.zeros(len(self.layer))
        squares = (self._squares(self.left) + self.penalty) / self.variance
        variance = self.variance * self._stretch
        return -(self.edges * np.log(2 * np.pi * variance) + squares) / 2 / self.layer.recurrence

    @property
    def _stretch(self) -> float:
        """The variance of log w within pairs of blocks, over that of the marks."""
        if not self.layer.by_rank:
            return 1.0
        both = _marks(replace(self.layer, by_rank=False)), self.marks
        logs, marks = ((x - _means(x, self.cells)[self.cells]).var() for x in both)
        least = _LEAST_NOISE * self.marks.var()
        return float((logs + least) / (marks + least))

    @cached_property
    def residuals(self) -> Residuals:
        layer, k = self.layer, self.means.shape[1]
        totals = np.array([np.ones(len(self.u)), self.left / np.sqrt(self.variance)[self.graph]])
        usual = np.full(len(layer), _USUAL_PRIOR)
        term = Residuals(self.u, self.v, totals / layer.recurrence, layer.directed, usual)
        if k <= layer.members.shape[1]:
            is_noise = self.corrected and layer.anchor is not None  # an anchor without blocks
            return replace(term, prior=np.full(len(layer), _PRIOR_EDGES[-1])) if is_noise else term
        cells = term.cells(self.anchor, k)
        gains = np.array([term.gain(cells, np.full(len(layer), each)) for each in _PRIOR_EDGES])
        gains[-1] += _COST_OF_A_SPREAD
        return replace(term, prior=_PRIOR_EDGES[gains.argmax(axis=0)])

    @property
    def tells_blocks(self) -> bool:
        return bool(np.ptp(self.marks) and self.residuals.prior.min() < _PRIOR_EDGES[-1])

    @cached_property
    def node_gains(self) -> Array:
        """What each node's effects add to the log-likelihood, shaped like `effects`."""
        variance = self.variance.repeat(self.layer.n)
        return self.effects**2 * (self.degrees + 1) / (2 * variance) / self.layer.recurrence

    @property
    def effects_without_noise(self) -> Array:
        """A single graph's effects, scaled to the spread that is left beyond sampling noise."""
        noise = self.variance[0] * (self.degrees / (self.degrees + 1) ** 2).sum()
        return self.effects * np.sqrt(max(1 - noise / (self.penalty[0] + 1e-300), 0))

    @property
    def cost_of_effects(self) -> float:
        """What a single graph loses if its effects are integrated over a normal law, not fitted."""
        d, recurrence = np.maximum(self.degrees, 1), self.layer.recurrence
        unshrunk, ratios = (
            self.node_gains * recurrence * (d + 1) / d,
            d / _PRIOR_EDGES[:, None, None],
        )
        evidence = unshrunk * ratios / (1 + ratios) - np.log1p(ratios) * (self.degrees > 0) / 2
        return float(self.node_gains.sum() - evidence.sum(axis=(1, 2)).max() / recurrence)

    def _fitted(self, values: Array, cells: Array, owner: Array, groups: Array) -> Array:
        """The effects of the nodes' `owner`s beside a mean for each cell, shrunk by one edge.

        The means take whatever the owners of one of `groups` have in common.
        """
        size, ends = len(groups), [owner[end] for end in self.ends]
        effects = np.zeros((len(ends), size))
        degrees = np.array([np.bincount(end, minlength=size) for end in ends])
        sizes, settled = np.maximum(np.bincount(cells), 1), 2e-3 * values.std()
        for _ in range(_STEPS):
            left = values - self._at_ends(effects[:, owner])
            left -= (np.bincount(cells, left) / sizes).take(cells)
            sums = np.array([np.bincount(end, left, size) for end in ends])
            # Both ends of an edge move at once, so each goes only part of the way.
            step = 0.8 * (sums - effects) / (degrees + 1)
            effects += step
            for side, is_linked in zip(effects, degrees > 0, strict=True):
                side[is_linked] -= _means(side[is_linked], groups[is_linked])[groups[is_linked]]
            if np.abs(step).max() < settled:
                break
        return effects[:, owner]

    def _at_ends(self, effects: Array) -> Array:
        return effects[0].take(self.u) + effects[-1].take(self.v)

    def _squares(self, values: Array) -> Array:
        return self.layer.pair_share * np.bincount(self.graph, values**2, len(self.layer))


def _means(values: Array, groups: Array, count: int = 0) -> Array:
    return np.bincount(groups, values, count) / np.maximum(np.bincount(groups, minlength=count), 1)
