"""The network itself, coloured by block or by an attribute."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from scipy import sparse

from ..adapters._input_graph import undirected
from ..api._fit import fit
from ..arguments._dispatch import attribute, holds_attributes, places_in
from ..arguments._groups import read_groups
from ..arguments._loading import load
from ..arguments._options import Options
from ..graphs._arrays import Array
from ..results._block_model import BlockModel
from ..results._degree_correction import DegreeCorrectionResult
from ..results._hierarchy import Hierarchy
from ..results._positions import block_colours, positions
from ..results._report import model_name
from ..search._clustering import match_blocks
from ._canvas import axes_or_new, legend_beside, plain
from ._labels import Labels

_MAX_NAMED_NODES, _MAX_VECTOR_NODES = 40, 400
_MAX_EDGES = 8000
_MAX_LEGEND, _MAX_NAMED_BLOCKS = 16, 60
_UNKNOWN = (0.8, 0.8, 0.8)


@dataclass(frozen=True)
class _Colouring:
    """Groups with a name and a colour each, or else a number for each node."""

    title: str
    values: Array
    names: Sequence[str] | None = None
    colours: Any = None
    kind: str = "block"


def network(
    G: Any,
    fitted: BlockModel | DegreeCorrectionResult | Hierarchy | Hashable,
    *,
    color: Hashable | None = None,
    pos: Mapping[Hashable, Any] | None = None,
    ax: Any = None,
) -> Any:
    """Draw `G` with each block gathered in a disc, and its nodes sized by degree.

    Small components are packed at the lower left. Up to 40 nodes are named, and their edges
    get arrows if directed.

    Parameters
    ----------
    G : graph
        The graph that was fitted.
    fitted : BlockModel, DegreeCorrectionResult, Hierarchy or the name of a node attribute
        A test's result gives both fits side by side, at the positions of the degree-corrected
        one and with matching blocks in one colour; `ax` is then a pair of axes. A hierarchy
        gives its finest blocks in the colours of its coarsest. An attribute's groups are
        gathered as blocks are; if it is a measurement, a default fit's blocks are.
    color : hashable, optional
        A node attribute to colour by, in place of the blocks.
    pos : mapping, optional
        Each node's position.
    """
    if isinstance(fitted, (BlockModel, DegreeCorrectionResult, Hierarchy)):
        model, colourings = _of_result(fitted)
        graph, labels = model._graph_with_any_weights(G), model.labels
        places = (
            places_in(G, model._identity) if color is not None and holds_attributes(G) else None
        )
        names, modes = [model._name(node) for node in range(len(labels))], model.modes
    else:
        graph, places = load(G, Options(two_mode=False)), None
        colourings = [_of_attribute(G, fitted, None)]
        labels = colourings[0].values if colourings[0].names else fit(graph, seed=0).labels
        names, modes = [str(graph.name(node)) for node in range(len(labels))], None
    if color is not None:
        colourings = [_of_attribute(G, color, places)]
    links = undirected(graph.adjacency)
    points = positions(links, labels) if pos is None else np.array([pos[u] for u in graph.nodes])
    ax = axes_or_new(ax, len(colourings), (6.4 * len(colourings), 5.6))
    if len(panels := np.ravel(ax)) != len(colourings):
        raise ValueError(
            "A model is drawn on one axes. A test's result has two models, so it needs a pair "
            "of axes. Pass that many as ax, or draw result.preferred()."
        )
    for panel, colouring in zip(panels, colourings, strict=True):
        _draw_edges(panel, links, points)
        radii = _draw_nodes(panel, np.diff(links.indptr), points, modes, colouring)
        if len(names) <= _MAX_NAMED_NODES:
            Labels(panel, points, names, radii, 7)
        if graph.directed:
            _show_direction(panel, graph.adjacency, points, radii)
        _draw_key(
            panel, colouring, points, modes, is_gathered=pos is None and colouring.values is labels
        )
        panel.set(title=plain(colouring.title), aspect="equal" if pos is None else "auto")
        panel.margins(0.1 if len(names) <= _MAX_NAMED_NODES else 0.04)
        panel.set_axis_off()
    return ax


def _of_result(
    fitted: BlockModel | DegreeCorrectionResult | Hierarchy,
) -> tuple[BlockModel, list[_Colouring]]:
    """The model whose blocks are gathered, and a colouring for each panel."""
    if isinstance(fitted, Hierarchy):
        gathered, models = fitted.levels[0], [fitted.levels[-1]]
    else:
        models = [fitted] if isinstance(fitted, BlockModel) else [fitted.sbm, fitted.dcsbm]
        gathered = models[-1]
    return gathered, [
        _Colouring(
            f"{model_name(model.degree_corrected).capitalize()} model",
            model.labels,
            [model._block_name(block) for block in range(model.k)],
            block_colours(model.k)[match_blocks(model.labels, models[-1].labels, model.k)],
        )
        for model in models
    ]


def _of_attribute(G: Any, name: Hashable, places: Array | None) -> _Colouring:
    values = attribute(G, name) if isinstance(name, Hashable) else None
    groups = values and read_groups(
        name, "", load(G, Options(two_mode=False)), partial(attribute, G), keep_numbers=False
    )
    if not groups or not groups.names:
        raise ValueError(
            f"No node has an attribute {name!r}. Pass a fitted model, or an attribute's name."
        )
    names: list[Any] = groups.names[0]
    numbers = groups.numbers if places is None else groups.numbers[places]
    is_numeric = all(isinstance(each, Real) for each in names)
    is_blocks = str(name).startswith(("sbm_block", "dcsbm_block", "sbm_level", "dcsbm_level"))
    most = _MAX_NAMED_BLOCKS if names[0] in (0, 1) else _MAX_LEGEND  # codes count from 0 or 1
    if is_numeric and not is_blocks and (len(names) > most or any(each % 1 for each in names)):
        return _Colouring("", np.array([*names, np.nan], dtype=float)[numbers], kind=str(name))
    colours = np.r_[block_colours(len(names)), [_UNKNOWN]]
    return _Colouring("", numbers % len(colours), [*map(str, names), "unknown"], colours, str(name))


def _draw_edges(ax: Axes, links: sparse.csr_array, points: Array) -> None:
    upper = sparse.triu(links, format="coo")
    shown = np.random.default_rng(0).permutation(upper.nnz)[:_MAX_EDGES]
    if len(shown) < upper.nnz:
        _caption(ax, f"{len(shown):,} of the {upper.nnz:,} edges are drawn")
    strength = float(np.clip(7 / np.sqrt(len(shown) + 1), 0.06, 0.5))
    weights = upper.data[shown] / (upper.data.mean() if upper.nnz else 1)
    lines = LineCollection(
        list(points[np.column_stack([upper.row, upper.col])[shown]]),
        colors="0.3",
        linewidths=(strength + 0.3) * np.clip(weights**0.7, 0.1, 6),
        alpha=strength,
        zorder=1,
        rasterized=len(points) > _MAX_VECTOR_NODES,
    )
    ax.add_collection(lines)


def _caption(ax: Axes, text: str) -> None:
    ax.text(0.5, 0, text, transform=ax.transAxes, ha="center", va="top", size="small")


def _show_direction(ax: Axes, arcs: sparse.csr_array, points: Array, radii: Array) -> None:
    if len(points) > _MAX_NAMED_NODES:
        _caption(ax, "\ndirection is not drawn")
        return
    style: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 9, "lw": 0, "color": "0.4"}
    for u, v in zip(*arcs.nonzero(), strict=True):
        ax.add_artist(FancyArrowPatch(points[u], points[v], shrinkB=radii[v], **style))


def _draw_nodes(
    ax: Axes, degrees: Array, points: Array, modes: Array | None, colouring: _Colouring
) -> Array:
    """Return the radius of each node's marker, in points."""
    n, values = len(points), colouring.values
    areas = np.clip(9000 / n, 0.8, 190) * np.clip(
        np.sqrt((degrees + 1) / (degrees.mean() + 1)), 0.6, 4
    )
    is_large = n > _MAX_VECTOR_NODES
    for mode, marker in enumerate("o" if modes is None else "os"):
        own = np.arange(n) if modes is None else np.flatnonzero(modes == mode)
        own = own[np.argsort(degrees[own], kind="stable")]
        shades: dict[str, Any] = {
            "c": values[own],
            "vmin": np.nanmin(values),
            "vmax": np.nanmax(values),
        }
        drawn = ax.scatter(
            points[own, 0],
            points[own, 1],
            s=areas[own],
            marker=marker,
            edgecolors="white",
            linewidths=0 if is_large else 0.6,
            zorder=2,
            rasterized=is_large,
            plotnonfinite=True,
            **({"c": colouring.colours[values[own]]} if colouring.names else shades),
        )
        drawn.set_cmap(drawn.get_cmap().with_extremes(bad=_UNKNOWN))
    if not colouring.names:
        ax.figure.colorbar(drawn, ax=ax, shrink=0.6, label=plain(colouring.kind))
    return np.sqrt(areas) / 2


def _draw_key(
    ax: Axes, colouring: _Colouring, points: Array, modes: Array | None, is_gathered: bool
) -> None:
    """A legend or, for more groups than that holds, their names on their discs."""
    if not colouring.names:
        return
    groups, sizes = np.unique(colouring.values, return_counts=True)
    if is_gathered and _MAX_LEGEND < len(groups) <= _MAX_NAMED_BLOCKS < len(points):
        middles = np.array([_middle(points[colouring.values == group]) for group in groups])
        Labels(ax, middles, [colouring.names[group] for group in groups], 0 * sizes, 8)
        return
    shown = np.sort(groups[np.argsort(-sizes, kind="stable")[:_MAX_LEGEND]])
    shapes = [
        "s" if modes is not None and modes[colouring.values == g].all() else "o" for g in shown
    ]
    keys = [
        Line2D([], [], ls="", marker=shape, color=colouring.colours[group])
        for group, shape in zip(shown, shapes, strict=True)
    ]
    some = f"\n{len(shown)} largest\nof {len(groups):,}" * (len(shown) < len(groups))
    legend_beside(
        ax, keys, [colouring.names[group] for group in shown], colouring.kind + some, framed=True
    )


def _middle(points: Array) -> Array:
    """The point nearest to the median, which is among the others even if some lie at the side."""
    return points[np.abs(points - np.median(points, axis=0)).sum(axis=1).argmin()]
