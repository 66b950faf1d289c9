"""Numbers as users pass them."""

from __future__ import annotations

from numbers import Integral, Real
from typing import Any


def whole_number(value: Any, name: str, lowest: int) -> int:
    """Return `value` as an int, or explain why it is not one."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if not isinstance(value, Integral) and not float(value).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value!r}.")
    number = int(float(value))
    if number < lowest:
        raise ValueError(f"{name} must be at least {lowest}, not {number}.")
    return number
