"""The first and the last row of an edge list, which may look like edges and not be."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..._wording import Spelling
from .._cells import as_number, is_missing, is_number
from .._errors import HEADER, ReadError
from ._names import is_letter_pair, is_total, names_columns, numbered_pair
from ._table import Table, form_of

_LABEL = re.compile(r"[^\W\d][\w ]{0,20}:( |$)")
_LONE_PAIRS = 1.2  # nodes a row, above which pairs that meet no other are common


def settle_first_row(table: Table, line: int, delimiter: str) -> Table:
    """In a table without a header, decide whether the first row is really an edge."""
    if len(table) < 3:
        return table
    first, rest = table.row(0), table.only(slice(1, None))
    is_node = rest.occurs([0, 1])
    if _may_be_sizes(first, rest):
        if not first[-1]:
            return rest.noted(f"Line {line}, with the graph's size, was skipped.")
        raise ReadError(f"this row may be an edge or the graph's size. Pass {HEADER}.", line)
    recurs = is_node[table.cells[0, :2]].any()
    are_lone_common = is_node.sum() > _LONE_PAIRS * len(rest)
    as_edge = table.noted(f"Line {line} was read as an edge; {HEADER} settles that.")
    if first == list(map(str, range(table.width))):
        numeric = all(map(is_number, rest.row(0)[:2]))
        if not recurs and (not numeric or (delimiter != " " and not are_lone_common)):
            return rest.noted(f"Line {line} is pandas' default header, and was skipped.")
        return table if delimiter == " " else as_edge
    # If neither name comes again, the row looks like a header, but so does a lone pair.
    shapes, below = ({*map(form_of, row[:2])} for row in (first, rest.row(0)))
    if recurs or any(map(is_number, first[:2])) or (shapes == below and "0" in min(shapes)):
        return table
    if numbered_pair(first) or is_letter_pair(first):
        return replace(rest, header=first)
    if are_lone_common:
        return as_edge
    raise ReadError(f"{first[:2]} may be a header or an edge. Pass {HEADER}.", line)


def check_below_header(table: Table, ends: tuple[int, int]) -> None:
    """Refuse a first row of sizes, or of new names with words above a column of numbers."""
    first, rest = table.row(0), table.only(slice(1, None))
    is_new = len(rest) > 3 and not rest.occurs(list(ends))[table.cells[0, list(ends)]].any()
    words = (c for c, cell in enumerate(first) if not is_missing(cell) and not is_number(cell))
    is_header = is_new and any(all(map(is_number, rest.column(c, 50))) for c in words)
    if is_header or (not names_columns(table.header or []) and _may_be_sizes(first, rest)):
        cause = "this may be a second header, or the graph's size. Remove it or, if it is an edge,"
        raise ReadError(f"{cause} pass {Spelling('--header', 'header=True')}.", table.line(0))


def _may_be_sizes(row: list[str], rest: Table) -> bool:
    """Whether a row counts the nodes and the rows below it, and is no edge among them."""
    cells, size = [cell for cell in row if cell], str(len(rest))
    are_counts = re.fullmatch(r"(\d{1,11} ){2,3}", " ".join([*cells, ""]))
    if len(rest) < 4 or size not in cells or not are_counts:
        return False
    names = {rest.texts[code] for code in np.flatnonzero(rest.occurs([0, 1])).tolist()}
    cells.remove(size)
    return max(map(int, cells)) >= len(names) and (size not in names or not row[-1])


def without_footnote(table: Table, ends: tuple[int, int]) -> Table:
    """Drop what follows the last blank line, if it opens as "Source: " does and names no node."""
    breaks = np.flatnonzero(np.diff([] if table.lines is None else table.lines) > 1)
    if not len(breaks) or not _LABEL.match(table.row(start := int(breaks[-1]) + 1)[0]):
        return table
    rest, note = table.only(slice(start)), f"The footnote from line {table.line(start)} was skipped"
    known = np.flatnonzero(rest.occurs(list(ends)) & table.only(slice(start, None)).occurs([*ends]))
    is_edge = len(table) > 2 * start or any(table.texts[code] for code in known.tolist())
    return table if is_edge else rest.noted(f"{note}; if it is none, remove the blank line above.")


def without_totals(table: Table, ends: tuple[int, int]) -> Table:
    """Drop a last row that names no known node, and says that it sums the others or does."""
    if len(table) < 3:
        return table
    last, rest = table.row(-1), table.only(slice(-1))
    is_node = rest.occurs(list(ends))[table.cells[-1]]
    labelled = any(is_total(cell) and not known for cell, known in zip(last, is_node, strict=True))
    is_new, others = not is_node[list(ends)].any(), set(range(table.width)) - set(ends)
    adds_up = is_new and len(rest) > 3 and any(_sums(rest, c, last[c]) for c in others)
    is_totals = adds_up or (labelled and (is_new or not all(last)))
    return rest.noted("The last row, of totals, was skipped.") if is_totals else table


def _sums(table: Table, column: int, cell: str) -> bool:
    codes, texts = table.distinct(column)
    if not is_number(cell) or not all(map(is_number, texts)):
        return False
    total = np.bincount(table.cells[:, column])[codes] @ (values := [*map(as_number, texts)])
    return bool(total > 2 * max(values) > 0 and np.isclose(total, as_number(cell), 1e-6, 0))
