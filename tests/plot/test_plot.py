import networkx as nx
import numpy as np
import pytest
from simulated import EASY, Planted

import nxdcsbm

Figure = pytest.importorskip("matplotlib.figure").Figure
plot = nxdcsbm.plot

CASES = {
    "karate": lambda: (nx.karate_club_graph(), {"n_resamples": 99}),
    "large": lambda: (Planted(EASY, 5000).draw(0)[0], {}),
    "directed": lambda: (
        Planted(EASY, 300, directed=True, sigma=1.5).draw(0)[0],
        {"n_resamples": 3},
    ),
    "clique": lambda: (nx.complete_graph(6), {}),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    graph, options = CASES[request.param]()
    return graph, nxdcsbm.degree_correction_test(graph, 2, seed=0, **options)


@pytest.mark.parametrize("name", ["null_distribution", "degrees", "marginals"])
def test_pictures_of_a_result_render(case, name, tmp_path):
    ax = Figure().subplots()
    assert getattr(plot, name)(case[1], ax=ax) is ax
    assert ax.has_data()
    ax.figure.savefig(tmp_path / "picture.png")


def test_the_matrix_is_in_block_order():
    matrix, _ = Planted([[20, 0], [0, 20]], 3000, [0.7, 0.3]).draw(0)
    ax = plot.adjacency(matrix, nxdcsbm.fit(matrix, 2, seed=0), ax=Figure().subplots())
    image = np.asarray(ax.images[0].get_array())
    assert image.shape == (400, 400)
    assert image[:260, :260].any()
    assert not image[:260, 300:].any()


def test_scores_are_drawn_relative_to_the_best(karate):
    selection = nxdcsbm.select_k(karate, [1, 2, 3], seed=0)
    x, y = plot.k_scores(selection, ax=Figure().subplots()).lines[0].get_data()
    assert (list(x), max(y)) == ([1, 2, 3], 0)


def test_pictures_of_the_blocks_render(case, tmp_path):
    graph, result = case
    figure = Figure()
    left, right, matrix, rates, checks = figure.subplots(1, 5)
    plot.network(graph, result, ax=(left, right))
    plot.adjacency(graph, result.sbm, ax=matrix)
    plot.omega(result.dcsbm, ax=rates)
    plot.checks(nxdcsbm.goodness_of_fit(graph, result.dcsbm, n_resamples=5, seed=0), ax=checks)
    assert len(left.collections[1].get_offsets()) == len(result.sbm.nodes)
    assert matrix.images[0].colorbar is not None
    assert rates.images[0].get_array()[0, 0] == result.dcsbm.omega[0, 0]
    figure.savefig(tmp_path / "picture.png")


def test_two_modes_are_drawn_as_rows_against_columns():
    graph = nx.davis_southern_women_graph()
    ax = plot.adjacency(graph, nxdcsbm.fit(graph, (2, 3), seed=0), ax=Figure().subplots())
    assert (ax.images[0].get_array().shape, ax.images[0].get_array().sum()) == ((18, 14), 89)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["2", "3", "4"]


def test_names_stay_text_and_every_block_is_shown(karate, tmp_path):
    graph = nx.relabel_nodes(karate, {0: r"$\oops{$"})
    result, figure = nxdcsbm.degree_correction_test(graph, 3, seed=0, n_resamples=2), Figure()
    plot.network(graph, result.dcsbm, ax=figure.add_subplot(121))
    assert len(plot.marginals(result, ax=figure.add_subplot(122)).collections) == 3
    figure.savefig(tmp_path / "picture.png")
