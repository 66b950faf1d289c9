"""Many independent fits, and the matching of their blocks: for `stability` and `consensus`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..arguments._options import Options
from ..graphs._arrays import Array
from ._execution import Execution, execution

Outcome = TypeVar("Outcome")


def refits(fit: Callable[[Execution], Outcome], count: int, work: Execution) -> Iterator[Outcome]:
    """Call `fit` so many times on the workers, each time with a random stream of its own."""
    tasks = [(fit, seed) for seed in work.rng.integers(2**63, size=count).tolist()]
    work.expect_replicates(count, "Fitting", " fits")
    for outcome in work.map_replicates(_with_seed, tasks):
        work.tick()
        yield outcome


def _with_seed(fit: Callable[[Execution], Outcome], seed: int) -> Outcome:
    with execution(Options(seed=seed, progress=False)) as work:
        return fit(work)


def shared_members(labels: Array, reference: Array, k: int, weights: Array | None = None) -> Array:
    """The nodes that each block of `labels` has in each of the k blocks of `reference`."""
    return np.bincount(labels * k + reference, weights, (labels.max() + 1) * k).reshape(-1, k)


def matched(labels: Array, reference: Array, k: int, pins: Array | None) -> Array:
    """`labels`, renumbered one to one to agree most with the k blocks of `reference`.

    A block without a match gets a number from k on. One with a fixed node goes where that is.
    """
    weights = None if pins is None else np.where(pins < 0, 1, len(labels))
    shared = shared_members(labels, reference, k, weights)
    own, theirs = linear_sum_assignment(shared, maximize=True)
    numbers = np.full(len(shared), -1)
    numbers[own] = np.where(shared[own, theirs] > 0, theirs, -1)
    is_spare = (numbers < 0) & shared.any(axis=1)
    numbers[is_spare] = k + np.arange(is_spare.sum())
    return numbers[labels]
