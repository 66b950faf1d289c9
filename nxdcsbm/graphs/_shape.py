"""How many blocks each mode has."""

from __future__ import annotations

import numpy as np

from ._arrays import Array
from ._batch import Graphs

# (k,) or (k_rows, k_columns). The blocks of mode 0 come first.
Shape = tuple[int, ...]


def modes_of_blocks(shape: Shape) -> Array:
    return np.repeat(np.arange(len(shape)), shape)


def is_baseline(shape: Shape) -> bool:
    return sum(shape) == len(shape)


def baseline_labels(graphs: Graphs, shape: Shape = (1, 1)) -> Array:
    """Every node in the first block of its mode, shaped (graphs, nodes)."""
    return np.zeros(graphs.present.shape, int) if graphs.modes is None else shape[0] * graphs.modes


def n_rates(shape: Shape, directed: bool) -> int:
    """The number of free entries in ω."""
    if len(shape) == 2:
        return shape[0] * shape[1]
    return shape[0] ** 2 if directed else shape[0] * (shape[0] + 1) // 2


def allowed_blocks(graphs: Graphs, shape: Shape) -> Array:
    """Whether each block is of each node's mode, shaped (nodes, k)."""
    return graphs.members[0, modes_of_blocks(shape)].T


def each_once(k: int, pair_share: float) -> Array:
    """What a cell's totals are worth. An undirected tie in a block is counted from both ends."""
    return 1 - (1 - pair_share) * np.eye(k)
