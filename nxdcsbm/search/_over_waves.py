"""The search for blocks that change, from those that fit all waves as layers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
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
        labels = np.broadcast_to(start.sorted_by_mode(), panel.present.shape).copy()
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
            if (found := self.fit(ladder[place], best.score)).score > best.score:
                best, step = found, step + 1
            else:
                failures += 1
        return self.merged(best, keeps_k=False)

    def merged(self, best: PanelFit, keeps_k: bool) -> PanelFit:
        """Merge blocks, in some waves or in all, while that raises the score."""
        while True:
            tried = (self.fit(each, best.score) for each in self._merges(best, keeps_k))
            better = next((x for x in tried if x.score > best.score + _least_gain(x, best)), None)
            if better is None:
                return best
            best = better

    def _merges(self, fit: PanelFit, keeps_k: bool) -> Iterator[Partitions]:
        """Two blocks become one: in all waves, or else in those that do not tell them apart."""
        whole, k = Partitions.of(fit.labels, fit.shape), sum(fit.shape)
        tally = Tally(Clusters.of(self.panel.ties), whole.labels, k)
        losses, modes = tally.losses_of_merges(), modes_of_blocks(fit.shape)
        can_merge = (modes[:, None] == modes) & ~np.tri(k, dtype=bool)
        if not keeps_k and can_merge.any() and k > len(fit.shape) + 1:
            r, s = np.divmod(np.where(can_merge, losses.sum(axis=0), np.inf).argmin(), k)
            labels = np.where(whole.labels == s, r, whole.labels)
            shape = tuple(np.bincount(np.delete(modes, s)).tolist())
            yield Partitions.of(labels - (labels > s), shape)

        are_used = (tally.sizes[:, :, None] > 0) & (tally.sizes[:, None] > 0)
        are_alike = are_used & (losses < np.maximum(k, _ALIKE * losses.max(axis=0)))
        promise = can_merge * are_alike.sum(axis=0) * (losses * ~are_alike).max(axis=0)
        if promise.any():
            r, s = np.divmod(promise.argmax(), k)
            is_merged = are_alike[:, r, s, None] & (whole.labels == s)
            yield replace(whole, labels=np.where(is_merged, r, whole.labels))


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


def _least_gain(fit: PanelFit, best: PanelFit) -> float:
    """A fit with as many blocks must do better than further sweeps would."""
    return TIE * (fit.shape == best.shape)


def finished(fit: PanelFit, tick: Callable[[], Any]) -> PanelFit:
    """Fix the blocks unless moving pays.

    Ties that last were divided, as they say no more of the blocks. But each still says that its
    ends have not parted, so the moves are found from whole ties.
    """
    passes, panel = fit.engine.passes(), fit.engine.panel
    fixed = Passes(passes.chain.without_moves(), passes.psi)
    if passes.log_evidence - passes.chain.cost < fixed.log_evidence + TIE:
        fit.engine.may_move = False
        return fit.advance(tick)
    if all(wave.recurrence == 1 for wave in panel.waves):
        return fit
    whole = replace(panel, waves=[wave.undivided for wave in panel.waves])
    found = PanelSearch(whole, tick).fit(Partitions.of(fit.labels, fit.shape))
    return replace(found, log_likelihood=fit.log_likelihood)
