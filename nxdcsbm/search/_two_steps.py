"""Walks of two steps within one layer, which see blocks that cancel in the sum of the layers.

Two nodes of one block share neighbours in every layer, whether their block keeps to itself there
or avoids itself. What a layer's degrees alone explain is taken out between the steps.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from ..graphs._arrays import Array, row_of_entries, with_entries
from ..graphs._multiplex import Multiplex


def two_steps(graphs: Multiplex, members: Array) -> tuple[LinearOperator, Array]:
    """Return L Lᵀ among `members` (graphs, nodes), and the edge of the bulk of its spectrum.

    L is the regularised matrix of the nodes against the ends of their edges.
    """
    matrix, nodes, sides, of_ends = graphs.incidence
    count, degrees = len(graphs), graphs.degrees.sum(axis=1) * members
    linked, graph = np.maximum((degrees > 0).sum(axis=1), 1), nodes // graphs.n
    row_scale = members / np.sqrt(degrees + (degrees.sum(axis=1) / linked)[:, None] + 1e-12)
    column_scale = (of_ends + of_ends.mean()) ** -0.5
    rows = row_of_entries(matrix)
    entries = (matrix.data * row_scale.take(rows) * column_scale[matrix.indices]).astype("f4")
    forward = with_entries(matrix, entries)
    backward = forward.T.tocsr()
    of_layers = _unit_rows(of_ends * column_scale, sides * count + graph)
    trivial = _unit_rows((degrees * row_scale).ravel(), np.arange(degrees.size) // graphs.n)

    def times(vectors: Array) -> Array:
        ends = backward @ vectors
        ends -= of_layers.T @ (of_layers @ ends)
        return forward @ ends + trivial.T @ (trivial @ vectors)

    squares = np.bincount(rows // graphs.n, entries**2, count)
    reached = np.bincount(graph, np.bincount(matrix.indices, entries, len(nodes)) > 0, count)
    edge = squares * (linked**-0.5 + np.maximum(reached, 1) ** -0.5) ** 2
    return LinearOperator((degrees.size,) * 2, times, matmat=times, dtype=np.float32), edge


def within_blocks(graphs: Multiplex, blocks: Array, scores: Array, steps: int) -> Array:
    """Walk from `scores` (graphs, nodes), leaving out at each step all that `blocks` explain."""
    matrix, nodes, sides, of_ends = graphs.incidence
    degrees, blocks = graphs.degrees.sum(axis=1).ravel(), blocks.ravel()
    groups, backward = blocks[nodes] * len(graphs.sides) + sides, matrix.T.tocsr()

    def averaging(weights: Array, groups: Array) -> tuple[Array, ...]:
        totals = np.bincount(groups, weights)[groups] + 1e-12
        return groups, weights / totals, 1 / (weights + weights.mean() / 2)

    walk = [(matrix, *averaging(degrees, blocks)), (backward, *averaging(of_ends, groups))]
    values = scores.ravel()
    values = values - np.bincount(blocks, values * walk[0][2])[blocks]
    for step in range(2 * steps):
        links, groups, shares, damping = walk[1 - step % 2]
        values = (links @ values) * damping
        values -= np.bincount(groups, values * shares)[groups]
    return values.reshape(scores.shape)


def _unit_rows(values: Array, groups: Array) -> sparse.csr_array:
    """A row of length 1 for each group, in proportion to its `values`."""
    values = values / np.sqrt(np.bincount(groups, values**2) + 1e-30)[groups]
    return sparse.csr_array((values.astype(np.float32), (groups, np.arange(len(groups)))))
