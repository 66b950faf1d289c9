"""pandas DataFrames, which go through the same rules as a table in a file."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from ...adapters._input_graph import InputGraph
from ...likelihood._batch import Array
from .._contents import FileContents, Hints, ReadError
from .._tidy import as_input, tidy
from ._bulk import Coded
from ._edge_list import read_grid
from ._names import is_counting
from ._rows import SAMPLE_ROWS, Grid, Row, cell_text


class _FrameGrid(Grid):
    """The header, then the rows. The index is a first column unless it only numbers them."""

    has_header = True

    def __init__(self, frame: Any, weight: Hashable | None) -> None:
        self.weight = weight or object()
        if frame.index.nlevels > 1:  # as after groupby or stack
            frame = frame.reset_index()
        self.values = frame
        self.header = list(map(cell_text, frame.columns))
        self.columns = [frame.iloc[:, place] for place in range(frame.shape[1])]
        is_labelled = type(frame.index).__name__ != "RangeIndex" or is_counting(self.header)
        self.has_index = is_labelled and (
            frame.shape[1] > 2 or frame.index.name or frame.shape[0] == 2
        )
        if self.has_index:
            self.header.insert(0, cell_text(frame.index.name))
            self.columns.insert(0, frame.index.to_series())
        self.originals = {cell_text(label): label for label in frame.columns}

    def __iter__(self) -> Iterator[Row]:
        yield Row(1, list(self.header))
        for first in range(0, len(self.values), SAMPLE_ROWS):
            pieces = [column.iloc[first : first + SAMPLE_ROWS] for column in self.columns]
            cells = [
                [
                    cell_text(None if gap else x)
                    for x, gap in zip(p.tolist(), p.isna().tolist(), strict=True)
                ]
                for p in pieces
            ]
            for line, row in enumerate(zip(*cells, strict=True), first + 2):
                yield Row(line, list(row))

    def coded(self, first: Row, width: int) -> Coded:
        index = {"": 0, "NaN": 1}
        cells = []
        for column in self.columns:
            codes, values = column.factorize()
            values = values.tolist()
            texts = list(map(cell_text, values))
            self.originals.update(zip(texts, values, strict=True))
            numbers = [index.setdefault(text, len(index)) for text in texts]
            cells.append(np.array([*numbers, int(column.name == self.weight)])[codes])
        return Coded(np.stack(cells, axis=1), list(index))

    def numbers(self, has_row_names: bool) -> tuple[list[str], tuple[Array, ...]] | None:
        labels = self.columns[0].tolist()
        names = list(map(cell_text, labels))
        if has_row_names:
            self.originals.update(zip(names, labels, strict=True))
        entries = []
        for place, column in enumerate(self.columns[has_row_names:]):
            if column.dtype.kind not in "biuf":
                return None
            values = column.to_numpy(dtype=float, na_value=np.nan)
            rows = np.flatnonzero(values)
            entries.append((rows, np.full(len(rows), place), values[rows]))
        return names, tuple(map(np.concatenate, zip(*entries, strict=True)))


def contents_of_frame(frame: Any, hints: Hints) -> FileContents:
    """Read a DataFrame. Nodes keep their types, but a whole float, as beside NaN, is an int."""
    if frame.empty:
        raise ReadError("there are no edges.")
    grid = _FrameGrid(frame, hints.weight)
    contents = read_grid(grid, hints)
    values = (grid.originals.get(str(name), name) for name in contents.nodes)
    contents.nodes = [int(x) if isinstance(x, float) and x.is_integer() else x for x in values]
    return contents


def graph_of_frame(
    frame: Any, weight: Hashable | None, directed: bool | None, two_mode: Any
) -> InputGraph:
    """Read a DataFrame for a fit. As in any matrix in memory, a matrix's entries count."""
    name = None if weight is None else str(weight)
    try:
        contents = contents_of_frame(frame, Hints(directed, weight=name, two_mode=two_mode is True))
        name = "weight" if contents.is_matrix and name is None else name
        return as_input(tidy(contents, directed, False, name, False), name)
    except ReadError as error:
        hint = " For these options, pass the DataFrame through nxdcsbm.read_graph."
        raise ValueError(
            f"In the DataFrame, {error}{hint * (' in Python)' in str(error))}"
        ) from None
