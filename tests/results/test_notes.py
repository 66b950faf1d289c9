"""Notes have kinds, and name options as their reader would write them."""

import ast
import json
import pickle
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import nxdcsbm
from nxdcsbm._notes import Kind

ROOT = Path(nxdcsbm.__file__).parent
FLAG, KEYWORD = r"(?<![\w-])--[a-z]", r"[a-z]=|\(\)|[a-z]_[a-z]"


@pytest.mark.parametrize(
    "name", ["model found no structure", "The degree-corrected model found no structure"]
)
def test_the_name_of_a_layer_does_not_change_a_headline(name):
    first, second = (nx.planted_partition_graph(2, 20, 0.5, 0.02, seed=seed) for seed in (0, 1))
    second.add_edge(0, 0)
    plain, named = (nxdcsbm.fit({"a": first, x: second}, 2, seed=0) for x in ("b", name))
    assert any(name[:30] in note for note in named.notes)
    for model in named, pickle.loads(pickle.dumps(named)):
        assert str(model).splitlines()[0] == str(plain).splitlines()[0]
    assert str(plain).splitlines()[0].endswith("2 blocks.")


def test_notes_are_strings_that_keep_their_kind_in_a_pickle():
    model = nxdcsbm.fit(nx.gnp_random_graph(200, 0.05, seed=0), 2, seed=0)
    again = pickle.loads(pickle.dumps(model))
    assert type(again.notes) is tuple
    assert all(isinstance(note, str) for note in again.notes)
    assert Kind.NO_STRUCTURE in [note.kind for note in again.notes]
    assert [note.kind for note in again.notes] == [note.kind for note in model.notes]
    assert {type(note) for note in again.to_dict()["notes"]} == {str}


def test_correlations_in_one_layer_put_the_verdict_in_doubt():
    rng = np.random.default_rng(0)
    alike = np.abs(np.corrcoef(rng.normal(size=(20, 30))))
    ties = nx.to_numpy_array(nx.gnp_random_graph(20, 0.3, seed=0))
    result = nxdcsbm.degree_correction_test({"alike": alike, "ties": ties}, 1, seed=0)
    assert "if the weights are correlations" in result.to_dict()["verdict"]


def test_the_report_says_whether_k_was_chosen(karate):
    chosen, given = (nxdcsbm.degree_correction_test(karate, k, seed=0) for k in (None, 2))
    for result in chosen, chosen.sbm, chosen.dcsbm:
        assert "(chosen)" in str(result)
    assert "(chosen)" not in str(given) + str(given.sbm)
    assert [x.sbm.to_dict()["k_was_chosen"] for x in (chosen, given)] == [True, False]


def test_the_report_of_a_layer_names_it(karate):
    model = nxdcsbm.fit({"work": karate, "play": karate}, 2, seed=0)
    assert "'play', whose blocks were fitted with the others" in str(model.layers["play"])


def test_python_names_its_keywords_and_the_command_line_its_flags(save, run):
    edges = nx.davis_southern_women_graph().edges
    path = save("source,target,weight\n" + "".join(f"{u},{v},{len(u)}\n" for u, v in edges))
    printed = run("fit", path, "-k", 2, "--seed", 0)[1].partition("\n")[2]
    in_json = " ".join(json.loads(run("fit", path, "-k", 2, "--seed", 0, "--json")[1])["notes"])
    graph = nxdcsbm.read_graph(path)
    in_python = f"{graph.graph['read_notes']} {nxdcsbm.fit(graph, 2, seed=0)}"
    for text in printed, in_json:
        assert "--weight" in text
        assert "--two-mode" in text
        assert not re.search(KEYWORD, text)
    assert "weight=" in in_python
    assert "two_mode=True" in in_python
    assert not re.search(FLAG, in_python)


def test_a_flag_is_written_only_where_the_command_line_alone_shows_it():
    found = set()
    for path in ROOT.rglob("*.py"):
        nodes = [*ast.walk(ast.parse(path.read_text("utf-8")))]
        calls = (x for x in nodes if isinstance(x, ast.Call) and ast.unparse(x.func) == "Spelling")
        flags = {part for call in calls for part in ast.walk(call.args[0])}
        texts = (x.value for x in nodes if isinstance(x, ast.Constant) and x not in flags)
        if any(isinstance(text, str) and re.search(FLAG, text) for text in texts):
            found.add(path.relative_to(ROOT).as_posix())
    # Only the command line reads a file of groups.
    assert {each for each in found if not each.startswith("cli/")} == {"io/tables/_node_table.py"}
