"""Unobserved pairs, against dense masks and exact sums."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from oracles import exact_sum, moved_layers
from scipy import sparse, stats
from scipy.linalg import block_diag
from scipy.special import gammaln, xlogy

import nxdcsbm
from nxdcsbm.checks._counts import CountRewiring
from nxdcsbm.checks._rewiring import Rewiring
from nxdcsbm.graphs._batch import GraphBatch
from nxdcsbm.graphs._unobserved import Unobserved
from nxdcsbm.model._model import Model
from nxdcsbm.nulls._null_graphs import JoinedPairs
from nxdcsbm.propagation._em import Engine
from nxdcsbm.propagation._layout import Layout
from nxdcsbm.propagation._truncated import TruncatedEngine
from nxdcsbm.tallies._clusters import Clusters
from nxdcsbm.tallies._sparse import SparseTally, tally_of

both_models = pytest.mark.parametrize("corrected", [False, True])
seeds = pytest.mark.parametrize("seed", range(8))


def mask_of(unobserved):
    return unobserved.contains(*np.indices((len(unobserved.rows),) * 2))


def partly_seen(seed, n=30, rate=None):
    """A graph with gaps of every kind, their mask, and its labels."""
    rng, directed = np.random.default_rng(seed), seed % 2 == 1
    labels, rate = np.arange(n) % 3, rate or rng.uniform(0.3, 1.5)
    a = rng.poisson(np.where(labels[:, None] == labels, rate, rate / 5))
    pairs, (rows, columns, among) = rng.random((n, n)) < 0.2, rng.random((3, n)) < 0.12
    if not directed:
        a, pairs, columns = np.triu(a) + np.triu(a).T, np.triu(pairs) | np.triu(pairs).T, rows
    mask = (pairs | rows[:, None] | columns | np.outer(among, among)) & ~np.eye(n, dtype=bool)
    unobserved = Unobserved.of(n, pairs.nonzero(), rows, columns, among)
    matrix = sparse.csr_array(a * ~mask * ~np.eye(n, dtype=bool))
    return GraphBatch.of(matrix, directed, unobserved=unobserved), mask, labels


@seeds
def test_the_short_form_holds_the_same_pairs(seed):
    graph, mask, _ = partly_seen(seed)
    order, again = np.random.default_rng(seed).permutation(30), Unobserved.of(30, mask.nonzero())
    assert (mask_of(graph.unobserved) == mask).all()
    assert (again.rows == graph.unobserved.rows).all()
    assert graph.unobserved.count(None) == mask.sum()
    assert (mask_of(graph.unobserved.take(order)) == mask[np.ix_(order, order)]).all()
    assert (mask_of(again.undirected()) == mask & mask.T).all()


@seeds
@both_models
def test_hard_labels_score_the_observed_pairs_alone(seed, corrected):
    graph, mask, labels = partly_seen(seed)
    model, a = Model(graph.anchored(labels[None]), corrected), graph.adjacency.toarray()
    members, pairs = np.eye(3)[labels], np.outer(*model.exposure.theta[0, [0, -1]]) * ~mask
    rates = pairs * ((members.T @ a @ members) / (members.T @ pairs @ members))[labels][:, labels]
    expected = graph.pair_share * (xlogy(a, rates) - rates - gammaln(a + 1)).sum() - 30 * np.log(3)
    assert model.baseline[0] + model.hard_gain(labels[None], 3)[0] == pytest.approx(expected)
    if corrected:  # θ is at its maximum
        assert rates.sum(axis=1) == pytest.approx(a.sum(axis=1), rel=1e-3)
        assert rates.sum(axis=0) == pytest.approx(a.sum(axis=0), rel=1e-3)


@seeds
@both_models
def test_tallies_have_the_gain_of_the_labels_and_of_their_merges(seed, corrected):
    graph, _, labels = partly_seen(seed)
    model = Model(replace(graph, sees_self_pairs=seed < 4), corrected)
    clusters, gain = Clusters.of(model), model.hard_gain(labels[None], 3)[0]
    tally = tally_of(clusters.joined(np.arange(30)[None] % 6, 6), labels[None, :6], 3)
    assert tally.gain[0] == pytest.approx(gain)
    assert SparseTally(clusters, labels[None], 3).gain[0] == pytest.approx(gain)
    merged = model.hard_gain(np.minimum(labels, 1)[None], 3)[0]
    assert tally.merge_gains()[0, 1, 2] == pytest.approx(merged - gain, abs=1e-4)


@seeds
@both_models
def test_the_likelihood_against_exact_enumeration(seed, corrected):
    rng, labels, directed = np.random.default_rng(seed), np.arange(12) % 2, seed % 2 == 1
    rates = rng.choice([2.5, 30]) * np.where(labels[:, None] == labels, 1, 0.05)
    a = np.where(rng.random((12, 12)) < 0.2, np.nan, rng.poisson(rates))
    a = np.triu(a, 1) + np.tril(a if directed else a.T, -1)
    options = {"degree_corrected": corrected, "directed": directed, "weight_model": "counts"}
    model = nxdcsbm.fit(a, 2, seed=0, **options)
    total, marginals = exact_sum(a, model)
    # The exact sum also holds the mirror image, with the blocks' names swapped. BP follows one.
    share = marginals[0, model.labels[0]]
    assert model.log_likelihood == pytest.approx(total + np.log(share), abs=0.05)


@pytest.mark.parametrize("seed", range(4))
@both_models
def test_both_engines_reach_the_same_mean_field(seed, corrected):
    graph, _, labels = partly_seen(seed, n=60, rate=0.6)
    model = Model(graph, corrected)
    engines = Engine(model, Layout(graph, 3, mean_field=True), (3,)), TruncatedEngine(model, (3,))
    first, second = (x.advance(x.start(labels[None]), 120, 0, True) for x in engines)
    assert first.log_likelihood == pytest.approx(second.log_likelihood, abs=0.05)
    assert first.omega == pytest.approx(second.omega, rel=0.02)


def ties_by_kind(graph, mask, labels):
    a = graph.adjacency.toarray()
    u, v = np.nonzero(a + a.T)
    columns = np.c_[labels[u], labels[v], a[u, v], a[v, u], mask[u, v], mask[v, u]]
    return Counter(map(tuple, columns.tolist()))


@seeds
def test_null_graphs_keep_the_gaps_and_the_ties_that_were_seen_returned(seed):
    graph, mask, labels = partly_seen(seed)
    simple = replace(graph, adjacency=(graph.adjacency > 0) * 1)
    rng = np.random.default_rng(seed)
    nulls = [moved_layers(graph, labels, rng)[0] for _ in range(3)]
    moved = replace(graph.take([0] * 3), adjacency=sparse.csr_array(block_diag(*nulls)))
    for given, drawn in (graph, moved), (simple, Rewiring(simple, labels).draw(3, rng)[0]):
        for null in (drawn.take([index]) for index in range(3)):
            assert ties_by_kind(null, mask, labels) == ties_by_kind(given, mask, labels)
            assert (null.adjacency != given.adjacency).nnz
    for chain in CountRewiring(graph, labels), Rewiring(simple, labels, keeps_returned=False):
        assert not chain.draw(1, rng)[0].adjacency.toarray()[mask].any()


@pytest.mark.parametrize("is_half_seen", [False, True])
@pytest.mark.parametrize("n", [6, 7])
def test_every_pair_that_was_observed_alike_is_equally_likely(is_half_seen, n):
    rng = np.random.default_rng(n)
    mask = (rng.random((n, n)) < 0.3) & ~np.eye(n, dtype=bool)
    mask[0, 1], mask[1, 0] = False, is_half_seen
    arc = sparse.csr_array(([1], ([0], [1])), shape=(n, n))
    graph = GraphBatch.of(arc, True, unobserved=Unobserved.of(n, mask.nonzero()))
    u, v = JoinedPairs(graph).moved(np.zeros(n, int), np.arange(n), 6000, rng).T
    counts = np.bincount(u * n + v, minlength=n * n).reshape(n, n)
    alike = ~mask & (is_half_seen == mask.T) & ~np.eye(n, dtype=bool)
    assert counts[alike].sum() == 6000
    assert stats.chisquare(counts[alike]).pvalue > 0.001
