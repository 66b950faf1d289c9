"""graph-tool graphs and filtered views. Nodes are vertex indices."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from ..graphs._arrays import Array
from ._edge_attributes import EdgeAttributes
from ._input_graph import Arcs


def read(graph: Any) -> tuple[Arcs, EdgeAttributes]:
    edges = graph.get_edges([graph.edge_index]).astype(np.intp)

    def values(name: Hashable) -> list[Any] | Array | None:
        if name not in graph.edge_properties:
            return None
        stored = graph.edge_properties[name]
        if (array := stored.get_array()) is not None:  # they are numbers
            return np.array(array)[edges[:, 2]]
        by_index = {graph.edge_index[edge]: stored[edge] for edge in graph.edges()}
        return [by_index[index] for index in edges[:, 2].tolist()]

    sources, targets = np.searchsorted(graph.get_vertices(), edges[:, :2].T)
    nodes, names = identify(graph)
    arcs = Arcs(nodes, sources, targets, None, graph.is_directed(), names=names)
    return arcs, EdgeAttributes(values)


def identify(graph: Any) -> tuple[Sequence[Hashable], Sequence[Hashable] | None]:
    """Return the indices, and the property "name" if there is one."""
    return graph.get_vertices().tolist(), attribute(graph, "name")


def attribute(graph: Any, name: Hashable) -> list[Any] | None:
    if name not in graph.vertex_properties:
        return None
    values = graph.vertex_properties[name]
    return [values[vertex] for vertex in graph.vertices()]


def remove(graph: Any, name: str) -> None:
    if name in graph.vertex_properties:
        del graph.vertex_properties[name]


def write(graph: Any, nodes: Sequence[Hashable], columns: Mapping[str, Array]) -> None:
    for name, column in columns.items():
        kind, hidden = ("int32_t", -1) if column.dtype.kind == "i" else ("double", np.nan)
        values = graph.new_vertex_property(kind)
        values.a[:] = hidden
        values.a[np.array(nodes)] = column
        graph.vertex_properties[name] = values
