"""Pivot tables saved as text, in which a label is blank wherever it repeats."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...adapters._text import natural_order
from ...graphs._arrays import Array
from .._errors import NO_KEEP_NA, Hints, ReadError
from ._names import is_index_name, is_layer_name, is_time_name, named_ends
from ._table import Table

_SHARE, _MUCH = 0.1, 1 / 3  # of the rows; fewer blanks are gaps in an ordinary list


def fill_pivot(table: Table, hints: Hints) -> Table:
    """Repeat the labels of a table that is plainly a pivot, and refuse one that may be."""
    if hints.keep_na is False:
        return table
    blanked = table if hints.keep_na else _with_na_blank(table)
    if "" not in blanked.texts:
        return table
    is_blank = np.array([not text for text in blanked.texts])[table.cells]
    if not (levels := _levels(table, hints, is_blank)):
        return table
    first, inner, partner = levels[0], *levels[-2:]
    orphans = is_blank[:, first] & ~is_blank[:, partner]
    if not _may_be_edges(table, orphans, partner, is_blank):
        return table
    body = _without_subtotals(blanked, inner, partner, is_blank)
    filled, labels = _filled(body, inner)
    if _is_sorted(filled, [*labels, partner]):
        names = " and ".join(repr(table.name(c) or c + 1) for c in labels)
        return filled.noted(
            f"The table was read as a pivot table, so blanks in column {names} repeat the value "
            f"above; if such rows are no edges, pass {NO_KEEP_NA}."
        )
    if orphans.mean() < _MUCH and not _heads_groups(body, filled, labels):
        return table
    raise ReadError(
        f"column {first + 1} is blank in {orphans.sum():,} of the {len(table):,} rows, as in a "
        "pivot table. If a blank repeats the value above, fill it in. If these rows are no edges, "
        f"pass {NO_KEEP_NA}.",
        table.line(int(orphans.argmax())),
    )


def _with_na_blank(table: Table) -> Table:
    """R writes such blanks as NA, which is then all that repeats in the first column."""
    if "NA" not in table.texts:
        return table
    for column in range(min(table.width - 1, 2)):  # R's row numbers may come first
        is_na = table.cells[:, column] == table.texts.index("NA")
        is_alone = table.count(column) == 1 + (~is_na).sum()
        is_spread = (~is_na[:-1] & is_na[1:]).sum() > 1
        if is_alone and is_spread and "NA" not in table.column(column + 1):
            return replace(table, texts=["" if text == "NA" else text for text in table.texts])
    return table


def _levels(table: Table, hints: Hints, is_blank: Array) -> list[int]:
    """The columns whose labels may be blank, from the first end inward, and the one after them."""
    named = [*map(table.find, hints.columns)] if hints.columns else named_ends(table.header or [])
    if named:
        levels = [*dict.fromkeys(column for column in named if column is not None)]
        if len(levels) < 2:
            return []
        # A blank target is a source without a partner, unless the row has a weight.
        lone = is_blank[:, levels[1]] & ~is_blank[:, levels[0]]
        levels = sorted(levels) if _have_amounts(table, lone, max(levels), is_blank) else levels
    else:
        names = [table.name(column) for column in range(table.width)]
        is_before_ends = (is_index_name, is_time_name, is_layer_name)
        later = (
            c for c, x in enumerate(names) if x is None or not any(f(x) for f in is_before_ends)
        )
        levels = [first := next(later, table.width), first + 1]
    while levels[-2] + 1 == levels[-1] < table.width - 1:
        outer, inner, after = is_blank[:, levels[-2] : levels[-1] + 2].T
        if not (outer & inner & ~after).any() or (~outer & inner & ~after).any():
            break
        levels.append(levels[-1] + 1)
    return levels if levels[-1] < table.width else []


def _have_amounts(table: Table, rows: Array, last_end: int, is_blank: Array) -> bool:
    """Whether these rows all have a number after the ends, as only a tie would."""
    later = range(last_end + 1, table.width)
    return bool(rows.any()) and any(
        not is_blank[rows, column].any() and not table.is_text(column) for column in later
    )


def _may_be_edges(table: Table, orphans: Array, partner: int, is_blank: Array) -> bool:
    """A list may name isolated nodes in either column, but only once and in one stretch."""
    if orphans.sum() < max(2, _SHARE * len(table)):
        return False
    partners = table.cells[~is_blank[:, partner], partner]
    recur = (np.bincount(partners)[table.cells[orphans, partner]] > 1).sum()
    is_spread = (orphans[:-1] & ~orphans[1:]).any()
    is_much = orphans.mean() > 1 / 2 or _have_amounts(table, orphans, partner, is_blank)
    return bool(recur > max(2, orphans.sum() / 2) or (is_spread and is_much))


def _without_subtotals(table: Table, inner: int, partner: int, is_blank: Array) -> Table:
    """Drop rows such as "Ann Total", which have an amount but no partner, and head no others."""
    heads = np.r_[is_blank[1:, : inner + 1].all(axis=1), False]
    heads[:-1] |= is_blank[1:, :inner].all(axis=1) & is_blank[:-1, inner] & (inner > 0)
    has_amount = ~is_blank[:, max(inner, partner) + 1 :].all(axis=1)
    return table.only(~(is_blank[:, partner] & has_amount & ~heads))


def _filled(table: Table, first: int) -> tuple[Table, list[int]]:
    """Fill this column, and those before it that are blank wherever it is. Also return them."""
    cells, rows = table.cells.copy(), np.arange(len(table))
    is_blank = np.array([not text for text in table.texts])[cells]
    labels = [c for c in range(first + 1) if is_blank[is_blank[:, first], c].all()]
    for column in labels:
        cells[:, column] = cells[np.maximum.accumulate(rows * ~is_blank[:, column]), column]
    return replace(table, cells=cells), labels


def _is_sorted(table: Table, columns: list[int]) -> bool:
    """Whether the rows ascend as a pivot table's do, as text or by the numbers in it."""
    rows = [*zip(*map(table.column, columns), strict=True)]
    if not all(rows[0][:-1]):
        return False
    for form in (str, str.casefold, natural_order, lambda text: natural_order(text.casefold())):
        keys = ([*map(form, row)] for row in rows if row[-1])
        if all(above < below for above, below in pairwise(keys)):
            return True
    return False


def _heads_groups(table: Table, filled: Table, labels: list[int]) -> bool:
    """Whether the table opens with a label, and none is written twice."""
    is_written = np.array([*map(bool, table.column(labels[-1]))])
    heads = filled.cells[is_written][:, labels]
    return bool(is_written[0]) and len(np.unique(heads, axis=0)) == len(heads)


def is_written_once(cells: Sequence[str]) -> bool:
    """Whether most cells are blank, below labels that each stand once."""
    labels = [*filter(None, cells)]
    return bool(cells[0]) and 1 < len(set(labels)) == len(labels) < len(cells) / 2
