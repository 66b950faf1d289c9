"""Tables of edges, with the conventions of SNAP, KONECT, Gephi, R, pandas and networkx.

Every table takes the same steps: the title goes; a matrix is told from a list; the
header and the margins are settled; the columns get their roles; the rows become edges.
"""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...adapters._layers import USUAL_LAYER
from ...adapters._text import lookalikes
from ...adapters._unknown import GAPS, SPREADSHEET_ERRORS
from ...graphs._arrays import Array
from .._cells import LINKS_HEADER, is_missing, unprotected
from .._contents import FileContents
from .._errors import AS_LISTS, DELIMITER, KEEP_NA, LAYERS, NO_KEEP_NA, Hints, ReadError
from ..formats._lists import contents_of_lists, list_mark, looks_like_lists
from ._adjacency_table import read_adjacency_table
from ._layer_columns import (
    LayerColumns,
    about_the_ends,
    find_layer_columns,
    layer_like,
    within_layers,
)
from ._margins import check_below_header, settle_first_row, without_footnote, without_totals
from ._names import is_total
from ._pivot import fill_pivot
from ._roles import find_ends, lists_neighbours
from ._rows import Grid, TextGrid
from ._table import Table, read_table, sample_below_title
from ._ties import absent_ties
from ._values import add_column, keep_names_apart, with_whole_ids

_STATEMENT = re.compile(
    r"[#%]+\s*(a?sym\b|bip\b|bipartite\s+\w*weighted|(?:un)?directed\b)(.*)", re.I
)
_ALSO_NAMES = {"Na", "Nan"}
_CODE = re.compile(r"0|-\d+|9{2,}|\.")  # for no answer


def parse(text: str, hints: Hints) -> FileContents:
    return read_grid(TextGrid(text, hints.delimiter), hints)


def read_grid(grid: Grid, hints: Hints) -> FileContents:
    """Read a table: an adjacency matrix if it looks like one, or else a list of edges."""
    sample, notes = sample_below_title(grid)
    is_list = hints.columns or hints.layer_columns or hints.is_multiplex
    contents = None if is_list else read_adjacency_table(grid, sample, hints)
    if not (contents or is_list or grid.has_header) and looks_like_lists(grid, sample):
        contents, notes = contents_of_lists([row.cells for row in grid], hints), []
    if contents is None:
        contents = _edge_list(grid, read_table(grid, sample, hints), hints, sample[0].line)
    contents.notes[:0] = notes
    return contents


def _statement(grid: Grid) -> str:
    """What the opening comments say of the graph's kind, as SNAP's and KONECT's do."""
    for found in filter(None, map(_STATEMENT.match, grid.opening_comments())):
        if re.match(r"\s*[:=]\s*(false|no|0)", found[2], re.I):
            return "undirected" if found[1].lower() == "directed" else "directed"
        return found[1].lower()
    return ""


def _edge_list(grid: Grid, table: Table, hints: Hints, line: int) -> FileContents:
    if table.width < 2:
        raise ReadError(f"the rows have one cell, and an edge needs two. Pass {DELIMITER}.", line)
    statement = _statement(grid)
    if table.header is None and hints.header is None and not statement:
        table = settle_first_row(table, line, grid.delimiter)
    if table.header == list(LINKS_HEADER):
        table = replace(table, texts=[*map(unprotected, table.texts)])
    table = fill_pivot(table, hints)
    if not statement and (lists := lists_neighbours(table, hints, line)):
        return _nominations(table, lists, hints)
    is_stated = bool(statement) and not (table.header or hints.columns or hints.is_multiplex)
    layers = find_layer_columns(table, hints, is_stated and not hints.layers, line)
    if is_stated or (layers.is_stated and not (table.header or hints.columns)):
        source, target, *_ = (c for c in range(table.width) if c not in layers.columns)
        ends, doubt = (source, target), ""
    else:
        ends, doubt = find_ends(table, hints, line, layers.columns)
    if not set(ends).isdisjoint(layers.columns):
        raise ReadError(f"{LAYERS} names a column that holds an end of the edges.", line)
    if table.header and hints.header is None and not grid.has_header:
        check_below_header(table, ends)
    table = without_totals(without_footnote(table, ends), ends)
    table = with_whole_ids(table, ends)
    is_gap, notes = _gaps(grid, table, ends, hints)
    two_mode = hints.two_mode or statement.startswith("bip")
    # Nodes are numbered before any row is dropped: someone who names nobody is still there.
    nodes, numbers = _number_nodes(table, ends, is_gap, two_mode)
    if (incomplete := is_gap[table.cells[:, ends[0]]] | is_gap[table.cells[:, ends[1]]]).any():
        is_cut = incomplete.argmax() == len(table) - 1 and not any(table.row(-1)[ends[1] :])
        if is_cut and not table.only(slice(-1)).occurs(list(ends))[table.cells[-1, ends[0]]]:
            cause = "the last edge lacks a node, so the file may be cut short."
            raise ReadError(f"{cause} Complete or remove the row.", table.line(-1))
        note = f"Rows that lack a node, taken as no edge: {incomplete.sum():,}."
        if is_gap[table.cells[:, ends[0]]].any():
            note += " If a blank repeats the node above it, fill it in."
        table = table.only(~incomplete).noted(note)
    others = [column for column in range(table.width) if column not in ends]
    others = [column for column in others if column != layers.twin or not hints.layers]
    table = within_layers(table, layers, hints)
    is_named = table.header or (not layers.columns and about_the_ends(table, ends))
    unnamed = [] if is_named else layers.columns or layer_like(table, ends)
    names = _column_names(table, ends, layers, None if is_named else unnamed)
    asked = str(hints.weight).lower()
    weights = next((c for c in others if asked in (names[c].lower(), str(c + 1))), None)
    declared = table.distinct(layers.named)[1] if layers.named is not None and hints.layers else []
    ties = None
    if not layers.each:  # whose own cells say which rows are ties
        table, ties = absent_ties(table, ends, weights, hints, layers.columns)

    sources, targets = (numbers[side][table.cells[:, ends[side]]] for side in (0, 1))
    directed = statement in ("asym", "directed") if statement else None
    contents = FileContents(nodes[0], sources, targets, directed, lines=table.lines, ties=ties)
    contents.notes += table.notes + notes + lookalikes(nodes[0], "Names")
    if mark := list_mark(nodes[-1], nodes[0]):
        contents.notes.append(f"Some names join others with {mark!r}; {AS_LISTS} splits them.")
    if two_mode:
        _set_modes(contents, nodes, statement.startswith("bip"))
    if table.header is not None or table.width > 2:
        used = " and ".join(repr(names[end]) if table.header else str(end + 1) for end in ends)
        contents.notes.append(f"Edges join the columns {used}.{doubt}")
    for column in others:
        is_weight = column == weights or column in layers.each
        add_column(contents, names[column], table, column, is_weight, grid)
        if hints.layers and column == layers.named:
            keep_names_apart(contents, names[column], table, column)
        contents.aliases[str(column + 1)] = names[column]
    contents.layer_like = {names[c]: c + 1 for c in unnamed if c != layers.twin}
    if layers.is_stated and layers.named is not None:
        contents.stated_layers = names[layers.named]
        for column in layers.columns:  # either end's layer stands for both
            spellings = str(column + 1), names[column].lower()
            contents.aliases |= dict.fromkeys(spellings, contents.stated_layers)
    contents.declared_layers = [name for name in declared if not is_missing(name)]
    return contents


def _nominations(table: Table, columns: list[int], hints: Hints) -> FileContents:
    """Padding has no row, only ever ends one, and is a usual code or is repeated in a row."""
    rows = [[*filter(None, row)] for row in zip(*map(table.column, columns), strict=True) if row[0]]
    steps = {step for row in rows for step in pairwise(row[1:])}
    heads, named = {row[0] for row in rows}, {cell for row in rows for cell in row[1:]}
    codes = {*filter(_CODE.fullmatch, named), *(a for a, b in steps if a == b)}
    missing = {*filter(is_missing, named)}
    codes -= {a for a, b in steps if a != b and b not in missing}
    padding = set() if hints.keep_na else (codes | missing) - heads
    rows = [[cell for cell in row if cell not in padding] for row in rows]
    contents = contents_of_lists(rows, replace(hints, header=False))
    if len(rows) < len(table):
        contents.notes.append("A row that lacks its own node was skipped.")
    if padding:
        shown = ", ".join(map(repr, sorted(padding)[:5]))
        contents.notes.append(f"Taken as nobody: {shown}; {KEEP_NA} makes them nodes.")
    return contents


def _gaps(grid: Grid, table: Table, ends: tuple[int, int], hints: Hints) -> tuple[Array, list[str]]:
    """Whether each text, as an end, stands for no node; and a note if NA was taken either way."""
    is_gap, notes = np.zeros(len(table.texts), dtype=bool), []
    special = {*GAPS, *SPREADSHEET_ERRORS}
    suspects = np.flatnonzero(np.fromiter(map(special.__contains__, table.texts), bool))
    for code in suspects.tolist():
        text, uses = table.texts[code], table.cells[:, list(ends)] == code
        if not uses.any():
            continue
        if text in SPREADSHEET_ERRORS:
            cause = f"this edge has the spreadsheet error {text} for a node. Complete or remove it."
            raise ReadError(cause, table.line(int(uses.any(axis=1).argmax())))
        if not text or hints.keep_na is not None:
            is_gap[code] = not (text and hints.keep_na)
            continue
        names = [table.texts[c] for c in np.flatnonzero(table.occurs(list(ends)))[:1000].tolist()]
        names = [name for name in names if name not in special]
        is_gap[code] = grid.leaves_na_bare() or _is_no_name(text, uses, names)
        taken = "a missing node" if is_gap[code] else "a node's name"
        cure = KEEP_NA if is_gap[code] else NO_KEEP_NA
        notes.append(f"{text!r} was taken as {taken}; if it is not, pass {cure}.")
    return is_gap, notes


def _is_no_name(text: str, uses: Array, names: list[str]) -> bool:
    """Whether a cell such as NA is unlike the names beside it, or only ever fills one column."""
    if all(re.fullmatch(r"0|[1-9][0-9]*", name) for name in names):
        return True
    are_codes = sum(name.isalpha() and len(name) == len(text) for name in names) > 0.7 * len(names)
    if text in _ALSO_NAMES or (are_codes and text.isalpha()):
        return False
    return text.upper() != "NA" or bool(uses.sum() > 1 and not uses.any(axis=0).all())


def _number_nodes(
    table: Table, ends: tuple[int, int], is_gap: Array, two_mode: bool
) -> tuple[list[list[str]], list[Array]]:
    """Return each mode's names in order of first appearance, and each end's number for a text."""
    names: list[list[str]] = []
    numbers, cells = [], table.cells[:, list(ends)]
    if (incomplete := is_gap[cells].any(axis=1)).any():  # a row of subtotals names no node
        labels = [code for code in np.unique(cells[incomplete]) if is_total(table.texts[code])]
        cells = cells[~(incomplete & np.isin(cells, labels).any(axis=1))]
    for codes in cells.T if two_mode else [cells.ravel()]:
        first = np.full(len(table.texts), len(codes))
        first[codes[::-1]] = np.arange(len(codes))[::-1]
        used = np.flatnonzero((first < len(codes)) & ~is_gap)
        used = used[np.argsort(first[used], kind="stable")]
        first[used] = np.arange(len(used)) + sum(map(len, names))
        names.append([table.texts[code] for code in used.tolist()])
        numbers.append(first)
    return names, [numbers[0], numbers[-1]]


def _set_modes(contents: FileContents, nodes: list[list[str]], is_konect: bool) -> None:
    rows, columns = nodes
    contents.state_modes(rows, columns)
    if is_konect:  # which numbers each side from 1
        contents.nodes = [*(f"left {u}" for u in rows), *(f"right {v}" for v in columns)]
    elif shared := len(set(rows) & set(columns)):
        contents.notes.append(f"Names on both sides, now 'row x' and 'column x': {shared:,}.")


def _column_names(
    table: Table, ends: tuple[int, int], layers: LayerColumns, unnamed: list[int] | None
) -> list[str]:
    """Without a header, the column after the ends and their layers is the weight.

    `unnamed` are the columns of such a table that are or may be layers. With None, no column gets
    such a name.
    """
    usual: dict[int | None, str] = {}
    if unnamed is not None:
        if ends[1] - ends[0] == 1 or layers.columns:
            after = (c for c in range(max(ends) + 1, table.width) if c not in unnamed)
            after = (c for c in after if not (layers.columns and table.is_text(c)))
            usual[next(after, None) if not layers.each else None] = "weight"
        is_next = not layers.columns and max(ends) + 1 in unnamed
        usual[max(ends) + 1 if is_next else layers.named] = USUAL_LAYER
    names: list[str] = []
    for index in range(table.width):
        name = usual.get(index) or table.name(index)
        names.append(str(name) if name and name not in names else f"column{index + 1}")
    return names
