"""The levels of a hierarchy: blocks finer than the flat prior resolves, and groups of blocks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from ..graphs._arrays import Array, only_entries, row_of_entries, with_entries
from ..graphs._batch import GraphBatch, Graphs
from ..graphs._multiplex import of_layers
from ..graphs._unobserved import Unobserved
from ..model._model import Model
from ..search._budget import THOROUGH
from ..search._merge_split import TIE, MergeSplit
from ..search._merges import merges_that_pay
from ..search._moves import STEPS, refine
from ..search._objective import Objective
from ..search._partitions import Partitions
from ..search._pool import Pool
from ..tallies._clusters import Clusters
from ..terms._dispersion import pearson_ratio, rates_without_loops
from ..terms._sampling import adjacency_of_arcs, pair_rates, sample_poisson
from ._nesting import best_first_level

_COARSER = 0.8  # times as many groups, at most, in each grouping that is tried as in the last


@dataclass(frozen=True)
class Levels:
    """Finds levels by the evidence for hard labels under the gamma prior."""

    graph: Graphs  # its ties as Poisson counts, of which that prior is
    original: Graphs  # whose laws of weights have their say too
    theta: Array | None  # if it is not the degree
    rng: np.random.Generator
    tick: Callable[[], Any]

    @classmethod
    def of(
        cls,
        graph: Graphs,
        flat: Partitions,
        weighted: Sequence[bool],
        rng: np.random.Generator,
        tick: Callable[[], Any],
    ) -> Levels:
        """Put the graph in the unit in which a sum over many pairs has a Poisson variance."""
        labels, layers, theta = flat.labels[0], [], None
        for layer, is_weighted in zip(graph.layers, weighted, strict=True):
            matrix = layer.adjacency
            unit = max(pearson_ratio(layer.undivided, labels, flat.k), 1) if is_weighted else 1.0
            if layer.directed and layer.recurrence == 1:  # a returned tie is one event
                unit *= 1 + matrix.minimum(matrix.T).sum() / matrix.sum()
            counts = layer.with_matrix(with_entries(matrix, matrix.data / unit))
            counts = replace(
                counts, sees_self_pairs=False, recurrence=layer.recurrence, anchor=layer.anchor
            )
            layers.append(_filled_in(counts, labels, flat.k, rng))
        # With θ at their degrees, hubs would each gain from a block of their own.
        if graph.modes is None and any(layer.has_heavy_hubs for layer in graph.layers):
            theta = _theta_without_loops(layers, labels, flat.k)
        return cls(graph.with_layers(layers), graph, theta, rng, tick)

    def finer(self, flat: Partitions, corrected: bool) -> Partitions | None:
        """A better partition with more blocks than `flat`, if one is found."""
        objective, flat = self._objective(corrected), flat.without_empty_blocks()
        found = self._best(objective, flat, patience=2)
        if found.k <= flat.k or not _is_clearly_better(objective, found, flat):
            found = flat
        if self.graph.modes is None:
            found = self._cut_within(objective, found)
        return found if found.k > flat.k else None

    def has_finer(self, flat: Partitions, corrected: bool, tried: Sequence[Partitions]) -> bool:
        """Whether one of the partitions `tried`, with more blocks, is better than `flat`."""
        objective = self._objective(corrected)
        needed = objective.prior_at(flat.without_empty_blocks()).score + TIE
        return any(objective.prior_at(each.without_empty_blocks()).score > needed for each in tried)

    def _cut_within(self, objective: Objective, whole: Partitions) -> Partitions:
        """Look for blocks within each block, by its own edges.

        Blocks of one group link to the rest alike, so the whole graph's score charges
        them for rates that they do not need.
        """
        labels, inside = whole.labels[0], []
        for layer in self.graph.layers:
            matrix = layer.adjacency
            matrix = only_entries(matrix, labels[row_of_entries(matrix)] == labels[matrix.indices])
            inside += [replace(layer, adjacency=matrix)] * bool(matrix.nnz)
        if not inside:
            return whole
        model = Model(self.graph.with_layers(inside), objective.model.degree_corrected)
        within = Objective.any_k(model, has_gamma_prior=True)
        start = replace(whole, block_modes=np.arange(whole.k)[None])
        if not _is_clearly_better(within, found := self._best(within, start, 1), start):
            return whole
        moved = refine(objective.clusters, replace(found, block_modes=None), STEPS, self.rng)
        return moved.partitions.without_empty_blocks()

    def _objective(self, corrected: bool) -> Objective:
        marks = [x for x in Model(self.original, corrected).marks.values() if x.tells_blocks]
        objective = Objective.any_k(Model(self.graph, corrected, self.theta), has_gamma_prior=True)
        return replace(objective, beside=marks)

    def _best(self, objective: Objective, start: Partitions, patience: int) -> Partitions:
        pool, budget = Pool(), replace(THOROUGH, patience=patience, chains=0)
        MergeSplit(objective, budget, pool, self.rng, self.tick).run(start)
        return pool.hard_leader.partitions

    def above(self, finest: Partitions, was_chosen: bool) -> Iterator[Partitions]:
        """Yield, for each coarser level, the group of each block of the level below."""
        clusters, level = Clusters.of(Model(self.graph, True)), finest
        if not was_chosen:  # blocks that the data does not tell apart are the first to join
            objective = self._objective(True)
            apart = alike = finest.without_empty_blocks()
            while merges := merges_that_pay(objective.prior_at(alike), alike, 0, alike.k, self.rng):
                alike = merges.made()
            if self.graph.members.shape[1] < alike.k < apart.k:
                clusters, groups = clusters.joined(finest.labels, finest.k), np.zeros(finest.k, int)
                groups[finest.labels] = alike.labels
                level = _as_level(groups, clusters)
                yield level
        while True:
            clusters = clusters.joined(level.labels, level.k)
            graph, node_of, linked = _graph_of_blocks(clusters)
            if graph is None or (found := self._groups(graph)) is None:
                return
            groups = np.full(len(linked), found.k)  # for the blocks that link to no other
            groups[linked] = found.labels[0]
            below, level = level.k, _as_level(groups[node_of], clusters)
            if level.k in (below, self.graph.members.shape[1]):
                return
            yield level

    def _groups(self, graph: Graphs) -> Partitions | None:
        """Group the nodes of a graph of blocks, if that is better than leaving them in one."""
        if graph.n < 4:
            return None
        # Without its own edges, a large block's θ is far from its degree.
        theta = _theta_without_loops(graph.layers, np.zeros(graph.n, dtype=int), 1)
        objective = Objective.any_k(Model(graph, True, theta), has_gamma_prior=True)
        tried = [Partitions(np.arange(graph.n)[None], graph.n)]
        while tried[-1].k > 2:
            coarser = replace(objective, highest=max(int(_COARSER * tried[-1].k), 2))
            tried.append(self._best(coarser, tried[-1], patience=0))
        first, lead = best_first_level(graph, [each.labels[0] for each in tried[1:]])
        return tried[1 + first] if lead > TIE else None


def _filled_in(layer: GraphBatch, labels: Array, k: int, rng: np.random.Generator) -> GraphBatch:
    """Draw the hidden pairs from the flat model. The priors would take them for structure."""
    if not layer.has_hidden or (gaps := layer.unobserved) is None:
        return layer
    theta, _, omega = rates_without_loops(layer, labels, k)
    u, v = (gaps.pairs if layer.directed else sparse.triu(gaps.pairs)).nonzero()
    counts = rng.poisson(pair_rates(theta, omega, labels, u, v))
    arcs = adjacency_of_arcs(u[counts > 0], v[counts > 0], layer.n, counts[counts > 0])
    arcs = arcs if layer.directed else arcs + arcs.T
    arcs = arcs + sample_poisson(labels, omega, theta * gaps.among, rng)
    lines = Unobserved.of(layer.n, rows=gaps.rows, columns=gaps.columns) or None
    return replace(layer, adjacency=sparse.csr_array(layer.adjacency + arcs), unobserved=lines)


def _is_clearly_better(objective: Objective, found: Partitions, other: Partitions) -> bool:
    return objective.prior_at(found).score > objective.prior_at(other).score + TIE


def _theta_without_loops(layers: Sequence[GraphBatch], labels: Array, k: int) -> Array:
    return np.concatenate([rates_without_loops(layer, labels, k)[0] for layer in layers])[None]


def _graph_of_blocks(blocks: Clusters) -> tuple[Graphs | None, Array, Array]:
    """The edges between blocks, each block's node, and which nodes have any and so are kept.

    With the edges inside blocks, any grouping would look assortative. With two modes, those
    between a block and its closest partner would do the same. So the two become one node
    of a directed graph, whose edges run from rows to columns.
    """
    node_of, k = np.arange(blocks.sizes.size), blocks.sizes.size
    layers = [
        (table.listed[0][first : first + k, first : first + k], table.directed)
        for table in blocks.tables.values()
        for first in range(0, table.diagonal.size, k)
    ]
    if blocks.modes is not None:
        across = np.ix_(blocks.modes[0] == 0, blocks.modes[0] == 1)
        edges = blocks.ties.listed[0].toarray()[across]
        excess = edges - np.outer(edges.sum(axis=1), edges.sum(axis=0)) / edges.sum()
        rows, columns = linear_sum_assignment(-excess)
        node_of[len(edges) + columns] = rows
        for index, (matrix, _) in enumerate(layers):
            own = matrix.toarray()[across]
            own[rows, columns] = 0
            r, s = own.nonzero()
            arcs = sparse.csr_array((own[r, s], (r, node_of[len(edges) + s])), matrix.shape)
            layers[index] = arcs, True
    linked = np.any([np.diff((matrix + matrix.T).indptr) for matrix, _ in layers], axis=0)
    graphs = [GraphBatch.of(x[linked][:, linked], directed) for x, directed in layers if x.nnz]
    graphs = [replace(each, sees_self_pairs=False) for each in graphs]
    return of_layers(graphs) if graphs else None, node_of, linked


def _as_level(groups: Array, blocks: Clusters) -> Partitions:
    """Number the groups, each mode's on their own. An empty block joins any."""
    modes, used = 0 * groups if blocks.modes is None else blocks.modes[0], blocks.sizes[0] > 0
    keys = modes * (groups.max() + 1) + groups
    distinct = np.unique(keys[used])
    labels = np.minimum(np.searchsorted(distinct, keys), len(distinct) - 1)
    return Partitions.of(labels[None], tuple(np.bincount(distinct // (groups.max() + 1)).tolist()))
