"""The two ways in which a search hands out work, and their plain forms."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

WORTH_SHARING = 500_000  # entries in a task; less is not worth a hand-over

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
