"""From anything that a user passes as `G` to a validated graph. Every call comes through `load`."""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..adapters._input_graph import InputGraph
from ..adapters._layers import each_layer
from ..adapters._matching import Identity, match_nodes
from ..adapters._weights import MissingAttributeError
from ..graphs._arrays import Array
from ._dispatch import convert, holds_attributes, is_matrix, members, shows_direction_by_symmetry
from ._options import Options
from ._unobserved_keywords import with_keywords


def load(G: Any, options: Options) -> InputGraph:
    """Convert `G`, which is not changed."""
    graph = convert(G, options)
    is_guessed = options.directed is None and shows_direction_by_symmetry(G)
    return with_keywords(graph, G, options, is_guessed)


def load_like(G: Any, fitted: Options, layer: Hashable | None) -> InputGraph:
    """Load `G` as a model's graph was loaded, though it may come in another form.

    For the model of one `layer`, `G` may be that layer or the whole network.
    """
    G = _layer_or_whole(G, layer)
    options = replace(
        fitted,
        weight=None if is_matrix(_first(G)) else fitted.weight,
        two_mode=True if fitted.two_mode and not holds_attributes(G) else None,
        layers=None if members(G) else fitted.layers,
    )
    try:
        return load(G, options)
    except MissingAttributeError:
        bare = load(G, replace(options, weight=None, layers=None, period=None))
        # A graph without an edge has no attribute of one, and a layer may lack the others'.
        if bare.adjacency.nnz and layer is None:
            raise
        with suppress(MissingAttributeError):
            return load(G, replace(options, layers=None, period=None))
        return bare


def load_again(
    G: Any, fitted: Options, layer: Hashable | None, identity: Identity, modes: Array | None
) -> InputGraph:
    """As `load_like`, for the very graph that was fitted. Its nodes take the model's order."""
    G, n = _layer_or_whole(G, layer), len(identity.nodes)
    if getattr(_first(G), "shape", None) == (n, n):  # it is no table of rows by columns
        fitted = replace(fitted, two_mode=None)
    graph = load_like(G, fitted, layer)
    if layer is not None and graph.layers:
        # A signed layer, given on its own, has its parts under their plain names.
        names = (name for name in (layer, str(layer).rpartition(": ")[2]) if name in graph.layers)
        if (name := next(names, None)) is None:
            raise ValueError(f"The graph has no layer {layer!r}. Pass the graph that was fitted.")
        graph = graph.layers[name].alone()
    if len(graph.nodes) != n:
        raise ValueError(
            f"The graph has {len(graph.nodes):,} nodes and the model {n:,}. "
            "Pass the graph that was fitted."
        )
    if graph.names is not None or (holds_attributes(G) and tuple(graph.nodes) != identity.nodes):
        places = match_nodes(identity, graph.nodes, graph.names, lambda: graph)
        graph = graph if (np.diff(places) > 0).all() else graph.reordered(places)
    return each_layer(graph, partial(replace, nodes=identity.nodes, modes=modes, places=None))


def _layer_or_whole(G: Any, layer: Hashable | None) -> Any:
    return (members(G) or {}).get(layer, G)


def _first(G: Any) -> Any:
    return next(iter((members(G) or {0: G}).values()))
