"""Excel workbooks, through openpyxl. A sheet then takes the steps of any table."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from .._contents import FileContents
from .._errors import Hints, choose_part
from .._source import Source, damage_reported, too_expansive, unzip
from ..tables._edge_list import read_grid
from ..tables._names import endpoint_columns
from ..tables._node_table import add_nodes_if_they_fit
from ..tables._rows import Grid, Row, cell_text
from ._merged_cells import fill_merged, merged_ranges

_MAX_ROWS = 2**20  # Excel's own limit
_NODE_SHEET = re.compile(r"vertices|nodes?( ?list)?", re.I)
_EDGE_SHEET = re.compile(r"edge|link|ties|matrix|adjacen", re.I)


class _SheetGrid(Grid):
    def __init__(self, rows: list[Row], is_hidden: bool, n_filled: int) -> None:
        self.is_hidden, self.n_filled = is_hidden, n_filled
        self.comments = [row for row in rows if row.cells[0].startswith("# ")]
        rows = [row for row in rows if not row.cells[0].startswith("# ")] or rows
        margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
        self.rows, self.columns = rows, slice(margin, max(len(row.cells) for row in rows))

    def __iter__(self) -> Iterator[Row]:
        padding = [""] * self.columns.stop
        return (Row(line, (cells + padding)[self.columns]) for line, cells in self.rows)


def parse(source: Source, hints: Hints) -> FileContents:
    sheets = _sheets(source)
    tables = [name for name in sheets if _NODE_SHEET.fullmatch(name)]
    shown = [name for name in _visible(sheets) if name not in tables] or list(sheets)
    headed = [n for n in shown if any(endpoint_columns(r.cells) for r in sheets[n].rows[:10])]
    likely = [name for name in shown if _EDGE_SHEET.search(name)] or headed or shown
    name = choose_part(list(sheets), likely, hints.sheet, "the workbook")
    contents = read_grid(sheets[name], hints)
    if len(sheets) > 1:
        contents.notes.insert(0, f"The sheet {name!r} was read.")
    if filled := sheets[name].n_filled:
        contents.notes.append(f"Cells filled with the value of their merged cell: {filled:,}.")
    if comments := len(sheets[name].comments):
        contents.notes.append(f"Rows that begin with '# ', skipped as comments: {comments:,}.")
    if len(tables) == 1 and name not in tables:
        add_nodes_if_they_fit(contents, lambda: sheets[tables[0]], hints.keep_na)
    return contents


def node_sheet(source: Source) -> Grid:
    shown = _visible(sheets := _sheets(source))
    likely = [*filter(_NODE_SHEET.fullmatch, shown), *shown]
    return sheets[choose_part(likely[:1], [], None, "the workbook")]


def _visible(sheets: dict[str, _SheetGrid]) -> list[str]:
    return [name for name, sheet in sheets.items() if not sheet.is_hidden] or list(sheets)


def _sheets(source: Source) -> dict[str, _SheetGrid]:
    try:
        import openpyxl
    except ImportError as error:
        raise ImportError(
            "Workbooks need openpyxl. Install it with: pip install openpyxl"
        ) from error
    merged: dict[str, list[str]] = {}
    for member in source.members:
        source.check_work(data := unzip(source.data, member))
        if member.endswith((".xml", ".rels")) or b"<!ENTITY" in data.replace(b"\0", b""):
            merged[member] = merged_ranges(data)  # which refuses what openpyxl must not be given
    with damage_reported("the workbook is damaged"):
        book = openpyxl.load_workbook(
            io.BytesIO(source.data), read_only=True, data_only=True, keep_links=False
        )
        grids = {}
        for sheet in book.worksheets:
            if rows := _rows(sheet, source.allowance):
                # openpyxl tells of merged cells only if it holds the whole sheet in memory.
                ranges = merged.get(sheet._worksheet_path, [])
                n_filled = fill_merged(rows, ranges, source.allowance)
                grids[sheet.title] = _SheetGrid(rows, sheet.sheet_state != "visible", n_filled)
        return grids


def _rows(sheet: Any, allowance: int) -> list[Row]:
    sheet.reset_dimensions()  # the declared ones may be wrong
    rows: list[Row] = []
    widest = characters = 0
    for line, values in enumerate(islice(sheet.iter_rows(values_only=True), _MAX_ROWS), 1):
        # Cells may share one long text, and a styled cell may stand far to the right.
        characters += len(values) + sum(len(value) for value in values if isinstance(value, str))
        if max(characters, 8 * widest * len(rows)) > allowance:
            raise too_expansive()
        row = Row(line, list(map(cell_text, values)))
        if width := row.filled:
            rows.append(Row(line, row.cells[:width]))
            widest = max(widest, width)
    return rows
