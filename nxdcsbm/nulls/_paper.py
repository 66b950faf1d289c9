"""The paper's three null distributions, as printed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import chdtrc, ndtr

from .. import theory
from ..likelihood._batch import Array
from ..likelihood._tails import least_of, predictive_tail
from ..selection._statistic import Comparison, block_mean_degrees
from ._null_graphs import draw_poisson
from ._replicates import Refit, Simulator

DEFAULT_RESAMPLES = 199
_SMALLEST_P = 1e-300


@dataclass(frozen=True)
class Null:
    """A null distribution of Λ, and where the observed value falls in it."""

    method: str
    description: str
    mean: float
    std: float
    tail: float
    replicates: Array | None = None
    is_lower_tail: bool = False
    labelings: Array | None = None  # of the observed graph, from which the replicates were drawn
    is_bound: bool = False  # whether the tail comes from odds, and not from the replicates

    @property
    def pvalue(self) -> float:
        """The tail probability, kept from underflowing to an impossible zero."""
        return float(np.clip(self.tail, _SMALLEST_P, 1.0))

    def zscore(self, statistic: float) -> float:
        return (statistic - self.mean) / self.std if self.std > 0 else 0.0

    def or_far_below(self, comparison: Comparison) -> Null:
        """Spend a hundredth of the level on Λ too small: such a model explains no degrees."""
        count = 10**6 if self.replicates is None else len(self.replicates)
        low = 100 * predictive_tail(-self.zscore(comparison.statistic), count)
        if low >= self.tail or self.method not in ("formula", "simulation"):
            return self
        source = self.description.replace("its rank among", "its distance from the mean of")
        return replace(self, tail=low, description=source, is_lower_tail=True)

    def or_in_one_layer(self, layers: Sequence[Null]) -> Null:
        """Spend half of the level on the most uneven layer, which the others would drown."""
        if len(layers) < 2:
            return self
        least = least_of(np.array([each.pvalue for each in layers]))
        source = self.description
        if least < self.pvalue:
            uneven = min(layers, key=lambda each: each.pvalue)
            source = f"the Λ of the most uneven layer, and {uneven.description}"
        source += ", with allowance for testing both the whole and each layer"
        return replace(self, tail=least_of(np.array([self.pvalue, least])), description=source)

    def at_most(self, odds: float) -> Null:
        """The odds of a model against another bound its p-value, whatever its Λ."""
        if odds >= self.tail:
            return self
        source = "the odds of a few levels of degree in each block, against degree correction"
        return replace(self, tail=odds, description=source, is_lower_tail=False, is_bound=True)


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


def bootstrap_null(comparison: Comparison, simulator: Simulator, count: int) -> Null:
    """The parametric bootstrap from the fitted ordinary model."""
    graph, fit = comparison.graph, comparison.ordinary
    (layer,), (omega,), counts = graph.layers, fit.omega, graph.members[0].sum(axis=1)
    by_mode = graph.members[0].argmax(axis=0).argsort(kind="stable")
    unobserved = layer.unobserved and layer.unobserved.take(by_mode)
    draw = partial(draw_poisson, counts, fit.shape, fit.gamma, omega, layer.directed, unobserved)
    replicates = simulator.run(draw, count, Refit.SEARCH)
    return Null(
        "bootstrap",
        f"its rank among {count:,} Poisson multigraphs drawn from the ordinary model and refitted",
        float(replicates.mean()),
        float(replicates.std(ddof=1)),
        rank_pvalue(comparison.statistic, replicates),
        replicates,
    )


def rank_pvalue(statistic: float, replicates: Array, accuracy: float = 0.01) -> float:
    """(b + 1) / (B + 1), where b replicates reach the statistic, to within its accuracy."""
    return float((replicates >= statistic - accuracy).sum() + 1) / (len(replicates) + 1)
