"""From the text of a column to the values of an edge attribute."""

from __future__ import annotations

import ast
import re
from dataclasses import replace
from typing import Any

import numpy as np

from .._cells import as_number, as_truth, is_missing, is_number, is_unclear
from .._contents import FileContents, columns_of_records
from ._rows import Grid
from ._table import LOOKED_AT, Table

_DIRECTIONS = {"directed": True, "undirected": False, "mutual": False}
_NOT_PLAIN = re.compile(r"[^0-9.eE+\n-]|\n[+-]?0[0-9]|\n\n|[0-9]{19}")
_LONGEST_RECORD = 10_000  # characters


def add_column(
    contents: FileContents, name: str, table: Table, column: int, is_weight: bool, grid: Grid
) -> None:
    """Store a column as edge attributes: numbers if all its cells plainly are, else text."""
    texts = table.distinct(column)[1]
    rows = (table.occurs(column).cumsum() - 1)[table.cells[:, column]]
    if texts and all(text.startswith("{") and text.endswith("}") for text in texts):
        if (records := _networkx_attributes(texts)) is not None:
            contents.edge_data.update(columns_of_records([records[row] for row in rows.tolist()]))
            return
        name = "data"
    kinds = {text.lower() for text in texts if text} if name.lower() == "type" else set()
    if kinds and kinds <= _DIRECTIONS.keys():  # Gephi takes an edge without a type as directed
        one_way = np.array([_DIRECTIONS.get(text.lower(), True) for text in texts])
        contents.state_directions(one_way[rows])
    is_text = grid.is_typed and any(isinstance(getattr(x, "value", 0), str) for x in texts)
    numbers = (
        None if is_text or _has_unclear_marks(texts, grid.delimiter) else _plain_numbers(texts)
    )
    if numbers is not None:
        contents.edge_data[name] = numbers[rows]
    else:
        values = typed(texts, is_weight, grid)
        contents.edge_data[name] = [values[row] for row in rows.tolist()]


def keep_names_apart(contents: FileContents, name: str, table: Table, column: int) -> None:
    """Names such as 2020.1 and 2020.10 are one number, so such a column stays text."""
    values, texts = contents.edge_data.get(name), table.distinct(column)[1]
    if isinstance(values, np.ndarray) and len(np.unique(values)) < len(texts):
        rows = (table.occurs(column).cumsum() - 1)[table.cells[:, column]]
        contents.edge_data[name] = [str(texts[row]) for row in rows.tolist()]


def with_whole_ids(table: Table, ends: tuple[int, int]) -> Table:
    """pandas writes 7 as 7.0 in a column with a gap, but not in the other end's column."""
    for column, other in (ends, ends[::-1]):
        if not any(cell.endswith(".0") for cell in table.column(column, LOOKED_AT)):
            continue
        codes, texts = table.distinct(column)
        are_floats = all(re.fullmatch(r"\d+\.0", text) or is_missing(text) for text in texts)
        if are_floats and all(map(str.isdecimal, table.distinct(other)[1])):
            index, cells = {text: code for code, text in enumerate(table.texts)}, table.cells.copy()
            new = np.array([index.setdefault(x.removesuffix(".0"), len(index)) for x in texts])
            cells[:, column] = new[codes.searchsorted(cells[:, column])]
            note = f"In column {column + 1}, a name such as 7.0 was taken as 7."
            return replace(table, cells=cells, texts=[*index]).noted(note)
    return table


def _plain_numbers(texts: list[str]) -> Any:
    joined = "\n".join(["", *texts, ""])
    if _NOT_PLAIN.search(joined):
        return None
    try:
        return np.array(list(map(float if re.search("[.eE]", joined) else int, texts)))
    except ValueError:
        return None


def _has_unclear_marks(texts: list[str], delimiter: str) -> bool:
    """1,234 may be a whole number or a fraction, and so may 1.234 where commas are decimal."""
    for mark in ",." if delimiter == ";" else ",":
        marked = [text for text in texts if mark in text]
        if marked and all(map(is_unclear, marked)):
            return True
    return False


def typed(texts: list[str], is_weight: bool, grid: Grid) -> list[Any]:
    """A value for each text. A gap is None, but a weight that was not observed is NaN."""
    is_text = is_weight and all(isinstance(getattr(x, "value", "") or "", str) for x in texts)
    if grid.is_typed and not is_text:
        return [getattr(text, "value", None) for text in texts]
    given = [text for text in texts if not is_missing(text)]
    padded = any(re.match(r"[+-]?0[0-9]", text) for text in given)
    are_unclear = _has_unclear_marks(given, grid.delimiter)
    convert: Any = int if all(text.lstrip("+-").isdigit() for text in given) else as_number
    if is_weight and given and all(as_truth(text) is not None for text in given):
        convert = as_truth
    elif not given or padded or not all(map(is_number, given)) or are_unclear:
        # A weight that is no number stays text, so that the error names it and not its neighbours.
        is_clear = is_weight and not are_unclear
        return [as_number(t) if is_clear and is_number(t) else str(t) or None for t in texts]
    gap = np.nan if is_weight else None
    return [convert(text) if not is_missing(text) else gap if text else None for text in texts]


def _networkx_attributes(texts: list[str]) -> list[dict[str, Any]] | None:
    if max(map(len, texts)) > _LONGEST_RECORD:
        return None
    # numpy's numbers are written as np.float64(0.5).
    texts = [re.sub(r"\bnp\.(?:float|u?int)\d+\(([^()]*)\)", r"\1", text) for text in texts]
    try:
        return [{str(key): x for key, x in ast.literal_eval(text).items()} for text in texts]
    except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
        return None
