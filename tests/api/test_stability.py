import json

import networkx as nx
import numpy as np
import pytest
from support.public import real_network

import nxdcsbm
from nxdcsbm import fit, stability


def test_a_node_between_two_blocks_is_unstable_and_the_others_are_not():
    graph = nx.barbell_graph(25, 0)
    graph.add_edges_from(("between", u) for u in [*range(10), *range(25, 35)])
    result = stability(graph, fit(graph, 2, seed=0), n_resamples=40, seed=0)
    assert result.by_node[:50].min() == 1 > 0.9 > result.by_node[50]
    assert (result.by_block.tolist(), set(result.ks)) == ([1, 1], {2})
    assert json.loads(json.dumps(result.to_dict()))["by_node"] == result.by_node.tolist()
    assert "dcsbm_stability" not in graph.nodes[0]


def test_blocks_that_are_one_of_many_equal_choices_are_confident_but_unstable():
    graph = nx.ring_of_cliques(24, 5)
    model = fit(graph, 4, seed=0)
    result = stability(graph, model, n_resamples=8, seed=0)
    assert model.marginals.max(axis=1).mean() > 0.99 > 0.85 > result.by_node.mean()
    assert set(result.ks) == {4}
    assert "k was not chosen again" in str(result)


def test_a_level_of_a_hierarchy_is_refitted_as_one():
    graph = nx.ring_of_cliques(30, 6)
    finest = nxdcsbm.fit_hierarchy(graph, seed=0).levels[0]
    assert stability(graph, finest, n_resamples=4, seed=0).by_node.mean() > 0.95


def test_weights_modes_and_pins_are_those_of_the_fit():
    rng, labels = np.random.default_rng(0), np.arange(45) % 3
    weights = np.triu(rng.normal(np.where(labels[:, None] == labels, 30, 20), 2), 1)
    graph, davis = nx.from_numpy_array(weights), nx.davis_southern_women_graph()
    weighted = stability(graph, fit(graph, weight="weight", seed=0), n_resamples=4, seed=0)
    assert (weighted.by_node.min(), set(weighted.ks)) == (1, {3})
    model = fit(davis, (2, 2), fixed={"Evelyn Jefferson": 1}, seed=0)
    result = stability(davis, model, n_resamples=4, seed=0)
    assert (result.by_node[model.nodes.index("Evelyn Jefferson")], set(result.ks)) == (1, {4})


def test_the_result_does_not_depend_on_the_workers():
    graph = nx.les_miserables_graph()
    model = fit(graph, seed=0)
    one, two = (stability(graph, model, n_resamples=4, seed=1, n_jobs=jobs) for jobs in (1, 2))
    assert one.to_dict() == two.to_dict()


def test_football_is_stable(data):
    matrix = real_network("football")[0]
    assert (stability(matrix, fit(matrix, seed=0), seed=0).by_node >= 0.9).mean() >= 0.9


def test_a_result_that_is_no_model_is_refused(karate):
    with pytest.raises(TypeError, match="one of a hierarchy's levels"):
        stability(karate, nxdcsbm.fit_hierarchy(karate, seed=0))


def test_a_near_tie_between_values_of_k_gets_a_note():
    gaps = {}
    for seed in range(12):
        selection = nxdcsbm.select_k(
            nx.planted_partition_graph(2, 20, 0.4, 0.08, seed),
            [1, 2],
            weight_model="counts",
            seed=0,
        )
        gaps[abs(selection.scores[2] - selection.scores[1])] = "nearly as well" in str(selection)
    assert gaps == {gap: gap < 3 for gap in gaps}
    assert set(gaps.values()) == {False, True}


@pytest.mark.parametrize("k", [3, (2, 3)])
def test_a_fit_without_structure_has_no_confidence_and_no_stability(k):
    noise = np.random.default_rng(0).random((120, 120)) < 0.05
    noise = noise if k == (2, 3) else np.triu(noise, 1) | np.triu(noise, 1).T
    model = fit(noise, k, seed=0)
    chance = 1 / 3 if k == 3 else np.repeat([1 / 2, 1 / 3], 120)
    assert model.marginals.max(axis=1) == pytest.approx(chance)
    assert model._columns()["dcsbm_confidence"] == pytest.approx(chance)
    assert fit(noise, init=model, seed=1).marginals.max() <= 1 / 2
    result = stability(noise, model, n_resamples=4, seed=0)
    assert result.by_node.max() == result.by_block.max() == 0
    assert str(result).startswith("The model found no structure")


def test_a_refit_without_structure_does_not_confirm_the_largest_block():
    noise = nx.gnp_random_graph(120, 0.06, seed=0)
    model = fit(nx.random_partition_graph([100, 20], 0.4, 0.01, seed=0), 2, seed=0)
    result = stability(noise, model, n_resamples=4, seed=0)
    assert result.by_node.max() == result.by_block.max() == 0
    assert "4 of the 4 refits found no structure" in " ".join(result.notes)
