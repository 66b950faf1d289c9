"""Merging the rows that repeat a pair, within each layer and each sign."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._wording import Spelling
from ..graphs._arrays import Array, flat_index
from ._contents import FileContents, as_list
from ._layers import layer_numbers


def merge_repeats(
    contents: FileContents, weight: str | None, may_be_directed: bool, pooled: Sequence[str]
) -> FileContents:
    """Keep one row of each tie: the first, with the weight of all.

    `pooled` are the attributes that look like layers, but were not asked for.
    """
    ends = contents.sources, contents.targets
    if not contents.directed:
        ends = np.minimum(*ends), np.maximum(*ends)
    pairs = flat_index(*ends, len(contents.nodes))
    ties = _ties(contents, pairs, weight)
    order = np.argsort(ties)
    starts = np.flatnonzero(np.diff(ties[order], prepend=-1))
    if ties is not pairs and not contents.is_multigraph:
        contents.is_multigraph = len(np.unique(pairs)) < len(starts)
    if len(starts) == len(ties):
        return contents
    rows = np.minimum.reduceat(order, starts)
    added = _add_weights(contents, weight, order, starts, rows, pooled) if weight else ""
    within = "" if ties is pairs else " within a layer"
    contents.notes.append(
        f"Rows merged because they repeat a pair{within}: {len(ties) - len(starts):,}{added}; "
        f"{_cure(contents, order, starts, may_be_directed)}."
    )
    for name in pooled:
        _forget_mixed(contents, name, order, starts, rows)
    return contents.only(np.sort(rows))


def _add_weights(
    contents: FileContents,
    weight: str,
    order: Array,
    starts: Array,
    rows: Array,
    pooled: Sequence[str],
) -> str:
    """Give `rows` the weights of their ties, and return words for a note.

    A row and its mirror image are one undirected edge, so only the heavier direction counts.
    """
    values, owner = contents.edge_data[weight], np.arange(len(starts))
    tie = owner.repeat(np.diff(starts, append=len(order)))
    if pooled:  # a mirror image in another layer is another edge
        layers = layer_numbers(contents.edge_data[pooled[0]])[order]
        owner, tie = np.unique(flat_index(tie, layers, len(order) + 1), return_inverse=True)
        owner //= len(order) + 1
    is_forward = (contents.sources < contents.targets)[order]
    ways = np.bincount(2 * tie + is_forward, abs(values[order]), 2 * len(owner))
    sums = np.bincount(owner, np.maximum(ways[::2], ways[1::2]))
    lost = 1 - sums.sum() / ways.sum()
    values[rows] = np.sign(values[rows]) * sums
    dropped = f", but only in the heavier direction, which drops {100 * lost:.2g}% of all weight"
    return ", and their weights added up" + dropped * bool(lost > 1e-9)


def _ties(contents: FileContents, pairs: Array, weight: str | None) -> Array:
    """A number for each row, which is the same for rows of one pair, layer and sign."""
    is_negative = np.False_ if weight is None else contents.edge_data[weight] < 0
    if contents.layers is None and not is_negative.any():
        return pairs
    layers = 0 if contents.layers is None else layer_numbers(contents.edge_data[contents.layers])
    places: Array = np.unique(pairs, return_inverse=True)[1]  # so that the product stays small
    return (layers * len(pairs) + places) * 2 + is_negative


def _cure(contents: FileContents, order: Array, starts: Array, may_be_directed: bool) -> str:
    counted = f"{Spelling('--multigraph', 'multigraph=True')} counts them all"
    if contents.directed:
        return counted
    directed = f"{Spelling('--directed', 'directed=True')} may be meant"
    sizes = np.diff(starts, append=len(order))
    forward = np.add.reduceat((contents.sources < contents.targets)[order].astype(int), starts)
    is_returned = (forward > 0) & (forward < sizes)
    if (sizes == 1 + is_returned).all():
        return "each was listed once in each order" + f", so {directed}" * may_be_directed
    if may_be_directed and is_returned.any():
        return f"{counted}. Some pairs are listed in both orders, so {directed}"
    return counted


def _forget_mixed(
    contents: FileContents, name: str, order: Array, starts: Array, rows: Array
) -> None:
    """An edge that stands for several layers keeps none, or a later fit would miss the others."""
    numbers = layer_numbers(contents.edge_data[name])[order]
    is_mixed = np.minimum.reduceat(numbers, starts) < np.maximum.reduceat(numbers, starts)
    if is_mixed.any():
        values = contents.edge_data[name] = as_list(contents.edge_data[name])
        for row in rows[is_mixed].tolist():
            values[row] = None
        contents.notes.append(f"Edges that merge layers, and so lose {name!r}: {is_mixed.sum():,}.")
