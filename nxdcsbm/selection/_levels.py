"""The levels of a hierarchy: blocks finer than the flat prior resolves, and groups of blocks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from ..likelihood._batch import Array, GraphBatch, only_entries, row_of_entries
from ..likelihood._clusters import Clusters
from ..likelihood._dispersion import pearson_ratio, rates_without_loops
from ..likelihood._poisson import PoissonModel, x_log_y
from ..likelihood._priors import GammaPrior
from ..search._growth import Growth, without_empty_blocks
from ..search._merges import Merges, likely_pairs
from ..search._moves import refine
from ..search._partitions import Partitions
from ._scale import with_counts

_EVIDENCE = 3.0  # nats, or odds of 20 to 1, that a level needs
_PATIENCE = 2
_PAIRS_REFITTED = 6


@dataclass(frozen=True)
class Levels:
    """Finds levels by the evidence for hard labels under the gamma prior."""

    graph: GraphBatch
    rng: np.random.Generator
    tick: Callable[[], Any]

    @classmethod
    def of(
        cls,
        graph: GraphBatch,
        flat: Partitions,
        weighted: bool,
        rng: np.random.Generator,
        tick: Callable[[], Any],
    ) -> Levels:
        """Put the graph in the unit in which a sum over many pairs has a Poisson variance."""
        matrix = graph.adjacency
        unit = max(pearson_ratio(graph, flat.labels[0], flat.k), 1) if weighted else 1.0
        if graph.directed:  # a returned tie is one event
            unit *= 1 + matrix.minimum(matrix.T).sum() / matrix.sum()
        graph = with_counts(graph, matrix.data / unit)
        return cls(replace(graph, sees_self_pairs=graph.modes is not None), rng, tick)

    def finer(self, flat: Partitions, corrected: bool, quickly: bool = False) -> Partitions | None:
        """A better partition with more blocks than `flat`, if one is found."""
        growth = self._growth(self.graph, Clusters.of(PoissonModel(self.graph, corrected)))
        flat, most = without_empty_blocks(flat), max(self.graph.n // 3, flat.k)
        found = growth.round(flat, most) if quickly else growth.best(flat, most, _PATIENCE)
        if found.k <= flat.k or growth.score(found) < growth.score(flat) + _EVIDENCE:
            found = flat
        if self.graph.modes is None and not quickly:
            found = self._cut_within(found, corrected, most)
        return found if found.k > flat.k else None

    def _cut_within(self, whole: Partitions, corrected: bool, most: int) -> Partitions:
        """Look for blocks within each block, by its own edges.

        Blocks of one group link to the rest alike, so the whole graph's score charges
        them for rates that they do not need.
        """
        matrix, labels = self.graph.adjacency, whole.labels[0]
        inside = only_entries(matrix, labels[row_of_entries(matrix)] == labels[matrix.indices])
        if not inside.nnz:
            return whole
        graph = replace(self.graph, adjacency=inside)
        growth = self._growth(graph, Clusters.of(PoissonModel(graph, corrected)))
        start = replace(whole, block_modes=np.arange(whole.k)[None])
        found = growth.best(start, most, 1)
        if growth.score(found) < growth.score(start) + _EVIDENCE:
            return whole
        growth = self._growth(self.graph, Clusters.of(PoissonModel(self.graph, corrected)))
        return growth.moved(replace(found, block_modes=None), refine)

    def above(self, finest: Partitions, was_chosen: bool) -> Iterator[Partitions]:
        """Yield, for each coarser level, the group of each block of the level below."""
        clusters, level = Clusters.of(PoissonModel(self.graph, True)), finest
        if not was_chosen:  # blocks that the data does not tell apart are the first to join
            blocks = clusters.joined(finest.labels, finest.k)
            apart = without_empty_blocks(finest)
            growth = self._growth(self.graph, clusters.joined(apart.labels, apart.k))
            alike = growth.pruned(replace(apart, labels=np.arange(apart.k)[None]), apart.k)
            if self.graph.members.shape[1] < alike.k < apart.k:
                used = (blocks.sizes[0] > 0).cumsum() - 1
                clusters, level = blocks, _as_level(alike.labels[0, used], blocks)
                yield level
        while True:
            clusters = clusters.joined(level.labels, level.k)
            matrix, node_of = _graph_of_blocks(clusters)
            linked = np.diff((matrix + matrix.T).indptr) > 0
            directed = self.graph.directed or clusters.modes is not None
            graph = GraphBatch.of(matrix[linked][:, linked], directed)
            if (found := self._groups(replace(graph, sees_self_pairs=False))) is None:
                return
            groups = np.full(len(linked), found.k)  # for the blocks that link to no other
            groups[linked] = found.labels[0]
            below, level = level.k, _as_level(groups[node_of], clusters)
            if level.k in (below, self.graph.members.shape[1]):
                return
            yield level

    def _groups(self, graph: GraphBatch) -> Partitions | None:
        """Group the nodes of a graph of blocks, if that is better than leaving them in one."""
        if graph.n < 4:
            return None
        nodes, most = np.arange(graph.n)[None], -(-graph.n // 2)
        one = Partitions(0 * nodes, 1)
        growth = self._growth(graph, _with_fitted_theta(graph, one))
        starts = one, growth.pruned(Partitions(nodes, graph.n), most)
        found = max((growth.best(start, most, 1) for start in starts), key=growth.score)
        score = _refitted_score(graph, found)
        # With θ held, a large block can seem to need a group of its own.
        while found.k > one.k:
            r, s = likely_pairs(growth.clusters.joined(found.labels, found.k), found, self.rng)
            pairs = list(dict.fromkeys(zip(np.minimum(r, s), np.maximum(r, s), strict=True)))
            merged = [
                Merges(found, *np.reshape(p, (2, 1, 1))).made() for p in pairs[:_PAIRS_REFITTED]
            ]
            scores = [_refitted_score(graph, each) for each in merged]
            if max(scores) < score:
                break
            found, score = merged[int(np.argmax(scores))], max(scores)
        return found if score > _refitted_score(graph, one) + _EVIDENCE else None

    def _growth(self, graph: GraphBatch, clusters: Clusters) -> Growth:
        return Growth(graph, clusters, GammaPrior, self.rng, self.tick)


def _with_fitted_theta(graph: GraphBatch, groups: Partitions) -> Clusters:
    """Without its own edges, a large block's θ is far from its degree."""
    theta = rates_without_loops(graph, groups.labels[0], groups.k)[0][:, None]
    clusters = Clusters.of(PoissonModel(graph, True))
    return replace(clusters, theta=theta, self_pairs=theta[0] * theta[-1])


def _refitted_score(graph: GraphBatch, groups: Partitions) -> float:
    clusters = _with_fitted_theta(graph, groups)
    score = GammaPrior(clusters.joined(groups.labels, groups.k), None).score
    return score + float(x_log_y(clusters.degrees, clusters.theta).sum())


def _graph_of_blocks(blocks: Clusters) -> tuple[sparse.csr_array, Array]:
    """The edges between blocks, and each block's node among them.

    With the edges inside blocks, any grouping would look assortative. With two modes, those
    between a block and its closest partner would do the same. So the two become one node
    of a directed graph, whose edges run from rows to columns.
    """
    if blocks.modes is None:
        return blocks.matrix, np.arange(blocks.sizes.size)
    edges = blocks.matrix[blocks.modes[0] == 0][:, blocks.modes[0] == 1].toarray()
    excess = edges - np.outer(edges.sum(axis=1), edges.sum(axis=0)) / edges.sum()
    (k_rows, k_columns), (rows, columns) = edges.shape, linear_sum_assignment(-excess)
    node_of = np.arange(k_rows + k_columns)
    node_of[k_rows + columns], edges[rows, columns] = rows, 0
    r, s = edges.nonzero()
    return sparse.csr_array((edges[r, s], (r, node_of[k_rows + s])), (len(node_of),) * 2), node_of


def _as_level(groups: Array, blocks: Clusters) -> Partitions:
    """Number the groups, each mode's on their own. An empty block joins any."""
    modes, used = 0 * groups if blocks.modes is None else blocks.modes[0], blocks.sizes[0] > 0
    keys = modes * (groups.max() + 1) + groups
    distinct = np.unique(keys[used])
    labels = np.minimum(np.searchsorted(distinct, keys), len(distinct) - 1)
    return Partitions.of(labels[None], tuple(np.bincount(distinct // (groups.max() + 1)).tolist()))
