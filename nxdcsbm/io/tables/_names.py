"""What the names of columns, and a few cells, say about them."""

from __future__ import annotations

import re
from collections.abc import Sequence

_ENDPOINTS = (
    "source/target from/to src/dst src/dest source/destination origin/destination "
    "sender/receiver sender/recipient tail/head ego/alter citing/cited subject/object"
)
_NAMING_WORDS = {"node", "id", "name", "vertex"}
_NUMBERED_STEMS = {"", "character", "user", "person", "actor", "author", "gene", "protein"}
_TIE_WORDS = re.compile("weights?|w|value|ties?|counts?|strength|freq(uency)?|link(ed)?|edge")
_TIME_WORDS = re.compile(
    "time|t|timestamp|ts|date|datetime|day|week|month|year|hour|sec(ond)?s?|step|wave|period"
)
_INDEX_NAMES = {"", "id", "index", "idx", "row", "edge", "edgeid", "rowid", "no", "nr", "unnamed0"}
_KIND_WORDS = re.compile(
    "type|kind|layer|key|label|class|category|group|sign|colou?r|interaction|same"
)
_MEASURE_WORDS = re.compile(
    "age|amount|betweenness|centrality|degree|distance|duration|height|hours|income|length|mean"
    "|minutes|price|rank|rating|score|size|sum|total"
)
_BESIDE_LAYER = {*re.split("[ /]", _ENDPOINTS), *_NAMING_WORDS, *"abijuv", "label"}
_TOTAL = re.compile(
    r"((grand|row|col|column)[ _.]?)?(totals?|sums?|summe|gesamt|totale?|totaal|all):?", re.I
)
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_DATE = re.compile(
    r"\d{1,4}([-/.])(\d{1,2}|[A-Za-z]{3})\1\d{1,4}([T ].*)?"
    rf"|(\d\d? )?{_MONTH}( \d\d?,?)? \d{{2,4}}( .*)?"
    r"|\d{1,2}:\d\d(:[\d.]+)?( ?[AaPp][Mm])?|\d{4}-\d\d"
)


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z]+|[0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())


def endpoint_columns(header: Sequence[str]) -> tuple[int, int] | None:
    """Find the two columns whose names say that they hold an edge's ends."""
    plain = [cell.lower() for cell in header]
    names = ["".join(word for word in _words(cell) if word not in _NAMING_WORDS) for cell in header]
    for spelling in (plain, names):
        for first, second in (pair.split("/") for pair in _ENDPOINTS.split()):
            if first in spelling and second in spelling:
                return spelling.index(first), spelling.index(second)
    return None


def is_source_name(name: str) -> bool:
    return f" {name.lower()}/" in f" {_ENDPOINTS}"


def numbered_pair(header: Sequence[str]) -> tuple[int, int] | None:
    """Find columns such as node_1 and node_2, which may also be the names of nodes."""
    plain = [re.sub(r"[\W_]", "", cell.lower()) for cell in header]
    for index, name in enumerate(plain):
        stem, partner = name[:-1], {"1": "2", "a": "b"}.get(name[-1:])
        if partner and stem and stem in _NAMING_WORDS | _NUMBERED_STEMS and stem + partner in plain:
            return index, plain.index(stem + partner)
    return None


def named_ends(header: Sequence[str]) -> tuple[int, int] | None:
    return endpoint_columns(header) or numbered_pair(header)


def series(header: Sequence[str]) -> list[int]:
    """The columns that are numbered from 1 under one name, as friend1 and friend2 are."""
    stem = next((name[:-1] for name in header if re.fullmatch(r".*[^\W\d].?1", name)), None)
    found = [c for c, name in enumerate(header) if name.rstrip("0123456789") == stem]
    return found if [header[c] for c in found[:2]] == [f"{stem}1", f"{stem}2"] else []


def are_alike(first: str | None, second: str | None) -> bool:
    """Whether two columns are named as two of a kind: i and j, or who and whom."""
    one, other = (first or "").lower(), (second or "").lower()
    return max(len(one), len(other)) < 3 or one[:3] == other[:3] or one[-3:] == other[-3:]


def is_letter_pair(header: Sequence[str]) -> bool:
    return " ".join(header[:2]).lower() in ("u v", "i j", "v1 v2", "x1 x2")


def is_lettered(header: Sequence[str]) -> bool:
    """Whether a few columns open with such a pair, and are not R's V1, V2, V3 of a matrix."""
    return is_letter_pair(header) and len(header) < 5 and not is_counting(header)


def is_header(row: Sequence[str]) -> bool:
    """Names such as node1 and node2 can be an edge, but not beside several other words."""
    are_words = len(row) > 3 and all(re.search("[A-Za-z]{2}", cell) for cell in row)
    return bool(endpoint_columns(row) or (are_words and numbered_pair(row)))


def names_columns(words: Sequence[str]) -> bool:
    is_known = any(is_tie_name(word) or is_time_name(word) for word in words)
    return bool(is_known or named_ends(words) or is_letter_pair(words))


def is_tie_name(name: str) -> bool:
    words = _words(name)
    return bool(words) and bool(_TIE_WORDS.fullmatch(words[-1]))


def describes_tie(name: str, is_unique: bool) -> bool:
    """Whether a column such as strong_tie, or an edge's number, leaves no doubt of the tie."""
    *before, last = _words(name)
    return last.startswith(("tie", "link", "edge")) and bool(is_unique or {*before} - {"is", "has"})


def is_measure_name(name: str) -> bool:
    return is_tie_name(name) or any(map(_MEASURE_WORDS.fullmatch, _words(name)))


def is_id_name(name: str) -> bool:
    return not {"id", "code"}.isdisjoint(_words(name))


def is_time_name(name: str) -> bool:
    return any(map(_TIME_WORDS.fullmatch, _words(name)))


def is_index_name(name: str) -> bool:
    return "".join(_words(name)) in _INDEX_NAMES and (name.isascii() or not name)


def is_kind_name(name: str) -> bool:
    """Whether a column sorts edges into kinds, so that its 0 is a kind and not an absence."""
    return any(map(_KIND_WORDS.fullmatch, _words(name))) and not is_tie_name(name)


def is_layer_name(name: str) -> bool:
    """Whether a column is headed as layer, layerID, layer2 or source_layer is."""
    words = {word.removesuffix("id") or word for word in _words(name) if not word.isdigit()}
    return words - _BESIDE_LAYER == {"layer"}


def is_side_note(name: str | None) -> bool:
    """Whether a column's 0 says nothing of the tie."""
    if name and is_layer_name(name) and name[-1].isdigit():  # one of a column for each layer
        return False
    kinds = is_time_name, is_index_name, is_kind_name
    return name is not None and any(kind(name) for kind in kinds) and not is_tie_name(name)


def is_total(cell: str) -> bool:
    return _TOTAL.fullmatch(cell) is not None


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(cell) is not None


def is_counting(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..., perhaps after R's V or X."""
    numbers = [cell.lstrip("VXvx") for cell in cells]
    return any(numbers == list(map(str, range(first, first + len(cells)))) for first in (0, 1))
