"""Finding the title, the header and the body of a table."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, filterfalse, islice, zip_longest
from typing import Any

import numpy as np

from ...graphs._arrays import Array, count_distinct_rows
from .._cells import as_value, is_missing, is_number
from .._errors import AS_LISTS, COLUMNS, Hints, ReadError
from ._bulk import Coded
from ._names import endpoint_columns, is_date, is_header, names_columns, series
from ._rows import SAMPLE_ROWS, Grid, Row

MAX_TITLE_ROWS, _MAX_COLUMNS = 10, 2000
HANDFUL = 5  # values, which are categories rather than nodes
LOOKED_AT = 200  # rows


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

    def find(self, wanted: str | int) -> int | None:
        """The column of this name, in any case, or else of this number from 1."""
        header = self.header or []
        if isinstance(wanted, str):
            for names, name in ((header, wanted), ([*map(str.lower, header)], wanted.lower())):
                if name in names:
                    return names.index(name)
        is_place = str(wanted).isdecimal() and 1 <= int(wanted) <= self.width
        return int(wanted) - 1 if is_place else None

    def occurs(self, columns: int | list[int]) -> Array:
        """Whether each of `texts` is found in these columns."""
        found = np.zeros(len(self.texts), dtype=bool)
        found[self.cells[:, columns]] = True
        return found

    def distinct(self, column: int) -> tuple[Array, list[str]]:
        """The numbers and the texts of a column's different cells."""
        codes = np.flatnonzero(self.occurs(column))
        return codes, [self.texts[code] for code in codes.tolist()]

    def count(self, column: int) -> int:
        return int(self.occurs(column).sum())

    def count_rows(self, *columns: int) -> int:
        """How many different rows these columns hold."""
        return count_distinct_rows(self.cells[:, columns])

    def count_pairs(self, first: int, second: int) -> int:
        """How many different pairs two columns hold, in either order."""
        return count_distinct_rows(np.sort(self.cells[:, [first, second]], axis=1))

    def share(self, first: int, second: int) -> bool:
        """Whether any value is in both columns."""
        common = np.flatnonzero(self.occurs(first) & self.occurs(second))[:100]
        return any(not is_missing(self.texts[code]) for code in common.tolist())

    def is_text(self, column: int) -> bool:
        """Whether most of the column's first cells are no numbers, dates or truth values."""
        cells = [cell for cell in self.column(column, SAMPLE_ROWS) if not is_missing(cell)]
        return 2 * sum(as_value(c) is not None or is_date(c) for c in cells) < len(cells)

    def values(self, column: int) -> Array | None:
        """A column of numbers or truth values, with NaN for gaps; None if it is text."""
        if self.is_text(column):
            return None
        codes, texts = self.distinct(column)
        found = [1 if number is None else number for number in map(as_value, texts)]  # a dirty cell
        return np.array(found)[np.searchsorted(codes, self.cells[:, column])]

    def gaps(self, column: int) -> Array:
        """Whether each of the column's first cells is empty or missing."""
        return np.array([*map(is_missing, self.column(column, 10 * SAMPLE_ROWS))])

    def only(self, rows: Array | slice) -> Table:
        lines = None if self.lines is None else self.lines[rows]
        return replace(self, cells=self.cells[rows], lines=lines)

    def noted(self, note: str) -> Table:
        return replace(self, notes=[*self.notes, note])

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
    top = sample[: min(MAX_TITLE_ROWS, len(sample) - 1)]
    for index, row in enumerate(top):
        below = sample[index + 1]
        is_named = is_header(row.cells) and not endpoint_columns(below.cells)
        is_named &= not (index and any(map(is_number, row.cells)) and top[0].filled == row.filled)
        is_as_wide = len(row.cells) + 1 >= below.filled
        if is_named and is_as_wide and not any(map(_is_numeric, top[:index])):
            return index
    numeric = next((index for index, row in enumerate(sample) if _is_numeric(row)), 0)
    is_short = 0 < numeric <= len(top) and 2 * numeric < len(sample)
    has_numbers = any(is_number(cell) for row in top[: numeric - 1] for cell in row.cells[:2])
    if is_short and not has_numbers and all(map(_is_numeric, sample[numeric:])):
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
    if max(width, *(row.filled for row in body)) > _MAX_COLUMNS:
        raise ReadError(f"this is no matrix, and has over {_MAX_COLUMNS:,} columns.", body[0].line)
    coded = grid.coded(body[0], width)
    # Files that were joined repeat their header, which only the loop below takes out.
    is_repeated = coded and header and not header[-1].isdigit() and header[-1] in coded.texts
    if coded and (grid.has_header or not is_repeated):
        return Table(header, *coded, None, notes)

    cells: list[str] = []
    widths, lines = [], []
    repeat = sample[0].cells if in_first_row and not sample[0].cells[0].isdigit() else None
    for line, row in grid:
        if line >= body[0].line and row != repeat:
            while not row[-1] and len(row) > 1:
                row.pop()
            cells += row
            widths.append(len(row))
            lines.append(line)
    if not lines:
        raise ReadError("the file has a header but no edges.", sample[0].line)
    coded = _rectangle(cells, np.array(widths), np.array(lines), header, grid.delimiter, hints)
    return Table(header, *coded, np.array(lines), notes)


def _has_header(sample: list[Row], hints: Hints) -> bool:
    first, rest = sample[0].cells, sample[1:]
    if hints.header is not None:
        return hints.header
    asked = {str(column).lower() for column in hints.columns or () if not str(column).isdigit()}
    # A row of data may hold the word "layer" too, but then so do the rows below.
    below = {cell.lower() for row in rest if row.cells != first for cell in row.cells}
    asked |= {name.lower() for name in hints.layer_columns if not name.isdigit()} - below
    has_index = rest and not first[0] and all(row.cells[0] for row in rest)  # as pandas saves it
    if endpoint_columns(first) or has_index or asked & set(map(str.lower, first)):
        return True
    others = zip_longest(*(row.cells for row in rest if row.cells != first), fillvalue="")
    columns = [(c, {*map(form_of, x)}) for c, x in zip(first[:_MAX_COLUMNS], others, strict=False)]
    telling = columns[:2] + [each for each in columns[2:] if len(each[1]) <= max(len(rest) / 2, 3)]
    if telling and all(form_of(cell) in forms for cell, forms in telling):
        return False  # the row is like the others, free text aside
    recurs = {cell for row in rest for cell in row.cells[:2]} & set(first[:2])
    if (is_named := is_header(first)) or recurs or any(map(is_number, first[:2])):
        return is_named
    is_timed = first[0].lower() in ("date", "time", "timestamp")
    named = (below for cell, below in columns if form_of(cell) != "0" and not is_missing(cell))
    return (
        (len(rest) > 2 and _lacks_row_names(first[: sample[0].filled], rest))
        or (len(first) > 2 and (is_timed or bool(series(first))))
        or any({*filterfalse(is_missing, below)} == {"0"} for below in named)
    )


def form_of(cell: str) -> str:
    """The cell with 0 for any value, and for each run of digits: n1 has the form of n17."""
    is_value = is_number(cell) or is_date(cell) or cell.lower() in ("true", "false")
    return "0" if is_value or cell.startswith("{") else re.sub(r"[0-9]+", "0", cell)


def _lacks_row_names(header: list[str], body: list[Row]) -> bool:
    """Whether the header is one field short of rows that each begin with a name of their own."""
    numbers = {row.cells[0] for row in body if row.filled == len(header) + 1}
    return len(numbers) == len(body) and bool(header[0]) and all(map(str.isdigit, numbers))


def comment_names(grid: Grid) -> Iterator[list[str]]:
    """Each opening comment, from the last, cut as if it named the columns."""
    for comment in reversed(grid.opening_comments()):
        comment = re.sub(r"^[#%\s,;|]+((columns|fields|format)\s*:\s*)?", "", comment, flags=re.I)
        gap = r"[,;|\t]" if re.search(r"[,;|\t]", comment) else r"\s+"
        yield [name.strip('"<> ') for name in re.split(gap, comment.rstrip(",;|\t"))]


def _in_comment(grid: Grid, body: list[Row], hints: Hints) -> list[str] | None:
    """The names of the columns, if one of the opening comments lists them."""
    asked = {
        str(name).lower() for name in (hints.weight, *(hints.columns or ()), *hints.layer_columns)
    }
    width = max(row.filled for row in body)
    fitting = (n for n in comment_names(grid) if len(n) == width and not any(map(is_number, n)))
    return next((n for n in fitting if names_columns(n) or asked & set(map(str.lower, n))), None)


def _rectangle(
    cells: list[str], widths: Array, lines: Array, header: Any, delimiter: str, hints: Hints
) -> Coded:
    """Fill short rows with empty cells, unless their cells may have shifted."""
    index: dict[str, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(index.__getitem__, [*cells, ""]), np.intp, len(cells) + 1)
    usual = len(header) if header is not None else int(np.bincount(widths).argmax())
    width, ends = max(usual, int(widths.max())), widths.cumsum()
    # Some rows may lack a last value, such as a weight. Anything else shifts the cells.
    last = [cells[end - 1] for end in ends[widths == width].tolist()]
    optional = header is None and width - widths.min() <= 1
    optional &= all(map(is_number, set(last))) or (delimiter != " " and usual == width)
    odd = widths > usual if header is not None else widths != usual
    if odd.any() and (not (optional or hints.columns) or width * len(widths) > 10 * len(cells)):
        row = int(odd.argmax())
        raise ReadError(
            f"this row has {widths[row]} cells, where {usual} are expected. Quote names that hold "
            f"the delimiter or, if further cells do not matter, pass {COLUMNS}. If each row lists "
            f"a node's neighbours, pass {AS_LISTS}.",
            lines[row],
        )
    if width * len(widths) > 10**7 + 50 * len(cells):
        raise ReadError(f"the header has {width:,} columns, far more than the rows fill.")
    places = (ends - widths)[:, None] + np.arange(width)
    places[places >= ends[:, None]] = -1
    return Coded(codes[places], list(index))
