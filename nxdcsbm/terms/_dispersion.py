"""Whether counts vary as Poisson counts do."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import pdtrc

from ..graphs._arrays import Array, as_ones, row_of_entries
from ..graphs._batch import GraphBatch
from ._exposure import degrees_if_observed, hidden_exposure, hidden_reach
from ._pair_factor import pair_factor
from ._sampling import pair_rates

_CLEAR = 3.0  # standard deviations
_HARMLESS = 0.1  # standard deviations by which all the repeats together could move Λ
_FAR = 1.5  # times the Poisson variance
_NEAR = 0.1  # of the Poisson variance
_STRAY = 1e-3  # the chance of so large a count anywhere
_CONTRAST = 10  # by which blocks may raise a pair's rate
SCALING_STEPS = 40


class Dispersion(NamedTuple):
    ratio: float  # of the counts' variance to the Poisson one
    zscore: float
    step: int = 1  # of which every count is a multiple

    @property
    def is_poisson(self) -> bool:
        return self.zscore <= _CLEAR and not self.is_far

    @property
    def is_too_even(self) -> bool:
        return self.zscore < -_CLEAR

    @property
    def is_far(self) -> bool:
        """Whether the counts are so far from Poisson that the evidence for blocks is too."""
        return self.step > 1 or (abs(self.zscore) > _CLEAR and not 1 / _FAR <= self.ratio <= _FAR)


def dispersion(graph: GraphBatch, labels: Array, k: int) -> Dispersion:
    """How the counts vary at `labels`. So few repeats that they could not move Λ are Poisson."""
    repeats = graph.adjacency.data[graph.adjacency.data > 1]
    if repeats @ (repeats - 1.0) < _HARMLESS * graph.adjacency.nnz / np.sqrt(graph.n):
        return Dispersion(1.0, 0.0)
    return _dispersion(graph, labels, k)


def _dispersion(graph: GraphBatch, labels: Array, k: int) -> Dispersion:
    """Compare Σ (a − λ)² with Σ a over all pairs, under the degree-corrected model at `labels`.

    Dense cells are weighted down, so that they do not drown the others. If pairs have covariates,
    each is a cell of its own.
    """
    matrix = graph.adjacency
    u, v, counts = row_of_entries(matrix), matrix.indices, matrix.data
    if graph.pair_covariates:
        rates = _fitted_rates(graph, labels)
        squares, weights = rates**2, 1 / (1 + rates)
        rates, of_ties = rates[u, v], weights[u, v]
    else:
        theta, edges, omega = rates_without_loops(graph, labels, k)
        squares = omega**2 * over_pairs(graph, theta**2, labels, k)
        weights = 1 / (1 + squares / np.maximum(edges, 1e-300))
        rates, of_ties = pair_rates(theta, omega, labels, u, v), weights[labels[u], labels[v]]
    # A fitted θ takes up some of the noise: a share of each pair's, by its leverage.
    leverage = 1 / graph.degrees[0, 0, u] + 1 / graph.degrees[0, -1, v]
    terms = counts * (counts - 1 - (2 - leverage) * rates)
    excess = terms @ of_ties + (weights * squares).sum()
    # One chance repeat must not count as excess where hardly any is expected.
    variance = 2 * (weights**2 * squares).sum() / graph.pair_share + 4 / graph.pair_share**2
    if graph.directed:  # a returned tie repeats its repeats
        variance *= 1 + matrix.minimum(matrix.T).sum() / counts.sum()
    ratio = 1 + excess / (of_ties @ counts)
    step = int(np.gcd.reduce(counts)) if counts.dtype.kind == "i" and len(counts) > 20 else 1
    return Dispersion(float(ratio), float(excess / variance**0.5), step)


def _fitted_rates(graph: GraphBatch, labels: Array) -> Array:
    """λ of every pair of a graph with covariates of pairs, under degree correction."""
    return pair_factor(graph.anchored(labels[None]), True).fit.rates()


def has_poisson_repeats(graph: GraphBatch, labels: Array | None = None) -> bool:
    """Whether pairs have about as many repeats as Poisson counts would, with no stray among them.

    Blocks give more, if their `labels` are not known. In a sparse graph those fall on hubs.
    """
    labels = graph.members[0].argmax(axis=0) if labels is None else labels
    found = _dispersion(graph, labels, int(labels.max()) + 1)
    matrix, (out, into) = graph.adjacency, graph.degrees[0, [0, -1]]
    counts = matrix.data * 1.0
    # A pair's own repeats swell the degrees of its ends, so they are left out.
    rates = (out[row_of_entries(matrix)] - counts + 1) * (into[matrix.indices] - counts + 1)
    rates /= counts.sum()
    if graph.pair_covariates:
        u, v = row_of_entries(matrix), matrix.indices
        rates *= _fitted_rates(graph, labels)[u, v] * counts.sum() / (out[u] * into[v])
    is_quiet = rates <= np.median(rates)
    allowed = np.minimum(_CONTRAST * rates[is_quiet], _NEAR)
    are_few = counts[is_quiet] @ (counts[is_quiet] - 1 - allowed) < 0
    highest = _CONTRAST * rates[counts > 1]
    rarest = (pdtrc(counts[counts > 1] - 1, highest) / -np.expm1(-highest)).min()
    is_near = found.zscore < _CLEAR or are_few
    is_near &= found.zscore > -_CLEAR or found.ratio > 1 - _NEAR
    return bool(is_near and found.step == 1 and rarest * matrix.nnz > _STRAY)


def degree_dispersion(matrix: sparse.csr_array, labels: Array, pairs: Array) -> Array:
    """Each block's variance of row sums over their mean, were the entries dealt out at random.

    `pairs` (k, k) has the number of places between each two blocks.
    """
    k = len(pairs)
    cells = np.repeat(labels * k, np.diff(matrix.indptr)) + labels[matrix.indices]
    sums, squares = (np.bincount(cells, matrix.data**power, k * k) for power in (1.0, 2.0))
    variances = (squares - sums**2 / np.maximum(pairs.ravel(), 1)).reshape(k, k).sum(axis=1)
    return np.maximum((variances + 1e-12) / (sums.reshape(k, k).sum(axis=1) + 1e-12), 1e-6)


def excess_returned(graph: GraphBatch, labels: Array, k: int) -> float:
    """The share of a directed graph's ties that are returned, less what the blocks explain."""
    ties = graph.with_matrix(as_ones(graph.adjacency))
    matrix = ties.adjacency
    reverse = matrix.indices, row_of_entries(matrix)
    if graph.pair_covariates:
        back = -np.expm1(-_fitted_rates(graph, labels)[reverse])
    else:
        theta, _, omega = rates_without_loops(ties, labels, k)
        back = pair_rates(theta, omega, labels, *reverse) * graph.is_observed(*reverse)
    return float(2 - graph.symmetric.nnz / matrix.nnz - np.minimum(back, 1).mean())


def pearson_ratio(graph: GraphBatch, labels: Array, k: int, node_parameters: float = 0) -> float:
    """The mean of (a − λ)² / λ, over pairs or over their weight, whichever is larger.

    So neither sparse nor dense pairs of blocks are taken for less noisy than they are.
    """
    (theta, edges, omega), matrix = rates_without_loops(graph, labels, k), graph.adjacency
    u, v = row_of_entries(matrix), matrix.indices
    terms = matrix.data**2 / pair_rates(theta, omega, labels, u, v)
    sums = np.bincount(labels[u] * k + labels[v], terms, k * k) - edges.ravel()
    pairs = (over_pairs(graph, 1.0 * (theta > 0), labels, k) * (edges > 0)).ravel()
    ratios = sums / np.maximum(pairs, 1)
    mean = max(np.average(ratios, weights=each) for each in (pairs, edges.ravel()))
    fitted = ((edges > 0).sum() + node_parameters / graph.pair_share) / pairs.sum()
    return float(mean / max(1 - fitted, 0.1))


def rates_without_loops(
    graph: GraphBatch, labels: Array, k: int, steps: int = SCALING_STEPS, theta: Array | None = None
) -> tuple[Array, Array, Array]:
    """θ, m_rs and ω of the degree-corrected model, in which no node has a pair with itself.

    A hub then needs more θ than its degree, so θ is rescaled until it gives the degrees.
    """
    theta = degrees_if_observed(graph.anchored(labels[None]))[0] if theta is None else theta
    edges = graph.block_edges(labels[None], k)[0]
    for step in range(steps + 1):
        omega = edges / np.maximum(over_pairs(graph, theta, labels, k), 1e-300)
        reach = _reach(graph, theta, omega, labels)
        ratio = (graph.degrees[0] + 1e-12) / (theta * np.maximum(reach, 0) + 1e-12)
        if step == steps or np.abs(ratio - 1).max() < 1e-4:
            break
        theta = theta * np.minimum(ratio, 2) ** 0.8
    return theta, edges, omega


def _reach(graph: GraphBatch, theta: Array, omega: Array, labels: Array) -> Array:
    """Σ θ_v ω over each node's observed pairs with other nodes, shaped (sides, nodes)."""
    k, by_side = len(omega), np.array([omega, omega.T])[: len(theta)]
    reach = np.array(
        [
            (rates @ np.bincount(labels, other, k))[labels] - other * omega.diagonal()[labels]
            for rates, other in zip(by_side, theta[::-1], strict=True)
        ]
    )
    if graph.has_hidden:
        hidden = hidden_reach(graph, theta[None], np.eye(k)[labels[None]])[0]
        reach -= (hidden * by_side[:, labels]).sum(axis=2)
    return reach


def over_pairs(graph: GraphBatch, theta: Array, labels: Array, k: int) -> Array:
    """Σ θ_u θ_v between each two blocks, over the observed pairs of different nodes."""
    out, into = (np.bincount(labels, side, k) for side in (theta[0], theta[-1]))
    pairs = np.outer(out, into) - np.diag(np.bincount(labels, theta[0] * theta[-1], k))
    return np.maximum(pairs - hidden_exposure(graph, theta[None], labels[None], k)[0], 0)
