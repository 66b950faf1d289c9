"""Expectation-maximisation for many runs at once, under either model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ..graphs._arrays import Array, block_totals
from ..graphs._batch import Sides
from ..graphs._shape import Shape, modes_of_blocks
from ..model._label_prior import LabelPrior
from ..model._model import Model
from ..terms._counts import best_rates
from ._layout import Layout
from ._mean_field import MeanField
from ._potentials import Potentials
from ._sweep import NodeTerms, Propagation

STRIDE = 6  # sweeps between checks; even, so that a cycle of two returns to its start
_CACHED_ENTRIES = 120_000  # of the tiles of runs that are swept together
_FLOAT32_FROM = 40_000  # message entries; below this, float64 costs next to nothing
_SEED_SHARE, _SEED_EDGES = 0.02, 0.3  # what a start adds to each m_rs: the lesser of the two
_MAX_DAMPING = 0.9
_CIRCLING = 0.4  # distance from the start of a stride, over the length of the path
_MOMENTUM = 0.8  # the share of its last step by which a slowly converging ω is carried on
_CALM = 0.02  # movement below which a run is near enough to its end to be extrapolated


@dataclass
class Runs:
    """The state of some EM runs. Every array leads with the run axis."""

    owner: Array  # the graph of each run
    messages: Array  # (runs, slots, k)
    marginals: Array  # (runs, nodes, k), in rank order
    gamma: Array
    omega: Array  # (runs, layers, k, k)
    edges: Array  # m_rs, likewise
    damping: Array
    movement: Array  # mean change of a marginal in the last sweep, or share of m_rs in dispute
    log_likelihood: Array  # NaN where it has not been computed
    converged: Array
    n_iter: Array

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, index: Array | slice) -> Runs:
        return Runs(*(value[index] for value in vars(self).values()))

    def __setitem__(self, index: Array | slice, other: Runs) -> None:
        for name, value in vars(self).items():
            value[index] = getattr(other, name)

    def copy(self) -> Runs:
        return Runs(*(value.copy() for value in vars(self).values()))

    @staticmethod
    def fresh(messages: Array, marginals: Array, gamma: Array, omega: Array, edges: Array) -> Runs:
        """One run on each graph, before its first sweep."""
        count = len(gamma)
        return Runs(
            np.arange(count),
            messages,
            marginals,
            gamma,
            omega,
            edges,
            damping=np.zeros(count),
            movement=np.ones(count),
            log_likelihood=np.full(count, np.nan),
            converged=np.zeros(count, dtype=bool),
            n_iter=np.zeros(count, dtype=int),
        )

    @staticmethod
    def join(parts: Sequence[Runs]) -> Runs:
        """Concatenate runs that have the same k."""
        if len(parts) == 1:
            return parts[0]
        return Runs(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Runs)))

    def in_precision(self, dtype: type) -> Runs:
        """Return the runs with messages and marginals of another float type."""
        if self.marginals.dtype == dtype:
            return self
        messages: Array = self.messages.astype(dtype, copy=False)
        return replace(self, messages=messages, marginals=self.marginals.astype(dtype, copy=False))


class Engine:
    """One model, with one number of blocks, on one batch of graphs.

    `pins` (1, nodes) holds known blocks, or -1.
    """

    def __init__(
        self, model: Model, layout: Layout, shape: Shape, pins: Array | None = None
    ) -> None:
        self.model, self.graphs, self.layout = model, model.graphs, layout
        self.shape, self.k, self.prior = shape, sum(shape), LabelPrior(model.graphs, shape, pins)
        large = layout.n_slots * self.k * len(self.graphs) > _FLOAT32_FROM
        light = all(x.mostly_single and not x.saturates for x in self.graphs.layers)
        self.dtype: type = np.float32 if large and light and not layout.mean_field else np.float64
        exposure = model.exposure
        weights = np.concatenate([exposure.theta, self.graphs.members], axis=1, dtype=self.dtype)
        self.mean = mean = exposure.mean_omega[:, :, None, None]
        self.nodes = NodeTerms(
            layout.ranked(weights.swapaxes(1, 2)),
            allowed=modes_of_blocks(shape) == np.arange(len(shape))[:, None],
            scale=Potentials.of_block_model(mean, mean, self.graphs.sides).rates[:, :, 0, 0],
            sees_self_pairs=exposure.sees_self_pairs,
        )
        self.n_messages, self.run_size = layout.n_light.sum(axis=1), layout.n_slots * self.k

    def start(self, labels: Array, seeded: bool = True) -> Runs:
        """Begin one run on each graph from hard labels (graphs, nodes).

        If `seeded`, all blocks share a trace of an edge.
        """
        graphs, layout, k = self.graphs, self.layout, self.k
        owner = np.arange(len(graphs))
        exposure, edges = self.model.exposure.cells(labels, k), graphs.edges_by_layer(labels, k)
        seeds = seeded * trace_of_edges(self.mean * exposure)
        sizes = block_totals(graphs.present, labels, k)
        gamma, omega = self._maximise(edges + seeds, exposure, sizes, owner)

        ranked = layout.ranked(labels)
        certain: Array = np.eye(k + 1, k, dtype=self.dtype)  # a message for each block, and blank
        slot_labels = np.full((len(graphs), layout.n_slots), k, dtype=np.min_scalar_type(k))
        for nodes, slots, width in layout.spans():
            slot_labels[:, slots] = np.tile(ranked[:, nodes], width)
        messages = certain.take(slot_labels, axis=0)
        return Runs.fresh(messages, certain.take(ranked, axis=0), gamma, omega, edges)

    def groups(self, runs: Runs) -> list[slice]:
        """Cut the runs into groups whose work on a tile fits in cache."""
        size = max(1, 2 * _CACHED_ENTRIES // (self.layout.largest_tile * self.k))
        size = -(-len(runs) // -(-len(runs) // size))
        return [slice(first, first + size) for first in range(0, len(runs), size)]

    def advance(self, runs: Runs, sweeps: int, tol: float, score: bool) -> Runs:
        """Do `sweeps` EM iterations, in place, then check for convergence.

        The log-likelihood is computed if `score` is set or the check needs it.
        """
        before, propagation = runs.marginals.copy(), self.propagation(runs)
        path, fresh = np.zeros(len(runs)), 1 - runs.damping
        # Momentum runs out before the stride does, so that the check sees plain EM.
        momentum = _MOMENTUM * ((runs.movement < _CALM) & (runs.damping == 0)).reshape(-1, 1, 1, 1)
        carried = sweeps - 2 if momentum.any() else 0
        ahead, nodes, rest = runs.omega, propagation.nodes, self._mean_field(runs)
        for sweep in range(sweeps):
            if rest:
                field = self.layout.ranked(rest.field(ahead), runs.owner)
                field += 0 if nodes.field is None else nodes.field
                propagation.nodes = replace(nodes, field=field)
            potentials = self.potentials(runs, ahead)
            counts, movement = propagation.sweep(potentials, runs.damping)
            edges, discord = edges_of_kinds(counts, self.graphs.sides)
            movement = np.maximum(movement, discord)
            runs.edges += fresh[:, None, None, None] * (edges - runs.edges)
            sizes = propagation.totals[:, propagation.sides :].sum(axis=1)
            exposure, rest = propagation.exposure(), self._mean_field(runs)
            exposure = rest.taken_from(exposure) if rest else exposure
            gamma, omega = self._maximise(runs.edges, exposure, sizes, runs.owner)
            ahead = omega
            if sweep < carried:
                ahead = omega * np.clip(omega / runs.omega, 0.5, 2) ** momentum
            runs.gamma[:], runs.omega[:] = gamma, omega
            path += movement * fresh
        runs.n_iter += sweeps
        propagation.nodes = nodes

        # A run that travels far and ends near where it began is going round in circles.
        before -= runs.marginals
        displacement = np.abs(before, out=before).sum(axis=(1, 2)) / (2 * self.graphs.n)
        restless = movement > np.maximum(0.5 * runs.movement, 1e-5)
        circling = (displacement < _CIRCLING * path) & restless
        runs.damping[circling] = np.minimum(0.4 + 0.6 * runs.damping[circling], _MAX_DAMPING)
        runs.movement[:] = movement

        previous = runs.log_likelihood.copy()
        runs.log_likelihood[:] = np.nan
        if score or (movement < 10 * np.sqrt(tol)).any():
            runs.log_likelihood[:] = self._log_likelihood(propagation, runs, rest)
        # Along a ridge of the likelihood, as when k is too large, marginals drift for ever.
        flat = np.abs(runs.log_likelihood - previous) < tol * sweeps * self.graphs.n * fresh
        runs.converged[:] = (movement < tol) | (flat & (movement < np.sqrt(tol)) & ~circling)
        return runs

    def log_likelihood(self, runs: Runs) -> Array:
        """The log-likelihood of each run as it stands."""
        return self._log_likelihood(self.propagation(runs), runs, self._mean_field(runs))

    def labels(self, runs: Runs) -> Array:
        """The most probable block of each node, shaped (runs, nodes)."""
        return self.layout.unranked(runs.marginals.argmax(axis=2), runs.owner)

    def marginals(self, runs: Runs) -> Array:
        """Those of the first run, shaped (nodes, k)."""
        return self.layout.unranked(runs.marginals[:1], runs.owner[:1])[0]

    def propagation(self, runs: Runs) -> Propagation:
        """Prepare to update the messages of `runs`."""
        own, nodes = self.prior.of_nodes(slice(None), np.arange(self.k)[None]), self.nodes
        if isinstance(own, np.ndarray):
            nodes = replace(nodes, field=self.layout.ranked(own[None]))
        return Propagation(self.layout, nodes, runs.owner, runs.messages, runs.marginals)

    def potentials(self, runs: Runs, omega: Array | None = None) -> Potentials:
        """The potentials at the runs' current parameters, or at another `omega`."""
        omega = runs.omega if omega is None else omega
        return Potentials.of_block_model(self.prior.log_gamma(runs.gamma), omega, self.graphs.sides)

    def _mean_field(self, runs: Runs) -> MeanField | None:
        if not MeanField.is_needed(self.model):
            return None
        return MeanField(self.model, runs.owner, self.layout.unranked(runs.marginals, runs.owner))

    def _log_likelihood(
        self, propagation: Propagation, runs: Runs, rest: MeanField | None
    ) -> Array:
        bethe = propagation.log_likelihood(self.potentials(runs))
        bethe += rest.gain(runs.omega) if rest else 0
        return bethe + self.model.log_constant[runs.owner]

    def _maximise(
        self, edges: Array, exposure: Array, sizes: Array, owner: Array
    ) -> tuple[Array, Array]:
        """The M step."""
        if len(self.shape) == 2:
            edges = edges * (self.nodes.allowed[0, :, None] != self.nodes.allowed[0])
        return self.prior.best_gamma(sizes, owner), best_rates(edges, exposure, self.mean[owner])


def trace_of_edges(chance: Array) -> Array:
    """What a start adds to each m_rs, since EM cannot leave a rate of zero."""
    return np.minimum(_SEED_SHARE * chance, _SEED_EDGES)


def edges_of_kinds(counts: Array, sides: Sides) -> tuple[Array, Array]:
    """Return each layer's m_rs from a sweep's counts (runs, kinds, k, k), and the share in dispute.

    Each edge is counted from both ends, and until a run converges they disagree. An
    edge placed in a block that its own node is not in would let ω = m / κκ run off
    to infinity. So m is trimmed to the degrees that the marginals give each block,
    and what is then missing is filled in without preference.
    """
    by_source = by_target = counts
    if len(sides.of_directed):
        by_source, by_target = counts.take(sides.out, axis=1), counts.take(sides.into, axis=1)
        by_source[:, sides.of_directed] += counts[:, len(sides) :]
        by_target[:, sides.of_directed] += counts[:, len(sides) :]
    rows, columns = by_source.sum(axis=3), by_target.sum(axis=3)
    edges = 0.5 * (by_source + by_target.swapaxes(2, 3))
    row_share = np.minimum(rows / (edges.sum(axis=3) + 1e-300), 1)
    column_share = np.minimum(columns / (edges.sum(axis=2) + 1e-300), 1)
    edges *= np.minimum(row_share[..., None], column_share[:, :, None])
    row_gap = np.maximum(rows - edges.sum(axis=3), 0)
    column_gap = np.maximum(columns - edges.sum(axis=2), 0)
    missing = 0.5 * (row_gap + column_gap).sum(axis=2)
    edges += row_gap[..., None] * column_gap[:, :, None] / (missing[..., None, None] + 1e-300)
    return edges, missing.sum(axis=1) / rows.sum(axis=(1, 2))
