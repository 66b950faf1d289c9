"""The tally of hard labels with few blocks, which scores every move and every merge."""

from __future__ import annotations

from functools import reduce

import numpy as np
from scipy import sparse

from ..graphs._arrays import Array, block_totals, by_block, x_log_y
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
        self.block = (labels + k * clusters.graph_index).ravel()  # numbered across the batch
        self.sizes = block_totals(clusters.sizes, labels, k)
        self.parts = [_Part(term, x, tiled(labels, x), k) for term, x in clusters.tables.items()]
        scores = over_layers((x.term.score(x.cells, x.by_node) for x in self.parts), len(labels))
        self.gain = scores + label_score(self.sizes) - clusters.baseline_score

    def fitness(self) -> Array:
        """The score, up to a constant, were one cluster in each block: (graphs, clusters, k)."""
        fitness = over_layers((part.fitness() for part in self.parts), len(self.labels))
        sizes, own = self.clusters.sizes, np.arange(len(self.block)) * self.k + self.labels.ravel()
        # Single nodes all gain the same as newcomers.
        newcomers = sizes[:, :1] if sizes.min() == sizes.max() else sizes
        stays = fitness.take(own) + growth(
            self.sizes.take(self.block) - sizes.ravel(), sizes.ravel()
        )
        fitness += growth(self.sizes[:, None], newcomers[:, :, None])
        fitness.put(own, stays)
        return fitness

    def merge_gains(self) -> Array:
        """The change in score if blocks r < s became one, and −∞ for r ≥ s: (graphs, k, k).

        A merge is the move of one whole block into another.
        """
        fitness = over_layers((part.fitness_of_blocks() for part in self.parts), len(self.labels))
        sizes = self.sizes[:, :, None]
        gains = fitness - fitness.diagonal(0, 1, 2)[:, :, None]
        gains += growth(self.sizes[:, None], sizes) - x_log_y(sizes, sizes)
        return np.where(np.tri(self.k, dtype=bool), -np.inf, gains)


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


class _Part:
    """One term's totals. Its layers are stacked as further graphs."""

    def __init__(self, term: Term, table: PairTable, labels: Array, k: int) -> None:
        self.term, self.table, self.labels, self.k = term, table, labels, k
        self.outgoing = links = _Links(table.links(labels, k))
        block = (labels + k * np.arange(len(labels))[:, None]).ravel()
        places, size = block[links.node] * k + links.block, len(labels) * k * k
        cells = np.array([np.bincount(places, each, size) for each in links.totals], dtype=float)
        cells.reshape(len(cells), -1, k * k)[:, :, :: k + 1] += by_block(table.inside, labels, k)
        self.cells, self.by_node = (
            cells.reshape(len(cells), -1, k, k),
            by_block(table.by_node, labels, k),
        )

    def fitness(self) -> Array:
        table, outgoing = self.table, self.outgoing
        incoming = _Links(table.links(self.labels, self.k, True)) if table.directed else outgoing
        return _Moves(self, self.labels, outgoing, incoming).fitness(
            table.inside, table.by_node, table.alike
        )

    def fitness_of_blocks(self) -> Array:
        (graphs, k), between = self.cells.shape[1:3], self.cells * (1 - np.eye(self.k))
        outgoing, everyone = _Links(between), np.arange(graphs * k)
        incoming = _Links(between.swapaxes(2, 3)) if self.table.directed else outgoing
        moves = _Moves(self, everyone.reshape(-1, k) % k, outgoing, incoming)
        return moves.fitness(self.cells.diagonal(0, 2, 3), self.by_node, (everyone, everyone))


class _Moves:
    """Takes each cluster out of its block, and then adds it to every block in turn."""

    def __init__(self, part: _Part, labels: Array, outgoing: _Links, incoming: _Links) -> None:
        self.part, self.labels, self.outgoing, self.incoming = part, labels, outgoing, incoming
        self.first = part.k * np.arange(len(labels)).repeat(labels.shape[1])  # block of its graph
        self.own = np.arange(labels.size) * part.k + labels.ravel()  # its place in (clusters, k)

    def fitness(self, inside: Array, by_node: Array, alike: tuple[Array, Array]) -> Array:
        cells, size = self.part.cells, self.labels.size
        fitness = self._of_blocks(inside.reshape(-1, size), by_node.reshape(-1, size), *alike)
        self._add_cells(fitness, cells.swapaxes(2, 3), self.outgoing, self.incoming)
        if self.part.table.directed:
            self._add_cells(fitness, cells, self.incoming, self.outgoing)
        return fitness.reshape(*self.labels.shape, -1)

    def _of_blocks(self, inside: Array, by_node: Array, some: Array, index: Array) -> Array:
        """What each block's own score gains from each cluster, shaped (clusters, k)."""
        part, k, count = self.part, self.part.k, len(inside)
        ours = np.concatenate([inside, by_node])
        theirs = np.concatenate([part.cells.diagonal(0, 2, 3), part.by_node])

        def score(totals: Array) -> Array:
            return part.term.of_block(totals[:count], totals[count:])

        # Clusters that are alike gain the same in a block that they have no link to.
        present, graph = score(theirs), self.first[some] // k
        gains = score(theirs.take(graph, axis=1) + ours[:, some, None]) - present.take(
            graph, axis=0
        )
        gains, theirs = gains.take(index, axis=0), theirs.reshape(len(ours), -1)
        places = (self.outgoing.is_filled | self.incoming.is_filled).nonzero()[0]
        places = np.concatenate([places, self.own])  # where each is taken out, and not added
        node = places // k
        block, added = places - node * k + self.first[node], ours.take(node, axis=1)
        added[:count] += self.outgoing.table.take(places, axis=1)
        added[:count] += self.incoming.table.take(places, axis=1)
        added[:, -len(index) :] *= -1
        added += theirs.take(block, axis=1)
        changes = score(added) - present.take(block)
        changes[-len(index) :] *= -1
        gains.ravel()[places] = changes
        return gains

    def _add_cells(self, fitness: Array, by_third: Array, links: _Links, back: _Links) -> None:
        """Add what the cells between block s and the others t gain, in one direction.

        `by_third[:, g, t, s]` has their totals. `back` has the links in the other direction.
        """
        of_cell, k, flat = self.part.term.of_cell, self.part.k, fitness.ravel()
        cells: Array = by_third.reshape(len(by_third), -1, k)
        present, stays = of_cell(cells), flat[self.own]
        row, step = self.first[links.node] + links.block, _IN_CACHE // (k if len(cells) > 1 else 1)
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
        cells, labels = cells.reshape(len(cells), -1), self.labels.take(links.node)
        place = row * k + labels
        lost = present.take(place) - of_cell(cells.take(place, axis=1) - links.totals)
        flat[self.own] = stays + np.bincount(links.node, lost * (labels != links.block), len(stays))
        own = self.own[back.node]
        at_home = links.table.take(own, axis=1) * (own != back.place)
        place = (self.first + self.labels.ravel())[back.node] * k + back.block
        before = cells.take(place, axis=1)
        left = before - back.totals
        counted = of_cell(before + at_home) - present.take(place)
        flat[back.place] += of_cell(left + at_home) - of_cell(left) - counted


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
