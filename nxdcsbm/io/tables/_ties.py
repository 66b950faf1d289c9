"""Rows of an edge list that say that there is no tie."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...adapters._unobserved import settle_missing
from ...graphs._arrays import Array
from .._cells import as_value, is_missing
from .._errors import KEEP_NA, KEEP_ZEROS, WEIGHT, Hints, layers_option
from . import _names
from ._matrix_signs import cell_value
from ._table import HANDFUL, Table

_MAY_BE_ZERO = re.compile(r"[+-]?0*[.,]?0*($|[eE])|[fFnN]")
_ALL_PAIRS = 0.8  # share of the possible pairs that a roster lists


def absent_ties(
    table: Table, ends: tuple[int, int], weights: int | None, hints: Hints, layers: Sequence[int]
) -> tuple[Table, Array | None]:
    """Drop the rows whose tie is 0 or false, if an option, a name or the shape shows a tie.

    If a list of all pairs has some that were not observed, all rows stay, with their ties.
    """
    if hints.keep_zeros:
        return table, None
    names = {c: table.name(c) or "" for c in range(table.width) if c not in (*ends, *layers)}
    others = [c for c in names if not _names.is_side_note(table.name(c))]
    values = {c: x for c in others if (x := _with_zero(table, c)) is not None}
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
        each = layers_option(*(table.name(column) or column + 1 for column in flags))
        table = table.noted(f"If several columns are each a kind of tie, {each} makes them layers.")
    cure = f" If every row is an edge, pass {KEEP_ZEROS}." * (weights is None)
    if is_roster and len(values) > 1 and set(ties or others) == set(values):
        tie = np.fmax.reduce([abs(_settled(table, *each)) for each in values.items()])
        note = f"Rows with no tie in any column, taken as no edge: {(tie == 0).sum():,}."
        return _without_zeros(table if tie.all() else table.noted(note + cure), tie, hints)
    if is_roster:
        ties = ties or list(values)
    elif weights is None:
        is_unique = {c: table.count(c) == len(table) > HANDFUL for c in ties}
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
    return _without_zeros(table.noted(note + cure), tie, hints)


def _settled(table: Table, column: int, tie: Array) -> Array:
    if not np.isnan(tie).any():
        return tie
    return settle_missing(tie, np.array([not cell for cell in table.column(column)]))


def _without_zeros(table: Table, tie: Array, hints: Hints) -> tuple[Table, Array | None]:
    return (table, tie) if hints.missing or np.isnan(tie).any() else (table.only(tie != 0), None)


def _is_ticked(table: Table, column: int, is_tie: bool) -> bool:
    """Whether a column marks some rows and leaves the rest blank."""
    if len(table) <= 2 * HANDFUL or not 0 < (blank := table.gaps(column).mean()) < 1:
        return False
    is_tick = table.count(column) == 2 and 1 in map(cell_value, table.distinct(column)[1])
    return is_tick or (is_tie and blank > 0.5)


def _with_zero(table: Table, column: int) -> Array | None:
    """The column's values, if any is 0 or false."""
    zeros = filter(_MAY_BE_ZERO.match, table.distinct(column)[1])
    return table.values(column) if 0 in map(as_value, zeros) else None


def _lists_all_pairs(table: Table, ends: tuple[int, int]) -> bool:
    sources, targets = (table.occurs(end) for end in ends)
    n = int((sources | targets).sum())
    possible = n * (n - 1) / 2 if (sources & targets).any() else sources.sum() * targets.sum()
    return bool(table.count_pairs(*ends) >= _ALL_PAIRS * possible)
