"""Tail probabilities from a few simulated values."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import stdtr

RANKED_FROM = 99  # replicates


def predictive_tail(zscore: Any, count: int) -> Any:
    """The chance that one more Gaussian value is `zscore` above `count` others: Student's t."""
    return stdtr(count - 1, -zscore / np.sqrt(1 + 1 / count))
