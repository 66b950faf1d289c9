"""What a public function does with its result, besides returning it."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any

from .._notes import Kind, of_kind
from ..arguments._dispatch import holds_attributes
from ..arguments._options import Options
from ..graphs._arrays import Array
from ..results._block_model import BlockModel


def warn(notes: Iterable[str], options: Options) -> None:
    """Warn the caller of the public function. With tol=0, no fit is meant to converge."""
    kinds = [Kind.WARNING, Kind.FAULTY_FIT] if options.tol else [Kind.WARNING]
    for note in of_kind(notes, *kinds):
        warnings.warn(str(note), UserWarning, stacklevel=3)


def write_to_nodes(G: Any, model: BlockModel, columns: dict[str, Array], options: Options) -> None:
    if options.annotate and holds_attributes(G):
        model._write(G, columns)
