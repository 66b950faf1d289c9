"""Messages name an option as their reader would write it: in Python, or on the command line."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

_is_command_line = ContextVar("is_command_line", default=False)


@dataclass(frozen=True)
class Spelling:
    """An option or a function, as a flag and in Python.

    It is settled when it is put into a text, so that must not happen as a module is imported.
    """

    flag: str
    python: str

    def __str__(self) -> str:
        return self.flag if _is_command_line.get() else self.python


@contextmanager
def for_the_command_line() -> Iterator[None]:
    """Have the messages that this thread writes meanwhile name flags."""
    token = _is_command_line.set(True)
    try:
        yield
    finally:
        _is_command_line.reset(token)
