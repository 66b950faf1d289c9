"""Tables that write a value once for several rows: merged cells, and pivot tables as text."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from optional import library

from nxdcsbm import read_graph


def weights(graph):
    return {frozenset(map(str, (u, v))): w for u, v, w in graph.edges(data="weight")}


@pytest.fixture(params=range(4))
def graph(request):
    rng, name = np.random.default_rng(request.param), ["n{}", "{}"][request.param % 2].format
    plain, graph = nx.gnm_random_graph(30, int(rng.integers(50, 200)), request.param), nx.Graph()
    graph.add_weighted_edges_from(
        (name(u), name(v), int(rng.integers(1, 9))) for u, v in plain.edges
    )
    return graph


def workbook(path, rows, merged=()):
    book = library("openpyxl").Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path)
    return path


def test_the_case_of_merged_cells():
    library("openpyxl")
    graph = read_graph(Path(__file__).parent / "cases" / "more" / "merged-cells.xlsx")
    assert (len(graph), graph.size()) == (8, 13)
    assert "merged cell" in graph.graph["read_notes"]


@pytest.mark.parametrize("sort", [True, False])
@pytest.mark.parametrize("keys", [["source", "target"], ["year", "source", "target"]])
def test_a_groupby_saved_as_a_workbook(graph, tmp_path, keys, sort):
    library("pandas"), library("openpyxl")
    frame = nx.to_pandas_edgelist(graph).assign(year=lambda f: 2020 + f.weight % 2)
    frame.groupby(keys, sort=sort)[["weight"]].sum().to_excel(tmp_path / "a.xlsx")
    assert weights(read_graph(tmp_path / "a.xlsx", weight="weight")) == weights(graph)


def test_a_merged_title_and_a_tall_header_are_no_edges(tmp_path):
    rows = [[2020], ["who", "whom", "calls"], [None, None, "a week"], ["a", "b", 1], [None, "c", 2]]
    path = workbook(tmp_path / "a.xlsx", rows, ["A1:C1", "A2:A3", "B2:B3", "A4:A5"])
    assert list(read_graph(path, columns=("who", "whom")).edges) == [("a", "b"), ("a", "c")]


def test_a_hidden_sheet_yields_to_a_visible_one(tmp_path):
    book = library("openpyxl").Workbook()
    book.active.title, book.active.sheet_state = "old edges", "hidden"
    for sheet, row in ((book.active, ["a", "b"]), (book.create_sheet("2021"), ["c", "d"])):
        sheet.append(["from", "to"])
        sheet.append(row)
    book.active = 1
    book.save(tmp_path / "a.xlsx")
    assert list(read_graph(tmp_path / "a.xlsx")) == ["c", "d"]
    assert list(read_graph(tmp_path / "a.xlsx", sheet="old edges")) == ["a", "b"]


def pivot_text(rows, header="source,target,weight\n", subtotals=False):
    """Blank each label that repeats the one above, as long as those before it do too."""
    lines, above = [header], ()
    for row in rows:
        same = [row[: c + 1] == above[: c + 1] for c in range(len(row) - 2)] + [False, False]
        if subtotals and above and not same[0]:
            lines.append(f"{above[0]} Total{',' * (len(row) - 1)}99\n")
        lines.append(",".join("" if s else str(x) for x, s in zip(row, same, strict=True)) + "\n")
        above = row
    return "".join(lines)


@pytest.mark.parametrize("subtotals", [False, True])
@pytest.mark.parametrize("header", ["source,target,weight\n", "who,whom,weight\n", ""])
def test_a_pivot_table_as_text(graph, save, header, subtotals):
    path = save(pivot_text(sorted(graph.edges(data="weight")), header, subtotals))
    read = read_graph(path, weight="weight")
    assert (weights(read), set(read)) == (weights(graph), set(graph))
    assert "pivot table" in read.graph["read_notes"]


def test_outer_labels_are_filled_too(graph, save):
    rows = sorted((f"wave {w % 2}", u, v, w) for u, v, w in graph.edges(data="weight"))
    path = save(pivot_text(rows, "wave,source,target,weight\n"))
    read = read_graph(path, weight="weight", layers="wave")
    assert weights(read) == weights(graph)
    assert all(data["wave"] == f"wave {data['weight'] % 2}" for *_, data in read.edges(data=True))
    assert weights(read_graph(library("pandas").read_csv(path), weight="weight")) == weights(graph)


def test_an_unsorted_one_is_refused_with_a_cure(graph, save):
    text = pivot_text(sorted(graph.edges(data="weight"), reverse=True))
    with pytest.raises(ValueError, match=r"pivot table.*keep_na=False"):
        read_graph(save(text))
    assert read_graph(save(text), keep_na=False).size() == text.count("\n") - text.count("\n,") - 1


@pytest.mark.parametrize("form", ["x{},\n", ",x{}\n"])
def test_rows_that_name_a_node_alone_stay_nodes(graph, save, form):
    text = "".join(f"{u},{v}\n" for u, v in sorted(graph.edges))
    read = read_graph(save(f"from,to\n{text}" + "".join(map(form.format, range(100, 400)))))
    assert (len(read), read.size()) == (len(graph) + 300, graph.size())


def test_a_few_unknown_senders_are_only_dropped(graph, save):
    rows = sorted(graph.edges)
    text = "".join(f"{u * (place % 7 != 3)},{v}\n" for place, (u, v) in enumerate(rows))
    assert read_graph(save(f"from,to\n{text}")).size() == len(rows) - len(rows[3::7])


def test_a_date_that_is_written_once_costs_no_edge(graph, save):
    text = "".join(f"{'May' * (u == 0)},{u},{v}\n" for u, v in graph.edges)
    assert read_graph(save(f"date,who,whom\n{text}")).size() == graph.size()


def test_the_target_may_come_first(graph, save):
    rows = sorted(graph.edges(data="weight"))
    by_target = read_graph(save(pivot_text(rows, "target,source,weight\n")), weight="weight")
    assert weights(by_target) == weights(graph)
    swapped = "".join(",".join(line.split(",")[::-1]) + "\n" for line in pivot_text(rows).split())
    assert weights(read_graph(save(swapped), weight="weight")) == weights(graph)
    slots = "".join(f"{v},{u}\n,{u}\n" for u, v, _ in rows)
    assert read_graph(save(f"alter,ego\n{slots}")).size() == graph.size()


@pytest.mark.parametrize("header", ["source,target,year,weight\n", "who,whom,year,weight\n"])
def test_both_ends_may_be_blank(graph, save, header):
    edges = sorted(graph.edges(data="weight"))
    rows = [(u, v, year, w) for u, v, w in edges for year in (2020, 2021)[: 1 + (w > 7)]]
    assert read_graph(save(pivot_text(rows, header)), layers="year").size() == len(rows)


@pytest.mark.parametrize("resave", [("\n,", "\nNA,"), (" Total", " Ergebnis")])
def test_other_programs_pivot_tables(graph, save, resave):
    text = pivot_text(sorted(graph.edges(data="weight")), subtotals=resave[0] == " Total")
    read = read_graph(save(text.replace(*resave)), weight="weight")
    assert (weights(read), set(read)) == (weights(graph), set(graph))


def test_rows_with_a_weight_are_edges_however_few(save):
    assert read_graph(save("source,target,n\nAnn,Bo,1\n,Cy,2\nBo,Cy,1\n,Di,1\n")).size() == 4


def test_a_pivot_table_of_groups_is_refused(save):
    teams = save("team,name\nblue,a\n,b\n,c\nred,d\n,e\n,f\n", "teams.csv")
    with pytest.raises(ValueError, match="pivot table"):
        read_graph(save("a b\nb c\nc d\nd e\ne f\n"), nodes=teams)
