"""Pictures of one model's blocks, and of the choice of their number."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.ticker import MaxNLocator

from ..likelihood._batch import Array
from ..results._block_model import BlockModel
from ..results._k_selection import KSelection
from ._canvas import axes_or_new

_MAX_PIXELS = 400
_MAX_TICKS = 25
_MAX_WRITTEN = 8  # blocks, for each rate to be written in its cell


def adjacency(G: Any, model: BlockModel, *, ax: Axes | None = None) -> Axes:
    """Draw the adjacency matrix of `G` in the block order of `model`, hubs first.

    On a large graph each pixel is the mean over many pairs. A two-mode model shows its
    rows against its columns.
    """
    try:
        entries = model._graph(G, model._weight).adjacency.tocoo()
    except ValueError:  # another copy of the graph may lack the weights
        entries = model._graph(G).adjacency.tocoo()
    ax, n = axes_or_new(ax), len(model.nodes)
    degree = np.bincount(np.r_[entries.row, entries.col], minlength=n)
    order = np.lexsort((-degree, model.labels))
    sides = [order] * 2 if model.modes is None else [order[model.modes[order] == m] for m in (0, 1)]
    pixels = [np.full(n, -1), np.full(n, -1)]
    for pixel, side in zip(pixels, sides, strict=True):
        pixel[side] = np.arange(len(side)) * min(len(side), _MAX_PIXELS) // len(side)
    rows, columns = pixels[0][entries.row], pixels[1][entries.col]
    pairs = np.outer(*(np.bincount(pixel[pixel >= 0]) for pixel in pixels))
    cells = (rows * pairs.shape[1] + columns)[rows >= 0]
    image = np.bincount(cells, entries.data[rows >= 0], pairs.size).reshape(pairs.shape) / pairs
    top = np.quantile(image[image > 0], 0.95) if image.any() else 1
    drawn = ax.imshow(
        image,
        cmap="Greys",
        norm=PowerNorm(0.5, 0, top),
        extent=(0, len(sides[1]), len(sides[0]), 0),
        aspect="equal" if model.modes is None else "auto",
    )
    what = "weight" if model.weight_model == "scaled" else "edges"
    extend = "max" if image.max() > top else "neither"
    ax.figure.colorbar(drawn, ax=ax, shrink=0.7, extend=extend, label=f"{what} per pair of nodes")
    for side, axis, line in zip(sides, (ax.yaxis, ax.xaxis), (ax.axhline, ax.axvline), strict=True):
        blocks, sizes = np.unique(model.labels[side], return_counts=True)
        for boundary in sizes.cumsum()[:-1]:
            line(boundary, color="C3", lw=0.6)
        middles = sizes.cumsum() - sizes / 2
        apart = np.diff(middles // (len(side) / _MAX_TICKS), prepend=-1) > 0
        axis.set_ticks(middles[apart], list(map(str, blocks[apart])))
    _name_axes(ax, model)
    return ax


def omega(model: BlockModel, *, ax: Axes | None = None) -> Axes:
    """Draw ω: the expected edges between two typical nodes, for each pair of blocks."""
    ax, split = axes_or_new(ax), model.k_by_mode[0] if model.k_by_mode else 0
    rows, columns = np.arange(split or model.k), np.arange(split, model.k)
    used = np.bincount(model.labels, minlength=model.k) > 0
    rates: Array = np.where(np.outer(used, used), model.omega, np.nan)[np.ix_(rows, columns)]
    scale = PowerNorm(0.5, 0, np.nanmax(rates))
    drawn = ax.imshow(rates, cmap=colormaps["Blues"].with_extremes(bad="0.85"), norm=scale)
    what = "weight" if model.weight_model == "scaled" else "edges"
    ax.figure.colorbar(drawn, ax=ax, shrink=0.7, label=f"ω, expected {what} per pair")
    for (r, s), rate in np.ndenumerate(rates) if max(rates.shape) <= _MAX_WRITTEN else ():
        text = (
            ""
            if np.isnan(rate)
            else "0"
            if rate < 1e-6 * np.nanmax(rates)
            else f"{rate:,.0f}"
            if rate >= 10
            else f"{rate:.2g}"
        )
        colour = "white" if rate > 0.35 * np.nanmax(rates) else "black"
        ax.text(s, r, text, ha="center", va="center", size=8, color=colour)
    for blocks, axis in ((rows, ax.yaxis), (columns, ax.xaxis)):
        step = -(-len(blocks) // _MAX_TICKS)
        axis.set_ticks(np.arange(len(blocks))[::step], list(map(str, blocks[::step])))
    _name_axes(ax, model)
    return ax


def _name_axes(ax: Axes, model: BlockModel) -> None:
    rows, columns = (" of the source", " of the target") if model.directed else ("", "")
    if model.modes is not None:
        rows, columns = " of rows", " of columns"
    ax.set(xlabel=f"block{columns}", ylabel=f"block{rows}")
    ax.tick_params(length=0)


def k_scores(selection: KSelection, *, ax: Axes | None = None) -> Axes:
    """Draw the score of each candidate of :func:`~nxdcsbm.select_k`, relative to the best."""
    ax = axes_or_new(ax)
    best = selection.scores[selection.k]
    ax.plot(list(selection.scores), [score - best for score in selection.scores.values()], "o:")
    ax.plot(selection.k, 0, "o", color="C3", ms=9)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(
        xlabel="number of blocks", ylabel="score less the best, nats", title=f"k = {selection.k}"
    )
    return ax
