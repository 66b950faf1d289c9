"""GML that networkx, igraph and graph-tool all read, with the input's own ids."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import networkx as nx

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
    text = "\n".join([*nx.generate_gml(graph), ""])
    if all(type(own) is int and abs(own) < _LARGEST for own in ids):  # networkx numbers them anew
        text = re.sub(
            r"(?m)^(    (?:id|source|target)) (\d+)", lambda x: f"{x[1]} {ids[int(x[2])]}", text
        )
    # igraph knows characters only by their names, and refuses 1.E-05.
    text = text.replace("&#38;", "&amp;").replace("&#34;", "&quot;")
    path.write_text(re.sub(r"(?m)\.(E[+-]\d+)$", r".0\1", text), "ascii")
