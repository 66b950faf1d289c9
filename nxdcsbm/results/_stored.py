"""What every result type shares: it is immutable, and opens in later releases."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._migrations import migrate
from .._notes import Note, kind_of


class Stored:
    """Keeps a frozen dataclass's arrays read-only, and gives each of its notes a kind."""

    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        vars(self)["notes"] = tuple(Note(note, kind_of(note)) for note in self.notes)
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        migrate(self)
        self.__post_init__()


def data_frame(columns: Mapping[Any, Any], index: Any, name: str) -> Any:
    """Return a pandas DataFrame; pandas is loaded only now."""
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("to_frame needs pandas. Install it with: pip install pandas") from error
    return pd.DataFrame(dict(columns), pd.Index(list(index), name=name, tupleize_cols=False))
