"""Pivot tables saved as text, in which a label is blank wherever it repeats."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...adapters._text import natural_order
from ...likelihood._batch import Array
from .._errors import NO_KEEP_NA, Hints, ReadError
from ._names import (
    is_index_name,
    is_layer_name,
    is_measure_name,
    is_time_name,
    is_total,
    named_ends,
)
from ._table import Table

_FEWEST, _SHARE = 3, 0.1  # of the rows; fewer blanks are gaps in an ordinary list
_MUCH = 1 / 3


def fill_pivot(table: Table, hints: Hints) -> Table:
    """Repeat the labels of a table that is plainly a pivot, and refuse one that may be."""
    if hints.keep_na is False or "" not in table.texts or len(table) <= _FEWEST:
        return table
    is_blank = np.array([not text for text in table.texts])[table.cells]
    if (ends := _likely_ends(table, hints, is_blank)) is None:
        return table
    first, second = ends
    orphans = is_blank[:, first] & ~is_blank[:, second]
    if orphans.sum() < max(_FEWEST, _SHARE * len(table)):
        return table
    # A list may name its isolated nodes in either column, but only once, and in one stretch.
    partners = table.cells[~is_blank[:, second], second]
    recur = (np.bincount(partners)[table.cells[orphans, second]] > 1).sum()
    is_spread = orphans.mean() > 1 / 2 and (orphans[:-1] & ~orphans[1:]).sum() > 1
    if 2 * recur <= orphans.sum() and not is_spread:
        return table
    body = _without_subtotals(table, first, is_blank[:, second])
    filled, labels = _filled(body, first)
    if _is_sorted(filled, [*labels, second]):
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


def _likely_ends(table: Table, hints: Hints, is_blank: Array) -> list[int] | None:
    """The end that may be blank, and the other: as named, or among the leading columns."""
    named = [*map(table.find, hints.columns)] if hints.columns else named_ends(table.header or [])
    if named:
        found = [*dict.fromkeys(column for column in named if column is not None)]
        if len(found) < 2:
            return None
        # A blank target is a source without a partner, unless the row has a weight.
        lone = is_blank[:, found[1]] & ~is_blank[:, found[0]]
        weights = [c for c in range(table.width) if is_measure_name(table.name(c) or "")]
        has_weights = lone.any() and weights and not is_blank[lone][:, weights].any()
        return sorted(found) if has_weights else found
    name = table.name(0)
    first = int(name is not None and is_index_name(name) and not is_blank[:, 0].any())
    while first + 2 < table.width and is_blank[is_blank[:, first + 1], first].all():
        if not is_blank[:, first + 1].any():
            break
        first += 1
    name = table.name(first) or ""
    is_before_ends = is_time_name(name) or is_layer_name(name)
    return None if is_before_ends or first + 1 == table.width else [first, first + 1]


def _without_subtotals(table: Table, first: int, lacks_partner: Array) -> Table:
    """Drop rows such as "Ann Total" and "Grand Total"."""
    known, kept = set(table.texts), np.ones(len(table), dtype=bool)
    for row in np.flatnonzero(lacks_partner).tolist():
        label, _, word = "".join(table.row(row)[: first + 1]).rpartition(" ")
        kept[row] = not (is_total(word) and (label in known or is_total(f"{label} {word}")))
    return table.only(kept)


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
