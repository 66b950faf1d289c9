import numpy as np
import pytest
from scipy import sparse

import nxdcsbm
from nxdcsbm.checks._counts import CountRewiring
from nxdcsbm.graphs._batch import GraphBatch


def poisson_model(rng, directed):
    labels = np.arange(rng.integers(40, 70)) % 2
    theta = rng.lognormal(0, rng.uniform(0.6, 1.1), len(labels))
    rates = np.outer(theta, theta) * np.where(labels[:, None] == labels, 3, 1) * rng.uniform(1, 3)
    counts = rng.poisson(rates)
    return np.triu(counts, 1) + np.tril(counts if directed else counts.T, -1), labels


def test_true_poisson_models_with_hubs_pass():
    rng, pvalues = np.random.default_rng(0), []
    for directed in [False, True] * 5:
        matrix, labels = poisson_model(rng, directed)
        check = nxdcsbm.goodness_of_fit(matrix, partition=labels, n_resamples=20, seed=0)
        pvalues.append(check.pvalue)
    assert np.sort(pvalues)[2] > 0.05
    assert min(pvalues) > 0.001


@pytest.mark.parametrize("directed", [False, True])
def test_each_node_keeps_its_edges_to_each_block(directed):
    rng = np.random.default_rng(1)
    matrix, labels = poisson_model(rng, directed)
    graph, members = GraphBatch.of(sparse.csr_array(matrix), directed), np.eye(2)[labels]
    new = CountRewiring(graph, labels).draw(2, rng)[0].take([1]).adjacency.toarray()
    assert (new != matrix).any()
    assert (new @ members == matrix @ members).all()
    assert (new.T @ members == matrix.T @ members).all()


def test_heavy_counts_that_are_returned_stay_so():
    rng = np.random.default_rng(2)
    matrix, labels = poisson_model(rng, True)
    returned = matrix + rng.binomial(matrix, 0.6).T
    rewirings = (
        CountRewiring(GraphBatch.of(sparse.csr_array(a), True), labels) for a in (matrix, returned)
    )
    assert [each.applies for each in rewirings] == [True, False]


def test_counts_that_are_too_even_are_not_rewired_as_poisson_ones():
    """Poisson counts of mean 4 would leave a pair in fifty empty."""
    counts = np.triu(1 + np.random.default_rng(0).poisson(3, (120, 120)), 1)
    checks = nxdcsbm.goodness_of_fit(counts + counts.T, 1, weight_model="counts", seed=0).checks
    assert {check.name for check in checks if check.pvalue < 0.001} == {"dispersion"}
