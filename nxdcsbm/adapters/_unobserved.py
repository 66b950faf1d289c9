"""Giving a validated graph, or each of its layers, the pairs that were not observed."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from .._wording import Spelling
from ..graphs._arrays import Array, row_of_entries
from ..graphs._unobserved import Unobserved
from ._input_graph import InputGraph, asymmetry, undirected

ByLayer = Mapping[str | None, Unobserved]  # by the text of a layer's name; None is for all

ATTRIBUTE = "nxdcsbm_unobserved"  # of the nodes, in which `read_graph` keeps these pairs
_FEW_ZEROS = 0.1  # for each tie
_ONE_WAY = (
    "Where only one node of a pair answered, that answer was used. If ties are often not returned, "
    "such pairs will have too few ties, so keep the direction."
)


def missing_as_empty() -> str:
    cure = Spelling("write 0 for the pairs seen empty", "name those pairs with unobserved=")
    return (
        "Cells without a value were taken as no edge, since hardly any cell holds a 0. If they "
        f"were not observed, {cure}."
    )


def marks_unobserved(n_missing: int, n_zeros: int, ties: Array, are_blank: bool = False) -> bool:
    """Whether cells without a value were not observed, or stand for 0 as in a pivot table."""
    if are_blank:
        return n_missing <= 2 * n_zeros
    if not len(ties):
        return True
    if not n_zeros and (ties.min() == 1 or np.ptp(ties) == 0):  # some would then be 0
        return False
    return bool(n_missing <= len(ties) or n_zeros > _FEW_ZEROS * len(ties))


def settle_missing(values: Array, is_blank: Array) -> Array:
    """A column of ties in which NaN, from a blank cell or another, is 0 if that is its meaning."""
    gaps, ties = np.isnan(values), values[~np.isnan(values) & (values != 0)]
    for cells, are_blank in (gaps & is_blank, True), (gaps & ~is_blank, False):
        if not marks_unobserved(cells.sum(), len(gaps) - gaps.sum() - len(ties), ties, are_blank):
            values = np.where(cells, 0, values)
    return values


def is_pivoted(
    shape: tuple[int, ...], rows: Array, columns: Array, values: Array, is_square: bool
) -> bool:
    """Whether a matrix with these entries has NaN where it means 0."""
    if values.dtype.kind != "f" or not np.isnan(values).any():
        return False
    kept = (values != 0) & ((rows != columns) | (not is_square))
    rows, values, width = rows[kept], values[kept], shape[1] - is_square
    n_zeros, gaps = shape[0] * width - len(values), np.isnan(values)
    # A pivot table has no row without a value, so such rows alone are those of non-respondents.
    are_whole_rows = np.isin(np.bincount(rows[gaps]), (0, width)).all()
    return not are_whole_rows and not marks_unobserved(gaps.sum(), n_zeros, values[~gaps])


def is_symmetric_where_seen(matrix: sparse.csr_array, unobserved: Unobserved) -> bool:
    """A cell whose mirror image was not observed is no sign of direction."""
    u, v = asymmetry(matrix).nonzero()
    return bool((unobserved.contains(u, v) | unobserved.contains(v, u)).all())


def with_unobserved(
    layer: InputGraph, unobserved: Unobserved | None, direction_was_guessed: bool = False
) -> InputGraph:
    """Add ordered pairs to those of a graph without layers."""
    if not unobserved:
        return layer
    unobserved, notes = unobserved | layer.unobserved, layer.notes
    if layer.directed:
        _check_no_edge(layer, unobserved)
        if direction_was_guessed and is_symmetric_where_seen(layer.adjacency, unobserved):
            layer = replace(layer, adjacency=undirected(layer.adjacency), directed=False)
    if not layer.directed:
        notes = [*notes, *(one_way_notes(unobserved) if layer.modes is None else ())]
        _check_no_edge(layer, unobserved := unobserved.undirected(layer.modes))
    return replace(layer, unobserved=unobserved or None, notes=notes)


def one_way_notes(unobserved: Unobserved) -> list[str]:
    """What to say when these pairs lose their direction."""
    is_lopsided = (unobserved.pairs != unobserved.pairs.T).nnz
    return [_ONE_WAY] if is_lopsided or (unobserved.rows != unobserved.columns).any() else []


def in_all(layers: Sequence[Unobserved | None]) -> Unobserved | None:
    """The pairs that no layer observed."""
    parts = [each for each in layers if each]
    if not parts or len(parts) < len(layers):
        return None
    u, v = sum((part.pairs for part in parts[1:]), parts[0].pairs).nonzero()
    kept = np.all([part.contains(u, v) for part in parts], axis=0)
    masks = np.all([[part.rows, part.columns, part.silent] for part in parts], axis=0)
    return Unobserved.of(len(masks[0]), (u[kept], v[kept]), *masks) or None


def joined(first: ByLayer, second: ByLayer) -> dict[str | None, Unobserved]:
    return {**first, **{key: each | first.get(key) for key, each in second.items()}}


def of_rows(n: int, sources: Array, targets: Array, layers: Iterable[Hashable] | None) -> ByLayer:
    """The ordered pairs of some rows, each of which is in one of `layers`, if there are any."""
    if layers is None:
        return {None: Unobserved.of(n, (sources, targets))} if len(sources) else {}
    names = np.array(list(map(str, layers)), dtype=object)
    chosen = {name: names == name for name in dict.fromkeys(names)}
    return {name: Unobserved.of(n, (sources[x], targets[x])) for name, x in chosen.items()}


def _check_no_edge(layer: InputGraph, unobserved: Unobserved) -> None:
    u, v = row_of_entries(layer.adjacency), layer.adjacency.indices
    if not (clashes := unobserved.contains(u, v)).any():
        return
    source, target = u[clashes.argmax()], v[clashes.argmax()]
    cause = "was not observed"
    if unobserved.rows[source] and not unobserved.columns[target]:
        cause = f"{layer.name(source)!r} is a non-respondent"
        cause += " (an attribute must be true for those who did not answer)"
    elif unobserved.among[source] and unobserved.among[target]:
        cause = "both are non-respondents"
    raise ValueError(
        f"The pair {(layer.name(source), layer.name(target))} has an edge, but {cause}. If the "
        "edge was seen, do not mark the pair as unobserved. To hold it out, remove it from a copy "
        "of the graph. If read_graph marked it, and the edges were changed since, delete the node "
        f"attribute {ATTRIBUTE!r}."
    )
