"""From anything that a user passes as `G` to a validated graph."""

from __future__ import annotations

import sys
from collections.abc import Hashable
from typing import Any

import numpy as np

from .adapters._dispatch import convert
from .adapters._input_graph import InputGraph


def load(G: Any, weight: Hashable | None, directed: bool | None, two_mode: Any) -> InputGraph:
    """Convert `G`, which is not changed. A DataFrame goes through the rules for files."""
    if directed is not None and not isinstance(directed, (bool, np.bool_)):
        raise TypeError(f"directed must be True, False or None, not {directed!r}.")
    if isinstance(weight, bool) or not isinstance(weight, Hashable):
        raise TypeError("weight must be the name of an edge attribute, or None.")
    directed = None if directed is None else bool(directed)
    two_mode = bool(two_mode) if isinstance(two_mode, np.bool_) else two_mode
    if isinstance(G, getattr(sys.modules.get("pandas"), "DataFrame", ())):
        from .io._frame import graph_of_frame

        G = graph_of_frame(G, weight, directed, two_mode)
    return convert(G, weight, directed, two_mode)
