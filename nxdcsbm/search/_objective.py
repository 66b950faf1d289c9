"""What a search maximises: a model's likelihood under a prior, over a range of k."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ..likelihood._batch import Array
from ..likelihood._clusters import Clusters
from ..likelihood._description import description_cost
from ..likelihood._dispersion import gain_without_loops
from ..likelihood._logistic import logistic_gain
from ..likelihood._poisson import PoissonModel, Shape
from ..likelihood._priors import FlatPrior, Prior
from ._partitions import Partitions

NODES_PER_BLOCK = 3  # on average; smaller blocks say little


@dataclass(frozen=True)
class Objective:
    """A model with `lowest` to `highest` blocks, and at least `fewest` in each mode.

    A range of one k may have a batch of graphs. `pins` (1, nodes) holds known blocks, or -1.
    """

    model: PoissonModel
    fewest: Shape
    lowest: int
    highest: int
    prior: type[Prior] = FlatPrior
    pins: Array | None = None

    @classmethod
    def at(cls, model: PoissonModel, asked: Shape, pins: Array | None = None) -> Objective:
        """A given number of blocks: for each mode, or in all."""
        fewest = asked if len(asked) == model.graphs.members.shape[1] else (1, 1)
        return cls(model, fewest, sum(asked), sum(asked), pins=pins)

    @classmethod
    def any_k(cls, model: PoissonModel, prior: type[Prior] = FlatPrior) -> Objective:
        """From one block in each mode to as many as the graph has room for."""
        modes = int(model.graphs.members.shape[1])
        return cls(model, (1,) * modes, modes, max(model.graphs.n // NODES_PER_BLOCK, modes), prior)

    @property
    def has_one_k(self) -> bool:
        return self.lowest == self.highest

    @cached_property
    def clusters(self) -> Clusters:
        return Clusters.of(self.model)

    def score(self, shape: Shape, gain: float, labels: Array) -> float:
        """The penalised log-likelihood of a fit with this gain and these labels (1, nodes)."""
        model, k = self.model, sum(shape)
        cost = description_cost(model, shape, labels)
        gain += gain_without_loops(model, labels[0], k) + logistic_gain(model, labels[0], k)
        return float(model.baseline[0] + gain - cost)

    def prior_at(self, partition: Partitions) -> Prior:
        """The prior's view of one graph's hard labels, which scores them and their merges."""
        blocks = self.clusters.joined(partition.labels, partition.k)
        return self.prior.of(blocks, partition.block_modes)
