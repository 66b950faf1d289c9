"""Each layer's own Λ and its null, at the labels that the whole network's null was drawn from."""

from __future__ import annotations

import numpy as np

from ..likelihood._batch import Array, Graphs
from ..likelihood._multiplex import Multiplex
from ..likelihood._poisson import ground_state_terms
from ._calibrated import affordable, simulated
from ._moved_pairs import draw_moved_pairs
from ._paper import Null
from ._replicates import batches

_BUDGET, _FEWEST, _MOST = 1_000_000, 20, 199  # entries in all replicates, and their number


def layer_nulls(
    graph: Multiplex, labelings: Array, count: int | None, rng: np.random.Generator
) -> list[tuple[float, Null]]:
    """The ground-state Λ of each layer, as a mean over `labelings`, and where it falls."""
    k, values = int(labelings.max()) + 1, []

    def statistics(graphs: Graphs, labels: Array) -> Array:
        return np.array([ground_state_terms(x, labels, k).sum(axis=1) for x in graphs.layers])

    total = count or int(np.clip(affordable(graph, _BUDGET), _FEWEST, _MOST))
    for size, seed in batches(graph, total, rng):
        drawn = draw_moved_pairs(graph, labelings, size, np.random.default_rng(seed))
        values.append(statistics(*drawn))
    observed = np.mean([statistics(graph, labels[None])[:, 0] for labels in labelings], axis=0)
    return [
        (own, simulated(own, replicates, "null graphs", 1e-6, extrapolate=not count))
        for own, replicates in zip(observed.tolist(), np.concatenate(values, axis=1), strict=True)
    ]
