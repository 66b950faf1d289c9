"""Finding the title, the header and the body of a table."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import count, islice

import numpy as np

from ...likelihood._batch import Array
from .._contents import Hints, ReadError, is_missing, is_number, option
from ._bulk import Coded
from ._names import (
    endpoint_columns,
    is_date,
    is_letter_pair,
    is_tie_name,
    is_time_name,
    numbered_pair,
)
from ._rows import SAMPLE_ROWS, Grid, Row

_MAX_TITLE_ROWS = 10


@dataclass(frozen=True)
class Table:
    """A rectangular body. Equal cells have equal numbers, in whichever column."""

    header: list[str] | None
    cells: Array  # (rows, columns), numbers into `texts`
    texts: list[str]
    lines: Array | None
    notes: list[str]

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def width(self) -> int:
        return int(self.cells.shape[1])

    def row(self, index: int) -> list[str]:
        return [self.texts[code] for code in self.cells[index].tolist()]

    def column(self, index: int, most: int | None = None) -> list[str]:
        return [self.texts[code] for code in self.cells[:most, index].tolist()]

    def name(self, column: int) -> str | None:
        return self.header[column] if self.header and column < len(self.header) else None

    def occurs(self, columns: int | list[int]) -> Array:
        """Whether each of `texts` is found in these columns."""
        found = np.zeros(len(self.texts), dtype=bool)
        found[self.cells[:, columns]] = True
        return found

    def distinct(self, column: int) -> tuple[Array, list[str]]:
        """The numbers and the texts of a column's different cells."""
        codes = np.flatnonzero(self.occurs(column))
        return codes, [self.texts[code] for code in codes.tolist()]

    def only(self, rows: Array | slice, note: str | None = None) -> Table:
        lines = None if self.lines is None else self.lines[rows]
        notes = self.notes if note is None else [*self.notes, note]
        return replace(self, cells=self.cells[rows], lines=lines, notes=notes)

    def line(self, row: int) -> int | None:
        return None if self.lines is None else int(self.lines[row])


def sample_below_title(grid: Grid) -> tuple[list[Row], list[str]]:
    """Return the table's first rows, and a note if a title stood above them."""
    sample = list(islice(grid, SAMPLE_ROWS))
    if not sample:
        raise ReadError("the file has no edges.")
    start = 0 if grid.has_header else _title_length(sample)
    title = " ".join(sample[0].cells).strip()[:40]
    return sample[start:], [f"The title {title!r} was skipped."] if start else []


def _title_length(sample: list[Row]) -> int:
    top = sample[: min(_MAX_TITLE_ROWS, len(sample) - 1)]
    for index, row in enumerate(top):
        below = sample[index + 1]
        is_header = endpoint_columns(row.cells) and len(row.cells) + 1 >= below.filled
        if (
            is_header
            and not endpoint_columns(below.cells)
            and not any(map(_is_numeric, top[:index]))
        ):
            return index
    numeric = next((index for index, row in enumerate(sample) if _is_numeric(row)), 0)
    if (
        0 < numeric <= len(top)
        and 2 * numeric < len(sample)
        and all(map(_is_numeric, sample[numeric:]))
        and not any(is_number(cell) for row in top[: numeric - 1] for cell in row.cells[:2])
    ):
        # R leaves out the name of the first column.
        widths = {row.filled for row in sample[numeric:]}
        has_header = sample[numeric - 1].filled >= max(widths) - (max(widths) > 2)
        return numeric - (has_header and sample[numeric - 1].filled <= len(sample[numeric].cells))
    narrowest = max(min(row.filled for row in sample[len(top) // 2 :]) - 1, 2)
    start = next((index for index, row in enumerate(top) if row.filled > 1), len(top))
    while start < len(top) and top[start].filled < narrowest and not _is_numeric(top[start]):
        start += 1
    return start


def _is_numeric(row: Row) -> bool:
    return len(row.cells) > 1 and is_number(row.cells[0]) and is_number(row.cells[1])


def read_table(grid: Grid, sample: list[Row], hints: Hints) -> Table:
    """Read every row from the first of `sample` on."""
    in_first_row = grid.has_header or _has_header(sample, hints)
    body, notes = sample[1:] if in_first_row else sample, []
    if not body:
        raise ReadError("the file has a header but no edges.", sample[0].line)
    header = sample[0].cells[: max(sample[0].filled, 1)] if in_first_row else None
    if header is None and hints.header is None and (header := _in_comment(grid, body, hints)):
        notes.append("The columns are named by the comment above them.")
    if header and _lacks_row_names(header, body):
        header = ["", *header]
    width = len(header or body[0].cells)
    coded = grid.coded(body[0], width)
    # Files that were joined repeat their header, which only the loop below takes out.
    if coded and (
        grid.has_header or not (header and not header[-1].isdigit() and header[-1] in coded.texts)
    ):
        return Table(header, *coded, None, notes)

    cells: list[str] = []
    widths, lines = [], []
    for line, row in grid:
        if line >= body[0].line and not (
            in_first_row and row == sample[0].cells and not row[0].isdigit()
        ):
            while not row[-1] and len(row) > 1:
                row.pop()
            cells += row
            widths.append(len(row))
            lines.append(line)
    if not lines:
        raise ReadError("the file has a header but no edges.", sample[0].line)
    coded = _rectangle(cells, np.array(widths), lines, header, grid.delimiter, hints)
    return Table(header, *coded, np.array(lines), notes)


def _has_header(sample: list[Row], hints: Hints) -> bool:
    first, rest = sample[0].cells, sample[1:]
    if hints.header is not None:
        return hints.header
    if endpoint_columns(first):
        return True
    if any(
        str(column).lower() in map(str.lower, first)
        for column in hints.columns or ()
        if not str(column).isdigit()
    ):
        return True
    if rest and not first[0] and all(row.cells[0] for row in rest):
        return True  # a data frame saved with its index
    if {cell for row in rest for cell in row.cells[:3]} & set(first[:2]) or any(
        map(is_number, first[:2])
    ):
        return False
    if len(rest) > 2 and _lacks_row_names(first[: sample[0].filled], rest):
        return True
    if len(first) > 2 and first[0].lower() in ("date", "time", "timestamp"):
        return True
    for column, cell in enumerate(first):
        below = [row.cells[column] for row in rest if column < len(row.cells)]
        below = [value for value in below if not is_missing(value)]
        is_name = not _is_value(cell) and not is_missing(cell) and not cell.startswith("{")
        if is_name and below and all(map(_is_value, below)):
            return True
    return False


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or cell.lower() in ("true", "false")


def _lacks_row_names(header: list[str], body: list[Row]) -> bool:
    """Whether the header is one field short of rows that each begin with a name of their own."""
    distinct = len({row.cells[0] for row in body}) == len(body)
    numbered = all(row.cells[0].isdigit() for row in body)
    return (
        distinct
        and numbered
        and bool(header[0])
        and all(row.filled == len(header) + 1 for row in body)
    )


def _in_comment(grid: Grid, body: list[Row], hints: Hints) -> list[str] | None:
    """The names of the columns, if one of the opening comments lists them."""
    asked = {str(name).lower() for name in (hints.weight, *(hints.columns or ()))}
    for comment in reversed(grid.opening_comments()):
        comment = re.sub(r"^[#%\s,;|]+((columns|fields|format)\s*:\s*)?", "", comment, flags=re.I)
        gap = r"\s*[,;|\t]\s*" if re.search(r"[,;|\t]", comment) else r"\s+"
        names = [name.strip('"<>') for name in re.split(gap, comment.rstrip(",;|\t"))]
        if len(names) != max(row.filled for row in body) or any(map(is_number, names)):
            continue
        known = any(is_tie_name(n) or is_time_name(n) or n.lower() in asked for n in names)
        if known or endpoint_columns(names) or numbered_pair(names) or is_letter_pair(names):
            return names
    return None


def _rectangle(
    cells: list[str],
    widths: Array,
    lines: list[int],
    header: list[str] | None,
    delimiter: str,
    hints: Hints,
) -> Coded:
    """Fill short rows with empty cells, unless their cells may have shifted."""
    index: dict[str, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(index.__getitem__, [*cells, ""]), np.intp, len(cells) + 1)
    usual = len(header) if header is not None else int(np.bincount(widths).argmax())
    width, ends = max(usual, int(widths.max())), widths.cumsum()
    # Some rows may lack a last value, such as a weight. Anything else shifts the cells.
    last = [cells[end - 1] for end in ends[widths == width].tolist()]
    optional = header is None and width - widths.min() <= 1
    optional = optional and (
        all(map(is_number, set(last))) or (delimiter != " " and usual == width)
    )
    odd = widths > usual if header is not None else widths != usual
    if odd.any() and (not (optional or hints.columns) or width * len(widths) > 10 * len(cells)):
        row = int(odd.argmax())
        raise ReadError(
            f"this row has {widths[row]} cells, where {usual} are expected. Quote names that hold "
            f"the delimiter or, if further cells do not matter, pass "
            f"{option('--columns 1 2', 'columns=(1, 2)')}. If each row lists a node's neighbours, "
            f"pass {option('--format adjlist', 'format=')}.",
            lines[row],
        )
    if width * len(widths) > 10**7 + 50 * len(cells):
        raise ReadError(f"the header has {width:,} columns, far more than the rows fill.")
    places = np.where(
        np.arange(width) < widths[:, None], (ends - widths)[:, None] + np.arange(width), -1
    )
    return Coded(codes[places], list(index))
