"""Applying the reader's options to the contents of a file, and handing it on as a graph."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._wording import Spelling
from ..adapters._asked import Layers
from ..adapters._input_graph import Arcs, InputGraph
from ..adapters._layers import build_graph
from ..adapters._unobserved import ATTRIBUTE, in_all, joined
from ..adapters._unobserved_attribute import as_texts
from ..adapters._weights import advice_on, are_counts
from ..graphs._arrays import Array
from ._cells import as_numbers, as_value
from ._contents import FileContents, as_list
from ._errors import WEIGHT, ReadError
from ._layers import note_layers, note_pooled_layers, with_chosen_layers
from ._one_layer import one_layer
from ._repeats import merge_repeats
from ._unobserved import take_codes, take_rows, take_stored, without_edges_of_other_layers

_WEIGHT_NAMES = ("weight", "value", "rating", "score", "valence")


def tidy(
    contents: FileContents,
    directed: bool | None,
    multigraph: bool,
    weight: str | None,
    giant: bool,
    *,
    layers: Layers = None,
    period: Any = None,
    only_layer: str | None = None,
    missing: Sequence[float] | None = None,
) -> FileContents:
    """Settle layers, direction, repeats and components. Weights end up under the name `weight`."""
    take_stored(contents)
    if layers is not None:
        contents = with_chosen_layers(contents, layers, weight, period)
    if missing is None or (missing and not contents.is_matrix):  # a matrix has lost its own
        take_codes(contents, missing, weight)
    contents = take_rows(contents, contents.ties, directed)
    if weight is not None:
        values = _checked_weights(contents, weight)
        if zeros := (values == 0).sum():
            contents.notes.append(f"Rows of weight 0 dropped: {zeros:,}.")
        if zeros or np.isnan(values).any():
            contents = take_rows(contents, values, directed)
        values = contents.edge_data[weight]
        contents.edge_data[weight] = values.astype(np.int64) if are_counts(values) else values
    if only_layer is not None:
        contents = one_layer(contents, only_layer, weight)
    pooled = note_pooled_layers(contents, weight) if layers is None else []
    if pooled:
        without_edges_of_other_layers(contents)
    if weight is None:
        contents.notes += _unused_weights(contents)
    may_be_directed = directed is None and contents.directed is None
    contents.directed = bool(contents.directed) if directed is None else directed
    if contents.layers is not None:
        note_layers(contents)
        contents.is_multigraph = True
    if contents.directed and contents.two_way is not None:
        contents = _add_reverses(contents, contents.two_way)
    if giant:
        contents = _giant_component(contents)
    if multigraph or period is not None:  # the contacts of a wave are events, which add up
        return contents
    return merge_repeats(contents, weight, may_be_directed, pooled)


def _unused_weights(contents: FileContents) -> list[str]:
    columns = {
        name.lower(): (name, as_numbers(column, as_value, np.nan))
        for name, column in contents.edge_data.items()
        if name != contents.layers and name.lower() in _WEIGHT_NAMES
    }
    for name, values in columns.values():
        if (values < 0).any():
            cure = Spelling(f"--weight {name}", f"weight={name!r}")
            return [
                f"Some edges have a negative {name!r}, but all were counted alike; {cure} fits "
                "the positive and the negative ties as separate layers."
            ]
    is_ignored = any((columns[x][1] != 1).any() for x in columns.keys() & {"weight", "value"})
    return [f"Weights are ignored; {WEIGHT} uses them."] if is_ignored else []


def _checked_weights(contents: FileContents, weight: str) -> Array:
    """Store the weights as floats under the caller's name. NaN is not observed."""
    name = contents.find(weight)
    if name is None or name == contents.layers:
        known = ", ".join(repr(n) for n in contents.edge_data if n != contents.layers) or "none"
        raise ReadError(f"no edge has {weight!r}. {WEIGHT} takes one of the file's: {known}.")
    column = contents.edge_data.pop(name)
    values = as_numbers(column, as_value, 1.0)
    if isinstance(column, list) and (missing := column.count(None)):
        contents.notes.append(f"Rows without {name!r}, counted once: {missing:,}.")
    if (is_bad := np.isinf(values)).any():
        row = int(is_bad.argmax())
        advice = advice_on(column[row])
        if isinstance(column[row], str):
            advice = "Weights must be plain numbers, with no marks between the thousands."
        raise ReadError(
            f"the edge {contents.edge(row)} has {name} {str(column[row])[:40]}. {advice}",
            contents.line(row),
        )
    contents.edge_data[weight] = values
    return values


def _add_reverses(contents: FileContents, two_way: Array) -> FileContents:
    n_rows, extra = len(two_way), np.flatnonzero(two_way & (contents.sources != contents.targets))
    both = contents.only(np.r_[np.arange(n_rows), extra])
    both.sources[n_rows:], both.targets[n_rows:] = contents.targets[extra], contents.sources[extra]
    return both


def _giant_component(contents: FileContents) -> FileContents:
    n, ends = len(contents.nodes), (contents.sources, contents.targets)
    links = sparse.csr_array((np.ones(len(ends[0]), dtype=bool), ends), shape=(n, n))
    component = connected_components(links, directed=False)[1]
    inside = component == np.bincount(component, minlength=1).argmax()
    if inside.all():
        return contents
    giant = contents.only(np.flatnonzero(inside[contents.sources]))
    number, kept = inside.cumsum() - 1, np.flatnonzero(inside).tolist()
    giant.sources, giant.targets = number[giant.sources], number[giant.targets]
    giant.nodes = [contents.nodes[index] for index in kept]
    giant.node_data = contents.node_data and [contents.node_data[index] for index in kept]
    giant.node_ids = contents.node_ids and [contents.node_ids[index] for index in kept]
    giant.unobserved = {x: each.take(np.array(kept)) for x, each in contents.unobserved.items()}
    giant.modes = None if contents.modes is None else contents.modes[inside]
    giant.notes.append(
        f"Dropped outside the largest component: {n - len(kept):,} of the nodes and "
        f"{len(contents.sources) - len(giant.sources):,} of the edges."
    )
    return giant


def as_input(contents: FileContents, weight: Hashable | None) -> InputGraph:
    """Go straight to the sparse matrix, without a networkx graph."""
    data: dict[Any, Any] = contents.edge_data
    arcs = Arcs(
        contents.nodes,
        contents.sources,
        contents.targets,
        data.get(weight),
        bool(contents.directed),
        names=contents.nodes,
        modes=contents.modes,
        notes=contents.notes,
        layers=data.get(contents.layers),
        unobserved=contents.unobserved,
    )
    return build_graph(arcs, weight, None)


def as_networkx(contents: FileContents, multigraph: bool) -> Any:
    import networkx as nx

    multigraph = multigraph or contents.is_multigraph
    kinds = (nx.MultiGraph, nx.MultiDiGraph) if multigraph else (nx.Graph, nx.DiGraph)
    graph, nodes = kinds[bool(contents.directed)](), contents.nodes
    graph.add_nodes_from(zip(nodes, contents.node_data or [{}] * len(nodes), strict=True))
    graph.graph.update(contents.graph_data)
    if contents.modes is not None:
        modes = dict(zip(nodes, contents.modes.tolist(), strict=True))
        nx.set_node_attributes(graph, modes, "bipartite")
    unobserved = contents.unobserved
    if unobserved and contents.layers is not None:  # for a fit that pools the layers
        layers = set(map(str, as_list(contents.edge_data[contents.layers])))
        if common := in_all([unobserved.get(name) for name in layers]):
            unobserved = joined(unobserved, {None: common})
    if not contents.directed:
        unobserved = {x: each.undirected(contents.modes) for x, each in unobserved.items()}
    for place, text in as_texts(unobserved, nodes).items() if unobserved else ():
        graph.nodes[nodes[place]][ATTRIBUTE] = text
    names, arrays = [*contents.edge_data], [contents.sources, contents.targets]
    arrays += contents.edge_data.values()
    columns = [each.tolist() if isinstance(each, np.ndarray) else each for each in arrays]
    graph.add_edges_from(
        (nodes[u], nodes[v], {n: x for n, x in zip(names, row, strict=True) if x is not None})
        for u, v, *row in zip(*columns, strict=True)
    )
    return graph
