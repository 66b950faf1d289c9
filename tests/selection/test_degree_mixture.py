import numpy as np
import pytest
from support.agreement import accuracy
from support.planted import Planted, assortative

from nxdcsbm.graphs._batch import GraphBatch
from nxdcsbm.selection._degree_mixture import degree_mixture


def mixture_of(matrix, communities, spare=10):
    k = communities.max() + 1
    return degree_mixture(GraphBatch.of(matrix, False), np.eye(k)[communities], (k,), [spare])


@pytest.mark.parametrize("levels", [[1, 4], [1, 4, 10]])
def test_levels_of_degree_are_found_in_each_block(levels):
    c = np.kron(assortative(2, 30, 0.05), np.outer(levels, levels) / np.mean(levels) ** 2)
    matrix, truth = Planted(c, 900).draw(0)
    found = mixture_of(matrix, truth // len(levels))
    assert found.gains.sum() > found.smooth_gain + 20
    assert accuracy(found.marginals.argmax(axis=1), truth) > 0.85
    assert mixture_of(matrix, truth // len(levels), spare=1).levels.sum() == 3


def test_a_smooth_theta_is_not_taken_for_levels():
    found = mixture_of(*Planted(assortative(3, 15, 0.05), 3000, sigma=0.5).draw(0))
    assert found.gains.sum() < found.smooth_gain - 10
