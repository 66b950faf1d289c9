"""Checks of what a test's result rests on. Each returns sentences for the user."""

from __future__ import annotations

import numpy as np

from ..likelihood._batch import GraphBatch
from ..likelihood._sampling import draw_ends, expected_block_edges
from ._calibrated import MAX_GAP, SMALL_GRAPH
from ._observation import Observation
from ._paper import Null
from ._statistic import Comparison, mean_ground_state

_PROBES = 20_000
_VISIBLE_SHIFT = 0.5  # standard deviations of the null


def repeated_edges(comparison: Comparison, rng: np.random.Generator) -> list[str]:
    """Say so if edges repeat far more than even the degree-corrected fit expects."""
    graph, fit = comparison.graph, comparison.corrected
    counts, share = graph.adjacency.data, graph.pair_share
    total = share * counts.sum()
    repeats, lone = total - share * len(counts), share * (counts == 1).sum()
    if repeats < max(5, 0.002 * total):
        return []
    # Edges drawn from the model land on pairs in proportion to their rates λ.
    labels, theta = fit.labels, graph.degrees[0]
    expected = expected_block_edges(labels, fit.omega, theta)
    probes = rng.multinomial(_PROBES, expected.ravel() / expected.sum()).reshape(expected.shape)
    u, v = draw_ends(labels, theta, probes, rng)
    rates = theta[0, u] * theta[-1, v] * fit.omega[labels[u], labels[v]]
    expected_repeats = total * (1 + np.expm1(-rates) / rates).mean()
    expected_lone = total * np.exp(-rates).mean()
    expected_pairs = total - expected_repeats
    if (
        repeats > 2 * expected_repeats + 4 * np.sqrt(expected_repeats + 1)
        or lone < 0.5 * expected_lone - 2 * np.sqrt(expected_lone)
        or total - repeats < 0.75 * expected_pairs - 2 * np.sqrt(expected_pairs)
    ):
        return [
            f"Repeated edges are far more common than either model allows: {repeats:,.0f} edges "
            f"repeat a pair, where about {expected_repeats:,.0f} would. That alone causes "
            "rejection. If the repeats are duplicates or weights, test the simple graph."
        ]
    return []


def failed_assumptions(comparison: Comparison, observation: Observation, null: Null) -> list[str]:
    """List the ways in which the graph departs from the setting of the paper's formulas.

    `null` is the asymptotic distribution.
    """
    graph, fit = comparison.graph, comparison.ordinary
    sizes = np.maximum(fit.marginals.sum(axis=0), 1e-9)
    failures = []
    if graph.n < SMALL_GRAPH // 3:
        failures.append("the graph is small")
    if abs(comparison.statistic - mean_ground_state(graph, fit.marginals)) > 2 * MAX_GAP * null.std:
        failures.append("the two models do not agree on the blocks, or these are uncertain")
    degrees = graph.degrees[0].sum(axis=0) @ fit.marginals / sizes
    missing = (sizes * np.exp(-degrees) * degrees).sum()  # an isolated node adds μ to Λ
    if observation.no_isolates and missing > _VISIBLE_SHIFT * null.std:
        failures.append("the isolated nodes that the model expects are missing")
    crowding = (fit.edges * fit.omega).sum(axis=1) / np.maximum(fit.edges.sum(axis=1), 1e-9)
    if observation.simple and sizes @ crowding / 2 > _VISIBLE_SHIFT * null.std:
        failures.append("the graph is dense and simple, so its degrees are not Poisson")
    if graph.directed and _reciprocity(graph) > 0.2 + 2 * sizes @ crowding / graph.n:
        failures.append("many edges are returned, so in- and out-degrees are not independent")
    return failures


def _reciprocity(graph: GraphBatch) -> float:
    return 2 - graph.symmetric.nnz / graph.adjacency.nnz
