"""One number for each cell of a table, such as each pair of nodes."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def flat_index(rows: ArrayLike, columns: ArrayLike, width: int) -> NDArray[Any]:
    """`rows * width + columns` in 64 bits. Under numpy 1, a 64-bit `width` would not widen it."""
    return np.multiply(rows, width, dtype=np.int64) + columns
