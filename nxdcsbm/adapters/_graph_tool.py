"""graph-tool graphs and filtered views. Nodes are vertex indices."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from ..likelihood._batch import Array
from ._input_graph import Arcs, unused_weights
from ._weights import USUAL_NAMES, missing_weight


def read(graph: Any, weight: Hashable | None) -> Arcs:
    vertices = graph.get_vertices()
    if weight is not None and weight not in graph.edge_properties:
        raise missing_weight(weight)
    edges = graph.get_edges([graph.edge_index]).astype(np.intp)
    weights = None
    if weight is not None:
        values = graph.edge_properties[weight]
        array = values.get_array()  # None unless the values are numbers
        weights = (
            [values[e] for e in graph.edges()] if array is None else np.array(array)[edges[:, 2]]
        )
    sources, targets = np.searchsorted(vertices, edges[:, :2].T)
    unused = {n: graph.ep[n].fa for n in USUAL_NAMES if weight is None and n in graph.ep}
    notes = [unused_weights(n) for n, w in unused.items() if w is not None and (w != 1).any()]
    nodes, names = identify(graph)
    return Arcs(nodes, sources, targets, weights, graph.is_directed(), names=names, notes=notes)


def identify(graph: Any) -> tuple[Sequence[Hashable], Sequence[Hashable] | None]:
    """Return the indices, and the property "name" if there is one."""
    return graph.get_vertices().tolist(), attribute(graph, "name")


def attribute(graph: Any, name: Hashable) -> list[Any] | None:
    if name not in graph.vertex_properties:
        return None
    values = graph.vertex_properties[name]
    return [values[vertex] for vertex in graph.vertices()]


def write(graph: Any, nodes: Sequence[Hashable], columns: Mapping[str, Array]) -> None:
    for name, column in columns.items():
        kind, hidden = ("int32_t", -1) if column.dtype.kind == "i" else ("double", np.nan)
        values = graph.new_vertex_property(kind)
        values.a[:] = hidden
        values.a[np.array(nodes)] = column
        graph.vertex_properties[name] = values
