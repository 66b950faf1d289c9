"""The distribution of degrees in each block of an ordinary block model, as observed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, kl_div, softmax

from ..graphs._arrays import Array
from ..graphs._batch import GraphBatch
from ..graphs._shape import Shape
from ..terms._dispersion import degree_dispersion, over_pairs
from ..terms._exposure import observed_shares
from ._isolates import missing_isolates

_LEVELS = 1000  # quantiles that stand for a continuous law, or for one of very large counts
_SHARES = 20  # and for the observed shares of a block's nodes


class DegreeLaw(NamedTuple):
    degrees: Array
    probabilities: Array

    @classmethod
    def of(cls, mean: float, dispersion: float, is_counted: bool) -> DegreeLaw:
        """A binomial, Poisson or negative binomial law for counts, and otherwise a gamma law."""
        if not is_counted or mean > _LEVELS:
            levels = (np.arange(_LEVELS) + 0.5) / _LEVELS
            return cls(
                dispersion * gammaincinv(mean / dispersion, levels), np.ones(_LEVELS) / _LEVELS
            )
        d = np.arange(int(mean + 10 * np.sqrt(mean * dispersion)) + 20)
        steps = np.maximum(mean + d[:-1] * (dispersion - 1), 1e-300) / (dispersion * d[1:])
        return cls(d, softmax(np.r_[0, np.log(steps).cumsum()]))

    @property
    def mean(self) -> float:
        return float(self.probabilities @ self.degrees)

    @property
    def variance(self) -> float:
        return float(self.probabilities @ (self.degrees - self.mean) ** 2)

    @property
    def kl_moments(self) -> tuple[float, float]:
        """The mean of kl(D, E D), and the variance of what D itself does not explain of it."""
        if self.variance < 1e-9:
            return 0.0, 0.0
        kl, centred = kl_div(self.degrees, self.mean), self.degrees - self.mean
        mean, slope = self.probabilities @ kl, self.probabilities @ (kl * centred) / self.variance
        return mean, self.probabilities @ (kl - mean - slope * centred) ** 2

    def as_observed(self, shares: Array) -> DegreeLaw:
        """Roughly the law among nodes of which these `shares` were observed, for a picture."""
        if not len(shares) or (shares == 1).all():
            return self
        levels = np.quantile(shares, (np.arange(_SHARES) + 0.5) / _SHARES)[:, None]
        degrees = np.maximum(levels * self.mean + np.sqrt(levels) * (self.degrees - self.mean), 0)
        if self.degrees.dtype.kind == "i":
            degrees = degrees.round()
        distinct, index = np.unique(degrees.ravel(), return_inverse=True)
        return DegreeLaw(
            distinct, np.bincount(index, np.tile(self.probabilities, _SHARES)) / _SHARES
        )


@dataclass(frozen=True)
class BlockDegrees:
    """One layer's degrees at some marginals (nodes, k), and what even blocks would give."""

    layer: GraphBatch
    marginals: Array
    shape: Shape

    @cached_property
    def labels(self) -> Array:
        return self.marginals.argmax(axis=1)

    @cached_property
    def shares(self) -> Array:
        return observed_shares(self.layer, self.labels[None], sum(self.shape))[0]

    @cached_property
    def dispersions(self) -> Array:
        """The variance of a degree over its mean, shaped (sides, k)."""
        matrix = self.layer.adjacency
        if self.layer.pair_covariates:  # the shares allow for them, and for saturation
            return np.ones((len(self.shares), sum(self.shape)))
        pairs = over_pairs(self.layer, self.layer.seen[0], self.labels, sum(self.shape))
        sides = [(matrix, pairs), (matrix.T, pairs.T)][: len(self.shares)]
        return np.array([degree_dispersion(x.tocsr(), self.labels, room) for x, room in sides])

    @cached_property
    def missing(self) -> Array:
        """The share of each block's nodes that were dropped, as they had no tie."""
        members = self.marginals * self.layer.present.T
        missing = missing_isolates(self.layer, members[:, None], self.shape)[0]
        return missing / (missing + members.sum(axis=0) + 1e-9)

    @cached_property
    def laws(self) -> list[list[DegreeLaw]]:
        """For each side and block, the law of a node with no hidden pair."""
        degrees, data = self.layer.degrees[0], self.layer.adjacency.data
        means = degrees @ self.marginals / (self.shares @ self.marginals + 1e-9)
        moments = np.stack([means * (1 - self.missing) + 1e-9, self.dispersions], axis=2)
        is_counted = bool((data == data.round()).all())
        laws = [[DegreeLaw.of(mean, ratio, is_counted) for mean, ratio in x] for x in moments]
        for side in laws if is_counted else ():
            for (_, chances), missing in zip(side, self.missing, strict=True):
                chances[0] = max(chances[0] - missing, 0)
                chances /= chances.sum()
        return laws

    @cached_property
    def moments(self) -> Array:
        """The mean and the variance of each block's term in the ground-state Λ: (2, k)."""
        moments = np.zeros((2, sum(self.shape)))
        for sizes, laws in zip(self.layer.seen[0] @ self.marginals, self.laws, strict=True):
            # The block's own mean degree takes up about one node's term.
            moments += np.transpose([law.kl_moments for law in laws]) * np.maximum(sizes - 1, 0)
        return moments

    @property
    def excess_spread(self) -> float:
        """The standard deviation of θ within blocks, after taking out sampling noise."""
        marginals, excess = self.marginals, []
        for degrees, seen, laws in zip(self.layer.degrees[0], self.shares, self.laws, strict=True):
            sizes, weights, products = np.array([seen, seen**2, seen * degrees]) @ marginals
            means = degrees @ marginals / np.maximum(sizes, 1e-9)
            squares = degrees**2 @ marginals - means * (2 * products - means * weights)
            squares -= sizes * [law.variance for law in laws]
            # Weighting blocks by their edges keeps one of near-isolated nodes from dominating.
            excess.append((squares / np.maximum(means, 1e-9)).sum() / (means @ weights))
        return float(np.sqrt(max(np.mean(excess), 0.0)))
