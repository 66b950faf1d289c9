"""From arcs to a validated graph, whose layers are those of the arcs and of their signs."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._wording import Spelling
from ..graphs._arrays import Array, row_of_entries
from ..graphs._unobserved import Unobserved
from ._input_graph import Arcs, InputGraph, asymmetry, build_layer
from ._text import lookalikes, natural_order
from ._unknown import is_blank
from ._unobserved import ByLayer, in_all, joined, of_rows, with_unobserved
from ._weights import are_counts, checked_weights

USUAL_LAYER = "layer"
SIGNS = ("positive", "negative")
_NAMES_SHOWN = 6
FEW_LAYERS = 5  # so many may be real, however few the edges


def build_graph(arcs: Arcs, weight: Hashable | None, directed: bool | None) -> InputGraph:
    """Validate `arcs`, and apply the caller's `directed`."""
    weights, notes = np.ones(len(arcs.sources), dtype=np.int64), list(arcs.notes)
    if arcs.weights is not None:
        weights, more = checked_weights(arcs.weights, weight, arcs.edge)
        notes += more
    arcs, unobserved = replace(arcs, weights=weights, notes=notes), arcs.unobserved
    if weights.dtype.kind != "f" or not (gaps := np.isnan(weights)).any():
        return leave_out(_of_observed(arcs, weight, directed), unobserved)
    gap_rows, is_guessed = _only(arcs, np.flatnonzero(gaps)), arcs.directed is directed is None
    u, v, layers = gap_rows.sources, gap_rows.targets, gap_rows.layers
    if arcs.directed is False and not arcs.both_ways:
        u, v, layers = np.r_[u, v], np.r_[v, u], None if layers is None else [*layers, *layers]
    graph = _of_observed(_only(arcs, np.flatnonzero(~gaps)), weight, is_guessed or directed)
    found = joined(unobserved, of_rows(len(arcs.nodes), u, v, layers))
    if is_guessed and not found[None]:  # only the diagonal was NaN
        return _of_observed(_only(arcs, np.flatnonzero(~gaps)), weight, None)
    return leave_out(graph, found, is_guessed)


def leave_out(
    graph: InputGraph, by_layer: ByLayer, is_guessed: bool = False, either_way: bool = False
) -> InputGraph:
    """Mark ordered pairs as unobserved; with `either_way`, without direction where there is none.

    If the direction `is_guessed` from a matrix, it is settled again by the cells that were seen.
    """

    def marked(layer: InputGraph, unobserved: Unobserved) -> InputGraph:
        if either_way and not layer.directed:
            unobserved |= Unobserved.of(len(layer.nodes), unobserved.pairs.T.nonzero())
        return with_unobserved(layer, unobserved, is_guessed)

    if not by_layer:
        return graph
    if graph.layers is None:
        if any(key is not None for key in by_layer):
            note = (
                "Pairs that only some layers observed were taken as observed, as the layers were "
                f"pooled. Pass {Spelling('--layers', 'layers=True')} to leave them out."
            )
            graph = replace(graph, notes=[*graph.notes, note])
        return marked(graph, by_layer[None]) if None in by_layer else graph
    layers = dict(graph.layers)
    for key, unobserved in by_layer.items():
        for name in parts_of(graph, key):
            with naming_layer(name):
                layers[name] = marked(layers[name], unobserved)
    notes = dict.fromkeys(note for each in (graph, *layers.values()) for note in each.notes)
    return with_layers(replace(graph, notes=[*notes]), layers)


def parts_of(graph: InputGraph, layer: str | None) -> list[Hashable]:
    """The layers that have this name as text, or are its signs. None stands for all."""
    names = layer, sign_of(layer, 0), sign_of(layer, 1)
    return [name for name in graph.layers or () if layer is None or str(name) in names]


@contextmanager
def naming_layer(layer: Hashable) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"In layer {layer!r}: {error}") from None


def _of_observed(arcs: Arcs, weight: Hashable | None, directed: bool | None) -> InputGraph:
    weights, notes = np.asarray(arcs.weights), list(arcs.notes)
    is_negative = (weights < 0) & (arcs.sources != arcs.targets)
    arcs = replace(arcs, weights=np.abs(weights) if (weights < 0).any() else weights, notes=notes)
    whole = build_layer(arcs, weight, directed)
    if arcs.layers is None and not is_negative.any():
        return whole
    if arcs.directed is None and directed is None:  # all layers of a matrix are read alike
        signed = sparse.csr_array((weights, (arcs.sources, arcs.targets)), whole.adjacency.shape)
        directed = whole.directed or bool(asymmetry(signed).nnz)

    layers: dict[Hashable, InputGraph] = {}
    notes = list(whole.notes)
    for name, rows in _rows_of_layers(arcs).items():
        parts = {name: rows}
        if (against := is_negative[rows]).any():
            parts = {sign_of(name, 0): rows[~against], sign_of(name, 1): rows[against]}
            parts = {each: chosen for each, chosen in parts.items() if len(chosen)}
        for each, chosen in parts.items():
            check_is_new(each, layers)
            layers[each] = build_layer(_only(replace(arcs, layers=None), chosen), weight, directed)
    if is_negative.any():
        notes.append(
            "Some weights are negative, so the positive and the negative ties were fitted as "
            "separate layers, with the size of each weight."
        )
    notes += lookalikes([name for name in layers if isinstance(name, str)], "Layers")
    return with_layers(replace(whole, notes=notes), layers)


def sign_of(layer: Hashable | None, sign: int) -> str:
    """The name of a layer's positive (0) or negative (1) part."""
    return SIGNS[sign] if layer is None else f"{layer}: {SIGNS[sign]}"


def with_layers(graph: InputGraph, layers: Mapping[Hashable, InputGraph]) -> InputGraph:
    """`graph`, made of `layers` on its own nodes. Those without an edge are left out."""
    notes = list(graph.notes)
    if empty := [name for name, layer in layers.items() if not layer.adjacency.nnz]:
        notes.append(f"Layers that have no edge, and were left out: {listed(empty)}.")
    shared = replace(graph, notes=[], layers=None)
    kept = {
        name: replace(
            shared,
            adjacency=x.adjacency,
            directed=x.directed,
            present=x.present,
            unobserved=x.unobserved,
        )
        for name, x in layers.items()
        if x.adjacency.nnz
    }
    if not kept:
        return replace(graph, notes=notes, layers=None)
    matrix = summed([layer.adjacency for layer in kept.values()])
    directed = any(layer.directed for layer in kept.values())
    graph = replace(graph, adjacency=matrix, directed=directed, notes=notes, layers=kept)
    return replace(graph, unobserved=in_all([each.unobserved for each in kept.values()]))


def each_layer(graph: InputGraph, change: Callable[[InputGraph], InputGraph]) -> InputGraph:
    """Make the same change to a graph and to each of its layers."""
    layers = {name: change(layer) for name, layer in (graph.layers or {}).items()}
    return with_layers(change(graph), layers) if layers else change(graph)


def summed(matrices: Sequence[sparse.csr_array]) -> sparse.csr_array:
    """The sum of many matrices, at a cost that follows their entries."""
    parts = [(each.data, row_of_entries(each), each.indices) for each in matrices]
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((values, (rows, columns)), shape=matrices[0].shape)


def listed(names: Sequence[Hashable]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN:,} more" * (len(names) > _NAMES_SHOWN)
    return ", ".join(repr(name)[:40] for name in names[:_NAMES_SHOWN]) + more


def natural_sort(names: Iterable[Any]) -> list[Any]:
    names = list(names)
    try:
        return sorted(names, key=natural_order)
    except TypeError:  # as of numbers beside text
        return sorted(names, key=lambda name: natural_order(str(name)))


def check_is_new(name: Hashable, layers: Mapping[Hashable, Any]) -> None:
    if name in layers:
        raise ValueError(f"A layer, and the signed part of another, are both {name!r}. Rename one.")


def _only(arcs: Arcs, rows: Array) -> Arcs:
    weights = np.asarray(arcs.weights)[rows]
    weights = weights.astype(np.int64) if are_counts(weights) else weights
    layers = None if arcs.layers is None else [arcs.layers[row] for row in rows.tolist()]
    sources, targets = arcs.sources[rows], arcs.targets[rows]
    return replace(arcs, sources=sources, targets=targets, weights=weights, layers=layers)


def _rows_of_layers(arcs: Arcs) -> dict[Hashable, Array]:
    """The arcs of each layer, in the natural order of their names."""
    if arcs.layers is None:
        return {None: np.arange(len(arcs.sources))}
    values = arcs.layers.tolist() if isinstance(arcs.layers, np.ndarray) else arcs.layers
    try:
        distinct = dict.fromkeys(values)
    except TypeError:
        raise TypeError(
            "An edge's layer must be one name or number, and not a list. Give the graph a "
            "separate edge for each layer."
        ) from None
    for name in distinct:
        if is_blank(name):
            edge = arcs.edge(next(row for row, value in enumerate(values) if value is name))
            raise ValueError(
                f"The edge {edge} has no layer. Give it one, or remove it. If the graph is from "
                "read_graph, pass layers= to that too."
            )
    edges = len(values) // (1 + (arcs.both_ways and not arcs.directed))
    if len(distinct) > max(edges / 2, FEW_LAYERS):
        raise ValueError(
            f"The {edges:,} edges would be in {len(distinct):,} layers, so layers names something "
            "else, such as a time or an id. Choose another attribute or column, or group its "
            "values first. A long enough period= does that for times, in read_graph or fit_dynamic."
        )
    names = natural_sort(distinct)
    numbers = np.fromiter(map({x: i for i, x in enumerate(names)}.__getitem__, values), np.intp)
    rows = np.split(numbers.argsort(kind="stable"), np.bincount(numbers).cumsum()[:-1])
    plain = (name.item() if isinstance(name, np.generic) else name for name in names)
    return dict(zip(plain, rows, strict=False))
