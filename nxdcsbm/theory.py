"""Moments of the log-likelihood ratio Λ when the ordinary block model is true.

These are the formulas of Yan et al., *Model Selection for Degree-corrected Block
Models* (arXiv:1207.3994). They treat the blocks as known and the degrees D in a
block as independent Poisson(μ). They are computed through
kl(D, μ) = D log(D / μ) − D + μ, which loses no digits at large μ.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import chdtri, gammaln, kl_div, ndtr, xlogy

__all__ = ["chi2_type1_error", "mean_per_node", "null_mean", "null_variance", "variance_per_node"]

_SERIES_FROM = 1e4  # from this mean on, three terms in 1/μ are exact to 1e-11


def mean_per_node(mu: ArrayLike) -> Any:
    """Return f(μ) = E[D log D] − μ log μ, a node's expected share of Λ.

    Parameters
    ----------
    mu : float or array_like
        Mean degree, at least 0.

    Examples
    --------
    >>> round(mean_per_node(3), 6)
    0.547293
    """
    return _elementwise(_f, mu)


def variance_per_node(mu: ArrayLike) -> Any:
    """Return v(μ), a node's share of the variance of Λ in a large graph.

    Parameters
    ----------
    mu : float or array_like
        Mean degree, at least 0.

    Examples
    --------
    >>> round(variance_per_node(3), 6)
    0.601421
    """
    return _elementwise(_v, mu)


def null_mean(sizes: ArrayLike, mean_degrees: ArrayLike) -> float:
    """Return E[Λ] = Σ_r n_r f(μ_r) − f(n_r μ_r).

    Parameters
    ----------
    sizes, mean_degrees : array_like
        The number of nodes n_r and the mean degree μ_r of each block. A block
        of one node or less adds nothing.
    """
    return float(sum(n * _f(mu) - _f(n * mu) for n, mu in _blocks(sizes, mean_degrees)))


def null_variance(sizes: ArrayLike, mean_degrees: ArrayLike, *, finite_size: bool = False) -> float:
    """Return the variance of Λ.

    Parameters
    ----------
    sizes, mean_degrees : array_like
        The number of nodes n_r and the mean degree μ_r of each block.
    finite_size : bool
        If False, return the limit Σ_r n_r v(μ_r). If True, return the exact
        variance for independent degrees, from the paper's appendix.
    """
    if finite_size:
        return float(sum(_finite_variance(n, mu) for n, mu in _blocks(sizes, mean_degrees)))
    return float(sum(n * _v(mu) for n, mu in _blocks(sizes, mean_degrees, more_than=0)))


def chi2_type1_error(n: ArrayLike, mu: ArrayLike, *, k: int = 2, alpha: float = 0.05) -> Any:
    """Return how often the classical χ² test rejects a true ordinary block model.

    Parameters
    ----------
    n, mu : float or array_like
        The number of nodes and their mean degree.
    k : int
        The number of blocks, all of the same size.
    alpha : float
        The nominal level of the test.

    Examples
    --------
    >>> round(chi2_type1_error(2682, 3), 2)
    0.95
    """
    nodes, degree = _non_negative(n, "n"), _non_negative(mu, "mu")
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must lie between 0 and 1, not {alpha!r}.")
    if k < 1 or (nodes <= k).any() or (degree == 0).any():
        raise ValueError("The χ² test needs n > k ≥ 1 and mu > 0.")
    mean = nodes * mean_per_node(degree) - k * mean_per_node(nodes * degree / k)
    threshold = chdtri(nodes - k, alpha) / 2
    rate = ndtr((mean - threshold) / np.sqrt(nodes * variance_per_node(degree)))
    return rate if rate.ndim else float(rate)


def _non_negative(values: ArrayLike, name: str) -> NDArray[Any]:
    array = np.asarray(values, dtype=float)
    if not (np.isfinite(array) & (array >= 0)).all():
        raise ValueError(f"{name} must be finite and at least 0.")
    return array


def _elementwise(function: Callable[[float], float], mu: ArrayLike) -> Any:
    means = _non_negative(mu, "mu")
    distinct, index = np.unique(means, return_inverse=True)
    values = np.array([function(mean) for mean in distinct])[index].reshape(means.shape)
    return values if values.ndim else float(values)


def _blocks(
    sizes: ArrayLike, mean_degrees: ArrayLike, more_than: float = 1
) -> list[tuple[float, float]]:
    n, mu = _non_negative(sizes, "sizes"), _non_negative(mean_degrees, "mean_degrees")
    if mu.size != 1 and mu.shape != n.shape:
        raise ValueError(f"Give one mean degree for each block: got {mu.size} for {n.size}.")
    pairs = zip(n.ravel(), np.broadcast_to(mu.ravel(), n.size), strict=True)
    return [(size, mean) for size, mean in pairs if size > more_than and mean > 0]


def _poisson(mu: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """Points and weights that average a smooth function of a Poisson variable."""
    spread = np.sqrt(mu)
    stride = max(1, int(spread / 8))
    points = np.arange(max(0, int(mu - 12 * spread)), mu + 12 * spread + 30, stride, dtype=float)
    log_weights = xlogy(points, mu) - gammaln(points + 1)
    weights = np.exp(log_weights - log_weights.max())
    return points, weights / weights.sum()


def _f(mu: float) -> float:
    if mu >= _SERIES_FROM:
        return 1 / 2 + 1 / (12 * mu) + 1 / (12 * mu**2)
    points, weights = _poisson(mu)
    return float(weights @ kl_div(points, mu)) if mu else 0.0


def _v(mu: float) -> float:
    if mu >= _SERIES_FROM:
        return 1 / 2 + 1 / (6 * mu) + 1 / (3 * mu**2)
    points, weights = _poisson(mu)
    return float(weights @ (kl_div(points, mu) - _f(mu)) ** 2) if mu else 0.0


# The appendix's φ, c and r. Each expands D log D = kl(D, μ) + (1 + log μ) D − μ, so
# that the large terms, which cancel in the variance, are exact.


def _cov_with_kl(mu: float) -> float:
    points, weights = _poisson(mu)
    return float(weights @ ((points - mu) * kl_div(points, mu)))


def _c(mu: float) -> float:
    """cov(D, D log D)."""
    return float(_cov_with_kl(mu) + mu * (1 + np.log(mu)))


def _phi(mu: float) -> float:
    """var(D log D)."""
    slope = 1 + np.log(mu)
    return float(_v(mu) + 2 * slope * _c(mu) - mu * slope**2)


def _r(mu: float, psi: float) -> float:
    """cov(D log D, S log S), where S is D plus an independent Poisson(ψ − μ)."""
    (own, own_weights), (rest, rest_weights) = _poisson(mu), _poisson(psi - mu)
    own_kl = kl_div(own, mu) - own_weights @ kl_div(own, mu)
    between_kl = (own_weights * own_kl) @ kl_div(own[:, None] + rest, psi) @ rest_weights
    linear = (1 + np.log(psi)) * _c(mu) + (1 + np.log(mu)) * _cov_with_kl(psi) * mu / psi
    return float(between_kl + linear)


def _finite_variance(n: float, mu: float) -> float:
    log_n, psi = np.log(n), n * mu
    squares = n * _phi(mu) + _phi(psi) + psi * log_n**2
    return float(squares - 2 * n * _r(mu, psi) + 2 * (n * _c(mu) - _c(psi)) * log_n)
