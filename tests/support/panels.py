"""Panels whose conditions are drawn at random, and how well `fit_dynamic` names who moved."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

import nxdcsbm

from .agreement import ari
from .planted import Array


@dataclass(frozen=True)
class Panel:
    waves: list[sparse.csr_array]
    labels: Array  # (waves, nodes)
    persistence: float


def waves_of(
    labels: Array,
    rng: np.random.Generator,
    degree: float,
    contrast: float,
    sigma: float,
    kept: float,
) -> list[sparse.csr_array]:
    """Simple graphs at these labels, in which a share `kept` of the pairs keep their luck."""
    n, waves = labels.shape[1], []
    theta, luck = rng.lognormal(0, sigma, n), rng.random((n, n))
    for own in labels:
        rates = np.outer(theta, theta) * np.where(own[:, None] == own, contrast, 1)
        luck = np.where(rng.random((n, n)) < kept, luck, rng.random((n, n)))
        ties = np.triu(luck < rates * degree / rates.sum(axis=1).mean(), 1)
        waves.append(sparse.csr_array((ties | ties.T) * 1))
    return waves


def draw(seed: int, may_move: bool = True) -> Panel:
    rng = np.random.default_rng([seed, 42])
    n, k, count = rng.integers(80, 601), rng.integers(2, 7), rng.integers(3, 11)
    labels, rate = [rng.integers(k, size=n)], rng.uniform(0.02, 0.12) * may_move
    for _ in range(count - 1):
        labels.append((labels[-1] + (rng.random(n) < rate) * rng.integers(1, k, size=n)) % k)
    kept = rng.uniform(0.2, 0.6) * (seed % 3 == 0)
    conditions = rng.uniform(4, 12), rng.uniform(7, 17), rng.uniform(0, 0.5), kept
    return Panel(waves_of(np.array(labels), rng, *conditions), np.array(labels), kept)


def measured(seed: int, may_move: bool) -> dict[str, Array]:
    panel = draw(seed, may_move)
    model = nxdcsbm.fit_dynamic(panel.waves, seed=seed)
    moves, has_moved = model.moves(), np.diff(panel.labels, axis=0) != 0
    return {
        "ARI": ari(model.labels.ravel(), panel.labels.ravel()),
        "k right": model.k == panel.labels.max() + 1,
        "chances": has_moved.size,
        "true": has_moved.sum(),
        "named": np.c_[
            moves["probability"],
            has_moved[moves["wave"].astype(int) - 1, moves["node"].astype(int)],
        ],
        "persists": panel.persistence > 0,
    }
