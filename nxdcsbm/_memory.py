"""How much memory there is."""

import os
from contextlib import suppress
from pathlib import Path

_ASSUMED_MEMORY = 64 * 2**30  # where the system does not tell


def memory_limit() -> int:
    """The bytes of memory of this machine, or of this container if that is less."""
    limit = _ASSUMED_MEMORY
    with suppress(AttributeError, ValueError, OSError):
        limit = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(ValueError, OSError):
        limit = min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return limit
