import copy

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import nxdcsbm
from nxdcsbm import degree_correction_test, to_csr


class Person:
    pass


def club():
    return nx.karate_club_graph()


def weighted(value, everywhere=False):
    graph = club()
    nx.set_edge_attributes(graph, value if everywhere else {(0, 1): value}, "weight")
    return graph


ODD_GRAPHS = {
    "isolated nodes": lambda: nx.disjoint_union(club(), nx.empty_graph(9)),
    "many components": lambda: nx.disjoint_union_all([nx.path_graph(2 + i % 3) for i in range(40)]),
    "self-loops": lambda: nx.Graph([*club().edges, (0, 0), (50, 50)]),
    "mixed nodes": lambda: nx.relabel_nodes(club(), {0: "a", 2: (1, 2), 3: Person(), 4: "1"}),
    "out of order": lambda: nx.Graph(list(club().edges)[::-1]),
    "view": lambda: club().subgraph(range(3, 18)),
    "frozen": lambda: nx.freeze(club()),
    "reversed view": lambda: nx.gn_graph(40, seed=0).reverse(copy=False),
    "multidigraph": lambda: nx.MultiDiGraph([*club().edges, (1, 0), (0, 1)]),
    "star": lambda: nx.star_graph(100_000),
    "clique": lambda: nx.complete_graph(25),
    "one edge": lambda: nx.path_graph(2),
    "one arc": lambda: nx.DiGraph([(0, 1)]),
    "out-star": lambda: nx.DiGraph((0, leaf) for leaf in range(1, 400)),
    "matching": lambda: nx.Graph((2 * i, 2 * i + 1) for i in range(200)),
    "ring": lambda: nx.cycle_graph(400),
}


@pytest.mark.parametrize("name", ODD_GRAPHS)
def test_odd_graphs_give_a_finite_result(name):
    graph = ODD_GRAPHS[name]()
    result = degree_correction_test(graph, np.int64(2), seed=np.int32(0), n_resamples=3)
    assert 0 <= result.statistic < np.inf
    assert 0 < result.pvalue <= 1
    assert np.isfinite([result.zscore, result.effect_size, result.pvalue_asymptotic]).all()
    for model in (result.sbm, result.dcsbm):
        assert list(model.nodes) == list(graph)
        assert all(np.isfinite(part).all() for part in (model.omega, model.theta, model.marginals))
    assert [block for _, block in graph.nodes(data="dcsbm_block")] == result.dcsbm.labels.tolist()


def test_edge_counts_of_ten_thousand():
    result = degree_correction_test(
        weighted(10_000, True), 2, weight="weight", weight_model="counts", seed=0
    )
    assert result.sbm.n_edges == 780_000
    assert 0 < result.statistic < np.inf
    assert result.dcsbm.labels[0] != result.dcsbm.labels[33]


def test_an_empty_block_is_mentioned():
    with pytest.warns(UserWarning, match="blocks are empty"):
        model = nxdcsbm.fit(nx.disjoint_union_all([nx.complete_graph(12)] * 2), 5, seed=0)
    assert len(model.communities) == 2
    assert any("3 of the" in note and "empty" in note for note in model.notes)


def test_weights_count_only_when_asked(karate):
    assert to_csr(karate)[0].sum() == 2 * 78
    assert to_csr(karate, weight="weight")[0].sum() == 2 * 231


def test_an_edge_without_the_weight_counts_once_and_is_mentioned():
    model = nxdcsbm.fit(nx.Graph([(0, 1, {"w": 3}), (1, 2), (2, 2)]), 1, weight="w")
    assert model.n_edges == 4
    assert model.notes[:2] == ("Edges without 'w' were counted once.", "1 self-loop was dropped.")


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_conversion_against_networkx(kind):
    rng, graph = np.random.default_rng(0), kind()
    graph.add_weighted_edges_from(rng.integers([15, 15, 4], size=(90, 3)).tolist())
    for weight in (None, "weight"):
        expected = nx.to_numpy_array(graph, weight=weight) * (1 - np.eye(len(graph)))
        np.testing.assert_array_equal(to_csr(graph, weight=weight)[0].toarray(), expected)
        merged = to_csr(graph, weight=weight, directed=False)[0]
        np.testing.assert_array_equal(merged.toarray(), np.maximum(expected, expected.T))


@pytest.mark.parametrize("dtype", [bool, np.int8, np.int32, np.uint64, np.float32, float])
@pytest.mark.parametrize(
    "kind", [np.asarray, sparse.csr_matrix, sparse.csc_array, sparse.lil_array]
)
def test_matrix_types(karate, kind, dtype):
    dense = nx.to_numpy_array(karate, weight=None)
    matrix, nodes = to_csr(kind(dense.astype(dtype)))
    assert isinstance(matrix, sparse.csr_array)
    assert nodes == list(range(34))
    np.testing.assert_array_equal(matrix.toarray(), dense)


def test_stored_zeros_and_duplicates_leave_the_matrix_as_it_was():
    parts = np.array([1, 0, 1, 2, 1, 1]), np.array([1, 2, 1, 0, 2, 1]), np.array([0, 3, 5, 6])
    matrix = sparse.csr_array(copy.deepcopy(parts), shape=(3, 3))
    for form in (matrix, sparse.coo_array(matrix, copy=True)):
        assert nxdcsbm.fit(form, 1).n_edges == 3
        assert to_csr(form)[0].nnz == 4
    for before, after in zip(parts, (matrix.data, matrix.indices, matrix.indptr), strict=True):
        np.testing.assert_array_equal(before, after)


def test_a_triangular_matrix_must_say_what_it_is(karate):
    upper = np.triu(nx.to_numpy_array(karate, weight=None))
    with pytest.raises(ValueError, match=r"triangular.*directed="):
        to_csr(upper)
    assert (to_csr(upper, directed=True)[0].nnz, to_csr(upper, directed=False)[0].nnz) == (78, 156)


@pytest.mark.parametrize("function", [nxdcsbm.fit, degree_correction_test])
@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (nx.empty_graph(5), {}, "no edges"),
        (nx.Graph(), {}, "no edges"),
        (nx.Graph([(0, 0), (1, 1)]), {}, "no edges"),
        (club(), {"k": 0}, "at least 1"),
        (club(), {"k": 35}, "34 nodes"),
        (club(), {"k": 2.5}, "whole number"),
        (club(), {"k": "2"}, "whole number"),
        (club(), {"k": True}, "whole number"),
        (
            weighted(0.5),
            {"weight": "weight", "weight_model": "counts"},
            'Use weight_model="scaled"',
        ),
        (club(), {"weight_model": "normal"}, "weight_model must be"),
        (weighted(-np.inf), {"weight": "weight"}, r"Edge \(0, 1\).*finite"),
        (weighted(np.inf), {"weight": "weight"}, r"Edge \(0, 1\)"),
        (weighted(10**400), {"weight": "weight"}, r"Edge \(0, 1\)"),
        (weighted("3"), {"weight": "weight"}, r"Edge \(0, 1\)"),
        (club(), {"weight": "wieght"}, "No edge has an attribute 'wieght'"),
        (club(), {"directed": "yes"}, "directed must be"),
        (club(), {"n_jobs": 0}, "n_jobs"),
        (np.ones((3, 2)), {"two_mode": False}, "square"),
        (np.full((3, 3), np.inf), {}, r"Matrix entry \(0, 0\) is inf. Weights must be finite"),
        (np.ones((3, 3), dtype=complex), {}, "real numbers"),
        (np.ones((3, 3)), {"weight": "weight"}, "always count"),
        ([(0, 1)], {}, "not list"),
        ("karate.gml", {}, "read_graph"),
        (
            sparse.eye(10**6, k=1) + sparse.eye(10**6, k=-1),
            {"k": 10**6},
            r"limit here is [\d,]+ GiB",
        ),
    ],
)
def test_refusals_name_the_cause_and_leave_the_graph(function, graph, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        function(graph, **{"k": 2, **options})
    if isinstance(graph, nx.Graph):
        assert not nx.get_node_attributes(graph, "dcsbm_block")


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (nxdcsbm.fit, {"init": [0, 1]}, "each of the 34"),
        (nxdcsbm.fit, {"init": [2] * 34}, "blocks 0 to 1"),
        (nxdcsbm.fit, {"fixed": {99: 0}}, "node 99"),
        (nxdcsbm.fit, {"fixed": "clbu"}, "No node has an attribute 'clbu'"),
        (nxdcsbm.fit, {"fixed": [{0, 1}, {1, 2}]}, "node 1 in two groups"),
        (nxdcsbm.fit, {"n_init": 0}, "n_init"),
        (nxdcsbm.fit, {"max_iter": 0}, "max_iter"),
        (nxdcsbm.fit, {"tol": -1}, "tol"),
        (degree_correction_test, {"method": "exact"}, "one of"),
        (degree_correction_test, {"n_resamples": 0}, "n_resamples"),
        (degree_correction_test, {"method": "chi2", "n_resamples": 9}, "simulates nothing"),
        (nxdcsbm.select_k, {}, "list the candidates"),
    ],
)
def test_bad_options(karate, function, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        function(karate, 2, **options)
