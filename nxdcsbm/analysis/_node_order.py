"""The order in which inference sees the nodes."""

from __future__ import annotations

import numpy as np

from ..adapters._input_graph import InputGraph
from ..graphs._arrays import Array, with_entries
from ..terms._counts import scaled_counts

_ORDERED_UP_TO = 500_000  # entries; in larger graphs the order of the nodes hardly matters
_HASH_ROUNDS = 3


def inference_order(graph: InputGraph) -> Array | None:
    """Sort the nodes by a hash of their surroundings, so that their given order has no say."""
    matrix = graph.adjacency
    if matrix.nnz + matrix.shape[0] > _ORDERED_UP_TO:
        return graph.stable_order
    # Sums of integers wrap round exactly, in whatever order they are taken.
    weights = scaled_counts(matrix.data)[0].astype(np.float32).view(np.uint32).astype(np.uint64)
    links = with_entries(matrix, _mixed(weights))
    colours = np.ones(matrix.shape[0], dtype=np.uint64)
    if graph.modes is not None:
        colours += graph.modes.astype(np.uint64)
    for layer in graph.parts.values():
        if gaps := layer.unobserved:
            counts = np.diff(gaps.pairs.indptr) * 8 + 4 * gaps.among + 2 * gaps.columns + gaps.rows
            colours = _mixed(colours + counts.astype(np.uint64))
    for _ in range(_HASH_ROUNDS):
        colours = _mixed(colours + links @ colours)
        if graph.directed:
            colours = _mixed(colours + links.T @ colours)
    first = np.arange(len(colours)) if graph.stable_order is None else graph.stable_order
    return first[np.argsort(colours[first], kind="stable")]


def _mixed(values: Array) -> Array:
    values = values * np.uint64(0x9E3779B97F4A7C15)
    return values ^ (values >> np.uint64(29))
