from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from support.planted import EASY, Planted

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
    assert (matrix.images[0].colorbar is None) == (not result.sbm._has_weights)
    assert rates.images[0].get_array()[0, 0] == result.dcsbm.omega[0, 0]
    figure.savefig(tmp_path / "picture.png")


def test_two_modes_are_drawn_as_rows_against_columns():
    graph = nx.davis_southern_women_graph()
    ax = plot.adjacency(graph, nxdcsbm.fit(graph, (2, 3), seed=0), ax=Figure().subplots())
    assert (ax.images[0].get_array().shape, ax.images[0].get_array().sum()) == ((18, 14), 89)
    assert {label.get_text() for label in ax.get_xticklabels()} == {f"E{i}" for i in range(1, 15)}


def test_names_stay_text_and_every_block_is_shown(karate, tmp_path):
    graph = nx.relabel_nodes(karate, {0: r"$\oops{$"})
    result, figure = nxdcsbm.degree_correction_test(graph, 3, seed=0, n_resamples=2), Figure()
    plot.network(graph, result.dcsbm, ax=figure.add_subplot(121))
    assert len(plot.marginals(result, ax=figure.add_subplot(122)).collections) == 3
    figure.savefig(tmp_path / "picture.png")


@pytest.mark.parametrize("inches", [5, 9])
def test_names_are_whole_and_apart_at_any_size(inches, tmp_path):
    graph, figure = nx.davis_southern_women_graph(), Figure(figsize=(inches, inches))
    ax = plot.network(graph, nxdcsbm.fit(graph, (2, 3), seed=0), ax=figure.subplots())
    figure.savefig(tmp_path / "picture.png")
    assert {text.get_text() for text in ax.texts if text.get_visible()} == set(graph)
    boxes = [text.get_window_extent() for text in ax.texts]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))


def test_blocks_are_gathered_and_small_components_lie_far_from_the_legend():
    graph = nx.planted_partition_graph(6, 20, 0.5, 0.03, seed=0)
    graph.add_edges_from([("a", "b"), ("c", "d")])
    points = plot.network(graph, "block", ax=Figure().subplots()).collections[1].get_offsets()
    points = np.asarray(points)[np.argsort(np.argsort([d for _, d in graph.degree], kind="stable"))]
    main, blocks = points[:120], np.arange(120) // 20
    centres = main.reshape(6, 20, 2).mean(axis=1)
    assert (np.linalg.norm(main[:, None] - centres, axis=2).argmin(axis=1) == blocks).all()
    assert points[120:, 0].max() < main[:, 0].min()
    assert points[120:, 1].max() < main[:, 1].mean()
    assert np.ptp(main[:, 0]) > 0.8 * np.ptp(points[:, 0])


def test_a_measurement_gets_a_colour_bar_and_groups_a_legend(karate):
    model = nxdcsbm.fit(karate, 2, seed=0)
    assert plot.network(karate, "dcsbm_theta", ax=Figure().subplots()).collections[1].colorbar
    legend = plot.network(karate, model, color="club", ax=Figure().subplots()).get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["Mr. Hi", "Officer"]
    with pytest.raises(ValueError, match="No node has an attribute 'age'"):
        plot.network(karate, "age")


def test_a_far_statistic_has_its_own_tick_and_left_out_blocks_are_counted():
    matrix, labels = Planted(9 * np.eye(8) + 3, 800, sigma=1).draw(0)
    result = nxdcsbm.degree_correction_test(matrix, partition=labels, n_resamples=10, seed=0)
    ticks = plot.null_distribution(result, ax=Figure().subplots()).get_xticklabels()
    assert ticks[-1].get_text() == f"{result.statistic:,.0f}"
    assert (
        "of 8 blocks"
        in plot.degrees(result, ax=Figure().subplots()).get_legend().get_title().get_text()
    )
    counts = plot.cross_table(result, ax=Figure().subplots()).images[0].get_array()
    assert (counts == np.diag(np.bincount(labels))).all()


@pytest.mark.parametrize("name", ["network", "adjacency", "omega"])
def test_long_names_leave_room_for_the_picture(name):
    graph = nx.ring_of_cliques(3, 6)
    model = nxdcsbm.fit(graph, fixed={u: f"{'Department ' * 7}{u // 6}" for u in graph})
    ax = Figure(figsize=(6.4, 6), layout="constrained").subplots()
    getattr(plot, name)(*([model] if name == "omega" else [graph, model]), ax=ax)
    ax.figure.draw_without_rendering()
    assert ax.get_position().width > 0.4


def test_a_small_directed_graph_has_an_arrow_for_each_edge():
    graph = nx.gnm_random_graph(12, 30, seed=0, directed=True)
    ax = plot.network(graph, nxdcsbm.fit(graph, 1), ax=Figure().subplots())
    assert len(ax.patches) == 30


@pytest.mark.parametrize(("first", "has_scale"), [(1, False), (20, True)])
def test_ages_get_a_scale_and_codes_a_legend(first, has_scale):
    graph = nx.cycle_graph(60)
    nx.set_node_attributes(graph, {u: first + u % 20 for u in graph}, "x")
    ax = plot.network(graph, nxdcsbm.fit(graph, 1), color="x", ax=Figure().subplots())
    assert (ax.get_legend() is None) == has_scale


def test_layers_are_drawn_side_by_side_in_one_order():
    blocks = np.arange(40) % 2
    same = (blocks[:, None] == blocks) * (1 - np.eye(40))
    network = {"$in$": same, "out": 1.0 * (blocks[:, None] != blocks)}
    model = nxdcsbm.fit(network, 2, seed=0)
    inside, outside = plot.layers(network, model, axes=Figure().subplots(1, 2))
    assert (inside.get_title(), outside.get_title()) == (r"\$in\$", "out")
    assert inside.images[0].get_array()[:20, :20].sum() == 20 * 19
    assert outside.images[0].get_array()[:20, 20:].all()
    assert plot.adjacency(network, model.layers["out"], ax=Figure().subplots()).images
    with pytest.raises(TypeError, match="network with layers"):
        plot.layers(same, nxdcsbm.fit(same, 2))


def test_light_ties_show_beside_heavy_ones_and_no_label_covers_them():
    weights = np.random.default_rng(0).lognormal(0, 3, (40, 40)) * (1 - np.eye(40))
    weights[0] = np.nan
    ax = plot.adjacency(weights, nxdcsbm.fit(weights, 1, seed=0), ax=Figure().subplots())
    assert 0.3 < ax.images[0].norm(1.0) < 0.7
    assert not ax.texts
