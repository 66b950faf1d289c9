"""From a search's best run to a finished fit of one graph."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..graphs._arrays import Array, block_totals
from ..graphs._batch import GraphBatch
from ..graphs._shape import Shape, baseline_labels, modes_of_blocks
from ..model._model import Model
from ..model._regression import Coefficients
from ..propagation._em import Runs
from ..propagation._truncated import AnyEngine
from ._evidence import gain_by_chance, is_structure, merit, trusted_gain
from ._pool import Disagreement
from ._restarts import FRUITLESS, Found, converge
from ._workspace import Workspace

MAX_ITER = 500
TOL = 1e-6
_ROUNDING = 1e-3  # nats; the floor on the rates alone makes such differences


@dataclass(frozen=True)
class Estimate:
    """A fitted model in the engine's scale, where θ is the degree or 1."""

    degree_corrected: bool
    shape: Shape
    marginals: Any  # (nodes, k); sparse only if they come with `hard_labels`
    gamma: Array
    omega: Array  # (layers, k, k)
    edges: Array  # m_rs, likewise
    log_likelihood: float
    structured: bool  # whether the blocks explain more than they would in noise
    converged: bool = True
    n_iter: int = 0
    hard_labels: Array | None = None  # if the parameters were fitted to these
    skipped: tuple[int, ...] = ()  # by the user's numbers for fixed groups, so rightly empty
    coefficients: Coefficients | None = None  # of the covariates
    disagreement: Disagreement | None = None  # among the runs of the search that found it
    anchor: Array | None = None  # (1, nodes), if it is not the graph's own

    @cached_property
    def labels(self) -> Array:
        return self.marginals.argmax(axis=1) if self.hard_labels is None else self.hard_labels

    def in_order(self, order: Array) -> Estimate:
        """The same fit, with block `order[r]` as block r."""
        cells, labels = np.s_[:, order[:, None], order], np.argsort(order)[self.labels]
        fit = replace(
            self, gamma=self.gamma[order], omega=self.omega[cells], edges=self.edges[cells]
        )
        fit = replace(fit, coefficients=self.coefficients and self.coefficients.in_order(order))
        return replace(fit, marginals=self.marginals[:, order], hard_labels=labels)

    def of_layer(self, index: int, layer: GraphBatch) -> Estimate:
        """The part that is about one layer, undivided. Nodes that it lacks are in no block."""
        edges = self.edges[[index]] * layer.recurrence
        # Under degree correction both ends' θ were divided too.
        omega = self.omega[[index]] * layer.recurrence ** (-1 if self.degree_corrected else 1)
        marginals = self.marginals if layer.present.all() else self.marginals * layer.present.T
        return replace(self, marginals=marginals, omega=omega, edges=edges, hard_labels=self.labels)


def hard_estimate(
    model: Model, labels: Array, shape: Shape, n_iter: int = 0, marginals: Any = None
) -> Estimate:
    """The exact fit with every node in its block in `labels` (nodes,), and by default certain."""
    k, graph = sum(shape), model.graphs
    edges, exposure = (
        graph.edges_by_layer(labels[None], k)[0],
        model.exposure.cells(labels[None], k)[0],
    )
    modes = modes_of_blocks(shape)
    unused = model.exposure.mean_omega[0, :, None, None] * (
        (modes[:, None] != modes) | (len(shape) == 1)
    )
    sizes, gain = block_totals(graph.present, labels[None], k)[0], model.hard_gain(labels[None], k)
    return Estimate(
        model.degree_corrected,
        shape,
        np.eye(k)[labels] if marginals is None else marginals,
        gamma=sizes / graph.members[0].sum(axis=1)[modes],
        omega=np.divide(edges, exposure, out=unused, where=exposure > 0),
        edges=edges,
        log_likelihood=float(model.baseline[0] + gain[0]),
        structured=bool(gain[0] > gain_by_chance(model, shape)[0]),
        n_iter=n_iter,
        hard_labels=labels,
    )


def baseline_estimate(model: Model, shape: Shape, n_iter: int = 0) -> Estimate:
    """The exact fit with every node in the first block of its mode."""
    return hard_estimate(model, baseline_labels(model.graphs, shape)[0], shape, n_iter)


@dataclass(frozen=True)
class Finisher:
    """Turns what a search found into a fit that has converged."""

    workspace: Workspace
    found: Found
    tol: float = TOL
    max_iter: int = MAX_ITER

    def steady(self, fit: Estimate) -> Estimate:
        """`fit`, or the fit in the mean field if only that settles and no limit was lowered."""
        if fit.converged or self.tol == 0 or self.max_iter < MAX_ITER:
            return fit
        steady = self.in_mean_field(fit.labels)
        return steady if steady.converged else fit

    def plain(self) -> Estimate:
        """Converge the run, wherever it leads."""
        engine = self.found.engine
        return self._above_floor(read_off(engine, self._converged(engine, self.found.runs.copy())))

    def best(self) -> Estimate:
        """Converge the run, or fall back on the baseline if that is all there is."""
        engine, run, limit = self.found.engine, self.found.runs.copy(), self.max_iter
        is_noise = (
            engine.prior.pins is None and not is_structure(engine, run, merit(engine, run))[0]
        )
        if self.tol > 0 and is_noise:
            limit = min(limit, int(run.n_iter[0]) + FRUITLESS)
        run = self._converged(engine, run, limit)
        if limit < self.max_iter and not run.converged[0] and trusted_gain(engine, run)[0] > 0:
            run = self._converged(engine, run)
        had_its_chance = run.converged[0] or run.n_iter[0] >= FRUITLESS
        if (
            engine.prior.pins is None
            and had_its_chance
            and trusted_gain(engine, run)[0] <= _ROUNDING
        ):
            fit = baseline_estimate(engine.model, engine.shape, int(run.n_iter[0]))
            # Returned ties count twice, which can keep BP restless even where there are blocks.
            if (
                engine.graphs.sides.directed.any()
                and is_structure(engine, run, run.log_likelihood)[0]
            ):
                steady = self.in_mean_field(engine.labels(run)[0])
                fit = steady if steady.structured else fit
        else:
            fit = read_off(engine, run)
        return self._above_floor(fit)

    def in_mean_field(self, labels: Array) -> Estimate:
        """Fit by mean-field EM, from `labels` or the search's best hard labels if those are better.

        It is a true lower bound, and settles where BP may not.
        """
        found = self.found
        model, shape, pins = found.engine.model, found.engine.shape, found.engine.prior.pins
        if model.hard_gain(labels[None], sum(shape))[0] < found.hard_gains[0]:
            labels = found.hard_labels[0]
        engine = self.workspace.engine(model, shape, pins, mean_field=True)
        fit = read_off(engine, self._converged(engine, engine.start(labels[None], seeded=False)))
        rivals = [hard_estimate(model, hard, shape, fit.n_iter) for hard in (labels, fit.labels)]
        if pins is None:
            rivals.append(baseline_estimate(model, shape, fit.n_iter))
        best = max(rivals, key=lambda rival: rival.log_likelihood)
        if best.log_likelihood <= fit.log_likelihood + _ROUNDING:
            return replace(fit, log_likelihood=max(fit.log_likelihood, best.log_likelihood))
        return replace(best, converged=fit.converged)

    def _above_floor(self, fit: Estimate) -> Estimate:
        """A sum over labelings is at least each of its terms, so no fit is below hard labels."""
        model = self.found.engine.model
        own_gain = model.hard_gain(fit.labels[None], sum(fit.shape))[0]
        floor = float(model.baseline[0] + max(own_gain, self.found.hard_gains[0]))
        if fit.log_likelihood > floor - max(_ROUNDING, 1e-7 * abs(floor)):
            return replace(fit, log_likelihood=max(fit.log_likelihood, floor))
        return self.in_mean_field(fit.labels)

    def _converged(self, engine: AnyEngine, run: Runs, max_iter: int | None = None) -> Runs:
        if 0 < self.tol < TOL:
            run = run.in_precision(np.float64)
        converge(engine, run, self.tol, max_iter or self.max_iter, self.workspace.tick)
        if np.isnan(run.log_likelihood[0]) or run.marginals.dtype != np.float64:
            run.log_likelihood[:] = engine.log_likelihood(run)
        return run


def read_off(engine: AnyEngine, run: Runs) -> Estimate:
    marginals, omega = engine.marginals(run), run.omega[0]
    allowed = modes_of_blocks(engine.shape) == np.arange(len(engine.shape))[:, None]
    if engine.graphs.modes is not None:
        marginals = marginals * allowed[engine.graphs.modes[0]]
        omega = omega * (allowed[0, :, None] != allowed[0])
    marginals = marginals.astype(float, copy=False)
    marginals /= (marginals @ np.ones(engine.k))[:, None]
    return Estimate(
        engine.model.degree_corrected,
        engine.shape,
        marginals,
        run.gamma[0] / (allowed @ run.gamma[0] @ allowed),
        omega,
        run.edges[0] * (omega > 0),
        float(run.log_likelihood[0]),
        bool(is_structure(engine, run, merit(engine, run))[0]),
        bool(run.converged[0]),
        int(run.n_iter[0]),
    )
