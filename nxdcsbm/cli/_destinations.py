"""Where the command line may write."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path


def check_destination(path: Path, source: str | None, suffixes: Iterable[str]) -> None:
    """Refuse, before any work, a path that cannot or must not be written."""
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"The name {path} must end in one of {', '.join(suffixes)}.")
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(f"Cannot write {path}: it is a folder, or its folder does not exist.")
    if source is not None and path.exists():
        read = os.fstat(0) if source == "-" else Path(source).stat()
        if os.path.samestat(read, path.stat()):
            raise ValueError(f"{path} is the input. Choose another name for the output.")
