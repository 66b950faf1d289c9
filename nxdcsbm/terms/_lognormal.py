"""The law of a weight: log w is normal about a_u + a_v + μ_rs, with one variance.

The ordinary model has a = 0. The effects a, the variance and the spread of μ are fitted once, at a
layer's *anchor* labels, much as θ is set to the degree. What is left of log w is then a term in
the labels alone, with μ integrated out.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..graphs._arrays import Array
from ..graphs._batch import GraphBatch
from ..graphs._shape import each_once
from ._exposure import Exposure
from ._held import NewTies
from ._marks import TAIL, Marks, Parameters, group_means, normal_scores, without_strays

_STEPS = 20
# Edges at μ = 0 that the prior of μ is worth. With the last, the weights say nothing of the blocks.
_PRIOR_EDGES = np.r_[2.0 ** np.arange(-16, 9), 1e12]
_USUAL_PRIOR = 2.0  # where there are no blocks yet to fit it at
_FURTHEST = 3  # standard deviations, within which all but the `TAIL` lie
_NOISY = 0.6  # share of the variance of log w that neither nodes nor blocks explain
_LEAST_NOISE = 1e-4  # of the variance of log w; blocks may leave none at all
_COST_OF_A_SPREAD = 2.0  # nats


class LogNormal(Marks):
    """A cell adds up its ties and their standardised residuals. `effects` is (sides, nodes)."""

    is_guarded = False  # whether a few marks that lie far out widen the variance

    def __init__(self, exposure: Exposure) -> None:
        super().__init__(exposure)
        layer, marks, corrected = self.layer, self.marks, exposure.degree_corrected
        self.anchor = blocks = np.zeros(layer.n, int) if layer.anchor is None else layer.anchor[0]
        self.ends, k = [self.u, self.v][: 1 + layer.directed], int(blocks.max()) + 1
        self.degrees = np.array([np.bincount(end, minlength=layer.n) for end in self.ends])
        self.edges, cells = layer.pair_share * len(marks), blocks[self.u] * k + blocks[self.v]
        self.effects = np.zeros(self.degrees.shape)
        if corrected:
            self.effects = self._fitted(marks, cells, np.arange(layer.n), blocks)
        left = marks - self._at_ends(self.effects)
        self.means = group_means(left, cells, k * k).reshape(k, k)
        self.penalty = (self.effects**2).sum()
        fitted = corrected * (self.degrees / (self.degrees + 1)).sum()
        squares = layer.pair_share * ((left - self.means.take(cells)) ** 2).sum() + self.penalty
        least = _LEAST_NOISE * self.scores.var() + 1e-12
        self.variance = squares / max(self.edges - fitted, self.edges / 4) + least
        if self.is_guarded or layer.anchor is None:
            # If most weights are equal, the few others would lie far out, and could make blocks.
            plain = self.within_cells(marks, blocks[None])
            far_out = np.quantile(plain**2, 1 - TAIL) / (plain.var() + least)
            self.variance *= max(far_out / _FURTHEST**2, 1)
        if corrected and k > 1:  # what all nodes of a block share is theirs too
            left -= self._at_ends(self._fitted(left, 0 * cells, blocks, np.zeros(k, int)))
        self.residuals = left - left.mean()
        self.prior = self._best_prior(k)
        self.tells_blocks = bool(np.ptp(marks) and self.prior < _PRIOR_EDGES[-1])

    @classmethod
    def suited_to(cls, layer: GraphBatch) -> type[Marks]:
        """Ranks make any noise normal. But they would distort effects that stand far above it."""
        term = cls.of(Exposure(layer, True))
        return NormalScores if term.variance > _NOISY * term.scores.var() else cls

    @cached_property
    def scores(self) -> Array:
        return np.log(self.weights)

    def statistics(self) -> Sequence[Array]:
        return np.ones(len(self.u)), self.residuals / np.sqrt(self.variance)

    def of_cell(self, totals: Array) -> Array:
        return _evidence(totals, self.prior)

    def slopes(self, totals: Array) -> Array:
        variances = 1 / (totals[0] + self.prior)
        means = totals[1] * variances
        return np.array([-(means**2 + variances) / 2, means])

    def drawn_slopes(self, totals: Array, rng: np.random.Generator) -> Array:
        precisions = totals[0] + self.prior
        means = rng.normal(totals[1] / precisions, precisions**-0.5)
        return np.array([-(means**2) / 2, means])

    @cached_property
    def baseline(self) -> Array:
        """That of the weights over their geometric mean. Equal weights are no weights."""
        squares = (self.pair_share * (self.residuals**2).sum() + self.penalty) / self.variance
        total = self.edges * np.log(2 * np.pi * self.variance * self._stretch) + squares
        return np.full(
            len(self.graphs), -total / 2 / self.layer.recurrence * bool(np.ptp(self.marks))
        )

    @property
    def _stretch(self) -> float:
        """The variance of log w within cells, over that of the marks."""
        both = np.log(self.weights) - self.shifts, self.marks
        least = _LEAST_NOISE * self.scores.var() + 1e-300
        logs, marks = (self.within_cells(x, self.anchor[None]).var() for x in both)
        return float((logs + least) / (marks + least))

    def node_gains(self, labels: Array, k: int) -> Array | float:
        return self.at(labels[0], True)._gains_of_effects.sum(axis=0) / self.layer.recurrence

    def cost_of_effects(self, marginals: Array) -> Array | float:
        """They have a normal law. The cost is the same in every block, so all nodes share it."""
        d, gains = np.maximum(self.degrees, 1), self._gains_of_effects
        ratios = d / _PRIOR_EDGES[:, None, None]
        evidence = gains * (d + 1) / d * ratios / (1 + ratios)
        evidence -= np.log1p(ratios) * (self.degrees > 0) / 2
        cost = gains.sum() - evidence.sum(axis=(1, 2)).max()
        return float(cost / self.layer.recurrence / self.layer.n)

    def parameters(self, labels: Array, k: int) -> Parameters:
        """μ, the effects at the spread that is left beyond sampling noise, and σ."""
        noise = self.variance * (self.degrees / (self.degrees + 1) ** 2).sum()
        effects = self.effects * np.sqrt(max(1 - noise / (self.penalty + 1e-300), 0))
        means = np.pad(self.means, (0, k - len(self.means)))  # the last blocks may be empty
        return means, effects, float(self.variance**0.5)

    @staticmethod
    def draw(
        parameters: Parameters, labels: Array, u: Array, v: Array, rng: np.random.Generator
    ) -> Array:
        means, effects, spread = parameters
        return rng.lognormal(means[labels[u], labels[v]] + effects[0, u] + effects[-1, v], spread)

    @staticmethod
    def mean(parameters: Parameters, labels: Array, u: Array, v: Array) -> Array:
        means, effects, spread = parameters
        return np.exp(means[labels[u], labels[v]] + effects[0, u] + effects[-1, v] + spread**2 / 2)

    @staticmethod
    def of_new_ties(parameters: Parameters, ties: NewTies) -> Array:
        """The new node's own effect is integrated out."""
        (means, effects, spread), side = parameters, int(ties.incoming)
        left = np.log(ties.weights) - effects[-1 - side, ties.far]
        left = left[:, None] - (means if side else means.T)[ties.far_blocks]
        prior_edges = spread**2 / (effects[side].var() + 1e-12)
        shared = (ties.to_nodes @ left) ** 2 / (np.diff(ties.to_nodes.indptr) + prior_edges)[
            :, None
        ]
        return (shared - ties.to_nodes @ left**2) / (2 * spread**2)

    @property
    def _gains_of_effects(self) -> Array:
        return self.effects**2 * (self.degrees + 1) / (2 * self.variance)

    def _best_prior(self, k: int) -> float:
        if k <= self.layer.members.shape[1]:  # an anchor without blocks finds the marks to be noise
            is_noise = self.exposure.degree_corrected and self.layer.anchor is not None
            return _PRIOR_EDGES[-1] if is_noise else _USUAL_PRIOR
        cells = self.table.cells(np.tile(self.anchor, (len(self.graphs), 1)), k)[:, 0]
        once, priors = each_once(k, self.pair_share), _PRIOR_EDGES[:, None, None]
        gains = self.pair_share * (_evidence(cells * once, priors) / once).sum(axis=(1, 2))
        gains -= _evidence(self.pair_share * cells.sum(axis=(1, 2)), _PRIOR_EDGES)
        gains[-1] += _COST_OF_A_SPREAD
        return float(_PRIOR_EDGES[gains.argmax()])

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
                side[is_linked] -= group_means(side[is_linked], groups[is_linked])[
                    groups[is_linked]
                ]
            if np.abs(step).max() < settled:
                break
        return effects[:, owner]

    def _at_ends(self, effects: Array) -> Array:
        return effects[0].take(self.u) + effects[-1].take(self.v)


class NormalScores(LogNormal):
    """The same law for the normal scores of the ranks, at the spread of log w."""

    is_guarded = True

    @cached_property
    def scores(self) -> Array:
        scores = without_strays(normal_scores(self.weights))
        return scores * np.log(self.weights).std() / scores.std() if np.ptp(scores) else 0 * scores


def _evidence(totals: Array, prior: Any) -> Array:
    """The log odds of a mean whose prior is worth so many edges, against a mean of 0."""
    precisions = totals[0] + prior
    return (totals[1] ** 2 / precisions - np.log(precisions / prior)) / 2
