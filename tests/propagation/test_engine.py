from functools import partial
from itertools import permutations

import networkx as nx
import numpy as np
import pytest
from oracles import exact_sum, hard_log_likelihood, naive_em
from scipy import sparse
from support.agreement import accuracy
from support.planted import EASY, Planted, assortative, count_graph

import nxdcsbm
from nxdcsbm.graphs._batch import GraphBatch
from nxdcsbm.model._model import Model
from nxdcsbm.propagation._em import Engine
from nxdcsbm.propagation._layout import Layout

both_models = pytest.mark.parametrize("corrected", [False, True])
both_directions = pytest.mark.parametrize("directed", [False, True])

fit_counts = partial(nxdcsbm.fit, weight_model="counts")


def small_graph(n, k, directed, seed, degree=7):
    c = assortative(k, degree, 0.08) + directed * np.triu(np.ones((k, k)), 1)
    matrix, labels = Planted(c, n, directed=directed).draw(seed)
    return matrix.toarray().astype(int), labels


def plain_run(a, labels, k, corrected, **options):
    return fit_counts(a, k, degree_corrected=corrected, init=labels, n_init=1, **options)


@both_models
@both_directions
@pytest.mark.parametrize(("k", "heavy"), [(2, False), (3, False), (2, True)])
def test_fixed_point_against_naive_bp(corrected, directed, k, heavy):
    a, labels = small_graph(45, k, directed, seed=k, degree=4 if directed else 7)
    if heavy:
        u, v = np.flatnonzero(labels == 0)[:2]
        a[u, v] = a[v, u] = 20
    marginals, gamma, _, log_likelihood = naive_em(a, labels, k, corrected, directed)
    model = plain_run(a, labels, k, corrected, tol=1e-13)
    assert model.converged
    assert model.log_likelihood == pytest.approx(log_likelihood, abs=1e-5)
    order = min(
        permutations(range(k)), key=lambda o: np.abs(marginals[:, o] - model.marginals).sum()
    )
    np.testing.assert_allclose(model.marginals, marginals[:, order], atol=1e-4)
    np.testing.assert_allclose(model.gamma, gamma[list(order)], atol=1e-5)


@both_models
@both_directions
@pytest.mark.parametrize("seed", range(3))
def test_log_likelihood_against_exact_enumeration(corrected, directed, seed):
    labels = np.arange(12) % 2
    rates = np.where(labels[:, None] == labels, 2.0, 0.1) * (1 - np.eye(12))
    a = np.random.default_rng(seed).poisson(rates if directed else np.triu(rates))
    a = a if directed else a + a.T
    model = plain_run(a, labels, 2, corrected, directed=directed, tol=1e-12)
    total, marginals = exact_sum(a, model)
    # The exact sum also holds the mirror image, with the blocks' names swapped. BP follows one.
    log_share = np.log(marginals[0, model.labels[0]])
    assert model.log_likelihood == pytest.approx(total + log_share, abs=0.05)


@both_models
@both_directions
def test_one_block_is_the_exact_poisson_likelihood(corrected, directed):
    a, _ = small_graph(12, 2, directed, seed=0)
    model = fit_counts(a, 1, degree_corrected=corrected)
    assert model.log_likelihood == pytest.approx(exact_sum(a, model)[0], abs=1e-9)


def after_sweeps(matrices, labels, directed, corrected, sweeps=60):
    n = max(map(len, matrices))
    stacked = sparse.block_diag([sparse.csr_array(np.pad(m, (0, n - len(m)))) for m in matrices])
    present = np.arange(n) < np.array([[len(m)] for m in matrices])
    graphs = GraphBatch(sparse.csr_array(stacked), present, directed)
    engine = Engine(Model(graphs, corrected), Layout(graphs, 2), (2,))
    padded = np.array([np.pad(row, (0, n - len(row))) for row in labels])
    return engine.advance(
        engine.start(padded).in_precision(float), sweeps, 0.0, True
    ).log_likelihood


@both_models
@both_directions
@pytest.mark.parametrize(("count", "n"), [(3, 40), (40, 30), (3, 900)])
def test_a_batch_gives_what_its_graphs_give_alone(corrected, directed, count, n):
    matrices, labels = zip(
        *(small_graph(n + i % 5, 2, directed, i, 9) for i in range(count)), strict=True
    )
    alone = [
        after_sweeps([m], [g], directed, corrected)[0]
        for m, g in zip(matrices, labels, strict=True)
    ]
    np.testing.assert_allclose(
        after_sweeps(matrices, labels, directed, corrected), alone, atol=1e-3
    )


@both_models
@both_directions
def test_float32_against_float64(corrected, directed):
    matrix, labels = Planted(EASY, 30_000, directed=directed, sigma=0.5).draw(0)
    fast = plain_run(matrix, labels, 2, corrected, tol=0, max_iter=40)
    slow = plain_run(matrix, labels, 2, corrected, tol=1e-10, max_iter=120)
    assert fast.log_likelihood == pytest.approx(slow.log_likelihood, abs=0.05)


@pytest.mark.parametrize("seed", range(4))
@both_directions
def test_relabelling_nodes_changes_nothing(seed, directed):
    a, _ = small_graph(150, 2, directed, seed)
    order = np.random.default_rng(seed).permutation(150)
    first, second = (nxdcsbm.fit(m, 2, seed=seed) for m in (a, a[order][:, order]))
    assert first.log_likelihood == pytest.approx(second.log_likelihood, abs=0.01)
    assert accuracy(first.labels[order], second.labels) > 0.97


@pytest.mark.parametrize("seed", range(6))
def test_models_are_nested(seed):
    graph = nx.gnm_random_graph(40, 60 + 30 * seed, seed=seed, directed=seed % 2)
    ordinary, corrected, one_block = (
        fit_counts(graph, k, degree_corrected=flag, seed=seed).log_likelihood
        for k, flag in [(2, False), (2, True), (1, True)]
    )
    assert corrected >= max(ordinary, one_block) - 1e-6


@both_models
@pytest.mark.parametrize("weight", [2, 7, 10_000])
def test_repeated_edges_do_not_inflate_the_likelihood(karate, corrected, weight):
    """Unsettled messages once scored far above what any labeling allows."""
    a = nx.to_numpy_array(karate, weight=None) * weight
    model = fit_counts(a, 2, degree_corrected=corrected, seed=0)
    hard = hard_log_likelihood(a, model.labels, corrected)
    assert hard - 1e-6 <= model.log_likelihood <= hard + len(a) * np.log(2)


@pytest.mark.parametrize("seed", range(12))
def test_counts_of_any_size_reach_the_planted_partition(seed):
    a, labels, directed = count_graph(seed)
    model, baseline = (fit_counts(a, k, seed=seed) for k in (labels.max() + 1, 1))
    planted = hard_log_likelihood(a, labels, True, directed) - baseline.log_likelihood
    assert model.converged
    assert model.log_likelihood - baseline.log_likelihood >= 0.99 * planted
    assert model.log_likelihood >= hard_log_likelihood(a, model.labels, True, directed) - 1e-5


@both_models
@both_directions
@pytest.mark.parametrize("rate", [5, 50, 1000])
def test_heavy_counts_against_exact_enumeration(corrected, directed, rate):
    rng, labels = np.random.default_rng(rate), np.arange(11) % 2
    rates = rate * np.where(labels[:, None] == labels, 1, 0.3) * rng.gamma(4, 1 / 4, (11, 11))
    a = rng.poisson(rates * (1 - np.eye(11)) if directed else np.triu(rates, 1))
    a = a if directed else a + a.T
    model = fit_counts(a, 2, degree_corrected=corrected, directed=directed, seed=0)
    total, marginals = exact_sum(a, model)
    assert model.log_likelihood == pytest.approx(
        total + np.log(marginals[0, model.labels[0]]), abs=0.05
    )


@both_models
@pytest.mark.parametrize("max_iter", [1, 500])
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.filterwarnings("ignore:.*did not converge")
def test_no_fit_is_below_its_labels_or_its_start(corrected, max_iter, seed):
    rng = np.random.default_rng(seed)
    a = np.triu(rng.poisson(10.0 ** (seed - 2) * rng.gamma(0.5, 20, (40, 40))), 1)
    a, start = a + a.T, rng.integers(3, size=40)
    model = plain_run(a, start, 3, corrected, max_iter=max_iter)
    floor = max(hard_log_likelihood(a, labels, corrected) for labels in (start, model.labels))
    assert model.log_likelihood >= floor - 1e-5


def test_zero_tolerance_runs_every_iteration(karate):
    model = nxdcsbm.fit(karate, 2, init=np.arange(34) // 17, n_init=1, tol=0, max_iter=37)
    assert (model.n_iter, model.converged) == (37, False)


@pytest.mark.parametrize("n_init", [1, "auto"])
def test_a_run_cut_short_says_so(n_init):
    matrix, labels = Planted(EASY, 500).draw(0)
    with pytest.warns(UserWarning, match="did not converge"):
        model = nxdcsbm.fit(matrix, 2, init=labels, n_init=n_init, max_iter=2, seed=0)
    assert not model.converged
    assert any("did not converge" in note for note in model.notes)
