"""`non_respondents` and `unobserved`, in every form that users have them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from ..adapters._frames import is_frame, rows_of
from ..adapters._input_graph import InputGraph
from ..adapters._layers import leave_out, listed, parts_of
from ..adapters._node_index import not_pairs
from ..adapters._unknown import is_unknown, plain
from ..graphs._arrays import Array
from ..graphs._unobserved import Unobserved
from ._dispatch import attribute, identify, members
from ._options import Options

_ANSWERS = {"true": True, "yes": True, "t": True, "y": True, "x": True, "1": True}
_ANSWERS |= dict.fromkeys(("false", "no", "f", "n", "", "0"), False)
_NODES = "It takes a list of nodes, or the name of a node attribute that is true for them."


def with_keywords(graph: InputGraph, G: Any, options: Options, guessed: bool) -> InputGraph:
    """`graph` was read from `G`. If its direction was `guessed`, that is settled again."""
    n, given, non_respondents = len(graph.nodes), members(G) or {}, options.non_respondents
    if _is_name(non_respondents) and given:  # each graph's own attribute holds for its layer
        own = {x: _nodes_with(each, non_respondents) for x, each in given.items()}
        if all(nodes is None for nodes in own.values()):
            raise _no_attribute(non_respondents)
        non_respondents = {
            x: nodes for x, nodes in own.items() if nodes is not None and parts_of(graph, str(x))
        }
    for layer, nodes in _by_layer(graph, non_respondents, "non_respondents").items():
        silent = _mask(graph, G, nodes)
        graph = leave_out(graph, {layer: Unobserved.of(n, rows=silent)}, guessed, either_way=True)
    for layer, own_pairs in _by_layer(graph, options.unobserved, "unobserved").items():
        unobserved = Unobserved.of(n, _ends(graph, own_pairs))
        graph = leave_out(graph, {layer: unobserved}, guessed, either_way=True)
    return graph


def _is_name(given: Any) -> bool:
    return given is not None and (isinstance(given, str) or not isinstance(given, Iterable))


def _no_attribute(name: Any) -> ValueError:
    return ValueError(f"non_respondents: no node has an attribute {name!r}. {_NODES}")


def _by_layer(graph: InputGraph, given: Any, argument: str) -> dict[str | None, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or sparse.issparse(given):
        return {None: given}
    if any(isinstance(value, (Real, np.bool_)) for value in given.values()):  # it is by node
        return {None: given}
    for name in given:
        if not parts_of(graph, str(name)):
            raise ValueError(
                f"{argument} names the layer {name!r}, but the network's layers are "
                f"{listed([*(graph.layers or ())]) or 'none'}."
            )
    return {str(name): each for name, each in given.items() if each is not None}


def _nodes_with(G: Any, name: Hashable) -> list[Hashable] | None:
    if (values := attribute(G, name)) is None:
        return None
    nodes, names = identify(G)
    return [node for node, x in zip(names or nodes, values, strict=True) if _is_true(x)]


def _is_true(value: Any) -> bool:
    if is_unknown(value := plain(value)):
        return False
    text = str(int(value) if value in (0, 1) else value).strip().lower()
    if text not in _ANSWERS:
        raise ValueError(
            f"non_respondents must be true or false for each node, or 1 or 0, and not {value!r}. "
            "Recode it so that true marks those who did not answer."
        )
    return _ANSWERS[text]


def _mask(graph: InputGraph, G: Any, given: Any) -> Array:
    n = len(graph.nodes)
    if _is_name(given):
        if (values := attribute(G, given)) is None:
            raise _no_attribute(given)
    elif isinstance(given, Mapping) or (hasattr(given, "items") and _are_flags(list(given), n)):
        return _mask(graph, G, [node for node, value in given.items() if _is_true(value)])
    elif not _are_flags(values := list(given), n):
        return np.bincount(graph.index.places(values, "non_respondents", (0,)), minlength=n) > 0
    elif len(values) != n:
        raise ValueError(f"non_respondents has {len(values):,} flags for {n:,} nodes. {_NODES}")
    flags = np.array(list(map(_is_true, values)))
    return flags if graph.places is None else flags[graph.places]


def _are_flags(values: list[Any], n: int) -> bool:
    """Truth values, or a 0 or 1 for every node."""
    if values and all(isinstance(value, (bool, np.bool_)) for value in values):
        return True
    return len(values) == n and all(isinstance(x, Real) and x in (0, 1) for x in values)


def _ends(graph: InputGraph, given: Any) -> Array:
    n, shape = len(graph.nodes), getattr(given, "shape", None)
    if shape == (n, n) and graph.places is None and not is_frame(given):
        return np.array(given.nonzero())
    if graph.modes is not None and graph.places is None and getattr(given, "dtype", "") == "bool":
        sizes = np.bincount(graph.modes)
        if shape == tuple(sizes):
            return np.array(given.nonzero()) + np.array([[0], [sizes[0]]])
    if is_frame(given):
        given = rows_of(given)
    rows = list(given) if isinstance(given, Iterable) else [given]
    if getattr(given, "dtype", "") == "bool" or any(isinstance(row, str) for row in rows):
        raise not_pairs("unobserved")
    return graph.index.pairs(given if isinstance(given, np.ndarray) else rows, "unobserved")
