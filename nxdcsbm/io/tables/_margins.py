"""The first and the last row of an edge list, which may look like edges and not be."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from .._contents import ReadError, as_number, is_number, option
from ._names import is_letter_pair, is_total, numbered_pair
from ._table import Table

HEADER = option("--header or --no-header", "header=")
_AS_HEADER = option("--header", "header=True")
_LONE_PAIRS = 1.2  # nodes a row, above which pairs that meet no other are common


def settle_first_row(table: Table, line: int, delimiter: str) -> Table:
    """In a table without a header, decide whether the first row is really an edge."""
    if len(table) < 3:
        return table
    first, rest = table.row(0), table.only(slice(1, None))
    is_node = rest.occurs([0, 1])
    n_nodes, recurs = int(is_node.sum()), is_node[table.cells[0, :2]].any()
    if _may_be_sizes([cell for cell in first if cell], rest, n_nodes):
        if not first[-1]:
            return table.only(slice(1, None), f"Line {line}, with the graph's size, was skipped.")
        raise ReadError(f"this row may be an edge or the graph's size. Pass {HEADER}.", line)
    are_lone_common = n_nodes > _LONE_PAIRS * len(rest)
    if first == list(map(str, range(table.width))):
        numeric = all(map(is_number, rest.row(0)[:2]))
        if not recurs and (not numeric or (delimiter != " " and not are_lone_common)):
            return table.only(
                slice(1, None), f"Line {line} is pandas' default header, and was skipped."
            )
        return table if delimiter == " " else _as_edge(table, line)
    if recurs or any(map(is_number, first[:2])):
        return table
    # Neither name comes again. That is how a header looks, but so does a lone pair.
    shapes, below = (
        {re.sub(r"[0-9]+", "0", name) for name in row[:2]} for row in (first, rest.row(0))
    )
    if shapes == below and "0" in min(shapes):  # n1 n2 above n3 n4
        return table
    if numbered_pair(first) or is_letter_pair(first):
        return replace(rest, header=first)
    if are_lone_common:
        return _as_edge(table, line)
    raise ReadError(
        f"{first[0]!r} and {first[1]!r} may be a header or an edge. Pass {HEADER}.", line
    )


def check_below_header(table: Table) -> None:
    """A title of as many words as there are columns passes for a header, and may hide a size."""
    rest = table.only(slice(1, None))
    if len(rest) and _may_be_sizes(table.row(0), rest, int(rest.occurs([0, 1]).sum())):
        raise ReadError(
            "this row may be an edge or the graph's size. Remove it or, if it is an edge, pass "
            f"{_AS_HEADER}.",
            table.line(0),
        )


def _as_edge(table: Table, line: int) -> Table:
    note = f"Line {line} was read as an edge; if it is a header, pass {_AS_HEADER}."
    return table.only(slice(None), note)


def _may_be_sizes(cells: list[str], rest: Table, n_nodes: int) -> bool:
    """Whether the cells could count the nodes and the rows below them."""
    if (
        len(rest) < 4
        or not 2 <= len(cells) <= 3
        or not all(c.isascii() and c.isdigit() and len(c) < 12 for c in cells)
    ):
        return False
    counts = list(map(int, cells))
    if len(rest) not in counts:
        return False
    counts.remove(len(rest))
    names = {rest.texts[code] for code in np.flatnonzero(rest.occurs([0, 1])).tolist()}
    highest = max(
        (int(name) for name in names if name.isascii() and name.isdigit() and len(name) < 12),
        default=0,
    )
    exact = bool({n_nodes, highest, highest + 1} & set(counts))
    return exact or (max(counts) >= n_nodes and str(len(rest)) not in names)


def without_totals(table: Table, ends: tuple[int, int]) -> Table:
    """Drop a last row that names no known node, and says that it sums the others or does."""
    if len(table) < 3:
        return table
    last, rest = table.row(-1), table.only(slice(-1))
    is_node = rest.occurs(list(ends))[table.cells[-1]]
    labelled = any(is_total(cell) and not known for cell, known in zip(last, is_node, strict=True))
    others = [column for column in range(table.width) if column not in ends]
    if (labelled and not (is_node[list(ends)].any() and all(last))) or (
        len(rest) > 3
        and not is_node[list(ends)].any()
        and any(_sums(rest, c, last[c]) for c in others)
    ):
        return table.only(slice(-1), "The last row, of totals, was skipped.")
    return table


def _sums(table: Table, column: int, cell: str) -> bool:
    codes, texts = table.distinct(column)
    if not is_number(cell) or not all(map(is_number, texts)):
        return False
    total = np.bincount(table.cells[:, column])[codes] @ np.array(list(map(as_number, texts)))
    return bool(total > 0 and np.isclose(total, as_number(cell), 1e-6, 0))
