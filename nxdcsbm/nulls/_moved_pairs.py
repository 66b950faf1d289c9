"""Null graphs with layers: each joined pair moves with all its ties, so the overlap is kept.

A pair's new ends are in the blocks of the old ones, and in the same layers. Under the ordinary
model all such pairs of nodes are alike, however the layers depend on each other.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..likelihood._batch import Array
from ..likelihood._multiplex import Multiplex
from ..likelihood._sampling import distinct_places


def presence_classes(graph: Multiplex) -> Array:
    """A number for each node, which those share that are in the same layers."""
    classes = np.zeros(graph.n, dtype=np.intp)
    for layer in graph.layers:
        if not layer.present.all():
            classes = np.unique(2 * classes + layer.present[0], return_inverse=True)[1]
    return classes


def draw_moved_pairs(
    graph: Multiplex, labelings: Array, count: int, rng: np.random.Generator
) -> tuple[Multiplex, Array]:
    """Draw `count` graphs, with the labelings (labelings, nodes) in turn."""
    labels = labelings[(rng.integers(len(labelings)) + np.arange(count)) % len(labelings)]
    (pair, one_entry), (rows, columns, _, _), n = graph.pairs, graph.entries, graph.n
    keys = (np.arange(count)[:, None] * (labels.max() + 1) + labels) * n + presence_classes(graph)
    classes = np.unique(keys, return_inverse=True)[1].reshape(count, n)
    u, v = _new_ends(classes[:, rows[one_entry]], classes[:, columns[one_entry]], classes, rng)
    is_forward = rows == rows[one_entry][pair]
    layers = []
    for layer, own, forward in zip(
        graph.layers, graph.by_layer(pair), graph.by_layer(is_forward), strict=True
    ):
        ends = np.where(forward, (u[:, own], v[:, own]), (v[:, own], u[:, own])).reshape(2, -1)
        matrix = sparse.csr_array((np.tile(layer.adjacency.data, count), ends), (count * n,) * 2)
        present, modes = layer.present.repeat(count, axis=0), _repeated(graph.modes, count)
        layers.append(replace(layer, adjacency=matrix, present=present, modes=modes))
    present = graph.present.repeat(count, axis=0)
    return Multiplex(tuple(layers), present, _repeated(graph.modes, count)), labels


def _repeated(modes: Array | None, count: int) -> Array | None:
    return None if modes is None else modes.repeat(count, axis=0)


def _new_ends(first: Array, second: Array, classes: Array, rng: np.random.Generator) -> Array:
    """For pairs between these classes of nodes, different pairs of the same classes at random."""
    sizes, members = np.bincount(classes.ravel()), classes.ravel().argsort(kind="stable")
    low, high = np.minimum(first, second).ravel(), np.maximum(first, second).ravel()
    keys = low * len(sizes) + high
    order = keys.argsort()
    is_new = np.diff(keys[order], prepend=-1) > 0
    r, s = low[order[is_new]], high[order[is_new]]
    room = np.where(r == s, sizes[r] * (sizes[r] - 1) // 2, sizes[r] * sizes[s])
    places = np.empty(len(keys), dtype=np.int64)
    places[order] = distinct_places(is_new.cumsum() - 1, room, rng)
    u, v = np.divmod(places, sizes[high])
    # Within a class, pairs are numbered round a ring: by their distance, then their start.
    u = np.where(low == high, (v + u + 1) % sizes[low], u)
    starts = sizes.cumsum() - sizes
    u, v = members[starts[low] + u], members[starts[high] + v]
    is_turned = np.where(low == high, rng.random(len(u)) < 0.5, first.ravel() != low)
    return np.where(is_turned, (v, u), (u, v)).reshape(2, *first.shape).astype(np.int32)
