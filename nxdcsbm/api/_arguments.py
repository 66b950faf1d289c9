"""Checks of the public functions' arguments, made before any work starts."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from ..adapters._numbers import whole_number
from ..likelihood._poisson import Shape
from ..search._workspace import is_too_dear

_ASSUMED_MEMORY = 64 * 2**30  # where the system does not tell


def blocks_asked(k: Any) -> Shape | None:
    """Return k as (k,), or as a pair with one number for each mode."""
    if k is None:
        return None
    if isinstance(k, (tuple, list)) or (isinstance(k, np.ndarray) and k.ndim == 1):
        if len(k) != 2:
            raise ValueError(f"k must be a number, or a pair with one for each mode, not {k!r}.")
        return tuple(whole_number(each, "k", 1) for each in k)
    return (whole_number(k, "k", 1),)


def check_blocks(asked: Shape, sizes: Sequence[int], k_from: str | None) -> None:
    """Check k against the number of nodes of each mode. `k_from` is the argument that set it."""
    cure = (
        f"That k comes from the model given as {k_from}. Keep the earlier nodes in the graph, "
        f"or leave {k_from} out. To place new nodes, use model.predict(G)."
        if k_from
        else "Choose a smaller k."
    )
    if sum(asked) < len(sizes):
        raise ValueError("A two-mode model has a block for each mode. Use k = 2 or (1, 1).")
    if len(asked) == 1 and asked[0] > sum(sizes):
        raise ValueError(f"k = {asked[0]:,} is more than the graph's {sum(sizes):,} nodes. {cure}")
    if len(asked) == 2 and any(k > n for k, n in zip(asked, sizes, strict=True)):
        raise ValueError(
            f"k = {asked} is more than the {sizes[0]:,} and {sizes[1]:,} nodes of the two modes. "
            f"{cure}"
        )


def check_tolerance(tol: Any) -> None:
    if not isinstance(tol, Real) or not 0 <= float(tol) < np.inf:
        raise ValueError(f"tol must be a finite number, at least 0, not {tol!r}.")


def check_jobs(n_jobs: Any) -> None:
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(
            f"n_jobs must be a number of workers, -1 for all, or None, not {n_jobs!r}."
        )


def check_memory(n: int, entries: float, k: int) -> None:
    """Refuse a fit that cannot fit in memory. `entries` counts each edge from both ends."""
    for_each_block = 24 * n if is_too_dear(entries, k) else 12 * entries + 40 * n
    needed = 40 * entries + 100 * n + for_each_block * k + 100 * k * k
    limit = memory_limit()
    if needed > limit:
        raise ValueError(
            f"Fitting k = {k:,} blocks to {n:,} nodes needs about {needed / 2**30:,.0f} GiB, and "
            f"the memory limit here is {limit / 2**30:,.0f} GiB. Use a smaller k or graph."
        )


def memory_limit() -> int:
    """The bytes of memory of this machine, or of this container if that is less."""
    limit = _ASSUMED_MEMORY
    with suppress(AttributeError, ValueError, OSError):
        limit = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(ValueError, OSError):
        limit = min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return limit
