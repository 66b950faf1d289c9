"""Communities that each have a few levels of degree, such as leaders and followers.

The levels need no rates of their own, so they are judged by the degrees alone: as a mixture of
Poisson laws in each community, against a gamma law of θ.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graphs._arrays import Array
from ..graphs._batch import Graphs
from ..graphs._shape import Shape, modes_of_blocks
from ..search._degree_levels import Degrees
from ..terms._counts import negative_binomial
from ..terms._dispersion import degree_dispersion, excess_returned
from ..terms._exposure import observed_shares

_CHANCE_GAIN = 0.5  # nats, which a further level gains from noise


class Mixture(NamedTuple):
    levels: Array  # how many each community has
    marginals: Array  # (nodes, all levels)
    gains: Array  # (2, communities): in nats, of a second and of a third level
    smooth_gain: float  # of the gamma law


def degree_mixture(graph: Graphs, marginals: Array, shape: Shape, spare: Array) -> Mixture:
    """Cut the communities by degree, into at most `spare` further blocks in each mode."""
    degrees = _total_degrees(graph, marginals)
    (two, of_two), (three, of_three) = degrees.mixture(2), degrees.mixture(3)
    gains, modes = np.array([two, np.minimum(three - two, two)]), modes_of_blocks(shape)
    for mode, count in enumerate(spare):
        own = gains[:, modes == mode]
        own.put(np.argsort(-own.ravel(), kind="stable")[count:], 0)
        gains[:, modes == mode] = own
    levels = 1 + (gains > _CHANCE_GAIN).sum(axis=0)
    chances = np.ones_like(of_two[:1]), of_two, of_three
    parts = [marginals[:, r] * chances[n - 1][:, r, degrees.index] for r, n in enumerate(levels)]
    laws = negative_binomial(degrees.values[:, 0], degrees.means[:, 0] * degrees.shares[0])
    smooth = (laws * degrees.seen[0] * degrees.weights).sum(axis=(1, 2))
    return Mixture(levels, np.concatenate(parts).T, gains, float(smooth.max() - smooth[-1]))


def _total_degrees(graph: Graphs, marginals: Array) -> Degrees:
    """Each node's ties on all sides together."""
    labels, k = marginals.argmax(axis=1), marginals.shape[1]
    shares = np.concatenate([observed_shares(x, labels[None], k)[0] for x in graph.layers])
    means = (graph.degrees[0] @ marginals / (shares @ marginals + 1e-12))[:, labels] + 1e-12
    shares, sizes = (shares * means).sum(axis=0) / means.sum(axis=0), np.bincount(labels, None, k)
    pairs = np.bincount(labels, shares, k)[:, None] * (sizes - np.eye(k))
    units = degree_dispersion(graph.symmetric, labels, pairs)
    if (layer := graph.layers[0]).pair_covariates:  # the shares allow for them, and for saturation
        units[:] = 1 + (max(excess_returned(layer, labels, k), 0) if layer.directed else 0)
    return Degrees(marginals, graph.degrees.sum(axis=1), shares[None], units[None], np.ones(1))
