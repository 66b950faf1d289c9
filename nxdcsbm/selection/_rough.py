"""Rough blocks that depend on the graph alone, for what must be fitted before any search."""

from __future__ import annotations

import numpy as np

from ..likelihood._batch import Array, Graphs
from ..likelihood._poisson import PoissonModel, baseline_labels
from ..search._budget import Budget
from ..search._objective import Objective
from ..search._search import Search
from ..search._workspace import Workspace


def rough_blocks(graph: Graphs, patience: int = 0) -> Array | None:
    """Hard labels (1, nodes) from a fixed seed, or None if none beat the baseline."""
    objective = Objective.any_k(PoissonModel(graph, True))
    shape = objective.fewest
    if objective.highest == len(shape):
        return None
    search = Search(
        Workspace(graph, np.random.default_rng(0)), objective, Budget(patience=patience)
    )
    search.merge_split(len(shape) + 1)
    found = search.pool.hard_leader
    is_better = found.score > objective.score(shape, 0.0, baseline_labels(graph, shape))
    return found.best().labels if is_better else None


def is_large(graph: Graphs) -> bool:
    """Whether rough blocks would cost more than the fit that they prepare."""
    return Workspace(graph, np.random.default_rng(0)).is_large
