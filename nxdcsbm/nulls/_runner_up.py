"""The ordinary fit to simulate from, when a small graph leaves more than one open.

The best fit may spend a block on a chance community, where one nearly as good parts
nodes by degree. Graphs from the first have too even degrees, so the test would reject
too often. Of the fits that the data cannot tell apart, the null takes the one that
explains most of the degrees.
"""

from __future__ import annotations

import numpy as np

from ..likelihood._partition import Clusters, Tally
from ..propagation._em import STRIDE, Runs
from ..search._estimate import Estimate, read_off
from ..search._evidence import merit
from ..search._search import Found
from ..search._splits import merge_blocks
from ..selection._statistic import mean_ground_state

_AS_GOOD = 4.0  # nats
_MAX_TRIED = 3  # blocks, those with the most uneven degrees
_STRIDES = 3
_CERTAIN = 0.995  # mean confidence from which no other fit is close


def fit_for_null(fit: Estimate, state: Found) -> tuple[Estimate, Found]:
    """Return `fit`, or a runner-up with two blocks merged and another split by degree."""
    engine, k = state.engine, len(fit.gamma)
    graph = engine.graphs
    if graph.modes is not None or fit.marginals.max(axis=1).mean() > _CERTAIN:
        return fit, state
    tally = Tally(Clusters.of(engine.model), fit.labels[None], k)
    labels, degrees = merge_blocks(tally, None, 1, (1,)).labels[0], graph.degrees[0].sum(axis=0)
    excess = degrees - (np.bincount(labels, degrees) / np.maximum(np.bincount(labels), 1))[labels]
    uneven = np.argsort(-np.bincount(labels, excess**2 / np.maximum(degrees - excess, 1) - 1))
    starts = [
        np.where((labels == block) & (excess > 0), k - 1, labels) for block in uneven[:_MAX_TRIED]
    ]
    runs = Runs.join([engine.start(start[None]) for start in starts])
    engine.advance(runs, _STRIDES * STRIDE, 0.0, score=True)
    choices = [(fit, state)]
    for index in np.flatnonzero(merit(engine, runs) > fit.log_likelihood - _AS_GOOD):
        run = runs[np.array([index])]
        choices.append(
            (read_off(engine, run), Found(engine, run, state.hard_labels, state.hard_gains))
        )
    return min(choices, key=lambda choice: mean_ground_state(graph, choice[0].marginals))
