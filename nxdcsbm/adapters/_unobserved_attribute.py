"""Unobserved pairs as a node attribute, which survives copies, subgraphs, new names and files.

Each node that is concerned has a text in JSON: an id, and its own part of each layer's pairs.
"""

from __future__ import annotations

import json
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ..graphs._unobserved import Unobserved
from ._unobserved import ATTRIBUTE, ByLayer

_MASKS = ("rows", "columns", "among")


def as_texts(by_layer: ByLayer, nodes: Sequence[Hashable]) -> dict[int, str]:
    """The attribute of each node that needs one, by its place."""
    ids = list(map(str, nodes))
    ids = ids if len(set(ids)) == len(ids) else list(map(repr, nodes))
    parts: dict[int, list[dict[str, Any]]] = {}
    for layer, unobserved in by_layer.items():
        pairs, masks = unobserved.pairs, np.array([getattr(unobserved, x) for x in _MASKS])
        for node in np.flatnonzero(masks.any(axis=0) | (np.diff(pairs.indptr) > 0)).tolist():
            others = pairs.indices[pairs.indptr[node] : pairs.indptr[node + 1]].tolist()
            whole = [name for name, is_set in zip(_MASKS, masks[:, node], strict=True) if is_set]
            part = {"layer": layer, "whole": whole, "to": [ids[other] for other in others]}
            parts.setdefault(node, []).append(part)
        for node in np.unique(pairs.indices).tolist():
            parts.setdefault(node, [])
    return {node: json.dumps({"id": ids[node], "parts": each}) for node, each in parts.items()}


def from_texts(values: Sequence[Any] | None) -> ByLayer:
    """Read each node's attribute. Pairs with a node that has left the graph are passed over."""
    texts = {i: x for i, x in enumerate(values or ()) if isinstance(x, str) and x.startswith("{")}
    n, cure = len(values or ()), "Read the file again, or delete it and pass unobserved=."
    found: dict[str | None, tuple[list[int], list[int], Any]] = {}
    try:
        records = {node: json.loads(text) for node, text in texts.items()}
        places = {record["id"]: node for node, record in records.items()}
        for node, record in records.items():
            for part in record["parts"]:
                if (layer := part["layer"] and str(part["layer"])) not in found:
                    found[layer] = [], [], np.zeros((len(_MASKS), n), dtype=bool)
                sources, targets, masks = found[layer]
                targets += [places[other] for other in part["to"] if other in places]
                sources += [node] * (len(targets) - len(sources))
                masks[list(map(_MASKS.index, part["whole"])), node] = True
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ValueError(f"The node attribute {ATTRIBUTE!r} is damaged. {cure}") from None
    if len(places) < len(records):
        raise ValueError(f"Two nodes have the same id in their attribute {ATTRIBUTE!r}. {cure}")
    return {layer: Unobserved.of(n, (u, v), *masks) for layer, (u, v, masks) in found.items()}
