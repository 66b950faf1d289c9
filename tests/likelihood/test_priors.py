"""The evidence for hard labels, against sums over all pairs of blocks."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.special import gammaln

from nxdcsbm.likelihood._batch import GraphBatch
from nxdcsbm.likelihood._clusters import Clusters
from nxdcsbm.likelihood._description import description_cost
from nxdcsbm.likelihood._poisson import PoissonModel
from nxdcsbm.likelihood._priors import FlatPrior, GammaPrior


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
    return PoissonModel(graph, rng.random() < 0.5), labels


def prior_at(kind, model, labels):
    blocks = Clusters.of(model).joined(labels[None], labels.max() + 1)
    return kind(blocks, blocks.modes)


def merged(labels, r, s):
    return np.unique(np.where(labels == s, r, labels), return_inverse=True)[1]


@pytest.mark.parametrize("seed", range(9))
@pytest.mark.parametrize("kind", [FlatPrior, GammaPrior])
def test_merge_gains_are_differences_of_scores(kind, seed):
    model, labels = random_case(seed)
    before, (r, s) = prior_at(kind, model, labels), np.array([[0, 3, 5], [2, 1, 7]])
    for gain, *pair in zip(before.merge_gains(r, s), r, s, strict=True):
        after = prior_at(kind, model, merged(labels, *pair))
        if kind is GammaPrior:  # the laws are refitted only after a merge
            vars(after).update(_between=before._between, _diagonal=before._diagonal)
        old, new = (each.score + each.cost(np.bincount(each.modes)) for each in (before, after))
        assert gain == pytest.approx(new - old)


@pytest.mark.parametrize("seed", range(9))
def test_the_flat_prior_is_that_of_select_k(seed):
    model, labels = random_case(seed)
    gaps = []
    for z in (labels, labels // 2, merged(labels, 0, 1)):
        prior, k = prior_at(FlatPrior, model, z), z.max() + 1
        cost = description_cost(model, tuple(np.bincount(prior.modes)), z[None])
        gaps.append(model.hard_gain(z[None], k)[0] - cost - prior.score)
    assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize("seed", range(9))
def test_the_gamma_prior_makes_counts_negative_binomial(seed):
    model, labels = random_case(seed)
    prior, graph = prior_at(GammaPrior, model, labels), model.graphs
    halved = 1 - (1 - graph.pair_share) * np.eye(8)
    edges = graph.block_edges(labels[None], 8)[0] * halved
    exposure, (r, s) = model.exposure(labels[None], 8)[0, 0] * halved, np.indices((8, 8))
    between = (r != s) if graph.directed else (r < s) if graph.modes is None else (r < 4) & (s > 3)

    def log_evidence(cells, shape, mean):
        m, e = edges[cells], exposure[cells]
        chances = stats.nbinom.logpmf(m, shape, shape / (shape + mean * e))
        return (chances + gammaln(m + 1) - m * np.log(e)).sum()

    shape, mean, _ = prior._between
    expected = log_evidence(between, shape, mean)
    rivals = [(shape * 2, mean), (shape / 2, mean), (shape, mean * 1.2), (shape, mean / 1.2)]
    assert all(log_evidence(between, *law) < expected + 0.01 for law in rivals)
    expected += log_evidence(r == s, *prior._diagonal[:2]) if graph.modes is None else 0
    cost = prior.cost(np.bincount(prior.modes))
    assert prior.score + cost == pytest.approx(expected + 8 * gammaln(7))
