"""The prior on labels over waves: each node's block follows a Markov chain.

Arrays lead with (waves, nodes). A node keeps its block through the waves that lack it, and takes
one step when it returns. Most steps move the same small share of the nodes, to blocks in proportion
to their sizes. An *event*, such as a split, is a step whose moves have a pattern of their own.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from ..graphs._arrays import Array, x_log_y

_CONCENTRATIONS = 2.0 ** np.arange(-1, 9)[:, None, None, None]  # of an event about a usual step
_COST_OF_AN_EVENT = 4.0  # nats, for saying which step it is and how concentrated
_LEAST = 1e-8  # of any chance, so that the edges can always be told from the prior
_FIRST_RATE = 0.05  # of moves, from which EM starts


@dataclass(frozen=True)
class Chain:
    present: Array  # (waves, nodes)
    allowed: Array  # (nodes, k): whether each block is of each node's mode
    shares: Array  # (waves, k): γ, for the nodes that are new in a wave
    steps: Array  # (waves, k, k): the chances of each move into a wave; the first is not used
    cost: float = 0.0  # of stating the steps, in nats

    @classmethod
    def fitted(cls, present: Array, allowed: Array, sizes: Array, counts: Array) -> Chain:
        """The M step, from `sizes` (waves, k) and the moves' `counts` (waves, k, k)."""
        k, same_mode = sizes.shape[1], (allowed.T @ allowed) > 0
        shares = (sizes + 1 / k) / ((sizes + 1 / k) @ same_mode)
        others = shares[:, None] * (same_mode & ~np.eye(k, dtype=bool))
        can_move = others.any(axis=2)
        others /= np.maximum(others.sum(axis=2, keepdims=True), _LEAST)
        rows = counts.sum(axis=2, keepdims=True)
        chances = (rows[..., 0] * can_move).sum(axis=1)
        moves, is_event = (counts * (others > 0)).sum(axis=(1, 2)), np.zeros(len(counts), bool)
        for _ in range(2):  # the events are left out of the usual rate
            rate = np.clip((moves @ ~is_event) / max(chances @ ~is_event, 1), _LEAST, 1 - 1 / k)
            usual = rate * others + (1 - rate * can_move[..., None]) * np.eye(k) + _LEAST
            alpha = _CONCENTRATIONS * (usual + 0.01 * others)
            evidence = (gammaln(alpha + counts) - gammaln(alpha)).sum(axis=(2, 3))
            totals = alpha.sum(axis=3, keepdims=True)
            evidence -= (gammaln(totals + rows) - gammaln(totals)).sum(axis=(2, 3))
            best, evidence = evidence.argmax(axis=0), evidence.max(axis=0) - _COST_OF_AN_EVENT
            is_event = evidence > x_log_y(counts, usual).sum(axis=(1, 2))
        own = counts + alpha[best, np.arange(len(counts))]
        own /= own.sum(axis=2, keepdims=True)
        cost = (x_log_y(counts, own).sum(axis=(1, 2)) - evidence) @ is_event
        cost += np.log1p(moves @ ~is_event) / 2
        return cls(
            present, allowed, shares, np.where(is_event[:, None, None], own, usual), float(cost)
        )

    @classmethod
    def at(cls, present: Array, allowed: Array, labels: Array) -> Chain:
        """A start for hard labels, at which any node may still move."""
        k = allowed.shape[1]
        members = np.eye(k)[labels] * present[:, :, None]
        sizes = members.sum(axis=1)
        loose = cls(present, allowed, np.ones(sizes.shape), np.ones((len(sizes), k, k)))
        counts = Passes(loose, np.where(present[:, :, None], members, 1)).counts
        counts += _FIRST_RATE * counts.sum(axis=2, keepdims=True) * (1 - np.eye(k)) / k
        return cls.fitted(present, allowed, sizes, counts)

    def without_moves(self) -> Chain:
        steps = np.broadcast_to(np.eye(self.shares.shape[1]) + _LEAST, self.steps.shape)
        return replace(self, steps=steps, cost=0.0)

    @cached_property
    def returns(self) -> Array:
        """Whether each node is in each wave and was in an earlier one."""
        return self.present & (self.present.cumsum(axis=0) > 1)


class Passes:
    """The forward and the backward pass, given what the edges say of each node: ψ."""

    def __init__(self, chain: Chain, psi: Array) -> None:
        self.chain, self.psi, ones = chain, psi, np.ones((psi.shape[2], 1))
        self.forward, self.backward = np.empty(psi.shape), np.ones(psi.shape)
        self.filtered, self.log_evidence = np.empty(psi.shape), 0.0
        last = chain.allowed / (chain.allowed @ ones)
        for wave, (present, returns) in enumerate(zip(chain.present, chain.returns, strict=True)):
            self.forward[wave] = last @ chain.steps[wave]
            self.forward[wave, ~present] = last[~present]
            self.forward[wave, present & ~returns] = (
                chain.shares[wave] * chain.allowed[present & ~returns]
            )
            joint = self.forward[wave] * psi[wave]
            totals = joint @ ones
            self.filtered[wave] = last = joint / totals
            self.log_evidence += float(np.log(totals).sum())
        for wave in range(len(psi) - 1, 0, -1):
            later, is_away = psi[wave] * self.backward[wave], ~chain.returns[wave]
            backward = later @ chain.steps[wave].T
            backward[is_away] = later[is_away]
            self.backward[wave - 1] = backward / (backward @ ones)

    @property
    def prior(self) -> Array:
        """What the other waves say of each node in each wave."""
        odds = self.forward * self.backward + 1e-300
        return odds / (odds @ np.ones((odds.shape[2], 1)))

    @property
    def counts(self) -> Array:
        """The expected moves into each wave, and on the diagonal the stays: (waves, k, k)."""
        counts = np.zeros(self.chain.steps.shape)
        for wave in range(1, len(counts)):
            before, after = self._ends(wave)
            counts[wave] = before.T @ after * self.chain.steps[wave]
        return counts

    def moves(self, least: float) -> tuple[Array, Array]:
        """Those with at least this chance: wave, node, from and to (4, moves), and the chances."""
        rows, chances, k = [], [], self.psi.shape[2]
        for wave in range(1, len(self.psi)):
            (before, after), step = self._ends(wave), self.chain.steps[wave] * (1 - np.eye(k))
            moved = np.einsum("ur,ur->u", before @ step, after)
            nodes = np.flatnonzero(moved >= least)
            likeliest = (before[nodes, :, None] * step * after[nodes, None]).reshape(-1, k * k)
            rows.append([np.full(len(nodes), wave), nodes, *np.divmod(likeliest.argmax(axis=1), k)])
            chances.append(np.minimum(moved[nodes], 1))
        return np.hstack(rows), np.hstack(chances)

    def _ends(self, wave: int) -> tuple[Array, Array]:
        """The factors of a step's two ends. With them, a returning node's chances sum to 1."""
        after = self.psi[wave] * self.backward[wave]
        totals = np.einsum("ur,ur->u", self.forward[wave], after)
        return self.filtered[wave - 1], after * (self.chain.returns[wave] / totals)[:, None]
