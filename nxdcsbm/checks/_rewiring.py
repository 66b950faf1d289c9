"""Graphs that keep all that a check is not about: each node's ties to each block.

Given those, a model has no parameter left, and labels that were fitted to them have
nothing more to gain. So rewiring is a null distribution that needs no refit. Moves that
would make a loop, or join a pair twice, are refused; letting them in and
dropping them afterwards would bias it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..graphs._arrays import Array, row_of_entries, with_entries
from ..graphs._batch import GraphBatch
from ..terms._dispersion import over_pairs, rates_without_loops
from ..terms._exposure import observed_shares
from ..terms._sampling import adjacency_of_arcs, pair_rates
from ._dealing import dealt_weights

_STAGES = (4, 4, 8, 16, 32, 64, 128)  # sweeps
_NEW = 0.05  # share of the ties that may be where they began, beyond chance, in a new graph
_STILL = 0.04  # share that may still leave in a stage, once chance brings as many back
_HIGHEST_RATE = 3.0  # a simple graph says little about rates beyond it
_HIGHEST_CHANCE = 0.98
_WHOLE = 3  # what `_seen` gives for a pair that was observed both ways
_KINDS = 3  # of ties: one way, both ways, and one way with the other unobserved


@dataclass(frozen=True)
class Rewiring:
    """Draws replicates of one graph. Joined pairs move, and any weights are dealt out.

    A *tie* is an arc, or a pair that is joined both ways. In a directed graph the latter
    stay so if `keeps_returned`. Ties of one kind between the same blocks form a *group*.
    No tie moves to a pair that was observed in other ways than its own.
    """

    graph: GraphBatch
    labels: Array
    keeps_returned: bool = True
    is_logistic: bool = False  # the model's own law is the binary one, and not Poisson's

    def draw(self, count: int, rng: np.random.Generator) -> tuple[GraphBatch, bool]:
        """Return the graphs, and whether the rewiring has mixed."""
        graph, n = self.graph, self.graph.n
        observed, observed_both = self._ties()
        ends, both, is_hole, room = self._holes_where_dense(observed, observed_both)
        shifts, groups = n * np.arange(count)[:, None], self._groups(ends, both)
        ends = (ends[:, None] + shifts).reshape(2, -1)
        both, is_hole = np.tile(both, count), np.tile(is_hole, count)
        groups = (groups + _KINDS * self._k**2 * np.arange(count)[:, None]).ravel()
        mixed = self._mix(ends, both, is_hole, groups, rng)

        room = (room[:, None] + shifts).reshape(2, -1)
        room = room[:, ~np.isin(self._keys(room), self._keys(ends))]
        ends = np.c_[ends[:, ~is_hole], room]
        both = np.r_[both[~is_hole], np.full(room.shape[1], self._by_pairs)]
        values = None
        if (graph.adjacency.data != 1).any():
            order = np.argsort(ends[0] // n * _KINDS * self._k**2 + self._groups(ends % n, both))
            ends, both = ends[:, order], both[order]
            groups = self._groups(observed, observed_both)
            values = dealt_weights(graph, observed, groups, ends % n, count, rng)
            values = np.r_[values[0], values[1, both]]
        sources, targets = np.c_[ends, ends[::-1, both]]
        matrix = adjacency_of_arcs(sources, targets, count * n, values)
        modes = None if graph.modes is None else graph.modes.repeat(count, axis=0)
        graphs = GraphBatch(matrix, graph.present.repeat(count, axis=0), graph.directed, modes)
        return replace(graphs, unobserved=graph.unobserved), mixed

    @cached_property
    def _k(self) -> int:
        return int(self.labels.max()) + 1

    @property
    def _by_pairs(self) -> bool:
        return self.keeps_returned or not self.graph.directed

    def _ties(self) -> tuple[Array, Array]:
        """The ends of each tie, and whether it runs both ways; if so, the lower block is first."""
        matrix = self.graph.adjacency
        ends = np.array([row_of_entries(matrix), matrix.indices], dtype=np.int64)
        (u, v), n = ends, self.graph.n
        both = np.isin(v * n + u, u * n + v) & self._by_pairs
        once = ~both | ((self.labels[u] - self.labels[v]) * n < v - u)
        return ends[:, once], both[once]

    def _holes_where_dense(self, ends: Array, both: Array) -> tuple[Array, Array, Array, Array]:
        """Where ties outnumber the empty pairs, list those instead: they have room to move.

        Returns the new ends and kinds, which are holes, and all pairs of such blocks.
        """
        k, sizes, is_whole = self._k, np.bincount(self.labels), self._seen(ends) == _WHOLE
        usual = (both == self._by_pairs) & is_whole
        cells = np.sort(self.labels[ends], axis=0) if self._by_pairs else self.labels[ends]
        cells = cells[0] * k + cells[1]
        pairs = sizes[:, None] * (sizes - np.eye(k)) / (1 + self._by_pairs * np.eye(k))
        if self.graph.unobserved:
            pairs = over_pairs(self.graph, self.graph.seen[0], self.labels, k)
            pairs = np.minimum(pairs, pairs.T) / (1 + np.eye(k)) if self._by_pairs else pairs
        empty = pairs.ravel() - np.bincount(cells, minlength=k * k)
        dense = np.bincount(cells[usual], minlength=k * k) > empty
        members, parts = np.split(np.argsort(self.labels), sizes.cumsum()), [ends[:, :0]]
        for r, s in np.argwhere(dense.reshape(k, k)):
            u, v = np.reshape(np.meshgrid(members[r], members[s]), (2, -1))
            parts.append(np.array([u, v])[:, u < v if r == s and self._by_pairs else u != v])
        room, kept = np.concatenate(parts, axis=1), ~(usual & dense[cells])
        room = room[:, self._seen(room) == _WHOLE]
        holes = room[:, ~np.isin(self._keys(room), self._keys(ends))]
        is_hole = np.arange(kept.sum() + holes.shape[1]) >= kept.sum()
        both = np.r_[both[kept], np.full(holes.shape[1], self._by_pairs)]
        return np.c_[ends[:, kept], holes], both, is_hole, room

    def _groups(self, ends: Array, both: Array) -> Array:
        kinds = both + 2 * (self._seen(ends) != _WHOLE)
        return (self.labels[ends[0]] * self._k + self.labels[ends[1]]) * _KINDS + kinds

    def _seen(self, ends: Array) -> Array:
        """1 if a pair was observed, and 2 more if its way back was, or has no say."""
        back = self.graph.is_observed(*ends[::-1]) if self._by_pairs else True
        return self.graph.is_observed(*ends) + 2 * back

    def _mix(
        self, ends: Array, both: Array, is_hole: Array, groups: Array, rng: np.random.Generator
    ) -> bool:
        """Move `ends` until hardly more ties leave their first places than come back."""
        first, remaining = np.sort(self._keys(ends)), 1.0
        blocks = self.labels[ends % self.graph.n]
        can_turn = both & (blocks[0] == blocks[1])
        # In a dense graph fewer ties try to move at once, or they would all clash.
        rates = pair_rates(*self._rates, self.labels, *(ends % self.graph.n))
        crowding = np.minimum(rates, np.abs(1 - rates)).sum() / max(len(first), 1)
        share = np.clip(1 / (4 * crowding + 1e-9), 0.2, 1)
        copy = ends[0] // self.graph.n
        by_own_law = (copy + rng.integers(2)) % 2 == 0
        for sweeps in _STAGES if len(first) else ():
            for _ in range(sweeps):
                turned = can_turn & (rng.random(len(both)) < 0.5)
                ends[:, turned] = ends[::-1, turned]
                chosen = np.flatnonzero(rng.random(len(both)) < share)
                self._sweep(ends, chosen, groups, is_hole, by_own_law, rng)
            keys = np.sort(self._keys(ends))
            before = remaining
            remaining = (first.take(np.searchsorted(first, keys), mode="clip") == keys).mean()
            # The fewer have left so far, the slower they leave.
            if remaining < _NEW + crowding or (
                before < 1 and before - remaining <= _STILL * (1 - remaining)
            ):
                return True
        return remaining == 1

    def _sweep(
        self,
        ends: Array,
        chosen: Array,
        groups: Array,
        is_hole: Array,
        by_own_law: Array,
        rng: np.random.Generator,
    ) -> None:
        """Let the chosen ties exchange their second ends, two by two within each group."""
        chosen = chosen[np.argsort(groups[chosen] + rng.random(len(chosen)))][rng.integers(2) :]
        chosen = chosen[: len(chosen) // 2 * 2]
        partner = np.arange(len(chosen)) ^ 1
        after = np.array([ends[0, chosen], ends[1, chosen[partner]]])
        allowed = (after[0] != after[1]) & (groups[chosen] == groups[chosen[partner]])
        if self.graph.unobserved:
            allowed &= self._seen(after) == self._seen(ends[:, chosen])
        allowed &= allowed[partner]
        # A move is refused if another tie has, or wants, its old or its new pair.
        # Undoing the moves meets the same clashes, which keeps the chain unbiased.
        clashes = _is_repeated(np.r_[self._keys(ends), self._keys(after[:, allowed])], rng)
        allowed[allowed] = ~clashes[ends.shape[1] :]
        allowed &= ~clashes[chosen]
        allowed &= allowed[partner]
        # Metropolis' rule, for the two ties together.
        moving = chosen[allowed]
        gain = self._log_odds(after[:, allowed], by_own_law[moving])
        gain -= self._log_odds(ends[:, moving], by_own_law[moving])
        gain = (gain[::2] + gain[1::2]) * (1 - 2 * is_hole[moving[::2]])
        allowed[allowed] = (gain > -rng.exponential(size=len(gain))).repeat(2)
        ends[1, chosen[allowed]] = after[1, allowed]

    @cached_property
    def _rates(self) -> tuple[Array, Array]:
        """θ and ω of the joined pairs. θ keeps only the spread that is beyond chance."""
        matrix, labels = self.graph.adjacency, self.labels
        ties = replace(self.graph, adjacency=with_entries(matrix, np.ones(matrix.nnz)))
        theta, _, omega = rates_without_loops(ties, labels, self._k, steps=0)
        shares = observed_shares(ties, labels[None], self._k, theta[None])[0]
        totals, sizes = (
            np.array([np.bincount(labels, side)[labels] for side in each])
            for each in (theta, ties.seen[0])
        )
        means = totals / np.maximum(sizes, 1)
        spread = (shares * (theta - means) ** 2 / (means + 1e-9)).sum() / ties.seen.sum()
        return means + (theta - means) * (1 - 1 / max(spread, 1)), omega

    def _log_odds(self, ends: Array, by_own_law: Array) -> Array:
        """How far a simple graph favours a pair beyond what the degrees say.

        The logistic law favours none. Poisson edges that were merged give odds of
        (e^λ − 1) / λ times the rate. Under either law λ may also be read as a chance, which
        gives 1 / (1 − λ) times.
        """
        ends = ends % self.graph.n
        chance = pair_rates(*self._rates, self.labels, *ends)
        if self.graph.directed and self._by_pairs:  # the order of a pair's ends must have no say
            chance = (chance + pair_rates(*self._rates, self.labels, *ends[::-1])) / 2
        rate = np.minimum(chance * (1 + chance / 2), _HIGHEST_RATE)
        direct = -np.log1p(-np.minimum(chance, _HIGHEST_CHANCE))
        return np.where(by_own_law, 0 if self.is_logistic else rate / 2 + rate**2 / 24, direct)

    def _keys(self, ends: Array) -> Array:
        first, second = (np.minimum(*ends), np.maximum(*ends)) if self._by_pairs else ends
        return (first << 32) + second


def _is_repeated(keys: Array, rng: np.random.Generator) -> Array:
    """Whether each key comes twice. A random hash marks a few others too, which does no harm."""
    bits = max(len(keys).bit_length() + 2, min(len(keys).bit_length() + 4, 24))
    odd = rng.integers(2**63, dtype=np.uint64) * np.uint64(2) + np.uint64(1)
    places = ((keys.view(np.uint64) * odd) >> np.uint64(64 - bits)).view(np.int64)
    table, numbers = np.empty(2**bits, dtype=np.int32), np.arange(len(keys), dtype=np.int32)
    table[places] = numbers
    table[places[table[places] != numbers]] = -1
    return table[places] < 0
