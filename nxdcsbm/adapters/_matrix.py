"""scipy sparse and numpy matrices. Nodes are row numbers; a rectangular one is two-mode."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
from scipy import sparse

from ._codes import why_coded
from ._input_graph import Arcs
from ._two_mode import is_undirected_graph, two_mode_nodes
from ._unobserved import is_pivoted, missing_as_empty
from ._weights import MissingAttributeError

_EDGES = "For a list of edges, build a graph first, as with networkx.Graph(edges)."


def read(matrix: Any, weight: Hashable | None, two_mode: Any = None) -> Arcs:
    if len(matrix.shape) == 3:
        raise ValueError(
            f"This array has the shape {matrix.shape}. Pass its layers or waves as a list of "
            "matrices, such as list(numpy.moveaxis(array, -1, 0)) if they are on the last axis."
        )
    if len(matrix.shape) != 2 or (matrix.shape[0] != matrix.shape[1] and two_mode is False):
        raise ValueError(
            "A one-mode adjacency matrix must be square, but this has shape "
            f"{matrix.shape}. {_EDGES}"
        )
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"An adjacency matrix must hold real numbers, not {matrix.dtype}.")
    if weight is not None:
        raise MissingAttributeError(
            f"A matrix has no edge attribute {weight!r}. Its entries always count, "
            "so leave out weight."
        )
    if sparse.issparse(matrix):
        # True stored twice is still True, and an entry has one sign.
        if matrix.dtype == bool or (matrix.tocoo(copy=False).data < 0).any():
            matrix = matrix.tocsr(copy=True)
            matrix.sum_duplicates()
        entries = matrix.tocoo(copy=False)
        sources, targets, values = entries.row, entries.col, entries.data
    else:
        is_masked = np.ma.is_masked(matrix)
        dense = np.asarray(np.ma.filled(matrix.astype(float), np.nan) if is_masked else matrix)
        sources, targets = dense.nonzero()
        values = dense[sources, targets]
    notes = []
    height, width = matrix.shape
    cells = matrix.shape, sources, targets, values, height == width and two_mode is not True
    if fault := why_coded(*cells):
        raise ValueError(f"In the array, {fault} That option is one of nxdcsbm.read_graph(array).")
    if is_pivoted(*cells):
        sources, targets, values = (x[~np.isnan(values)] for x in (sources, targets, values))
        notes.append(missing_as_empty())
    if height == width and (two_mode is not True or is_undirected_graph(sources, targets, height)):
        return Arcs(range(height), sources, targets, values, directed=None, notes=notes)
    if width <= 3 and not sparse.issparse(matrix) and height != width:
        notes.append(f"The {height:,} × {width} array was read as a two-mode matrix. {_EDGES}")
    nodes = two_mode_nodes(range(height), range(width))
    modes = np.repeat([0, 1], [height, width])
    return Arcs(nodes, sources, targets + height, values, False, modes=modes, notes=notes)
