"""Rough blocks that depend on the graph alone, for what must be fitted before any search."""

from __future__ import annotations

import numpy as np

from ..graphs._arrays import Array
from ..graphs._batch import GraphBatch, Graphs
from ..graphs._shape import baseline_labels, is_baseline
from ..model._model import Model
from ..search._budget import ROUGH, Budget
from ..search._objective import Objective
from ..search._search import Search
from ..search._spectrum import weights_show_blocks
from ..search._workspace import LARGE, Workspace
from ..terms._pair_factor import pair_factor, with_warm_start

_MANY_NODES = 3000
_MOST_ROUNDS = 4
_SETTLED = 0.1  # the root mean square by which new coefficients change the ties' log rates


def rough_blocks(graph: Graphs, patience: int = 0, seed: int = 0) -> Array | None:
    """Hard labels (1, nodes) from a fixed seed, or None if none beat the baseline."""
    objective = Objective.any_k(Model(graph, True))
    shape = objective.fewest
    if objective.highest == len(shape):
        return None
    search = Search(
        Workspace(graph, np.random.default_rng(seed)), objective, Budget(patience=patience)
    )
    search.merge_split(len(shape) + 1)
    found = search.pool.hard_leader
    is_better = found.score > objective.score(shape, 0.0, baseline_labels(graph, shape))
    return found.best().labels if is_better else None


def rough_fit(graph: Graphs, seed: int = 0) -> Array | None:
    """As `rough_blocks`, but a large graph gets the whole search, which may need no loop."""
    if _is_small(graph):
        return rough_blocks(graph, patience=1, seed=seed)
    workspace = Workspace(graph, np.random.default_rng(seed))
    found = Search(workspace, Objective.any_k(Model(graph, True)), ROUGH).run()
    return None if is_baseline(found.shape) else found.labels


def anchor_of(graph: Graphs) -> Array | None:
    """The labels at which to fit the spreads of weights, and θ among hidden pairs.

    In a large graph they cost as much as the fit. There they matter only if weights show blocks.
    """
    if _is_small(graph) or weights_show_blocks(graph, np.random.default_rng(0)):
        return rough_fit(graph)
    return baseline_labels(graph)


def anchored_with_covariates(layer: GraphBatch, seed: int = 0) -> GraphBatch:
    """Fit the coefficients and rough blocks in turn, from no blocks, until the first settle."""
    layer = layer.anchored(None)
    for _ in range(_MOST_ROUNDS):
        before = pair_factor(layer, True)
        labels = rough_fit(layer, seed)
        if labels is None:
            return with_warm_start(layer).anchored(None)
        layer = with_warm_start(layer).anchored(labels)
        if np.log(pair_factor(layer, True).on_ties / before.on_ties).std() < _SETTLED:
            break
    return layer


def _is_small(graph: Graphs) -> bool:
    return graph.n <= _MANY_NODES and graph.n_entries <= LARGE
