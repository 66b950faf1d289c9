"""The exposure: how much each pair could show. It is θ_u θ_v, for the pairs that were observed.

Covariates of pairs multiply it by their `PairFactor`.
Inside the package θ is the degree under degree correction and 1 without it, so one set of
equations serves both models.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..graphs._arrays import Array, block_totals, totals_by_row
from ..graphs._batch import GraphBatch, Graphs, Sides
from ..graphs._shape import baseline_labels
from ._pair_factor import pair_factor

_STEPS, _SETTLED = 30, 1e-4
_TINY, _ROUNDING = 1e-300, 1e-12


@dataclass(frozen=True)
class Exposure:
    """That of each layer, under the ordinary or the degree-corrected model."""

    graphs: Graphs
    degree_corrected: bool
    fitted_theta: Array | None = None  # if it is not the degree

    def of_layers(self, chosen: Sequence[int]) -> Exposure:
        layers = self.graphs.layers
        if len(chosen) == len(layers):
            return self
        theta = np.hstack([self.theta_of(index) for index in chosen])
        return Exposure(
            self.graphs.with_layers(layers[i] for i in chosen), self.degree_corrected, theta
        )

    @cached_property
    def theta(self) -> Array:
        """θ, shaped (graphs, sides, nodes). It is 0 where a node has no observed pair."""
        layers = self.graphs.layers
        if not self.degree_corrected:
            return np.hstack([layer.seen for layer in layers])
        if self.fitted_theta is not None:
            return self.fitted_theta
        if any(layer.has_hidden for layer in layers):
            return np.hstack([degrees_if_observed(layer) for layer in layers])
        return self.graphs.degrees

    def theta_of(self, layer: int) -> Array:
        sides = self.graphs.sides
        return self.theta[:, sides.out[layer] : sides.into[layer] + 1]

    @cached_property
    def with_hidden(self) -> dict[int, tuple[GraphBatch, Array]]:
        """Each layer that has hidden pairs, and its θ."""
        layers = enumerate(self.graphs.layers)
        return {index: (x, self.theta_of(index)) for index, x in layers if x.has_hidden}

    @cached_property
    def sees_self_pairs(self) -> Array:
        """For each layer. With two modes, a pair within one has no rate anyway."""
        layers = self.graphs.layers
        seen = np.array(
            [x.sees_self_pairs and not (x.saturates or x.pair_covariates) for x in layers]
        )
        return seen | (self.graphs.modes is not None)

    @cached_property
    def self_pairs(self) -> Array:
        """θ_u θ_u, the exposure of each node's pair with itself: (graphs, layers, nodes)."""
        return self.theta[:, self.graphs.sides.out] * self.theta[:, self.graphs.sides.into]

    @cached_property
    def n_edges(self) -> Array:
        """Shaped (graphs, layers)."""
        sides = self.graphs.sides
        return sides.pair_share * self.graphs.degrees.sum(axis=2)[:, sides.out]

    @cached_property
    def mean_omega(self) -> Array:
        """ω without blocks, shaped (graphs, layers)."""
        graphs, modes = self.graphs, self.graphs.members.shape[1]
        exposure = modes * self.cells(baseline_labels(graphs), modes)[:, :, 0, -1]
        return (
            np.maximum(self.n_edges, _ROUNDING)
            / graphs.sides.pair_share
            / np.maximum(exposure, _ROUNDING)
        )

    def cells(self, labels: Array, k: int) -> Array:
        """Σ θ_u θ_v over the pairs seen between each two blocks: (graphs, layers, k, k)."""
        exposure = outer_by_layer(totals_by_row(self.theta, labels, k), self.graphs.sides)
        if not self.sees_self_pairs.all():
            within = np.einsum("glrr->glr", exposure)
            unseen = totals_by_row(self.self_pairs, labels, k) * ~self.sees_self_pairs[:, None]
            within[:] = np.maximum(within - unseen, 0)
        for index, (layer, theta) in self.with_hidden.items():
            hidden = hidden_exposure(layer, theta, labels, k, self.degree_corrected)
            left = exposure[:, index] - hidden
            exposure[:, index] = left * (left > _ROUNDING * exposure[:, index])
        return exposure


def outer_by_layer(kappa: Array, sides: Sides) -> Array:
    """κ_r κ_s from r to s in each layer, for κ shaped (graphs, sides, k)."""
    return kappa.take(sides.out, axis=1)[..., None] * kappa.take(sides.into, axis=1)[:, :, None]


def hidden_sums(
    layer: GraphBatch, degree_corrected: bool, values: Array, incoming: bool = False
) -> Array:
    """Sum `values` (graphs, nodes, k) over each node's hidden partners.

    Each model has its own coefficients, so the model matters if pairs have covariates.
    """
    hidden = pair_factor(layer, degree_corrected) if layer.pair_covariates else layer.unobserved
    assert hidden is not None
    return hidden.hidden(values, incoming)


def hidden_reach(
    layer: GraphBatch, theta: Array, members: Array, degree_corrected: bool = False
) -> Array:
    """Σ θ_v over each node's hidden partners in each block: (graphs, sides, nodes, k).

    `theta` is shaped (graphs, sides, nodes), and the marginals `members` (graphs, nodes, k).
    """
    sums = [
        hidden_sums(layer, degree_corrected, theta[:, -1 - side, :, None] * members, side > 0)
        for side in range(theta.shape[1])
    ]
    return sums[0][:, None] if len(sums) == 1 else np.stack(sums, axis=1)


def hidden_cells(theta: Array, members: Array, reach: Array) -> Array:
    """The exposure of the hidden pairs between each two blocks, shaped (graphs, k, k)."""
    return (theta[:, 0, :, None] * members).swapaxes(1, 2) @ reach[:, 0]


def hidden_field(theta: Array, reach: Array, omega: Array) -> Array:
    """The edges that each node would expect on its hidden pairs, were it in each block."""
    by_side = np.stack([omega.swapaxes(1, 2), omega][: theta.shape[1]], axis=1)
    return theta[..., None] * (reach @ by_side)


def hidden_exposure(
    layer: GraphBatch, theta: Array, labels: Array, k: int, degree_corrected: bool = False
) -> Array:
    """As `hidden_cells`, for hard labels (graphs, nodes)."""
    if not layer.has_hidden:
        return np.zeros((len(labels), 1, 1))
    members = np.eye(k)[labels]
    reach = hidden_sums(layer, degree_corrected, theta[:, -1, :, None] * members)
    return hidden_cells(theta, members, reach[:, None])


def observed_shares(layer: GraphBatch, labels: Array, k: int, theta: Array | None = None) -> Array:
    """The share of each node's expected edges that is not on hidden pairs: (graphs, sides, nodes).

    It is 0 where the layer lacks the node, or its whole row or column. θ is 1 by default.
    """
    if not layer.has_hidden:
        return layer.seen
    theta, members = layer.seen if theta is None else theta, np.eye(k)[labels]
    reach, kappa = hidden_reach(layer, theta, members), theta @ members
    if layer.pair_covariates and layer.modes is None:  # a node's own pair could outweigh the rest
        reach += theta[:, ::-1, :, None] * members[:, None]
    exposure = kappa[:, 0, :, None] * kappa[:, -1, None] - hidden_cells(theta, members, reach)
    omega = layer.block_edges(labels, k) / np.maximum(exposure, 1e-9)
    rates = members[:, None] @ np.stack([omega, omega.swapaxes(1, 2)][: theta.shape[1]], axis=1)
    hidden = np.einsum("gsuk,gsuk->gsu", rates, reach)
    whole = (rates @ kappa[:, ::-1, :, None])[..., 0]
    return layer.seen * np.maximum(1 - hidden / np.maximum(whole, _TINY), 0)


def degrees_if_observed(layer: GraphBatch) -> Array:
    """The best θ at a layer's anchor: each degree, over the share of it that could be seen."""
    theta = layer.degrees
    if not layer.has_hidden:
        return theta
    if layer.pair_covariates:
        return np.broadcast_to(pair_factor(layer, True).theta, theta.shape)
    labels = layer.members.argmax(axis=1) if layer.anchor is None else layer.anchor
    for _ in range(_STEPS):
        shares = observed_shares(layer, labels, int(labels.max()) + 1, theta)
        earlier, theta = theta, layer.degrees / np.maximum(shares, 1e-9)
        if (np.abs(theta - earlier) <= _SETTLED * theta).all():
            break
    return theta


def expected_degrees(layer: GraphBatch, labels: Array, k: int) -> Array:
    """Each node's degrees under the ordinary model at hard labels: (graphs, sides, nodes)."""
    shares, means = observed_shares(layer, labels, k), []
    for degrees, own in zip(layer.degrees.swapaxes(0, 1), shares.swapaxes(0, 1), strict=True):
        totals = block_totals(degrees, labels, k) / np.maximum(block_totals(own, labels, k), 1e-9)
        means.append(np.take_along_axis(totals, labels, axis=1) * own)
    return np.stack(means, axis=1)


def degrees_to_expect(layer: GraphBatch, marginals: Array) -> Array:
    """A single graph's degrees (sides, nodes), with a guess for the pairs that were not observed.

    θ has a gamma law about its block's mean, so a few observed pairs make no extreme guess.
    """
    degrees = layer.degrees[0]
    if not layer.unobserved:
        return degrees
    shares = observed_shares(layer, marginals.argmax(axis=1)[None], marginals.shape[1])[0]
    overall = degrees.sum(axis=1, keepdims=True) / shares.sum(axis=1, keepdims=True)
    means = ((degrees @ marginals + overall) / (shares @ marginals + 1)) @ marginals.T
    expected = shares * means
    variance = max(((degrees - expected) ** 2 - expected).sum() / (expected**2).sum(), 0)
    return degrees + (1 - shares) * means * (1 + variance * degrees) / (1 + variance * expected)
