"""p-values from shuffles, which stop as soon as the answer is plain."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..graphs._arrays import Array

_ENOUGH = 100  # shuffles that reach the statistic; p is then known to about a tenth of itself


def shuffled_pvalue(
    statistic: float, draw: Callable[[], Array], most: int, may_stop: bool = True
) -> tuple[float, Array]:
    """Besag and Clifford's sequential p-value, and the statistics that `draw` gave for it."""
    parts: list[Array] = []
    mark, count, reached = statistic - 1e-9 * (1 + abs(statistic)), 0, 0
    while count < most and not (may_stop and reached >= _ENOUGH):
        parts.append(draw()[: most - count])
        count, reached = count + len(parts[-1]), reached + int((parts[-1] >= mark).sum())
    values = np.concatenate(parts)
    if may_stop and reached >= _ENOUGH:
        count = int(np.flatnonzero(values >= mark)[_ENOUGH - 1]) + 1
        return _ENOUGH / count, values[:count]
    return (reached + 1) / (count + 1), values
