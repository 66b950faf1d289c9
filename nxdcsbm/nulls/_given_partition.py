"""The test at groups that were not found from the edges.

Given the edge counts between the groups, the ordinary model places edges uniformly
within each pair of them, and Λ is its ground-state form. Nothing has to be searched.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..likelihood._batch import Array, GraphBatch, with_entries
from ..likelihood._poisson import PoissonModel, Shape, ground_state_terms
from ..search._estimate import hard_estimate
from ..selection._statistic import Comparison
from ._calibrated import simulated
from ._null_graphs import draw_matched
from ._observation import Observation, Population
from ._paper import Null
from ._population_em import fit_population
from ._replicates import Simulator, batches

_BUDGET = 1_000_000  # entries in all replicates
_COUNTS = (9999, 1999, 999, 199, 99, 40, 20, 10)  # the first that the budget allows
_PLAINLY_MISSING = 3.0  # isolated nodes expected; chance leaves none one time in twenty


def compare_at(graph: GraphBatch, labels: Array, shape: Shape) -> Comparison:
    """Both models, with every node held in its group."""
    ordinary, corrected = (
        hard_estimate(PoissonModel(graph, c), labels, shape) for c in (False, True)
    )
    return Comparison(graph, ordinary, corrected)


def partition_null(
    comparison: Comparison, observation: Observation, simulator: Simulator, count: int | None
) -> Null:
    """Place the edges at random between the same pairs of groups."""
    graph, fit = comparison.graph, comparison.ordinary
    if _isolates_expected(comparison) < _PLAINLY_MISSING:
        observation = replace(observation, no_isolates=False, connected=False)
    population = fit_population(graph, observation, fit, None)
    if graph.directed and observation.simple and not observation.weighted:
        # The labels are known, so the pairs that run both ways can be counted.
        both = graph.adjacency.multiply(graph.adjacency.T).tocsr()
        mutual = replace(graph, adjacency=both).block_edges(fit.labels[None], len(fit.gamma))[0]
        growth = population.links.sum() / (2 * fit.edges.sum() - mutual.sum())
        population = replace(
            population, single=growth * (fit.edges - mutual), mutual=growth * mutual
        )
    size = graph.n + graph.adjacency.nnz
    count = count or next((count for count in _COUNTS if count * size <= _BUDGET), _COUNTS[-1])
    simulator.expect(count)
    parts = []
    tasks = [(population, *batch) for batch in batches(graph, count, simulator.rng)]
    for values in simulator.mapper(_ground_states, tasks):
        parts.append(values)
        simulator.done(len(values))
    source = f"{observation}, with edges placed at random between the same groups"
    return simulated(comparison.statistic, np.concatenate(parts), source, accuracy=1e-6)


def _isolates_expected(comparison: Comparison) -> float:
    graph, fit = comparison.graph, comparison.ordinary
    pairs = with_entries(graph.symmetric, np.ones(graph.symmetric.nnz))
    links = replace(graph, adjacency=pairs).block_edges(fit.labels[None], len(fit.gamma))[0]
    sizes = np.maximum(fit.marginals.sum(axis=0), 1e-9)
    chances = np.minimum(links / np.outer(sizes, sizes), 1 - 1e-9)
    return float(sizes @ np.exp(np.log1p(-chances) @ sizes))


def _ground_states(population: Population, count: int, seed: int) -> Array:
    graphs, labels = draw_matched(population, count, np.random.default_rng(seed))
    return ground_state_terms(graphs, labels, len(population.sizes)).sum(axis=1)
