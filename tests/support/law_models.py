"""Dense simple graphs, and weights with a long tail: each seed draws a model and one graph."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy import sparse
from scipy.special import expit, xlog1py, xlogy

from .layered_models import CLEAR, log_uniform, mirrored, simple
from .planted import Array

KINDS = ("dense", "blocks in the edges", "blocks in the weights", "blocks in both")


@dataclass(frozen=True)
class Drawn:
    matrix: sparse.csr_array
    labels: Array
    directed: bool
    is_clear: bool


def draw(seed: int, kind: str, effects: bool = True, blocks: bool = True) -> Drawn:
    """Without `effects` the model is an ordinary one."""
    rng = np.random.default_rng([seed, KINDS.index(kind), 2028])
    n = round(log_uniform(60, 300 if kind == "dense" else 600, rng))
    k = min(int(rng.integers(2, 7)), n // 20) if blocks else 1
    directed = kind != "dense" and bool(rng.random() < 0.3)
    labels = rng.choice(k, n, p=0.7 * rng.dirichlet([3] * k) + 0.3 / k)
    same = np.arange(k)[:, None] == labels  # for each block that a node could be in

    def of_ends(most: float) -> Array:
        out, into = effects * rng.uniform(0, most) * rng.standard_normal((2, n))
        return (out[:, None] + (into if directed else out))[:, None]

    if kind == "dense":
        contrast = blocks * rng.choice([-1, 1]) * rng.uniform(1, 2.5)
        chances = expit(rng.uniform(-1.4, 0.8) + contrast * same + of_ends(0.8))
    else:
        rates = np.exp(of_ends(0.6)) * np.where(
            same, 1 if "weights" in kind else rng.uniform(4, 12), 1
        )
        degree = min(rng.uniform(12, 50), n / 2)
        chances = np.minimum(rates * degree * n / rates[range(n), labels].sum(), 1 - 1e-9)
    ties = simple(rng.random((n, n)) < chances[range(n), labels], directed)
    fits = xlogy(ties[:, None], chances) + xlog1py(1 - ties[:, None], -chances)
    matrix = ties
    if kind != "dense":
        noise = rng.uniform(1.5, 3)
        means = of_ends(1) + same * ("edges" not in kind) * blocks * rng.uniform(1, 2) * noise
        logs = mirrored(rng.normal(means[range(n), labels], noise), directed)
        fits -= ties[:, None] * (logs[:, None] - means) ** 2 / (2 * noise**2)
        matrix = ties * np.exp(logs)
    # A directed graph is judged by its outgoing ties alone, so a clear one is at least as clear.
    guesses = (fits.sum(axis=2) + np.log(np.bincount(labels, minlength=k) + 1e-9)).argmax(axis=1)
    is_clear = bool((guesses == labels).mean() >= CLEAR)
    return Drawn(sparse.csr_array(matrix), labels, directed, is_clear)


def draw_clear(seed: int, kind: str) -> Drawn:
    """The first graph of this seed's run whose true parameters would place nearly every node."""
    return next(x for attempt in count(1000 * seed) if (x := draw(attempt, kind)).is_clear)
