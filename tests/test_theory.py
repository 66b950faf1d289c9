import numpy as np
import pytest
from scipy.special import xlogy
from scipy.stats import poisson

from nxdcsbm import theory

COUNTS = np.arange(400)


def test_reference_values():
    mu = [1, 3, 5, 10]
    f, v = [0.573403, 0.547293, 0.523338, 0.509414], [0.341150, 0.601421, 0.566696, 0.521922]
    np.testing.assert_allclose(theory.mean_per_node(mu), f, atol=1e-6)
    np.testing.assert_allclose(theory.variance_per_node(mu), v, atol=1e-6)


@pytest.mark.parametrize("mu", [0.01, 0.7, 4, 60])
def test_against_the_papers_definitions(mu):
    p, g = poisson.pmf(COUNTS, mu), xlogy(COUNTS, COUNTS)
    phi, c, slope = p @ (g - p @ g) ** 2, p @ (g * (COUNTS - mu)), 1 + np.log(mu)
    total = COUNTS[:, None] + COUNTS
    r = (p * (g - p @ g)) @ xlogy(total, total) @ poisson.pmf(COUNTS, 2 * mu)
    assert theory.mean_per_node(mu) == pytest.approx(p @ g - mu * np.log(mu))
    assert theory.variance_per_node(mu) == pytest.approx(phi + mu * slope**2 - 2 * c * slope)
    assert (theory._phi(mu), theory._c(mu), theory._r(mu, 3 * mu)) == pytest.approx((phi, c, r))


def test_limits_and_shapes():
    assert theory.mean_per_node(0) == theory.variance_per_node(0) == 0
    for moment in (theory.mean_per_node, theory.variance_per_node):
        assert moment(1e12) == pytest.approx(0.5, abs=1e-12)
        assert moment(9999.999) == pytest.approx(moment(10_000), abs=1e-9)
        assert moment(np.ones((2, 3))).shape == (2, 3)
    assert theory.null_variance([1000], [1e6], finite_size=True) == pytest.approx(999 / 2, rel=1e-4)


def test_finite_size_moments_against_simulation():
    degrees = np.random.default_rng(0).poisson(2.0, (400_000, 6))
    statistic = xlogy(degrees, degrees).sum(axis=1) - xlogy(
        degrees.sum(axis=1), degrees.mean(axis=1)
    )
    assert theory.null_mean([6], [2]) == pytest.approx(statistic.mean(), rel=0.005)
    assert theory.null_variance([6], [2], finite_size=True) == pytest.approx(
        statistic.var(), rel=0.01
    )
    assert theory.null_variance([6, 4], [2, 2]) == pytest.approx(10 * theory.variance_per_node(2))


@pytest.mark.parametrize(("n", "mu"), [(2682, 3), (10_634, 5)])
def test_size_at_which_chi2_rejects_95_percent(n, mu):
    assert theory.chi2_type1_error(n, mu) == pytest.approx(0.95, abs=5e-5)


@pytest.mark.parametrize(
    "call",
    [
        lambda: theory.mean_per_node(-1),
        lambda: theory.variance_per_node([1, np.nan]),
        lambda: theory.null_mean([10, 10], [1, 2, 3]),
        lambda: theory.chi2_type1_error(2, 3),
        lambda: theory.chi2_type1_error(100, 3, alpha=5),
    ],
)
def test_bad_arguments(call):
    with pytest.raises(ValueError, match=r"must|needs|each block"):
        call()
