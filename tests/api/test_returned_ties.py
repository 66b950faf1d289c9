import numpy as np
import pytest
from support.agreement import nmi

import nxdcsbm


def directed_graph(k, returned, rng):
    labels = np.arange(rng.integers(400, 700)) % k
    chances = np.where(labels[:, None] == labels, 8, 1.0)
    chances *= rng.uniform(5, 8) / chances.sum(axis=1, keepdims=True)
    arcs = rng.random(chances.shape) < chances
    np.fill_diagonal(arcs, False)
    return (arcs | (arcs & (rng.random(arcs.shape) < returned)).T) * 1, labels


@pytest.mark.parametrize("k", [1, 2, 3])
def test_returned_ties_do_not_make_blocks_of_noise(k):
    rng = np.random.default_rng(k)
    matrix, labels = directed_graph(k, rng.uniform(0.5, 0.9), rng)
    model = nxdcsbm.fit(matrix, directed=True, seed=k)
    assert model.k == k
    assert k == 1 or nmi(model.labels, labels) > 0.8
    assert any("returned beyond chance" in note for note in model.notes)


def test_ties_that_dense_blocks_return_by_chance_count_in_full():
    labels = np.arange(60) % 4
    chances = np.where(labels[:, None] == labels, 0.7, 0.03) * (1 - np.eye(60))
    matrix = (np.random.default_rng(0).random(chances.shape) < chances) * 1
    model = nxdcsbm.fit(matrix, directed=True, seed=0)
    assert model.k == 4
    assert not any("returned" in note for note in model.notes)
