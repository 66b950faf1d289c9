"""The tally of hard labels with few blocks, which scores every move and every merge."""

from __future__ import annotations

from functools import reduce

import numpy as np
from scipy import sparse

from ..graphs._arrays import Array, x_log_y
from ..graphs._pair_table import PairTable, tiled
from ..model._label_prior import label_score
from ..terms._term import Term
from ._clusters import Clusters, over_layers

_SPARSE_SUM_FROM = 15_000  # entries; fewer do not repay making a sparse matrix
_MOST_ALIKE = 64  # edges; larger counts seldom repeat
_IN_CACHE = 60_000  # entries


class Tally:
    """The totals of one partition of each graph, and their score."""

    def __init__(self, clusters: Clusters, labels: Array, k: int) -> None:
        self.clusters, self.labels, self.k = clusters, labels, k
        self.parts = [_Part(term, x, tiled(labels, x), k) for term, x in clusters.tables.items()]
        self.block = self.parts[0].block[: labels.size]  # numbered across the batch
        self.sizes = np.bincount(self.block, clusters.sizes.ravel(), len(labels) * k).reshape(-1, k)
        scores = over_layers([part.score for part in self.parts], len(labels))
        self.gain = scores + label_score(self.sizes) - clusters.baseline_score

    def fitness(self) -> Array:
        """The score, up to a constant, were one cluster in each block: (graphs, clusters, k)."""
        fitness = over_layers([part.fitness() for part in self.parts], len(self.labels))
        sizes, own = self.clusters.sizes, self.parts[0].own[: self.labels.size]
        present, left = x_log_y(self.sizes, self.sizes), self.sizes.take(self.block) - sizes.ravel()
        stays = fitness.take(own) + present.take(self.block) - x_log_y(left, left)
        grown = self.sizes[:, None] + self.clusters.distinct_sizes[:, :, None]
        fitness += x_log_y(grown, grown) - present[:, None]
        fitness.ravel()[own] = stays
        return fitness

    def merge_gains(self) -> Array:
        """The change in score if blocks r < s became one, and −∞ for r ≥ s: (graphs, k, k)."""
        sizes = self.sizes[:, :, None]
        gains = growth(self.sizes[:, None], sizes) - x_log_y(sizes, sizes) - self.losses_of_merges()
        return np.where(np.tri(self.k, dtype=bool), -np.inf, gains)

    def losses_of_merges(self) -> Array:
        """What the terms alone lose. A merge is the move of one whole block into another."""
        fitness = over_layers([part.fitness_of_blocks() for part in self.parts], len(self.labels))
        return fitness.diagonal(0, 1, 2)[:, :, None] - fitness


def growth(x: Array, added: Array) -> Array:
    """What x log x gains when `added` is added."""
    total = x + added
    return x_log_y(total, total) - x_log_y(x, x)


class _Links:
    """Each cluster's totals with each block: as a table, and as a list of the places with any."""

    def __init__(self, table: Array) -> None:
        self.table, k = table.reshape(len(table), -1), table.shape[-1]
        self.is_filled = reduce(np.logical_or, self.table != 0)
        self.place = self.is_filled.nonzero()[0]
        self.node, self.totals = self.place // k, self.table.take(self.place, axis=1)
        self.block = self.place - self.node * k


class _Placed:
    """Where each cluster is, and its links."""

    def __init__(self, labels: Array, k: int, outgoing: Array) -> None:
        self.labels, self.k, self.outgoing = labels, k, _Links(outgoing)
        self.first = np.arange(0, k * len(labels), k).repeat(labels.shape[1])  # block of its graph
        self.block = self.first + labels.ravel()
        self.own = np.arange(0, labels.size * k, k) + labels.ravel()  # its place in (clusters, k)


class _Part(_Placed):
    """One term's totals. Its layers are stacked as further graphs."""

    def __init__(self, term: Term, table: PairTable, labels: Array, k: int) -> None:
        super().__init__(labels, k, table.links(labels, k))
        self.term, self.table, links, count = term, table, self.outgoing, len(table.diagonal)
        places, size = self.block[links.node] * k + links.block, len(labels) * k
        cells = np.array([np.bincount(places, x, size * k) for x in links.totals], dtype=float)
        own = table.own.reshape(len(table.own), -1)
        # As `PairTable.own`, for the blocks.
        self.totals = np.array([np.bincount(self.block, x, size) for x in own]).reshape(
            len(own), -1, k
        )
        diagonal = cells.reshape(count, -1, k * k)[:, :, :: k + 1]
        diagonal += self.totals[:count]
        self.cells, self.totals[:count] = cells.reshape(count, -1, k, k), diagonal
        self.of_cells, self.of_blocks = term.of_cell(self.cells), self.of_block(self.totals)
        self.score = term.total(self.of_cells, self.of_blocks)

    def of_block(self, totals: Array) -> Array:
        return self.term.of_block(totals[: len(self.cells)], totals[len(self.cells) :])

    def fitness(self) -> Array:
        table = self.table
        incoming = table.links(self.labels, self.k, incoming=True) if table.directed else None
        return _Moves(self, self, incoming).fitness(table.own, table.alike)

    def fitness_of_blocks(self) -> Array:
        between, everyone = self.cells * (1 - np.eye(self.k)), np.arange(self.of_blocks.size)
        blocks = _Placed(everyone.reshape(-1, self.k) % self.k, self.k, between)
        moves = _Moves(self, blocks, between.swapaxes(2, 3) if self.table.directed else None)
        return moves.fitness(self.totals, (everyone, everyone))


class _Moves:
    """Takes each cluster out of its block, and then adds it to every block in turn."""

    def __init__(self, part: _Part, placed: _Placed, incoming: Array | None) -> None:
        self.part, self.placed, self.outgoing = part, placed, placed.outgoing
        self.incoming = placed.outgoing if incoming is None else _Links(incoming)

    def fitness(self, own: Array, alike: tuple[Array, Array]) -> Array:
        cells, present = self.part.cells, self.part.of_cells
        fitness = self._of_blocks(own.reshape(len(own), -1), *alike)
        if self.incoming is not self.outgoing:
            self._add_cells(fitness, cells, present, self.incoming, self.outgoing)
            cells, present = cells.swapaxes(2, 3), present.swapaxes(1, 2)
        self._add_cells(fitness, cells, present, self.outgoing, self.incoming)
        return fitness.reshape(*self.placed.labels.shape, -1)

    def _of_blocks(self, own: Array, some: Array, index: Array) -> Array:
        """What each block's own score gains from each cluster, shaped (clusters, k)."""
        part, placed, k, count = self.part, self.placed, self.part.k, len(self.part.cells)
        # Clusters that are alike gain the same in a block that they have no link to.
        graph = placed.first[some] // k
        gains = part.of_block(part.totals.take(graph, axis=1) + own[:, some, None])
        gains = (gains - part.of_blocks.take(graph, axis=0)).take(index, axis=0)
        is_linked = self.outgoing.is_filled | self.incoming.is_filled
        is_linked[placed.own] = False
        places = np.concatenate([is_linked.nonzero()[0], placed.own])
        node, leaving = places // k, np.s_[..., -len(index) :]
        block, added = places - node * k + placed.first[node], own.take(node, axis=1)
        added[:count] += self.outgoing.table.take(places, axis=1)
        added[:count] += self.incoming.table.take(places, axis=1)
        added[leaving] *= -1
        added += part.totals.reshape(len(own), -1).take(block, axis=1)
        changes = part.of_block(added) - part.of_blocks.take(block)
        changes[leaving] *= -1
        gains.ravel()[places] = changes
        return gains

    def _add_cells(
        self, fitness: Array, by_third: Array, present: Array, links: _Links, back: _Links
    ) -> None:
        """Add what the cells between block s and the others t gain, in one direction.

        `by_third[:, g, t, s]` has their totals, and `present` their scores. `back` has the links in
        the other direction.
        """
        of_cell, placed, k, flat = self.part.term.of_cell, self.placed, self.part.k, fitness.ravel()
        cells: Array = by_third.reshape(len(by_third), -1, k)
        present, stays = present.reshape(-1, k), flat[placed.own]
        row = placed.first[links.node] + links.block
        step = _IN_CACHE // (k if len(cells) > 1 else 1)
        for start in range(0, len(row), step):
            part = slice(start, start + step)
            node, totals = links.node[part], links.totals[:, part]
            some, index = _one_of_each(row[part], totals)
            rows = row[part][some]
            gains = of_cell(cells.take(rows, axis=1) + totals[:, some, None])
            gains -= present.take(rows, axis=0)
            gains.ravel()[np.arange(0, gains.size, k) + links.block[part][some]] = 0
            first, last = node[0], node[-1] + 1
            fitness[first:last] += sum_rows(gains, node - first, last - first, index)

        # But a cluster that leaves takes its totals out of its own block's row and column.
        cells, labels = cells.reshape(len(cells), -1), placed.labels.take(links.node)
        place, is_away = row * k + labels, labels != links.block
        left = (before := cells.take(place, axis=1)) - links.totals
        lost = present.take(place) - of_cell(left)
        flat[placed.own] = stays + np.bincount(links.node, lost * is_away, len(stays))
        if back is not links:
            place = placed.block[back.node] * k + back.block
            left = (before := cells.take(place, axis=1)) - back.totals
            lost, is_away = present.take(place) - of_cell(left), placed.own[back.node] != back.place
        at_home = links.table.take(placed.own[back.node], axis=1)
        flat[back.place] += (of_cell(left + at_home) - of_cell(before + at_home) + lost) * is_away


def _one_of_each(groups: Array, totals: Array) -> tuple[Array, Array]:
    """Some entries, and which of them has the group and the totals of each entry."""
    entries, counts = np.arange(len(groups)), totals[0]
    if len(totals) > 1:
        return entries, entries
    end = (groups.max() + 1) * _MOST_ALIKE
    is_small = (counts < _MOST_ALIKE) & (counts == np.abs(np.floor(counts)))
    keys = np.where(is_small, groups * _MOST_ALIKE + counts, end + entries).astype(np.intp)
    place = np.empty(end + len(groups), dtype=np.intp)
    place[keys] = entries
    some = (place[keys] == entries).nonzero()[0]
    place[keys[some]] = entries[: len(some)]
    return some, place[keys]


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
