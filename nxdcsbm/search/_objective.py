"""What a search maximises: a model's likelihood under a prior, over a range of k."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ..graphs._arrays import Array
from ..graphs._shape import Shape
from ..model._model import Model
from ..tallies._clusters import Clusters
from ..tallies._gamma_prior import GammaPrior
from ..terms._term import Term
from ._partitions import Partitions

NODES_PER_BLOCK = 3  # on average; smaller blocks say little


@dataclass(frozen=True)
class Objective:
    """A model with `lowest` to `highest` blocks, and at least `fewest` in each mode.

    A range of one k may have a batch of graphs. `pins` (1, nodes) holds known blocks, or -1.
    """

    model: Model
    fewest: Shape
    lowest: int
    highest: int
    has_gamma_prior: bool = False  # in place of the flat one
    pins: Array | None = None
    beside: Sequence[Term] = ()  # further terms for hard labels, of the same nodes

    @classmethod
    def at(cls, model: Model, asked: Shape, pins: Array | None = None) -> Objective:
        """A given number of blocks: for each mode, or in all."""
        fewest = asked if len(asked) == model.graphs.members.shape[1] else (1, 1)
        return cls(model, fewest, sum(asked), sum(asked), pins=pins)

    @classmethod
    def any_k(cls, model: Model, has_gamma_prior: bool = False) -> Objective:
        """From one block in each mode to as many as the graph has room for."""
        modes = int(model.graphs.members.shape[1])
        return cls(
            model,
            (1,) * modes,
            modes,
            max(model.graphs.n // NODES_PER_BLOCK, modes),
            has_gamma_prior,
        )

    @property
    def has_one_k(self) -> bool:
        return self.lowest == self.highest

    @cached_property
    def clusters(self) -> Clusters:
        return Clusters.of(self.model, self.beside)

    def score(self, shape: Shape, gain: float, labels: Array) -> float:
        """The penalised log-likelihood of a fit with this gain and these labels (1, nodes)."""
        gain += self.model.slack(labels[0], sum(shape))
        return float(self.model.baseline[0] + gain - self.model.cost(shape, labels))

    def prior_at(self, partition: Partitions) -> GammaPrior:
        """The gamma prior's view of one graph's hard labels, which scores them and their merges."""
        blocks = self.clusters.joined(partition.labels, partition.k)
        return GammaPrior(blocks, partition.block_modes)
