"""Edge lists, with the conventions of SNAP, KONECT, Gephi and networkx."""

from __future__ import annotations

import ast
import re
import unicodedata
from collections import defaultdict
from itertools import count, takewhile
from typing import Any

import numpy as np

from ..likelihood._batch import Array
from ._adjacency_table import read_adjacency_table
from ._contents import (
    FileContents,
    Hints,
    ReadError,
    as_number,
    columns_of_records,
    is_missing,
    is_number,
    option,
)
from ._rows import SPREADSHEET_ERRORS, Rows, lines_of
from ._table import Table, endpoint_columns, numbered_pair, read_table, sample_below_title

_COLUMNS = option("--columns A B", "columns=")
_HEADER = option("--header or --no-header", "header=")
_STATEMENT = re.compile(
    r"[#%]+\s*(a?sym\b|bip\b|bipartite\s+\w*weighted|(?:un)?directed\b)(.*)", re.I
)
_DIRECTIONS = {"directed": True, "undirected": False, "mutual": False}


def parse(text: str, hints: Hints) -> FileContents:
    """Read delimited text: an adjacency matrix if it looks like one, or else an edge list."""
    rows = Rows(text, hints.delimiter)
    sample, notes = sample_below_title(rows)
    contents = None if hints.columns else read_adjacency_table(rows, sample, hints)
    if contents is None:
        statement = _statement(text)
        contents = _edge_list(read_table(rows, sample, hints), statement, hints, sample[0].line)
    contents.notes[:0] = notes
    return contents


def _statement(text: str) -> str:
    """What the opening comments say of the graph's kind, as SNAP's and KONECT's do."""
    for line in takewhile(lambda line: line.lstrip()[:1] in "#%", lines_of(text)):
        if found := _STATEMENT.match(line.strip()):
            if re.match(r"\s*[:=]\s*(false|no|0)", found[2], re.I):
                return "undirected" if found[1].lower() == "directed" else "directed"
            return found[1].lower()
    return ""


def _edge_list(table: Table, statement: str, hints: Hints, first_line: int) -> FileContents:
    if len(table.columns) < 2:
        raise ReadError(
            "an edge needs two nodes, but the rows have one cell. If this is an edge list, pass "
            f"{option('--delimiter', 'delimiter=')}.",
            first_line,
        )
    if table.header is None and hints.header is None and not statement:
        table = _settle_first_row(table, first_line)
    ends = _endpoints(table, hints, first_line)
    sources, targets = (table.columns[end] for end in ends)
    if statement.startswith("bip"):  # KONECT numbers each side from 1
        sources, targets = [f"left {u}" for u in sources], [f"right {v}" for v in targets]

    directed = statement in ("asym", "directed") if statement else None
    contents = FileContents(*_number_nodes(sources, targets), directed, lines=table.lines)
    contents.notes += table.notes
    if isinstance(table.columns[0], list):
        _check_names(contents)
    names = _column_names(table, ends)
    if table.header is not None or len(names) > 2:
        used = " and ".join(repr(names[end]) if table.header else str(end + 1) for end in ends)
        contents.notes.append(f"Edges join the columns {used}.")
    for index, (name, column) in enumerate(zip(names, table.columns, strict=True)):
        if index not in ends:
            _add_column(contents, name, column)
            contents.aliases[str(index + 1)] = name
    return contents


def _check_names(contents: FileContents) -> None:
    """Refuse what is no name, and note names that may be one node typed in two ways."""
    for name in filter({"", *SPREADSHEET_ERRORS}.__contains__, contents.nodes):
        node = contents.nodes.index(name)
        row = ((contents.sources == node) | (contents.targets == node)).argmax()
        fault = f"has the spreadsheet error {name} for a node" if name else "lacks a node"
        line = None if contents.lines is None else int(contents.lines[row])
        raise ReadError(f"this edge {fault}. Complete or remove the row.", line)

    names = list(map(str, contents.nodes))
    typed = "\0".join(names) + "\0"
    plain = unicodedata.normalize("NFKC", typed).casefold().replace(".0\0", "\0")
    if plain == typed:
        return
    seen: dict[str, str] = {}
    for name, key in zip(names, plain.split("\0"), strict=False):
        if (twin := seen.setdefault(key, name)) != name:
            contents.notes.append(
                f"Names that look alike, such as {twin!r} and {name!r}, were kept apart."
            )
            return


def _settle_first_row(table: Table, line: int) -> Table:
    """Decide whether a first row that looks like the others is an edge."""
    first = [str(column[0]) for column in table.columns]
    rest = [column[1:] for column in table.columns]
    lines = None if table.lines is None else table.lines[1:]
    n_rows = len(rest[0])
    if first[1] == str(n_rows) and first[0].isdigit() and len(first) == 2 and n_rows > 3:
        nodes = set(map(str, rest[0])) | set(map(str, rest[1]))
        if first[1] not in nodes and len(nodes) <= int(first[0]):
            raise ReadError(f"this row may be an edge or the graph's size. Pass {_HEADER}.", line)
    if n_rows < 2 or any(map(is_number, first[:2])):
        return table
    if any(name in column for name in first[:2] for column in rest[:2]):
        return table
    # Neither name comes again. That is how a header looks, but so does a lone pair.
    shapes = {re.sub(r"[0-9]+", "0", name) for name in first[:2]}
    shapes_below = {re.sub(r"[0-9]+", "0", str(column[0])) for column in rest[:2]}
    if shapes == shapes_below and "0" in min(shapes):  # n1 n2 above n3 n4
        return table
    if numbered_pair(first) or [name.lower() for name in first[:2]] in (["u", "v"], ["i", "j"]):
        return Table(first, rest, lines, [])
    if len(set(rest[0]) | set(rest[1])) > 1.2 * n_rows:  # lone pairs are common here
        return Table(None, table.columns, table.lines, [f"Line {line} was read as an edge."])
    raise ReadError(
        f"{first[0]!r} and {first[1]!r} may be a header or an edge. Pass {_HEADER}.", line
    )


def _endpoints(table: Table, hints: Hints, line: int) -> tuple[int, int]:
    if hints.columns is not None:
        source, target = (_find_column(table, column, line) for column in hints.columns)
        if source == target:
            raise ReadError(f"{_COLUMNS} names one column twice.")
        return source, target
    if table.header is None:
        return 0, 1
    if named := endpoint_columns(table.header) or numbered_pair(table.header):
        return named
    first = table.header[0].lower()
    is_index = not first or (first in ("id", "index", "row", "edge") and len(table.header) > 2)
    if is_index or (first == "id" and table.header[1].lower() in ("label", "name")):
        if not first and len(table.header) == 3:
            return 1, 2
        raise ReadError(
            f"the first column may number the rows. Name the ends with {_COLUMNS}.", line
        )
    return 0, 1


def _find_column(table: Table, wanted: str | int, line: int) -> int:
    header = table.header or []
    if isinstance(wanted, str):
        for names, name in ((header, wanted), ([cell.lower() for cell in header], wanted.lower())):
            if name in names:
                return names.index(name)
    if str(wanted).isdigit() and 1 <= int(wanted) <= len(table.columns):
        return int(wanted) - 1
    known = f"one of {header}, or " if header else ""
    raise ReadError(
        f"there is no column {wanted!r}. {_COLUMNS} takes {known}a number from 1 to "
        f"{len(table.columns)}.",
        line,
    )


def _column_names(table: Table, ends: tuple[int, int]) -> list[str]:
    header, names = table.header or [], []
    for index in range(len(table.columns)):
        name = header[index] if index < len(header) else ""
        if not header and index == 2 and ends == (0, 1):
            name = "weight"
        names.append(name if name and name not in names else f"column{index + 1}")
    return names


def _number_nodes(sources: Any, targets: Any) -> tuple[list[str], Array, Array]:
    """Return the names in order of first appearance, and each row's two indices."""
    if all(
        isinstance(column, np.ndarray) and column.dtype.kind == "i" for column in (sources, targets)
    ):
        values = np.stack([sources, targets], axis=1).ravel()
        if values.min() >= 0 and values.max() < 4 * len(values):
            distinct, codes = np.arange(values.max() + 1), values
        else:
            distinct, codes = np.unique(values, return_inverse=True)
        first = np.full(len(distinct), len(values))
        np.minimum.at(first, codes, np.arange(len(values)))
        order = np.argsort(first)
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order))
        names = list(map(str, distinct[order[: (first < len(values)).sum()]].tolist()))
        indices = rank[codes]
    else:
        cells = [""] * (2 * len(sources))
        cells[::2], cells[1::2] = (
            c if isinstance(c, list) else map(str, c) for c in (sources, targets)
        )
        index: dict[str, int] = defaultdict(count().__next__)
        indices = np.fromiter(map(index.__getitem__, cells), np.intp, len(cells))
        names = list(index)
    return names, indices[::2], indices[1::2]


def _add_column(contents: FileContents, name: str, column: Any) -> None:
    if isinstance(column, np.ndarray):
        contents.edge_data[name] = column
        return
    distinct = set(column)
    if all(cell.startswith("{") and cell.endswith("}") for cell in distinct):
        contents.edge_data.update(_networkx_attributes(column, distinct))
        return
    kinds = {cell.lower() for cell in distinct if cell} if name.lower() == "type" else set()
    if kinds and kinds <= _DIRECTIONS.keys():  # Gephi takes an edge without a type as directed
        contents.state_directions([_DIRECTIONS.get(cell.lower(), True) for cell in column])
    values = _typed(distinct)
    contents.edge_data[name] = [values[cell] for cell in column]


def _typed(cells: set[str]) -> dict[str, Any]:
    """Map a column's cells to numbers if all plainly are, and else leave them as text."""
    given = {cell for cell in cells if not is_missing(cell)}
    # 1,234 and 1.234 may each be a whole number or a fraction, depending on the country.
    unclear = (re.fullmatch(r"[+-]?(0[0-9].*|[1-9][0-9]{0,2},[0-9]{3})", cell) for cell in given)
    if not given or not all(map(is_number, given)) or any(unclear):
        return {cell: cell or None for cell in cells}
    whole = all(cell.lstrip("+-").isdigit() for cell in given)
    numbers = {cell: int(cell) if whole else as_number(cell) for cell in given}
    return dict.fromkeys(cells) | numbers


def _networkx_attributes(column: list[str], distinct: set[str]) -> dict[str, list[Any]]:
    records = {}
    for cell in distinct:
        try:
            if len(cell) > 10_000:
                raise ValueError
            records[cell] = {str(key): value for key, value in ast.literal_eval(cell).items()}
        except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
            return {"data": list(column)}
    return columns_of_records([records[cell] for cell in column])
