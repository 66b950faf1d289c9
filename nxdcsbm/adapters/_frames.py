"""Tables of pandas, polars and Arrow as typed columns. None of those is imported here."""

from __future__ import annotations

import sys
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..graphs._arrays import Array
from ._unknown import is_null

ID_NAMES = ("id", "index", "node", "vertex", "name")  # of a column that holds the nodes
_TABLES = (("polars", "DataFrame"), ("pyarrow", "Table"), ("pyarrow", "RecordBatch"))


@dataclass(frozen=True)
class Column:
    name: Hashable
    codes: Array  # each row's place among the values, or -1 for a null
    values: list[Any]
    is_category: bool = False
    order: tuple[Any, ...] = ()  # of the categories, if they have one
    is_index: bool = False

    @classmethod
    def of(cls, name: Hashable, cells: list[Any]) -> Column:
        try:
            values = [value for value in dict.fromkeys(cells) if not is_null(value)]
        except TypeError:  # lists, which have no hash
            return cls(name, np.arange(len(cells)), cells)
        places = {value: place for place, value in enumerate(values)}
        return cls(name, np.array([places.get(cell, -1) for cell in cells], np.intp), values)

    def cells(self, rows: Any = slice(None)) -> list[Any]:
        """With None for each null."""
        return [self.values[code] if code >= 0 else None for code in self.codes[rows].tolist()]


def is_frame(given: Any) -> bool:
    """Whether this is a table of pandas, polars or Arrow."""
    return is_pandas(given) or any(_is(given, *kind) for kind in _TABLES)


def is_pandas(given: Any) -> bool:
    return _is(given, "pandas", "DataFrame")


def restored(given: Any) -> Any:
    """The DataFrame that an Arrow table was saved from, with its axes; or else `given` itself."""
    if getattr(getattr(given, "schema", None), "pandas_metadata", None):
        with suppress(ImportError):
            return given.to_pandas()
    return given


def columns_of(table: Any) -> list[Column]:
    """All columns, those of any index first."""
    if is_pandas(table):
        levels = map(table.index.get_level_values, range(table.index.nlevels))
        index = [replace(_of_pandas(x.name, x), is_index=True) for x in levels]
        return index + [_of_pandas(*each) for each in table.items()]
    if hasattr(table, "get_columns"):
        columns, saved = [column_of(each) for each in table.get_columns()], ["__index_level_0__"]
        if set(map(str, columns[-1].values)) == set(table.columns[:-1]):  # the rows of a matrix
            saved = table.columns[-1:]
    else:
        columns = [*map(column_of, table.columns, table.schema.names)]
        saved = (table.schema.pandas_metadata or {}).get("index_columns", [])
    index = [
        replace(x, name=None if str(x.name).startswith("__index_level") else x.name, is_index=True)
        for x in columns
        if x.name in saved
    ]
    return index + columns[: len(columns) - len(index)]  # pandas saves its index last


def column_of(given: Any, name: Hashable = None) -> Column:
    """One column of polars or Arrow."""
    if hasattr(given, "to_list"):
        kind, column = given.dtype, Column.of(given.name, given.to_list())
        is_category = type(kind).__name__ in ("Categorical", "Enum")
        order = kind.categories.to_list() if type(kind).__name__ == "Enum" else ()
    else:
        kind, column = given.type, Column.of(name, given.to_pylist())
        is_category, parts = hasattr(kind, "index_type"), getattr(given, "chunks", [given])
        order = parts[0].dictionary.to_pylist() if getattr(kind, "ordered", False) else ()
    return replace(column, is_category=is_category, order=tuple(order))


def is_column(given: Any) -> bool:
    kinds = ("polars", "Series"), ("pyarrow", "Array"), ("pyarrow", "ChunkedArray")
    return any(_is(given, *kind) for kind in kinds)


def rows_of(table: Any) -> list[tuple[Any, ...]]:
    """Without any index."""
    return [*zip(*(x.cells() for x in columns_of(table) if not x.is_index), strict=True)]


def stated_order(table: Any, name: Any) -> list[str]:
    """The values of a column as text, if they are ordered categories."""
    if not (is_frame(table) and isinstance(name, str)):
        return []
    names = table.schema.names if hasattr(table, "column_names") else [*table.columns]
    if names.count(name) != 1:
        return []
    column = _of_pandas(name, table[name]) if is_pandas(table) else column_of(table[name])
    return [*map(str, column.order)]


def lazy_hint(given: Any) -> str:
    return " Call its collect() first." * hasattr(given, "collect")


def _of_pandas(name: Hashable, column: Any) -> Column:
    try:
        codes, values = column.factorize()
    except (TypeError, NotImplementedError):
        return Column.of(name, column.tolist())
    order = tuple(column.dtype.categories) if getattr(column.dtype, "ordered", False) else ()
    return Column(name, codes, values.tolist(), column.dtype.name == "category", order)


def _is(given: Any, library: str, kind: str) -> bool:
    return isinstance(given, getattr(sys.modules.get(library), kind, ()))
