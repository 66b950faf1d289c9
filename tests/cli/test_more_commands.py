import csv
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import nxdcsbm
from nxdcsbm.cli import _PICTURES, main


def run(capsys, *arguments):
    assert main([*map(str, arguments), "--seed", "0"]) == 0
    return capsys.readouterr().out


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_links_are_those_of_the_model_and_stay_text(tmp_path, capsys, karate):
    graph = nx.relabel_nodes(karate, lambda u: f"=u{u}")
    graph.remove_edge("=u32", "=u33")
    nx.write_edgelist(graph, edges := tmp_path / "edges.txt", data=False)
    text = run(capsys, "links", edges, "-k", 2, "-n", 3, "--json", "--output", tmp_path / "a.csv")
    links = json.loads(text)["links"]
    assert len(links) == 3
    assert {links[0]["source"], links[0]["target"]} == {"=u32", "=u33"}
    assert rows_of(tmp_path / "a.csv")[0]["source"] == f"'{links[0]['source']}"
    assert "=u33" in run(capsys, "links", edges, "-k", 2)


def test_the_scores_of_k(capsys, karate):
    scores = json.loads(run(capsys, "select-k", "--example", "karate", "--ks", 1, 2, "--json"))
    expected = nxdcsbm.select_k(karate, [1, 2], seed=0).scores
    assert {row["k"]: row["score"] for row in scores["scores"]} == pytest.approx(expected)


def test_a_hierarchy_with_its_stability_and_known_groups(tmp_path, capsys):
    graph = nx.ring_of_cliques(12, 6)
    nx.set_node_attributes(graph, {u: u // 6 + 1 for u in graph}, "clique")
    nx.write_gml(graph, path := tmp_path / "ring.gml")
    options = "--hierarchy", "--stability", "--compare", "clique", "--output", tmp_path / "a.csv"
    result = json.loads(run(capsys, "fit", path, *options, "--json"))
    assert (result["ks"][0], result["comparison"]["ari"]) == (12, 1)
    assert {"dcsbm_level_0", "dcsbm_stability"} <= rows_of(tmp_path / "a.csv")[0].keys()
    fixed = json.loads(run(capsys, "fit", path, "--partition", "clique", "--json"))
    assert fixed["block_names"] == [str(number) for number in range(1, 13)]


@pytest.mark.parametrize(
    ("command", "picture"),
    # The pictures of layers and waves need other networks, and are tested with those.
    [
        (c, p)
        for c in ("fit", "test", "select-k")
        for p in _PICTURES[c]
        if p not in ("layers", "flows")
    ],
)
def test_every_picture(command, picture, tmp_path, capsys):
    pytest.importorskip("matplotlib")
    needs = {"fit": ["--hierarchy", "--compare", "club"], "test": ["-k", 2, "--resamples", 3]}
    path, options = tmp_path / "a.svg", needs.get(command, [])
    run(capsys, command, "--example", "karate", *options, "--plot", path, "--picture", picture)
    assert path.stat().st_size > 5000


@pytest.mark.parametrize(("spread", "shown"), [(1, "in their weights"), (0, "are not shown")])
def test_the_picture_of_a_test_shows_the_weights_if_they_decide(
    spread, shown, tmp_path, capsys, monkeypatch
):
    rng, titles = np.random.default_rng(0), []
    size = rng.normal(0, spread, 30)
    rows = [f"{u},{v},{rng.lognormal(size[u] + size[v], 2)}" for u in range(30) for v in range(u)]
    (path := tmp_path / "trade.csv").write_text("\n".join(["source,target,weight", *rows]))
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig",
        lambda figure, file, **_: titles.append(figure.axes[1].get_title()) or Path(file).touch(),
    )
    options = "--weight", "weight", "-k", 1, "--plot", tmp_path / "a.png"
    run(capsys, "test", path, *options)
    assert shown in titles[0]


def test_a_picture_that_cannot_be_drawn_is_refused_first(tmp_path, capsys):
    arguments = ["fit", "--example", "karate", "--picture", "hierarchy"]
    assert main(arguments) == main([*arguments, "--plot", str(tmp_path / "a.png")]) == 2
    assert capsys.readouterr().out == ""


def test_gephi_gets_the_blocks_positions_and_colours(tmp_path, capsys):
    run(capsys, "fit", "--example", "karate", "-k", 2, "--output", tmp_path / "a.gexf")
    nodes = nx.read_gexf(tmp_path / "a.gexf").nodes.values()
    assert len({tuple(node["viz"]["position"].values()) for node in nodes}) == 34
    assert len({(node["dcsbm_block"], *node["viz"]["color"].values()) for node in nodes}) == 2
    assert len({tuple(node["viz"]["color"].values()) for node in nodes}) == 2


def test_gephi_gets_the_inputs_own_positions_and_colours(tmp_path, capsys, karate):
    graphics = {u: {"x": 1.0 * u, "y": 2.5, "fill": "#0A0B0C"} for u in karate}
    nx.set_node_attributes(karate, graphics, "graphics")
    nx.write_gml(karate, tmp_path / "a.gml")
    run(capsys, "fit", tmp_path / "a.gml", "-k", 2, "--output", tmp_path / "a.gexf")
    viz = nx.read_gexf(tmp_path / "a.gexf").nodes["7"]["viz"]
    assert (viz["position"]["x"], viz["position"]["y"]) == (7, 2.5)
    assert [viz["color"][channel] for channel in "rgb"] == [10, 11, 12]


def test_the_csv_names_blocks_as_the_report_does(tmp_path, capsys):
    run(capsys, "fit", "--example", "karate", "--partition", "club", "--output", tmp_path / "a.csv")
    assert all(row["dcsbm_block_name"] == row["club"] for row in rows_of(tmp_path / "a.csv"))


def test_gephi_gets_the_fitted_weights(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("source,target,minutes\na,b,3\nb,c,5\nc,a,4\n")
    options = ["-k", 1, "--weight", "Minutes", "--output", tmp_path / "a.gexf"]
    run(capsys, "fit", tmp_path / "a.csv", *options)
    assert nx.read_gexf(tmp_path / "a.gexf").edges["b", "c"]["weight"] == 5


def test_a_consensus_is_that_of_python_and_saves_its_support(tmp_path, capsys, karate):
    command = "fit", "--example", "karate", "-k", 2, "--json", "--output", tmp_path / "a.csv"
    found = json.loads(run(capsys, *command, "--consensus", 3, "--compare", "club"))
    expected = nxdcsbm.consensus(karate, 2, 3, seed=0)
    assert found["partitions"] == expected.partitions.tolist()
    assert "comparison" in found
    assert [float(row["dcsbm_support"]) for row in rows_of(tmp_path / "a.csv")] == found["support"]
    assert "Consensus of 10" in run(capsys, "fit", "--example", "karate", "-k", 2, "--consensus")


@pytest.mark.parametrize(
    ("more", "cause"), [(["1"], "at least 2"), (["--hierarchy"], "not allowed with")]
)
def test_a_consensus_that_cannot_be_is_refused(more, cause, capsys):
    with pytest.raises(SystemExit):
        main(["fit", "--example", "karate", "--consensus", *more])
    assert cause in capsys.readouterr().err
