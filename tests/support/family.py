"""One family of block models for every kind of graph: each seed draws a model and one graph."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist
from scipy.special import expit
from scipy.stats import poisson

import nxdcsbm

from . import ordinary_models, weight_models
from .layered_models import log_uniform
from .ordinary_models import LEADERS, omega_of, seen
from .planted import Array

SHAPES = (*ordinary_models.SHAPES, LEADERS)
DIRECTIONS = ("undirected", "directed", "returned ties", "two modes")


@dataclass(frozen=True)
class Model:
    """Blocks and θ, before it is said how their ties are recorded."""

    rng: np.random.Generator
    shape: str
    direction: str
    ks: list[int]  # of each mode
    labels: list[Array]
    theta: Array  # θ_u θ_v for each pair

    def rates(self, degree: float | None = None) -> Array:
        """Each pair's expected ties, in a relation with an ω of its own."""
        n, is_symmetric = (
            sum(map(len, self.labels)),
            self.direction in ("undirected", "returned ties"),
        )
        omega = omega_of(self.shape, self.ks[0], self.ks[-1], is_symmetric, self.rng)
        rates = omega[np.ix_(self.labels[0], self.labels[-1])] * self.theta
        degree = degree or min(log_uniform(3, 25, self.rng), n / 6)
        return rates * degree * n / len(self.ks) / rates.sum()

    @property
    def is_inside(self) -> Array:
        return self.labels[0][:, None] == self.labels[-1]

    def luck(self) -> Array:
        """A uniform number for each pair. With returned ties, up to 90% are alike both ways."""
        draws = self.rng.random(self.theta.shape)
        if self.direction == "returned ties":
            is_alike = self.rng.random(draws.shape) < self.rng.uniform(0, 0.9)
            return np.where(np.triu(is_alike), draws.T, draws)
        return draws

    def recorded(self, values: Array) -> Array:
        """Without self-loops, and with one value for each pair if there is no direction."""
        values = values * 1.0
        if self.direction == "two modes":
            return values
        other_way = values.T if self.direction == "undirected" else values
        return np.triu(values, 1) + np.tril(other_way, -1)


def _simple(model: Model) -> list[Array]:
    return [model.luck() < model.rates()]


def _counts(model: Model) -> list[Array]:
    luck, rates = model.luck(), model.rates()
    counts, is_joined = np.zeros(luck.shape), luck > np.exp(-rates)
    counts[is_joined] = poisson.ppf(luck[is_joined], rates[is_joined])
    return [counts]


def _dense(model: Model) -> list[Array]:
    logs = np.log(model.rates())
    return [model.luck() < expit(model.rng.uniform(-1.4, 0.8) + logs - logs.mean())]


def _weights(model: Model) -> list[Array]:
    """From sparse to complete, under any law. Half are heavier inside the blocks."""
    rng, n = model.rng, len(model.theta)
    ties = model.luck() < model.rates(log_uniform(3, n / 2, rng) if rng.random() < 0.75 else 1e9)
    law = rng.choice([each for each in weight_models.KINDS if each != "signed"])
    effects = model.is_inside * rng.integers(2) + np.log(model.theta)
    return [ties * weight_models.weights_of(law, effects, rng)]


def _signs(model: Model) -> list[Array]:
    agrees = model.rng.random(model.theta.shape) < model.rng.uniform(0.7, 1)
    return [_simple(model)[0] * np.where(agrees == model.is_inside, 1, -1)]


def _gaps(model: Model) -> list[Array]:
    """5 to 30% of the senders do not answer. Without direction, each node has a rate of answers."""
    rng, n = model.rng, len(model.theta)
    if model.direction == "undirected":
        rates = rng.uniform(0.6, 1, n)
        is_unobserved = model.luck() > np.outer(rates, rates)
    else:
        is_unobserved = rng.permutation(n)[:, None] < rng.uniform(0.05, 0.3) * n
    return [np.where(is_unobserved, np.nan, _simple(model)[0])]


def _layers(model: Model) -> list[Array]:
    """Independent relations, one graph dealt out in slices, or waves that each keep half of it."""
    rng, count = model.rng, int(model.rng.integers(2, 7))
    way = rng.choice(["relations", "slices", "waves"])
    if way == "relations":
        return [_simple(model)[0] for _ in range(count)]
    whole = _simple(model)[0]
    if way == "slices":
        dealt = np.floor(model.luck() * count)
        return [whole & (dealt == layer) for layer in range(count)]
    kept = rng.uniform(0.5, 1)
    return [whole & (model.luck() < kept) for _ in range(count)]


# How each kind is recorded, and its most nodes. A distance is a factor of θ_u θ_v.
_KINDS: dict[str, tuple[Callable[[Model], list[Array]], int]] = {
    "simple": (_simple, 1500),
    "counts": (_counts, 1500),
    "dense": (_dense, 300),
    "weights": (_weights, 400),
    "signs": (_signs, 600),
    "gaps": (_gaps, 600),
    "layers": (_layers, 600),
    "distance": (lambda model: [_counts(model)[0] > 0], 400),
}
KINDS = tuple(_KINDS)


@dataclass(frozen=True)
class Drawn:
    graph: Any  # a matrix, or a list of layers
    options: dict[str, Any]  # what a matrix cannot say of itself
    labels: Array
    k: Any  # a pair if there are two modes
    traits: tuple[str, ...]


def draw(seed: int, sigma: float = 0.0, kind: str | None = None) -> Drawn:
    """An ordinary model's graph or, with `sigma`, that of the same model with a log-normal θ.

    The kinds take turns, unless one is named.
    """
    kind, rng = kind or KINDS[seed % len(KINDS)], np.random.default_rng([seed, 2045])
    record, most = _KINDS[kind]
    model, distance = _model(rng, round(log_uniform(40, most, rng)), sigma), None
    if kind == "distance":
        points = [rng.random((len(own), 2)) for own in model.labels]
        distance = np.log(cdist(points[0], points[-1]) + 0.03)
        decay = model.recorded(np.exp(-rng.uniform(1, 2.5) * distance))
        model = replace(model, theta=model.theta * decay)
    layers = [model.recorded(each) for each in record(model)]
    rows, columns = _kept(model, layers, "all" if kind == "gaps" else None)
    layers = [each[rows][:, columns] for each in layers]
    if model.direction == "two modes":
        labels = np.r_[model.labels[0][rows], model.ks[0] + model.labels[1][columns]]
        k, options = tuple(model.ks), {"two_mode": True}
    else:
        labels, k = model.labels[0][rows], model.ks[0]
        options = {"directed": model.direction != "undirected"}
    if distance is not None:
        options["pair_covariates"] = {"log distance": distance[rows][:, columns]}
    size = "under 150 nodes" if len(labels) < 150 else "150 nodes or more"
    graph = layers if kind == "layers" else layers[0]
    return Drawn(graph, options, labels, k, (kind, model.direction, model.shape, size))


def _model(rng: np.random.Generator, n: int, sigma: float) -> Model:
    shape, direction = rng.choice(SHAPES), rng.choice(DIRECTIONS, p=[0.55, 0.15, 0.15, 0.15])
    rows = round(n * rng.uniform(0.3, 0.7))
    sizes = [rows, n - rows] if direction == "two modes" else [n]
    ks = [min(int(rng.integers(2, 1 + 8 // len(sizes))), max(size // 15, 1)) for size in sizes]
    labels = [
        rng.choice(k, size, p=0.7 * rng.dirichlet([3] * k) + 0.3 / k)
        for k, size in zip(ks, sizes, strict=True)
    ]
    out, into = (np.exp(sigma * rng.standard_normal(size)) for size in (sizes[0], sizes[-1]))
    theta = np.outer(out, into if direction in ("directed", "two modes") else out)
    return Model(rng, str(shape), str(direction), ks, labels, theta)


def _kept(model: Model, layers: list[Array], keep: str | None) -> tuple[Array, Array]:
    """The rows and the columns that are left: all, those with a tie, or the giant component."""
    ties = sparse.csr_array(np.any(layers, axis=0))
    keep = keep or model.rng.choice(["all", "linked", "giant"])
    if model.direction != "two modes":
        return (seen(ties, keep),) * 2
    kept = seen(sparse.bmat([[None, ties], [ties.T, None]]), keep)
    return kept[: ties.shape[0]], kept[ties.shape[0] :]


def pvalue_of_test(drawn: Drawn, seed: int, knows_k: bool) -> float:
    k = drawn.k if knows_k else None
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return nxdcsbm.degree_correction_test(
            drawn.graph, k, **drawn.options, seed=seed, progress=False
        ).pvalue


def pvalue_of_check(drawn: Drawn, seed: int, knows_blocks: bool) -> float:
    """For all checks together, less the two that returned ties and weights rightly fail."""
    partition = np.unique(drawn.labels, return_inverse=True)[1] if knows_blocks else None
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = nxdcsbm.goodness_of_fit(
            drawn.graph, partition=partition, **drawn.options, seed=seed, progress=False
        )
    rightly = {"returned ties": "reciprocity", "weights": "dispersion"}
    left_out = [rightly.get(trait) for trait in drawn.traits]
    pvalues = [check.pvalue for check in result.checks if check.name not in left_out]
    return 1 - (1 - min(pvalues)) ** len(pvalues)
