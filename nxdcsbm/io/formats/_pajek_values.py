"""Pajek's files with a value for each vertex, in their order: partitions and vectors."""

from __future__ import annotations

import re
from itertools import dropwhile

from ...adapters._frames import Column
from .._cells import is_number
from .._contents import FileContents
from .._errors import ReadError
from ..tables._columns import ColumnGrid
from ..tables._rows import Grid, lines_of

_ABOVE = re.compile(r"$|[#%]|\*(partition|vector)\b", re.I)


def pajek_values(text: str, name: str, contents: FileContents) -> Grid | None:
    """A table of the nodes and their values under `name`, or None if the text is no such file."""
    lines = dropwhile(_ABOVE.match, map(str.strip, lines_of(text)))
    if not re.match(r"\*\s*vertices\b", next(lines, ""), re.I):
        return None
    values = " ".join(line for line in lines if not line.startswith("%")).split()
    if stray := next((value for value in values if not is_number(value)), None):
        raise ReadError(f"a Pajek partition holds one number for each vertex, not {stray[:40]!r}.")
    n = len(contents.nodes) - contents.n_added
    if len(values) != n:
        cure = "Pass the partition of this network."
        raise ReadError(f"the file has {len(values):,} values, and the network {n:,} nodes. {cure}")
    nodes = dict(zip(map(str, contents.node_ids or contents.nodes), contents.nodes, strict=True))
    if any(str(number) not in nodes for number in range(1, n + 1)):
        raise ReadError(
            "a Pajek partition follows the vertices' numbers, but the nodes are not numbered from "
            "1. Use the Pajek file of the network, or a table of each node and its group."
        )
    names = [str(nodes[str(number)]) for number in range(1, n + 1)]
    return _Values([Column.of("id", names), Column.of(name, values)])


class _Values(ColumnGrid):
    key_column, is_typed = 0, False

    def with_stated_gaps(self) -> tuple[Grid, bool | None]:
        return self, None
