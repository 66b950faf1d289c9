"""A prior for each node from its covariates: γ_r(u) is the softmax of b_r + Σ_j x_uj W_jr.

W is fitted to ψ, what the edges alone say of each node. So that this is not counted twice, a node's
prior comes from a fit that left the node out.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import minimize
from scipy.special import expit, rel_entr

from ..graphs._arrays import Array

_FOLDS, _STEPS = 5, 8  # of L-BFGS in each update
_NODES_PER_COLUMN = 200  # among more, a node has no say in its own prior anyway
_PLAIN = 3.0  # nats that the columns must gain on noise to be tried at all
_UNLIKELY = 0.05  # the chance of mattering below which a column is left out
_RIDGES = 0.03, 1e4
_EXACT_COLUMNS = 600  # beyond, they are charged as if uncorrelated, which overcharges
_FOREIGN = -1e4  # the logit of a block of the other mode


class Screen(NamedTuple):
    chances: Array  # that each column matters; 0 if it is left out
    cost: float  # of saying which do, in nats


@dataclass(frozen=True)
class Coefficients:
    weights: Array  # (columns, k)
    intercepts: Array  # (k,)
    gain: float  # in log-likelihood, over the fit without covariates

    def in_order(self, order: Array) -> Coefficients:
        return Coefficients(self.weights[:, order], self.intercepts[order], self.gain)


def centred_squares(matrix: sparse.csr_array) -> Array:
    """Σ (x − x̄)² of each column."""
    sums = np.bincount(matrix.indices, matrix.data, matrix.shape[1])
    squares = np.bincount(matrix.indices, matrix.data**2, matrix.shape[1])
    return np.maximum(squares - sums**2 / matrix.shape[0], 0)


def screen(statistics: Array, freedom: float, information: Array) -> Screen:
    """Tell the columns that matter from noise, whose statistics are χ² with so much `freedom`.

    Their share and the size of their effects are fitted, so many faint ones pass, and so does a
    strong one among hundreds of noise.
    """
    count, best = len(statistics), (_PLAIN, np.zeros(len(statistics)), 1.0)
    shares = np.geomspace(1 / max(count, 2), 0.98, 10)
    for size in 2.0 ** np.arange(-3, 16) if information.any() else ():
        ratios = size * information / information.mean()
        odds = (statistics * ratios / (1 + ratios) - freedom * np.log1p(ratios)) / 2
        for share in shares:
            evidence = np.logaddexp(np.log1p(-share), np.log(share) + odds).sum()
            if evidence > best[0]:
                best = evidence, expit(odds + np.log(share / (1 - share))), share
    _, chances, share = best
    cost = (rel_entr(chances, share) + rel_entr(1 - chances, 1 - share)).sum()
    return Screen(chances * (chances > _UNLIKELY) * (information > 0), float(cost))


def screen_by_blocks(matrix: sparse.csr_array, marginals: Array, members: Array) -> Screen:
    """Screen the columns by how they differ between blocks, in each of the modes `members`."""
    (statistics, information), freedom = np.zeros((2, matrix.shape[1])), 0
    for nodes in map(np.flatnonzero, members):
        own, residuals = matrix[nodes], marginals[nodes] - marginals[nodes].mean(axis=0)
        variances, axes = np.linalg.eigh(residuals.T @ residuals / len(nodes))
        scores = own.T @ (
            residuals @ (axes[:, variances > 1e-6] / variances[variances > 1e-6] ** 0.5)
        )
        squares = centred_squares(own)
        statistics = np.maximum(statistics, (scores**2).sum(axis=1) / (squares + 1e-9))
        information, freedom = np.maximum(information, squares), max(freedom, scores.shape[1])
    return screen(statistics, freedom, information * bool(freedom))


class Regression:
    """Ridge regressions on the columns that passed a screen, one without each fold of the nodes.

    `allowed` (nodes, k) marks the blocks of each node's mode.
    """

    def __init__(
        self, matrix: sparse.csr_array, passed: Screen, allowed: Array, gamma: Array
    ) -> None:
        self.passed, self.used = passed, np.flatnonzero(passed.chances)
        (n, k), self.scales = allowed.shape, np.sqrt(passed.chances[self.used])
        columns = sparse.csr_array(matrix[:, self.used].multiply(self.scales))
        self.means, self.squares = np.ravel(columns.mean(axis=0)), centred_squares(columns)
        self.eigenvalues = self.squares
        self.columns: Any = columns.toarray() if 4 * columns.nnz > n * len(self.used) else columns
        if len(self.used) <= _EXACT_COLUMNS:
            gram = self.columns.T @ self.columns
            gram = gram.toarray() if sparse.issparse(gram) else gram
            centred = gram - n * np.outer(self.means, self.means)
            self.eigenvalues = np.maximum(np.linalg.eigvalsh(centred), 0)
        self.offsets = np.where(allowed, np.log(gamma + 1 / n), _FOREIGN).T[:, None]
        folds = _FOLDS if n < _NODES_PER_COLUMN * len(self.used) else 1
        self.fold, self.freedom = np.arange(n) % folds, k - 1 - (not allowed.all())
        self.is_fitted = (self.fold != np.arange(folds)[:, None]) | (folds == 1)
        self.weights = np.zeros((len(self.used) + 1, k, folds))  # the intercepts come last
        self.ridge, self.information = 1.0, 0.5 / k

    def update(self, log_psi: Array) -> Array:
        """Improve the fits to log ψ (nodes, k). Returns each node's log prior, likewise."""
        psi = np.exp(log_psi - log_psi.max(axis=1, keepdims=True)).T[:, None]
        is_fitted = self.is_fitted
        ridges = np.r_[np.full(len(self.used), self.ridge), 1.0][:, None, None]
        sizes = np.r_[self.squares, len(self.fold)][:, None, None]
        units = (self.information * sizes + ridges) ** -0.5

        def loss(flat: Array) -> tuple[float, Array]:
            weights = flat.reshape(self.weights.shape) * units
            priors = self._priors(weights)
            joint = priors * psi
            totals = joint.sum(axis=0) + 1e-300
            residuals = ((priors - joint / totals) * is_fitted).reshape(-1, len(self.fold))
            sums = residuals.sum(axis=1)
            slopes = np.r_[self.columns.T @ residuals.T - np.outer(self.means, sums), sums[None]]
            value = (ridges * weights**2).sum() / 2 - np.log(totals[is_fitted]).sum()
            return value, ((slopes.reshape(weights.shape) + ridges * weights) * units).ravel()

        start, options = (self.weights / units).ravel(), {"maxiter": _STEPS, "gtol": 0.03}
        found = minimize(loss, start, jac=True, method="L-BFGS-B", options=options)
        self.weights = found.x.reshape(self.weights.shape) * units
        own = self._priors(self.weights)[:, self.fold, np.arange(len(self.fold))]
        self._fit_ridge(own, psi[:, 0])
        return np.log(own.T + 1e-300)

    def evidence(self, log_psi: Array) -> float:
        """Σ log Σ_r γ_r(u) ψ_ur, with W integrated out by Laplace's method."""
        weights = self.weights.mean(axis=2, keepdims=True)
        fit = log_evidence(np.log(self._priors(weights)[:, 0].T + 1e-300), log_psi)
        stated = self.freedom * np.log1p(self.information * self.eigenvalues / self.ridge).sum()
        return float(fit - (self.ridge * (weights[:-1] ** 2).sum() + stated) / 2)

    def coefficients(self, gain: float) -> Coefficients:
        """The mean of the fits, for all columns as they were given."""
        mean = self.weights.mean(axis=2)
        weights = np.zeros((len(self.passed.chances), mean.shape[1]))
        weights[self.used] = mean[:-1] * self.scales[:, None]
        intercepts = self.offsets.max(axis=2)[:, 0] + mean[-1] - self.means @ mean[:-1]
        return Coefficients(weights, intercepts, gain)

    def _priors(self, weights: Array) -> Array:
        """Shaped (k, folds, nodes), as numpy is slow to reduce a short last axis."""
        flat = weights.reshape(len(weights), -1)
        logits = np.ascontiguousarray((self.columns @ flat[:-1]).T)
        logits += (flat[-1] - self.means @ flat[:-1])[:, None]
        logits = logits.reshape(*weights.shape[1:], -1) + self.offsets
        odds = np.exp(np.maximum(logits - logits.max(axis=0), -100))
        return odds / odds.sum(axis=0)

    def _fit_ridge(self, priors: Array, psi: Array) -> None:
        """MacKay's step toward the ridge with the most evidence."""
        joint = priors * psi
        residuals = joint / (joint.sum(axis=0) + 1e-300) - priors
        self.information = (residuals**2).sum() / len(self.fold) / self.freedom + 1e-9
        known = self.information * self.eigenvalues
        fitted = self.freedom * (known / (known + self.ridge)).sum()
        ridge = fitted / ((self.weights[:-1] ** 2).sum() / len(self.is_fitted) + 1e-12)
        self.ridge = float(np.clip(ridge, *_RIDGES))


def log_evidence(log_prior: Array, log_psi: Array) -> float:
    """Σ_u log Σ_r γ_r(u) ψ_ur."""
    return float(np.logaddexp.reduce(log_prior + log_psi, axis=1).sum())
