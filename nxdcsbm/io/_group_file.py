"""A file that gives each node's group, for the command line's `--partition`."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from pathlib import Path

from ._contents import ReadError, is_missing
from ._read import load_source
from ._text import decode_text
from .tables._rows import TextGrid


def read_groups(path: Path, nodes: Sequence[Hashable]) -> tuple[dict[Hashable, str], list[str]]:
    """Read rows of a node and its group, with or without a header. Also return notes."""
    text, notes = decode_text(load_source(path).data, None)
    by_text = {str(node): node for node in nodes}
    groups: dict[Hashable, str] = {}
    strays, grid = 0, TextGrid(text, None)
    for place, (line, cells) in enumerate(grid):
        if cells[0] not in by_text:
            strays += place > 0
            continue
        group = " ".join(cells[1:] if grid.delimiter == " " else cells[1:2])
        if not is_missing(group) and groups.setdefault(by_text[cells[0]], group) != group:
            raise ReadError(f"node {cells[0]!r} is in two groups. Keep it in one.", line)
    if strays:
        notes.append(f"Rows of the partition whose node is not in the graph, ignored: {strays:,}.")
    return groups, notes
