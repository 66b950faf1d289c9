"""The paper's two formulas for the null distribution, as printed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr

from .. import theory
from ..graphs._arrays import Array
from ..selection._statistic import Comparison, block_mean_degrees

SMALLEST_P = 1e-300
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Null:
    """A null distribution of Λ, and where the observed value falls in it."""

    method: str
    description: str
    mean: float
    std: float
    tail: float
    replicates: Array | None = None
    is_sound: bool = True  # whether the fits of the replicates settled

    @property
    def pvalue(self) -> float:
        """The tail probability, kept from underflowing to an impossible zero."""
        return float(np.clip(self.tail, SMALLEST_P, 1.0))

    def zscore(self, statistic: float) -> float:
        return (statistic - self.mean) / self.std if self.std > _ROUNDING else 0.0


def asymptotic_null(comparison: Comparison) -> Null:
    """The Gaussian with the paper's mean and limiting variance, summed over the sides."""
    marginals = comparison.ordinary.marginals
    (layer,) = comparison.graph.layers
    sides = [*zip(layer.seen[0] @ marginals, block_mean_degrees(layer, marginals), strict=True)]
    mean = sum(theory.null_mean(*side) for side in sides)
    std = float(np.sqrt(sum(theory.null_variance(*side) for side in sides)))
    tail = ndtr((mean - comparison.statistic) / std)
    return Null("asymptotic", "the Gaussian approximation of Yan et al.", mean, std, tail)


def chi2_null(comparison: Comparison) -> Null:
    """2Λ against χ² with n − k degrees of freedom for each side."""
    (layer,), k = comparison.graph.layers, len(comparison.ordinary.gamma)
    freedom = int(np.maximum(layer.seen[0].sum(axis=1) - k, 0).sum())
    tail = chdtrc(freedom, 2 * comparison.statistic) if freedom else 1.0
    description = f"the classical χ² test with {freedom:,} degrees of freedom"
    return Null("chi2", description, freedom / 2, float(np.sqrt(freedom / 2)), tail)


FORMULAS = {"asymptotic": asymptotic_null, "chi2": chi2_null}
