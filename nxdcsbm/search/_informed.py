"""EM with a prior from covariates, and the starts that they suggest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..graphs._arrays import Array
from ..graphs._batch import Graphs
from ..graphs._shape import Shape, allowed_blocks
from ..model._model import Model
from ..model._regression import Regression, centred_squares, log_evidence, screen, screen_by_blocks
from ..propagation._em import STRIDE
from ..propagation._truncated import AnyEngine
from ._clustering import by_mode, kmeans, obey_pins
from ._estimate import Estimate, read_off
from ._evidence import merit
from ._restarts import converge
from ._workspace import Workspace

_TRUST = 0.6  # in a start from the covariates, as the first prior
_TRIAL, _MOST_ROUNDS = 3, 30  # of a stride and a regression each
_SETTLED = 2e-5  # nats a node that a round still changes
_COMPONENTS, _CLUSTERINGS = 32, 5
_LEAST, _FOREIGN = -30.0, -1e3  # logarithms of a prior, and of one for a block of the other mode


class InformedRun:
    """One run of EM, in which the prior is refitted after every stride."""

    def __init__(
        self, engine: AnyEngine, matrix: sparse.csr_array, labels: Array, from_edges: bool
    ) -> None:
        self.engine, self.run, self.rounds, self.change = engine, engine.start(labels), 0, np.inf
        self.allowed = allowed_blocks(engine.graphs, engine.shape)
        self.gain = -np.inf
        if not from_edges:  # which alone would lose such a start
            self._use(np.log(_TRUST * np.eye(engine.k)[labels[0]] + (1 - _TRUST) / engine.k))
        engine.advance(self.run, STRIDE, 0.0, score=True)
        if from_edges:
            self.log_prior = np.log(self.run.gamma)
        passed = screen_by_blocks(matrix, engine.marginals(self.run), engine.graphs.members[0])
        self.regression = None
        if passed.chances.any():
            self.regression = Regression(matrix, passed, self.allowed, self.run.gamma[0])

    def advance(self, rounds: int) -> None:
        """Go on until so many rounds are done, or they change nothing."""
        engine, run = self.engine, self.run
        while self.regression and self.rounds < rounds and self.change > _SETTLED * engine.graphs.n:
            before = run.log_likelihood[0]
            self._use(self.regression.update(self._log_psi()))
            engine.advance(run, STRIDE, 0.0, score=True)
            self.rounds, self.change = self.rounds + 1, abs(run.log_likelihood[0] - before)
        self._score()

    def finish(self, tol: float, max_iter: int, tick: Callable[[], Any]) -> None:
        """Converge at the present prior."""
        converge(self.engine, self.run, tol, max_iter + int(self.run.n_iter[0]), tick)
        self.run.log_likelihood[:] = self.engine.log_likelihood(self.run)
        self._score()

    def estimate(self, without: float) -> Estimate:
        """`without` is the log-likelihood of the fit that has no covariates."""
        assert self.regression is not None
        fit = read_off(self.engine, self.run)
        found = self.regression.coefficients(fit.log_likelihood - without)
        return replace(fit, structured=True, coefficients=found)

    def _score(self) -> None:
        """The gain over the baseline, with the coefficients paid for."""
        if self.regression:
            log_psi, engine = self._log_psi(), self.engine
            held_out = log_evidence(self.log_prior, log_psi)
            # Laplace's method undercharges rare columns, and no evidence passes a held-out score.
            cost = (
                max(held_out - self.regression.evidence(log_psi), 0) + self.regression.passed.cost
            )
            self.gain = merit(engine, self.run)[0] - cost - engine.model.baseline[0]

    def _use(self, log_prior: Array) -> None:
        self.log_prior = np.where(self.allowed, np.maximum(log_prior, _LEAST), _FOREIGN)
        self.engine.prior = replace(self.engine.prior, field=self.log_prior, has_gamma=False)

    def _log_psi(self) -> Array:
        """What the edges alone say of each node."""
        marginals = self.engine.marginals(self.run).astype(float)
        return np.where(self.allowed, np.log(marginals + 1e-300) - self.log_prior, _FOREIGN)


@dataclass
class InformedSearch:
    """The search of one graph with the covariates `matrix` (nodes, columns)."""

    workspace: Workspace
    model: Model
    matrix: sparse.csr_array
    pins: Array | None = None

    def __post_init__(self) -> None:
        # Its own fixed seed, so that covariates that are noise leave a fit as it was.
        self.rng = np.random.default_rng(0)

    def best(
        self,
        shape: Shape,
        of_edges: Sequence[Array],
        others: Sequence[Array] = (),
        patience: int = 1,
        mean_field: bool = False,
        needed: float = -np.inf,
    ) -> InformedRun | None:
        """The best run, or None if no covariate has a use. `of_edges` are labels that edges gave.

        Then the covariates are clustered, alone and beside the best labels, until so many tries in
        a row bring nothing. A run that does not soon gain what is `needed` is left unfinished.
        """
        best: InformedRun | None = None

        def wins(labels: Array, from_edges: bool = False) -> bool:
            nonlocal best
            if self.pins is not None:
                labels = obey_pins(labels, self.pins, shape, self.rng)[0]
            engine = self.workspace.engine(self.model, shape, self.pins, mean_field)
            run = InformedRun(engine, self.matrix, labels, from_edges)
            run.advance(_TRIAL)
            self.workspace.tick()
            is_better = run.gain > (best.gain + 1 if best else -np.inf)
            best = run if is_better else best
            return is_better

        for place, labels in enumerate([*of_edges, *others]):
            wins(labels, place < len(of_edges))
        if patience and self._points is not None:
            wins(self._clustered(shape))
            failures = 0
            while (
                best and failures < patience and sum(shape) > 2 * len(shape)
            ):  # two have few optima
                is_better = wins(self._clustered(shape, best.engine.labels(best.run)[0]))
                failures = 0 if is_better else failures + 1
        if best and best.gain > needed:
            best.advance(_MOST_ROUNDS)
        return best

    def _clustered(self, shape: Shape, labels: Array | None = None) -> Array:
        """Clusters of the covariates as smoothed along the edges, drawn toward any `labels`."""
        assert self._points is not None
        k = sum(shape)
        points = self._points[:, : len(shape) if max(shape) == 2 else k + self.rng.integers(k)]
        if max(shape) > 2:  # how far a node lies from the middle says little about its block
            points = points / (np.linalg.norm(points, axis=1, keepdims=True) + 1e-12)
        # The last column keeps points off the origin, where they would have no say.
        beside = np.ones((len(points), 1)) if labels is None else np.eye(k)[labels] / 2
        points = np.c_[points, beside].astype(np.float32)

        def cut(own: Array, k: int) -> Array:
            tries = [kmeans(points * own[:, :, None], k, 15, self.rng) for _ in range(_CLUSTERINGS)]
            return max(tries, key=lambda each: _explained(points[own[0]], each[own]))

        return by_mode(self.model.graphs, shape, cut)

    @cached_property
    def _points(self) -> Array | None:
        """The directions in which nodes' covariates go with their neighbours', strongest first."""
        graphs = self.model.graphs
        chances = _along_edges(self.matrix, graphs)
        if not len(used := np.flatnonzero(chances)):
            return None
        columns = sparse.csr_array(self.matrix[:, used].multiply(chances[used]))
        parts = [own := _components(columns, self.rng)]
        for layer in graphs.layers:
            links, degrees = layer.symmetric, layer.degrees[0].sum(axis=0)[:, None]
            once = links @ own / (degrees + 1)
            parts += [once, links @ once / (degrees + 1)]
        parts = [each - each.mean(axis=0) for each in parts]
        return _components(np.hstack([x / (np.linalg.norm(x) + 1e-12) for x in parts]), self.rng)


def _along_edges(matrix: sparse.csr_array, graphs: Graphs) -> Array:
    """The chance that each column goes with itself along the edges, for or against."""
    if graphs.modes is not None:  # no edge joins two nodes of one kind
        return 1.0 * (centred_squares(matrix) > 0)
    statistics = np.zeros(matrix.shape[1])
    for layer in graphs.layers:
        links = sparse.csr_array(layer.symmetric, dtype=float)
        degrees = np.ravel(links.sum(axis=1))
        sums, squares = degrees @ matrix, degrees @ matrix.multiply(matrix)
        variances = np.maximum(squares / degrees.sum() - (sums / degrees.sum()) ** 2, 1e-12)
        excess = np.ravel(matrix.multiply(links @ matrix).sum(axis=0)) - sums**2 / degrees.sum()
        scores = excess / (np.sqrt(2 * links.data @ links.data) * variances)
        # For a rare column one edge is many deviations, so the score is read as a Poisson count's.
        means, cubes = sums / degrees.sum(), degrees @ matrix.power(3) / degrees.sum()
        skews = (
            (cubes - 3 * means * variances - means**3) ** 2 / variances**3 / np.sqrt(links.nnz / 2)
        )
        ratios = np.maximum(scores * skews, 1e-4)
        statistics += scores**2 * 2 * ((1 + ratios) * np.log1p(ratios) - ratios) / ratios**2
    return screen(statistics, len(graphs.layers), 1.0 * (centred_squares(matrix) > 0)).chances


def _components(matrix: Any, rng: np.random.Generator) -> Array:
    """The rows' principal components, at a mean square of 1, by a few steps of iteration."""
    means = np.ravel(matrix.mean(axis=0))
    axes = rng.standard_normal((len(means), min(len(means), _COMPONENTS)))
    for _ in range(4):
        axes = np.linalg.qr(matrix.T @ (matrix @ axes - means @ axes))[0]
    points = matrix @ axes - means @ axes
    points = points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]
    return points / (np.sqrt((points**2).sum(axis=1).mean()) + 1e-300)


def _explained(points: Array, labels: Array) -> float:
    sums = np.array([np.bincount(labels, column) for column in points.T])
    return float((sums**2 / np.maximum(np.bincount(labels), 1)).sum())
