"""The bare call on weights, signs and dense graphs."""

import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit
from support.agreement import ari
from support.layered_models import log_uniform, simple
from support.planted import Planted, assortative
from support.weight_models import KINDS, draw

import nxdcsbm

FOUR, THREE = np.arange(200) % 4, np.arange(90) % 3
SAME_OF_FOUR, SAME_OF_THREE = FOUR[:, None] == FOUR, THREE[:, None] == THREE


def mirrored(matrix):
    return np.triu(matrix, 1) + np.triu(matrix, 1).T


def clear_ties(rng):
    return mirrored((rng.random((200, 200)) < np.where(SAME_OF_FOUR, 0.2, 0.025)) * 1.0)


def recovery(make, labels):
    fits = (nxdcsbm.fit(mirrored(make(np.random.default_rng(s))), seed=s) for s in range(3))
    return np.mean([ari(model.labels, labels) for model in fits])


@pytest.mark.parametrize(
    "weights",
    [
        lambda rng, size: rng.lognormal(0, 1, size),
        lambda rng, size: rng.lognormal(0, 1.2, size),
        lambda rng, size: np.ceil(rng.lognormal(0, 1.5, size)),
        lambda rng, size: 0.5 + (rng.random(size) < 0.015),
        lambda rng, size: 1 + (rng.random(size) < 0.03),
        lambda rng, size: 1 + (rng.random(size) < 0.3),
        lambda rng, size: rng.choice([-1, 1], size),
    ],
)
def test_weights_that_are_noise_or_nearly_equal_keep_the_blocks(weights):
    assert recovery(lambda rng: clear_ties(rng) * weights(rng, (200, 200)), FOUR) > 0.9


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: np.clip(rng.normal(2.6 + 0.9 * SAME_OF_FOUR).round(), 1, 5),
        lambda rng: rng.poisson(np.where(SAME_OF_FOUR, 3, 1.5)),
        lambda rng: rng.poisson(np.where(SAME_OF_FOUR, 0.16, 0.02)),
    ],
    ids=["ratings", "dense counts", "sparse counts"],
)
def test_ratings_and_true_counts_show_their_blocks(make):
    assert recovery(make, FOUR) > 0.9


@pytest.mark.parametrize(("rate", "sigma"), [(0.1, 1), (1, 1), (3, 0.5), (20, 1)])
def test_true_counts_with_hubs_are_counts(rate, sigma):
    rng = np.random.default_rng(0)
    theta = rng.lognormal(0, sigma, 200)
    matrix = mirrored(rng.poisson(np.outer(theta, theta) * np.where(SAME_OF_FOUR, rate, rate / 10)))
    model = nxdcsbm.fit(matrix, seed=0)
    assert (model.weight_model, model.k) == ("counts", 4)


@pytest.mark.parametrize("changed", [0, 0.1])
def test_signs_and_weights_that_recur_are_no_new_evidence(changed):
    rng = np.random.default_rng(0)
    for draw_all in (lambda: rng.choice([-1, 1], (60, 60))), (lambda: rng.lognormal(size=(60, 60))):
        lasting = draw_all()
        waves = [np.where(rng.random((60, 60)) < changed, draw_all(), lasting) for _ in range(4)]
        assert nxdcsbm.fit([*map(mirrored, waves)], seed=0).k == 1


def test_a_stray_weight_does_not_change_what_is_expected():
    matrix = 1 - np.eye(90)
    matrix[0, 1] = matrix[1, 0] = 1e6
    expected = nxdcsbm.fit(matrix, seed=0).expected_edges([(0, 2), (2, 3)])
    assert expected == pytest.approx([1, 1], abs=0.02)


@pytest.mark.parametrize("stray", [2, 5, 7, 10, 1e6, 1e-30])
def test_a_stray_weight_changes_nothing(stray):
    rng = np.random.default_rng(0)
    dense = mirrored((rng.random((90, 90)) < np.where(SAME_OF_THREE, 0.9, 0.55)) * 1.0)
    for matrix in clear_ties(rng), dense:
        before, (u, v) = nxdcsbm.fit(matrix, seed=0), np.argwhere(matrix)[5]
        matrix[u, v] = matrix[v, u] = stray
        assert ari(nxdcsbm.fit(matrix, seed=0).labels, before.labels) > 0.95


def test_one_negative_weight_changes_nothing():
    matrix = mirrored(np.random.default_rng(0).lognormal(0.6 * SAME_OF_THREE, 0.6))
    matrix[0, 1] = matrix[1, 0] = -0.1
    model = nxdcsbm.fit(matrix, seed=0)
    assert (model.k, list(model.layers)) == (3, ["positive", "negative"])


@pytest.mark.parametrize("n", [60, 120])
def test_layers_that_exclude_each_other_by_chance_have_no_blocks(n):
    rng = np.random.default_rng(n)
    kinds, effects = rng.integers(3, size=(n, n)), rng.normal(0, 1.2, n)
    networks = [
        mirrored(rng.choice([-1, 1], (n, n))),
        mirrored(kinds - 1),
        mirrored(rng.integers(-2, 3, (n, n))),
        mirrored(rng.normal(size=(n, n))),
        mirrored(np.sign(rng.logistic(effects + effects[:, None]))),
        [mirrored((kinds == kind) * 1) for kind in range(3)],
    ]
    assert [nxdcsbm.fit(each, seed=0).k for each in networks] == [1] * 6


@pytest.mark.parametrize("empty", [0, 0.3])
def test_signs_have_the_likelihood_of_one_choice_for_each_pair(empty):
    chances = [0.4 * (1 - empty), empty, 0.6 * (1 - empty)]
    signs = np.random.default_rng(0).choice([-1, 0, 1], (40, 40), p=chances)
    counts = np.unique(signs[np.triu_indices(40, 1)], return_counts=True)[1]
    model = nxdcsbm.fit(mirrored(signs), 1, degree_corrected=False)
    assert model.log_likelihood == pytest.approx(counts @ np.log(counts / counts.sum()))


@pytest.mark.parametrize("n", [30, 39, 40])
def test_dense_ties_are_binary_at_any_size(n):
    labels = np.arange(n) % 2
    chances = np.where(labels[:, None] == labels, 0.9, 0.5)
    assert recovery(lambda rng: (rng.random((n, n)) < chances) * 1, labels) > 0.9


def test_the_blocks_and_the_verdict_hold_where_ties_become_binary():
    rng, theta = np.random.default_rng(0), np.random.default_rng(1).lognormal(0, 0.3, 200)
    order = mirrored(rng.random((200, 200)) / np.where(SAME_OF_FOUR, 3, 1) / np.outer(theta, theta))
    cuts = np.quantile(order[order > 0], [0.199, 0.201])
    below, above = (
        nxdcsbm.degree_correction_test((order > 0) & (order < x), 4, seed=0, n_resamples=400)
        for x in cuts
    )
    assert (below.sbm.weight_model, above.sbm.weight_model) == ("counts", "binary")
    assert ari(below.dcsbm.labels, above.dcsbm.labels) > 0.95
    assert above.zscore == pytest.approx(below.zscore, rel=0.25)


def test_the_blocks_and_the_verdict_hold_where_counts_become_weights():
    rng = np.random.default_rng(0)
    ties, draws = clear_ties(rng), mirrored(rng.random((200, 200)))
    graphs = [ties * (1 + (draws < share)) for share in np.arange(0.01, 0.5, 0.01)]
    first = [nxdcsbm.fit(each, 1).weight_model for each in graphs].index("lognormal")
    below, above = (
        nxdcsbm.degree_correction_test(x, seed=0) for x in graphs[first - 1 : first + 1]
    )
    assert ari(below.dcsbm.labels, above.dcsbm.labels) > 0.9
    assert min(below.pvalue, above.pvalue) > 0.05


@pytest.mark.parametrize("kind", KINDS)
def test_a_models_own_law_gives_the_same_fit(kind):
    drawn = draw(1, kind, "both")
    model = nxdcsbm.fit(drawn.matrix, seed=0)
    again = nxdcsbm.fit(drawn.matrix, weight_model=model.weight_model, seed=0)
    assert (again.log_likelihood, again.labels.tolist()) == (
        model.log_likelihood,
        model.labels.tolist(),
    )
    assert sum("weight" in note for note in model.notes) <= 1


@pytest.mark.parametrize("law", [None, "scaled"])
def test_noise_makes_no_blocks_in_a_large_graph(law):
    matrix, labels = Planted(assortative(4, 10, 0.08), 20_000, simple=True).draw(0)
    upper = sparse.triu(matrix).astype(float)
    upper.data = np.random.default_rng(0).gamma(4, size=upper.nnz)
    model = nxdcsbm.fit(upper + upper.T, weight_model=law, seed=0)
    assert model.k == 4
    assert ari(model.labels, labels) > 0.9


@pytest.mark.parametrize("noise", [0.1, 0.3])
def test_nodes_that_differ_far_beyond_the_noise_make_no_blocks(noise):
    rng = np.random.default_rng(0)
    effects = rng.exponential(1, 90)
    matrix = mirrored(rng.lognormal(effects + effects[:, None] + SAME_OF_THREE, noise))
    assert ari(nxdcsbm.fit(matrix, seed=0).labels, THREE) == 1


@pytest.mark.parametrize("seed", range(4))
def test_true_ratings_are_not_rejected_for_their_few_values(seed):
    matrix = mirrored(np.clip(np.random.default_rng(seed).normal(2.2, 1, (200, 200)).round(), 1, 5))
    assert nxdcsbm.degree_correction_test(matrix, seed=0).pvalue > 0.005


@pytest.mark.parametrize("directed", [False, True])
def test_a_binary_model_expects_the_chances_that_made_the_graph(directed):
    rng = np.random.default_rng(0)
    effects = rng.normal(0, 1, 200)
    chances = expit(effects + effects[:, None] + 2 * SAME_OF_FOUR) * (1 - np.eye(200))
    matrix = (rng.random((200, 200)) < chances) * 1
    matrix = matrix if directed else mirrored(matrix)
    model = nxdcsbm.fit(matrix, 4, seed=0)
    expected = model.expected_edges(np.argwhere(np.ones((200, 200)))).reshape(200, 200)
    assert expected.max() < 1
    assert np.abs(expected - chances).mean() < 0.04
    np.testing.assert_allclose(expected.sum(axis=1), matrix.sum(axis=1), atol=0.5)
    drawn = np.mean([model.sample(seed).toarray() for seed in range(20)], axis=0)
    assert np.abs(drawn.sum(axis=1) - matrix.sum(axis=1)).mean() < 2


def dense_check(seed):
    """The check's p-value for a dense graph of up to 600 nodes. In half of them nodes differ."""
    rng = np.random.default_rng([seed, 2031])
    n, directed = round(log_uniform(60, 600, rng)), bool(rng.random() < 0.2)
    labels = np.arange(n) % rng.integers(2, 7)
    effects = rng.normal(0, rng.uniform(0, 0.8) * (seed % 2), n)
    inside = rng.choice([-1, 1]) * rng.uniform(1, 2.5) * (labels[:, None] == labels)
    chances = expit(rng.uniform(-0.8, 1.5) + inside + effects + effects[:, None])
    matrix = simple(rng.random((n, n)) < chances, directed)
    return nxdcsbm.goodness_of_fit(matrix, partition=labels, seed=seed, progress=False).pvalue


@pytest.mark.slow
def test_dense_graphs_pass_the_check_at_their_true_blocks():
    assert sum(dense_check(seed) <= 0.05 for seed in range(12)) <= 2
