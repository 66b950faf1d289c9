"""Node-link JSON, as written by networkx and for d3, and Cytoscape's JSON."""

from __future__ import annotations

import json
import re
from collections.abc import Hashable
from typing import Any

from .._contents import FileContents, contents_of_records, name_by
from .._errors import MAX_DEPTH, Hints, ReadError, line_at, too_deep

_STRUCTURE = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?|[\[\]{}]')
_ENDS = (("source", "target"), ("from", "to"))


def parse(text: str, hints: Hints) -> FileContents:
    document = _load(text)
    if "elements" in document and "nodes" not in document:
        return _cytoscape(document)
    return _node_link(document)


def _cytoscape(document: dict[str, Any]) -> FileContents:
    """Cytoscape keeps each element's attributes under "data", and names nodes by "name"."""
    elements = document["elements"]
    is_split = isinstance(elements, dict)
    parts = [elements.get(kind, []) for kind in ("nodes", "edges")] if is_split else [elements]
    nodes: list[dict[str, Any]] = []
    links: list[dict[str, Any]] = []
    for place, part in enumerate(parts):
        for element in part if isinstance(part, list) else [None]:
            if not isinstance(element, dict) or not isinstance(element.get("data"), dict):
                raise ReadError('Cytoscape JSON needs "elements" that each have "data".')
            record = element["data"] | {k: element[k] for k in ["position"] if k in element}
            is_edge = place if is_split else "source" in record
            keys = _ENDS[0] if is_edge else ["id"]  # networkx mixes their types
            record |= {key: str(record[key]) for key in keys if key in record}
            (links if is_edge else nodes).append(record)
    contents = _node_link({"nodes": nodes, "links": links, "directed": document.get("directed")})
    name_by("name", contents)
    return contents


def _node_link(document: dict[str, Any]) -> FileContents:
    keys = [key for key in ("links", "edges") if isinstance(document.get(key), list)]
    records = document.get("nodes")
    if len(keys) != 1 or not isinstance(records, list):
        raise ReadError('node-link JSON needs a list "nodes" and one list "links" or "edges".')
    if (stated := document.get("directed")) not in (None, True, False):
        raise ReadError(f'"directed" must be true or false, not {stated!r}.')
    directed = None if stated is None else bool(stated)

    node_data = [dict(record) if isinstance(record, dict) else {"id": record} for record in records]
    links = document[keys[0]]
    ends = [_ends(link, position) for position, link in enumerate(links)]
    key = _naming_key(node_data, ends)
    nodes = [_hashable(data.pop(key)) for data in node_data] if key else list(range(len(records)))
    index = {node: position for position, node in enumerate(nodes)}
    if len(index) < len(nodes):
        raise ReadError(f"two nodes have the same {key}.")
    edges = []
    for position, (pair, link) in enumerate(zip(ends, links, strict=True)):
        for end in pair:
            if end not in index:
                raise ReadError(f"link {position + 1} names {end!r}, which is not among the nodes.")
        edges.append((index[pair[0]], index[pair[1]], link))
    contents = contents_of_records(nodes, node_data, edges, directed)
    if key is None:
        name_by("id" if any("id" in data for data in node_data) else "name", contents)
    return contents


def _load(text: str) -> dict[str, Any]:
    depth = 0
    for token in _STRUCTURE.finditer(text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > MAX_DEPTH:
            raise too_deep(line_at(text, token.start()))
    try:
        document = json.loads(text)
    except ValueError as error:
        cause, line = getattr(error, "msg", error), getattr(error, "lineno", None)
        raise ReadError(f"the JSON is broken: {cause}.", line) from None
    return document if isinstance(document, dict) else {}


def _ends(link: Any, position: int) -> tuple[Hashable, Hashable]:
    """Remove the two ends from a link, and return them."""
    for source, target in _ENDS:
        if isinstance(link, dict) and source in link and target in link:
            return _hashable(link.pop(source)), _hashable(link.pop(target))
    raise ReadError(f'link {position + 1} lacks a "source" or a "target".')


def _hashable(value: Any) -> Hashable:
    if value is None or isinstance(value, dict):
        raise ReadError(f"{str(value)[:40]} cannot name a node. Use a string or a number.")
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


def _naming_key(node_data: list[dict[str, Any]], ends: list[tuple[Any, Any]]) -> str | None:
    """The key by which links name nodes, or None if they use places in the list."""
    by_number = all(type(end) is int for pair in ends for end in pair)
    for key in ("id", "name"):
        if all(key in data for data in node_data):
            numeric = any(isinstance(data[key], (int, float)) for data in node_data)
            if not (by_number and ends) or (numeric and key == "id"):
                return key
            if key == "id" and all(str(data[key]).isdigit() for data in node_data):
                raise ReadError("the links use numbers and the ids are strings. Make them alike.")
    return None
