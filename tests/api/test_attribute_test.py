import json
from dataclasses import replace
from itertools import combinations, permutations, product

import networkx as nx
import numpy as np
import pytest
from scipy.special import xlogy
from support.agreement import nmi
from support.attributes import echo_trial, levels_trial
from support.public import layered_network

import nxdcsbm
from nxdcsbm.cli import main


@pytest.mark.parametrize("corrected", [False, True])
def test_the_pvalue_against_all_shuffles(corrected):
    graph = nx.gnm_random_graph(10, 18, seed=3)
    a = nx.to_numpy_array(graph)

    def score(chosen):
        members = np.eye(2)[np.isin(range(10), chosen) * 1]
        edges, kappa = (
            members.T @ a @ members,
            (a.sum(axis=0) if corrected else np.ones(10)) @ members,
        )
        return xlogy(edges, edges / np.outer(kappa, kappa) * kappa.sum() ** 2 / a.sum()).sum() / 2

    scores = np.array([score(each) for each in combinations(range(10), 4)])
    options = {"degree_corrected": corrected, "n_resamples": 20_000, "seed": 0}
    options["weight_model"] = "counts"
    result = nxdcsbm.attribute_test(graph, np.arange(10) < 4, **options)
    assert result.statistic == pytest.approx(scores[0])
    assert result.pvalue == pytest.approx((scores > scores[0] - 1e-9).mean(), abs=0.01)


def test_unrelated_attributes_are_rejected_at_the_level():
    pvalues = np.concatenate([levels_trial(seed) for seed in range(15)])
    assert (np.abs((pvalues <= 0.1).mean(axis=0) - 0.1) < 0.05).all()


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("column", ["office", "status"])
def test_the_lawyers_friendships(data, corrected, column):
    layers, nodes = layered_network("lazega")
    groups = [node[column] for node in nodes]
    for given in layers["friendship"], layers:
        assert nxdcsbm.attribute_test(given, groups, degree_corrected=corrected).pvalue <= 0.001


def test_signs_weights_and_modes_can_carry_the_groups():
    rng, groups = np.random.default_rng(0), np.arange(60) % 2
    ties, same = np.triu(rng.random((60, 60)) < 0.15, 1), groups[:, None] == groups
    for weights in np.where(same, 1, -1), np.exp(rng.normal(3 * same, 2)):
        assert nxdcsbm.attribute_test(ties * weights + (ties * weights).T, groups).pvalue < 0.001
    table = rng.random((30, 20)) < 0.3
    assert nxdcsbm.attribute_test(table, ["a", "b"] * 15 + ["c"] * 20, seed=0).pvalue > 0.05


def test_nodes_without_a_group_stay_where_they_are():
    graphs = (nx.planted_partition_graph(2, 40, 0.3, 0.01, seed=seed) for seed in range(9))
    results = [nxdcsbm.attribute_test(x, {u: u % 2 for u in range(40)}, seed=0) for x in graphs]
    assert np.median([result.pvalue for result in results]) > 0.1
    assert "not shuffled: 40" in str(results[0])


@pytest.mark.parametrize(
    ("groups", "message"), [(range(34), "of their own"), ([1] * 34, "one group")]
)
def test_groups_that_cannot_be_shuffled_are_refused(karate, groups, message):
    with pytest.raises(ValueError, match=message):
        nxdcsbm.attribute_test(karate, list(groups))


def test_compare_against_all_shuffles():
    model, groups = nxdcsbm.fit(nx.barbell_graph(3, 1), 2, seed=0), np.array([0, 0, 1, 1, 2, 2, 2])
    scores = np.array([nmi(model.labels, np.array(each)) for each in permutations(groups)])
    table = model.compare(groups)
    assert table.ami == pytest.approx((scores[0] - scores.mean()) / (1 - scores.mean()))
    assert table.pvalue == pytest.approx((scores > scores[0] - 1e-9).mean(), rel=0.3)


def test_compare_gives_no_pvalue_for_groups_that_informed_the_fit():
    graph, rng = nx.planted_partition_graph(2, 60, 0.2, 0.03, seed=0), np.random.default_rng(0)
    age, town = rng.normal(40, 10, 120).round(), rng.integers(4, size=120)
    model = nxdcsbm.fit(graph, 2, covariates={"age": age, "town": [*map(str, town)]}, seed=0)
    assert [model.compare(x).pvalue for x in (age, age > 45, town, town // 2)] == [None] * 4
    assert "different numbers" in " ".join(model.compare(age).notes)
    assert model.compare("block", graph).pvalue < 0.001
    pinned = nxdcsbm.fit(graph, fixed={0: "a", 1: "a", 119: "b"}, seed=0)
    given = nxdcsbm.goodness_of_fit(graph, partition="block", n_resamples=2).model
    for each in pinned, given, nxdcsbm.fit(graph, init="block", seed=0):
        assert each.compare("block", graph).pvalue is None
    assert given.compare(town).pvalue > 0


def test_the_report_says_when_another_seed_may_give_the_other_verdict(karate):
    clear = nxdcsbm.attribute_test(karate, "club", seed=0)
    assert "simulation noise" not in str(clear)
    assert "simulation noise" in " ".join(str(replace(clear, pvalue=0.048)).split())


@pytest.fixture
def school():
    graph = nx.planted_partition_graph(3, 30, 0.3, 0.02, seed=0)
    for u, grade in graph.nodes("block"):
        graph.nodes[u].update(grade=grade, sex=u % 2, phone=(grade == 2) != (u % 5 == 0))
    return graph


def test_the_pvalue_against_all_shuffles_within_strata():
    graph, given = nx.gnm_random_graph(11, 22, seed=1), [0] * 5 + [1] * 4 + [None] * 2

    def test(chosen, **options):
        return nxdcsbm.attribute_test(graph, np.isin(range(11), [*chosen, 9]), seed=0, **options)

    ways = product(combinations(range(5), 2), combinations(range(5, 9), 1))
    scores = np.array([test(x + y, n_resamples=1).statistic for x, y in ways])
    result = test([0, 1, 5], given=given, n_resamples=20_000)
    assert set(result.null_distribution.round(6)) == set(scores.round(6))
    assert result.pvalue == pytest.approx((scores > scores[0] - 1e-9).mean(), abs=0.01)
    assert "not shuffled: 2." in " ".join(result.notes)


def test_echoes_of_what_is_given_are_rejected_at_the_level():
    alone, given = np.concatenate([echo_trial(seed) for seed in range(10)]).T
    assert (alone <= 0.1).mean() > 0.9
    assert abs((given <= 0.1).mean() - 0.1) < 0.06


def test_an_effect_of_its_own_is_found_beside_what_is_given(school):
    result = nxdcsbm.attribute_test(school, "grade", given=["phone", "sex"], seed=0)
    assert result.pvalue < 0.001
    assert (result.to_dict()["attribute"], result.to_dict()["given"]) == ("grade", ["phone", "sex"])
    assert all(repr(name) in str(result) for name in ("grade", "phone", "sex"))


def test_every_form_of_given_has_the_same_answer(school):
    pd = pytest.importorskip("pandas")
    keyed = {name: dict(school.nodes(name)) for name in ("grade", "sex")}
    frame = pd.DataFrame(keyed)
    crossed = (2 * frame["grade"] + frame["sex"]).to_numpy()
    forms = [["grade", "sex"], keyed, frame[::-1], frame.to_numpy(), [*frame.to_numpy().T]]
    forms += [
        [frame["grade"][::-1], "sex"],
        crossed,
        [*map(str, crossed)],
        dict(enumerate(crossed)),
    ]
    forms.append([set(np.flatnonzero(crossed == each).tolist()) for each in range(6)])
    results = [nxdcsbm.attribute_test(school, "phone", given=each, seed=0) for each in forms]
    assert len({tuple(each.null_distribution) for each in results}) == 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("phone", "nothing to shuffle"),
        (np.linspace(11, 14, 90), "cut a number into bands"),
        (["grade", "age"], "No node has an attribute 'age'"),
        ([None] * 90, "no node has a value"),
    ],
)
def test_what_cannot_be_held_fixed_is_refused(school, given, message):
    with pytest.raises(ValueError, match=message):
        nxdcsbm.attribute_test(school, "phone", given=given)


def test_the_command_line_holds_columns_fixed(school, tmp_path, capsys):
    del school.graph["partition"]
    nx.write_graphml(school, path := tmp_path / "school.graphml")
    options = ["--groups", "phone", "--given", "grade", "sex", "--seed", "0", "--json"]
    assert main(["attribute-test", str(path), *options]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["attribute"], result["given"]) == ("phone", ["grade", "sex"])
    assert result["pvalue"] > 0.05
