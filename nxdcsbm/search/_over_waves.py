"""The search for blocks that change, from those that fit all waves as layers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..graphs._arrays import Array
from ..graphs._shape import Shape, modes_of_blocks
from ..model._chain import Passes
from ..model._panel import Panel
from ..propagation._em import STRIDE
from ..propagation._layout import Layout, is_crowded
from ..propagation._waves import PanelEngine
from ..tallies._clusters import Clusters
from ..tallies._dense import Tally
from ._evidence import merit
from ._merge_split import TIE
from ._merges import cheapest_merges
from ._objective import Objective
from ._partitions import Partitions

_MOST_STRIDES = 12
_SETTLED = 1e-4  # nats that a stride still gains, for each node in each wave
_CATCH_UP = 3  # strides within which a fit must be able to reach the best, at its pace
_PATIENCE = 2  # values of k; the next block may be one of movers, and the one after it real
_TRIED = 4  # merges that are scored at the shared rates
_ALIKE = 0.15  # of what a merge loses in the wave where two blocks differ most


@dataclass
class PanelFit:
    """One run of EM, and its score: the log-likelihood less the cost of its parameters."""

    engine: PanelEngine
    log_likelihood: float = -np.inf
    score: float = -np.inf
    converged: bool = False

    @property
    def shape(self) -> Shape:
        return self.engine.shape

    @property
    def labels(self) -> Array:
        return self.engine.labels(self.engine.runs)

    def advance(self, tick: Callable[[], Any], needed: float = -np.inf) -> PanelFit:
        """Go on until it settles, or cannot reach the score that is `needed`."""
        engine, panel = self.engine, self.engine.panel
        for _ in range(_MOST_STRIDES):
            runs, before = engine.advance(engine.runs, STRIDE, 0.0, score=True), self.log_likelihood
            tick()
            self.log_likelihood = float(merit(engine, runs).sum())
            self.score = (
                self.log_likelihood - panel.cost(self.shape, self.labels) - engine.chain.cost
            )
            pace = abs(self.log_likelihood - before)
            self.converged = pace < _SETTLED * panel.present.sum()
            if self.converged or self.score + _CATCH_UP * pace < needed:
                break
        return self


@dataclass
class PanelSearch:
    panel: Panel
    tick: Callable[[], Any]
    _layout: Layout | None = None

    def fit(self, start: Partitions, needed: float = -np.inf) -> PanelFit:
        """EM from labels for each wave, or for all of them."""
        panel, shape = self.panel, start.shape(0)
        if self._layout is None:
            self._layout = Layout(panel.ties.graphs, start.k, any(map(is_crowded, panel.waves)))
        labels = self._in_every_wave(start).labels
        return PanelFit(PanelEngine(panel, self._layout, shape, labels)).advance(self.tick, needed)

    def of_any_k(
        self, fixed: Partitions, objective: Objective, rng: np.random.Generator
    ) -> PanelFit:
        """`fixed` has a block for each common way to move, so the search begins among its merges.

        It begins where a further merge would lose far more than the last, and goes up from there.
        """
        ladder, losses = _ladder(fixed, objective, rng)
        jumps = np.diff(np.log(np.maximum.accumulate(np.maximum(losses, 1))))
        place, step = int(np.r_[0, jumps].argmax()), 1
        best = self.fit(ladder[place])
        failures = 0
        while place > 0 and failures < _PATIENCE:
            place = max(place - step, 0)
            before = best
            # A wave may seem to merge two blocks only because it says little of them.
            for start in filter(None, [ladder[place], self._merged_in_some(ladder[place])]):
                best = max(best, self.fit(start, best.score), key=lambda each: each.score)
            failures, step = failures + (best is before), step + (best is not before)
        return self.merged(best, keeps_k=False)

    def merged(self, best: PanelFit, keeps_k: bool) -> PanelFit:
        """Merge blocks, in all waves or in some, while that pays."""
        while True:
            whole = Partitions.of(best.labels, best.shape)
            if not keeps_k and whole.k > len(best.shape) + 1:
                fewer = max(self._merged_in_all(whole), key=self._of_ties)
                # Blocks that no ties tell apart would only serve the chain as a memory.
                are_alike = self._of_ties(fewer) > self._of_ties(whole)
                found = self.fit(fewer, -np.inf if are_alike else best.score)
                if are_alike or found.score > best.score:
                    best = found
                    continue
            start = self._merged_in_some(whole)
            if start is None or (found := self.fit(start, best.score)).score < best.score + TIE:
                return best
            best = found

    def _merged_in_all(self, whole: Partitions) -> Iterator[Partitions]:
        """The few merges that the waves, each with rates of its own, mind least."""
        losses, modes = self._losses(whole)[0].sum(axis=0), modes_of_blocks(whole.shape(0))
        for pair in np.argsort(losses, axis=None)[: min(_TRIED, np.isfinite(losses).sum())]:
            r, s = np.divmod(pair, whole.k)
            labels = np.where(whole.labels == s, r, whole.labels)
            yield Partitions.of(
                labels - (labels > s), tuple(np.bincount(np.delete(modes, s)).tolist())
            )

    def _merged_in_some(self, whole: Partitions) -> Partitions | None:
        """Two blocks become one in the waves that do not tell them apart, if others do."""
        whole = self._in_every_wave(whole)
        losses, sizes = self._losses(whole)
        are_alike = (sizes[:, :, None] > 0) & (sizes[:, None] > 0)
        are_alike &= losses < np.maximum(whole.k, _ALIKE * losses.max(axis=0))
        promise = np.where(are_alike.any(axis=0) & ~are_alike, losses, 0).max(
            axis=0
        ) * are_alike.sum(axis=0)
        if not promise.any():
            return None
        r, s = np.divmod(promise.argmax(), whole.k)
        return replace(
            whole, labels=np.where(are_alike[:, r, s, None] & (whole.labels == s), r, whole.labels)
        )

    def _losses(self, whole: Partitions) -> tuple[Array, Array]:
        """What each wave loses if blocks r < s of one mode merge, else ∞; and the blocks' sizes."""
        tally, modes = Tally(self._clusters, whole.labels, whole.k), modes_of_blocks(whole.shape(0))
        can_merge = (modes[:, None] == modes) & ~np.tri(whole.k, dtype=bool)
        return np.where(can_merge, tally.losses_of_merges(), np.inf), tally.sizes

    def _of_ties(self, whole: Partitions) -> float:
        return self.panel.evidence_of_ties(whole.shape(0), whole.labels)

    def _in_every_wave(self, start: Partitions) -> Partitions:
        labels = np.broadcast_to(start.sorted_by_mode(), self.panel.present.shape)
        return Partitions.of(labels.copy(), start.shape(0))

    @cached_property
    def _clusters(self) -> Clusters:
        return Clusters.of(self.panel.ties)


def _ladder(
    finest: Partitions, objective: Objective, rng: np.random.Generator
) -> tuple[list[Partitions], list[float]]:
    """Ever coarser partitions, by the cheapest merges, and what merging each loses."""
    blocks, ladder, losses = objective.clusters.joined(finest.labels, finest.k), [], []
    groups = replace(finest, labels=np.arange(finest.k)[None])
    while groups.k > len(objective.fewest):
        ladder.append(replace(groups, labels=groups.labels[:, finest.labels[0]]))
        tally = Tally(blocks, groups.labels, groups.k)
        merges = cheapest_merges(tally, groups.block_modes, 1, objective.fewest, rng)
        losses.append(float(tally.losses_of_merges()[0, merges.kept[0, 0], merges.dropped[0, 0]]))
        groups = merges.made()
    return ladder, losses


def finished(fit: PanelFit, whole: Panel, tick: Callable[[], Any]) -> PanelFit:
    """Find the moves in the `whole` panel, or fix the blocks if moving does not pay.

    Ties that last say no more of the blocks, so `fit` had them divided. But each still says that
    its ends have not parted.
    """
    moving = fit
    if whole.waves is not fit.engine.panel.waves:
        moving = PanelSearch(whole, tick).fit(Partitions.of(fit.labels, fit.shape))
    passes = moving.engine.passes()
    fixed = Passes(passes.chain.without_moves(), passes.psi)
    if passes.log_evidence - passes.chain.cost > fixed.log_evidence + TIE:
        return replace(moving, log_likelihood=fit.log_likelihood)
    fit.engine.may_move = False
    return fit.advance(tick)
