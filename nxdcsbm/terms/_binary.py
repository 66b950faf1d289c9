"""Pairs that are joined or not, as two Poisson counts: of the ties, and of the empty pairs.

Given that a pair has one or the other, it is joined with chance λ / (λ + λ'). Without θ the two
rates sum to 1, and this is the Bernoulli model exactly. With θ the log-odds are a sum of an effect
of each end and one of their blocks, and the two counts bound that model's likelihood from below.
Layers that exclude each other make one *choice*, with a count for each and one of the empty pairs.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, fields, replace
from functools import cached_property, reduce

import numpy as np
from scipy import sparse
from scipy.special import betaln, gammaln

from ..graphs._arrays import Array, x_log_y
from ..graphs._batch import GraphBatch
from ..graphs._pair_table import PairTable
from ..graphs._shape import Shape
from ._counts import Counts
from ._exposure import Exposure
from ._flat_prior import cost_of_shares
from ._held import Cells, Held
from ._logistic import Logistic
from ._sampling import sample_by_kind
from ._term import Term

_CONCENTRATIONS = 2.0 ** np.arange(-1, 18, 0.5)[:, None, None]


@dataclass(frozen=True)
class Complement(GraphBatch):
    """The observed pairs that have no tie. Its `adjacency` lists the others."""

    @cached_property
    def table(self) -> PairTable:
        everyone = PairTable.of_observed(self, self.seen / self.recurrence**0.5, False)
        return replace(everyone, listed=(everyone.listed[0] - self.adjacency,))

    @cached_property
    def degrees(self) -> Array:
        ties = self.with_matrix(self.adjacency).degrees
        return np.maximum(self.partners - (ties * self.recurrence).round(), 0) / self.recurrence

    def block_edges(self, labels: Array, k: int) -> Array:
        return (self.table.cells(labels, k)[0] * self.recurrence).round() / self.recurrence


class EmptyPairs(Counts):
    """The counts of a `Complement`."""

    def _counts_of(self, layer: GraphBatch) -> PairTable:
        assert isinstance(layer, Complement)
        return layer.table

    def _log_factorials(self, layer: GraphBatch) -> Array:
        return (
            layer.degrees[:, 0].sum(axis=1) * layer.recurrence * gammaln(1 + 1 / layer.recurrence)
        )


class BinaryTies(Counts):
    """The ties of one layer, or of one choice, and the empty pairs."""

    saturates = True

    def __init__(self, exposure: Exposure) -> None:
        super().__init__(exposure)
        first, *others = self.graphs.layers
        joined = reduce(sparse.csr_array.maximum, [x.adjacency for x in others], first.adjacency)
        parts = {each.name: getattr(first, each.name) for each in fields(first)}
        self.complement = Complement(**parts | {"adjacency": joined})
        self.empty = EmptyPairs(Exposure(self.complement, exposure.degree_corrected))

    @classmethod
    def group(cls, index: int, layer: GraphBatch) -> Hashable:
        return index if layer.choice is None else layer.choice

    def _tables(self) -> list[PairTable]:
        return super()._tables() + self.empty._tables()

    @cached_property
    def beyond_ties(self) -> Term | None:
        return EmptyPairs(self.empty.exposure, lists_exposure=True)

    @cached_property
    def baseline(self) -> Array:
        """That a pair has a tie or none is sure."""
        pairs = self.pair_share * self.complement.partners[0].sum() / self.complement.recurrence
        return Counts(self.exposure).baseline + self.empty.baseline + pairs

    def gains(self, labels: Array, k: int) -> Array:
        of_ties = super().gains(labels, k)
        return of_ties + self.empty.gains(labels, k) / len(of_ties)

    def cost(self, shape: Shape, labels: Array) -> float:
        """Only the share of ties is stated, and layers whose ties recur have it in common."""
        k, times, empty = sum(shape), self.complement.recurrence, self.empty
        edges = np.r_[self._edges(labels, k), empty._edges(labels, k)]
        expected = np.r_[self._expected(labels, k), empty._expected(labels, k)]
        return cost_of_shares(times * edges, times * expected) / times

    def slack(self, labels: Array, k: int) -> float:
        return self.logistic(labels, k).gain if self.exposure.degree_corrected else 0.0

    def logistic(self, labels: Array, k: int, exact: bool = False) -> Logistic:
        return Logistic([self.exposure, self.empty.exposure], labels, k, exact)

    def node_gains(self, labels: Array, k: int) -> Array | float:
        return super().node_gains(labels, k) + self.empty.node_gains(labels, k)

    def draw_ties(self, fit: Held, rng: np.random.Generator) -> sparse.csr_array:
        if not fit.degree_corrected:
            return super().draw_ties(fit, rng)
        return self.draw_choice(fit.labels, fit.marginals.shape[1], rng)[0]

    def draw_choice(
        self, labels: Array, k: int, rng: np.random.Generator
    ) -> list[sparse.csr_array]:
        """Draw the ties of each layer, so that no pair has two."""
        layers, kinds = self.graphs.layers, (labels, labels)
        if self.exposure.degree_corrected:
            law = self.logistic(labels, k, exact=True)
            kinds, chances = law.kinds, np.array([law.chances(i) for i in range(len(layers))])
        else:
            pairs = np.maximum(self.exposure.cells(labels[None], k)[0], 1)
            used = slice(labels.max() + 1)
            chances = (self.graphs.edges_by_layer(labels[None], k)[0] / pairs)[:, used, used]
        return sample_by_kind(kinds, chances, layers[0].directed, rng)

    def expected(self, fit: Held, rates: Array, u: Array, v: Array) -> Array:
        if not fit.degree_corrected:
            return rates.clip(max=1)
        law = self.logistic(fit.labels, fit.marginals.shape[1], exact=True)
        return law.chances(0)[law.kinds[0][u], law.kinds[1][v]]

    def of_new_nodes(self, cells: Cells, seen: Array, degrees: Array) -> tuple[Array, Array]:
        """Every pair counts as empty, and a tie then multiplies by the odds."""
        rates, field = super().of_new_nodes(cells, seen, degrees)
        of_empty = cells._replace(edges=cells.pairs - cells.edges)
        empty, rest = super().of_new_nodes(of_empty, seen, seen.sum(axis=1) - degrees)
        empty = np.where(cells.pairs > 0, empty, 1)
        return rates / empty, field + rest + seen @ np.log(empty).T

    def _room(self, layer: GraphBatch, marginals: Array) -> Array:
        return layer.partners

    def _degree_laws(self, degrees: Array, room: Array, rates: Array) -> Array:
        """As `negative_binomial`, where a node's chance of a tie has a beta law."""
        chances, empty = np.clip(rates, 1e-9, 1 - 1e-9), room - degrees
        a, b = _CONCENTRATIONS * chances, _CONCENTRATIONS * (1 - chances)
        fitted = x_log_y(degrees, degrees / room) + x_log_y(empty, empty / room)
        return betaln(degrees + a, empty + b) - betaln(a, b) - fitted
