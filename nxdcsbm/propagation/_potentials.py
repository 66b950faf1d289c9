"""The parameters, in the form in which messages meet them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..graphs._arrays import Array
from ..graphs._batch import Sides


@dataclass(frozen=True)
class Potentials:
    """A joined pair is of one *kind*.

    There is a kind for each side, and then one for each
    directed layer's pairs that have an edge both ways.
    """

    log_gamma: Array  # (runs, k)
    rates: Array  # (runs, kinds, k, k): what one pair of each kind multiplies the likelihood by
    coupling: Array  # (runs, sides, k, k): turns κ into the field of the factors e^−λ

    @classmethod
    def of_block_model(cls, log_gamma: Array, omega: Array, sides: Sides) -> Potentials:
        """`omega` is shaped (runs, layers, k, k)."""
        coupling = sides.of_rates(omega)
        if not len(sides.of_directed):
            return cls(log_gamma, coupling, coupling)
        one_way = omega[:, sides.of_directed]
        return cls(
            log_gamma, np.concatenate([coupling, one_way * one_way.swapaxes(2, 3)], 1), coupling
        )
