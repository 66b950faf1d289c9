"""Infomap's multilayer networks: *Multilayer, or *Intra and *Inter, after optional *Vertices.

Unlike Pajek's, its nodes may have any numbers, and it does not state a direction.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._cells import as_number, is_number, whole_cell
from .._contents import FileContents, name_by
from .._errors import Hints, ReadError, check_declared_nodes
from .._matrices import weight_column
from .._stated_layers import between_layers_note, state_layers
from ..tables._rows import Row, lines_of, words

_EXPLICIT = ("layer", "node", "layer", "node")
_COLUMNS = {
    "*multilayer": _EXPLICIT,
    "*multiplex": _EXPLICIT,  # its older name
    "*intra": ("layer", "node", "node"),
    "*inter": ("layer", "node", "layer"),
}


def parse(text: str, hints: Hints) -> FileContents:
    nodes: dict[int, dict[str, Any]] = {}
    links: list[tuple[int, int, int, int]] = []  # layer, source, target, line
    weights, between, declared = [], 0, 0
    for section, row in _rows(text):
        if row.cells[0] == "*vertices":
            declared = whole_cell(row.cells[1], row.line) if len(row.cells) > 1 else 0
            check_declared_nodes(declared, hints, row.line)
        elif section == "*vertices":
            if (node := whole_cell(row.cells[0], row.line)) in nodes:
                raise ReadError(f"vertex {node} is listed twice. Is *Intra missing?", row.line)
            nodes[node] = dict(zip(["label"], row.cells[1:2], strict=False))
        else:
            layers, ends, weight = _link(section, row)
            if section == "*inter" or layers[0] != layers[-1]:
                between += 1
            else:
                links.append((layers[0], ends[0], ends[1], row.line))
                weights.append(weight)
    if not links:
        raise ReadError("the file has no link within a layer.")
    named = dict.fromkeys(node for link in links for node in link[1:3])
    if not nodes and all(1 <= node <= declared for node in named):
        nodes = {node: {} for node in range(1, declared + 1)}
    notes = between_layers_note(between)
    if nodes and (strays := len(named.keys() - nodes.keys())):
        notes.append(f"Nodes that have links, but are not among the *Vertices: {strays:,}.")
    nodes |= {node: {} for node in named if node not in nodes}
    place = {node: index for index, node in enumerate(nodes)}
    sources, targets, lines = np.array([(place[u], place[v], at) for _, u, v, at in links]).T
    contents = FileContents(list(nodes), sources, targets, None, lines=lines, notes=notes)
    contents.edge_data, contents.node_data = weight_column(np.array(weights)), [*nodes.values()]
    state_layers(contents, [link[0] for link in links])
    name_by("label", contents)
    return contents


def _rows(text: str) -> Iterator[tuple[str, Row]]:
    """Each row with its section. Of the headings, only that of *Vertices is a row too."""
    section = ""
    for number, line in enumerate(map(str.strip, lines_of(text)), 1):
        if not line or line[0] in "#%":
            continue
        if line.startswith("*"):
            section, *rest = f"*{line[1:].lstrip()}".lower().split()
            if section == "*vertices":
                yield section, Row(number, [section, *rest])
            elif section not in (*_COLUMNS, "*network"):
                cause = f"{line[:40]} is not a section of Infomap's multilayer files."
                raise ReadError(f"{cause} Put its links under *Intra, with a layer.", number)
        elif section in ("", "*network"):
            raise ReadError("*Vertices, *Multilayer or *Intra must come first.", number)
        else:
            yield section, Row(number, words(line, number))


def _link(section: str, row: Row) -> tuple[list[int], list[int], float]:
    """A row's layers, its nodes and its weight."""
    roles = _COLUMNS[section]
    rest = row.cells[len(roles) :]
    if len(row.cells) < len(roles) or len(rest) > 1 or not all(map(is_number, rest)):
        cause = f"a row of {section.title()} is '{' '.join(roles)}', and then at most a weight."
        raise ReadError(cause, row.line)
    found: dict[str, list[int]] = {"layer": [], "node": []}
    for role, cell in zip(roles, row.cells, strict=False):
        found[role].append(whole_cell(cell, row.line))
    return found["layer"], found["node"], as_number(rest[0]) if rest else 1.0
