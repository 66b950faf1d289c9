"""GML that networkx, igraph and graph-tool all read, with the input's own ids.

networkx's writer numbers the nodes anew, and writes 1e-05 in a form that igraph refuses.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

_KEY = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_RESERVED = ("id", "label", "source", "target")
_LARGEST = 2**31  # GML's integers have 32 bits


def is_gml(name: Any, value: Any) -> bool:
    """Whether GML can hold a nested attribute as it is, such as yEd's `graphics`."""
    if not isinstance(name, str) or not _KEY.fullmatch(name) or name in _RESERVED:
        return False
    if isinstance(value, list):  # a key that repeats, as the points of a line do
        return len(value) > 1 and all(isinstance(x, dict) and is_gml(name, x) for x in value)
    if isinstance(value, dict):
        return bool(value) and all(is_gml(key, item) for key, item in value.items())
    return isinstance(value, (int, float, str))


def write_gml(graph: Any, path: Path, ids: Sequence[Any]) -> None:
    """Write the graph with its nodes as labels. `ids` are used if they are whole numbers."""
    usable = all(type(own) is int and abs(own) < _LARGEST for own in ids)
    number = dict(zip(graph, ids if usable else range(len(graph)), strict=True))
    flags = {"directed": graph.is_directed(), "multigraph": graph.is_multigraph()}
    content = {
        **{name: 1 for name, is_set in flags.items() if is_set},
        **graph.graph,
        "node": [{"id": number[node], "label": node, **data} for node, data in graph.nodes.items()],
        "edge": [
            {"source": number[u], "target": number[v], **data}
            for u, v, data in graph.edges(data=True)
        ],
    }
    with path.open("w", encoding="ascii") as stream:
        stream.writelines(_lines("graph", content, ""))


def _lines(name: str, value: Any, indent: str) -> Iterator[str]:
    if isinstance(value, list):
        for item in value:
            yield from _lines(name, item, indent)
    elif isinstance(value, dict):
        yield f"{indent}{name} [\n"
        for key, item in value.items():
            yield from _lines(key, item, indent + "  ")
        yield f"{indent}]\n"
    else:
        yield f"{indent}{name} {_literal(value)}\n"


def _literal(value: Any) -> str:
    if isinstance(value, int) and abs(value) < _LARGEST:
        return str(int(value))
    if isinstance(value, float) and isfinite(value):
        return np.format_float_scientific(value, trim="0") if "e" in repr(value) else repr(value)
    named = {'"': "&quot;", "&": "&amp;"}
    text = re.sub(r'[^ -~]|["&]', lambda c: named.get(c[0], f"&#{ord(c[0])};"), str(value))
    return f'"{text}"'
