"""Pictures of matrices: the graph's own, the rates, and one partition against another."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize, PowerNorm, to_rgb

from ..adapters._input_graph import InputGraph
from ..graphs._arrays import Array
from ..graphs._unobserved import Unobserved
from ..results._block_model import BlockModel
from ..results._comparison import CrossTable
from ..results._degree_correction import DegreeCorrectionResult
from ..results._report import shortened_apart
from ..terms._laws import MARKS
from ._block_order import block_order
from ._canvas import axes_or_new, grid_of_axes, plain

_MAX_PIXELS = 400
_MAX_NAMES = 50  # of nodes along an axis
_MAX_TICKS = 25
_MAX_LAYERS = 12
_UNOBSERVED = "C0"
_LONGEST_NAME = 24  # characters; longer ones would crowd out the matrix
_MAX_GRID = 15  # blocks; a grid of more would drown the data
_WIDE = 100  # the ratio of rates from which their scale is logarithmic
_MAX_RATES, _MAX_COUNTS = 8, 20  # blocks, for each value to be written in its cell


def adjacency(
    G: Any, model: BlockModel, *, order: Iterable[int | str] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the adjacency matrix of `G` by the blocks of `model`, with hubs first in each.

    Blocks that send their edges to the same blocks stand next to each other. `order` overrides
    that: it lists every block that has nodes, by its number, or by its name as text.

    Up to 50 rows or columns are named. On a large graph each pixel is the mean over many
    pairs. A two-mode model shows its rows against its columns. Unobserved pairs are blue.
    Weights that have a law of their own are shaded on a logarithmic scale.
    """
    if not isinstance(model, BlockModel):
        raise TypeError("adjacency needs one model, such as result.dcsbm or hierarchy.levels[0].")
    graph = replace(model._graph_with_any_weights(G), unobserved=model._unobserved)
    nodes = _node_order(graph, model, order)
    return _draw_matrix(axes_or_new(ax, size=(6.4, 6), layout="compressed"), graph, model, nodes)


def layers(
    G: Any,
    model: BlockModel,
    *,
    order: Iterable[int | str] | None = None,
    axes: Sequence[Axes] | None = None,
) -> Array:
    """Draw each layer's adjacency matrix, side by side and in one block order.

    Returns an array with the axes of each layer. `axes` takes as many of your own. Of more
    than 12 layers, a new figure shows those that tell most about the blocks. `order` is as for
    :func:`adjacency`.
    """
    if not isinstance(model, BlockModel) or not model.layers:
        raise TypeError("layers needs the model of a network with layers, such as result.dcsbm.")
    graph = model._graph_with_any_weights(G)
    model._check_layers(graph)
    names, nodes = [*model.layers], _node_order(graph, model, order)
    if axes is None:
        shown = np.sort(np.argsort(np.negative(model._layer_gains), kind="stable")[:_MAX_LAYERS])
        names, axes = [names[index] for index in shown], grid_of_axes(len(shown))
        if len(names) < len(model.layers):
            axes[0].figure.suptitle(
                f"The {len(names)} of {len(model.layers)} layers that tell most"
            )
    gaps = model._unobserved_by_layer
    panels = np.ravel(np.array(axes, dtype=object))
    if len(panels) != len(names):
        raise ValueError(f"axes has {len(panels)} axes, and the model {len(names)} layers.")
    for ax, name, title in zip(panels, names, shortened_apart(names), strict=True):
        layer = replace((graph.layers or {})[name], unobserved=gaps.get(name))
        _draw_matrix(ax, layer, model, nodes, with_names=False)
        ax.set_title(plain(title))
    return panels


def _node_order(graph: InputGraph, model: BlockModel, order: Iterable[int | str] | None) -> Array:
    entries = graph.adjacency.tocoo()
    degree = np.bincount(np.r_[entries.row, entries.col], minlength=len(model.nodes))
    return np.lexsort((-degree, np.argsort(block_order(model, order))[model.labels]))


def _runs(labels: Array) -> tuple[Array, Array]:
    """The blocks along an axis, and their sizes."""
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    return labels[starts], np.diff(starts, append=len(labels))


def _draw_matrix(
    ax: Axes, graph: InputGraph, model: BlockModel, order: Array, with_names: bool = True
) -> Axes:
    entries, n = graph.adjacency.tocoo(), len(model.nodes)
    sides = [order] * 2 if model.modes is None else [order[model.modes[order] == m] for m in (0, 1)]
    pixels = [np.full(n, -1), np.full(n, -1)]
    for pixel, side in zip(pixels, sides, strict=True):
        pixel[side] = np.arange(len(side)) * min(len(side), _MAX_PIXELS) // len(side)
    rows, columns = pixels[0][entries.row], pixels[1][entries.col]
    pairs = np.outer(*(np.bincount(pixel[pixel >= 0]) for pixel in pixels))
    cells = (rows * pairs.shape[1] + columns)[rows >= 0]
    image = np.bincount(cells, entries.data[rows >= 0], pairs.size).reshape(pairs.shape) / pairs
    top = np.quantile(image[image > 0], 0.95) if image.any() else 1
    norm: Normalize = PowerNorm(0.5, 0, top)
    if model.weight_model in MARKS and image.any():
        norm = LogNorm(np.quantile(image[image > 0], 0.05) / 2, top)
    drawn = ax.imshow(
        image,
        cmap="Greys",
        norm=norm,
        extent=(0, len(sides[1]), len(sides[0]), 0),
        aspect="equal" if model.modes is None else "auto",
    )
    if graph.unobserved:
        shares = _unobserved_in_pixels(graph.unobserved, pixels, pairs.shape) / pairs
        shade = np.stack(np.broadcast_arrays(*to_rgb(_UNOBSERVED), 0.35 * shares), axis=2)
        ax.imshow(shade, extent=drawn.get_extent(), aspect=ax.get_aspect())
    if (entries.data != 1).any():
        extend = "max" if image.max() > top else "neither"
        ax.figure.colorbar(
            drawn, ax=ax, shrink=0.7, extend=extend, label="weight per pair of nodes"
        )
    _outline_blocks(ax, [_runs(model.labels[side])[1] for side in sides], model)
    _name_axes(ax, model)
    if graph.unobserved:
        ax.set_xlabel(f"{ax.get_xlabel()} (blue: not observed)")
    for side, axis in zip(sides, (ax.yaxis, ax.xaxis), strict=True):
        blocks, sizes = _runs(model.labels[side])
        _ticks(axis, sizes.cumsum() - sizes / 2, [model._block_name(r) for r in blocks], len(side))
        if with_names and len(side) <= _MAX_NAMES:
            _name_nodes(
                ax, axis, list(map(plain, shortened_apart(map(model._name, side), _LONGEST_NAME)))
            )
    return ax


def _unobserved_in_pixels(gaps: Unobserved, pixels: list[Array], shape: tuple[int, ...]) -> Array:
    def between(sources: Array, targets: Array) -> Array:
        ends = zip(pixels, (sources, targets), shape, strict=True)
        rows, columns = (np.bincount(x[mask & (x >= 0)], minlength=n) for x, mask, n in ends)
        return np.outer(rows, columns)

    counts = between(gaps.rows, gaps.rows | True) + between(~gaps.rows, gaps.columns)
    counts += between(gaps.among & ~gaps.rows, gaps.among & ~gaps.columns)
    u, v = (pixel[end] for pixel, end in zip(pixels, gaps.pairs.nonzero(), strict=True))
    np.add.at(counts, (u[u >= 0], v[u >= 0]), 1)
    return counts


def _outline_blocks(ax: Axes, sizes: list[Array], model: BlockModel) -> None:
    rows, columns = (np.r_[0, each.cumsum()] for each in sizes)
    most = max(map(len, sizes))
    lines = [[(0, y), (columns[-1], y)] for y in rows[1:-1]]
    lines += [[(x, 0), (x, rows[-1])] for x in columns[1:-1]]
    if most > _MAX_GRID and model.modes is None:
        lines = [[(a, a), (a, b), (b, b), (b, a), (a, a)] for a, b in pairwise(rows)]
    width = float(np.clip(6 / most, 0.3, 0.8))
    ax.add_collection(
        LineCollection(lines, colors="C3", linewidths=width, alpha=0.7), autolim=False
    )


def _name_nodes(ax: Axes, axis: Any, names: list[str]) -> None:
    """The nodes take the axis, and the blocks move to the opposite side."""
    is_x = axis is ax.xaxis
    other = ax.secondary_xaxis("top") if is_x else ax.secondary_yaxis("right")
    opposite = other.xaxis if is_x else other.yaxis
    blocks = axis.get_ticklabels()
    texts, turn = [label.get_text() for label in blocks], blocks[0].get_rotation()
    opposite.set_ticks(axis.get_ticklocs(), texts, rotation=turn, size="small")
    opposite.set_label_text(axis.get_label_text())
    other.tick_params(length=0)
    axis.set_label_text("")
    size = min(8, 270 / len(names))
    axis.set_ticks(np.arange(len(names)) + 0.5, names, size=size, rotation=90 * is_x)


def omega(
    model: BlockModel, *, order: Iterable[int | str] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw ω: the expected edges between two typical nodes, for each pair of blocks.

    If the rates of joined blocks differ over a hundredfold, the scale is logarithmic. `order`
    is as for :func:`adjacency`.
    """
    if not isinstance(model, BlockModel):
        raise TypeError("omega needs one model, such as result.dcsbm or hierarchy.levels[0].")
    in_order, split = block_order(model, order), model.k_by_mode[0] if model.k_by_mode else 0
    ax, rows, columns = axes_or_new(ax), in_order[: split or model.k], in_order[split:]
    used, cells = np.bincount(model.labels, minlength=model.k) > 0, np.ix_(rows, columns)
    rates: Array = np.where(np.outer(used, used), model.omega, np.nan)[cells]
    # Blocks without an edge have a rate near 0, which must not stretch the scale.
    is_joined, top = (model._joined()[cells] > 0) & (rates > 0), np.nanmax(rates)
    lowest = rates[is_joined].min(initial=top)
    is_wide = top > _WIDE * lowest
    norm = LogNorm(lowest / 2, top, clip=True) if is_wide else PowerNorm(0.5, 0, top)
    drawn = ax.imshow(rates, cmap=colormaps["Blues"].with_extremes(bad="0.85"), norm=norm)
    what = "weight" if model._has_weights else "edges"
    ax.figure.colorbar(drawn, ax=ax, shrink=0.7, label=f"ω, expected {what} per pair")
    for (r, s), rate in np.ndenumerate(rates) if max(rates.shape) <= _MAX_RATES else ():
        if not np.isnan(rate):
            _write(ax, r, s, "0" if rate < lowest / _WIDE else _rate_text(rate), norm(rate))
    for blocks, axis in ((rows, ax.yaxis), (columns, ax.xaxis)):
        _ticks(
            axis, np.arange(len(blocks)), list(map(model._block_name, blocks.tolist())), len(blocks)
        )
    _name_axes(ax, model)
    return ax


def _rate_text(rate: float) -> str:
    """Short enough for a cell."""
    if 0.001 <= rate < 100_000:
        return f"{rate:,.0f}" if rate >= 10 else f"{rate:.2g}"
    digits, power = f"{rate:.1e}".split("e")
    return f"{digits.removesuffix('.0')}e{int(power)}"


def cross_table(result: DegreeCorrectionResult | CrossTable, *, ax: Axes | None = None) -> Axes:
    """Draw the nodes that each block shares with each other block or group.

    A test's result gives the ordinary model against the degree-corrected one. The result of
    :meth:`~nxdcsbm.BlockModel.compare` gives its model against its groups.
    """
    ax, names = axes_or_new(ax), ("block", "group")
    if isinstance(result, DegreeCorrectionResult):
        result, names = (
            result.sbm.compare(result.dcsbm),
            ("ordinary block", "degree-corrected block"),
        )
    rows, columns = (np.flatnonzero(result.table.sum(axis=axis)) for axis in (1, 0))
    columns = columns[np.argsort(result.table[:, columns].argmax(axis=0), kind="stable")]
    if names[1] == "group":  # which keep their own order, so the blocks follow them
        rows, columns = (
            rows[np.argsort(result.table[rows].argmax(axis=1), kind="stable")],
            np.sort(columns),
        )
    counts = result.table[np.ix_(rows, columns)]
    drawn = ax.imshow(counts, cmap="Blues", norm=PowerNorm(0.5, 0, counts.max()), aspect="auto")
    if max(counts.shape) > _MAX_COUNTS:
        ax.figure.colorbar(drawn, ax=ax, shrink=0.7, label="nodes")
    else:
        for r, s in np.argwhere(counts):
            _write(ax, r, s, f"{counts[r, s]:,}", drawn.norm(counts[r, s]))
    _ticks(ax.yaxis, np.arange(len(rows)), [result.blocks[r] for r in rows], len(rows))
    _ticks(
        ax.xaxis, np.arange(len(columns)), [str(result.groups[s]) for s in columns], len(columns)
    )
    title = f"NMI {result.nmi:.2f}, adjusted Rand index {result.ari:z.2f}"
    ax.set(ylabel=names[0], xlabel=names[1], title=title)
    ax.tick_params(length=0)
    return ax


def _write(ax: Axes, row: int, column: int, text: str, shade: float) -> None:
    colour = "white" if shade > 0.6 else "black"
    ax.text(column, row, text, ha="center", va="center", size=8, color=colour)


def _ticks(axis: Any, places: Array, names: Sequence[str], length: int) -> None:
    """Name as many of the `places` as have room."""
    kept = [0]
    for index, place in enumerate(places):
        if place - places[kept[-1]] >= length / _MAX_TICKS:
            kept.append(index)
    texts = list(map(plain, shortened_apart((names[index] for index in kept), _LONGEST_NAME)))
    gap = np.diff(places[kept]).min(initial=length) / length
    is_crowded = axis.axis_name == "x" and max(map(len, texts)) > 45 * gap
    axis.set_ticks(places[kept], texts, rotation=90 * is_crowded, size="small")


def _name_axes(ax: Axes, model: BlockModel) -> None:
    rows, columns = (" of the source", " of the target") if model.directed else ("", "")
    if model.modes is not None:
        rows, columns = " of rows", " of columns"
    ax.set(xlabel=f"block{columns}", ylabel=f"block{rows}")
    ax.tick_params(length=0)
