"""From the rows of a file that say "not observed" to the pairs that a fit leaves out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._wording import Spelling
from ..adapters._codes import notes_on_codes
from ..adapters._layers import listed
from ..adapters._unobserved import ATTRIBUTE, joined, of_rows
from ..adapters._unobserved_attribute import from_texts
from ..graphs._arrays import Array, flat_index
from ..graphs._unobserved import Unobserved
from ._cells import as_numbers, as_value
from ._contents import FileContents, as_list
from ._errors import WEIGHT, ReadError
from ._layers import layer_numbers
from .tables._names import is_tie_name


def take_stored(contents: FileContents) -> None:
    """Read back the node attribute that an earlier reading wrote."""
    texts = [data.pop(ATTRIBUTE, None) for data in contents.node_data or ()]
    contents.unobserved = joined(contents.unobserved, from_texts(texts))


def take_codes(contents: FileContents, codes: Sequence[float] | None, weight: str | None) -> None:
    """Mark the rows whose value is one of `codes` as not observed. Without any, look for some."""
    names = [name for name in contents.edge_data if name != contents.layers]
    asked = contents.find(weight or "weight")
    names = [asked] if asked else [*filter(is_tie_name, names)] or names * bool(codes)
    values = as_numbers(contents.edge_data[names[0]] if len(names) == 1 else [], as_value, 1.0)
    if not codes:
        contents.notes += notes_on_codes(values)
    elif len(names) == 1:
        ties = 1 if contents.ties is None else contents.ties
        contents.ties = np.where(np.isin(values, codes), np.nan, ties)
    else:
        raise ReadError(
            f"{Spelling('--missing', 'missing')} is about the values of the ties. Name their "
            f"column with {WEIGHT}; the edges have: {listed(names) or 'none'}."
        )


def take_rows(contents: FileContents, ties: Array | None, directed: bool | None) -> FileContents:
    """Turn the rows whose tie is NaN into unobserved pairs. Those, and any of 0, are dropped."""
    if ties is None:
        return contents
    gaps, u, v, n = np.isnan(ties), contents.sources, contents.targets, len(contents.nodes)
    layers = None if contents.layers is None else as_list(contents.edge_data[contents.layers])
    is_mutual = np.full(len(u), not (contents.directed if directed is None else directed))
    is_mutual |= contents.modes is not None if contents.two_way is None else contents.two_way
    # Such a row speaks for both ways, unless the other has a row. In a matrix, each has one.
    is_mutual &= gaps & (not contents.is_matrix or contents.modes is not None)
    if is_mutual.any():
        first = 0 if layers is None else layer_numbers(layers) * n
        is_mutual &= ~np.isin(flat_index(first + v, u, n), flat_index(first + u, v, n))
    rows = np.r_[np.flatnonzero(gaps), np.flatnonzero(is_mutual)].tolist()
    ends = np.r_[u[gaps], v[is_mutual]], np.r_[v[gaps], u[is_mutual]]
    own = np.arange(n - contents.n_added)  # a row without any answer stays one
    found = of_rows(len(own), *ends, None if layers is None else [layers[row] for row in rows])
    found = {layer: each.placed(own, n) for layer, each in found.items()}
    contents = contents.only(np.flatnonzero(~gaps & (ties != 0)))
    return replace(contents, ties=None, unobserved=joined(contents.unobserved, found))


def without_edges_of_other_layers(contents: FileContents) -> None:
    """Where layers are pooled, a pair with an edge in any of them was observed."""
    if not (whole := contents.unobserved.get(None)):
        return
    u, v, n = contents.sources, contents.targets, len(contents.nodes)
    if (clashes := whole.contains(u, v)).any():
        u, v, (first, second) = u[clashes], v[clashes], whole.pairs.nonzero()
        taken = np.r_[flat_index(u, v, n), flat_index(v, u, n)]
        kept = ~np.isin(flat_index(first, second, n), taken)
        rows, columns = (np.bincount(end, minlength=n) == 0 for end in (u, v))
        masks = whole.rows & rows, whole.columns & columns, whole.among & rows & columns
        contents.unobserved[None] = Unobserved.of(n, (first[kept], second[kept]), *masks)
        contents.notes.append("Pairs that only some of the layers observed were taken as observed.")
