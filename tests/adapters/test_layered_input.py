import networkx as nx
import numpy as np
import pytest
from optional import library
from scipy import sparse

import nxdcsbm

WORK, LUNCH = nx.Graph(["ab", "bc", "cd"]), nx.DiGraph(["ac", "ce"])


def edges(G, **options):
    matrices, nodes = nxdcsbm.to_csr(G, **options)
    return {
        name: {(nodes[u], nodes[v], x) for (u, v), x in matrix.todok().items()}
        for name, matrix in matrices.items()
    }


def multigraph(**values):
    graph = nx.MultiGraph()
    for index, (u, v) in enumerate(["ab", "ab", "bc", "cd"]):
        graph.add_edge(u, v, **{name: each[index] for name, each in values.items()})
    return graph


def test_graphs_are_matched_by_name_and_keep_their_own_direction():
    found = edges({"work": WORK, "lunch": LUNCH})
    assert found["lunch"] == {("a", "c", 1), ("c", "e", 1)}
    assert len(found["work"]) == 6
    assert list(edges([WORK, LUNCH]).values()) == list(found.values())


@pytest.mark.parametrize("name", ["igraph", "graph_tool"])
def test_other_libraries_give_the_same_layers(name):
    graph = nx.convert_node_labels_to_integers(multigraph(relation=["x", "y", "y", "x"]))
    rows = list(graph.edges(data="relation"))
    if name == "igraph":
        other = library(name).Graph([row[:2] for row in rows])
        other.es["relation"] = [row[2] for row in rows]
    else:
        other = library(name).Graph(directed=False)
        other.ep["relation"] = other.new_edge_property("string")
        for u, v, relation in rows:
            other.ep["relation"][other.add_edge(u, v)] = relation
    assert edges(other, layers="relation") == edges(graph, layers="relation")
    assert edges([other, graph])[0] == edges([other, graph])[1]


def test_signs_are_layers_and_each_keeps_its_size():
    found = edges(multigraph(weight=[2, -3, 1, -1]), weight="weight")
    assert {("a", "b", 2), ("b", "c", 1)} < found["positive"]
    assert {("a", "b", 3), ("c", "d", 1)} < found["negative"]
    found = edges(multigraph(w=[2, -3, 1, 1], t=["x", "x", "y", "y"]), weight="w", layers="t")
    assert list(found) == ["x: positive", "x: negative", "y"]


def test_a_matrix_is_directed_if_only_its_signs_differ():
    matrix = np.array([[0, 1, 1], [-1, 0, 1], [1, 1, 0]])
    assert edges(matrix)["negative"] == {(1, 0, 1)}
    assert all(layer.directed for layer in nxdcsbm.fit(matrix, 1).layers.values())


@pytest.mark.parametrize(
    ("graph", "options", "note"),
    [
        (
            multigraph(type=["x", "y", "y", "x"]),
            {},
            "('x', 'y'), but were pooled. Pass layers='type'",
        ),
        (multigraph(weight=[1, -1, 1, 1]), {}, "negative 'weight', but all were counted alike"),
        (multigraph(weight=[1, -1, 1, 1]), {"weight": "weight"}, "fitted as separate layers"),
        ({"work": WORK, "none": nx.empty_graph("ab")}, {}, "no edge, and were left out: 'none'"),
        ({"work": WORK, "lunch": LUNCH}, {}, "lack some of the nodes: 'work', 'lunch'"),
        ([WORK, multigraph(w=[1, 2, 3, 4])], {"weight": "w"}, "Layers without 'w'"),
    ],
)
def test_what_is_pooled_or_assumed_is_said(graph, options, note):
    assert note in " ".join(nxdcsbm.fit(graph, 1, **options).notes)


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        ({"a": WORK, "b": nx.path_graph(3)}, {}, "'a' and 'b' have no node in common"),
        (multigraph(t=["x", None, "y", "x"]), {"layers": "t"}, r"\('a', 'b'\) has no layer"),
        (multigraph(t=["x", np.nan, "y", "x"]), {"layers": "t"}, "has no layer"),
        (multigraph(t=[["x"]] * 4), {"layers": "t"}, "not a list"),
        (WORK, {"layers": "t"}, "No edge has an attribute 't'"),
        ([WORK, LUNCH], {"layers": "t"}, "without layers="),
        ([WORK, LUNCH], {"weight": "w"}, "No edge has an attribute 'w'"),
        ([np.ones((3, 3)), sparse.csr_array(np.ones((4, 4)))], {}, "differ in size"),
        ([np.ones((4, 3)), np.ones((3, 4))], {}, "differ in size or shape"),
        ([nx.Graph([(1, 0), (0, 2)]), np.ones((3, 3))], {}, "cannot be matched"),
        ([nx.path_graph([1, 2, 3]), np.ones((3, 3))], {}, "cannot be matched"),
        ({"a": WORK, "b": {"c": WORK}}, {}, "cannot hold layers"),
        ([[WORK, LUNCH]], {}, "cannot hold layers"),
        ({"a": multigraph(w=[1, -1, 1, 1]), "a: positive": WORK}, {"weight": "w"}, "Rename one"),
        ({"a": WORK, "b": "lunch.csv"}, {}, "In layer 'b'.*read_graph"),
        ([nx.empty_graph(3)] * 2, {}, "no edges"),
        (nx.Graph((u, u + 1, {"t": u}) for u in range(20)), {"layers": "t"}, "in 20 layers"),
    ],
)
def test_refusals_name_the_cause(graph, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nxdcsbm.fit(graph, **options)
