"""Labels drawn from the ordinary model's posterior, for the graph as it was observed.

Given such labels, the graph is exchangeable with any that has its edges placed afresh
between the same blocks. The best labels would not do: they have fitted noise, and pass
over blocks that are too faint to find.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from ..likelihood._batch import (
    Array,
    GraphBatch,
    Graphs,
    block_totals,
    row_of_entries,
    with_entries,
)
from ..likelihood._dispersion import excess_returned, over_pairs
from ..likelihood._poisson import Shape, modes_of_blocks
from ._observation import Observation

_SWEEPS, _FEWEST_SWEEPS = 100, 20
_CERTAIN = 0.03  # share of the labels that change in a sweep; so few mix quickly
_COLOURS, _COLOURING_STEPS = 8, 12
_PRIOR_EDGES = 0.5  # between each two blocks, as in Jeffreys' prior
_MAX_UNSEEN = 0.9  # a block of leaves would imply endlessly many isolated nodes


def posterior_labels(
    graph: Graphs,
    observation: Observation,
    shape: Shape,
    starts: Array,
    rng: np.random.Generator,
    tick: Callable[[], Any],
    sweeps: int = _SWEEPS,
) -> Array:
    """Run a Gibbs sampler from each of `starts` (chains, nodes); return the last labels."""
    k, labels, chain = sum(shape), starts.copy(), np.arange(len(starts))[:, None]
    law, modes = _Laws(graph, observation, shape, rng), modes_of_blocks(shape)[:, None]
    groups = []
    for nodes in _colour_classes(graph.symmetric, rng):
        ties = sparse.hstack([table[nodes] for table in law.tables], format="coo")
        table, far = np.divmod(ties.col.astype(np.intp), graph.n)
        cells = ((chain * len(nodes) + ties.row) * len(law.tables) + table) * k
        foreign = 0 if graph.modes is None else 1e30 * (modes != graph.modes[0, nodes])
        groups.append((nodes, far, cells, np.tile(ties.data, len(labels)), foreign))
    moves = 0
    for sweep in range(sweeps):
        if sweep >= _FEWEST_SWEEPS and moves < _CERTAIN * sweep * labels.size:
            break
        presence, gaps = law.draw(labels)
        log_gamma = np.log(rng.gamma(gaps[0].sizes + 1))[:, :, None]
        for nodes, far, cells, values, foreign in groups:
            old = labels[:, nodes]
            ties = np.bincount((cells + labels[:, far]).ravel(), values, old.size * len(presence.T))
            logits = presence @ ties.reshape(*old.shape, -1).swapaxes(1, 2) - foreign
            logits += log_gamma
            for own, present, sizes, absence in gaps:
                itself = absence[chain, :, old].swapaxes(1, 2) * present[0, nodes]
                logits -= (absence @ sizes[:, :, None] - itself) * own[nodes]
            odds = np.exp(np.maximum(logits - logits.max(axis=1, keepdims=True), -50)).cumsum(1)
            new = (odds < rng.random((len(labels), 1, len(nodes))) * odds[:, -1:]).sum(axis=1)
            for _, present, sizes, _ in gaps:
                each = present[:, nodes]
                sizes += block_totals(each, new, k) - block_totals(each, old, k)
            labels[:, nodes], moves = new, moves + (new != old).sum()
        tick()
    return labels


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


class _Gaps(NamedTuple):
    """The pairs from some nodes to others, taken to have no tie, in one or more layers."""

    own: Array  # (nodes,)
    present: Array  # (chains, nodes)
    sizes: Array  # (chains, k)
    absence: Array  # −log P(no tie), shaped (chains, k, k)


class _Laws:
    """The layers' laws as one. A layer whose ties recur counts for so much less."""

    def __init__(
        self, graph: Graphs, observation: Observation, shape: Shape, rng: np.random.Generator
    ) -> None:
        pairs = zip(graph.layers, observation.by_layer, strict=True)
        self.laws = [
            (_PartlySeenLaw if layer.unobserved else _PairLaw)(layer.undivided, seen, shape, rng)
            for layer, seen in pairs
        ]
        self.graph, self.k = graph, sum(shape)
        self.tables = [table for law in self.laws for table in law.tables]

    def draw(self, labels: Array) -> tuple[Array, list[_Gaps]]:
        """As `_PairLaw.draw`. The first of the gaps are those of layers that have all nodes."""
        everyone = np.ones(labels.shape)
        nothing = np.zeros((len(labels), self.k, self.k))
        gaps = [_Gaps(everyone[0], everyone, block_totals(everyone, labels, self.k), nothing)]
        presences = []
        for layer, law in zip(self.graph.layers, self.laws, strict=True):
            if isinstance(law, _PartlySeenLaw):
                presence, own = law.draw_tempered(labels, layer.recurrence)
                presences.append(presence)
                gaps += own
                continue
            sizes, presence, absence = law.draw(labels)
            presences.append(presence / layer.recurrence)
            if layer.present.all():
                absence = gaps[0].absence + absence / layer.recurrence
                gaps[0] = _Gaps(everyone[0], everyone, sizes, absence)
            else:
                present = everyone * layer.present
                gaps.append(_Gaps(present[0], present, sizes, absence / layer.recurrence))
        return np.concatenate(presences, axis=2), gaps


class _PairLaw:
    """The law of a pair of nodes given their blocks, whose logarithm is linear in `tables`.

    These hold each kind of tie: one, or if directed out, in and, in a simple graph, both.
    Weights follow as normal scores, with a mean for each pair of blocks.
    """

    def __init__(
        self, graph: GraphBatch, observation: Observation, shape: Shape, rng: np.random.Generator
    ) -> None:
        matrix, modes = graph.adjacency, modes_of_blocks(shape)
        self.observation, self.rng, self.k = observation, rng, sum(shape)
        self.present = graph.present * 1.0
        self.possible, self.unseen = (modes[:, None] != modes) | (len(shape) == 1), np.zeros(1)
        ties = with_entries(matrix, np.where(observation.simple, 1.0, matrix.data))
        self.tables = [ties, ties.T.tocsr()][: 1 + graph.directed]
        if graph.directed and observation.simple and not graph.unobserved:
            both = sparse.csr_array(ties.multiply(ties.T))
            self.tables = [table - both for table in self.tables] + [both]
        self.kinds = len(self.tables)
        if observation.weighted:
            _, index, times = np.unique(matrix.data, return_inverse=True, return_counts=True)
            scores = with_entries(matrix, ndtri((times.cumsum() - times / 2) / matrix.nnz)[index])
            self.tables += [scores, scores.T.tocsr()][: 1 + graph.directed]
        self.entries = [sparse.coo_array(table) for table in self.tables]

    def draw(self, labels: Array) -> tuple[Array, Array, Array]:
        """Draw the parameters. Return the blocks' sizes with their unseen nodes, the
        coefficients of the tables (chains, k, tables * k), and −log P(no tie) (chains, k, k).
        """
        k, observation, rng = self.k, self.observation, self.rng
        rows = labels * k + k * k * np.arange(len(labels))[:, None]
        sums = np.array([self._by_blocks(table, rows, labels) for table in self.entries])
        sizes = block_totals(self.present.repeat(len(labels), 0), labels, k) / (1 - self.unseen)
        lost = sizes * self.unseen * observation.connected
        pairs = sizes[:, :, None] * (sizes[:, None] - np.eye(k)) - lost[:, :, None] * lost[:, None]
        pairs, once, links = np.maximum(pairs, 0), 1 - np.eye(k) / 2, sums[: self.kinds].sum(axis=0)
        # The prior's mean is the rate at a typical edge, so that it thins no dense block.
        prior_pairs = _PRIOR_EDGES * links.sum() / (links**2 / np.maximum(pairs, 1)).sum()
        events = rng.gamma(sums[: self.kinds] * once + _PRIOR_EDGES / self.kinds) + 1e-30
        if observation.directed:
            events[0] = rng.gamma(sums[0] + _PRIOR_EDGES / self.kinds) * once + 1e-30
            events[1] = events[0].swapaxes(1, 2)
        events[2 * observation.directed :] = _mirrored(events[2 * observation.directed :])
        if observation.simple:
            gaps = rng.gamma(np.maximum(pairs - links, 0) * once + prior_pairs)
            odds = events / (_mirrored(gaps) + 1e-30)
        else:
            odds = events / (pairs * once + prior_pairs)
        absence = self.possible * (np.log1p(odds.sum(0)) if observation.simple else odds.sum(0))
        unseen = np.exp(-(absence @ (sizes - lost)[:, :, None])[:, :, 0])
        self.unseen = np.minimum(unseen, _MAX_UNSEEN) * observation.hides
        presence = self._with_weights(np.log(odds), sums) if observation.weighted else np.log(odds)
        return sizes, np.concatenate(presence, axis=2), absence

    def _by_blocks(self, table: sparse.coo_array, rows: Array, labels: Array) -> Array:
        cells, k = (rows[:, table.row] + labels[:, table.col]).ravel(), self.k
        sums = np.bincount(cells, np.tile(table.data, len(rows)), len(rows) * k * k)
        return sums.reshape(-1, k, k)

    def _with_weights(self, log_odds: Array, sums: Array) -> Array:
        directed, scores = self.observation.directed, self.entries[self.kinds].data
        counts, totals = sums[0] + (sums[2] if self.kinds == 3 else 0), sums[self.kinds]
        explained = (totals**2 / (counts + 1)).sum(axis=(1, 2), keepdims=True)
        variance = (scores @ scores - explained) / len(scores) + 1e-6
        once = 1 if directed else 1 - np.eye(self.k) / 2
        precision = once * counts / variance + 1  # a mean's prior is that of a score
        means = self.rng.normal(once * totals / variance / precision, precision**-0.5)
        means = np.array([means, means.swapaxes(1, 2)] if directed else [_mirrored(means)])
        costs = means**2 / (2 * variance)
        costs = np.array([*costs, costs.sum(axis=0)])[: self.kinds]
        return np.concatenate([log_odds - costs, means / variance])


class _PartlySeenLaw(_PairLaw):
    """The law where some pairs were not observed. Each way of a pair then counts on its own.

    Hidden pairs have a table for each side, which gives back what an empty pair costs.
    """

    def __init__(
        self, graph: GraphBatch, observation: Observation, shape: Shape, rng: np.random.Generator
    ) -> None:
        super().__init__(graph, observation, shape, rng)
        assert graph.unobserved is not None
        self.graph, self.among, hidden = graph, graph.unobserved.among, graph.unobserved.pairs * 1.0
        self.tables = [*self.tables, *[hidden, hidden.T.tocsr()][: self.kinds]]
        self.returned: float | None = None

    def draw_tempered(self, labels: Array, recurrence: float) -> tuple[Array, list[_Gaps]]:
        """The coefficients of the tables, and the gaps. A returned tie is one event."""
        graph, k, rng = self.graph, self.k, self.rng
        if self.returned is None:
            self.returned = max(excess_returned(graph, labels[0], k), 0) if graph.directed else 0
        rows = labels * k + k * k * np.arange(len(labels))[:, None]
        sums = np.array([self._by_blocks(table, rows, labels) for table in self.entries])
        links, pairs = sums[0], np.array([over_pairs(graph, graph.seen[0], x, k) for x in labels])
        times = max(recurrence, 1 + self.returned)
        once = (1 if graph.directed else 1 - np.eye(k) / 2) / times
        prior_pairs = _PRIOR_EDGES * links.sum() / (links**2 / np.maximum(pairs, 1)).sum()
        odds, room = rng.gamma(links * once + _PRIOR_EDGES) + 1e-30, pairs * once + prior_pairs
        if self.observation.simple:
            room = rng.gamma(np.maximum(pairs - links, 0) * once + prior_pairs) + 1e-30
        odds = odds / room
        odds = np.array([odds, odds.swapaxes(1, 2)] if graph.directed else [_mirrored(odds)])
        absence = self.possible * (np.log1p(odds) if self.observation.simple else odds) / times
        presence = np.log(odds)
        presence = self._with_weights(presence, sums) if self.observation.weighted else presence
        ends = [*zip(graph.seen[0], graph.seen[0, ::-1], absence, strict=True)]
        ends += [(self.among, self.among, -each) for each in absence if self.among.any()]
        gaps = []
        for own, others, each in ends:
            present = others * np.ones(labels.shape)
            gaps.append(_Gaps(own, present, block_totals(present, labels, k), each))
        return np.concatenate([*presence / times, *absence], axis=2), gaps


def _mirrored(values: Array) -> Array:
    return np.triu(values) + np.triu(values, 1).swapaxes(-1, -2)
