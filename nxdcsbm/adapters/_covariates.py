"""Covariates in every form that users have them, as columns in the order of the nodes."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from ..graphs._arrays import Array
from ._frames import ID_NAMES, column_of, columns_of, is_column, is_frame, restored
from ._input_graph import InputGraph
from ._unknown import is_unknown, plain

Attribute = Callable[[Hashable], Sequence[Any] | None]

_FORMS = "the names of node attributes, a DataFrame, or a matrix with a row for each node"


@dataclass
class Covariates:
    """Numbers have NaN for a gap. A category is None, one value, or a set of several."""

    number_names: list[Hashable]
    numbers: sparse.csc_array  # (nodes, numbers)
    categories: dict[Hashable, list[Any]]
    are_attributes: bool = False
    notes: list[str] = field(default_factory=list)


def read_covariates(
    given: Any, graph: InputGraph, attribute: Attribute, wanted: Array | None = None
) -> Covariates:
    """Read `given` for the nodes of `graph`, or for those at the places `wanted`."""
    everyone = np.arange(len(graph.nodes))
    wanted = everyone if wanted is None else wanted
    rows = (everyone if graph.places is None else graph.places)[wanted]  # in the user's graph
    given = given.to_frame() if hasattr(given, "to_frame") else restored(given)
    if is_column(given):
        given = {0: given}
    elif sparse.issparse(given) and len(given.shape) == 1:
        given = given.toarray()
    _refuse_pairs(given, graph)
    if hasattr(given, "columns") and hasattr(given, "index"):
        return _of_frame(given, graph, wanted)
    if is_frame(given):
        return _of_table(given, graph, wanted, rows)
    if isinstance(given, Mapping):
        for column in given.values():
            _refuse_pairs(column, graph)
        columns = {x: _of_mapping(x, each, graph, wanted, rows) for x, each in given.items()}
        return _of_columns(columns, as_categories=[x for x in given if is_category(given[x])])
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    is_index = hasattr(given, "is_unique")  # such as a DataFrame's columns
    given = given if hasattr(given, "shape") and not is_index else [*given]
    if isinstance(given, list) and all(isinstance(name, str) for name in given):
        columns = {name: _of_attribute(name, attribute, rows) for name in given}
        return _of_columns(columns, are_attributes=True)
    matrix = given if sparse.issparse(given) else _as_array(given)
    matrix = sparse.csr_array(matrix) if sparse.issparse(matrix) else matrix
    if matrix.shape[0] == len(everyone):
        matrix = matrix[rows]
    elif matrix.shape[0] != len(wanted):
        raise _wrong_length("covariates", matrix.shape[0], len(everyone))
    if matrix.dtype.kind not in "biuf":
        return _of_columns(dict(enumerate(matrix.T.tolist())))
    return _checked(
        Covariates([*range(matrix.shape[1])], sparse.csc_array(matrix, dtype=float), {})
    )


def _refuse_pairs(given: Any, graph: InputGraph) -> None:
    """A row and a column for each node are about pairs, if they mirror or name each other."""
    everyone = np.arange(len(graph.nodes))
    if sparse.issparse(given) or getattr(given, "shape", None) != (len(everyone),) * 2:
        return
    matrix, columns = np.asarray(given), list(getattr(given, "columns", ()))
    is_of_pairs: Any = (
        graph.names is not None and (graph.index.rows_in(columns, everyone) >= 0).all()
    )
    if matrix.dtype.kind in "biuf":
        is_of_pairs |= np.allclose(matrix, matrix.T, equal_nan=True) or not matrix.diagonal().any()
    if is_of_pairs:
        raise ValueError(
            "covariates are about single nodes, and this has a value for each pair of nodes. "
            'Pass it as pair_covariates={"distance": matrix}.'
        )


def node_values(name: Hashable, source: Any, graph: InputGraph, attribute: Attribute) -> list[Any]:
    """Each node's value of one attribute, mapping or column."""
    everyone = np.arange(len(graph.nodes))
    rows = everyone if graph.places is None else graph.places
    if isinstance(source, str):
        return _of_attribute(source, attribute, rows)
    return _of_mapping(name, source, graph, everyone, rows)


def is_category(column: Any) -> bool:
    if is_column(column):
        return column_of(column).is_category
    return str(getattr(column, "dtype", "")) == "category"


def _as_array(given: Any) -> Array:
    if np.ma.isMaskedArray(given):
        given = np.ma.filled(given.astype(float if given.dtype.kind in "biuf" else object), np.nan)
    array = np.asarray(given, dtype=None if hasattr(given, "shape") else object)
    if array.ndim not in (1, 2):
        raise TypeError(f"covariates must be {_FORMS}.")
    return array[:, None] if array.ndim == 1 else array


def _wrong_length(what: str, rows: int, n: int) -> ValueError:
    return ValueError(f"{what} has {rows:,} rows, and the graph {n:,} nodes. Give each node one.")


def _of_attribute(name: Hashable, attribute: Attribute, rows: Array) -> list[Any]:
    if (values := attribute(name)) is None:
        raise ValueError(f"No node has an attribute {name!r}. covariates takes {_FORMS}.")
    return [values[row] for row in rows.tolist()]


def _of_mapping(name: Any, column: Any, graph: InputGraph, wanted: Array, rows: Array) -> list[Any]:
    if hasattr(column, "items"):
        keys, values = zip(*column.items(), strict=True) if len(column) else ((), ())
        if not (found := graph.index.rows_in(keys, wanted)).max(initial=-1) >= 0:
            raise ValueError(f"The covariate {name!r} names none of the graph's nodes.")
        return [values[row] if row >= 0 else None for row in found.tolist()]
    if isinstance(column, str) or not isinstance(column, Iterable):
        raise TypeError(f"covariates must be {_FORMS}. For one column, pass {{name: values}}.")
    if len(values := tuple(column)) != len(graph.nodes):
        raise _wrong_length(f"The covariate {name!r}", len(values), len(graph.nodes))
    return [values[row] for row in rows.tolist()]


def _of_table(table: Any, graph: InputGraph, wanted: Array, rows: Array) -> Covariates:
    """A table without an index has the nodes in a column, or else its rows are in their order."""
    columns = columns_of(table)
    cells, found = {each.name: each.cells() for each in columns}, None
    for place, (name, keys) in enumerate(cells.items()):
        is_named = name is None or str(name).lower() in ID_NAMES
        # polars leaves an index where pandas saved it, which is last.
        is_last = place == len(cells) - 1 and isinstance(keys[0], str)
        if not (is_named or is_last or place == 0) or not all(
            isinstance(x, Hashable) for x in keys
        ):
            continue
        places = graph.index.rows_in(keys, wanted)
        if len(set(keys)) == len(keys) and places.min() >= 0:
            found = {
                x: [each[row] for row in places.tolist()] for x, each in cells.items() if x != name
            }
            break
        if places.max() >= 0 and (is_named or (place == 0 and isinstance(keys[0], str))):
            raise ValueError(
                f"The column {name!r} of covariates names nodes, but not each of them once. Give "
                "every node one row, with nulls if it has no values."
            )
    found = found or {x: _of_mapping(x, each, graph, wanted, rows) for x, each in cells.items()}
    return _of_columns(found, as_categories=[each.name for each in columns if each.is_category])


def _of_frame(frame: Any, graph: InputGraph, wanted: Array) -> Covariates:
    for axis, what in (frame.index, "row"), (frame.columns, "column"):
        if not axis.is_unique:
            repeated = axis[axis.duplicated()].tolist()[0]
            raise ValueError(f"covariates has more than one {what} {repeated!r}. Keep one.")
    rows = graph.index.rows_in(frame.index.tolist(), wanted)
    if (rows < 0).any():
        raise ValueError(
            f"The index of covariates lacks {(rows < 0).sum():,} of the nodes, such as "
            f"{graph.name(wanted[rows.argmin()])!r}. Make the nodes its index, as with set_index, "
            "and give a node without values a row of NaN."
        )
    n_spare, frame = len(frame) - len(rows), frame.iloc[rows]
    is_number = np.array([kind.kind in "biuf" for kind in frame.dtypes], dtype=bool)
    others = {name: frame[name] for name in frame.columns[~is_number]}
    found = _of_columns(
        {name: column.tolist() for name, column in others.items()},
        as_categories=[name for name, column in others.items() if column.dtype.name == "category"],
    )
    numbers = frame.loc[:, is_number].to_numpy(dtype=float, na_value=np.nan)
    blocks = [numbers] + [found.numbers] * bool(found.number_names)
    found.numbers = sparse.csc_array(sparse.hstack([sparse.csc_array(x) for x in blocks]))
    found.number_names[:0] = frame.columns[is_number].tolist()
    if n_spare and len(wanted) == len(graph.nodes):
        found.notes.append(f"Rows of covariates that are no node of the graph: {n_spare:,}.")
    return _checked(found)


def _of_columns(
    columns: Mapping[Hashable, list[Any]],
    are_attributes: bool = False,
    as_categories: Sequence[Hashable] = (),
) -> Covariates:
    numbers, categories = {}, {}
    for name, column in columns.items():
        values = list(map(_plain, column))
        if name not in as_categories and (found := as_numbers(values)) is not None:
            numbers[name] = found
        else:
            categories[name] = values
    matrix = sparse.csc_array(np.transpose([*numbers.values()]) if numbers else (1, 0))
    return _checked(Covariates([*numbers], matrix, categories, are_attributes))


def _plain(value: Any) -> Any:
    value = plain(value)
    if isinstance(value, (list, set, frozenset, np.ndarray)):
        try:
            return frozenset(value.tolist() if isinstance(value, np.ndarray) else value)
        except TypeError:
            raise TypeError("A covariate's list may hold only names or numbers.") from None
    if not isinstance(value, Hashable):
        raise TypeError(f"A covariate must be a number or a category, and not {value!r}.")
    return None if is_unknown(value) else value


def as_numbers(values: list[Any]) -> Array | None:
    """Numbers in text and dates are numbers too."""

    def number(value: Any) -> float:
        if hasattr(value, "toordinal"):
            return float(value.toordinal())
        if isinstance(value, str) and not any(map(str.isdigit, value)):
            raise ValueError(value)
        return np.nan if value is None else float(value if isinstance(value, (Real, str)) else "")

    try:
        return np.array(list(map(number, values)))
    except (ValueError, OverflowError):
        return None


def _checked(found: Covariates) -> Covariates:
    found.numbers.sum_duplicates()
    found.numbers.eliminate_zeros()
    if len(infinite := np.flatnonzero(np.isinf(found.numbers.data))):
        name = found.number_names[np.searchsorted(found.numbers.indptr, infinite[0], "right") - 1]
        raise ValueError(
            f"The covariate {name!r} has an infinite value. Correct it, or write NaN if it is "
            "unknown."
        )
    return found
