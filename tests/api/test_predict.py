import pickle
from itertools import product

import networkx as nx
import numpy as np
import pytest
from scipy.special import softmax
from support.attributes import placed
from support.law_models import draw
from support.planted import Planted, assortative

import nxdcsbm


@pytest.fixture
def planted():
    return nx.planted_partition_graph(3, 40, 0.3, 0.02, seed=0)


@pytest.mark.parametrize("directed", [False, True])
def test_linked_new_nodes_against_exact_enumeration(directed):
    graph = nx.planted_partition_graph(2, 50, 0.18, 0.02, seed=0, directed=directed)
    model = nxdcsbm.fit(graph, 2, degree_corrected=False, seed=0)
    ties, rates = [("a", 0), (99, "b"), ("a", "b"), ("c", "b"), ("c", 98)], model.omega
    sizes = model.marginals.sum(axis=0) * 1.02
    field = np.log(model.gamma) - rates @ sizes - directed * sizes @ rates
    labelings, logs = np.array([*product(range(2), repeat=3)]), []
    for labels in labelings:
        chances = dict(enumerate(model.marginals)) | dict(
            zip("abc", np.eye(2)[labels], strict=True)
        )
        logs.append(
            field[labels].sum() + sum(np.log(chances[u] @ rates @ chances[v]) for u, v in ties)
        )
    expected = np.einsum("g,gur->ur", softmax(logs), np.eye(2)[labelings])
    found = model.predict(type(graph)(ties))
    assert found.nodes == ("a", "b", "c")
    assert found.marginals == pytest.approx(expected, abs=1e-3)


def test_held_out_nodes_are_placed_as_a_fit_would_and_are_calibrated():
    confidence, right, agrees = np.concatenate([placed(seed, 0.25) for seed in range(8)], axis=1)
    assert agrees.mean() > 0.95
    assert confidence.mean() == pytest.approx(right.mean(), abs=0.015)


@pytest.mark.parametrize("kind", ["dense", "blocks in the weights"])
@pytest.mark.parametrize("corrected", [True, False])
def test_every_law_places_new_nodes(kind, corrected):
    drawn = next(x for x in (draw(seed, kind, corrected) for seed in range(50)) if x.is_clear)
    old, k = len(drawn.labels) * 9 // 10, drawn.labels.max() + 1
    model = nxdcsbm.fit(drawn.matrix[:old, :old], k, degree_corrected=corrected, seed=0)
    truth = np.array(
        [np.bincount(drawn.labels[:old][model.labels == r]).argmax() for r in range(k)]
    )
    assert (truth[model.predict(drawn.matrix).labels] == drawn.labels[old:]).mean() > 0.9


def test_a_stored_model_needs_only_the_new_edges(planted):
    model = pickle.loads(pickle.dumps(nxdcsbm.fit(planted, seed=0)))
    scrap = nx.Graph([("new", 41), ("new", 42), ("new", 43), ("new", 0)])
    found = model.predict(scrap)
    assert (found.nodes, found.labels.tolist()) == (("new",), [model.labels[41]])
    assert not scrap.nodes["new"]
    with pytest.raises(ValueError, match=r"model\.predict"):
        nxdcsbm.fit(scrap, fixed=model)
    many = nx.Graph((f"new {u}", v) for u in range(0, 120, 2) for v in planted[u])
    with pytest.warns(UserWarning, match=r"model\.predict"):
        nxdcsbm.fit(many, fixed=model)
    with pytest.raises(ValueError, match="none of the model's nodes"):
        model.predict(nx.Graph(["ab"]))


def test_layers_and_two_modes(planted):
    model = nxdcsbm.fit(
        {"work": planted, "rivals": nx.planted_partition_graph(3, 40, 0, 0.1, 0)}, seed=0
    )
    rivals = nx.star_graph(["new", *range(40, 120, 10)])
    assert model.predict({"rivals": rivals}).labels.tolist() == [model.labels[0]]
    graph = nx.davis_southern_women_graph()
    model = nxdcsbm.fit(graph, (2, 2), seed=0)
    found = model.predict(nx.star_graph(["new", *graph["Laura Mandeville"]]))
    assert found.labels.tolist() == [graph.nodes["Laura Mandeville"]["dcsbm_block"]]
    assert found.marginals[0, 2:].sum() < 1e-9


def test_covariates_place_a_node_without_edges():
    matrix, labels = Planted(assortative(2, 10, 0.1), 600, simple=True).draw(0)
    graph, guess = (
        nx.from_scipy_sparse_array(matrix),
        labels ^ (np.random.default_rng(0).random(600) < 0.1),
    )
    nx.set_node_attributes(graph, dict(enumerate("ab"[r] for r in guess)), "side")
    model, new = nxdcsbm.fit(graph, covariates="side", seed=0), nx.Graph()
    new.add_nodes_from([("x", {"side": "ab"[labels[0]]}), ("y", {"side": "other"})])
    assert model.predict(new).marginals[:, model.labels[0]] == pytest.approx([0.9, 0.5], abs=0.06)
    assert "unknown to the model: 'other'" in str(model.predict(new))
    model = nxdcsbm.fit(graph, covariates=guess, seed=0)
    found = model.predict(new, [[labels[0]], [1 - labels[0]]])
    assert found.marginals[:, model.labels[0]] == pytest.approx([0.9, 0.1], abs=0.06)


def test_a_node_that_was_isolated_is_not_pinned(planted):
    planted.add_node("late")
    model = nxdcsbm.fit(planted, seed=0)
    other = int(np.flatnonzero(model.labels != model.labels[-1])[0])
    planted.add_edges_from(("late", v) for v in list(planted[other]))
    assert nxdcsbm.fit(planted, fixed=model, seed=0).labels[-1] == model.labels[other]


def test_an_empty_layer_is_evidence_whatever_old_edges_it_has(planted):
    busy = nx.Graph(planted)
    busy.add_edges_from(nx.complete_graph(40).edges)
    model = nxdcsbm.fit({"a": planted, "b": busy}, 3, degree_corrected=False, seed=0)
    ties, empty = nx.star_graph(["new", 0, 1, 41]), nx.empty_graph(["new", 8, 9])
    found = model.predict({"a": ties, "b": empty})
    empty.add_edge(8, 9)
    assert model.predict({"a": ties, "b": empty}).marginals == pytest.approx(found.marginals)
    assert found.labels[0] == model.labels[41] != model.predict({"a": ties}).labels[0]


def test_a_new_node_keeps_to_one_mode():
    model, new = nxdcsbm.fit(nx.davis_southern_women_graph(), (2, 2), seed=0), nx.Graph()
    new.add_node("new", bipartite=0)
    assert model.predict(new).marginals[0, :2].sum() == pytest.approx(1)
    with pytest.raises(ValueError, match="both modes"):
        model.predict(nx.star_graph(["new", "E1", "Laura Mandeville"]))
