"""The search for blocks that change, from those that fit all waves as layers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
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
from ._partitions import Partitions

_MOST_STRIDES = 12
_SETTLED = 1e-4  # nats that a stride still gains, for each node in each wave
_CATCH_UP = 3  # strides within which a fit must be able to reach the best, at its pace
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

    def best(self, start: Partitions, larger: Iterable[Partitions], keeps_k: bool) -> PanelFit:
        """Try the `larger` starts while they win, and then merges in some waves or in all."""
        best = self.fit(start)
        for each in larger:
            if (found := self.fit(each, best.score)).score <= best.score:
                break
            best = found
        while True:
            tried = (self.fit(each, best.score) for each in self._merges(best, keeps_k))
            better = next((x for x in tried if x.score > best.score + _least_gain(x, best)), None)
            if better is None:
                return best
            best = better

    def _merges(self, fit: PanelFit, keeps_k: bool) -> Iterator[Partitions]:
        """Two blocks become one: in the waves that do not tell them apart, or else everywhere."""
        whole, k = Partitions.of(fit.labels, fit.shape), sum(fit.shape)
        tally = Tally(Clusters.of(self.panel.ties), whole.labels, k)
        losses, modes = tally.losses_of_merges(), modes_of_blocks(fit.shape)
        can_merge = (modes[:, None] == modes) & ~np.tri(k, dtype=bool)
        are_used = (tally.sizes[:, :, None] > 0) & (tally.sizes[:, None] > 0)
        are_alike = are_used & (losses < np.maximum(k, _ALIKE * losses.max(axis=0)))
        promise = can_merge * are_alike.sum(axis=0) * (losses * ~are_alike).max(axis=0)
        if promise.any():
            r, s = np.divmod(promise.argmax(), k)
            is_merged = are_alike[:, r, s, None] & (whole.labels == s)
            yield replace(whole, labels=np.where(is_merged, r, whole.labels))
        if not keeps_k and can_merge.any() and k > len(fit.shape) + 1:
            r, s = np.divmod(np.where(can_merge, losses.sum(axis=0), np.inf).argmin(), k)
            labels = np.where(whole.labels == s, r, whole.labels)
            shape = tuple(np.bincount(np.delete(modes, s)).tolist())
            yield Partitions.of(labels - (labels > s), shape)


def _least_gain(fit: PanelFit, best: PanelFit) -> float:
    """A fit with as many blocks must do better than further sweeps would."""
    return TIE * (fit.shape == best.shape)


def with_blocks_fixed_unless_moving_pays(fit: PanelFit, tick: Callable[[], Any]) -> PanelFit:
    passes = fit.engine.passes()
    fixed = Passes(passes.chain.without_moves(), passes.psi)
    if passes.log_evidence - passes.chain.cost > fixed.log_evidence + TIE:
        return fit
    fit.engine.may_move = False
    return fit.advance(tick)
