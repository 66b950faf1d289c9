"""Scores for missing links.

An edge is taken to arise in one of three ways: from the blocks, by closing a path of two
steps, or by returning a tie. The share of each way is estimated from the edges that are there.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from ..graphs._arrays import Array, as_ones, chunks, flat_index, row_of_entries, with_entries
from ..graphs._batch import GraphBatch
from ..graphs._unobserved import Unobserved
from ..terms._exposure import degrees_to_expect, hidden_cells, hidden_reach
from ..terms._pair_regression import observed_pairs

_PRIOR_EDGES = 1.0  # for each node, and on average for each pair of blocks
_EDGES_LOOKED_AT = 4000  # to estimate the shares
_EM_STEPS = 30
_LEAST_GAIN = 3.0  # nats that the local ways must add to be used at all
_TIE = 1 + 1e-9


def _theta_given(factors: Array, degrees: Array) -> Array:
    """The θ (sides, nodes) that gives each node its degree and the prior's edges."""
    theta = wanted = degrees[[0, -1]] + _PRIOR_EDGES
    for _ in range(_EM_STEPS):
        reach = np.array([factors @ theta[1], theta[0] @ factors])
        theta = np.sqrt(theta * wanted / np.where(reach > 0, reach, reach.mean()))
    return theta


class LinkPredictor:
    """Scores pairs, given which are joined and the marginals (nodes, k) of a fit."""

    def __init__(
        self,
        joined: sparse.csr_array,
        directed: bool,
        marginals: Array,
        degree_corrected: bool,
        modes: Array | None,
        local: bool = True,
        unobserved: Unobserved | None = None,
        factors: Array | None = None,
    ) -> None:
        """`factors` (nodes, nodes) multiply the blocks' rates, as covariates of pairs do."""
        self.arcs = as_ones(joined)
        self.directed, self.n, self.local = directed, joined.shape[0], local and modes is None
        self.layer = layer = GraphBatch.of(self.arcs, directed, modes, unobserved)
        theta = degree_corrected * degrees_to_expect(layer, marginals) + _PRIOR_EDGES
        self.factors = factors
        if factors is not None:
            exposed = factors * observed_pairs(layer)
            theta = _theta_given(exposed, layer.degrees[0]) if degree_corrected else theta
        sides = [marginals * theta[side, :, None] for side in (0, -1)]
        seen, edges = theta[None] * layer.seen, marginals.T @ (self.arcs @ marginals)
        kappa = np.maximum(seen[0] @ marginals, 1e-9)
        exposure = np.outer(kappa[0], kappa[-1])
        if factors is not None:
            exposure = sides[0].T @ exposed @ sides[1]
        elif layer.has_hidden:
            reach = hidden_reach(layer, seen, marginals[None])
            exposure = np.maximum(exposure - hidden_cells(seen, marginals[None], reach)[0], 0)
        possible = 1.0 if modes is None else 1.0 * np.not_equal.outer(*[modes @ marginals > 0] * 2)
        prior = _PRIOR_EDGES * (exposure * possible).sum() / joined.nnz
        omega = possible * (edges + _PRIOR_EDGES) / (exposure + prior)
        # The blocks give u → v the rate `senders[u] @ receivers[v]`.
        self.senders, self.receivers = sides[0] @ omega, sides[1]
        self.expected = (omega * exposure).sum()  # on the observed pairs

    def scores(self, u: Array, v: Array) -> Array:
        return np.where(u == v, 0.0, self.shares @ self._ways(u, v, self.shares > 0))

    def best(
        self, present: sparse.csr_array, count: int, observed: bool | None = None
    ) -> tuple[Array, Array, Array]:
        """The `count` best pairs that `present` does not join: sources, targets and scores.

        They are those that were `observed`, or those that were not, or either.
        """
        taken = flat_index(row_of_entries(present), present.indices, self.n)
        keys, values = np.empty(0, dtype=np.int64), np.empty(0)
        self._threshold = 0.0
        for u, v in self._candidates(observed is False) if count else ():
            if observed is not None:
                wanted = self.layer.is_observed(u, v) == observed
                u, v = u[wanted], v[wanted]
            if not self.directed:
                u, v = np.minimum(u, v), np.maximum(u, v)
            found = np.setdiff1d(flat_index(u, v, self.n)[u != v], keys)
            found = (
                found[taken.take(np.searchsorted(taken, found), mode="clip") != found]
                if len(taken)
                else found
            )
            keys, values = np.r_[keys, found], np.r_[values, self.scores(*np.divmod(found, self.n))]
            kept = np.lexsort((keys, -values))[:count]
            kept = kept[values[kept] > 0]
            keys, values = keys[kept], values[kept]
            self._threshold = _TIE * values[-1] if len(values) == count else 0.0
        return keys // self.n, keys % self.n, values

    @cached_property
    def shares(self) -> Array:
        """What each way's term is multiplied by, from the mixture that best explains the edges."""
        if not self.local:
            return np.array([1.0, 0, 0])
        picked = np.linspace(0, self.arcs.nnz - 1, min(self.arcs.nnz, _EDGES_LOOKED_AT)).astype(int)
        sources = np.searchsorted(self.arcs.indptr, picked, side="right") - 1
        ways = self._ways(sources, self.arcs.indices[picked], np.array([True, True, self.directed]))
        onward = np.maximum(np.diff(self._neighbours.indptr) - 1, 0).sum()
        returnable = self.layer.is_observed(self.arcs.indices, row_of_entries(self.arcs)).sum()
        totals = np.array([self.expected, max(onward, 1), max(returnable, 1)])
        chances, mixture = ways / totals[:, None], np.full(3, 1 / 3)
        for _ in range(_EM_STEPS):
            mixture *= (chances / (mixture @ chances)).mean(axis=1)
        if np.log(mixture @ chances / chances[0]).sum() < _LEAST_GAIN:
            return np.array([1.0, 0, 0])
        mixture[0] = max(mixture[0], 0.01)  # only the blocks rank pairs that are far apart
        return mixture * totals[0] / totals

    @cached_property
    def _neighbours(self) -> sparse.csr_array:
        both = self.arcs + self.arcs.T.tocsr() if self.directed else self.arcs
        return as_ones(both)

    @cached_property
    def _through(self) -> sparse.csr_array:
        """Each neighbour, over its number of neighbours: a shared hub means little."""
        links = self._neighbours
        return with_entries(links, 1 / np.diff(links.indptr)[links.indices])

    def _rates(self, u: Array, v: Array) -> Array:
        rates = np.einsum("ir,ir->i", self.senders[u], self.receivers[v])
        return rates if self.factors is None else rates * self.factors[u, v]

    def _ways(self, u: Array, v: Array, wanted: Array) -> Array:
        """For each pair: the blocks' rate, the shared neighbours, and whether v names u."""
        ways = np.zeros((3, len(u)))
        work = np.full(len(u), self.senders.shape[1])
        if wanted[1]:
            lengths = np.diff(self._neighbours.indptr)
            work = work + lengths[u] + lengths[v]
        for part in chunks(work):
            ways[0, part] = self._rates(u[part], v[part])
            if wanted[1]:
                shared = self._through[u[part]].multiply(self._neighbours[v[part]])
                ways[1, part] = np.ravel(shared.sum(axis=1))
            if wanted[2]:
                ways[2, part] = np.ravel(self.arcs[v[part], u[part]])
        return ways

    def _by_blocks(self, sources: Array, targets: Array) -> Iterator[tuple[Array, Array]]:
        """Yield the pairs between two masks of nodes whose blocks alone may pass `_threshold`."""
        blocks = self.shares[0]
        if self.factors is not None:  # no ceiling is of use then
            for part in chunks(np.full(self.n, self.n)):
                rates = blocks * self.senders[part] @ self.receivers.T * self.factors[part]
                u, v = (rates * np.outer(sources[part], targets) > self._threshold).nonzero()
                yield u + part.start, v
            return
        ceiling = sources * (blocks * self.senders @ self.receivers[targets].max(axis=0, initial=0))
        order, first, size = np.argsort(-ceiling, kind="stable"), 0, 1
        while first < self.n and ceiling[order[first]] > self._threshold:
            rows = order[first : first + size]
            rows = rows[sources[rows]]
            reach = blocks * self.receivers @ self.senders[rows].max(axis=0)
            columns = np.flatnonzero(targets & (reach > self._threshold))
            for part in chunks(np.full(len(rows), len(columns) + 1)):
                rates = blocks * self.senders[rows[part]] @ self.receivers[columns].T
                u, v = (rates > self._threshold).nonzero()
                yield rows[part][u], columns[v]
            first, size = first + size, min(2 * size, 512)

    def _candidates(self, only_unobserved: bool) -> Iterator[tuple[Array, Array]]:
        """Yield every pair that may pass `_threshold`, which rises as they are scored."""
        (blocks, closure, returned), everyone = self.shares, np.ones(self.n, dtype=bool)
        if not only_unobserved:
            yield from self._by_blocks(everyone, everyone)
        elif gaps := self.layer.unobserved:
            yield gaps.pairs.nonzero()
            for masks in (gaps.rows, everyone), (everyone, gaps.columns), (gaps.among, gaps.among):
                yield from self._by_blocks(*masks)
        if returned:
            yield self.arcs.indices, row_of_entries(self.arcs)
        for part in (
            chunks(self._neighbours @ np.diff(self._neighbours.indptr) * 8) if closure else ()
        ):
            paths = sparse.coo_array(self._through[part] @ self._neighbours)
            u, v = paths.row + part.start, paths.col
            high = blocks * self._rates(u, v) + closure * paths.data > self._threshold
            yield u[high], v[high]
