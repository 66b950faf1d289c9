"""How far a run's log-likelihood can be believed, and whether it shows any structure."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtri

from ..graphs._arrays import Array
from ..graphs._shape import Shape, n_rates
from ..model._model import Model
from ..propagation._em import Runs
from ..propagation._truncated import AnyEngine

_DOUBT = 20  # nats for each message, were it to move from one block to another
_SMALL_GRAPH = 100  # nodes; below this, the prior on the labels costs more than noise gains


def doubt(engine: AnyEngine, runs: Runs) -> Array:
    """A margin for messages that still move.

    The Bethe formula is no bound: away from a fixed point it can be too high, by an
    amount that grows with the square of the distance. The mean field needs no margin.
    """
    messages = engine.n_messages[runs.owner]
    return _DOUBT * messages * runs.movement**2 * ~runs.converged


def merit(engine: AnyEngine, runs: Runs) -> Array:
    """The log-likelihood, less the doubt."""
    return runs.log_likelihood - doubt(engine, runs)


def gain_by_chance(model: Model, shape: Shape) -> Array:
    """What blocks in noise would gain over the baseline of each graph: χ² at 1%."""
    freedom = (
        sum(n_rates(shape, x.directed) - 1 for x in model.graphs.layers) + sum(shape) - len(shape)
    )
    share = np.minimum(model.graphs.present.sum(axis=1) / _SMALL_GRAPH, 1)
    return share * chdtri(max(freedom, 1), 0.01) / 2


def is_structure(engine: AnyEngine, runs: Runs, log_likelihood: Array) -> Array:
    """Whether each run gains more over the baseline than noise would."""
    needed = engine.model.baseline + gain_by_chance(engine.model, engine.shape)
    return log_likelihood > needed[runs.owner]


def trusted_gain(engine: AnyEngine, runs: Runs) -> Array:
    """Each run's gain over the baseline, or 0 if it is still chasing noise.

    Where there is nothing to find, EM raises the contrast of ω until BP turns
    chaotic, and then wanders without end a little above the baseline.
    """
    scores = merit(engine, runs)
    real = runs.converged | is_structure(engine, runs, scores)
    return np.maximum(scores - engine.model.baseline[runs.owner], 0) * real
