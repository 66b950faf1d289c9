"""Tables in memory. An edge list's rules are a file's, and pandas' axes show a matrix."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from ...adapters._asked import asked_layers
from ...adapters._frames import columns_of, is_pandas, restored, stated_order
from ...adapters._input_graph import InputGraph
from ...adapters._unknown import is_null
from ...graphs._arrays import Array
from .._contents import FileContents
from .._errors import Hints, ReadError
from .._tidy import as_input, tidy
from ._adjacency_table import Matrix, contents_of_labelled, with_all_nodes, without_sums
from ._columns import ColumnGrid
from ._edge_list import read_grid
from ._matrix_signs import is_survey
from ._names import is_letter_pair, is_lettered, is_tie_name, named_ends
from ._rows import Cell, Grid

_MELTED = ["variable", "value"]
_MOST_NOMINATIONS = 100  # columns that are looked at for them


def grid_of_frame(frame: Any, hints: Hints, with_index: bool = False) -> Grid:
    """The index is data if it has a name, or is not whole numbers."""
    columns = columns_of(frame)
    index = [each for each in columns if each.is_index]
    names = [each.name for each in columns[len(index) :]]
    kinds = [type(next(iter(each.values), "")) for each in columns]
    is_pair = len(names) == 2 and set(kinds[-2:]) <= {int, float}  # and no matrix
    is_data = not (is_pair or kinds[: len(index)] == [int]) or names == _MELTED
    is_data = with_index or any(each.name for each in index) or (is_data and not hints.columns)
    kept = [x for x in columns if not x.is_index or (is_data and x.name not in names)]
    return ColumnGrid(kept, hints.weight)


def contents_of_frame(frame: Any, hints: Hints) -> FileContents:
    """Read a DataFrame. Nodes keep their types, but a whole float, as beside NaN, is an int."""
    if 0 in frame.shape:
        raise ReadError("there are no edges.")
    has_axes = is_pandas(frame := restored(frame)) and not (hints.columns or hints.layer_columns)
    contents = _matrix(frame, hints) if has_axes else None
    contents = contents or read_grid(grid_of_frame(frame, hints), hints)
    values = [getattr(name, "value", name) for name in contents.nodes]
    if not all(isinstance(value, Hashable) for value in values):
        raise ReadError("a column of ends holds lists. DataFrame.explode gives each item a row.")
    contents.nodes = [int(x) if isinstance(x, float) and x.is_integer() else x for x in values]
    return contents


def _matrix(frame: Any, hints: Hints) -> FileContents | None:
    """The matrix, if the frame holds only numbers and its axes show it to be one."""
    was_reset = frame.columns.name and not any(frame.index.names) and frame.index.dtype.kind == "i"
    was_reset = was_reset and isinstance(frame.columns[0], str) and frame.dtypes.iloc[0].kind != "f"
    if was_reset and frame.iloc[:, 0].astype(str).is_unique:
        frame = frame.set_index(frame.columns[0])
    frame = frame.infer_objects()
    if any(kind.kind not in "biuf" for kind in frame.dtypes):
        return None
    frame, notes = _plain_axes(frame)
    rows, columns, axes = frame.index, frame.columns, [frame.index.name, frame.columns.name]
    is_list = named_ends([*map(str, (*rows.names, columns.name, *columns))]) is not None
    is_list |= is_letter_pair([*map(str, axes)])
    are_apart = set(rows).isdisjoint(columns)
    are_names = rows.dtype.kind not in "iuf" and not are_apart
    is_two_mode = hints.two_mode or (are_apart and hints.directed is None)
    if all(axes) and (is_list or are_names) and not is_two_mode and rows.is_unique:
        return contents_of_labelled(
            with_all_nodes(_labelled(frame, *_nonzero(frame))), hints, None, notes
        )
    if not rows.is_unique:
        return None
    (u, v, entries), labels = _nonzero(frame), [*map(str, columns)]
    is_square = columns.is_unique and set(rows.tolist()) == set(columns.tolist())
    diagonal = np.zeros(0)
    if is_square:
        diagonal = entries[u == rows.get_indexer(columns)[v]]
    is_numbered = rows.nlevels == 1 and rows.dtype.kind in "iu" and not rows.name
    is_list |= any(map(is_tie_name, labels))
    if is_numbered:  # as a list of edges is, which is narrow and has few zeros
        is_wide, is_sparse = len(columns) > 3, 3 * len(entries) < 2 * frame.size
        is_matrix = is_square and (is_wide or not np.nansum(diagonal))
        is_matrix |= any(columns.names) or (is_wide and is_sparse and columns.dtype.kind == "i")
        is_matrix |= len(columns) > 2 and not is_list and bool((entries == 1).all())
    else:
        is_narrow = len(columns) < (3 if any(rows.names) else 2)
        values = _dense(frame.iloc[:, :_MOST_NOMINATIONS])
        is_pair = len(columns) == 2 and len(np.unique(values)) > 5  # more than counts would take
        is_other = is_list or is_narrow or is_survey(labels, rows, values)
        is_other |= not rows.names[-1] and (is_pair or is_lettered(labels))
        is_matrix = is_square or any(columns.names) or not is_other
    if not is_matrix:
        return None
    if all(axes) and is_two_mode:
        hints = replace(hints, two_mode=True)
    if all(axes) and rows.name != columns.name and rows.dtype.kind == "i":
        is_hollow = is_square and not diagonal.any()  # else numbers match by chance
        hints = hints if is_hollow or is_list else replace(hints, two_mode=True)
    return contents_of_labelled(_labelled(frame, u, v, entries), hints, None, notes)


def _plain_axes(frame: Any) -> tuple[Any, list[str]]:
    """Undo what pandas' reshaping adds: a level of values, margins, and a row for each dummy."""
    if frame.index.name and [*map(bool, frame.columns.names)] == [False, True]:
        if len(tops := frame.columns.unique(0)) > 1:
            raise ReadError(f"there are several matrices. Select one, as with [{tops[0]!r}].")
        frame = frame.droplevel(0, axis=1)
    rows, columns = frame.index, frame.columns
    if rows.name and columns.name and rows[-1:].equals(columns[-1:]):
        matrix, notes = without_sums(_labelled(frame, *_nonzero(frame)))
        rows, columns = rows[: matrix.shape[0]], columns[: matrix.shape[1]]
        frame = frame.iloc[: len(rows), : len(columns)].set_axis(rows.map(lambda x: x))
        return frame.set_axis(columns.map(lambda x: x), axis=1), notes  # numbers are so again
    is_labelled = rows.nlevels == 1 and (rows.name or rows.dtype.kind not in "iu")
    repeats = not rows.is_unique and len(columns) > 1 and set(rows) != set(columns)
    if is_labelled and repeats and frame.isin((0, 1)).all(axis=None):
        return frame.groupby(level=0, sort=False).sum(), ["Rows with one label were added up."]
    return frame, []


def _dense(frame: Any) -> Array:
    return frame.to_numpy(dtype=float, na_value=np.nan)


def _labelled(frame: Any, *entries: Array) -> Matrix:
    return Matrix([*map(Cell, frame.index)], [*map(Cell, frame.columns)], frame.shape, *entries)


def _nonzero(frame: Any) -> tuple[Array, Array, Array]:
    if (stored := _stored_entries(frame)) is not None:
        return stored
    values = _dense(frame)
    rows, columns = values.nonzero()
    return rows, columns, values[rows, columns]


def _stored_entries(frame: Any) -> tuple[Array, Array, Array] | None:
    """The rows, columns and values of a sparse frame, if what it leaves out is no edge."""
    fills = [getattr(kind, "fill_value", 1) for kind in frame.dtypes]
    if not all(is_null(fill) or fill == 0 for fill in fills):
        return None
    arrays = [column.array for _, column in frame.items()]
    rows = np.concatenate([array.sp_index.to_int_index().indices for array in arrays])
    columns = np.repeat(np.arange(len(arrays)), [len(array.sp_values) for array in arrays])
    values = np.concatenate([array.sp_values for array in arrays]).astype(float)
    # pandas leaves NaN out of a scipy matrix's zeros too. Only beside stored zeros is it a gap.
    if any(map(is_null, fills)) and ((values == 0) & (rows != columns)).any():
        return None
    kept = (order := np.lexsort((columns, rows)))[values[order] != 0]
    return rows[kept].astype(np.intp), columns[kept], values[kept]


def graph_of_frame(
    frame: Any,
    weight: Hashable | None,
    directed: bool | None,
    two_mode: Any,
    layers: Any = None,
    period: Any = None,
) -> InputGraph:
    """Read a DataFrame for a fit. As in any matrix in memory, a matrix's entries count."""
    name = None if weight is None else str(weight)
    hints = Hints(directed, weight=name, two_mode=two_mode is True, layers=asked_layers(layers))
    try:
        contents = contents_of_frame(frame, hints)
        name = "weight" if contents.is_matrix and name is None else name
        contents = tidy(contents, directed, False, name, False, layers=hints.layers, period=period)
        graph = as_input(contents, name)
    except ReadError as error:
        hint = "nxdcsbm.read_graph takes a DataFrame too, with all the options for reading."
        raise ValueError(f"In the DataFrame, {error} {hint}") from None
    places = {text: place for place, text in enumerate(stated_order(frame, layers))}
    if not (places and graph.layers):
        return graph
    names = sorted(graph.layers, key=lambda each: places.get(str(each), 0))
    return replace(graph, layers={each: graph.layers[each] for each in names})
