"""The law of a pair: a_uv is Poisson with mean λ = θ_u θ_v ω_rs.

Inside the package θ is the degree under degree correction and 1 without it, so one set
of equations serves both models. Counts need not be whole: scaled weights use them too.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

import numpy as np
from scipy.special import gammaln, kl_div

from ._batch import Array, GraphBatch, Graphs, Sides, block_totals
from ._binary import counted, exclusive_groups, has_gaps, n_pairs
from ._exposure import degrees_if_observed, expected_degrees, hidden_exposure
from ._lognormal import LogWeights, Residuals

# The number of blocks of each mode: (k,) or (k_rows, k_columns). Those of mode 0 come first.
Shape = tuple[int, ...]

LOWEST_RATE = 1e-10  # times the mean rate; the logarithm of a rate must stay finite
_TRACE = 1e-7  # of exposure at the mean rate, so that an emptied block has no rate of 0 / 0
_TINY, _ROUNDING = 1e-300, 1e-12


def x_log_y(x: Array, y: Array) -> Array:
    """x log y, and 0 where x is 0. scipy's `xlogy` is several times slower."""
    return x * np.log(np.maximum(y, _TINY))


def scaled_counts(weights: Array) -> tuple[Array, float]:
    """Return a = w / φ, to which the Poisson law applies whatever the unit of w, and φ.

    φ = Σ w² / Σ w gives a sum of many weights the Poisson variance, so their noise cannot pass
    for blocks. Rounding a takes out the last trace of the unit.
    """
    shares = weights / weights.max()
    phi = float(shares @ shares / shares.sum())
    counts = np.maximum(shares / phi, 1e-30).astype(np.float32)
    return counts.astype(float), phi * float(weights.max())


def modes_of_blocks(shape: Shape) -> Array:
    return np.repeat(np.arange(len(shape)), shape)


def is_baseline(shape: Shape) -> bool:
    return sum(shape) == len(shape)


def baseline_labels(graphs: Graphs, shape: Shape) -> Array:
    """Every node in the first block of its mode, shaped (graphs, nodes)."""
    return np.zeros(graphs.present.shape, int) if graphs.modes is None else shape[0] * graphs.modes


def n_rates(shape: Shape, directed: bool) -> int:
    """The number of free entries in ω."""
    if len(shape) == 2:
        return shape[0] * shape[1]
    return shape[0] ** 2 if directed else shape[0] * (shape[0] + 1) // 2


def pair_rates(theta: Array, omega: Array, labels: Array, u: Array, v: Array) -> Array:
    """λ for the pairs from `u` to `v`, given θ (sides, nodes)."""
    return theta[0, u] * theta[-1, v] * omega[labels[u], labels[v]]


def best_rates(edges: Array, exposure: Array, mean: Array) -> Array:
    """The ω that maximises the likelihood: m_rs over Σ θ_u θ_v, kept above zero."""
    return np.maximum((edges + _TRACE * mean) / (exposure + _TRACE), LOWEST_RATE * mean)


def log_peak(edges: Array) -> Array:
    """log P(m) for a Poisson count of mean m: what a best rate leaves unexplained."""
    return x_log_y(edges, edges) - edges - gammaln(edges + 1)


def profile_score(edges: Array, kappa: Array, sizes: Array) -> Array:
    """Σ m_rs log(m_rs / κ_r κ_s) over pairs of blocks, plus Σ n_r log n_r, for each graph.

    It is the log-likelihood of hard labels at the best ω and γ, up to a constant.
    `edges` is (graphs, k, k), `kappa` (graphs, sides, k) and `sizes` (graphs, k).
    """
    exposure = kappa[:, 0, :, None] * kappa[:, -1, None, :]
    pairs = x_log_y(edges, edges / np.maximum(exposure, _TINY)).sum(axis=(1, 2))
    return 0.5 * kappa.shape[1] * pairs + x_log_y(sizes, sizes).sum(axis=1)


def without_self_pairs(within: Array, exposure: Array, self_pairs: Array) -> Array:
    """What m_rr log(m_rr / exposure) gains if the exposure leaves out `self_pairs`."""
    return -within * np.log(np.maximum(1 - self_pairs / np.maximum(exposure, _TINY), _ROUNDING))


@dataclass(frozen=True)
class Potentials:
    """The parameters, in the form in which messages meet them.

    A joined pair is of one *kind*. There is a kind for each side, and then one for each
    directed layer's pairs that have an edge both ways.
    """

    gamma: Array  # (runs, k)
    rates: Array  # (runs, kinds, k, k): what one pair of each kind multiplies the likelihood by
    coupling: Array  # (runs, sides, k, k): turns κ into the field of the factors e^−λ

    @classmethod
    def of_block_model(cls, gamma: Array, omega: Array, sides: Sides) -> Potentials:
        """`omega` is shaped (runs, layers, k, k)."""
        coupling = sides.of_rates(omega)
        if not len(sides.of_directed):
            return cls(gamma, coupling, coupling)
        one_way = omega[:, sides.of_directed]
        return cls(gamma, np.concatenate([coupling, one_way * one_way.swapaxes(2, 3)], 1), coupling)


@dataclass(frozen=True)
class PoissonModel:
    """The ordinary or the degree-corrected model of a batch of graphs.

    Its log-likelihood is that of the labels, plus a term for each layer with its own θ and ω.
    A binary layer has a second one for its gaps, and log-normal weights have one too.
    Its *baseline* is the fit without structure: one block, or one for each mode.
    """

    graphs: Graphs
    degree_corrected: bool
    fitted_theta: Array | None = None  # if it is not the degree

    @cached_property
    def counts(self) -> Graphs:
        """What the Poisson terms count. Arrays here that have an axis of layers follow its own."""
        return counted(self.graphs)

    @cached_property
    def weights(self) -> dict[int, LogWeights]:
        """The term of each layer that has log-normal weights."""
        layers = enumerate(self.graphs.layers)
        return {
            index: LogWeights.of(x, self.degree_corrected) for index, x in layers if x.lognormal
        }

    @cached_property
    def residuals(self) -> tuple[Residuals, ...]:
        return tuple(each.residuals for each in self.weights.values() if each.tells_blocks)

    @cached_property
    def choices(self) -> list[list[int]]:
        """The layers of `counts` of which a pair has just one: binary ones, and then their gaps."""
        layers, gaps = self.graphs.layers, count(len(self.graphs.layers))
        return [
            [*group, next(gaps)] if has_gaps([layers[index] for index in group]) else group
            for group in exclusive_groups(self.graphs)
        ]

    @cached_property
    def theta(self) -> Array:
        """θ, shaped (graphs, sides, nodes). It is 0 where a node has no observed pair."""
        layers = self.counts.layers
        if not self.degree_corrected:
            return np.concatenate([layer.seen for layer in layers], axis=1)
        if self.fitted_theta is not None:
            return self.fitted_theta
        if any(layer.has_hidden for layer in layers):
            return np.concatenate([degrees_if_observed(layer) for layer in layers], axis=1)
        return self.counts.degrees

    @cached_property
    def with_hidden(self) -> dict[int, tuple[GraphBatch, Array]]:
        """Each layer of `counts` that has hidden pairs, and its θ."""
        sides = self.counts.sides
        return {
            index: (layer, self.theta[:, sides.out[index] : sides.into[index] + 1])
            for index, layer in enumerate(self.counts.layers)
            if layer.has_hidden
        }

    @cached_property
    def by_layer(self) -> tuple[PoissonModel, ...]:
        """Each Poisson term on its own."""
        sides, fitted = self.counts.sides, self.theta if self.with_hidden else self.fitted_theta
        return tuple(
            PoissonModel(
                replace(layer, binary=False) if layer.binary else layer,
                self.degree_corrected,
                None if fitted is None else fitted[:, out : into + 1],
            )
            for layer, out, into in zip(self.counts.layers, sides.out, sides.into, strict=True)
        )

    @cached_property
    def n_edges(self) -> Array:
        """Shaped (graphs, layers)."""
        sides = self.counts.sides
        return sides.pair_share * self.counts.degrees.sum(axis=2)[:, sides.out]

    @cached_property
    def sees_self_pairs(self) -> Array:
        return np.array([layer.sees_self_pairs for layer in self.counts.layers])

    @cached_property
    def log_constant(self) -> Array:
        """Σ d log θ − Σ log a!, the terms that no block affects, for each graph."""
        graphs, total = self.counts, np.zeros(len(self.counts))
        for layer in graphs.layers:
            counts, offsets = layer.adjacency.data, layer.adjacency.indptr[:: graphs.n]
            odd = np.flatnonzero(counts != 1)
            owner = np.searchsorted(offsets, odd, side="right") - 1
            total -= layer.pair_share * np.bincount(owner, gammaln(counts[odd] + 1.0), len(graphs))
        for layer in (self.graphs.layers[choice[0]] for choice in self.choices):
            total += layer.pair_share * n_pairs(layer) / layer.recurrence  # a tie or a gap is sure
        for term in self.weights.values():
            total += term.baseline
        for side in range(len(graphs.sides)) if self.degree_corrected else ():
            total += x_log_y(graphs.degrees[:, side], self.theta[:, side]).sum(axis=1)
        return total

    @cached_property
    def mean_omega(self) -> Array:
        """ω of the baseline, shaped (graphs, layers)."""
        sides, kappa = self.counts.sides, self.theta @ self.counts.members.swapaxes(1, 2)
        exposure = kappa[:, sides.out, 0] * kappa[:, sides.into, -1]
        if not self.sees_self_pairs.all():
            exposure -= self.self_pairs.sum(axis=2) * ~self.sees_self_pairs
        for index, (layer, theta) in self.with_hidden.items():
            modes = layer.members.argmax(axis=1)
            exposure[:, index] -= hidden_exposure(layer, theta, modes, kappa.shape[2])[:, 0, -1]
        return np.maximum(self.n_edges, _ROUNDING) / sides.pair_share / kappa.shape[2] / exposure

    @cached_property
    def self_pairs(self) -> Array:
        """θ_u θ_u, the exposure of each node's pair with itself: (graphs, layers, nodes)."""
        return self.theta[:, self.counts.sides.out] * self.theta[:, self.counts.sides.into]

    @cached_property
    def baseline(self) -> Array:
        """The exact maximised log-likelihood of the baseline, for each graph."""
        return (self.n_edges * (np.log(self.mean_omega) - 1)).sum(axis=1) + self.log_constant

    @cached_property
    def baseline_score(self) -> Array:
        """The `profile_score` of the baseline."""
        sizes = self.counts.members.sum(axis=2)
        return (self.n_edges * np.log(self.mean_omega)).sum(1) + x_log_y(sizes, sizes).sum(axis=1)

    def n_rates(self, shape: Shape) -> int:
        """The number of free entries in all layers' ω."""
        return sum(n_rates(shape, layer.directed) for layer in self.graphs.layers)

    def kappa(self, labels: Array, k: int) -> Array:
        """κ_r, the sum of θ over each block, shaped (graphs, sides, k)."""
        return totals_by_row(self.theta, labels, k)

    def exposure(self, labels: Array, k: int) -> Array:
        """Σ θ_u θ_v over the pairs seen between each two blocks: (graphs, layers, k, k)."""
        exposure = outer_by_layer(self.kappa(labels, k), self.counts.sides)
        if not self.sees_self_pairs.all():
            within = np.einsum("glrr->glr", exposure)
            unseen = totals_by_row(self.self_pairs, labels, k) * ~self.sees_self_pairs[:, None]
            within[:] = np.maximum(within - unseen, 0)
        for index, (layer, theta) in self.with_hidden.items():
            left = exposure[:, index] - hidden_exposure(layer, theta, labels, k)
            exposure[:, index] = left * (left > _ROUNDING * exposure[:, index])
        return exposure

    def self_pair_cost(self, labels: Array, edges: Array) -> Array:
        """What each layer loses as it sees self-pairs as empty, shaped (graphs, layers)."""
        k, within, sides = edges.shape[2], np.einsum("glrr->glr", edges), self.counts.sides
        exposure = np.einsum("glrr->glr", self.exposure(labels, k))
        gains = without_self_pairs(within, exposure, totals_by_row(self.self_pairs, labels, k))
        return sides.pair_share * gains.sum(axis=2)

    def layer_gains(self, labels: Array, k: int) -> Array:
        """How far hard labels pass the baseline in each of the graphs' own layers."""
        edges, sides = self.counts.edges_by_layer(labels, k), self.counts.sides
        exposure = np.maximum(self.exposure(labels, k), _TINY)
        gains = sides.pair_share * x_log_y(edges, edges / exposure).sum(axis=(2, 3))
        gains -= self.n_edges * np.log(self.mean_omega)
        for *own, gaps in (each for each in self.choices if each[-1] >= len(self.graphs.layers)):
            gains[:, own] += gains[:, [gaps]] / len(own)
        for index, term in self.weights.items():
            if term.tells_blocks:
                gains[:, index] += term.residuals.gain(term.residuals.cells(labels, k))
        return gains[:, : len(self.graphs.layers)]

    def hard_gain(self, labels: Array, k: int) -> Array:
        """How far the log-likelihood of hard labels (graphs, nodes) passes the baseline."""
        sizes, modes = block_totals(self.counts.present, labels, k), self.counts.members.sum(axis=2)
        of_labels = x_log_y(sizes, sizes).sum(axis=1) - x_log_y(modes, modes).sum(axis=1)
        return self.layer_gains(labels, k).sum(axis=1) + of_labels


def totals_by_row(values: Array, labels: Array, k: int) -> Array:
    """Sum `values` (graphs, rows, nodes) over each block, giving (graphs, rows, k)."""
    if values.shape[1] > k:
        return values @ np.eye(k).take(labels, axis=0)
    return np.stack([block_totals(row, labels, k) for row in values.swapaxes(0, 1)], axis=1)


def outer_by_layer(kappa: Array, sides: Sides) -> Array:
    """κ_r κ_s from r to s in each layer, for κ shaped (graphs, sides, k)."""
    return kappa.take(sides.out, axis=1)[..., None] * kappa.take(sides.into, axis=1)[:, :, None]


def ground_state_terms(graphs: Graphs, labels: Array, k: int) -> Array:
    """Each node's kl(d_u, the degree that its block expects), for labels shaped (graphs, nodes).

    They sum to Σ_u d_u log(d_u / d̄), which is Λ if the labels are certain. A binary layer
    adds the same for its gaps, and log-normal weights what each node's effect on them gains.
    """
    terms = np.zeros(labels.shape)
    for layer in graphs.anchored(labels).layers:
        if layer.lognormal:
            terms += LogWeights(layer, True).node_gains.sum(axis=0).reshape(labels.shape)
    for layer in counted(graphs).layers:
        for side in kl_div(layer.degrees, expected_degrees(layer, labels, k)).swapaxes(0, 1):
            terms += side
    return terms
