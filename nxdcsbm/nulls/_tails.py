"""Tail probabilities from a few simulated values."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import chdtri, ndtri, stdtr, stdtrit

from ..graphs._arrays import Array

RANKED_FROM = 99  # replicates


def predictive_tail(zscore: Any, count: int) -> Any:
    """The chance that one more Gaussian value is `zscore` above `count` others: Student's t."""
    return stdtr(count - 1, -zscore / np.sqrt(1 + 1 / count))


def zscore_interval(zscore: float, count: int) -> tuple[float, float]:
    """The 95% interval of a z-score whose mean and spread come from `count` Gaussian values."""
    ends = zscore * np.sqrt(chdtri(count - 1, [0.975, 0.5, 0.025]) / (count - 1))
    low, middle, high = np.sort(ends)
    below, above = np.hypot([middle - low, high - middle], 1.96 / np.sqrt(count))
    return float(middle - below), float(middle + above)


def least_of(pvalues: Array) -> float:
    """The chance of so small a p-value among so many: Šidák's correction."""
    return float(-np.expm1(len(pvalues) * np.log1p(-min(pvalues.min(), 1 - 1e-12))))


def is_within_noise(pvalue: float, level: float, count: int) -> bool:
    """Whether the 95% interval of a p-value from `count` simulated values holds the level."""
    if count >= RANKED_FROM:
        return bool(abs(pvalue - level) < 1.96 * np.sqrt(level * (1 - level) / count))
    low, high = zscore_interval(-ndtri(level), count)
    return bool(low < -stdtrit(count - 1, pvalue) * np.sqrt(1 + 1 / count) < high)
