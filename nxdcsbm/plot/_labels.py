"""Labels for points, which keep clear of each other at whatever size they are drawn."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ..graphs._arrays import Array
from ._canvas import plain

_DIRECTIONS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_RINGS = 8
_BACKING = {"boxstyle": "round,pad=0.08", "facecolor": "white", "alpha": 0.75, "lw": 0}


class Labels(Artist):
    """Moves each label to the best free place just before it is drawn.

    `radii` are those of the points' markers, in points; 0 where there is none.
    """

    def __init__(
        self, ax: Axes, points: Array, names: Sequence[object], radii: Array, size: float
    ) -> None:
        super().__init__()
        self.ax, self.points, self.radii = ax, points, radii
        style: dict[str, Any] = {"size": size, "ha": "center", "va": "center", "bbox": _BACKING}
        self.texts = [
            ax.text(x, y, plain(name), zorder=5, in_layout=False, **style)
            for (x, y), name in zip(points, names, strict=True)
        ]
        self.leaders = LineCollection([], colors="0.2", linewidths=0.4, zorder=1.5)
        ax.add_collection(self.leaders, autolim=False)
        self.set(zorder=0, in_layout=False)
        ax.add_artist(self)

    def draw(self, renderer: Any) -> None:
        ax, unit = self.ax, renderer.points_to_pixels(1.0)
        centres, radii = ax.transData.transform(self.points), unit * self.radii
        low, high = ax.get_window_extent(renderer).get_points()
        taken, halves, leaders = np.empty((0, 2)), np.empty((0, 2)), []
        rings = np.arange(_RINGS).repeat(len(_DIRECTIONS))[:, None]
        for text, centre, radius in zip(self.texts, centres, radii, strict=True):
            text.set_visible(True)
            half = np.array(text.get_window_extent(renderer).size) / 2 + 0.6 * unit
            steps = np.tile(_DIRECTIONS, (_RINGS, 1)) * (
                half + 0.8 * radius + 1.5 * half[1] * rings
            )
            places = centre + np.r_[[(0, 0)], steps]
            places = np.maximum(np.minimum(places, high - half), low + half)
            covered = (np.abs(places[:, None] - centres) < half + 0.6 * radii[:, None]).all(axis=2)
            costs = np.r_[0, 0.8 * rings[:, 0] + 0.1] + covered @ (radii > 0)
            costs[0] *= half[0] > 1.2 * radius  # a short name may sit on its own marker
            costs[(np.abs(places[:, None] - taken) < half + halves).all(axis=2).any(axis=1)] = (
                np.inf
            )
            best = int(costs.argmin())
            text.set(
                visible=np.isfinite(costs[best]),
                position=ax.transData.inverted().transform(places[best]),
            )
            if text.get_visible():
                taken, halves = np.r_[taken, [places[best]]], np.r_[halves, [half]]
                nearest = np.clip(centre, places[best] - half, places[best] + half)
                leaders.append(
                    ax.transData.inverted().transform([centre, nearest if best else centre])
                )
        self.leaders.set_segments(leaders)
