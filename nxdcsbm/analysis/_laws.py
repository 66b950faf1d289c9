"""Which law the edges of a layer follow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..likelihood._batch import GraphBatch
from ..likelihood._binary import DENSE, can_be_binary, density, is_dense, n_pairs
from ..likelihood._dispersion import has_poisson_repeats
from ..likelihood._lognormal import without_strays
from ..selection._scale import with_counts

TOO_SPARSE = (
    "The graph is too large and sparse to list its empty pairs, so its ties were fitted as Poisson "
    "counts, which at this density is nearly the same."
)


def has_weights(graph: GraphBatch) -> bool:
    return bool((graph.adjacency.data != 1).any())


def default_law(graph: GraphBatch, has_counts: bool) -> str:
    """Counts if the repeats are about Poisson, and otherwise ties and any weights."""
    if not has_weights(graph):
        return "binary" if density(graph) > DENSE else "counts"
    return "counts" if has_counts and has_poisson_repeats(graph) else "lognormal"


def as_binary(graph: GraphBatch) -> GraphBatch:
    ties = with_counts(graph, np.ones(graph.adjacency.nnz, dtype=np.int64))
    return replace(ties, binary=can_be_binary(graph))


def as_lognormal(graph: GraphBatch) -> tuple[GraphBatch, float]:
    """The graph with its weights over their geometric mean, and that mean."""
    logs = without_strays(np.log(graph.adjacency.data))
    # Rounding takes out the last trace of the unit.
    weights = np.exp((logs - logs.mean()).astype(np.float32), dtype=float)
    graph = replace(with_counts(graph, weights), lognormal=True, binary=is_dense(graph))
    return graph, float(np.exp(logs.mean()))


def choices_among(layers: Sequence[GraphBatch]) -> dict[int, int]:
    """Group the layers that exclude each other, as signs do, if their sum is dense.

    A pair has a tie of one of them, or none. Returns the first layer of each such layer's group.
    """
    choices: dict[int, int] = {}
    waiting = [*range(len(layers))] if sum(map(density, layers)) > DENSE else []
    while len(waiting) > 1:
        group = [waiting.pop(0)]
        union = _ties(layers[group[0]])
        for index in list(waiting):
            if _excludes(union, other := _ties(layers[index])):
                union = replace(union, adjacency=union.adjacency.maximum(other.adjacency))
                group.append(waiting.pop(waiting.index(index)))
        if len(group) > 1 and density(union) > DENSE:
            choices |= dict.fromkeys(group, group[0])
    return choices


def _ties(layer: GraphBatch) -> GraphBatch:
    return with_counts(layer, np.ones(layer.adjacency.nnz, dtype=bool))


def _excludes(first: GraphBatch, second: GraphBatch) -> bool:
    """Whether they are about the same pairs, and share under half as many as chance would give."""
    if first.directed != second.directed or not np.array_equal(first.seen, second.seen):
        return False
    shared = first.adjacency.multiply(second.adjacency).nnz
    return n_pairs(first) == n_pairs(second) and shared < density(first) * second.adjacency.nnz / 2
