"""Tables with a row for each node: attributes, isolated nodes, and known groups."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from ...adapters._frames import ID_NAMES
from ...adapters._unknown import spells_unknown
from .._cells import is_missing, is_number, unprotected
from .._contents import FileContents
from .._errors import ReadError
from .._unknown_values import drop_unknown
from ._names import is_index_name
from ._pivot import is_written_once
from ._rows import Grid, Row, TextGrid
from ._table import MAX_TITLE_ROWS, comment_names
from ._values import typed


def add_nodes(contents: FileContents, grid: Grid, keep_na: bool | None) -> None:
    """Give the nodes the table's attributes. A row of a new node adds it, without edges."""
    grid, keep_na = _with_stated_gaps(grid, keep_na)
    places, key, columns = _read(grid, contents)
    names, n = columns.pop(key), len(contents.nodes)
    new = [name for name in dict.fromkeys(names) if name not in places]
    if new and contents.modes is not None:
        contents.notes.append(f"Nodes of the table with no edge, and so no mode: {len(new):,}.")
    elif new:
        are_numbers = type(contents.nodes[0]) is int and all(map(str.isdecimal, new))
        added = [int(name) if are_numbers else getattr(name, "value", name) for name in new]
        contents.nodes = [*contents.nodes, *added]
        contents.node_ids = contents.node_ids and [*contents.node_ids, *added]
        contents.n_added += len(new)
        places |= {name: n + index for index, name in enumerate(new)}
        contents.notes.append(f"Isolated nodes added from the table of nodes: {len(new):,}.")
    data = contents.node_data = contents.node_data or []
    data += ({} for _ in range(len(contents.nodes) - len(data)))
    records: list[dict[str, Any]] = [{} for _ in names]
    for column, cells in columns.items():
        for record, value in zip(records, typed(cells, False, grid), strict=True):
            if value is not None:
                record[column] = value
    contents.notes += drop_unknown(records, keep_na)
    for name, record in zip(names, records, strict=True):
        if name in places:
            data[places[name]].update(record)
    if lacking := len(contents.nodes) - len({places[name] for name in names if name in places}):
        contents.notes.append(f"Nodes that the table of nodes lacks: {lacking:,}.")


def add_nodes_if_they_fit(
    contents: FileContents, grid: Callable[[], Grid], keep_na: bool | None
) -> None:
    """For a table that nobody asked for, whose faults must not cost the network."""
    try:
        add_nodes(contents, grid(), keep_na)
    except ReadError as error:
        contents.notes.append(f"The table of nodes beside the edges was not used: {error}")


def read_groups(
    grid: Grid, contents: FileContents, keep_na: bool | None
) -> tuple[dict[Hashable, str], list[str]]:
    """Each node's group: the first column that does not merely name it. Also return notes."""
    grid, keep_na = _with_stated_gaps(grid, keep_na)
    places, key, columns = _read(grid, contents := replace(contents, notes=[]))
    names, notes = columns.pop(key), contents.notes
    if not columns:
        raise ReadError("each row needs a node and its group.")
    if grid.delimiter == " " and "" in [*columns.values()][-1]:  # names of groups hold blanks
        columns = {"": [" ".join(row).strip() for row in zip(*columns.values(), strict=True)]}
    column = next((c for c, cells in columns.items() if 2 * len(set(cells)) <= len(names)), None)
    column = next(iter(columns)) if column is None else column
    if len(columns) > 1:
        cure = "For another, pass the file as --nodes, and name the column in its place."
        notes.append(f"The groups are those of the column {column!r}. {cure}")
    if strays := sum(name not in places for name in names):
        notes.append(f"Rows of the partition whose node is not in the graph, ignored: {strays:,}.")
    rows = zip(names, columns[column], strict=True)
    records = {contents.nodes[places[u]]: {"group": r} for u, r in rows if u in places and r}
    notes += drop_unknown(
        [*records.values()], keep_na, lambda r: spells_unknown(r) or is_missing(r)
    )
    return {node: record["group"] for node, record in records.items() if record}, notes


def _with_stated_gaps(grid: Grid, keep_na: bool | None) -> tuple[Grid, bool | None]:
    return grid.with_stated_gaps() if keep_na is None else (grid, keep_na)


def _read(grid: Grid, contents: FileContents) -> tuple[dict[str, int], str, dict[str, list[Any]]]:
    """Return each known name's place, the column that holds most of them, and all columns."""
    places = {str(name): place for place, name in enumerate(contents.node_ids or ())}
    places |= {str(node): place for place, node in enumerate(contents.nodes)}
    for place, node in enumerate(contents.nodes if contents.modes is not None else ()):
        places.setdefault(str(node).removeprefix("row "), place)
    for place, node in enumerate(contents.nodes):
        places.setdefault(str(node).strip(), place)  # as cells are
    rows = _without_apostrophes(list(grid), places)
    width = max((row.filled for row in rows), default=0)
    if width * len(rows) > 10**6 + 50 * sum(row.filled for row in rows):
        raise ReadError(f"the table of nodes has {width:,} columns, far more than the rows fill.")
    columns = list(zip_longest(*(row.cells[:width] for row in rows), fillvalue=""))
    matches = [len(places.keys() & set(cells)) for cells in columns]
    if not (most := max(matches, default=0)):
        raise ReadError("no column names any node of the graph.")
    rivals = [column for column, count in enumerate(matches) if 2 * count > most]
    rivals = rivals if grid.key_column is None else [grid.key_column]
    top = next(row for row in rows if row.filled >= max(width - 1, min(width, 2)))
    head = [""] * (width - len(top.cells)) + top.cells  # R leaves out the first name
    size = sum(row.line > top.line for row in rows)
    # Row numbers match numbered nodes at least as well as their own column does.
    numbering = [c for c in rivals if is_index_name(head[c]) and head[c].lower() not in ID_NAMES]
    if any(len(set(columns[c])) > size for c in set(rivals) - set(numbering)):
        matches = [0 if c in numbering else count for c, count in enumerate(matches)]
    key = max(rivals, key=lambda c: (matches[c], head[c].lower() in ID_NAMES, bool(head[c])))
    header, start = _header(grid, rows, columns[key], places, width)
    seen: dict[str, Row] = {}
    for row, name in zip(rows[start:], columns[key][start:], strict=True):
        if name and (first := seen.setdefault(name, row)).cells != row.cells:
            raise ReadError(f"node {name!r} is on line {first.line} too. Keep one row.", row.line)
    names: dict[str, int] = {}
    for column, name in zip(range(width), [*header, *[""] * width], strict=False):
        if name or column == key or not header:
            names[str(name) if name and name not in names else f"column{column + 1}"] = column
    key_name = next(name for name, column in names.items() if column == key)
    if len(rivals) > 1:
        note = f"In the table of nodes, the column {key_name!r} names them"
        contents.notes.append(f"{note}; if another does, remove this one.")
    table = [[*row.cells, *[""] * (width - len(row.cells))] for row in seen.values()]
    if table and key and is_written_once([row[0] for row in table]):
        raise ReadError(
            "the first column has each value once, above blanks, as a pivot table has. Fill in the "
            "blanks or, if they mean unknown, put the column of nodes first."
        )
    return places, key_name, {name: [row[c] for row in table] for name, c in names.items()}


def _without_apostrophes(rows: list[Row], places: dict[str, int]) -> list[Row]:
    """Undo what keeps a spreadsheet from running a name, unless the nodes are named so."""
    marked = {cell for row in rows for cell in row.cells if unprotected(cell) is not cell}
    bare = {unprotected(cell).strip() for cell in marked}
    if not marked or len(bare & places.keys()) < len(marked & places.keys()):
        return rows
    return [
        Row(line, [unprotected(cell).strip() if cell in marked else cell for cell in cells])
        for line, cells in rows
    ]


def _header(
    grid: Grid, rows: list[Row], keys: Sequence[str], places: dict[str, int], width: int
) -> tuple[list[str], int]:
    """The names of the columns, and the first row below them."""
    if grid.has_header or (keys[0] == "id" and keys.count("id") > 1):  # a node has that name
        return rows[0].cells, 1
    known = next(place for place, name in enumerate(keys) if name in places)
    top = [i for i in range(min(known, MAX_TITLE_ROWS)) if rows[i].filled >= max(width - 1, 2)]
    named = [i for i in top if keys[i].lower() in ID_NAMES]
    below = {cell for row in rows[known:] for cell in row.cells if cell}
    if named or (top and not is_number(keys[top[0]]) and below.isdisjoint(rows[top[0]].cells)):
        place = (named or top)[0]
        return [""] * (width - len(rows[place].cells)) + rows[place].cells, place + 1
    comments = comment_names(grid) if isinstance(grid, TextGrid) else ()
    return next((names for names in comments if len(names) == width), []), min(top, default=known)
