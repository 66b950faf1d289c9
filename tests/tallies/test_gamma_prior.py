"""The evidence for hard labels, against sums over all pairs of blocks."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.special import gammaln

from nxdcsbm.graphs._batch import GraphBatch
from nxdcsbm.model._model import Model
from nxdcsbm.tallies._clusters import Clusters
from nxdcsbm.tallies._flat_merges import FlatMerges
from nxdcsbm.tallies._gamma_prior import GammaPrior
from nxdcsbm.terms._counts import Counts
from nxdcsbm.terms._lognormal import LogNormal


def random_case(seed):
    rng, n = np.random.default_rng(seed), 48
    directed, two_mode = seed % 3 == 1, seed % 3 == 2
    labels, modes = np.arange(n) // 6, np.arange(n) // 24
    rates = rng.gamma(0.7, rng.uniform(0.1, 1), (8, 8))[np.ix_(labels, labels)]
    a = rng.poisson(rates) * (modes[:, None] != modes if two_mode else 1 - np.eye(n))
    graph = GraphBatch.of(
        sparse.csr_array(a if directed else a + a.T), directed, modes if two_mode else None
    )
    graph = replace(graph, sees_self_pairs=two_mode or rng.random() < 0.5)
    return Model(graph, rng.random() < 0.5), labels


def prior_at(kind, model, labels):
    blocks = Clusters.of(model).joined(labels[None], labels.max() + 1)
    return kind(blocks, blocks.modes)


def merged(labels, r, s):
    return np.unique(np.where(labels == s, r, labels), return_inverse=True)[1]


@pytest.mark.parametrize("seed", range(9))
def test_merge_gains_are_differences_of_scores(seed):
    model, labels = random_case(seed)
    if seed > 5:  # with weights, which have a prior of their own
        matrix = model.graphs.adjacency
        weights = np.exp(np.cos(np.add(*labels[np.array(matrix.nonzero())])) + matrix.data / 3)
        layer = replace(model.graphs, laws=(Counts, LogNormal), weights=weights)
        model = Model(layer.anchored(labels[None]), model.degree_corrected)
    before, (r, s) = prior_at(GammaPrior, model, labels), np.array([[0, 3, 5], [2, 1, 7]])
    assert len(before.marks) == (seed > 5)
    for gain, *pair in zip(before.merge_gains(r, s), r, s, strict=True):
        after = prior_at(GammaPrior, model, merged(labels, *pair))
        # The laws are refitted only after a merge.
        vars(after.rates[0]).update(
            _between=before.rates[0]._between, _diagonal=before.rates[0]._diagonal
        )
        saved = before.last_cost(tuple(np.bincount(before.modes)), before.modes[pair[0]])
        assert gain + saved == pytest.approx(after.score - before.score)


@pytest.mark.parametrize("seed", range(9))
def test_merges_under_the_flat_prior_change_the_score_of_select_k(seed):
    model, labels = random_case(seed)
    prior, (r, s) = prior_at(FlatMerges, model, labels), np.array([[0, 3, 5], [2, 1, 7]])
    for pair in zip(r[:, None], s[:, None], strict=True):
        both = labels, merged(labels, *pair)
        shapes = [tuple(np.bincount(prior_at(FlatMerges, model, z).modes)) for z in both]
        gains = [model.hard_gain(z[None], z.max() + 1) for z in both]
        costs = [model.cost(shape, z[None]) for shape, z in zip(shapes, both, strict=True)]
        found = prior.merge_gains(*pair, gains[0] - gains[1])
        found += prior.last_cost(shapes[0], prior.modes[pair[0][0]])
        assert found == pytest.approx(gains[1] - costs[1] - gains[0] + costs[0])


@pytest.mark.parametrize("seed", range(9))
def test_the_gamma_prior_makes_counts_negative_binomial(seed):
    model, labels = random_case(seed)
    prior, graph = prior_at(GammaPrior, model, labels), model.graphs
    halved = 1 - (1 - graph.pair_share) * np.eye(8)
    edges = graph.block_edges(labels[None], 8)[0] * halved
    exposure, (r, s) = model.exposure.cells(labels[None], 8)[0, 0] * halved, np.indices((8, 8))
    between = (r != s) if graph.directed else (r < s) if graph.modes is None else (r < 4) & (s > 3)

    def log_evidence(cells, shape, mean):
        m, e = edges[cells], exposure[cells]
        chances = stats.nbinom.logpmf(m, shape, shape / (shape + mean * e))
        return (chances + gammaln(m + 1) - m * np.log(e)).sum()

    shape, mean, _ = prior.rates[0]._between
    expected = log_evidence(between, shape, mean)
    rivals = [(shape * 2, mean), (shape / 2, mean), (shape, mean * 1.2), (shape, mean / 1.2)]
    assert all(log_evidence(between, *law) < expected + 0.01 for law in rivals)
    expected += log_evidence(r == s, *prior.rates[0]._diagonal[:2]) if graph.modes is None else 0
    cost = prior.rates[0]._between[2] + prior.rates[0]._diagonal[2]
    assert prior.rates[0].score + cost == pytest.approx(expected)
