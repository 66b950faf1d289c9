"""Random graphs written by other libraries and read back, and our files opened by them."""

import io
import json
import zipfile

import networkx as nx
import numpy as np
import pytest
from optional import library
from scipy import io as scipy_io
from scipy import sparse

import nxdcsbm
from nxdcsbm import read_graph, to_csr
from nxdcsbm.cli import main


def random_graph(seed):
    """Connected, of any size and order, with whole weights and names of several kinds."""
    rng = np.random.default_rng(seed)
    n = int(rng.choice([7, 12, 40, 90]))
    graph = nx.gnm_random_graph(n, 2 * n, seed=seed)
    nx.add_cycle(graph, rng.permutation(n).tolist())
    name = ["{}", "n{}", "Zoe_{}", "{}01"][seed % 4].format
    edges = [(name(u + 1), name(v + 1), int(rng.integers(1, 60))) for u, v in graph.edges]
    named = nx.Graph()
    named.add_weighted_edges_from(edges[i] for i in rng.permutation(len(edges)))
    return named


def weights_of(graph, name="weight"):
    return {frozenset(map(str, (u, v))): w for u, v, w in graph.edges(data=name)}


def edge_frame(graph, **names):
    return library("pandas").DataFrame(list(graph.edges(data="weight")), **names)


def matrix_frame(graph):
    return library("pandas").DataFrame(nx.to_numpy_array(graph), list(graph), list(graph))


def in_igraph(graph):
    named = library("igraph").Graph.TupleList(graph.edges(data="weight"), weights=True)
    named.vs["label"] = named.vs["id"] = named.vs["name"]
    return named


def to_excel(frame, path, **options):
    library("openpyxl")
    frame.to_excel(path, **options)


NAMED = {"columns": ["who", "whom", "weight"]}
WRITERS = {
    "a.gml": nx.write_gml,
    "a.graphml": nx.write_graphml,
    "a.gexf": nx.write_gexf,
    "a.net": nx.write_pajek,
    "a.txt": nx.write_edgelist,
    "b.txt": nx.write_weighted_edgelist,
    "a.cyjs": lambda g, path: path.write_text(json.dumps(nx.cytoscape_data(g))),
    "a.ncol": lambda g, path: in_igraph(g).write_ncol(str(path)),
    "b.net": lambda g, path: in_igraph(g).write_pajek(str(path)),
    "a.csv": lambda g, path: edge_frame(g, **NAMED).to_csv(path),
    "b.csv": lambda g, path: edge_frame(g, **NAMED).to_csv(path, index=False, sep=";"),
    "c.csv": lambda g, path: edge_frame(g, **NAMED).to_csv(path, index_label=False, sep=" "),
    "d.csv": lambda g, path: edge_frame(g, **NAMED).to_csv(path, index_label="id"),
    "e.csv": lambda g, path: matrix_frame(g).to_csv(path),
    "f.csv": lambda g, path: matrix_frame(g).to_csv(path, index=False),
    "g.csv": lambda g, path: (
        matrix_frame(g).to_csv(path, header=False)
        if "n1" in g
        else matrix_frame(g).to_csv(path, index_label="name")
    ),
    "a.zip": lambda g, path: edge_frame(g, **NAMED).to_csv(path, index=False),
    "a.xlsx": lambda g, path: to_excel(edge_frame(g, **NAMED), path, startrow=2, startcol=1),
    "b.xlsx": lambda g, path: to_excel(matrix_frame(g), path),
}


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("name", WRITERS)
def test_weighted_graphs_come_back(tmp_path, name, seed):
    graph = random_graph(seed)
    WRITERS[name](graph, tmp_path / name)
    assert weights_of(read_graph(tmp_path / name, weight="weight")) == weights_of(graph)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("name", ["a.adjlist", "a.txt"])
def test_adjacency_lists_come_back(tmp_path, name, seed):
    nx.write_adjlist(graph := random_graph(seed), tmp_path / name)
    assert weights_of(read_graph(tmp_path / name)).keys() == weights_of(graph).keys()


MATRIX_WRITERS = {
    "a.npz": lambda a, path: sparse.save_npz(path, sparse.csr_matrix(a)),
    "b.npz": lambda a, path: sparse.save_npz(path, sparse.coo_matrix(a), compressed=False),
    "c.npz": lambda a, path: np.savez(path, matrix=a, labels=np.arange(len(a))),
    "a.mat": lambda a, path: scipy_io.savemat(path, {"x": a, "note": "text"}),
    "b.mat": lambda a, path: scipy_io.savemat(
        path, {"Problem": {"A": sparse.csc_matrix(a * 1.0)}}, do_compression=True
    ),
    "a.mtx": lambda a, path: scipy_io.mmwrite(str(path), sparse.coo_matrix(a.astype(np.uint32))),
    "a.txt": lambda a, path: np.savetxt(path, a),
    "a.csv": lambda a, path: library("pandas").DataFrame(a).to_csv(path),
    "b.csv": lambda a, path: library("pandas").DataFrame(a).to_csv(path, index=False),
}


@pytest.mark.parametrize("shape", [(9, 9), (70, 70), (30, 12), (8, 70)])
@pytest.mark.parametrize("name", MATRIX_WRITERS)
def test_matrices_come_back(tmp_path, name, shape):
    a = np.random.default_rng(shape).poisson(0.5, shape) * (
        1 - np.eye(*shape, dtype=int) * (shape[0] == shape[1])
    )
    MATRIX_WRITERS[name](a, tmp_path / name)
    found = to_csr(read_graph(tmp_path / name, weight="weight"), weight="weight")[0]
    np.testing.assert_array_equal(found.toarray(), to_csr(a)[0].toarray())


@pytest.mark.parametrize("seed", range(8))
def test_data_frames_give_the_graph_they_came_from(seed):
    graph = random_graph(seed)
    graph = nx.relabel_nodes(graph, int) if seed % 4 in (0, 3) else graph
    frames = {
        "weight": [
            edge_frame(graph, **NAMED),
            edge_frame(graph, **NAMED).sample(frac=1, random_state=0),
        ],
        2: [edge_frame(graph)],
        None: [matrix_frame(graph), matrix_frame(graph).astype(object)],
    }
    for weight, frame in [(name, each) for name in frames for each in frames[name]]:
        before = frame.copy()
        matrix, nodes = to_csr(frame, weight=weight)
        np.testing.assert_array_equal(matrix.toarray(), nx.to_numpy_array(graph, nodes))
        assert frame.equals(before)


def test_a_data_frame_follows_the_rules_of_files():
    rows = [(1, 2, True), (1, 3, False), (2, 3, True), (4, None, True), (3, 4, True)]
    model = nxdcsbm.fit(library("pandas").DataFrame(rows, columns=["from", "to", "tie"]), 1)
    assert (model.nodes, model.n_edges) == ((1, 2, 3, 4), 3)
    assert "lack a node" in str(model)
    assert model.to_frame()["dcsbm_theta"].to_dict() == dict(
        zip(model.nodes, model.theta, strict=True)
    )


@pytest.mark.parametrize(
    ("text", "options", "nodes"),
    [
        ("from,to\nUS,NA\nZA,NA\nDE,US\n", {}, {"US", "NA", "ZA", "DE"}),
        ("from,to\nAnne,NA\nBoris,NA\nAnne,Boris\n", {}, {"Anne", "Boris"}),
        ("from,to\nAnne,NA\nBoris,NA\nAnne,Boris\n", {"keep_na": True}, {"Anne", "Boris", "NA"}),
        ("from,to\nAnne,NA\nNA,Boris\nAnne,Boris\n", {}, {"Anne", "Boris", "NA"}),
        ('"from","to"\n"Anne",NA\n"Bo","Cy"\n"Anne","Bo"\n', {}, {"Anne", "Bo", "Cy"}),
        ("from,to\nAnne,\nBo,Cy\n", {}, {"Anne", "Bo", "Cy"}),
    ],
)
def test_na_is_a_name_only_where_it_could_be_one(save, text, options, nodes):
    assert set(read_graph(save(text), **options)) == nodes


def test_a_zero_is_an_absence_only_if_something_says_so(save):
    rows = "".join(f"{u},{u + 1},{u % 2}\n" for u in range(20))
    kept = read_graph(path := save(f"from,to,family\n{rows}"))
    assert kept.size() == 20
    assert "were kept; weight=" in kept.graph["read_notes"]
    assert read_graph(path, weight="family").size() == 10
    assert read_graph(path, columns=("from", "to")).size() == 20
    assert read_graph(save(f"from,to,year\n{rows}")).size() == 20


def test_merging_says_what_share_of_the_weight_it_drops(save):
    notes = read_graph(save("a b 4\nb a 3\nb c 3\n"), weight="weight").graph["read_notes"]
    assert "drops 30% of all weight" in notes


def test_pairs_in_both_orders_suggest_direction(save):
    notes = read_graph(path := save("a b\nb a\nb c\n")).graph["read_notes"]
    assert ("directed=True" in notes, "multigraph=True" in notes) == (True, False)
    assert "directed=True" not in read_graph(path, directed=False).graph["read_notes"]


@pytest.mark.parametrize(
    "text",
    [
        "dl n=3 format=lowerhalf diagonal absent\nlabels:\na,b,c\ndata:\n1\n0 1\n",
        "dl n = 3\nlabels embedded\ndata:\nc b a\na 0 1 0\nb 1 0 1\nc 0 1 0\n",
        "DL N=3 FORMAT=NODELIST1\nLABELS:\na\nb\nc\nDATA:\n1 2\n2 1 3\n3 2\n",
        "dl nr=2, nc=1 format=el2\nrow labels embedded\ncol labels embedded\ndata:\na b\nc b\n",
    ],
)
def test_forms_of_dl(save, text):
    assert weights_of(read_graph(save(text))) == {frozenset("ab"): 1, frozenset("bc"): 1}


def zipped(**files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def test_archives_are_limited_and_nothing_is_unpickled(save, tmp_path):
    np.savez(tmp_path / "objects.npz", a=np.array([{}, {}]))
    nested = {"a": np.eye(2)}
    for _ in range(110):
        nested = {"a": nested}
    scipy_io.savemat(tmp_path / "deep.mat", nested)
    scipy_io.savemat(tmp_path / "zeros.mat", {"a": np.zeros((4000, 4000))}, do_compression=True)
    refused = {
        "pickled": tmp_path / "objects.npz",
        "nesting": tmp_path / "deep.mat",
        "limit of 100 times": tmp_path / "zeros.mat",
        "100 times": save(zipped(a=bytes(2**27)), "a.zip"),
        "within an archive": save(zipped(a=zipped(b="x y")), "b.zip"),
        "'a', 'b'.*sheet=": save(zipped(a="x y", b="y z"), "c.zip"),
    }
    for cause, path in refused.items():
        with pytest.raises(ValueError, match=cause):
            read_graph(path)
    assert list(read_graph(tmp_path / "c.zip", sheet="b")) == ["y", "z"]


def converted(tmp_path, source, suffix, *flags):
    output = tmp_path / f"out.{suffix}"
    assert main(["fit", str(source), "-k", "1", "--output", str(output), *flags]) == 0
    return output


def test_gexf_keeps_positions_colours_and_times(karate, tmp_path):
    looks = {
        "color": {"r": 1, "g": 2, "b": 3, "a": 0.5},
        "position": {"x": 1.5, "y": 2.0, "z": 0.0},
    }
    nx.set_node_attributes(karate, {0: {"viz": looks}})
    nx.set_edge_attributes(karate, {(0, 1): {"start": 2009.0, "end": 2011.5, "id": "first"}})
    nx.write_gexf(karate, tmp_path / "in.gexf")
    graph = nx.read_gexf(converted(tmp_path, tmp_path / "in.gexf", "gexf"))
    assert graph.nodes["0"]["viz"] == looks
    assert {"start": 2009.0, "end": 2011.5, "id": "first"}.items() <= graph.edges["0", "1"].items()


GML = """graph [ title "T" node [ id 7 label "a&b" graphics [ x 1.0 y 2.0 ] ]
node [ id 3 label "c" ] node [ id 5 label "d" ] edge [ source 7 target 3 p 0.00001 ]
edge [ source 3 target 5 p 2.5 ] edge [ source 5 target 3 p 1.0 ] ]"""


def test_gml_keeps_ids_and_nesting(save, tmp_path):
    graph = nx.read_gml(converted(tmp_path, save(GML), "gml"), label=None)
    assert list(graph) == [7, 3, 5]
    assert graph.nodes[7]["graphics"] == {"x": 1.0, "y": 2.0}
    assert (graph.nodes[7]["label"], graph.edges[7, 3]["p"], graph.graph["title"]) == (
        "a&b",
        1e-5,
        "T",
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("suffix", ["gml", "graphml"])
@pytest.mark.parametrize("name", ["igraph", "graph_tool"])
def test_other_libraries_open_our_files(save, tmp_path, name, suffix):
    peer, path = library(name), converted(tmp_path, save(GML), suffix, "--multigraph")
    if name == "igraph":
        graph = peer.read(str(path))
        values, attributes = graph.es["p"], graph.vs.attributes()
        assert suffix != "gml" or "a&b" in graph.vs["label"]
        assert suffix == "gml" or len(set(graph.es["id"])) == 3
    else:
        graph = peer.load_graph(str(path))
        values, attributes = graph.ep["p"].a.tolist(), graph.vp.keys()
    assert sorted(values) == pytest.approx([1e-5, 1.0, 2.5])
    # The GML reader of graph-tool 2.45 garbles the underscores in keys.
    letters = {"".join(filter(str.isalpha, name)) for name in attributes}
    assert {"dcsbmblock", "dcsbmconfidence", "dcsbmtheta"} <= letters


@pytest.mark.parametrize("suffix", ["gml", "graphml"])
def test_files_of_graph_tool(karate, tmp_path, suffix):
    graph = library("graph_tool").Graph(directed=False)
    graph.add_edge_list(list(karate.edges))
    graph.vp["_pos"] = graph.new_vertex_property("vector<double>", [[0.5, u] for u in karate])
    graph.ep["weight"] = graph.new_edge_property("double", val=1.5)
    graph.save(str(tmp_path / f"a.{suffix}"))
    found = read_graph(tmp_path / f"a.{suffix}", weight="weight")
    assert found.size("weight") == 1.5 * 78
    assert all("_pos" in data for data in found.nodes.values())


@pytest.mark.parametrize("header", ["id,person1,person2", "id,a,b", '"V1","V2"'])
def test_row_numbers_beside_numbered_nodes(save, karate, header):
    rows = "".join(f"{i},{u},{v}\n" for i, (u, v) in enumerate(karate.edges, 1))
    assert weights_of(read_graph(save(f"{header}\n{rows}"))).keys() == weights_of(karate).keys()


@pytest.mark.parametrize(
    ("text", "directed", "weights"),
    [
        ("a b 1\na b 2\na b 3\n", False, [6]),
        ("a b 2\nb a 2\n", False, [2]),
        ("a b 1\nb a 2\na b 3\n", False, [4]),
        ("a b 1\nb a 2\na b 3\n", True, [4, 2]),
        ("from,to,weight,wave\na,b,1,1\nb,a,2,2\na,b,2,2\n", False, [3]),
    ],
)
def test_weights_of_repeated_rows_add_up_but_not_with_their_mirror_image(
    save, text, directed, weights
):
    graph = read_graph(save(text), weight="weight", directed=directed)
    assert [weight for *_, weight in graph.edges(data="weight")] == weights
