"""The log-likelihood ratio Λ, and its ground-state forms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import xlogy

from ..graphs._arrays import Array
from ..graphs._batch import GraphBatch, Graphs
from ..graphs._shape import Shape, is_baseline
from ..model._model import Model
from ..search._budget import Budget
from ..search._clustering import agreement
from ..search._estimate import MAX_ITER, Estimate, Finisher, baseline_estimate, hard_estimate
from ..search._merge_split import MARGIN
from ..search._objective import Objective
from ..search._restarts import Found, best_of_starts
from ..search._search import Search
from ..search._workspace import Workspace
from ..terms._exposure import observed_shares

_SAME_BLOCKS = 0.95  # share of the nodes; in a large graph the rest are the uncertain ones


@dataclass(frozen=True)
class Comparison:
    """Both models, fitted to one graph."""

    graph: Graphs
    ordinary: Estimate
    corrected: Estimate
    mean_field: bool = False  # whether BP was given up, for both models
    finishers: tuple[Finisher, ...] = ()  # that made the fits, if there was a search

    def without_messages(self) -> Comparison:
        """Refit both models in the mean field, which settles where BP does not."""
        first, second = (
            replace(finisher, max_iter=4 * MAX_ITER).in_mean_field(fit.labels)  # spare blocks drift
            for finisher, fit in zip(self.finishers, (self.ordinary, self.corrected), strict=True)
        )
        return Comparison(self.graph, first, second, mean_field=True)

    @property
    def statistic(self) -> float:
        """Λ. The models are nested, so its true value is never negative."""
        return max(self.corrected.log_likelihood - self.ordinary.log_likelihood, 0.0)

    @property
    def gap(self) -> float:
        """What Λ has beyond its ground-state form, since the labels are uncertain or differ."""
        (layer,) = self.graph.layers
        return self.statistic - float(mean_ground_state(layer, self.ordinary.marginals).sum())

    @property
    def converged(self) -> bool:
        return self.ordinary.converged and self.corrected.converged


def search_both(
    workspace: Workspace,
    shape: Shape,
    budget: Budget,
    starts: Sequence[Array] = (),
    corrected: Found | None = None,
) -> list[Found]:
    """Search under both models, and then let each try the other's best labels.

    `corrected` is the degree-corrected model's result, if it has had its search.
    """
    k, models = sum(shape), [Model(workspace.graphs, each) for each in (False, True)]
    if not workspace.is_too_dear(k):
        workspace.side_by_side(partial(workspace.spectra, k), partial(workspace.layout, k))
    searches = [Search(workspace, Objective.at(model, shape), budget) for model in models]
    jobs = [partial(search.run, starts) for search in searches[: 1 if corrected else 2]]
    found = [each.found for each in workspace.side_by_side(*jobs)] + [corrected] * bool(corrected)
    tries = zip(found, (each.labels for each in found[::-1]), strict=True)
    return workspace.side_by_side(*(partial(_tried, workspace, budget, *each) for each in tries))


def _tried(workspace: Workspace, budget: Budget, own: Found, labels: Array) -> Found:
    """Run EM from the other model's labels, unless they are nearly its own or far behind them."""
    engine, k = own.engine, own.engine.k
    if workspace.is_large and agreement(own.labels.ravel(), labels.ravel(), k) > _SAME_BLOCKS:
        return own
    # They may catch up by twice what EM gained from its own hard labels.
    behind = own.hard_gains - engine.model.hard_gain(labels, k)
    if (behind > MARGIN + 2 * (own.gains - own.hard_gains)).all():
        return own
    return best_of_starts(engine, [labels], budget, workspace.map, own)


def compare_models(
    workspace: Workspace,
    shape: Shape,
    budget: Budget,
    starts: Sequence[Array] = (),
    corrected: Found | None = None,
) -> Comparison:
    """Fit both models to a single graph, by one approximation."""
    graph = workspace.graphs
    if is_baseline(shape):
        first, second = (baseline_estimate(Model(graph, dc), shape) for dc in (False, True))
        return Comparison(graph, first, second)
    found = search_both(workspace, shape, budget, starts, corrected)
    finishers = tuple(Finisher(workspace, each) for each in found)
    first, second = workspace.side_by_side(*(finisher.best for finisher in finishers))
    comparison = Comparison(graph, first, second, finishers=finishers)
    return comparison if comparison.converged else comparison.without_messages()


def compare_at(graph: Graphs, labels: Array, shape: Shape) -> Comparison:
    """Both models, with every node held in its group. Λ is then the ground-state form."""
    graph = graph.with_layers(replace(layer, sees_self_pairs=True) for layer in graph.layers)
    graph = graph.anchored(labels[None])
    ordinary, corrected = (hard_estimate(Model(graph, c), labels, shape) for c in (False, True))
    return Comparison(graph, ordinary, corrected)


def block_mean_degrees(layer: GraphBatch, marginals: Array, shares: Array | None = None) -> Array:
    """The expected mean degree of each block, shaped (sides, k).

    With each node's observed `shares`, it is that of a node that was observed whole.
    """
    shares = layer.seen[0] if shares is None else shares
    return layer.degrees[0] @ marginals / np.maximum(shares @ marginals, 1e-300)


def mean_ground_state(layer: GraphBatch, marginals: Array) -> Array:
    """Each block's ground-state Λ, averaged over uncertain labels: what the formulas describe."""
    degrees = layer.degrees[0]
    shares = observed_shares(layer, marginals.argmax(axis=1)[None], marginals.shape[1])[0]
    by_block = xlogy(degrees @ marginals, block_mean_degrees(layer, marginals, shares))
    return ((xlogy(degrees, degrees) - xlogy(degrees, shares)) @ marginals - by_block).sum(axis=0)
