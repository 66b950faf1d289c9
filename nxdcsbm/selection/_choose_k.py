"""Choosing the number of blocks by penalised likelihood."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import lgamma, log, sqrt
from typing import Any

import numpy as np

from ..likelihood._batch import Array
from ..likelihood._clusters import Clusters
from ..likelihood._poisson import PoissonModel, Shape, log_peak, n_rates
from ..likelihood._priors import FlatPrior
from ..likelihood._sparse_tally import MANY_BLOCKS
from ..search._degree_splits import degree_splits
from ..search._estimate import baseline_estimate, is_baseline
from ..search._growth import Growth
from ..search._moves import settle
from ..search._partitions import Partitions
from ..search._search import LARGE_BLOCK, Search
from ..search._splits import split_blocks
from ..search._workspace import MOST_VECTORS, Workspace

_HUGE_BLOCK = 10_000  # nodes; the ladder then costs several fits
_FAINT_BLOCK = 1000  # nodes; with fewer, noise leaves wide gaps in the spectrum
_DOMINANT = 0.75  # share of the nodes; beside such a block the others are small and may hide more
_PROGRESS = 2e-3  # share of the gain that a round must add to count as fruitful
_BEYOND_DEGREES = 2  # what EM may gain from a split, over what the degrees alone do
_MOST_LEVELS = 3  # of degree in each block; tiny blocks cost so little that they would never end
_MAX_ROUNDS = 3  # times the patience, not counting rounds that raise k by its span


def description_cost(model: PoissonModel, shape: Shape, edges: Array) -> float:
    """The nats that γ and ω cost, beyond those of the baseline, given m_rs.

    ω is integrated out, with every way to share the edges among the pairs of blocks
    equally likely. γ is stated to the precision that the nodes of its mode allow, in
    any order of the blocks.
    """
    rates, total = n_rates(shape, model.graphs.directed), model.n_edges[0]
    cost = lgamma(total + rates) - lgamma(total + 1) - lgamma(rates)
    if not model.graphs.directed:
        edges = np.triu(edges) - np.diag(edges.diagonal() / 2)
    cost += log_peak(edges).sum() - log_peak(total)
    for k, n in zip(shape, model.graphs.members[0].sum(axis=1), strict=True):
        cost += (k - 1) / 2 * log(n) - lgamma(k + 1)
    return float(cost)


def largest_candidate(workspace: Workspace) -> int:
    """The end of the default range: blocks of fewer than three nodes say little."""
    return max(workspace.graphs.n // 3, int(workspace.graphs.members.shape[1]))


def spectral_count(workspace: Workspace, limit: int) -> int:
    """Count the eigenvalues outside the bulk, as the Bethe Hessian does, up to `limit`."""
    count = 2 if workspace.is_large else int(np.clip(sqrt(workspace.size) / 4, 4, 24))
    workspace.spectra(
        count, with_spares=workspace.is_large
    )  # each vector is dear, so begin with four
    most = min(limit, MOST_VECTORS // 2) * workspace.is_large  # beyond, splitting is quicker
    while count < most and workspace.n_outliers(count)[0] > count + min(count, 8) // 2:
        count *= 2
    found = min(int(workspace.n_outliers(count)[0]), count + 4)
    return min(max(found, 1) * workspace.graphs.members.shape[1], limit)


class Candidates:
    """The scores of a search's values of k: fitted by EM, or estimated from hard labels."""

    def __init__(self, search: Search, check: Callable[[int], Any]) -> None:
        """`check` is called with each k before it is fitted, and may refuse it."""
        self.search, self.check, self.model = search, check, search.model
        self.lowest, self.limit = sum(search.fewest) + 1, largest_candidate(search.workspace)
        self.fitted: dict[int, float] = {}
        self._estimates: dict[tuple[int, float], float] = {}
        self.shapes: dict[int, Shape] = {}
        self.labels: dict[int, Array] = {}  # (1, nodes)
        self.marginals: dict[int, Array] = {}  # of ordinary models, to split their blocks

    def fit(self, shape: Shape) -> None:
        """Score `shape` by a search of its own."""
        k = sum(shape)
        if is_baseline(shape):
            self._keep(shape, 0.0, baseline_estimate(self.model, shape).marginals)
            return
        self.check(k)
        found = self.search.best(shape)
        self._keep(shape, found.gains[0], found.marginals)

    def fit_from(self, shape: Shape, starts: Sequence[Array], needed: float = -np.inf) -> None:
        """Score `shape` by EM from `starts`, giving up on those that cannot score `needed`."""
        self.check(sum(shape))
        self.search.race(shape, starts, max(needed - self.score(shape, 0.0, starts[-1]), 0.0))
        found = self.search.found[shape]
        self._keep(shape, found.gains[0], found.marginals)

    def walk(self) -> None:
        """Find the best k on the ladder, and fit it by EM."""
        search = self.search
        self.fit(search.fewest)
        if self.limit <= sum(search.fewest):
            return
        count = spectral_count(search.workspace, self.limit)
        self.check(count)
        if self._is_all_there_is(count):
            self._add_large_faint_blocks(count)
            return
        self.climb(max(count, self.lowest), search.patience)
        self.fit_leaders()
        if search.workspace.is_too_dear(self.best()):
            return
        self._look_for_faint_blocks(count)
        self._add_large_faint_blocks(count)
        if not self.model.degree_corrected:
            self._merge_while_it_pays()
            if self.best() < self.limit:
                self.split_by_degree(self.best())
        if search.graphs.has_heavy_counts and not is_baseline(shape := self.shapes[self.best()]):
            # Their traps are deep, so the winner gets the search that a listed k would.
            thorough = Search(search.workspace, self.model.degree_corrected)
            self.fit_from(shape, [thorough.best(shape, [self.labels[sum(shape)]]).labels])

    def _is_all_there_is(self, count: int) -> bool:
        """Fit a few huge blocks from the spectrum, and see if one round of splits keeps them."""
        search, graph = self.search, self.search.graphs
        if (
            graph.n < _HUGE_BLOCK * count
            or graph.modes is not None
            or not self.model.degree_corrected
        ):
            return False
        if count > 1:
            self.fit_from((count,), search.direct_starts((count,)))
        growth = Growth(
            graph, Clusters.of(self.model), FlatPrior, search.rng, search.workspace.tick
        )
        found = Partitions(self.labels[count], count)
        found = growth.moved(split_blocks(graph, found, 0, search.rng), settle)
        found = growth.merges_that_pay(found).made()
        found = found if found.k == count else growth.pruned(found, self.limit)
        return self.best() == count == found.k

    def _merge_while_it_pays(self) -> None:
        """Hard labels cut degrees into too many bands, and only EM shows that fewer would do."""
        while (k := self.best()) > self.lowest:
            merged = self.search.merged(self.labels[k], self.shapes[k])
            self.fit_from(merged.shape(0), [merged.sorted_by_mode()], self.fitted[k])
            if self.best() == k:
                return

    def split_by_degree(self, k: int, rival: float = -np.inf, margin: float = 0.0) -> None:
        """Split a block of the ordinary fit at k by degree, again and again.

        That goes on while a score within `margin` of the best, or of `rival`, is in reach.
        """
        search, most = self.search, _MOST_LEVELS * (k + 3)
        while k < most and not search.workspace.is_too_dear(k + 1):
            splits = degree_splits(search.graphs, self.marginals[k], self.shapes[k], search.rng)
            if not splits:
                return
            best, labels = splits[0], self.labels[k]
            cost = self.score(self.shapes[k], 0, labels) - self.score(best.shape, 0, best.labels)
            # Each new rate fits about a nat of noise.
            rates = n_rates(best.shape, False) - n_rates(self.shapes[k], False) - 1
            gains = [_BEYOND_DEGREES * split.gain + rates - cost for split in splits]
            promised = self.fitted[k] + gains[0] + sum(max(gain, 0) for gain in gains[1:])
            needed = max(rival, *self.fitted.values()) - margin
            if promised < needed:
                return
            starts = [split.labels for split in splits[:2] if split.shape == best.shape]
            self.fit_from(best.shape, starts, min(needed, self.fitted[k]))
            k += 1

    def climb(self, focus: int, patience: int) -> None:
        """Split and merge about the best k of the ladder until that brings nothing."""
        search, ladder = self.search, self.search.ladder(focus)
        if not any(k >= focus for k in ladder.rungs) or not self._rungs():
            ladder.descend(search.pieces(focus), focus, _span(focus))
        failures = rounds = 0
        while failures < patience and rounds < _MAX_ROUNDS * patience:
            while self.ladder_best() == (bottom := min(ladder.rungs)) > self.lowest:
                ladder.descend(ladder.rungs[bottom].best, bottom - _span(bottom), _span(bottom))
            focus = self.ladder_best()
            if 2 * focus > MANY_BLOCKS:  # among so many, each split must be judged on its own
                ladder.grow(focus, self.limit, patience)
                search.climbed.add(self.ladder_best())
                return
            before = self.estimate(focus)
            ladder.shake(focus, _span(focus))
            search.climbed.add(focus)
            best = self.ladder_best()
            fruitful = self.estimate(best) > before + _PROGRESS * ladder.gains(focus)[0] + 0.5
            failures, rounds = (
                0 if fruitful else failures + 1,
                rounds + (best < focus + _span(focus)),
            )

    def estimate(self, k: int) -> float:
        """The score that the ladder's labels at k promise."""
        ladder = self.search.ladder(k)
        key = k, ladder.soft_gain(k)
        if key not in self._estimates:
            best = ladder.finalists(k, 1)[0]
            self._estimates[key] = self.score(best.shape(0), key[1], best.labels)
        return self._estimates[key]

    def scores(self) -> dict[int, float]:
        """The score of every k that was fitted or passed."""
        rungs = self._rungs() if self.search.has_ladder else []
        scores = {k: self.estimate(k) for k in rungs if k not in self.fitted} | self.fitted
        return dict(sorted(scores.items()))

    def best(self) -> int:
        return max(self.fitted, key=lambda k: (self.fitted[k], -k))

    def _rungs(self) -> list[int]:
        rungs = self.search.ladder(self.limit).rungs
        return [k for k in rungs if self.lowest <= k <= self.limit]

    def ladder_best(self) -> int:
        return max(self._rungs(), key=self.estimate)

    def fit_leaders(self) -> None:
        """Fit by EM each k whose estimate leads, until a fitted one does."""
        while True:
            scores = self.scores()
            leader = max(scores, key=lambda k: (scores[k], -k))
            if leader in self.fitted:
                return
            if self.search.workspace.is_too_dear(
                leader
            ):  # the mean field would only lower its score
                best = self.search.ladder(leader).finalists(leader, 1)[0]
                self.fitted[leader], self.shapes[leader] = scores[leader], best.shape(0)
                self.labels[leader] = best.sorted_by_mode()
            else:
                self._fit_quickly(leader, from_spectrum=False)

    def _look_for_faint_blocks(self, count: int) -> None:
        """Hard labels miss faint blocks, so let BP try the spectral count and go on from there."""
        search, clear = self.search, self.best()
        room = search.graphs.n // (LARGE_BLOCK // 2)  # small blocks cannot be faint and be found
        if not self._is_unclear(clear) and not (clear < count <= room and self._is_unclear(count)):
            return
        k, previous = min(count, max(2 * room, self.lowest)), -np.inf
        while k > clear:
            self._fit_quickly(k)
            if self.fitted[k] < previous:
                break
            previous, k = self.fitted[k] if self.best() == k else -np.inf, k - max(1, k // 4)
        while (k := self.best() + 1) not in self.fitted and k <= min(
            room, self.limit, MOST_VECTORS
        ):
            self._fit_quickly(k)

    def _add_large_faint_blocks(self, count: int) -> None:
        """Try one block more, unless the spectrum shows several large ones and no other."""
        search, graph = self.search, self.search.graphs
        most = min(graph.n // _FAINT_BLOCK, MOST_VECTORS) * (graph.modes is None)
        while (k := self.best() + 1) not in self.fitted and k <= most:
            spectra, labels = search.workspace.spectra(k - 1), self.labels[k - 1]
            hints = [spectrum for spectrum in spectra if spectrum.stands_out(k)]
            if not (hints or count < k - 1 or np.bincount(labels[0]).max() > _DOMINANT * graph.n):
                return
            # The next vector cuts the block in which most of it lies.
            vector = (hints or spectra)[0].points(k)[:, :, k - 1]
            block = np.bincount(labels[0], vector[0] ** 2).argmax()
            start = np.where((labels == block) & (vector > 0), k - 1, labels)
            self.fit_from((k,), [start], self.fitted[k - 1])

    def _is_unclear(self, k: int) -> bool:
        return k not in self._rungs() or self.search.is_faint(k)

    def _fit_quickly(self, k: int, from_spectrum: bool = True) -> None:
        search = self.search
        if k in self.fitted:
            return
        self.check(k)
        shape = search.shape_for(k)
        starts = search.finalists(shape) if k in search.ladder(k).rungs else []
        if from_spectrum or search.is_faint(k):
            starts += search.direct_starts(shape)
        self.fit_from(shape, starts, self.fitted[self.best()])

    def _keep(self, shape: Shape, gain: float, marginals: Array) -> None:
        k, labels = sum(shape), marginals.argmax(axis=1)[None]
        score = self.score(shape, gain, labels)
        if score > self.fitted.get(k, -np.inf):  # two modes can share k blocks in several ways
            self.fitted[k], self.shapes[k], self.labels[k] = score, shape, labels
            if not self.model.degree_corrected:
                self.marginals[k] = marginals
        # Messages take much memory, and only the winner's are needed again.
        winner = self.shapes[self.best()]
        self.search.found = {s: found for s, found in self.search.found.items() if s == winner}
        self.search.searched = set(self.search.found)

    def score(self, shape: Shape, gain: float, labels: Array) -> float:
        """The penalised log-likelihood of a fit with this gain and these labels (1, nodes)."""
        model, edges = self.model, self.model.graphs.block_edges(labels, sum(shape))
        score = model.baseline[0] + gain - description_cost(model, shape, edges[0])
        if model.graphs.has_heavy_counts and model.graphs.sees_self_pairs:
            # A node has no edge to itself. Among heavy counts that would pass for structure.
            score += model.self_pair_cost(labels, edges)[0]
        return float(score)


def _span(k: int) -> int:
    """How far from k a round looks."""
    return max(1, round(k / 7))
