"""Pairs that are joined or not, as two Poisson terms: one counts the ties, and one the gaps.

Given that a pair has one or the other, it is joined with chance λ / (λ + λ'). Without θ the two
rates sum to 1, and this is the Bernoulli model exactly. With θ the log-odds are a sum of an effect
of each end and one of their blocks, and the two terms bound that model's likelihood from below.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ._batch import Array, GraphBatch, Graphs, row_of_entries, with_entries
from ._multiplex import Multiplex


def n_pairs(layer: GraphBatch) -> Array:
    """The ordered pairs of each graph that could be joined, and were observed."""
    if layer.unobserved:
        return np.full(len(layer), layer.unobserved.partners(layer.members[0]).sum())
    sizes = layer.members.sum(axis=2)
    return sizes[:, 0] * (sizes[:, 0] - 1) if layer.modes is None else 2 * sizes.prod(axis=1)


def ties_of(graphs: Graphs) -> Graphs:
    """The same graphs without the weights that have a law of their own."""
    return graphs.with_layers(_ties(x) if x.lognormal else x for x in graphs.layers)


def counted(graphs: Graphs) -> Graphs:
    """What the Poisson terms count: each layer's edges, and then the gaps of the binary ones."""
    graphs = ties_of(graphs)
    if not any(layer.binary for layer in graphs.layers):
        return graphs
    unseen = graphs.modes is not None  # a pair within a mode has no exposure anyway
    layers = [replace(x, sees_self_pairs=unseen) if x.binary else x for x in graphs.layers]
    return Multiplex(
        (*layers, *(_gaps(x) for x in layers if x.binary)), graphs.present, graphs.modes
    )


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


def _gaps(layer: GraphBatch) -> GraphBatch:
    matrix, n, empty = layer.adjacency, layer.n, _possible(layer).reshape(-1, layer.n)
    empty[row_of_entries(matrix), matrix.indices % n] = False
    rows, columns = empty.nonzero()
    offsets = np.r_[0, empty.sum(axis=1).cumsum()]
    parts = np.full(len(rows), 1 / layer.recurrence), columns + rows // n * n, offsets
    return replace(layer, adjacency=sparse.csr_array(parts, shape=matrix.shape))
