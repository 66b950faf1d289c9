"""How far a run's log-likelihood can be believed, and whether it shows any structure."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtri

from ..likelihood._batch import Array
from ..propagation._em import Engine, Runs

_DOUBT = 20


def merit(runs: Runs) -> Array:
    """The log-likelihood, less a margin for messages that still move.

    The Bethe formula is no bound: away from a fixed point it can be far too high,
    by an amount that grows with the square of the distance.
    """
    doubt = _DOUBT * runs.edges.sum(axis=(1, 2)) * runs.movement**2
    return runs.log_likelihood - doubt * ~runs.converged


def n_parameters(k: int, directed: bool) -> int:
    """The number of free entries in γ and ω."""
    return k - 1 + (k * k if directed else k * (k + 1) // 2)


def is_structure(engine: Engine, runs: Runs, log_likelihood: Array) -> Array:
    """Whether each run's gain over one block passes what noise gives: χ² at 1%."""
    graphs, k = engine.graphs, runs.gamma.shape[1]
    by_chance = chdtri(n_parameters(k, graphs.directed) - 1, 0.01) / 2
    # In a tiny graph, the prior on the labels already costs more than noise gains.
    needed = by_chance * np.minimum(graphs.present.sum(axis=1) / 100, 1)
    return log_likelihood > (engine.one_block + needed)[runs.owner]


def trusted_gain(engine: Engine, runs: Runs) -> Array:
    """Each run's gain over one block, or 0 if it is still chasing noise.

    Where there is nothing to find, EM raises the contrast of ω until BP turns
    chaotic, and then wanders without end a little above the one-block likelihood.
    """
    scores = merit(runs)
    real = runs.converged | is_structure(engine, runs, scores)
    return np.maximum(scores - engine.one_block[runs.owner], 0) * real
