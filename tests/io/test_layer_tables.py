"""Layers and signs in tables, as files and as DataFrames."""

import csv
from collections import Counter
from itertools import permutations

import networkx as nx
import numpy as np
import pytest

from nxdcsbm import read_graph
from nxdcsbm.arguments._loading import load
from nxdcsbm.arguments._options import Options
from nxdcsbm.io._errors import ReadError

WORK = [(1, 2), (1, 3), (1, 9), (2, 3), (3, 4), (4, 5), (5, 6), (6, 7), (8, 9)]
LUNCH = [(1, 2), (2, 5), (2, 7), (3, 8), (6, 9)]
ROWS = [(u, v, 1, "work") for u, v in WORK] + [(u, v, 2, "lunch") for u, v in LUNCH]
PAIRS = {*WORK, *LUNCH}


def table(form, header=""):
    rows = (form.format(u=u, v=v, number=number, name=name) for u, v, number, name in ROWS)
    return "\n".join([header, *rows]).lstrip() + "\n"


def pairs_of(edges):
    return sorted(tuple(sorted(int(str(end).lstrip("n")) for end in edge[:2])) for edge in edges)


def by_layer(graph):
    edges = list(graph.edges(data=graph.graph["read_layers"]))
    return {name: pairs_of(e for e in edges if e[2] == name) for *_, name in edges}


def sizes(graph):
    return {name: layer.n_pairs for name, layer in graph.layers.items()}


FORMS = [
    ("{u},{v},{name}", "from,to,type", "type"),
    ("{u},{v},{name}", "from,to,type", "Type"),
    ("{u},{v},{name}", "from,to,relation", True),
    ("{name};{u};{v}", "context;who;whom", "context"),
    ("{number},{u},{v}", "layer,a,b", True),
    ("{u},{number},{v}", "a,layer,b", "layer"),
    ("{number} {u} {v} 1", "layerID nodeID nodeID weight", True),
    ("{number} {u} {v} 1", "# layer node node weight", "layer"),
    ("{u} {v} {name}", "", 3),
    ("{u} {v} {number} 0.5", "", 3),
    ("{u} {v} 0.5 {number}", "", 4),
    ("{u} {v} {name} 2", "", True),
    ("{number} {u} {v}", "", 1),
    ("2021-03-0{u} {u} {v} {name}", "", 4),
    ("{number} {u} {v} 1", "", True),
    ("{name} n{u} n{v}", "", 1),
    ("n{u} {name} n{v}", "", True),
    ("{u} {number} {v} {number} 1", "", True),
    ("{u} {name} {v} {name}", "", 2),
    ("{u} {number} {v} {number}", "", [2, 4]),
    ("{number} {u} {number} {v} 1", "", True),
    ("{u},{name},{v},{name}", "node1,layer1,node2,layer2", True),
    ("{u},{number},{v},{number}", "node_from,layer_from,node_to,layer_to", "layer_to"),
    ("{u} {v} {{'kind': '{name}'}}", "", "kind"),
]


@pytest.mark.parametrize(("form", "header", "layers"), FORMS)
def test_a_column_of_layers(save, form, header, layers):
    graph = read_graph(save(table(form, header)), layers=layers)
    first, second = ("work", "lunch") if "name" in form else (1, 2)
    assert type(graph) is nx.MultiGraph
    assert by_layer(graph) == {first: WORK, second: LUNCH}
    assert sizes(load(graph, Options(layers=True))) == {first: 9, second: 5}


@pytest.mark.parametrize(("form", "header"), dict.fromkeys(form[:2] for form in FORMS))
def test_unasked_layers_are_pooled_or_refused_and_never_nodes(save, form, header):
    path = save(table(form, header))
    is_first = form.startswith(("{number}", "{name}")) and form.count("{") == 3
    if is_first and "layer" not in header:
        with pytest.raises(ReadError, match=r"line 1.*layers=1.*columns=\(2, 3\)"):
            read_graph(path)
        graph = read_graph(path, columns=(2, 3))
    else:
        graph = read_graph(path)
    assert type(graph) is nx.Graph
    assert pairs_of(graph.edges) == sorted(PAIRS)
    if "0.5" not in form and "context" not in header:  # where nothing shows them to be layers
        assert "pooled; layers=" in graph.graph["read_notes"]


def test_the_attribute_has_the_name_of_the_column_or_else_layer(save):
    named = read_graph(save(table("{u},{v},{name}", "from,to,type")), layers="type")
    assert named.edges["8", "9", 0] == {"type": "work"}
    unnamed = read_graph(save(table("{u} {v} {name} 7")), layers=3, weight="weight")
    assert unnamed.edges["8", "9", 0] == {"layer": "work", "weight": 7}


def test_a_pooled_graph_cannot_pass_for_one_with_all_its_layers(save):
    graph = read_graph(save(table("{u},{v},{name}", "from,to,type")))
    assert (graph.edges["1", "2"], graph.edges["1", "3"]) == ({}, {"type": "work"})
    with pytest.raises(ValueError, match="no layer"):
        load(graph, Options(layers="type"))


def test_many_layers_in_the_first_column_are_not_taken_for_nodes(save):
    rng = np.random.default_rng(0)
    pairs = list(permutations(range(1, 13), 2))
    rows = [(layer, *pair) for layer in range(1, 21) for pair in pairs if rng.random() < 0.2]
    path = save("".join(f"{layer} {u} {v}\n" for layer, u, v in rows))
    with pytest.raises(ReadError, match="layers=1"):
        read_graph(path)
    assert read_graph(path, layers=1, directed=True).size() == len(rows)


@pytest.mark.parametrize("seed", range(20))
def test_weights_and_times_do_not_make_the_first_node_a_layer(save, seed):
    rng = np.random.default_rng(seed)
    n, width = rng.integers(8, 60), rng.integers(1, 4)
    ends = np.sort(rng.integers(n, size=(rng.integers(n, 10 * n), 2)), axis=0)
    rng.shuffle(ends[:, 1])
    rows = np.c_[ends, rng.integers(1, n, size=(len(ends), width))]
    graph = read_graph(save("\n".join(" ".join(map(str, row)) for row in rows)), multigraph=True)
    assert pairs_of(graph.edges) == pairs_of(ends)


def test_links_between_layers_are_dropped_with_a_note(save):
    couplings = "".join(f"{u} 1 {u} 2 1\n{u} 2 {u} 1 1\n" for u in range(1, 10))
    path = save(table("{u} {number} {v} {number} 1") + couplings + "4 1 8 2 1\n")
    graph = read_graph(path, layers=True)
    assert by_layer(graph) == {1: WORK, 2: LUNCH}
    assert "between layers, which the models lack, were dropped: 19" in graph.graph["read_notes"]


def test_repeats_are_merged_only_within_a_layer_and_a_sign(save):
    path = save("from,to,type,w\na,b,x,1\nb,a,x,3\na,b,y,2\na,b,x,-1\na,b,x,-4\nb,c,z,0\n")
    graph = read_graph(path, layers="type", weight="w")
    found = sorted((data["type"], data["w"]) for *_, data in graph.edges(data=True))
    assert found == [("x", -5), ("x", 3), ("y", 2)]
    assert "within a layer: 2" in graph.graph["read_notes"]
    assert "no edge, and were left out: 'z'" in graph.graph["read_notes"]
    assert list(load(graph, Options(weight="w", layers=True)).layers) == [
        "x: positive",
        "x: negative",
        "y",
    ]
    assert read_graph(path, layers="type", weight="w", multigraph=True).size() == 5


def test_a_numbered_layer_without_a_tie_gets_a_note(save):
    graph = read_graph(save("from,to,wave,tie\na,b,1.0,1\na,b,2.0,0\nb,c,1.0,1\n"), layers="wave")
    assert "left out: '2.0'." in graph.graph["read_notes"]


def test_a_pair_keeps_both_its_signs(save):
    both = read_graph(save("a b 2\nb c -1\nb a -3\n"), weight="weight")
    assert sorted(w for *_, w in both.edges(data="weight")) == [-3, -1, 2]
    assert sizes(load(both, Options(weight="weight"))) == {"positive": 1, "negative": 2}
    assert type(read_graph(save("a b 2\nb c -1\nb a 3\n"), weight="weight")) is nx.Graph
    assert "negative 'weight'" in read_graph(save("a b 1\nb c -1\n")).graph["read_notes"]


def test_a_typeset_minus_is_a_sign(save):
    graph = read_graph(save("from,to,w\na,b,2\nb,c,−1\n"), weight="w")
    assert [w for *_, w in graph.edges(data="w")] == [2, -1]
    with pytest.raises(ReadError, match="thousands"):
        read_graph(save("from;to;w\na;b;2\nb;c;-1.200\n"), weight="w")


def test_a_blank_may_follow_each_comma_between_numbers(save):
    assert by_layer(read_graph(save(table("{u}, {v}, {number}")), layers=3)) == {1: WORK, 2: LUNCH}


def test_layers_that_look_alike_get_a_note(save):
    graph = read_graph(save("from,to,type\na,b,work\nb,c,Work\n"), layers="type")
    assert "'work' and 'Work'" in graph.graph["read_notes"]


def test_partly_returned_arcs_of_several_types_name_both_options(save):
    path = save("Source,Target,Type\na,b,x\nb,a,x\na,b,y\nb,c,x\nc,d,y\n")
    notes = read_graph(path).graph["read_notes"]
    assert "directed=True" in notes
    assert "layers='Type'" in notes


def test_gephis_directions_are_no_layers(save):
    path = save("Source,Target,Type\na,b,Directed\nb,c,Undirected\n")
    assert "layers=" not in read_graph(path).graph["read_notes"]


ROSTER = "ego,alter,advice_tie,friendship_tie\n" + "".join(
    f"{u},{v},{int((u, v) in WORK)},{int((u, v) in LUNCH)}\n"
    for u, v in permutations(range(1, 10), 2)
)


def test_a_column_for_each_layer(save):
    graph = read_graph(save(ROSTER), layers=["advice_tie", "friendship_tie"])
    assert by_layer(graph) == {"advice_tie": WORK, "friendship_tie": LUNCH}
    assert graph.edges["8", "9", 0] == {"layer": "advice_tie"}
    assert by_layer(read_graph(save(ROSTER), layers=["friendship_tie"])) == {
        "friendship_tie": LUNCH
    }


def test_columns_named_layer1_and_layer2_are_not_those_of_the_two_ends(save):
    path = save(ROSTER.replace("advice_tie,friendship_tie", "layer1,layer2"))
    graph = read_graph(path, layers=["layer1", "layer2"])
    assert by_layer(graph) == {"layer1": WORK, "layer2": LUNCH}
    assert "layers=['layer1', 'layer2']" in read_graph(path).graph["read_notes"]
    with pytest.raises(ReadError, match="does not state its layers"):
        read_graph(path, layers=True)


def test_a_roster_of_several_ties_is_no_complete_graph(save):
    graph = read_graph(save(ROSTER))
    assert pairs_of(graph.edges) == sorted(PAIRS)
    assert "layers=['advice_tie', 'friendship_tie']" in graph.graph["read_notes"]


def test_the_cells_of_layers_are_weights_only_when_asked_for(save):
    path = save("from,to,a,b,c,none\nw,x,3,,x,0\nx,y,0,-2,,0\ny,z,NA,1,,0\nz,w,0,0,,0\n")
    graph = read_graph(path, layers=["a", "b", "c", "none"])
    found = [(u, v, data["layer"], data["weight"]) for u, v, data in graph.edges(data=True)]
    assert found == [
        ("w", "x", "a", 3),
        ("w", "x", "c", 1),
        ("x", "y", "b", -2),
        ("y", "z", "b", 1),
    ]
    for note in (
        "Some pairs were not observed",
        "in no layer",
        "left out: 'none'",
        "negative",
    ):
        assert note in graph.graph["read_notes"]
    assert load(graph, Options(layers=True)).total_weight == 4
    assert load(graph, Options(weight="weight", layers=True)).total_weight == 7


def test_a_column_named_weight_is_not_lost_beside_the_cells_of_layers(save):
    graph = read_graph(save("from,to,a,b,weight\nx,y,2,0,9\ny,z,0,1,8\n"), layers=["a", "b"])
    assert graph.edges["x", "y", 0] == {"layer": "a", "weight": 2, "input_weight": 9}
    assert "now 'input_weight'" in graph.graph["read_notes"]


def test_a_word_that_opens_every_row_is_no_node(save):
    path = save("".join(f"E {u} {v} {int(n == 1)} {int(n == 2)}\n" for u, v, n, _ in ROWS))
    assert pairs_of(read_graph(path).edges) == sorted(PAIRS)
    assert by_layer(read_graph(path, layers=[4, 5])) == {"column4": WORK, "column5": LUNCH}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("from,to,type\na,b,x\nb,c,\nc,d,y\n", {"layers": "type"}, r"line 3.*\('b', 'c'\) has no"),
        ("from,to,wave\na,b,1\nb,c,NA\n", {"layers": "wave"}, "line 3.*no layer"),
        (table("{u},{v},{u}{v}", "from,to,id"), {"layers": "id"}, "'id' has 13 values in 14 rows"),
        ("from,to,type\na,b,x\n", {"layers": "kind"}, "no edge has 'kind'.*'type'"),
        ("from,to,type\na,b,x\n", {"layers": "to"}, "an end of the edges"),
        ("a b\nb c\n", {"layers": 2}, "an end of the edges"),
        ("a b\nb c\n", {"layers": True}, "does not state its layers"),
        ("from,to,type,wave\na,b,x,1\nb,c,y,2\n", {"layers": True}, "'type', 'wave'"),
        ("from,to,s\na,b,1\n", {"layers": "s", "weight": "s"}, "both the weights and the layers"),
        ("from,to,a,b\nx,y,1,0\ny,z,1,maybe\n", {"layers": ["a", "b"]}, "line 3.*'maybe'"),
        ('from,to,a,b\nx,y,"1,200",0\n', {"layers": ["a", "b"]}, "line 2.*'1,200'"),
        ("from,to,a,b\nx,y,1,0\n", {"layers": ["a", 3]}, "twice"),
        ("a b\n", {"layers": []}, "layers must be"),
    ],
)
def test_bad_layers_name_the_cause(save, text, options, message):
    with pytest.raises(ValueError, match=message):
        read_graph(save(text), **options)


def test_frames(save):
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame(ROWS, columns=["who", "whom", "wave", "context"])
    assert sizes(load(frame, Options(layers="context"))) == {"lunch": 5, "work": 9}
    assert sizes(load(frame[["wave", "who", "whom"]], Options(layers="wave"))) == {1: 9, 2: 5}
    assert sizes(load(pd.DataFrame(ROWS), Options(layers=2))) == {1: 9, 2: 5}
    assert any("layers='wave'" in note for note in load(frame, Options()).notes)
    wide = pd.read_csv(save(ROSTER)).astype({"advice_tie": bool})
    found = load(wide, Options(layers=["advice_tie", "friendship_tie"]))
    assert sizes(found) == {"advice_tie": 9, "friendship_tie": 5}
    frame.loc[3, "context"] = None
    with pytest.raises(ValueError, match=r"In the DataFrame.*\(2, 3\) has no layer"):
        load(frame, Options(layers="context"))


def test_a_signed_matrix_in_a_frame():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame([[0, 1, -1], [1, 0, -2], [-1, -2, 0]], [*"abc"], [*"abc"])
    assert sizes(load(frame, Options())) == {"positive": 1, "negative": 2}


@pytest.mark.parametrize(
    "name",
    ["aucs", "lazega", "vickers", "twitter_football", "school_days", "euair", "tribes", "sampson"],
)
def test_public_networks(data, name):
    path = data / "networks" / "layers" / f"{name}.edges"
    rows = [
        (u, v, x, float(w))
        for u, v, x, w in csv.reader(path.read_text().splitlines(), delimiter=" ")
    ]
    graph = read_graph(path, layers=3, weight="weight", directed=True)
    found = [(u, v, data["layer"], data["weight"]) for u, v, data in graph.edges(data=True)]
    assert Counter(found) == Counter(rows)
    assert set(read_graph(path, directed=True).edges) == {row[:2] for row in rows}


def test_layers_whose_names_are_one_number_stay_apart(tmp_path):
    (tmp_path / "waves.csv").write_text("from,to,wave\na,b,1.1\nb,c,1.10\na,c,1.1\na,b,1.10\n")
    graph = read_graph(tmp_path / "waves.csv", layers="wave")
    assert Counter(wave for *_, wave in graph.edges(data="wave")) == {"1.1": 2, "1.10": 2}
