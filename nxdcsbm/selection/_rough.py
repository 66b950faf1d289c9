"""Rough blocks that depend on the graph alone, for what must be fitted before any search."""

from __future__ import annotations

import numpy as np

from ..graphs._arrays import Array
from ..graphs._batch import Graphs
from ..graphs._shape import baseline_labels, is_baseline
from ..model._model import Model
from ..search._budget import ROUGH, Budget
from ..search._objective import Objective
from ..search._search import Search
from ..search._spectrum import weights_show_blocks
from ..search._workspace import Workspace

_MANY_NODES = 3000


def rough_blocks(graph: Graphs, patience: int = 0) -> Array | None:
    """Hard labels (1, nodes) from a fixed seed, or None if none beat the baseline."""
    objective = Objective.any_k(Model(graph, True))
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


def anchor_of(graph: Graphs) -> Array | None:
    """The labels at which to fit the spreads of weights, and θ among hidden pairs.

    In a large graph they cost as much as the fit. There they matter only if weights show blocks.
    """
    workspace = Workspace(graph, np.random.default_rng(0))
    if graph.n <= _MANY_NODES and not workspace.is_large:
        return rough_blocks(graph, patience=1)
    if not weights_show_blocks(graph, workspace.rng):
        return baseline_labels(graph)
    found = Search(workspace, Objective.any_k(Model(graph, True)), ROUGH).run()
    return None if is_baseline(found.shape) else found.labels
