"""The logistic model of binary layers at hard labels, which their Poisson terms only bound.

Where nodes differ much, the bound is loose, and bands of degree would be taken for blocks because
they tighten it.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..graphs._arrays import Array, by_block, distinct_columns, membership, x_log_y
from ..graphs._batch import GraphBatch
from ..graphs._pair_table import PairTable
from ._exposure import Exposure

_STEPS, _EXACT_STEPS = 6, 20  # of Newton's method
_KIND_WIDTH = 1 / 3  # standard deviations of a degree; it costs each side of a node 1/216 nat
_TRACE = 1e-3  # of a tie or an empty pair, so that no log-odds are infinite


class Logistic:
    """The log-odds of each outcome against the commonest: an effect of each end and of the blocks.

    The outcomes are the layers of the `exposures` in turn. Newton's steps start from their Poisson
    rates. Senders of one block with about the same degrees are of one *kind*, and share their
    effects; so do receivers. Only an `exact` fit tells all degrees apart.
    """

    def __init__(self, exposures: Sequence[Exposure], labels: Array, k: int, exact: bool) -> None:
        self.layer = layer = exposures[0].graphs.layers[0]
        self.order = order = np.hstack([x.n_edges[0] for x in exposures]).argsort(kind="stable")
        edges = np.vstack([x.graphs.edges_by_layer(labels[None], k)[0] for x in exposures])[order]
        cells = np.vstack([x.cells(labels[None], k)[0] for x in exposures])[order]
        omega = edges / np.maximum(cells, 1e-300)
        ends = len(layer.sides) * order + np.array([[0], [int(layer.directed)]])
        degrees = np.vstack([x.graphs.degrees[0] for x in exposures])[ends]
        theta = np.vstack([x.theta[0] for x in exposures])[ends]
        self.bound = x_log_y(edges, omega).sum() + x_log_y(degrees, theta).sum()

        keys = [np.vstack(degrees)] * 2 if exact else _in_steps(degrees * layer.recurrence)
        nodes, self.kinds = zip(
            *(distinct_columns(np.vstack([labels, *x])) for x in keys), strict=True
        )
        self.blocks, modes = [labels[each] for each in nodes], layer.members[0].argmax(axis=0)
        self.is_possible = (modes[nodes[0], None] != modes[nodes[1]]) | (layer.modes is None)
        self.pairs = _pairs_between(layer, *self.kinds) / layer.recurrence
        # Each of these has the senders, the receivers and the pairs of blocks, by outcome.
        totals = [
            by_block(x[:, None], kind[None], kind.max() + 1)[:, 0]
            for x, kind in zip(degrees, self.kinds, strict=True)
        ]
        self.totals = [each[:-1] for each in (*totals, edges)]
        self.effects = [
            np.log((each[:-1] + _TRACE * scale) / (each[-1] + _TRACE * scale))
            for each, scale in zip([*totals, omega], (1, 1, omega.mean()), strict=True)
        ]
        self._fit(_EXACT_STEPS if exact else _STEPS, *(np.eye(k)[each] for each in self.blocks))

    @property
    def gain(self) -> float:
        linear = sum((each * x).sum() for each, x in zip(self.totals, self.effects, strict=True))
        odds = sum(self._odds(outcome) for outcome in range(len(self.order) - 1))
        total = linear - (self.pairs * np.log1p(odds)).sum() - self.bound
        return float(self.layer.pair_share * total)

    def chances(self, outcome: int) -> Array:
        """Those of this outcome, from each kind of sender to each kind of receiver."""
        odds = [self._odds(each) for each in range(len(self.order) - 1)]
        odds.append(np.ones(self.pairs.shape))
        return self.is_possible * odds[self.order.tolist().index(outcome)] / np.sum(odds, axis=0)

    def _odds(self, outcome: int) -> Array:
        out, into, between = (np.exp(each[outcome]) for each in self.effects)
        return (between.take(self.blocks[1], axis=1) * into).take(self.blocks[0], axis=0) * out[
            :, None
        ]

    def _fit(self, steps: int, senders: Array, receivers: Array) -> None:
        odds = [self._odds(outcome) for outcome in range(len(self.order) - 1)]
        for step in range(2 * steps):
            for outcome, (out, into, between) in enumerate(zip(*self.effects, strict=True)):
                sent, received, edges = (each[outcome] for each in self.totals)
                chances = odds[outcome] / (1 + sum(odds))
                means = self.pairs * chances
                variances = means * (1 - chances)
                if step % 2:
                    between += _step(
                        edges, *(senders.T @ x @ receivers for x in (means, variances))
                    )
                else:  # both ends move at once, so each goes only part of the way
                    out += 0.8 * _step(sent, means.sum(axis=1), variances.sum(axis=1))
                    into += 0.8 * _step(received, means.sum(axis=0), variances.sum(axis=0))
                odds[outcome] = self._odds(outcome)
        # A node of which nothing was observed on one side is like the rest of its block.
        for side, members in enumerate([senders, receivers]):
            effects, is_seen = self.effects[side], self.pairs.any(axis=1 - side)
            means = effects * is_seen @ members / np.maximum(is_seen @ members, 1)
            effects[:, ~is_seen] = means[:, self.blocks[side][~is_seen]]


def _in_steps(degrees: Array) -> Array:
    """Round (sides, outcomes, nodes) on the scale on which a binomial count has a variance of 1."""
    pairs = degrees.sum(axis=1, keepdims=True)
    scores = 2 * np.sqrt(pairs) * np.arcsin(np.sqrt(degrees / np.maximum(pairs, 1)).clip(max=1))
    return np.ceil(scores / _KIND_WIDTH)


def _pairs_between(layer: GraphBatch, senders: Array, receivers: Array) -> Array:
    """The observed pairs from each kind of sender to each kind of receiver."""
    table = PairTable.of_observed(layer, layer.seen, with_self_pairs=False)
    rows, columns = (membership(each[None], each.max() + 1) for each in (senders, receivers))
    listed = table.listed[0] + sparse.dia_array((table.diagonal[0], 0), table.listed[0].shape)
    out, into = table.products[:, 0, 0]
    return (out @ rows).T @ (into @ columns) + (rows.T @ listed @ columns).toarray()


def _step(observed: Array, expected: Array, variance: Array) -> Array:
    return np.clip((observed - expected) / (variance + 1e-9), -1, 1)
