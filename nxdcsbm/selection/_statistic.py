"""The log-likelihood ratio Λ, and its ground-state forms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import xlogy

from ..likelihood._batch import Array, GraphBatch
from ..likelihood._poisson import Shape
from ..search._estimate import (
    MAX_ITER,
    Estimate,
    baseline_estimate,
    finish,
    in_mean_field,
    is_baseline,
)
from ..search._search import Found, Search
from ..search._starts import agreement

_SAME_BLOCKS = 0.95  # share of the nodes; in a large graph the rest are the uncertain ones


@dataclass(frozen=True)
class Comparison:
    """Both models, fitted to one graph."""

    graph: GraphBatch
    ordinary: Estimate
    corrected: Estimate
    mean_field: bool = False  # whether BP was given up, for both models

    @property
    def statistic(self) -> float:
        """Λ. The models are nested, so its true value is never negative."""
        return max(self.corrected.log_likelihood - self.ordinary.log_likelihood, 0.0)

    @property
    def gap(self) -> float:
        """What Λ has beyond its ground-state form, since the labels are uncertain or differ."""
        return self.statistic - float(mean_ground_state(self.graph, self.ordinary.marginals).sum())

    @property
    def converged(self) -> bool:
        return self.ordinary.converged and self.corrected.converged


def search_both(
    ordinary: Search, corrected: Search, shape: Shape, given: Sequence[Array] = ()
) -> list[Found]:
    """Search under both models, and then let each try the other's best labels."""
    workspace, searches, k = ordinary.workspace, (ordinary, corrected), sum(shape)
    if not workspace.is_too_dear(k):
        workspace.side_by_side(partial(workspace.spectra, k), partial(workspace.layout, k))
    found = workspace.side_by_side(
        *(partial(search.best_once, shape, given) for search in searches)
    )
    labels = [each.labels for each in found]
    if workspace.is_large and agreement(labels[0].ravel(), labels[1].ravel(), k) > _SAME_BLOCKS:
        return found
    workspace.side_by_side(
        partial(ordinary.race, shape, labels[1:]), partial(corrected.race, shape, labels[:1])
    )
    return [search.found[shape] for search in searches]


def compare_models(
    ordinary: Search, corrected: Search, shape: Shape, given: Sequence[Array] = ()
) -> Comparison:
    """Fit both models to a single graph, by one approximation."""
    graph, searches = ordinary.graphs, (ordinary, corrected)
    if is_baseline(shape):
        first, second = (baseline_estimate(search.model, shape) for search in searches)
        return Comparison(graph, first, second)
    found = search_both(ordinary, corrected, shape, given)
    jobs = (partial(finish, search, best) for search, best in zip(searches, found, strict=True))
    first, second = ordinary.workspace.side_by_side(*jobs)
    comparison = Comparison(graph, first, second)
    return comparison if comparison.converged else without_messages(comparison, ordinary, corrected)


def without_messages(comparison: Comparison, ordinary: Search, corrected: Search) -> Comparison:
    """Refit both models in the mean field, which settles where BP does not."""
    pairs = (ordinary, comparison.ordinary), (corrected, comparison.corrected)
    settle = partial(in_mean_field, max_iter=4 * MAX_ITER)  # spare blocks drift for long
    first, second = (settle(s, s.found[fit.shape], fit.labels) for s, fit in pairs)
    return Comparison(comparison.graph, first, second, mean_field=True)


def block_mean_degrees(graph: GraphBatch, marginals: Array) -> Array:
    """The expected mean degree of each block, shaped (sides, k)."""
    return graph.degrees[0] @ marginals / np.maximum(marginals.sum(axis=0), 1e-300)


def mean_ground_state(graph: GraphBatch, marginals: Array) -> Array:
    """Each block's ground-state Λ, averaged over uncertain labels: what the formulas describe."""
    degrees = graph.degrees[0]
    by_block = xlogy(degrees @ marginals, block_mean_degrees(graph, marginals))
    return (xlogy(degrees, degrees) @ marginals - by_block).sum(axis=0)
