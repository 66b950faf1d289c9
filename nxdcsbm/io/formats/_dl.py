"""UCINET's DL files: full and half matrices, edge lists and node lists, of one mode or two."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import Any

import numpy as np

from ...graphs._arrays import Array
from .._cells import as_number, is_missing, is_number, whole_cell
from .._contents import FileContents
from .._errors import (
    Hints,
    ReadError,
    check_declared_nodes,
    choose_part,
    layers_option,
    line_at,
    miscounted,
)
from .._matrices import contents_of_matrix, contents_of_rectangle, with_values
from .._stated_layers import state_layers

_TOKEN = re.compile(r'"([^"\n]*)"|([^\s,;|"]+)')
_SECTION = re.compile(r"\b(?:(row|col|column|matrix|level)\s+)?labels\s*:", re.I)
_EMBEDDED = re.compile(r"\b(?:(row|col|column)\s+)?labels\s+embedded\b:?", re.I)
_SHORT_FORMS = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf"}
_SHORT_FORMS |= {
    f"{kind[0]}l{modes}": f"{kind}list{modes}" for kind in ("edge", "node") for modes in "12"
}
_Entries = list[tuple[int, int, float]]  # row, column, value
_UNOBSERVED = 1e37  # UCINET writes a missing value as 1e38


@dataclass
class _Axis:
    """The nodes of the rows or the columns."""

    size: int
    labels: list[str]
    embedded: bool
    places: dict[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.places = {label: place for place, label in enumerate(self.labels)}
        self.spellings = {label.upper(): label for label in self.labels}  # UCINET knows no case
        if len(self.places) not in (0, self.size) or len(self.places) < len(self.labels):
            found = f"{len(self.places):,} different labels"
            raise ReadError(f"the header declares {self.size:,} nodes, but lists {found}.")

    def place(self, token: str, line: int) -> int:
        if token not in self.places:
            known = self.spellings.setdefault if self.embedded else self.spellings.get
            token = known(token.upper(), token)
        if self.embedded or (token in self.places and not token.isdigit()):
            place = self.places.setdefault(token, len(self.places))
        else:
            place = whole_cell(token, line) - 1
        if not 0 <= place < self.size:
            raise ReadError(f"{token[:40]!r} is beyond the {self.size:,} nodes declared.", line)
        return place

    def names(self) -> list[str | int]:
        return [*self.places, *range(len(self.places) + 1, self.size + 1)]


def parse(text: str, hints: Hints) -> FileContents:
    start = re.search(r"\bdata\s*:", text, re.I)
    if start is None:
        raise ReadError("there is no 'DATA:', so this DL file is broken or cut short.")
    embedded = {(m[1] or "").lower()[:3] for m in _EMBEDDED.finditer(text, 0, start.start())}
    settings, *sections = _SECTION.split(_EMBEDDED.sub("", text[: start.start()]))
    labels = {
        (kind or "").lower()[:3]: _tokens(part)
        for kind, part in zip(sections[::2], sections[1::2], strict=True)
    }
    found = re.findall(r"\b(n[rcm]?|format)\b[\s=,;|\"]*(\w+)", settings.lower())
    values = dict(found)
    form = _SHORT_FORMS.get(values.get("format", "fm"), values.get("format"))
    if form not in _SHORT_FORMS.values() or not ("n" in values or {"nr", "nc"} <= values.keys()):
        forms = ", ".join(_SHORT_FORMS.values())
        raise ReadError(f"the DL header needs N, or NR and NC, and one of the formats {forms}.")

    def axis(size: str, kind: str) -> _Axis:
        count = whole_cell(values.get(size) or values["n"], None)
        check_declared_nodes(count, hints, None)
        return _Axis(count, labels.get(kind) or labels.get("") or [], bool(embedded & {kind, ""}))

    rows, columns = axis("nr", "row"), axis("nc", "col")
    are_same = (
        rows.size == columns.size
        and rows.labels
        and rows.spellings.keys() == columns.spellings.keys()
    )
    two_mode = "nr" in values and not are_same
    if not two_mode and "list" in str(form) and columns.labels in ([], rows.labels):
        columns = rows
    count = whole_cell(values.get("nm", "1"), None)
    check_declared_nodes(count, hints, None)
    names = labels.get("mat") or labels.get("lev") or list(map(str, range(1, count + 1)))
    chosen = _chosen(names, count, hints)
    line, body = line_at(text, start.end()), text[start.end() :]
    if "list" in str(form):
        parts = re.split(r"(?m)^[ \t]*![ \t]*$", body)
        if count > 1 and (len(parts) < count or "".join(parts[count:]).strip()):
            cause = f"the header declares {count:,} matrices, and the file holds {len(parts):,}."
            raise ReadError(f"{cause} A line with only '!' must divide them.", line)
        firsts = [*accumulate((part.count("\n") for part in parts), initial=line)]
        lists = [_listed(parts[c], firsts[c], rows, columns, "node" in str(form)) for c in chosen]
    else:
        has_diagonal, tokens = not re.search(r"diagonal[\s=]*absent", settings, re.I), _tokens(body)
        shape = rows, columns, str(form), has_diagonal
        lists = [_matrix(tokens, line, *shape, place, count) for place in chosen]
    if len(chosen) * (rows.size + columns.size) > 20 * hints.most_nodes:
        raise ReadError("the header declares far more nodes and matrices than the file can fill.")
    matrices = [_contents(entries, rows, columns, bool(two_mode), hints) for entries in lists]
    if hints.layers is None or ("nm" not in values and count == 1):
        return matrices[0]
    return _as_layers(matrices, chosen, names)


def _chosen(names: list[str], count: int, hints: Hints) -> list[int]:
    """The matrices to read: one, or all as layers."""
    if hints.layers is not None and len(names) != count:
        raise ReadError(f"the header declares {count:,} matrices, but lists {len(names):,} labels.")
    if count <= 1 and hints.sheet is None:
        return [0]
    if hints.layers is not None and hints.sheet is None:
        return list(range(count))
    try:
        return [names.index(choose_part(names, [], hints.sheet, "the file"))]
    except ReadError as error:
        raise ReadError(f"{error} Or pass {layers_option()} to read each as a layer.") from None


def _contents(
    entries: _Entries, rows: _Axis, columns: _Axis, two_mode: bool, hints: Hints
) -> FileContents:
    u, v, values = np.array(entries).reshape(-1, 3).T
    if two_mode:
        return contents_of_rectangle(rows.names(), columns.names(), u, v, values, hints)
    if rows.places and columns.places:  # the columns may be in another order
        if rows.spellings.keys() != columns.spellings.keys():
            raise ReadError(
                "the rows and the columns have different labels. Mend them, or give NR and NC."
            )
        places = [
            rows.places.get(label, rows.places[rows.spellings[label.upper()]])
            for label in columns.places
        ]
        v = np.r_[places, len(places) : columns.size][v.astype(int)]
    # DL defines cells as arcs, so a triangular matrix is not in doubt.
    nodes = (rows if rows.places else columns).names()
    return contents_of_matrix(nodes, u, v, values, replace(hints, directed=True))


def _as_layers(matrices: list[FileContents], chosen: list[int], names: list[str]) -> FileContents:
    """Join matrices of the same nodes. They are directed if any is."""

    def joined(part: Callable[[FileContents], Any]) -> Array:
        return np.concatenate([part(each) for each in matrices])

    whole = replace(
        matrices[0], sources=joined(lambda x: x.sources), targets=joined(lambda x: x.targets)
    )
    whole = with_values(
        whole, joined(lambda x: x.edge_data["weight"] if x.ties is None else x.ties)
    )
    whole.directed, shared = any(each.directed for each in matrices), whole.modes is not None
    if whole.two_way is not None:
        whole.two_way = joined(lambda x: x.two_way)
    whole.notes = whole.notes[:shared]  # that there are two modes
    for place, each in zip(chosen, matrices, strict=True):
        whole.notes += [f"In {names[place]!r}: {note}" for note in each.notes[shared:]]
    keys = np.repeat(chosen, [len(each.sources) for each in matrices]) + 1
    state_layers(whole, keys.tolist(), {place + 1: names[place] for place in chosen})
    return whole


def _tokens(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in _TOKEN.findall(text)]


def _value(token: str, line: int) -> float:
    if is_missing(token) or token == ".":
        return np.nan
    if not is_number(token):
        raise ReadError(f"{token[:40]!r} in the data is not a number.", line)
    return as_number(token) if abs(as_number(token)) < _UNOBSERVED else np.nan


def _listed(body: str, first_line: int, rows: _Axis, columns: _Axis, of_nodes: bool) -> _Entries:
    entries = []
    for line, cells in enumerate(map(_tokens, body.split("\n")), first_line):
        if not cells:
            continue
        if len(cells) > 3 and not of_nodes:
            raise ReadError("an edge has two nodes, and then at most a number.", line)
        source = rows.place(cells[0], line)
        weight = _value(cells[2], line) if len(cells) == 3 and not of_nodes else 1.0
        others = cells[1 : None if of_nodes else 2]
        entries += [(source, columns.place(cell, line), weight) for cell in others]
    return entries


def _matrix(
    tokens: list[str],
    line: int,
    rows: _Axis,
    columns: _Axis,
    form: str,
    has_diagonal: bool,
    chosen: int,
    count: int,
) -> _Entries:
    height, width, is_half = rows.size, columns.size, form != "fullmatrix"
    size = height * (height + 1) // 2 if is_half else height * width
    size += height * (rows.embedded - (not has_diagonal)) + width * columns.embedded
    if len(tokens) != size * count or (height != width and (is_half or not has_diagonal)):
        raise miscounted(size * count, len(tokens), line)
    stream, embedded = iter(tokens[chosen * size : (chosen + 1) * size]), columns.embedded
    order = [columns.place(next(stream), line) if embedded else place for place in range(width)]
    entries = []
    for row in range(height):
        source = rows.place(next(stream), line) if rows.embedded else row
        span = {"upperhalf": range(row, width), "lowerhalf": range(row + 1)}.get(form, range(width))
        for column in span:
            if (has_diagonal or column != row) and (token := next(stream)) != "0":
                entries.append((source, order[column], _value(token, line)))
    if is_half:
        entries += [(v, u, weight) for u, v, weight in entries if u != v]
    return entries
