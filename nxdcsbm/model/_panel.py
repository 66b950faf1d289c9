"""The waves of a network, each with a model of its own, which share their rates of ties."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..graphs._arrays import Array, along_diagonal, x_log_y
from ..graphs._batch import GraphBatch
from ..graphs._shape import Shape, n_rates
from ..terms._counts import best_rates
from ..terms._flat_prior import flat_cost
from ._label_prior import cost_of_gamma
from ._model import Model

_SCALING_STEPS = 4


@dataclass(frozen=True)
class Panel:
    """`waves` are layers of one direction on the same list of nodes."""

    waves: Sequence[GraphBatch]
    degree_corrected: bool

    @cached_property
    def models(self) -> list[Model]:
        return [Model(wave, self.degree_corrected) for wave in self.waves]

    @cached_property
    def present(self) -> Array:
        """Whether anything was observed of each node in each wave."""
        return np.array([wave.seen[0].any(axis=0) for wave in self.waves])

    @cached_property
    def ties(self) -> Model:
        """All waves' ties as one batch of counts, at their own θ. Their models have the rest."""
        first, exposures = self.waves[0], [model.exposure for model in self.models]
        batch = GraphBatch(
            along_diagonal([wave.adjacency for wave in self.waves]),
            self.present,
            first.directed,
            None if first.modes is None else first.modes.repeat(len(self.waves), axis=0),
            all(each.sees_self_pairs[0] for each in exposures),
        )
        return Model(batch, True, np.vstack([each.theta for each in exposures]))

    @cached_property
    def baseline(self) -> float:
        return float(sum(model.baseline[0] for model in self.models))

    def shared_rates(self, edges: Array, exposure: Array, mean: Array) -> Array:
        """The best ω of each wave, if all are one matrix times a scale. Arrays are (waves, k, k).

        Under degree correction each block has a scale in each wave, as the best θ then has.
        """
        scales = mean * np.ones(edges.shape)
        for _ in range(_SCALING_STEPS):
            omega = scales * best_rates(
                edges.sum(axis=0), (scales * exposure).sum(axis=0), np.ones(1)
            )
            factors = np.ones(edges.shape)
            for axes in (2, 1) if self.degree_corrected else [(1, 2)] * 2:
                observed, expected = (
                    x.sum(axis=axes, keepdims=True) for x in (edges, omega * exposure)
                )
                factors *= np.sqrt((observed + 0.01) / (expected + 0.01))
            scales *= factors
        return omega * factors

    def evidence_of_ties(self, shape: Shape, labels: Array) -> float:
        """The score of hard labels (waves, nodes) without their chain, up to a constant."""
        ties, k = self.ties, sum(shape)
        edges, exposure = (
            ties.graphs.edges_by_layer(labels, k)[:, 0],
            ties.exposure.cells(labels, k)[:, 0],
        )
        omega = self.shared_rates(edges, exposure, ties.exposure.mean_omega[:, :, None])
        total = self.waves[0].pair_share * (x_log_y(edges, omega) - omega * exposure).sum()
        for model, own in zip(self.models, labels[:, None], strict=True):
            total += sum(term.gains(own, k).sum() for term in model.beyond_ties)
        return float(total - self.cost(shape, labels))

    def cost(self, shape: Shape, labels: Array) -> float:
        """The nats that the rates and γ cost, at hard labels (waves, nodes)."""
        first, k = self.waves[0], sum(shape)
        edges = self.ties.graphs.edges_by_layer(labels, k).sum(axis=(0, 1))
        edges = edges if first.directed else np.triu(edges) - np.diag(edges.diagonal() / 2)
        nodes = self.ties.graphs.members.any(axis=0).sum(axis=1)
        cost = flat_cost(edges.ravel(), n_rates(shape, first.directed))
        for model, own in zip(self.models, labels, strict=True):
            cost -= model.slack(own, k)
        return cost + cost_of_gamma(nodes, shape, shape)
