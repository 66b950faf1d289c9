"""Telling a matrix from an edge list by the first rows of a table."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from .._contents import as_number, as_truth, is_missing, is_number
from ._names import (
    endpoint_columns,
    is_counting,
    is_letter_pair,
    is_tie_name,
    is_total,
    numbered_pair,
)
from ._rows import SAMPLE_ROWS, Row

_DASHES = {"-", "--", "–", "—", "."}
_NARROW = 6  # columns; an edge list with attributes is seldom wider
_LONG_SAMPLE = SAMPLE_ROWS - 10  # rows; so many may be only the start of the table


class Labelling(NamedTuple):
    """Where a matrix's labels are."""

    labels: list[str] | None  # of the columns
    has_row_names: bool


def cell_value(cell: str) -> float | None:
    """What a matrix means by a cell: NaN if it was not observed, None if it is other text."""
    if is_number(cell):
        return as_number(cell)
    if not cell or cell in _DASHES:
        return 0.0
    return np.nan if is_missing(cell) else as_truth(cell)


def label_key(label: str) -> str:
    """A label as R would make a column name of it, without the X before a digit."""
    return re.sub(r"^x(?=[\d._])", "", re.sub(r"[^\w]", ".", label.casefold()))


def recognise(sample: list[Row], has_header: bool, two_mode: bool) -> Labelling | None:
    """Return how the table labels its matrix, or None if it holds none."""
    width = max(row.filled for row in sample)
    if width < 3 or len(sample) < 2 or (endpoint_columns(sample[0].cells) and width < _NARROW):
        return None
    table = _Opening(sample, width, has_header)
    has_values = all(_are_values(row.cells[1:]) for row in sample[1:4])
    # Matching labels show a matrix even if a cell is wrong, so that the error can say so.
    if (has_values or width > _NARROW) and table.rows_are_the_columns():
        return Labelling(table.labels, True)
    if not has_values or table.names_edge_columns():
        return None
    if table.has_row_names_alone():
        return Labelling(None, True)
    if table.has_both_labels(two_mode):
        return Labelling(table.labels, True)
    return table.without_row_names()


def _are_values(cells: list[str]) -> bool:
    return all(cell_value(cell) is not None for cell in cells)


def _is_hollow(rows: list[Row], skipped: int) -> bool:
    diagonal = (cell_value("".join(row.cells[i : i + 1])) for i, row in enumerate(rows, skipped))
    return all(value is not None and not value > 0 for value in diagonal)


def _is_binary(rows: list[Row], skipped: int) -> bool:
    values = (cell_value(cell) for row in rows for cell in row.cells[skipped:])
    return all(value in (0, 1) or value != value for value in values)


class _Opening:
    """The first rows of a table that may be a matrix."""

    def __init__(self, sample: list[Row], width: int, has_header: bool) -> None:
        self.sample, self.width = sample, width
        self.head, self.body = sample[0].cells[: sample[0].filled], sample[1:]
        self.firsts = [row.cells[0] for row in self.body]
        cornerless = len(self.head) == width - 1 and bool(self.head[0])  # as R writes it
        self.labels = self.head if cornerless else self.head[1:]
        self.open_corner = cornerless or not self.head[0]
        self.plain_head = _are_values(self.head) and not has_header
        self.could_name_rows = len(set(self.firsts)) == len(self.firsts)
        self.text_rows = self.could_name_rows and not any(map(is_number, self.firsts))
        self.text_rows &= not _are_values(self.firsts)
        self.labels_fit = self.could_name_rows and len(self.labels) == width - 1

    def rows_are_the_columns(self) -> bool:
        fits = self.could_name_rows and len(self.labels) >= self.width - 1 - (self.width > _NARROW)
        if not fits or (self.plain_head and self.width < 5 and not self.open_corner):
            return False
        keys = set(map(label_key, self.labels))
        strays = sum(label_key(name) not in keys and not is_total(name) for name in self.firsts)
        if strays > (len(self.firsts) // _NARROW if self.open_corner else 0):
            return False
        has_totals = is_total(self.labels[-1]) or is_total(self.firsts[-1])
        return self.open_corner or has_totals or self._count_is(self.body, len(self.labels))

    def names_edge_columns(self) -> bool:
        if endpoint_columns(self.head):
            return True
        paired = numbered_pair(self.head) and not self.head[-1][-1:].isdigit()
        lettered = is_letter_pair(self.labels) and not is_counting(self.labels)
        named = paired or lettered or any(map(is_tie_name, self.labels))
        return bool(named) and self.width < _NARROW

    def has_row_names_alone(self) -> bool:
        if not self.text_rows or _are_values(self.head[:1]) or not _are_values(self.head[1:]):
            return False
        return self._count_is(self.sample, self.width - 1) and _is_hollow(self.sample, 1)

    def has_both_labels(self, two_mode: bool) -> bool:
        """Rows and columns with different labels: two modes, or names that R made up."""
        is_data = _are_values(self.labels) and not is_counting(self.labels)
        if not self.labels_fit or ((self.plain_head or is_data) and not self.open_corner):
            return False
        if self._count_is(self.body, len(self.labels)) and _is_hollow(self.body, 1):
            return self.width > 3 or self.open_corner
        if self.text_rows:
            return self.width > 3 or self.open_corner
        if self.open_corner:  # or else it is the index of a list of edges
            unnamed = two_mode and is_counting(self.labels) and self.width > 4
            return self._is_sparse(1) or self.width > _NARROW + 1 or unnamed
        has_zeros = any("0" in row.cells[1:] for row in self.body)
        return (
            self.width >= _NARROW and self._is_sparse(1) and (has_zeros or _is_binary(self.body, 1))
        )

    def without_row_names(self) -> Labelling | None:
        width = self.width
        if not _are_values(self.firsts) or len(self.sample[0].cells) < width:
            return None
        is_counted = is_counting(self.head) and len(self.head) == width
        are_names = len(set(self.head)) == width > 3 and not _is_hollow(self.sample[:3], 0)
        has_labels = is_counted or not self.plain_head or (are_names and _is_hollow(self.body, 0))
        rows = self.body if has_labels else self.sample
        # The first column of an edge list names nodes, and is not mostly zero.
        is_wide = width > _NARROW or (
            has_labels and 3 * self.firsts.count("0") > len(self.firsts) > 8 and self._is_sparse(0)
        )
        square = self._count_is(rows, width) and (
            _is_hollow(rows, 0) or self._is_sparse(0) or is_wide
        )
        if (
            square
            or (width > 3 and _is_binary(rows, 0))
            or (is_wide and (self._is_sparse(0) or is_counted))
        ):
            return Labelling(self.head if has_labels else None, False)
        if self.plain_head and self._count_is(self.sample, width) and _is_hollow(self.sample, 0):
            return Labelling(None, False)
        return None

    def _count_is(self, rows: list[Row], count: int) -> bool:
        return len(rows) == count or (len(self.sample) >= _LONG_SAMPLE and count >= len(rows))

    def _is_sparse(self, skipped: int) -> bool:
        """Whether a third of the cells are zero, which those of an edge list are not."""
        cells = (cell for row in self.body for cell in row.cells[skipped : self.width])
        filled = sum(cell_value(cell) != 0 for cell in cells)
        return self.width > 3 and 3 * filled < 2 * len(self.body) * (self.width - skipped)
