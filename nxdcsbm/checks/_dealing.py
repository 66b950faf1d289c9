"""Weights for rewired ties: log w is a mean for the group, an effect of each end, and noise."""

from __future__ import annotations

import numpy as np

from ..graphs._arrays import Array
from ..graphs._batch import GraphBatch

_EM_STEPS = 30
_ALIKE = 0.2  # in log w


def dealt_weights(
    graph: GraphBatch, ties: Array, groups: Array, ends: Array, count: int, rng: np.random.Generator
) -> Array:
    """Shuffle the noise within each group of `ties`, and add the effects of the new `ends`.

    `ends` has the ties of `count` graphs, sorted by graph and group. The result is shaped
    like it, with the weights there and back.
    """
    weights = np.array([np.ravel(graph.adjacency[u, v]) for u, v in (ties, ties[::-1])])
    logs, into = np.log(np.where(weights > 0, weights, 1)), graph.n * graph.directed
    way, tie = np.nonzero(weights[: 1 + graph.directed])
    slots = np.array([ties[way, tie], ties[1 - way, tie] + into])
    kinds = np.arange(graph.n + into) // graph.n if graph.modes is None else graph.modes[0]
    means, spreads = _node_effects(logs[way, tie], slots, 2 * groups[tie] + way, kinds)
    # Effects are drawn: the best ones have fitted some noise, which would then stay put.
    effects, each = rng.normal(means, spreads, (count, len(means))), np.arange(count)[:, None, None]

    def of_ends(pairs: Array) -> Array:
        return effects[each, pairs] + effects[each, pairs[..., ::-1, :] + into]

    def by_level(levels: Array) -> Array:
        """Noise may shrink as weights grow, so it goes to a tie of about the same level."""
        keys = levels[:, :1] + _ALIKE * rng.standard_normal((count, 1, len(groups)))
        return np.argsort(groups + np.arctan(keys / 10) / 4, axis=2)

    old, new = of_ends(ties), of_ends(ends.reshape(2, count, -1).swapaxes(0, 1))
    noise, shuffled = np.take_along_axis(logs - old, by_level(old), 2), np.empty(new.shape)
    order = np.argsort(groups, kind="stable")
    np.put_along_axis(shuffled, by_level(new[..., np.argsort(order)]), noise, 2)
    new += shuffled[..., order]
    return np.exp(new).swapaxes(0, 1).reshape(2, -1)


def _node_effects(logs: Array, slots: Array, groups: Array, kinds: Array) -> tuple[Array, Array]:
    """The posterior mean and spread of each slot's effect, under a Gaussian law for its kind."""

    def by_slot(values: Array) -> Array:
        return np.bincount(slots.ravel(), np.tile(values, 2), len(kinds))

    def centred(values: Array) -> Array:
        return values - np.bincount(groups, values)[groups] / np.bincount(groups)[groups]

    residuals, degrees = centred(logs), by_slot(np.ones(len(logs)))
    shared = np.bincount(kinds, by_slot(residuals) ** 2 - by_slot(residuals**2))
    prior = np.maximum(shared / (np.bincount(kinds, degrees * (degrees - 1)) + 1), 1e-30)[kinds]
    means, variances = np.zeros((2, len(kinds)))
    for _ in range(_EM_STEPS):
        noise = np.mean(residuals**2 + variances[slots].sum(axis=0)) + 1e-20
        variances = 1 / (degrees / noise + 1 / prior)
        means += variances * (by_slot(residuals) / noise - means / prior) / 2
        residuals = centred(logs - means[slots].sum(axis=0))
    return means, np.sqrt(variances)
