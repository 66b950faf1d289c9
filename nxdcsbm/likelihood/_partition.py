"""The score of hard labels, and exactly what a move or a merge would change it by."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ._batch import Array
from ._clusters import Clusters, one_of_each
from ._poisson import profile_score, without_self_pairs, x_log_y

_SPARSE_SUM_FROM = 15_000  # entries; fewer do not repay making a sparse matrix
NUDGE = 1e-9  # added to block totals, so that logarithms need no guard against 0


@dataclass(frozen=True)
class SelfPairs:
    """The part of a score that comes of leaving out each node's pair with itself.

    Clusters and blocks are numbered across the batch.
    """

    of_clusters: Array  # (sides + 1, clusters): θ of each side, then the self-pairs' exposure
    of_blocks: Array  # the same, summed
    within: Array  # m_rr

    @classmethod
    def of(cls, clusters: Clusters, block: Array, within: Array) -> SelfPairs | None:
        if clusters.self_pairs is None:
            return None
        parts = np.r_[clusters.theta, clusters.self_pairs[None]].reshape(-1, len(block))
        return cls(parts, np.array([np.bincount(block, x, len(within)) for x in parts]), within)

    @cached_property
    def by_block(self) -> Array:
        return self._score(self.within, self.of_blocks)

    def fitness(self, chosen: Array | slice, blocks: Array, at_home: Array, joined: Array) -> Array:
        """The gain from each `chosen` cluster, which brings `joined` edges to its `blocks`."""
        sign = 1 - 2 * at_home
        totals = self.of_blocks[:, blocks] + sign * self.of_clusters[:, chosen, None]
        changed = self._score(self.within[blocks] + sign * joined, totals)
        return sign * (changed - self.by_block[blocks])

    def in_every_block(self, joined: Array) -> Array:
        """The gain from each cluster as a newcomer, shaped as `joined`: (graphs, clusters, k)."""
        graphs, _, k = joined.shape
        blocks = self.of_blocks.reshape(-1, graphs, 1, k)
        totals = blocks + self.of_clusters.reshape(len(blocks), graphs, -1, 1)
        changed = self._score(self.within.reshape(graphs, 1, k) + joined, totals)
        return changed - self.by_block.reshape(graphs, 1, k)

    def merge_gains(self, r: Array, s: Array, within: Array) -> Array:
        merged = self._score(within, self.of_blocks[:, r] + self.of_blocks[:, s])
        return merged - self.by_block[r] - self.by_block[s]

    @staticmethod
    def _score(within: Array, totals: Array) -> Array:
        return (
            (len(totals) - 1) / 2 * without_self_pairs(within, totals[0] * totals[-2], totals[-1])
        )


class _Links(NamedTuple):
    """Each cluster's edges to each block: as a table, and as a list of the cells that have any."""

    table: Array  # (clusters, k)
    cell: Array
    node: Array
    own_row: Array  # the node's block, numbered across the batch
    block: Array
    edges: Array


class Tally:
    """The counts of one partition of each graph: m_rs, κ_r and n_r, and their score."""

    def __init__(self, clusters: Clusters, labels: Array, k: int) -> None:
        self.clusters, self.labels, self.k = clusters, labels, k
        self.block = (labels + k * clusters.graph_index).ravel()  # numbered across the batch
        self.outgoing = self._to_blocks(clusters.sources, clusters.targets)
        links = self.outgoing
        cells = np.bincount(links.own_row * k + links.block, links.edges, len(labels) * k * k)
        self.edges = cells.reshape(-1, k, k).astype(float, copy=False)
        if clusters.inside is not None:
            cells = self.edges.reshape(-1, k * k)
            cells[:, :: k + 1] += self._by_block(clusters.inside)
        self.kappa = np.array([self._by_block(side) for side in clusters.theta]).swapaxes(0, 1)
        self.sizes = self._by_block(clusters.sizes)
        self.gain = profile_score(self.edges, self.kappa, self.sizes) - clusters.baseline_score
        self._self_pairs = SelfPairs.of(clusters, self.block, self.edges.diagonal(0, 1, 2).ravel())
        if self._self_pairs:
            self.gain += self._self_pairs.by_block.reshape(-1, k).sum(axis=1)

    def fitness(self) -> Array:
        """The score, up to a constant, were one cluster put in each block: (graphs, clusters, k).

        Each cluster is taken out of its block, and then added to every block in turn.
        """
        clusters, k, edges = self.clusters, self.k, self.edges + NUDGE
        fitness = self._of_totals(edges)
        outgoing = incoming = self.outgoing
        if not clusters.directed:
            self._add_between(fitness, edges, outgoing, incoming)
        else:
            incoming = self._to_blocks(clusters.targets, clusters.sources)
            self._add_between(fitness, edges.swapaxes(1, 2), outgoing, incoming)
            self._add_between(fitness, edges, incoming, outgoing)

        joined = outgoing.table + incoming.table
        if clusters.inside is not None:
            joined += clusters.inside.reshape(-1, 1)
        self._add_within(fitness, edges, joined)
        if self._self_pairs:
            gains = self._self_pairs.in_every_block(joined.reshape(len(edges), -1, k))
            own, at_home = self.block[:, None], np.ones((1, 1), dtype=bool)
            stays = self._self_pairs.fitness(
                slice(None), own, at_home, joined.take(self._own)[:, None]
            )
            gains.ravel()[self._own] = stays.ravel()
            fitness += gains.reshape(-1, k)
        return fitness.reshape(len(self.labels), -1, k)

    def merge_gains(self) -> Array:
        """The change in score if blocks r < s became one, and −∞ for r ≥ s: (graphs, k, k)."""
        edges, sides = self.edges + NUDGE, self.kappa.shape[1]
        r, s = _pairs(self.k)
        gains = _pooling(self.sizes, self.sizes, r, s)
        corners = [edges[:, r, r], edges[:, r, s], edges[:, s, r], edges[:, s, s]]
        within = _x_log_x(sum(corners[1:], corners[0]))
        gains += 0.5 * sides * (within + _x_log_x(np.array(corners)).sum(axis=0))
        for side, matrix in enumerate([edges, edges.swapaxes(1, 2)][:sides]):
            pooled = matrix.take(r, axis=1) + matrix.take(s, axis=1)
            apart = _x_log_x(matrix).sum(axis=2)
            gains += np.einsum("gpt,gpt->gp", pooled, np.log(pooled)) - apart[:, r] - apart[:, s]
            # The two blocks' own columns are counted in `within`.
            gains -= _x_log_x(corners[0] + corners[2 - side])
            gains -= _x_log_x(corners[3] + corners[1 + side])
            gains -= _pooling(matrix.sum(axis=2), self.kappa[:, side], r, s)
        if self._self_pairs:
            first = self.k * self.clusters.graph_index
            gains += self._self_pairs.merge_gains(first + r, first + s, np.sum(corners, axis=0))
        square = np.full(edges.shape, -np.inf)
        square[:, r, s] = gains
        return square

    def _by_block(self, values: Array) -> Array:
        totals = np.bincount(self.block, values.ravel(), len(self.labels) * self.k)
        return totals.reshape(-1, self.k)

    def _to_blocks(self, near: Array, far: Array) -> _Links:
        k, cells = self.k, near * self.k + self.labels.take(far)
        table = np.bincount(cells, self.clusters.counts, self.labels.size * k)
        filled = (table > 0).nonzero()[0]
        node, table = filled // k, table.astype(float, copy=False)
        block, count = filled - node * k, table[filled]
        return _Links(table.reshape(-1, k), filled, node, self.block[node], block, count)

    def _add_between(self, fitness: Array, by_third: Array, links: _Links, back: _Links) -> None:
        """Add what Σ m log m gains between block s and the others t, in one direction.

        `by_third[g, t, s]` is m in that direction. `back` has the edges in the other direction.
        """
        k, table, flat = self.k, by_third.reshape(-1, self.k), fitness.ravel()
        own = self.labels.take(links.node)
        row = links.own_row - own + links.block
        # Clusters with as many edges to one block gain the same as newcomers.
        some, index = one_of_each(row, links.edges)
        gains = growth(table.take(row[some], axis=0), links.edges[some, None])
        gains.ravel()[np.arange(len(some)) * k + links.block[some]] = 0
        gains = sum_rows(gains, links.node, len(fitness), index)
        # But a cluster that leaves takes its edges out of its own block's row and column.
        in_own = growth(np.abs(table.take(row * k + own) - links.edges), links.edges)
        gains.ravel()[self._own] = np.bincount(
            links.node, in_own * (own != links.block), len(gains)
        )
        fitness += gains
        before, own_cell = table.take(back.own_row * k + back.block), self._own[back.node]
        at_home = links.table.take(own_cell) * (own_cell != back.cell)
        flat[back.cell] += growth(np.abs(before - back.edges), at_home) - growth(before, at_home)

    def _add_within(self, fitness: Array, edges: Array, joined: Array) -> None:
        """Add what m log m gains inside each block from the edges that each cluster would bring."""
        cells = (joined.ravel() > 0).nonzero()[0]
        node, added = cells // self.k, joined.take(cells)
        offset = cells - self._own[node]
        within = np.einsum("grr->gr", edges).take(self.block[node] + offset)
        within = np.maximum(within - added * (offset == 0), NUDGE)
        fitness.ravel()[cells] += len(self.clusters.theta) / 2 * growth(within, added)

    def _of_totals(self, edges: Array) -> Array:
        """What n log n less Σ m log κ of each block gains from each cluster: (clusters, k)."""
        clusters, sides = self.clusters, len(self.clusters.theta)
        (dx, dy), (some, index) = clusters.totals, clusters.alike
        signs = np.array([-1.0] * sides + [1.0])
        x = np.array([*(edges.sum(axis=axis) for axis in (2, 1)[:sides]), self.sizes])
        y = np.array([*self.kappa.swapaxes(0, 1), self.sizes]) + NUDGE
        present, graph = (
            signs @ (x * np.log(y)).reshape(len(x), -1),
            some // clusters.sizes.shape[1],
        )
        gains = np.log(y.take(graph, axis=1) + dy[:, some, None])
        gains *= x.take(graph, axis=1) + dx[:, some, None]
        gains = (signs @ gains.reshape(len(x), -1)).reshape(-1, self.k)
        gains -= present.reshape(-1, self.k).take(graph, axis=0)
        gains = gains.take(index, axis=0)
        x, y = (each.reshape(len(x), -1).take(self.block, axis=1) for each in (x, y))
        gains.ravel()[self._own] = present.take(self.block) - signs @ x_log_y(x - dx, y - dy)
        return gains

    @cached_property
    def _own(self) -> Array:
        """Each cluster's cell for its own block, in a table shaped (clusters, k)."""
        return np.arange(len(self.block)) * self.k + self.labels.ravel()


@cache
def _pairs(k: int) -> tuple[Array, ...]:
    return np.triu_indices(k, 1)


def _x_log_x(x: Array) -> Array:
    return x * np.log(x)


def growth(x: Array, added: Array) -> Array:
    """What x log x gains when `added` is added, for positive x, which is overwritten."""
    x += 1e-300
    before = np.log(x)
    before *= x
    x += added
    after = np.log(x)
    after *= x
    after -= before
    return after


def _pooling(x: Array, y: Array, r: Array, s: Array) -> Array:
    """The change in Σ x log y when entries r and s of the last axis are added together."""
    apart = x_log_y(x, y)
    return x_log_y(x[:, r] + x[:, s], y[:, r] + y[:, s]) - apart[:, r] - apart[:, s]


def sum_rows(values: Array, rows: Array, count: int, index: Array | None = None) -> Array:
    """Add up the rows of `values`, or of `values[index]`, by their ascending numbers `rows`."""
    if len(rows) * values.shape[1] < _SPARSE_SUM_FROM:
        values = values if index is None else values.take(index, axis=0)
        cells = (rows * values.shape[1])[:, None] + np.arange(values.shape[1])
        sums = np.bincount(cells.ravel(), values.ravel(), count * values.shape[1])
        return sums.reshape(count, -1).astype(float, copy=False)
    offsets = np.zeros(count + 1, dtype=np.int32)
    np.bincount(rows, minlength=count).cumsum(out=offsets[1:])
    index = np.arange(len(rows)) if index is None else index
    parts = np.ones(len(rows)), index.astype(np.int32), offsets
    return sparse.csr_array(parts, shape=(count, len(values))) @ values
