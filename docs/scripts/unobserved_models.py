"""Block models of which some pairs go unobserved: each seed draws a model and one graph."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from layered_models import log_uniform, mirrored, simple
from simulated import Array

FAMILIES = ("non-respondents", "single pairs", "returned ties")


@dataclass(frozen=True)
class Drawn:
    whole: Array
    is_unobserved: Array
    labels: Array
    omega: Array
    directed: bool

    @property
    def matrix(self) -> Array:
        return np.where(self.is_unobserved, np.nan, self.whole)


def draw(seed: int, family: str, sigma: float = 0.0) -> Drawn:
    """An ordinary model's graph or, with `sigma`, the same model with a log-normal θ.

    Non-respondents are 5 to 30% of a directed graph. With "returned ties", up to 90% of its pairs
    also answer alike. A single pair is observed with the product of its nodes' rates, of 0.6 to 1.
    """
    rng = np.random.default_rng([seed, FAMILIES.index(family), 2029])
    n, directed = round(log_uniform(50, 400, rng)), family != "single pairs"
    k = min(int(rng.integers(2, 7)), n // 20)
    labels = rng.choice(k, n, p=0.7 * rng.dirichlet([3] * k) + 0.3 / k)
    omega = np.where(np.eye(k), rng.uniform(4, 12), 1.0)
    if rng.random() < 0.3:
        omega *= mirrored(rng.lognormal(0, 0.5, (k, k)), directed)
    theta = np.exp(sigma * rng.standard_normal((2, n)))
    rates = omega[np.ix_(labels, labels)] * np.outer(theta[0], theta[int(directed)])
    scale = rng.uniform(6, 20) * n / rates.sum()
    draws, returned = rng.random((n, n)), rng.uniform(0, 0.9) * (family == "returned ties")
    draws = np.where(np.triu(rng.random((n, n)) < returned), draws.T, draws)
    whole = simple(draws < scale * rates, directed)
    if directed:
        silent = rng.permutation(n) < rng.uniform(0.05, 0.3) * n
        is_unobserved = np.tile(silent[:, None], n)
    else:
        rate = rng.uniform(0.6, 1, n)
        is_unobserved = mirrored(rng.random((n, n)), False) > np.outer(rate, rate)
    return Drawn(whole, is_unobserved & ~np.eye(n, dtype=bool), labels, scale * omega, directed)
