"""Applying the reader's options to the contents of a file, and handing it on as a graph."""

from __future__ import annotations

import re
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..adapters._input_graph import Arcs, InputGraph
from ..adapters._layers import build_graph
from ..adapters._weights import advice_on, are_counts
from ..likelihood._batch import Array
from ._cells import is_number
from ._contents import FileContents
from ._errors import WEIGHT, ReadError, option


def tidy(
    contents: FileContents, directed: bool | None, multigraph: bool, weight: str | None, giant: bool
) -> FileContents:
    """Settle direction, repeats and components. Weights end up under the name `weight`."""
    may_be_directed = directed is None and contents.directed is None
    contents.directed = bool(contents.directed) if directed is None else directed
    if weight is not None:
        _check_weights(contents, weight)
    elif any(_varies(c) for n, c in contents.edge_data.items() if n.lower() in ("weight", "value")):
        contents.notes.append(f"Weights are ignored; {WEIGHT} uses them.")
    if contents.directed and contents.two_way is not None:
        contents = _add_reverses(contents, contents.two_way)
    if weight is not None and not (counted := contents.edge_data[weight] > 0).all():
        contents = _keep_rows(contents, np.flatnonzero(counted))
        contents.notes.append(f"Rows of weight 0 dropped: {(~counted).sum():,}.")
    if giant:
        contents = _giant_component(contents)
    return contents if multigraph else _merge_repeats(contents, weight, may_be_directed)


def _varies(column: Any) -> bool:
    return bool(np.any(column != 1)) if hasattr(column, "dtype") else column.count(1) < len(column)


def _check_weights(contents: FileContents, weight: str) -> None:
    names = contents.aliases | {name.lower(): name for name in contents.edge_data}
    name = weight if weight in contents.edge_data else names.get(weight.lower())
    if name not in contents.edge_data:
        known = ", ".join(map(repr, contents.edge_data)) or "none"
        raise ReadError(f"no edge has {weight!r}. {WEIGHT} takes one of the file's: {known}.")
    column = contents.edge_data.pop(name)
    if isinstance(column, np.ndarray):
        values = column.astype(float)
    else:
        values = np.array([_as_weight(value) for value in column], dtype=float)
        if missing := column.count(None):
            contents.notes.append(f"Rows without {name!r}, counted once: {missing:,}.")
    valid = (values >= 0) & np.isfinite(values)
    if not valid.all():
        row = int(valid.argmin())
        ends = contents.nodes[contents.sources[row]], contents.nodes[contents.targets[row]]
        advice = advice_on(column[row])
        if isinstance(column[row], str):
            advice = "Weights must be plain numbers, with no marks between the thousands."
        raise ReadError(
            f"the edge {ends} has {name} {str(column[row])[:40]}. {advice}",
            None if contents.lines is None else int(contents.lines[row]),
        )
    contents.edge_data[weight] = values.astype(np.int64) if are_counts(values) else values


def _as_weight(value: Any) -> float:
    if isinstance(value, str):
        is_plain = is_number(value) and not re.search(r",|^[1-9][0-9]{0,2}\.[0-9]{3}$", value)
        return float(value) if is_plain else np.nan
    if isinstance(value, Real):
        return float(value) if abs(value) < 1e300 else np.inf if value == value else np.nan  # type: ignore[operator]
    return 1.0 if value is None else np.nan


def _keep_rows(contents: FileContents, rows: Array) -> FileContents:
    edge_data = {
        name: column[rows] if isinstance(column, np.ndarray) else [column[i] for i in rows.tolist()]
        for name, column in contents.edge_data.items()
    }
    sources, targets = contents.sources[rows], contents.targets[rows]
    return replace(contents, sources=sources, targets=targets, edge_data=edge_data, lines=None)


def _add_reverses(contents: FileContents, two_way: Array) -> FileContents:
    n_rows, extra = len(two_way), np.flatnonzero(two_way & (contents.sources != contents.targets))
    both = _keep_rows(contents, np.r_[np.arange(n_rows), extra])
    both.sources[n_rows:], both.targets[n_rows:] = contents.targets[extra], contents.sources[extra]
    return both


def _giant_component(contents: FileContents) -> FileContents:
    n, ends = len(contents.nodes), (contents.sources, contents.targets)
    links = sparse.csr_array((np.ones(len(ends[0]), dtype=bool), ends), shape=(n, n))
    component = connected_components(links, directed=False)[1]
    inside = component == np.bincount(component, minlength=1).argmax()
    if inside.all():
        return contents
    giant = _keep_rows(contents, np.flatnonzero(inside[contents.sources]))
    number, kept = inside.cumsum() - 1, np.flatnonzero(inside).tolist()
    giant.sources, giant.targets = number[giant.sources], number[giant.targets]
    giant.nodes = [contents.nodes[index] for index in kept]
    giant.node_data = contents.node_data and [contents.node_data[index] for index in kept]
    giant.node_ids = contents.node_ids and [contents.node_ids[index] for index in kept]
    giant.modes = None if contents.modes is None else contents.modes[inside]
    giant.notes.append(
        f"Dropped outside the largest component: {n - len(kept):,} of the nodes and "
        f"{len(contents.sources) - len(giant.sources):,} of the edges."
    )
    return giant


def _merge_repeats(
    contents: FileContents, weight: str | None, may_be_directed: bool
) -> FileContents:
    """Keep one row of each pair: the heaviest if weights count, or else the first."""
    ends = contents.sources, contents.targets
    if not contents.directed:
        ends = np.minimum(*ends), np.maximum(*ends)
    pairs = ends[0].astype(np.int64) * len(contents.nodes) + ends[1]
    order = np.argsort(pairs)
    starts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
    if len(starts) == len(pairs):
        return contents
    if weight is None:
        rows = np.minimum.reduceat(order, starts)
    else:
        rows = np.lexsort((-contents.edge_data[weight], pairs))[starts]
    kept = np.zeros(len(pairs), dtype=bool)
    kept[rows] = True
    merged = _keep_rows(contents, np.flatnonzero(kept))
    lost = ""
    if weight is not None:
        share = 1 - merged.edge_data[weight].sum() / contents.edge_data[weight].sum()
        lost = f", keeping the largest weight, which drops {100 * share:.2g}% of all weight"
    cure = f"{option('--multigraph', 'multigraph=True')} counts them all"
    arcs = contents.sources.astype(np.int64) * len(contents.nodes) + contents.targets
    if not contents.directed and np.diff(np.sort(arcs)).all():
        cure = "each was listed once in each order"
        if may_be_directed:
            cure += f", so {option('--directed', 'directed=True')} may be meant"
    count = len(pairs) - len(starts)
    merged.notes.append(f"Rows merged because they repeat a pair: {count:,}{lost}; {cure}.")
    return merged


def as_input(contents: FileContents, weight: str | None) -> InputGraph:
    """Go straight to the sparse matrix, without a networkx graph."""
    weights = None if weight is None else contents.edge_data[weight]
    nodes, directed = contents.nodes, bool(contents.directed)
    arcs = Arcs(nodes, contents.sources, contents.targets, weights, directed)
    arcs = replace(arcs, names=nodes, modes=contents.modes, notes=contents.notes)
    return build_graph(arcs, weight, None)


def as_networkx(contents: FileContents, multigraph: bool) -> Any:
    import networkx as nx

    kinds = (nx.MultiGraph, nx.MultiDiGraph) if multigraph else (nx.Graph, nx.DiGraph)
    graph, nodes = kinds[bool(contents.directed)](), contents.nodes
    graph.add_nodes_from(zip(nodes, contents.node_data or [{}] * len(nodes), strict=True))
    graph.graph.update(contents.graph_data)
    if contents.modes is not None:
        modes = dict(zip(nodes, contents.modes.tolist(), strict=True))
        nx.set_node_attributes(graph, modes, "bipartite")
    names, arrays = [*contents.edge_data], [contents.sources, contents.targets]
    arrays += contents.edge_data.values()
    columns = [each.tolist() if isinstance(each, np.ndarray) else each for each in arrays]
    graph.add_edges_from(
        (nodes[u], nodes[v], {n: x for n, x in zip(names, row, strict=True) if x is not None})
        for u, v, *row in zip(*columns, strict=True)
    )
    return graph
