"""Results reach the right vertices, and groups are read in every form."""

import networkx as nx
import numpy as np
import pytest
from optional import library

import nxdcsbm


@pytest.fixture
def shuffled(karate):
    """Integer nodes that are not in order."""
    return nx.Graph((7 * u % 34, 7 * v % 34) for u, v in karate.edges)


def forms(graph):
    igraph = library("igraph")
    return {
        "networkx": graph,
        "tuple list": igraph.Graph.TupleList(graph.edges),
        "converted": igraph.Graph.from_networkx(graph),
        "by index": igraph.Graph(list(graph.edges)),
        "by place": igraph.Graph.Adjacency(nx.to_numpy_array(graph).tolist(), mode="undirected"),
        "matrix": nx.to_numpy_array(graph),
    }


FORMS = ["networkx", "tuple list", "converted", "by index", "by place"]


# Numbers alone cannot tell two numberings apart, so those pairs are left out.
PAIRS = [
    *((fitted, target) for fitted in FORMS[:3] for target in FORMS[:4]),
    *(
        (fitted, target)
        for fitted in ("by place", "matrix")
        for target in ("networkx", "converted")
    ),
    *(("by index", target) for target in FORMS[:4]),
    ("networkx", "by place"),
]


@pytest.mark.parametrize(("fitted", "target"), PAIRS)
def test_blocks_keep_their_modularity(shuffled, fitted, target):
    graphs = forms(shuffled)
    model, other = nxdcsbm.fit(graphs[fitted], 2, seed=0, annotate=False), graphs[target]
    model.annotate(other)
    if target == "networkx":
        blocks = [{u for u, r in other.nodes(data="dcsbm_block") if r == block} for block in (0, 1)]
        assert nx.community.modularity(other, blocks) == pytest.approx(0.371, abs=0.001)
    else:
        assert model.to_igraph(other).membership == other.vs["dcsbm_block"]
        assert other.modularity(other.vs["dcsbm_block"]) == pytest.approx(0.371, abs=0.001)


def test_an_ambiguous_match_is_refused():
    ring = nx.relabel_nodes(nx.complete_graph(7), {u: 3 * u % 7 for u in range(7)})
    with pytest.raises(ValueError, match="ambiguous"):
        nxdcsbm.fit(ring, 1).to_igraph(library("igraph").Graph(list(ring.edges)))


def test_other_names_will_do_where_the_edges_agree(karate):
    graph = library("igraph").Graph.Famous("Zachary")
    graph.vs["name"] = [str(u + 1) for u in karate]
    model = nxdcsbm.fit(karate, 2, seed=0)
    assert model.to_igraph(graph).membership == model.labels.tolist()
    named = nxdcsbm.fit(graph, 2, seed=0, annotate=False)
    named.annotate(plain := graph.to_networkx())
    graph.vs[3]["name"] = "renamed"
    blocks = [block for _, block in plain.nodes(data="dcsbm_block")]
    assert blocks == named.to_igraph(graph).membership == named.labels.tolist()
    with pytest.raises(ValueError, match="Pass the graph that was fitted"):
        named.to_igraph(graph.permute_vertices([*range(1, 34), 0]))


def test_graph_tool_vertices_are_matched_by_name(shuffled):
    graph = library("graph_tool").Graph(directed=False)
    graph.vp["name"] = graph.add_edge_list(
        [(str(u), str(v)) for u, v in shuffled.edges][::-1], hashed=True
    )
    nxdcsbm.fit(shuffled, 2, seed=0).annotate(graph)
    for vertex in graph.vertices():
        assert (
            graph.vp["dcsbm_block"][vertex]
            == shuffled.nodes[int(graph.vp["name"][vertex])]["dcsbm_block"]
        )


def test_reports_and_errors_show_vertex_names(karate):
    graph = library("igraph").Graph.TupleList(
        ((f"p{u}", f"p{v}", np.inf) for u, v in karate.edges), weights=True
    )
    assert "'p33'" in str(nxdcsbm.degree_correction_test(graph, 1, n_resamples=2))
    with pytest.raises(ValueError, match=r"Edge \('p0', 'p1'\)"):
        nxdcsbm.fit(graph, 1, weight="weight")


def test_an_undirected_view_is_symmetric():
    view = nx.DiGraph([(0, 1, {"w": 2}), (1, 0, {"w": 5}), (1, 2, {"w": 1})]).to_undirected(
        as_view=True
    )
    assert nxdcsbm.to_csr(view, weight="w")[0].toarray().tolist() == [
        [0, 5, 0],
        [5, 0, 1],
        [0, 1, 0],
    ]


GROUPS = {
    "attribute": lambda clubs: "club",
    "mapping": lambda clubs: dict(reversed(clubs.items())),
    "sequence": lambda clubs: list(clubs.values()),
    "tuples": lambda clubs: [(club, 1) for club in clubs.values()],
    "sets": lambda clubs: [
        {u for u in clubs if clubs[u] == club} for club in ("Mr. Hi", "Officer")
    ],
    "series": lambda clubs: library("pandas").Series(clubs),
    "clustering": lambda clubs: library("igraph").VertexClustering(
        library("igraph").Graph.Famous("Zachary"),
        [int(club == "Officer") for club in clubs.values()],
    ),
}


@pytest.mark.parametrize("form", GROUPS)
def test_groups_in_every_form(karate, form):
    clubs = nx.get_node_attributes(karate, "club")
    given, labels = GROUPS[form](clubs), np.array([club == "Officer" for club in clubs.values()])
    np.testing.assert_array_equal(nxdcsbm.fit(karate, 2, fixed=given, seed=0).labels, labels)
    result = nxdcsbm.degree_correction_test(karate, partition=given, n_resamples=2)
    np.testing.assert_array_equal(result.sbm.labels, labels)
    assert nxdcsbm.fit(karate, init=given, n_init=1).log_likelihood == pytest.approx(
        -190.11, abs=0.01
    )


def test_numbers_that_were_read_as_text_match_their_vertices(karate):
    model = nxdcsbm.fit(text := nx.parse_edgelist(nx.generate_edgelist(karate)), 2, seed=0)
    membership = model.to_igraph(library("igraph").Graph.Famous("Zachary")).membership
    assert membership == [text.nodes[str(u)]["dcsbm_block"] for u in karate]
