"""What all pictures share: axes, and a colour for each block."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from ..likelihood._batch import Array


def axes_or_new(ax: Axes | None, panels: int = 1, size: tuple[float, float] | None = None) -> Any:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(1, panels, figsize=size, layout="constrained")[1]


def block_colours(k: int) -> Array:
    """Colours shaped (k, 4): matplotlib's usual ten, then paler and darker ones."""
    usual = colormaps["tab20"](np.r_[0:20:2, 1:20:2])
    return np.resize(np.concatenate([usual, colormaps["tab20b"](np.arange(20) * 7 % 20)]), (k, 4))
