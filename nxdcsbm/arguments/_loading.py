"""From anything that a user passes as `G` to a validated graph."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..adapters._input_graph import InputGraph
from ..adapters._layers import each_layer
from ..adapters._matching import Identity, match_nodes
from ..adapters._weights import MissingAttributeError
from ..likelihood._batch import Array
from ._dispatch import convert, holds_attributes, members
from ._unobserved_keywords import with_keywords


def load_like(
    G: Any,
    identity: Identity,
    weight: Hashable | None,
    directed: bool | None,
    modes: Array | None,
    layers: Any = None,
    layer: Hashable | None = None,
) -> InputGraph:
    """Convert `G` as the graph of a model was, with its nodes in the model's order.

    For the model of one `layer`, `G` may be that layer or the whole network.
    """
    given = members(G) or {}
    G = given.get(layer, G)
    shape = getattr(next(iter((members(G) or {0: G}).values())), "shape", None)
    two_mode = modes is not None and not holds_attributes(G) and shape != (len(modes),) * 2
    try:
        graph = load(G, weight, directed, two_mode or None, layers)
    except MissingAttributeError:
        if layer is None:
            raise
        graph = _without_what_it_lacks(G, weight, directed, two_mode or None)
    if layer is not None and graph.layers:
        # A signed layer, given on its own, has its parts under their plain names.
        names = (name for name in (layer, str(layer).rpartition(": ")[2]) if name in graph.layers)
        if (name := next(names, None)) is None:
            raise ValueError(f"The graph has no layer {layer!r}. Pass the graph that was fitted.")
        graph = graph.layers[name].alone()
    if len(graph.nodes) != len(identity.nodes):
        raise ValueError(
            f"The graph has {len(graph.nodes):,} nodes and the model {len(identity.nodes):,}. "
            "Pass the graph that was fitted."
        )
    if tuple(graph.nodes) != identity.nodes or graph.names is not None:
        is_plain = not holds_attributes(G) and graph.names is None
        places = (
            np.arange(len(graph.nodes))
            if is_plain
            else match_nodes(identity, graph.nodes, graph.names, lambda: graph)
        )
        graph = graph if (np.diff(places) > 0).all() else graph.reordered(places)
    return each_layer(graph, partial(replace, nodes=identity.nodes, modes=modes, places=None))


def _without_what_it_lacks(
    G: Any, weight: Hashable | None, directed: bool | None, two_mode: Any
) -> InputGraph:
    try:
        return load(G, weight, directed, two_mode)
    except MissingAttributeError:
        return load(G, None, directed, two_mode)


def load(
    G: Any,
    weight: Hashable | None,
    directed: bool | None,
    two_mode: Any,
    layers: Any = None,
    non_respondents: Any = None,
    unobserved: Any = None,
) -> InputGraph:
    """Convert `G`, which is not changed."""
    if directed is not None and not isinstance(directed, (bool, np.bool_)):
        raise TypeError(f"directed must be True, False or None, not {directed!r}.")
    if isinstance(weight, bool) or not isinstance(weight, Hashable):
        raise TypeError("weight must be the name of an edge attribute, or None.")
    directed = None if directed is None else bool(directed)
    two_mode = bool(two_mode) if isinstance(two_mode, np.bool_) else two_mode
    graph = convert(G, weight, directed, two_mode, None if layers is False else layers)
    return with_keywords(graph, G, non_respondents, unobserved, may_guess=directed is None)
