"""The tally of hard labels with many blocks, at a cost that does not grow with their number."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from ..graphs._arrays import (
    Array,
    block_totals,
    by_block,
    flat_index,
    membership,
    multiplied,
    row_of_entries,
)
from ..graphs._pair_table import PairTable, tiled
from ..model._label_prior import label_score
from ..terms._term import Term
from ._clusters import Clusters, over_layers
from ._dense import Tally, growth, sum_rows

MANY_BLOCKS = 64  # up to here, trying every block takes fewer of numpy's calls than choosing some
_TABLE_CELLS = 4  # for each edge; a dense m_rs of that size is quicker to look up in


def tally_of(clusters: Clusters, labels: Array, k: int) -> Tally | SparseTally:
    return (SparseTally if k > MANY_BLOCKS else Tally)(clusters, labels, k)


class SparseTally:
    """As `Tally`, but only the cells that have any totals are stored, and moves are listed.

    Clusters and blocks are numbered across the batch.
    """

    def __init__(self, clusters: Clusters, labels: Array, k: int) -> None:
        self.clusters, self.labels, self.k = clusters, labels, k
        self.block = (labels + k * clusters.graph_index).ravel()
        self.sizes = block_totals(clusters.sizes, labels, k)
        self.parts = [
            ListedPart(term, x, tiled(labels, x), k) for term, x in clusters.tables.items()
        ]
        scores = over_layers((part.score for part in self.parts), len(labels))
        self.gain = scores + label_score(self.sizes) - clusters.baseline_score

    def likely_blocks(self, tries: int, rng: np.random.Generator) -> Array:
        """For each cluster its own block, and then 1 + 2 · `tries` that may suit it.

        They are the other block with most of its neighbours, those of its neighbours' neighbours,
        and those that its neighbours' blocks link to. The last two need no assortativity.
        """
        clusters, ties = self.clusters, self.parts[0]
        if ties.table is not clusters.ties:
            ties = ListedPart(ties.term, clusters.ties, self.labels, self.k)
        links, between = ties.outgoing[0], ties.cells[0] + ties.cells[0].T.tocsr()
        links = links + ties.incoming[0] if clusters.ties.directed else links
        rows, everyone = row_of_entries(links), np.arange(len(self.block))
        strength = links.data * (1 + rng.random(links.nnz)) * (links.indices != self.block[rows])
        linked = np.flatnonzero(np.diff(links.indptr))
        peaks, strongest = np.zeros(len(everyone)), self.block.copy()
        peaks[linked] = np.maximum.reduceat(strength, links.indptr[linked])
        best = np.flatnonzero(strength == peaks[rows])
        strongest[rows[best]] = links.indices[best]

        everyone = np.tile(everyone, (tries, 1))
        anywhere = self.block - self.labels.ravel() + rng.integers(self.k, size=everyone.shape)
        neighbours = _any_of(clusters.either_way, everyone, everyone, rng)
        siblings = self.block[_any_of(clusters.either_way, neighbours, everyone, rng)]
        partners = _draw(between, self.block[neighbours], anywhere, rng)
        return np.concatenate([self.block[None], strongest[None], siblings, partners]).T.copy()

    def fitness(self, blocks: Array, chosen: Array | None = None) -> Array:
        """The score, up to a constant for each row, were one cluster put in each of its `blocks`.

        There is a row for each cluster, or for those `chosen`.
        """
        rows = np.arange(len(self.block)) if chosen is None else chosen
        sizes, at_home = self.clusters.sizes.take(rows)[:, None], blocks == self.block[rows, None]
        fitness = growth(self.sizes.take(blocks) - at_home * sizes, sizes)
        for part in self.parts:
            layers = np.arange(len(part.labels) // len(self.labels))[:, None]
            listed = (blocks + self.sizes.size * layers[:, :, None]).reshape(-1, blocks.shape[1])
            own = None if chosen is None else (chosen + self.labels.size * layers).ravel()
            fitness += over_layers([part.fitness(listed, own)], len(blocks))
        return fitness


class ListedPart:
    """One term's totals, each statistic as a matrix. Its layers are stacked as further graphs."""

    def __init__(self, term: Term, table: PairTable, labels: Array, k: int) -> None:
        self.term, self.table, self.labels, self.k = term, table, labels, k
        self.block = (labels + k * np.arange(len(labels))[:, None]).ravel()
        self.members = membership(labels, k)
        self.outgoing = self._links(incoming=False)
        self.cells = multiplied(self.outgoing, self.members.T.tocsr().dot)
        own = by_block(table.own, labels, k).reshape(-1, k * len(labels))
        self.within, self.by_node = np.split(own, [len(self.cells)])
        self.within += [each.diagonal() for each in self.cells]

    @cached_property
    def present(self) -> Array:
        return self.term.of_block(self.within, self.by_node)

    @cached_property
    def score(self) -> Array:
        term, rows = self.term, row_of_entries(self.cells[0])
        between = term.of_cell(np.array([x.data for x in self.cells])) * (
            rows != self.cells[0].indices
        )
        by_row = self.present + term.pair_share * np.bincount(rows, between, len(self.present))
        return by_row.reshape(-1, self.k).sum(axis=1)

    def fitness(self, blocks: Array, chosen: Array | None) -> Array:
        table, rows = self.table, slice(None) if chosen is None else chosen
        sides = [self.outgoing, self.incoming] if table.directed else [self.outgoing]
        entries = [_Entries(x if chosen is None else [y[chosen] for y in x], blocks) for x in sides]
        own = self.block[rows]
        at_home = blocks == own[:, None]
        totals = table.own.reshape(-1, len(self.block))[:, rows, None]
        inside, by_node = np.split(totals, [len(self.cells)])
        sign, added = 1.0 - 2 * at_home, entries[0].shared + entries[-1].shared + inside
        changed = self.term.of_block(
            self.within.take(blocks, axis=1) + sign * added,
            self.by_node.take(blocks, axis=1) + sign * by_node,
        )
        fitness = sign * (changed - self.present[blocks])
        for side, links in enumerate(entries):
            fitness += self._of_cells(links, entries[-1 - side].shared, own, at_home, side == 0)
        return fitness

    def _of_cells(
        self, entries: _Entries, opposite: Array, own: Array, at_home: Array, outwards: bool
    ) -> Array:
        """What the cells between each listed block and the others gain, in one direction."""
        row, third, totals = entries.row, entries.third, entries.totals
        ends = (entries.blocks, third) if outwards else (third, entries.blocks)
        cells = self._look_up(*ends)
        np.subtract(cells, totals, out=cells, where=at_home.take(row, axis=0))
        from_home = np.flatnonzero(third[:, 0] == own[row])
        cells[:, from_home] -= opposite[:, row[from_home]]
        cells[:, from_home] = np.where(entries.is_third[from_home], 0, cells[:, from_home])
        gains = -self.term.of_cell(cells)
        cells += totals
        gains += self.term.of_cell(cells)
        gains[entries.is_third] = 0
        return sum_rows(gains, row, len(own))

    def _look_up(self, r: Array, s: Array) -> Array:
        if self._table is not None:
            return self._table.take(
                r * self.k + (s % self.k if len(self.labels) > 1 else s), axis=1
            )
        r, s = r + 0 * s, s + 0 * r
        found = [np.ravel(x[r.ravel(), s.ravel()] if r.size else []) for x in self.cells]
        return np.reshape(found, (len(found), *r.shape))

    @cached_property
    def _table(self) -> Array | None:
        """The cells as (statistics, graphs · k · k), unless that costs more than the ties do."""
        first, k = self.cells[0], self.k
        if first.shape[0] * k > _TABLE_CELLS * self.table.listed[0].nnz + first.nnz + 10**5:
            for each in self.cells:
                each.sort_indices()
            return None
        table = np.zeros((len(self.cells), first.shape[0] * k))
        table[:, flat_index(row_of_entries(first), first.indices % k, k)] = [
            x.data for x in self.cells
        ]
        return table

    @cached_property
    def incoming(self) -> list[sparse.csr_array]:
        return self._links(incoming=True)

    def _links(self, incoming: bool) -> list[sparse.csr_array]:
        """Each cluster's totals with each block."""
        table, k = self.table, self.k
        if table.is_listed:
            return multiplied(
                table.listed, lambda x: (x.T.tocsr() if incoming else x) @ self.members
            )
        links = table.links(self.labels, k, incoming)
        columns = (self.block // k * k)[:, None] + np.arange(k)
        offsets = np.arange(0, columns.size + 1, k)
        return [
            sparse.csr_array((x.ravel(), columns.ravel(), offsets), self.members.shape)
            for x in links
        ]


class _Entries:
    """Each cluster's totals with each *third* block, beside the blocks that are listed for it."""

    def __init__(self, links: Sequence[sparse.csr_array], blocks: Array) -> None:
        self.row = row_of_entries(links[0]).astype(np.intp)
        self.third = links[0].indices.astype(np.intp)[:, None]
        self.totals = np.array([each.data for each in links])[:, :, None]
        self.blocks = blocks.take(self.row, axis=0)
        self.is_third = self.blocks == self.third
        entry, column = self.is_third.nonzero()
        self.shared = np.zeros((len(links), *blocks.shape))  # with the listed blocks themselves
        self.shared[:, self.row[entry], column] = self.totals[:, entry, 0]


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


def _any_of(
    matrix: sparse.csr_array, rows: Array, otherwise: Array, rng: np.random.Generator
) -> Array:
    """As `_draw`, but whatever the entries, which is much quicker."""
    first, last = matrix.indptr[rows], matrix.indptr[rows + 1]
    entries = first + (rng.random(rows.shape) * (last - first)).astype(np.intp)
    return np.where(last > first, np.pad(matrix.indices, (0, 1))[entries], otherwise)
