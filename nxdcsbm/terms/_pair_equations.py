"""One step of Newton's method for a regression on pairs, with effects of cells and of nodes.

The effects are one vector: those of the senders, of the receivers, and of the cells. They are
profiled out by conjugate gradients, so a step costs a few products with an n × n matrix.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from ..graphs._arrays import Array, row_of_entries

_RIDGE = 1e-6  # a constant may move between the effects, and rounding must not move it far
_TOLERANCE, _MOST_PRODUCTS = 1e-3, 100
_CONFOUNDED = 1e-4  # share of a covariate's variance that the effects and the others leave
_LEAST_INFORMATION = 0.2  # so a standard error of 2 or 3, for a standard deviation among the ties


class PairEquations:
    """The normal equations for `covariates` (covariates, nodes, nodes), given each pair's weight.

    Sums are over ordered pairs. Without `has_nodes`, the nodes' effects are 0. Unless `directed`,
    every matrix is symmetric.
    """

    def __init__(
        self, weights: Array, covariates: Array, labels: Array, has_nodes: bool, directed: bool
    ) -> None:
        self.weights, self.covariates, self.labels = weights, covariates, labels
        n, k, count = len(labels), int(labels.max()) + 1, len(covariates)
        self.members, self.has_nodes = np.eye(k, dtype=np.float32)[labels], has_nodes
        self.directed = directed
        self.diagonal = self.totals(weights)
        is_free = (self.diagonal > 0) & (has_nodes | (np.arange(2 * n + k * k) >= 2 * n))
        self.inverse = is_free / np.maximum(self.diagonal, 1e-30)
        cells = np.arange(k * k).reshape(k, k)
        by_cell = self._both_ways(self.members, self.members).ravel()
        parts = by_cell, np.r_[cells[labels], cells.T[labels]].ravel(), k * np.arange(2 * n + 1)
        self.nodes_by_cells = sparse.csr_array(parts, (2 * n, k * k), float)

        # Centred where the weight lies, as single precision would lose a small spread there.
        self.centres, self.total = np.zeros(count), self.diagonal[:n].sum()
        self.crossed, squares = np.zeros((len(is_free), count)), np.zeros((count, count))
        weighted = np.empty_like(weights)
        for j, values in enumerate(covariates):
            self.centres[j] = np.float32(_inner(weights, values) / max(self.total, 1e-30))
            np.subtract(values, np.float32(self.centres[j]), out=weighted)
            weighted *= weights
            self.crossed[:, j] = self.totals(weighted)
            products = [_inner(weighted, other) for other in covariates[: j + 1]]
            squares[j, : j + 1] = products - self.centres[: j + 1] * self.crossed[:n, j].sum()
        self.squares = squares + np.tril(squares, -1).T

    def totals(self, matrix: Any) -> Array:
        """The sums of a dense or sparse matrix over the pairs of each effect."""
        by_block = (matrix @ self.members).astype(float)
        sent = by_block.sum(axis=1)
        received = matrix.T @ np.ones(len(sent), np.float32) if self.directed else sent
        return np.r_[sent, received, (self.members.T @ by_block).ravel()]

    def solve(self, listed: Any, less_weights: bool) -> tuple[Array, Array, float]:
        """The step of the coefficients and of the effects, and the gain that it promises.

        A pair's residual is its entry in the dense or sparse matrix `listed`, and `less_weights`
        takes its weight off that.
        """
        n, residuals = len(self.labels), self.totals(listed)
        products = [_inner(listed, each) for each in self.covariates]
        slopes = products - self.centres * residuals[:n].sum()
        residuals -= less_weights * self.diagonal
        slopes -= less_weights * self.crossed[:n].sum(axis=0)
        solved = self._solved(np.c_[self.crossed, residuals])
        self.explained, alone = solved[:, :-1], solved[:, -1]
        self._invert(self.squares - self.crossed.T @ self.explained)
        step = self.covariance @ (slopes - self.explained.T @ residuals)
        effects = alone - self.explained @ step
        gain = (step @ slopes + effects @ residuals) / 2
        effects[2 * n :] -= step @ self.centres
        return step, effects, float(gain)

    def at_pairs(self, effects: Array, u: Array, v: Array) -> Array:
        """The sum of the effects of each pair."""
        n, k = self.members.shape
        return effects[u] + effects[n + v] + effects[2 * n + self.labels[u] * k + self.labels[v]]

    def std_errors(self, residuals: Array, variance: float, pair_share: float) -> Array:
        """After `solve`: the larger of the law's own errors, and those that need no law.

        The second takes the two ways of a pair together. So neither ties that are returned nor
        counts that vary too much make a coefficient look surer than it is.
        """
        (n, k), scores = self.members.shape, []
        for values, centre, explained in zip(
            self.covariates, self.centres, self.explained.T.astype(np.float32), strict=True
        ):
            cells = explained[2 * n :].reshape(k, k) + np.float32(centre)
            own = values - (cells[self.labels] + explained[:n, None]) @ self.members.T
            own -= explained[n : 2 * n]
            own *= residuals
            scores.append(own + own.T)
        spread = np.array([[_inner(x, y) / 2 for x in scores] for y in scores])
        robust = (self.covariance @ spread @ self.covariance).diagonal()
        variances = np.maximum(robust, variance * self.covariance.diagonal() / pair_share)
        return np.where(self.is_confounded, np.inf, np.sqrt(variances))

    def _invert(self, information: Array) -> None:
        """Leave out any mix of the covariates that the effects could stand in for."""
        scale = np.sqrt(np.maximum(self.squares.diagonal(), _LEAST_INFORMATION / _CONFOUNDED))
        values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
        is_told = values > _CONFOUNDED
        self.is_confounded = (vectors[:, ~is_told] ** 2).sum(axis=1) > 0.01
        told = vectors[:, is_told] / scale[:, None]
        self.covariance = told / values[is_told] @ told.T

    def _solved(self, targets: Array) -> Array:
        """The effects that have the totals in each column of `targets`."""
        inverse, left = self.inverse[:, None], targets.copy()
        found, direction = np.zeros(targets.shape), inverse * targets
        if not self.has_nodes:
            return direction
        size = first = (left * direction).sum(axis=0) + 1e-300
        for _ in range(_MOST_PRODUCTS):
            image = self._times(direction)
            is_open = size > _TOLERANCE**2 * first
            length = is_open * size / ((direction * image).sum(axis=0) + 1e-300)
            found += length * direction
            left -= length * image
            earlier, size = size, (inverse * left**2).sum(axis=0) + 1e-300
            if (size <= _TOLERANCE**2 * first).all():
                break
            direction = inverse * left + is_open * size / earlier * direction
        return found

    def _both_ways(self, senders: Array, receivers: Array) -> Array:
        """Each sender's weighted sum over `receivers`, and then each receiver's over `senders`."""
        sent = self.weights @ receivers
        return np.r_[sent, (senders.T @ self.weights).T if self.directed else sent]

    def _times(self, effects: Array) -> Array:
        n = len(self.labels)
        nodes, cells = effects[: 2 * n], effects[2 * n :]
        senders, receivers = nodes.astype(np.float32).reshape(2, n, -1)
        of_nodes = self._both_ways(senders, receivers)
        across = np.r_[of_nodes + self.nodes_by_cells @ cells, self.nodes_by_cells.T @ nodes]
        return across + (1 + _RIDGE) * self.diagonal[:, None] * effects


def _inner(first: Any, second: Array) -> float:
    """Each row is summed in single precision, and the rows in double."""
    if sparse.issparse(first):
        return float(first.data @ second[row_of_entries(first), first.indices])
    return float(np.einsum("uv,uv->u", first, second).sum(dtype=float))
