"""scipy sparse and numpy matrices. Nodes are row numbers."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
from scipy import sparse

from ._input_graph import Arcs


def read(matrix: Any, weight: Hashable | None) -> Arcs:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(
            f"An adjacency matrix must be square, but this one has shape {matrix.shape}. "
            "For a list of edges, build a graph first, as with networkx.Graph(edges)."
        )
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"An adjacency matrix must hold real numbers, not {matrix.dtype}.")
    if weight is not None:
        raise ValueError(
            f"A matrix has no edge attribute {weight!r}. Its entries always count, "
            "so leave out weight."
        )
    if sparse.issparse(matrix):
        if matrix.dtype == bool:  # True stored twice is still True
            matrix = matrix.tocsr(copy=True)
            matrix.sum_duplicates()
        entries = matrix.tocoo(copy=False)
        sources, targets, values = entries.row, entries.col, entries.data
    else:
        dense = np.asarray(np.ma.filled(matrix, 0))
        sources, targets = dense.nonzero()
        values = dense[sources, targets]
    return Arcs(range(matrix.shape[0]), sources, targets, values, directed=None)
