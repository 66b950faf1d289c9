"""Networks with layers that nobody chose: each seed draws a model and one network."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import xlog1py, xlogy

from .planted import Array

KINDS = ("slices", "waves", "relations", "signed")
CLEAR = 0.97  # of the nodes, which the true parameters and all other labels must place rightly


@dataclass(frozen=True)
class Layered:
    layers: list[sparse.csr_array]
    labels: Array
    kind: str
    directed: bool
    is_clear: bool

    @property
    def network(self) -> Any:
        """As a user would pass it."""
        return self.layers[0] - self.layers[1] if self.kind == "signed" else self.layers


def draw(seed: int, kind: str, sigma: float | None = None) -> Layered:
    """θ is log-normal with `sigma`, or up to 0.6."""
    rng = np.random.default_rng([seed, KINDS.index(kind), 2026])
    n = round(log_uniform(60, 600, rng))
    k, directed = min(int(rng.integers(2, 7)), n // 20), bool(rng.random() < 0.3)
    labels = rng.choice(k, n, p=0.7 * rng.dirichlet([3] * k) + 0.3 / k)
    spread = rng.uniform(0, 0.6) if sigma is None else sigma

    def chances(omega: Array, degree: float) -> tuple[Array, Array]:
        """θ_u θ_v for each pair, and ω for that mean degree."""
        theta = _products(n, spread, directed, rng)
        return theta, omega * degree * n / (theta * omega[np.ix_(labels, labels)]).sum()

    def ties(probabilities: Array) -> Array:
        return simple(rng.random((n, n)) < probabilities, directed)

    communities, cells = np.where(np.eye(k), rng.uniform(4, 12), 1.0), np.ix_(labels, labels)
    if kind == "relations":
        models = [
            chances(_relation(index, k, directed, rng), rng.uniform(5, 15))
            for index in range(rng.integers(2, 6))
        ]
        layers = seen = [ties(theta * omega[cells]) for theta, omega in models]
    elif kind == "signed":
        theta, omega = chances(np.ones((k, k)), rng.uniform(12, 30))
        agree = rng.uniform(0.85, 1)
        friendly = np.where(np.eye(k), agree, 1 - agree)
        models = [(theta, omega * friendly), (theta, omega * (1 - friendly))]
        positive, negative = (factors * rates[cells] for factors, rates in models)
        draws = mirrored(rng.random((n, n)), directed)
        layers = seen = [
            simple(each, directed)
            for each in (draws < positive, (draws >= positive) & (draws < positive + negative))
        ]
    else:
        theta, omega = chances(communities, rng.uniform(12, 30))
        models, count = [(theta, omega)], rng.integers(2, 21 if kind == "slices" else 7)
        if kind == "slices":
            whole = theta * omega[cells] / count
            draws = mirrored(rng.random((n, n)), directed)
            ends = [whole * index for index in range(count + 1)]
            layers = [
                simple((low <= draws) & (draws < high), directed) for low, high in pairwise(ends)
            ]
        else:
            rates, kept = theta * omega[cells], rng.uniform(0.5, 1)
            draws = mirrored(rng.random((n, n)), directed)
            layers = [simple(draws < rates, directed) * ties(kept) for _ in range(count)]
            models = [(theta, omega * (1 - (1 - kept) ** count))]
        seen = [np.max(layers, axis=0)]
    fits = sum(_fitness(*each, labels, directed) for each in zip(seen, models, strict=True))
    guesses = (fits + np.log(np.bincount(labels, minlength=k) + 1e-9)).argmax(axis=1)
    is_clear = bool((guesses == labels).mean() >= CLEAR)
    return Layered([sparse.csr_array(each) for each in layers], labels, kind, directed, is_clear)


def draw_noise(seed: int, exact: bool) -> Layered:
    """Copies of a graph without blocks or, unless `exact`, waves that keep half of it or more."""
    rng = np.random.default_rng([seed, exact, 2027])
    n, directed = round(log_uniform(60, 600, rng)), bool(rng.random() < 0.3)
    theta = _products(n, rng.uniform(0, 0.6), directed, rng)
    whole = simple(rng.random((n, n)) < theta * rng.uniform(12, 30) * n / theta.sum(), directed)
    kept = 1 if exact else rng.uniform(0.5, 1)
    layers = [
        whole * simple(rng.random((n, n)) < kept, directed) for _ in range(rng.integers(2, 7))
    ]
    return Layered([*map(sparse.csr_array, layers)], np.zeros(n, int), "waves", directed, True)


def _relation(index: int, k: int, directed: bool, rng: np.random.Generator) -> Array:
    """Communities, their inverse, random rates or, but for the first layer, nothing."""
    communities = np.where(np.eye(k), rng.uniform(4, 12), 1.0)
    logs = mirrored(rng.normal(0, 1, (k, k)), directed)
    return (communities, 1 / communities, np.exp(logs), np.ones((k, k)))[
        rng.integers(3 + (index > 0))
    ]


def _products(n: int, sigma: float, directed: bool, rng: np.random.Generator) -> Array:
    out, into = np.exp(sigma * rng.standard_normal((2, n)) - sigma**2 / 2)
    return np.outer(out, into if directed else out)


def mirrored(matrix: Array, directed: bool) -> Array:
    return matrix if directed else np.triu(matrix) + np.triu(matrix, 1).T


def simple(is_joined: Array, directed: bool) -> Array:
    return mirrored(is_joined * (1 - np.eye(len(is_joined), dtype=int)), directed)


def _fitness(ties: Array, model: tuple[Array, Array], labels: Array, directed: bool) -> Array:
    """The log-likelihood of each node's ties, were it in each block."""
    (theta, omega), total = model, 0
    for own, factors, rates in [(ties, theta, omega), (ties.T, theta.T, omega.T)][: 1 + directed]:
        chances = np.clip(factors[:, None] * rates[:, labels], 1e-12, 1 - 1e-12)
        total += (xlogy(own[:, None], chances) + xlog1py(1 - own[:, None], -chances)).sum(axis=2)
    return total


def log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
