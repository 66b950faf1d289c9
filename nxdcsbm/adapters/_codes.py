"""Numbers in a matrix that stand for a missing answer, such as RSiena's 9 and 10."""

from __future__ import annotations

import numpy as np

from .._wording import Spelling
from ..graphs._arrays import Array

_LOWEST_CODE = 6  # ratings go up to 5
_FEWEST_CELLS = 5  # in a row; fewer are equal by chance
_USUAL = 0.9  # share of the other values that lie on the near side of the codes
_FULLEST = 0.8  # share of the other cells; in a fuller matrix a full row is no surprise


def why_coded(
    shape: tuple[int, ...], rows: Array, columns: Array, values: Array, is_square: bool
) -> str:
    """If a whole row has one or two values that are unlike the others: the fault and its cure."""
    width = shape[1] - is_square
    if width < _FEWEST_CELLS or np.bincount(rows, minlength=1).max() < width:
        return ""
    kept = ((rows != columns) | (not is_square)) & (values != 0) & ~np.isnan(values)
    rows, values = rows[kept], values[kept]
    may_be_code = ((values >= _LOWEST_CODE) | (values < 0)) & (values == np.floor(values))
    full = np.flatnonzero(np.bincount(rows[may_be_code], minlength=shape[0]) >= width)
    if not len(full) or len(values) - len(full) * width > _FULLEST * (shape[0] - len(full)) * width:
        return ""
    is_full = np.isin(rows, full)
    by_row = values[is_full][rows[is_full].argsort(kind="stable")]
    by_row = np.split(by_row, np.bincount(rows[is_full])[full].cumsum()[:-1])
    codes = sorted({x for own in map(np.unique, by_row) if len(own) <= 2 for x in own.tolist()})
    # Codes may be strewn about too, and another may fill only columns, so a few are let pass.
    others = values[~is_full & (~np.isin(values, codes) | (values < 0))]
    lowest = min((code for code in codes if code > 0), default=np.inf)
    if not (codes and len(others)) or ((others > 0) & (others < lowest)).mean() < _USUAL:
        return ""
    texts = [f"{code:g}" for code in codes]
    option = Spelling(f"--missing {' '.join(texts)}", f"missing=[{', '.join(texts)}]")
    return (
        f"a whole row of the matrix holds only {' or '.join(texts)}, which looks like a code for a "
        f"missing answer and not like ties to everyone. Name all such codes, as in {option}. If "
        f"they are weights, pass {Spelling('--missing without a code', 'missing=[]')}."
    )
