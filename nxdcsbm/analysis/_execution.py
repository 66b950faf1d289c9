"""Where work runs and how it shows progress: joblib and tqdm."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import joblib
import numpy as np

from .._threads import one_blas_thread
from ..arguments._options import Options
from ..search._mapping import Threads, one_by_one, plain_loop

_PROGRESS_DELAY = 2.0  # seconds


def _run_task(function: Callable[..., Any], task: tuple[Any, ...]) -> Any:
    with one_blas_thread:
        return function(*task)


class Execution:
    """The workers, the progress bar and the random stream of one public call."""

    def __init__(self, n_jobs: int | None, bar: Any, rng: np.random.Generator) -> None:
        self.n_jobs = n_jobs
        self.bar = bar
        self.rng = rng
        self.abandoned = False

    def map_replicates(self, function: Callable[..., Any], tasks: Sequence[Any]) -> Iterable[Any]:
        """Run tasks with small arguments, by default in processes."""
        return self._map(function, tasks, None)

    def map_starts(self, function: Callable[..., Any], tasks: Sequence[Any]) -> Iterable[Any]:
        """Run tasks that share a large graph, by default in threads."""
        return self._map(function, tasks, "threads")

    @property
    def threads(self) -> Threads:
        """Runs jobs that change shared objects, which no other process could do."""
        alone = self.n_jobs is None or joblib.effective_n_jobs(self.n_jobs) == 1
        return one_by_one if alone else self._in_threads

    def _in_threads(self, jobs: Sequence[Callable[[], Any]]) -> list[Any]:
        with ThreadPoolExecutor(len(jobs)) as pool:
            others = [pool.submit(job) for job in jobs[1:]]
            try:
                return [jobs[0](), *(other.result() for other in others)]
            except BaseException:
                self.abandoned = True
                raise

    def tick(self, steps: int = 1) -> None:
        """Count finished work. A thread whose call was interrupted ends here."""
        if self.abandoned:
            raise CancelledError
        if self.bar is not None:
            self.bar.update(steps)

    def expect_replicates(
        self, count: int, task: str = "Simulating the null", unit: str = " graphs"
    ) -> None:
        """Switch the bar from the search to replicates, or add to those expected."""
        if self.bar is None:
            return
        if self.bar.total is None:
            self.bar.desc, self.bar.unit = task, unit
            self.bar.n = self.bar.last_print_n = self.bar.total = 0
        self.bar.total += count

    def _map(
        self, function: Callable[..., Any], tasks: Sequence[Any], prefer: str | None
    ) -> Iterable[Any]:
        if self.n_jobs == 1:  # the dask back end would ignore it
            return plain_loop(function, tasks)
        try:
            parallel = joblib.Parallel(self.n_jobs, prefer=prefer, return_as="generator")
        except (TypeError, ValueError):  # old joblib, or a back end without generators
            parallel = joblib.Parallel(self.n_jobs, prefer=prefer)
        return parallel(joblib.delayed(_run_task)(function, task) for task in tasks)


@contextmanager
def execution(options: Options) -> Iterator[Execution]:
    """Set up for a public call. All its work belongs inside, from the loading on."""
    bar, progress, rng = None, options.progress, np.random.default_rng(options.seed)
    in_notebook = "ipykernel" in sys.modules
    on_terminal = getattr(sys.stderr, "isatty", bool)()
    if progress or (progress is None and (in_notebook or on_terminal)):
        from tqdm import tqdm

        delay = 0 if progress else _PROGRESS_DELAY
        bar = tqdm(desc="Fitting", unit=" steps", delay=delay, leave=False, miniters=1)
    try:
        with one_blas_thread:
            yield Execution(options.n_jobs, bar, rng)
    finally:
        if bar is not None:
            bar.close()
