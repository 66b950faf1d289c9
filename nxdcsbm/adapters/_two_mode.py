"""Finding the two modes of a graph, and naming their nodes apart."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from .._wording import Spelling
from ..graphs._arrays import Array, row_of_entries
from ..graphs._unobserved import Unobserved
from ._input_graph import InputGraph, is_symmetric, undirected
from ._layers import each_layer
from ._node_index import tagged
from ._unknown import is_unknown, plain
from ._unobserved import with_unobserved

_USUAL_ATTRIBUTES = ("bipartite", "type")  # networkx's and igraph's
_NEARBY = 10  # steps within which most graphs show an odd cycle
_CURE = "Pass two_mode= a node attribute's name, each node's mode, or the first mode's nodes."


def two_mode_nodes(rows: Sequence[Hashable], columns: Sequence[Hashable]) -> list[Hashable]:
    """The rows and then the columns; as "row x" and "column x" if any name is on both sides."""
    if set(rows).isdisjoint(columns):
        return [*rows, *columns]
    return [tagged(mode, name) for mode, names in enumerate((rows, columns)) for name in names]


def is_undirected_graph(rows: Array, columns: Array, n: int) -> bool:
    """Whether a square matrix is symmetric with an empty diagonal, as rows by columns never are."""
    pattern = sparse.csr_array((np.ones(len(rows), dtype=bool), (rows, columns)), shape=(n, n))
    return not (rows == columns).any() and is_symmetric(pattern)


def with_modes(
    graph: InputGraph, two_mode: Any, attribute: Callable[[Hashable], Sequence[Any] | None]
) -> InputGraph:
    """Return the graph as an undirected two-mode one. `attribute` reads a node attribute."""
    if graph.directed:
        notes = [*graph.notes, "Direction was ignored, as a two-mode model has none."]
        graph = replace(each_layer(graph, _without_direction), notes=notes)
    modes = _find_modes(graph, two_mode, attribute)
    rows, columns = row_of_entries(graph.adjacency), graph.adjacency.indices
    if (within := modes[rows] == modes[columns]).any():
        edge = graph.name(rows[within.argmax()]), graph.name(columns[within.argmax()])
        raise ValueError(
            f"The edge {edge} joins two nodes of the same mode, which a two-mode network cannot "
            "have. Correct the modes, or fit a one-mode model: a single number for k, without "
            f"{Spelling('--two-mode', 'two_mode')}."
        )
    graph = each_layer(graph, partial(_with_known_modes, modes))
    return graph if (np.diff(modes) >= 0).all() else graph.reordered(modes.argsort(kind="stable"))


def _with_known_modes(modes: Array, layer: InputGraph) -> InputGraph:
    return with_unobserved(replace(layer, modes=modes, unobserved=None), layer.unobserved)


def _without_direction(graph: InputGraph) -> InputGraph:
    """A tie is then recorded from one end only, so a pair that this end did not see is lost."""
    unobserved = graph.unobserved
    if unobserved:
        unobserved |= Unobserved.of(len(graph.nodes), unobserved.pairs.T.nonzero())
    matrix = undirected(graph.adjacency)
    return replace(graph, adjacency=matrix, directed=False, unobserved=unobserved)


def _find_modes(
    graph: InputGraph, two_mode: Any, attribute: Callable[[Hashable], Sequence[Any] | None]
) -> Array:
    if two_mode is True:
        if graph.modes is not None:
            return graph.modes
        for name in _USUAL_ATTRIBUTES:
            values = attribute(name)
            if values is not None and (name == "bipartite" or len(set(values)) == 2):
                return _modes_of_values(graph, name, values)
        return _colouring(graph)
    if isinstance(two_mode, str) or not hasattr(two_mode, "__iter__"):
        if (values := attribute(two_mode)) is None:
            raise ValueError(f"No node has an attribute {two_mode!r}. {_CURE}")
        return _modes_of_values(graph, two_mode, values)
    two_mode = two_mode if hasattr(two_mode, "items") else [*map(plain, two_mode)]
    if (values := _value_for_each_node(graph, two_mode)) is not None:
        return _modes_of_values(graph, "two_mode", values)
    return _modes_of_members(graph, list(two_mode))


def _value_for_each_node(graph: InputGraph, given: Any) -> list[Any] | None:
    """The modes, if these are what is given. The nodes of one mode are fewer, and all differ."""
    if hasattr(given, "items"):
        by_node = dict(given.items())
        for keys in graph.index.spellings:
            if by_node.keys() >= set(keys) and _are_two(found := [by_node[key] for key in keys]):
                return [*map(plain, found)]
    values = list(given)
    if len(values) == len(graph.nodes) and _are_two(values):
        return values
    if values and all(isinstance(value, bool) for value in values):
        raise ValueError(
            f"two_mode has {len(values):,} truth values for {len(graph.nodes):,} nodes. {_CURE}"
        )
    return None


def _are_two(values: list[Any]) -> bool:
    return len({value for value in values if not is_unknown(value)}) <= 2


def _modes_of_values(graph: InputGraph, name: Hashable, values: Sequence[Any]) -> Array:
    for index, value in enumerate(values):
        if is_unknown(value):
            raise ValueError(f"Node {graph.name(index)!r} has no {name!r}, so no mode. {_CURE}")
    distinct = list(dict.fromkeys(values))
    if len(distinct) != 2:
        raise ValueError(f"{name!r} has {len(distinct):,} values, but there are two modes. {_CURE}")
    first = min(distinct, key=str) if {str(v) for v in distinct} == {"0", "1"} else distinct[0]
    if set(distinct) == {0, 1} or set(distinct) == {1, 2}:
        first = min(distinct)
    return np.array([value != first for value in values], dtype=np.intp)


def _modes_of_members(graph: InputGraph, members: Sequence[Hashable]) -> Array:
    if not members:
        raise ValueError(f"two_mode lists no node. {_CURE}")
    modes = np.ones(len(graph.nodes), dtype=np.intp)
    modes[graph.index.places(members, "two_mode")] = 0
    return modes


def _colouring(graph: InputGraph) -> Array:
    """Colour by distance from the first node. An odd cycle shows later as an edge within a mode."""
    order, parents = breadth_first_order(graph.adjacency, 0, directed=True)
    if len(order) < len(parents):
        raise ValueError(
            f"The graph is not connected, so its edges do not settle which nodes are of which "
            f"mode. {_CURE}"
        )
    parents[0] = 0
    modes = (np.arange(len(parents)) > 0).astype(np.intp)
    while parents.any():  # each pass doubles the distance that is summed
        modes, parents = modes ^ modes[parents], parents[parents]
    return modes


def is_bipartite(matrix: sparse.csr_array) -> bool:
    """Whether a symmetric matrix has no cycle of odd length."""
    depth = np.full(matrix.shape[0], -1, dtype=np.int8)
    frontier = np.diff(matrix.indptr).argmax()[None]
    for step in range(_NEARBY):
        depth[frontier] = step
        lengths = matrix.indptr[frontier + 1] - matrix.indptr[frontier]
        firsts = np.repeat(matrix.indptr[frontier] - lengths.cumsum() + lengths, lengths)
        reached = matrix.indices[firsts + np.arange(len(firsts))]
        if (depth[reached] == step).any():
            return False
        frontier = np.unique(reached[depth[reached] < 0])
    # An odd cycle leads from a node to its copy in the graph that has two of each.
    component = connected_components(sparse.bmat([[None, matrix], [matrix, None]]), directed=False)[
        1
    ]
    return bool((component[: len(depth)] != component[len(depth) :]).all())
