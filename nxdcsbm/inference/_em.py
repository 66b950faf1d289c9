"""Expectation-maximisation for many runs at once, under either model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ._graphs import Array, Graphs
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
    movement: Array  # mean change of a node's marginal in the last sweep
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
        messages = self.messages.astype(dtype, copy=False)
        return replace(self, messages=messages, marginals=self.marginals.astype(dtype, copy=False))


class Engine:
    """One model on one batch of graphs. `pins` (graphs, nodes) holds known blocks, or -1."""

    def __init__(
        self, graphs: Graphs, layout: Layout, degree_corrected: bool, pins: Array | None = None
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
        certain = np.vstack([np.eye(k), np.zeros(k)]).astype(self.dtype)  # then the blank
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
        before = runs.marginals.copy()
        propagation = self.propagation(runs)
        path = np.zeros(len(runs))
        for _ in range(sweeps):
            counts, movement = propagation.sweep(self.potentials(runs), runs.damping)
            edges = edges_of_layers(counts)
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
        return runs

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
        return propagation.log_likelihood(self.potentials(runs)) + self.log_constant[runs.owner]

    def _maximise(self, edges: Array, totals: Array, owner: Array) -> tuple[Array, Array]:
        """The M step: γ_r = n_r / n and ω_rs = m_rs / (κ_r κ_s)."""
        totals = np.maximum(totals, 1e-12)
        gamma = totals[:, :, -1] / totals[:, :, -1].sum(axis=1, keepdims=True)
        exposure = totals[:, :, None, 0] * totals[:, None, :, -2]
        # The trace of prior gives an emptied block the mean rate in place of 0 / 0.
        mean = self.mean_omega[owner, None, None]
        return gamma, np.maximum((edges + 1e-7 * mean) / (exposure + 1e-7), 1e-10 * mean)


def edges_of_layers(counts: Array) -> Array:
    """m_rs from a sweep's counts (runs, layers, k, k), which see each edge from both ends."""
    if counts.shape[1] == 1:
        return 0.5 * (counts[:, 0] + counts[:, 0].swapaxes(1, 2))
    return 0.5 * (counts[:, 0] + counts[:, 2] + (counts[:, 1] + counts[:, 2]).swapaxes(1, 2))
