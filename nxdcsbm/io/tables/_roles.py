"""What each column of an edge list is: an end, a time or row number, or the tie itself."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from ...likelihood._batch import Array
from .._contents import Hints, ReadError, as_number, as_truth, is_missing, is_number, option
from ._names import (
    endpoint_columns,
    is_counting,
    is_date,
    is_index_name,
    is_kind_name,
    is_tie_name,
    is_time_name,
    numbered_pair,
)
from ._table import Table

COLUMNS = option("--columns A B", "columns=")
_WEIGHT = option("--weight NAME", "weight=")
_LOOKED_AT = 200  # rows
_ENOUGH_ROWS = 8  # for shared numbers to be more than chance
_ALIKE = 0.3  # share of two columns' values that both have, if both hold nodes
_ALL_PAIRS = 0.8  # share of the possible pairs that a roster lists


def find_ends(table: Table, hints: Hints, line: int) -> tuple[int, int]:
    """The two columns that hold an edge's ends: as asked, as named, or as their cells show."""
    if hints.columns is not None:
        source, target = (_find_column(table, column, line) for column in hints.columns)
        if source == target:
            raise ReadError(f"{COLUMNS} names one column twice.")
        return source, target
    if named := table.header and (endpoint_columns(table.header) or numbered_pair(table.header)):
        return named
    if [(table.name(column) or "").lower() for column in (0, 1)] in (
        ["id", "label"],
        ["id", "name"],
    ):
        raise ReadError(
            f"this looks like a table of nodes. If not, name the ends with {COLUMNS}.", line
        )
    columns = [c for c in range(table.width) if c < 2 or not _is_weight(table, c, hints)]
    while len(columns) > 2 and _is_stamp(table, line, *columns[:3]):
        columns.pop(0)
    if len(columns) > 2 and not hints.two_mode and _is_relation(table, *columns[:3]):
        columns.pop(1)
    return columns[0], columns[1]


def lists_neighbours(table: Table, hints: Hints, line: int) -> bool:
    """Whether each row is a node and those it names, as in a survey of nominations."""
    if table.width < 3 or hints.columns or hints.weight or endpoint_columns(table.header or []):
        return False
    if table.name(0) == "":  # the index of a data frame
        return False
    heads = table.occurs(0)
    named = table.occurs(list(range(1, table.width))) & ~_mask(table, is_missing)
    if heads.sum() < len(table) or len(table) < 4:
        return False
    stems = {re.sub(r"[0-9]+$", "", name).lower() for name in (table.header or ["", "a", "b"])[1:]}
    numbered = len(stems) == 1 and stems != {""}
    if (named & heads).sum() < 0.7 * named.sum():
        return numbered and table.width > 3
    has_gaps = _mask(table, is_missing)[table.cells[:, -1]].any()
    # Row numbers run on past the nodes, whereas those who nominate are mostly nominated too.
    are_ends = numbered_pair(table.header or []) or (named & heads).sum() < 0.75 * len(table)
    if table.header and table.width == 3 and not has_gaps and are_ends:
        return False
    are_numbers = is_number(table.row(0)[0])
    if not are_numbers or (
        numbered and (has_gaps or table.width > 3 or not is_counting(table.column(0)))
    ):
        return True
    if numbered or (
        table.header is None
        and len(table) >= _ENOUGH_ROWS
        and _overlap(table, 0, table.width - 1) > 0.5
    ):
        raise ReadError(
            "the rows may be edges, or list each node's neighbours. Name an edge's ends with "
            f"{COLUMNS}, or pass {option('--format adjlist', 'format=')}.",
            line,
        )
    return False


def absent_ties(table: Table, ends: tuple[int, int], weights: int | None, hints: Hints) -> Table:
    """Drop the rows whose tie is 0 or false. `weights` is the column that was asked for."""
    others = [c for c in range(table.width) if c not in ends and not _is_side_note(table, c)]
    values = {c: found for c in others if (found := _values(table, c)) is not None}
    is_roster = (
        _lists_all_pairs(table, ends) if any((v == 0).any() for v in values.values()) else False
    )
    ties = [c for c in values if is_tie_name(table.name(c) or "")] if weights is None else [weights]
    if not ties and table.header is None and 2 in values and ends == (0, 1):
        is_time = len(np.unique(values[2])) > 2 and (np.diff(values[2]) >= 0).all()
        ties = [] if is_time and not is_roster else [2]
    if not ties:
        ties = [c for c, v in values.items() if is_roster or np.isin(v[v == v], (0, 1)).all()]
        is_settled = is_roster and len(ties) == 1
    else:
        is_settled = len(ties) == 1 or table.name(ties[0]) in ("weight", "Weight")
    doubtful = [c for c in ties if c in values and (values[c] == 0).any()]
    if not ties and (zeros := [c for c, v in values.items() if (v == 0).any()]):
        name = table.name(zeros[0]) or str(zeros[0] + 1)
        return table.only(slice(None), f"Rows whose {name!r} is 0 were kept; {_WEIGHT} drops them.")
    if not doubtful or (not is_settled and hints.columns):
        return table
    name = table.name(doubtful[0]) or str(doubtful[0] + 1)
    if not is_settled:
        raise ReadError(
            f"the column {name!r} has 0 or false, which may mean that there is no edge. If so, "
            f"name the column of ties with {_WEIGHT}; if every row is an edge, name the ends "
            f"with {COLUMNS}."
        )
    tie = values[ties[0]]
    table = table.only(
        tie != 0, f"Rows whose {name!r} is 0 or false, taken as no edge: {(tie == 0).sum():,}."
    )
    if is_roster and (gaps := np.isnan(tie[tie != 0])).any():
        table = table.only(
            ~gaps, f"Pairs that were not observed, taken as no edge: {gaps.sum():,}."
        )
    return table


def weight_column_asked(table: Table, ends: tuple[int, int], hints: Hints) -> int | None:
    columns = [c for c in range(table.width) if c not in ends and _is_asked(table, c, hints)]
    return columns[0] if columns else None


def _is_asked(table: Table, column: int, hints: Hints) -> bool:
    asked, name = str(hints.weight).lower(), table.name(column)
    unnamed = column == 2 and not name and asked == "weight"
    return hints.weight is not None and (
        unnamed or asked in ((name or "").lower(), str(column + 1))
    )


def _is_weight(table: Table, column: int, hints: Hints) -> bool:
    if table.header is None:
        return table.width == 3 and _is_asked(table, column, hints)
    return _is_asked(table, column, hints) or is_tie_name(table.name(column) or "")


def _is_side_note(table: Table, column: int) -> bool:
    name = table.name(column)
    return (
        name is not None
        and (is_time_name(name) or is_index_name(name) or is_kind_name(name))
        and not is_tie_name(name)
    )


def _is_stamp(table: Table, line: int, first: int, second: int, third: int) -> bool:
    """Whether `first` dates or numbers the rows, so that the ends come after it."""
    cells, name = table.column(first, _LOOKED_AT), table.name(first)
    if name == "" or all(map(is_date, cells)):
        return True
    with_next, after = _overlap(table, first, second), _overlap(table, second, third)
    if name is not None and is_time_name(name):
        return True
    if not all(map(is_number, cells)):
        return with_next == 0 and name is not None and is_index_name(name) and after >= _ALIKE
    counts = all(map(str.isdigit, cells)) and bool(
        (np.diff(list(map(as_number, cells))) == 1).all()
    )
    names_follow = not any(is_number(cell) for cell in table.row(0)[second : third + 1])
    is_index = name is not None and is_index_name(name)
    if (
        is_index
        and len(table) >= 3
        and table.occurs(first).sum() == len(table)
        and (with_next == 0 or after >= _ALIKE)
    ):
        return True
    if names_follow and len(table) >= 3 and (counts or after >= _ALIKE):
        return True
    suspect = len(table) >= _ENOUGH_ROWS and after >= _ALIKE and (counts or after > 2 * with_next)
    if suspect and with_next == 0 and table.occurs(third).sum() > 5:
        return True
    if suspect or (is_index and with_next < _ALIKE and (counts or len(table) < 3)):
        raise ReadError(
            f"the first column may number or time the rows. Name the ends with {COLUMNS}.", line
        )
    return False


def _is_relation(table: Table, first: int, second: int, third: int) -> bool:
    """Whether `second` says how the nodes on either side of it are related, as in "A likes B"."""
    apart = _overlap(table, first, second) == 0 == _overlap(table, second, third)
    return apart and not is_number(table.row(0)[third]) and _overlap(table, first, third) >= _ALIKE


def _overlap(table: Table, first: int, second: int) -> float:
    one, other = table.occurs(first), table.occurs(second)
    return float((one & other).sum() / (one | other).sum())


def _mask(table: Table, test: Callable[[str], bool]) -> Array:
    return np.fromiter(map(test, table.texts), bool, len(table.texts))


def _values(table: Table, column: int) -> Array | None:
    """A column of numbers or truth values, with NaN for gaps; None if it is text or has no 0."""
    codes, texts = table.distinct(column)
    if not any(text[:1] in "0fFnN-+" and _value(text) == 0 for text in texts):
        return (
            None
            if not all(_value(text) is not None for text in texts[:20])
            else np.ones(len(table))
        )
    values = list(map(_value, texts))
    if None in values:
        return None
    by_code = np.zeros(len(table.texts))
    by_code[codes] = values
    return by_code[table.cells[:, column]]


def _value(text: str) -> float | None:
    return as_number(text) if is_number(text) else np.nan if is_missing(text) else as_truth(text)


def _lists_all_pairs(table: Table, ends: tuple[int, int]) -> bool:
    sources, targets = (table.occurs(end) for end in ends)
    n = int((sources | targets).sum())
    possible = n * (n - 1) / 2 if (sources & targets).any() else sources.sum() * targets.sum()
    pairs = np.sort(table.cells[:, list(ends)], axis=1).astype(np.int64) @ [len(table.texts), 1]
    return bool(len(np.unique(pairs)) >= _ALL_PAIRS * possible)


def _find_column(table: Table, wanted: str | int, line: int) -> int:
    header = table.header or []
    if isinstance(wanted, str):
        for names, name in ((header, wanted), ([cell.lower() for cell in header], wanted.lower())):
            if name in names:
                return names.index(name)
    if str(wanted).isdigit() and 1 <= int(wanted) <= table.width:
        return int(wanted) - 1
    known = f"one of {header}, or " if header else ""
    raise ReadError(
        f"there is no column {wanted!r}. {COLUMNS} takes {known}a number from 1 to {table.width}.",
        line,
    )
