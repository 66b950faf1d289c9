"""The exact likelihood at other labels than the anchor, where pairs have covariates.

The score holds θ, and the exposure of saturating ties, as they were at the anchor. By it alone,
the anchor's blocks would confirm themselves, and bands of degree would pass for blocks.
"""

from __future__ import annotations

import numpy as np

from ..graphs._arrays import Array, x_log_y
from ._pair_factor import PairFactor
from ._pair_regression import of_a_tie

_STEPS = 4  # of Newton's method, for ω and for θ in turn
_SHARE = 0.7  # both ends of a pair move at once, so each goes only part of the way


def gain_from_refit(factor: PairFactor, labels: Array, k: int) -> float:
    """What the best θ and ω at `labels` (nodes,) gain over the score, for the same β."""
    fit, members, theta = factor.fit, np.eye(k)[labels], factor.theta[[0, -1]]
    u, v, counts, n = fit.u, fit.v, fit.matrix.data, len(labels)
    cells, exposed = labels[u] * k + labels[v], factor.values[u, v] / factor.on_ties

    def of_ties(omega: Array) -> tuple[Array, Array, Array]:
        """Their log-likelihood beyond minus their exposure, its slope, and minus that one's."""
        rates = theta[0, u] * theta[1, v] * factor.on_ties * omega.take(cells)
        if not fit.saturates:
            return x_log_y(counts, rates), counts, 0 * rates
        logs, slopes, weights = of_a_tie(rates)
        return logs + rates * exposed, slopes + rates * exposed, weights - rates * exposed

    def reach(side: int) -> Array:
        values = factor.values.T if side else factor.values
        return values @ (theta[1 - side, :, None] * members).astype(np.float32)

    def step(groups: Array, expected: Array, slopes: Array, weights: Array) -> Array:
        slope, weight = (np.bincount(groups, x, expected.size) for x in (slopes, weights))
        return ((slope - expected) / np.maximum(weight + expected, 1e-9)).clip(-1, 1)

    exposure = (theta[0, :, None] * members).T @ (outward := reach(0))
    edges = np.bincount(cells, counts, k * k).reshape(k, k)
    omega = edges / np.maximum(exposure, 1e-100)
    score = (x_log_y(edges, omega) - edges).sum() + x_log_y(counts, theta[0, u] * theta[1, v]).sum()
    for _ in range(_STEPS):
        if fit.degree_corrected:
            expected = [theta[0] * (outward * omega[labels]).sum(axis=1)]
            if fit.directed:
                expected.append(theta[1] * (reach(1) * omega.T[labels]).sum(axis=1))
            _, *terms = of_ties(omega)
            steps = [step(*each, *terms) for each in zip((u, v), expected, strict=False)]
            theta = theta * np.exp(_SHARE * np.reshape(steps, (-1, n)))
            exposure = (theta[0, :, None] * members).T @ (outward := reach(0))
        _, *terms = of_ties(omega)
        omega = omega * np.exp(step(cells, (omega * exposure).ravel(), *terms)).reshape(k, k)
    exact = of_ties(omega)[0].sum() - (omega * exposure).sum()
    return max(float(fit.pair_share * (exact - score) - factor.constant), 0.0)
