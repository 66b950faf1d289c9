"""What each column of an edge list is: an end, a time or row number, or the tie itself.

An option wins. Then come facts. Otherwise the first two columns are the ends and every row
is an edge, unless that is plainly no network. How far two columns overlap decides nothing.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...adapters._unobserved import settle_missing
from ...likelihood._batch import Array
from .._cells import as_value, is_missing, is_number
from .._errors import AS_LISTS, COLUMNS, KEEP_NA, WEIGHT, Hints, ReadError, layers_option, option
from . import _names
from ._matrix_signs import cell_value
from ._table import Table

_LOOKED_AT, _SHOWN = 200, 12  # rows; columns
_HANDFUL = 5  # values
_MAY_BE_ZERO = re.compile(r"[+-]?0*[.,]?0*($|[eE])|[fFnN]")
_UNIX_TIME, _YEAR = 1e8, re.compile(r"(1[5-9]|20)\d\d")
_ALL_PAIRS = 0.8  # share of the possible pairs that a roster lists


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
    if len(columns) > 2 and not hints.two_mode and _is_relation(table, *columns[:3]):
        columns.pop(1)
    first, second, *others = columns
    if fault := _no_network(table, first, second, others):
        raise ReadError(f"{fault}. {_columns_shown(table, columns)}", line)
    return (first, second), f" If they are not the ends, pass {COLUMNS}." * (table.width > 2)


def _is_period(table: Table, start: int, end: int) -> bool:
    """Whether "from" and "to", after two other columns, hold dates, or years in order."""
    rows = zip(table.column(start, _LOOKED_AT), table.column(end, _LOOKED_AT), strict=True)
    spans = [(a, b) for a, b in rows if not is_missing(a)]
    in_order = all(_YEAR.fullmatch(a) and (a <= b or is_missing(b)) for a, b in spans)
    before = [table.name(column) or "" for column in range(start)]
    others = [n for n in before if not (_names.is_tie_name(n) or _names.is_kind_name(n))]
    return len(others) > 1 and (in_order or all(_names.is_date(a) for a, _ in spans))


def is_stamp(table: Table, two_mode: bool, first: int, second: int, third: int, *more: int) -> bool:
    """Whether `first` dates or numbers the rows, so that the ends come after it."""
    cells, name = table.column(first, _LOOKED_AT), table.name(first)
    if name == "" or _names.is_time_name(name or ""):
        return True
    if all(map(_names.is_date, cells)):  # they are nodes if they link up and no later columns do
        are_later = (table.share(third, c) or all(map(table.is_text, (third, c))) for c in more)
        is_pair = not more and all(map(_names.is_date, table.column(second, _LOOKED_AT)))
        return any(are_later) or not (is_pair or table.share(first, second))
    are_nodes, are_text = table.share(second, third), table.is_text(second) & table.is_text(third)
    are_alike = name is None or are_text or _names.are_alike(table.name(second), table.name(third))
    are_ends = are_nodes and not (table.cells[:, second] == table.cells[:, third]).any()
    is_id = table.count(first) == len(table) and (are_text or not cells[0].isalpha())
    if name and _names.is_index_name(name) and is_id:
        return are_ends or (are_nodes and are_alike) or not table.share(first, second)
    is_apart = are_alike and not (table.share(first, second) or table.share(first, third))
    if not is_apart or len(table) < 3 or (times := _values(table, first)) is None:
        return False
    if are_text:
        return are_nodes or bool((np.diff(times) == 1).all())
    is_time = not two_mode and (np.diff(times) >= 0).all()
    if 2 * table.count(first) > len(table):
        is_time = is_time or times.min() > _UNIX_TIME
    elif table.count_pairs(first, second) == len(table) > table.count_pairs(second, third):
        return False  # sorted users, who have each item once
    return bool(is_time and are_ends and table.count(third) > _HANDFUL)


def _is_relation(table: Table, first: int, second: int, third: int) -> bool:
    """Whether `second` is a number, or one of a few words, as in "A likes B"."""
    is_apart = not table.share(first, second) and not table.share(second, third)
    is_few = table.count(second) <= max(_HANDFUL, len(table) // 10) or not table.is_text(second)
    return is_apart and is_few and table.is_text(third) and table.share(first, third)


def _no_network(table: Table, first: int, second: int, others: list[int]) -> str:
    """Why these columns plainly are not the ends, if that is so."""
    names = [(table.name(column) or "").lower() for column in (first, second)]
    if names[0] == "id" and names[1] in ("label", "name") and not table.share(first, second):
        return "this looks like a table of nodes"
    if not others or len(table) <= _HANDFUL:
        return ""
    counts = {column: table.count(column) for column in (first, second, *others)}
    few = [end for end in (first, second) if counts[end] <= _HANDFUL]
    if (table.gaps(first) | table.gaps(second)).mean() > 0.5:
        return "the first columns are mostly empty, as beside a matrix with bands of groups"
    numeric = sum(not table.is_text(column) for column in (second, *others))
    is_label = table.is_text(first) or (second in few and not table.share(first, second))
    labels = {cell for cell in table.header or table.row(0) if not is_number(cell)}
    has_labels = any(len(labels & {*table.column(c, _LOOKED_AT)}) > 3 for c in (0, table.width - 1))
    is_once = counts[first] == len(table) and is_label and not table.is_text(second)
    often_equal = (table.cells[:, first] == table.cells[:, second]).mean() > 1 / 3
    are_entries = len(few) == 2 and (often_equal or table.occurs([first, second]).sum() == 2)
    if numeric > 2 and (is_once or has_labels or are_entries):
        return "this looks like a matrix with a stray column or cell, or several. Mend that"
    if table.share(first, second):
        return ""
    for end in (first, second):
        words = [cell.count(" ") for cell in table.column(end, _LOOKED_AT)]
        if counts[end] == len(table) and np.median(words) > _HANDFUL:
            return f"column {end + 1} holds free text"
    names_after = [c for c in others if counts[c] > _HANDFUL and table.is_text(c)]
    recur = any(counts[c] < len(table) and not table.gaps(c).any() for c in names_after)
    is_kind = any(_names.is_kind_name(table.name(end) or "") for end in few)
    is_prefix = few == [first] and table.is_text(second) and table.share(second, others[0])
    if names_after and ((len(few) == 2 and recur) or is_kind or is_prefix):
        return f"column {few[-1] + 1} holds a handful of categories"
    return ""


def _columns_shown(table: Table, columns: list[int]) -> str:
    """Each column with a few values, and the ends if two other columns hold names."""
    shown = "; ".join(
        f"{table.name(c) or c + 1} ({', '.join(repr(cell[:20]) for cell in table.column(c, 3))})"
        for c in range(min(table.width, _SHOWN))
    )
    names = [c for c in columns[:_SHOWN] if _HANDFUL < table.count(c) < len(table)]
    names = [c + 1 for c in names if table.is_text(c) and not table.gaps(c).any()]
    cure = option(f"--columns {names[0]} {names[1]}", "columns=") if len(names) == 2 else COLUMNS
    return f"The columns are {shown}. If two of them are an edge's ends, pass {cure}."


def lists_neighbours(table: Table, hints: Hints, line: int) -> list[int] | None:
    """If each row is a node and those it names, as in a survey: their columns, the node's first."""
    header, columns = table.header or [], list(range(table.width))
    is_list = hints.columns or hints.weight or hints.layers or _names.endpoint_columns(header)
    if table.width < 3 or is_list:
        return None
    series = _names.series(header)
    heads = [c for c in columns if c not in series and table.count(c) == len(table) > 3]
    heads.sort(key=lambda c: (table.name(c) == "", not table.share(c, (series or [1])[0])))
    if heads == [0] and series[:1] > [1] and table.share(0, 1) and _names_twice(table, series):
        return None  # ratings, which follow two ends
    if series and heads and (len(series) > 2 or table.gaps(series[-1]).any()):
        is_survey = table.share(heads[0], series[0]) or (table.name(0) and series == columns[1:])
        return [heads[0], *series] if is_survey else None
    if 0 not in heads or table.name(0) == "" or _names.numbered_pair(header):
        return None
    if not all(table.share(0, column) for column in columns[1:]):
        return None
    if series and _names.is_counting(table.column(0)):
        cure = f"{option('--columns 2 3', 'columns=')} or {AS_LISTS}"
        raise ReadError(f"the rows may be numbered edges, or list neighbours. Pass {cure}.", line)
    return columns if series == columns[1:] or table.is_text(0) else None


def _names_twice(table: Table, columns: list[int]) -> bool:
    """Whether a row names someone twice who has a row, as nominations do not."""
    cells = np.sort(table.cells[:, columns], axis=1)
    return bool(table.occurs(0)[cells[:, 1:][np.diff(cells) == 0]].any())


def absent_ties(
    table: Table, ends: tuple[int, int], weights: int | None, hints: Hints, layers: Sequence[int]
) -> tuple[Table, Array | None]:
    """Drop the rows whose tie is 0 or false, if an option, a name or the shape shows a tie.

    If a list of all pairs has some that were not observed, all rows stay, with their ties.
    """
    names = {c: table.name(c) or "" for c in range(table.width) if c not in (*ends, *layers)}
    others = [c for c in names if not _names.is_side_note(table.name(c))]
    values = {c: x for c in others if (x := _values(table, c, only_with_zero=True)) is not None}
    ties = [c for c in names if _names.is_tie_name(names[c])]
    ties = [c for c in ties if names[c].lower() == "weight"] or ties
    ties = ties if weights is None else [weights]
    ticked = [c for c in ties or others if not values and _is_ticked(table, c, c in ties)]
    may_be_tie = ties or ((table.header or len(others) == 1) and min(map(table.count, ends)) > 1)
    is_roster = bool(may_be_tie and (values or ticked)) and _lists_all_pairs(table, ends)
    if is_roster and len(ticked) == 1 and not hints.keep_na:
        gaps = np.array([*map(is_missing, table.column(ticked[0]))])
        note = f"Pairs left blank, taken as no edge: {gaps.sum():,}; {KEEP_NA} keeps them."
        return table.only(~gaps).noted(note), None
    are_all = len(values) == len(others)
    flags = [c for c in ticked or values if are_all or table.count(c) <= 3 or c in ties]
    if len(flags) > 1 and not hints.layers:
        cure = layers_option(*(table.name(column) or column + 1 for column in flags))
        table = table.noted(f"If several columns are each a kind of tie, {cure} makes them layers.")
    if is_roster and len(values) > 1 and set(ties or others) == set(values):
        tie = np.fmax.reduce([abs(_settled(table, *each)) for each in values.items()])
        note = f"Rows with no tie in any column, taken as no edge: {(tie == 0).sum():,}."
        return _without_zeros(table if tie.all() else table.noted(note), tie)
    if is_roster:
        ties = ties or list(values)
    elif weights is None:
        is_unique = {c: table.count(c) == len(table) > _HANDFUL for c in ties}
        ties = [c for c in ties if not _names.describes_tie(names[c], is_unique[c])]
    if not values or (len(ties) == 1 and ties[0] not in values):
        return table, None
    name = table.name(column := min(set(ties) & set(values) or values)) or str(column + 1)
    if len(ties) != 1:
        note = f"Rows whose {name!r} is 0 or false were kept; {WEIGHT} drops them."
        return table.noted(note), None
    tie = _settled(table, column, values[column]) if is_roster else values[column] != 0
    note = f"Rows whose {name!r} is 0 or false, taken as no edge: {(tie == 0).sum():,}."
    if blanks := (tie == 0).sum() - (values[column] == 0).sum():
        note += f" Of these, {blanks:,} had no value."
    return _without_zeros(table.noted(note), tie)


def _settled(table: Table, column: int, tie: Array) -> Array:
    if not np.isnan(tie).any():
        return tie
    return settle_missing(tie, np.array([not cell for cell in table.column(column)]))


def _without_zeros(table: Table, tie: Array) -> tuple[Table, Array | None]:
    return (table, tie) if np.isnan(tie).any() else (table.only(tie != 0), None)


def _is_ticked(table: Table, column: int, is_tie: bool) -> bool:
    """Whether a column marks some rows and leaves the rest blank."""
    if len(table) <= 2 * _HANDFUL or not 0 < (blank := table.gaps(column).mean()) < 1:
        return False
    is_tick = table.count(column) == 2 and 1 in map(cell_value, table.distinct(column)[1])
    return is_tick or (is_tie and blank > 0.5)


def _is_asked(table: Table, column: int, hints: Hints) -> bool:
    """Whether this is the column of weights that the caller named."""
    asked, name = str(hints.weight).lower(), table.name(column)
    names = (name or "weight" * (column == 2)).lower(), str(column + 1)
    return hints.weight is not None and asked in names


def _is_weight(table: Table, column: int, hints: Hints) -> bool:
    if table.header is None:
        return table.width == 3 and _is_asked(table, column, hints)
    return _is_asked(table, column, hints) or _names.is_tie_name(table.name(column) or "")


def _values(table: Table, column: int, only_with_zero: bool = False) -> Array | None:
    """A column of numbers or truth values, with NaN for gaps; None if it is text."""
    codes, texts = table.distinct(column)
    zeros = filter(_MAY_BE_ZERO.match, texts)
    if (only_with_zero and 0 not in map(as_value, zeros)) or table.is_text(column):
        return None
    found = [1 if number is None else number for number in map(as_value, texts)]  # a dirty cell
    return np.array(found)[np.searchsorted(codes, table.cells[:, column])]


def _lists_all_pairs(table: Table, ends: tuple[int, int]) -> bool:
    sources, targets = (table.occurs(end) for end in ends)
    n = int((sources | targets).sum())
    possible = n * (n - 1) / 2 if (sources & targets).any() else sources.sum() * targets.sum()
    return bool(table.count_pairs(*ends) >= _ALL_PAIRS * possible)


def _find_column(table: Table, wanted: str | int, line: int) -> int:
    if (column := table.find(wanted)) is not None:
        return column
    known = f"one of {table.header}, or " * bool(table.header) + f"a number from 1 to {table.width}"
    raise ReadError(f"there is no column {wanted!r}. {COLUMNS} takes {known}.", line)
