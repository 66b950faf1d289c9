import json
import pickle
import tracemalloc
import warnings

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from support.agreement import ari, nmi
from support.law_models import KINDS, draw, draw_clear
from support.planted import Planted, assortative

import nxdcsbm

BLOCKS = np.arange(120) // 30


def weighted(seed, inside=0.3, between=0.04, contrast=0.0, noise=2.0, effects=0.0):
    rng = np.random.default_rng(seed)
    ties = nx.to_numpy_array(nx.planted_partition_graph(4, 30, inside, between, seed=seed))
    own = rng.normal(0, effects, 120)
    logs = np.triu(rng.normal(contrast * (BLOCKS[:, None] == BLOCKS) + own + own[:, None], noise))
    return ties * np.exp(logs + logs.T)


@pytest.mark.parametrize("shape", [(3, 40, 0.5, 0.25), (4, 30, 0.9, 0.55), (2, 60, 0.98, 0.7)])
def test_dense_planted_partitions_are_found(shape):
    models = [nxdcsbm.fit(nx.planted_partition_graph(*shape, seed=s), seed=s) for s in range(20)]
    assert np.mean([ari(x.labels, np.arange(120) // shape[1]) for x in models]) > 0.9
    assert {model.weight_model for model in models} == {"binary"}
    assert "each pair is joined or not" in str(models[0])


@pytest.mark.parametrize("corrected", [False, True])
def test_a_binary_model_has_chances_and_simple_samples(corrected):
    graph = nx.planted_partition_graph(2, 60, 0.9, 0.5, seed=0)
    model = nxdcsbm.fit(graph, degree_corrected=corrected, seed=0)
    np.testing.assert_allclose(model.omega, [[0.9, 0.5], [0.5, 0.9]], atol=0.02)
    expected = model.expected_edges([(u, v) for u in graph for v in graph])
    assert expected.max() <= 1
    assert expected.sum() == pytest.approx(2 * model.n_edges, rel=0.01)
    assert (model.sample(0).max(), model.sample(0).nnz) == (
        1,
        pytest.approx(expected.sum(), rel=0.03),
    )


@pytest.mark.parametrize("seed", range(4))
def test_nodes_that_differ_greatly_in_a_dense_graph_make_no_blocks(seed):
    rng = np.random.default_rng(seed)
    effects = rng.normal(0, 1.6, 200)
    ties = np.triu(rng.logistic(effects + effects[:, None]) > 0.3, 1)
    assert nxdcsbm.fit(ties | ties.T, seed=seed).k == 1


def test_the_defaults_stay_elsewhere_and_a_named_law_wins(karate):
    dense, tailed = nx.gnp_random_graph(50, 0.5, seed=0), weighted(0)
    assert nxdcsbm.fit(nx.gnp_random_graph(39, 0.5, seed=0), 1).weight_model == "binary"
    assert nxdcsbm.fit(nx.complete_graph(50), 1).sample(0).max() == 1
    assert nxdcsbm.fit(weighted(0, noise=0.7), 1).weight_model == "lognormal"
    assert nxdcsbm.fit(dense, 1, weight_model="counts").weight_model == "counts"
    assert nxdcsbm.fit(tailed, 1, weight_model="scaled").weight_model == "scaled"
    assert "were ignored" in nxdcsbm.fit(tailed, 1, weight_model="binary").notes[0]
    assert nxdcsbm.fit(karate, 2, weight_model="lognormal", seed=0).converged
    for options in (
        {"partition": np.arange(50) % 2},
        {"k": 1, "method": "bootstrap", "n_resamples": 3},
    ):
        assert nxdcsbm.degree_correction_test(dense, **options).sbm.weight_model == "counts"
    with pytest.raises(ValueError, match="is for Poisson counts"):
        nxdcsbm.degree_correction_test(dense, 1, method="chi2", weight_model="binary")


def test_true_counts_with_very_different_rates_are_found():
    counts = np.triu(
        np.random.default_rng(0).poisson(np.where(BLOCKS[:, None] == BLOCKS, 90, 1)), 1
    )
    assert np.log(counts[counts > 0]).std() > 1.4
    assert ari(nxdcsbm.fit(counts + counts.T, seed=0).labels, BLOCKS) == 1


@pytest.mark.parametrize("seed", range(3))
def test_weights_that_are_noise_change_nothing(seed):
    matrix = weighted(seed, 0.25, 0.05, effects=0.7)
    model, plain = (nxdcsbm.fit(each, 4, seed=0) for each in (matrix, matrix > 0))
    assert model.weight_model == "lognormal"
    assert ari(model.labels, plain.labels) > 0.97
    np.testing.assert_allclose(model.marginals.max(axis=1), plain.marginals.max(axis=1), atol=0.05)


def test_blocks_in_the_weights_alone_are_found_whatever_the_unit():
    matrix = weighted(0, 0.19, 0.19, contrast=4, effects=0.7)
    model, other = (nxdcsbm.fit(unit * matrix, seed=0) for unit in (1, 3600))
    assert ari(model.labels, BLOCKS) > 0.9
    assert other.log_likelihood == pytest.approx(model.log_likelihood)
    np.testing.assert_allclose(other.omega, 3600 * model.omega, rtol=1e-4)


def test_a_lognormal_model_expects_and_draws_weights():
    matrix = weighted(1, contrast=2, noise=1.5)
    model = pickle.loads(pickle.dumps(nxdcsbm.fit(matrix, 4, seed=0)))
    pairs = np.argwhere(1 - np.eye(120))
    assert model.expected_edges(pairs).sum() == pytest.approx(matrix.sum(), rel=0.15)
    drawn, observed = (np.log(sparse.csr_array(each).data) for each in (model.sample(0), matrix))
    assert len(drawn) == pytest.approx(len(observed), rel=0.1)
    assert (drawn.mean(), drawn.std()) == pytest.approx((observed.mean(), observed.std()), abs=0.2)


def test_the_test_says_whether_degrees_or_weights_carry_the_excess():
    result = nxdcsbm.degree_correction_test(weighted(0, effects=1.2), 4, seed=0)
    assert result.pvalue < 0.001
    assert "mostly in the weights" in str(result)
    excess = json.loads(json.dumps(result.to_dict(), allow_nan=False))["excess"]
    assert abs(excess["degrees"]) < 25 < excess["weights"]


@pytest.mark.parametrize("seed", range(4))
def test_the_effect_size_of_weights_is_the_spread_of_the_nodes_effects(seed):
    rng = np.random.default_rng([seed, 5])
    n, is_directed = int(rng.integers(50, 90)), bool(seed % 2)
    effects = rng.normal(0, rng.uniform(0.5, 1.2) * (seed > 0), n)
    matrix = rng.lognormal(effects[:, None] + effects, rng.uniform(1, 2))
    matrix *= (rng.random((n, n)) < rng.uniform(0.6, 1)) * (1 - np.eye(n))
    matrix = matrix if is_directed else np.triu(matrix) + np.triu(matrix).T
    options = {"weight_model": "lognormal", "n_resamples": 5, "seed": seed}
    result = nxdcsbm.degree_correction_test(matrix, 1, **options)
    size = result.to_dict()["effect_size_of_weights"]
    assert size == pytest.approx(effects.std(), abs=0.15)
    assert f"{size:.2f} for their weights" in " ".join(str(result).split())


def test_a_report_names_the_laws_of_layers_that_differ():
    dense = nx.to_numpy_array(nx.planted_partition_graph(2, 60, 0.8, 0.5, seed=0))
    sparse = nx.to_numpy_array(nx.planted_partition_graph(2, 60, 0.1, 0.02, seed=1))
    model = nxdcsbm.fit({"dense": dense, "sparse": sparse}, 2, seed=0)
    assert model.weight_model is None
    assert "each layer has its own law (binary, counts)" in str(model)


@pytest.mark.slow
def test_both_laws_serve_layers_and_every_call():
    dense = nx.to_numpy_array(nx.planted_partition_graph(2, 60, 0.8, 0.5, seed=0))
    network = {"dense": dense, "amounts": weighted(0, 0.18, 0.18, contrast=4)}
    model = nxdcsbm.fit(network, seed=0)
    assert [layer.weight_model for layer in model.layers.values()] == ["binary", "lognormal"]
    assert "each layer has its own law (binary, lognormal)" in str(model)
    assert ari(model.labels, BLOCKS) > 0.9
    for given in network, *network.values():
        assert nxdcsbm.degree_correction_test(given, seed=0).pvalue > 0.01
        assert nxdcsbm.goodness_of_fit(given, seed=0).pvalue > 0.01
        finest = nxdcsbm.fit_hierarchy(given, seed=0).levels[0]
        assert nxdcsbm.stability(given, finest, n_resamples=2, seed=0).by_block.mean() > 0.7


@pytest.mark.parametrize("law", ["binary", "lognormal"])
def test_both_laws_serve_two_modes(law):
    rng, same = np.random.default_rng(0), np.arange(50)[:, None] % 2 == np.arange(70) % 2
    matrix = rng.random(same.shape) < (np.where(same, 0.9, 0.55) if law == "binary" else 0.3)
    matrix = matrix if law == "binary" else matrix * np.exp(rng.normal(4 * same, 2))
    result = nxdcsbm.degree_correction_test(matrix, seed=0)
    assert (result.dcsbm.weight_model, result.dcsbm.k_by_mode) == (law, (2, 2))
    assert result.pvalue > 0.01


@pytest.mark.parametrize("kind", KINDS)
def test_clear_blocks_are_recovered(kind):
    graphs = [draw_clear(100 + seed, kind) for seed in range(7)]
    fits = (nxdcsbm.fit(x.matrix, directed=x.directed, seed=i) for i, x in enumerate(graphs))
    assert np.median([ari(a.labels, b.labels) for a, b in zip(fits, graphs, strict=True)]) > 0.93


@pytest.mark.parametrize("is_dense", [True, False])
def test_noise_has_one_block(is_dense):
    kinds = {seed: "dense" if is_dense else KINDS[1 + seed % 3] for seed in range(100, 110)}
    graphs = (draw(1000 * seed, kind, blocks=False) for seed, kind in kinds.items())
    fits = (nxdcsbm.fit(x.matrix, directed=x.directed, seed=i) for i, x in enumerate(graphs))
    assert sum(model.k == 1 for model in fits) >= 9


def test_a_note_says_when_a_block_holds_senders_and_receivers():
    rng, role = np.random.default_rng(0), np.arange(90) // 30
    flow = (rng.random((90, 90)) < 0.15) & (role[:, None] < 2) & (role > 0)
    assert "only send ties" in " ".join(nxdcsbm.fit(flow, seed=0).notes)
    ordinary = nxdcsbm.fit(flow, degree_corrected=False, seed=0)
    assert ari(ordinary.labels, role) > 0.9
    sparse_noise = nxdcsbm.fit(nx.gnp_random_graph(500, 0.003, seed=0, directed=True), seed=0)
    assert "only send ties" not in " ".join(ordinary.notes + sparse_noise.notes)


@pytest.mark.parametrize(
    ("graph", "k"),
    [
        (nx.complete_bipartite_graph(20, 20), 2),
        (nx.caveman_graph(4, 15), 4),
        (nx.barbell_graph(25, 0), 2),
        (nx.turan_graph(60, 3), 3),
        (nx.ring_of_cliques(4, 15), 4),
    ],
)
def test_blocks_without_any_noise_get_no_empty_ones_beside_them(graph, k):
    model = nxdcsbm.fit(graph, seed=0)
    assert (model.weight_model, model.k) == ("binary", k)


def test_the_likelihood_of_weights_rises_as_their_noise_falls():
    matrices = (weighted(0, 1, 1, contrast=4, noise=noise) for noise in (0.3, 0.03, 0))
    fits = [nxdcsbm.fit(each, 4, seed=0).log_likelihood for each in matrices]
    assert fits == sorted(fits)


def test_samples_of_a_sparse_graph_have_the_spread_of_its_weights():
    matrix = weighted(0, 0.05, 0.05)
    model = nxdcsbm.fit(matrix, 1)
    drawn = np.concatenate([np.log(model.sample(seed).data) for seed in range(20)])
    assert drawn.std() == pytest.approx(np.log(matrix[matrix > 0]).std(), rel=0.06)


def test_the_binary_law_takes_memory_in_proportion_to_the_ties():
    def peak(matrix, k):
        tracemalloc.start()
        model = nxdcsbm.fit(matrix, k, weight_model="binary", seed=0)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return model, used / model.n_edges

    nxdcsbm.fit(1 - np.eye(9))  # so that no import counts
    rng, labels = np.random.default_rng(0), np.arange(1500) % 4
    dense = np.triu(rng.random((1500, 1500)) < np.where(labels[:, None] == labels, 0.5, 0.2), 1)
    model, used = peak(sparse.csr_array(dense + dense.T), None)
    assert nmi(model.labels, labels) == pytest.approx(1)
    assert used < 400
    thin, labels = Planted(assortative(2, 12, 0.1), 20_000, simple=True).draw(0)
    model, used = peak(thin, 2)
    assert nmi(model.labels, labels) > 0.9
    assert used < 1000


@pytest.mark.parametrize("corrected", [False, True])
def test_a_complete_graph_is_certain_under_the_binary_law(corrected):
    model = nxdcsbm.fit(1 - np.eye(60), degree_corrected=corrected)
    assert (model.log_likelihood, *model.expected_edges([(0, 1)])) == pytest.approx(
        (0, 1), abs=1e-3
    )


@pytest.mark.parametrize("corrected", [False, True])
def test_a_sampled_pair_has_one_sign(corrected):
    rng, labels = np.random.default_rng(0), np.arange(60) % 2
    signs = np.triu(
        np.where(rng.random((60, 60)) < 0.2 + 0.6 * (labels[:, None] == labels), 1, -1), 1
    )
    model = nxdcsbm.fit(signs + signs.T, degree_corrected=corrected, seed=0)
    sample = model.sample(0).toarray()
    assert sample.max() == 1
    assert sample.sum() > 0.99 * 60 * 59


@pytest.mark.parametrize(("inside", "k"), [(0.5, 3), (0.08, 2)], ids=["a spare block", "noise"])
def test_no_new_node_is_put_in_an_empty_block(inside, k):
    rng, labels = np.random.default_rng(0), np.arange(61) % 2
    ties = rng.random((61, 61)) < np.where(labels[:, None] == labels, inside, 0.08)
    graph = nx.from_numpy_array(np.triu(ties * rng.lognormal(size=(61, 61)), 1))
    init = labels[:60] * (k > 2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        model = nxdcsbm.fit(graph.subgraph(range(60)), k, weight="weight", init=init, seed=0)
    assert len(set(model.labels)) == k - 1
    expected = np.eye(3)[model.labels[0]] if k > 2 else [0.5, 0.5]
    assert model.predict(graph).marginals[0] == pytest.approx(expected, abs=0.01)


def test_the_scores_of_k_are_in_one_unit_for_every_seed():
    rng, labels = np.random.default_rng(0), np.arange(200) % 8
    ties = np.triu(rng.random((200, 200)) < np.where(labels[:, None] == labels, 0.22, 0.04), 1)
    arcs = (ties | ties.T) & (rng.random((200, 200)) < 0.8)
    scores = [nxdcsbm.select_k(arcs, range(1, 9), seed=seed).scores[1] for seed in range(3)]
    assert np.ptp(scores) == 0
