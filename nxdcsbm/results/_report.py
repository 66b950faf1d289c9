"""Results in words, for a terminal or a notebook."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from ..adapters._text import printable
from ..likelihood._batch import Array

_WIDTH = 88
_SMALLEST_SHOWN = 0.001  # the tails are not known to be accurate further out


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
    hang, joined = " " * len(label), re.sub(r"\b([pzk]) ([=<≤]) ", "\\1\0\\2\0", printable(text))
    lines = textwrap.fill(
        joined, _WIDTH, initial_indent=label, subsequent_indent=hang, break_on_hyphens=False
    )
    return lines.replace("\0", " ")  # which kept "p = 0.01" on one line


def plain_node(node: Hashable) -> int | float | str:
    """Return the node as a value that JSON holds."""
    value = node.item() if isinstance(node, np.generic) else node
    if isinstance(value, (int, str)) or (isinstance(value, float) and np.isfinite(value)):
        return value
    return str(node)


def pvalue_text(pvalue: float) -> str:
    return f"p < {_SMALLEST_SHOWN}" if pvalue < _SMALLEST_SHOWN else f"p = {pvalue:.2g}"


def graph_summary(n_nodes: int, n_edges: int, directed: bool, modes: Array | None = None) -> str:
    kind = "directed" if directed else "undirected"
    if modes is not None:
        kind = f"two-mode ({n_nodes - modes.sum():,} by {modes.sum():,})"
    return f"{n_nodes:,} nodes, {n_edges:,} edges, {kind}"


def model_name(degree_corrected: bool) -> str:
    return "degree-corrected" if degree_corrected else "ordinary"


class Reported:
    """Prints, and shows in a notebook, as its report."""

    def _report(self) -> Report:
        raise NotImplementedError

    def __str__(self) -> str:
        return self._report().text()

    def _repr_html_(self) -> str:
        return self._report().html()
