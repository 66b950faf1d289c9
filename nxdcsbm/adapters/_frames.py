"""Recognising tables in memory, without importing a library that is not in use."""

from __future__ import annotations

import sys
from typing import Any


def is_frame(given: Any) -> bool:
    return isinstance(given, getattr(sys.modules.get("pandas"), "DataFrame", ()))
