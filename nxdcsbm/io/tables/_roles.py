"""What each column of an edge list is: an end, a time or a row number.

An option wins. Then come facts. Otherwise the first two columns are the ends and every row
is an edge, unless that is plainly no network. How far two columns overlap decides nothing.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from .._cells import is_missing
from .._errors import AS_LISTS, COLUMNS, Hints, ReadError, columns_option
from . import _names
from ._no_network import columns_shown, why_a_measurement, why_no_network
from ._table import HANDFUL, LOOKED_AT, Table

_UNIX_TIME, _YEAR = 1e8, re.compile(r"(1[5-9]|20)\d\d")


def find_ends(
    table: Table, hints: Hints, line: int, layers: Sequence[int]
) -> tuple[tuple[int, int], str]:
    """The two columns that hold an edge's ends, and a note on what else they could be."""
    if hints.columns is not None:
        source, target = (_find_column(table, column, line) for column in hints.columns)
        if source == target:
            raise ReadError(f"{COLUMNS} names one column twice.")
        return (source, target), ""
    if (named := _names.named_ends(table.header or [])) and not _is_period(table, *named):
        return named, ""
    columns = [c for c in range(table.width) if c not in layers]
    columns[2:] = [c for c in columns[2:] if not _is_weight(table, c, hints)]
    while len(columns) > 2 and is_stamp(table, hints.two_mode, *columns[:4]):
        columns.pop(0)
    is_weight = table.find("weight") == columns[1]  # as when polars has put an index last
    if len(columns) > 2 and (
        is_weight or (not hints.two_mode and _is_relation(table, *columns[:3]))
    ):
        columns.pop(1)
    first, second, *others = columns
    fault = why_no_network(table, first, second, others)
    if fault := fault or ("" if hints.two_mode else why_a_measurement(table, first, second)):
        raise ReadError(f"{fault}. {columns_shown(table, columns)}", line)
    cure = COLUMNS
    if table.width > 2 and _names.is_date(table.row(0)[0]) and first < 2:
        cure = columns_option(1, 2) if first else columns_option(2, 3)
    return (first, second), f" If they are not the ends, pass {cure}." * (table.width > 2)


def _is_period(table: Table, start: int, end: int) -> bool:
    """Whether "from" and "to", after two other columns, hold dates, or years in order."""
    rows = zip(table.column(start, LOOKED_AT), table.column(end, LOOKED_AT), strict=True)
    spans = [(a, b) for a, b in rows if not is_missing(a)]
    in_order = all(_YEAR.fullmatch(a) and (a <= b or is_missing(b)) for a, b in spans)
    before = [table.name(column) or "" for column in range(start)]
    others = [n for n in before if not (_names.is_tie_name(n) or _names.is_kind_name(n))]
    return len(others) > 1 and (in_order or all(_names.is_date(a) for a, _ in spans))


def is_stamp(table: Table, two_mode: bool, first: int, second: int, third: int, *more: int) -> bool:
    """Whether `first` dates or numbers the rows, so that the ends come after it."""
    cells, name = table.column(first, LOOKED_AT), table.name(first)
    if all(map(_names.is_date, cells)) and _is_no_end(table, third, second, more):
        return False  # the dates are nodes, as days that people attend are
    if name == "" or _names.is_time_name(name or ""):
        return True
    if all(map(_names.is_date, cells)):  # they are nodes if they link up and no later columns do
        are_later = (table.share(third, c) or all(map(table.is_text, (third, c))) for c in more)
        is_pair = not more and all(map(_names.is_date, table.column(second, LOOKED_AT)))
        return any(are_later) or not (is_pair or table.share(first, second))
    are_nodes, are_text = table.share(second, third), table.is_text(second) & table.is_text(third)
    are_alike = name is None or are_text or _names.are_alike(table.name(second), table.name(third))
    are_ends = are_nodes and not (table.cells[:, second] == table.cells[:, third]).any()
    is_id = table.count(first) == len(table) and (are_text or not cells[0].isalpha())
    if name and _names.is_index_name(name) and is_id:
        return are_ends or (are_nodes and are_alike) or not table.share(first, second)
    is_apart = are_alike and not (table.share(first, second) or table.share(first, third))
    if not is_apart or len(table) < 3 or (times := table.values(first)) is None:
        return False
    if are_text:
        return are_nodes or bool((np.diff(times) == 1).all())
    is_time = not two_mode and (np.diff(times) >= 0).all()
    if 2 * table.count(first) > len(table):
        is_time = is_time or times.min() > _UNIX_TIME
    elif table.count_pairs(first, second) == len(table) > table.count_pairs(second, third):
        return False  # sorted users, who have each item once
    return bool(is_time and are_ends and table.count(third) > HANDFUL)


def _is_no_end(table: Table, column: int, other: int, more: Sequence[int]) -> bool:
    """Whether a column measures or sorts the rows, and so is no partner for the `other` one."""
    name = table.name(column) or ""
    if _names.is_id_name(name) or any(table.share(column, each) for each in (other, *more)):
        return False
    is_amount = not name and table.is_text(other) and not table.is_text(column)
    return is_amount or _names.is_measure_name(name) or table.count(column) <= HANDFUL


def _is_relation(table: Table, first: int, second: int, third: int) -> bool:
    """Whether `second` is a number, or one of a few words, as in "A likes B"."""
    is_apart = not table.share(first, second) and not table.share(second, third)
    is_few = table.count(second) <= max(HANDFUL, len(table) // 10) or not table.is_text(second)
    return is_apart and is_few and table.is_text(third) and table.share(first, third)


def lists_neighbours(table: Table, hints: Hints, line: int) -> list[int] | None:
    """If each row is a node and those it names, as in a survey: their columns, the node's first."""
    header, columns = table.header or [], list(range(table.width))
    is_list = hints.columns or hints.weight or hints.layers or _names.endpoint_columns(header)
    if table.width < 3 or is_list:
        return None
    series = _names.series(header)
    heads = [c for c in columns if c not in series and table.count(c) == len(table) > 3]
    heads.sort(key=lambda c: (table.name(c) == "", not table.share(c, (series or [1])[0])))
    if heads == [0] and series[:1] > [1] and table.share(0, 1):
        cells = np.sort(table.cells[:, series], axis=1)
        if table.occurs(0)[cells[:, 1:][np.diff(cells) == 0]].any():
            return None  # ratings after two ends, as nominations name nobody twice
    if series and heads and (len(series) > 2 or table.gaps(series[-1]).any()):
        is_survey = table.share(heads[0], series[0]) or (table.name(0) and series == columns[1:])
        return [heads[0], *series] if is_survey else None
    if 0 not in heads or table.name(0) == "" or _names.numbered_pair(header):
        return None
    if not all(table.share(0, column) for column in columns[1:]):
        return None
    if series and _names.is_counting(table.column(0)):
        cure = f"{columns_option(2, 3)} or {AS_LISTS}"
        raise ReadError(f"the rows may be numbered edges, or list neighbours. Pass {cure}.", line)
    return columns if series == columns[1:] or table.is_text(0) else None


def _is_weight(table: Table, column: int, hints: Hints) -> bool:
    """Whether the caller or the header names this column as the weights."""
    name = table.name(column) or "weight" * (table.width == 3)
    is_asked = str(hints.weight).lower() in (name.lower(), str(column + 1))
    return _names.is_tie_name(name) or is_asked if table.header else is_asked and table.width == 3


def _find_column(table: Table, wanted: str | int, line: int) -> int:
    if (column := table.find(wanted)) is not None:
        return column
    known = f"one of {table.header}, or " * bool(table.header) + f"a number from 1 to {table.width}"
    raise ReadError(f"there is no column {wanted!r}. {COLUMNS} takes {known}.", line)
