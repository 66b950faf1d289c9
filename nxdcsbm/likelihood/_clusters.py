"""Graphs as the search on hard labels sees them, whose nodes can be joined."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ._batch import Array, row_of_entries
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
        graphs, matrix = model.graphs, model.graphs.adjacency
        return cls(
            row_of_entries(matrix).astype(np.intp),
            matrix.indices.astype(np.intp),
            None if (matrix.data == 1).all() else matrix.data.astype(float),
            None,
            np.ascontiguousarray(graphs.degrees.swapaxes(0, 1)),
            np.ascontiguousarray(model.theta.swapaxes(0, 1)),
            graphs.present * 1.0,
            graphs.modes,
            model.baseline_score,
            None if graphs.sees_self_pairs else model.self_pairs,
        )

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
        return self.matrix + self.matrix.T.tocsr() if len(self.theta) == 2 else self.matrix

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
