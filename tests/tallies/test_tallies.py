"""Scores, moves and merges of hard labels, against rescoring from nothing."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from oracles import hard_log_likelihood
from scipy import optimize, sparse, stats
from scipy.linalg import block_diag
from scipy.special import gammaln, xlogy

from nxdcsbm.graphs._batch import GraphBatch
from nxdcsbm.model._model import Model
from nxdcsbm.propagation._em import Engine
from nxdcsbm.propagation._layout import Layout
from nxdcsbm.tallies._clusters import Clusters
from nxdcsbm.tallies._dense import Tally
from nxdcsbm.tallies._sparse import SparseTally
from nxdcsbm.terms._sampling import distinct_places


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("size", [1, 2], ids=["nodes", "clusters"])
def test_every_move_and_merge(corrected, directed, size):
    rng = np.random.default_rng(0)
    a = rng.poisson(0.6, (16, 16)) * (1 - np.eye(16))
    a = a if directed else a + a.T
    model = Model(GraphBatch.of(sparse.csr_array(a), directed), corrected)
    clusters = Clusters.of(model).joined(np.arange(16)[None] // size, 16 // size)
    labels = rng.integers(4, size=16 // size)
    tally = Tally(clusters, labels[None], 4)

    def change(other):
        after, before = (
            hard_log_likelihood(a, x.repeat(size), corrected, directed) for x in (other, labels)
        )
        return pytest.approx(after - before, abs=1e-4)

    assert -tally.gain[0] == change(0 * labels)
    for (u, block), fitness in np.ndenumerate(all_moves := tally.fitness()[0]):
        assert fitness - all_moves[u, labels[u]] == change(
            np.where(np.arange(len(labels)) == u, block, labels)
        )
    for r, s in combinations(range(4), 2):
        assert tally.merge_gains()[0, r, s] == change(np.where(labels == s, r, labels))


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("directed", [False, True])
def test_moves_merges_and_em_when_self_pairs_are_left_out(corrected, directed):
    rng = np.random.default_rng(1)
    a = rng.gamma(9, 2, (12, 12)) * (1 - np.eye(12))
    a, labels = a if directed else a + a.T, rng.permutation([0] * 6 + [1] * 3 + [2] * 2 + [3])
    graph = replace(GraphBatch.of(sparse.csr_array(a), directed), sees_self_pairs=False)
    model = Model(graph, corrected)
    exposure = np.outer(a.sum(axis=1), a.sum(axis=0)) ** corrected * (1 - np.eye(12))

    def naive(z):
        members = np.eye(4)[z]
        omega = members.T @ a @ members / (members.T @ exposure @ members + 1e-300)
        rates = exposure * omega[np.ix_(z, z)]
        pairs = (xlogy(a, rates) - rates - gammaln(a + 1)).sum() / (2 - directed)
        return pairs + np.log(members.mean(axis=0)[z]).sum()

    tally = Tally(Clusters.of(model), labels[None], 4)
    for gain in (tally.gain, model.hard_gain(labels[None], 4)):
        assert model.baseline + gain == pytest.approx(naive(labels))
    for (u, block), fitness in np.ndenumerate(moves := tally.fitness()[0]):
        moved = naive(np.where(np.arange(12) == u, block, labels)) - naive(labels)
        assert fitness - moves[u, labels[u]] == pytest.approx(moved, abs=1e-4)
    for r, s in combinations(range(4), 2):
        merged = naive(np.where(labels == s, r, labels)) - naive(labels)
        assert tally.merge_gains()[0, r, s] == pytest.approx(merged, abs=1e-4)
    engine = Engine(model, Layout(graph, 4), (4,), labels[None])
    run = engine.advance(engine.start(labels[None]), 6, 0, score=True)
    assert run.log_likelihood == pytest.approx(naive(labels))


@pytest.mark.parametrize("seed", range(16))
def test_sparse_tallies_agree_with_dense_ones(seed):
    rng = np.random.default_rng(seed)
    directed, corrected, joined = rng.random(3) < 0.5
    graphs, n, k = rng.integers(1, 4), 2 * rng.integers(10, 40), rng.choice([3, 9, 400])
    a = rng.poisson(rng.uniform(0.03, 0.5), (graphs, n, n)) * (1 - np.eye(n))
    matrix = sparse.csr_array(block_diag(*(a if directed else a + a.swapaxes(1, 2))))
    matrix.eliminate_zeros()
    batch = GraphBatch(matrix, np.ones((graphs, n), dtype=bool), directed, None, seed % 2 == 0)
    clusters = Clusters.of(Model(batch, corrected))
    clusters = (
        clusters.joined(np.tile(np.arange(n) // 2, (graphs, 1)), n // 2) if joined else clusters
    )
    labels = rng.integers(min(k, 12), size=clusters.sizes.shape)
    dense, listed = Tally(clusters, labels, k), SparseTally(clusters, labels, k)
    blocks = listed.likely_blocks(3, rng)
    assert (blocks // k == listed.block[:, None] // k).all()
    expected = np.take_along_axis(dense.fitness().reshape(-1, k), blocks % k, axis=1)
    assert listed.gain == pytest.approx(dense.gain)
    assert np.diff(listed.fitness(blocks)) == pytest.approx(np.diff(expected), abs=1e-4)
    chosen = np.arange(1, len(blocks), 3)
    assert listed.fitness(blocks[chosen], chosen) == pytest.approx(listed.fitness(blocks)[chosen])


@pytest.mark.parametrize(("items", "room"), [(3, 4), (2, 12)], ids=["crowded", "sparse"])
def test_distinct_places_are_uniform(items, room):
    cell = np.repeat(np.arange(20_000), items)
    places = distinct_places(cell, np.full(20_000, room), np.random.default_rng(0)).reshape(
        -1, items
    )
    assert (np.diff(np.sort(places, axis=1), axis=1) > 0).all()
    counts = np.unique(places, axis=0, return_counts=True)[1]
    assert len(counts) == np.prod(np.arange(room - items + 1, room + 1))
    assert stats.chisquare(counts).pvalue > 0.001


@pytest.mark.parametrize("seed", range(4))
def test_the_gain_without_loops_is_that_of_a_direct_maximisation(seed):
    rng, n = np.random.default_rng(seed), 14
    labels, theta = np.arange(n) % 2, 1 + rng.pareto(1.5, n)
    a = np.triu(rng.poisson(np.outer(theta, theta) * np.where(labels[:, None] == labels, 3, 1)), 1)
    u, v = np.triu_indices(n, 1)

    def cost(x):
        log_rates = x[u] + x[v] + x[n + labels[u] + labels[v]]
        return -stats.poisson.logpmf(a[u, v], np.exp(log_rates)).sum()

    best = n * np.log(0.5) - optimize.minimize(cost, np.zeros(n + 3)).fun
    model = Model(GraphBatch.of(sparse.csr_array(a + a.T), False), True)
    with_loops = model.baseline[0] + model.hard_gain(labels[None], 2)[0]
    assert with_loops + model.slack(labels, 2) == pytest.approx(best, abs=0.05)
