import json
from pathlib import Path

import networkx as nx
import pytest
from optional import library

import nxdcsbm
from nxdcsbm import read_graph
from nxdcsbm.cli import main

OPEN = Path(__file__).parent / "cases" / "open"
EDGES = "source,target\na,b\nb,c\n"
TEAMS = {"a": "North", "b": "North", "c": "South", "d": "South"}


def table(form, header):
    return header + "".join(form.format(u=u, team=team, n=ord(u)) for u, team in TEAMS.items())


@pytest.mark.parametrize(
    "text",
    [
        table("{u},{team},{n}\n", "id,team,age\n"),
        table("{n};{team};{u}\n", "age;team;person\n"),
        table("{u}\t{team}\t{n}\n", "# name\tteam\tage\n"),
        table("{u},{team},{n}\n", "Staff in 2020,,\nName,team,age\n").encode("utf-16"),
        table('"{n}" "{u}" "{team}" {n}\n', '"id" "team" "age"\n'),
    ],
)
def test_a_table_adds_attributes_and_isolated_nodes(save, text):
    graph = read_graph(save(EDGES), nodes=save(text, "nodes.txt"))
    assert dict(graph.nodes(data="team")) == TEAMS
    assert graph.nodes["d"]["age"] == 100
    assert "Isolated nodes added from the table of nodes: 1" in graph.graph["read_notes"]


def test_a_frame_and_a_sheet_serve_too(save, tmp_path):
    pd, _ = library("pandas"), library("openpyxl")
    nodes = pd.DataFrame({"team": TEAMS}).rename_axis("Vertex")
    assert dict(read_graph(save(EDGES), nodes=nodes).nodes(data="team")) == TEAMS
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        edges = pd.DataFrame({"Vertex 1": ["a", "b"], "Vertex 2": ["b", "c"]})
        edges.to_excel(book, sheet_name="Edges", index=False)
        nodes.to_excel(book, sheet_name="Vertices")
    assert dict(read_graph(tmp_path / "a.xlsx").nodes(data="team")) == TEAMS
    assert dict(read_graph(save(EDGES), nodes=tmp_path / "a.xlsx").nodes(data="team")) == TEAMS


def test_a_zip_and_pajek_bring_their_own(save):
    assert read_graph(OPEN / "netzschleuder.csv.zip").nodes["9"] == {
        "name": "Jonas",
        "team": "South",
    }
    pajek = "*Vertices 3\n*Edges\n1 2\n*Partition clubs\n*Vertices 3\n1\n1\n2\n"
    assert dict(read_graph(save(pajek)).nodes(data="clubs")) == {1: 1, 2: 1, 3: 2}


@pytest.mark.parametrize(
    ("text", "cause"),
    [("id,x\nA,1\nB,2\n", "no column names"), ("a,1\nb,2\na,3\n", "line 3.*line 1")],
)
def test_a_table_of_other_nodes_or_with_a_clash_is_refused(save, text, cause):
    with pytest.raises(ValueError, match=cause):
        read_graph(save(EDGES), nodes=save(text, "nodes.txt"))


def test_any_column_can_be_the_partition(capsys):
    def run(*flags):
        status = main(["test", str(OPEN / "partition-edges.csv"), "--json", *map(str, flags)])
        out, error = capsys.readouterr()
        return error if status else json.loads(out)

    nodes = OPEN / "partition-node-table.csv"
    assert run("--nodes", nodes, "--partition", "team")["k"] == 2
    assert "group of their own" in run("--nodes", nodes, "--partition", "Label")
    by_file = run("--partition", nodes)
    assert by_file["k"] == 2
    assert "the column 'team'" in " ".join(by_file["notes"])
    assert "look alike" in " ".join(run("--partition", OPEN / "partition-group-case.csv")["notes"])


@pytest.mark.parametrize(
    "form", ["{u} {club}\n", "{club},{u}\n", "{u};{club};x{u}\n", "{u}\t{club}\n"]
)
def test_a_file_of_groups_in_other_forms(save, karate, capsys, form):
    rows = "".join(form.format(u=u, club=club) for u, club in karate.nodes(data="club"))
    assert main(["test", "--example", "karate", "--partition", str(save(rows))]) == 0
    assert "Λ = 41.30" in capsys.readouterr().out


def test_groups_of_single_nodes_are_refused():
    with pytest.raises(ValueError, match="group of their own"):
        nxdcsbm.degree_correction_test(nx.cycle_graph(17), partition=range(17))


def test_row_numbers_are_not_taken_for_numbered_nodes(save):
    nodes = save(",person,team\n0,2,c\n1,0,a\n2,1,b\n", "nodes.csv")
    graph = read_graph(save("0 1\n1 2\n"), nodes=nodes)
    assert dict(graph.nodes.items()) == {"0": {"team": "a"}, "1": {"team": "b"}, "2": {"team": "c"}}
    assert "the column 'person' names them" in graph.graph["read_notes"]


@pytest.mark.parametrize("header", [",id,team", "No,student_id,team", "Staff,,\n,pupil,team"])
@pytest.mark.parametrize("ids", [(3, 1, 4, 2, 6, 5), (3, 1, 4, 2, 7, 8)])
def test_row_numbers_lose_even_if_they_match_more_nodes(save, header, ids):
    rows = "".join(f"{row},{u},t{u}\n" for row, u in enumerate(ids, 1))
    graph = read_graph(save("1 2\n2 3\n3 4\n4 5\n5 6\n"), nodes=save(f"{header}\n{rows}", "n.csv"))
    assert [graph.nodes[str(u)]["team"] for u in ids] == [f"t{u}" for u in ids]
