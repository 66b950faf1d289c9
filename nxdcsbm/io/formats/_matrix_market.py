"""Matrix Market files. Nodes are numbered from 1, as in the file.

The header is read here because public collections bend it in ways that
`scipy.io.mmread` refuses, and because that allocates whatever the header claims.
"""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from ...graphs._arrays import Array
from .._cells import is_number
from .._contents import FileContents
from .._errors import Hints, ReadError, check_declared_nodes, miscounted
from .._matrices import contents_of_numbered, with_values
from ..tables._rows import lines_of

_BANNER = re.compile(
    r"\s*%+\s*MatrixMarket\s+matrix\s+(coordinate|array)\s+(pattern|(?:unsigned-)?integer|real|double)"
    r"\s+(general|symmetric)",
    re.IGNORECASE,
)
_SIZE = re.compile(r"[%\s]*([0-9]{1,30})\s+([0-9]{1,30})(?:\s+([0-9]{1,30}))?\s*")


def parse(text: str, hints: Hints) -> FileContents:
    banner = _BANNER.match(text)
    if not banner:
        kinds = "coordinate or array; pattern, integer or real; and general or symmetric"
        raise ReadError(f"expected '%%MatrixMarket matrix', then {kinds}.", 1)
    layout, field, symmetry = (word.lower() for word in banner.groups())
    symmetric = symmetry == "symmetric"
    line, (height, width, count) = _size_line(text, layout)
    check_declared_nodes(height if height == width else height + width, hints, line)
    if symmetric and height != width:
        raise ReadError("a symmetric matrix must be square.", line)

    if layout == "array":
        count = height * (height + 1) // 2 if symmetric else height * width
    table = _body(text, line, count, 1 if layout == "array" else 2 + (field != "pattern"))
    if layout == "array":  # listed column by column
        columns, rows = np.triu_indices(height) if symmetric else divmod(np.arange(count), height)
        values = table[:, 0]
    else:
        ends = table[:, :2]
        outside = ((ends < 1) | (ends > (height, width)) | (ends != np.floor(ends))).any(axis=1)
        if outside.any():
            where = _entry_lines(text, line)[int(outside.argmax())][0]
            raise ReadError(f"this entry lies outside the {height} × {width} matrix.", where)
        rows, columns = ends.T.astype(np.intp) - 1
        values = table[:, 2] if table.shape[1] > 2 else np.ones(count)
    stored = values != 0
    rows, columns, values = rows[stored], columns[stored], values[stored]

    if not symmetric:
        return contents_of_numbered((height, width), rows, columns, values, 1, hints)
    contents = FileContents(range(1, height + 1), rows, columns, False)
    contents.two_way = np.ones(len(rows), dtype=bool)
    return replace(with_values(contents, values), is_matrix=False)  # each pair is listed once


def _size_line(text: str, layout: str) -> tuple[int, tuple[int, int, int]]:
    """Return the line and numbers of the size, which some collections comment out."""
    commented = None
    for number, line in enumerate(lines_of(text), 1):
        size = _SIZE.fullmatch(line)
        found = None
        if size and (size[3] is None) == (layout == "array"):
            found = number, (int(size[1]), int(size[2]), int(size[3] or 0))
        if line.lstrip().startswith("%"):
            commented = found or commented
        elif line.strip():
            if commented and len(_entry_lines(text, commented[0])) == commented[1][2]:
                return commented
            if found := found or commented:
                return found
            raise ReadError("expected the numbers of rows, columns and entries.", number)
    raise ReadError("the matrix has no entries.")


def _entry_lines(text: str, after: int) -> list[tuple[int, str]]:
    numbered = islice(enumerate(lines_of(text), 1), after, None)
    return [(number, line) for number, line in numbered if line.partition("%")[0].strip()]


def _body(text: str, after: int, count: int, width: int) -> Array:
    entries = _entry_lines(text, after)
    if len(entries) != count or not count:
        raise miscounted(count, len(entries), after)
    try:
        table = np.loadtxt([line for _, line in entries], comments="%", ndmin=2)
        has_ends = width == 1 or not np.isnan(table[:, :2]).any()  # a value may be unobserved
        if (
            table.shape[1] in (width, 3 if width == 2 else width)
            and has_ends
            and not np.isinf(table).any()
        ):
            return table
    except ValueError:
        pass
    for number, line in entries:
        cells = line.partition("%")[0].split()
        if len(cells) != width or "," in line or not all(map(is_number, cells)):
            raise ReadError(f"expected {width} numbers.", number)
    raise ReadError("an entry is not a finite number.")
