"""Results in words, for a terminal or a notebook."""

from __future__ import annotations

import textwrap
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from ._model import BlockModel, KSelection
    from ._result import DegreeCorrectionResult

_WIDTH = 88
_SMALLEST_SHOWN = 1e-6  # no approximation here is accurate further into the tail
_NODES_SHOWN = 5


@dataclass(frozen=True)
class Report:
    headline: str
    rows: Sequence[tuple[str, str]]
    notes: Sequence[str]

    def text(self) -> str:
        indent = max(len(name) for name, _ in self.rows) + 4
        lines = [textwrap.fill(self.headline, _WIDTH)]
        lines += [wrapped(f"  {name}".ljust(indent), value) for name, value in self.rows]
        lines += [wrapped("Note: ", note) for note in self.notes]
        return "\n".join(lines)

    def html(self) -> str:
        left = ' style="text-align:left"'
        rows = "".join(
            f"<tr><th{left}>{escape(name)}</th><td{left}>{escape(value)}</td></tr>"
            for name, value in self.rows
        )
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        return (
            f"<div><p><b>{escape(self.headline)}</b></p><table>{rows}</table><ul>{notes}</ul></div>"
        )


def wrapped(label: str, text: str) -> str:
    """Fill `text` beside `label`."""
    hang = " " * len(label)
    return textwrap.fill(
        text, _WIDTH, initial_indent=label, subsequent_indent=hang, break_on_hyphens=False
    )


def plain_node(node: Hashable) -> int | float | str:
    """Return the node as a value that JSON holds."""
    value = node.item() if isinstance(node, np.generic) else node
    if isinstance(value, (int, str)) or (isinstance(value, float) and np.isfinite(value)):
        return value
    return str(node)


def pvalue_text(pvalue: float) -> str:
    return f"p < {_SMALLEST_SHOWN:.6f}" if pvalue < _SMALLEST_SHOWN else f"p = {pvalue:.2g}"


def graph_summary(n_nodes: int, n_edges: int, directed: bool) -> str:
    return f"{n_nodes:,} nodes, {n_edges:,} edges, {'directed' if directed else 'undirected'}"


def _graph(model: BlockModel) -> tuple[str, str]:
    return (
        "Graph",
        f"{graph_summary(len(model.nodes), model.n_edges, model.directed)}; k = {model.k}",
    )


def of_model(model: BlockModel) -> Report:
    name = "Degree-corrected" if model.degree_corrected else "Ordinary"
    sizes = np.bincount(model.labels, minlength=model.k)
    outcome = "converged" if model.converged else "not converged"
    rows = [
        _graph(model),
        ("Block sizes", ", ".join(str(size) for size in sizes)),
        ("Confidence", f"{model.marginals.max(axis=1).mean():.1%} for the average node"),
        (
            "Log-likelihood",
            f"{model.log_likelihood:,.2f}, {outcome} after {model.n_iter} iterations",
        ),
    ]
    return Report(f"{name} stochastic block model", rows, model.notes)


def of_selection(selection: KSelection) -> Report:
    best = selection.scores[selection.k]
    rows = [
        (f"k = {k}", f"{score:,.1f} ({'best' if k == selection.k else f'{score - best:,.1f}'})")
        for k, score in selection.scores.items()
    ]
    return Report(f"k = {selection.k} has the best penalised log-likelihood", rows, selection.notes)


def of_test(result: DegreeCorrectionResult) -> Report:
    if result.preferred() is result.dcsbm:
        verdict = "Degree correction is needed: the ordinary model is rejected at the 5% level."
    else:
        verdict = "No evidence that degree correction is needed: not rejected at the 5% level."
    nodes, contributions = result.sbm.nodes, result.node_contributions
    top = np.argsort(-contributions, kind="stable")[:_NODES_SHOWN]
    rows = [
        _graph(result.sbm),
        (
            "Statistic",
            f"Λ = {result.statistic:,.2f}, where the ordinary model expects "
            f"{result.null_mean:,.2f} ± {result.null_std:,.2f}",
        ),
        ("p-value", f"{pvalue_text(result.pvalue)}, by {result._source}"),
        (
            "Effect size",
            f"{result.effect_size:.2f}: within a degree-corrected block, expected degrees vary "
            f"by about {result.effect_size:.0%} beyond sampling noise",
        ),
        (
            "Top nodes",
            ", ".join(f"{plain_node(nodes[i])!r} ({contributions[i]:,.1f})" for i in top)
            + " contribute most to Λ",
        ),
    ]
    return Report(verdict, rows, result.notes)
