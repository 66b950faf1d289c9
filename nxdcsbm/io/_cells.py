"""What one cell of text holds."""

from __future__ import annotations

import re
from collections.abc import Callable
from math import nan
from numbers import Real
from typing import Any

import numpy as np

from ..adapters._unknown import GAPS
from ..graphs._arrays import Array
from ._errors import ReadError

LINKS_HEADER = ("source", "target", "score")  # of the one edge list that we write
_NUMBER = re.compile(r"[+−-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_FORMULA = re.compile(r"'*\s*[=+@-]")
_TRUTH = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "t": 1.0, "f": 0.0}


def is_number(cell: str) -> bool:
    """Whether a cell is a decimal number, with a point or a comma, and any minus sign."""
    return len(cell) < 100 and _NUMBER.fullmatch(cell) is not None


def as_number(cell: str) -> float:
    """The value of a cell that `is_number` accepts."""
    return float(cell.replace(",", ".").replace("−", "-"))


def whole_cell(cell: str, line: int | None) -> int:
    if not re.fullmatch(r"[0-9]{1,15}", cell):
        raise ReadError(f"expected a whole number, not {cell[:40]!r}.", line)
    return int(cell)


def as_truth(cell: str) -> float | None:
    """1 or 0 for a cell such as TRUE or no, and None for any other."""
    return _TRUTH.get(cell.lower())


def as_value(cell: str) -> float | None:
    """A number or a truth value, NaN for a gap, and None for other text."""
    return as_number(cell) if is_number(cell) else nan if is_missing(cell) else as_truth(cell)


def as_numbers(column: Any, of_text: Callable[[str], float | None], of_none: float) -> Array:
    """An edge attribute's values, which are infinite where they are not plainly numbers."""

    def number(cell: Any) -> Any:
        if isinstance(cell, str):
            return None if is_unclear(cell) else of_text(cell)
        is_real = isinstance(cell, (Real, np.bool_)) and not abs(cell) > 1e300  # type: ignore[operator]
        return cell if is_real else of_none if cell is None else None

    if isinstance(column, np.ndarray):
        return column.astype(float)
    return np.array([np.inf if x is None else x for x in map(number, column)], dtype=float)


def is_unclear(cell: str) -> bool:
    """1,234 and 1.234 may be whole numbers or fractions."""
    return re.fullmatch(r"[+−-]?[1-9][0-9]{0,2}[.,][0-9]{3}", cell) is not None


def is_missing(cell: str) -> bool:
    return cell in GAPS


def protected(cell: str) -> str:
    """With an apostrophe before text that a spreadsheet would run as a formula.

    Such text gets one even after apostrophes of its own, so that `unprotected` can undo it.
    """
    return f"'{cell}" if _FORMULA.match(cell) and not is_number(cell) else cell


def unprotected(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and protected(cell[1:]) == cell else cell
