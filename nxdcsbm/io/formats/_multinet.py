"""multinet's .mpx files: actors, layers and edges, each with their attributes."""

from __future__ import annotations

import csv
import json
import re
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ...adapters._absent import ABSENT
from ...adapters._layers import USUAL_LAYER
from ...adapters._text import lookalikes
from .._cells import as_number, is_missing, is_number
from .._contents import FileContents, contents_of_records
from .._errors import Hints, ReadError
from .._stated_layers import between_layers_note, state_layers
from ..tables._rows import Row, lines_of, shared_mark

_HEADING = re.compile(
    r"#\s*(version|type|layers|actors|vertices|nodes|edges|(?:actor|node|vertex|edge) attributes)"
    r"(?:\s+(multiplex|multilayer|[0-9.]+))?[\s,;]*",
    re.IGNORECASE,
)
_SYNONYMS = {"nodes": "vertices", "node attributes": "vertex attributes"}
_NUMERIC = ("numeric", "double", "integer")
_KINDS = (*_NUMERIC, "string", "text", "time")


class _Attribute(NamedTuple):
    layer: str | None  # None if all layers have it
    name: str
    is_numeric: bool


def parse(text: str, hints: Hints) -> FileContents:
    sections = _sections(text)
    is_multilayer = any(row.cells[0].lower() == "multilayer" for row in sections["type"])
    directions = _directions(sections["layers"], is_multilayer)
    actors, presence = _actors(sections)
    place = {name: index for index, name in enumerate(actors)}
    declared = _attributes(sections["edge attributes"])
    edges, layers, lines, between = [], [], [], 0
    for row in sections["edges"]:
        source, target, layer, other_layer = _edge(row, is_multilayer)
        ends = [place.setdefault(name, len(place)) for name in (source, target)]
        presence |= {(source, layer), (target, other_layer)}
        if layer != other_layer:
            between += 1
            continue
        own = [a for a in declared if a.layer == layer] + [a for a in declared if a.layer is None]
        edges.append((ends[0], ends[1], _record(own, row, 3 + is_multilayer)))
        layers.append(layer)
        lines.append(row.line)
    if not edges:
        raise ReadError("the file has no edges within a layer.")

    contents = contents_of_records([*place], [actors.get(name, {}) for name in place], edges, None)
    contents.lines = np.array(lines)
    if USUAL_LAYER in contents.edge_data:
        contents.edge_data[f"input_{USUAL_LAYER}"] = contents.edge_data.pop(USUAL_LAYER)
    state_layers(contents, layers, dict.fromkeys(directions, ""))
    if directions:  # or else it is undirected only for want of a statement
        contents.state_directions([directions.get(layer, False) for layer in layers])
    contents.notes += between_layers_note(between) + lookalikes([*place], "Names")
    names = [*dict.fromkeys(layers)] if hints.layers else []
    if len(place) * len(names) > 10 * hints.most_nodes:
        raise ReadError("the file has too many layers for so many actors.")
    for actor, data in zip(place, contents.node_data or (), strict=True):
        if absent := [name for name in names if (actor, name) not in presence]:
            data[ABSENT] = json.dumps(absent)
    return contents


def _sections(text: str) -> dict[str, list[Row]]:
    """The rows under each heading. Those above the first are edges."""
    lines = [(number, line.strip()) for number, line in enumerate(lines_of(text), 1)]
    lines = [(number, line) for number, line in lines if line and not line.startswith("--")]
    mark = shared_mark([line for _, line in lines[-60:] if line[0] != "#"], ",;\t", 0)
    sections: dict[str, list[Row]] = defaultdict(list)
    section = "edges"
    for number, line in lines:
        if heading := _HEADING.fullmatch(line):
            section = _SYNONYMS.get(heading[1].lower(), heading[1].lower())
            sections[section] += [Row(number, [heading[2]])] if heading[2] else []
            continue
        try:
            cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True, strict=True))
        except csv.Error as error:
            raise ReadError(f"the quotes do not pair up ({error}).", number) from None
        row = Row(number, [cell.strip() for cell in cells])
        if line.startswith("#") and row.filled == 1 and line.isupper():
            raise ReadError(f"{line[:40]!r} is not a section of multinet's files.", number)
        if row.filled and not line.startswith("# "):
            sections[section].append(row)
    return sections


def _directions(rows: list[Row], is_multilayer: bool) -> dict[str, bool]:
    """Whether each declared layer is directed."""
    directions = {}
    for line, cells in rows:
        place = 2 if is_multilayer and len(cells) > 2 and _is_direction(cells[2]) else 1
        if len(cells) <= place or not _is_direction(cells[place]):
            raise ReadError("a layer needs its name, and then DIRECTED or UNDIRECTED.", line)
        if cells[0] == cells[place - 1]:  # and not the links between two layers
            directions[cells[0]] = cells[place].lower() == "directed"
    return directions


def _is_direction(cell: str) -> bool:
    return cell.lower() in ("directed", "undirected")


def _attributes(rows: list[Row]) -> list[_Attribute]:
    attributes = []
    for row in rows:
        *before, kind = row.cells[: row.filled]
        if not 1 <= len(before) <= 3 or kind.lower() not in _KINDS:
            cause = "an attribute needs its name, and then a type such as STRING or NUMERIC."
            raise ReadError(cause, row.line)
        *layers, name = before
        if len(set(layers)) < 2:  # and not of the links between two layers
            attributes.append(_Attribute(next(iter(layers), None), name, kind.lower() in _NUMERIC))
    return attributes


def _actors(
    sections: dict[str, list[Row]],
) -> tuple[dict[str, dict[str, Any]], set[tuple[str, str]]]:
    """Each listed actor's attributes, and the pairs of an actor and a layer that has it."""
    actors: dict[str, dict[str, Any]] = {}
    declared = _attributes(sections["actor attributes"])
    for row in sections["actors"]:
        record = _record(declared, row, 1)
        if actors.setdefault(row.cells[0], record) != record:
            raise ReadError(f"actor {row.cells[0]!r} is listed twice. Keep one row.", row.line)
    presence, declared = set(), _attributes(sections["vertex attributes"])
    for row in sections["vertices"]:
        if row.filled < 2:
            raise ReadError("a vertex needs an actor and a layer.", row.line)
        actor, layer = row.cells[:2]
        presence.add((actor, layer))
        record = _record([each for each in declared if each.layer in (layer, None)], row, 2)
        actors.setdefault(actor, {}).update({f"{layer}: {n}": x for n, x in record.items()})
    return actors, presence


def _edge(row: Row, is_multilayer: bool) -> list[str]:
    """The source, the target, and the layer of each."""
    places = (0, 2, 1, 3) if is_multilayer else (0, 1, 2, 2)
    if len(row.cells) <= places[-1] or not all(row.cells[place] for place in places):
        form = "actor, layer, actor, layer" if is_multilayer else "actor, actor, layer"
        raise ReadError(f"an edge needs '{form}'. Complete or remove the row.", row.line)
    return [row.cells[place] for place in places]


def _record(declared: list[_Attribute], row: Row, start: int) -> dict[str, Any]:
    """The values that follow a row's first `start` cells."""
    if row.filled > start + len(declared):
        raise ReadError(
            f"this row has {row.filled} cells, where {start + len(declared)} are expected. Declare "
            "its attributes or, if edges are 'actor, layer, actor, layer', write #TYPE multilayer.",
            row.line,
        )
    record: dict[str, Any] = {}
    for attribute, cell in zip(declared, row.cells[start:], strict=False):
        if attribute.is_numeric and is_number(cell):
            record[attribute.name] = int(cell) if cell.lstrip("+-").isdigit() else as_number(cell)
        elif attribute.is_numeric and not is_missing(cell):
            raise ReadError(f"{attribute.name!r} is numeric, but holds {cell[:40]!r}.", row.line)
        elif not attribute.is_numeric and cell not in ("", "NA"):
            record[attribute.name] = cell
    return record
