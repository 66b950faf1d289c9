"""The ordinary models that the data leaves plausible.

k is chosen under degree correction, which needs no extra block for nodes that differ only in
degree. A true ordinary model with such blocks would be rejected at that k alone.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import exp

import numpy as np

from ..graphs._arrays import Array
from ..graphs._shape import Shape, modes_of_blocks
from ..model._model import Model
from ..search._budget import BRISK
from ..search._estimate import Estimate
from ..search._objective import NODES_PER_BLOCK, Objective
from ..search._pool import Candidate
from ..search._proposals import cheapest_merge
from ..search._search import Search
from ..search._workspace import Workspace
from ._degree_mixture import degree_mixture
from ._integrated import gain_of_gamma_law
from ._statistic import Comparison

_ALLOWANCE, _FADE = 4.0, 2.0  # nats that a model may trail by, and that then cost a factor of e
_OF_THE_COST = 1 / 3  # of further blocks; the flat prior overcharges rates that have a pattern
_COST_OF_A_LEVEL = 1.0  # nat; it has a share and a mean
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True)
class OrdinaryModel:
    """One to test. Its p-value is multiplied by its `plausibility`."""

    shape: Shape
    marginals: Array
    score: float = 0.0  # less that of the degree-corrected model, with θ integrated out
    levels: Array | None = None  # how many blocks in turn share the rates of one community
    allowance: float = _ALLOWANCE
    are_known: bool = False  # whether its labels are

    @property
    def k(self) -> int:
        return sum(self.shape)

    @property
    def plausibility(self) -> float:
        """Free rates cost much and fit noise, so their score is discounted more gently."""
        return exp(
            min((self.score + self.allowance) / _FADE if self.levels is None else self.score, 0)
        )


class Rivals:
    """Ordinary models, scored against the degree-corrected one of `comparison`."""

    def __init__(self, workspace: Workspace, comparison: Comparison, has_strengths: bool) -> None:
        """Strengths are not Poisson, so with those the first model is never discounted."""
        self.comparison, self.workspace, self.graph = comparison, workspace, workspace.graphs
        fit = comparison.corrected
        self.ordinary, self.corrected = self._scored(comparison.ordinary), self._scored(fit)
        gain = gain_of_gamma_law(Model(self.graph, True), fit.marginals)
        self.mark = self.score(fit.log_likelihood + gain, self.corrected.labels)
        if has_strengths:
            self.mark = min(self.mark, self.ordinary.score)

    def score(self, likelihood: float, labels: Array) -> float:
        """With θ integrated out, a fit has the ordinary model's parameters, and their cost."""
        objective = Objective.any_k(Model(self.graph, False))
        return objective.score(
            self.corrected.shape, likelihood - objective.model.baseline[0], labels
        )

    @property
    def first(self) -> OrdinaryModel:
        fit = self.comparison.ordinary
        return OrdinaryModel(fit.shape, fit.marginals, self.ordinary.score - self.mark)

    def best(self, most: int | None = None) -> Candidate:
        """The ordinary model's own best fit, with at most so many blocks."""
        return self._searched(self.ordinary, False, most)

    def others(self, given: Shape | None) -> list[OrdinaryModel]:
        """The best fit, and the communities cut into levels, both within a `given` k."""
        most = sum(given) if given else None
        best, models = self.best(most), self._in_levels(given)
        if best is not self.ordinary:
            model = Model(self.graph, False)
            own, first = (model.cost(x.shape, x.labels) for x in (best, self.ordinary))
            allowance = max(_ALLOWANCE, _OF_THE_COST * (own - first))
            models.insert(
                0,
                OrdinaryModel(best.shape, best.marginals, best.score - self.mark, None, allowance),
            )
        models = [each for each in models if np.less_equal(each.shape, given or np.inf).all()]
        return [each for each in models if each.plausibility > _NEGLIGIBLE]

    def _searched(self, fit: Candidate, corrected: bool, most: int | None) -> Candidate:
        """The best of a search over k, or `fit` if that is as good."""
        objective, rng = Objective.any_k(Model(self.graph, corrected)), self.workspace.rng
        if most:  # `fit` has that many blocks, and is beaten only if one of them is spare
            objective = replace(objective, highest=most - 1)
            if most == objective.lowest or cheapest_merge(objective, fit, rng).promise < fit.score:
                return fit
        found = Search(self.workspace, objective, BRISK).run()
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

    def _scored(self, fit: Estimate) -> Candidate:
        objective = Objective.any_k(Model(self.graph, fit.degree_corrected))
        gain, labels = fit.log_likelihood - objective.model.baseline[0], fit.labels[None]
        return Candidate(fit.shape, labels, objective.score(fit.shape, gain, labels))
