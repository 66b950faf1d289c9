"""Tables that are held as typed columns, as DataFrames are."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...adapters._frames import Column
from ._bulk import Coded
from ._rows import SAMPLE_ROWS, Cell, Grid, Row


class ColumnGrid(Grid):
    """The header, then the rows. A null in the column named `weight` was not observed."""

    has_header = is_typed = True

    def __init__(self, columns: Sequence[Column], weight: Any = None) -> None:
        self.header, self.columns, self.weight = [Cell(x.name) for x in columns], columns, weight

    def __iter__(self) -> Iterator[Row]:
        yield Row(1, list(self.header))
        for first in range(0, len(self.columns[0].codes), SAMPLE_ROWS):
            cells = [map(Cell, x.cells(slice(first, first + SAMPLE_ROWS))) for x in self.columns]
            for line, row in enumerate(zip(*cells, strict=True), first + 2):
                yield Row(line, list(row))

    def with_stated_gaps(self) -> tuple[Grid, bool | None]:
        return self, True

    def coded(self, first: Row, width: int) -> Coded:
        texts: list[str] = [Cell(None), Cell(np.nan)]
        index: dict[Any, int] = {"": 0}
        cells = []
        for name, column in zip(self.header, self.columns, strict=True):
            values = [x.strip() if type(x) is str else x for x in column.values]
            # True is not 1, and a list has no hash.
            keys = [x if x.__hash__ and type(x) is not bool else (id(x),) for x in values]
            for key, value in zip(keys, values, strict=True):
                if index.setdefault(key, len(texts)) == len(texts):
                    texts.append(Cell(value))
            cells.append(np.array([*map(index.get, keys), int(name == self.weight)])[column.codes])
        return Coded(np.stack(cells, axis=1), texts)
