"""The test at groups that were not found from the edges.

Given the edge counts between the groups, the ordinary model places edges uniformly
within each pair of them, and Λ is its ground-state form. Nothing has to be searched.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..likelihood._batch import Array, Graphs, with_entries
from ..likelihood._poisson import PoissonModel, Shape, ground_state_terms
from ..search._estimate import hard_estimate
from ..selection._statistic import Comparison
from ._calibrated import affordable, simulated
from ._null_graphs import drawing_like
from ._observation import Observation
from ._paper import Null
from ._replicates import Refit, Simulator

_BUDGET = 1_000_000  # entries in all replicates
_PLAINLY_MISSING = 3.0  # isolated nodes expected; chance leaves none one time in twenty


def compare_at(graph: Graphs, labels: Array, shape: Shape) -> Comparison:
    """Both models, with every node held in its group. Λ is then the ground-state form."""
    graph = graph.with_layers(replace(layer, sees_self_pairs=True) for layer in graph.layers)
    graph = graph.anchored(labels[None])
    ordinary, corrected = (
        hard_estimate(PoissonModel(graph, c), labels, shape) for c in (False, True)
    )
    return Comparison(graph, ordinary, corrected)


def partition_null(
    comparison: Comparison, observation: Observation, simulator: Simulator, count: int | None
) -> Null:
    graph, fit = comparison.graph, comparison.ordinary
    values, observation = placed_at_random(comparison, observation, simulator, count)
    if graph.has_unobserved:  # the ground-state form is then only near to Λ
        own = ground_state_terms(graph, fit.labels[None], len(fit.gamma)).sum()
        values = values + comparison.statistic - own
    source = f"{observation}, with edges placed at random between the same groups"
    null = simulated(comparison.statistic, values, source, accuracy=1e-6)
    return replace(null, labelings=fit.labels[None])


def placed_at_random(
    comparison: Comparison, observation: Observation, simulator: Simulator, count: int | None
) -> tuple[Array, Observation]:
    """The ground-state Λ with edges anywhere between the same groups, and what graphs it is of."""
    graph, fit = comparison.graph, comparison.ordinary
    if observation.no_isolates and _isolates_expected(comparison) < _PLAINLY_MISSING:
        observation = replace(observation, no_isolates=False, connected=False)
    draw = drawing_like(graph, observation, fit.labels[None], fit.shape)
    return simulator.run(draw, count or affordable(graph, _BUDGET), Refit.NONE), observation


def _isolates_expected(comparison: Comparison) -> float:
    (graph,), fit = comparison.graph.layers, comparison.ordinary
    pairs = with_entries(graph.symmetric, np.ones(graph.symmetric.nnz))
    links = replace(graph, adjacency=pairs).block_edges(fit.labels[None], len(fit.gamma))[0]
    sizes = np.maximum(fit.marginals.sum(axis=0), 1e-9)
    chances = np.minimum(links / np.outer(sizes, sizes), 1 - 1e-9)
    return float(sizes @ np.exp(np.log1p(-chances) @ sizes))
