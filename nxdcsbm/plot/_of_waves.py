"""The picture of blocks that change over time."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..graphs._arrays import Array
from ..graphs._shape import modes_of_blocks
from ..results._dynamic import DynamicModel
from ..results._positions import block_colours
from ..results._report import shortened_apart
from ._block_order import flow_order
from ._canvas import axes_or_new, legend_beside, plain

_GAPS = 0.2  # all gaps between a wave's bars, as a share of the nodes
_WEDGE = 0.22  # of the way to the next wave
_STAY_ALPHA, _MOVE_ALPHA, _WEDGE_COLOUR = 0.22, 0.75, "0.35"
_LINES_DOWN = 45  # of text, that fit into the height of the axes
_MOST_NAMES = 20  # of waves
_BACKING = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.85, "lw": 0}


def flows(
    dynamic_model: DynamicModel, ax: Axes | None = None, *, order: Iterable[int] | None = None
) -> Axes:
    """Draw the blocks of each wave as bars, joined by bands of the nodes that stay or move.

    A band has the colour of the block that it leaves, and is pale for those who stay. A grey
    wedge stands for nodes that are absent from the wave before or after.

    Parameters
    ----------
    dynamic_model : DynamicModel
        A result of :func:`~nxdcsbm.fit_dynamic`.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure whose size suits the waves and the blocks.
    order : sequence of int, optional
        The blocks from top to bottom. By default, those that exchange nodes are neighbours.
    """
    if not hasattr(dynamic_model, "waves"):
        raise TypeError(f"flows draws a result of fit_dynamic, not {type(dynamic_model).__name__}.")
    labels, k = dynamic_model.labels, dynamic_model.k
    modes = modes_of_blocks(dynamic_model.k_by_mode or (k,))
    counts = _flow_counts(labels, k)
    sizes = np.array([np.bincount(wave[wave >= 0], minlength=k) for wave in labels])
    blocks = flow_order(counts[:, :k, :k].sum(axis=0), np.flatnonzero(sizes.any(0)), modes, order)
    sizes, modes, colours = sizes[:, blocks], modes[blocks], block_colours(k)[blocks]
    counts = counts[:, np.r_[blocks, k]][:, :, np.r_[blocks, k]]

    width = float(np.clip(2.5 + 0.8 * len(labels), 5.5, 12))
    ax = axes_or_new(ax, size=(width, float(np.clip(2.5 + 0.2 * len(blocks), 4, 8))))
    tops = _tops(sizes, modes)
    half = min(0.012 + 0.012 * len(labels), 0.14)  # of a bar's width
    wave, place = sizes.nonzero()
    ax.bar(wave, sizes[wave, place], 2 * half, tops[wave, place], color=colours[place])
    _draw_bands(ax, counts, tops, half, colours)
    _draw_wedges(ax, counts, tops + sizes, half)
    height = (tops + sizes)[sizes > 0].max()
    ax.set(xlim=(-2 * half, len(labels) - 1 + 2 * half), ylim=(1.02 * height, -0.02 * height))
    _number_bars(ax, blocks, tops, sizes, height)
    _name_waves(ax, dynamic_model.waves, width)
    middles = [(tops + sizes / 2)[(sizes > 0) & (modes == mode)].mean() for mode in set(modes)]
    names = ["rows", "columns"] if len(middles) == 2 else []
    ax.set_yticks(middles[: len(names)], names)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    _draw_key(ax, height, sizes.sum(axis=1).max(), counts)
    return ax


def _flow_counts(labels: Array, k: int) -> Array:
    """The nodes that go from r to s, shaped (waves - 1, k + 1, k + 1). Place k is for absence."""
    counts = np.zeros((len(labels) - 1, k + 1, k + 1), dtype=int)
    np.add.at(counts, (np.arange(len(counts))[:, None], labels[:-1], labels[1:]), 1)
    return counts


def _tops(sizes: Array, modes: Array) -> Array:
    """Where each bar starts, shaped (waves, blocks). Each mode's stacks are centred in a lane."""
    gap = _GAPS * sizes.sum(axis=1).max() / max((sizes > 0).sum(axis=1).max(), 4)
    tops, lane_top = np.zeros(sizes.shape), 0.0
    for mode in np.unique(modes):
        spans = (sizes + gap * (sizes > 0))[:, modes == mode]
        totals = spans.sum(axis=1, keepdims=True)
        tops[:, modes == mode] = lane_top + spans.cumsum(1) - spans + (totals.max() - totals) / 2
        lane_top += totals.max() + 2 * gap
    return tops


def _draw_bands(ax: Axes, counts: Array, tops: Array, half: float, colours: Array) -> None:
    """At each bar the bands lie in the order of their other ends, so that they do not cross."""
    counts = counts[:, :-1, :-1]
    starts = tops[:-1, :, None] + counts.cumsum(axis=2) - counts
    ends = tops[1:, None, :] + counts.cumsum(axis=1) - counts
    along = np.linspace(0, 1, 30)
    eased = along**2 * (3 - 2 * along)
    stays = np.eye(len(colours), dtype=bool)
    for name, chosen, alpha in ("stay", stays, _STAY_ALPHA), ("move", ~stays, _MOVE_ALPHA):
        wave, source, _ = bands = (counts * chosen).nonzero()
        x = wave[:, None] + half + (1 - 2 * half) * along
        upper = starts[bands][:, None] + (ends - starts)[bands][:, None] * eased
        lower = upper + counts[bands][:, None]
        outlines = np.stack([np.c_[x, x[:, ::-1]], np.c_[upper, lower[:, ::-1]]], axis=2)
        faces = np.c_[colours[source], np.full(len(source), alpha)]
        ax.add_collection(PolyCollection(list(outlines), facecolors=faces, lw=0, label=name))


def _draw_wedges(ax: Axes, counts: Array, bottoms: Array, half: float) -> None:
    """Those who leave or join are at the foot of their bar, below its bands."""
    outlines = []
    for first, side, absent in (0, 1, counts[:, :-1, -1]), (1, -1, counts[:, -1, :-1]):
        for step, place in np.argwhere(absent):
            x, foot = first + step + side * half, bottoms[first + step, place]
            outlines.append([(x, foot - absent[step, place]), (x, foot), (x + side * _WEDGE, foot)])
    ax.add_collection(PolyCollection(outlines, facecolors=_WEDGE_COLOUR, lw=0, label="absent"))


def _number_bars(ax: Axes, blocks: Array, tops: Array, sizes: Array, height: float) -> None:
    """A block shows its number where it starts and where it ends, if there is room."""
    padded = np.pad(sizes > 0, ((1, 1), (0, 0)))
    is_end = (sizes > 0) & ~(padded[:-2] & padded[2:])
    for wave, middles in enumerate(tops + sizes / 2):
        taken: list[float] = []
        for place in sorted(np.flatnonzero(is_end[wave]), key=lambda each: -sizes[wave, each]):
            if all(abs(middles[place] - other) > height / _LINES_DOWN for other in taken):
                taken.append(middles[place])
                number = str(blocks[place])
                ax.text(wave, taken[-1], number, ha="center", va="center", size=8, bbox=_BACKING)


def _name_waves(ax: Axes, waves: Sequence[object], width: float) -> None:
    shown = range(0, len(waves), -(-len(waves) // _MOST_NAMES))
    names = shortened_apart([waves[wave] for wave in shown], 24)
    is_crowded = (len(names) - 1) * (max(map(len, names)) + 2) > 10 * (width - 2)
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(shown, [*map(plain, names)], **(slant if is_crowded else {}))


def _draw_key(ax: Axes, height: float, n_nodes: int, counts: Array) -> None:
    """A legend of the bands, and a rule as tall as a round number of nodes."""
    keys = {
        "stay": Patch(facecolor=block_colours(1)[0], alpha=_STAY_ALPHA),
        "move": Patch(facecolor=block_colours(1)[0], alpha=_MOVE_ALPHA),
    }
    if counts[:, -1, :-1].any() or counts[:, :-1, -1].any():
        keys["join or leave"] = Patch(facecolor=_WEDGE_COLOUR)
    legend_beside(ax, [*keys.values()], [*keys])
    length = int(MaxNLocator(8, steps=[1, 2, 5, 10], integer=True).tick_values(0, n_nodes)[1]) or 1
    ax.spines["right"].set(visible=True, bounds=(height - length, height), position=("outward", 8))
    ax.annotate(
        f"{length:,} node{'s' * (length > 1)}",
        (1, height - length / 2),
        (12, 0),
        xycoords=ax.get_yaxis_transform(),
        textcoords="offset points",
        va="center",
        size="small",
    )
