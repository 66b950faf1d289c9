"""Pajek's projects, its files of classes, and Infomap's form of two modes."""

import json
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
    with pytest.raises(ValueError, match=r"'first wave', 'second'.*sheet="):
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


@pytest.mark.parametrize("flags", [[], ["--giant"]])
def test_a_file_of_classes_gives_groups(run, flags):
    club, classes = MORE / "club.net", MORE / "club.clu"
    _, out, _ = run("fit", club, "--partition", classes, "--json", *flags)
    assert json.loads(out)["k"] == 2
    _, out, _ = run("fit", club, "-k", 1, "--compare", classes, "--json", *flags)
    assert json.loads(out)["comparison"]["table"] == [[4, 4]]


def test_classes_follow_the_numbers_of_the_vertices(save, run):
    classes = save("*Vertices 4\n3\n1\n9999998\n2\n", "side.clu")
    relabelled = save('*Vertices 4\n1 "4"\n2 "3"\n3 "2"\n4 "1"\n*Edges\n2 3\n3 4\n', "a.net")
    found = read_graph(relabelled, nodes=classes).nodes(data="side")
    assert dict(found) == {"4": 3, "3": 1, "2": None, "1": 2}
    found = read_graph(save("4 2\n2 1\n3 1\n"), nodes=classes).nodes(data="side")
    assert dict(found) == {"1": 3, "2": 1, "3": None, "4": 2}
    _, out, _ = run("fit", relabelled, "-k", 1, "--giant", "--compare", classes, "--json")
    assert json.loads(out)["comparison"]["groups"] == ["1", "2"]


@pytest.mark.parametrize(
    ("edges", "cause"), [("0 1\n2 1\n", "not numbered from 1"), ("1 2\n", "3 values.*2 nodes")]
)
def test_classes_of_another_network_are_refused(save, edges, cause):
    with pytest.raises(ValueError, match=cause):
        read_graph(save(edges), nodes=save("*Vertices 3\n1\n1\n2\n", "a.clu"))
