"""The formats that state layers, each against a small file that follows its specification."""

import csv
import gzip
import io
import json
import zipfile
from pathlib import Path

import networkx as nx
import pytest

from nxdcsbm import read_graph
from nxdcsbm.arguments._loading import load
from nxdcsbm.arguments._options import Options
from nxdcsbm.io._errors import ReadError


def ties(graph):
    """Each edge as text, such as "ab work"."""
    order = list if graph.is_directed() else sorted
    edges = graph.edges(data=graph.graph["read_layers"])
    return sorted(f"{''.join(order(map(str, ends)))} {layer}" for *ends, layer in edges)


def notes(graph):
    return graph.graph.get("read_notes", "")


MULTIPLEX = {
    "firm_multiplex.edges": "1 1 2 1\n1 2 3 4\n2 1 2 1\n2 3 4 1\n",
    "firm_layers.txt": "layerID layerLabel\n1 advice\n2 reports to\n3 unused\n",
    "firm_nodes.txt": "nodeID nodeAge\n1 33\n2 42\n3 40\n4 33\n5 32\n",
}
NAMED = ["12 advice", "12 reports to", "23 advice", "34 reports to"]


def test_a_multiplex_file_alone(save):
    path = save(gzip.compress(MULTIPLEX["firm_multiplex.edges"].encode()), "a_multiplex.edges.gz")
    graph = read_graph(path, layers=True, weight="weight")
    assert ties(graph) == ["12 1", "12 2", "23 1", "34 2"]
    assert graph.size("weight") == 7


@pytest.mark.parametrize("layers", [True, 1, "layer"])
def test_a_multiplex_file_with_its_companions(save, layers):
    path, *_ = [save(text, name) for name, text in MULTIPLEX.items()]
    graph = read_graph(path, layers=layers)
    assert ties(graph) == NAMED
    assert graph.nodes["5"] == {"nodeAge": 32}
    assert "left out: 'unused'" in notes(graph)
    assert "('advice', 'reports to'), but all were pooled" in notes(read_graph(path))
    assert sorted(read_graph(path, columns=(2, 3)).edges) == [("1", "2"), ("2", "3"), ("3", "4")]


def test_a_multiplex_file_in_a_zip(save):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("Firm/README.txt", "About the firm")
        for name, text in MULTIPLEX.items():
            archive.writestr(f"Firm/Dataset/{name}", text)
    graph = read_graph(save(packed.getvalue(), "firm.zip"), layers=True)
    assert (ties(graph), len(graph)) == (NAMED, 5)


def test_faulty_names_do_not_cost_the_layers(save):
    path = save(MULTIPLEX["firm_multiplex.edges"], "firm_multiplex.edges")
    save("1 advice\n1 lunch\n", "firm_layers.txt")
    assert "keep their numbers" in notes(read_graph(path, layers=True))
    save("1 advice\n2 advice\n", "firm_layers.txt")
    assert ties(read_graph(path, layers=True))[:2] == ["12 advice (1)", "12 advice (2)"]


MPX = """-- a comment
#VERSION
3.0
#TYPE
multiplex
#ACTOR ATTRIBUTES
role,STRING
age,NUMERIC
#NODE ATTRIBUTES
work,desk,NUMERIC
#EDGE ATTRIBUTES
weight,NUMERIC
work,since,STRING
#LAYERS
work,DIRECTED
lunch,UNDIRECTED,LOOPS
#ACTORS
a,staff,30
b,NA,41.5
z,guest,NA
#VERTICES
a,work,7
#EDGES
a,b,work,May,2
b,c,lunch,-3
"""


@pytest.mark.parametrize("name", ["office.mpx", "office.txt"])
def test_multinet(save, name):
    graph = read_graph(save(MPX, name), layers=True, weight="weight")
    assert ties(graph) == ["ab work", "bc lunch", "cb lunch"]
    assert graph.edges["a", "b", 0] == {"layer": "work", "since": "May", "weight": 2}
    assert graph.edges["c", "b", 0] == {"layer": "lunch", "weight": -3}
    assert dict(graph.nodes(data=True)) == {
        "a": {"role": "staff", "age": 30, "work: desk": 7, "nxdcsbm_absent": '["lunch"]'},
        "b": {"age": 41.5},
        "z": {"role": "guest", "nxdcsbm_absent": '["work", "lunch"]'},
        "c": {"nxdcsbm_absent": '["work"]'},
    }
    assert "stored in both directions: 'lunch'" in notes(graph)


def test_multinet_with_edges_alone(save):
    path = save("a,b,x\nb,c,y\n", "plain.mpx")
    assert ties(read_graph(path, layers=True)) == ["ab x", "bc y"]
    assert read_graph(path, columns=(1, 2), format="edgelist").size() == 2


def test_multinet_with_links_between_layers(save):
    text = "#TYPE multilayer\n#LAYERS\nx,x,UNDIRECTED\ny,y,UNDIRECTED\nx,y,DIRECTED\n#EDGES\n"
    graph = read_graph(save(text + "a,x,b,x\nb,y,c,y\na,x,c,y\n"), layers=True)
    assert (ties(graph), graph.is_directed()) == (["ab x", "bc y"], False)
    assert "were dropped: 1" in notes(graph)


VERTICES = '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n'


@pytest.mark.parametrize(
    "links",
    [
        "*Multilayer\n# layer node layer node weight\n1 1 1 2 2\n2 2 2 3\n1 1 2 3 0.5\n",
        "*multiplex\n1 1 1 2 2\n2 2 2 3 1\n1 2 2 2 1\n",
        "*Intra\n1 1 2 2\n2 2 3\n*Inter\n1 2 2 0.4\n",
    ],
)
def test_infomap(save, links):
    graph = read_graph(save(f"# A network\n{VERTICES}{links}"), layers=True, weight="weight")
    assert (ties(graph), graph.size("weight")) == (["ab 1", "bc 2"], 3)
    assert "were dropped: 1" in notes(graph)
    assert ties(read_graph(save(links), layers=True)) == ["12 1", "23 2"]


def test_infomap_may_count_from_zero(save):
    path = save('*Vertices 2\n0 "a"\n7 "b"\n*Intra\n0 7 0\n')
    assert ties(read_graph(path, layers=True, directed=True)) == ["ba 0"]


@pytest.mark.parametrize(
    ("links", "expected"),
    [
        ('*Arcs :1 "is fond"\n1 2\n*Arcs :2 "y"\n1 2\n3 2\n', ["ab is fond", "ab y", "cb y"]),
        ('*Arcs :1 "x"\n*Arcs :2 "y"\n*Arcs\n2: 1 2 1\n1: 2 3 1\n', ["ab y", "bc x"]),
        ("*Edges\n1: 1 2\n2:1 2\n", ["ab 1", "ab 2"]),
        ('*Arcs:1 "x"\n1 2\n*Edges :2\n2 3\n', ["ab x", "bc 2", "cb 2"]),
        ('*Arcslist :1 "x"\n1 2 3\n*Arcs :2 "y"\n3 1\n', ["ab x", "ac x", "ca y"]),
        (
            '*Matrix :1 "x"\n0 1 0\n1 0 0\n0 0 0\n*Matrix :2 "y"\n0 0 0\n0 0 0\n1 0 0\n',
            ["ab x", "ba x", "ca y"],
        ),
    ],
)
def test_pajeks_relations(save, links, expected):
    assert ties(read_graph(save(VERTICES + links), layers=True)) == expected
    assert "2 layers" in notes(read_graph(save(VERTICES + links)))


DL = "dl n=3 nm=2 format={}\nlabels:\na,b,c\nmatrix labels:\nx,y\ndata:\n{}"
MATRICES = DL.format("fullmatrix", "0 1 0\n1 0 0\n0 0 0\n0 0 0\n0 0 2\n0 0 0\n")


@pytest.mark.parametrize(
    "text",
    [
        MATRICES,
        DL.format("edgelist1", "1 2\n2 1\n!\n2 3 2\n"),
        DL.format("nodelist1", "1 2\n2 1\n!\n2 3\n!\n"),
        "dl n=3 nm=2 format=edgelist1\nlabels embedded\nlevel labels:\nx y\n"
        "data:\na b\nb a\n!\nb c",
    ],
)
def test_ucinets_matrices(save, text):
    assert ties(read_graph(save(text), layers=True)) == ["ab x", "ba x", "bc y"]
    assert list(read_graph(save(text), sheet="y").edges) == [("b", "c")]
    assert ties(read_graph(save(text), layers=True, sheet="x")) == ["ab x"]


def test_ucinets_matrices_of_two_modes(save):
    text = "dl nr=2 nc=1 nm=2\nrow labels:\na b\ncol labels:\nz\ndata:\n1\n0\n1\n1\n"
    graph = read_graph(save(text), layers=True)
    assert ties(graph) == ["az 1", "az 2", "bz 2"]
    assert dict(graph.nodes(data="bipartite")) == {"a": 0, "b": 0, "z": 1}


def write_json(graph, path):
    links = [{"source": u, "target": v, **data} for u, v, data in graph.edges(data=True)]
    path.write_text(json.dumps({"nodes": [{"id": node} for node in graph], "links": links}))


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gexf, nx.write_gml, write_json])
def test_an_attribute_of_the_edges(tmp_path, write):
    graph = nx.MultiGraph()
    graph.add_edges_from(["ab", "bc"], relation="x")
    graph.add_edge("a", "b", relation="y")
    write(graph, path := tmp_path / "graph")
    for layers in ("relation", True):
        assert ties(read_graph(path, layers=layers)) == ["ab x", "ab y", "bc x"]
    assert "layers='relation'" in notes(read_graph(path))


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,0,2,-1\nb,2,0,-1\nc,-1,-1,0\n",
        "0 2 -1\n2 0 -1\n-1 -1 0\n",
        VERTICES + "*Edges\n1 2 2\n1 3 -1\n2 3 -1\n",
        "dl n=3\ndata:\n0 2 -1\n2 0 -1\n-1 -1 0\n",
        "%%MatrixMarket matrix coordinate integer symmetric\n3 3 3\n2 1 2\n3 1 -1\n3 2 -1\n",
        "% sym signed\n1 2 2\n1 3 -1\n2 3 -1\n",
    ],
)
def test_negative_weights_become_signs(save, text):
    layers = load(read_graph(save(text), weight="weight"), Options(weight="weight")).layers
    assert {name: x.n_pairs for name, x in layers.items()} == {"positive": 1, "negative": 2}
    assert "negative 'weight'" in notes(read_graph(save(text)))


@pytest.mark.parametrize(
    ("text", "layers", "message"),
    [
        (MPX + "a,c\n", True, "line 26.*actor, actor, layer"),
        (MPX + "a,c,lunch,1,2\n", True, "line 26.*5 cells"),
        (MPX + "a,c,lunch,much\n", True, "line 26.*'much'"),
        (MPX + "#FRIENDS\n", True, "line 26.*not a section"),
        (MPX.replace("work,DIRECTED", "work"), True, "line 15.*DIRECTED"),
        (MPX.replace("role,STRING", "role"), True, "line 7.*type"),
        (MPX.replace("z,guest", "a,guest"), True, "line 20.*twice"),
        (MPX, "kind", "With no name, layers=True"),
        ("*Intra\n1 2\n", True, "line 2.*layer node node"),
        ("*Intra\n1 2 3\n*Edges\n1 2\n", True, "line 4.*has no layer"),
        ("*Multilayer\n1 1 2 1\n", True, "no link within a layer"),
        (VERTICES + "*Arcs :1\n1 2\n*Edges\n2 3\n", True, "line 8.*no layer"),
        (VERTICES + "*Arcs\n1 2\n", True, "does not state its layers"),
        (MATRICES, None, "'x', 'y'.*sheet=.*layers="),
        (MATRICES.replace("x,y", "x"), True, "2 matrices, but lists 1"),
        (DL.format("edgelist1", "1 2\n2 3\n"), True, "2 matrices.*'!'"),
        (DL.format("edgelist1", "1 2\n!\n2 9\n"), True, "line 9.*beyond"),
        ('{"nodes":[0,1],"links":[{"source":0,"target":1,"t":["x"]}]}', "t", "lists"),
    ],
    ids=lambda value: value[-20:] if isinstance(value, str) else "",
)
def test_broken_layers_name_the_line_and_the_cause(save, text, layers, message):
    with pytest.raises(ReadError, match=message):
        read_graph(save(text), layers=layers)


OPTIONS = {
    "relation-column.csv": [{"layers": "type"}],
    "column-per-layer.csv": [{"layers": ["L1", "L2"]}],
    "sign-column.csv": [{"layers": "sign"}, {"weight": "sign"}],
    "signed.net": [{"weight": "weight"}],
    "opposite-layers.csv": [{"layers": "layer"}],
    "layer-first.txt": [{"layers": 1}, {"layers": True}],
    "constant-first-column.dat": [{"layers": [4, 5]}],
}


def test_cases():
    folder = Path(__file__).parent / "cases" / "layers"
    for row in csv.DictReader((folder / "EXPECTED.tsv").read_text().splitlines(), delimiter="\t"):
        path, size = folder / row["file"], (int(row["nodes"]), int(row["distinct_pairs"]))
        for options in OPTIONS.get(path.name, [{"layers": True}]):
            graph = read_graph(path, **options)
            assert (len(graph), nx.Graph(graph).size()) == size, path.name
            assert ("between layers" in notes(graph)) == ("between layers" in row["must"])
            layers = load(
                graph, Options.of({"weight": options.get("weight"), "layers": "layers" in options})
            ).layers
            found = sorted((layer.n_pairs for layer in layers.values()), reverse=True)
            assert found == ([*map(int, row["edges_by_layer"].split())] or found), path.name
        try:
            pooled = read_graph(path)
            said = notes(pooled)
            assert (len(pooled), pooled.size()) == size, path.name
        except ReadError as error:
            said = str(error) * ("name the option" in row["must"])
        assert "layers=" in said or "weight=" in said, path.name
