import json
import pickle
import sys
from collections import Counter
from itertools import islice, permutations

import networkx as nx
import numpy as np
import pytest

import nxdcsbm
from nxdcsbm import consensus
from nxdcsbm.analysis._fitting import Fitting
from nxdcsbm.analysis._network import Network
from nxdcsbm.analysis._refitting import matched
from nxdcsbm.search._estimate import hard_estimate

BLOCKS = np.arange(60) // 20


def planted(seed=0, directed=False):
    return nx.planted_partition_graph(3, 20, 0.5, 0.02, seed=seed, directed=directed)


def same_block(labels):
    return np.equal.outer(labels, labels)


@pytest.fixture(scope="module")
def lesmis():
    graph = nx.les_miserables_graph()
    return graph, consensus(graph, n_fits=5, seed=0)


def with_fits(monkeypatch, partitions):
    """Make the fits of a consensus give these labels in turn, each under a k of its own."""
    waiting = iter(partitions)

    def estimate(fitting):
        labels = fitting.network.inward(next(waiting))
        return hard_estimate(fitting.network.model, labels, (int(labels.max()) + 1,))

    monkeypatch.setattr(Fitting, "estimate", estimate)


def test_the_vote_mends_errors_that_every_fit_has_some_of(monkeypatch):
    fits = []
    for turn, numbers in enumerate(list(permutations(range(3)))[:5]):
        labels = BLOCKS.copy()
        labels[[turn, 20 + turn]] = 2
        fits.append(np.array(numbers)[labels])
    fits[4][52:] = 3  # and this one splits a block
    with_fits(monkeypatch, fits)
    result = consensus(planted(), n_fits=5, seed=0)
    expected = np.ones(60)
    expected[[*range(5), *range(20, 25), *range(52, 60)]] = 0.8
    assert result.model.labels.tolist() == BLOCKS.tolist()
    assert result.support == pytest.approx(expected)
    assert result.ks.tolist() == [3, 3, 3, 3, 4]
    assert result.together() == pytest.approx(np.mean([same_block(x) for x in fits], axis=0))
    assert "k of the fits  3 in 4 fits, 4 in 1 fit" in str(result)


@pytest.mark.parametrize("fixed", [None, {0: "a", 20: "b"}])
def test_a_block_that_wins_no_node_is_dropped_if_k_was_chosen(monkeypatch, fixed):
    with_fits(monkeypatch, [np.where(np.arange(60) == 50 + turn, 3, BLOCKS) for turn in range(3)])
    model = consensus(planted(), n_fits=3, fixed=fixed, seed=0).model
    assert (model.k, model.labels.tolist()) == (3, BLOCKS.tolist())


@pytest.mark.parametrize("seed", range(5))
def test_matching_against_every_renumbering(seed):
    labels, reference = np.random.default_rng(seed).integers([[5], [3]], size=(2, 30))
    best = max((np.array(each)[labels] == reference).sum() for each in permutations(range(5)))
    found = matched(labels, reference, 3, None)
    assert (found == reference).sum() == best
    assert (same_block(found) == same_block(labels)).all()


def test_a_block_follows_its_fixed_node_and_never_a_stranger():
    labels, reference = np.array([0, 1, 1, 1, 0, 0]), np.array([0, 0, 0, 0, 1, 1])
    assert matched(labels, reference, 2, None)[0] == 1
    assert matched(labels, reference, 2, np.array([0, -1, -1, -1, -1, -1]))[0] == 0
    assert matched(np.array([0, 0, 1]), np.zeros(3, int), 2, None).tolist() == [0, 0, 2]


def test_the_parts_of_a_result_agree(lesmis):
    graph, result = lesmis
    model = result.model
    assert result.support == pytest.approx((result.partitions == model.labels).mean(axis=0))
    assert (model.marginals.argmax(axis=1) == model.labels).all()
    assert model.marginals.sum(axis=1) == pytest.approx(1)
    assert [graph.nodes[u]["dcsbm_support"] for u in model.nodes] == result.support.tolist()
    assert [graph.nodes[u]["dcsbm_block"] for u in model.nodes] == model.labels.tolist()
    assert model.to_dict()["k_was_chosen"]
    pair = [model.nodes.index(name) for name in ("Marius", "Cosette")]
    assert (result.together(["Marius", "Cosette"]) == result.together()[np.ix_(pair, pair)]).all()


def test_the_rates_against_counting_edges(lesmis):
    graph, result = lesmis
    model = result.model
    members = np.eye(model.k)[model.labels]
    edges = members.T @ nx.to_numpy_array(graph, weight=None) @ members
    assert model.omega * np.outer(members.sum(0), members.sum(0)) == pytest.approx(edges)


def test_a_result_can_be_stored_and_tabled(lesmis):
    result = lesmis[1]
    again = pickle.loads(pickle.dumps(result))
    assert (str(again), again.to_dict()) == (str(result), json.loads(json.dumps(result.to_dict())))
    assert not again.support.flags.writeable
    pytest.importorskip("pandas")
    assert result.to_frame()["dcsbm_support"].tolist() == result.support.tolist()


def test_workers_change_nothing_and_never_see_the_users_objects(lesmis):
    graph = nx.les_miserables_graph()
    graph.graph["cannot be pickled"] = (u for u in graph)
    assert consensus(graph, n_fits=5, seed=0, n_jobs=2).to_dict() == lesmis[1].to_dict()


def test_the_graph_is_prepared_once_and_the_bar_counts_fits(monkeypatch):
    calls, real = [], Network.of
    monkeypatch.setattr(Network, "of", lambda *given: calls.append(given) or real(*given))
    bars, tqdm = [], pytest.importorskip("tqdm").tqdm
    monkeypatch.setattr(
        sys.modules["tqdm"], "tqdm", lambda **given: bars.append(tqdm(**given)) or bars[-1]
    )
    consensus(planted(), 3, 4, progress=True)
    assert len(calls) == 1
    assert [(bar.n, bar.total) for bar in bars] == [(4, 4)]


def weighted():
    graph, rng = planted(), np.random.default_rng(0)
    nx.set_edge_attributes(graph, {edge: rng.lognormal() for edge in graph.edges}, "w")
    return graph


def with_silent(node):
    graph = planted(directed=True)
    graph.remove_edges_from(list(graph.out_edges(node)))
    return graph


KINDS = {
    "ordinary": lambda: (planted(), {"degree_corrected": False}),
    "directed": lambda: (planted(directed=True), {}),
    "log-normal": lambda: (weighted(), {"weight": "w"}),
    "scaled": lambda: (weighted(), {"weight": "w", "weight_model": "scaled"}),
    "layers": lambda: ({"a": planted(), "b": planted(1, directed=True)}, {}),
    "unobserved": lambda: (planted(), {"unobserved": islice(nx.non_edges(planted()), 5)}),
    "non-respondents": lambda: (with_silent(30), {"non_respondents": [30]}),
    "covariates": lambda: (planted(), {"covariates": np.eye(3)[BLOCKS]}),
    "fixed": lambda: (planted(), {"fixed": {0: "c", 20: "b", 40: "a"}}),
    "init": lambda: (planted(), {"init": "block"}),
    "init from a model": lambda: (planted(), {"init": nxdcsbm.fit(planted(), 3, seed=0)}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_graph_gives_the_planted_blocks_and_the_rates_of_a_fit(kind):
    (graph, options), (copy, same_options) = KINDS[kind](), KINDS[kind]()
    result = consensus(graph, 3, 3, seed=0, **options)
    model, single = result.model, nxdcsbm.fit(copy, 3, seed=0, **same_options)
    assert (same_block(model.labels) == same_block(BLOCKS)).all()
    assert result.support.min() == 1
    pairs = [(0, 5), (25, 26), (45, 50)]
    assert model.expected_edges(pairs) == pytest.approx(single.expected_edges(pairs), rel=0.05)
    assert model.to_dict()["block_names"] == single.to_dict()["block_names"]
    assert model.sample(0).shape == (60, 60)
    name = "sbm_support" if kind == "ordinary" else "dcsbm_support"
    assert (graph["a"] if kind == "layers" else graph).nodes[0][name] == 1


def test_covariates_keep_their_effects_and_place_a_node_without_edges():
    pytest.importorskip("pandas")
    graph = planted()
    graph.add_node(60, block=2)
    nx.set_node_attributes(graph, {u: "abc"[r] for u, r in graph.nodes("block")}, "team")
    model = consensus(graph, 3, 3, covariates=["team"], seed=0).model
    assert model.labels[60] == model.labels[59]
    effects = model.covariate_effects.to_numpy()
    assert effects.argmax(axis=1).tolist() == model.labels[[0, 20, 40]].tolist()


def test_fixed_nodes_stay_even_against_their_edges():
    result = consensus(planted(), 3, 4, fixed={0: 2, 1: 0, 20: 1}, seed=0)
    assert (result.partitions[:, [0, 1, 20]] == [2, 0, 1]).all()
    assert result.model.labels[[0, 1, 20]].tolist() == [2, 0, 1]


def test_two_modes_stay_apart():
    rates = np.array([[0.7, 0.05, 0.6], [0.05, 0.7, 0.6]])[np.arange(40) // 20][:, BLOCKS]
    result = consensus(1 * (np.random.default_rng(0).random((40, 60)) < rates), n_fits=3, seed=0)
    assert (result.ks.tolist(), result.ks_by_mode.tolist()) == ([5] * 3, [[2, 3]] * 3)
    assert ((result.model.labels >= 2) == result.model.modes).all()
    assert "k=(2, 3)" in repr(result)
    assert "(2, 3) in 3" in str(result)


def test_a_node_without_edges_is_not_called_certain():
    graph = planted()
    graph.add_node("alone")
    assert consensus(graph, 3, 3, seed=0).model.marginals[-1].max() < 0.5


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("k", [None, 2])
def test_no_structure_is_not_turned_into_blocks(k):
    result = consensus(nx.complete_graph(20), k, 3, seed=0)
    assert "no structure was found" in str(result)
    assert Counter(result.support) == {1.0 if k is None else 0.0: 20}


def test_a_table_too_large_for_memory_is_refused(lesmis, monkeypatch):
    monkeypatch.setattr("nxdcsbm.results._consensus.memory_limit", lambda: 77 * 77 * 8)
    with pytest.raises(ValueError, match="Pass fewer nodes"):
        lesmis[1].together()
    assert lesmis[1].together(["Valjean"]).tolist() == [[1.0]]


def test_bad_input_is_named(lesmis, karate):
    for count in 1, 2.5, "ten":
        with pytest.raises((TypeError, ValueError), match="n_fits"):
            consensus(karate, n_fits=count)
    with pytest.raises(ValueError, match="more than the graph's 34 nodes"):
        consensus(karate, 35)
    assert "dcsbm_support" not in karate.nodes[0]
    with pytest.raises(ValueError, match="'Nobody', which is not in the graph"):
        lesmis[1].together(["Nobody"])
    with pytest.raises(TypeError, match="list of nodes"):
        lesmis[1].together("Valjean")


def test_a_fit_names_consensus_only_where_its_own_runs_disagree():
    def is_named(graph, k=None):
        fits = (nxdcsbm.fit(graph, k, seed=seed) for seed in range(4))
        return sum("consensus makes one answer" in str(each) for each in fits)

    # A ring has no one way to be cut, however sure each node is of its stretch.
    ring, clear = (
        nx.watts_strogatz_graph(400, 8, 0, seed=0),
        nx.planted_partition_graph(4, 60, 0.3, 0.01, seed=0),
    )
    assert is_named(ring) >= 3
    assert is_named(ring, 7) >= 3
    assert is_named(clear) == is_named(clear, 4) == 0
    assert "runs disagree" not in str(nxdcsbm.consensus(ring, n_fits=2, seed=0))


def test_a_later_fit_leaves_no_support_on_the_nodes():
    graph = nx.karate_club_graph()
    nxdcsbm.consensus(graph, 2, 2, seed=0)
    nxdcsbm.fit(graph, 2, degree_corrected=False, seed=0)
    assert "dcsbm_support" in graph.nodes[0]
    nxdcsbm.fit(graph, 2, seed=0)
    assert "dcsbm_support" not in graph.nodes[0]
