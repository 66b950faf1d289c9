"""Weights of every kind, from sparse to complete: each seed draws a model and one graph."""

from __future__ import annotations

from itertools import count

import numpy as np
from scipy import sparse

from .law_models import Drawn
from .layered_models import CLEAR, log_uniform, mirrored, simple
from .planted import Array

KINDS = (
    "log-normal",
    "gamma",
    "uniform",
    "Gaussian",
    "rated",
    "Poisson",
    "overdispersed",
    "signed",
)
PLACES = ("ties", "weights", "both", "neither")


def draw(seed: int, kind: str, place: str, sigma: float = 0.0) -> Drawn:
    """The first graph whose blocks are clear. They lie in `place`, and θ has the spread `sigma`."""
    for attempt in count():
        rng = np.random.default_rng([seed, attempt, KINDS.index(kind), PLACES.index(place), 2030])
        n, directed = round(log_uniform(40, 400, rng)), bool(rng.random() < 0.2)
        k = 1 if place == "neither" else min(int(rng.integers(2, 7)), n // 20)
        labels = rng.choice(k, n, p=0.7 * rng.dirichlet([3] * k) + 0.3 / k)
        same, theta = labels[:, None] == labels, rng.lognormal(0, sigma, n)
        rates = np.where(same & (place != "weights"), rng.uniform(3, 12), 1) * np.outer(
            theta, theta
        )
        chances = np.minimum(rates * log_uniform(8, n / 2, rng) * n / rates.sum(), 0.95)
        if place != "ties" and rng.random() < 0.3:
            chances = np.ones((n, n))
        ties = simple(rng.random((n, n)) < chances, directed)
        weights = mirrored(weights_of(kind, same & (place != "ties"), rng), directed)
        if place == "neither" or _is_clear(ties * weights, labels):
            return Drawn(sparse.csr_array(ties * weights), labels, directed, is_clear=True)
    raise AssertionError


def weights_of(kind: str, is_high: Array, rng: np.random.Generator) -> Array:
    """A weight for each pair, which is larger where it `is_high`. A count may be 0."""
    size, effect = is_high.shape, rng.uniform(1, 2) * is_high
    if kind == "log-normal":
        return np.exp(rng.uniform(0.3, 2) * rng.normal(effect))
    if kind == "gamma":
        shape = log_uniform(0.7, 8, rng)
        return rng.gamma(shape, size=size) * np.exp(1.2 * effect / np.sqrt(shape))
    if kind == "uniform":
        return rng.random(size) + 0.35 * effect
    if kind == "Gaussian":
        return np.abs(rng.normal(log_uniform(3, 100, rng) + effect))
    if kind == "rated":
        return np.clip(rng.normal(2.2 + effect).round(), 1, 5)
    if kind == "signed":
        sizes = rng.lognormal(0, 0.5, size) if rng.random() < 0.5 else 1
        return sizes * np.sign(rng.normal(1.5 * effect - rng.uniform(0, 0.8)))
    means = log_uniform(1, 20, rng)
    if kind == "Poisson":
        return rng.poisson((np.sqrt(means) + 0.6 * effect) ** 2)
    return rng.poisson(means * rng.gamma(2, 0.5, size) * np.exp(effect))


def _is_clear(matrix: Array, labels: Array) -> bool:
    """Whether nearly every node is placed rightly by its own row, given all other labels.

    A pair is taken as empty or as in one of five bands of weight, inside blocks or between them.
    """
    off, same = ~np.eye(len(labels), dtype=bool), labels[:, None] == labels
    cuts = np.quantile(matrix[matrix != 0], [0.2, 0.4, 0.6, 0.8])
    bands = (1 + np.digitize(matrix, cuts)) * (matrix != 0)
    inside, between = (np.bincount(bands[x & off], minlength=6) + 0.5 for x in (same, ~same))
    odds = np.log(inside / inside.sum() / (between / between.sum()))[bands] * off
    return bool(
        ((odds @ np.eye(labels.max() + 1)[labels]).argmax(axis=1) == labels).mean() >= CLEAR
    )
