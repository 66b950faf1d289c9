import csv
import json
import subprocess
import sys

import networkx as nx
import pytest

from nxdcsbm import read_graph


@pytest.fixture
def source(karate, save):
    graph = nx.relabel_nodes(karate, {0: "=1+1", 1: "Zoë"})
    graph.nodes[2].update({"odd name": [1, 2], "viz": {"size": 3}, "label": "two", "start": 1})
    nodes = [{"id": node, **data} for node, data in graph.nodes.items()]
    links = [{"source": u, "target": v, **data} for u, v, data in graph.edges(data=True)]
    return save(json.dumps({"nodes": nodes, "links": links}), "club.json")


def test_the_example(run):
    status, out, _ = run("test", "--example", "karate", "-k", 2, "--seed", 0)
    assert status == 0
    assert out.startswith("Read karate: 34 nodes, 78 edges, undirected.")
    assert "Λ = 18.73" in out


def test_json_alone_from_standard_input(karate):
    command = [
        sys.executable,
        "-m",
        "nxdcsbm",
        "test",
        "-",
        "-k",
        "2",
        "--json",
        "--method",
        "chi2",
    ]
    edges = "\n".join(nx.generate_edgelist(karate, data=False))
    result = json.loads(subprocess.run(command, input=edges, capture_output=True, text=True).stdout)
    assert [result[key] for key in ("n_nodes", "n_edges", "directed", "k", "method")] == [
        34,
        78,
        False,
        2,
        "chi2",
    ]
    assert result["statistic"] == pytest.approx(18.73, abs=0.01)


def test_k_is_chosen_when_left_out(run, save):
    edges = nx.generate_edgelist(nx.planted_partition_graph(3, 30, 0.5, 0.02, seed=0))
    assert "k = 3 (chosen)" in run("fit", save("\n".join(edges)), "--seed", 0)[1]


@pytest.mark.parametrize(
    ("flags", "weight", "statistic"),
    [
        ([], "", "14,128"),
        (["--multigraph", "--weight-model", "counts"], " of total weight 19,086", "16,86"),
    ],
)
def test_polblogs(run, data, flags, weight, statistic):
    _, out, _ = run(
        "test", data / "networks" / "polblogs.gml", "-k", 2, "--undirected", "--giant", *flags
    )
    assert f"1,222 nodes, 16,714 edges{weight}," in out.splitlines()[0]
    assert f"Λ = {statistic}" in out


@pytest.mark.parametrize("suffix", ["graphml", "gml", "GEXF"])
def test_the_annotated_graph_keeps_its_attributes(run, source, tmp_path, suffix):
    output = tmp_path / f"out.{suffix}"
    assert run("fit", source, "-k", 2, "--seed", 0, "--output", output)[0] == 0
    for graph in (getattr(nx, f"read_{suffix.lower()}")(output), read_graph(output)):
        assert graph.size("weight") == 231
        assert graph.nodes["Zoë"]["club"] == "Mr. Hi"
        assert graph.nodes["=1+1"]["dcsbm_block"] != graph.nodes["33"]["dcsbm_block"]
        assert all(x in str(graph.nodes["2"].values()) for x in ("two", "[1, 2]", "3"))


def test_the_table_keeps_formulas_as_text(run, source, tmp_path):
    run("test", source, "-k", 2, "--method", "chi2", "--output", tmp_path / "nodes.csv")
    with (tmp_path / "nodes.csv").open(encoding="utf-8-sig") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["id"] for row in rows[:3]] == ["'=1+1", "Zoë", "2"]
    assert {"club", "sbm_block", "dcsbm_theta"} <= rows[0].keys()


def test_the_input_is_never_overwritten(run, save, tmp_path):
    path = save("a,b\nb,c\n", "edges.csv")
    (tmp_path / "link.csv").hardlink_to(path)
    for output in (path, tmp_path / "link.csv"):
        status, _, err = run("fit", path, "-k", 1, "--output", output)
        assert (status, "is the input" in err) == (2, True)
    assert path.read_text() == "a,b\nb,c\n"


def test_a_failed_write_leaves_the_old_file(run, source, save, monkeypatch):
    def fail(graph, path, ids):
        path.write_text("half")
        raise OSError("No space left on device")

    monkeypatch.setattr("nxdcsbm.io._write.write_gml", fail)
    output = save("old", "out.gml")
    assert run("fit", source, "-k", 1, "--output", output)[0] == 2
    assert output.read_text() == "old"
    assert set(output.parent.iterdir()) == {source, output}


@pytest.mark.parametrize("command", ["test", "fit"])
def test_a_picture_is_saved(run, tmp_path, command):
    pytest.importorskip("matplotlib")
    run(command, "--example", "karate", "-k", 2, "--seed", 0, "--plot", tmp_path / "picture.png")
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("a b\nb c d\nc a\n", [], "graph.txt: line 2"),
        ("a b\n", ["-k", 3], "2 nodes"),
        ("a a\n", [], "no edges"),
        ("a b\n", ["--output", "out.xlsx"], "must end in"),
        ("a b\n", ["--columns", "1"], "two columns"),
        (None, [], "No such file"),
    ],
)
def test_errors_exit_with_2_and_one_message(run, save, tmp_path, text, flags, message):
    status, _, err = run("test", save(text) if text else tmp_path / "missing", *flags)
    assert status == 2
    assert message in err
    assert len(err.splitlines()) == 1


def test_groups_from_an_attribute_or_a_file(run, karate, save):
    rows = "".join(f"{node},{club}\n" for node, club in karate.nodes(data="club"))
    common = ("test", "--example", "karate", "--seed", 0, "--partition")
    from_attribute, from_file = (run(*common, x)[1] for x in ("club", save(f"id,club\n{rows}")))
    assert "Λ = 41.30" in from_attribute
    assert from_file == from_attribute
    assert "'club'" in run(*common, "clbu")[2]


def test_check(run, tmp_path):
    status, out, _ = run("check", "--example", "karate", "-k", 1, "--ordinary", "--json")
    assert status == 0
    assert json.loads(out)["pvalue"] < 0.01


def test_two_modes_keep_equal_names_apart(run, save, tmp_path):
    pairs = [(u, v) for u in range(8) for v in range(6) if (u < 4) == (v < 3)]
    path, output = save("".join(f"{u} {v}\n" for u, v in pairs)), tmp_path / "nodes.csv"
    model = json.loads(run("fit", path, "--two-mode", "-k", "2,2", "--json", "--output", output)[1])
    assert (model["n_nodes"], model["n_edges"], model["k_by_mode"]) == (14, 24, [2, 2])
    assert "column 0,1," in output.read_text()


def test_a_file_that_states_two_modes_keeps_one_mode_for_one_k(run, save):
    path = save(",x,y,z\na,1,1,0\nb,0,1,1\n")
    modes = [json.loads(run("fit", path, "--json", *k)[1])["k_by_mode"] for k in ([], ["-k", 1])]
    assert modes == [[1, 1], None]


def test_hospital(run, data):
    path = data / "networks" / "weighted" / "hospital.edges"
    counts = json.loads(run("fit", path, "--weight", "weight", "-k", 4, "--seed", 0, "--json")[1])
    assert counts["converged"]
    assert counts["log_likelihood"] > -24_294
    assert "φ =" in run("fit", path, "--weight", "weight", "-k", 4, "--weight-model", "scaled")[1]
