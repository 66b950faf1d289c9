"""Ordinary block models shaped like real networks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from measure import one_mode, real_network
from simulated import Array, bernoulli

import nxdcsbm


@dataclass(frozen=True)
class Shaped:
    """An ordinary model with the block sizes and densities of a real network's ordinary fit."""

    name: str
    k: int

    def draw(self, seed: Any) -> tuple[Any, Array]:
        return bernoulli(*blocks_of(self.name, self.k), seed)


@cache
def blocks_of(name: str, k: int) -> tuple[Array, Array]:
    matrix = real_network(name)[0] if name == "football" else one_mode("everyday", name)
    labels = nxdcsbm.fit(matrix, k, degree_corrected=False, n_init=20, seed=0).labels
    member = np.eye(k)[labels]
    sizes = member.sum(axis=0)
    return labels, member.T @ (matrix @ member) / np.maximum(
        np.outer(sizes, sizes) - np.diag(sizes), 1
    )
