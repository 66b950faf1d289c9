"""What it costs to state a fit's parameters, under the flat prior."""

from __future__ import annotations

from math import lgamma, log

import numpy as np
from scipy.special import gammaln

from ._batch import Array
from ._poisson import PoissonModel, Shape, log_peak, n_rates, x_log_y

_CONCENTRATIONS = 2.0 ** np.arange(-3, 12, 1.5)[:, None]  # for each layer


def description_cost(model: PoissonModel, shape: Shape, labels: Array) -> float:
    """The nats that γ and ω cost, beyond those of the baseline, at labels (1, nodes).

    ω is integrated out, with every way to share the edges among the pairs of blocks
    equally likely. γ is stated to the precision that the nodes of its mode allow, in
    any order of the blocks.
    """
    graphs, k, cost = model.counts, sum(shape), 0.0
    edges, is_poisson = graphs.edges_by_layer(labels, k)[0], [not x.binary for x in graphs.layers]
    expected = edges
    if len(edges) > 1:
        expected = model.mean_omega[0, :, None, None] * model.exposure(labels, k)[0]
    for choice in model.choices:
        # Only the share of ties is stated, and layers whose ties recur have it in common.
        layer = graphs.layers[choice[0]]
        parts = (
            layer.recurrence * _each_once(x[choice], layer.directed) for x in (edges, expected)
        )
        cost += _cost_of_shares(*parts) / layer.recurrence
    for directed in set(graphs.sides.directed[is_poisson].tolist()):
        chosen, rates = (graphs.sides.directed == directed) & is_poisson, n_rates(shape, directed)
        cells = _each_once(edges[chosen], directed)
        options = [sum(_flat_cost(layer, rates) for layer in cells)]
        if len(cells) > 1:
            of_shares = _cost_of_shares(cells, _each_once(expected[chosen], directed))
            options.append(_flat_cost(cells.sum(axis=0), rates) + of_shares)
        cost += min(options)
    for blocks, members in zip(shape, graphs.members[0], strict=True):
        used = np.count_nonzero(np.bincount(labels[0, members]))  # empty blocks have no order
        cost += (blocks - 1) / 2 * log(members.sum()) - lgamma(used + 1)
    return float(cost)


def _each_once(values: Array, directed: bool) -> Array:
    """From (layers, k, k) to a column for each pair of blocks."""
    k = values.shape[1]
    return (values if directed else values * (np.tri(k).T - np.eye(k) / 2)).reshape(-1, k * k)


def _flat_cost(edges: Array, rates: int) -> float:
    total = edges.sum()
    ways = lgamma(total + rates) - lgamma(total + 1) - lgamma(rates)
    return float(ways + log_peak(edges[edges > 0]).sum() - log_peak(total))


def _cost_of_shares(edges: Array, expected: Array) -> float:
    """What it costs to say how each pair of blocks shares its edges among the layers.

    The shares are Dirichlet about those without blocks, with the concentration that fits best.
    So layers that are alike cost next to nothing.
    """
    totals = edges.sum(axis=0)
    edges, expected, totals = edges[:, totals > 0], expected[:, totals > 0], totals[totals > 0]
    layer, cell = edges.nonzero()
    counts, shares = edges[layer, cell], expected[layer, cell] / expected.sum(axis=0)[cell]
    alpha = len(edges) * _CONCENTRATIONS
    evidence = (gammaln(alpha * shares + counts) - gammaln(alpha * shares)).sum(axis=1)
    evidence -= (gammaln(alpha + totals) - gammaln(alpha)).sum(axis=1)
    # A concentration costs a nat to state, unless the shares are just as expected.
    best = max(evidence.max() - 1, x_log_y(counts, shares).sum())
    return float(x_log_y(counts, counts / totals[cell]).sum() - best)
