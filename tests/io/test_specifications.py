"""What Infomap, UCINET, Pajek and multinet mean by their files."""

from itertools import combinations

import networkx as nx
import pytest

import nxdcsbm
from nxdcsbm import read_graph


def arcs(path, **options):
    return sorted(f"{u}{v}" for u, v in read_graph(path, **options).edges())


@pytest.mark.parametrize(
    "text",
    [
        "*Links\n1 2\n2 3\n",
        "# made by hand\n*Edges\n1 2 1\n2 3 1\n",
        "*Vertices\n1\n2\n3\n*Edges\n1 2\n2 3\n",
        "*Vertices 3\n*Links 2\n1 2 # first\n2 3 0.5 #second\n",
        "*Vertices 3 # all\n1 1 # one\n*Edgeslist # rows\n2 1 3 # both\n",
        "*Intra # layer node node\n1 1 2 # work\n2 2 3 1 # lunch\n",
    ],
)
def test_infomap_and_comments(save, text):
    assert arcs(save(text)) == ["12", "23"]


def test_a_hash_in_a_name_is_no_comment(save):
    text = '*Vertices 3\n1 #a\n2 "b # c" # d\n3 C#\n*Edges\n1 2\n2 3\n'
    assert [*read_graph(save(text))] == ["#a", "b # c", "C#"]


@pytest.mark.parametrize(
    "text",
    [
        "n=4 format=edgelist1 labels embedded\ndata:\na b\nB c",
        "n=3 format=nodelist1\nlabels:\na,b,c\ndata:\nA B\nB C",
        "n=3 labels embedded\ndata:\nC A B\na 0 0 1\nb 1 0 0\nc 0 0 0",
        "n=3\nrow labels:\na b c\ncolumn labels:\nc a b\ndata:\n0 0 1\n1 0 0\n0 0 0",
        "nr=3 nc=3\nrow labels:\na b c\ncolumn labels:\nc a b\ndata:\n0 0 1\n1 0 0\n0 0 0",
        "n=3 format=edgelist1\nrow labels:\na b c\ncolumn labels:\nc a b\ndata:\n1 3\n2 1",
    ],
)
def test_dl_labels_have_no_case_and_any_order(save, text):
    assert arcs(save(f"dl {text}\n")) == ["ab", "bc"]


@pytest.mark.parametrize("options", [{"sheet": "1"}, {"sheet": "2"}, {"layers": True}])
def test_dl_lists_without_a_divider_are_refused(save, options):
    with pytest.raises(ValueError, match="must divide"):
        read_graph(save("dl n=3 nm=2 format=edgelist1\ndata:\n1 2\n2 3\n"), **options)


def test_dl_columns_of_other_nodes_are_refused(save):
    with pytest.raises(ValueError, match="different labels"):
        read_graph(save("dl n=2 labels embedded\ndata:\nx y\na 0 1\nb 1 1\n"))


def test_a_relation_of_pajek_may_be_in_several_sections(save):
    text = (
        '*Vertices 4\n*Arcs :1 "advice"\n1 2\n*Arcs :2 "lunch"\n1 4\n*Arcs :1\n2 3\n*Arcs\n1: 3 4\n'
    )
    assert arcs(save(text), sheet="advice") == ["12", "23", "34"]
    assert arcs(save(text), sheet="lunch") == ["14"]


@pytest.mark.parametrize("layout", ["{a}{p}{b}{q}", "{a}{b}{p}{q}"])
def test_each_network_of_pajek_has_its_own_partition(save, layout):
    networks = {name: f"*Network {name}\n*Vertices 2\n*Edges\n1 2\n" for name in "ab"}
    p, q = (f"*Partition side\n*Vertices 2\n{group}\n9\n" for group in (1, 2))
    path = save(layout.format(p=p, q=q, **networks))
    assert [read_graph(path, sheet=name).nodes[1]["side"] for name in "ab"] == [1, 2]


def test_an_actor_is_only_in_the_layers_that_have_it(save, run, tmp_path):
    text = "#ACTORS\nz\n#VERTICES\nd,x\n#EDGES\na,b,x\nb,c,x\nc,d,y\n"
    graph = read_graph(path := save(text, "a.mpx"), layers=True)
    assert run("fit", path, "--layers", "--output", tmp_path / "a.graphml")[0] == 0
    for given in graph, nx.MultiGraph(graph), read_graph(tmp_path / "a.graphml", layers=True):
        layers = nxdcsbm.fit(given, 1, layers=True).layers.values()
        assert [sorted(each.nodes) for each in layers] == [[*"abcd"], [*"cd"]]


@pytest.mark.parametrize("row", ["{u} {s} {v} {t} 1\n", "{s} {u} {t} {v} 1\n"])
def test_an_extended_edge_list_may_have_more_layers_than_nodes(save, row):
    pairs = [*combinations(range(1, 6), 2)]
    ties = {(*pairs[(3 * s + i) % 10], s) for s in range(1, 13) for i in range(4)}
    rows = [row.format(u=u, v=v, s=s, t=s) for u, v, s in sorted(ties)]
    rows += [
        row.format(u=1, v=v, s=s, t=s + 1) for s in range(1, 12) for v in (1, 2)[: 1 + (s < 3)]
    ]
    graph = read_graph(save("".join(rows)), layers=True)
    assert {(*sorted(map(int, ends)), s) for *ends, s in graph.edges(data="layer")} == ties


@pytest.mark.parametrize(
    "entries", ["2 1 2\n3 2 1", "2 1 2\n1 2 2\n3 2 1\n2 3 1", "2.0 1e0 +2.0\n3 2 1"]
)
def test_matrix_market_as_it_is_written(save, entries):
    header = f"%%MatrixMarket matrix coordinate real symmetric\n3 3 {len(entries.splitlines())}\n"
    assert [*read_graph(save(header + entries)).edges(data="weight")] == [(1, 2, 2), (2, 3, 1)]


@pytest.mark.parametrize("saved_as", ["cp1250", "utf-8"])
def test_xml_has_the_encoding_that_it_declares_unless_it_was_saved_again(save, saved_as):
    nodes = '<node id="Łuk"/><node id="b"/><edge source="Łuk" target="b"/>'
    text = f'<?xml version="1.0" encoding="windows-1250"?><graphml><graph>{nodes}</graph></graphml>'
    assert "Łuk" in read_graph(save(text.encode(saved_as)))
