"""The law of counts: a_uv is Poisson with mean λ = θ_u θ_v ω_rs.

Counts need not be whole: scaled weights use the same equations.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import gammaln, kl_div

from ..graphs._arrays import Array, x_log_y
from ..graphs._batch import GraphBatch
from ..graphs._pair_table import PairTable
from ..graphs._shape import Shape, n_rates
from ._dispersion import SCALING_STEPS, rates_without_loops
from ._exposure import Exposure, expected_degrees, observed_shares
from ._flat_prior import cost_of_shares, flat_cost
from ._held import Cells, Held
from ._pair_factor import pair_factor
from ._pair_slack import gain_from_refit
from ._sampling import sample_simple
from ._term import Term

LOWEST_RATE = 1e-10  # times the mean rate; the logarithm of a rate must stay finite
_TRACE = 1e-7  # of exposure at the mean rate, so that an emptied block has no rate of 0 / 0
_SEED = 0.01  # of an edge in each cell, as the mean field could not leave a rate of 0
_FEWEST_EDGES = 0.5  # in a held cell; none at all would rule a block out by a single new tie
_FOREIGN = 1e-30  # times a rate, between blocks of one mode
_TINY, _ROUNDING = 1e-100, 1e-12
_GAMMA_SHAPES = 2.0 ** np.arange(-2, 14, 0.5)[:, None, None]


class Counts(Term):
    """A cell scores m log(m / E), for its edges m and its exposure E.

    Without hidden pairs E is κ_r κ_s, whose logarithm belongs to the blocks. The table then holds
    the edges alone, and a move costs only as much as its node has edges.
    """

    def __init__(self, exposure: Exposure, lists_exposure: bool = False) -> None:
        super().__init__(exposure)
        self.lists_exposure = lists_exposure or bool(exposure.with_hidden)

    @classmethod
    def group(cls, index: int, layer: GraphBatch) -> Hashable:
        return None

    @cached_property
    def table(self) -> PairTable:
        return PairTable.stacked(self._tables())

    def _tables(self) -> list[PairTable]:
        exposure, tables = self.exposure, []
        for index, layer in enumerate(self.graphs.layers):
            counts, theta = self._counts_of(layer), exposure.theta_of(index)
            sees_self_pairs = exposure.sees_self_pairs[index]
            if self.lists_exposure:
                if layer.pair_covariates:
                    factor = pair_factor(layer, exposure.degree_corrected)
                    exposed = PairTable.of_dense(layer, factor.exposure)
                else:
                    exposed = PairTable.of_observed(layer, theta, sees_self_pairs)
                tables.append(PairTable.beside([counts, exposed]))
                continue
            by_node = [layer.degrees, theta]
            if not exposure.sees_self_pairs.all():
                by_node.append(exposure.self_pairs[:, [index]] * ~sees_self_pairs)
            tables.append(replace(counts, by_node=np.hstack(by_node).swapaxes(0, 1)))
        return tables

    def _counts_of(self, layer: GraphBatch) -> PairTable:
        return PairTable.of(layer, layer.adjacency)

    def of_cell(self, totals: Array) -> Array:
        edges = totals[0]
        return x_log_y(
            edges, edges / np.maximum(totals[1], _TINY) if self.lists_exposure else edges
        )

    def of_block(self, within: Array, by_node: Array) -> Array:
        """`by_node` has each side's degrees, then its θ, and then any self-pairs to leave out."""
        sides, score = len(by_node) // 2, self.of_cell(within)
        if len(by_node) % 2:
            seen = 1 - by_node[-1] / np.maximum(by_node[sides] * by_node[-2], _TINY)
            score -= within[0] * np.log(np.maximum(seen, _ROUNDING))
        score *= self.pair_share
        for side in range(sides):
            score -= x_log_y(by_node[side], by_node[sides + side])
        return score

    def slopes(self, totals: Array) -> Array:
        """For one layer whose table lists the exposure. Belief propagation does this for ties."""
        omega = (totals[0] + _SEED) / (totals[1] + _SEED / self.exposure.mean_omega[0, 0])
        return np.array([np.log(omega), -omega])

    @cached_property
    def beyond_ties(self) -> Term | None:
        return None

    @cached_property
    def baseline(self) -> Array:
        exposure, degrees = self.exposure, self.graphs.degrees
        total = (exposure.n_edges * (np.log(exposure.mean_omega) - 1)).sum(axis=1)
        for side in range(len(self.graphs.sides)) if exposure.degree_corrected else ():
            total += x_log_y(degrees[:, side], exposure.theta[:, side]).sum(axis=1)
        for layer in (x for x in self.graphs.layers if x.pair_covariates):
            total += pair_factor(layer, exposure.degree_corrected).constant / layer.recurrence
        return total - self.pair_share * sum(map(self._log_factorials, self.graphs.layers))

    def _log_factorials(self, layer: GraphBatch) -> Array:
        counts, offsets = layer.adjacency.data, layer.adjacency.indptr[:: layer.n]
        odd = np.flatnonzero(counts != 1)
        owner = np.searchsorted(offsets, odd, side="right") - 1
        return np.bincount(owner, gammaln(counts[odd] + 1.0), len(layer))

    def gains(self, labels: Array, k: int) -> Array:
        """From the layers themselves, as a large graph often needs no table."""
        edges, exposure = self.graphs.edges_by_layer(labels, k), self.exposure
        rates = edges / np.maximum(exposure.cells(labels, k), _TINY)
        scores = self.pair_share * x_log_y(edges, rates).sum(axis=(2, 3))
        return (scores - exposure.n_edges * np.log(exposure.mean_omega)).T

    def cost(self, shape: Shape, labels: Array) -> float:
        """Layers state their rates each alone, or as shares of their sum."""
        edges, rates = self._edges(labels, sum(shape)), n_rates(shape, self.pair_share == 1)
        cost = sum(flat_cost(layer, rates) for layer in edges)
        if len(edges) == 1:
            return cost
        of_shares = cost_of_shares(edges, self._expected(labels, sum(shape)))
        return min(cost, flat_cost(edges.sum(axis=0), rates) + of_shares)

    def _edges(self, labels: Array, k: int) -> Array:
        return self._as_columns(self.graphs.edges_by_layer(labels, k)[0])

    def _expected(self, labels: Array, k: int) -> Array:
        """The same without blocks."""
        mean = self.exposure.mean_omega[0, :, None, None]
        return self._as_columns(mean * self.exposure.cells(labels, k)[0])

    def _as_columns(self, cells: Array) -> Array:
        """From (layers, k, k) to a column for each pair of blocks."""
        k = cells.shape[1]
        once = 1 if self.pair_share == 1 else np.tri(k).T - np.eye(k) / 2
        return (cells * once).reshape(-1, k * k)

    def slack(self, labels: Array, k: int) -> float:
        """What is gained if no node is expected to have an edge to itself.

        The paper's likelihood sees those pairs as empty. At a hub, or among heavy counts, that
        would pass for structure. Covariates of pairs have a slack of their own.
        """
        exposure, total = self.exposure, 0.0
        for index, layer in enumerate(self.graphs.layers):
            if layer.pair_covariates:
                factor = pair_factor(layer, exposure.degree_corrected)
                total += gain_from_refit(factor, labels, k) / layer.recurrence
            is_heavy = layer.has_heavy_hubs or layer.has_heavy_counts
            if is_heavy and exposure.sees_self_pairs[index] and layer.modes is None:
                own = exposure.of_layers([index])
                steps = SCALING_STEPS * exposure.degree_corrected
                theta, edges, omega = rates_without_loops(layer, labels, k, steps, own.theta[0])
                seen = edges / np.maximum(own.cells(labels[None], k)[0, 0], _TINY)
                total += layer.pair_share * (x_log_y(edges, omega) - x_log_y(edges, seen)).sum()
                total += (x_log_y(layer.degrees, theta) - x_log_y(layer.degrees, own.theta)).sum()
        return float(total)

    def node_gains(self, labels: Array, k: int) -> Array | float:
        """kl(d_u, the degree that its block expects)."""
        layers = self.graphs.layers
        return sum(kl_div(x.degrees, expected_degrees(x, labels, k)).sum(axis=1) for x in layers)

    def cost_of_effects(self, marginals: Array) -> Array | float:
        """P(A | z) = P(A | d, z) P(d | z), and a law of θ changes only the second factor."""
        cost = np.zeros(marginals.shape)
        for layer in self.graphs.layers:
            own = layer.undivided
            for degrees, room in zip(own.degrees[0], self._room(own, marginals), strict=True):
                seen = room > 0
                distinct, index = np.unique((degrees + 1j * room)[seen], return_inverse=True)
                weights = np.array([np.bincount(index, column) for column in marginals[seen].T])
                rates = weights @ distinct.real / (weights @ distinct.imag + 1e-12)
                terms = self._degree_laws(distinct.real, distinct.imag, rates[:, None])
                best = terms[(terms * weights).sum(axis=(1, 2)).argmax()]
                cost[seen] -= best.T[index] / layer.recurrence
        if self.graphs.has_pair_covariates:
            cost += self._beyond_node_gains(marginals.argmax(axis=1)[None], marginals.shape[1])
        return cost

    def _beyond_node_gains(self, labels: Array, k: int) -> float:
        """What θ gains for each node beyond `node_gains`, as degrees then depend on each other."""
        ordinary = type(self)(Exposure(self.graphs, False))
        own, other = (x.baseline + x.gains(labels, k)[0] for x in (self, ordinary))
        return float((own - other)[0] - np.sum(self.node_gains(labels, k))) / self.graphs.n

    def draw_ties(self, fit: Held, rng: np.random.Generator) -> sparse.csr_array:
        """Draw which pairs are joined. Each cell expects as many as the fitted graph has."""
        return sample_simple(fit.labels, *fit.ties, rng)

    def expected(self, fit: Held, rates: Array, u: Array, v: Array) -> Array:
        """The edges to expect on pairs, given their θ_u θ_v ω_rs."""
        return rates

    def of_new_nodes(self, cells: Cells, seen: Array, degrees: Array) -> tuple[Array, Array]:
        """What a new node's tie multiplies its likelihood by (k, k), and its field (new, k).

        `seen` has the known nodes of each block that could be its partners.
        """
        edges = np.where(cells.pairs > 0, np.maximum(cells.edges, _FEWEST_EDGES), _FOREIGN)
        if not self.exposure.degree_corrected:
            rates = edges / np.maximum(cells.pairs, 1)
            return rates, -seen @ rates.T
        # With θ at its best, a node's ties are shared out as its block's are.
        rates = edges / np.outer(edges.sum(axis=1), edges.sum(axis=0))
        reach = (seen / np.maximum(cells.sizes, 1e-9) * edges.sum(axis=0)) @ rates.T
        return rates, -degrees[:, None] * np.log(reach + 1e-9)

    def _room(self, layer: GraphBatch, marginals: Array) -> Array:
        """What each degree is in proportion to. It is rounded, so that few values are distinct."""
        shares = observed_shares(layer, marginals.argmax(axis=1)[None], marginals.shape[1])[0]
        return shares.astype(np.float16).astype(float)

    def _degree_laws(self, degrees: Array, room: Array, rates: Array) -> Array:
        return negative_binomial(degrees, rates * room)


def negative_binomial(degrees: Array, means: Array) -> Array:
    """log P(d) under each of the gamma laws of θ, less log P(d) if θ is fitted to d."""
    a, d = _GAMMA_SHAPES, degrees
    terms = gammaln(d + a) - gammaln(a) - (a + d) * np.log1p(means / a) - d * np.log(a)
    return terms + x_log_y(d, means + 1e-12) - x_log_y(d, d) + d


def best_rates(edges: Array, exposure: Array, mean: Array) -> Array:
    """The ω that maximises the likelihood: m_rs over Σ θ_u θ_v, kept above zero."""
    return np.maximum((edges + _TRACE * mean) / (exposure + _TRACE), LOWEST_RATE * mean)


def scaled_counts(weights: Array) -> tuple[Array, float]:
    """Return a = w / φ, to which the Poisson law applies whatever the unit of w, and φ.

    φ = Σ w² / Σ w gives a sum of many weights the Poisson variance, so their noise cannot pass
    for blocks. Rounding a takes out the last trace of the unit.
    """
    shares = weights / weights.max()
    phi = float(shares @ shares / shares.sum())
    counts = np.maximum(shares / phi, 1e-30).astype(np.float32)
    return counts.astype(float), phi * float(weights.max())
