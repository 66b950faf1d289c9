"""Keeping one layer of a file, or one sign."""

from __future__ import annotations

import numpy as np

from ..adapters._frames import Column
from ..adapters._layers import SIGNS, listed, natural_sort, sign_of
from ._contents import FileContents, as_list
from ._errors import ReadError
from ._layers import layer_numbers


def one_layer(contents: FileContents, wanted: str, weight: str | None) -> FileContents:
    """Keep all nodes, and the rows of one layer, or of one sign within it."""
    n_rows = len(contents.sources)
    column = [None] * n_rows if contents.layers is None else contents.edge_data[contents.layers]
    names, numbers = [None, *Column.of(None, as_list(column)).values], layer_numbers(column)
    signs = np.zeros(n_rows, bool) if weight is None else contents.edge_data[weight] < 0
    parts: dict[str, tuple[int, int | None]] = {
        str(name): (number, None) for number, name in enumerate(names) if name is not None
    }
    for number in np.unique(numbers[signs]).tolist():
        for sign in np.unique(signs[numbers == number]).astype(int).tolist():
            parts.setdefault(sign_of(names[number], sign), (number, sign))
    if wanted not in parts:
        raise ReadError(
            f"there is no layer {wanted!r} with an edge. The layers are: "
            f"{listed(natural_sort(parts)) or 'none'}."
        )
    number, chosen = parts[wanted]
    kept = (numbers == number) & (True if chosen is None else signs == chosen)
    contents = contents.only(np.flatnonzero(kept))
    contents.notes.append(
        f"Only the layer {wanted!r} was kept, with all nodes and {kept.sum():,} of the "
        f"{n_rows:,} rows."
    )
    if chosen == SIGNS.index("negative"):
        contents.edge_data[str(weight)] = -contents.edge_data[str(weight)]
        contents.notes.append("Its weights are the sizes of the negative ones.")
    if contents.two_way is not None and contents.two_way.all():
        contents.directed = False
    own = [x for key, x in contents.unobserved.items() if key in (None, str(names[number]))]
    contents.layers, contents.unobserved = None, {None: own[0] | own[-1]} if own else {}
    return contents
