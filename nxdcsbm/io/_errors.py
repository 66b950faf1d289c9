"""The caller's options, and errors that name a cause and the option that cures it."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from .._wording import Spelling
from ..adapters._asked import Layers
from ..adapters._text import printable

MAX_DEPTH = 100
FREE_NODES = 1_000_000  # a header may declare this many, and more as the file grows


class ReadError(ValueError):
    """A file is broken or ambiguous."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(printable(cause if line is None else f"line {line}: {cause}"))


COLUMNS, AS_LISTS = (
    Spelling("--columns A B", "columns="),
    Spelling("--format adjlist", 'format="adjlist"'),
)
HEADER = Spelling("--header or --no-header", "header=True or header=False")
DELIMITER = Spelling("--delimiter", "delimiter=")
WEIGHT = Spelling("--weight", "weight=")
KEEP_NA = Spelling("--keep-na", "keep_na=True")
NO_KEEP_NA = Spelling("--no-keep-na", "keep_na=False")
KEEP_ZEROS = Spelling("--keep-zeros", "keep_zeros=True")
LAYERS = Spelling("--layers", "layers=")
AS_EDGES = Spelling("--format edgelist", 'format="edgelist"')
FROM_CYTOSCAPE = "In Cytoscape, choose File, Export, Network to File, and there GraphML."


def columns_option(first: int, second: int) -> Spelling:
    return Spelling(f"--columns {first} {second}", f"columns={(first, second)}")


def layers_option(*columns: str | int) -> Spelling:
    """The option that reads layers from these columns, or without any as the file states them."""
    words = (repr(c) if re.search(r"[^\w.-]", str(c)) else str(c) for c in columns)
    value = list(columns) if len(columns) > 1 else columns[0] if columns else True
    return Spelling(" ".join(["--layers", *words]), f"layers={value!r}")


@dataclass(frozen=True)
class Hints:
    """The caller's answers to what a file may leave open."""

    directed: bool | None = None
    columns: Sequence[str | int] | None = None
    header: bool | None = None
    delimiter: str | None = None
    weight: Hashable | None = None
    two_mode: bool = False
    keep_na: bool | None = None
    sheet: str | None = None
    most_nodes: int = FREE_NODES  # that a header may declare
    layers: Layers = None
    keep_zeros: bool = False
    missing: tuple[float, ...] | None = None  # unless it is (), other codes are refused
    is_multiplex: bool = False  # whether the file's name says that each row opens with its layer

    @property
    def layer_columns(self) -> tuple[str, ...]:
        """The columns that `layers` names."""
        if isinstance(self.layers, str):
            return (self.layers,)
        return self.layers if isinstance(self.layers, tuple) else ()


def choose_part(names: Sequence[str], likely: Sequence[str], wanted: str | None, whole: str) -> str:
    """Pick the one sheet, file or variable of `whole` that holds the network."""
    if wanted in names:
        return str(wanted)
    if wanted is None and 1 in (len(names), len(likely)):
        return names[0] if len(names) == 1 else likely[0]
    if not names:
        raise ReadError(f"{whole} holds no network.")
    listed = ", ".join(map(repr, names[:10])) + ", ..." * (len(names) > 10)
    raise ReadError(f"{whole} holds {listed}. Name one with {Spelling('--sheet NAME', 'sheet=')}.")


def check_declared_nodes(count: int, hints: Hints, line: int | None) -> None:
    if count > hints.most_nodes:
        limit = f"the limit for a file of this size is {hints.most_nodes:,}"
        raise ReadError(f"the header declares {count:,} nodes, but {limit}. Correct it.", line)


def miscounted(declared: int, found: int, line: int | None) -> ReadError:
    cause = f"the header declares {declared:,} entries and the file holds {found:,}."
    return ReadError(f"{cause} It may be cut short.", line)


def too_deep(line: int | None) -> ReadError:
    return ReadError(f"the nesting passes the limit of {MAX_DEPTH} levels.", line)


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1
