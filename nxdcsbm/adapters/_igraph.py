"""igraph graphs. Nodes are vertex indices."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ..graphs._arrays import Array
from ._edge_attributes import EdgeAttributes
from ._input_graph import Arcs


def read(graph: Any) -> tuple[Arcs, EdgeAttributes]:
    def values(name: Hashable) -> list[Any] | None:
        return graph.es[name] if name in graph.es.attributes() else None

    ends = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.intp, 2 * graph.ecount())
    nodes, names = identify(graph)
    arcs = Arcs(nodes, ends[::2], ends[1::2], None, graph.is_directed(), names=names)
    return arcs, EdgeAttributes(values)


def identify(graph: Any) -> tuple[Sequence[Hashable], Sequence[Hashable] | None]:
    """Return the indices and the names. A graph converted from networkx keeps its nodes."""
    return range(graph.vcount()), attribute(graph, "_nx_name") or attribute(graph, "name")


def attribute(graph: Any, name: Hashable) -> list[Any] | None:
    return graph.vs[name] if name in graph.vs.attributes() else None


def remove(graph: Any, name: str) -> None:
    if name in graph.vs.attributes():
        del graph.vs[name]


def write(graph: Any, nodes: Sequence[Hashable], columns: Mapping[str, Array]) -> None:
    vertices = graph.vs.select(list(nodes))
    for name, column in columns.items():
        vertices[name] = column.tolist()


def check_size(graph: Any, n: int) -> None:
    """Refuse what a model of n nodes cannot be a clustering of."""
    import igraph

    if not isinstance(graph, igraph.Graph):
        raise TypeError(f"to_igraph needs an igraph.Graph, not {type(graph).__name__}.")
    if graph.vcount() != n:
        raise ValueError(f"The graph has {graph.vcount()} vertices and the model {n}.")


def clustering(graph: Any, membership: Array) -> Any:
    import igraph

    return igraph.VertexClustering(graph, membership.tolist())
