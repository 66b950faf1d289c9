import networkx as nx
import numpy as np
import pytest
from oracles import hard_log_likelihood
from scipy import sparse
from support.agreement import accuracy
from support.planted import EASY, PAPER, Planted, assortative
from support.public import KNOWN_GROUPS, edge_file, one_mode, real_network

import nxdcsbm
from nxdcsbm.analysis._execution import execution
from nxdcsbm.arguments._options import Options
from nxdcsbm.search._spectrum import _product

UNEQUAL = np.array([0.01, 0.04, 0.15, 0.8])
CYCLE = 8 * (np.eye(3) + 2 * np.roll(np.eye(3), 1, axis=1))


@pytest.mark.parametrize("corrected", [False, True])
def test_planted_blocks_are_recovered(corrected):
    matrix, truth = Planted(EASY, 10_000).draw(0)
    assert (
        accuracy(nxdcsbm.fit(matrix, 2, degree_corrected=corrected, seed=0).labels, truth) >= 0.955
    )


@pytest.mark.parametrize(
    ("model", "corrected"),
    [
        (Planted(assortative(2, 3, 0.2), 100_000), True),
        (Planted(assortative(8, 10, 0.08), 5000), True),
        (Planted(assortative(50, 20, 0.01), 2500), True),
        (Planted(EASY, 5000, pareto=2), True),
        (Planted(assortative(2, 4, 8), 3000), True),
        (Planted([[0, 8], [8, 0]], gamma=[0.3, 0.7]), True),
        (Planted([[20, 6], [6, 2]], gamma=[0.3, 0.7]), False),
        (Planted(np.diag(7 / UNEQUAL) + 1, 5000, UNEQUAL), True),
    ],
    ids=["threshold", "k8", "k50", "pareto", "disassortative", "bipartite", "core", "unequal"],
)
def test_search_matches_a_run_from_the_truth(model, corrected):
    matrix, truth = model.draw(0)
    found, informed = (
        nxdcsbm.fit(matrix, len(model.c), degree_corrected=corrected, seed=0, **start)
        for start in ({}, {"init": truth, "n_init": 1})
    )
    assert accuracy(found.labels, truth) >= accuracy(informed.labels, truth) - 0.01


def test_sparse_graphs_without_isolated_nodes_are_not_missed():
    """Their trees make ±λ nearly equal, which once hid the signal from the spectral start."""
    for seed in range(8):
        matrix, truth = Planted(PAPER, 2000, keep="linked").draw(seed)
        informed = nxdcsbm.fit(matrix, 2, init=truth, n_init=1).log_likelihood
        assert nxdcsbm.fit(matrix, 2, seed=seed).log_likelihood > informed - 1


def test_below_the_threshold_it_stops_and_says_so():
    model = nxdcsbm.fit(Planted(assortative(2, 3, 0.6), 20_000).draw(0)[0], 2, seed=0)
    assert model.n_iter <= 70
    assert any("no structure" in note for note in model.notes)


def test_blocks_that_only_direction_shows():
    matrix, truth = Planted(CYCLE, 3000, directed=True).draw(0)
    assert accuracy(nxdcsbm.fit(matrix, 3, seed=0).labels, truth) >= 0.95
    assert accuracy(nxdcsbm.fit(matrix, 3, seed=0, directed=False).labels, truth) < 0.5


@pytest.mark.parametrize("k", [12, 25, 100])
def test_every_separate_clique_gets_a_block_of_its_own(k):
    model = nxdcsbm.fit(nx.caveman_graph(k, 6), k, seed=0)
    assert list(map(len, model.communities)) == [6] * k


def test_more_effort_is_no_worse():
    graph = nx.les_miserables_graph()
    lazy, keen = (nxdcsbm.fit(graph, 6, n_init=n, seed=0).log_likelihood for n in (1, 12))
    assert keen >= lazy - 0.01


@pytest.mark.slow
@pytest.mark.parametrize("name", KNOWN_GROUPS)
def test_real_networks_against_a_run_from_the_known_groups(data, name):
    matrix, groups = real_network(name)
    informed = nxdcsbm.fit(matrix, KNOWN_GROUPS[name], init=groups, n_init=1).log_likelihood
    gain = informed - nxdcsbm.fit(matrix, 1).log_likelihood
    assert nxdcsbm.fit(matrix, KNOWN_GROUPS[name], seed=0).log_likelihood >= informed - 0.005 * gain


@pytest.mark.parametrize("pareto", [0, 2.5])
@pytest.mark.parametrize("k", [1, 2, 3, 5, 8])
def test_select_k_finds_the_planted_number(k, pareto):
    matrix, _ = Planted(assortative(k, 10, 0.06), 1000, pareto=pareto).draw(k)
    selection = nxdcsbm.select_k(matrix, seed=0)
    assert selection.k == k == max(selection.scores, key=selection.scores.get)
    assert not selection.notes


@pytest.mark.parametrize("seed", [5, 8, 24])
def test_select_k_comes_down_from_a_spectral_count_that_hubs_inflate(seed):
    matrix, _ = Planted(assortative(2, 10, 0.06), 1000, pareto=2.5).draw([2, seed])
    assert nxdcsbm.select_k(matrix, seed=seed).k == 2


def test_select_k_on_football(data):
    assert 10 <= nxdcsbm.select_k(real_network("football")[0], seed=0).k <= 12


def test_select_k_says_when_the_range_ends():
    selection = nxdcsbm.select_k(Planted(assortative(5, 10, 0.05)).draw(0)[0], range(1, 4), seed=0)
    assert list(selection.scores) == [1, 2, 3]
    assert "upper end" in str(selection)


def test_an_omitted_k_is_chosen_and_reported():
    matrix, _ = Planted(CYCLE, 600, directed=True).draw(0)
    result = nxdcsbm.degree_correction_test(matrix, seed=0)
    assert result.sbm.k == 3
    assert "k = 3 (chosen)" in str(result)


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("pins", [{0: 0, 33: 1}, {0: 1, 33: 0}, {0: 2, 33: 0}])
def test_pinned_nodes_keep_their_numbers(karate, corrected, pins):
    model = nxdcsbm.fit(
        karate, max(pins.values()) + 1, degree_corrected=corrected, fixed=pins, seed=0
    )
    for node, block in pins.items():
        assert model.marginals[node, block] == pytest.approx(1)


def test_pins_name_the_blocks_of_the_other_nodes():
    matrix, truth = Planted(assortative(4, 8, 0.08), 2000).draw(0)
    model = nxdcsbm.fit(matrix, fixed=dict(enumerate(truth[:40])), seed=0)
    assert (model.labels == truth).mean() > 0.9


def test_a_partial_init_is_spread_to_the_other_nodes(karate):
    model = nxdcsbm.fit(karate, init={0: 0, 33: 1}, n_init=1, seed=0)
    assert model.log_likelihood == pytest.approx(-190.11, abs=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_pins_that_share_a_natural_block_are_tried_either_way(karate, seed):
    pinned = {"degree_corrected": False, "fixed": {0: 0, 33: 1}, "seed": seed}
    hubs = np.array([degree > 8 for _, degree in karate.degree])
    rivals = [nxdcsbm.fit(karate, 2, init=start, n_init=1, **pinned) for start in (hubs, ~hubs)]
    best = max(rival.log_likelihood for rival in rivals)
    assert nxdcsbm.fit(karate, 2, **pinned).log_likelihood > best - 0.01


@pytest.mark.parametrize("seed", range(4))
def test_four_obvious_blocks_with_heavy_counts(seed):
    rng, labels = np.random.default_rng(seed), np.arange(60) % 4
    theta = rng.lognormal(0, 0.8, 60)
    rates = np.outer(theta, theta) * np.where(labels[:, None] == labels, 32, 8)
    a = np.triu(rng.poisson(rates * rng.gamma(0.3, 1 / 0.3, rates.shape)), 1)
    model = nxdcsbm.fit(a + a.T, 4, seed=seed)
    assert model.log_likelihood >= hard_log_likelihood(a + a.T, labels, True) - 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_real_networks_reach_graph_tools_likelihood(data, seed):
    topics = edge_file("two-mode", "topics.edges")
    cases = [
        (one_mode("weighted", "hospital"), 4, -24_294),
        (sparse.bmat([[None, topics], [topics.T, None]]), 6, -64_346),
        (one_mode("everyday", "connectors"), 9, -1509.55),  # −1,509.5, as it is rounded
    ]
    for matrix, k, figure in cases:
        assert nxdcsbm.fit(matrix, k, seed=seed).log_likelihood >= figure


def test_the_chosen_k_does_not_depend_on_the_order_of_the_nodes():
    a, rng = nx.to_numpy_array(nx.les_miserables_graph()), np.random.default_rng(0)
    orders = [rng.permutation(77) for _ in range(5)]
    assert len({nxdcsbm.select_k(a[np.ix_(o, o)], seed=0).k for o in orders}) == 1


def test_the_empty_diagonal_of_heavy_counts_is_not_taken_for_blocks():
    a = np.triu(np.random.default_rng(0).poisson(1000, (30, 30)), 1)
    assert nxdcsbm.select_k(a + a.T, seed=0).k == 1


def test_one_search_serves_select_k_and_fit():
    graph = nx.les_miserables_graph()
    assert nxdcsbm.select_k(graph, seed=3).k == nxdcsbm.fit(graph, seed=3).k


@pytest.mark.parametrize(
    ("c", "gamma"),
    [
        (assortative(1, 4, 1), None),
        (assortative(2, 4, 0.25), None),
        (assortative(3, 6, 0.24), None),
        ([[16.4, 3.6, 1], [3.6, 16.4, 1], [1, 1, 10]], [0.25, 0.25, 0.5]),
        ([[11.4, 4.6, 1], [4.6, 11.4, 1], [1, 1, 4000]], [0.4985, 0.4985, 0.003]),
    ],
)
@pytest.mark.parametrize("n", [15_000, 25_000])
def test_large_blocks_that_the_spectrum_hardly_shows_are_counted(c, gamma, n):
    matrix, _ = Planted(c, n, gamma).draw(2)
    assert nxdcsbm.select_k(matrix, seed=0).k == len(c)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_product_by_columns_is_the_plain_one(n_jobs):
    rng, n = np.random.default_rng(0), 600_000
    matrix = sparse.csr_array((rng.random(2 * n), rng.integers(n, size=(2, 2 * n))), shape=(n, n))
    with execution(Options(n_jobs=n_jobs, progress=False)) as work:
        for vectors in rng.random((n, 1)), rng.random((n, 4)):
            assert np.allclose(_product(matrix, vectors, work.threads), matrix @ vectors)


@pytest.mark.parametrize("seed", range(4))
def test_hubs_of_a_true_poisson_model_get_no_blocks_of_their_own(seed):
    k = int(np.random.default_rng(seed).integers(2, 6))
    matrix, _ = Planted(assortative(k, 10, 0.06), 2000, pareto=1.1).draw(seed)
    model = nxdcsbm.fit(matrix, seed=seed)
    assert model.k == k
    assert "fit_hierarchy" not in " ".join(model.notes)


def test_max_iter_holds_when_k_is_chosen():
    with pytest.warns(UserWarning, match="did not converge"):
        assert nxdcsbm.fit(nx.les_miserables_graph(), max_iter=2, seed=0).n_iter <= 2


def test_hard_labels_that_fit_noise_in_large_blocks_add_none():
    rng, wrong = np.random.default_rng(0), 0
    for seed in range(20):
        k, n = int(rng.integers(2, 6)), int(rng.integers(600, 1300))
        matrix, _ = Planted(assortative(k, 10, 0.06), n, pareto=2.5 * (seed % 2)).draw([9, seed])
        wrong += nxdcsbm.select_k(matrix, seed=seed).k != k
    assert wrong == 0


@pytest.mark.parametrize("seed", [15, 24, 65])
def test_blocks_of_unlike_density_are_not_cut_into_many(seed):
    """On these graphs hard labels overcount the blocks, and single merges stall on the way down."""
    rng = np.random.default_rng([seed, 9])
    n, share = int(np.exp(rng.uniform(np.log(500), np.log(12_000)))), rng.uniform(0.15, 0.6)
    c = np.array([[rng.uniform(3, 8), 1], [1, rng.uniform(6, 16)]]) * rng.uniform(0.7, 2)
    matrix, _ = Planted(c, n, [share, 1 - share], sigma=rng.choice([0, 0, 0.3, 0.6])).draw(seed)
    assert nxdcsbm.fit(matrix, seed=seed).k == 2


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_small_communities_beside_dense_ones_at_a_given_k(corrected, seed):
    rng = np.random.default_rng([seed, 33])
    sizes = [*rng.integers(190, 240, 2), *rng.integers(13, 20, 2)]
    chances = 0.02 + np.diag(rng.uniform(0.5, 0.7, 4))
    graph = nx.stochastic_block_model(sizes, chances.tolist(), seed=seed)
    model = nxdcsbm.fit(graph, 4, degree_corrected=corrected, seed=seed)
    assert accuracy(model.labels, np.repeat(range(4), sizes)) == 1
