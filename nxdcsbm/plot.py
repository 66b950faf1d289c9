"""Pictures of results. Each function draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

try:
    from matplotlib.axes import Axes
    from matplotlib.colors import LogNorm, PowerNorm
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("Plots need matplotlib. Install it with: pip install matplotlib") from error

from ._loading import load
from ._report import pvalue_text
from .search._starts import match_blocks

if TYPE_CHECKING:
    from ._model import BlockModel, KSelection
    from ._result import DegreeCorrectionResult
    from .likelihood._batch import Array

__all__ = ["adjacency", "degrees", "k_scores", "marginals", "null_distribution"]

_MAX_PIXELS = 400
_MAX_POINTS = 2000
_MAX_BLOCKS = 6
_FAR = 12  # standard deviations beyond which Λ is drawn off the scale


def null_distribution(result: DegreeCorrectionResult, *, ax: Axes | None = None) -> Axes:
    """Draw Λ against its distribution under the ordinary model."""
    ax = _axes(ax)
    mean, std, replicates = result.null_mean, max(result.null_std, 1e-6), result.null_distribution
    far = abs(result.statistic - mean) > _FAR * std
    shown = mean + np.sign(result.statistic - mean) * 6 * std if far else result.statistic
    grid = np.linspace(min(mean - 4 * std, shown - std), max(mean + 4 * std, shown + std), 400)

    if replicates is not None and len(replicates) >= 99 and np.ptp(replicates) > 0:
        ax.hist(replicates, 25, density=True, color="C0", alpha=0.6, label="simulated null graphs")
    else:
        if result.method == "chi2":
            density = stats.gamma.pdf(grid, max(mean, 1e-6))
        elif result.method == "simulation" and replicates is not None:
            count = len(replicates)
            density = stats.t.pdf(grid, count - 1, mean, std * np.sqrt(1 + 1 / count))
        else:
            density = stats.norm.pdf(grid, mean, std)
        ax.fill_between(grid, density, color="C0", alpha=0.4, label="ordinary model")
        if replicates is not None:
            height = np.full(len(replicates), 0.03 * density.max())
            ax.plot(replicates, height, "|", color="C0", ms=10, label="simulated graphs")
    label = f"observed Λ = {result.statistic:,.1f}"
    if far:
        marker = ">" if shown > mean else "<"
        ax.plot(shown, 0.03 / std, marker, color="C3", ms=11, label=f"{label}, off the scale")
    else:
        ax.axvline(shown, color="C3", label=label)
    ax.set(xlabel="log-likelihood ratio Λ", ylabel="density", title=pvalue_text(result.pvalue))
    ax.set_ylim(0, 1.35 * ax.get_ylim()[1])
    ax.xaxis.set_major_locator(MaxNLocator(6))
    ax.legend(frameon=False, loc="upper left", fontsize="small")
    return ax


def degrees(result: DegreeCorrectionResult, *, ax: Axes | None = None) -> Axes:
    """Draw the degrees in each block of the ordinary model (points) and what it expects (lines).

    Both are the share of nodes with at least a given degree. The six largest blocks
    are shown. If the graph is directed, triangles and dashes stand for in-degrees.
    """
    ax = _axes(ax)
    model = result.sbm
    blocks = np.unique(model.labels)[:_MAX_BLOCKS]
    styles = [("o", "-", " out"), ("^", "--", " in")] if model.directed else [("o", "-", "")]
    for side, (marker, dashes, name) in enumerate(styles):
        for block in blocks:
            values, index = np.unique(result._degrees[:, side], return_inverse=True)
            tail = _tail(np.bincount(index, model.marginals[:, block]))
            seen = np.isin(values, result._degrees[model.labels == block, side])
            label = f"block {block}{name}"
            ax.plot(values[seen], tail[seen], marker, color=f"C{block}", ms=3.5, label=label)
            support, probabilities = result._degree_laws[side][block]
            ax.plot(support, _tail(probabilities), dashes, color=f"C{block}", lw=1)
    largest = result._degrees.max()
    if largest > 50:
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)
    ax.set(xlabel="degree", ylabel="share with at least this degree", yscale="log")
    ax.set(xlim=(0, 1.15 * largest + 1), ylim=(0.3 / len(model.nodes), 1.4))
    ax.set_title("Degrees (points) and the ordinary model (lines)")
    ax.legend(frameon=False, fontsize="small", loc="lower left")
    return ax


def adjacency(G: Any, model: BlockModel, *, ax: Axes | None = None) -> Axes:
    """Draw the adjacency matrix of `G` in the block order of `model`, hubs first.

    On a large graph each pixel counts the edges between many nodes.
    """
    network = load(G, None, model.directed, None)
    n = len(model.nodes)
    if tuple(network.nodes) != model.nodes:
        raise ValueError("The graph's nodes are not the model's. Pass the graph that was fitted.")
    ax = _axes(ax)
    entries = network.adjacency.tocoo()
    degree = np.bincount(np.r_[entries.row, entries.col], minlength=n)
    pixels = min(n, _MAX_PIXELS)
    pixel = np.argsort(np.lexsort((-degree, model.labels))) * pixels // n
    edges = np.bincount(pixel[entries.row] * pixels + pixel[entries.col], entries.data, pixels**2)
    per_pixel = np.bincount(pixel)
    image = edges.reshape(pixels, pixels) / np.outer(per_pixel, per_pixel)
    scale = PowerNorm(0.5, 0, np.quantile(image[image > 0], 0.95))
    ax.imshow(image, cmap="Greys", norm=scale, extent=(0, n, n, 0))
    for boundary in np.bincount(model.labels).cumsum()[:-1]:
        ax.axhline(boundary, color="C3", lw=0.6)
        ax.axvline(boundary, color="C3", lw=0.6)
    rows, columns = ("source", "target") if model.directed else ("node", "node")
    ax.set(xlabel=f"{columns}, in block order", ylabel=f"{rows}, in block order")
    return ax


def marginals(result: DegreeCorrectionResult, block: int = 0, *, ax: Axes | None = None) -> Axes:
    """Draw each node's probability of being in `block` under one model against the other.

    `block` is numbered as in the ordinary model, and matched to a degree-corrected one.
    """
    k = result.sbm.k
    if not 0 <= block < k:
        raise ValueError(f"block must be from 0 to {k - 1}, not {block}.")
    ax = _axes(ax)
    partner = match_blocks(result.sbm.labels, result.dcsbm.labels, k)[block]
    x, y = result.sbm.marginals[:, block], result.dcsbm.marginals[:, partner]
    if len(x) <= _MAX_POINTS:
        ax.scatter(x, y, s=16, alpha=0.5, linewidths=0)
    else:
        counts = np.histogram2d(y, x, 50, [(0, 1), (0, 1)])[0]
        image = ax.imshow(
            counts, origin="lower", extent=(0, 1, 0, 1), norm=LogNorm(), cmap="viridis_r"
        )
        ax.figure.colorbar(image, ax=ax, label="nodes")
    ax.plot([0, 1], [0, 1], color="grey", lw=0.6)
    ax.set(xlabel=f"P(block {block}), ordinary", ylabel=f"P(block {partner}), degree-corrected")
    ax.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03), aspect="equal")
    ax.set_title(f"The fits agree on {result.agreement:.0%} of the nodes")
    return ax


def k_scores(selection: KSelection, *, ax: Axes | None = None) -> Axes:
    """Draw the score of each candidate of :func:`~nxdcsbm.select_k`, relative to the best."""
    ax = _axes(ax)
    best = selection.scores[selection.k]
    ax.plot(list(selection.scores), [score - best for score in selection.scores.values()], "o:")
    ax.plot(selection.k, 0, "o", color="C3", ms=9)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(
        xlabel="number of blocks", ylabel="score less the best, nats", title=f"k = {selection.k}"
    )
    return ax


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def _tail(weights: Array) -> Array:
    return np.maximum(weights[::-1].cumsum()[::-1] / max(weights.sum(), 1e-300), 1e-300)
