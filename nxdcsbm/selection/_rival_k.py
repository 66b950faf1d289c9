"""An ordinary model with more blocks, which a test at a chosen k must rule out too.

k is chosen under degree correction, which needs no extra block for nodes that differ
only in degree. A true ordinary model with such blocks would be rejected at that k.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import gammaln

from ..likelihood._batch import Array, GraphBatch
from ..likelihood._poisson import Shape, x_log_y
from ..search._estimate import Estimate
from ..search._search import Search
from ._choose_k import Candidates

_PLAUSIBLE = 12.0  # nats by which the rival may trail; a faint block costs about that
_GAMMA_SHAPES = 2.0 ** np.arange(-2, 12, 0.5)


def rival_shape(ordinary: Search, corrected: Estimate, check: Callable[[int], Any]) -> Shape | None:
    """The best ordinary model with more blocks than `corrected`, if it is about as good."""
    k, rivals = sum(corrected.shape), Candidates(ordinary, check)
    if k >= rivals.limit:
        return None
    rivals.lowest = k + 1
    rivals.climb(k + 1, 2 * ordinary.patience)
    best = rivals.ladder_best()
    # Both scores are on the ordinary model's scale once θ is integrated out.
    labels = corrected.labels
    gain = (
        corrected.log_likelihood
        - ordinary.model.baseline[0]
        - _cost_of_theta(ordinary.graphs, labels)
    )
    if rivals.estimate(best) < rivals.score(corrected.shape, gain, labels[None]) - _PLAUSIBLE:
        return None
    return ordinary.ladder(best).finalists(best, 1)[0].shape(0)


def _cost_of_theta(graph: GraphBatch, labels: Array) -> float:
    """What the likelihood loses if θ is drawn from the best gamma law, and not fitted."""
    cost, sizes, shape = 0.0, np.maximum(np.bincount(labels), 1), _GAMMA_SHAPES[:, None]
    for degrees in graph.degrees[0]:
        means = (np.bincount(labels, degrees) / sizes)[labels]
        cells, times = np.unique(degrees + 1j * means, return_counts=True)
        d, mean = cells.real, cells.imag
        mixed = gammaln(d + shape) - gammaln(shape) + shape * np.log(shape / (shape + mean))
        mixed += x_log_y(d, mean / (shape + mean))
        cost += (x_log_y(d, d) - d) @ times - (mixed @ times).max()
    return float(cost)
