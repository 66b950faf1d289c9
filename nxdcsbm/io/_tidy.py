"""Applying the reader's options to a listing, and handing it on as a graph."""

from __future__ import annotations

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..adapters._network import MAX_COUNT, Arcs, Network, build_network
from ..inference._graphs import Array
from ._listing import Listing, ReadError, is_number, option

_WEIGHT = option("--weight", "weight=")


def tidy(
    listing: Listing, directed: bool | None, multigraph: bool, weight: str | None, giant: bool
) -> Listing:
    """Settle direction, repeats and components. Weights end up under the name `weight`."""
    listing.directed = bool(listing.directed) if directed is None else directed
    if weight is not None:
        _check_weights(listing, weight)
    elif any(
        name.lower() in ("weight", "value") and _varies(c) for name, c in listing.edge_data.items()
    ):
        listing.notes.append(f"Weights are ignored; {_WEIGHT} counts them as repeated edges.")
    if listing.directed and listing.two_way is not None:
        listing = _add_reverses(listing, listing.two_way)
    if weight is not None and not (counted := listing.edge_data[weight] > 0).all():
        listing = _keep_rows(listing, np.flatnonzero(counted))
        listing.notes.append(f"Rows of weight 0 dropped: {(~counted).sum():,}.")
    if giant:
        listing = _giant_component(listing)
    return listing if multigraph else _merge_repeats(listing, weight)


def _varies(column: Any) -> bool:
    return (
        bool((column != 1).any())
        if isinstance(column, np.ndarray)
        else column.count(1) < len(column)
    )


def _check_weights(listing: Listing, weight: str) -> None:
    names = {name.lower(): name for name in listing.edge_data} | listing.aliases
    name = weight if weight in listing.edge_data else names.get(weight.lower())
    if name not in listing.edge_data:
        known = ", ".join(map(repr, listing.edge_data)) or "none"
        raise ReadError(f"no edge has {weight!r}. {_WEIGHT} takes one of the file's: {known}.")
    column = listing.edge_data.pop(name)
    if isinstance(column, np.ndarray):
        values = column.astype(float)
    else:
        values = np.array([_as_count(value) for value in column], dtype=float)
        if missing := column.count(None):
            listing.notes.append(f"Rows without {name!r}, counted once: {missing:,}.")
    valid = (values >= 0) & (values <= MAX_COUNT) & (values == np.floor(values))
    if not valid.all():
        row = int(valid.argmin())
        ends = listing.nodes[listing.sources[row]], listing.nodes[listing.targets[row]]
        raise ReadError(
            f"the edge {ends} has {name} {column[row]}, but weights count edges and must be "
            f"plain whole numbers from 0 up. Round them, or leave out {_WEIGHT}.",
            None if listing.lines is None else int(listing.lines[row]),
        )
    listing.edge_data[weight] = values.astype(np.int64)


def _as_count(value: Any) -> float:
    if isinstance(value, str):
        return float(value) if is_number(value) and "," not in value else np.nan
    if isinstance(value, Real):
        return float(value) if abs(value) <= MAX_COUNT else np.nan  # type: ignore[operator]
    return 1.0 if value is None else np.nan


def _keep_rows(listing: Listing, rows: Array) -> Listing:
    edge_data = {
        name: column[rows] if isinstance(column, np.ndarray) else [column[i] for i in rows.tolist()]
        for name, column in listing.edge_data.items()
    }
    sources, targets = listing.sources[rows], listing.targets[rows]
    return replace(listing, sources=sources, targets=targets, edge_data=edge_data, lines=None)


def _add_reverses(listing: Listing, two_way: Array) -> Listing:
    n_rows, extra = len(two_way), np.flatnonzero(two_way & (listing.sources != listing.targets))
    both = _keep_rows(listing, np.r_[np.arange(n_rows), extra])
    both.sources[n_rows:], both.targets[n_rows:] = listing.targets[extra], listing.sources[extra]
    return both


def _giant_component(listing: Listing) -> Listing:
    n, ends = len(listing.nodes), (listing.sources, listing.targets)
    links = sparse.csr_array((np.ones(len(ends[0]), dtype=bool), ends), shape=(n, n))
    component = connected_components(links, directed=False)[1]
    inside = component == np.bincount(component, minlength=1).argmax()
    if inside.all():
        return listing
    giant = _keep_rows(listing, np.flatnonzero(inside[listing.sources]))
    number, kept = inside.cumsum() - 1, np.flatnonzero(inside).tolist()
    giant.sources, giant.targets = number[giant.sources], number[giant.targets]
    giant.nodes = [listing.nodes[index] for index in kept]
    giant.node_data = listing.node_data and [listing.node_data[index] for index in kept]
    giant.notes.append(
        f"Dropped outside the largest component: {n - len(kept):,} of the nodes and "
        f"{len(listing.sources) - len(giant.sources):,} of the edges."
    )
    return giant


def _merge_repeats(listing: Listing, weight: str | None) -> Listing:
    """Keep one row of each pair: the heaviest if weights count, or else the first."""
    ends = listing.sources, listing.targets
    if not listing.directed:
        ends = np.minimum(*ends), np.maximum(*ends)
    pairs = ends[0].astype(np.int64) * len(listing.nodes) + ends[1]
    order = np.argsort(pairs)
    starts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
    if len(starts) == len(pairs):
        return listing
    if weight is None:
        rows = np.minimum.reduceat(order, starts)
    else:
        rows = np.lexsort((-listing.edge_data[weight], pairs))[starts]
    merged = _keep_rows(listing, np.sort(rows))
    merged.notes.append(
        f"Rows merged because they repeat a pair: {len(pairs) - len(starts):,}"
        f"{'' if weight is None else ', keeping the largest weight'}; "
        f"{option('--multigraph', 'multigraph=True')} counts them all."
    )
    return merged


def as_network(listing: Listing, weight: str | None) -> Network:
    """Go straight to the sparse matrix, without a networkx graph."""
    weights = None if weight is None else listing.edge_data[weight]
    arcs = Arcs(listing.nodes, listing.sources, listing.targets, weights, bool(listing.directed))
    return build_network(arcs, weight, None)


def as_networkx(listing: Listing, multigraph: bool) -> Any:
    import networkx as nx

    kinds = (nx.MultiGraph, nx.MultiDiGraph) if multigraph else (nx.Graph, nx.DiGraph)
    graph, nodes = kinds[bool(listing.directed)](), listing.nodes
    graph.add_nodes_from(zip(nodes, listing.node_data or [{}] * len(nodes), strict=True))
    columns = [c.tolist() if isinstance(c, np.ndarray) else c for c in listing.edge_data.values()]
    graph.add_edges_from(
        (
            nodes[u],
            nodes[v],
            {n: x for n, x in zip(listing.edge_data, row, strict=True) if x is not None},
        )
        for u, v, *row in zip(
            listing.sources.tolist(), listing.targets.tolist(), *columns, strict=True
        )
    )
    return graph
