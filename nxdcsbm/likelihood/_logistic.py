"""The logistic model of binary layers at hard labels, which their Poisson terms only bound.

Where nodes differ much, the bound is loose, and bands of degree would be taken for blocks because
they tighten it.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ._batch import Array
from ._poisson import PoissonModel, x_log_y

_STEPS = 6
_TRACE = 1e-3  # of a tie or a gap, so that no log-odds are infinite


def logistic_gain(model: PoissonModel, labels: Array, k: int) -> float:
    """How far the logistic model of a single graph's binary layers passes their Poisson terms."""
    choices = model.choices if model.degree_corrected else ()
    return sum(Logistic(model, each, labels, k).gain for each in choices)


class Logistic:
    """The log-odds of each outcome against the commonest: an effect of each end and of the blocks.

    `outcomes` are layers of the model's counts. Newton's steps start from their Poisson rates.
    Nodes of one block with the same degrees have the same effects, and are taken together.
    """

    def __init__(
        self,
        model: PoissonModel,
        outcomes: Sequence[int],
        labels: Array,
        k: int,
        steps: int = _STEPS,
    ) -> None:
        counts, sides = model.counts, model.counts.sides
        self.outcomes = order = sorted(outcomes, key=lambda index: model.n_edges[0, index])
        self.layer = layer = counts.layers[order[0]]
        edges = counts.edges_by_layer(labels[None], k)[0, order]
        omega = edges / np.maximum(model.exposure(labels[None], k)[0, order], 1e-300)
        ends = np.array([sides.out[order], sides.into[order]])
        degrees, theta = counts.degrees[0, ends], model.theta[0, ends]
        self.bound = x_log_y(edges, omega).sum() + x_log_y(degrees, theta).sum()

        apart = np.arange(layer.n) if layer.unobserved else labels
        keys = np.vstack([apart, layer.present[0], *degrees]).T
        _, nodes, kind, sizes = np.unique(
            keys, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        self.kind, self.blocks, sizes = kind.ravel(), labels[nodes], sizes * layer.present[0, nodes]
        pairs = sizes[:, None] * np.maximum(sizes - np.eye(len(sizes)), 0) / layer.recurrence
        modes = None if layer.modes is None else layer.modes[0, nodes]
        self.is_possible = True if modes is None else modes[:, None] != modes
        pairs *= self.is_possible
        self.pairs = pairs * layer.is_observed(nodes[:, None], nodes)
        # Each of these has the senders, the receivers and the pairs of blocks, by outcome.
        self.totals = [*(sizes * degrees[:, :-1, nodes]), edges[:-1]]
        self.effects = [
            np.log((each[:-1] + _TRACE * scale) / (each[-1] + _TRACE * scale))
            for each, scale in zip([*degrees[..., nodes], omega], (1, 1, omega.mean()), strict=True)
        ]
        self._fit(steps, np.eye(k)[self.blocks])

    @property
    def gain(self) -> float:
        linear = sum((each * x).sum() for each, x in zip(self.totals, self.effects, strict=True))
        odds = sum(self._odds(outcome) for outcome in range(len(self.outcomes) - 1))
        return float(
            self.layer.pair_share * (linear - (self.pairs * np.log1p(odds)).sum() - self.bound)
        )

    def chances(self, outcome: int) -> Array:
        """Those of this layer of the counts, between each two kinds of node."""
        odds = [self._odds(each) for each in range(len(self.outcomes) - 1)]
        odds.append(np.ones(self.pairs.shape))
        return self.is_possible * odds[self.outcomes.index(outcome)] / np.sum(odds, axis=0)

    def _odds(self, outcome: int) -> Array:
        out, into, between = (each[outcome] for each in self.effects)
        cells = np.exp(between).take(self.blocks, axis=0).take(self.blocks, axis=1)
        return np.exp(out)[:, None] * np.exp(into) * cells

    def _fit(self, steps: int, members: Array) -> None:
        odds = [self._odds(outcome) for outcome in range(len(self.outcomes) - 1)]
        for step in range(2 * steps):
            for outcome, (out, into, between) in enumerate(zip(*self.effects, strict=True)):
                sent, received, edges = (each[outcome] for each in self.totals)
                chances = odds[outcome] / (1 + sum(odds))
                means = self.pairs * chances
                variances = means * (1 - chances)
                if step % 2:
                    between += _step(edges, *(members.T @ x @ members for x in (means, variances)))
                else:  # both ends move at once, so each goes only part of the way
                    out += 0.8 * _step(sent, means.sum(axis=1), variances.sum(axis=1))
                    into += 0.8 * _step(received, means.sum(axis=0), variances.sum(axis=0))
                odds[outcome] = self._odds(outcome)
        # A node of which nothing was observed on one side is like the rest of its block.
        for effects, axis in zip(self.effects, (1, 0), strict=False):
            is_seen = self.pairs.any(axis=axis)
            means = effects * is_seen @ members / np.maximum(is_seen @ members, 1)
            effects[:, ~is_seen] = means[:, self.blocks[~is_seen]]


def _step(observed: Array, expected: Array, variance: Array) -> Array:
    return np.clip((observed - expected) / (variance + 1e-9), -1, 1)
