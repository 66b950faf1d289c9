"""Layers and signs on the command line."""

import csv
import json
from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from nxdcsbm import read_graph
from nxdcsbm.cli import main

N = 40


def planted_rows():
    """Two halves that work among themselves and quarrel with each other. Pooled, they are noise."""
    rng = np.random.default_rng(0)
    for u, v in combinations(range(N), 2):
        is_inside = (2 * u < N) == (2 * v < N)
        for name, sign, is_likely in (("work", 1, is_inside), ("quarrel", -1, not is_inside)):
            if rng.random() < (0.4 if is_likely else 0.03):
                yield f"n{u}", f"n{v}", name, sign


ROWS = list(planted_rows())
COUNTS = Counter(row[2] for row in ROWS)


@pytest.fixture
def layered(save):
    return save("from,to,type\n" + "".join(f"{u},{v},{x}\n" for u, v, x, _ in ROWS), "ties.csv")


@pytest.fixture
def signed(save):
    return save("from,to,w\n" + "".join(f"{u},{v},{w}\n" for u, v, _, w in ROWS), "signs.csv")


@pytest.fixture
def run(capsys):
    def call(*arguments, status=0):
        assert main([*map(str, arguments), "--seed", "0"]) == status
        out, err = capsys.readouterr()
        return out if "--json" in arguments else " ".join((out + err).split())

    return call


def test_the_report_opens_with_the_number_of_layers(run, layered, signed):
    opening = f"{N} nodes, {len(ROWS)} edges, undirected, in 2 layers."
    assert opening in run("fit", layered, "-k", 2, "--layers", "type")
    assert opening in run("fit", layered, "-k", 2, "--layers")
    assert opening in run("fit", signed, "-k", 2, "--weight", "w")
    assert "pooled; --layers type" in run("fit", layered, "-k", 1)


def test_a_column_for_each_layer(run, save):
    rows = "".join(f"{u},{v},{int(w > 0)},{int(w < 0)}\n" for u, v, _, w in ROWS)
    path = save("from,to,work,quarrel\n" + rows)
    assert "in 2 layers." in run("fit", path, "-k", 2, "--layers", "work", "quarrel")


def test_only_one_layer(run, layered, signed):
    opening = f"{N} nodes, {COUNTS['quarrel']} edges, undirected."
    assert opening in run("fit", layered, "-k", 2, "--only-layer", "quarrel")
    assert opening in run("links", layered, "-k", 2, "--layers", "type", "--only-layer", "quarrel")
    assert opening in run("fit", signed, "-k", 2, "--weight", "w", "--only-layer", "negative")
    assert "'quarrel', 'work'" in run("fit", layered, "--only-layer", "lunch", status=2)


def test_only_one_sign_of_a_layer(run, save):
    path = save("a b x 1\nb c x -2\nc d x -1\na d y -1\n")
    arguments = "fit", path, "-k", 1, "--weight", 4, "--only-layer"
    assert "2 edges of total weight 3, undirected." in run(*arguments, "x: negative")
    assert "3 edges of total weight 4, undirected, in 2 layers." in run(*arguments, "x")


def test_an_undirected_layer_alone_is_undirected(run, save):
    path = save('*Vertices 4\n*Arcs :1 "x"\n1 2\n*Edges :2 "y"\n2 3\n3 4\n')
    assert "4 nodes, 2 edges, undirected." in run("fit", path, "-k", 1, "--only-layer", "y")


@pytest.mark.parametrize("suffix", [".graphml", ".gml", ".gexf"])
def test_output_keeps_the_layers_and_the_signs(run, layered, signed, tmp_path, suffix):
    run("fit", layered, "-k", 2, "--layers", "type", "--output", path := tmp_path / f"a{suffix}")
    graph = read_graph(path, layers=True)
    assert Counter(x for *_, x in graph.edges(data=graph.graph["read_layers"])) == COUNTS
    run("fit", signed, "-k", 2, "--weight", "w", "--output", path)
    signs = Counter(w for *_, w in read_graph(path, weight="w").edges(data="w"))
    assert signs == {1: COUNTS["work"], -1: COUNTS["quarrel"]}


def test_the_picture_of_layers_needs_layers(run, layered, tmp_path):
    pytest.importorskip("matplotlib")
    arguments = "fit", layered, "--plot", tmp_path / "a.png", "--picture", "layers"
    assert "Add --layers" in run(*arguments, status=2)


def blocks_in(path):
    rows = list(csv.DictReader(path.read_text().splitlines()))
    blocks = {row["dcsbm_block"] for row in rows}
    members = ({int(r["id"][1:]) for r in rows if r["dcsbm_block"] == block} for block in blocks)
    return sorted(map(sorted, members))


@pytest.fixture(params=["layers", "signs"])
def network(request, layered, signed):
    """The arguments that read the planted network."""
    return (layered, "--layers", "type") if request.param == "layers" else (signed, "--weight", "w")


def test_the_layers_show_blocks_that_their_sum_hides(run, network, tmp_path):
    run("fit", *network, "--output", path := tmp_path / "a.csv")
    assert blocks_in(path) == [[*range(N // 2)], [*range(N // 2, N)]]
    assert json.loads(run("fit", network[0], "--json"))["k"] == 1


def test_opposite_layers(run, data, tmp_path):
    source = data / "cases" / "layers" / "opposite-layers.csv"
    run("fit", source, "--layers", "layer", "--output", path := tmp_path / "a.csv")
    assert blocks_in(path) == [[*range(40)], [*range(40, 80)]]


def test_the_test_and_the_check(run, network):
    result = json.loads(run("test", *network, "--resamples", 9, "--json"))
    assert (result["k"], len(result["by_layer"])) == (2, 2)
    report = run("check", *network, "-k", 2, "--resamples", 9).partition("in 2 layers.")[2]
    assert "quarrel" in report or "negative" in report


def test_the_choice_of_k_and_the_links(run, network):
    scores = json.loads(run("select-k", *network, "--ks", 1, 2, 3, "--json"))
    assert scores["k"] == 2
    links = json.loads(run("links", *network, "-k", 2, "--top", 3, "--json"))["links"]
    assert len(links) == 3


def test_a_hierarchy_and_its_stability(run, network, tmp_path):
    path = tmp_path / "a.csv"
    result = run("fit", *network, "--hierarchy", "--stability", "--json", "--output", path)
    assert "stability" in json.loads(result)
    assert len(path.read_text().splitlines()) == N + 1


def test_the_usual_picture_shows_each_layer(run, network, tmp_path):
    matplotlib = pytest.importorskip("matplotlib")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        run("fit", *network, "-k", 2, "--plot", path := tmp_path / "a.svg")
    names = COUNTS if "--layers" in network else ("positive", "negative")
    assert all(f">{name}<" in path.read_text() for name in names)


@pytest.mark.parametrize(
    ("command", "picture"),
    [
        ("fit", "adjacency"),
        ("fit", "network"),
        ("fit", "omega"),
        ("test", "test"),
        ("check", "checks"),
    ],
)
def test_other_pictures(run, layered, tmp_path, command, picture):
    pytest.importorskip("matplotlib")
    options = ["--resamples", 3] * (command != "fit") + ["--picture", picture]
    run(
        command,
        layered,
        "--layers",
        "type",
        "-k",
        2,
        *options,
        "--plot",
        path := tmp_path / "a.svg",
    )
    assert path.stat().st_size > 5000


def test_layers_of_two_modes(run, save):
    rows = [(u, v, x) for u, v, x, _ in ROWS if int(u[1:]) % 2 < int(v[1:]) % 2]
    path = save("from,to,type\n" + "".join(f"{u},{v},{x}\n" for u, v, x in rows))
    report = run("fit", path, "--layers", "type", "--two-mode", "-k", "2,2")
    assert f"{len(rows)} edges, two-mode (" in report
    assert "in 2 layers." in report
