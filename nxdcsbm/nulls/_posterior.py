"""Labels drawn from the ordinary model's posterior.

Given such labels, the graph is exchangeable with any that has its ties placed afresh between the
same blocks. The best labels would not do, as they have fitted noise.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..graphs._arrays import Array, as_ones, row_of_entries
from ..graphs._batch import GraphBatch, Graphs
from ..graphs._shape import each_once, modes_of_blocks
from ..graphs._unobserved import Unobserved
from ..model._isolates import missing_isolates
from ..model._model import Model
from ..selection._rivals import OrdinaryModel
from ..terms._dispersion import excess_returned
from ..terms._exposure import Exposure
from ..terms._lognormal import NormalScores
from ..terms._marks import Marks

_SWEEPS = 10
_RECOUNT = 5  # sweeps between two counts of the missing isolated nodes
_COLOURS, _COLOURING_STEPS = 8, 12
_SIGNS = np.array([1, -1], dtype=np.float32)[:, None, None]
_PRIOR_TIES = 0.5  # between each two blocks, as in Jeffreys' prior


def _drawn_labels(odds: Array, draws: int, rng: np.random.Generator) -> Array:
    """Labels (draws, nodes), in proportion to `odds` (k, nodes) or (draws, k, nodes)."""
    below = odds.cumsum(axis=-2)
    return (below < rng.random((draws, 1, odds.shape[-1])) * below[..., -1:, :]).sum(axis=1)


class _Side(NamedTuple):
    """A node's log-likelihood is linear in the rows of two tables for each side's ties."""

    ties: sparse.csr_array
    barred: sparse.csr_array  # the pairs that are listed as unobserved, and each node's own
    masks: tuple[Array, Array]  # its pairs are those of the first, less those of the second
    times: float  # that a tie is seen, as it recurs in other layers or is returned


def _sides_of(layer: GraphBatch, labels: Array, k: int) -> Iterator[_Side]:
    ties, unobserved = as_ones(layer.adjacency), layer.unobserved or Unobserved.of(layer.n)
    itself = layer.seen[0].prod(axis=0) - unobserved.among
    barred = unobserved.pairs + sparse.dia_array((itself, 0), ties.shape)
    times = max(layer.recurrence, 1 + (excess_returned(layer, labels, k) if layer.directed else 0))
    yield _Side(ties, barred, (layer.seen[0, 0], unobserved.among), times)
    if layer.directed:
        yield _Side(ties.T, barred.T, (layer.seen[0, 1], unobserved.among), times)


def _marks_of(graph: Graphs, labels: Array) -> dict[int, Marks]:
    """Each layer's term for its weights. Null graphs move repeats as marks too, by their ranks."""
    terms = dict(Model(graph, False).marks)
    for index, layer in enumerate(graph.layers):
        if np.ptp(counts := layer.adjacency.data):
            terms[index] = NormalScores(
                Exposure(replace(layer, weights=counts, anchor=labels[None]), False)
            )
    return {index: term for index, term in terms.items() if term.tells_blocks}


class Posterior:
    """Labels that are drawn for each node alone, from its marginals."""

    def __init__(self, model: OrdinaryModel) -> None:
        self.model = model

    def draw(self, chains: int, rng: np.random.Generator) -> Array:
        """Labels shaped (chains, nodes)."""
        return _drawn_labels(self.model.marginals.T, chains, rng)


class Gibbs(Posterior):
    """A Gibbs sampler. As in the null graphs, a pair is joined or not, and its tie has marks."""

    def __init__(self, graph: Graphs, model: OrdinaryModel, rng: np.random.Generator) -> None:
        self.graph, self.model, self.k = graph, model, sum(model.shape)
        levels = np.ones(self.k, dtype=int) if model.levels is None else model.levels
        self.community = np.arange(len(levels)).repeat(levels)
        labels = model.marginals.argmax(axis=1)
        sides = [side for layer in graph.layers for side in _sides_of(layer, labels, self.k)]
        ties, barred, masks, times = zip(*sides, strict=True)
        self.masks = np.array(masks, dtype=np.float32).swapaxes(0, 1)
        self.times = np.array(times)[:, None, None, None]
        self.marks, rows = _marks_of(graph, labels), [*ties, *barred]
        for term in self.marks.values():
            rows += [*term.table.listed, *(x.T for x in term.table.listed if term.table.directed)]
        tables = sparse.csr_array(sparse.vstack(rows), dtype=np.float32)
        self.entries, first_rows = sparse.coo_array(tables), np.arange(0, tables.shape[0], graph.n)
        self.colours = [
            (nodes, tables[(first_rows[:, None] + nodes).ravel()])
            for nodes in _colour_classes(graph.symmetric, rng)
        ]

    def draw(self, chains: int, rng: np.random.Generator) -> Array:
        """The last labels (chains, nodes) of chains that start from the model's marginals."""
        graph, k, n, shape = self.graph, self.k, self.graph.n, self.model.shape
        labels = super().draw(chains, rng)
        one_hot = np.eye(k, dtype=np.float32)
        members, modes = one_hot[labels.T], modes_of_blocks(shape)[:, None]
        # The empty pairs are not listed: they follow from the blocks' sizes under each mask.
        far = self.masks[:, graph.sides.opposite].reshape(-1, n)
        near = (self.masks * _SIGNS).reshape(-1, n)
        sizes = (far @ members.reshape(n, -1)).reshape(2, -1, chains, k)
        for sweep in range(_SWEEPS):
            counts = members.sum(axis=0)
            if sweep % _RECOUNT == 0:
                growth = 1 + missing_isolates(graph, members, shape) / np.maximum(counts, 1)
            slopes, absence = self._parameters(labels, sizes * growth, rng)
            log_gamma = np.log(rng.gamma(counts * growth + 1), dtype=np.float32)[:, :, None]
            absence = (absence * growth[:, None]).astype(np.float32)
            for nodes, tables in self.colours:
                reached = (tables @ members.reshape(n, -1)).reshape(-1, len(nodes), chains, k)
                logits = (slopes @ reached.transpose(0, 2, 3, 1)).sum(axis=0) + log_gamma
                empty = (absence @ sizes[..., None]).reshape(len(near), -1).T @ near[:, nodes]
                logits -= empty.reshape(logits.shape)
                if graph.modes is not None:
                    logits[:, modes != graph.modes[0, nodes]] = -np.inf
                odds = np.exp(logits - logits.max(axis=1, keepdims=True))
                labels[:, nodes] = new = _drawn_labels(odds, chains, rng)
                change = one_hot[new.T] - members[nodes]
                members[nodes] += change
                sizes += (far[:, nodes] @ change.reshape(len(nodes), -1)).reshape(sizes.shape)
        return labels

    def _parameters(
        self, labels: Array, sizes: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Draw the slope of each table, and each side's −log P(no tie): (..., chains, k, k)."""
        sides, modes = self.graph.sides, modes_of_blocks(self.model.shape)
        ties, barred, of_marks = np.split(self._totals(labels), [len(sides), 2 * len(sides)])
        seen, among = sizes[:, sides.opposite, :, :, None] * sizes[:, :, :, None]
        pairs = np.maximum(seen - among - barred, 0)
        # Levels of degree share their community's rates, and each has a share of its ties.
        community, pool = self.community, np.eye(self.community[-1] + 1)[self.community]
        shares = rng.gamma((ties / self.times).sum(axis=(0, 3)) + _PRIOR_TIES) + 1e-30
        shares /= shares @ pool @ pool.T
        shares = shares[..., None] * shares[:, None]
        pooled, once = pool.T @ ties @ pool, self._once(pool.shape[1])

        def spread(values: Array) -> Array:
            return self._mirrored(values)[..., community[:, None], community]

        # The prior's mean is the rate at a typical tie, so that it thins no dense block.
        crowding = (ties**2 / np.maximum(pairs, 1)).sum(axis=(1, 2, 3), keepdims=True)
        prior_pairs = _PRIOR_TIES * ties.sum(axis=(1, 2, 3), keepdims=True) / crowding
        empty, worth = np.maximum(pairs - spread(pooled) * shares, 0), self._once(self.k)
        empty = self._mirrored(rng.gamma(empty * worth + prior_pairs)) / worth
        events = spread(rng.gamma(pooled * once + _PRIOR_TIES) / once) * shares
        odds = (events + 1e-30) / (empty + 1e-30)
        absence = np.log1p(odds) * ((modes[:, None] != modes) | (self.graph.modes is None))
        slopes = [np.log(odds) / self.times, absence / self.times]
        for index, term in self.marks.items():
            count, worth = (
                len(term.table.listed),
                term.layer.recurrence / self.times[sides.out[index]],
            )
            totals, of_marks = of_marks[:count], of_marks[count * len(term.layer.sides) :]
            totals = pool.T @ totals @ pool * each_once(len(pool.T), term.pair_share) * worth
            drawn = term.drawn_slopes(totals, rng) * worth
            if term.layer.directed:
                drawn = np.r_[drawn, drawn.swapaxes(2, 3)]
            else:
                drawn = np.tril(drawn) + np.tril(drawn, -1).swapaxes(2, 3)
            slopes.append(drawn[..., community[:, None], community])
        return np.concatenate(slopes, dtype=np.float32), slopes[1]

    def _totals(self, labels: Array) -> Array:
        """Each table's sum between each two blocks: (tables, chains, k, k)."""
        entries, k, chains = self.entries, self.k, len(labels)
        table, row = np.divmod(entries.row.astype(np.intp), self.graph.n)
        cells = (k * (labels + k * np.arange(chains)[:, None])).take(row, axis=1)
        cells += labels.take(entries.col, axis=1) + table * (chains * k * k)
        size = entries.shape[0] // self.graph.n * chains * k * k
        totals = np.bincount(cells.ravel(), np.tile(entries.data, chains), size)
        return totals.reshape(-1, chains, k, k)

    def _once(self, k: int) -> Array:
        """What each side's count is worth. An undirected tie in a block is seen from both ends."""
        sides = self.graph.sides
        return (1 - ~sides.directed[sides.layer, None, None, None] * np.eye(k) / 2) / self.times

    def _mirrored(self, values: Array) -> Array:
        """Make each side's values those of its opposite side, transposed."""
        sides, k = self.graph.sides, values.shape[-1]
        ahead = (sides.opposite - np.arange(len(sides)))[:, None, None, None]
        is_own = 2 * ahead + np.tri(k) > 0
        return np.where(is_own, values, values[sides.opposite].swapaxes(2, 3))


def _colour_classes(pairs: sparse.csr_array, rng: np.random.Generator) -> Iterator[Array]:
    """Sets of nodes with few edges or none inside, which may therefore be drawn at once."""
    n, rows = pairs.shape[0], row_of_entries(pairs).astype(np.intp)
    colours = rng.integers(_COLOURS, size=n)
    for _ in range(_COLOURING_STEPS):
        clashes = np.bincount(rows * _COLOURS + colours[pairs.indices], minlength=n * _COLOURS)
        clashes = clashes.reshape(n, _COLOURS)
        moves = (clashes[np.arange(n), colours] > 0) & (rng.random(n) < 0.5)
        colours[moves] = (clashes[moves] + rng.random((moves.sum(), _COLOURS))).argmin(axis=1)
    return (np.flatnonzero(colours == colour) for colour in np.unique(colours))
