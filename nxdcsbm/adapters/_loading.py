"""From anything that a user passes as `G` to a validated graph."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from ..likelihood._batch import Array
from ._dispatch import convert, holds_attributes
from ._input_graph import InputGraph
from ._matching import Identity, match_nodes


def load_like(
    G: Any, identity: Identity, weight: Hashable | None, directed: bool, modes: Array | None
) -> InputGraph:
    """Convert `G` as the graph of a model was, with its nodes in the model's order."""
    two_mode = (
        modes is not None
        and not holds_attributes(G)
        and getattr(G, "shape", None) != (len(modes),) * 2
    )
    graph = load(G, weight, directed, two_mode or None)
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
    return replace(graph, nodes=identity.nodes, modes=modes, places=None)


def load(
    G: Any, weight: Hashable | None, directed: bool | None, two_mode: Any, layers: Any = None
) -> InputGraph:
    """Convert `G`, which is not changed."""
    if directed is not None and not isinstance(directed, (bool, np.bool_)):
        raise TypeError(f"directed must be True, False or None, not {directed!r}.")
    if isinstance(weight, bool) or not isinstance(weight, Hashable):
        raise TypeError("weight must be the name of an edge attribute, or None.")
    directed = None if directed is None else bool(directed)
    two_mode = bool(two_mode) if isinstance(two_mode, np.bool_) else two_mode
    return convert(G, weight, directed, two_mode, None if layers is False else layers)
