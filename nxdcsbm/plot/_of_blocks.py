"""Pictures of the levels of a hierarchy, and of the choice of k."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..results._hierarchy import Hierarchy
from ..results._k_selection import KSelection
from ..results._positions import block_colours
from ._canvas import axes_or_new

_DIGITS_ACROSS = 70  # that fit into the width of the axes


def hierarchy(fitted: Hierarchy, *, ax: Axes | None = None) -> Axes:
    """Draw each level as a row of blocks, each under its group and as wide as its nodes.

    Colours are those of the coarsest level. A block shows its number if there is room.
    """
    levels, n = fitted.levels, len(fitted.levels[0].nodes)
    ax = axes_or_new(ax, size=(7.5, 1.1 + 0.6 * len(levels)))
    order = np.lexsort([level.labels for level in levels])
    colours = block_colours(levels[-1].k)[levels[-1].labels[order]]
    for height, level in enumerate(levels):
        labels = level.labels[order]
        starts = np.flatnonzero(np.diff(labels, prepend=-1))
        widths, paler = (
            np.diff(starts, append=n),
            0.35 + 0.25 * (np.arange(len(starts)) % 2)[:, None],
        )
        faces = colours[starts] + paler * (1 - colours[starts])
        line = float(np.clip(30 / len(starts), 0, 1))
        bars = list(zip(starts, widths, strict=True))
        ax.broken_barh(bars, (height - 0.45, 0.9), facecolors=faces, edgecolor="white", lw=line)
        for start, width in bars:
            if width / n * _DIGITS_ACROSS > len(str(labels[start])) + 0.3:
                ax.text(start + width / 2, height, labels[start], ha="center", va="center", size=8)
    names = [f"level {i}: {x._k_text} block{'s' * (x.k > 1)}" for i, x in enumerate(levels)]
    ax.set_yticks(range(len(levels)), names)
    ax.set(xlim=(0, n), ylim=(-0.5, len(levels) - 0.5), xlabel="nodes")
    ax.tick_params(axis="y", length=0)
    ax.spines[["left", "right", "top"]].set_visible(False)
    return ax


def k_scores(selection: KSelection, *, ax: Axes | None = None) -> Axes:
    """Draw the score of each candidate of :func:`~nxdcsbm.select_k`, relative to the best."""
    ax = axes_or_new(ax)
    best = selection.scores[selection.k]
    ax.plot(list(selection.scores), [score - best for score in selection.scores.values()], "o:")
    ax.plot(selection.k, 0, "o", color="C3", ms=9)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_xlabel("number of blocks" + ", in both modes together" * bool(selection.k_by_mode))
    ax.set(ylabel="score less the best", title=f"k = {selection.k_by_mode or selection.k}")
    return ax
