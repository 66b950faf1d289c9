"""Numbers in a matrix that stand for a missing answer, such as RSiena's 9 and 10."""

from __future__ import annotations

import numpy as np

from .._wording import Spelling
from ..graphs._arrays import Array

_LOWEST_CODE = 6  # ratings go up to 5
_RATINGS, _USUAL_CODES = range(6), (9, 10, 11, 88, 98, 99, 999, -9, -99, -999)
_FEWEST_CELLS = 4  # in a row; fewer are equal by chance
_USUAL = 0.9  # share of the other values that lie on the near side of the codes
_FULLEST = 0.8  # share of the other cells; in a fuller matrix a full row is no surprise


def why_coded(
    shape: tuple[int, ...], rows: Array, columns: Array, values: Array, is_square: bool
) -> str:
    """If a whole row or column holds codes: the fault and its cure."""
    if np.bincount(np.r_[rows, columns + shape[0]], minlength=1).max() < min(shape) - is_square:
        return ""
    kept = ((rows != columns) | (not is_square)) & (values != 0)
    codes: set[float] = set()
    for lines, (count, width) in (rows, shape), (columns, shape[::-1]):
        codes.update(_codes(lines[kept], values[kept], count, width - is_square))
    if not codes:
        return ""
    as_weights = Spelling("--missing without a code", "missing=[]")
    return (
        f"a whole row or column of the matrix holds only {_shown(codes, ' or ')}, which looks like "
        "a code for a missing answer and not like ties to everyone. Name all such codes, as in "
        f"{_option(codes)}. If they are weights, pass {as_weights}."
    )


def notes_on_codes(values: Array) -> list[str]:
    """A note if ties that are otherwise small numbers have only the usual codes beside them."""
    known = (*_RATINGS, *_USUAL_CODES)
    if not all(np.isin(np.nan_to_num(each), known).all() for each in (values[:1000], values)):
        return []
    codes, has = set(values[np.isin(values, _USUAL_CODES)].tolist()), np.isin(_RATINGS, values)
    if not (codes and has[1]) or has[-1]:
        return []
    return [
        f"The ties have small values, and then {_shown(codes, ' and ')}. If those are codes for "
        f"missing answers, pass {_option(codes)}."
    ]


def _codes(lines: Array, values: Array, count: int, width: int) -> list[float]:
    """The one or two values that fill any of `count` lines, if they are unlike the others."""
    is_gap = np.isnan(values)
    may_be_code = ((values >= _LOWEST_CODE) | (values < 0)) & (values == np.floor(values))
    coded, gaps = (np.bincount(lines[each], minlength=count) for each in (may_be_code, is_gap))
    full = np.flatnonzero((coded + gaps >= width) & (coded >= _FEWEST_CELLS))
    is_full = np.isin(lines, full)
    if not len(full) or (~is_full & ~is_gap).sum() > _FULLEST * (count - len(full)) * width:
        return []
    pairs = np.unique(np.c_[lines, values][is_full & ~is_gap], axis=0)
    own = pairs[:, 0].astype(int)
    codes = np.unique(pairs[np.bincount(own)[own] <= 2, 1]).tolist()
    # Codes may be strewn about too, so a few other values are let pass.
    others = values[~is_full & ~is_gap & (~np.isin(values, codes) | (values < 0))]
    others = others[~np.isin(others, _USUAL_CODES)]
    lowest = min((code for code in codes if code > 0), default=np.inf)
    return codes if len(others) and ((others > 0) & (others < lowest)).mean() >= _USUAL else []


def _shown(codes: set[float], between: str) -> str:
    return between.join(f"{code:g}" for code in sorted(codes))


def _option(codes: set[float]) -> Spelling:
    return Spelling(f"--missing {_shown(codes, ' ')}", f"missing=[{_shown(codes, ', ')}]")
