"""Formats with one node or edge to a line: adjacency lists, Cytoscape's SIF and DIMACS."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from ...adapters._two_mode import two_mode_nodes
from .._contents import (
    FileContents,
    Hints,
    ReadError,
    as_number,
    check_declared_nodes,
    is_number,
    option,
    weight_column,
    whole_cell,
)
from ..tables._rows import Grid, Row, TextGrid, lines_of


def looks_like_lists(grid: Grid, sample: list[Row]) -> bool:
    """Whether rows of many lengths each begin with a new node, and name others that do."""
    if len({row.filled for row in sample}) < 3:
        return False
    rows = [row.cells[: row.filled] for row in grid]
    heads, named = {row[0] for row in rows}, {cell for row in rows for cell in row[1:]}
    return len(heads) == len(rows) and len(named & heads) > 0.7 * len(named)


def parse_adjacency_list(text: str, hints: Hints) -> FileContents:
    rows = [row.cells for row in _grid(text, hints)]
    if text.startswith("#") and hints.header is None:  # as networkx writes it, with no other title
        hints = replace(hints, header=False)
    return contents_of_lists(rows, hints)


def contents_of_lists(rows: Sequence[Sequence[str]], hints: Hints) -> FileContents:
    """Join the first cell of each row to each of the others."""
    rows = _below_title(
        [[row[0].rstrip(":"), *filter(None, row[1:])] for row in rows if row], hints
    )
    contents = _joined(rows, hints)
    contents.notes += ["Each row was read as a node and its neighbours."]
    return contents


def parse_sif(text: str, hints: Hints) -> FileContents:
    """Rows of a node, a kind of interaction, and one or more other nodes."""
    grid = _grid(text, hints)
    rows = _below_title([row.cells[: row.filled] for row in grid], hints)
    for row in list(grid)[-len(rows) :]:
        if row.filled == 2:
            raise ReadError("a SIF row needs a node, an interaction and another node.", row.line)
    contents = _joined([[row[0], *row[2:]] for row in rows], hints)
    contents.edge_data["interaction"] = [row[1] for row in rows for _ in row[2:]]
    return contents


def _grid(text: str, hints: Hints) -> TextGrid:
    """Short rows have no delimiter, so the one that most rows share may be a blank in a name."""
    lines = [line for line in text[: 2**16].split("\n") if line.strip() and line[0] not in "#%"]
    shared = (mark for mark in "\t;,|" if 3 * sum(mark in line for line in lines) > len(lines))
    return TextGrid(text, hints.delimiter or next(shared, " "))


def _below_title(rows: list[list[str]], hints: Hints) -> list[list[str]]:
    """Skip a header if asked to. Refuse a first row that has nothing in common with the rest."""
    if not rows:
        raise ReadError("the file has no edges.")
    if hints.header is not None:
        return rows[hints.header :]
    uses = Counter(cell for row in rows for cell in set(row))
    apart = [len(row) > 1 and all(uses[cell] == 1 for cell in row) for row in rows]
    alone = [len(row) == 1 and uses[row[0]] == 1 for row in rows]
    is_word = alone[0] and not any(alone[1:]) and re.fullmatch(r"[^\W\d_]{4,}|.* .*", rows[0][0])
    if len(rows) > 3 and (is_word or (apart[0] and not any(apart[1:]))):
        raise ReadError(
            f"the first row, {' '.join(rows[0])[:40]!r}, may be a title or hold nodes. Pass "
            f"{option('--header or --no-header', 'header=')}."
        )
    return rows


def _joined(rows: Sequence[Sequence[str]], hints: Hints) -> FileContents:
    heads: dict[Any, int] = defaultdict(count().__next__)
    others: dict[Any, int] = defaultdict(count().__next__) if hints.two_mode else heads
    sources = np.array([heads[row[0]] for row in rows], dtype=np.intp).repeat(
        [len(row) - 1 for row in rows]
    )
    targets = np.array([others[cell] for row in rows for cell in row[1:]], dtype=np.intp)
    if not hints.two_mode:
        return FileContents(list(heads), sources, targets, None)
    nodes, modes = (
        two_mode_nodes(list(heads), list(others)),
        np.repeat([0, 1], [len(heads), len(others)]),
    )
    return FileContents(nodes, sources, targets + len(heads), False, modes=modes)


def parse_dimacs(text: str, hints: Hints) -> FileContents:
    """`p KIND n m`, then `e u v` for an edge or `a u v weight` for an arc. Nodes count from 1."""
    sizes: list[int] = []
    links: list[tuple[int, int, float, int]] = []
    one_way, size_line = [], None
    for number, line in enumerate(lines_of(text), 1):
        kind, *cells = re.split(r"[\s,;|]+", line.replace('"', " ").strip(" \t\n,;|").lower())
        if kind == "p" or (not links and len(cells) == 1 and kind.isdigit()):
            sizes, size_line = [whole_cell(cell, number) for cell in [kind, *cells][-2:]], number
        elif kind in ("e", "a"):
            if len(cells) < 2 or not all(map(is_number, cells[2:3])):
                raise ReadError("an edge needs two nodes, and then at most a number.", number)
            weight = as_number(cells[2]) if len(cells) > 2 else 1
            links.append(
                (whole_cell(cells[0], number), whole_cell(cells[1], number), weight, number)
            )
            one_way.append(kind == "a")
        elif links and kind not in ("", "c", "n"):
            raise ReadError(f"a DIMACS line cannot begin with {kind[:20]!r}.", number)
    if not sizes:
        raise ReadError("there is no line 'p edge NODES EDGES', so this is not a DIMACS file.")
    n, declared = sizes
    check_declared_nodes(n, text, size_line)
    sources, targets, weights, lines = np.array(links).reshape(-1, 4).T
    outside = (np.minimum(sources, targets) < 1) | (np.maximum(sources, targets) > n)
    if outside.any():
        raise ReadError(f"this edge has a node outside 1 to {n}.", int(lines[outside.argmax()]))
    if declared not in (len(links), 2 * len(links), len(links) / 2):  # some count each edge twice
        raise ReadError(
            f"the header declares {declared:,} edges and the file holds {len(links):,}. "
            "It may be cut short.",
            size_line,
        )
    contents = FileContents(
        range(1, n + 1), sources.astype(np.intp) - 1, targets.astype(np.intp) - 1, None
    )
    contents.edge_data, contents.lines = weight_column(weights), lines.astype(np.intp)
    contents.state_directions(one_way)
    return contents
