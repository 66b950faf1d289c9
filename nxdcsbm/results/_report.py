"""Results in words, for a terminal or a notebook."""

from __future__ import annotations

import re
import sys
import textwrap
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from html import escape

import numpy as np

from .._wording import Spelling
from ..adapters._text import printable
from ..graphs._arrays import Array
from ..graphs._shape import Shape
from ..nulls._tails import is_within_noise

_WIDTH = 88
_SMALLEST_SHOWN = 0.001  # the tails are not known to be accurate further out


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numbers: int  # so many columns come first and are set flush right
    footer: str = ""

    def text(self) -> list[str]:
        """The last column wraps, if it holds words."""
        rows = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths, lines = [max(map(len, column)) for column in zip(*rows, strict=True)], [""]
        for row in rows:
            cells = [
                cell.rjust(width) if place < self.numbers else cell.ljust(width)
                for place, (cell, width) in enumerate(zip(row, widths, strict=True))
            ]
            start = "  " + "".join(f"{cell}  " for cell in cells[:-1])
            fits = len(start) + len(cells[-1].rstrip()) <= _WIDTH or len(start) > _WIDTH - 16
            lines.append((start + cells[-1]).rstrip() if fits else wrapped(start, row[-1]))
        return [*lines, wrapped("  ", self.footer)] if self.footer else lines

    def html(self) -> str:
        def line(cells: Sequence[str], tag: str) -> str:
            sides = ("right" if place < self.numbers else "left" for place in range(len(cells)))
            return f"<tr>{''.join(map(partial(_cell, tag), cells, sides))}</tr>"

        body = "".join(line(row, "td") for row in self.rows)
        table = f"<table><thead>{line(self.header, 'th')}</thead><tbody>{body}</tbody></table>"
        return table + f"<p>{escape(self.footer)}</p>" * bool(self.footer)


@dataclass(frozen=True)
class Report:
    headline: str
    rows: Sequence[tuple[str, str]]
    notes: Sequence[str]
    tables: Sequence[Table] = ()

    def text(self) -> str:
        indent = max((len(name) for name, _ in self.rows), default=0) + 4
        lines = [wrapped("", self.headline)]
        lines += [wrapped(f"  {name}".ljust(indent), value) for name, value in self.rows]
        lines += [line for table in self.tables for line in table.text()]
        if self.tables and self.notes:
            lines.append("")
        lines += [wrapped("Note: ", note) for note in self.notes]
        return "\n".join(lines)

    def html(self) -> str:
        rows = "".join(f"<tr>{_cell('th', a)}{_cell('td', b)}</tr>" for a, b in self.rows)
        tables = "".join(table.html() for table in self.tables)
        notes = "".join(f"<li>{escape(printable(note))}</li>" for note in self.notes)
        headline = f"<p><b>{escape(self.headline)}</b></p>"
        # Without these classes, a notebook would typeset a name between dollar signs.
        div = '<div class="tex2jax_ignore mathjax_ignore">'
        return f"{div}{headline}<table>{rows}</table>{tables}<ul>{notes}</ul></div>"


def _cell(tag: str, text: str, side: str = "left") -> str:
    return f'<{tag} style="text-align:{side}">{escape(printable(text))}</{tag}>'


def wrapped(label: str, text: str) -> str:
    """Fill `text` beside `label`."""
    hang, joined = " " * len(label), re.sub(r"\b([pzkΛ]) ([=<≤]) ", "\\1\0\\2\0", printable(text))
    joined = re.sub(r"(\(\d+,) (\d+\))", "\\1\0\\2", joined)  # a pair for k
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


def k_text(shape: Shape) -> str:
    return str(shape if len(shape) == 2 else shape[0])


def counted_ks(shapes: Iterable[Iterable[int]]) -> str:
    """Each k of some fits, and how many had it."""
    counts = Counter(tuple(map(int, shape)) for shape in shapes)
    return ", ".join(f"{k_text(k)} in {n} fit{'s' * (n > 1)}" for k, n in sorted(counts.items()))


def pvalue_text(pvalue: float) -> str:
    return f"p < {_SMALLEST_SHOWN}" if pvalue < _SMALLEST_SHOWN else f"p = {pvalue:.2g}"


def graph_summary(
    n_nodes: int, n_pairs: int, total_weight: float, directed: bool, modes: Array | None
) -> str:
    """In a report an edge is a joined pair, and repeats add to its weight."""
    kind, edges = "directed" if directed else "undirected", f"{n_pairs:,} edges"
    if modes is not None:
        kind = f"two-mode ({n_nodes - modes.sum():,} by {modes.sum():,})"
    if total_weight != n_pairs:
        edges += (
            f" of total weight {total_weight:{',.0f' if 1e3 <= total_weight < 1e15 else '.4g'}}"
        )
    return f"{n_nodes:,} nodes, {edges}, {kind}"


def shortened(name: str, length: int = 28) -> str:
    """One line of at most `length` characters. Names often differ at the end, so that stays."""
    name, end = printable(name).replace("\n", " "), length // 2
    return name if len(name) <= length else f"{name[: length - end - 1]}…{name[-end:]}"


def shortened_apart(names: Iterable[object], length: int = 28) -> list[str]:
    """Shorten names, but only so far that different ones still differ."""
    whole = [shortened(str(name), sys.maxsize) for name in names]
    while len(set(short := [shortened(name, length) for name in whole])) < len(set(whole)):
        length += length // 2
    return short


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


def noise_caveat(pvalue: float, level: float, count: int, where: str = "") -> list[str]:
    """What to say if another seed could well give the other verdict, such as " at k = 2"."""
    is_near = count > 1 and is_within_noise(pvalue, level, count)
    return [noise_sentence(count, where)] if is_near else []


def noise_sentence(count: int, where: str) -> str:
    cure = "Try a few seeds, and report it as borderline if they disagree."
    if count < 999:
        more = Spelling("--resamples 999", "n_resamples=999")
        cure = f"To settle it, pass {more}, with a few seeds."
    return (
        f"But the p-value{where} is within simulation noise of that level, so another seed may "
        f"give the other verdict{where}. {cure}"
    )
