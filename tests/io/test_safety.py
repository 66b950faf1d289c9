"""Odd and hostile files are read or refused, and users' text and files stay what they were."""

import gzip
import stat
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from optional import library
from scipy import sparse
from support.damaged_files import mutated, samples

import nxdcsbm
from nxdcsbm import read_graph
from nxdcsbm.cli import main
from nxdcsbm.io._errors import ReadError


@pytest.mark.parametrize("name", samples())
def test_damage_gives_a_graph_or_a_reason_but_never_a_crash(save, name):
    if name.endswith(".xlsx"):
        library("openpyxl")
    clean, causes = samples()[name], []
    for seed in range(25):
        try:
            graph = read_graph(save(mutated(clean, np.random.default_rng(seed)), name))
            assert isinstance(graph, nx.Graph)
        except ReadError as error:
            causes.append(str(error))
    assert all(" " in cause and "\x1b" not in cause for cause in causes)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"*Vertices 5000000\n%" + b" " * 5_000_000, "limit for a file"),
        (b"1 2\n" * 10**6, "100 times"),
    ],
    ids=["padded", "repeated"],
)
def test_packing_buys_no_more_work(save, data, cause):
    with pytest.raises(ValueError, match=cause):
        read_graph(save(gzip.compress(data)))


def test_a_packed_matrix_of_mostly_zeros_is_read(tmp_path):
    np.savetxt(tmp_path / "a.txt.gz", nx.to_numpy_array(nx.cycle_graph(900)), "%d")
    assert read_graph(tmp_path / "a.txt.gz").size() == 900


def test_an_index_that_looks_like_a_pickle_is_a_number(tmp_path):
    matrix = sparse.csr_array(([1, 1], ([0, 20348], [20348, 0])), shape=(20349, 20349))
    sparse.save_npz(tmp_path / "a.npz", matrix)
    assert list(read_graph(tmp_path / "a.npz").edges) == [(0, 20348)]


def test_a_far_styled_cell_is_passed_over_and_a_comment_is_noted(tmp_path):
    book = library("openpyxl").Workbook()
    for row in [("source", "target"), ("# 1", "b"), *((f"n{u}", f"n{u + 1}") for u in range(900))]:
        book.active.append(row)
    book.active["XFD1"].number_format = "0.00"
    book.save(tmp_path / "a.xlsx")
    graph = read_graph(tmp_path / "a.xlsx")
    assert graph.size() == 900
    assert "skipped as comments: 1" in graph.graph["read_notes"]


def test_a_nested_graph_has_its_own_default_direction(save):
    inner = '<graph edgedefault="directed"><node id="c"/><edge source="c" target="a"/></graph>'
    text = f'<graph edgedefault="undirected"><node id="a"/><node id="b">{inner}</node>'
    graph = read_graph(save(f'<graphml>{text}<edge source="a" target="b"/></graph></graphml>'))
    assert set(graph.edges) == {("c", "a"), ("a", "b"), ("b", "a")}


@pytest.mark.parametrize(
    ("form", "times"),
    [("double", (1.5, 2.5)), ("integer", (1, 2)), ("date", ("2001-01-01", "2002-01-01"))],
)
def test_open_spells_and_timestamps_are_kept(save, tmp_path, form, times):
    spells = '<spells><spell start="{}"/><spell timestamp="{}"/></spells>'.format(*times)
    nodes = f'<nodes><node id="a">{spells}</node><node id="b"/></nodes>'
    edges = '<edges><edge source="a" target="b"/></edges>'
    path = save(f'<gexf><graph mode="dynamic" timeformat="{form}">{nodes}{edges}</graph></gexf>')
    out = tmp_path / "b.gexf"
    assert main(["fit", str(path), "-k", "1", "--output", str(out)]) == 0
    for each in path, out:
        assert read_graph(each).nodes["a"]["spells"] == [(times[0], None), (times[1], times[1])]
    assert "None" not in out.read_text()


def test_a_number_can_name_a_graph(save, tmp_path):
    path = save("graph [ name 2020 node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]")
    assert main(["fit", str(path), "-k", "1", "--output", str(tmp_path / "a.gexf")]) == 0
    assert nx.read_gexf(tmp_path / "a.gexf").name == "2020"


def test_notes_say_why_two_modes_were_fitted_as_one(save, capsys):
    assert main(["fit", str(save("*Vertices 4 2\n*Edges\n1 3\n2 4\n1 2\n"))]) == 0
    assert "an edge lies inside one" in capsys.readouterr().out
    assert main(["fit", str(save(",x,y,z\na,1,0,0\nb,1,1,1\n")), "-k", "1"]) == 0
    out = " ".join(capsys.readouterr().out.split())
    assert ("fitted as one, since -k" in out, "is bipartite, but" in out) == (True, False)


def test_output_follows_a_link_and_keeps_the_mode(save, tmp_path):
    (private := save("old", "private.csv")).chmod(0o600)
    (link := tmp_path / "link.csv").symlink_to(private)
    assert main(["fit", "--example", "karate", "-k", "1", "--output", str(link)]) == 0
    assert link.is_symlink()
    assert private.read_text().startswith("id,")
    assert stat.S_IMODE(private.stat().st_mode) == 0o600


def test_an_escape_character_is_shown_as_text(save, tmp_path, capsys):
    path = save("from,to,\x1b[2Jw\na\x1b[2J,b,x\nb,c,1\n")
    assert main(["fit", str(path), "--weight", "3"]) == 2
    assert main(["test", str(path), "-k", "1"]) == 0
    assert "\x1b" not in "".join(capsys.readouterr())
    figure, graph = library("matplotlib.figure").Figure(), read_graph(path)
    nxdcsbm.plot.network(graph, nxdcsbm.fit(graph, 1), ax=figure.subplots())
    figure.savefig(tmp_path / "a.svg")
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")
