"""The score of hard labels, and exactly what a move or a merge would change it by."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import sparse

from ._batch import Array
from ._clusters import Alike, Clusters, one_of_each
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


class Tally:
    """The counts of one partition of each graph: m_rs, κ_r and n_r, and their score."""

    def __init__(self, clusters: Clusters, labels: Array, k: int) -> None:
        self.clusters, self.labels, self.k = clusters, labels, k
        self.block = (labels + k * clusters.graph_index).ravel()  # numbered across the batch
        self.outgoing = self._to_blocks(clusters.sources, clusters.targets)
        node, other, count = self.outgoing[1:]
        cells = np.bincount(self.block[node] * k + other, count, len(labels) * k * k)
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
        outgoing = incoming = self.outgoing
        if len(clusters.theta) == 1:
            fitness = self._between(edges, outgoing, incoming[0])
        else:
            incoming = self._to_blocks(clusters.targets, clusters.sources)
            fitness = self._between(edges.swapaxes(1, 2), outgoing, incoming[0])
            fitness += self._between(edges, incoming, outgoing[0])

        joined = outgoing[0] + incoming[0]
        if clusters.inside is not None:
            joined += clusters.inside.reshape(-1, 1)
        within = self._within(edges, joined)
        fitness += within if len(clusters.theta) == 2 else 0.5 * within
        if self._self_pairs:
            gains = self._self_pairs.in_every_block(joined.reshape(len(edges), -1, k))
            own, at_home = self.block[:, None], np.ones((1, 1), dtype=bool)
            stays = self._self_pairs.fitness(
                slice(None), own, at_home, joined.take(self._own)[:, None]
            )
            gains.ravel()[self._own] = stays.ravel()
            fitness += gains.reshape(-1, k)

        stubs = [edges.sum(axis=2), edges.sum(axis=1)][: len(clusters.theta)]
        for side, totals in enumerate(stubs):
            theta, alike = clusters.theta[side], clusters.alike[side]
            fitness -= self._added(
                totals, clusters.degrees[side], self.kappa[:, side], theta, alike
            )
        sizes = self.sizes, clusters.sizes
        fitness += self._added(*sizes, *sizes, clusters.alike[-1])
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

    def _to_blocks(self, near: Array, far: Array) -> tuple[Array, Array, Array, Array]:
        """Each cluster's edges to each block: as a table, and as (cluster, block, count)."""
        cells = near * self.k + self.labels.take(far)
        table = np.bincount(cells, self.clusters.counts, self.labels.size * self.k)
        filled = (table > 0).nonzero()[0]
        node = filled // self.k
        table = table.astype(float, copy=False)
        return table.reshape(-1, self.k), node, filled - node * self.k, table[filled]

    def _between(
        self, by_third: Array, links: tuple[Array, Array, Array, Array], opposite: Array
    ) -> Array:
        """What Σ m log m gains between block s and the others t, in one direction.

        `by_third[g, t, s]` is m in that direction. `opposite` has the clusters' edges
        to each block in the other direction.
        """
        _, node, third, count = links
        k, table, own = self.k, by_third.reshape(-1, self.k), self.labels.take(node)
        row, at_home = self.block[node] - own + third, own == third
        # Clusters with as many edges to one block gain the same, except in their own block.
        some, index = one_of_each(row, np.where(at_home, np.inf, count))
        cells, home = table.take(row[some], axis=0), at_home[some].nonzero()[0]
        cells[home] -= opposite[node[some[home]]]
        gains = growth(np.abs(cells, out=cells), count[some, None])
        gains.ravel()[np.arange(len(some)) * k + third[some]] = 0
        gains = sum_rows(gains, node, len(opposite), index)
        in_own = growth(np.abs(table.take(row * k + own) - count), count) * ~at_home
        gains.ravel()[self._own] = np.bincount(node, in_own, len(opposite))
        return gains

    def _within(self, edges: Array, joined: Array) -> Array:
        """What m log m gains inside each block from the edges that each cluster would bring."""
        cells = (joined.ravel() > 0).nonzero()[0]
        node, added = cells // self.k, joined.take(cells)
        block = self.block[node] + cells - self._own[node]
        within = np.einsum("grr->gr", edges).take(block)
        at_home = block == self.block[node]
        within[at_home] = np.maximum(within[at_home] - added[at_home], NUDGE)
        gains = np.zeros(joined.shape)
        gains.ravel()[cells] = growth(within, added)
        return gains

    def _added(self, x: Array, dx: Array, y: Array, dy: Array, alike: Alike) -> Array:
        """What x log y of each block gains from each cluster's dx and dy."""
        y, (some, index) = y + NUDGE, alike
        present = x * np.log(y)
        gains = np.log(y.take(some // dy.shape[1], axis=0) + dy.take(some)[:, None])
        gains = gains.take(index, axis=0).reshape(*dy.shape, self.k)
        gains *= x[:, None] + dx[:, :, None]
        gains -= present[:, None]
        left = x_log_y(x.take(self.block) - dx.ravel(), y.take(self.block) - dy.ravel())
        gains.ravel()[self._own] = present.take(self.block) - left
        return gains.reshape(-1, self.k)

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
