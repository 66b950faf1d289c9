"""Recognising tables in memory, without importing a library that is not in use."""

from __future__ import annotations

import sys
from typing import Any

ID_NAMES = ("id", "index", "node", "vertex", "name")  # of a column that holds the nodes
_TABLES = (("polars", "DataFrame"), ("pyarrow", "Table"), ("pyarrow", "RecordBatch"))


def is_frame(given: Any) -> bool:
    """Whether this is a table of pandas, polars or Arrow."""
    return is_pandas(given) or any(_is(given, *kind) for kind in _TABLES)


def is_pandas(given: Any) -> bool:
    return _is(given, "pandas", "DataFrame")


def stated_order(table: Any, name: Any) -> list[str]:
    """The values of a column as text, if it is one of pandas' ordered categories."""
    kinds = dict(table.dtypes) if is_pandas(table) and isinstance(name, str) else {}
    is_ordered = bool(kinds) and getattr(kinds.get(name), "ordered", False)
    return [*map(str, kinds[name].categories)] if is_ordered else []


def named_columns(table: Any) -> tuple[list[str], list[list[Any]]]:
    """The names and the values of the columns of a polars or Arrow table."""
    if hasattr(table, "get_columns"):
        return table.columns, [column.to_list() for column in table.get_columns()]
    names, columns = table.schema.names, [column.to_pylist() for column in table.columns]
    if names[-1:] == ["__index_level_0__"]:  # which comes first, without a name, in pandas' files
        return ["", *names[:-1]], [columns[-1], *columns[:-1]]
    return names, columns


def lazy_hint(given: Any) -> str:
    return " Call its collect() first." * hasattr(given, "collect")


def _is(given: Any, library: str, kind: str) -> bool:
    return isinstance(given, getattr(sys.modules.get(library), kind, ()))
