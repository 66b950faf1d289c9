import numpy as np
import pytest
from scipy import optimize, stats
from support.planted import Planted, assortative

import nxdcsbm
from nxdcsbm.graphs._batch import GraphBatch
from nxdcsbm.search._workspace import Workspace
from nxdcsbm.selection._integrated import integrated_fit


def integrated(matrix, labels):
    workspace = Workspace(GraphBatch.of(nxdcsbm.to_csr(matrix)[0], False), np.random.default_rng(0))
    return integrated_fit(workspace, (int(labels.max()) + 1,), labels[None])[0]


@pytest.mark.parametrize("seed", range(4))
def test_one_block_gains_what_a_negative_binomial_law_of_degrees_does(seed):
    rng = np.random.default_rng(seed)
    matrix, labels = Planted([[rng.uniform(3, 15)]], 400, sigma=rng.uniform(0.2, 0.8)).draw(seed)
    d = matrix.sum(axis=0)
    best = optimize.minimize_scalar(
        lambda a: -stats.nbinom.logpmf(d, a, a / (a + d.mean())).sum(), bounds=(0.1, 500)
    )
    ordinary = nxdcsbm.fit(matrix, 1, degree_corrected=False).log_likelihood
    expected = ordinary - best.fun - stats.poisson.logpmf(d, d.mean()).sum()
    # The shapes that are tried lie a factor of √2 apart.
    assert expected - 2.5 < integrated(matrix, labels) < expected + 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_integrating_theta_does_not_fall_below_the_ordinary_model_that_it_contains(seed):
    rng = np.random.default_rng(seed)
    levels = np.array([1, rng.uniform(1.5, 2.5)])
    matrix, _ = Planted(assortative(2, 5, 0.25) * np.outer(levels, levels), 600).draw(seed)
    ordinary = nxdcsbm.fit(matrix, 2, degree_corrected=False, seed=0)
    labels = nxdcsbm.fit(matrix, 2, seed=0).labels
    assert integrated(matrix, labels) > ordinary.log_likelihood - 3
