"""Telling a matrix from an edge list by the first rows of a table."""

from __future__ import annotations

import re

import numpy as np

from ...graphs._arrays import Array
from .._cells import as_value, is_number
from . import _names
from ._rows import SAMPLE_ROWS, Row

_MARKS = dict.fromkeys(("", "-", "--", "–", "—", "."), 0.0) | dict.fromkeys("xX✓", 1.0)
_NARROW = 6  # columns; an edge list with attributes is seldom wider
_LOOKED_AT, _TEXT = 300, np.finfo(float).max  # columns; what stands for a cell of text
_LONG_SAMPLE = SAMPLE_ROWS - 10  # rows; so many may be only the start of the table
Labelling = tuple[list[str] | None, bool]  # the columns' labels, and whether rows have names


def cell_value(cell: str) -> float | None:
    """What a matrix means by a cell: NaN if it was not observed, None if it is other text."""
    return _MARKS[cell] if cell in _MARKS else as_value(cell)


def label_key(label: str) -> str:
    """A label as R would make a column name of it, without the X before a digit."""
    return re.sub(r"^x(?=[\d._])", "", re.sub(r"[^\w]", ".", label.casefold()))


def recognise(sample: list[Row], has_header: bool, two_mode: bool) -> Labelling | None:
    """Return how the table labels its matrix, or None if it holds none."""
    width, head = max(row.filled for row in sample), sample[0].cells[: sample[0].filled]
    if width < 3 or len(sample) < 2 or (_names.endpoint_columns(head) and width < _NARROW):
        return None
    cells = [[*row.cells, *[""] * width][: min(width, _LOOKED_AT)] for row in sample]
    values = np.array([[_TEXT if (x := cell_value(c)) is None else x for c in r] for r in cells])
    is_text, firsts = values == _TEXT, [row[0] for row in cells[1:]]
    is_cornerless = len(head) == width - 1 and bool(head[0])  # as R writes it
    labels, is_open = head if is_cornerless else head[1:], is_cornerless or not head[0]
    is_plain = not (is_text[0].any() or has_header)  # the first row may be the matrix's own
    are_names, has_values = len(set(firsts)) == len(firsts), not is_text[1:4, 1:].any()

    def is_square(top: int, size: int) -> bool:
        height = len(sample) - top
        return height == size or (len(sample) >= _LONG_SAMPLE and size >= height)

    def is_hollow(top: int, left: int) -> bool:
        return not (values[top:, left:].diagonal() > 0).any()

    def is_binary(top: int, left: int) -> bool:
        return width > 3 and bool(np.isin(np.nan_to_num(values[top:, left:]), (0, 1)).all())

    def is_sparse(left: int) -> bool:  # as the cells of an edge list are not
        return width > 3 and bool((values[1:, left:] == 0).mean() > 1 / 3)

    if are_names and _names.is_source_name(head[0]) and len(set(labels) & set(firsts)) > 2:
        return labels, True  # a pivot table
    # Labels that match show a matrix even if a cell is wrong, so that the error can say so.
    fits = are_names and len(labels) >= width - 1 - (width > _NARROW)
    # A symmetric matrix's first row matches its first column too, but is like the other rows.
    ids, low = values[0, 1:], values[0, 1:].min()
    is_unlike = is_sparse(1) or low > values[1:, 1:].max() or ids.max() < low + len(ids)
    are_ids = width > 4 and is_unlike and (ids == np.floor(ids)).all()
    if fits and (has_values or width > _NARROW) and (is_open or not is_plain or are_ids):
        keys = set(map(label_key, labels))
        strays = sum(label_key(name) not in keys and not _names.is_total(name) for name in firsts)
        is_whole = is_square(1, len(labels)) or any(map(_names.is_total, (labels[-1], firsts[-1])))
        if strays <= is_open * (len(firsts) // _NARROW) and (is_open or is_whole):
            return labels, True
    # Columns of flags may stand beside two ends.
    has_flags = is_binary(1, 2) and len(np.unique(np.nan_to_num(values[1:, 1]))) > 5
    if not has_values or has_flags or _names_a_list(head, labels, values[1:], is_open):
        return None

    has_text_rows = are_names and is_text[1:, 0].any() and not any(map(is_number, firsts))
    has_no_header = has_text_rows and is_text[0, 0] and not is_text[0, 1:].any()
    has_no_header |= width > 4 and is_plain and are_names and cells[0][0] not in firsts
    if has_no_header and is_square(0, width - 1) and is_hollow(0, 1):
        return None, True
    if are_names and len(labels) == width - 1:  # two modes, or names that R made up
        is_data = has_text_rows and not is_text[0, 1:].any() and not _names.is_counting(labels)
        is_wide = width > _NARROW + 1 or (two_mode and _names.is_counting(labels) and width > 4)
        has_zeros = is_open or (width >= _NARROW and any("0" in row[1:] for row in cells[1:]))
        is_matrix = has_text_rows or (is_square(1, width - 1) and is_hollow(1, 1))
        is_matrix = is_matrix or (has_zeros and is_sparse(1)) or (is_open and is_wide)
        if (is_matrix and (is_open or (width > 3 and not is_plain and not is_data))) or (
            is_binary(1, 1) and not is_plain and len(set(labels)) == len(labels)
        ):
            return labels, True

    if is_text[1:, 0].any() or len(sample[0].cells) < width:
        return None
    is_counted = _names.is_counting(head) and len(head) == width
    is_distinct = len(set(head)) == width > 3 and (values[:3].diagonal() > 0).any()
    top = int(is_counted or not is_plain or (is_distinct and is_hollow(1, 0)))
    # The first column of an edge list names nodes, and is not mostly zero.
    has_zeros = 3 * firsts.count("0") > len(firsts) > 8 and is_sparse(0)
    is_wide = width > _NARROW or bool(top and has_zeros)
    is_matrix = is_square(top, width) and (is_hollow(top, 0) or is_sparse(0) or is_wide)
    if is_matrix or is_binary(top, 0) or (is_wide and (is_sparse(0) or is_counted)):
        return head if top else None, False
    return (None, False) if is_plain and is_square(0, width) and is_hollow(0, 0) else None


def _names_a_list(head: list[str], labels: list[str], body: Array, is_open: bool) -> bool:
    """Whether the header is that of edges, or of each node's nominations."""
    is_paired = _names.numbered_pair(head) and not head[-1][-1:].isdigit()
    is_named = (is_paired or any(map(_names.is_tie_name, labels))) and len(labels) < 5
    is_list = _names.endpoint_columns(head) or is_named or _names.is_lettered(labels)
    return bool(is_list or (not is_open and is_survey(labels, body[:, 0], body[:, 1:])))


def is_survey(labels: list[str], ids: Array, values: Array) -> bool:
    """Whether columns such as friend1 and friend2 hold the rows' ids, with 0 only as padding."""
    if not _names.series(labels) or ((values[:, :-1] == 0) & (values[:, 1:] > 0)).any():
        return False
    return len(set(ids.tolist()) & set(values.ravel().tolist())) > 5
