"""Running EM from several starts, and dropping the ones that fall behind."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ._em import STRIDE, Engine, Runs
from ._graphs import Array

# Calls a function on each tuple of arguments, and gives the results in order.
Mapper = Callable[[Callable[..., Any], Sequence[tuple[Any, ...]]], Iterable[Any]]

_WORTH_SHARING = 400_000  # message entries in a task; less is not worth a hand-over


def plain_loop(function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]) -> Iterable[Any]:
    """The mapper that does everything here and now."""
    return (function(*task) for task in tasks)


def advance_all(
    engine: Engine, runs: Runs, sweeps: int, tol: float, score: bool, mapper: Mapper
) -> None:
    """Advance every run in place, a cache-sized group at a time."""
    groups = engine.groups(runs)
    tasks = [(engine, runs[group], sweeps, tol, score) for group in groups]
    if len(tasks) == 1 or tasks[0][1].messages.size < _WORTH_SHARING:
        mapper = plain_loop
    for group, task, advanced in zip(groups, tasks, mapper(_advance, tasks), strict=True):
        if advanced is not task[1]:
            runs[group] = advanced


def _advance(engine: Engine, runs: Runs, sweeps: int, tol: float, score: bool) -> Runs:
    if not runs.messages.flags.writeable or not runs.gamma.flags.writeable:
        runs = runs[np.arange(len(runs))]  # another process receives arrays read-only
    return engine.advance(runs, sweeps, tol, score)


def merit(engine: Engine, runs: Runs) -> Array:
    """The log-likelihood, less a margin while messages still move and it is unreliable."""
    doubt = runs.movement * engine.graphs.n * (runs.damping > 0) * ~runs.converged
    return runs.log_likelihood - doubt


def race(
    engine: Engine, runs: Runs, tol: float, max_iter: int, mapper: Mapper
) -> tuple[Runs, Array]:
    """Return each graph's best run, and how many starts reached its likelihood.

    Runs that have converged already take part without being advanced.
    """
    n_graphs = len(engine.graphs)
    allowed = len(runs) / n_graphs
    tie = 0.02 + 1e-4 * engine.graphs.n
    peaks = [runs.log_likelihood[:0]], [runs.owner[:0]]
    while True:
        active = ~runs.converged & (runs.n_iter < max_iter)
        before = runs.log_likelihood.copy()
        if active.any():
            moving = runs if active.all() else runs[active]
            sweeps = min(STRIDE, int(max_iter - moving.n_iter.max()))
            advance_all(engine, moving, sweeps, tol, True, mapper)
            if moving is not runs:
                runs[active] = moving

        scores = merit(engine, runs)
        order = np.lexsort((-scores, runs.owner))
        first = np.searchsorted(runs.owner[order], np.arange(n_graphs))
        place = np.empty_like(order)
        place[order] = np.arange(len(runs)) - first[runs.owner[order]]
        behind = scores[order[first]][runs.owner] - scores
        # A run stays while it could catch up, at its present pace, within ten strides.
        pace = np.nan_to_num(np.abs(runs.log_likelihood - before), nan=np.inf)
        hopeful = active & ~runs.converged & (behind < 10 * pace) & (place < allowed)
        hopeful &= (behind > tie) | (pace > tie)
        keep = (place == 0) | hopeful
        peaks[0].append(scores[~keep | ~active.any()])
        peaks[1].append(runs.owner[~keep | ~active.any()])
        if not active.any():
            best = order[first]
            reached, owner = (np.concatenate(part) for part in peaks)
            ties = np.bincount(owner, reached > scores[best][owner] - 2 * tie, n_graphs)
            return (runs if len(runs) == 1 else runs[best]), ties
        if not keep.all():
            runs = runs[keep]
        allowed = max(3, allowed * 0.6)


def converge(engine: Engine, runs: Runs, tol: float, max_iter: int, tick: Callable[[], Any]) -> None:
    """Iterate a single run in place until it converges or has had `max_iter` sweeps."""
    runs.converged[:] = False
    while not runs.converged[0] and runs.n_iter[0] < max_iter:
        engine.advance(runs, min(STRIDE, int(max_iter - runs.n_iter[0])), tol, score=False)
        tick()
