"""What one cell of text holds."""

from __future__ import annotations

import re
from math import nan

from ._errors import ReadError

LINKS_HEADER = ("source", "target", "score")  # of the one edge list that we write
_NUMBER = re.compile(r"[+−-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "<na>"}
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


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def protected(cell: str) -> str:
    """With an apostrophe before text that a spreadsheet would run as a formula.

    Such text gets one even after apostrophes of its own, so that `unprotected` can undo it.
    """
    return f"'{cell}" if _FORMULA.match(cell) and not is_number(cell) else cell


def unprotected(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and protected(cell[1:]) == cell else cell
