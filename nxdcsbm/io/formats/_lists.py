"""Formats with one node or edge to a line: adjacency lists, Cytoscape's SIF and DIMACS."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from ...adapters._text import lookalikes
from .._cells import as_number, is_number, whole_cell
from .._contents import FileContents
from .._errors import COLUMNS, DELIMITER, HEADER, Hints, ReadError, check_declared_nodes, miscounted
from .._matrices import Link, contents_of_links
from ..tables._names import series
from ..tables._rows import Grid, Row, TextGrid, lines_of, shared_mark


def looks_like_lists(grid: Grid, sample: list[Row]) -> bool:
    """Whether rows of many lengths each begin with a new node, and name others that do."""
    if len({row.filled for row in sample}) < 3:
        return False
    rows = [row.cells[: row.filled] for row in grid]
    heads, named = {row[0] for row in rows}, {cell for row in rows for cell in row[1:]}
    has_header = series(top := sample[0].cells) and heads.isdisjoint(top[1:])
    return not has_header and len(heads) == len(rows) and len(named & heads) > 0.7 * len(named)


def parse_adjacency_list(text: str, hints: Hints) -> FileContents:
    rows = [row.cells for row in _grid(text, hints)]
    if text.startswith("#") and hints.header is None:  # as networkx writes it, with no other title
        hints = replace(hints, header=False)
    return contents_of_lists(rows, hints)


def contents_of_lists(rows: Sequence[Sequence[str]], hints: Hints) -> FileContents:
    """Join the first cell of each row to each of the others."""
    rows = [[r[0].rstrip(":"), *r[1:]] if r[0].endswith(":") else r for r in rows if r]
    rows = _below_title([[r[0], *filter(None, r[1:])] for r in rows], hints)
    heads, notes = [row[0] for row in rows], []
    mark = None if hints.delimiter else list_mark([c for row in rows for c in row[1:]], heads)
    if mark and mark not in "".join(heads):
        rows = [[r[0], *filter(None, map(str.strip, mark.join(r[1:]).split(mark)))] for r in rows]
        notes.append(f"Cells were split at {mark!r}; {DELIMITER} keeps them whole.")
    contents = _joined(rows, hints)
    contents.notes += [f"Each row was read as a node and its neighbours; if not, pass {COLUMNS}."]
    contents.notes += notes + lookalikes([str(node) for node in contents.nodes], "Names")
    return contents


def list_mark(cells: Sequence[str], nodes: Sequence[str]) -> str | None:
    """The mark with which some cell lists several of the nodes, as "Ann;Bo" does."""
    joined = "".join(cells)
    for mark in (mark for mark in ";,|" if mark in joined):
        known = set(nodes)
        if any(known.issuperset(map(str.strip, c.split(mark))) for c in cells if mark in c):
            return mark
    return None


def parse_sif(text: str, hints: Hints) -> FileContents:
    """Rows of a node, a kind of interaction, and one or more other nodes."""
    grid = _grid(text, hints, "\t;," if " " in text else "\t;,|")  # protein names hold bars
    rows = _below_title([row.cells[: row.filled] for row in grid], hints)
    for row in list(grid)[-len(rows) :]:
        if row.filled == 2:
            raise ReadError("a SIF row needs a node, an interaction and another node.", row.line)
    contents = _joined([[row[0], *row[2:]] for row in rows], hints)
    contents.edge_data["interaction"] = [row[1] for row in rows for _ in row[2:]]
    return contents


def _grid(text: str, hints: Hints, marks: str = "\t;,|") -> TextGrid:
    """Short rows have no delimiter, so the one that most rows share may be a blank in a name."""
    lines = [line for line in text[: 2**16].split("\n") if line.strip() and line[0] not in "#%"]
    return TextGrid(text, hints.delimiter or shared_mark(lines, marks, 1 / 3))


def _below_title(rows: list[list[str]], hints: Hints) -> list[list[str]]:
    """Skip a header if asked to. Refuse a first row that has nothing in common with the rest."""
    if len(rows) <= bool(hints.header):
        raise ReadError("the file has no edges.")
    if hints.header is not None:
        return rows[hints.header :]
    uses = Counter(cell for row in rows for cell in set(row))
    apart = [len(row) > 1 and all(uses[cell] == 1 for cell in row) for row in rows]
    alone = [len(row) == 1 and uses[row[0]] == 1 for row in rows]
    is_word = alone[0] and not any(alone[1:]) and re.fullmatch(r"[^\W\d_]{4,}|.* .*", rows[0][0])
    if len(rows) > 3 and (is_word or (apart[0] and not any(apart[1:]))):
        first = " ".join(rows[0])[:40]
        raise ReadError(f"the first row, {first!r}, may be a title or hold nodes. Pass {HEADER}.")
    return rows


def _joined(rows: Sequence[Sequence[str]], hints: Hints) -> FileContents:
    heads: dict[Any, int] = defaultdict(count().__next__)
    others: dict[Any, int] = defaultdict(count().__next__) if hints.two_mode else heads
    sources = np.repeat([heads[row[0]] for row in rows], [len(row) - 1 for row in rows])
    targets = np.array([others[cell] for row in rows for cell in row[1:]], dtype=np.intp)
    if not hints.two_mode:
        return FileContents(list(heads), sources, targets, None)
    return FileContents((), sources, targets + len(heads), False).state_modes([*heads], [*others])


def parse_dimacs(text: str, hints: Hints) -> FileContents:
    """`p KIND n m`, then `e u v` for an edge or `a u v weight` for an arc. Nodes count from 1."""
    sizes: list[int] = []
    links: list[Link] = []
    one_way, size_line = [], None
    for number, line in enumerate(lines_of(text), 1):
        kind, *cells = re.split(r"[\s,;|]+", line.replace('"', " ").strip(" \t\n,;|").lower())
        if kind == "p" or (not links and len(cells) == 1 and kind.isdigit()):
            sizes, size_line = [whole_cell(cell, number) for cell in [kind, *cells][-2:]], number
        elif kind in ("e", "a"):
            if len(cells) < 2 or not all(map(is_number, cells[2:3])):
                raise ReadError("an edge needs two nodes, and then at most a number.", number)
            weight = as_number(cells[2]) if len(cells) > 2 else 1
            source, target = (whole_cell(cell, number) - 1 for cell in cells[:2])
            links.append((source, target, weight, number))
            one_way.append(kind == "a")
        elif links and kind not in ("", "c", "n"):
            raise ReadError(f"a DIMACS line cannot begin with {kind[:20]!r}.", number)
    if not sizes:
        raise ReadError("there is no line 'p edge NODES EDGES', so this is not a DIMACS file.")
    n, declared = sizes
    check_declared_nodes(n, hints, size_line)
    for *ends, _, number in links:
        if min(ends) < 0 or max(ends) >= n:
            raise ReadError(f"this edge has a node outside 1 to {n}.", number)
    if declared not in (len(links), 2 * len(links), len(links) / 2):  # some count each edge twice
        raise miscounted(declared, len(links), size_line)
    contents = contents_of_links(range(1, n + 1), links)
    contents.state_directions(one_way)
    return contents
