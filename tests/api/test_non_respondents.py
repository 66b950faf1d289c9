import json
import pickle
import tracemalloc
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from support.agreement import ari

import nxdcsbm
from nxdcsbm.cli import main


def survey(seed=0, n=90, directed=True, inside=0.25, between=0.03):
    """A whole graph, the same with rows of NaN, those rows, and the labels."""
    rng, labels = np.random.default_rng(seed), np.arange(n) % 3
    a = 1.0 * (rng.random((n, n)) < np.where(labels[:, None] == labels, inside, between))
    a = np.triu(a, 1) + np.tril(a if directed else a.T, -1)
    silent, seen = np.sort(rng.permutation(n)[: n // 5]), a.copy()
    seen[silent] = np.nan
    return a, seen, silent.tolist(), labels


def with_single_gaps(a, seed=99, directed=True):
    mask = np.random.default_rng(seed).random(a.shape) < 0.2
    mask = np.triu(mask, 1) | np.tril(mask if directed else mask.T, -1)
    return np.where(mask, np.nan, a)


def as_text(a, gap="NA"):
    rows = [[f"p{u}", *(gap if np.isnan(x) else f"{x:g}" for x in row)] for u, row in enumerate(a)]
    return "\n".join(map(",".join, [["", *(row[0] for row in rows)], *rows]))


def summary(G, **options):
    result = nxdcsbm.degree_correction_test(G, 3, seed=0, n_resamples=5, **options)
    counts = [result.sbm.to_dict()[key] for key in ("n_non_respondents", "n_unobserved_pairs")]
    return pytest.approx([result.statistic, result.pvalue, result.sbm.directed * 1, *counts])


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("whole_rows", [True, False])
def test_every_form_gives_the_same_answer(directed, whole_rows, save):
    whole, seen, silent, _ = survey(directed=directed)
    seen = seen if whole_rows else with_single_gaps(whole, directed=directed)
    filled, expected = np.nan_to_num(seen), summary(seen).expected
    options = (
        {"non_respondents": silent} if whole_rows else {"unobserved": np.argwhere(np.isnan(seen))}
    )
    graph = nx.from_numpy_array(filled, create_using=nx.DiGraph if directed else nx.Graph)
    assert summary(np.ma.masked_invalid(seen)) == expected
    assert summary(sparse.csr_array(seen)) == expected
    assert summary(sparse.csr_array(filled), **options) == expected
    assert summary(graph, **options) == expected
    for gap in "NA", "":
        assert summary(nxdcsbm.read_graph(save(as_text(seen, gap)))) == expected
    if directed or not whole_rows:
        graph.add_edges_from(np.argwhere(np.isnan(seen)).tolist(), weight=np.nan)
        assert summary(graph, weight="weight") == expected


@pytest.mark.parametrize("directed", [True, False])
def test_frames_and_lists_of_all_pairs_give_the_same_answer(directed, save):
    pd = pytest.importorskip("pandas")
    seen = survey(directed=directed)[1]
    frame, expected = pd.DataFrame(seen), summary(seen).expected
    assert summary(frame) == expected
    u, v = np.nonzero(1 - np.eye(len(seen)))
    pairs = pd.DataFrame({"ego": u, "alter": v, "tie": seen[u, v]})
    assert summary(pairs, directed=directed) == expected
    assert summary(pairs, directed=directed, weight="tie") == expected
    path = save(pairs.to_csv(index=False, na_rep="NA"))
    assert summary(nxdcsbm.read_graph(path, directed=directed)) == expected


@pytest.mark.parametrize("suffix", ["graphml", "gml", "gexf"])
@pytest.mark.parametrize("directed", [True, False])
def test_gaps_stay_with_the_graph(suffix, directed, save, tmp_path):
    seen = with_single_gaps(survey(directed=directed)[1], directed=directed)
    source, path = save(as_text(seen)), tmp_path / f"saved.{suffix}"
    graph, expected = nxdcsbm.read_graph(source), summary(seen).expected
    getattr(nx, f"write_{suffix}")(graph, path)
    assert summary(getattr(nx, f"read_{suffix}")(path)) == expected
    assert summary(nx.convert_node_labels_to_integers(graph.copy())) == expected
    assert summary(graph.subgraph(list(graph)[:70])) == summary(seen[:70, :70]).expected
    assert main(["fit", str(source), "-k", "3", "--output", str(path)]) == 0
    assert summary(nxdcsbm.read_graph(path)) == expected


def test_the_command_line_takes_a_column_of_the_nodes(save, capsys):
    _, seen, silent, _ = survey()
    edges = save("from,to\n" + "\n".join(f"{u},{v}" for u, v in np.argwhere(seen == 1)))
    rows = (f"{u},{'yes' if u in silent else 'no'}" for u in range(90))
    nodes = save("id,absent\n" + "\n".join(rows), "nodes.csv")
    arguments = [
        "test",
        str(edges),
        "--directed",
        "--nodes",
        str(nodes),
        "-k3",
        "--seed=0",
        "--json",
    ]
    assert main(arguments) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["pvalue"] < 0.001
    assert any("send no tie: 18" in x and "--non-respondents" in x for x in result["notes"])
    assert main([*arguments, "--non-respondents", "absent"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["pvalue"] > 0.05
    assert "18 of the 90 nodes gave no answers, and 1,602 of the 8,010" in " ".join(result["notes"])


def test_the_saved_survey_is_not_rejected():
    cases = Path(__file__).parents[1] / "io" / "cases"
    graph = nxdcsbm.read_graph(cases / "more" / "non-respondents.csv")
    assert (len(graph), graph.size()) == (80, 960)
    assert nxdcsbm.degree_correction_test(graph, 2, seed=0).pvalue > 0.05


def test_non_respondents_get_their_block_and_unseen_nodes_the_prior():
    _, seen, silent, labels = survey(inside=0.4)
    seen[:, silent[0]] = np.nan
    model = nxdcsbm.fit(seen, seed=0)
    assert ari(model.labels[silent[1:]], labels[silent[1:]]) == 1
    assert model.marginals[silent[0]] == pytest.approx(model.gamma)
    assert (model.theta[silent, 0] == 1).all()
    assert any("nothing was observed: 1" in note for note in model.notes)
    assert not any("Isolated" in note for note in model.notes)


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("density", [0.12, 0.5])
def test_a_hole_is_no_block(corrected, density):
    a = nx.to_numpy_array(nx.gnp_random_graph(200, density, seed=0))
    a[:70, :70] = np.nan
    assert nxdcsbm.fit(np.nan_to_num(a), degree_corrected=corrected, seed=0).k > 1
    model = nxdcsbm.fit(a, degree_corrected=corrected, seed=0)
    assert model.omega.tolist() == [[pytest.approx(density, rel=0.1)]]
    assert model.sample(0).mean() == pytest.approx(density, rel=0.15)
    assert nxdcsbm.fit_hierarchy(a, seed=0).levels[0].k == 1


def test_each_layer_has_its_own_gaps():
    (_, first, one, labels), (_, second, two, _) = survey(1), survey(2, directed=False)
    expected = summary({"a": first, "b": second}).expected
    filled = {"a": np.nan_to_num(first), "b": np.nan_to_num(second)}
    assert summary(filled, non_respondents={"a": one, "b": two}) == expected
    graphs = {"a": nx.DiGraph(filled["a"]), "b": nx.Graph(filled["b"])}
    for graph, silent in zip(graphs.values(), (one, two), strict=True):
        nx.set_node_attributes(graph, dict.fromkeys(silent, True), "absent")
    assert summary(graphs, non_respondents="absent") == expected
    model = nxdcsbm.fit(graphs, non_respondents="absent", seed=0)
    assert ari(model.labels, labels) == 1
    assert np.diag(model.layers["a"].omega).mean() == pytest.approx(0.25, rel=0.1)
    assert nxdcsbm.goodness_of_fit(graphs, model, n_resamples=20, seed=0).pvalue > 0.01


def test_a_row_of_a_two_mode_table_that_was_not_observed():
    rng = np.random.default_rng(0)
    a = 1.0 * (
        rng.random((80, 60)) < np.where(np.arange(80)[:, None] % 2 == np.arange(60) % 2, 0.3, 0.03)
    )
    a[:15] = np.nan
    result = nxdcsbm.degree_correction_test(a, (2, 2), seed=0)
    same = nxdcsbm.degree_correction_test(
        np.nan_to_num(a), (2, 2), non_respondents=range(15), seed=0
    )
    assert result.pvalue == same.pvalue > 0.05
    assert result.sbm.to_dict()["n_unobserved_pairs"] == 15 * 60


@pytest.mark.parametrize("directed", [True, False])
def test_unobserved_pairs_are_ranked_first(directed):
    whole, seen, *_ = survey(directed=directed, inside=0.5)
    seen = with_single_gaps(seen, directed=directed)
    model = pickle.loads(pickle.dumps(nxdcsbm.fit(seen, 3, seed=0)))
    mask = np.isnan(seen) if directed else np.triu(np.isnan(seen) & np.isnan(seen.T))
    pairs = np.argwhere(mask & ~np.eye(90, dtype=bool))
    u, v, scores = map(list, zip(*model.likely_links(seen, 60), strict=True))
    assert scores == pytest.approx(np.sort(model.link_scores(pairs))[::-1][:60])
    assert mask[u, v].all()
    assert whole[u, v].mean() > 0.35
    assert model.expected_edges(pairs).sum() == pytest.approx(whole[tuple(pairs.T)].sum(), rel=0.15)
    assert len(model.likely_links(seen, len(pairs) + 5)) == len(pairs) + 5


def test_checks_and_refits_of_a_model_know_its_gaps():
    _, seen, silent, _ = survey(inside=0.4)
    filled = np.nan_to_num(seen)
    model = nxdcsbm.fit(filled, degree_corrected=False, non_respondents=silent, seed=0)
    assert nxdcsbm.goodness_of_fit(filled, model, n_resamples=30, seed=0).pvalue > 0.05
    assert set(nxdcsbm.stability(filled, model, n_resamples=3, seed=0).ks) == {3}


@pytest.mark.parametrize("method", ["asymptotic", "chi2", "bootstrap"])
@pytest.mark.filterwarnings("ignore:.*not reliable here")
def test_the_papers_methods_leave_the_rows_out(method):
    options = {"n_resamples": 19} if method == "bootstrap" else {}
    result = nxdcsbm.degree_correction_test(survey()[1], 3, method=method, seed=0, **options)
    assert abs(result.zscore) < 3


def test_nan_is_no_edge_in_a_pivot_table():
    whole = survey()[0]
    model = nxdcsbm.fit(np.where(whole, whole, np.nan), 3, seed=0)
    assert model.log_likelihood == nxdcsbm.fit(whole, 3, seed=0).log_likelihood
    assert any("taken as no edge" in note for note in model.notes)


@pytest.mark.parametrize("directed", [True, False])
def test_whole_rows_cost_no_memory_for_each_pair(directed):
    n, rng = 20_000, np.random.default_rng(0)
    u, v = rng.integers(n // 2, n, size=5 * n), rng.integers(n, size=5 * n)
    a = sparse.csr_array((np.ones(len(u)), (u, v)), shape=(n, n))
    tracemalloc.start()
    nxdcsbm.fit(a, 1, directed=directed, non_respondents=range(n // 2)).likely_links(a, 3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (n // 2) ** 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"non_respondents": ["a"]}, r"\('a', 'b'\) has an edge, but 'a' is a non-respondent"),
        ({"unobserved": [("b", "c")]}, r"\('b', 'c'\) has an edge, but was not observed"),
        ({"non_respondents": ["z"]}, "names the node 'z'"),
        ({"unobserved": [("a", "z")]}, "names the node 'z'"),
        ({"unobserved": ["ab"]}, "must hold pairs"),
        ({"non_respondents": "absent"}, "no node has an attribute 'absent'"),
        ({"non_respondents": "age"}, "true or false"),
        ({"non_respondents": {"wave": ["d"]}}, "names the layer 'wave'"),
    ],
)
def test_mistakes_are_refused(options, message):
    graph = nx.DiGraph(["ab", "bc", "cd"])
    graph.nodes["a"]["age"] = 31
    with pytest.raises(ValueError, match=message):
        nxdcsbm.fit(graph, 1, **options)
    assert "dcsbm_block" not in graph.nodes["a"]


def test_the_picture_of_the_matrix_shades_the_gaps():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    seen = with_single_gaps(survey()[1])
    ax = nxdcsbm.plot.adjacency(seen, nxdcsbm.fit(seen, 3, seed=0), ax=figure.subplots())
    assert (ax.images[1].get_array()[:, :, 3] > 0).sum() == np.isnan(seen).sum()


def test_a_table_of_nodes_leaves_the_rows_whole(save):
    path, nodes = save(as_text(survey()[1], ".")), save("id,age\np0,9\nnew,8", "nodes.csv")
    assert (
        nxdcsbm.fit(nxdcsbm.read_graph(path, nodes=nodes), 1).to_dict()["n_non_respondents"] == 18
    )


def test_pooled_layers_keep_the_gaps_that_they_share(save):
    seen, pairs = survey()[1], np.argwhere(1 - np.eye(90))
    rows = (f"{u},{v},{wave},{seen[u, v]:g}" for u, v in pairs for wave in "ab")
    graph = nxdcsbm.read_graph(
        save("\n".join(["from,to,wave,tie", *rows])), directed=True, layers="wave"
    )
    assert nxdcsbm.fit(graph, 1).to_dict()["n_non_respondents"] == 18


@pytest.mark.parametrize("answer", [0, 1])
def test_one_answer_makes_no_extreme_prediction(answer):
    whole, seen, silent, _ = survey()
    seen[silent[0], (silent[0] + 1) % 90] = answer
    expected = nxdcsbm.fit(seen, 3, seed=0).expected_edges([(silent[0], v) for v in range(90)])
    assert expected.sum() == pytest.approx(whole.sum() / 90, rel=0.3)


def test_matrix_market_has_gaps_too(save):
    seen = survey()[1]
    lines = ["%%MatrixMarket matrix array real general", "90 90", *map(str, seen.T.ravel())]
    assert summary(nxdcsbm.read_graph(save("\n".join(lines)))) == summary(seen).expected


def test_a_note_that_all_layers_share_is_given_once():
    waves = [nx.gnp_random_graph(30, 0.15, seed, directed=True) for seed in range(3)]
    for wave in waves:
        wave.remove_edges_from(list(wave.out_edges(0)))
    notes = nxdcsbm.fit(waves, 1, non_respondents=[0]).notes
    assert [note[:15] for note in notes if "gave no answers" in note] == ["In every layer:"]
