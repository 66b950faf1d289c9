"""The sum of the layers' terms, on hard labels and in EM, against sums over all pairs."""

from dataclasses import replace
from itertools import product
from math import comb

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.special import gammaln, logsumexp, xlogy

from nxdcsbm.graphs._batch import GraphBatch
from nxdcsbm.graphs._multiplex import Multiplex
from nxdcsbm.model._model import Model
from nxdcsbm.propagation import _layout
from nxdcsbm.propagation._em import Engine
from nxdcsbm.propagation._layout import Layout
from nxdcsbm.propagation._truncated import TruncatedEngine
from nxdcsbm.tallies._clusters import Clusters
from nxdcsbm.tallies._gamma_prior import GammaPrior
from nxdcsbm.tallies._sparse import SparseTally, tally_of

seeds = pytest.mark.parametrize("seed", range(8))


def random_case(seed, n=30, k=3, rate=0.3, may_skip_self_pairs=True):
    """Two to four layers, each with its own direction, nodes and rates."""
    rng, labels, layers = np.random.default_rng(seed), np.arange(n) % k, []
    for _ in range(rng.integers(2, 5)):
        directed, present = bool(rng.random() < 0.5), rng.random(n) < rng.choice([0.85, 1])
        omega = rate * np.where(np.eye(k), *rng.permutation([1, 0.06]))
        a = rng.poisson(
            omega[np.ix_(labels, labels)] * np.outer(present, present) * (1 - np.eye(n))
        )
        a = a if directed else np.triu(a) + np.triu(a).T
        seen = not may_skip_self_pairs or rng.random() < 0.7
        layers.append(GraphBatch(sparse.csr_array(a), present[None], directed, None, seen))
    graph = Multiplex(tuple(layers), np.ones((1, n), dtype=bool))
    return Model(graph, bool(seed % 2)), labels


def products(layer, corrected):
    a, present = layer.adjacency.toarray(), layer.present[0] * 1.0
    theta = np.outer(a.sum(axis=1), a.sum(axis=0)) if corrected else np.outer(present, present)
    return a, theta * (1 - np.eye(len(a)) * (not layer.sees_self_pairs))


def naive_hard(model, labels):
    members, total = np.eye(labels.max() + 1)[labels], 0
    for layer in model.graphs.layers:
        a, theta = products(layer, model.degree_corrected)
        omega = members.T @ a @ members / (members.T @ theta @ members + 1e-300)
        rates = theta * omega[np.ix_(labels, labels)]
        total += layer.pair_share * stats.poisson.logpmf(a, rates).sum()
    return total + xlogy(members.sum(axis=0), members.mean(axis=0)).sum()


def run(engine, labels, strides=15):
    runs = engine.start(labels)
    for _ in range(strides):
        engine.advance(runs, 6, 1e-10, score=True)
    return runs


def engine_of(model, k, mean_field=False):
    return Engine(model, Layout(model.graphs, k, mean_field), (k,))


@seeds
def test_hard_labels_score_the_sum_over_all_pairs(seed):
    model, labels = random_case(seed)
    expected = naive_hard(model, labels) - model.baseline[0]
    assert model.baseline[0] == pytest.approx(naive_hard(model, 0 * labels))
    assert model.hard_gain(labels[None], 3)[0] == pytest.approx(expected)
    for tally in tally_of, SparseTally:
        assert tally(Clusters.of(model), labels[None], 3).gain[0] == pytest.approx(expected)


@seeds
def test_moves_and_merges_change_the_score_as_promised(seed):
    model, labels = random_case(seed)
    chains = replace(model, graphs=model.graphs.take([0, 0]))
    clusters, both = Clusters.of(chains), np.array([labels[::-1], labels])
    dense, listed = (tally(clusters, both, 3) for tally in (tally_of, SparseTally))
    nodes, now = np.array([0, 7, 20]), naive_hard(model, labels)
    blocks = np.tile(3 + np.arange(3), (3, 1))
    for fitness in dense.fitness()[1, nodes], listed.fitness(blocks, 30 + nodes):
        for (row, node), block in product(enumerate(nodes), range(3)):
            moved = naive_hard(model, np.where(np.arange(30) == node, block, labels))
            gain = fitness[row, block] - fitness[row, labels[node]]
            assert gain == pytest.approx(moved - now, abs=1e-4)
    merged = naive_hard(model, labels % 2)
    assert dense.merge_gains()[1, 0, 2] == pytest.approx(merged - now, abs=1e-4)


@seeds
def test_the_gamma_prior_pays_for_the_labels_once(seed):
    model, labels = random_case(seed)
    blocks = Clusters.of(model).joined(labels[None], 3)
    prior = GammaPrior(blocks, None)
    of_labels = 3 * gammaln(11) - np.log(comb(29, 2))
    layers = (
        Model(Multiplex((x,), model.graphs.present), model.degree_corrected)
        for x in model.graphs.layers
    )
    alone = [GammaPrior(Clusters.of(x).joined(labels[None], 3), None).score for x in layers]
    assert prior.score == pytest.approx(sum(alone) - (len(alone) - 1) * of_labels)


@seeds
def test_log_likelihood_against_exact_enumeration(seed):
    model, labels = random_case(seed, n=10, k=2, rate=2.5, may_skip_self_pairs=False)
    runs, labelings = (
        run(engine_of(model, 2), labels[None]),
        np.array([*product((0, 1), repeat=10)]),
    )
    log_joint = np.log(runs.gamma[0])[labelings].sum(axis=1)
    for layer, omega in zip(model.graphs.layers, runs.omega[0], strict=True):
        a, theta = products(layer, model.degree_corrected)
        rates = theta * omega[labelings[:, :, None], labelings[:, None]]
        log_joint += layer.pair_share * stats.poisson.logpmf(a, rates).sum(axis=(1, 2))
    # The whole sum also holds the mirror image, with the blocks' names swapped. EM follows one.
    exact = logsumexp(log_joint[(labelings == labels).sum(axis=1) > 5])
    assert runs.log_likelihood[0] == pytest.approx(exact, abs=0.25)


@seeds
def test_slots_sorted_by_kind_give_what_room_for_every_kind_does(seed, monkeypatch):
    model, labels = random_case(seed, n=90, rate=0.06)
    model = replace(model, graphs=model.graphs.take([0, 0]))
    starts, found = np.array([labels, np.where(np.arange(90) < 20, 0, labels)]), []
    for few in 1, 100:
        monkeypatch.setattr(_layout, "_FEW_KINDS", few)
        engine = engine_of(model, 3)
        found.append(run(engine, starts, 30))
        assert all(
            bool(x.sorted) == (few == 1) for x in engine.layout.tiles_for(np.arange(2)) if x.width
        )
    np.testing.assert_allclose(found[0].log_likelihood, found[1].log_likelihood, atol=0.02)


@pytest.mark.parametrize("corrected", [False, True])
def test_one_layer_is_no_special_case(corrected):
    model, labels = random_case(3, n=90, rate=0.1, may_skip_self_pairs=False)
    layer = replace(model.graphs.layers[0], present=model.graphs.present)
    alone, wrapped = (
        run(engine_of(Model(graph, corrected), 3), labels[None])
        for graph in (layer, Multiplex((layer,), layer.present))
    )
    assert wrapped.log_likelihood == pytest.approx(alone.log_likelihood)


@seeds
def test_the_truncated_engine_gives_the_mean_field(seed):
    model, labels = random_case(seed, n=80, k=8, rate=0.8)
    truncated, full = (
        run(engine, labels[None])
        for engine in (TruncatedEngine(model, (8,)), engine_of(model, 8, mean_field=True))
    )
    assert truncated.log_likelihood == pytest.approx(full.log_likelihood, abs=1.5)


def test_layers_that_are_alike_cost_no_more_than_their_sum():
    rng, labels = np.random.default_rng(0), np.arange(200) % 4
    rates = np.triu(np.where(labels[:, None] == labels, 0.03, 0.004), 1)
    slices = [sparse.csr_array((a := rng.poisson(rates)) + a.T) for _ in range(10)]
    pooled = GraphBatch.of(sum(slices[1:], slices[0]), False)
    layered = Multiplex(tuple(GraphBatch.of(each, False) for each in slices), pooled.present)
    scores = []
    for model in (Model(graph, False) for graph in (pooled, layered)):
        assert model.cost((1,), 0 * labels[None]) == pytest.approx(0, abs=1e-6)
        scores.append(model.hard_gain(labels[None], 4) - model.cost((4,), labels[None]))
    assert scores[1] == pytest.approx(scores[0], abs=1)
