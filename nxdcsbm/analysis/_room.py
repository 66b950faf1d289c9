"""Whether the graph and the memory have room for so many blocks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._memory import memory_limit
from ..adapters._input_graph import InputGraph
from ..graphs._shape import Shape
from ..search._workspace import is_too_dear


def check_room(graph: InputGraph, shape: Shape, k_from: str | None = None) -> None:
    """`k_from` is the argument whose model set k."""
    n = len(graph.nodes)
    _check_nodes(shape, [n] if graph.modes is None else np.bincount(graph.modes).tolist(), k_from)
    entries = sum(each.adjacency.nnz * (1 + each.directed) for each in graph.parts.values())
    check_memory(n, entries, sum(shape))


def _check_nodes(asked: Shape, sizes: Sequence[int], k_from: str | None) -> None:
    cure = (
        f"That k comes from the model given as {k_from}. Keep the earlier nodes in the graph, "
        f"or leave {k_from} out. To place new nodes, use model.predict(G)."
        if k_from
        else "Choose a smaller k."
    )
    if sum(asked) < len(sizes):
        raise ValueError("A two-mode model has a block for each mode. Use k = 2 or (1, 1).")
    if len(asked) == 1 and asked[0] > sum(sizes):
        raise ValueError(f"k = {asked[0]:,} is more than the graph's {sum(sizes):,} nodes. {cure}")
    if len(asked) == 2 and any(k > n for k, n in zip(asked, sizes, strict=True)):
        raise ValueError(
            f"k = {asked} is more than the {sizes[0]:,} and {sizes[1]:,} nodes of the two modes. "
            f"{cure}"
        )


def check_memory(n: int, entries: float, k: int) -> None:
    """Refuse a fit that cannot fit in memory. `entries` counts each edge from both ends."""
    for_each_block = 24 * n if is_too_dear(entries, k) else 12 * entries + 40 * n
    needed = 40 * entries + 100 * n + for_each_block * k + 100 * k * k
    limit = memory_limit()
    if needed > limit:
        raise ValueError(
            f"Fitting k = {k:,} blocks to {n:,} nodes needs about {needed / 2**30:,.0f} GiB, and "
            f"the memory limit here is {limit / 2**30:,.0f} GiB. Use a smaller k or graph."
        )
