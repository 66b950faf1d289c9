"""Which node of a graph is which node of a model. Decided here, for every library."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..graphs._arrays import Array
from ._input_graph import InputGraph, permuted
from ._node_index import places_of
from ._text import natural_order

_CHANGED = 0.1  # share of the edges; scrambled nodes change nearly all


@dataclass(frozen=True)
class Identity:
    """What a model remembers of its nodes, to know them again."""

    nodes: Sequence[Hashable]
    names: Sequence[Hashable] | None  # None if the nodes were only numbered
    pairs: sparse.csr_array  # those that are joined


def _neighbour_counts(matrix: sparse.csr_array) -> Array:
    return np.diff((matrix + matrix.T.tocsr()).indptr)


def match_nodes(
    model: Identity,
    nodes: Sequence[Hashable],
    names: Sequence[Hashable] | None,
    read: Callable[[], InputGraph],
) -> Array:
    """Return the place of each of the model's nodes among a graph's `nodes`.

    Where names and numbers fail, the nodes' order will do if it gives nearly the same edges.
    """
    try:
        return _by_name_or_number(model, nodes, names, read)
    except ValueError:
        if len(nodes) != len(model.nodes):
            raise
        readings = [_look_up(model.nodes, keys) for keys in (nodes, range(len(nodes)))]
        readings.append(np.arange(len(nodes)))
        theirs, own = (_joined(matrix) for matrix in (read().adjacency, model.pairs))
        distinct = {found.tobytes(): found for found in readings if found is not None}.values()
        most = _CHANGED * (own.nnz + theirs.nnz)
        agreeing = [found for found in distinct if (permuted(theirs, found) != own).nnz <= most]
        if len(agreeing) != 1:
            raise
        return agreeing[0]


def shared_nodes(model: Identity, graph: InputGraph) -> tuple[Array, bool]:
    """Each of the graph's nodes' place in the model, or -1; and whether numbers had to say."""
    if len(graph.nodes) == len(model.nodes) and (model.names is None or graph.names is None):
        with suppress(ValueError):
            places = match_nodes(model, graph.nodes, graph.names, lambda: graph)
            return np.argsort(places), True
    ours, theirs = (each.nodes if each.names is None else each.names for each in (model, graph))
    if set(ours).isdisjoint(theirs):  # as when one graph was read from text
        ours, theirs = list(map(str, ours)), list(map(str, theirs))
    if _has_repeats(ours) or _has_repeats(theirs):
        raise _no_match((), ())
    return places_of(theirs, ours), model.names is None or graph.names is None


def _joined(matrix: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array((matrix + matrix.T) > 0)


def _by_name_or_number(
    model: Identity,
    nodes: Sequence[Hashable],
    names: Sequence[Hashable] | None,
    read: Callable[[], InputGraph],
) -> Array:
    """Names settle it if both sides have them. Else a number may stand for a name, an
    index or a place, and if those readings differ the edges must decide, or it is refused.
    """
    ours = model.nodes if model.names is None else model.names
    same_size = len(nodes) == len(ours)
    if names is not None and model.names is not None:
        if same_size and list(names) == list(ours):
            return np.arange(len(ours))
        by_name = _look_up(ours, names)
        if by_name is None:
            by_name = _look_up(list(map(str, ours)), list(map(str, names)))
        if by_name is None:  # other names may be only labels, but the edges must show that
            raise _no_match(ours, names)
        return by_name

    readings = [_look_up(model.nodes, nodes), _look_up(ours, nodes if names is None else names)]
    readings.append(
        _look_up(list(map(str, ours)), list(map(str, nodes))) if names is None else None
    )
    if same_size and (readings[0] is not None or names is not nodes) and _is_in_order(model):
        readings.append(np.arange(len(ours)))
    distinct = list({found.tobytes(): found for found in readings if found is not None}.values())
    if not distinct:
        raise _no_match(ours, nodes if names is None else names)
    if len(distinct) > 1:
        theirs, own = _neighbour_counts(read().adjacency), _neighbour_counts(model.pairs)
        distinct = [found for found in distinct if (theirs[found] == own).all()]
    if len(distinct) != 1:
        raise ValueError(
            "The match is ambiguous: the model's nodes could be this graph's by number or by "
            "order, and its edges do not settle which. Give both graphs the same node names, or "
            "fit this graph itself."
        )
    return distinct[0]


def _is_in_order(model: Identity) -> bool:
    """Numbered nodes that were reordered, as by mode, keep their numbers and not their places."""
    return model.names is not None or list(model.nodes) == sorted(model.nodes, key=natural_order)


def _look_up(wanted: Sequence[Hashable], keys: Sequence[Hashable]) -> Array | None:
    places = places_of(wanted, keys)
    return None if _has_repeats(keys) or _has_repeats(wanted) or (places < 0).any() else places


def _has_repeats(keys: Sequence[Hashable]) -> bool:
    return len(set(keys)) < len(keys)


def _no_match(wanted: Sequence[Hashable], keys: Sequence[Hashable]) -> ValueError:
    present = set(keys)
    for key in wanted:
        if key not in present:
            return ValueError(f"The graph has no node {key!r}. Pass the graph that was fitted.")
    return ValueError("The match is ambiguous, as two nodes have the same name. Rename one.")


def how_matched(by_place: bool) -> str:
    return "by number, as they have no names" if by_place else "by name"
