"""Expectation-maximisation for many runs at once, under either model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ..likelihood._batch import Array, GraphBatch
from ._layout import Layout
from ._sweep import Potentials, Propagation

STRIDE = 6  # sweeps between checks; even, so that a cycle of two returns to its start
_CACHED_ENTRIES = 120_000
_MAX_DAMPING = 0.9


@dataclass
class Runs:
    """The state of some EM runs. Every array leads with the run axis."""

    owner: Array  # the graph of each run
    messages: Array  # (runs, slots, k)
    marginals: Array  # (runs, k, nodes), in rank order
    gamma: Array
    omega: Array
    edges: Array  # m_rs
    damping: Array
    movement: Array  # mean change of a marginal in the last sweep, or share of m_rs in dispute
    log_likelihood: Array  # NaN where it has not been computed
    converged: Array
    n_iter: Array

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, index: Array | slice) -> Runs:
        return Runs(*(getattr(self, field.name)[index] for field in fields(self)))

    def __setitem__(self, index: Array | slice, other: Runs) -> None:
        for field in fields(self):
            getattr(self, field.name)[index] = getattr(other, field.name)

    @staticmethod
    def join(parts: Sequence[Runs]) -> Runs:
        """Concatenate runs that have the same k."""
        if len(parts) == 1:
            return parts[0]
        return Runs(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Runs)))

    def in_precision(self, dtype: type) -> Runs:
        """Return the runs with messages and marginals of another float type."""
        messages: Array = self.messages.astype(dtype, copy=False)
        return replace(self, messages=messages, marginals=self.marginals.astype(dtype, copy=False))


class Engine:
    """One model on one batch of graphs. `pins` (graphs, nodes) holds known blocks, or -1."""

    def __init__(
        self, graphs: GraphBatch, layout: Layout, degree_corrected: bool, pins: Array | None = None
    ) -> None:
        self.graphs = graphs
        self.layout = layout
        self.degree_corrected = degree_corrected
        self.pins = pins
        self.ranked_pins = None if pins is None else layout.ranked(pins)
        # float32 has the range for a double edge, and no more.
        self.dtype: type = np.float32 if layout.max_count <= 2 else np.float64
        weights = (graphs.theta(degree_corrected), graphs.present[:, None])
        self.weights = layout.ranked(np.concatenate(weights, axis=1, dtype=self.dtype))
        self.mean_omega = graphs.mean_omega(degree_corrected)
        self.log_constant = graphs.log_constant(degree_corrected)
        self.one_block = graphs.one_block_log_likelihood(degree_corrected)

    def start(self, labels: Array, k: int) -> Runs:
        """Begin one run on each graph from hard labels (graphs, nodes)."""
        graphs, layout = self.graphs, self.layout
        owner = np.arange(len(graphs))
        kappa = graphs.block_kappa(labels, k, self.degree_corrected)
        sizes = graphs.block_totals(graphs.present, labels, k)
        edges = graphs.block_edges(labels, k)
        # EM cannot leave a rate of zero, so every pair of blocks starts with some edges.
        chance = self.mean_omega[:, None, None] * kappa[:, 0, :, None] * kappa[:, -1, None, :]
        totals = np.concatenate([kappa, sizes[:, None]], axis=1).swapaxes(1, 2)
        gamma, omega = self._maximise(0.98 * edges + 0.02 * chance, totals, owner)

        ranked = layout.ranked(labels)
        marginals = (ranked[:, None] == np.arange(k)[:, None]).astype(self.dtype)
        certain: Array = np.eye(k + 1, k, dtype=self.dtype)  # a message for each block, and blank
        if layout.heavy:
            certain = (certain - 1) * 50.0 * layout.max_count
            certain[k] = -np.log(k)
        slot_labels = np.full((len(graphs), 1, layout.n_slots), k, dtype=np.min_scalar_type(k))
        for tile in layout.tiles:
            tile.by_node(slot_labels[:, :, tile.slots])[...] = ranked[:, None, None, tile.nodes]
        return Runs(
            owner,
            certain.take(slot_labels[:, 0], axis=0),
            marginals,
            gamma,
            omega,
            edges,
            damping=np.zeros(len(owner)),
            movement=np.ones(len(owner)),
            log_likelihood=np.full(len(owner), np.nan),
            converged=np.zeros(len(owner), dtype=bool),
            n_iter=np.zeros(len(owner), dtype=int),
        )

    def groups(self, runs: Runs) -> list[slice]:
        """Cut the runs into groups whose work on a tile fits in cache."""
        size = max(1, _CACHED_ENTRIES // (self.layout.largest_tile * runs.gamma.shape[1]))
        return [slice(first, first + size) for first in range(0, len(runs), size)]

    def advance(self, runs: Runs, sweeps: int, tol: float, score: bool) -> Runs:
        """Do `sweeps` EM iterations, in place, then check for convergence.

        The log-likelihood is computed if `score` is set or the check needs it.
        """
        if self.layout.tiny and len(self.graphs) > 1 and len(runs) >= 8 * runs.gamma.shape[1] ** 2:
            abreast = Runs(*(np.asfortranarray(getattr(runs, f.name)) for f in fields(runs)))
            self._advance(abreast, sweeps, tol, score)
            runs[:] = abreast
        else:
            self._advance(runs, sweeps, tol, score)
        return runs

    def _advance(self, runs: Runs, sweeps: int, tol: float, score: bool) -> None:
        before = runs.marginals.copy(order="K")
        propagation = self.propagation(runs)
        path = np.zeros(len(runs))
        for _ in range(sweeps):
            counts, movement = propagation.sweep(self.potentials(runs), runs.damping)
            edges, discord = edges_of_layers(counts)
            movement = np.maximum(movement, discord)
            runs.edges += (1 - runs.damping)[:, None, None] * (edges - runs.edges)
            runs.gamma[:], runs.omega[:] = self._maximise(
                runs.edges, propagation.totals, runs.owner
            )
            path += movement * (1 - runs.damping)
        runs.n_iter += sweeps

        # A run that travels far and ends near where it began is going round in circles.
        before -= runs.marginals
        displacement = np.abs(before, out=before).sum(axis=(1, 2)) / (2 * self.graphs.n)
        circling = (displacement < 0.4 * path) & (movement > np.maximum(0.5 * runs.movement, 1e-5))
        runs.damping[circling] = np.minimum(0.4 + 0.6 * runs.damping[circling], _MAX_DAMPING)
        runs.movement[:] = movement

        previous = runs.log_likelihood.copy()
        runs.log_likelihood[:] = np.nan
        if score or (movement < 10 * np.sqrt(tol)).any():
            runs.log_likelihood[:] = self._log_likelihood(propagation, runs)
        # Along a ridge of the likelihood, as when k is too large, marginals drift for ever.
        flat = np.abs(runs.log_likelihood - previous) < tol * sweeps * self.graphs.n * (
            1 - runs.damping
        )
        runs.converged[:] = (movement < tol) | (flat & (movement < np.sqrt(tol)) & ~circling)

    def log_likelihood(self, runs: Runs) -> Array:
        """The Bethe log-likelihood of each run as it stands."""
        return self._log_likelihood(self.propagation(runs), runs)

    def labels(self, runs: Runs) -> Array:
        """The most probable block of each node, shaped (runs, nodes)."""
        return self.layout.unranked(runs.marginals.argmax(axis=1), runs.owner)

    def propagation(self, runs: Runs) -> Propagation:
        """Prepare to update the messages of `runs`."""
        return Propagation(
            self.layout, self.weights, self.ranked_pins, runs.owner, runs.messages, runs.marginals
        )

    def potentials(self, runs: Runs) -> Potentials:
        """The potentials at the runs' current parameters."""
        return Potentials.of_block_model(runs.gamma, runs.omega, self.graphs.directed)

    def _log_likelihood(self, propagation: Propagation, runs: Runs) -> Array:
        bethe = propagation.log_likelihood(self.potentials(runs))
        unsettled = runs.movement > 1e-3
        if unsettled.any():
            bethe = np.where(unsettled, np.minimum(bethe, self._ceiling(propagation, runs)), bethe)
        return bethe + self.log_constant[runs.owner]

    def _ceiling(self, propagation: Propagation, runs: Runs) -> Array:
        """The expected complete-data log-likelihood plus the entropy of independent labels.

        No fixed point of BP scores higher, but messages far from one can.
        """
        pairs = self.graphs.pair_share * (runs.edges * (np.log(runs.omega) - 1)).sum(axis=(1, 2))
        blocks = (propagation.totals[:, :, -1] * np.log(runs.gamma)).sum(axis=1)
        surprise = np.log(runs.marginals + 1e-30)
        surprise *= runs.marginals
        return pairs + blocks - (surprise.sum(axis=1) * propagation.weights[:, -1]).sum(axis=1)

    def _maximise(self, edges: Array, totals: Array, owner: Array) -> tuple[Array, Array]:
        """The M step: γ_r = n_r / n and ω_rs = m_rs / (κ_r κ_s)."""
        totals = np.maximum(totals, 1e-12)
        gamma = totals[:, :, -1] / totals[:, :, -1].sum(axis=1, keepdims=True)
        exposure = totals[:, :, None, 0] * totals[:, None, :, -2]
        # The trace of prior gives an emptied block the mean rate in place of 0 / 0.
        mean = self.mean_omega[owner, None, None]
        return gamma, np.maximum((edges + 1e-7 * mean) / (exposure + 1e-7), 1e-10 * mean)


def edges_of_layers(counts: Array) -> tuple[Array, Array]:
    """Return m_rs from a sweep's counts (runs, layers, k, k), and the share of it in dispute.

    Each edge is counted from both ends, and until BP converges they disagree. An
    edge placed in a block that its own node is not in would let ω = m / κκ run off
    to infinity. So m is trimmed to the degrees that the marginals give each block,
    and what is then missing is filled in without preference.
    """
    by_source, by_target = counts[:, 0], counts[:, 0]
    if counts.shape[1] > 1:
        by_source, by_target = counts[:, 0] + counts[:, 2], counts[:, 1] + counts[:, 2]
    rows, columns = by_source.sum(axis=2), by_target.sum(axis=2)
    edges = 0.5 * (by_source + by_target.swapaxes(1, 2))
    row_share = np.minimum(rows / (edges.sum(axis=2) + 1e-300), 1)
    column_share = np.minimum(columns / (edges.sum(axis=1) + 1e-300), 1)
    edges *= np.minimum(row_share[:, :, None], column_share[:, None])
    row_gap = np.maximum(rows - edges.sum(axis=2), 0)
    column_gap = np.maximum(columns - edges.sum(axis=1), 0)
    missing = 0.5 * (row_gap + column_gap).sum(axis=1)
    edges += row_gap[:, :, None] * column_gap[:, None] / (missing[:, None, None] + 1e-300)
    return edges, missing / rows.sum(axis=1)
