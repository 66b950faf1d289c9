"""The distribution of degrees in each block of an ordinary block model, as observed."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len
from scipy.special import gammaincinv, kl_div

from ..likelihood._batch import Array, GraphBatch, with_entries
from ..likelihood._dispersion import over_pairs
from ..likelihood._exposure import hidden_exposure, observed_shares
from ..search._estimate import Estimate
from ._observation import Observation, population_behind

_LEVELS = 1000  # quantiles that stand for a continuous law
_SHARES = 20  # and for the observed shares of a block's nodes


class DegreeLaw(NamedTuple):
    degrees: Array
    probabilities: Array

    @property
    def mean(self) -> float:
        return float(self.probabilities @ self.degrees)

    @property
    def variance(self) -> float:
        return float(self.probabilities @ (self.degrees - self.mean) ** 2)

    @property
    def kl_cumulants(self) -> tuple[float, float, float]:
        """The mean of kl(D, E D), and the next two cumulants of what D itself does not explain."""
        if self.variance < 1e-9:
            return 0.0, 0.0, 0.0
        kl, centred = kl_div(self.degrees, self.mean), self.degrees - self.mean
        mean, slope = self.probabilities @ kl, self.probabilities @ (kl * centred) / self.variance
        residual = kl - mean - slope * centred
        return mean, self.probabilities @ residual**2, self.probabilities @ residual**3


def block_cumulants(graph: GraphBatch, fit: Estimate, laws_by_side: list[list[DegreeLaw]]) -> Array:
    """Three cumulants of each block's term in the ground-state Λ, shaped (3, k)."""
    cumulants = np.zeros((3, len(fit.gamma)))
    # Λ uses the block's own mean degree, to which an undirected edge inside adds twice.
    (edges,) = fit.edges
    inside = (len(laws_by_side) == 1) * edges.diagonal() / (edges.sum(axis=1) + 1e-9)
    for sizes, laws in zip(graph.seen[0] @ fit.marginals, laws_by_side, strict=True):
        loss = (1 + inside) * [law.variance / (2 * law.mean + 1e-9) for law in laws]
        per_node = np.array([law.kl_cumulants for law in laws]).T
        own = per_node * [sizes, sizes - 1, sizes - 1] - np.outer([1, 0, 0], loss)
        cumulants += own * (sizes > 1)
    return cumulants


def degree_laws(
    graph: GraphBatch, fit: Estimate, observation: Observation
) -> list[list[DegreeLaw]]:
    """Return the law of each side and block, were the fit's blocks homogeneous.

    Unseen nodes are allowed for in undirected graphs only. The law is that of a node with no
    hidden pair.
    """
    if observation.weighted:
        return _strength_laws(graph, fit)
    sizes = np.maximum(fit.marginals.sum(axis=0), 1e-9)
    if observation.directed or graph.unobserved:
        sizes, edges = graph.seen[0] @ fit.marginals + 1e-9, fit.edges[0] * _growth(graph, fit)
        return [
            [_law(row / own[r], others, r, observation.simple) for r, row in enumerate(rows)]
            for rows, own, others in zip((edges, edges.T), sizes, sizes[::-1], strict=False)
        ]
    whole = population_behind(observation, sizes[None], 0 * fit.edges, fit.edges)
    laws = []
    for block, means in enumerate(whole.mutual[0] / whole.sizes[0, :, None]):
        degrees, probabilities = _law(means, whole.sizes[0], block, observation.simple)
        if observation.hides[block] and means.sum() > 1e-6:
            probabilities *= 1 - (means @ whole.dead_end[0] / means.sum()) ** degrees
        laws.append(DegreeLaw(degrees, probabilities / max(probabilities.sum(), 1e-300)))
    return [laws]


def _growth(graph: GraphBatch, fit: Estimate) -> Array:
    """The pairs between each two blocks, over those of them that are not hidden."""
    labels, k = fit.labels, len(fit.gamma)
    hidden = hidden_exposure(graph, graph.seen, labels[None], k)[0]
    return 1 + hidden / np.maximum(over_pairs(graph, graph.seen[0], labels, k), 1)


def as_observed(law: DegreeLaw, shares: Array) -> DegreeLaw:
    """Roughly the law among nodes of which these `shares` were observed, for a picture."""
    if not len(shares) or (shares == 1).all():
        return law
    levels = np.quantile(shares, (np.arange(_SHARES) + 0.5) / _SHARES)[:, None]
    degrees = np.maximum(levels * law.mean + np.sqrt(levels) * (law.degrees - law.mean), 0)
    if law.degrees.dtype.kind == "i":
        degrees = degrees.round()
    distinct, index = np.unique(degrees.ravel(), return_inverse=True)
    return DegreeLaw(distinct, np.bincount(index, np.tile(law.probabilities, _SHARES)) / _SHARES)


def _strength_laws(graph: GraphBatch, fit: Estimate) -> list[list[DegreeLaw]]:
    """Gamma laws with the mean and the variance that dealing out the weights would give."""
    k, labels = len(fit.gamma), fit.labels[None]
    sizes = np.maximum([np.bincount(fit.labels, side, k) for side in graph.seen[0]], 1)
    squared = replace(graph, adjacency=with_entries(graph.adjacency, graph.adjacency.data**2.0))
    totals = np.array([x.block_edges(labels, k)[0] for x in (graph, squared)]) * _growth(graph, fit)
    levels, laws = (np.arange(_LEVELS) + 0.5) / _LEVELS, []
    for side, own, others in zip((totals, totals.swapaxes(1, 2)), sizes, sizes[::-1], strict=False):
        (first, second), partners = side / own[:, None], np.maximum(others - np.eye(k), 1)
        means = np.maximum(first.sum(axis=1), 1e-9)
        scales = np.maximum((second - first**2 / partners).sum(axis=1) / means, 1e-6 * means)
        quantiles = scales[:, None] * gammaincinv((means / scales)[:, None], levels)
        laws.append([DegreeLaw(row, np.full(_LEVELS, 1 / _LEVELS)) for row in quantiles])
    return laws


def _law(means: Array, sizes: Array, block: int, simple: bool) -> DegreeLaw:
    """A sum of binomials or a Poisson, from its characteristic function on a window."""
    mean = means.sum()
    lowest = max(0, int(mean - 10 * np.sqrt(mean)))
    length = next_fast_len(int(20 * np.sqrt(mean)) + 30, real=True)
    step = np.expm1(-2j * np.pi * np.arange(length // 2 + 1) / length)
    if simple:
        trials = np.maximum(np.round(sizes) - (np.arange(len(sizes)) == block), 1)
        chances = np.minimum(means / trials, 1 - 1e-9)
        transform = np.exp(trials @ np.log(1 + chances[:, None] * step + 1e-300))
    else:
        transform = np.exp(mean * step)
    probabilities = np.roll(irfft(transform, length), -lowest)
    return DegreeLaw(lowest + np.arange(length), np.maximum(probabilities, 0))


def excess_spread(
    graph: GraphBatch, corrected: Estimate, laws_by_side: list[list[DegreeLaw]]
) -> float:
    """The standard deviation of θ within blocks, after taking out sampling noise."""
    marginals, excess = corrected.marginals, []
    shares = observed_shares(graph, corrected.labels[None], len(corrected.gamma))[0]
    for degrees, seen, laws in zip(graph.degrees[0], shares, laws_by_side, strict=True):
        sizes, weights, products = np.array([seen, seen**2, seen * degrees]) @ marginals
        means = degrees @ marginals / np.maximum(sizes, 1e-9)
        squares = degrees**2 @ marginals - means * (2 * products - means * weights)
        squares -= sizes * [law.variance for law in laws]
        # Weighting blocks by their edges keeps one of near-isolated nodes from dominating.
        excess.append((squares / np.maximum(means, 1e-9)).sum() / (means @ weights))
    return float(np.sqrt(max(np.mean(excess), 0.0)))
