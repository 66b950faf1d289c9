"""Matrix Market files. Nodes are numbered from 1, as in the file.

numpy reads the entries. `scipy.io.mmread` takes "1,5" for 1, refuses a row that is written as 2.0
and the headers of public collections, and allocates whatever a header claims.
"""

from __future__ import annotations

import re

import numpy as np
from scipy import sparse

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


def parse(text: str, hints: Hints) -> FileContents:
    banner = _BANNER.match(text)
    if not banner:
        kinds = "coordinate or array; pattern, integer or real; and general or symmetric"
        raise ReadError(f"expected '%%MatrixMarket matrix', then {kinds}.", 1)
    (layout, symmetry), lines = map(str.lower, banner.groups()), _ENTRY.findall(text)
    commented = (x for x, count in _COMMENTED_SIZE.findall(text) if int(count) == len(lines))
    size, *entries = [*commented][-1:] + lines or [""]
    line, is_array, is_symmetric = (
        line_at(text, text.find(size)),
        layout == "array",
        symmetry == "symmetric",
    )
    if not re.fullmatch(rf"([0-9]{{1,30}}\s+){{{3 - is_array}}}", f"{size} "):
        raise ReadError("expected the numbers of rows, columns and entries.", line)
    height, width, *stated = map(int, size.split())
    check_declared_nodes(height if height == width else height + width, hints, line)
    count = height * (height + 1) // 2 if is_symmetric else height * width
    if len(entries) != (count := [*stated, count][0]) or not count:
        raise miscounted(count, len(entries), line)
    with damage_reported("the matrix is broken"):
        table = np.loadtxt(entries, ndmin=2)
        if is_array:  # listed column by column
            ends = np.triu_indices(height) if is_symmetric else divmod(np.arange(count), height)
            table = np.c_[ends[1] + 1, ends[0] + 1, table]
        rows, columns, values = (np.c_[table, np.ones(count)] if table.shape[1] == 2 else table).T
        if ((rows % 1 != 0) | (columns % 1 != 0)).any():
            raise ValueError("a row or a column is no whole number")
        ends = rows.astype(int) - 1, columns.astype(int) - 1
        matrix = sparse.csr_array((values, ends), shape=(height, width))
        if is_symmetric:  # some files list both triangles all the same
            matrix += matrix.T - matrix.T.multiply(matrix != 0)
    return contents_of_array(matrix, hints, 1)
