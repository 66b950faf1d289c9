"""networkx graphs."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ..graphs._arrays import Array
from ._edge_attributes import EdgeAttributes
from ._input_graph import Arcs

READ_WEIGHT = "read_weight"  # the graph attribute in which `read_graph` names the weights
READ_LAYERS = "read_layers"  # and the layers


def read(graph: Any) -> tuple[Arcs, EdgeAttributes]:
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
    records = list(edges)
    names = set(chain.from_iterable(records))

    def values(name: Hashable) -> list[Any] | None:
        return [record.get(name) for record in records] if name in names else None

    arcs = Arcs(
        nodes, sources, targets, None, graph.is_directed(), True, _stable(graph, nodes), nodes
    )
    return arcs, EdgeAttributes(values, graph.graph.get(READ_WEIGHT), graph.graph.get(READ_LAYERS))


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


def remove(graph: Any, name: str) -> None:
    for _, attributes in graph.nodes(data=True):
        attributes.pop(name, None)


def write(graph: Any, nodes: Sequence[Hashable], columns: Mapping[str, Array]) -> None:
    attributes = [graph.nodes[node] for node in nodes]
    for name, column in columns.items():
        for target, value in zip(attributes, column.tolist(), strict=True):
            target[name] = value
