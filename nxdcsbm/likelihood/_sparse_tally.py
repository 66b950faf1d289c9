"""The counts of a partition with many blocks, at a cost that does not grow with their number."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from ._batch import Array, row_of_entries
from ._clusters import Clusters
from ._partition import NUDGE, SelfPairs, growth, sum_rows
from ._poisson import x_log_y

_TABLE_CELLS = 4  # for each edge; a dense m_rs of that size is quicker to look up in


class SparseTally:
    """As `Tally`, but only the pairs that share an edge are stored, and moves are listed.

    Clusters and blocks are numbered across the batch.
    """

    def __init__(self, clusters: Clusters, labels: Array, k: int) -> None:
        self.clusters, self.labels, self.k = clusters, labels, k
        self.block = (labels + k * clusters.graph_index).ravel()
        parts = np.ones(labels.size), self.block.astype(np.int32), np.arange(labels.size + 1)
        self._members = sparse.csr_array(parts, shape=(labels.size, k * len(labels)))
        self.outgoing = clusters.matrix @ self._members
        self.edges = self._members.T.tocsr() @ self.outgoing
        if clusters.inside is not None:
            self.edges = self.edges + sparse.csr_array(
                sparse.diags(self._by_block(clusters.inside))
            )
        self.kappa = np.array([self._by_block(side) for side in clusters.theta])
        self.stubs = np.array([self._by_block(side) for side in clusters.degrees])
        sizes, counts = self._by_block(clusters.sizes), self.edges.data
        self.sizes = sizes.reshape(-1, k)
        pairs = np.bincount(row_of_entries(self.edges), x_log_y(counts, counts), len(sizes))
        by_block = 0.5 * len(self.kappa) * pairs - x_log_y(self.stubs, self.kappa).sum(axis=0)
        by_block += x_log_y(sizes, sizes)
        self._diagonal = self.edges.diagonal()
        self._self_pairs = SelfPairs.of(clusters, self.block, self._diagonal)
        by_block += self._self_pairs.by_block if self._self_pairs else 0
        self.gain = by_block.reshape(-1, k).sum(axis=1) - clusters.baseline_score

    def likely_blocks(self, tries: int, rng: np.random.Generator) -> Array:
        """For each cluster its own block, and then 1 + 2 · `tries` that may suit it.

        They are the other block with most of its neighbours, those of its neighbours' neighbours,
        and those that its neighbours' blocks link to. The last two need no assortativity.
        """
        links, between = self._either_way, self.edges + self.edges.T.tocsr()
        rows, everyone = row_of_entries(links), np.arange(len(self.block))
        strength = links.data * (1 + rng.random(links.nnz)) * (links.indices != self.block[rows])
        linked = np.flatnonzero(np.diff(links.indptr))
        peaks, strongest = np.zeros(len(everyone)), self.block.copy()
        peaks[linked] = np.maximum.reduceat(strength, links.indptr[linked])
        best = np.flatnonzero(strength == peaks[rows])
        strongest[rows[best]] = links.indices[best]

        everyone = np.tile(everyone, (tries, 1))
        anywhere = self.block - self.labels.ravel() + rng.integers(self.k, size=everyone.shape)
        neighbours = _draw(self.clusters.either_way, everyone, everyone, rng)
        siblings = _draw(links, neighbours, anywhere, rng)
        partners = _draw(between, self.block[neighbours], anywhere, rng)
        return np.concatenate([self.block[None], strongest[None], siblings, partners]).T.copy()

    def fitness(self, blocks: Array, chosen: Array | None = None) -> Array:
        """The score, up to a constant for each row, were one cluster put in each of its `blocks`.

        There is a row for each cluster, or for those `chosen`.
        """
        clusters, rows = self.clusters, slice(None) if chosen is None else chosen
        sides = [self.outgoing, self._incoming][: len(self.kappa)]
        sides = [links if chosen is None else links[chosen] for links in sides]
        own = self.block[rows]
        at_home = blocks == own[:, None]
        entries = [_Entries(links, blocks) for links in sides]
        fitness = self._between(entries[0], entries[-1].shared, own, at_home, outwards=True)
        if clusters.directed:
            fitness += self._between(entries[1], entries[0].shared, own, at_home, outwards=False)

        joined = entries[0].shared + entries[-1].shared
        if clusters.inside is not None:
            joined += clusters.inside.ravel()[rows, None]
        within = np.maximum(self._diagonal[blocks] - at_home * joined, NUDGE)
        fitness += 0.5 * len(sides) * growth(within, joined)
        if self._self_pairs:
            fitness += self._self_pairs.fitness(rows, blocks, at_home, joined)

        def added(x: Array, dx: Array, y: Array, dy: Array) -> Array:
            """What x log y of each block gains from each cluster's dx and dy."""
            dx, dy = dx.ravel()[rows], dy.ravel()[rows]
            present = x_log_y(x, y)
            gains = x_log_y(x[blocks] + dx[:, None], y[blocks] + dy[:, None]) - present[blocks]
            stays = present[own] - x_log_y(x[own] - dx, y[own] - dy + NUDGE)
            return np.where(at_home, stays[:, None], gains)

        for side, (stubs, kappa) in enumerate(zip(self.stubs, self.kappa, strict=True)):
            fitness -= added(stubs, clusters.degrees[side], kappa, clusters.theta[side])
        sizes = self.sizes.ravel()
        return fitness + added(sizes, clusters.sizes, sizes, clusters.sizes)

    def _between(
        self, entries: _Entries, opposite: Array, own: Array, at_home: Array, outwards: bool
    ) -> Array:
        """What Σ m log m gains between each listed block and the others, in one direction."""
        row, third, count = entries.row, entries.third, entries.count
        ends = (entries.blocks, third) if outwards else (third, entries.blocks)
        cells = self._look_up(*ends) - at_home.take(row, axis=0) * count
        from_home = np.flatnonzero(third[:, 0] == own[row])
        cells[from_home] -= opposite[row[from_home]]
        gains = growth(np.abs(cells, out=cells), count)
        gains[entries.is_third] = 0
        return sum_rows(gains, row, len(own))

    def _look_up(self, r: Array, s: Array) -> Array:
        if self._table is not None:
            return self._table.take(r * self.k + (s % self.k if len(self.labels) > 1 else s))
        r, s = r + 0 * s, s + 0 * r
        return np.reshape(self.edges[r.ravel(), s.ravel()] if r.size else [], r.shape)

    @cached_property
    def _table(self) -> Array | None:
        """m_rs shaped (graphs · k, k), unless that would cost more than the edges do."""
        edges, k = self.edges, self.k
        if edges.shape[0] * k > _TABLE_CELLS * len(self.clusters.sources) + 10**5:
            edges.sort_indices()
            return None
        table = np.zeros((edges.shape[0], k))
        table[row_of_entries(edges), edges.indices % k] = edges.data
        return table

    @cached_property
    def _incoming(self) -> sparse.csr_array:
        directed = self.clusters.directed
        return self.clusters.matrix.T.tocsr() @ self._members if directed else self.outgoing

    @cached_property
    def _either_way(self) -> sparse.csr_array:
        return self.outgoing + self._incoming if self.clusters.directed else self.outgoing

    def _by_block(self, values: Array) -> Array:
        return np.bincount(self.block, values.ravel(), len(self.labels) * self.k)


class _Entries:
    """Each cluster's edges to each *third* block, beside the blocks that are listed for it."""

    def __init__(self, links: sparse.csr_array, blocks: Array) -> None:
        self.row = row_of_entries(links).astype(np.intp)
        self.third, self.count = links.indices.astype(np.intp)[:, None], links.data[:, None]
        self.blocks = blocks.take(self.row, axis=0)
        self.is_third = self.blocks == self.third
        entry, column = self.is_third.nonzero()
        self.shared = np.zeros(blocks.shape)  # edges to the listed blocks themselves
        self.shared[self.row[entry], column] = links.data[entry]


def _draw(
    matrix: sparse.csr_array, rows: Array, otherwise: Array, rng: np.random.Generator
) -> Array:
    """A column from each of `rows`, in proportion to its entries; `otherwise` if it has none."""
    if not matrix.nnz:
        return otherwise + 0 * rows
    totals = np.r_[0, matrix.data.cumsum()]
    first, last = matrix.indptr[rows], matrix.indptr[rows + 1]
    marks = totals[first] + rng.random(rows.shape) * (totals[last] - totals[first])
    entries = np.minimum(np.searchsorted(totals, marks, side="right"), last) - 1
    return np.where(last > first, matrix.indices[entries], otherwise)
