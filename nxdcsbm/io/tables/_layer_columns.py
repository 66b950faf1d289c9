"""Which columns of an edge list hold layers, so that a layer is never taken for a node."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...graphs._arrays import flat_index
from .._errors import LAYERS, Hints, ReadError, columns_option, layers_option
from .._stated_layers import between_layers_note
from . import _names
from ._roles import is_stamp
from ._table import HANDFUL, Table

_MANY_LAYERS = 50  # beyond which an unnamed column is not pointed out


@dataclass(frozen=True)
class LayerColumns:
    """The columns that are no ends, because they are or may be layers."""

    named: int | None = None  # names each row's layer
    twin: int | None = None  # the target's layer, if each end has its own
    each: tuple[int, ...] = ()  # one for each layer
    mark: int | None = None  # the same word in every row
    is_stated: bool = False  # by the form of the file, and not by the caller

    @property
    def columns(self) -> list[int]:
        return [c for c in (self.named, self.twin, self.mark, *self.each) if c is not None]


def find_layer_columns(table: Table, hints: Hints, is_plain: bool, line: int) -> LayerColumns:
    """An option wins, then come the columns' names, and then the form of the rows.

    `is_plain` says that the file itself states its first two columns to be the ends.
    """
    asked = [c for name in hints.layer_columns if (c := table.find(name)) is not None]
    given = [table.find(column) for column in hints.columns or ()]
    if set(asked) & set(given) or (asked and table.width - len(set(asked)) < 2):
        raise ReadError(f"{LAYERS} names a column that holds an end of the edges.", line)
    are_ties = table.header and isinstance(hints.layers, tuple) and len(asked) > 1
    pair = None if is_plain or are_ties else _layer_of_each_end(table)
    if pair and set(pair).isdisjoint(given) and set(pair).issuperset(asked):
        return LayerColumns(*pair, is_stated=True)
    may_be_first = not (is_plain or 0 in given) and table.width > 2
    is_multiplex = may_be_first and hints.is_multiplex and not table.header
    if is_multiplex and asked in ([], [0]):
        return LayerColumns(0, is_stated=True)
    named = [c for c in _named_as_layers(table) if c not in given]
    found = LayerColumns(named[0]) if len(named) == 1 else LayerColumns()
    if asked:
        is_one = isinstance(hints.layers, str)
        found = LayerColumns(asked[0]) if is_one else LayerColumns(each=tuple(asked))
    if not (may_be_first and {0, 1, 2}.isdisjoint(found.columns) and _opens_with_layer(table)):
        return found
    if table.count(0) == 1 and table.is_text(0) and not table.is_text(1):
        return replace(found, mark=0)
    if hints.layers is True and not found.columns:
        return LayerColumns(0, is_stated=True)
    if given or is_stamp(table, hints.two_mode, *range(table.width)[:4]):
        return found
    raise ReadError(
        f"column 1 looks like a layer, and not like a node. If it is one, pass "
        f"{layers_option(1)}, or {columns_option(2, 3)} to pool the layers. "
        f"If it holds nodes, pass {columns_option(1, 2)}.",
        line,
    )


def _named_as_layers(table: Table) -> list[int]:
    """The columns that are headed as layers, unless nothing else could be the ends."""
    header = table.header or []
    named = [column for column, name in enumerate(header) if _names.is_layer_name(name)]
    others = [
        name for name in header if not (_names.is_layer_name(name) or _names.is_tie_name(name))
    ]
    return named if len(others) > 1 else []


def _layer_of_each_end(table: Table) -> tuple[int, int] | None:
    """The layers' columns in rows of node, layer, node, layer, or of layer, node, layer, node."""
    if table.header:
        named = _named_as_layers(table)
        if len(named) != 2 or not table.share(*named):
            return None
        # Numbers under layer1 and layer2, side by side, are the ties of two layers.
        is_series = named[1] == named[0] + 1 and named == _names.series(table.header)
        return None if is_series and not table.is_text(named[0]) else (named[0], named[1])
    if not 4 <= table.width <= 6 or len(table) <= HANDFUL:
        return None
    found = []
    for layers, ends in (([1, 3], [0, 2]), ([0, 2], [1, 3])):
        # A node's links to itself in other layers may outnumber all other rows.
        links = table.only(table.cells[:, ends[0]] != table.cells[:, ends[1]])
        within = links.cells[:, layers[0]] == links.cells[:, layers[1]]
        are_nodes = table.share(*ends) and min(map(table.count, ends)) > 3
        if are_nodes and len(links) > 3 and within.mean() > 0.6:
            # Those links look like edges with nodes for layers, but are alike for every node.
            room = links.count_rows(*ends) * links.count(layers[0])
            found.append((len(links) / room, layers[0], layers[1]))
    return min(found)[1:] if found else None


def _opens_with_layer(table: Table) -> bool:
    """Whether the second and third columns hold the same nodes, and the first sorts the rows."""
    if header := table.header:
        third_name = table.name(2) or ""
        is_third_like = _names.are_alike(table.name(1), third_name) and not _names.is_tie_name(
            third_name
        )
        if _names.named_ends(header) or not is_third_like or _names.is_letter_pair(header):
            return False
    first, second, third = table.cells[:, :3].T
    counts = [table.count(column) for column in range(3)]
    shared = (table.occurs(1) & table.occurs(2)).sum()
    if counts[2] <= HANDFUL or 2 * counts[2] < counts[1] or 2 * shared < min(counts[1:]):
        return False
    has_loops = (second == third).any()
    is_grouped = (first[1:] != first[:-1]).sum() < counts[0]
    if 3 * counts[0] <= table.occurs([1, 2]).sum():
        is_likely = is_grouped or not has_loops
    else:  # weights or times would by chance be the target's number now and then
        tallies = [np.bincount(column, minlength=len(table.texts)) for column in (second, third)]
        is_likely = not has_loops and tallies[0] @ tallies[1] > 2 * HANDFUL * len(table)
    # A node has several edges in a layer, whereas a pair of nodes is mostly listed once.
    return bool(
        is_likely and len(np.unique(flat_index(first, second, len(table.texts)))) < len(table)
    )


def within_layers(table: Table, layers: LayerColumns, hints: Hints) -> Table:
    """Drop the rows that join two layers, unless all are pooled."""
    if layers.twin is None:
        return table
    between = table.cells[:, layers.named] != table.cells[:, layers.twin]
    if not (count := int(between.sum())):
        return table
    if hints.layers is None:
        return table.noted(f"Rows that may join two layers, kept as edges: {count:,}.")
    return table.only(~between).noted(*between_layers_note(count))


def about_the_ends(table: Table, ends: tuple[int, int]) -> list[int]:
    """The two columns after the ends, if each has a value of its own end, such as its class."""
    columns = [max(ends) + 1, max(ends) + 2]
    if table.header or table.width <= columns[1] or not table.share(*columns):
        return []
    pairs = zip(ends, columns, strict=True)
    is_own = (1 < table.count(c) < table.count(end) == table.count_rows(end, c) for end, c in pairs)
    return columns if all(is_own) else []


def layer_like(table: Table, ends: tuple[int, int]) -> list[int]:
    """The unnamed columns with a few words, or with a few numbers before the second end.

    Numbers after the weight count too, if they tell the rows of a pair apart, as waves do.
    """
    most, after = min(max(len(table) // 3, HANDFUL), _MANY_LAYERS), max(ends) + 1
    others = [
        c for c in range(min(table.width, after + 2)) if c not in ends and table.count(c) <= most
    ]
    return [
        column
        for column in others
        if not "".join(table.column(column, 1)).startswith("{")  # networkx's attributes
        and (
            table.count_rows(*ends) < table.count_rows(*ends, column) == len(table)
            if column > after
            else column < after or table.is_text(column)
        )
    ]
