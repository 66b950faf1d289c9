"""How a graph was observed, and the whole graph that lay behind it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..likelihood._batch import (
    Array,
    GraphBatch,
    Graphs,
    block_totals,
    row_of_entries,
    with_entries,
)
from ..likelihood._poisson import Shape, modes_of_blocks

_MIN_SEEN_NODES = 1e-3  # a block of leaves would imply endlessly many isolated nodes
_MIN_SEEN_EDGES = 0.5


@dataclass(frozen=True)
class Observation:
    """The conditions that a null graph must share with the observed one."""

    directed: bool
    simple: bool = False
    no_isolates: bool = False
    connected: bool = False
    weighted: bool = False  # whether the weights are dealt out again, and not drawn

    # With `no_isolates`, the blocks that keep theirs: a table may lose only its empty columns.
    exempt: tuple[bool, ...] = ()

    layers: tuple[Observation, ...] = ()  # whose pairs then move with all their ties
    has_unobserved: bool = False  # if so, pairs move likewise, and all nodes stay

    @classmethod
    def of_layers(cls, graph: Graphs, shape: Shape, weighted: Sequence[bool]) -> Observation:
        if isinstance(graph, GraphBatch):
            return cls.of(graph, shape, *weighted)
        layers, exempt = [], (True,) * sum(shape)
        for layer, is_weighted in zip(graph.layers, weighted, strict=True):
            simple = bool((layer.undivided.adjacency.data == 1).all())
            dealt = is_weighted and not simple
            layers.append(cls(layer.directed, simple or dealt, weighted=dealt, exempt=exempt))
        return cls(False, simple=True, weighted=True, exempt=exempt, layers=tuple(layers))

    @property
    def by_layer(self) -> tuple[Observation, ...]:
        return self.layers or (self,)

    @classmethod
    def of(cls, graph: GraphBatch, shape: Shape, weighted: bool = False) -> Observation:
        has_isolates = (graph.members[0] & ~graph.degrees[0].any(axis=0)).any(axis=1)
        has_isolates |= graph.has_unobserved
        # In a symmetric matrix strong components are the usual ones, and need no transpose.
        connected = not has_isolates.any()
        connected = connected and connected_components(graph.symmetric, connection="strong")[0] == 1
        simple = bool((graph.adjacency.data == 1).all())
        return cls(
            graph.directed,
            simple=simple or weighted,
            no_isolates=not has_isolates.all(),
            connected=connected,
            weighted=weighted and not simple,
            exempt=tuple(np.repeat(has_isolates, shape).tolist()),
            has_unobserved=graph.has_unobserved,
        )

    @property
    def hides(self) -> Array:
        """Whether each block's nodes go unseen if they have no edge."""
        return self.no_isolates & ~np.array(self.exempt)

    def __str__(self) -> str:
        if self.layers:
            return "graphs whose layers overlap as much as these do"
        words = "simple graphs" if self.simple else "multigraphs"
        if self.weighted:
            words = "graphs with the same weights"
        if self.has_unobserved:
            return f"{words} in which the same pairs are unobserved"
        if self.connected:
            return f"connected {words}"
        return (
            f"{words} without isolated nodes"
            if self.no_isolates and not any(self.exempt)
            else words
        )


@dataclass(frozen=True)
class Population:
    """Block sizes and edge counts of a whole graph, before any nodes went unseen.

    Arrays lead with an axis of labelings.
    """

    observation: Observation
    sizes: Array
    single: Array  # (labelings, k, k) edges from r to s that are not returned; 0 if undirected
    mutual: Array  # edges from r to s that are: m_rs, if undirected
    unseen: Array  # the chance that a node of each block is left out
    block_modes: Array | None = None
    weights: Array | None = None  # (2, pairs) from r to s and back, sorted by `pools`
    pools: Array | None = None  # (labelings, k, k) the joined pairs between blocks r ≤ s

    @property
    def dead_end(self) -> Array:
        """The chance that a neighbour in a block does not make a node seen."""
        return self.unseen * self.observation.connected


def population_at(
    graph: GraphBatch, observation: Observation, labels: Array, shape: Shape
) -> Population:
    """Return the population behind `graph`, for each labeling of (labelings, nodes)."""
    k, matrix, copies = sum(shape), graph.adjacency, np.zeros(len(labels), dtype=int)
    sizes = block_totals(np.ones(labels.shape), labels, k)

    def between_blocks(ties: Any) -> Array:
        return replace(graph, adjacency=ties.tocsr()).take(copies).block_edges(labels, k)

    weights = pools = None
    if observation.weighted:
        pairs = graph.symmetric
        edges = mutual = between_blocks(with_entries(pairs, np.ones(pairs.nnz)))
        u, v = row_of_entries(pairs), pairs.indices
        r, s = labels[:, u], labels[:, v]
        labeling, pair = np.nonzero((r < s) | ((r == s) & (u < v)))
        cells = (labeling * k + r[labeling, pair]) * k + s[labeling, pair]
        pools = np.bincount(cells, minlength=edges.size).reshape(edges.shape)
        weights = np.array([np.ravel(matrix[u, v]), np.ravel(matrix[v, u])])
        weights = weights[:, pair[np.argsort(cells, kind="stable")]]
    else:
        edges = mutual = between_blocks(matrix)
    if graph.directed and not observation.weighted:
        mutual, back = between_blocks(matrix.astype(float).multiply(matrix.T)), edges.swapaxes(1, 2)
        if not observation.simple:  # independent edges of a multigraph also meet by chance
            chance = edges * back / np.maximum(sizes[:, :, None] * sizes[:, None], 1)
            most = np.minimum(edges, back)
            returned = (mutual - chance).sum(axis=(1, 2), keepdims=True)
            mutual = most * np.clip(returned / (most.sum(axis=(1, 2), keepdims=True) + 1e-9), 0, 1)
    modes = None if graph.modes is None else modes_of_blocks(shape)
    whole = population_behind(observation, sizes, edges - mutual, mutual)
    return replace(whole, block_modes=modes, weights=weights, pools=pools)


def population_behind(
    observation: Observation, sizes: Array, single: Array, mutual: Array
) -> Population:
    """Return the population whose observed part has, on average, the given counts.

    A node is unseen when every edge that it has is a dead end, which is the usual
    branching-process equation for the giant component.
    """
    sizes = np.maximum(sizes, 1e-9)
    whole = Population(observation, sizes, single, mutual, np.zeros(sizes.shape))
    for _ in range(500 * observation.no_isolates):
        links, others = whole.single + whole.single.swapaxes(1, 2) + whole.mutual, whole.sizes
        live = links / others[:, :, None] * (1 - whole.dead_end[:, None])
        if observation.simple:
            live = -others[:, None] * np.log1p(-np.minimum(live / others[:, None], 1 - 1e-12))
        unseen = np.minimum(np.exp(-live.sum(axis=2)), 1 - _MIN_SEEN_NODES) * observation.hides
        change = np.abs(unseen - whole.unseen).max()
        kept = 1 - unseen[:, :, None] * unseen[:, None] * observation.connected
        whole = Population(observation, sizes / (1 - unseen), single / kept, mutual / kept, unseen)
        if (single + mutual).sum() < _MIN_SEEN_EDGES * (whole.single + whole.mutual).sum():
            # Almost a tree: no giant component of a block model is reliably so sparse.
            return population_behind(replace(observation, connected=False), sizes, single, mutual)
        if change < 1e-7:
            break
    return whole
