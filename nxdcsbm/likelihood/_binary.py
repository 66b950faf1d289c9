"""Pairs that are joined or not, as two Poisson terms: one counts the ties, and one the gaps.

Given that a pair has one or the other, it is joined with chance λ / (λ + λ'). Without θ the two
rates sum to 1, and this is the Bernoulli model exactly. With θ the log-odds are a sum of an effect
of each end and one of their blocks, and the two terms bound that model's likelihood from below.
Layers that exclude each other make one *choice*, with a term for each and one for their gaps.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from ._batch import Array, GraphBatch, Graphs, row_of_entries, with_entries
from ._multiplex import Multiplex

DENSE = 0.2  # share of the pairs
_SPARSE, _MANY_PAIRS = 0.05, 4_000_000


def n_pairs(layer: GraphBatch) -> Array:
    """The ordered pairs of each graph that could be joined, and were observed."""
    if layer.unobserved:
        return np.full(len(layer), layer.unobserved.partners(layer.members[0]).sum())
    sizes = layer.members.sum(axis=2)
    return sizes[:, 0] * (sizes[:, 0] - 1) if layer.modes is None else 2 * sizes.prod(axis=1)


def density(layer: GraphBatch) -> float:
    return float(layer.adjacency.nnz / n_pairs(layer)[0])


def is_dense(layer: GraphBatch) -> bool:
    """Whether the ties are binary. If every pair has one, they say nothing under any law."""
    return DENSE < density(layer) < 1


def can_be_binary(layer: GraphBatch) -> bool:
    """Whether there are empty pairs, and few enough to list."""
    return density(layer) < 1 and (density(layer) >= _SPARSE or n_pairs(layer)[0] <= _MANY_PAIRS)


def ties_of(graphs: Graphs) -> Graphs:
    """The same graphs without the weights that have a law of their own."""
    return graphs.with_layers(_ties(x) if x.lognormal else x for x in graphs.layers)


def counted(graphs: Graphs) -> Graphs:
    """What the Poisson terms count: each layer's edges, and then the gaps of each choice."""
    graphs = ties_of(graphs)
    if not any(layer.binary for layer in graphs.layers):
        return graphs
    unseen = graphs.modes is not None  # a pair within a mode has no exposure anyway
    layers = [replace(x, sees_self_pairs=unseen) if x.binary else x for x in graphs.layers]
    groups = ([layers[index] for index in group] for group in exclusive_groups(graphs))
    gaps = (_gaps(group) for group in groups if has_gaps(group))
    return Multiplex((*layers, *gaps), graphs.present, graphs.modes)


def exclusive_groups(graphs: Graphs) -> list[list[int]]:
    """The binary layers: each alone, or with those that exclude it."""
    groups: dict[int, list[int]] = {}
    for index, layer in enumerate(graphs.layers):
        if layer.binary:
            groups.setdefault(-1 - index if layer.choice is None else layer.choice, []).append(
                index
            )
    return [*groups.values()]


def has_gaps(group: Sequence[GraphBatch]) -> bool:
    return bool(sum(layer.adjacency.nnz for layer in group) < n_pairs(group[0]).sum())


def _ties(layer: GraphBatch) -> GraphBatch:
    ones = np.full(layer.adjacency.nnz, 1 / layer.recurrence)
    return replace(layer, adjacency=with_entries(layer.adjacency, ones), lognormal=False)


def _possible(layer: GraphBatch) -> Array:
    possible = layer.present[:, :, None] & layer.present[:, None] & ~np.eye(layer.n, dtype=bool)
    if layer.unobserved:
        possible &= layer.is_observed(*np.indices((layer.n, layer.n)))
    return (
        possible
        if layer.modes is None
        else possible & (layer.modes[:, :, None] != layer.modes[:, None])
    )


def _gaps(group: Sequence[GraphBatch]) -> GraphBatch:
    layer = group[0]
    n, empty = layer.n, _possible(layer).reshape(-1, layer.n)
    for matrix in (each.adjacency for each in group):
        empty[row_of_entries(matrix), matrix.indices % n] = False
    rows, columns = empty.nonzero()
    offsets = np.r_[0, empty.sum(axis=1).cumsum()]
    parts = np.full(len(rows), 1 / layer.recurrence), columns + rows // n * n, offsets
    return replace(layer, adjacency=sparse.csr_array(parts, shape=matrix.shape))
