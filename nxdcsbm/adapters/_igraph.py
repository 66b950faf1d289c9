"""igraph graphs. Nodes are vertex indices."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ..likelihood._batch import Array
from ._input_graph import Arcs, missing_weight


def read(graph: Any, weight: Hashable | None) -> Arcs:
    if weight is not None and weight not in graph.es.attributes():
        raise missing_weight(weight)
    ends = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.intp, 2 * graph.ecount())
    weights = None if weight is None else graph.es[weight]
    return Arcs(nodes_of(graph), ends[::2], ends[1::2], weights, graph.is_directed())


def nodes_of(graph: Any) -> range:
    return range(graph.vcount())


def write(graph: Any, nodes: Sequence[Hashable], columns: Mapping[str, Array]) -> None:
    vertices = graph.vs.select(list(nodes))
    for name, column in columns.items():
        vertices[name] = column.tolist()


def clustering(graph: Any, nodes: Sequence[Hashable], labels: Array) -> Any:
    """Return the labels as a VertexClustering of `graph`."""
    import igraph

    if not isinstance(graph, igraph.Graph):
        raise TypeError(f"to_igraph needs an igraph.Graph, not {type(graph).__name__}.")
    if graph.vcount() != len(nodes):
        raise ValueError(f"The graph has {graph.vcount()} vertices and the model {len(nodes)}.")
    block = dict(zip(nodes, labels.tolist(), strict=True))
    # A graph converted from networkx, or read from a file, keeps the nodes as names.
    names = [graph.vs[name] for name in ("_nx_name", "name") if name in graph.vs.attributes()]
    for keys in [*names, nodes_of(graph)]:
        if set(keys) == block.keys():
            return igraph.VertexClustering(graph, [block[key] for key in keys])
    return igraph.VertexClustering(graph, labels.tolist())
