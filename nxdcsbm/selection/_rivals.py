"""The ordinary models that the data leaves plausible.

k is chosen under degree correction, which needs no extra block for nodes that differ only in
degree. A true ordinary model with such blocks would be rejected at that k alone.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import exp, log

import numpy as np

from ..likelihood._batch import Array, GraphBatch
from ..likelihood._dispersion import pearson_ratio
from ..likelihood._poisson import PoissonModel, Shape, modes_of_blocks
from ..search._budget import BRISK
from ..search._estimate import Estimate
from ..search._objective import NODES_PER_BLOCK, Objective
from ..search._pool import Candidate
from ..search._proposals import Proposal, cheapest_merge
from ..search._search import Search
from ..search._workspace import Workspace
from ._degree_mixture import degree_mixture
from ._integrated import gain_of_gamma_law
from ._scale import with_counts
from ._statistic import Comparison

_ALLOWANCE, _FADE = 4.0, 2.0  # nats that a model may trail by, and that then cost a factor of e
_COST_OF_A_LEVEL = 1.25  # nats; it has a share and a mean
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True)
class OrdinaryModel:
    """One to test. Its p-value is multiplied by its `plausibility`."""

    shape: Shape
    marginals: Array
    score: float = 0.0  # less that of the degree-corrected model, with θ integrated out
    levels: Array | None = None  # how many blocks in turn share the rates of one community
    are_known: bool = False  # whether its labels are

    @property
    def k(self) -> int:
        return sum(self.shape)

    @property
    def plausibility(self) -> float:
        """Free rates cost much and fit noise, so their score is discounted more gently."""
        return exp(min((self.score + _ALLOWANCE) / _FADE if self.levels is None else self.score, 0))


class Rivals:
    """Ordinary models, scored against the degree-corrected one of `comparison`."""

    def __init__(
        self, workspace: Workspace, comparison: Comparison, weighted: Sequence[bool]
    ) -> None:
        """`weighted` says of each layer whether its counts are other than Poisson."""
        self.comparison, self.graph, fit = comparison, workspace.graphs, comparison.corrected
        layers = zip(self.graph.layers, weighted, strict=True)
        scaled = (_with_poisson_degrees(*each, fit.labels, sum(fit.shape)) for each in layers)
        self.workspace = workspace.on(self.graph.with_layers(scaled))
        self.ordinary, _, _ = self._scored(comparison.ordinary)
        self.corrected, marginals, likelihood = self._scored(fit)
        likelihood += gain_of_gamma_law(PoissonModel(self.workspace.graphs, True), marginals)
        self.mark = self.score(likelihood, self.corrected.labels)

    def score(self, likelihood: float, labels: Array) -> float:
        """With θ integrated out, a fit has the ordinary model's parameters, and their cost."""
        objective = Objective.any_k(PoissonModel(self.workspace.graphs, False))
        return objective.score(
            self.corrected.shape, likelihood - objective.model.baseline[0], labels
        )

    @property
    def first(self) -> OrdinaryModel:
        fit = self.comparison.ordinary
        return OrdinaryModel(fit.shape, fit.marginals, self.ordinary.score - self.mark)

    def best(self, most: int | None = None) -> Candidate:
        """The ordinary model's own best fit, with at most so many blocks."""
        needed = self.mark - _ALLOWANCE + _FADE * log(_NEGLIGIBLE)
        return self._searched(self.ordinary, False, most, needed)

    def others(self, given: Shape | None) -> list[OrdinaryModel]:
        """The best fit, and the communities cut into levels, both within a `given` k."""
        most = sum(given) if given else None
        best, models = self.best(most), self._in_levels(given)
        if best is not self.ordinary:
            models.insert(0, OrdinaryModel(best.shape, best.marginals, best.score - self.mark))
        models = [each for each in models if np.less_equal(each.shape, given or np.inf).all()]
        return [each for each in models if each.plausibility > _NEGLIGIBLE]

    def _searched(
        self, fit: Candidate, corrected: bool, most: int | None, needed: float = -np.inf
    ) -> Candidate:
        """The best of a search over k, or `fit` if that is as good."""
        objective, rng = (
            Objective.any_k(PoissonModel(self.workspace.graphs, corrected)),
            self.workspace.rng,
        )
        if most:  # `fit` has that many blocks, and is beaten only if one of them is spare
            objective = replace(objective, highest=most - 1)
            if most == objective.lowest or cheapest_merge(objective, fit, rng).promise < fit.score:
                return fit
        found = Search(self.workspace, objective, BRISK).run(needed=needed)
        if objective.has_one_k:  # such a search leaves out the cost of the blocks
            found = replace(found, score=objective.score(found.shape, 0, found.labels))
        return found if found.score > fit.score + _FADE * (found.shape == fit.shape) else fit

    def _in_levels(self, given: Shape | None) -> list[OrdinaryModel]:
        """Blocks that were given are there already, so levels then cost nothing."""
        fit: Candidate | Estimate = self.comparison.corrected
        if given and (fewer := self._searched(self.corrected, True, sum(given))).k < sum(given):
            fit = fewer
        room = given or self.graph.members[0].sum(axis=1) // NODES_PER_BLOCK
        if not (spare := np.maximum(np.subtract(room, fit.shape), 0)).any():
            return []
        mixture = degree_mixture(self.graph, fit.marginals, fit.shape, spare)
        gain = float(np.maximum(mixture.gains - (0 if given else _COST_OF_A_LEVEL), 0).sum())
        shape = tuple(np.bincount(modes_of_blocks(fit.shape).repeat(mixture.levels)).tolist())
        model = OrdinaryModel(shape, mixture.marginals, gain - mixture.smooth_gain, mixture.levels)
        return [] if shape == fit.shape else [model]

    def _scored(self, fit: Estimate) -> tuple[Candidate, Array, float]:
        """A fit in the unit of the workspace, with its marginals and its log-likelihood there."""
        objective = Objective.any_k(PoissonModel(self.workspace.graphs, fit.degree_corrected))
        baseline = objective.model.baseline[0]
        if self.workspace.graphs is self.graph:
            score = objective.score(fit.shape, fit.log_likelihood - baseline, fit.labels[None])
            return Candidate(fit.shape, fit.labels[None], score), fit.marginals, fit.log_likelihood
        starts = [x.labels[None] for x in (self.comparison.corrected, self.comparison.ordinary)]
        again = Search(self.workspace, objective, BRISK).fit(Proposal(fit.shape, starts))
        return again, again.marginals, baseline + (again.found.gains[0] if again.found else 0)


def _with_poisson_degrees(layer: GraphBatch, weighted: bool, labels: Array, k: int) -> GraphBatch:
    """In this unit a strength has a Poisson variance."""
    if not (weighted and layer.is_poisson):
        return layer
    ratio = max(pearson_ratio(layer.undivided, labels, k), 1e-3)
    # Other counts than whole ones lose BP, so a unit that is 1 but for noise is kept.
    is_one = abs(ratio - 1) < layer.n**-0.5
    return layer if is_one else with_counts(layer, layer.adjacency.data / ratio)
