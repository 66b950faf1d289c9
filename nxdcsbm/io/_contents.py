"""What a parser hands on: a file's nodes and edge rows, as they were written."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..adapters._two_mode import two_mode_nodes
from ..graphs._arrays import Array
from ..graphs._unobserved import Unobserved
from ._errors import ReadError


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
    stated_layers: str | None = None  # the edge attribute in which the format puts its layers
    declared_layers: Sequence[Hashable] = ()  # of which some may have no row
    layer_like: dict[str, int] = field(default_factory=dict)  # unnamed columns, by number from 1
    layers: str | None = None  # the edge attribute whose layers are in use
    is_multigraph: bool = False  # whether layers or signs keep rows of one pair apart
    # Until `tidy`, rows may also be pairs that were seen empty (0) or not observed (NaN).
    ties: Array | None = None
    n_added: int = 0  # the last nodes, which only a table of nodes has
    unobserved: dict[str | None, Unobserved] = field(default_factory=dict)  # by layer

    def find(self, asked: str) -> str | None:
        """The edge attribute that a caller means by a name, in any case, or by a number."""
        names = self.aliases | {name.lower(): name for name in self.edge_data}
        name = asked if asked in self.edge_data else names.get(asked.lower())
        return name if name in self.edge_data else None

    def node_attribute(self, name: Hashable) -> list[Any] | None:
        """Each node's value, with None for gaps; None if no node has one."""
        values = [data.get(str(name)) for data in self.node_data or ()]
        return values if any(value is not None for value in values) else None

    def shown(self, name: str) -> str:
        """An edge attribute as the user knows it."""
        return f"column {self.layer_like[name]}" if name in self.layer_like else repr(name)

    def edge(self, row: int) -> tuple[Hashable, Hashable]:
        return self.nodes[self.sources[row]], self.nodes[self.targets[row]]

    def line(self, row: int) -> int | None:
        return None if self.lines is None else int(self.lines[row])

    def only(self, rows: Array) -> FileContents:
        """The same nodes with these rows, given by their numbers."""

        def taken(column: Any) -> Any:
            if column is None or isinstance(column, np.ndarray):
                return None if column is None else column[rows]
            return [column[row] for row in rows.tolist()]

        columns = ("sources", "targets", "two_way", "lines", "ties")
        edge_data = {name: taken(column) for name, column in self.edge_data.items()}
        return replace(self, edge_data=edge_data, **{c: taken(getattr(self, c)) for c in columns})

    def state_modes(self, rows: Sequence[Hashable], columns: Sequence[Hashable]) -> FileContents:
        """Make these the nodes. Returns the contents themselves."""
        self.nodes, sizes = two_mode_nodes(rows, columns), (len(rows), len(columns))
        self.modes = np.repeat([0, 1], sizes)
        note = "The network was read as two-mode: {:,} rows are joined to {:,} columns."
        self.notes.append(note.format(*sizes))
        return self

    def state_directions(self, one_way: Sequence[bool] | Array) -> None:
        """Take the direction from rows that each state their own."""
        stated = np.asarray(one_way, dtype=bool)
        if len(stated):
            self.directed = bool(stated.any())
        if self.directed and not stated.all():
            self.two_way = ~stated
            self.notes.append("The file mixes directed and undirected edges.")


def as_list(column: Any) -> list[Any]:
    """An edge attribute's values as Python's own."""
    return list(column.tolist() if isinstance(column, np.ndarray) else column)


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
    contents = contents_of_records(list(graph), list(graph.nodes.values()), rows, directed)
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
