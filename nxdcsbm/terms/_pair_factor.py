"""What covariates of pairs multiply the exposure by.

Like θ among hidden pairs, it is fitted once, at a layer's anchor. The solvers then take a pair
with factor f as one that is hidden by 1 − f, and need to know nothing else of it.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..graphs._arrays import Array
from ..graphs._batch import GraphBatch
from ._pair_regression import TieRegression, of_a_tie

_KEPT_FITS = 4
_SCALING_STEPS = 30


class PairFactor:
    """That of one graph under one model.

    In a simple graph, a joined pair was exposed only until its first edge. Its factor in `values`
    is cut to the expected share of that time. Poisson counts with this exposure then bound the
    likelihood from below, and touch it at the anchor.
    """

    def __init__(self, layer: GraphBatch, labels: Array, degree_corrected: bool) -> None:
        self.fit = fit = TieRegression(layer, labels, degree_corrected)
        self.members, ties = layer.members[0] * 1.0, (fit.u, fit.v)
        values = fit.factors()
        on_ties, counts = values[ties].astype(float), layer.adjacency.data
        rates = on_ties * fit.theta[0, fit.u] * fit.theta[1, fit.v]
        rates *= fit.omega[labels[fit.u], labels[fit.v]]
        self.constant = 0.0  # what the log-likelihood has beyond Σ a log(θ θ ω) − exposure × ω
        if layer.saturates:
            logs, slopes, _ = of_a_tie(rates)
            values[ties] *= np.where(rates > 1e-6, (1 - slopes) / np.maximum(rates, 1e-6), 0.5)
            self.constant = (logs - np.log(np.maximum(rates, 1e-30)) + 1 - slopes).sum()
        self.theta = self._scaled_theta(layer, values) if degree_corrected else layer.seen[0]
        out, into = self.theta[[0, -1]] @ self.members.T
        scale = out @ into[::-1] / (self.theta[0] @ (values @ self.theta[-1].astype(np.float32)))
        values *= np.float32(scale)
        self.values, self.on_ties = values, scale * on_ties
        self.offset = np.log(scale) - fit.coefficients @ fit.centres  # log f, less β · x
        self.constant = layer.pair_share * (self.constant + counts @ np.log(self.on_ties))
        self.mean_rate = counts.sum() / (out @ into[::-1])

    def hidden(self, values: Array, incoming: bool = False) -> Array:
        """Sum (1 − f) × `values` (graphs, nodes, k) over the far ends of each node's pairs."""
        flat = values.swapaxes(0, 1).reshape(values.shape[1], -1)
        single = flat.astype(np.float32)
        single[single < 1e-15] = 0  # products with subnormal numbers are slow
        seen = (single.T @ self.values).T if incoming else self.values @ single
        whole = self.members[::-1].T @ (self.members @ flat) - flat * (len(self.members) == 1)
        return (whole - seen).reshape(len(flat), len(values), -1).swapaxes(0, 1)

    @cached_property
    def exposure(self) -> Array:
        """θ_u θ_v f_uv for every pair."""
        out, into = self.theta[[0, -1]].astype(np.float32)
        return np.outer(out, into) * self.values

    @cached_property
    def exposure_of_ties(self) -> Array:
        """The same for each tie, had it been exposed to the end."""
        return self.theta[0, self.fit.u] * self.theta[-1, self.fit.v] * self.on_ties

    def _scaled_theta(self, layer: GraphBatch, values: Array) -> Array:
        """ω leaves each block's scale of θ open. Take the one that fits best without blocks."""
        fit, members = self.fit, np.eye(self.fit.k)[self.fit.labels]
        senders, receivers = fit.theta[:, :, None] / fit.theta.max() * members
        exposure = senders.T @ (values @ receivers.astype(np.float32))
        (sent, received), out, into = fit.degrees @ members, np.ones(fit.k), np.ones(fit.k)
        for _ in range(_SCALING_STEPS):
            out = sent / np.maximum(exposure @ into, 1e-100)
            into = received / np.maximum(out @ exposure, 1e-100)
        scales = np.array([out, into] if layer.directed else [np.sqrt(out * into)])
        theta = fit.theta[: len(scales)] * scales[:, fit.labels]
        by_mode = layer.degrees[0] @ self.members.T / (theta @ self.members.T)
        return theta * (by_mode @ self.members)


def anchor_labels(layer: GraphBatch) -> Array:
    """Those of the first graph, numbered by their first nodes. Without any, the modes."""
    labels = layer.members[0].argmax(axis=0) if layer.anchor is None else layer.anchor[0]
    _, first, index = np.unique(labels, return_index=True, return_inverse=True)
    return first.argsort().argsort()[index]


def pair_factor(layer: GraphBatch, degree_corrected: bool) -> PairFactor:
    """The factor of a layer that has covariates of pairs. A batch holds copies of one graph."""
    assert layer.pair_covariates is not None
    if (own := (PairFactor, degree_corrected)) not in layer.fitted_terms:
        first, labels = layer.take([0]).undivided, anchor_labels(layer)
        counts, fits = first.adjacency.data.astype(float), layer.pair_covariates.fits
        key = degree_corrected, layer.saturates, labels.tobytes(), counts.tobytes()
        factor = fits.pop(key, None) or PairFactor(first, labels, degree_corrected)
        layer.fitted_terms[own] = fits[key] = factor
        for earlier in list(fits)[:-_KEPT_FITS]:
            fits.pop(earlier, None)
    return layer.fitted_terms[own]


def with_warm_start(layer: GraphBatch) -> GraphBatch:
    """The layer, whose regressions at other anchors start from its coefficients at this one."""
    assert layer.pair_covariates is not None
    start = pair_factor(layer, True).fit.coefficients
    return replace(layer, pair_covariates=replace(layer.pair_covariates, start=start))


def expected_without_blocks(layer: GraphBatch) -> Array:
    """The edges that the degrees and the covariates alone give each pair of one graph."""
    factor = pair_factor(layer, True)
    return factor.exposure * np.float32(factor.mean_rate / layer.recurrence)
