import json
import pickle
from itertools import count

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from support.agreement import ari, nmi
from support.layered_models import KINDS, draw, draw_noise
from support.nested_models import nested
from support.public import DIRECTED_LAYERS, layered_network

import nxdcsbm

BLOCKS = np.arange(80) // 40


def planted(inside, between, seed, directed=False):
    return nx.planted_partition_graph(2, 40, inside, between, seed=seed, directed=directed)


@pytest.fixture
def opposite():
    """Their sum has no blocks."""
    return {"friends": planted(0.25, 0.04, 0), "rivals": planted(0.04, 0.25, 1)}


def test_layers_that_cancel_in_their_sum_show_their_blocks(opposite):
    model = nxdcsbm.fit(opposite, seed=0)
    assert (model.k, ari(model.labels, BLOCKS)) == (2, 1)
    assert nxdcsbm.fit(sum(map(nx.to_numpy_array, opposite.values())), seed=0).k == 1
    for name, graph in opposite.items():
        layer = model.layers[name]
        assert [block for _, block in graph.nodes(data="dcsbm_block")] == model.labels.tolist()
        assert [theta for _, theta in graph.nodes(data="dcsbm_theta")] == layer.theta.tolist()
        assert (layer.omega[0, 0] > layer.omega[0, 1]) == (name == "friends")


@pytest.mark.parametrize("corrected", [False, True])
def test_one_layer_gives_the_fit_of_its_graph(corrected):
    graph = nx.les_miserables_graph()
    plain, listed = (nxdcsbm.fit(G, degree_corrected=corrected, seed=0) for G in (graph, [graph]))
    assert (listed.log_likelihood, plain.layers) == (plain.log_likelihood, None)
    np.testing.assert_array_equal(listed.layers[0].omega, plain.omega)


@pytest.mark.parametrize("corrected", [False, True])
def test_each_layer_is_a_full_model_in_its_own_unit(corrected):
    rng, ties = np.random.default_rng(0), planted(0.3, 0.03, 0)
    weighted, partial = ties.copy(), planted(0.3, 0.03, 2, True).subgraph(range(10, 70)).copy()
    nx.set_edge_attributes(weighted, {edge: rng.gamma(3, 50) for edge in ties.edges}, "w")
    network = {"ties": ties, "again": weighted, "partial": partial}
    model = nxdcsbm.fit(network, 2, weight="w", degree_corrected=corrected, seed=0)
    assert "recur in other layers" in " ".join(model.notes)
    assert [x.weight_model for x in model.layers.values()] == ["counts", "lognormal", "counts"]
    for name, graph in network.items():
        layer = pickle.loads(pickle.dumps(model)).layers[name]
        assert (set(layer.nodes), layer.directed) == (set(graph), graph.is_directed())
        pairs = [(u, v) for u in graph for v in graph]
        total = nx.to_numpy_array(graph, weight="w").sum()
        assert layer.expected_edges(pairs).sum() == pytest.approx(total, rel=0.05)
        assert layer.sample(0).sum() == pytest.approx(total, rel=0.2)
        for given in graph, network:
            assert not any(graph.has_edge(u, v) for u, v, _ in layer.likely_links(given, 20))
    plain = json.loads(json.dumps(model.to_dict(), allow_nan=False))
    assert plain["layers"]["partial"]["n_nodes"] == 60


def test_an_absent_node_is_not_an_isolated_one():
    whole, some = planted(0.3, 0.03, 0), planted(0.3, 0.03, 1).subgraph(range(0, 80, 2)).copy()
    absent = nxdcsbm.degree_correction_test([whole, some], 2, seed=0)
    assert absent.pvalue > 0.05
    inside = sum(BLOCKS[u] == BLOCKS[v] for u, v in some.edges)
    assert absent.sbm.layers[1].omega.trace() == pytest.approx(2 * inside / 20**2, rel=0.05)
    some.add_nodes_from(whole)
    isolated = nxdcsbm.degree_correction_test([whole, some], 2, seed=0)
    assert [row["needs_correction"] for row in isolated.by_layer.values()] == [False, True]


def test_the_whole_expects_and_draws_the_sum_of_its_layers():
    early, late = (
        nx.gnp_random_graph(120, 0.15, seed=x).subgraph(range(x, x + 80)) for x in (0, 40)
    )
    model = nxdcsbm.fit([early, late], 1, degree_corrected=False, seed=0)
    first, second = (layer.omega[0, 0] for layer in model.layers.values())
    expected = model.expected_edges([(0, 1), (50, 51), (0, 119)])
    np.testing.assert_allclose(expected, [first, first + second, 0])
    places = np.argsort(model.nodes)
    assert not model.sample(0)[places[:40]][:, places[80:]].nnz


def test_whole_numbers_that_are_noise_do_not_drown_a_clear_layer():
    rng, noise = np.random.default_rng(0), nx.gnp_random_graph(80, 0.15, seed=0)
    nx.set_edge_attributes(noise, {edge: int(rng.integers(1, 101)) for edge in noise.edges}, "w")
    model = nxdcsbm.fit([noise, planted(0.3, 0.02, 1)], 2, weight="w", seed=0)
    assert ari(model.labels, BLOCKS) == 1


def test_the_report_says_which_layer_tells_about_the_blocks(opposite):
    model = nxdcsbm.fit(opposite | {"<noise>": nx.gnp_random_graph(80, 0.1, seed=5)}, seed=0)
    told = [layer["information"] for layer in model.to_dict()["layers"].values()]
    assert told[2] < 5 < 50 < min(told[:2])
    assert "&lt;noise&gt;" in model._repr_html_()


def test_two_mode_layers():
    rng, same = np.random.default_rng(0), (np.arange(40)[:, None] % 2 == np.arange(60) % 2)
    layers = [
        rng.random(same.shape) < np.where(same, *rates) for rates in ((0.3, 0.05), (0.05, 0.3))
    ]
    result = nxdcsbm.degree_correction_test(layers, seed=0)
    assert result.dcsbm.k_by_mode == (2, 2)
    assert ari(result.dcsbm.labels[:40], np.arange(40) % 2) == 1
    assert result.pvalue > 0.01
    assert nxdcsbm.goodness_of_fit(layers, result.sbm, seed=0).pvalue > 0.01
    assert nxdcsbm.fit_hierarchy(layers, seed=0).levels[0].k == 4


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_clear_blocks_are_recovered(kind):
    def recovery(seed):
        attempts = (draw(attempt, kind) for attempt in count(1000 * (100 + seed)))
        drawn = next(each for each in attempts if each.is_clear)
        model = nxdcsbm.fit(drawn.network, directed=drawn.directed, seed=seed)
        return ari(model.labels, drawn.labels)

    assert np.median([recovery(seed) for seed in range(21)]) > 0.9


@pytest.mark.parametrize("seed", range(6))
def test_ties_that_persist_are_no_evidence_for_blocks(seed):
    noise = draw_noise(seed, exact=seed % 2)
    assert nxdcsbm.fit(noise.network, directed=noise.directed, seed=0).k == 1


def test_copies_of_a_graph_add_no_evidence():
    graph = nx.planted_partition_graph(2, 150, 0.07, 0.005, seed=0)
    once, often = (
        nxdcsbm.fit(G, 2, seed=0).log_likelihood - nxdcsbm.fit(G, 1).log_likelihood
        for G in (graph, [graph] * 5)
    )
    assert often == pytest.approx(once, rel=0.15)


def test_the_test_names_the_layer_whose_degrees_vary():
    # These are regular, as a random layer is uneven by chance one time in twenty.
    circles = nx.disjoint_union(*[nx.circulant_graph(40, range(1, 6))] * 2)
    across = nx.Graph((u, 40 + (u + step) % 40) for u in range(40) for step in range(10))
    opposite = {"friends": circles, "rivals": across}
    theta = np.random.default_rng(0).lognormal(0, 0.7, 80)
    uneven = nx.expected_degree_graph(8 * theta, seed=0, selfloops=False)
    result = nxdcsbm.degree_correction_test(opposite | {"fame": uneven}, 2, seed=0)
    assert [row["needs_correction"] for row in result.by_layer.values()] == [False, False, True]
    assert "It is needed in layer 'fame'." in " ".join(str(result).split())
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["pvalue_chi2"] is None
    given = nxdcsbm.degree_correction_test(opposite | {"fame": uneven}, partition=BLOCKS, seed=0)
    assert sum(row["statistic"] for row in given.by_layer.values()) == pytest.approx(
        given.statistic
    )
    assert given.by_layer["fame"]["pvalue"] < 0.001 < given.by_layer["friends"]["pvalue"]


@pytest.mark.parametrize("method", ["asymptotic", "chi2", "bootstrap"])
def test_the_methods_of_the_paper_refuse_layers(opposite, method):
    with pytest.raises(ValueError, match="is for one layer"):
        nxdcsbm.degree_correction_test(opposite, 2, method=method)


def test_each_layer_is_checked_on_its_own(opposite):
    network = opposite | {"clustered": nx.powerlaw_cluster_graph(80, 3, 0.9, seed=0)}
    result = nxdcsbm.goodness_of_fit(network, 2, seed=0)
    assert {check.layer for check in result.checks if check.meaning} == {"clustered"}
    assert result.by_layer["clustered"].pvalue < result.pvalue < 0.01
    assert result.by_layer["friends"].pvalue > 0.05
    with pytest.raises(ValueError, match="The model's layers are 'friends', 'rivals', 'clustered'"):
        nxdcsbm.goodness_of_fit(opposite, result.model)


def test_stability_refits_the_layers(opposite):
    stable = nxdcsbm.stability(opposite, nxdcsbm.fit(opposite, seed=0), n_resamples=4, seed=0)
    assert (stable.by_block.tolist(), set(stable.ks.tolist())) == ([1, 1], {2})


def test_a_hierarchy_takes_each_level_from_the_layer_that_shows_it():
    (teams, truth), (departments, _) = (
        nested((12, 4, 4), degrees, 0) for degrees in ((8, 0.4, 1.6), (1.5, 6, 0.5))
    )
    levels = nxdcsbm.fit_hierarchy([teams, departments], seed=0).levels
    assert [level.k for level in levels] == [16, 4]
    assert min(nmi(x.labels, labels) for x, labels in zip(levels, truth, strict=True)) > 0.98
    assert list(levels[1].layers) == [0, 1]


def test_many_blocks_in_layers():
    cliques, ring = nx.ring_of_cliques(80, 6), nx.cycle_graph(480)
    model = nxdcsbm.fit(
        [sparse.csr_array(nx.to_numpy_array(x)) for x in (cliques, ring)], 80, seed=0
    )
    assert ari(model.labels, np.arange(480) // 6) > 0.95


@pytest.mark.parametrize(
    ("name", "column", "k", "least"),
    [
        ("aucs", "group", None, 0.8),
        ("vickers", "gender", None, 0.75),
        ("twitter_football", "group", None, 0.89),
        ("tribes", "alliance", 3, 0.999),
        ("sampson", "faction", 3, 0.999),
    ],
)
def test_public_networks(data, name, column, k, least):
    network, nodes = layered_network(name)
    groups = np.array([node[column] for node in nodes])
    law = "counts" if name in ("vickers", "sampson") else None  # as binary they have other blocks
    labels = nxdcsbm.fit(
        network, k, directed=name in DIRECTED_LAYERS, weight_model=law, seed=0
    ).labels
    known = groups != ""
    assert nmi(labels[known], np.unique(groups[known], return_inverse=True)[1]) >= least
