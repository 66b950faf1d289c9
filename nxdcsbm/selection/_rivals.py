"""The ordinary models that the data leaves plausible when k is unknown.

k is chosen under degree correction, which needs no extra block for nodes that differ
only in degree. A true ordinary model with such blocks would be rejected at that k.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import exp
from typing import NamedTuple

from ..likelihood._batch import Array, GraphBatch
from ..likelihood._dispersion import pearson_ratio
from ..likelihood._poisson import PoissonModel, Shape
from ..search._budget import BRISK
from ..search._degree_levels import levels_in_each
from ..search._objective import Objective
from ..search._pool import Candidate
from ..search._proposals import Proposal, cut_by_degree
from ..search._search import MARGIN, Search
from ..search._workspace import SPARE, Workspace
from ._integrated import integrated_fit
from ._scale import with_counts
from ._statistic import Comparison

_DENSE = 0.7  # of the Poisson variance, as when over 30% of the pairs are joined
_DRAWS = 6  # of each node's level


class Rival(NamedTuple):
    """A larger ordinary model to test."""

    shape: Shape
    labels: Array  # (1, nodes), or several draws if its blocks are levels of degree
    score: float
    odds: float = 1.0  # of its levels against a smooth θ, if below 1; they bound its p-value

    @property
    def has_levels(self) -> bool:
        return len(self.labels) > 1


class Rivals:
    """Ordinary models, scored against the degree-corrected one of `comparison` and each other."""

    def __init__(
        self, workspace: Workspace, comparison: Comparison, weighted: Sequence[bool]
    ) -> None:
        """`weighted` says of each layer whether its counts are other than Poisson."""
        graph, self.corrected, own = workspace.graphs, comparison.corrected, comparison.ordinary
        shape, labels, k = own.shape, self.corrected.labels[None], sum(own.shape)
        layers = zip(graph.layers, weighted, strict=True)
        graph = graph.with_layers(_with_poisson_degrees(*each, labels[0], k) for each in layers)
        model, is_rescaled = PoissonModel(graph, False), graph is not workspace.graphs
        workspace, objective = workspace.on(graph), Objective.any_k(model)
        if is_rescaled:
            starts = Proposal(shape, [labels, own.labels[None]])
            self.first = Search(workspace, objective, BRISK).fit(starts)
        else:
            score = objective.score(shape, own.log_likelihood - model.baseline[0], own.labels[None])
            self.first = Candidate(shape, own.labels[None], score)
        self._first_marginals = self.first.marginals if is_rescaled else own.marginals
        self.search = Search(workspace, replace(objective, lowest=k + 1), BRISK)
        likelihood, labels = integrated_fit(workspace, shape, labels)
        self.corrected_score = objective.score(shape, likelihood - model.baseline[0], labels)

    @property
    def best(self) -> Candidate:
        """The best ordinary model with free rates."""
        return max([self.first, *self.search.pool.fitted.values()], key=lambda each: each.score)

    @property
    def best_marginals(self) -> Array:
        return self._first_marginals if self.best is self.first else self.best.marginals

    @property
    def best_score(self) -> float:
        return max(self.best.score, self.corrected_score)

    def explore(self) -> None:
        """Search the larger models, and then cut by degree while that stays within the margin."""
        if self.first.k < self.search.objective.highest:
            self.search.run(needed=self.best_score - MARGIN)
            best = self.best
            self._cut_by_degree(self.first, self._first_marginals)
            if best is not self.first:
                self._cut_by_degree(best, best.marginals)

    def plausible(self) -> list[Rival]:
        """The best and the largest within the margin, and the levels of degree in each block.

        The largest contains the other free ones, and the best is the one to show if it will do.
        """
        self.explore()
        fitted, needed = self.search.pool.fitted, self.best_score - MARGIN
        ks = sorted(k for k in fitted if k >= self.best.k and fitted[k].score > needed)
        ends = (fitted[k] for k in sorted({*ks[:1], *ks[-1:]}))
        rivals = [Rival(each.shape, each.labels, each.score) for each in ends]
        # Levels need no rates of their own, so they are judged by the degrees alone.
        fit, search = self.corrected, self.search
        gain, shape, labels = levels_in_each(
            search.graphs, fit.marginals, fit.shape, _DRAWS, search.rng
        )
        if gain > -MARGIN / 2 and self.first.k < sum(shape) <= search.objective.highest:
            levels = Rival(shape, labels, self.corrected_score + gain, exp(min(gain, 0)))
            rivals.insert(0 if gain > 0 else len(rivals), levels)
        return rivals

    def _cut_by_degree(self, fit: Candidate, marginals: Array) -> None:
        search = self.search
        # Tiny blocks cost so little that the cuts would never end.
        most = 2 * (fit.k + SPARE)
        while fit.k < most and not search.workspace.is_too_dear(fit.k + 1):
            proposal, needed = (
                cut_by_degree(search.objective, fit, marginals, search.rng),
                self.best_score - MARGIN,
            )
            if proposal.promise < needed:
                return
            fit = search.fit(proposal, min(needed, fit.score))
            marginals = fit.marginals


def _with_poisson_degrees(layer: GraphBatch, weighted: bool, labels: Array, k: int) -> GraphBatch:
    """In this unit a strength, or a degree in a dense simple graph, has a Poisson variance."""
    if not layer.is_poisson:
        return layer
    ratio = max(pearson_ratio(layer.undivided, labels, k), 1e-3)
    # Other counts than whole ones lose BP, so a unit that is 1 but for noise is kept.
    if (weighted or ratio < _DENSE) and abs(ratio - 1) > layer.n**-0.5:
        layer = with_counts(layer, layer.adjacency.data / ratio)
        return replace(layer, sees_self_pairs=layer.modes is not None or ratio >= _DENSE)
    return layer
