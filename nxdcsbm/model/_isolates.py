"""The isolated nodes that a data set has dropped: all of them, some or none."""

from __future__ import annotations

import numpy as np

from ..graphs._arrays import Array, with_entries
from ..graphs._batch import Graphs
from ..graphs._shape import Shape, modes_of_blocks

_STEPS = 20  # a block of leaves would imply endlessly many


def missing_isolates(graph: Graphs, members: Array, shape: Shape) -> Array:
    """How many each block lacks, given memberships (nodes, draws, k); shaped (draws, k).

    The nodes with ties imply a number without. Each mode lacks those that it does not have.
    """
    pairs, (n, draws, k) = graph.symmetric, members.shape
    ties = with_entries(pairs, np.ones(pairs.nnz, members.dtype))
    reached = (ties @ members.reshape(n, -1)).reshape(n, draws, k)
    links = (members.transpose(1, 2, 0) @ reached.swapaxes(0, 1)).astype(float)
    isolated = members[np.diff(pairs.indptr) == 0].sum(axis=0, dtype=float)
    sizes = linked = members.sum(axis=0, dtype=float) - isolated
    for _ in range(_STEPS):
        partners = np.maximum(sizes[:, None] - np.eye(k), 1e-9)
        chances = np.minimum(links / (sizes[:, :, None] * partners + 1e-9), 1 - 1e-9)
        has_tie = -np.expm1((partners * np.log1p(-chances)).sum(axis=2))
        earlier, sizes = sizes, linked / np.maximum(has_tie, 1e-9)
        if np.abs(sizes - earlier).max() < 0.01:
            break
    unlinked, modes = sizes - linked, modes_of_blocks(shape)
    same_mode = modes[:, None] == modes
    return unlinked * (1 - share_kept(isolated @ same_mode, unlinked @ same_mode))


def share_kept(isolated: Array, implied: Array) -> Array:
    """Two standard deviations too few isolated nodes are no sign that any was dropped."""
    implied = implied + 1e-9
    return np.minimum(isolated / implied * (1 + 2 / np.sqrt(implied)), 1)
