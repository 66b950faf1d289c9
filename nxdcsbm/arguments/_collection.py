"""A mapping or a list of graphs, each of which is a layer. Nodes are matched by name."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._notes import about
from ..adapters._input_graph import InputGraph
from ..adapters._layers import SIGNS, check_is_new, listed, naming_layer, sign_of, with_layers
from ..adapters._node_index import places_of
from ..adapters._weights import MissingAttributeError, missing_weight
from ..graphs._arrays import Array, row_of_entries
from ._options import Options

Nodes = tuple[Sequence[Hashable], Sequence[Hashable] | None]  # and their names, if they have any


@dataclass(frozen=True)
class Collection:
    """Does the work of an adapter, through those of the graphs."""

    members: Callable[[Any], Any]
    library: Callable[[Any], Any]
    read_one: Callable[[Any, Options], InputGraph]

    def read(self, given: Any, options: Options) -> InputGraph:
        weight = options.weight
        graphs, unweighted = {}, []
        for name, member in self.members(given).items():
            with naming_layer(name):
                if self.members(member):
                    raise TypeError("layers cannot hold layers. Put all graphs in one mapping.")
                try:
                    graphs[name] = self.read_one(member, options)
                except MissingAttributeError:
                    unweighted.append(name)
                    graphs[name] = self.read_one(member, replace(options, weight=None))
        if len(unweighted) == len(graphs):
            raise missing_weight(weight)
        whole = _stacked(graphs)
        if unweighted:
            whole.notes.append(
                f"Layers without {weight!r}, read as they are: {listed(unweighted)}."
            )
        return whole

    def identify(self, given: Any) -> Nodes:
        return _union(self._identities(given))[0]

    def attribute(self, given: Any, name: Hashable) -> list[Any] | None:
        """Each node's value in the first graph that gives it one."""
        (nodes, _), places = _union(self._identities(given))
        merged: list[Any] = [None] * len(nodes)
        for layer, graph in self.members(given).items():
            values = self.library(graph).attribute(graph, name) if self.library(graph) else None
            for place, value in zip(places[layer].tolist(), values or (), strict=False):
                merged[place] = value if merged[place] is None else merged[place]
        return merged if any(value is not None for value in merged) else None

    def remove(self, given: Any, name: str) -> None:
        for graph in self.members(given).values():
            if adapter := self.library(graph):
                adapter.remove(graph, name)

    def write(self, given: Any, nodes: Sequence[Hashable], columns: Mapping[str, Array]) -> None:
        identities = self._identities(given)
        (everyone, _), places = _union(identities)
        rows = places_of(everyone, nodes)
        for layer, graph in self.members(given).items():
            if adapter := self.library(graph):
                own = rows[places[layer]]
                known = [identities[layer][0][i] for i in np.flatnonzero(own >= 0).tolist()]
                adapter.write(graph, known, {x: each[own[own >= 0]] for x, each in columns.items()})

    def _identities(self, given: Any) -> dict[Hashable, Nodes]:
        def of(graph: Any) -> Nodes:
            if adapter := self.library(graph):
                return adapter.identify(graph)
            converted = self.read_one(graph, Options(directed=True))
            return converted.nodes, converted.names

        return {name: of(graph) for name, graph in self.members(given).items()}


def _union(layers: Mapping[Hashable, Nodes]) -> tuple[Nodes, dict[Hashable, Array]]:
    """All nodes in the order in which they first appear, and the places of each layer's."""
    first, *others = layers.values()
    if all(each == first for each in others):
        return first, dict.fromkeys(layers, np.arange(len(first[0])))
    numbered = {name: [*nodes] for name, (nodes, names) in layers.items() if names is None}
    _check_numbers(layers, {name: nodes for name, nodes in numbered.items() if nodes})
    index: dict[Hashable, int] = {}
    places = {}
    for layer, (nodes, names) in layers.items():
        keys = nodes if names is None else names
        if len(set(keys)) < len(keys):
            raise ValueError(f"Two nodes of layer {layer!r} have the same name. Rename one.")
        places[layer] = np.array([index.setdefault(key, len(index)) for key in keys], np.intp)
    return ([*index], None if len(numbered) == len(layers) else [*index]), places


def _check_numbers(
    layers: Mapping[Hashable, Nodes], numbered: Mapping[Hashable, list[Any]]
) -> None:
    """Nodes without names are matched by number, which must be the only way to read them."""
    if not numbered:
        return
    layer, numbers = next(iter(numbered.items()))
    if any(each != numbers for each in numbered.values()):
        raise ValueError(
            f"The layers {listed([*numbered])} differ in size or shape, and their nodes have no "
            "names to say which are the same. Give them all the same rows, or name the nodes."
        )
    for other, (_, names) in layers.items():
        is_fewer = names is not None and set(names) < set(numbers)
        if not (names is None or is_fewer or [*names] == numbers):
            raise ValueError(
                f"The nodes of layer {layer!r} have no names, and those of {other!r} are not "
                "0, 1, 2 and so on in that order, so they cannot be matched. Name them, as in a "
                "DataFrame, or give every layer as a matrix with the same order of nodes."
            )


def _stacked(graphs: Mapping[Hashable, InputGraph]) -> InputGraph:
    (nodes, names), places = _union({name: (g.nodes, g.names) for name, g in graphs.items()})
    n = len(nodes)
    layers: dict[Hashable, InputGraph] = {}
    _check_shared_nodes({name: places[name] for name, g in graphs.items() if g.adjacency.nnz}, n)
    for name, graph in graphs.items():
        place = places[name]
        present = None if len(place) == n else np.bincount(place, minlength=n) > 0
        for sign, part in graph.parts.items():
            matrix = part.adjacency
            if present is not None or (np.diff(place) < 0).any():
                ends = place[row_of_entries(matrix)], place[matrix.indices]
                matrix = sparse.csr_array((matrix.data, ends), shape=(n, n))
            key = name if sign is None else sign_of(name, SIGNS.index(sign))
            check_is_new(key, layers)
            unobserved = part.unobserved and part.unobserved.placed(place, n)
            layers[key] = replace(part, adjacency=matrix, present=present, unobserved=unobserved)
    notes = _notes(graphs)
    if lacking := [name for name, layer in layers.items() if layer.present is not None]:
        notes.append(
            f"Layers that lack some of the nodes: {listed(lacking)}. Such a node was taken as "
            "absent from that layer. If it could have had ties there, add it as an isolated node."
        )
    # A view's order of nodes may differ between processes, and so then does that of the union.
    is_stable = all(graph.stable_order is None for graph in graphs.values())
    stable = None if is_stable else np.array(sorted(range(n), key=lambda i: repr(nodes[i])))
    empty = sparse.csr_array((n, n), dtype=np.int64)
    whole = InputGraph(empty, nodes, False, notes, stable, names, _modes(graphs, places, n))
    return with_layers(whole, layers)


def _notes(graphs: Mapping[Hashable, InputGraph]) -> list[str]:
    """Each note once, with the layers that it is about unless it is about all."""
    layers_of: dict[str, list[Hashable]] = {}
    for name, graph in graphs.items():
        for note in graph.notes:
            layers_of.setdefault(note, []).append(name)
    return [
        note if len(names) == len(graphs) else about(listed(names), note)
        for note, names in layers_of.items()
    ]


def _modes(
    graphs: Mapping[Hashable, InputGraph], places: Mapping[Hashable, Array], n: int
) -> Array | None:
    """Those of layers that are two-mode by their very form."""
    known = {name: graph.modes for name, graph in graphs.items() if graph.modes is not None}
    modes = np.full(n, -1)
    for name, own in known.items():
        modes[places[name]] = own
    if known and (modes.min() < 0 or any((modes[places[x]] != known[x]).any() for x in known)):
        raise ValueError(
            f"The layers do not agree on which nodes are the rows and which the columns of "
            f"{listed([*known])}. Give every layer the same two kinds of node, the same way round."
        )
    return modes if known else None


def _check_shared_nodes(places: Mapping[Hashable, Array], n: int) -> None:
    if len(places) < 2 or any(len(each) == n for each in places.values()):
        return
    layers = np.repeat(np.arange(len(places)), [len(each) for each in places.values()])
    ends, size = (layers, len(places) + np.concatenate([*places.values()])), len(places) + n
    links = sparse.csr_array((np.ones(len(layers)), ends), shape=(size, size))
    part = connected_components(links, directed=False)[1][: len(places)]
    if part.any():
        first, other = ([*places][index] for index in (0, part.argmax()))
        raise ValueError(
            f"The layers {first!r} and {other!r} have no node in common, so no blocks can be "
            "shared. Give the same nodes the same names, as 1 is not '1', or fit them apart."
        )
