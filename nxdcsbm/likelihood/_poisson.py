"""The law of a pair: a_uv is Poisson with mean λ = θ_u θ_v ω_rs.

Inside the package θ is the degree under degree correction and 1 without it, so one set
of equations serves both models. Counts need not be whole: scaled weights use them too.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln, kl_div

from ._batch import Array, GraphBatch, block_totals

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

    φ is the geometric mean of the weights, each counted by its size. That makes Σ a log a
    zero, as in a simple graph, so no partition can gain more from heavy pairs than it
    could from so many single edges. Rounding a takes out the last trace of the unit.
    """
    shares = weights / weights.max()
    phi = float(np.exp(x_log_y(shares, shares).sum() / shares.sum()))
    counts = np.maximum(shares / phi, 1e-30).astype(np.float32)
    return counts.astype(float), phi * float(weights.max())


def modes_of_blocks(shape: Shape) -> Array:
    return np.repeat(np.arange(len(shape)), shape)


def is_baseline(shape: Shape) -> bool:
    return sum(shape) == len(shape)


def baseline_labels(graphs: GraphBatch, shape: Shape) -> Array:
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

    A joined pair is of one *kind*. An undirected graph has one kind; a directed one has
    three: an edge out, an edge in, and both.
    """

    gamma: Array  # (runs, k)
    rates: Array  # (runs, kinds, k, k): what one pair of each kind multiplies the likelihood by
    coupling: Array  # (runs, sides, k, k): turns κ into the field of the factors e^−λ

    @classmethod
    def of_block_model(cls, gamma: Array, omega: Array, directed: bool) -> Potentials:
        if not directed:
            return cls(gamma, omega[:, None], omega[:, None])
        reverse = omega.swapaxes(1, 2)
        rates = np.stack([omega, reverse, omega * reverse], axis=1)
        return cls(gamma, rates, rates[:, :2])


@dataclass(frozen=True)
class PoissonModel:
    """The ordinary or the degree-corrected model of a batch of graphs.

    Its *baseline* is the fit without structure: one block, or one for each mode.
    """

    graphs: GraphBatch
    degree_corrected: bool
    fitted_theta: Array | None = None  # if it is not the degree

    @cached_property
    def theta(self) -> Array:
        """θ, shaped (graphs, sides, nodes)."""
        if self.degree_corrected:
            return self.graphs.degrees if self.fitted_theta is None else self.fitted_theta
        return np.broadcast_to(self.graphs.present[:, None] * 1.0, self.graphs.degrees.shape)

    @cached_property
    def n_edges(self) -> Array:
        return self.graphs.pair_share * self.graphs.degrees[:, 0].sum(axis=1)

    @cached_property
    def log_constant(self) -> Array:
        """Σ d log θ − Σ log a!, the terms that no block affects, for each graph."""
        graphs, counts = self.graphs, self.graphs.adjacency.data
        odd = np.flatnonzero(counts != 1)
        owner = np.searchsorted(graphs.adjacency.indptr[:: graphs.n], odd, side="right") - 1
        factorials = graphs.pair_share * np.bincount(owner, gammaln(counts[odd] + 1.0), len(graphs))
        return x_log_y(graphs.degrees, self.theta).sum(axis=(1, 2)) - factorials

    @cached_property
    def mean_omega(self) -> Array:
        """ω of the baseline, for each graph."""
        kappa = np.einsum("gsn,gmn->gsm", self.theta, self.graphs.members)
        stubs = self.graphs.degrees[:, 0].sum(axis=1) / kappa.shape[2]
        unseen = 0 if self.graphs.sees_self_pairs else self.self_pairs.sum(axis=1)
        return stubs / (kappa[:, 0, 0] * kappa[:, -1, -1] - unseen)

    @cached_property
    def self_pairs(self) -> Array:
        """θ_u θ_u, the exposure of each node's pair with itself, shaped (graphs, nodes)."""
        return self.theta[:, 0] * self.theta[:, -1]

    @cached_property
    def baseline(self) -> Array:
        """The exact maximised log-likelihood of the baseline, for each graph."""
        return self.n_edges * (np.log(self.mean_omega) - 1) + self.log_constant

    @cached_property
    def baseline_score(self) -> Array:
        """The `profile_score` of the baseline."""
        sizes = self.graphs.members.sum(axis=2)
        return self.n_edges * np.log(self.mean_omega) + x_log_y(sizes, sizes).sum(axis=1)

    def kappa(self, labels: Array, k: int) -> Array:
        """κ_r, the sum of θ over each block, shaped (graphs, sides, k)."""
        sides = self.theta.swapaxes(0, 1)
        return np.stack([block_totals(side, labels, k) for side in sides], axis=1)

    def exposure(self, labels: Array, k: int) -> Array:
        """Σ θ_u θ_v over the pairs that are seen between each two blocks: (graphs, k, k)."""
        kappa = self.kappa(labels, k)
        exposure = kappa[:, 0, :, None] * kappa[:, -1, None, :]
        if not self.graphs.sees_self_pairs:
            within = np.einsum("grr->gr", exposure)
            within[:] = np.maximum(within - block_totals(self.self_pairs, labels, k), 0)
        return exposure

    def self_pair_cost(self, labels: Array, edges: Array) -> Array:
        """What hard labels lose if the pairs of nodes with themselves are seen as empty."""
        k, within = edges.shape[1], np.einsum("grr->gr", edges)
        kappa, own = self.kappa(labels, k), block_totals(self.self_pairs, labels, k)
        gains = without_self_pairs(within, kappa[:, 0] * kappa[:, -1], own)
        return self.graphs.pair_share * gains.sum(axis=1)

    def hard_gain(self, labels: Array, k: int) -> Array:
        """How far the log-likelihood of hard labels (graphs, nodes) passes the baseline."""
        sizes = block_totals(self.graphs.present, labels, k)
        edges = self.graphs.block_edges(labels, k)
        gain = profile_score(edges, self.kappa(labels, k), sizes) - self.baseline_score
        return gain if self.graphs.sees_self_pairs else gain + self.self_pair_cost(labels, edges)


def ground_state_terms(graphs: GraphBatch, labels: Array, k: int) -> Array:
    """Each node's kl(d_u, mean degree of its block), for labels shaped (graphs, nodes).

    They sum to Σ_u d_u log(d_u / d̄), which is Λ if the labels are certain.
    """
    sizes, terms = np.maximum(block_totals(graphs.present, labels, k), 1), 0.0
    for degrees in graphs.degrees.swapaxes(0, 1):
        means = block_totals(degrees, labels, k) / sizes
        terms += kl_div(degrees, np.take_along_axis(means, labels, axis=1))
    return terms * graphs.present
