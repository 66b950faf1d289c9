"""How a graph was observed, and the whole graph that lay behind it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..likelihood._batch import Array, GraphBatch, row_of_entries
from ..likelihood._poisson import Shape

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

    @classmethod
    def of(cls, graph: GraphBatch, shape: Shape, weighted: bool = False) -> Observation:
        has_isolates = (graph.members[0] & ~graph.degrees[0].any(axis=0)).any(axis=1)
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
        )

    def __str__(self) -> str:
        words = "simple graphs" if self.simple else "multigraphs"
        if self.weighted:
            words = "graphs with the same weights"
        if self.connected:
            return f"connected {words}"
        return (
            f"{words} without isolated nodes"
            if self.no_isolates and not any(self.exempt)
            else words
        )


@dataclass(frozen=True)
class Dyads:
    """The weights of a graph's joined pairs, sorted by their blocks r ≤ s."""

    weights: Array  # (2, dyads): from r to s, and back
    counts: Array  # (k, k), 0 below the diagonal

    @classmethod
    def of(cls, graph: GraphBatch, labels: Array, k: int) -> Dyads:
        pairs, matrix = graph.symmetric, graph.adjacency
        u, v = row_of_entries(pairs), pairs.indices
        once = (labels[u] < labels[v]) | ((labels[u] == labels[v]) & (u < v))
        u, v = u[once], v[once]
        cells = labels[u] * k + labels[v]
        weights = np.array([np.ravel(matrix[u, v]), np.ravel(matrix[v, u])])
        counts = np.bincount(cells, minlength=k * k).reshape(k, k)
        return cls(weights[:, np.argsort(cells, kind="stable")], counts)


@dataclass(frozen=True)
class Population:
    """Block sizes and edge counts of a whole graph, before any nodes went unseen."""

    observation: Observation
    sizes: Array
    single: Array  # (k, k) edges from r to s that are not returned; 0 if undirected
    mutual: Array  # (k, k) edges from r to s that are: m_rs, if undirected
    unseen: Array  # (k,) the chance that a node is left out
    block_modes: Array | None = None
    dyads: Dyads | None = None  # if the weights are dealt out again

    @property
    def links(self) -> Array:
        """Joined pairs between blocks, whatever their direction; doubled within a block."""
        return self.single + self.single.T + self.mutual

    @property
    def dead_end(self) -> Array:
        """(k,) the chance that a neighbour in a block does not make a node seen."""
        return self.unseen * self.observation.connected


def population_behind(
    observation: Observation, sizes: Array, single: Array, mutual: Array
) -> Population:
    """Return the population whose observed part has, on average, the given counts.

    A node is unseen when every edge that it has is a dead end, which is the usual
    branching-process equation for the giant component.
    """
    sizes = np.maximum(sizes, 1e-9)
    whole = Population(observation, sizes, single, mutual, np.zeros(len(sizes)))
    if not observation.no_isolates:
        return whole
    for _ in range(500):
        live_links = whole.links / whole.sizes[:, None] * (1 - whole.dead_end)
        if observation.simple:
            chance = np.minimum(live_links / whole.sizes, 1 - 1e-12)
            live_links = -whole.sizes * np.log1p(-chance)
        unseen = np.minimum(np.exp(-live_links.sum(axis=1)), 1 - _MIN_SEEN_NODES)
        unseen *= ~np.array(observation.exempt)
        change = np.abs(unseen - whole.unseen).max()
        kept = 1 - np.outer(unseen, unseen) * observation.connected
        whole = Population(observation, sizes / (1 - unseen), single / kept, mutual / kept, unseen)
        if (single + mutual).sum() < _MIN_SEEN_EDGES * (whole.single + whole.mutual).sum():
            # Almost a tree: no giant component of a block model is reliably so sparse.
            return population_behind(replace(observation, connected=False), sizes, single, mutual)
        if change < 1e-7:
            break
    return whole
