"""The one notion of a value that is not known: a node's group or attribute, or an edge's layer."""

from __future__ import annotations

from typing import Any

import numpy as np

_PAJEK_CODES = (9_999_998, 999_999_998)  # the second is Pajek-XXL's
SPREADSHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!")
_WORDS = ("NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "<NA>")  # of R, pandas and SQL
# Where a number or a node is due, any case will do. As a category, "None" or "Na" may be an answer.
GAPS = {
    form(x) for x in (*_WORDS, "None", "-", "") for form in (str, str.lower, str.upper, str.title)
}
UNKNOWN_WORDS = {*_WORDS, "NaT", *SPREADSHEET_ERRORS}
UNKNOWN_WORDS |= {f"{code}{end}" for code in _PAJEK_CODES for end in ("", ".0", ".000000")}


def plain(value: Any) -> Any:
    """Python's own value for a scalar of numpy or Arrow."""
    if isinstance(value, np.generic):
        return value.item()
    return value.as_py() if hasattr(value, "as_py") else value


def is_null(value: Any) -> bool:
    """Whether this is None, NaN, or a null of pandas, Arrow or a masked array."""
    value = plain(value)
    if value is None or value is np.ma.masked or type(value).__name__ == "NAType":
        return True
    return not isinstance(value, np.ndarray) and bool(value != value)


def is_blank(value: Any) -> bool:
    return is_null(value) or plain(value) == ""


def is_unknown(value: Any) -> bool:
    """Whether a node's group or attribute is not known."""
    return is_blank(value) or plain(value) in _PAJEK_CODES


def spells_unknown(value: Any) -> bool:
    """Whether this is text that stands for an unknown value, unless it is a name."""
    return isinstance(value, str) and value in UNKNOWN_WORDS
