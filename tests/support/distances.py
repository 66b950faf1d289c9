"""Graphs of points in a square, whose conditions are drawn at random."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from .planted import Array


@dataclass(frozen=True)
class Placed:
    adjacency: sparse.csr_array
    log_distance: Array
    labels: Array
    power: float

    @property
    def covariates(self) -> dict[str, Array]:
        return {"log distance": self.log_distance}


def draw(
    seed: int,
    simple: bool,
    sigma: float = 0.4,
    *,
    n: int | None = None,
    k: int | None = None,
    power: float | None = None,
    directed: bool = False,
) -> Placed:
    """The blocks ignore place. A pair's rate falls as a power of its distance plus 0.03."""
    rng = np.random.default_rng([seed, 43])
    drawn = rng.integers(100, 601), rng.integers(2, 6), -rng.uniform(1, 2.5)
    n, k, power = n or drawn[0], k or drawn[1], drawn[2] if power is None else power
    points, labels, theta = rng.random((n, 2)), rng.integers(k, size=n), rng.lognormal(0, sigma, n)
    log_distance = np.log(cdist(points, points) + 0.03)
    rates = np.outer(theta, theta) * np.exp(power * log_distance) * (1 - np.eye(n))
    rates *= np.where(labels[:, None] == labels, rng.uniform(5, 11), 1)
    counts = rng.poisson(rates * rng.uniform(12, 25) / rates.sum(axis=1).mean())
    counts = counts if directed else np.triu(counts) + np.triu(counts).T
    return Placed(
        sparse.csr_array(np.sign(counts) if simple else counts), log_distance, labels, power
    )
