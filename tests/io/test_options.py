"""No option is accepted and then ignored."""

import pytest
from optional import library

import nxdcsbm
from nxdcsbm import read_graph

GML = "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("a,b\nb,c\n", {"sheet": "x"}),
        (GML, {"sheet": "x"}),
        (GML, {"delimiter": ","}),
        ("dl n=2\ndata:\n0 1\n1 0\n", {"sheet": "x"}),
        ("a b c\nb c\n", {"format": "adjlist", "columns": (1, 3)}),
    ],
)
def test_what_the_file_lacks_is_refused(save, text, options):
    with pytest.raises(ValueError, match=[*options][-1]):
        read_graph(save(text), **options)


@pytest.mark.parametrize("option", [{"delimiter": ";"}, {"header": False}, {"format": "gml"}])
def test_a_needless_option_gets_a_note(option):
    frame = library("pandas").DataFrame({"from": [1, 2], "to": [2, 3]})
    assert f"{min(option)} does not apply" in read_graph(frame, **option).graph["read_notes"]


def test_two_mode_for_a_file_without_modes(save):
    assert "two_mode to the fit" in read_graph(save(GML), two_mode=True).graph["read_notes"]


@pytest.mark.parametrize("flags", [["--sheet", "a"], ["--keep-zeros"], ["--encoding", "cp1251"]])
def test_an_example_takes_no_options_for_files(run, flags):
    status, _, error = run("fit", "--example", "karate", *flags)
    assert (status, f"{flags[0]} applies to a file" in error) == (2, True)


def test_no_header_for_a_matrix_with_labels(save):
    graph = read_graph(save(",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n"), header=False)
    assert "header does not apply" in graph.graph["read_notes"]


@pytest.mark.parametrize("text", ["x a\ny b\n", "node,group\n0,NA\n1,NA\n"])
def test_groups_that_match_no_node_are_an_error(run, save, text):
    status, _, error = run("fit", "--example", "karate", "--partition", save(text))
    assert (status, "node" in error) == (2, True)


def test_pins_without_a_group_get_a_note(karate):
    assert "fixed gives no node a group" in " ".join(nxdcsbm.fit(karate, 2, fixed={}).notes)
