"""The blocks of new nodes, given a fit that is held: belief propagation among them alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import log_softmax

from ..graphs._arrays import Array

_SWEEPS, _SETTLED, _DAMPING = 30, 1e-4, 0.3


@dataclass(frozen=True)
class Side:
    """The new nodes' ties in one direction of one layer.

    Nodes are numbered with the new ones first. Tables have the new node's block first.
    """

    near: Array  # the new end of each tie
    far: Array
    counts: Array
    rates: Array  # (k, k): what one tie multiplies the likelihood by
    field: Array  # (new, k): what the node's other pairs, and its weights, add to its logarithm
    back: Array  # for a tie between new nodes, its place among all sides' ties from the other end


def marginals_of_new(log_prior: Array, known: Array, sides: Sequence[Side]) -> Array:
    """`log_prior` is shaped (new, k), and the marginals of the `known` nodes (known, k)."""
    n, k = log_prior.shape
    near, far, back = (
        np.concatenate([getattr(x, name) for x in sides]) for name in ("near", "far", "back")
    )
    to_nodes = sparse.csr_array((np.ones(len(near)), (near, np.arange(len(near)))), (n, len(near)))
    fixed, is_new = log_prior + sum(side.field for side in sides), far < n
    cavities = np.r_[np.exp(log_softmax(log_prior, axis=1)), known][far]
    parts = np.split(np.arange(len(near)), np.cumsum([len(side.near) for side in sides])[:-1])
    messages, wanted = np.zeros((len(near), k)), np.ones(len(near), dtype=bool)
    for _ in range(_SWEEPS):
        for side, ties in zip(sides, parts, strict=True):
            own = wanted[ties]
            messages[ties[own]] = _messages(side.rates, side.counts[own], cavities[ties[own]])
        logits, wanted = fixed + to_nodes @ messages, is_new
        step = (
            np.exp(log_softmax(logits[far[is_new]] - messages[back[is_new]], axis=1))
            - cavities[is_new]
        )
        if np.abs(step).max(initial=0) < _SETTLED:
            break
        cavities[is_new] += (1 - _DAMPING) * step
    return np.exp(log_softmax(logits, axis=1))


def _messages(rates: Array, counts: Array, cavities: Array) -> Array:
    """A single tie sums over its far end's blocks. Heavier ones are in the mean field."""
    counts = counts[:, None]
    summed = np.log(cavities @ rates.T + 1e-300)
    return counts * np.where(counts <= 1, summed, cavities @ np.log(rates.T))
