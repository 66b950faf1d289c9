"""Infomap's networks: *Links, *Multilayer, or *Intra and *Inter, after optional *Vertices.

Unlike Pajek's, its nodes may have any numbers, and it does not state a direction.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from .._cells import as_number, is_number, whole_cell
from .._contents import FileContents, name_by
from .._errors import Hints, ReadError, check_declared_nodes
from .._matrices import Link, contents_of_links
from .._stated_layers import between_layers_note, state_layers
from ..tables._rows import Row, lines_of, without_comment, words

_EXPLICIT = ("layer", "node", "layer", "node")
_COLUMNS = {
    **dict.fromkeys(("*links", "*edges", "*arcs"), ("node", "node")),
    "*multilayer": _EXPLICIT,
    "*multiplex": _EXPLICIT,  # its older name
    "*intra": ("layer", "node", "node"),
    "*inter": ("layer", "node", "layer"),
}


def parse(text: str, hints: Hints) -> FileContents:
    nodes: dict[int, dict[str, Any]] = {}
    links: list[Link] = []  # with the numbers of the nodes, and not yet their places
    layers, one_way, between, declared = [], [], 0, 0
    for section, row in _rows(text):
        if row.cells[0] == "*vertices":
            declared = whole_cell(row.cells[1], row.line) if len(row.cells) > 1 else 0
            check_declared_nodes(declared, hints, row.line)
        elif section == "*vertices":
            if (node := whole_cell(row.cells[0], row.line)) in nodes:
                raise ReadError(f"vertex {node} is listed twice. Is *Intra missing?", row.line)
            nodes[node] = dict(zip(["label"], row.cells[1:2], strict=False))
        else:
            own, ends, weight = _link(section, row)
            if section == "*inter" or own[0] != own[-1]:
                between += 1
            else:
                links.append((ends[0], ends[1], weight, row.line))
                layers.append(own[0])
                one_way.append(section == "*arcs")
    if not links:
        raise ReadError("the file has no link within a layer.")
    named = dict.fromkeys(node for link in links for node in link[:2])
    if not nodes and all(1 <= node <= declared for node in named):
        nodes = {node: {} for node in range(1, declared + 1)}
    notes = between_layers_note(between)
    if nodes and (strays := len(named.keys() - nodes.keys())):
        notes.append(f"Nodes that have links, but are not among the *Vertices: {strays:,}.")
    nodes |= {node: {} for node in named if node not in nodes}
    place = {node: index for index, node in enumerate(nodes)}
    contents = contents_of_links([*nodes], [(place[u], place[v], x, at) for u, v, x, at in links])
    contents.node_data, contents.notes = [*nodes.values()], notes
    if set(layers) != {None}:
        state_layers(contents, layers)
    if any(one_way):
        contents.state_directions(one_way)
    name_by("label", contents)
    return contents


def _rows(text: str) -> Iterator[tuple[str, Row]]:
    """Each row with its section. Of the headings, only that of *Vertices is a row too."""
    section = ""
    for number, line in enumerate(map(without_comment, lines_of(text)), 1):
        if not line or line[0] in "#%":
            continue
        if line.startswith("*"):
            section, *rest = f"*{line[1:].lstrip()}".lower().split()
            if section == "*vertices":
                yield section, Row(number, [section, *rest])
            elif section not in (*_COLUMNS, "*network"):
                raise ReadError(f"{line[:40]} is not a section that is read. Remove it.", number)
        elif section in ("", "*network"):
            raise ReadError("*Vertices, *Links, *Multilayer or *Intra must come first.", number)
        else:
            yield section, Row(number, words(line, number))


def _link(section: str, row: Row) -> tuple[Sequence[int | None], list[int], float]:
    """A row's layers, its nodes and its weight."""
    roles = _COLUMNS[section]
    rest = row.cells[len(roles) :]
    if len(row.cells) < len(roles) or len(rest) > 1 or not all(map(is_number, rest)):
        cause = f"a row of {section.title()} is '{' '.join(roles)}', and then at most a weight."
        raise ReadError(cause, row.line)
    numbers = [(role, whole_cell(x, row.line)) for role, x in zip(roles, row.cells, strict=False)]
    layers, ends = ([x for role, x in numbers if role == kind] for kind in ("layer", "node"))
    return layers or [None], ends, as_number(rest[0]) if rest else 1.0
