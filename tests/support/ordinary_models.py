"""Graphs with one layer. Tests name some of their seeds, so the order of the draws is fixed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .layered_models import log_uniform
from .planted import Array

SHAPES = ("communities", "uneven communities", "core", "independent rates")
LEADERS = "leaders and followers"
FAMILIES = ("all kinds", "weights", "returned ties")


@dataclass(frozen=True)
class Drawn:
    matrix: sparse.csr_array  # rectangular if there are two modes
    labels: Array
    k: Any  # a pair if there are two modes
    shape: str
    directed: bool
    weighted: bool
    two_mode: bool

    @property
    def options(self) -> dict[str, Any]:
        """What a matrix cannot say of itself."""
        return {"two_mode": True} if self.two_mode else {"directed": self.directed}


def draw(seed: int, sigma: float = 0.0, family: str = "all kinds") -> Drawn:
    """Draw an ordinary model's graph or, with `sigma`, give that model a log-normal θ.

    In the family "weights" all graphs have those, and any density. In "returned ties" all
    are directed, and up to 90% of their ties run both ways.
    """
    rng, dense, returned = np.random.default_rng([seed, 2014]), *(family == f for f in FAMILIES[1:])
    n = round(log_uniform(40, 400 if dense else 1500, rng))
    shape = SHAPES[rng.integers(len(SHAPES))]
    two_mode, weighted = (rng.random(2) < 0.15).tolist()
    two_mode, weighted = two_mode and not returned, weighted or dense
    directed = (rng.random() < 0.2 or returned) and not two_mode
    simple, keep = rng.random() < 0.75 or weighted, rng.choice(["all", "linked", "giant"])
    degree = min(log_uniform(3, 25, rng), n / 6)
    if dense:
        degree = 1e9 if rng.random() < 0.3 else log_uniform(3, n, rng)

    rows = round(n * rng.uniform(0.3, 0.7))
    sizes = [rows, n - rows] if two_mode else [n]
    ks = [min(int(rng.integers(2, 5 if two_mode else 9)), max(size // 15, 1)) for size in sizes]
    labels = [
        rng.choice(k, size, p=0.7 * rng.dirichlet([3] * k) + 0.3 / k)
        for k, size in zip(ks, sizes, strict=True)
    ]
    theta = [np.exp(sigma * rng.standard_normal(size)) for size in sizes]
    cells, symmetric = np.ix_(labels[0], labels[-1]), not (directed or two_mode)
    rates = omega_of(shape, ks[0], ks[-1], symmetric, rng)[cells] * np.outer(theta[0], theta[-1])
    rates *= degree * n / rates.sum() / (1 + two_mode)
    matrix = (rng.random(rates.shape) < rates) * 1 if simple else rng.poisson(rates)
    if returned:
        share = rng.uniform(0, 0.9)
        matrix = matrix + rng.binomial(matrix, share / (2 - share)).T
        matrix = np.minimum(matrix, 1) if simple else matrix
    if weighted:
        means = _log_normal(rng.uniform(0, 0.5), (ks[0], ks[-1]), symmetric, rng)
        matrix = matrix * _weights(means[cells], dense, rng)
    if not two_mode:
        matrix = np.triu(matrix, 1) + np.tril(matrix if directed else matrix.T, -1)

    matrix = sparse.csr_array(matrix)
    kept = seen(sparse.bmat([[None, matrix], [matrix.T, None]]) if two_mode else matrix, keep)
    matrix = matrix[kept[:rows]][:, kept[rows:]] if two_mode else matrix[kept][:, kept]
    blocks = np.r_[labels[0], ks[0] + labels[1]] if two_mode else labels[0]
    k = tuple(ks) if two_mode else ks[0]
    return Drawn(matrix, blocks[kept], k, shape, directed, weighted, two_mode)


def draw_leaders(seed: int) -> Drawn:
    """Draw a simple graph of 2 to 12 communities, each with a busy and a quiet block."""
    rng = np.random.default_rng([seed, 2015])
    n = round(log_uniform(60, 2500, rng))
    count, degree = min(int(rng.integers(2, 13)), n // 30), min(log_uniform(4, 40, rng), n / 6)
    shares = rng.permutation(np.arange(1, 2 * count + 1) ** -rng.uniform(0, 1.2))
    labels = rng.choice(2 * count, n, p=shares / shares.sum())
    community, theta = labels // 2, np.where(labels % 2, rng.uniform(1.5, 4), 1)
    contrast = rng.uniform(4, 8 * count)
    rates = np.where(community[:, None] == community, contrast, 1) * np.outer(theta, theta)
    upper = np.triu(rng.random((n, n)) < rates * degree * n / rates.sum(), 1)
    matrix = sparse.csr_array((upper | upper.T) * 1)
    kept = seen(matrix, rng.choice(["all", "linked", "giant"]))
    return Drawn(matrix[kept][:, kept], labels[kept], 2 * count, LEADERS, False, False, False)


def draw_halves(seed: int, count: int, n: int, ratio: float) -> Drawn:
    """Draw a simple graph of equal communities, half of each `ratio` times as busy as the rest."""
    rng, labels = np.random.default_rng([seed, 2016]), np.arange(n) % (2 * count)
    community, theta = labels // 2, np.where(labels % 2, ratio, 1)
    contrast = rng.uniform(4, 6 * count)
    rates = np.where(community[:, None] == community, contrast, 1) * np.outer(theta, theta)
    upper = np.triu(rng.random((n, n)) < rates * rng.uniform(8, 20) * n / rates.sum(), 1)
    matrix = sparse.csr_array((upper | upper.T) * 1)
    return Drawn(matrix, labels, 2 * count, LEADERS, False, False, False)


def draw_survey(seed: int, sigma: float) -> Drawn:
    """Draw 90 pupils in 1 to 4 classes, who each name five. Popularity is log-normal."""
    rng, n = np.random.default_rng([seed, 2017]), 90
    labels = np.arange(n) % (k := int(rng.integers(1, 5)))
    liking = np.log(rng.uniform(4, 12)) * (labels[:, None] == labels) + rng.normal(0, sigma, n)
    liking += rng.gumbel(size=(n, n)) - 1e9 * np.eye(n)
    named = liking >= np.sort(liking, axis=1)[:, [-5]]
    return Drawn(sparse.csr_array(named * 1), labels, k, "communities", True, False, False)


def omega_of(
    shape: str, rows: int, columns: int, symmetric: bool, rng: np.random.Generator
) -> Array:
    k, inside = max(rows, columns), min(rows, columns)
    if shape == LEADERS:  # each community has a quiet block and a busy one
        u, v = np.ogrid[:rows, :columns]
        return np.where(u // 2 == v // 2, rng.uniform(4, 4 * k + 4), 1) * rng.uniform(1.5, 4) ** (
            u % 2 + v % 2
        )
    paired = np.arange(rows)[:, None] % inside == np.arange(columns) % inside
    communities = np.where(paired, rng.uniform(3, 6 * k + 1), 1.0)
    levels = rng.lognormal(0, 0.5, k)
    levels = np.outer(levels[:rows], levels[:columns])
    independent = _log_normal(1.2, (rows, columns), symmetric, rng)
    return (communities, communities * levels, levels**1.5, independent)[SHAPES.index(shape)]


def _weights(means: Array, any_law: bool, rng: np.random.Generator) -> Array:
    law = rng.integers(3 + any_law)
    if law == 3:
        return np.abs(rng.normal(means, log_uniform(0.01, 0.2, rng)))
    if law == 0:
        return rng.geometric(1 / (1 + rng.uniform(0.5, 3) * means))
    if law == 1:
        return means * rng.gamma(rng.uniform(1, 5), size=means.shape)
    return means * rng.lognormal(0, rng.uniform(0.3, 1.5 if any_law else 1), means.shape)


def seen(matrix: Any, keep: str) -> Array:
    """All nodes, those with an edge, or the giant component."""
    component = connected_components(matrix, directed=False)[1]
    sizes = np.bincount(component)
    return component == sizes.argmax() if keep == "giant" else sizes[component] > (keep == "linked")


def _log_normal(
    sigma: float, size: tuple[int, int], symmetric: bool, rng: np.random.Generator
) -> Array:
    values = rng.lognormal(0, sigma, size)
    return np.triu(values) + np.triu(values, 1).T if symmetric else values
