"""An unknown group or attribute is never a group, wherever it comes from."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from optional import library

import nxdcsbm
from nxdcsbm import read_graph

MORE = Path(__file__).parent / "cases" / "more"
CLUB = MORE / "club.net"
SIDES = ["east"] * 3 + [None] * 2 + ["west"] * 3


def sides(graph):
    return [side for _, side in graph.nodes(data="side")]


def table(values):
    return "name,side\n" + "".join(
        f"{u},{x}\n" for u, x in zip(read_graph(CLUB), values, strict=True)
    )


def test_a_table_from_r():
    graph = read_graph(CLUB, nodes=MORE / "club-from-r.csv")
    assert sides(graph) == SIDES
    assert "keep_na=True" in graph.graph["read_notes"]
    assert sides(read_graph(CLUB, nodes=MORE / "club-from-r.csv", keep_na=True)).count("NA") == 2


@pytest.mark.parametrize(
    "word", ["NA", "N/A", "#N/A", "NaN", "NULL", "<NA>", "9999998", "9999998.0", "#DIV/0!"]
)
def test_every_source_agrees(save, run, tmp_path, word):
    written = [side or word for side in SIDES]
    path = save(table(written), "sides.csv")
    assert sides(read_graph(CLUB, nodes=path)) == SIDES
    graph = read_graph(CLUB)
    nx.set_node_attributes(graph, dict(zip(graph, written, strict=True)), "side")
    nx.write_graphml(graph, tmp_path / "a.graphml")
    assert sides(read_graph(tmp_path / "a.graphml")) == SIDES
    _, out, _ = run("fit", CLUB, "-k", 2, "--compare", path, "--json")
    assert json.loads(out)["comparison"]["groups"] == ["east", "west"]


def test_pajeks_missing_class(run):
    path = MORE / "pajek-missing-class.paj"
    assert sides(read_graph(path)) == [1, 1, 1, None, 2, 2, None, 2]
    _, out, _ = run("fit", path, "-k", 2, "--compare", "side", "--json")
    assert np.sum(json.loads(out)["comparison"]["table"]) == 6


def test_na_among_codes_is_a_code_unless_the_file_or_the_user_says_otherwise(save):
    regions = ["EU"] * 3 + ["NA"] * 2 + ["AS"] * 3
    graph = read_graph(CLUB, nodes=(path := save(table(regions))))
    assert sides(graph) == regions
    assert "keep_na=False" in graph.graph["read_notes"]
    assert sides(read_graph(CLUB, nodes=path, keep_na=False)).count(None) == 2
    from_r = save(table(['"EU"'] * 3 + ['"NA"', "NA"] + ['"Asia"'] * 3))
    assert sides(read_graph(CLUB, nodes=from_r))[3:5] == ["NA", None]


def test_quotes_around_every_cell_say_nothing(save):
    lines = table([side or "NA" for side in SIDES]).split()
    text = "".join('"{}","{}"\n'.format(*line.split(",")) for line in lines)
    assert sides(read_graph(CLUB, nodes=save(text))) == SIDES


def test_a_vector_has_the_missing_value_with_decimals(save):
    vector = save("*Vertices 8\n" + "1.500000\n" * 7 + "9999998.000000\n", "side.vec")
    assert sides(read_graph(CLUB, nodes=vector)) == [1.5] * 7 + [None]


def test_na_that_was_kept_is_read_back(run, save, tmp_path):
    path, output = save(table(written := [side or "NA" for side in SIDES])), tmp_path / "a.gml"
    run("fit", CLUB, "-k", 1, "--nodes", path, "--keep-na", "--output", output)
    assert sides(read_graph(output)) == written


@pytest.mark.parametrize("kind", ["arrow", "pandas", "pajek", "masked"])
def test_nulls_in_memory(kind):
    groups = {
        "arrow": lambda: library("pyarrow").array(SIDES),
        "pandas": lambda: library("pandas").array(SIDES, dtype="string"),
        "pajek": lambda: [1, 1, 1, 9999998, 9999998, 2, 2, 2],
        "masked": lambda: np.ma.masked_equal([1, 1, 1, 0, 0, 2, 2, 2], 0),
    }[kind]()
    comparison = nxdcsbm.fit(read_graph(CLUB), 2, seed=0).compare(groups)
    assert len(comparison.groups) == 2
    assert comparison.table.sum() == 6
