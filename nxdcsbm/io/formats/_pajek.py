"""Pajek networks: one- and two-mode, as pairs, lists or matrices."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from ...adapters._layers import USUAL_LAYER
from .._cells import as_number, is_number, whole_cell
from .._contents import FileContents, name_by
from .._errors import Hints, ReadError, check_declared_nodes, choose_part
from .._matrices import Link, contents_of_links, contents_of_matrix, contents_of_rectangle
from .._stated_layers import state_layers
from ..tables._rows import Row, lines_of, without_comment, words

_LINK_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix", "*bipartite")
_OTHER_DATA = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_RELATION = re.compile(r":\s*([0-9]{1,15})\b\s*(.*)")
_Links = list[Link]
_Sections = list[tuple[Row, list[Row]]]  # each heading, with its rows


class _Partition(NamedTuple):
    name: str
    groups: list[str]
    after: str  # the network that it follows


def parse(text: str, hints: Hints) -> FileContents:
    networks, partitions = _sections(text)
    # In a file with one network, `sheet` may name a relation.
    wanted = hints.sheet if len(networks) == 1 and hints.sheet not in networks else None
    name = choose_part([*networks], [], None if wanted else hints.sheet, "the file")
    (heading, vertices), *sections = networks[name]
    sizes = [whole_cell(cell, heading.line) for cell in heading.cells[1:3]]
    if not sizes or sizes[-1] > sizes[0]:
        raise ReadError("*Vertices must be followed by the number of nodes.", heading.line)
    n, first_mode = sizes[0], sizes[1] if len(sizes) > 1 else 0
    check_declared_nodes(n, hints, heading.line)
    for line, cells in (row for row, _ in sections if row.cells[0].lower() == "*bipartite"):
        first_mode = _vertex("".join(cells[1:2]), n, line)  # Infomap names the second mode's first

    links: _Links = []
    one_way: list[bool] = []
    relations: list[int | None] = []
    names: dict[int, str] = {}
    for heading, rows in sections:
        kind, relation = heading.cells[0].lower(), None
        if stated := _RELATION.match(" ".join(heading.cells[1:])):
            relation = int(stated[1])
            names[relation] = _relation_name(stated[2]) or names.get(relation, "")
        if kind == "*matrix":
            found, directed = _matrix(rows, n, first_mode, heading.line, hints)
            relations += [relation] * len(found)
        else:
            found, directed = [], kind.startswith("*arcs")
            for own, row in map(_without_relation, rows):
                found += (more := _links(row, n, kind.endswith("list")))
                relations += [relation if own is None else own] * len(more)
        links += found
        one_way += [directed] * len(found)

    contents = contents_of_links(range(1, n + 1), links)
    if len(networks) > 1:
        contents.notes.append(f"The network {name!r} was read.")
    if any(relation is not None for relation in relations):
        state_layers(contents, relations, names)
    contents.is_matrix = {h.cells[0].lower() for h, _ in sections} == {"*matrix"}
    if wanted:
        layers = np.array([*map(str, contents.edge_data.get(USUAL_LAYER, ()))])
        choose_part([*map(str, contents.declared_layers)] or [name], [], wanted, "the file")
        contents = contents.only(kept := np.flatnonzero(layers == wanted))
        contents.declared_layers, one_way = [wanted], [one_way[row] for row in kept.tolist()]
    contents.state_directions(one_way)
    if not contents.directed and any(h.cells[0].lower() == "*matrix" for h, _ in sections):
        contents.two_way = np.full(len(one_way), not first_mode)
    contents.node_data = _vertices(vertices, n)
    for key, groups, _ in _partitions(partitions, networks, name):
        for data, group in zip(contents.node_data, groups, strict=True):
            data.setdefault(key, int(group) if group.isdecimal() and len(group) < 19 else group)
    if (
        0 < first_mode < n
        and ((contents.sources < first_mode) == (contents.targets < first_mode)).any()
    ):
        contents.notes.append("The file states two modes, but an edge lies inside one.")
    elif 0 < first_mode < n:
        contents.modes = (np.arange(n) >= first_mode) * 1
    name_by("label", contents)
    return contents


def _partitions(
    found: list[_Partition], networks: dict[str, _Sections], own: str
) -> Iterator[_Partition]:
    """Those of one network. Each follows its own, or all follow all networks in the same order."""
    size = networks[own][0][0].cells[1]
    alike = [name for name, sections in networks.items() if sections[0][0].cells[1:2] == [size]]
    are_between = any(each.after != [*networks][-1] for each in found)
    for name in dict.fromkeys(each.name for each in found):
        fitting = [x for x in found if x.name == name and len(x.groups) == int(size)]
        if are_between:
            fitting = [each for each in fitting if each.after == own]
        yield from fitting[alike.index(own) if len(fitting) == len(alike) else 0 :][:1]


def _sections(text: str) -> tuple[dict[str, _Sections], list[_Partition]]:
    """Return each network's *Vertices and sections of links; and the partitions."""
    networks: dict[str, _Sections] = {}
    partitions: list[_Partition] = []
    groups: list[str] = []
    sections: _Sections = []
    in_network, name = True, ""
    for number, line in enumerate(lines_of(text), 1):
        line = without_comment(line)
        if not line or line[0] in "%#":
            continue
        if not line.startswith("*"):
            if in_network and not sections:
                raise ReadError("*Vertices must come first in a Pajek file.", number)
            if in_network:
                sections[-1][1].append(Row(number, words(line, number)))
            else:
                groups.append(line)
            continue
        cells = re.sub(r"^\*(\w+):", r"*\1 :", f"*{line[1:].lstrip()}").split()
        kind = cells[0].lower()
        if kind == "*network":
            in_network, name = True, " ".join(cells[1:]).strip('"')
        elif kind in _OTHER_DATA:
            in_network, groups = False, []
            if kind == "*partition":
                key = " ".join(cells[1:]).strip('"') or "partition"
                partitions.append(_Partition(key, groups, next(reversed(networks), "")))
        elif not in_network:
            continue
        elif kind == "*vertices":
            while not name or name in networks:
                name = f"{name} {len(networks) + 1}".strip()
            sections = networks[name] = [(Row(number, cells), [])]
            name = ""
        elif kind in _LINK_SECTIONS and sections:
            sections.append((Row(number, cells), []))
        else:
            raise ReadError(f"{cells[0]} is not a Pajek section, or precedes *Vertices.", number)
    if not sections:
        raise ReadError("there is no *Vertices line, so this is not a Pajek file.")
    return networks, partitions


def _vertex(cell: str, n: int, line: int) -> int:
    number = whole_cell(cell, line)
    if not 1 <= number <= n:
        raise ReadError(f"there is no vertex {number}: *Vertices declares 1 to {n}.", line)
    return number - 1


def _vertices(rows: list[Row], n: int) -> list[dict[str, Any]]:
    data: list[dict[str, Any]] = [{} for _ in range(n)]
    for line, cells in rows:
        record = data[_vertex(cells[0], n, line)]
        if record:
            raise ReadError(f"vertex {cells[0]} is listed twice. Is *Edges missing?", line)
        record.update(zip(["label"], cells[1:2], strict=False))
        for axis, cell in zip("xyz", cells[2:], strict=False):
            if not is_number(cell):
                break
            record[axis] = as_number(cell)
    return data


def _relation_name(text: str) -> str:
    return text.split('"')[1] if text.startswith('"') else text


def _without_relation(row: Row) -> tuple[int | None, Row]:
    """A row may open with the number of its own relation, as in "2: 1 3"."""
    relation, colon, rest = row.cells[0].partition(":")
    if not colon:
        return None, row
    return whole_cell(relation, row.line), Row(row.line, [rest] * bool(rest) + row.cells[1:])


def _links(row: Row, n: int, is_list: bool) -> _Links:
    line, cells = row
    if len(cells) < 2 - is_list:
        raise ReadError("an edge needs two vertices.", line)
    source = _vertex(cells[0], n, line)
    if is_list:
        return [(source, _vertex(cell, n, line), 1.0, line) for cell in cells[1:]]
    weight = as_number(cells[2]) if len(cells) > 2 and is_number(cells[2]) else 1.0
    return [(source, _vertex(cells[1], n, line), weight, line)]


def _matrix(
    rows: list[Row], n: int, first_mode: int, line: int, hints: Hints
) -> tuple[_Links, bool]:
    shape = (first_mode, n - first_mode) if first_mode else (n, n)
    for row in rows:
        if not all(map(is_number, row.cells)):
            raise ReadError("the matrix holds something other than numbers.", row.line)
    values = np.array([as_number(cell) for row in rows for cell in row.cells])
    if len(values) != shape[0] * shape[1]:
        raise ReadError(f"the matrix has {len(values)} entries, not {shape[0]} × {shape[1]}.", line)
    u, v = values.reshape(shape).nonzero()
    cells = u, v, values[values != 0]
    if first_mode:
        part = contents_of_rectangle(range(first_mode), range(first_mode, n), *cells, hints)
    else:  # Pajek defines a matrix as arcs, so a triangular one is not in doubt
        part = contents_of_matrix(range(n), *cells, replace(hints, directed=True))
    weights = part.edge_data["weight"] if part.ties is None else part.ties
    return [*zip(part.sources, part.targets, weights, repeat(line))], bool(part.directed)
