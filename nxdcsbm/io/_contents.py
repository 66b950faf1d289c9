"""What a parser hands on: a file's nodes and edge rows, as they were written."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from ..likelihood._batch import Array

MAX_DEPTH = 100
FREE_NODES = 1_000_000  # a header may declare this many, and one more for each character

_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_MISSING = {"", "na", "n/a", "nan", "null", "none", "-"}


class ReadError(ValueError):
    """A file is broken or ambiguous."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause if line is None else f"line {line}: {cause}")


def option(flag: str, keyword: str) -> str:
    """Name an option for users of the command line and of Python."""
    return f"{flag} ({keyword} in Python)"


@dataclass(frozen=True)
class Hints:
    """The caller's answers to what a file may leave open."""

    directed: bool | None = None
    columns: Sequence[str | int] | None = None
    header: bool | None = None
    delimiter: str | None = None


@dataclass
class FileContents:
    nodes: Sequence[Hashable]
    sources: Array
    targets: Array
    directed: bool | None  # None if the file does not say
    # One value for each row, None where it has none.
    edge_data: dict[str, Any] = field(default_factory=dict)
    node_data: list[dict[str, Any]] | None = None
    two_way: Array | None = None  # rows that run both ways if the graph is directed
    lines: Array | None = None  # the line of each row
    aliases: dict[str, str] = field(default_factory=dict)  # other names of edge columns
    notes: list[str] = field(default_factory=list)

    def state_directions(self, one_way: Sequence[bool] | Array) -> None:
        """Take the direction from rows that each state their own."""
        stated = np.asarray(one_way, dtype=bool)
        if len(stated):
            self.directed = bool(stated.any())
        if self.directed and not stated.all():
            self.two_way = ~stated
            self.notes.append("The file mixes directed and undirected edges.")


def is_number(cell: str) -> bool:
    """Whether a cell is a decimal number, with a point or a comma."""
    return len(cell) < 100 and _NUMBER.fullmatch(cell) is not None


def as_number(cell: str) -> float:
    """The value of a cell that `is_number` accepts."""
    return float(cell.replace(",", "."))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def check_declared_nodes(count: int, text: str, line: int) -> None:
    limit = FREE_NODES + len(text)
    if count > limit:
        raise ReadError(
            f"the header declares {count:,} nodes, but the limit for a file of this size is "
            f"{limit:,}. Correct the header.",
            line,
        )


def too_deep(line: int | None) -> ReadError:
    return ReadError(f"the nesting passes the limit of {MAX_DEPTH} levels.", line)


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def columns_of_records(records: Sequence[dict[str, Any]]) -> dict[str, list[Any]]:
    """Turn a dictionary for each row into a list for each key."""
    names = dict.fromkeys(name for record in records for name in record)
    if len(names) * len(records) > 10**7 + 50 * sum(map(len, records)):
        raise ReadError(f"the edges have {len(names):,} different attributes, which is too many.")
    return {name: [record.get(name) for record in records] for name in names}


def contents_of_records(
    nodes: Sequence[Hashable],
    node_data: list[dict[str, Any]],
    edges: Sequence[tuple[int, int, dict[str, Any]]],
    directed: bool | None,
) -> FileContents:
    """Build a contents from edges given as (source index, target index, attributes)."""
    sources, targets = np.array([edge[:2] for edge in edges], dtype=np.intp).reshape(-1, 2).T
    edge_data = columns_of_records([edge[2] for edge in edges])
    return FileContents(nodes, sources, targets, directed, edge_data, node_data)


def contents_of_graph(graph: Any, edges: list[Any], directed: bool | None) -> FileContents:
    """List a networkx graph's nodes, and `edges` given as (source, target, attributes)."""
    index = {node: position for position, node in enumerate(graph)}
    rows = [(index[u], index[v], data) for u, v, data in edges]
    return contents_of_records(list(graph), [graph.nodes[node] for node in graph], rows, directed)


def name_by(key: str, contents: FileContents) -> None:
    """Name the nodes by an attribute, if every node has a different one."""
    assert contents.node_data is not None
    names = [data.get(key) for data in contents.node_data]
    if all(isinstance(name, (str, int, float)) for name in names) and len(set(names)) == len(names):
        contents.nodes = [data.pop(key) for data in contents.node_data]
    elif any(name is not None for name in names):
        contents.notes.append(f"Nodes are named by number, as not every {key} is unique.")


def contents_of_matrix(
    nodes: Sequence[Hashable], rows: Array, columns: Array, values: Array, hints: Hints
) -> FileContents:
    """List a square matrix's entries, which is directed unless it is symmetric."""
    stored = values != 0
    rows, columns, values = rows[stored], columns[stored], values[stored]
    matrix = sparse.csr_array((values, (rows, columns)), shape=(len(nodes),) * 2)
    symmetric = not (matrix != matrix.T).nnz
    if (
        not symmetric
        and hints.directed is None
        and ((rows <= columns).all() or (rows >= columns).all())
    ):
        raise ReadError(
            "the matrix is triangular, so it may be half of an undirected graph or a whole "
            f"directed one. Pass {option('--undirected or --directed', 'directed=')}."
        )
    if symmetric:
        upper = rows <= columns
        rows, columns, values = rows[upper], columns[upper], values[upper]
    contents = FileContents(nodes, rows, columns, not symmetric, weight_column(values))
    contents.two_way = np.full(len(rows), symmetric)
    return contents


def weight_column(values: Array) -> dict[str, Array]:
    """Matrix entries as the attribute "weight", in whole numbers if they all are."""
    whole = (np.abs(values) < 2**53).all() and (values == np.floor(values)).all()
    return {"weight": values.astype(np.int64) if whole else values}
