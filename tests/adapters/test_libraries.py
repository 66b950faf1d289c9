"""The same graph through each library, and the results written back."""

import json

import networkx as nx
import numpy as np
import pytest
from optional import library

import nxdcsbm
from nxdcsbm.adapters import _networkx

ATTRIBUTES = {"sbm_block", "sbm_confidence", "dcsbm_block", "dcsbm_confidence", "dcsbm_theta"}


def quick_test(graph, **options):
    return nxdcsbm.degree_correction_test(graph, 2, seed=0, n_resamples=3, **options)


def in_igraph(edges, n, directed):
    graph = library("igraph").Graph(n, edges[:, :2].tolist(), directed)
    graph.es["count"] = edges[:, 2].tolist()
    return graph, lambda name: graph.vs[name]


def in_graph_tool(edges, n, directed):
    graph = library("graph_tool").Graph(directed=directed)
    graph.add_vertex(n)
    graph.ep["count"] = graph.new_edge_property("int")
    graph.add_edge_list(edges, eprops=[graph.ep["count"]])
    return graph, lambda name: graph.vp[name].a.tolist()


@pytest.fixture
def edges(karate):
    return np.array([*karate.edges(data="weight"), (1, 0, 2), (0, 1, 1), (5, 5, 3)])


@pytest.mark.filterwarnings("ignore:.*did not converge")
@pytest.mark.parametrize("build", [in_igraph, in_graph_tool])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weight", [None, "count"])
def test_every_library_gives_the_same_result(edges, build, directed, weight):
    graph, column = build(edges, 36, directed)
    twin = nx.empty_graph(36, nx.MultiDiGraph if directed else nx.MultiGraph)
    twin.add_weighted_edges_from(edges.tolist(), "count")
    results = [quick_test(g, weight=weight) for g in (graph, twin)]
    results.append(quick_test(nxdcsbm.to_csr(twin, weight=weight)[0]))
    assert len({(result.statistic, result.pvalue) for result in results}) == 1
    for name in twin.nodes[0]:
        assert column(name) == [value for _, value in twin.nodes(data=name)]
    with pytest.raises(ValueError, match="No edge has"):
        nxdcsbm.to_csr(graph, weight="missing")


def test_graph_tool_views(edges):
    graph, _ = in_graph_tool(edges, 34, True)
    keep = np.arange(34) % 5 != 2
    view = library("graph_tool").GraphView(graph, vfilt=keep, efilt=edges[:, 2] > 1, reversed=True)
    twin = nx.empty_graph(34, nx.MultiDiGraph)
    twin.add_weighted_edges_from(edges[edges[:, 2] > 1][:, [1, 0, 2]].tolist(), "count")
    twin.remove_nodes_from(np.flatnonzero(~keep))
    ours, expected = (nxdcsbm.to_csr(g, weight="count") for g in (view, twin))
    assert ours[1] == expected[1]
    np.testing.assert_array_equal(ours[0].toarray(), expected[0].toarray())
    model = nxdcsbm.fit(view, 1)
    assert [view.vp["dcsbm_theta_in"][v] for v in view.vertices()] == model.theta[:, 1].tolist()


def test_igraph_round_trip_and_clustering(edges, tmp_path):
    graph, column = in_igraph(edges[:78], 34, False)
    result = quick_test(graph)
    graph.write_graphml(str(tmp_path / "g.graphml"))
    again = type(graph).Read_GraphML(str(tmp_path / "g.graphml"))
    for name in ATTRIBUTES:
        assert again.vs[name] == pytest.approx(column(name))
    assert result.dcsbm.to_igraph(graph).membership == column("dcsbm_block")


@pytest.mark.parametrize("form", ["gml", "graphml", "gexf"])
def test_annotations_survive_networkx_files(karate, tmp_path, form):
    quick_test(karate)
    getattr(nx, f"write_{form}")(karate, tmp_path / "graph")
    again = getattr(nx, f"read_{form}")(tmp_path / "graph")
    for node, data in karate.nodes.items():
        assert all(again.nodes[str(node)][name] == pytest.approx(data[name]) for name in ATTRIBUTES)


def test_only_plain_attributes_are_added(karate):
    result = quick_test(karate)
    assert {type(data[name]) for data in karate.nodes.values() for name in ATTRIBUTES} == {
        int,
        float,
    }
    again = nx.adjacency_graph(json.loads(json.dumps(nx.adjacency_data(karate))))
    assert dict(again.nodes) == dict(karate.nodes)
    assert nx.community.modularity(karate, result.dcsbm.communities, weight=None) > 0.35
    for data in karate.nodes.values():
        for name in ATTRIBUTES:
            del data[name]
    assert nx.utils.graphs_equal(karate, nx.karate_club_graph())


def test_functions_that_do_not_write(karate):
    assert len(nxdcsbm.sbm_communities(karate, 2, seed=0)[1]) == 5
    assert nx.community.is_partition(karate, nxdcsbm.dcsbm_communities(karate, 2, seed=0))
    nxdcsbm.select_k(karate, seed=0)
    quick_test(karate, annotate=False)
    assert nx.utils.graphs_equal(karate, nx.karate_club_graph())


def test_annotating_another_graph_writes_nothing(karate):
    other = nx.path_graph(20)
    with pytest.raises(ValueError, match="no node 20"):
        nxdcsbm.fit(karate, 1).annotate(other)
    assert not other.nodes[0]


def test_an_interrupt_while_writing_leaves_no_half_result(karate, monkeypatch):
    write = _networkx.write

    def interrupted(graph, nodes, columns):
        monkeypatch.setattr(_networkx, "write", write)
        write(graph, nodes, dict([next(iter(columns.items()))]))
        raise KeyboardInterrupt

    monkeypatch.setattr(_networkx, "write", interrupted)
    with pytest.raises(KeyboardInterrupt):
        quick_test(karate)
    assert all(data.keys() >= ATTRIBUTES for data in karate.nodes.values())
