"""What a parser hands on: a file's nodes and edge rows, as they were written."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence, Sized
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from ..adapters._input_graph import (
    NEARLY_SYMMETRIC,
    TRIANGULAR,
    asymmetry,
    is_symmetric,
    is_triangular,
)
from ..adapters._two_mode import is_undirected_graph, two_mode_nodes
from ..likelihood._batch import Array

MAX_DEPTH = 100
FREE_NODES = 1_000_000  # a header may declare this many, and one more for each character

_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "<na>"}
_TRUTH = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "t": 1.0, "f": 0.0}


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
    weight: Hashable | None = None
    two_mode: bool = False
    keep_na: bool | None = None
    sheet: str | None = None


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
    modes: Array | None = None  # of the nodes, if the file is two-mode
    node_ids: list[Any] | None = None  # the file's own, where nodes are named otherwise
    graph_data: dict[str, Any] = field(default_factory=dict)
    is_matrix: bool = False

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


def whole_cell(cell: str, line: int | None) -> int:
    if not re.fullmatch(r"[0-9]{1,15}", cell):
        raise ReadError(f"expected a whole number, not {cell[:40]!r}.", line)
    return int(cell)


def as_truth(cell: str) -> float | None:
    """1 or 0 for a cell such as TRUE or no, and None for any other."""
    return _TRUTH.get(cell.lower())


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def choose_part(names: Sequence[str], likely: Sequence[str], wanted: str | None, whole: str) -> str:
    """Pick the one sheet, file or variable of `whole` that holds the network."""
    if wanted in names:
        return str(wanted)
    if wanted is None and 1 in (len(names), len(likely)):
        return names[0] if len(names) == 1 else likely[0]
    if not names:
        raise ReadError(f"{whole} holds no network.")
    listed = ", ".join(map(repr, names[:10])) + ", ..." * (len(names) > 10)
    raise ReadError(f"{whole} holds {listed}. Name one with {option('--sheet NAME', 'sheet=')}.")


def check_declared_nodes(count: int, text: Sized, line: int | None) -> None:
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
    """Build the contents from edges given as (source index, target index, attributes)."""
    sources, targets = np.array([edge[:2] for edge in edges], dtype=np.intp).reshape(-1, 2).T
    edge_data = columns_of_records([edge[2] for edge in edges])
    return FileContents(nodes, sources, targets, directed, edge_data, node_data)


def contents_of_graph(graph: Any, edges: list[Any], directed: bool | None) -> FileContents:
    """List a networkx graph's nodes, and `edges` given as (source, target, attributes)."""
    index = {node: position for position, node in enumerate(graph)}
    rows = [(index[u], index[v], data) for u, v, data in edges]
    contents = contents_of_records(
        list(graph), [graph.nodes[node] for node in graph], rows, directed
    )
    plain = (bool, int, float, str)
    contents.graph_data = {k: v for k, v in graph.graph.items() if isinstance(v, plain) and v != ""}
    return contents


def name_by(key: str, contents: FileContents) -> None:
    """Name the nodes by an attribute, if every node has a different one."""
    assert contents.node_data is not None
    names = [data.get(key) for data in contents.node_data]
    if all(isinstance(name, (str, int, float)) for name in names) and len(set(names)) == len(names):
        contents.node_ids = list(contents.nodes)
        contents.nodes = [data.pop(key) for data in contents.node_data]
    elif any(name is not None for name in names):
        contents.notes.append(f"Nodes are named by number, as not every {key} is unique.")


def contents_of_matrix(
    nodes: Sequence[Hashable], rows: Array, columns: Array, values: Array, hints: Hints
) -> FileContents:
    """List a square matrix's entries, which is directed unless it is symmetric.

    NaN marks a cell that was not observed.
    """
    n, (gap_rows, gap_columns) = len(nodes), (rows[np.isnan(values)], columns[np.isnan(values)])
    notes = _unobserved((gap_rows != gap_columns).sum())
    rows, columns, values = _filled(rows, columns, values)
    matrix = sparse.csr_array((values, (rows, columns)), shape=(n, n))
    # A cell whose mirror image was not observed is no sign of direction.
    odd_rows, odd_columns = asymmetry(matrix).nonzero()
    gaps = np.r_[gap_rows * np.int64(n) + gap_columns, gap_columns * np.int64(n) + gap_rows]
    symmetric = bool(np.isin(odd_rows * np.int64(n) + odd_columns, gaps).all())
    if not symmetric and hints.directed is None and is_triangular(rows, columns):
        raise ReadError(
            f"the {TRIANGULAR} Pass {option('--undirected or --directed', 'directed=')}."
        )
    two_way = np.full(len(rows), symmetric)
    if symmetric:
        notes += [NEARLY_SYMMETRIC] * (not len(gaps) and not is_symmetric(matrix))
        two_way = ~np.isin(rows * np.int64(n) + columns, gaps)
        once = (rows <= columns) | ~two_way
        rows, columns, values, two_way = rows[once], columns[once], values[once], two_way[once]
    data = weight_column(values)
    return FileContents(
        nodes, rows, columns, not symmetric, data, two_way=two_way, notes=notes, is_matrix=True
    )


def contents_of_rectangle(
    row_names: Sequence[Hashable],
    column_names: Sequence[Hashable],
    rows: Array,
    columns: Array,
    values: Array,
) -> FileContents:
    """List a two-mode matrix's entries."""
    notes = [two_mode_note(len(row_names), len(column_names)), *_unobserved(np.isnan(values).sum())]
    rows, columns, values = _filled(rows, columns, values)
    nodes, modes = (
        two_mode_nodes(row_names, column_names),
        np.repeat([0, 1], [len(row_names), len(column_names)]),
    )
    data = weight_column(values)
    return FileContents(
        nodes, rows, columns + len(row_names), False, data, notes=notes, modes=modes, is_matrix=True
    )


def contents_of_numbered(
    shape: tuple[int, int], rows: Array, columns: Array, values: Array, first: int, hints: Hints
) -> FileContents:
    """List a matrix without labels, whose rows and columns are numbered from `first`."""
    row_names, column_names = (range(first, first + size) for size in shape)
    if shape[0] != shape[1] or (
        hints.two_mode and not is_undirected_graph(rows, columns, shape[0])
    ):
        return contents_of_rectangle(row_names, column_names, rows, columns, values)
    return contents_of_matrix(row_names, rows, columns, values, hints)


def two_mode_note(n_rows: int, n_columns: int) -> str:
    return f"The network was read as two-mode: {n_rows:,} rows are joined to {n_columns:,} columns."


def _filled(rows: Array, columns: Array, values: Array) -> tuple[Array, Array, Array]:
    kept = (values != 0) & ~np.isnan(values)
    return rows[kept].astype(np.intp), columns[kept].astype(np.intp), values[kept]


def _unobserved(count: int) -> list[str]:
    return [f"Cells that were not observed, taken as no edge: {count:,}."] if count else []


def weight_column(values: Array) -> dict[str, Array]:
    """Matrix entries as the attribute "weight", in whole numbers if they all are."""
    whole = (np.abs(values) < 2**53).all() and (values == np.floor(values)).all()
    return {"weight": values.astype(np.int64) if whole else values}
