"""The search for a model's best fit: hard labels propose, and EM judges."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..graphs._arrays import Array, x_log_y
from ..graphs._shape import Shape, baseline_labels, is_baseline
from . import _proposals as propose
from ._budget import Budget
from ._clustering import obey_pins, spread_labels
from ._evidence import is_structure, merit
from ._merge_split import MARGIN, TIE, MergeSplit
from ._objective import Objective
from ._pool import Candidate, Pool
from ._proposals import Proposal
from ._restarts import best_of_starts
from ._workspace import MOST_VECTORS, Workspace, own_stream

_LARGE_BLOCK = 100  # nodes; the spectrum finds such blocks well, even faint ones
_HUGE_BLOCK = 1000  # nodes; it then shows their number too
_FAINT = 0.3  # the entropy of the labels over their gain, from which hard labels mislead
_APART = 1.002  # the largest values of noise on thousands of nodes are mostly closer than this
_DOMINANT = 0.75  # share of the nodes; beside such a block the others are small and may hide more
_GAP = 1.5  # times the next singular value, which then changes no block


class Search:
    """One objective's search. What it finds is in `pool`."""

    def __init__(self, workspace: Workspace, objective: Objective, budget: Budget) -> None:
        self.workspace, self.objective, self.budget = workspace, objective, budget
        self.model, self.graphs = objective.model, objective.model.graphs
        self.rng, self.pool = own_stream(workspace.rng), Pool()

    def run(self, starts: Sequence[Array] = (), needed: float = -np.inf) -> Candidate:
        """Search, and return the best fit.

        A range of one shape also tries `starts`. A score below `needed` is of no use.
        """
        objective, starts, fewest = self.objective, list(starts), self.objective.fewest
        if objective.lowest == len(fewest):
            self.fit(Proposal(fewest, []))
            if objective.has_one_k:
                return self.pool.leader
        if objective.pins is not None:
            starts.append(spread_labels(self.graphs, objective.pins, fewest, self.rng))
        k = count = objective.lowest
        if not objective.has_one_k:
            count = propose.spectral_count(self.workspace, objective.highest)
            k = max(k, count)

        is_plain = False
        if shape := self._shape_for_spectrum(k):
            if not is_baseline(shape):
                self.fit(Proposal(shape, starts + self._from_spectrum(shape).starts))
            starts, is_plain = [self.pool.leader.labels] * objective.has_one_k, self._is_plain(k)
        if not is_plain:
            self.merge_split(max(k, len(fewest) + 1))
            self._fit_hard_leader(starts, needed)
        while self._improves_on_leader(count, needed):
            pass
        return self.pool.leader

    def merge_split(self, k: int) -> None:
        """Run the loop on hard labels, from about 2k pieces."""
        fewest, workspace = self.objective.fewest, self.workspace
        loop = MergeSplit(self.objective, self.budget, self.pool, self.rng, workspace.tick)
        pieces = propose.spectral_pieces(workspace, loop.graphs, loop.clusters, k, fewest, self.rng)
        loop.run(pieces)

    def fit(self, proposal: Proposal, needed: float = -np.inf) -> Candidate:
        """Run EM from the starts, giving up on those that cannot score `needed`."""
        (shape, starts, _), pins = proposal, self.objective.pins
        if is_baseline(shape):
            labels = baseline_labels(self.graphs, shape)
            return self.pool.add_fit(Candidate(shape, labels, self._score(shape, 0.0, labels)))
        if pins is not None:
            starts = [each for start in starts for each in obey_pins(start, pins, shape, self.rng)]
        earlier = self.pool.fitted.get(sum(shape))
        found = earlier.found if earlier and earlier.shape == shape else None
        gain = max(needed - self._score(shape, 0.0, starts[-1]), 0.0)
        engine = found.engine if found else self.workspace.engine(self.model, shape, pins)
        found = best_of_starts(engine, starts, self.budget, self.workspace.map, found, gain)
        score = self._score(shape, found.gains.mean(), found.labels_of_gain)
        return self.pool.add_fit(Candidate(shape, found.labels, score, found))

    def _score(self, shape: Shape, gain: float, labels: Array) -> float:
        """At one k the likelihood alone decides."""
        return gain if self.objective.has_one_k else self.objective.score(shape, gain, labels)

    def _shape_for_spectrum(self, k: int) -> Shape | None:
        """The shape at which to try the spectrum first, if it is known and has large blocks."""
        objective, fewest = self.objective, self.objective.fewest
        size = _LARGE_BLOCK if objective.has_one_k else _HUGE_BLOCK
        if k > MOST_VECTORS or (self.graphs.n < size * k and not self.budget.always):
            return None
        return (k,) if len(fewest) == 1 else fewest if objective.highest == sum(fewest) else None

    def _from_spectrum(self, shape: Shape) -> Proposal:
        if shape in self.pool.from_spectrum:
            return Proposal(shape, [])
        self.pool.from_spectrum.add(shape)
        return propose.from_spectrum(self.workspace, self.model, shape, self.budget, self.rng)

    def _is_plain(self, k: int) -> bool:
        """Whether the spectrum sets the leader's k blocks apart from others, and starts agree."""
        leader, corrected = self.pool.leader, self.model.degree_corrected
        if self.budget.always:
            return not self.budget.patience
        # The spectrum cannot count blocks that differ in degree, or that few layers or gaps show.
        can_count = corrected and len(self.model.graphs.layers) == 1
        if leader.k != k or not (can_count or self.objective.has_one_k):
            return False
        if (found := leader.found) is None:
            return True
        rank, agree = min(leader.shape), (found.agreeing > 1) | (k == 2)  # two have few optima
        shown = self.workspace.n_outliers(k)
        if len(self.graphs) == 1 and shown[0] < rank and not self._is_faint(leader):
            return False  # beside clear blocks, the spectrum can hide small ones
        is_apart = shown <= rank
        if corrected and len(leader.shape) == len(self.graphs) == 1:
            spectrum = self.workspace.spectra(rank)[-1]
            is_apart |= spectrum.gaps(rank)[-1] > _GAP
            agree |= spectrum.is_spanned_by(leader.labels[0], k)
        is_noise = ~is_structure(found.engine, found.runs, merit(found.engine, found.runs))
        return bool((is_apart & (agree | is_noise)).mean() > 0.5)

    def _fit_hard_leader(self, starts: list[Array], needed: float) -> None:
        """Run EM from the better half of the chains at the k whose hard labels promise most."""
        chains, is_free = self.pool.hard_leader, not self.objective.has_one_k
        finalists = [chains.best(place) for place in range(max(chains.gains.shape[1] // 2, 1))]
        if is_free:
            finalists = [each.without_empty_blocks() for each in finalists]
        shape = finalists[0].shape(0)
        labels = [each.sorted_by_mode() for each in finalists if each.shape(0) == shape]
        is_hopeless = chains.score < needed - MARGIN
        if is_free and (is_hopeless or self.workspace.is_too_dear(sum(shape))):
            self.pool.add_fit(Candidate(shape, labels[0], chains.score))
        else:
            mark = max([needed, *(each.score for each in self.pool.fitted.values() if is_free)])
            self.fit(Proposal(shape, starts + labels), mark)

    def _improves_on_leader(self, count: int, needed: float) -> bool:
        """Fit the leader's proposals in turn, until one wins by a nat."""
        score, is_free = self.pool.leader.score, not self.objective.has_one_k
        for proposal in self._of_another_k(count) if is_free else self._of_the_same_k():
            if proposal.starts and proposal.promise > max(score, needed):
                self.fit(proposal, max(score, needed) if is_free else -np.inf)
                if self.pool.leader.score > score + 1:
                    return True
        return False

    def _of_the_same_k(self) -> Iterator[Proposal]:
        objective, leader = self.objective, self.pool.leader
        if leader.shape not in self.pool.from_spectrum and self._is_faint(leader):
            yield self._from_spectrum(leader.shape)
        if len(self.graphs) > 1 or objective.pins is not None:
            return
        if self.model.degree_corrected:
            yield propose.merge_for_quiet_community(
                objective, self.pool.leader, _LARGE_BLOCK, self.rng
            )
        else:
            yield propose.merge_and_cut(objective, self.pool.leader, self.rng)

    def _of_another_k(self, count: int) -> Iterator[Proposal]:
        objective, leader, rng = self.objective, self.pool.leader, self.rng
        k, modes, is_ordinary = leader.k, len(leader.shape), not self.model.degree_corrected
        if self.workspace.is_too_dear(k):
            return
        fewest = max(objective.lowest, modes + 1)
        if k > fewest and modes == 1 and any(x.has_heavy_hubs for x in self.graphs.layers):
            yield propose.without_smallest_block(objective, leader)
        yield from self._for_faint_blocks(leader, count)
        if not is_ordinary:
            if k > fewest and leader.found and k - 1 not in self.pool.fitted and k <= self._room():
                yield propose.cheapest_merge(objective, leader, rng)
            if k + modes <= objective.highest:
                yield propose.with_quiet_community(
                    objective, leader.shape, leader.labels, _LARGE_BLOCK
                )
            return
        # Spare blocks that differ only in degree fade slowly, so a near tie is no reason to stop.
        for fit in (self.pool.fitted[each] for each in (k, k - 1) if each in self.pool.fitted):
            if (
                fit.k > fewest
                and fit.score > leader.score - TIE
                and fit.k - 1 not in self.pool.fitted
            ):
                yield propose.cheapest_merge(objective, fit, rng)._replace(promise=np.inf)
        if k < objective.highest:
            yield propose.cut_by_degree(objective, leader, leader.marginals, rng)

    def _room(self, smallest: int = _LARGE_BLOCK) -> int:
        """The most blocks that could all have so many nodes."""
        room = max(self.graphs.n // smallest, 2 * len(self.objective.fewest))
        return min(room, MOST_VECTORS, self.objective.highest)

    def _for_faint_blocks(self, fit: Candidate, count: int) -> Iterator[Proposal]:
        """Hard labels miss faint blocks, so the spectrum proposes them, if they would be large."""
        k, modes, rank = fit.k, len(fit.shape), min(fit.shape)
        is_settled = self.workspace.is_large and fit.shape in self.pool.from_spectrum
        is_faint = not is_settled and self._is_faint(fit)
        room = self._room(_LARGE_BLOCK // (1 + (is_faint and k <= self._room())))
        tries_next = modes == 1 and k < room and (is_faint or self._may_hide_a_block(fit, count))
        counted = min(count, room) // modes
        if rank < counted or (
            (is_faint or rank > counted > 1) and (k <= room or (is_faint and count <= room))
        ):
            rank = propose.widest_gap(self.workspace, rank, counted) if rank < counted else counted
            shape = (max(rank, 2),) * modes
            is_covered = tries_next and rank == k + 1 and not is_faint
            if self.objective.lowest <= sum(shape) <= room and not is_covered:
                yield self._from_spectrum(shape)
        if tries_next:
            yield propose.along_next_vector(self.workspace, fit)

    def _may_hide_a_block(self, fit: Candidate, count: int) -> bool:
        """Among huge blocks: whether the next vector stands apart, or the count is in doubt."""
        if self.graphs.n < _HUGE_BLOCK * (fit.k + 1):
            return False
        gap = max(spectrum.gaps(fit.k + 1)[-1] for spectrum in self.workspace.spectra(fit.k))
        is_dominant = np.bincount(fit.labels[0]).max() > _DOMINANT * self.graphs.n
        return bool(gap > _APART or count < fit.k or is_dominant)

    def _is_faint(self, fit: Candidate) -> bool:
        """Whether its labels are so uncertain that BP may see more than hard labels do."""
        if fit.found is None:
            return is_baseline(fit.shape)
        marginals = fit.found.runs.marginals
        entropy = -x_log_y(marginals + 1e-30, marginals + 1e-30).sum()
        return bool(entropy >= _FAINT * self.model.hard_gain(fit.labels, fit.k).sum())
