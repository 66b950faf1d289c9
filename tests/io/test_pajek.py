"""Pajek's projects, its files of classes, and Infomap's form of two modes."""

from pathlib import Path

import pytest

from nxdcsbm import read_graph

MORE = Path(__file__).parent / "cases" / "more"
PROJECT = """*Network first wave
*Vertices 3
*Edges
1 2
*Network "second"
*Vertices 4
*Arcs
2 3
3 4
*Partition side
*Vertices 4
1
1
2
2
"""


def test_sheet_chooses_among_networks(save):
    path = save(PROJECT, "a.paj")
    with pytest.raises(ValueError, match="'first wave', 'second'.*--sheet"):
        read_graph(path)
    assert list(read_graph(path, sheet="first wave").edges) == [(1, 2)]
    second = read_graph(path, sheet="second")
    assert (list(second.edges), second.nodes[4]) == ([(2, 3), (3, 4)], {"side": 2})
    with pytest.raises(ValueError, match="holds"):
        read_graph(MORE / "club.net", sheet="second")


def test_sheet_chooses_among_relations(save):
    path = save('*Vertices 3\n*Arcs :1 "advice"\n1 2\n*Edges :2 "lunch"\n2 3\n')
    lunch = read_graph(path, sheet="lunch")
    assert (list(lunch.edges), lunch.is_directed()) == ([(2, 3)], False)


def test_infomaps_two_modes():
    graph = read_graph(MORE / "infomap-bipartite.net")
    assert [mode for _, mode in graph.nodes(data="bipartite")] == [0] * 5 + [1] * 3
    assert graph.size() == 6
