"""networkx graphs."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ..likelihood._batch import Array
from ._input_graph import Arcs, unused_weights
from ._weights import USUAL_NAMES, differs_from_one

READ_WEIGHT = "read_weight"  # the graph attribute in which `read_graph` names the weights


def read(graph: Any, weight: Hashable | None) -> Arcs:
    nodes = list(graph)
    by_node = dict(graph.adjacency())
    neighbourhoods = [by_node[node] for node in nodes]
    if hasattr(graph, "_graph"):  # an old networkx miscounts the neighbours in an undirected view
        neighbourhoods = [{v: dict(around[v]) for v in around} for around in neighbourhoods]
    lengths = np.fromiter(map(len, neighbourhoods), np.intp, len(nodes))
    neighbours: Iterable[Any] = chain.from_iterable(neighbourhoods)
    if set(map(type, nodes)) != {int} or nodes != list(range(len(nodes))):
        neighbours = map(dict(zip(nodes, range(len(nodes)), strict=True)).__getitem__, neighbours)
    sources = np.repeat(np.arange(len(nodes)), lengths)
    targets = np.fromiter(neighbours, np.intp, len(sources))

    edges: Iterable[Any] = chain.from_iterable(around.values() for around in neighbourhoods)
    if graph.is_multigraph():
        bundles = list(edges)
        repeats = np.fromiter(map(len, bundles), np.intp, len(bundles))
        sources, targets = np.repeat(sources, repeats), np.repeat(targets, repeats)
        edges = chain.from_iterable(bundle.values() for bundle in bundles)
    weights = None if weight is None else [edge.get(weight) for edge in edges]
    notes = _unused_weights(graph, edges) if weight is None else []
    order = _stable(graph, nodes)
    return Arcs(
        nodes, sources, targets, weights, graph.is_directed(), True, order, nodes, notes=notes
    )


def _unused_weights(graph: Any, edges: Iterable[Mapping[Any, Any]]) -> list[str]:
    names = [name for name in (graph.graph.get(READ_WEIGHT), *USUAL_NAMES) if isinstance(name, str)]
    for edge in filter(None, edges):
        for name in names:
            if name in edge and differs_from_one(edge[name]):
                return [unused_weights(name)]
    return []


def _stable(graph: Any, nodes: list[Hashable]) -> Array | None:
    """A small subgraph view iterates in hash order; the graph behind it does not."""
    root = graph
    while hasattr(root, "_graph"):
        root = root._graph
    if root is graph:
        return None
    index = {node: position for position, node in enumerate(nodes)}
    return np.array([index[node] for node in root if node in index], dtype=np.intp)


def identify(graph: Any) -> tuple[Sequence[Hashable], Sequence[Hashable] | None]:
    nodes = list(graph)
    return nodes, nodes


def attribute(graph: Any, name: Hashable) -> list[Any] | None:
    values = [graph.nodes[node].get(name) for node in graph]
    return values if any(value is not None for value in values) else None


def write(graph: Any, nodes: Sequence[Hashable], columns: Mapping[str, Array]) -> None:
    attributes = [graph.nodes[node] for node in nodes]
    for name, column in columns.items():
        for target, value in zip(attributes, column.tolist(), strict=True):
            target[name] = value
