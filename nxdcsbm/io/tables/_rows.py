"""Cutting delimited text into rows of cells."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ...adapters._unknown import SPREADSHEET_ERRORS, UNKNOWN_WORDS
from .._cells import is_number
from .._errors import DELIMITER, ReadError
from ._bulk import Coded, code_cells

SAMPLE_ROWS = 60
_BULK_FROM = 20_000  # characters
_SNIFFED = 2**18  # characters
_DELIMITERS = "\t;,| "
_SPREADSHEET_HINT = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_TRAILING_COMMENT = re.compile(r"[ \t][#%](?:[ \t].*)?$")
# The atomic group is not written as *+, which Python 3.11.2 gets wrong beside a lookbehind.
_COMMENTED = re.compile(r'(\s*+\S++\s++[^\s"]*+(?>(?:"[^"]*+"|[^"#]++|(?<=\S)#)*)|\*\w++\s++)#')
_WORD = re.compile(r'"((?:[^"]++|"")*+)"(?=[ \t]|$)|\'([^\']*+)\'(?=[ \t]|$)|([^ \t]+)')


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        """The width without the empty cells that spreadsheets add at the end."""
        width = len(self.cells)
        while width and not self.cells[width - 1]:
            width -= 1
        return width


def cell_text(value: Any) -> str:
    """A value of a sheet or a DataFrame, as a file would hold it."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 2**53 else repr(float(value))
    return "" if value is None else str(value).strip()


class Cell(str):
    """The text of a DataFrame's value, which remembers the value."""

    __slots__ = ("value",)
    value: Any

    def __new__(cls, value: Any) -> Cell:
        cell = str.__new__(cls, "NaN" if value is np.nan else cell_text(value))
        cell.value = value
        return cell


def lines_of(text: str) -> Iterator[str]:
    """Yield the lines, ends included, without holding them all."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**16) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def without_comment(line: str) -> str:
    """Less what follows a # that begins a word outside quotes, unless a name must stand there."""
    return (found[1] if "#" in line and (found := _COMMENTED.match(line)) else line).strip()


def words(line: str, number: int) -> list[str]:
    """Split on blanks. Quotes hold a name together, and braces networkx's attributes."""
    cells, line = [], line.strip()
    if line.endswith("}"):
        starts = (word.start() for word in _WORD.finditer(line) if word[0].startswith("{"))
        if (start := next(starts, None)) is not None:
            return [*words(line[:start], number), line[start:]]
    for double, single, bare in _WORD.findall(line):
        if bare.startswith('"'):
            raise ReadError("a quote is not closed.", number)
        cells.append(bare or single or double.replace('""', '"'))
    return cells


class Grid:
    """Rows of cells, as text, from any source: delimited text, a sheet or a DataFrame."""

    delimiter = "\t"
    has_header: bool | None = None  # if the source itself says
    is_typed = False  # whether each cell has a value, which is not to be guessed from its text
    key_column: int | None = None  # of a table of nodes, likewise

    def __iter__(self) -> Iterator[Row]:
        raise NotImplementedError

    def opening_comments(self) -> list[str]:
        return []

    def leaves_na_bare(self) -> bool:
        """Whether names are quoted and NA is not, which is how R marks it as missing."""
        return False

    def with_stated_gaps(self) -> tuple[Grid, bool | None]:
        """The grid with its unknown values blank, and whether any NA that is left is a value."""
        return self, None

    def coded(self, first: Row, width: int) -> Coded | None:
        """All rows from `first` on at once, if each plainly has `width` cells."""
        return None


class TextGrid(Grid):
    """The rows of a text, without blank lines and comments, with cells trimmed."""

    def __init__(self, text: str, delimiter: str | None) -> None:
        if hint := _SPREADSHEET_HINT.match(text):
            text, delimiter = text[hint.end() - 1 :], delimiter or hint[1]
        self.text = text
        self.delimiter = delimiter or _sniff(text)
        # If names such as hashtags begin with a marker, only "# ..." is a comment.
        self.markers = tuple(
            f"{marker} " if marker in text and self._begins_a_name(marker) else marker
            for marker in "#%"
        )

    def __iter__(self) -> Iterator[Row]:
        return self._split_on_blanks() if self.delimiter == " " else self._split_as_csv()

    def opening_comments(self) -> list[str]:
        """Those above the rows, of which the first may be a title."""
        above = next(islice(self, 1, None), Row(0, [])).line or None
        lines = (line.strip().strip('"') for line in islice(lines_of(self.text), above))
        return [line for line in lines if line.startswith(("#", "%"))]

    def leaves_na_bare(self) -> bool:
        return '"NA"' not in self.text and self.text.count('"') > 2 * self.text.count("\n")

    def with_stated_gaps(self) -> tuple[Grid, bool | None]:
        if not any(f'"{word}"' in self.text for word in UNKNOWN_WORDS):
            return self, False if self.leaves_na_bare() else None
        if not re.search(r"\w", re.sub(r'"[^"]*+"', "", self.text)):  # every cell is quoted
            return self, None
        gap, unknown = re.escape(self.delimiter), "|".join(map(re.escape, UNKNOWN_WORDS))
        pattern = rf'("[^"]*+")|(?<![^{gap}\n])(?:{unknown})(?![^{gap}\n])'
        text = re.sub(pattern, lambda found: found[1] or '""', self.text)
        return TextGrid(text, self.delimiter), True

    def coded(self, first: Row, width: int) -> Coded | None:
        if len(self.text) < _BULK_FROM:
            return None
        return code_cells(self.text.split("\n", first.line - 1)[-1], self.delimiter, width)

    def _begins_a_name(self, marker: str) -> bool:
        gap = "[ \t]" if self.delimiter == " " else re.escape(self.delimiter)
        cell = r"[^\s]" if self.delimiter == " " else f"[^\n{gap}]"
        pattern = rf'^[^\s#%]{cell}*{gap}+"?{marker}\w|^{marker}\w+{gap}+{marker}\w'
        return bool(re.search(pattern, self.text, re.M))

    def _is_comment(self, line: str) -> bool:
        return line.startswith(self.markers) and not line.startswith(SPREADSHEET_ERRORS)

    def _split_on_blanks(self) -> Iterator[Row]:
        for number, line in enumerate(lines_of(self.text), 1):
            line = line.strip()
            if not line or self._is_comment(line) or line in ("#", "%"):
                continue
            if '"' not in line:
                line = _TRAILING_COMMENT.sub("", line)
            yield Row(number, words(line, number))

    def _split_as_csv(self) -> Iterator[Row]:
        within_row = False

        def uncommented() -> Iterator[str]:
            nonlocal within_row
            quoted = False
            for line in lines_of(self.text):
                if not within_row and self._is_comment(line.lstrip()):
                    yield "\n"
                else:
                    within_row = True
                    quoted ^= line.count('"') % 2 == 1
                    yield line if quoted else line.rstrip(" \n") + "\n"

        reader = csv.reader(
            uncommented(), delimiter=self.delimiter, skipinitialspace=True, strict=True
        )
        line = 1
        try:
            for cells in reader:
                cells = [cell.strip() for cell in cells]
                if any(cells):
                    yield Row(line, cells)
                line, within_row = reader.line_num + 1, False
        except csv.Error as error:
            cure = f"Mend them or, if {self.delimiter!r} does not divide cells, pass {DELIMITER}."
            raise ReadError(f"the quotes do not pair up ({error}). {cure}", line) from None


def _sniff(text: str) -> str:
    """The first delimiter that divides most lines. The earliest may be a title."""
    head = re.sub(r'(?m)(?<![^\s,;|])"(?:[^"]++|"")*+"|\{[^{\n]*\}$', "x", text[:_SNIFFED])
    content = [line for line in map(str.strip, head.split("\n")) if line]
    lines = [line for line in content if line[0] not in "#%"]
    lines = (lines or [line for line in content if line[1:2].strip()])[:SAMPLE_ROWS]
    lines = [_TRAILING_COMMENT.sub("", line[:2000]) for line in lines[len(lines) // 3 :]]
    numeric = all(len(cells) > 1 and all(map(is_number, cells)) for cells in map(str.split, lines))
    numeric &= not all(", " in line for line in lines)  # "1," alone would pass for a number
    # Only a space-separated file can mix blanks; a tab beside a tab marks an empty cell.
    if numeric and (any(" " in line for line in lines) or not text.startswith("\t")):
        widths = {line.count("\t") - len(line.split()) for line in lines}
        if widths != {-1}:
            return " "
    return shared_mark(lines, _DELIMITERS, 1 / 2)


def shared_mark(lines: list[str], marks: str, share: float) -> str:
    """The first mark that over this share of the lines hold, or else a blank."""
    if all(re.search(",(?! )", line) for line in lines) and not all(";" in line for line in lines):
        marks = marks.replace(";", "")  # it divides a list within a cell
    if "|" in marks and all("|" in line and not re.search(",(?! )", line) for line in lines):
        marks = marks.replace(",", "")  # it is part of "Lee, Ann"
    return next((m for m in marks if sum(m in line for line in lines) > share * len(lines)), " ")
