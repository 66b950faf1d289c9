"""How far the parts of a graph's ground-state Λ pass their null means, and their p-values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from ..graphs._arrays import Array
from ..graphs._batch import GraphBatch, Graphs
from ..graphs._shape import modes_of_blocks
from ..model._degree_law import BlockDegrees
from ..selection._rivals import OrdinaryModel
from ..selection._statistic import mean_ground_state
from ._ground_state import Sample, far_below
from ._tails import least_of

_RANKED_FROM = 20  # null graphs that reach the statistic
_LEAST_LEFT = 0.8  # of the null's variance; a few draws can overstate what averaging takes out
_ROUNDING = 1e-4  # null graphs without any spread must not make a last digit significant
_ACCURATE = 0.05  # standard deviations
_LEEWAY = 0.05  # of the null's mean; dropping small components makes degrees so much too even


@dataclass(frozen=True)
class Excess:
    """The last axis of each array is that of the parts."""

    statistic: Array
    mean: Array  # less `deficit`, so that blocks that are too even hide no others
    deficit: Array
    covariance: Array
    error: Array  # the Monte Carlo covariance of `statistic - mean`
    replicates: Array  # (null graphs, parts)
    draws: int = 0

    @classmethod
    def of(cls, samples: Sequence[Sample]) -> Excess:
        """From a sample at each draw of the labels."""
        rows = [
            (each.own, each.nulls.mean(axis=0) - each.deficit, each.deficit) for each in samples
        ]
        own, means, deficits = np.swapaxes(rows, 0, 1)
        residuals = np.concatenate([each.nulls - each.nulls.mean(axis=0) for each in samples])
        draws, count, mean = len(samples), len(residuals), means.mean(axis=0)
        residuals *= np.sqrt(count / (count - draws))
        variance, between = (residuals**2).mean(axis=0), own - means - (own - means).mean(axis=0)
        error = between.T @ between / max(draws * (draws - 1), 1)
        # By the law of total variance, the mean over draws lacks the variance between them.
        left = 1 - draws * (error.diagonal() / (variance + 1e-12) - 1 / count)
        residuals *= np.sqrt(np.clip(left, _LEAST_LEFT, 1))
        covariance = residuals.T @ residuals / count
        error = error if draws > 1 else covariance / count
        return cls(
            own.mean(axis=0),
            mean,
            deficits.mean(axis=0),
            covariance,
            error,
            mean + residuals,
            draws,
        )

    @classmethod
    def by_formula(cls, graph: Graphs, model: OrdinaryModel) -> Excess | None:
        """From the law of the degrees, if all that this leaves out is small beside the spread."""
        if (
            not isinstance(graph, GraphBatch)
            or graph.directed
            or graph.laws
            or graph.pair_covariates
        ):
            return None
        gaps = graph.unobserved.count(None) if graph.unobserved else 0
        error = model.k + ((graph.adjacency.data != 1).sum() + gaps) / 2
        if error > _ACCURATE * np.sqrt(graph.n):
            return None
        blocks, marginals = BlockDegrees(graph, model.marginals, model.shape), model.marginals
        # A fit takes degrees as Poisson. That misleads as far as a node's block says its degree.
        means = np.array([law.mean for law in blocks.laws[0]]) + 1e-9
        logs = np.outer(graph.degrees[0, 0], np.log(means)) - means
        logs -= (logs * marginals).sum(axis=1, keepdims=True)
        departures = blocks.missing * means + np.abs(1 - blocks.dispersions[0])
        error += (logs**2 * marginals).sum(axis=0) @ departures / 2
        in_mode = modes_of_blocks(model.shape)[:, None] == np.arange(len(model.shape))
        mean, variance = blocks.moments @ in_mode
        if error > _ACCURATE * np.sqrt(variance.min()):
            return None
        own, covariance = mean_ground_state(graph, marginals), np.diag(variance)
        deficit = far_below(own, blocks.moments[0], np.sqrt(blocks.moments[1])) @ in_mode
        none = np.empty((0, len(mean)))
        return cls(own @ in_mode, mean - deficit, deficit, covariance, 0 * covariance, none)

    def pvalue(self, chosen: Array | slice = slice(None), errors: float = 0) -> float:
        """For the `chosen` parts: half of the level goes to their sum, and half to the most uneven.

        `errors` adds so many Monte Carlo errors to each statistic.
        """
        parts = np.eye(len(self.mean))[chosen]
        whole, *each = self._tails(np.r_[parts.sum(axis=0)[None], parts], errors)
        return (
            least_of(np.array([whole, least_of(np.array(each))])) if len(each) > 1 else float(whole)
        )

    @property
    def lower_tail(self) -> float:
        """The chance of degrees so even, in the part where they are least so."""
        mean = self.mean + self.deficit
        spread = np.sqrt((self.covariance + self.error).diagonal() + (_LEEWAY * mean) ** 2)
        return float(stdtr(self._freedom, (self.statistic - mean) / (spread + 1e-9)).max())

    @property
    def _freedom(self) -> float:
        return len(self.replicates) - self.draws or np.inf

    def _tails(self, sums: Array, errors: float) -> Array:
        """By rank where enough null graphs reach the statistic, and else by a log-normal law."""
        variance, error = (((sums @ x) * sums).sum(axis=1) for x in (self.covariance, self.error))
        statistic, mean = sums @ self.statistic + errors * np.sqrt(np.abs(error)), sums @ self.mean
        spread = np.sqrt(np.abs(variance + error)) / (mean + 1) + _ROUNDING
        scores = (np.log1p(np.maximum(statistic, 0)) - np.log1p(mean)) / spread + spread / 2
        reached = (self.replicates @ sums.T >= statistic - 1e-6).sum(axis=0)
        ranks = (reached + 1) / (len(self.replicates) + 1)
        return np.where(reached >= _RANKED_FROM, ranks, stdtr(self._freedom, -scores))
