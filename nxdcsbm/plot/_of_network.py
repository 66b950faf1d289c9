"""The network itself, coloured by block."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from scipy import sparse

from ..adapters._text import printable
from ..likelihood._batch import Array
from ..results._block_model import BlockModel
from ..results._degree_correction import DegreeCorrectionResult
from ..results._report import model_name
from ..search._starts import match_blocks
from ._canvas import axes_or_new, block_colours

_MAX_SPRING_NODES = 400
_MAX_NAMED_NODES = 40
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)  # fills a disc evenly
_MAX_EDGES = 5000
_MAX_LEGEND = 12


def network(
    G: Any,
    fitted: BlockModel | DegreeCorrectionResult,
    *,
    pos: Mapping[Hashable, Any] | None = None,
    ax: Any = None,
) -> Any:
    """Draw `G` with its nodes coloured by block and sized by degree.

    A test's result gives both fits side by side, at the same positions and with matching
    blocks in the same colour; `ax` is then a pair of axes. `pos` maps nodes to positions.
    By default a small graph gets a spring layout. A large one gets a disc for each block
    (of the degree-corrected fit) with its hubs in the middle, and a sample of its edges.
    """
    models = [fitted] if isinstance(fitted, BlockModel) else [fitted.sbm, fitted.dcsbm]
    last, matrix = models[-1], models[-1]._graph(G).adjacency
    links = sparse.csr_array((matrix + matrix.T) > 0)
    points = _layout(links, last) if pos is None else np.array([pos[node] for node in last.nodes])
    ax = axes_or_new(ax, len(models), (5.2 * len(models), 5.4))
    if len(panels := np.ravel(ax)) != len(models):
        raise ValueError("A model needs one axes, and a test's result a pair.")
    for panel, model in zip(panels, models, strict=True):
        colours = block_colours(model.k)[match_blocks(model.labels, last.labels, model.k)]
        _draw(panel, links, points, model, colours)
    return ax


def _layout(links: sparse.csr_array, model: BlockModel) -> Array:
    n, labels = len(model.nodes), model.labels
    degrees, sizes = np.diff(links.indptr), np.bincount(labels, minlength=model.k)
    radii = np.sqrt(sizes / n)
    turns = (radii.cumsum() - radii / 2) / radii.sum()
    ring = max(0.42 * radii.sum(), 1.1 * radii.max()) * (np.count_nonzero(sizes) > 1)
    place = np.argsort(np.lexsort((-degrees, labels))) - (sizes.cumsum() - sizes)[labels]
    spots = (ring * np.exp(2j * np.pi * turns))[labels]
    spots = spots + np.sqrt((place + 0.5) / n) * np.exp(1j * _GOLDEN_ANGLE * place)
    points = np.column_stack([spots.real, spots.imag])
    if n > _MAX_SPRING_NODES:
        return points
    graph, start = nx.from_scipy_sparse_array(links), dict(enumerate(points))
    if n <= 3 * _MAX_NAMED_NODES and nx.is_connected(graph):  # which leaves room for names
        found = nx.kamada_kawai_layout(graph, pos=start)
    else:
        found = nx.spring_layout(graph, pos=start, iterations=200, seed=0)
    return np.array([found[node] for node in range(n)])


def _draw(
    ax: Axes, links: sparse.csr_array, points: Array, model: BlockModel, colours: Array
) -> None:
    n, degrees, rng = len(points), np.diff(links.indptr), np.random.default_rng(0)
    edges = np.column_stack(sparse.triu(links).nonzero())
    edges = edges[rng.choice(len(edges), min(len(edges), _MAX_EDGES), replace=False)]
    strength = float(np.clip(6 / np.sqrt(len(edges) + 1), 0.05, 0.6))
    is_large = n > _MAX_SPRING_NODES
    ax.add_collection(
        LineCollection(
            list(points[edges]),
            colors="0.3",
            lw=strength + 0.2,
            alpha=strength,
            zorder=1,
            rasterized=is_large,
        )
    )
    areas = np.clip(7000 / n, 1.2, 220) * np.clip(
        np.sqrt((degrees + 1) / (degrees.mean() + 1)), 0.6, 6
    )
    modes = np.zeros(n, dtype=int) if model.modes is None else model.modes
    for mode, marker in enumerate("os"):
        own = np.flatnonzero(modes == mode)
        own = own[np.argsort(degrees[own], kind="stable")]
        ax.scatter(
            points[own, 0],
            points[own, 1],
            s=areas[own],
            c=colours[model.labels[own]],
            marker=marker,
            edgecolors="white",
            linewidths=0 if is_large else 0.6,
            zorder=2,
            rasterized=is_large,
        )
    for node, (x, y) in enumerate(points if n <= _MAX_NAMED_NODES else ()):
        ax.text(
            x,
            y,
            printable(str(model._name(node)))[:12],
            size=7,
            ha="center",
            va="center",
            parse_math=False,
        )
    blocks = np.unique(model.labels)
    if len(blocks) <= _MAX_LEGEND:
        keys = [
            Line2D([], [], ls="", marker="o", color=tuple(colours[r]), label=str(r)) for r in blocks
        ]
        ax.legend(
            handles=keys,
            title="block",
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncols=6,
            frameon=False,
            fontsize="small",
            title_fontsize="small",
            handletextpad=0,
        )
    ax.set(
        title=f"{model_name(model.degree_corrected).capitalize()} model",
        aspect="equal" if is_large else "auto",
    )
    ax.set_axis_off()
