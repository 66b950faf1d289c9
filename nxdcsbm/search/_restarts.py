"""Running EM from several starts, and dropping the ones that fall behind."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ..likelihood._batch import Array
from ..propagation._em import STRIDE, Runs
from ..propagation._truncated import AnyEngine
from ._evidence import is_structure, merit

# Calls a function on each tuple of arguments, and gives the results in order.
Mapper = Callable[[Callable[..., Any], Sequence[tuple[Any, ...]]], Iterable[Any]]
# Runs jobs that may change shared objects, and gives their results in order.
Threads = Callable[[Sequence[Callable[[], Any]]], list[Any]]

FRUITLESS = 30  # sweeps after which a run that has found nothing is given up
_TIE = 0.008  # times √n, a difference in log-likelihood: a hundredth of the spread of Λ
_RESTLESS = 9  # damping times sweeps at which a run that still swings is given up
_CATCH_UP = 10  # strides within which a run must be able to reach the leader, at its pace
_SURVIVING = 0.6  # share of the runs on a graph that may go on after a stride
_WORTH_SHARING = 400_000  # message entries in a task; less is not worth a hand-over


def one_by_one(jobs: Sequence[Callable[[], Any]]) -> list[Any]:
    """The threads of a call that has only its own."""
    return [job() for job in jobs]


def plain_loop(function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]) -> Iterable[Any]:
    """The mapper that does everything here and now."""
    return (function(*task) for task in tasks)


def advance_all(
    engine: AnyEngine, runs: Runs, sweeps: int, tol: float, score: bool, mapper: Mapper
) -> None:
    """Advance every run in place, a cache-sized group at a time."""
    groups = engine.groups(runs)
    tasks = [(engine, runs[group], sweeps, tol, score) for group in groups]
    if len(tasks) == 1 or tasks[0][1].messages.size < _WORTH_SHARING:
        mapper = plain_loop
    for group, task, advanced in zip(groups, tasks, mapper(_advance, tasks), strict=True):
        if advanced is not task[1]:
            runs[group] = advanced


def _advance(engine: AnyEngine, runs: Runs, sweeps: int, tol: float, score: bool) -> Runs:
    if not runs.messages.flags.writeable or not runs.gamma.flags.writeable:
        runs = runs[np.arange(len(runs))]  # another process receives arrays read-only
    return engine.advance(runs, sweeps, tol, score)


def race(
    engine: AnyEngine,
    runs: Runs,
    max_iter: int,
    mapper: Mapper,
    needed: float = 0.0,
    roughness: float = 1.0,
) -> tuple[Runs, Array]:
    """Return each graph's best run, and how many starts reached its likelihood.

    A run that has converged, or has been through a race before, only sets the mark.
    So does `needed`, a gain over the baseline below which no run is of use.
    `roughness` multiplies the difference in likelihood that is too small to pursue.
    """
    n_graphs, n = len(engine.graphs), engine.graphs.n
    allowed = len(runs) / n_graphs
    tie = roughness * _TIE * np.sqrt(n)
    retired_scores, retired_owners = [], []
    active = runs.n_iter == 0
    while active.any():
        before = runs.log_likelihood.copy()
        moving = runs if active.all() else runs[active]
        sweeps = min(STRIDE, max_iter - moving.n_iter.max())
        advance_all(engine, moving, sweeps, tie / (STRIDE * n), True, mapper)
        if moving is not runs:
            runs[active] = moving

        scores = merit(engine, runs)
        leaders = _leaders(runs.owner, scores)
        mark = np.maximum(scores[leaders], engine.model.baseline + needed)
        behind = mark[runs.owner] - runs.log_likelihood
        pace = np.fmin(np.abs(runs.log_likelihood - before), 1e30)  # NaN after the first stride
        active &= ~runs.converged & (runs.n_iter < max_iter) & (behind < _CATCH_UP * pace)
        active &= (runs.damping * runs.n_iter < _RESTLESS) | (runs.movement < 0.01)
        active &= (runs.n_iter < FRUITLESS) | is_structure(engine, runs, runs.log_likelihood)
        active &= ~_has_twin(runs.owner, runs.log_likelihood, tie / 2, leaders)
        active &= _places(runs.owner, np.where(active, runs.log_likelihood, -np.inf)) < allowed
        allowed = max(2, allowed * _SURVIVING)

        keep = active.copy()
        keep[leaders] = True
        if not keep.all():
            retired_scores.append(runs.log_likelihood[~keep])
            retired_owners.append(runs.owner[~keep])
            runs, active = runs[keep], active[keep]

    leaders = _leaders(runs.owner, merit(engine, runs))
    reached = np.concatenate([runs.log_likelihood, *retired_scores])
    owners = np.concatenate([runs.owner, *retired_owners])
    agrees = np.abs(reached - runs.log_likelihood[leaders][owners]) < 4 * tie
    return (runs if len(runs) == 1 else runs[leaders]), np.bincount(owners, agrees, n_graphs)


def _places(owners: Array, scores: Array) -> Array:
    """Each run's place among those on its graph, from 0."""
    order = np.lexsort((-scores, owners))
    places = np.empty_like(order)
    places[order] = np.arange(len(order)) - np.searchsorted(owners[order], owners[order])
    return places


def _has_twin(owners: Array, scores: Array, tie: float, leaders: Array) -> Array:
    """Whether a run that does not lead is just behind another on the same graph."""
    order = np.lexsort((-scores, owners))
    twin = np.zeros(len(order), dtype=bool)
    twin[order[1:]] = (np.diff(owners[order]) == 0) & (-np.diff(scores[order]) < tie)
    twin[leaders] = False
    return twin


def _leaders(owners: Array, scores: Array) -> Array:
    """The best run of each graph, in graph order."""
    first = np.flatnonzero(_places(owners, scores) == 0)
    return first[np.argsort(owners[first])]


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
