"""Running EM from several starts, and dropping the ones that fall behind."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from ..graphs._arrays import Array
from ..graphs._shape import baseline_labels
from ..propagation._em import STRIDE, Runs
from ..propagation._truncated import AnyEngine
from ._budget import Budget
from ._evidence import is_structure, merit, trusted_gain
from ._mapping import WORTH_SHARING, Mapper, plain_loop

FRUITLESS = 30  # sweeps after which a run that has found nothing is given up
_TIE = 0.008  # times √n, a difference in log-likelihood: a hundredth of the spread of Λ
_CATCH_UP = 10  # strides within which a run must be able to reach the leader, at its pace
_SAME = 0.99  # share of the nodes; a few in a large graph make no other start
_HELD_ENTRIES = 200_000_000  # message entries of the runs that are held at once


@dataclass(frozen=True)
class Found:
    """The best run on each graph, and the best hard labels that were seen on the way."""

    engine: AnyEngine
    runs: Runs
    hard_labels: Array
    hard_gains: Array
    agreeing: Array  # how many of the last starts reached the best run's likelihood

    @classmethod
    def at(cls, engine: AnyEngine, labels: Array) -> Found:
        """One run from `labels`, before its first sweep."""
        gains = engine.model.hard_gain(labels, engine.k)
        return cls(engine, engine.start(labels), labels, gains, np.ones(len(labels)))

    @cached_property
    def labels(self) -> Array:
        return self.engine.labels(self.runs)

    @property
    def marginals(self) -> Array:
        """Those of the first graph, shaped (nodes, k)."""
        return self.engine.marginals(self.runs)

    @property
    def gains(self) -> Array:
        """How far each graph's fit can be trusted to pass the baseline."""
        return np.maximum(trusted_gain(self.engine, self.runs), self.hard_gains)

    @property
    def labels_of_gain(self) -> Array:
        """A single graph's labels that go with `gains`: the run's, a start's or the baseline's."""
        if self.gains[0] <= 0:
            return baseline_labels(self.engine.graphs, self.engine.shape)
        return self.labels if self.gains[0] > self.hard_gains[0] else self.hard_labels


def best_of_starts(
    engine: AnyEngine,
    starts: Sequence[Array],
    budget: Budget,
    mapper: Mapper = plain_loop,
    earlier: Found | None = None,
    needed: float = 0.0,
) -> Found:
    """Run EM from each of `starts` (graphs, nodes), and keep the best of them and of `earlier`.

    A run is of no use if it gains less than `needed` over the baseline.
    """
    graphs, tie = np.arange(len(engine.graphs)), budget.roughness * _TIE * np.sqrt(engine.graphs.n)
    hard = [earlier.hard_labels, *starts] if earlier else starts
    gains = np.array([engine.model.hard_gain(labels, engine.k) for labels in hard])
    # Row 0 stands for `earlier`. A start that repeats another shares its run.
    labelings = [earlier.labels if earlier else None, *starts]
    twins = _first_twins(labelings, engine.k)
    reached = np.full(twins.shape, np.nan)
    best, best_rows = earlier.runs if earlier else None, 0 * graphs
    rows = [row for row in range(1, len(twins)) if (twins[row] == row).any()]
    at_once = max(1, _HELD_ENTRIES // (engine.run_size * len(graphs)))
    for first in range(0, max(len(rows), 1), at_once):
        parts, origins = ([best], [best_rows]) if best else ([], [])
        for row in rows[first : first + at_once]:
            is_new = twins[row] == row
            parts.append(engine.start(starts[row - 1]))
            parts[-1] = parts[-1] if is_new.all() else parts[-1][is_new]
            origins.append(np.full(is_new.sum(), row))
        runs, origin = Runs.join(parts), np.concatenate(origins)
        del parts
        owner = runs.owner
        best, winners, reached[origin, owner] = _run_while_in_reach(
            engine, runs, budget.max_sweeps, tie, needed, mapper
        )
        best_rows = origin[winners]
    assert best is not None
    gaps = np.abs(reached[twins[1:], graphs] - best.log_likelihood)
    agreeing = (gaps < _CATCH_UP * tie).sum(axis=0)  # some were dropped on their way there
    return Found(engine, best, np.array(hard)[gains.argmax(axis=0), graphs], gains.max(0), agreeing)


def _first_twins(labelings: list[Array | None], k: int) -> Array:
    """For each labeling and graph, the first labeling that is the same but for its numbering."""
    count, n = np.shape(labelings[-1])  # type: ignore[arg-type]
    twins = np.arange(len(labelings))[:, None].repeat(count, axis=1)
    known = [(row, labels) for row, labels in enumerate(labelings) if labels is not None]
    for (first, other), (row, labels) in combinations(known, 2):
        cells = (labels + k * np.arange(count)[:, None]) * k + other
        overlap = np.bincount(cells.ravel(), minlength=count * k * k).reshape(-1, k, k)
        shared = np.minimum(overlap.max(axis=1).sum(axis=1), overlap.max(axis=2).sum(axis=1))
        twins[row, (shared >= _SAME * n) & (twins[row] == row) & (twins[first] == first)] = first
    return twins


def advance_all(
    engine: AnyEngine, runs: Runs, sweeps: int, tol: float, score: bool, mapper: Mapper
) -> None:
    """Advance every run in place, a cache-sized group at a time."""
    groups = engine.groups(runs)
    tasks = [(engine, runs[group], sweeps, tol, score) for group in groups]
    if len(tasks) == 1 or tasks[0][1].messages.size < WORTH_SHARING:
        mapper = plain_loop
    for group, task, advanced in zip(groups, tasks, mapper(_advance, tasks), strict=True):
        if advanced is not task[1]:
            runs[group] = advanced


def _advance(engine: AnyEngine, runs: Runs, sweeps: int, tol: float, score: bool) -> Runs:
    if not runs.messages.flags.writeable or not runs.gamma.flags.writeable:
        runs = runs.copy()  # another process receives arrays read-only
    return engine.advance(runs, sweeps, tol, score)


def _run_while_in_reach(
    engine: AnyEngine, runs: Runs, max_iter: int, tie: float, needed: float, mapper: Mapper
) -> tuple[Runs, Array, Array]:
    """Return each graph's best run, its place in `runs`, and the log-likelihood of each run.

    A run that has had sweeps before only sets the mark.
    """
    n = engine.graphs.n
    places, reached = np.arange(len(runs)), runs.log_likelihood.copy()
    active = runs.n_iter == 0
    while active.any():
        before = runs.log_likelihood.copy()
        moving = runs if active.all() else runs[active]
        sweeps = min(STRIDE, max_iter - moving.n_iter.max())
        advance_all(engine, moving, sweeps, tie / (STRIDE * n), True, mapper)
        if moving is not runs:
            runs[active] = moving
        reached[places] = runs.log_likelihood

        scores = merit(engine, runs)
        leaders = _leaders(runs.owner, scores)
        mark = np.maximum(scores[leaders], engine.model.baseline + needed)
        behind = mark[runs.owner] - runs.log_likelihood
        reach = _CATCH_UP * np.fmin(np.abs(runs.log_likelihood - before), 1e30)  # NaN at first
        active &= ~runs.converged & (runs.n_iter < max_iter) & (behind < reach)
        active &= (runs.n_iter < FRUITLESS) | is_structure(engine, runs, runs.log_likelihood)

        keep = active.copy()
        keep[leaders] = True
        if not keep.all():
            runs, active, places = runs[keep], active[keep], places[keep]

    leaders = _leaders(runs.owner, merit(engine, runs))
    return (runs if len(runs) == 1 else runs[leaders]), places[leaders], reached


def _leaders(owners: Array, scores: Array) -> Array:
    """The best run of each graph, in graph order."""
    order = np.lexsort((-scores, owners))
    return order[np.diff(owners[order], prepend=-1) > 0]


def converge(
    engine: AnyEngine, runs: Runs, tol: float, max_iter: int, tick: Callable[[], Any]
) -> None:
    """Iterate each run in place until it converges or has had `max_iter` sweeps."""
    runs.converged[:] = runs.movement < tol
    while (active := ~runs.converged & (runs.n_iter < max_iter)).any():
        moving = runs if active.all() else runs[active]
        sweeps = min(STRIDE, int(max_iter - moving.n_iter.max()))
        advance_all(engine, moving, sweeps, tol, False, plain_loop)
        if moving is not runs:
            runs[active] = moving
        tick()
