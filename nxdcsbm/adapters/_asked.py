"""The reader's options that users write in several ways, each brought to one form."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

# None; True for those that the file states; the column that names them; a column for each.
Layers = bool | str | tuple[str, ...] | None


def asked_layers(layers: Any) -> Layers:
    """The caller's `layers`, with the names and numbers of columns as text."""
    if layers is None or isinstance(layers, (bool, np.bool_)):
        return True if layers else None
    if isinstance(layers, (str, Real)):
        return str(layers)
    if isinstance(layers, Iterable) and not isinstance(layers, Mapping):
        names = tuple(map(str, layers))
        if names and len(set(names)) == len(names):
            return names
    raise ValueError(
        "layers must be True, the column that names each edge's layer, or a list of different "
        f"columns, one for each layer; not {str(layers)[:60]}."
    )


def asked_codes(missing: Any) -> tuple[float, ...] | None:
    """The caller's `missing`, as numbers."""
    if missing is None:
        return None
    is_list = isinstance(missing, Iterable) and not isinstance(missing, str)
    try:
        codes = tuple(map(float, missing if is_list else [missing]))
    except (TypeError, ValueError):
        codes = (0,)
    if 0 in codes or isinstance(missing, bool):
        raise ValueError(
            f"missing must list the numbers that mean 'not observed', and not be {missing!r}. "
            "A 0 is always a pair without a tie, and NA needs no code."
        )
    return codes
