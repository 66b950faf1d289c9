"""Finding the adapter for a graph, without importing libraries that are not in use."""

from __future__ import annotations

import os
import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
from scipy import sparse

from .._wording import Spelling
from ..adapters import _graph_tool, _igraph, _matrix, _networkx
from ..adapters._absent import ABSENT, without_absent
from ..adapters._frames import is_frame, lazy_hint
from ..adapters._input_graph import InputGraph
from ..adapters._layers import build_graph, each_layer
from ..adapters._matching import Identity, match_nodes
from ..adapters._periods import cut_into_waves
from ..adapters._two_mode import with_modes
from ..adapters._unobserved import ATTRIBUTE
from ..adapters._unobserved_attribute import from_texts
from ..adapters._weights import MissingAttributeError
from ..graphs._arrays import Array
from ..io._contents import FileContents
from ..io._tidy import as_input
from ..io.tables._frame import graph_of_frame
from ._collection import Collection, Nodes
from ._options import Options

_LIBRARIES = {"networkx": _networkx, "igraph": _igraph, "graph_tool": _graph_tool}


def convert(graph: Any, options: Options) -> InputGraph:
    """Convert and validate any supported graph, which is not changed."""
    two_mode = options.two_mode
    converted = _read(graph, options)
    if two_mode is False or (two_mode is None and converted.modes is None):
        return converted
    if options.directed:
        option = Spelling("--directed", "directed")
        raise ValueError(f"A two-mode model has no direction. Leave out {option}.")
    return with_modes(converted, True if two_mode is None else two_mode, partial(attribute, graph))


def _read(graph: Any, options: Options) -> InputGraph:
    weight, directed = options.weight, options.directed
    two_mode, layers = options.two_mode, options.layers
    if isinstance(graph, InputGraph):
        return graph
    if isinstance(graph, FileContents):  # whose layers and direction the reader has settled
        read = without_absent(as_input(graph, weight), graph.node_attribute(ABSENT))
        return each_layer(read, partial(replace, modes=None)) if two_mode is False else read
    if is_frame(graph):  # it goes through the rules for files
        return graph_of_frame(graph, weight, directed, two_mode, layers, options.period)
    adapter = _adapter(graph)
    if layers is not None and adapter in (_matrix, _COLLECTION):
        raise MissingAttributeError(
            "layers names an edge attribute of one graph or table. Matrices, and graphs that are "
            "one layer each, go in a mapping or a list, without layers=."
        )
    if adapter is _COLLECTION:
        return _COLLECTION.read(graph, options)
    if adapter is _matrix:
        arcs = _matrix.read(graph, weight, two_mode)
    else:
        arcs, attributes = adapter.read(graph)
        arcs = attributes.added_to(arcs, weight, layers)
        arcs = replace(arcs, unobserved=from_texts(adapter.attribute(graph, ATTRIBUTE)))
        if arcs.layers is not None and options.period is not None:
            waves, notes = cut_into_waves(arcs.layers, options.period, arcs.edge, arcs.unobserved)
            arcs = replace(arcs, layers=waves, notes=[*arcs.notes, *notes])
    built = build_graph(arcs, weight, None if arcs.modes is not None else directed)
    return built if layers is None else without_absent(built, attribute(graph, ABSENT))


def attribute(graph: Any, name: Hashable) -> Sequence[Any] | None:
    """A node attribute in the graph's own order, with None for gaps; None if no node has it."""
    if isinstance(graph, FileContents):
        return graph.node_attribute(name)
    return _adapter(graph).attribute(graph, name) if holds_attributes(graph) else None


def identify(graph: Any) -> Nodes:
    """The nodes of a graph that holds attributes, and their names if they have any."""
    return _adapter(graph).identify(graph)


def holds_attributes(graph: Any) -> bool:
    """Whether results can be written to `graph`."""
    return any(_library(each) is not None for each in (members(graph) or {0: graph}).values())


def shows_direction_by_symmetry(graph: Any) -> bool:
    """Whether `graph` may be a matrix, which does not state a direction."""
    return graph.is_matrix if isinstance(graph, FileContents) else not holds_attributes(graph)


def members(graph: Any) -> dict[Hashable, Any] | None:
    """The graphs of a mapping or a list, by their names as layers. None for anything else."""
    if not isinstance(graph, (Mapping, list, tuple)):
        return None
    named = dict(graph) if isinstance(graph, Mapping) else dict(enumerate(graph))
    # The rows of one matrix, or a list of edges, are no layers.
    return named if any(map(_is_graph, named.values())) else None


def _is_graph(given: Any) -> bool:
    return bool(_library(given) or is_matrix(given) or is_frame(given))


def is_matrix(graph: Any) -> bool:
    return sparse.issparse(graph) or (isinstance(graph, np.ndarray) and graph.ndim == 2)


def places_in(graph: Any, identity: Identity) -> Array:
    """The place of each of a model's nodes in a graph of any library."""
    if not holds_attributes(graph):
        raise TypeError(
            f"A {type(graph).__name__} cannot hold attributes. Use the model's labels instead."
        )
    nodes, names = identify(graph)
    return match_nodes(identity, nodes, names, partial(convert, graph, Options(two_mode=False)))


def write_attributes(graph: Any, nodes: Sequence[Hashable], columns: Mapping[str, Array]) -> None:
    """Write every column as an attribute of the graph's own `nodes`, or none of them."""
    adapter = _adapter(graph)
    for prefix in "sbm", "dcsbm":  # the support of other blocks would pass for that of these
        if f"{prefix}_block" in columns:
            adapter.remove(graph, f"{prefix}_support")
    try:
        adapter.write(graph, nodes, columns)
    except KeyboardInterrupt:
        adapter.write(graph, nodes, columns)  # finishing is quick, and leaves no half result
        raise


def annotate(graph: Any, identity: Identity, columns: Mapping[str, Array]) -> None:
    """Write a model's columns to the matching nodes of any graph."""
    places = places_in(graph, identity).tolist()
    nodes = identify(graph)[0]
    write_attributes(graph, [nodes[place] for place in places], columns)


def _library(graph: Any) -> ModuleType | None:
    for name, adapter in _LIBRARIES.items():
        if isinstance(graph, getattr(sys.modules.get(name), "Graph", ())):
            return adapter
    return None


def _adapter(graph: Any) -> Any:
    if sparse.issparse(graph) or isinstance(graph, np.ndarray):
        return _matrix
    if adapter := _library(graph):
        return adapter
    if members(graph):
        return _COLLECTION
    hint = (
        " To read a file, use nxdcsbm.read_graph." if isinstance(graph, (str, os.PathLike)) else ""
    )
    if isinstance(graph, (list, tuple)) and any(map(members, graph[:1])):
        hint = " Layers cannot hold layers."
    raise TypeError(
        "Expected a networkx, igraph or graph-tool graph, a scipy sparse matrix, a 2-D numpy "
        "array, a table of pandas, polars or Arrow, or a mapping or list of these, not "
        f"{type(graph).__name__}.{hint}{lazy_hint(graph)}"
    )


_COLLECTION = Collection(members, _library, _read)
