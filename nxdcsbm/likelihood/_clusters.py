"""Graphs as the search on hard labels sees them, whose nodes can be joined."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from ._batch import Array, GraphBatch, row_of_entries
from ._binary import ties_of
from ._hidden_pairs import HiddenPairs
from ._lognormal import Residuals
from ._poisson import PoissonModel

_MOST_ALIKE = 64  # edges; larger counts seldom repeat

Alike = tuple[Array, Array]  # some entries, and the one of them that stands for each


@dataclass(frozen=True)
class Clusters:
    """A batch of graphs whose nodes may stand for clusters of the original nodes."""

    sources: Array  # of the edges between clusters, numbered across the batch
    targets: Array
    counts: Array | None  # None if all are 1
    inside: Array | None  # (graphs, clusters) edges within each, counted as in m_rr
    degrees: Array  # (sides, graphs, clusters)
    theta: Array  # (sides, graphs, clusters)
    sizes: Array  # (graphs, clusters)
    modes: Array | None  # (graphs, clusters)
    baseline_score: Array  # (graphs,)
    self_pairs: Array | None  # (graphs, clusters) their exposure, if it is to be left out

    @classmethod
    def of(cls, model: PoissonModel) -> Clusters:
        """Make each node a cluster of its own."""
        if not isinstance(model.counts, GraphBatch) or model.residuals or model.with_hidden:
            return LayeredClusters.of(model)
        return cls.of_one_term(model)

    @staticmethod
    def of_one_term(model: PoissonModel) -> Clusters:
        (graphs,) = model.counts.layers
        matrix = graphs.adjacency
        return Clusters(
            row_of_entries(matrix).astype(np.intp),
            matrix.indices.astype(np.intp),
            None if (matrix.data == 1).all() else matrix.data.astype(float),
            None,
            np.ascontiguousarray(graphs.degrees.swapaxes(0, 1)),
            np.ascontiguousarray(model.theta.swapaxes(0, 1)),
            graphs.present * 1.0,
            graphs.modes,
            model.baseline_score,
            None if graphs.sees_self_pairs else model.self_pairs[:, 0],
        )

    @property
    def directed(self) -> bool:
        """These are of one layer, which has two sides only if it is directed."""
        return len(self.theta) == 2

    @property
    def layers(self) -> list[Clusters]:
        """Each layer of a single graph on its own."""
        return [self]

    @cached_property
    def graph_index(self) -> Array:
        return np.arange(len(self.sizes))[:, None]

    @cached_property
    def matrix(self) -> sparse.csr_array:
        counts = np.ones(len(self.sources)) if self.counts is None else self.counts
        offsets = np.searchsorted(self.sources, np.arange(self.sizes.size + 1))
        parts = counts, self.targets.astype(np.int32), offsets.astype(np.int32)
        return sparse.csr_array(parts, shape=(self.sizes.size,) * 2)

    @cached_property
    def either_way(self) -> sparse.csr_array:
        return self.matrix + self.matrix.T.tocsr() if self.directed else self.matrix

    @cached_property
    def totals(self) -> Array:
        """What each cluster adds to x and y in the score's terms x log y: (2, terms, clusters).

        The terms are each side's degrees with its θ, and then the sizes.
        """
        sizes = self.sizes[None]
        pairs = [np.concatenate([side, sizes]) for side in (self.degrees, self.theta)]
        return np.reshape(pairs, (2, -1, self.sizes.size))

    @cached_property
    def alike(self) -> Alike:
        """The clusters of a graph that have the same `totals`."""
        everyone = np.arange(self.sizes.size)
        if self.inside is not None:  # joined clusters seldom repeat
            return everyone, everyone
        keys = np.c_[everyone // self.sizes.shape[1], self.totals.reshape(-1, len(everyone)).T]
        order = np.lexsort(keys.T)
        is_new = np.r_[True, np.diff(keys[order], axis=0).any(axis=1)]
        everyone[order] = is_new.cumsum() - 1
        return order[is_new], everyone

    def joined(self, cluster: Array, count: int) -> Clusters:
        """Join these into `count` larger ones in each graph; `cluster` is (graphs, clusters)."""
        flat, total = (cluster + count * self.graph_index).ravel(), count * len(cluster)

        def summed(values: Array) -> Array:
            return np.bincount(flat, values.ravel(), total).reshape(-1, count)

        sources, targets = flat[self.sources], flat[self.targets]
        counts = np.ones(len(sources)) if self.counts is None else self.counts
        crossing = sources != targets
        entries = (counts[crossing], (sources[crossing], targets[crossing]))
        between = sparse.csr_array(entries, shape=(total, total))
        inside = np.bincount(sources, counts * ~crossing, total).reshape(-1, count)
        return Clusters(
            row_of_entries(between).astype(np.intp),
            between.indices.astype(np.intp),
            between.data,
            inside if self.inside is None else inside + summed(self.inside),
            np.array([summed(side) for side in self.degrees]),
            np.array([summed(side) for side in self.theta]),
            summed(self.sizes),
            None if self.modes is None else (summed(self.modes * self.sizes) > 0) * 1,
            self.baseline_score,
            None if self.self_pairs is None else summed(self.self_pairs),
        )


@dataclass(frozen=True)
class LayeredClusters(Clusters):
    """The sum of the layers, which says who is near whom, and the layers, which are scored.

    Layers of one direction are stacked as if they were further graphs. Only the very first
    has sizes, so that the labels are paid for once.
    """

    stacks: tuple[Clusters, ...] = ()
    terms: tuple[Residuals | HiddenPairs, ...] = ()  # beside the Poisson counts

    @classmethod
    def of(cls, model: PoissonModel) -> LayeredClusters:
        graphs, stacks = model.counts, []
        whole = GraphBatch(ties_of(model.graphs).symmetric, graphs.present, False, graphs.modes)
        for directed in np.unique(graphs.sides.directed):
            chosen = np.flatnonzero(graphs.sides.directed == directed)
            stacks.append(_stacked([cls.of_one_term(model.by_layer[i]) for i in chosen]))
        stacks[0].sizes[: len(graphs)] = graphs.present
        stacks[0].baseline_score[: len(graphs)] = model.baseline_score
        return cls(
            **vars(Clusters.of(PoissonModel(whole, True))),
            stacks=tuple(stacks),
            terms=(*model.residuals, *HiddenPairs.of(model)),
        )

    @property
    def layers(self) -> list[Clusters]:
        n, layers = self.sizes.size, []
        for stack in self.stacks:
            ends = np.searchsorted(stack.sources, n * np.arange(len(stack.sizes) + 1))
            for index, (first, last) in enumerate(pairwise(ends)):
                layers.append(
                    Clusters(
                        stack.sources[first:last] - n * index,
                        stack.targets[first:last] - n * index,
                        None if stack.counts is None else stack.counts[first:last],
                        None if stack.inside is None else stack.inside[[index]],
                        stack.degrees[:, [index]],
                        stack.theta[:, [index]],
                        self.sizes,
                        self.modes,
                        stack.baseline_score[[index]],
                        None if stack.self_pairs is None else stack.self_pairs[[index]],
                    )
                )
        return layers

    def joined(self, cluster: Array, count: int) -> LayeredClusters:
        stacks = tuple(each.joined(tiled(cluster, each), count) for each in self.stacks)
        terms = tuple(each.joined(cluster, count) for each in self.terms)
        whole = vars(super().joined(cluster, count))
        return LayeredClusters(**whole, stacks=stacks, terms=terms)


def tiled(labels: Array, stack: Clusters) -> Array:
    """The same labels (graphs, clusters) for each layer of a stack."""
    return np.tile(labels, (len(stack.sizes) // len(labels), 1))


def _stacked(layers: list[Clusters]) -> Clusters:
    size, count = layers[0].sizes.size, len(layers) * len(layers[0].sizes)
    offsets = size * np.arange(len(layers)).repeat([len(each.sources) for each in layers])

    def joined(name: str, default: Callable[[Clusters], Array] | None = None, axis: int = 0) -> Any:
        parts = [getattr(each, name) for each in layers]
        if default and all(part is None for part in parts):
            return None
        pairs = zip(parts, layers, strict=True)
        return np.concatenate([default(x) if default and p is None else p for p, x in pairs], axis)

    return Clusters(
        joined("sources") + offsets,
        joined("targets") + offsets,
        joined("counts", lambda each: np.ones(len(each.sources))),
        None,
        joined("degrees", axis=1),
        joined("theta", axis=1),
        0 * joined("sizes"),
        None,
        np.zeros(count),
        joined("self_pairs", lambda each: 0 * each.sizes),
    )


def one_of_each(groups: Array, counts: Array) -> Alike:
    """Some entries, and which of them has the group and the count of each entry."""
    entries, end = np.arange(len(groups)), (groups.max(initial=0) + 1) * _MOST_ALIKE
    is_small = (counts < _MOST_ALIKE) & (counts == np.floor(counts))
    keys = np.where(is_small, groups * _MOST_ALIKE + counts, end + entries).astype(np.intp)
    place = np.empty(end + len(groups), dtype=np.intp)
    place[keys] = entries
    some = (place[keys] == entries).nonzero()[0]
    place[keys[some]] = entries[: len(some)]
    return some, place[keys]
