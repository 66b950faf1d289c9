"""Saving an annotated graph, whole or not at all."""

from __future__ import annotations

import csv
import json
import re
import secrets
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import networkx as nx

from ..adapters._unknown import spells_unknown
from ..adapters._unobserved import ATTRIBUTE
from ._cells import protected
from .formats._write_gml import is_gml, write_gml

# Attribute names to which a format, or networkx's writer of it, gives a meaning of its own.
_RESERVED = {
    ".csv": ({"id"}, set()),
    ".graphml": (set(), {"id"}),
    ".gml": ({"id", "label"}, {"source", "target", "key"}),
    ".gexf": (
        {"id", "pid", "parents", "slices", "spells", "start", "end", "viz"},
        {"id", "type", "key", "slices", "spells", "start", "end", "viz"},
    ),
}
_RESERVED_IN_GRAPH = {"directed", "multigraph", "node", "edge", "id", "mode"}
_RESERVED_IN_GRAPH |= {"node_default", "edge_default"}
GRAPH_SUFFIXES = tuple(_RESERVED)
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch path that takes the place of `path` if all goes well."""
    suffix, path = path.suffix, path.resolve()  # a link is followed, not replaced
    scratch = path.with_name(f".{secrets.token_hex(8)}{suffix}")
    try:
        scratch.touch(path.stat().st_mode & 0o777 | 0o200 if path.exists() else 0o666)
        yield scratch
        if path.exists():
            shutil.copymode(path, scratch)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_graph(graph: Any, path: Path, node_ids: Sequence[Any] | None = None) -> None:
    """Write a table of nodes, or the graph, by the suffix of `path`.

    What the format has a place for stays there; other nested attributes are flattened.
    `node_ids` are the input's own, which GML keeps beside the names.
    """
    suffix = path.suffix.lower()
    plain = _plain_copy(graph, suffix)
    if suffix == ".csv":
        names = list(dict.fromkeys(name for data in plain.nodes.values() for name in data))
        names = [name for name in names if name != ATTRIBUTE]  # which is about pairs
        rows = ([u, *(data.get(name, "") for name in names)] for u, data in plain.nodes.items())
        return write_rows([["id", *names], *rows], path)
    writers: dict[str, Callable[[Any, Path], None]] = {
        ".graphml": nx.write_graphml_xml,
        ".gml": partial(write_gml, ids=node_ids or list(graph)),
        ".gexf": nx.write_gexf,
    }
    with replacing(path) as scratch:
        writers[suffix](plain, scratch)


def _plain_copy(graph: Any, suffix: str) -> Any:
    names = {node: _text(str(node), suffix) for node in graph}
    if len(set(names.values())) < len(names):
        raise ValueError("Two nodes have names that are the same as text. Rename one.")
    node_data = _plain_records(list(graph.nodes.values()), _RESERVED[suffix][0], suffix)
    # networkx writes the key of a multigraph's edge as its GraphML id.
    keyed = nx.MultiDiGraph if graph.is_directed() else nx.MultiGraph
    plain = keyed() if suffix == ".graphml" else type(graph)()
    plain.graph.update(_plain_records([graph.graph], _RESERVED_IN_GRAPH, suffix)[0])
    if "name" in plain.graph and suffix == ".gexf":
        plain.graph["name"] = str(plain.graph["name"])
    plain.add_nodes_from(zip(names.values(), node_data, strict=True))
    if suffix == ".csv":
        return plain
    edges = [(names[u], names[v], dict(data)) for u, v, data in graph.edges(data=True)]
    ids = [] if suffix == ".gml" else _edge_ids([data for *_, data in edges])
    edge_data = _plain_records([data for *_, data in edges], _RESERVED[suffix][1], suffix)
    for place, ((u, v, _), data) in enumerate(zip(edges, edge_data, strict=True)):
        data.update({"id": _text(ids[place], suffix)} if suffix == ".gexf" else {})
        key = [_text(ids[place], suffix)] if suffix == ".graphml" else []
        plain.add_edges_from([(u, v, *key, data)])
    return plain


def _edge_ids(records: list[dict[str, Any]]) -> list[str]:
    """Take each edge's own id from its record, or make a new one if it has none to itself."""
    taken = {str(record.get("id")) for record in records}
    fresh = (name for number in count() if (name := f"e{number}") not in taken)
    ids: dict[str, None] = {}
    for record in records:
        is_own = isinstance(record.get("id"), str) and record["id"] not in ids
        ids[record.pop("id") if is_own else next(fresh)] = None
    return list(ids)


def _is_native(name: str, value: Any, suffix: str) -> bool:
    """Whether the format has a place of its own for an attribute in this form."""
    if suffix == ".gml":
        return isinstance(value, (dict, list)) and is_gml(name, value)
    if suffix != ".gexf":
        return False
    if name == "viz" and isinstance(value, dict):
        needs = {"color": set("rgb"), "position": set("xy")}
        fit = [isinstance(x, dict) and needs[p] <= x.keys() for p, x in value.items() if p in needs]
        return bool(fit) and all(fit) and value.keys() <= {*needs, "size", "thickness", "shape"}
    if name == "spells":
        return isinstance(value, list) and all(isinstance(spell, tuple) for spell in value)
    if isinstance(value, list) and value:  # values over time
        return all(isinstance(entry, tuple) and len(entry) == 3 for entry in value)
    return name in ("start", "end") and isinstance(value, float)


def _plain_records(
    records: list[dict[str, Any]], reserved: set[str], suffix: str
) -> list[dict[str, Any]]:
    """Give each attribute a legal name and one plain type."""
    native = [{n: x for n, x in record.items() if _is_native(n, x, suffix)} for record in records]
    flat = [
        dict(_flatten({n: x for n, x in record.items() if n not in own}))
        for record, own in zip(records, native, strict=True)
    ]
    kinds: dict[str, set[type]] = {}
    for record in flat:
        for name, value in record.items():
            kinds.setdefault(name, set()).add(type(value))
    casts = {
        name: next(iter(found)) if len(found) == 1 else float if found == {int, float} else str
        for name, found in kinds.items()
    }
    if suffix == ".gexf" and casts.get("weight") is str:
        reserved = reserved | {"weight"}
    legal: dict[str, str] = {}
    for name in kinds:
        new = re.sub(r"[^A-Za-z0-9_]", "_", name) if suffix == ".gml" else _text(name, suffix)
        taken = reserved | set(legal.values())
        while new in taken or (suffix == ".gml" and not new[:1].isalpha()):
            new = f"input_{new}"
        legal[name] = new

    def cast(name: str, value: Any) -> Any:
        return _text(str(value), suffix) if casts[name] is str else casts[name](value)

    return [
        {legal[name]: cast(name, value) for name, value in record.items()} | own
        for record, own in zip(flat, native, strict=True)
    ]


def _flatten(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}_")
        elif isinstance(value, (bool, int, float, str)):
            yield f"{prefix}{name}", value
        elif value is not None:
            yield f"{prefix}{name}", json.dumps(value, default=str)


def _text(text: str, suffix: str) -> str:
    if suffix in (".graphml", ".gexf") and _NOT_IN_XML.search(text):
        raise ValueError(f"XML cannot hold the text {text!r}. Write GML or CSV instead.")
    return text


def write_rows(rows: Sequence[Sequence[Any]], path: Path) -> None:
    # Excel reads UTF-8 only after a byte-order mark, which other readers may not expect.
    encoding = "utf-8" if all(str(cell).isascii() for row in rows for cell in row) else "utf-8-sig"
    with replacing(path) as scratch, scratch.open("w", encoding=encoding, newline="") as stream:
        plain, quoted = csv.writer(stream), csv.writer(stream, quoting=csv.QUOTE_ALL)
        for row in rows:
            cells = [protected(cell) if isinstance(cell, str) else cell for cell in row]
            # Without quotes, these would be read back as a comment or as unknown.
            is_comment = str(cells[0]).lstrip().startswith(("#", "%"))
            (quoted if is_comment or any(map(spells_unknown, cells)) else plain).writerow(cells)
