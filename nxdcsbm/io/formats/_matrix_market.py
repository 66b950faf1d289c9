"""Matrix Market files, through scipy's reader. Nodes are numbered from 1, as in the file.

The header is checked first, since public collections bend it and scipy allocates what it claims.
"""

from __future__ import annotations

import io
import re

from scipy.io import mmread

from .._contents import FileContents
from .._errors import Hints, ReadError, check_declared_nodes, line_at, miscounted
from .._matrices import contents_of_array
from .._source import damage_reported

_BANNER = re.compile(
    r"\s*%+\s*MatrixMarket\s+matrix\s+(coordinate|array)\s+(?:pattern|(?:unsigned-)?integer|real|double)"
    r"\s+(general|symmetric)",
    re.IGNORECASE,
)
_COMMENTED_SIZE = re.compile(r"^%+[ \t]*([0-9]+[ \t]+[0-9]+[ \t]+([0-9]{1,15}))[ \t]*$", re.M)
_ENTRY = re.compile(r"^[ \t]*([^\s%][^\n%]*)", re.M)
_NO_NUMBER = re.compile(r"(?<!\S)(?![+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?(?!\S)|nan\b)\S+", re.I)


def parse(text: str, hints: Hints) -> FileContents:
    banner = _BANNER.match(text)
    if not banner:
        kinds = "coordinate or array; pattern, integer or real; and general or symmetric"
        raise ReadError(f"expected '%%MatrixMarket matrix', then {kinds}.", 1)
    (layout, symmetry), lines = map(str.lower, banner.groups()), _ENTRY.findall(text)
    commented = (x for x, count in _COMMENTED_SIZE.findall(text) if int(count) == len(lines))
    size, *entries = [*commented][-1:] + lines or [""]
    line, is_array = line_at(text, text.find(size)), layout == "array"
    if not re.fullmatch(rf"([0-9]{{1,30}}\s+){{{3 - is_array}}}", f"{size} "):
        raise ReadError("expected the numbers of rows, columns and entries.", line)
    height, width, *stated = map(int, size.split())
    check_declared_nodes(height if height == width else height + width, hints, line)
    count = height * (height + 1) // 2 if symmetry == "symmetric" else height * width
    if len(entries) != (count := [*stated, count][0]) or not count:
        raise miscounted(count, len(entries), line)
    body, cells = "\n".join(entries), len(entries[0].split())
    # scipy would read "1,5" as 1, and pass over a stray cell.
    if _NO_NUMBER.search(body) or len(body.split()) != cells * count or cells > 3 - 2 * is_array:
        raise ReadError(f"each entry must be {'a number' if is_array else '2 or 3 numbers'}.")
    if symmetry == "symmetric" and height != width:
        raise ReadError("a symmetric matrix must be square.", line)
    field = "pattern" if cells == 2 else "real"
    header = f"%%MatrixMarket matrix {layout} {field} {symmetry}" + "\n%" * (line - 2)
    with damage_reported("the matrix is broken"):
        matrix = mmread(io.BytesIO(f"{header}\n{size}\n{body}\n".encode()))
    return contents_of_array(matrix, hints, 1)
