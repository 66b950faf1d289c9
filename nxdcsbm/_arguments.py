"""Checks of the public functions' arguments, made before any work starts."""

from __future__ import annotations

import os
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from .likelihood._batch import Array

_ASSUMED_MEMORY = 64 * 2**30  # where the system does not tell


def whole_number(value: Any, name: str, lowest: int) -> int:
    """Return `value` as an int, or explain why it is not one."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if not isinstance(value, Integral) and not float(value).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value!r}.")
    number = int(float(value))
    if number < lowest:
        raise ValueError(f"{name} must be at least {lowest}, not {number}.")
    return number


def number_of_blocks(k: Any, n: int) -> int:
    """Check k against the number of nodes."""
    blocks = whole_number(k, "k", 1)
    if blocks > n:
        raise ValueError(
            f"k = {blocks:,} is more than the graph's {n:,} nodes. Choose a smaller k."
        )
    return blocks


def check_tolerance(tol: Any) -> None:
    if not isinstance(tol, Real) or not 0 <= float(tol) < np.inf:
        raise ValueError(f"tol must be a finite number, at least 0, not {tol!r}.")


def check_jobs(n_jobs: Any) -> None:
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(
            f"n_jobs must be a number of workers, -1 for all, or None, not {n_jobs!r}."
        )


def known_labels(given: Any, name: str, nodes: Sequence[Hashable]) -> Array | None:
    """Turn `init` or `fixed` into a label for each node, with -1 for unknown."""
    if given is None:
        return None
    if hasattr(given, "items"):
        return _labels_of_mapping(dict(given.items()), name, nodes)
    if name == "fixed":
        raise TypeError(f"fixed must map nodes to blocks, not be a {type(given).__name__}.")
    labels = np.asarray(given)
    if labels.shape != (len(nodes),):
        raise ValueError(
            f"init must map nodes to blocks, or list a block for each of the {len(nodes):,} nodes."
        )
    if labels.dtype.kind not in "biuf" or not (np.isfinite(labels) & (labels >= 0)).all():
        raise ValueError("init must hold block numbers: 0, 1, 2 and so on.")
    if labels.dtype.kind == "f" and (labels != np.floor(labels)).any():
        raise ValueError("init must hold whole block numbers.")
    return labels.astype(np.intp)


def _labels_of_mapping(
    given: Mapping[Hashable, Any], name: str, nodes: Sequence[Hashable]
) -> Array | None:
    index = {node: position for position, node in enumerate(nodes)}
    labels = np.full(len(nodes), -1, dtype=np.intp)
    for node, block in given.items():
        if node not in index:
            raise ValueError(f"{name} names the node {node!r}, which is not in the graph.")
        labels[index[node]] = whole_number(block, f"The block of node {node!r} in {name}", 0)
    return labels if given else None


def check_memory(n: int, entries: float, k: int, heavy: bool = False) -> None:
    """Refuse a fit that cannot fit in memory. `entries` counts each edge from both ends."""
    per_entry = 40 + k * (32 if heavy else 12)
    needed = entries * per_entry + n * (100 + 40 * k) + 100 * k * k + heavy * 50_000 * k * k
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
