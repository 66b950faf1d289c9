"""Pictures of the test for degree correction, and of the checks of a fit."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator
from scipy import stats

from ..graphs._arrays import Array
from ..results._degree_correction import DegreeCorrectionResult
from ..results._goodness import GoodnessOfFit, effect_text
from ..results._positions import block_colours
from ..results._report import pvalue_text
from ..search._clustering import match_blocks
from ._canvas import axes_or_new, legend_beside, plain

_MAX_POINTS = 4000
_MAX_BLOCKS, _MAX_LEGEND = 6, 12
_FAR_CHECK = 8  # standard deviations
_FAR = 12  # standard deviations beyond which Λ is drawn off the scale


def null_distribution(result: DegreeCorrectionResult, *, ax: Axes | None = None) -> Axes:
    """Draw Λ against its distribution under the ordinary model."""
    ax = axes_or_new(ax)
    mean, std, replicates = result.null_mean, max(result.null_std, 1e-6), result.null_distribution
    far = abs(result.statistic - mean) > _FAR * std
    shown = mean + np.sign(result.statistic - mean) * 6.5 * std if far else result.statistic
    ends = [mean - 4 * std, mean + 4 * std, *([] if far else [shown - std, shown + std])]
    grid = np.linspace(min(ends), max(ends), 400)

    if replicates is not None and len(replicates) >= 99 and np.ptp(replicates) > 0:
        ax.hist(replicates, 25, density=True, color="C0", alpha=0.6, label="simulated null graphs")
    else:
        if result.method == "chi2":
            density = stats.gamma.pdf(grid, max(mean, 1e-6))
        else:
            density = stats.norm.pdf(grid, mean, std)
        ax.fill_between(grid, density, color="C0", alpha=0.4, label="ordinary model")
        if replicates is not None:
            height = np.full(len(replicates), 0.03 * density.max())
            ax.plot(replicates, height, "|", color="C0", ms=10, label="simulated graphs")
    ax.axvline(shown, ymax=0.72, color="C3", lw=2, label=f"observed Λ = {result.statistic:,.1f}")
    title = result._own_pvalue_text()
    title += f"; over all k, {pvalue_text(result.pvalue)}" * (result._deciding_k != result.sbm.k)
    ax.set(xlabel="log-likelihood ratio Λ", ylabel="density", title=title)
    ax.set_ylim(0, 1.4 * ax.get_ylim()[1])  # room for the legend
    ax.xaxis.set_major_locator(MaxNLocator(6))
    if far:
        _break_axis(ax, grid, shown, result.statistic)
    ax.legend(frameon=False, loc="upper left", fontsize="small")
    return ax


def _break_axis(ax: Axes, grid: Array, shown: float, statistic: float) -> None:
    """Give the place `shown`, beyond `grid`, the value of Λ, and cut the axis between them."""
    ticks = [x for x in MaxNLocator(5).tick_values(grid[0], grid[-1]) if grid[0] <= x <= grid[-1]]
    ax.set_xticks(
        [*ticks, shown], [*(f"{x:,.10g}" for x in ticks), f"{statistic:,.{int(statistic < 100)}f}"]
    )
    step, edge = np.ptp(grid) / 80, grid[-1] if shown > grid[-1] else grid[0]
    ax.set_xlim(min(grid[0], shown - 10 * step), max(grid[-1], shown + 10 * step))
    middle = (edge + shown) / 2
    style: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False, "zorder": 5}
    for height in (0, 1):
        ax.plot(
            [middle - step, middle + step],
            [height] * 2,
            color="white",
            lw=4,
            solid_capstyle="butt",
            **style,
        )
        for x in (middle - step, middle + step):
            ax.plot(
                [x - step / 2, x + step / 2],
                [height - 0.03, height + 0.03],
                color="black",
                lw=1,
                **style,
            )


def degrees(result: DegreeCorrectionResult, *, ax: Axes | None = None) -> Axes:
    """Draw the degrees in each block of the ordinary model (points) and what it expects (lines).

    Both are the share of nodes with at least a given degree. The six largest blocks are shown,
    as the legend says. If the graph is directed, triangles and dashes stand for in-degrees.
    """
    ax, model = axes_or_new(ax), result.sbm
    sizes, colours = np.bincount(model.labels), block_colours(model.k)
    used = np.flatnonzero(sizes)
    blocks = np.sort(used[np.argsort(-sizes[used], kind="stable")[:_MAX_BLOCKS]])
    styles = [("o", "-", " out"), ("^", "--", " in")] if model.directed else [("o", "-", "")]
    keys, names = [], []
    for side, (marker, dashes, name) in enumerate(styles):
        for block in blocks:
            values, index = np.unique(result._degrees[:, side], return_inverse=True)
            tail, colour = _tail(np.bincount(index, model.marginals[:, block])), colours[block]
            seen = np.isin(values, result._degrees[model.labels == block, side])
            keys += ax.plot(values[seen], tail[seen], marker, color=colour, ms=3.5)
            names.append(model._block_name(block) + name)
            support, probabilities = result._degree_laws[side][block]
            ax.plot(support, _tail(probabilities), dashes, color=colour, lw=1)
    some = f"{len(blocks)} largest\nof {len(used)} blocks"
    legend_beside(ax, keys, names, some if len(blocks) < len(used) else "block")
    largest = result._degrees.max()
    unit = model.weight_scale if model.weight_model == "scaled" else 1
    if largest > 50 * unit:
        ax.set_xscale("symlog", linthresh=unit, linscale=0.3)
    what = "strength" if model.weight_model == "scaled" else "degree"
    aside = "\nThe weights are not shown" * bool(model._of_marks)
    ax.set(xlabel=what, ylabel=f"share with at least this {what}", yscale="log")
    ax.set(xlim=(0, 1.15 * largest + unit), ylim=(0.3 / len(model.nodes), 1.4))
    ax.set_title(f"{what.capitalize()}s (points) and the ordinary model (lines){aside}")
    return ax


def weight_factors(result: DegreeCorrectionResult, *, ax: Axes) -> Axes:
    """Draw the factor by which each node multiplies the weights of its ties."""
    effects = np.concatenate(result._weight_effects())
    ax.hist(np.exp(effects), np.exp(np.histogram_bin_edges(effects, 25)), color="C3", alpha=0.6)
    ax.axvline(1, color="C0", lw=2, label="ordinary model")
    ax.set(xscale="log", xlabel="a node's typical weight, over that of its block")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if np.ptp(effects) < 6 else (1,)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("")
    ax.set(ylabel="senders and receivers" if result.sbm.directed else "nodes")
    ax.set_title("How the nodes differ in their weights")
    ax.legend(frameon=False, fontsize="small")
    return ax


def marginals(
    result: DegreeCorrectionResult, block: int | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw each node's probability of each block under one model against the other.

    Blocks are numbered as in the ordinary model, and matched to degree-corrected ones.
    `block` picks one. On a large graph a sample of the nodes is drawn.
    """
    k, n = result.sbm.k, len(result.sbm.nodes)
    if block is not None and not 0 <= block < k:
        raise ValueError(f"block must be from 0 to {k - 1}, not {block}.")
    ax, partners = axes_or_new(ax), match_blocks(result.sbm.labels, result.dcsbm.labels, k)
    shown = np.random.default_rng(0).permutation(n)[:_MAX_POINTS]
    style: dict[str, Any] = (
        {"s": 22, "alpha": 0.6} if n < _MAX_POINTS / 4 else {"s": 6, "alpha": 0.35}
    )
    blocks = range(k) if block is None else [block]
    for r in blocks:
        x, y = result.sbm.marginals[shown, r], result.dcsbm.marginals[shown, partners[r]]
        ax.scatter(x, y, color=block_colours(k)[r], linewidths=0, **style)
    if len(blocks) <= _MAX_LEGEND:
        keys = [Line2D([], [], ls="", marker="o", color=block_colours(k)[r]) for r in blocks]
        legend_beside(ax, keys, [result.sbm._block_name(r) for r in blocks], "block")
    ax.plot([0, 1], [0, 1], color="grey", lw=0.6)
    ax.set(xlabel="P(block), ordinary", ylabel="P(matching block), degree-corrected")
    ax.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03), aspect="equal")
    agreement = result.agreement if result.agreement == 1 else min(result.agreement, 0.99)
    ax.set_title(f"The fits agree on {agreement:.0%} of the nodes")
    return ax


def checks(result: GoodnessOfFit, *, ax: Axes | None = None) -> Axes:
    """Draw each check of :func:`~nxdcsbm.goodness_of_fit` against its rewired graphs."""
    ax, rng = (
        axes_or_new(ax, size=(7.5, max(3.4, 0.3 * len(result.checks)))),
        np.random.default_rng(0),
    )
    ax.axvspan(-2, 2, color="C0", alpha=0.1, lw=0, label="± 2 sd")
    for row, (check, values) in enumerate(zip(result.checks, result._replicates, strict=True)):
        scores = (values - check.expected) / max(check.std, 1e-9)
        heights = row + rng.uniform(-0.15, 0.15, len(values))
        ax.plot(
            scores, heights, ".", color="C0", alpha=0.4, label=None if row else "rewired graphs"
        )
    for row, check in enumerate(result.checks):
        shown = float(np.clip(check.zscore, -_FAR_CHECK, _FAR_CHECK))
        marker = "D" if shown == check.zscore else ">" if shown > 0 else "<"
        ax.plot(shown, row, marker, color="C3", ms=8)
        text = f"{effect_text(check)}, z = {check.zscore:z,.1f}"
        text += ": fails" * (check.pvalue <= result.level)
        ax.annotate(text, (1.01, row), xycoords=ax.get_yaxis_transform(), va="center", size="small")
    ax.plot([], [], "D", color="C3", label="observed")
    ax.set_yticks(range(len(result.checks)), [plain(check._title) for check in result.checks])
    ax.set(xlim=(-_FAR_CHECK - 0.6, _FAR_CHECK + 0.6), ylim=(len(result.checks) - 0.5, -1.1))
    title = f"All checks together: {pvalue_text(result.pvalue)}"
    if first := result._replaced:
        title += f" at k = {result.model._k_text}\n"
        title += f"The blocks that fit chooses (k = {first.model._k_text}) fail"
    ax.set(xlabel="standard deviations from the model's mean", title=title)
    ax.legend(frameon=False, fontsize="small", ncols=3, loc="upper center")
    return ax


def _tail(weights: Array) -> Array:
    return np.maximum(weights[::-1].cumsum()[::-1] / max(weights.sum(), 1e-300), 1e-300)
