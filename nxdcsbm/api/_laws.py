"""Which law the edges of a layer follow, and why."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..likelihood._batch import GraphBatch
from ..likelihood._binary import n_pairs
from ..likelihood._dispersion import dispersion
from ..likelihood._lognormal import tamed_logs
from ..likelihood._poisson import PoissonModel, is_baseline
from ..search._budget import BRISK
from ..search._objective import Objective
from ..search._search import Search
from ..search._workspace import Workspace
from ..selection._rough import is_large, rough_blocks
from ..selection._scale import capped_or_scaled, with_counts

LAWS = ("counts", "scaled", "binary", "lognormal")
_FEWEST_NODES, _DENSE = 40, 0.2
_LONG_TAIL = 1.4  # the standard deviation of log w
_SPARSE, _MANY_PAIRS = 0.05, 4_000_000
TOO_SPARSE = (
    "The graph is too large and sparse to list its empty pairs, so its ties were fitted as Poisson "
    "counts, which at this density is nearly the same."
)
_TAMING = 1.1  # times the standard deviation of tamed logarithms; a normal law loses 2% of it
_NEARLY_ALL, _UNEVEN_BELOW = 0.9, 0.4
_NEARLY_SIMPLE = (
    "The graph is dense, and nearly every joined pair has one edge. Poisson counts can miss plain "
    'blocks in such a graph. Try weight_model="binary" (--weight-model binary).'
)
_UNEVEN = (
    "A few heavy edges hold much of the weight, and can hide blocks or pass for them. Compare "
    'with weight_model="lognormal" (--weight-model lognormal).'
)
_OTHER = 'weight_model="{0}" (--weight-model {0}) gives {1}.'


def default_law(graph: GraphBatch, has_counts: bool, may_search: bool) -> tuple[str, list[str]]:
    """The law for weights as they were given, and any note on it."""
    weights, poisson = graph.adjacency.data, "counts" if has_counts else "scaled"
    other = _OTHER.format(poisson, "the Poisson model")
    if (weights == 1).all() and is_dense(graph):
        why = f"The graph has no weights and {_density(graph):.0%} of its pairs are joined"
        return "binary", [f"{why}, so each pair was taken as joined or not. {other}"]
    # A stray weight or two, such as a residue of rounding, make no tail.
    spread = float(min(np.log(weights).std(), _TAMING * tamed_logs(weights).std()))
    if spread == 0 or (has_counts and dispersion(graph, np.zeros(graph.n, int), 1).is_poisson):
        return poisson, _better_law(graph, is_counted=True)
    if spread >= _LONG_TAIL and not (has_counts and _are_poisson_in_blocks(graph)):
        why = f"The logarithms of the weights have a standard deviation of {spread:.1f}"
    elif spread < _LONG_TAIL and may_search and _only_logarithms_show_blocks(graph, has_counts):
        why = "The weights show blocks only in their logarithms"
    else:
        return poisson, _better_law(graph, is_counted=spread >= _LONG_TAIL)
    return "lognormal", [f"{why}, so they were taken as log-normal. {other}"]


def _better_law(graph: GraphBatch, is_counted: bool) -> list[str]:
    """A note on a graph that lies just short of another default, and may need that law."""
    weights = graph.adjacency.data.astype(float)
    if is_dense(graph) and (weights == 1).mean() > _NEARLY_ALL:
        return [_NEARLY_SIMPLE]
    worth = weights.sum() ** 2 / (weights @ weights) / len(weights)  # Kish's sample size
    return [_UNEVEN] * bool(not is_counted and worth < _UNEVEN_BELOW)


def is_dense(graph: GraphBatch) -> bool:
    return bool(graph.present.sum() >= _FEWEST_NODES and _DENSE < _density(graph) < 1)


def as_binary(graph: GraphBatch) -> GraphBatch:
    ties = with_counts(graph, np.ones(graph.adjacency.nnz, dtype=np.int64))
    return replace(ties, binary=_density(graph) < 1 and not is_too_sparse(graph))


def is_too_sparse(graph: GraphBatch) -> bool:
    return bool(_density(graph) < _SPARSE and n_pairs(graph)[0] > _MANY_PAIRS)


def as_lognormal(graph: GraphBatch) -> tuple[GraphBatch, float]:
    """The graph with its weights over their geometric mean, and that mean."""
    logs = np.log(graph.adjacency.data)
    # Rounding takes out the last trace of the unit.
    weights = np.exp((logs - logs.mean()).astype(np.float32), dtype=float)
    graph = replace(with_counts(graph, weights), lognormal=True, binary=is_dense(graph))
    return graph, float(np.exp(logs.mean()))


def _density(graph: GraphBatch) -> float:
    return float(graph.adjacency.nnz / n_pairs(graph)[0])


def _are_poisson_in_blocks(graph: GraphBatch) -> bool:
    """Blocks whose rates differ greatly also spread the logarithms of true counts."""
    if is_large(graph):
        return False
    labels = rough_blocks(capped_or_scaled(graph, False)[0])
    return labels is not None and not dispersion(graph, labels[0], labels.max() + 1).is_far


def _only_logarithms_show_blocks(graph: GraphBatch, has_counts: bool) -> bool:
    if graph.has_light_majority:  # most weights are 1, so their logarithms say nothing more
        return False
    workspace = Workspace(capped_or_scaled(graph, False)[0], np.random.default_rng(0))
    if workspace.is_large or rough_blocks(workspace.graphs) is not None:
        return False
    labels = rough_blocks(as_lognormal(graph)[0], patience=1)
    if labels is None or (has_counts and not dispersion(graph, labels[0], labels.max() + 1).is_far):
        return False
    objective = Objective.any_k(PoissonModel(workspace.graphs, True))
    return is_baseline(Search(workspace, objective, BRISK).run().shape)
