"""Finding the title, header and body of a delimited table."""

from __future__ import annotations

import io
import re
import warnings
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from ..likelihood._batch import Array
from ._contents import Hints, ReadError, is_missing, is_number, option
from ._rows import SAMPLE_ROWS, Row, Rows

ENDPOINT_NAMES = [
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("source", "destination"),
    ("origin", "destination"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("tail", "head"),
    ("ego", "alter"),
    ("citing", "cited"),
]
_MAX_TITLE_ROWS = 10
_BULK_FROM = 20_000  # characters
_NAMING_WORDS = {"node", "id", "name", "vertex"}
_NUMBERED_STEMS = {"", "character", "user", "person", "actor", "author", "gene", "protein"}


@dataclass(frozen=True)
class Table:
    header: list[str] | None
    columns: list[Any]  # lists of text, or arrays if the body holds nothing but numbers
    lines: Array | None
    notes: list[str]


def endpoint_columns(header: list[str]) -> tuple[int, int] | None:
    """Find the two columns whose names say that they hold an edge's ends."""
    names = []
    for cell in header:
        parts = re.findall(r"[a-z]+|[0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", cell).lower())
        names.append("".join(part for part in parts if part not in _NAMING_WORDS))
    plain = [cell.lower() for cell in header]
    for spelling in (plain, names):
        for first, second in ENDPOINT_NAMES:
            if first in spelling and second in spelling:
                return spelling.index(first), spelling.index(second)
    return None


def numbered_pair(header: list[str]) -> tuple[int, int] | None:
    """Find columns such as node_1 and node_2, which may also be the names of nodes."""
    plain = [re.sub(r"[\W_]", "", cell.lower()) for cell in header]
    for index, name in enumerate(plain):
        stem, partner = name[:-1], {"1": "2", "a": "b"}.get(name[-1:])
        if partner and stem and stem in _NAMING_WORDS | _NUMBERED_STEMS and stem + partner in plain:
            return index, plain.index(stem + partner)
    return None


def filled(row: Row) -> int:
    """The row's width without the empty cells that spreadsheets add at its end."""
    width = len(row.cells)
    while width and not row.cells[width - 1]:
        width -= 1
    return width


def sample_below_title(rows: Rows) -> tuple[list[Row], list[str]]:
    """Return the table's first rows, and a note if a title stood above them."""
    sample = list(islice(rows, SAMPLE_ROWS))
    if not sample:
        raise ReadError("the file has no edges.")
    start = _title_length(sample)
    title = " ".join(sample[0].cells).strip()[:40]
    return sample[start:], [f"The title {title!r} was skipped."] if start else []


def _title_length(sample: list[Row]) -> int:
    top = sample[: min(_MAX_TITLE_ROWS, len(sample) - 1)]
    for index, row in enumerate(top):
        if endpoint_columns(row.cells) and len(row.cells) >= filled(sample[index + 1]):
            below = sample[index + 1]
            if not endpoint_columns(below.cells) and not any(_is_numeric(r) for r in top[:index]):
                return index
    numeric = next((index for index, row in enumerate(sample) if _is_numeric(row)), 0)
    if (
        0 < numeric <= len(top)
        and 2 * numeric < len(sample)
        and all(map(_is_numeric, sample[numeric:]))
        and not any(is_number(cell) for row in top[: numeric - 1] for cell in row.cells[:2])
    ):
        return numeric - (filled(sample[numeric - 1]) == filled(sample[numeric]))
    return next((index for index, row in enumerate(top) if filled(row) > 1), len(top))


def _is_numeric(row: Row) -> bool:
    return len(row.cells) > 1 and is_number(row.cells[0]) and is_number(row.cells[1])


def _has_header(sample: list[Row], hints: Hints) -> bool:
    first, rest = sample[0].cells, sample[1:]
    if hints.header is not None:
        return hints.header
    if endpoint_columns(first) or any(not str(column).isdigit() for column in hints.columns or ()):
        return True
    if rest and not first[0] and all(row.cells[0] for row in rest):
        return True  # a data frame saved with its index
    recurring = {cell for row in rest for cell in row.cells[:2]} & set(first[:2])
    for column, cell in enumerate(first):
        below = [row.cells[column] for row in rest if column < len(row.cells)]
        below = [value for value in below if not is_missing(value)]
        is_name = not is_number(cell) and not is_missing(cell) and not cell.startswith("{")
        if is_name and below and all(map(is_number, below)) and not recurring:
            return not any(map(is_number, first[:2]))
    return False


def read_table(rows: Rows, sample: list[Row], hints: Hints) -> Table:
    """Read every row from the first of `sample` on into columns."""
    header = sample[0].cells[: filled(sample[0])] if _has_header(sample, hints) else None
    body = sample[1:] if header is not None else sample
    if not body:
        raise ReadError("the file has a header but no edges.", sample[0].line)
    bulk = _bulk_columns(rows, body[0], len(header or body[0].cells))
    # Files that were joined repeat their header, which only the loop below takes out.
    if bulk and not (header and isinstance(bulk[0], list) and header[0] in bulk[0]):
        return Table(header, bulk, None, [])

    cells: list[str] = []
    widths, lines = [], []
    for line, row in rows:
        if line >= body[0].line and row != (header and sample[0].cells):
            while not row[-1] and len(row) > 1:
                row.pop()
            cells += row
            widths.append(len(row))
            lines.append(line)
    if not lines:
        raise ReadError("the file has a header but no edges.", sample[0].line)
    columns = _columns(cells, np.array(widths), lines, header, rows.delimiter, hints)
    return Table(header, columns, np.array(lines), [])


def _columns(
    cells: list[str],
    widths: Array,
    lines: list[int],
    header: list[str] | None,
    delimiter: str,
    hints: Hints,
) -> list[list[str]]:
    usual = len(header) if header is not None else int(np.bincount(widths).argmax())
    width = max(usual, int(widths.max()))
    if (widths == width).all() and usual == width:
        return [cells[column::width] for column in range(width)]

    ends = widths.cumsum()
    # Some rows may lack a last value, such as a weight. Anything else shifts the cells.
    last = [cells[end - 1] for end in ends[widths == width].tolist()]
    optional = header is None and width - widths.min() <= 1 and all(map(is_number, last))
    if header is None and delimiter != " " and width - widths.min() <= 1:
        optional = optional or usual == width
    odd = widths > usual if header is not None else widths != usual
    if odd.any() and (not (optional or hints.columns) or width * len(widths) > 10 * len(cells)):
        row = int(odd.argmax())
        raise ReadError(
            f"this row has {widths[row]} cells, where {usual} are expected. Quote names that hold "
            f"the delimiter or, if further cells do not matter, pass "
            f"{option('--columns 1 2', 'columns=(1, 2)')}.",
            lines[row],
        )
    if width * len(widths) > 10**7 + 50 * len(cells):
        raise ReadError(f"the header has {width:,} columns, far more than the rows fill.")
    padded = np.array([*cells, ""], dtype=object)
    return [
        padded[np.where(column < widths, ends - widths + column, -1)].tolist()
        for column in range(width)
    ]


def _bulk_columns(rows: Rows, first: Row, width: int) -> list[Any] | None:
    """Read a large regular body with numpy, or return None if it needs a closer look."""
    if len(rows.text) < _BULK_FROM or width != len(first.cells) or not all(first.cells):
        return None
    body = rows.text.split("\n", first.line - 1)[-1]
    raw = body.encode()
    blank = rows.delimiter in " \t"
    if raw.translate(None, b"0123456789.-\n" + (b" \t" if blank else rows.delimiter.encode())):
        return _plain_columns(body, raw, rows.delimiter, width)
    # A name such as 007 or -0 would not come back from a number as it was typed.
    codes = np.frombuffer(b"\n" + raw + b"\n\n", dtype=np.uint8)
    zeros = np.flatnonzero(codes == ord("0"))
    before, after = codes[zeros - 1], codes[zeros + 1]
    begins = ((before < ord("0")) | (before > ord("9"))) & (before != ord("."))
    if (begins & (((after >= ord("0")) & (after <= ord("9"))) | (before == ord("-")))).any():
        return _plain_columns(body, raw, rows.delimiter, width)
    decimals = b"." in raw
    kinds = [(f"c{i}", float if decimals and i > 1 else np.int64) for i in range(width)]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # some numpy versions truncate 1.5, and only warn
            table = np.loadtxt(
                io.BytesIO(raw), kinds, delimiter=None if blank else rows.delimiter, ndmin=1
            )
    except (ValueError, OverflowError, Warning):
        return None
    return [table[name] for name, _ in kinds]


def _plain_columns(body: str, raw: bytes, delimiter: str, width: int) -> list[Any] | None:
    """Split a body in one go if each line is `width` bare cells and nothing else."""
    others = " \t".replace(delimiter, "") + "\"'#%{\xa0"
    if any(character in body for character in others):
        return None
    codes = np.frombuffer(raw.rstrip(b"\n") + b"\n", dtype=np.uint8)
    breaks = np.flatnonzero((codes == ord("\n")) | (codes == ord(delimiter)))
    pattern = [ord(delimiter)] * (width - 1) + [ord("\n")]
    if len(breaks) % width or (codes[breaks].reshape(-1, width) != pattern).any():
        return None
    if breaks[0] == 0 or (np.diff(breaks) == 1).any():
        return None
    cells = body.rstrip("\n").replace("\n", delimiter).split(delimiter)
    return [cells[column::width] for column in range(width)]
