"""Finding the adapter for a graph, without importing libraries that are not in use."""

from __future__ import annotations

import os
import sys
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
from scipy import sparse

from ..likelihood._batch import Array
from . import _graph_tool, _igraph, _matrix, _networkx
from ._input_graph import Arcs, InputGraph, build_graph
from ._matching import Identity, match_nodes
from ._two_mode import with_modes

_LIBRARIES = {"networkx": _networkx, "igraph": _igraph, "graph_tool": _graph_tool}


def convert(
    graph: Any, weight: Hashable | None, directed: bool | None, two_mode: Any
) -> InputGraph:
    """Convert and validate any supported graph, which is not changed."""
    if isinstance(graph, InputGraph):
        converted = graph
    else:
        adapter = _adapter(graph)
        read = partial(_matrix.read, two_mode=two_mode) if adapter is _matrix else adapter.read
        arcs: Arcs = read(graph, weight)
        converted = build_graph(arcs, weight, None if arcs.modes is not None else directed)
    if two_mode is False or (two_mode is None and converted.modes is None):
        return converted
    if directed:
        raise ValueError("A two-mode model has no direction. Leave out directed.")
    return with_modes(converted, True if two_mode is None else two_mode, partial(attribute, graph))


def attribute(graph: Any, name: Hashable) -> Sequence[Any] | None:
    """A node attribute in the graph's own order, with None for gaps; None if no node has it."""
    return _adapter(graph).attribute(graph, name) if holds_attributes(graph) else None


def holds_attributes(graph: Any) -> bool:
    """Whether results can be written to `graph`."""
    return _library(graph) is not None


def places_in(graph: Any, identity: Identity) -> Array:
    """The place of each of a model's nodes in a graph of any library."""
    if not holds_attributes(graph):
        raise TypeError(
            f"A {type(graph).__name__} cannot hold attributes. Use the model's labels instead."
        )
    nodes, names = _adapter(graph).identify(graph)
    return match_nodes(identity, nodes, names, partial(convert, graph, None, None, False))


def write_attributes(graph: Any, nodes: Sequence[Hashable], columns: Mapping[str, Array]) -> None:
    """Write every column as an attribute of the graph's own `nodes`, or none of them."""
    adapter = _adapter(graph)
    try:
        adapter.write(graph, nodes, columns)
    except KeyboardInterrupt:
        adapter.write(graph, nodes, columns)  # finishing is quick, and leaves no half result
        raise


def annotate(graph: Any, identity: Identity, columns: Mapping[str, Array]) -> None:
    """Write a model's columns to the matching nodes of any graph."""
    places = places_in(graph, identity).tolist()
    nodes = _adapter(graph).identify(graph)[0]
    write_attributes(graph, [nodes[place] for place in places], columns)


def _library(graph: Any) -> ModuleType | None:
    for name, adapter in _LIBRARIES.items():
        if isinstance(graph, getattr(sys.modules.get(name), "Graph", ())):
            return adapter
    return None


def _adapter(graph: Any) -> ModuleType:
    if sparse.issparse(graph) or isinstance(graph, np.ndarray):
        return _matrix
    if adapter := _library(graph):
        return adapter
    hint = (
        " To read a file, use nxdcsbm.read_graph." if isinstance(graph, (str, os.PathLike)) else ""
    )
    raise TypeError(
        "Expected a networkx, igraph or graph-tool graph, a scipy sparse matrix, a 2-D numpy "
        f"array or a pandas DataFrame, not {type(graph).__name__}.{hint}"
    )
