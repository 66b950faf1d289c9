import json
import pickle
from dataclasses import FrozenInstanceError
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support.planted import Planted

import nxdcsbm


@pytest.fixture(scope="module", params=[False, True], ids=["undirected", "directed"])
def fitted(request):
    c = [[14, 3 if request.param else 1], [1, 24]]
    matrix, _ = Planted(c, 300, [0.6, 0.4], directed=request.param, sigma=0.4).draw(0)
    return matrix, nxdcsbm.fit(matrix, 2, seed=0)


def sides(model):
    return model.theta.reshape(len(model.nodes), -1).T


def test_parameters_are_in_the_papers_scale(fitted):
    matrix, model = fitted
    sizes, member = np.bincount(model.labels), np.eye(2)[model.labels]
    assert sizes[0] > sizes[1]
    for theta in sides(model):
        np.testing.assert_allclose(theta @ member / sizes, 1)
    np.testing.assert_allclose(
        model.omega, member.T @ matrix @ member / np.outer(sizes, sizes), rtol=0.1
    )


@pytest.mark.parametrize("scale", [1, 100], ids=["sparse", "dense"])
def test_samples_have_the_models_means(fitted, scale):
    matrix, model = fitted
    model = nxdcsbm.fit(
        matrix * scale, 2, init=model.labels, n_init=1, tol=0, max_iter=1, weight_model="counts"
    )
    theta = sides(model)
    rates = np.outer(theta[0], theta[-1]) * model.omega[np.ix_(model.labels, model.labels)]
    np.fill_diagonal(rates, 0)
    total = sum(model.sample(seed) for seed in range(100)).toarray()
    assert (total == total.T).all() != model.directed
    assert not total[rates == 0].any()
    expected = 100 * rates[rates > 0]
    assert ((total[rates > 0] - expected) ** 2 / expected).mean() == pytest.approx(1, abs=0.05)
    assert (model.sample(seed=1) != model.sample(seed=1)).nnz == 0


def test_expected_edges_add_up_to_the_degrees(fitted):
    matrix, model = fitted
    rates = model.expected_edges(np.argwhere(np.ones((300, 300)))).reshape(300, 300)
    assert not rates.diagonal().any()
    for axis in (0, 1):
        np.testing.assert_allclose(rates.sum(axis=axis), matrix.sum(axis=axis), rtol=0.03)


def test_expected_edges_takes_node_names():
    model = nxdcsbm.fit(nx.Graph(["ab", "bc"]), 1, weight_model="counts")
    assert model.expected_edges(iter([("a", "c"), ("a", "b")])) == pytest.approx([1 / 4, 2 / 4])
    assert model.expected_edges([]).shape == (0,)
    with pytest.raises(ValueError, match="the node 'z', which is not in the graph"):
        model.expected_edges([("a", "z")])
    with pytest.raises(ValueError, match="pairs of nodes"):
        model.expected_edges((1, 2))


def test_models_are_immutable_also_after_pickling(fitted):
    for model in (fitted[1], pickle.loads(pickle.dumps(fitted[1]))):
        np.testing.assert_array_equal(model.marginals, fitted[1].marginals)
        with pytest.raises(FrozenInstanceError):
            model.gamma = None
        with pytest.raises(ValueError, match="read-only"):
            model.labels[0] = 1


@pytest.mark.filterwarnings("ignore:numpy.core:DeprecationWarning")
def test_results_pickled_by_version_0_1_still_open():
    result, selection = pickle.loads(
        (Path(__file__).parents[1] / "stored" / "0.1.pickle").read_bytes()
    )
    assert "Λ = 18.73" in str(result)
    assert result.to_dict()["dcsbm"]["n_edges"] == 78
    assert result.dcsbm.expected_edges([(0, 1)])[0] > 1
    assert "k = 1" in str(selection)


def test_reports_escape_names_and_json_holds_any_node(karate):
    graph = nx.relabel_nodes(karate, {11: "<script>", 1: (1, 2), 2: np.int64(2)})
    result = nxdcsbm.degree_correction_test(graph, 2, seed=0, n_resamples=5)
    assert "<script>" in str(result)
    assert "&lt;script&gt;" in result._repr_html_()
    assert "<script>" not in result._repr_html_() + result.sbm._repr_html_()
    plain = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert plain["sbm"]["nodes"][:3] == [0, "(1, 2)", 2]
    assert result.preferred(alpha=0.999) is result.dcsbm


def stored(version):
    return pickle.loads((Path(__file__).parents[1] / "stored" / f"{version}.pickle").read_bytes())


@pytest.mark.filterwarnings("ignore:numpy.core:DeprecationWarning")
def test_old_results_have_the_new_attributes(karate):
    result, selection = stored("0.1")
    model = result.dcsbm
    assert (model.modes, model.weight_model, selection.k_by_mode) == (None, "counts", None)
    assert result.reliable
    model.annotate(karate)
    assert [block for _, block in karate.nodes(data="dcsbm_block")] == model.labels.tolist()
    assert not any(karate.has_edge(u, v) for u, v, _ in model.likely_links(karate, 5))
    assert nxdcsbm.goodness_of_fit(karate, model, n_resamples=5).model is model


@pytest.mark.filterwarnings("ignore:numpy.core:DeprecationWarning")
def test_results_pickled_by_version_0_2_still_open():
    result, selection, check = stored("0.2")
    assert (result.dcsbm.k_by_mode, selection.k_by_mode) == ((2, 3), (2, 3))
    assert "two-mode (18 by 14)" in str(result)
    assert check.model.weight_model == "scaled"
    assert check.model.link_scores([(0, 33)])[0] > 0
    assert check.to_dict()["checks"][1]["observed"] == 45
    assert (result.by_k[5]["pvalue"], len(result.by_k), result.by_block) == (result.pvalue, 1, None)


@pytest.mark.filterwarnings("ignore:numpy.core:DeprecationWarning")
def test_results_pickled_by_version_0_3_still_open():
    result, selection, check, hierarchy, stable, table = stored("0.3")
    assert (list(result.by_k), selection.k) == ([1, 2], 1)
    assert result.by_block.sum() == pytest.approx(result.statistic - result.null_mean)
    assert "an ordinary model with 2 explains" in result.to_dict()["verdict"]
    assert "Try degree correction" in check.checks[-1].meaning
    assert [level.k for level in hierarchy.levels] == [20]
    assert (len(stable.ks), stable.model.to_dict()["block_names"]) == (3, ["Mr. Hi", "Officer"])
    assert (table.groups, table.table.sum()) == (("Mr. Hi", "Officer"), 34)
    assert all(map(str, (result, selection, check, hierarchy, stable, table)))
    assert check.to_dict()["replaced"] is None
    check = stored("0.3-replaced")
    assert check.to_dict()["replaced"]["model"]["k"] < check.model.k
    assert "The blocks that fit chooses" in str(check)
    assert (result.by_layer, check.by_layer, check.model.layers) == (None, None, None)
    assert check.to_dict()["checks"][0]["layer"] is None


@pytest.mark.filterwarnings("ignore:numpy.core:DeprecationWarning")
def test_results_with_layers_still_open():
    result, check = stored("0.4")
    assert list(result.by_layer) == list(check.by_layer) == ["work", "rivals"]
    rivals = result.dcsbm.layers["rivals"]
    assert (len(rivals.nodes), rivals.directed) == (22, True)
    assert rivals.expected_edges([(1, 22)])[0] > 0.2
    assert all(map(str, (result, check, result.dcsbm, rivals)))
    assert result.to_dict()["excess"] is result.to_dict()["effect_size_of_weights"] is None
    result = stored("0.4-lognormal")
    assert (result.dcsbm.weight_model, list(result.to_dict()["excess"])) == (
        "lognormal",
        ["degrees", "weights"],
    )
    assert (result.dcsbm.sample(0).data % 1).all()


@pytest.mark.filterwarnings("ignore:numpy.core:DeprecationWarning")
def test_results_with_non_respondents_still_open():
    model = stored("0.4-unobserved")
    assert [model.to_dict()[x] for x in ("n_non_respondents", "n_unobserved_pairs")] == [2, 47]
    assert stored("0.3")[0].sbm.to_dict()["n_unobserved_pairs"] == 0


@pytest.mark.filterwarnings("ignore:numpy.core:DeprecationWarning")
def test_results_with_covariates_still_open():
    model, test, table, placed = stored("0.4-covariates")
    assert "club = Officer" in str(model)
    assert (test.pvalue < 0.001, table.pvalue, placed.nodes) == (True, None, ("new",))
    assert all(map(str, (test, table, placed)))
    old = stored("0.3")[-1]
    assert (old.pvalue, round(old.ami, 1)) == (None, round(old.nmi, 1))


@pytest.mark.filterwarnings("ignore:numpy.core:DeprecationWarning")
@pytest.mark.parametrize("version", ["0.1", "0.2"])
def test_old_models_get_the_new_report_and_methods(version):
    model = stored(version)[0].dcsbm
    assert "Best connected" in str(model)
    assert model.predict(nx.Graph([("new", model.nodes[0])])).marginals.sum() == pytest.approx(1)
    assert model.compare(model.labels).ari == 1


@pytest.mark.filterwarnings("ignore:numpy.core:DeprecationWarning")
def test_results_pickled_by_version_0_4_still_open():
    results = stored("0.4.0")
    assert len({type(result) for result in results}) == 9
    for result in results:
        assert str(result)
        assert json.dumps(result.to_dict(), allow_nan=False)
    test, *_, placed, model = results
    assert (test.sbm.to_dict()["n_unobserved_pairs"], placed.nodes) == (1, ("new",))
    assert "club = Officer" in str(model)


@pytest.mark.filterwarnings("ignore:numpy.core:DeprecationWarning")
def test_results_pickled_by_version_0_5_still_open():
    results = stored("0.5.0")
    assert {type(x).__name__ for x in results} == {x for x in nxdcsbm.__all__ if x[0].isupper()}
    for result in results:
        assert str(result)
        assert json.dumps(result.to_dict(), allow_nan=False)
    *_, voted, dynamic, model = results
    assert voted.partitions.shape == (3, 34)
    assert [move["node"] for move in dynamic.to_dict()["moves"][:2]] == [0, 15]
    assert model.pair_effects.loc["club", "coefficient"] == pytest.approx(3.12, abs=0.01)
    inside, between = model.expected_edges([(0, 1), (0, 33)])
    assert inside > between
