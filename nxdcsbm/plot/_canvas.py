"""What all pictures share: axes, legends, and safe text."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from ..adapters._text import printable
from ..results._report import shortened_apart

_LEGEND_WIDTH = 24  # characters
_PANELS_IN_A_ROW = 4


def axes_or_new(
    ax: Axes | None,
    panels: int = 1,
    size: tuple[float, float] | None = None,
    layout: str = "constrained",
) -> Any:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(1, panels, figsize=size, layout=layout)[1]


def grid_of_axes(count: int) -> list[Axes]:
    """So many square panels on a new figure, in even rows."""
    import matplotlib.pyplot as plt

    rows = -(-count // _PANELS_IN_A_ROW)
    columns = -(-count // rows)
    figure = plt.figure(figsize=(3.4 * columns, 3.7 * rows), layout="compressed")
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def plain(text: object) -> str:
    """A user's text, kept from being read as a formula."""
    return printable(str(text)).replace("$", r"\$")


def legend_beside(
    ax: Axes, handles: Sequence[Any], labels: Sequence[str], title: str = "", framed: bool = False
) -> None:
    """A legend outside the axes, where it covers nothing."""
    ax.legend(
        handles,
        [
            textwrap.fill(plain(name), _LEGEND_WIDTH)
            for name in shortened_apart(labels, 2 * _LEGEND_WIDTH)
        ],
        title=plain(title),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=framed,
        fontsize="small",
        title_fontsize="small",
        handletextpad=0.2,
        borderaxespad=0.2,
    )
