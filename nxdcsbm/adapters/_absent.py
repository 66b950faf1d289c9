"""The layers that lack a node, as a node attribute: a list of their names in JSON."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ._input_graph import InputGraph
from ._layers import parts_of

ABSENT = "nxdcsbm_absent"


def without_absent(graph: InputGraph, texts: Sequence[Any] | None) -> InputGraph:
    """Take each node out of the layers that its text names, unless it has an edge there."""
    if not (texts and graph.layers):
        return graph
    absent: dict[str, list[int]] = {}
    try:
        for node, text in enumerate(texts):
            for name in json.loads(text) if text and isinstance(text, str) else ():
                absent.setdefault(name, []).append(node)
    except (ValueError, TypeError, RecursionError):
        raise ValueError(f"The node attribute {ABSENT!r} is damaged. Delete it.") from None
    layers = dict(graph.layers)
    for name, nodes in absent.items():
        for part in parts_of(graph, name):
            matrix, present = layers[part].adjacency, np.ones(len(texts), dtype=bool)
            present[nodes] = False
            present[np.r_[matrix.nonzero()]] = True
            layers[part] = replace(layers[part], present=None if present.all() else present)
    return replace(graph, layers=layers)
