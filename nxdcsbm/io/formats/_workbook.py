"""Excel workbooks, through openpyxl. A sheet then takes the steps of any table."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

from .._contents import FileContents, Hints, ReadError, choose_part
from .._source import Source, too_expansive, unzip
from ..tables._edge_list import read_grid
from ..tables._names import endpoint_columns
from ..tables._rows import Grid, Row, cell_text
from ._safe_xml import check_xml

_MAX_ROWS = 2**20  # Excel's own limit
_EDGE_SHEET = re.compile(r"edge|link|ties|matrix|adjacen", re.I)


class _SheetGrid(Grid):
    def __init__(self, rows: list[Row]) -> None:
        margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
        width = max(row.filled for row in rows)
        self.rows = [Row(line, (cells + [""] * width)[margin:width]) for line, cells in rows]

    def __iter__(self) -> Iterator[Row]:
        return (Row(line, list(cells)) for line, cells in self.rows)


def parse(source: Source, hints: Hints) -> FileContents:
    try:
        import openpyxl
    except ImportError as error:
        raise ImportError(
            "Workbooks need openpyxl. Install it with: pip install openpyxl"
        ) from error
    for member in source.members:
        data = unzip(source.data, member)
        if member.endswith((".xml", ".rels")) or b"<!ENTITY" in data.replace(b"\0", b""):
            check_xml(data)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(
                io.BytesIO(source.data), read_only=True, data_only=True, keep_links=False
            )
            sheets = {
                s.title: rows for s in book.worksheets if (rows := _rows(s, source.allowance))
            }
    except ReadError:
        raise
    except Exception as error:  # openpyxl raises whatever its parts do
        raise ReadError(f"the workbook is damaged ({str(error)[:100]}).") from None
    likely = [name for name in sheets if _EDGE_SHEET.search(name)]
    likely = likely or [
        n for n, rows in sheets.items() if any(endpoint_columns(r.cells) for r in rows[:10])
    ]
    name = choose_part(list(sheets), likely, hints.sheet, "the workbook")
    contents = read_grid(_SheetGrid(sheets[name]), hints)
    contents.notes[:0] = [f"The sheet {name!r} was read."] * (len(sheets) > 1)
    return contents


def _rows(sheet: Any, allowance: int) -> list[Row]:
    sheet.reset_dimensions()  # the declared ones may be wrong
    rows: list[Row] = []
    widest = 0
    for line, values in enumerate(islice(sheet.iter_rows(values_only=True), _MAX_ROWS), 1):
        widest = max(widest, len(values))
        if 8 * widest * (len(rows) + 1) > allowance:
            raise too_expansive()
        cells = list(map(cell_text, values))
        if any(cells) and not cells[0].startswith("# "):
            rows.append(Row(line, cells))
    return rows
