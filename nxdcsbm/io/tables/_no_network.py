"""Tables whose first columns plainly are not the ends of edges."""

from __future__ import annotations

import re

import numpy as np

from .._cells import is_missing, is_number
from .._errors import COLUMNS, columns_option
from . import _names
from ._matrix_signs import cell_value
from ._table import HANDFUL, LOOKED_AT, Table

_SHOWN = 12  # columns
_CYTOSCAPE_NAME = re.compile(r"(.{1,200}) \([^()]+\) (.{1,200})")
_AMOUNT = re.compile(r"-?[$€£] ?[\d.,]+|-?[\d.,]+\s?[%$€£]")
_ATTRIBUTE_NAMES = ("attribute", "variable", "key", "field", "property")


def why_no_network(table: Table, first: int, second: int, others: list[int]) -> str:
    """Why these columns plainly are not the ends, if that is so."""
    names = [(table.name(column) or "").lower() for column in (first, second)]
    if names[0] == "id" and names[1] in ("label", "name") and not table.share(first, second):
        return "this looks like a table of nodes"
    if fault := _other_kind_of_table(table, first, second):
        return fault
    if not others or len(table) <= HANDFUL:
        return ""
    counts = {column: table.count(column) for column in (first, second, *others)}
    few = [end for end in (first, second) if counts[end] <= HANDFUL]
    if (table.gaps(first) | table.gaps(second)).mean() > 0.5:
        return "the first columns are mostly empty, as beside a matrix with bands of groups"
    numeric = sum(not table.is_text(column) for column in (second, *others))
    is_label = table.is_text(first) or (second in few and not table.share(first, second))
    labels = {cell for cell in table.header or table.row(0) if not is_number(cell)}
    has_labels = any(len(labels & {*table.column(c, LOOKED_AT)}) > 3 for c in (0, table.width - 1))
    is_once = counts[first] == len(table) and is_label and not table.is_text(second)
    often_equal = (table.cells[:, first] == table.cells[:, second]).mean() > 1 / 3
    are_entries = len(few) == 2 and (often_equal or table.occurs([first, second]).sum() == 2)
    if numeric > 2 and (is_once or has_labels or are_entries):
        return "this looks like a matrix with a stray column or cell, or several. Mend that"
    if table.share(first, second):
        return ""
    for end in (first, second):
        words = [cell.count(" ") for cell in table.column(end, LOOKED_AT)]
        if counts[end] == len(table) and np.median(words) > HANDFUL:
            return f"column {end + 1} holds free text"
    names_after = [c for c in others if counts[c] > HANDFUL and table.is_text(c)]
    recur = any(counts[c] < len(table) and not table.gaps(c).any() for c in names_after)
    is_kind = any(_names.is_kind_name(table.name(end) or "") for end in few)
    is_prefix = few == [first] and table.is_text(second) and table.share(second, others[0])
    if names_after and ((len(few) == 2 and recur) or is_kind or is_prefix):
        return f"column {few[-1] + 1} holds a handful of categories"
    return ""


def why_a_measurement(table: Table, first: int, second: int) -> str:
    """Whether one column names each row and the other measures it."""
    if len(table) <= HANDFUL:
        return ""
    for key, other in ((first, second), (second, first)):
        is_key = table.count(key) == len(table) and not table.share(key, other)
        if is_key and _is_measurement(table, other, key):
            return f"column {key + 1} names each row and column {other + 1} measures it"
    return ""


def _is_measurement(table: Table, column: int, key: int) -> bool:
    name = table.name(column) or ""
    if all(map(_AMOUNT.fullmatch, filter(None, table.column(column, LOOKED_AT)))):
        return True
    if _names.is_id_name(name) or (values := table.values(column)) is None:
        return False
    values = values[np.isfinite(values)]
    if _names.is_measure_name(name) or (values % 1).any() or (values < 0).any():
        return True
    # Other whole numbers may be the groups that the rows belong to, if there are few.
    is_key = table.is_text(key) or (table.header and _names.is_index_name(table.name(key) or ""))
    return bool(is_key) and 2 * table.count(column) > len(table)


def _other_kind_of_table(table: Table, first: int, second: int) -> str:
    """Tables that hold a network, but not as two columns of ends."""
    if (named := table.find("name")) is not None and table.header:
        rows = zip(*(table.column(c, LOOKED_AT) for c in (named, first, second)), strict=True)
        ends = [(_CYTOSCAPE_NAME.fullmatch(name), pair) for name, *pair in rows]
        if all(found and {*found.groups()} != {*pair} for found, pair in ends):
            return (
                "this is Cytoscape's table of edges, whose ends are only in the column 'name'. "
                "Export the network as SIF or GraphML instead"
            )
    if table.name(first) == "Row Labels" and re.match(r"\w+ of ", table.name(second) or ""):
        return "this pivot table has both ends in one column. Show it in tabular form"
    if second + 1 < table.width and _lists_attributes(table, first, second, second + 1):
        return (
            "each row gives one attribute of a record, and not an edge. Reshape the table so that "
            "each attribute has a column"
        )
    return ""


def _lists_attributes(table: Table, record: int, attribute: int, value: int) -> bool:
    """Whether `attribute` says what kind of thing `value` holds."""
    if not table.is_text(attribute) or table.count(attribute) > _SHOWN:
        return False
    kinds: dict[str, set[bool]] = {}
    rows = zip(table.column(attribute, LOOKED_AT), table.column(value, LOOKED_AT), strict=True)
    for name, cell in rows:
        if not is_missing(cell):
            kinds.setdefault(name, set()).add(cell_value(cell) is None)
    if (table.name(attribute) or "").lower() in _ATTRIBUTE_NAMES and {True} in kinds.values():
        return (table.name(value) or "").lower() == "value"
    is_mixed = {*map(frozenset, kinds.values())} == {frozenset([True]), frozenset([False])}
    is_full = len(table) == table.count(record) * table.count(attribute)
    return is_mixed and is_full and table.count(record) > 1


def columns_shown(table: Table, columns: list[int]) -> str:
    """Each column with a few values, and the ends if two other columns hold names."""
    shown = "; ".join(
        f"{table.name(c) or c + 1} ({', '.join(repr(cell[:20]) for cell in table.column(c, 3))})"
        for c in range(min(table.width, _SHOWN))
    )
    names = [c for c in columns[:_SHOWN] if HANDFUL < table.count(c) < len(table)]
    names = [c + 1 for c in names if table.is_text(c) and not table.gaps(c).any()]
    cure = columns_option(*names) if len(names) == 2 else COLUMNS
    return f"The columns are {shown}. If two of them are an edge's ends, pass {cure}."
