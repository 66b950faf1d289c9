from itertools import product

import numpy as np
import pytest
from scipy import sparse
from scipy.special import betaln, gammaln, softmax
from support.ordinary_models import draw

from nxdcsbm.graphs._batch import GraphBatch
from nxdcsbm.nulls import _posterior
from nxdcsbm.selection._rivals import OrdinaryModel


def draws(graph, shape, marginals, count, rng):
    return _posterior.Gibbs(graph, OrdinaryModel(shape, marginals), rng).draw(count, rng)


@pytest.fixture(autouse=True)
def long_chains(monkeypatch):
    """These chains must forget their starts, which are no fits."""
    monkeypatch.setattr(_posterior, "_SWEEPS", 60)


def exact_posterior(a):
    """Every labeling with two blocks, and its chance with γ and ω integrated out."""
    labelings = np.array(list(product(range(2), repeat=len(a))))
    members = np.eye(2)[labelings]
    sizes, once = members.sum(axis=1), np.array([[0.5, 1], [0, 0.5]])
    links = members.swapaxes(1, 2) @ a @ members
    pairs = sizes[:, :, None] * (sizes[:, None] - np.eye(2))
    chances = np.full(len(labelings), 1 / len(labelings))
    for _ in range(20):  # the prior's mean is the rate at a typical edge
        prior = 0.5 * a.sum() / (chances @ (links**2 / np.maximum(pairs, 1)).sum(axis=(1, 2)))
        m, room = links * once + 0.5, pairs * once + prior
        terms = betaln(m, room - m + 0.5)
        chances = softmax((terms * (once > 0)).sum(axis=(1, 2)) + gammaln(sizes + 1).sum(axis=1))
    return labelings, chances


def together(labelings):
    return labelings[:, :, None] == labelings[:, None]


@pytest.mark.parametrize("seed", range(6))
def test_labels_follow_the_posterior_that_enumeration_gives(seed, monkeypatch):
    monkeypatch.setattr(_posterior, "missing_isolates", lambda *_: 0)
    rng = np.random.default_rng(seed)
    blocks = rng.integers(2, size=rng.integers(7, 11))
    a = np.triu(rng.poisson(rng.lognormal(-0.5, 1, (2, 2))[np.ix_(blocks, blocks)]), 1)
    a = np.minimum(a + a.T, 1)
    labels = draws(GraphBatch.of(sparse.csr_array(a), False), (2,), np.ones((len(a), 2)), 2000, rng)
    labelings, chances = exact_posterior(a)
    expected = np.tensordot(chances, together(labelings), 1)
    np.testing.assert_allclose(together(labels).mean(axis=0), expected, atol=0.06)


def test_the_true_labels_are_as_close_to_a_draw_as_another_draw_is():
    """That holds for the right likelihood alone, whatever the kind of graph."""
    differences = []
    for drawn in (each for each in map(draw, range(60)) if len(each.labels) > 250):
        matrix, shape, modes = drawn.matrix, (drawn.k,), None
        if drawn.two_mode:
            shape, modes = drawn.k, np.repeat([0, 1], matrix.shape)
            matrix = sparse.csr_array(sparse.bmat([[None, matrix], [matrix.T, None]]))
        graph = GraphBatch.of(matrix, drawn.directed, modes)
        start = np.eye(sum(shape))[drawn.labels]
        first, second = draws(graph, shape, start, 2, np.random.default_rng(0))
        if (closeness := np.mean(first == drawn.labels)) > 0.6:  # else the blocks' numbers drift
            differences.append(closeness - np.mean(first == second))
    assert len(differences) > 10
    assert np.median(np.abs(differences)) < 0.01
    assert abs(np.mean(differences)) < 3 * np.std(differences) / np.sqrt(len(differences))
