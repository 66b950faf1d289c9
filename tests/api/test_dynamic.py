"""Blocks that change over time, against planted panels."""

import json
import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from support.agreement import ari, nmi
from support.panels import draw, measured, waves_of

import nxdcsbm


def with_movers(rng, n=150, k=3, waves=4):
    labels = [np.arange(n) % k]
    for _ in range(waves - 1):
        labels.append((labels[-1] + (rng.random(n) < 0.06)) % k)
    return np.array(labels)


def drawn(labels, rng, kept=0):
    return waves_of(labels, rng, degree=12, contrast=14, sigma=0.3, kept=kept)


def test_moves_are_named_and_their_probabilities_hold():
    records = [measured(seed, True) for seed in range(200, 208)]
    named = np.vstack([each["named"] for each in records])
    assert np.mean([each["ARI"] for each in records]) > 0.9
    assert named[:, 1].mean() > 0.85
    assert named[:, 1].sum() > 0.75 * sum(each["true"] for each in records)
    assert named[:, 0].mean() == pytest.approx(named[:, 1].mean(), abs=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_where_nobody_moves_the_blocks_are_fixed(seed):
    model = nxdcsbm.fit_dynamic(draw(seed, may_move=False).waves, seed=0)
    assert model.are_fixed
    assert not len(model.moves(0))
    assert (model.labels == model.labels[0]).all()
    assert "the blocks are fixed" in str(model)


def test_a_wave_that_is_repeated_is_no_new_evidence():
    noise = nx.gnp_random_graph(200, 0.03, seed=0)
    model = nxdcsbm.fit_dynamic([noise] * 6, seed=0, annotate=False)
    assert model.k == 1
    assert "no structure was found" in str(model)


@pytest.mark.parametrize("event", ["split", "merge", "brief group"])
@pytest.mark.parametrize("seed", range(3))
def test_groups_form_and_end(event, seed):
    labels = np.tile(np.arange(240) % 3, (6, 1))
    if event == "brief group":
        labels[2:4, :60] = 3
    else:
        labels[3:, :120][labels[3:, :120] == 0] = 3
    labels = labels[::-1] if event == "merge" else labels
    model = nxdcsbm.fit_dynamic(drawn(labels, np.random.default_rng(seed)), seed=0)
    assert min(map(ari, model.labels, labels)) > 0.9
    assert model.k == 4


KINDS = {
    "directed": lambda a, rng: a * (rng.random(a.shape) < 0.8),
    "weights": lambda a, rng: a * np.maximum(w := rng.lognormal(size=a.shape), w.T),
    "gaps": lambda a, rng: np.where(np.maximum(u := rng.random(a.shape), u.T) < 0.4, np.nan, a),
    "two modes": lambda a, rng: a[:90, 90:],
}


@pytest.mark.parametrize("corrected", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_wave(kind, corrected):
    rng = np.random.default_rng(0)
    labels = with_movers(rng, 210)
    waves = [
        KINDS[kind](x.toarray(), rng) for x in waves_of(labels, rng, 18, 14, 0.2 * corrected, 0)
    ]
    model = nxdcsbm.fit_dynamic(waves, degree_corrected=corrected, seed=0)
    expected = labels + 3 * (np.arange(210) >= 90) * (kind == "two modes")
    assert ari(model.labels.ravel(), expected.ravel()) > 0.93
    assert model.k == expected.max() + 1


def test_dense_waves():
    rng = np.random.default_rng(0)
    labels = with_movers(rng, 90)
    model = nxdcsbm.fit_dynamic(waves_of(labels, rng, 30, 4, 0, 0), seed=0)
    assert model.models[0].weight_model == "binary"
    assert ari(model.labels.ravel(), labels.ravel()) > 0.95


@pytest.fixture(scope="module")
def survey():
    """Named waves. Node 0 moves while it is away, node 1 joins late, and node 2 leaves."""
    rng = np.random.default_rng(0)
    labels = with_movers(rng)
    labels[:, 0] = 0, 0, 1, 1
    waves = dict(zip("dcba", map(nx.from_scipy_sparse_array, drawn(labels, rng)), strict=True))
    for wave, node in ("c", 0), ("d", 1), ("a", 2):
        waves[wave].remove_node(node)
    return waves, nxdcsbm.fit_dynamic(waves, seed=0)


def test_nodes_join_and_leave(survey):
    waves, model = survey
    assert model.waves == tuple("dcba")
    is_present = np.array([[u in wave for u in model.nodes] for wave in waves.values()])
    assert ((model.labels >= 0) == is_present).all()
    np.testing.assert_allclose(model.marginals.sum(axis=2), is_present)
    moves = model.moves().set_index("node")
    assert moves.loc[[0], "wave"].tolist() == ["b"]
    assert len(model.to_frame()) == is_present.sum()


def test_each_wave_has_its_model_and_its_attributes(survey):
    waves, model = survey
    for labels, (name, graph) in zip(model.labels, waves.items(), strict=True):
        expected = {u: r for u, r in zip(model.nodes, labels.tolist(), strict=True) if r >= 0}
        own = model.models[name]
        assert (
            dict(graph.nodes("dcsbm_block"))
            == expected
            == dict(zip(own.nodes, own.labels, strict=True))
        )
        assert own.sample(0).sum() == pytest.approx(2 * graph.size(), rel=0.15)


def test_the_moves_and_the_transitions_agree_with_the_labels(survey):
    _, model = survey
    for node, wave, before, after, _ in model.moves(0.99).itertuples(index=False):
        path = model.labels[: model.waves.index(wave) + 1, model.nodes.index(node)]
        assert path[path >= 0][-2:].tolist() == [before, after]
    pairs = np.array([model.labels[:-1].ravel(), model.labels[1:].ravel()])
    pairs = pairs[:, pairs.min(axis=0) >= 0]
    counts = sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs))).toarray()
    np.testing.assert_allclose(model.transitions, counts / counts.sum(axis=1)[:, None], atol=0.02)


def test_it_is_stored_and_exported(survey):
    _, model = survey
    again = pickle.loads(pickle.dumps(model))
    assert json.loads(json.dumps(again.to_dict())) == model.to_dict()
    assert str(again) == str(model)
    assert "surest moves" in str(model)


def test_one_graph_gets_an_attribute_for_each_wave(survey):
    graph = nx.MultiGraph()
    for year, wave in enumerate(survey[0].values(), 2008):
        graph.add_edges_from(wave.edges, year=year)
    model = nxdcsbm.fit_dynamic(graph, 3, layers="year", seed=0)
    assert model.waves == (2008, 2009, 2010, 2011)
    assert [x for _, x in graph.nodes("dcsbm_block_2010")] == model.labels[2].tolist()


@pytest.mark.parametrize(
    ("waves", "words"),
    [
        (nx.path_graph(9), "only one wave"),
        ([nx.path_graph(9)], "only one wave"),
        ([nx.path_graph(9), nx.path_graph(range(10, 19))], "no node in common"),
        (nx.Graph([(u, u + 1, {"layer": u // 10}) for u in range(19) if u != 9]), "in two waves"),
        ([nx.path_graph(9), nx.path_graph(9, nx.DiGraph)], "Some waves are directed"),
        ([1 - np.eye(9), np.eye(9, k=1) + np.eye(9, k=-1) - np.eye(9)[::-1]], "Signs"),
    ],
)
def test_what_is_no_panel_is_refused(waves, words):
    with pytest.raises(ValueError, match=words):
        nxdcsbm.fit_dynamic(waves, layers="layer" if words == "in two waves" else None)


def test_the_model_of_a_wave_takes_its_own_part_of_the_whole_graph(survey):
    graph = nx.MultiGraph()
    for day, wave in enumerate(survey[0].values()):
        graph.add_edges_from(wave.edges, time=10 * day + 3)
    model = nxdcsbm.fit_dynamic(graph, 3, layers="time", period=10, seed=0)
    own, first = model.models[model.waves[0]], survey[0]["d"]
    assert own._graph(graph).n_pairs == own.n_edges == first.size()


def test_the_classes_of_a_high_school(data):
    path = data / "networks" / "waves" / "highschool.tsv"
    rows = [line.split() for line in path.read_text().splitlines()]
    classes = {row[end]: row[2 + end] for row in rows for end in (1, 2)}
    model = nxdcsbm.fit_dynamic(nxdcsbm.read_graph(path, layers=1, period="1D"), 5, seed=0)
    known = np.unique([classes[str(node)] for node in model.nodes], return_inverse=True)[1]
    assert len(model.waves) == 7
    assert min(nmi(labels, known) for labels in model.labels) > 0.9


def test_many_blocks():
    rng = np.random.default_rng(0)
    labels = with_movers(rng, 450, 15)
    model = nxdcsbm.fit_dynamic(waves_of(labels, rng, 14, 40, 0, 0), seed=0)
    assert model.k == 15
    assert ari(model.labels.ravel(), labels.ravel()) > 0.95


def still_waves(seed, n, activity):
    """Three blocks whose nodes never move. `activity` has a number for each wave and block."""
    rng, labels = np.random.default_rng(seed), np.arange(n) % 3
    chances = np.where(labels[:, None] == labels, 0.35, 0.02)
    waves = [rng.random((n, n)) < chances * np.outer(x[labels], x[labels]) for x in activity]
    return [nx.Graph(np.triu(each, 1)) for each in waves]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("change", ["density", "a quiet block", "a block shrinks"])
def test_a_wave_that_says_little_of_two_blocks_does_not_merge_them(change, seed):
    activity = np.ones((4, 3))
    if change == "density":
        activity *= np.sqrt([[2], [0.2], [1], [0.3]])
    activity[2, 0] *= 0.2 if change == "a quiet block" else 1
    waves = still_waves(seed, 120, activity)
    for wave in waves[2:] if change == "a block shrinks" else ():
        wave.remove_nodes_from(range(0, 105, 3))
    model = nxdcsbm.fit_dynamic(waves, seed=seed)
    assert (model.k, model.to_dict()["moves"]) == (3, [])


@pytest.mark.parametrize(
    ("names", "tell"),
    [
        (["wave 2", "wave 10", "wave 11"], True),
        (["-1.5", "0.5", "3.5"], True),
        (["2019-12-01", "2020-01-05", "2020-02-01"], True),
        (["2019 Q4", "2020 Q1", "2020 Q2"], True),
        (["wave A", "wave B", "wave C"], True),
        (["pre", "mid", "post"], False),
        (["Jan", "Feb", "Mar"], False),
        (["Q4 2019", "Q1 2020", "Q2 2020"], False),
        (["11/01/2019", "12/01/2019", "01/01/2020"], False),
    ],
)
def test_waves_are_in_their_true_order_or_are_refused(names, tell):
    pd = pytest.importorskip("pandas")
    waves = zip(names, still_waves(0, 45, np.ones((3, 3))), strict=True)
    rows = [(u, v, name) for name, wave in waves for u, v in wave.edges]
    frame = pd.DataFrame(rows[::-1], columns=["from", "to", "wave"])
    if not tell:
        with pytest.raises(ValueError, match="do not say which came first"):
            nxdcsbm.fit_dynamic(frame, 3, layers="wave")
        frame["wave"] = pd.Categorical(frame["wave"], names, ordered=True)
    assert [*map(str, nxdcsbm.fit_dynamic(frame, 3, layers="wave", seed=0).waves)] == names


def test_a_node_that_was_not_observed_in_a_wave_keeps_its_block_there():
    labels = np.tile(np.arange(90) // 30, (3, 1))
    waves = [x.toarray() * 1.0 for x in drawn(labels, np.random.default_rng(0))]
    away = [0, 30, 60]
    waves[1][away] = waves[1][:, away] = np.nan
    model = nxdcsbm.fit_dynamic(waves, seed=0)
    assert (model.labels[1, away] == -1).all()
    assert not model.marginals[1, away].any()
    assert model.models[1].labels[away].tolist() == model.labels[0, away].tolist()
    assert len(set(model.labels[0, away])) == 3
