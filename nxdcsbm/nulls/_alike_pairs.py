"""Null graphs where pairs have covariates: a joined pair moves only to one with a like rate.

So they need no law for repeats, weights or returned ties, and not the true form of the decay.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graphs._arrays import Array
from ..graphs._batch import GraphBatch
from ..terms._pair_factor import pair_factor

_BANDS = 16  # of the rates, between the lowest and the highest of any tie


class Expected(NamedTuple):
    degrees: Array  # (sides, 2, nodes): of the graph, and of its null graphs
    counts: Array  # that each tie takes to its new pair


class AlikePairs:
    """The pairs of one graph, in bands of the ordinary model's β · x, direction ignored."""

    def __init__(self, layer: GraphBatch) -> None:
        factor = pair_factor(layer, False)
        self.layer, self.fit, self.exposed = layer.undivided, factor.fit, factor.values
        self.factors, self.ties = factor.values.copy(), (self.fit.u, self.fit.v)
        self.factors[self.ties] = factor.on_ties
        logs = np.log(self.factors + self.factors.T + 1e-30)
        edges = np.linspace(logs[self.ties].min() - 1e-3, logs[self.ties].max() + 1e-3, _BANDS + 1)
        bands, observed = np.searchsorted(edges, logs).astype(np.int16), self.fit.observed
        self.codes = 4 * bands + np.int16(2) * observed + observed.T  # from the first end

    def expected(self, labels: Array, classes: Array) -> Expected:
        """The graph and its null graphs have as many edges in each band between each two `classes`.

        Within one, the graph has them as its covariates say, and a null graph evenly. So a tie
        leaves behind what its covariates explain of its count.
        """
        layer, count, members = self.layer, int(classes.max()) + 1, np.eye(labels.max() + 1)[labels]
        strata = (self.codes * np.intp(count) + classes[:, None]) * count + classes
        counts, observed = layer.adjacency.data, self.fit.observed

        def totals(values: Array, of_ties: bool = False) -> Array:
            groups = strata[self.ties] if of_ties else strata.ravel()
            return np.bincount(groups, values.ravel(), strata.max() + 1) + 1e-300

        def shared_out(amounts: Array, shares: Array) -> Array:
            return (amounts / totals(shares))[strata] * shares

        edges = totals(counts, True)
        exposure = members.T @ self.exposed @ members
        omega = layer.block_edges(labels[None], len(exposure))[0] / (exposure + 1e-300)
        rates = self.factors * (members @ omega @ members.T)
        own = shared_out(edges, chances := -np.expm1(-rates) if layer.saturates else rates)
        if layer.saturates:  # a band with more ties than expected has fewer empty pairs
            empty = shared_out(totals(observed) - edges, observed - chances)
            own = np.where(own > chances, observed - empty, own)
        else:
            means = (own[self.ties] + 1e-12) / -np.expm1(-own[self.ties] - 1e-12)
            typical = totals(means, True) / totals(np.ones(len(counts)), True)
            counts = counts - means + typical[strata[self.ties]]
        both = own, shared_out(edges, observed)
        return Expected(
            np.array([[x.sum(axis=1 - side) for x in both] for side in range(2)]), counts
        )
