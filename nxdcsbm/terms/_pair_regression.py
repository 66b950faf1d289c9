"""The regressions of a layer's ties, and of their weights, on covariates of pairs, at hard labels.

A pair's rate is λ = θ_u θ_v ω_rs exp(β · x). It has a Poisson count or, if the layer saturates, a
tie with chance 1 − exp(−λ).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..graphs._arrays import Array, row_of_entries, with_entries
from ..graphs._batch import GraphBatch
from ._pair_equations import PairEquations

_MOST_STEPS, _MOST_HALVINGS = 40, 12
_SETTLED = 1e-4  # nats a node that the last step promised; it leaves about the square of that
_LONGEST_STEP = 3.0  # of an effect; that of a node with every tie has no end
_ROUNDING = 1e-6  # nats an edge
LARGEST_EXPONENT = 40.0  # products of rates must stay within single precision


class Effects(NamedTuple):
    """What a regression found. Coefficients are for a standard deviation of their covariate."""

    coefficients: Array
    std_errors: Array
    gain: float  # in log-likelihood, over the same blocks without covariates
    share: float = 0.0  # of what those left unexplained, if ties saturate


def observed_pairs(layer: GraphBatch) -> Array:
    """Whether each pair of one graph could be joined and was observed: (nodes, nodes)."""
    groups = np.arange(layer.n) if layer.modes is None else layer.modes[0]
    observed = groups[:, None] != groups
    if gaps := layer.unobserved:
        observed &= ~(gaps.rows[:, None] | gaps.columns | np.outer(gaps.among, gaps.among))
        observed[gaps.pairs.nonzero()] = False
    return observed


def of_a_tie(rates: Array) -> tuple[Array, Array, Array]:
    """log(1 − exp(−λ)), its slope in log λ, and minus the slope of that."""
    rates = np.clip(rates, 1e-30, 1e30, dtype=float)
    chances = -np.expm1(-rates)
    slopes = rates * np.exp(-rates) / chances
    return np.log(chances), slopes, slopes * np.maximum(rates / chances - 1, 0)


class TieRegression:
    """The best β, θ and ω of a single graph at `labels` (nodes,), which leave no block empty."""

    coefficients: Array

    def __init__(
        self, layer: GraphBatch, labels: Array, degree_corrected: bool, has_covariates: bool = True
    ) -> None:
        assert layer.pair_covariates is not None
        self.covariates = covariates = layer.pair_covariates
        self.values = covariates.values[: len(covariates.names) * has_covariates]
        self.matrix, self.degrees = layer.adjacency, layer.degrees[0, [0, -1]]
        self.u, self.v = row_of_entries(self.matrix), self.matrix.indices
        self.labels, self.k = labels, int(labels.max()) + 1
        self.observed, self.edges = (
            observed_pairs(layer),
            layer.block_edges(labels[None], self.k)[0],
        )
        self.degree_corrected, self.saturates = degree_corrected, layer.saturates
        self.pair_share, self.directed = layer.pair_share, layer.directed
        self.centres = self.values[:, self.u, self.v].mean(axis=1, dtype=float)
        self.reach = covariates.reach[: len(self.values)]
        start, zeros = covariates.start if has_covariates else None, np.zeros(len(self.values))
        self.coefficients, self.theta, self.omega = self._first(zeros if start is None else start)
        if self._fit().is_confounded.any() and start is not None:  # those are to stay at 0
            self.coefficients, self.theta, self.omega = self._first(zeros)
            self._fit()
        if self.saturates and degree_corrected and has_covariates:
            self.coefficients = self.coefficients - self._bias()
            self._fit(holds_coefficients=True)

    def factors(self) -> Array:
        """exp(β · x) for each pair, up to a constant, and 0 for one that was not observed."""
        exponents = np.tensordot(self.coefficients.astype(np.float32), self.values, 1)
        exponents -= np.float32(self.coefficients @ self.centres)
        np.clip(exponents, -LARGEST_EXPONENT, LARGEST_EXPONENT, out=exponents)
        np.exp(exponents, out=exponents)
        exponents *= self.observed
        return exponents

    def rates(self) -> Array:
        """λ for each pair."""
        senders = self.theta[0, :, None] * self.omega[self.labels]
        receivers = self.theta[1, :, None] * np.eye(self.k)[self.labels]
        rates = self.factors()
        rates *= senders.astype(np.float32) @ receivers.T.astype(np.float32)
        return rates

    def effects(self, layer: GraphBatch) -> Effects:
        """`layer` is the one that was fitted."""
        rates = self.rates()
        residuals, ties = -rates, (self.u, self.v)
        likelihood, on_ties = self._weighed(rates)
        residuals[ties] = on_ties.data - rates[ties]
        equations = self._equations(rates, self.values)
        equations.solve(on_ties, True)
        errors = equations.std_errors(residuals, 1.0, self.pair_share)
        without = TieRegression(layer, self.labels, self.degree_corrected, has_covariates=False)
        plain = without._weighed(without.rates())[0]
        gain = max(likelihood - plain, 0.0)
        share = gain / (1 - plain) if self.saturates else 0.0
        return Effects(self.coefficients, errors, self.pair_share * gain, share)

    def _equations(self, weights: Array, covariates: Array) -> PairEquations:
        return PairEquations(weights, covariates, self.labels, self.degree_corrected, self.directed)

    def _bias(self) -> Array:
        """A θ for each node makes β too large where chances saturate. This is the first-order term.

        It is the step that the residuals h (λ − 1) / 2 ask for, where h is a pair's leverage.
        """
        rates = self.rates()
        np.minimum(rates, LARGEST_EXPONENT, out=rates)
        weights = rates * rates / (np.expm1(rates) + np.float32(1e-30))
        # A node that has every tie has no information, and no say.
        out, into = (x / (x**2 + 1) for x in (weights.sum(axis=1), weights.sum(axis=0)))
        residuals = weights * (out[:, None] + into) * (rates - 1) / 2
        return self._equations(weights, self.values).solve(residuals, False)[0]

    def _fit(self, holds_coefficients: bool = False) -> PairEquations:
        """Take Newton's steps, and return the equations of the last."""
        free, weights = self.values[: 0 if holds_coefficients else None], self.rates()
        likelihood, on_ties = self._weighed(weights)
        for _ in range(_MOST_STEPS):
            equations = self._equations(weights, free)
            step, effects, gain = equations.solve(on_ties, True)
            step = np.pad(step, (0, len(self.values) - len(step)))
            effects[2 * len(self.labels) :] += step @ self.centres
            # One pair that lies far out can hold the steps back for a while.
            is_settled = gain < _SETTLED * len(self.labels) and np.abs(step) @ self.reach < 0.5
            before, needed = self._parameters, likelihood - _ROUNDING * self.edges.sum()
            for halvings in range(_MOST_HALVINGS):
                self._move(before, step / 2**halvings, effects / 2**halvings)
                if is_settled:
                    return equations
                with np.errstate(over="ignore", invalid="ignore"):
                    likelihood, on_ties = self._weighed(weights := self.rates())
                if likelihood >= needed:
                    break
            else:
                self.coefficients, self.theta, self.omega = before
                break
        return equations

    def _first(self, coefficients: Array) -> tuple[Array, Array, Array]:
        """θ and ω from scaling the rates to the counts, which is cheaper than a step."""
        self.coefficients, members = coefficients, np.eye(self.k)[self.labels]
        factors, theta = self.factors(), np.ones(self.degrees.shape)
        for _ in range(4 * self.degree_corrected):
            out, into = theta.astype(np.float32)
            reach = np.array([factors @ into, out @ factors])
            theta = np.sqrt(theta * self.degrees / np.maximum(reach, 1e-30))
        reach = factors @ (theta[1, :, None] * members).astype(np.float32)
        exposure = (theta[0, :, None] * members).T @ reach
        return coefficients, theta, self.edges / np.maximum(exposure, 1e-30)

    @property
    def _parameters(self) -> tuple[Array, Array, Array]:
        return self.coefficients, self.theta, self.omega

    def _move(self, before: tuple[Array, Array, Array], step: Array, effects: Array) -> None:
        of_nodes, of_cells = np.split(effects, [before[1].size])
        of_nodes, of_cells = of_nodes.reshape(2, -1), of_cells.reshape(self.k, -1)
        if not self.directed:  # rounding must not give the graph a direction
            of_nodes, of_cells = (of_nodes + of_nodes[::-1]) / 2, (of_cells + of_cells.T) / 2
        self.coefficients = before[0] + step
        self.theta = before[1] * np.exp(of_nodes.clip(-_LONGEST_STEP, _LONGEST_STEP))
        self.omega = before[2] * np.exp(of_cells.clip(-_LONGEST_STEP, _LONGEST_STEP))

    def _weighed(self, rates: Array) -> tuple[float, sparse.csr_array]:
        """Turn `rates` into Newton's weights, in place.

        Returns the log-likelihood, and what each tie's residual has beyond minus its weight.
        """
        on_ties, counts = rates[self.u, self.v].astype(float), self.matrix.data
        if not self.saturates:
            total = counts @ np.log(np.maximum(on_ties, 1e-300)) - rates.sum(dtype=float)
            return float(total), with_entries(self.matrix, counts * 1.0)
        logs, slopes, weights = of_a_tie(on_ties)
        rates[self.u, self.v] = 0
        total = logs.sum() - rates.sum(dtype=float)
        rates[self.u, self.v] = weights
        return float(total), with_entries(self.matrix, slopes + weights)


class MarkRegression:
    """Least squares of a mark on each tie, with a mean for each cell and any effects of nodes."""

    def __init__(
        self, layer: GraphBatch, marks: Array, labels: Array, degree_corrected: bool
    ) -> None:
        assert layer.pair_covariates is not None
        self.layer, self.ends = layer, (row_of_entries(layer.adjacency), layer.adjacency.indices)
        joined = with_entries(layer.adjacency, np.ones(len(marks), np.float32)).toarray()
        self.equations = PairEquations(
            joined, layer.pair_covariates.values, labels, degree_corrected, layer.directed
        )
        centred = with_entries(layer.adjacency, marks - marks.mean())
        self.coefficients, effects, _ = self.equations.solve(centred, False)
        self.shifts = layer.pair_covariates.combined(self.coefficients, *self.ends).astype(float)
        self.left = centred.data - self.shifts - self.equations.at_pairs(effects, *self.ends)

    def effects(self) -> Effects:
        equations, share, squares = self.equations, self.layer.pair_share, self.left @ self.left
        freedom = max(share * (len(self.left) - np.count_nonzero(equations.inverse)), 1)
        residuals = with_entries(self.layer.adjacency, self.left.astype(np.float32)).toarray()
        errors = equations.std_errors(residuals, share * squares / freedom, share)
        # The covariates explain β' I β of the squares, where I is the information.
        explained = self.coefficients @ np.linalg.pinv(equations.covariance) @ self.coefficients
        gain = share * len(self.left) * np.log1p(explained / (squares + 1e-12)) / 2
        return Effects(self.coefficients, errors, float(gain))
