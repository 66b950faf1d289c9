"""Tables that are held as columns of values, as those of polars and Arrow are."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ...adapters._unknown import is_null
from ...graphs._arrays import Array
from ._bulk import Coded
from ._rows import SAMPLE_ROWS, Cell, Grid, Row


class ColumnGrid(Grid):
    """The header, then the rows. A null in the column named `weight` was not observed."""

    has_header = True

    def __init__(self, names: Iterable[Any], columns: Sequence[Any], weight: Any = None) -> None:
        self.header, self.columns, self.weight = [*map(Cell, names)], columns, weight

    def __iter__(self) -> Iterator[Row]:
        yield Row(1, list(self.header))
        for first in range(0, len(self.columns[0]), SAMPLE_ROWS):
            rows = slice(first, first + SAMPLE_ROWS)
            cells = [map(Cell, self._values(column, rows)) for column in self.columns]
            for line, row in enumerate(zip(*cells, strict=True), first + 2):
                yield Row(line, list(row))

    def with_stated_gaps(self) -> tuple[Grid, bool | None]:
        return self, True

    def coded(self, first: Row, width: int) -> Coded:
        texts: list[str] = [Cell(None), Cell(np.nan)]
        index: dict[Any, int] = {"": 0}
        cells = []
        for name, column in zip(self.header, self.columns, strict=True):
            try:
                codes, found = self._factorized(column)
                values = [x.strip() if type(x) is str else x for x in found]
                keys = [(x,) if type(x) is bool else x for x in values]  # True is not 1
            except (TypeError, NotImplementedError):  # lists, which have no hash
                codes, values = np.arange(len(column)), self._values(column, slice(None))
                keys = [object() for _ in values]
            for key, value in zip(keys, values, strict=True):
                if index.setdefault(key, len(texts)) == len(texts):
                    texts.append(Cell(value))
            cells.append(np.array([*map(index.get, keys), int(name == self.weight)])[codes])
        return Coded(np.stack(cells, axis=1), texts)

    def _values(self, column: Any, rows: slice) -> list[Any]:
        """With None for each null."""
        return [None if is_null(value) else value for value in column[rows]]

    def _factorized(self, column: Any) -> tuple[Array, list[Any]]:
        """Each row's place among the distinct values, or -1 for a null; and those values."""
        found = [value for value in dict.fromkeys(column) if not is_null(value)]
        places = {value: place for place, value in enumerate(found)}
        return np.array([places.get(value, -1) for value in column]), found
