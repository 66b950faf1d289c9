import json

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from support.ordinary_models import draw, draw_halves, draw_leaders
from support.planted import Planted, assortative

import nxdcsbm
from nxdcsbm import degree_correction_test


def words(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize("seed", range(8))
def test_the_test_starts_from_the_k_of_fit_and_select_k(seed):
    drawn = draw(seed, 0.6)
    options = {"seed": seed, **drawn.options}
    result = degree_correction_test(drawn.matrix, method="auto", n_resamples=2, **options)
    ks = [call(drawn.matrix, **options).k for call in (nxdcsbm.fit, nxdcsbm.select_k)]
    assert ks == [next(iter(result.by_k))] * 2
    assert result.pvalue == max(row["pvalue"] for row in result.by_k.values())
    assert result.by_k[result.sbm.k]["statistic"] == result.statistic
    assert all(row["evidence"] <= 0 for row in result.by_k.values())


def test_karate_needs_correction_with_one_block_and_not_with_two(karate):
    result = degree_correction_test(karate, seed=0)
    assert result.by_k[1]["pvalue"] < 0.01
    assert result.pvalue == result.by_k[2]["pvalue"] > 0.1
    assert result.preferred() is result.sbm
    assert (result.sbm.k, result.dcsbm.k) == (2, 2)
    assert words(result).startswith(
        "Degree correction is needed with 1 block, but an ordinary model with 2 explains"
    )
    stored = json.loads(json.dumps(result.to_dict()))
    assert stored["by_k"][0] == {"k": 1, **result.by_k[1]}
    assert stored["by_block"] == result.by_block.tolist()


@pytest.mark.parametrize("communities", [1, 2])
def test_blocks_that_differ_only_in_degree_are_not_rejected(communities):
    c = np.kron(assortative(communities, 12, 0.05), np.outer([0.4, 1.6], [0.4, 1.6]))
    results = [
        degree_correction_test(Planted(c, 400, simple=True).draw(s)[0], seed=s) for s in range(6)
    ]
    assert sum(result.pvalue <= 0.05 for result in results) <= 1
    assert all(result.by_k[communities]["pvalue"] < 0.001 for result in results)


def test_the_other_two_outcomes():
    even, uneven = (
        degree_correction_test(Planted(assortative(3, 10, 0.1), 900, sigma=s).draw(0)[0], seed=0)
        for s in (0, 0.6)
    )
    assert words(even).startswith("No evidence")
    assert words(uneven).startswith("Degree correction is needed: ")
    assert (even.sbm.k, uneven.sbm.k) == (3, 3)


def test_a_given_k_is_the_only_one_reported(karate):
    result = degree_correction_test(karate, 1, seed=0)
    assert result.by_k == {
        1: {
            "statistic": result.statistic,
            "pvalue": result.pvalue,
            "evidence": None,
            "too_even": False,
        }
    }
    assert result.pvalue < 0.01


@pytest.mark.parametrize("seed", range(4))
def test_by_block_finds_the_block_with_uneven_degrees(seed):
    rng = np.random.default_rng(seed)
    parts = [Planted([[10]], int(rng.integers(150, 400)), sigma=s).draw(seed)[0] for s in (0, 0.4)]
    result = degree_correction_test(sparse.block_diag(parts), 2, seed=0)
    uneven = np.bincount(result.sbm.labels[parts[0].shape[0] :]).argmax()
    assert result.by_block.sum() == pytest.approx(result.statistic - result.null_mean)
    assert result.by_block[uneven] > 0.75 * result.by_block.sum() > 0
    assert f"Top blocks {uneven} (" in words(result)


def test_blocks_that_are_too_even_hide_no_others():
    uneven = Planted([[12]], 300, sigma=0.2, simple=True).draw(0)[0]
    triangles = [nx.to_scipy_sparse_array(nx.cycle_graph(3))] * 100
    result = degree_correction_test(sparse.block_diag([uneven, *triangles]), 2, seed=0)
    assert result.pvalue < 0.01
    assert result.by_block[result.sbm.labels[0]] > 0 > result.by_block[result.sbm.labels[-1]]


def test_four_blocks_of_sending_and_receiving_are_an_ordinary_model():
    blocks, pvalues = np.arange(200) // 50, []
    chances = 0.005 * np.outer(np.array([1, 1, 4, 4])[blocks], np.array([1, 4, 1, 4])[blocks])
    for seed in range(10):
        matrix = (np.random.default_rng(seed).random((200, 200)) < chances) & ~np.eye(
            200, dtype=bool
        )
        pvalues.append(degree_correction_test(matrix, seed=0).pvalue)
    assert sum(np.array(pvalues) <= 0.05) <= 2


def test_z_is_zero_where_all_null_graphs_are_alike():
    graph = nx.empty_graph(20)
    graph.add_edge(0, 1)
    assert degree_correction_test(graph, 2, seed=0).zscore == 0


def communities_with_cores(count, sizes, ratio, inside, between, seed):
    levels, community = np.tile([1, ratio], count), np.repeat(range(count), 2)
    chances = np.outer(levels, levels) * np.where(community[:, None] == community, inside, between)
    return nx.stochastic_block_model(sizes * count, chances.tolist(), seed=seed)


def test_a_core_in_each_of_many_communities_is_an_ordinary_model():
    graphs = (communities_with_cores(6, [35, 10], 2.5, 0.13, 0.004, seed) for seed in range(3))
    results = [degree_correction_test(graph, seed=0) for graph in graphs]
    assert sum(result.pvalue <= 0.05 for result in results) <= 1


def test_three_levels_of_degree_in_a_dense_simple_graph_are_an_ordinary_model():
    chances = np.outer([0.6, 0.75, 0.9], [0.6, 0.75, 0.9]).tolist()
    graphs = (nx.stochastic_block_model([40] * 3, chances, seed=seed) for seed in range(4))
    assert sum(degree_correction_test(graph, seed=0).pvalue <= 0.05 for graph in graphs) <= 1


def test_a_rejection_for_degrees_that_are_too_even_says_so():
    result = degree_correction_test(nx.wheel_graph(40), seed=3)
    assert [row["too_even"] for row in result.by_k.values()][:2] == [False, True]
    assert "more even than it allows" in words(result)
    assert "its rank" not in words(result)


def test_a_raised_k_brings_no_advice_to_lower_it():
    graph = nx.stochastic_block_model([30, 270], [[0.4, 0.08], [0.08, 0.015]], seed=0)
    result = degree_correction_test(graph, seed=0)
    assert result.sbm.k > 1
    assert result.notes == ()
    assert (next(iter(result.by_k)), result.sbm.k) == (1, 2)


def test_a_model_whose_degrees_are_too_uneven_for_the_graph_explains_nothing():
    graph = nx.barabasi_albert_graph(600, 2, seed=0)
    # From the default ten null graphs, so far a tail is within simulation noise of the level.
    result = degree_correction_test(graph, n_resamples=40, seed=0)
    assert any(row["too_even"] for row in result.by_k.values())
    assert words(result).startswith("Degree correction is needed: ")


def test_cuts_by_degree_end_where_each_costs_next_to_nothing():
    rng = np.random.default_rng(0)
    matrix = rng.random((400, 300)) < 0.02 * rng.choice([0.5, 1.5], (400, 1))
    assert max(degree_correction_test(matrix, seed=0).by_k) < 16


def test_no_mode_gets_more_blocks_than_it_has_room_for():
    matrix = np.random.default_rng(0).random((3, 80)) < np.array([[0.9], [0.5], [0.1]])
    assert degree_correction_test(matrix, seed=0).sbm.k_by_mode[0] <= 3


@pytest.mark.slow
def test_a_few_repeated_edges_do_not_blunt_the_search_for_larger_models():
    drawn = draw(9)  # sparse, with faint blocks, whose repeats are too many for one block
    options = {"seed": 0, **drawn.options}
    by_k = degree_correction_test(drawn.matrix, **options).by_k
    scores = nxdcsbm.select_k(drawn.matrix, range(2, 6), degree_corrected=False, **options).scores
    largest = max(by_k)
    assert by_k[largest]["evidence"] == pytest.approx(scores[largest] - max(scores.values()), abs=3)


@pytest.mark.slow
def test_a_slice_of_the_study_of_leaders_and_followers():
    seeds = [seed for seed in range(40) if len(draw_leaders(seed).labels) < 300][:12]
    results = [degree_correction_test(draw_leaders(seed).matrix, seed=seed) for seed in seeds]
    assert sum(next(iter(result.by_k.values()))["pvalue"] < 0.001 for result in results) >= 6
    assert sum(result.pvalue <= 0.05 for result in results) <= 2
    assert min(result.pvalue for result in results) > 0.001


@pytest.mark.parametrize("k", [11, 12])
def test_many_blocks_on_a_small_graph_are_not_rejected(karate, k):
    assert degree_correction_test(karate, k, seed=0).pvalue > 0.05


def test_a_model_has_one_pvalue_whether_its_k_is_given_or_reached(karate):
    given, reached = (
        degree_correction_test(karate, k, n_resamples=2000, seed=0) for k in (2, None)
    )
    assert given.pvalue == pytest.approx(reached.by_k[2]["pvalue"], abs=0.06)


def test_the_ordinary_models_own_fit_is_tested(data):
    graph = nxdcsbm.read_graph(data / "networks" / "two-mode" / "pollinators.csv")
    own = nxdcsbm.fit(graph, degree_corrected=False, two_mode=True, seed=0)
    result = degree_correction_test(graph, two_mode=True, seed=0)
    given = degree_correction_test(graph, own.k_by_mode, seed=0)
    assert result.by_k[own.k]["pvalue"] == pytest.approx(given.pvalue, abs=0.025)
    assert result.pvalue > 0.01


def test_an_ordinary_model_that_spends_its_blocks_on_degree_is_rejected():
    for seed in range(5):
        result = degree_correction_test(draw_halves(seed, 2, 200, 4).matrix, 2, seed=0)
        assert result.pvalue < 0.01
    assert "as degree correction fits the graph better" in words(result)


def test_blocks_that_were_given_may_be_faint_levels_of_degree():
    graphs = (draw_halves(seed, 5, 300, 1.6).matrix for seed in range(6))
    assert sum(degree_correction_test(graph, 10, seed=0).pvalue <= 0.05 for graph in graphs) <= 1
