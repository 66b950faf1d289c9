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
