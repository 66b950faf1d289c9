"""Mean-field EM for so many blocks that each node can keep only its likeliest few.

A sweep then costs about O(m + k²). The log-likelihood is a lower bound, as in any mean field.
"""

from __future__ import annotations

from functools import reduce

import numpy as np
from scipy import sparse

from ..graphs._arrays import (
    Array,
    block_totals,
    chunks,
    flat_index,
    row_of_entries,
    with_entries,
    x_log_y,
)
from ..graphs._shape import Shape
from ..model._label_prior import FORBIDDEN, LabelPrior
from ..model._model import Model
from ..terms._counts import best_rates
from ..terms._exposure import outer_by_layer
from ._em import STRIDE, Engine, Runs, trace_of_edges
from ._mean_field import MeanField

_LISTED = 6  # blocks for each node
_NEGLIGIBLE = 1e-3  # of a node's best chance; less is set to 0, which keeps the products sparse
_DAMPING = 0.2  # neighbours that move at once could swap places for ever


class TruncatedEngine:
    """Does the work of `Engine`. In its `Runs`, `messages` lists each node's blocks.

    `marginals` (runs, nodes, listed) has the chances of those, in the order of the nodes.
    """

    def __init__(self, model: Model, shape: Shape, pins: Array | None = None) -> None:
        self.model, self.graphs, self.shape, self.k = model, model.graphs, shape, sum(shape)
        self.prior, self.mean = (
            LabelPrior(model.graphs, shape, pins),
            model.exposure.mean_omega[..., None, None],
        )
        self.n_messages, self.run_size = np.zeros(len(self.graphs)), self.graphs.n * _LISTED

    def start(self, labels: Array, seeded: bool = True) -> Runs:
        """Begin one run on each graph from hard labels (graphs, nodes)."""
        count, listed = len(labels), min(_LISTED, self.k)
        edges = self.graphs.edges_by_layer(labels, self.k)
        sizes = block_totals(self.graphs.present, labels, self.k)
        exposure, mean = self.model.exposure.cells(labels, self.k), self.mean
        return Runs.fresh(
            (labels[:, :, None] + np.arange(listed)) % self.k,
            np.tile(np.eye(listed)[0], (*labels.shape, 1)),
            self.prior.best_gamma(sizes, np.arange(count)),
            best_rates(edges + seeded * trace_of_edges(mean * exposure), exposure, mean),
            edges,
        )

    def groups(self, runs: Runs) -> list[slice]:
        return [slice(run, run + 1) for run in range(len(runs))]

    def advance(self, runs: Runs, sweeps: int, tol: float, score: bool) -> Runs:
        """List each node's best blocks, and do `sweeps` EM iterations among those, in place."""
        for run, graph in enumerate(runs.owner):
            state = _State(self, graph, runs.messages[run], runs.marginals[run])
            gamma, omega = runs.gamma[run], runs.omega[run]
            if (int(runs.n_iter[run]) // STRIDE + 1).bit_count() == 1:  # ever less often
                state = state.relisted(gamma, omega)
            for _ in range(sweeps):
                before, state = state.chances, state.updated(gamma, omega)
                gamma = self.prior.best_gamma(state.sizes, graph)
                omega = best_rates(state.edges, state.exposure, self.mean[graph])
            movement = np.abs(state.chances - before).sum() / (2 * self.graphs.n)
            score_now = state.log_likelihood(gamma, omega)
            flat = abs(score_now - runs.log_likelihood[run]) < tol * sweeps * self.graphs.n
            runs.converged[run] = movement < tol or (flat and movement < np.sqrt(tol))
            runs.messages[run], runs.marginals[run] = state.blocks, state.chances
            runs.gamma[run], runs.omega[run], runs.edges[run] = gamma, omega, state.edges
            runs.movement[run], runs.log_likelihood[run] = movement, score_now
        runs.n_iter += sweeps
        return runs

    def log_likelihood(self, runs: Runs) -> Array:
        parts = zip(runs.owner, runs.messages, runs.marginals, runs.gamma, runs.omega, strict=True)
        return np.array([_State(self, *part[:3]).log_likelihood(*part[3:]) for part in parts])

    def labels(self, runs: Runs) -> Array:
        best = runs.marginals.argmax(axis=2)[:, :, None]
        return np.take_along_axis(runs.messages, best, axis=2)[:, :, 0]

    def marginals(self, runs: Runs) -> Array:
        """Those of the first run, shaped (nodes, k)."""
        marginals = np.zeros((self.graphs.n, self.k))
        np.put_along_axis(marginals, runs.messages[0], runs.marginals[0], axis=1)
        return marginals


class _State:
    """One run's marginals, and the expected counts that go with them."""

    def __init__(
        self,
        engine: TruncatedEngine,
        graph: int,
        blocks: Array,
        chances: Array,
        links: list[sparse.csr_array] | None = None,
    ) -> None:
        model, k = engine.model, engine.k
        if links is None:
            links = []  # for each side
            for layer in engine.graphs.take([graph]).layers:
                matrix = sparse.csr_array(layer.adjacency, dtype=float)
                links += [matrix, matrix.T.tocsr()] if layer.directed else [matrix]
        self.engine, self.graph, self.blocks, self.chances = engine, graph, blocks, chances
        self.links, self.theta, self.present = (
            links,
            model.exposure.theta[graph],
            engine.graphs.present[graph],
        )
        filled = np.flatnonzero(is_filled := chances > 0)
        offsets = np.r_[0, _by_row(np.add, is_filled * 1)[:, 0].cumsum()].astype(np.int32)
        parts = chances.take(filled), blocks.take(filled).astype(np.int32), offsets
        self.marginals = marginals = sparse.csr_array(parts, shape=(len(blocks), k))
        self.to_blocks = [each @ marginals for each in links]
        by_block = marginals.T.tocsr()
        self.sides, self.own = engine.graphs.sides, model.exposure.self_pairs[graph]
        self.edges = np.array([(by_block @ self.to_blocks[i]).toarray() for i in self.sides.out])
        self.kappa, self.sizes = self.theta @ marginals, self.present @ marginals
        self.exposure = outer_by_layer(self.kappa[None], self.sides)[0]
        for exposure, own, seen in zip(
            self.exposure, self.own, model.exposure.sees_self_pairs, strict=True
        ):
            weighted = with_entries(by_block, by_block.data * own[by_block.indices])
            exposure += np.diag(max(seen, 1e-10) * (own @ marginals))
            exposure -= (weighted @ marginals).toarray()
        np.maximum(self.exposure, 0, out=self.exposure)
        self.rest = None
        if MeanField.is_needed(model):
            self.rest = MeanField(model, np.array([graph]), marginals.toarray()[None])
            self.exposure = self.rest.taken_from(self.exposure)[0]

    def relisted(self, gamma: Array, omega: Array) -> _State:
        """Keep the blocks that have some weight, and fill each list with the best of the others."""
        blocks, chances = np.empty_like(self.blocks), np.empty_like(self.chances)
        rates = np.log(self._by_side(omega).swapaxes(1, 2), dtype=np.float32, order="C")
        slopes, field = (
            self._slopes(omega).astype(np.float32),
            self.rest.field(omega[None])[0] if self.rest else None,
        )
        log_gamma = self.engine.prior.log_gamma(gamma).astype(np.float32)
        for nodes in chunks(np.full(len(blocks), len(gamma))):
            logits = self.theta[:, nodes].T.astype(np.float32) @ slopes + log_gamma
            for links, log_rates in zip(self.to_blocks, rates, strict=True):
                logits += links[nodes].astype(np.float32) @ log_rates
            logits += 0 if field is None else field[nodes]
            old, held = self.blocks[nodes], self.chances[nodes]
            logits[np.arange(len(old))[:, None], old] += 1e9 * (held > 0.02)
            logits += self._constraints(nodes, np.arange(len(gamma))[None])
            blocks[nodes] = new = np.argpartition(-logits, old.shape[1] - 1)[:, : old.shape[1]]
            chances[nodes] = np.einsum("uij,uj->ui", new[:, :, None] == old[:, None], held) + 1e-300
        return self._with(blocks, chances)

    def updated(self, gamma: Array, omega: Array) -> _State:
        """The E step, for all nodes at once."""
        blocks, k, model = self.blocks, len(gamma), self.engine.model
        logits = self.engine.prior.log_gamma(gamma)[blocks] + self._constraints(slice(None), blocks)
        to_own = self._by_side(omega).swapaxes(1, 2)
        sides = zip(self.theta, self._slopes(omega), self.to_blocks, to_own, strict=True)
        for theta, slopes, links, rates in sides:
            logits += theta[:, None] * slopes[blocks] + _product_at(
                links, np.log(rates, order="C"), blocks
            )
        # The field takes a node's pair with itself for two nodes.
        for layer, rates in enumerate(omega):
            itself = _product_at(self.marginals, rates + rates.T, blocks)
            itself -= model.exposure.sees_self_pairs[layer] * rates.take(blocks * (k + 1))
            logits += self.sides.pair_share[layer] * self.own[layer, :, None] * itself
        if self.rest:
            logits += np.take_along_axis(self.rest.field(omega[None])[0], blocks, axis=1)
        odds = np.exp(np.maximum(logits - _by_row(np.maximum, logits), -50))
        odds /= _by_row(np.add, odds)
        return self._with(blocks, odds + _DAMPING * (self.chances - odds))

    def log_likelihood(self, gamma: Array, omega: Array) -> float:
        engine, chances = self.engine, self.chances
        pairs = (x_log_y(self.edges, omega) - omega * self.exposure).sum(axis=(1, 2))
        labels = self.sizes @ engine.prior.log_gamma(gamma)
        labels -= self.present @ x_log_y(chances, chances).sum(axis=1)
        labels += (chances * engine.prior.of_nodes(slice(None), self.blocks)).sum()
        if self.rest:  # `exposure` is without the hidden pairs already
            labels += self.rest.gain(0 * omega[None])[0]
        return float(self.sides.pair_share @ pairs + labels + engine.model.log_constant[self.graph])

    def _with(self, blocks: Array, chances: Array) -> _State:
        chances *= chances > _NEGLIGIBLE * _by_row(np.maximum, chances)
        chances /= _by_row(np.add, chances)
        return _State(self.engine, self.graph, blocks, chances, self.links)

    def _slopes(self, omega: Array) -> Array:
        """−(ωκ)_r for each side. Edges out of a node meet the others' κ_in."""
        return -(self._by_side(omega) @ self.kappa[self.sides.opposite, :, None])[:, :, 0]

    def _by_side(self, omega: Array) -> Array:
        return self.sides.of_rates(omega[None])[0]

    def _constraints(self, nodes: slice, blocks: Array) -> Array | float:
        """What modes and the prior add to these nodes' logits for `blocks`."""
        engine, modes = self.engine, self.engine.graphs.modes
        terms = engine.prior.of_nodes(nodes, blocks)
        if modes is None:
            return terms
        return terms - FORBIDDEN * (modes[self.graph, nodes, None] != (blocks >= engine.shape[0]))


def _by_row(operation: np.ufunc, values: Array) -> Array:
    """Reduce each row, a column at a time, as numpy is slow along a short last axis."""
    return reduce(operation, values.T)[:, None]


def _product_at(left: sparse.csr_array, right: Array, columns: Array) -> Array:
    """Row u of `left @ right`, at `columns[u]` alone."""
    rows = row_of_entries(left)
    terms = right.take(flat_index(left.indices[:, None], columns.take(rows, axis=0), len(right)))
    parts = left.data, np.arange(left.nnz, dtype=left.indptr.dtype), left.indptr
    return sparse.csr_array(parts, shape=(len(columns), left.nnz)) @ terms


AnyEngine = Engine | TruncatedEngine
