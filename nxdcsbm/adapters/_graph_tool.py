"""graph-tool graphs and filtered views. Nodes are vertex indices."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from ..likelihood._batch import Array
from ._input_graph import Arcs, missing_weight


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
    return Arcs(vertices.tolist(), sources, targets, weights, graph.is_directed())


def nodes_of(graph: Any) -> set[int]:
    return set(graph.get_vertices().tolist())


def write(graph: Any, nodes: Sequence[Hashable], columns: Mapping[str, Array]) -> None:
    for name, column in columns.items():
        kind, hidden = ("int32_t", -1) if column.dtype.kind == "i" else ("double", np.nan)
        values = graph.new_vertex_property(kind)
        values.a[:] = hidden
        values.a[np.array(nodes)] = column
        graph.vertex_properties[name] = values
