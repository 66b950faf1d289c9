"""Finding the adapter for a graph, without importing libraries that are not in use."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Mapping, Sequence
from types import ModuleType
from typing import Any

import numpy as np
from scipy import sparse

from ..likelihood._batch import Array
from . import _graph_tool, _igraph, _matrix, _networkx
from ._input_graph import Arcs, InputGraph, build_network

_LIBRARIES = {"networkx": _networkx, "igraph": _igraph, "graph_tool": _graph_tool}


def to_network(graph: Any, weight: Hashable | None, directed: bool | None) -> InputGraph:
    """Convert and validate any supported graph. The graph is not changed."""
    if isinstance(graph, InputGraph):
        return graph
    if directed is not None and not isinstance(directed, (bool, np.bool_)):
        raise TypeError(f"directed must be True, False or None, not {directed!r}.")
    if isinstance(weight, bool) or not isinstance(weight, Hashable):
        raise TypeError("weight must be the name of an edge attribute, or None.")
    arcs: Arcs = _adapter(graph).read(graph, weight)
    return build_network(arcs, weight, None if directed is None else bool(directed))


def holds_attributes(graph: Any) -> bool:
    """Whether results can be written to `graph`."""
    return not isinstance(graph, InputGraph) and _adapter(graph) is not _matrix


def write_attributes(graph: Any, nodes: Sequence[Hashable], columns: Mapping[str, Array]) -> None:
    """Write every column as a node attribute, or none of them."""
    if not holds_attributes(graph):
        raise TypeError("A matrix cannot hold attributes. Use the model's labels instead.")
    adapter = _adapter(graph)
    present = adapter.nodes_of(graph)
    for node in nodes:
        if node not in present:
            raise ValueError(f"The graph has no node {node!r}. Annotate the graph that was fitted.")
    try:
        adapter.write(graph, nodes, columns)
    except KeyboardInterrupt:
        adapter.write(graph, nodes, columns)  # finishing is quick, and leaves no half result
        raise


def _adapter(graph: Any) -> ModuleType:
    if sparse.issparse(graph) or isinstance(graph, np.ndarray):
        return _matrix
    for name, adapter in _LIBRARIES.items():
        if isinstance(graph, getattr(sys.modules.get(name), "Graph", ())):
            return adapter
    hint = " To read a file, use nxdcsbm.read_graph." if isinstance(graph, str) else ""
    raise TypeError(
        "Expected a networkx, igraph or graph-tool graph, a scipy sparse matrix or a 2-D numpy "
        f"array, not {type(graph).__name__}.{hint}"
    )
