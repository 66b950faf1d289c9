"""What it costs to state the rates of a fit, beyond those without blocks."""

from __future__ import annotations

from math import lgamma

import numpy as np
from scipy.special import gammaln

from ..graphs._arrays import Array, x_log_y

_CONCENTRATIONS = 2.0 ** np.arange(-3, 12, 1.5)[:, None]  # for each layer


def log_peak(edges: Array) -> Array:
    """log P(m) for a Poisson count of mean m: what a best rate leaves unexplained."""
    return x_log_y(edges, edges) - edges - gammaln(edges + 1)


def log_ways(edges: float, cells: int) -> float:
    """The logarithm of the number of ways to share so many edges among so many cells."""
    return lgamma(edges + cells) - lgamma(edges + 1) - lgamma(cells)


def flat_cost(edges: Array, cells: int) -> float:
    """All those ways are equally likely."""
    total = edges.sum()
    return float(log_ways(total, cells) + log_peak(edges[edges > 0]).sum() - log_peak(total))


def cost_of_shares(edges: Array, expected: Array) -> float:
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
