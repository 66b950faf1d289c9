"""Block models with given rates, whose graphs are drawn without the package's own samplers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

Array = NDArray[Any]


def assortative(k: int, mean_degree: float, ratio: float) -> Array:
    """c = nω for k equal blocks, with ω between blocks `ratio` times ω within."""
    c = np.full((k, k), ratio) + (1 - ratio) * np.eye(k)
    return c * mean_degree / c.mean()


@dataclass(frozen=True)
class Planted:
    """A block model with ω = c / n, and how its graphs are observed."""

    c: Any
    n: int = 1000
    gamma: Any = None  # equal by default
    simple: bool = False
    keep: str = "all"  # or "linked" (no isolated nodes), or "giant"
    directed: bool = False
    returned: float = 0.0  # the share of directed edges that are reciprocated
    sigma: float = 0.0  # of a log-normal θ; if directed, of θ_in alone
    pareto: float = 0.0  # the shape of a Pareto θ

    def draw(self, seed: Any) -> tuple[sparse.csr_array, Array]:
        """Return a graph and its planted labels."""
        rng = np.random.default_rng(seed)
        omega = np.asarray(self.c, dtype=float) / self.n
        labels = rng.choice(len(omega), self.n, p=self.gamma)
        theta = rng.lognormal(0, self.sigma, self.n)
        if self.pareto:
            theta *= 1 + rng.pareto(self.pareto, self.n)
        theta /= theta.mean()
        # An edge of a Poisson graph is there with chance 1 − exp(−rate).
        rates = -np.log1p(-omega) if self.simple else omega
        matrix = self._edges(rates * (1 - self.returned / 2), labels, theta, rng)
        if self.simple:
            matrix.data[:] = 1
        kept = self._observed(matrix)
        return (matrix, labels) if kept.all() else (matrix[kept][:, kept], labels[kept])

    def _edges(
        self, rates: Array, labels: Array, theta: Array, rng: np.random.Generator
    ) -> sparse.csr_array:
        theta_out = np.ones(self.n) if self.directed else theta
        blocks = [np.flatnonzero(labels == r) for r in range(len(rates))]

        def pick(block: Array, weights: Array, count: int) -> Array:
            return rng.choice(block, count, p=weights[block] / weights[block].sum())

        ends = []
        for (r, s), rate in np.ndenumerate(rates if self.directed else rates / 2):
            if count := rng.poisson(rate * theta_out[blocks[r]].sum() * theta[blocks[s]].sum()):
                ends.append([pick(blocks[r], theta_out, count), pick(blocks[s], theta, count)])
        arcs = np.concatenate(ends, axis=1).astype(np.int32)
        arcs = arcs[:, arcs[0] != arcs[1]]
        chance = self.returned / (2 - self.returned) if self.directed else 1
        arcs = np.concatenate([arcs, arcs[::-1, rng.random(arcs.shape[1]) < chance]], axis=1)
        return sparse.csr_array((np.ones(arcs.shape[1]), tuple(arcs)), shape=(self.n, self.n))

    def _observed(self, matrix: sparse.csr_array) -> Array:
        if self.keep == "all":
            return np.ones(self.n, dtype=bool)
        component = connected_components(matrix, directed=False)[1]
        sizes = np.bincount(component)
        return component == sizes.argmax() if self.keep == "giant" else sizes[component] > 1


@dataclass(frozen=True)
class Weighted:
    """A simple planted graph whose edges carry weights that do not depend on the nodes."""

    support: Planted
    law: str  # "geometric" counts, or "log-normal" weights that are larger inside blocks

    def draw(self, seed: Any) -> tuple[sparse.csr_array, Array]:
        matrix, labels = self.support.draw(seed)
        rng, directed = np.random.default_rng([*np.ravel(seed), 1]), self.support.directed
        edges = sparse.coo_array(matrix if directed else sparse.triu(matrix))
        if self.law == "geometric":
            edges.data = rng.geometric(0.4, edges.nnz)
        else:
            edges.data = rng.lognormal(0.7 * (labels[edges.row] == labels[edges.col]), 0.7)
        return sparse.csr_array(edges if directed else edges + edges.T), labels


@dataclass(frozen=True)
class TwoMode:
    """A rectangular matrix of 0 and 1, with `chances` between equal blocks of rows and columns."""

    chances: Any
    shape: tuple[int, int]
    sigma: float = 0.0  # of a log-normal θ, on the rows alone
    no_empty_columns: bool = False

    def draw(self, seed: Any) -> tuple[sparse.csr_array, Array]:
        """Return the matrix, and the labels of its rows and then its columns."""
        rng, chances = np.random.default_rng(seed), np.asarray(self.chances)
        rows, columns = (
            rng.integers(k, size=n) for k, n in zip(chances.shape, self.shape, strict=True)
        )
        theta = rng.lognormal(-(self.sigma**2) / 2, self.sigma, (len(rows), 1))
        matrix = rng.random(self.shape) < theta * chances[np.ix_(rows, columns)]
        kept = matrix.any(axis=0) | (not self.no_empty_columns)
        return sparse.csr_array(matrix[:, kept] * 1), np.r_[rows, len(chances) + columns[kept]]


def count_graph(seed: int) -> tuple[Array, Array, bool]:
    """Dense counts of any size and spread: the matrix, the planted labels, and if directed."""
    rng = np.random.default_rng(seed)
    n, k, mean = rng.integers(30, 301), rng.integers(2, 9), 10 ** rng.uniform(-1, 3)
    labels, theta, directed = np.arange(n) % k, rng.lognormal(0, 0.8, n), seed % 4 == 3
    rates = np.outer(theta, theta) * np.where(labels[:, None] == labels, 4, 1) * (1 - np.eye(n))
    rates *= mean / rates.mean() * (rng.gamma(0.3, 1 / 0.3, (n, n)) if seed % 3 else 1)
    counts = rng.poisson(rates if directed else np.triu(rates))
    return counts if directed else counts + counts.T, labels, directed


EASY = assortative(2, 6, 0.15)  # the planted graph of the benchmarks
PAPER = assortative(2, 3, 0.15)  # the paper's own setting
