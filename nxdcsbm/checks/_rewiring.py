"""Graphs from a fitted model, given its labels and all that it estimates.

Given the labels and the edge counts between blocks, and under degree correction the
degrees too, a model has no parameter left. So rewiring that keeps those is a null
distribution that needs no refit. Moves that would make a loop, or in a simple graph a
second edge, are refused; letting them in and dropping them afterwards would bias it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..likelihood._batch import Array, GraphBatch, row_of_entries, with_entries
from ..likelihood._poisson import PoissonModel, best_rates, pair_rates
from ..likelihood._sampling import adjacency_of_arcs

_MOVES = 3  # that an average edge makes before a graph counts as new
_MAX_SWEEPS = 60
_HIGHEST_RATE = 3.0  # a simple graph says little about rates beyond it


@dataclass(frozen=True)
class Rewiring:
    """Draws replicates of one graph. If `weighted`, pairs move with their weights."""

    graph: GraphBatch
    labels: Array
    degree_corrected: bool
    weighted: bool

    def draw(self, count: int, rng: np.random.Generator) -> GraphBatch:
        graph, n = self.graph, self.graph.n
        u, v, weights = self._edges()
        simple = self.weighted or graph.adjacency.data.max() == 1
        shifts = n * np.arange(count)[:, None]
        ends = np.array([(u + shifts).ravel(), (v + shifts).ravel()])
        blocks = (self.labels + (self.labels.max() + 1) * np.arange(count)[:, None]).ravel()
        moves = 0
        for _ in range(_MAX_SWEEPS):
            moves += self._sweep(ends, blocks, simple, rng)
            if moves >= _MOVES * ends.shape[1]:
                break
        values = self._dealt(u, v, weights, ends, blocks, rng) if self.weighted else None
        matrix = adjacency_of_arcs(ends[0], ends[1], count * n, values)
        matrix = matrix if graph.directed else matrix + matrix.T.tocsr()
        modes = None if graph.modes is None else graph.modes.repeat(count, axis=0)
        return GraphBatch(matrix, graph.present.repeat(count, axis=0), graph.directed, modes)

    def _edges(self) -> tuple[Array, Array, Array]:
        """Each edge once, or each joined pair with its weight."""
        matrix = self.graph.adjacency
        u, v = row_of_entries(matrix).astype(np.int64), matrix.indices.astype(np.int64)
        once = np.flatnonzero((u < v) | self.graph.directed)
        once = once if self.weighted else once.repeat(matrix.data[once].astype(np.intp))
        return u[once], v[once], matrix.data[once]

    def _sweep(self, ends: Array, blocks: Array, simple: bool, rng: np.random.Generator) -> int:
        """Offer edges a new node, from the same block, at one of their ends."""
        m = ends.shape[1]
        edge = np.flatnonzero(rng.random(m) < (self._share_moving if simple else 1))
        side = rng.integers(2, size=1 if self.graph.directed else len(edge)) + 0 * edge
        if self.degree_corrected:  # edges exchange their ends, two by two
            order = np.argsort(blocks[ends[side, edge]] + rng.random(len(edge)))
            order = order[rng.integers(2) :]
            edge, side = (values[order[: len(order) // 2 * 2]] for values in (edge, side))
        old, held = ends.take(side * m + edge), ends.take((1 - side) * m + edge)
        partner = np.arange(len(edge)) ^ self.degree_corrected
        new = old[partner]
        if not self.degree_corrected:
            sizes, members = np.bincount(blocks), np.argsort(blocks, kind="stable")
            new = members[(sizes.cumsum() - sizes)[blocks[old]] + rng.integers(sizes[blocks[old]])]
        allowed = (new != held) & (blocks[new] == blocks[old])
        allowed &= allowed[partner]
        if simple:
            after = np.where(side == 1, [held, new], [new, held])
            # A move is refused if another edge has, or wants, its old or its new pair.
            # Undoing the moves meets the same clashes, which keeps the chain unbiased.
            clashes = _is_repeated(np.r_[self._keys(ends), self._keys(after[:, allowed])], rng)
            allowed[allowed] = ~clashes[m:]
            allowed &= ~clashes[edge]
            allowed &= allowed[partner]
            if self.degree_corrected:  # Metropolis' rule, for the two edges together
                gain = self._log_odds(after[:, allowed]) - self._log_odds(ends[:, edge[allowed]])
                gain = gain[::2] + gain[1::2]
                allowed[allowed] = (gain > -rng.exponential(size=len(gain))).repeat(2)
        ends.ravel()[(side * m + edge)[allowed]] = new[allowed]
        return int(allowed.sum())

    @cached_property
    def _rates(self) -> tuple[Array, Array]:
        """θ and ω of the graph of joined pairs."""
        ones = with_entries(self.graph.adjacency, np.ones(self.graph.adjacency.nnz))
        model = PoissonModel(replace(self.graph, adjacency=ones), True)
        labels, k = self.labels[None], int(self.labels.max()) + 1
        kappa = model.kappa(labels, k)[0]
        edges, exposure = model.graphs.block_edges(labels, k)[0], np.outer(kappa[0], kappa[-1])
        return model.theta[0], best_rates(edges, exposure, model.mean_omega)

    @cached_property
    def _share_moving(self) -> float:
        """In a dense graph fewer edges try to move at once, or they would all clash."""
        rates = pair_rates(*self._rates, self.labels, *self._edges()[:2])
        return float(np.clip(1 / (4 * rates.mean()), 0.2, 1))

    def _log_odds(self, ends: Array) -> Array:
        """log((e^λ − 1) / λ): how far a simple graph favours a pair beyond what the degrees say.

        A pair is joined if it has any Poisson edge, so its odds grow faster than its rate.
        """
        chance = pair_rates(*self._rates, self.labels, *(ends % self.graph.n))
        rate = np.minimum(chance * (1 + chance / 2), _HIGHEST_RATE)
        return rate / 2 + rate**2 / 24

    def _keys(self, ends: Array) -> Array:
        first, second = ends if self.graph.directed else (np.minimum(*ends), np.maximum(*ends))
        return (first << 32) + second

    def _dealt(
        self,
        u: Array,
        v: Array,
        weights: Array,
        ends: Array,
        blocks: Array,
        rng: np.random.Generator,
    ) -> Array:
        """Shuffle the weights within each pair of blocks, less what their nodes account for."""
        n, count = self.graph.n, ends.shape[1] // len(u)
        out = into = np.ones(n)
        if self.degree_corrected:
            lengths = (
                np.diff(self.graph.adjacency.indptr),
                np.bincount(self.graph.adjacency.indices, minlength=n),
            )
            strengths = self.graph.degrees[0]
            out, into = (strengths[-side] / np.maximum(lengths[side], 1) for side in (0, 1))
        cells = blocks[ends] if self.graph.directed else np.sort(blocks[ends], axis=0)
        cells = cells[0] * (blocks.max() + 1) + cells[1]  # an edge never leaves its pair of blocks
        dealt = np.empty(len(cells))
        residuals = np.tile(weights / (out[u] * into[v]), count)
        dealt[np.argsort(cells, kind="stable")] = residuals[
            np.lexsort((rng.random(len(cells)), cells))
        ]
        return dealt * out[ends[0] % n] * into[ends[1] % n]


def _is_repeated(keys: Array, rng: np.random.Generator) -> Array:
    """Whether each key comes twice. A random hash marks a few others too, which does no harm."""
    bits = max(len(keys).bit_length() + 2, min(len(keys).bit_length() + 4, 24))
    odd = rng.integers(2**63, dtype=np.uint64) * np.uint64(2) + np.uint64(1)
    places = ((keys.view(np.uint64) * odd) >> np.uint64(64 - bits)).view(np.int64)
    table, numbers = np.empty(2**bits, dtype=np.int32), np.arange(len(keys), dtype=np.int32)
    table[places] = numbers
    table[places[table[places] != numbers]] = -1
    return table[places] < 0
