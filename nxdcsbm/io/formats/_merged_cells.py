"""A workbook's merged cells, of which only the first holds the value."""

from __future__ import annotations

from bisect import bisect_left, bisect_right

from .._cells import is_number
from .._source import too_expansive
from ..tables._names import is_header
from ..tables._rows import Row
from ._safe_xml import parse_safely

_COST = 8  # bytes that a cell counts for, besides its text


def merged_ranges(xml: bytes) -> list[str]:
    """Such as A2:A5, if this part of a workbook is a sheet."""
    ranges = []

    def start(name: str, attributes: dict[str, str], _: int) -> None:
        if name.rpartition("}")[2] == "mergeCell" and "ref" in attributes:
            ranges.append(attributes["ref"])

    parse_safely(xml, start)
    return ranges


def fill_merged(rows: list[Row], ranges: list[str], allowance: int) -> int:
    """Repeat each value in the rows that it spans, and return the number of cells filled.

    Only numbers spread sideways, since text that does is a title. A header stays one row.
    """
    from openpyxl.utils import range_boundaries

    lines, n_filled = [row.line for row in rows], 0
    boxes = [box for box in map(range_boundaries, ranges) if None not in box]
    head = next((row for row in rows if sum(map(bool, row.cells)) > 1), rows[0])
    n_tall = sum(top == head.line < bottom for _, top, _, bottom in boxes)
    first_of_body = head.line + (n_tall > 1 or is_header(head.cells))
    for left, top, right, bottom in boxes:
        spanned = range(bisect_left(lines, top), bisect_right(lines, bottom))
        if not spanned or lines[spanned[0]] != top or top < first_of_body:
            continue
        value = "".join(rows[spanned[0]].cells[left - 1 : left])
        right = right if is_number(value) and top > head.line else left
        allowance -= len(spanned) * (_COST * right + (right - left + 1) * len(value))
        if allowance < 0:
            raise too_expansive()
        for cells in (rows[place].cells for place in spanned if value):
            cells += [""] * (right - len(cells))
            n_filled += cells[left - 1 : right].count("")
            cells[left - 1 : right] = [value] * (right - left + 1)
    return n_filled
