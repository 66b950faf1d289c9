"""Finished fits of one graph."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from ..likelihood._batch import Array, GraphBatch
from ..propagation._em import Engine, Runs
from ._evidence import is_structure, merit, trusted_gain
from ._multilevel import Clusters
from ._race import converge
from ._search import Search
from ._starts import spread_labels

MAX_ITER = 500
TOL = 1e-6
_PATIENCE = 30  # further sweeps for a run that has found nothing
_SMALL = 200_000  # message entries up to which float64 costs next to nothing


@dataclass(frozen=True)
class Estimate:
    """A fitted model in the engine's scale, where θ is the degree or 1."""

    degree_corrected: bool
    marginals: Array  # (nodes, k)
    gamma: Array
    omega: Array
    edges: Array  # m_rs
    log_likelihood: float
    structured: bool  # whether the blocks explain more than they would in noise
    converged: bool
    n_iter: int

    @cached_property
    def labels(self) -> Array:
        return self.marginals.argmax(axis=1)


def one_block_fit(
    graph: GraphBatch, degree_corrected: bool, k: int = 1, n_iter: int = 0
) -> Estimate:
    """The exact fit with every node in block 0."""
    gamma = np.eye(k)[0]
    return Estimate(
        degree_corrected,
        marginals=np.tile(gamma, (graph.n, 1)),
        gamma=gamma,
        omega=np.full((k, k), graph.mean_omega(degree_corrected)[0]),
        edges=np.outer(gamma, gamma) * graph.degrees[0, 0].sum(),
        log_likelihood=float(graph.one_block_log_likelihood(degree_corrected)[0]),
        structured=False,
        converged=True,
        n_iter=n_iter,
    )


def fit_model(
    search: Search, degree_corrected: bool, init: Array | None, tol: float, max_iter: int
) -> Estimate:
    """Fit one model. `init` holds starting labels (nodes,), with -1 for unknown."""
    if search.k == 1:
        return one_block_fit(search.graphs, degree_corrected)
    engine = search.engine(degree_corrected)
    given = []
    if init is not None:
        known = init[None] if search.pins is None else np.where(search.pins < 0, init, search.pins)
        given = [spread_labels(search.graphs, known, search.k, search.rng)]
        if search.n_init == 1:
            run = engine.start(given[0], search.k)
            return _read_off(engine, _converged(search, engine, run, tol, max_iter))
    return finish_search(search, engine, search.best(engine, given), tol, max_iter)


def finish_search(
    search: Search, engine: Engine, run: Runs, tol: float = TOL, max_iter: int = MAX_ITER
) -> Estimate:
    """Converge a search's best run, or fall back on one block if that is all there is."""
    winner = run[np.arange(1)] if run.messages.size < _SMALL and tol > 0 else None
    limit = max_iter
    if tol > 0 and not is_structure(engine, run, merit(run))[0]:
        limit = min(max_iter, int(run.n_iter[0]) + _PATIENCE)
    run = _converged(search, engine, run, tol, limit)
    if limit < max_iter and not run.converged[0] and trusted_gain(engine, run)[0] > 0:
        run = _converged(search, engine, run, tol, max_iter)
    if winner is not None and not run.converged[0] and merit(run)[0] < merit(winner)[0]:
        # BP lost its footing on the way; where it stood before is the better answer.
        winner.converged[:], winner.n_iter[:] = False, run.n_iter
        run = winner
    had_its_chance = run.converged[0] or run.n_iter[0] >= _PATIENCE
    if search.pins is None and had_its_chance and trusted_gain(engine, run)[0] <= 1e-6:
        return one_block_fit(search.graphs, engine.degree_corrected, search.k, int(run.n_iter[0]))
    if not run.converged[0] and had_its_chance and search.pins is None:
        certain = _certain_fit(search, engine, run)
        if certain is not None:
            return certain
    return _read_off(engine, run)


def _certain_fit(search: Search, engine: Engine, run: Runs) -> Estimate | None:
    """Return the fit with hard labels near `run`, if these leave no node in doubt.

    With very large edge counts BP can flip a node back and forth for ever, because
    its field counts the node itself. But then one labeling is the whole sum.
    """
    graph, k, corrected = engine.graphs, search.k, engine.degree_corrected
    clusters = Clusters.of(graph, corrected)
    labels, gain = clusters.refine(engine.labels(run)[0], k, search.rng)
    fitness = clusters.assess(labels, k)[1].astype(float)
    marginals = softmax(fitness, axis=1)
    confidence = marginals[np.arange(graph.n), labels]
    linked = graph.degrees[0].any(axis=0)
    if confidence[linked].min() < 1 - 1e-6 or not confidence.all():
        return None
    edges, kappa = (
        graph.block_edges(labels[None], k)[0],
        graph.block_kappa(labels[None], k, corrected)[0],
    )
    return Estimate(
        corrected,
        marginals,
        gamma=marginals.mean(axis=0),
        omega=edges / np.maximum(np.outer(kappa[0], kappa[-1]), 1),
        edges=edges,
        log_likelihood=float(engine.one_block[0] + gain - np.log(confidence).sum()),
        structured=gain > 0,
        converged=True,
        n_iter=int(run.n_iter[0]),
    )


def _converged(search: Search, engine: Engine, run: Runs, tol: float, max_iter: int) -> Runs:
    if run.messages.size < _SMALL or 0 < tol < TOL:
        run = run.in_precision(np.float64)
    converge(engine, run, tol, max_iter, search.tick)
    run.log_likelihood[:] = engine.log_likelihood(run.in_precision(np.float64))
    return run


def _read_off(engine: Engine, run: Runs) -> Estimate:
    log_likelihood = float(run.log_likelihood[0])
    marginals = engine.layout.unranked(run.marginals)[0].astype(float)
    marginals /= marginals.sum(axis=0)
    return Estimate(
        engine.degree_corrected,
        np.ascontiguousarray(marginals.T),
        run.gamma[0],
        run.omega[0],
        run.edges[0],
        log_likelihood,
        bool(is_structure(engine, run, merit(run))[0]),
        bool(run.converged[0]),
        int(run.n_iter[0]),
    )
