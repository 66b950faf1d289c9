"""Checks of what a test's result rests on. Each returns sentences for the user."""

from __future__ import annotations

import numpy as np

from ..graphs._batch import GraphBatch
from ..selection._statistic import Comparison
from ._paper import Null

NOT_POISSON = "the weights do not vary as Poisson counts do"
_VISIBLE_SHIFT, _VISIBLE_GAP = 0.5, 0.6  # standard deviations of the null
_SMALL_GRAPH = 100  # nodes


def failed_assumptions(comparison: Comparison, weighted: bool, null: Null) -> list[str]:
    """List the ways in which the graph departs from the setting of the paper's formulas.

    `null` is the asymptotic distribution.
    """
    (graph,), fit = comparison.graph.layers, comparison.ordinary
    sizes = np.maximum(fit.marginals.sum(axis=0), 1e-9)
    failures = []
    if weighted:
        failures.append(NOT_POISSON)
    if graph.has_hidden:
        failures.append("some pairs were not observed")
    if graph.n < _SMALL_GRAPH:
        failures.append("the graph is small")
    if abs(comparison.gap) > _VISIBLE_GAP * null.std:
        failures.append("the two models do not agree on the blocks, or these are uncertain")
    degrees = graph.degrees[0].sum(axis=0) @ fit.marginals / sizes
    missing = (sizes * np.exp(-degrees) * degrees).sum()  # an isolated node adds μ to Λ
    has_isolates = (graph.members[0] & ~graph.degrees[0].any(axis=0)).any(axis=1).all()
    if not (has_isolates or graph.has_unobserved) and missing > _VISIBLE_SHIFT * null.std:
        failures.append("the isolated nodes that the model expects are missing")
    (edges,), (omega,) = fit.edges, fit.omega
    crowding = (edges * omega).sum(axis=1) / np.maximum(edges.sum(axis=1), 1e-9)
    if (graph.adjacency.data == 1).all() and sizes @ crowding / 2 > _VISIBLE_SHIFT * null.std:
        failures.append("the graph is dense and simple, so its degrees are not Poisson")
    if graph.directed and _reciprocity(graph) > 0.2 + 2 * sizes @ crowding / graph.n:
        failures.append(
            "many ties are returned, running both ways, so in- and out-degrees are not independent"
        )
    return failures


def _reciprocity(graph: GraphBatch) -> float:
    return 2 - graph.symmetric.nnz / graph.adjacency.nnz
