"""What is left of the exposure Σ θ_u θ_v in a layer where some pairs were not observed."""

from __future__ import annotations

import numpy as np

from ._batch import Array, GraphBatch, block_totals

_STEPS, _SETTLED = 30, 1e-4
_TINY = 1e-300


def hidden_reach(layer: GraphBatch, theta: Array, members: Array) -> Array:
    """Σ θ_v over each node's hidden partners in each block: (graphs, sides, nodes, k).

    `theta` is shaped (graphs, sides, nodes), and the marginals `members` (graphs, nodes, k).
    """
    assert layer.unobserved is not None
    sides = range(theta.shape[1])
    sums = [layer.unobserved.hidden(theta[:, -1 - i, :, None] * members, i > 0) for i in sides]
    return sums[0][:, None] if len(sums) == 1 else np.stack(sums, axis=1)


def hidden_cells(theta: Array, members: Array, reach: Array) -> Array:
    """The exposure of the hidden pairs between each two blocks, shaped (graphs, k, k)."""
    return (theta[:, 0, :, None] * members).swapaxes(1, 2) @ reach[:, 0]


def hidden_field(theta: Array, reach: Array, omega: Array) -> Array:
    """The edges that each node would expect on its hidden pairs, were it in each block."""
    by_side = np.stack([omega.swapaxes(1, 2), omega][: theta.shape[1]], axis=1)
    return theta[..., None] * (reach @ by_side)


def hidden_exposure(layer: GraphBatch, theta: Array, labels: Array, k: int) -> Array:
    """As `hidden_cells`, for hard labels (graphs, nodes)."""
    if not layer.has_hidden:
        return np.zeros((len(labels), 1, 1))
    assert layer.unobserved is not None
    members = np.eye(k)[labels]
    reach = layer.unobserved.hidden(theta[:, -1, :, None] * members)
    return hidden_cells(theta, members, reach[:, None])


def observed_shares(layer: GraphBatch, labels: Array, k: int, theta: Array | None = None) -> Array:
    """The share of each node's expected edges that is not on hidden pairs: (graphs, sides, nodes).

    It is 0 where the layer lacks the node, or its whole row or column. θ is 1 by default.
    """
    if not layer.has_hidden:
        return layer.seen
    theta, members = layer.seen if theta is None else theta, np.eye(k)[labels]
    reach, kappa = hidden_reach(layer, theta, members), theta @ members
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
