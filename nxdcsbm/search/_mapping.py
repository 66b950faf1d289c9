"""The ways in which work is handed out, and their plain forms."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

import numpy as np

from ..graphs._batch import Graphs

WORTH_SHARING = 500_000  # entries in a task; less is not worth a hand-over
_BATCH_ENTRIES = 150_000
_MAX_BATCH = 500
_WORTH_TWO_TASKS = 40_000  # entries; in less, numpy's calls cost more than its work

# Calls a function on each tuple of arguments, and gives the results in order.
Mapper = Callable[[Callable[..., Any], Sequence[tuple[Any, ...]]], Iterable[Any]]
# Runs jobs that may change shared objects, and gives their results in order.
Threads = Callable[[Sequence[Callable[[], Any]]], list[Any]]


def one_by_one(jobs: Sequence[Callable[[], Any]]) -> list[Any]:
    """The threads of a call that has only its own."""
    return [job() for job in jobs]


def plain_loop(function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]) -> Iterable[Any]:
    """The mapper that does everything here and now."""
    return (function(*task) for task in tasks)


class Workers(Protocol):
    """Where random graphs are drawn, and who is told of the progress."""

    def map_replicates(
        self, function: Callable[..., Any], tasks: Sequence[Any]
    ) -> Iterable[Any]: ...

    def expect_replicates(self, count: int) -> None: ...

    def tick(self, steps: int = 1) -> None: ...


def batches(graph: Graphs, count: int, rng: np.random.Generator) -> list[tuple[int, int]]:
    """Cut `count` graphs like `graph` into tasks; return the size and the seed of each."""
    entries = graph.n * len(graph.layers) + max(
        min(graph.degrees.sum(), graph.n**2), graph.n_entries
    )
    batch = int(np.clip(_BATCH_ENTRIES // entries, 1, _MAX_BATCH))
    n_tasks = min(2 * -(-count // (2 * batch)), count)  # even, to keep two workers busy
    if count * entries < _WORTH_TWO_TASKS:
        n_tasks = 1
    seeds = rng.integers(2**63, size=n_tasks).tolist()
    return [((count + task) // n_tasks, seed) for task, seed in enumerate(seeds)]
