"""Tables of polars and Arrow give what pandas' give."""

import networkx as nx
import numpy as np
import pytest
from optional import library

import nxdcsbm
from nxdcsbm import read_graph, to_csr

EDGES = {"from": [3, 1, 2, 2], "to": [1, 2, 4, None], "weight": [2.0, 1.5, 3.0, 1.0]}
TAGS = {"tags": [["a"], [], ["b", "c"], None]}


@pytest.fixture(params=["polars", "arrow", "pandas on arrow"])
def table(request):
    if request.param == "polars":
        return library("polars").DataFrame
    arrow = library("pyarrow")
    if request.param == "arrow":
        return arrow.table
    return lambda columns: arrow.table(columns).to_pandas(types_mapper=library("pandas").ArrowDtype)


def test_edges_with_nulls_and_a_column_of_lists(table):
    graph = read_graph(table(EDGES | TAGS), weight="weight")
    assert list(graph.edges(data="weight")) == [(3, 1, 2), (1, 2, 1.5), (2, 4, 3)]
    assert nxdcsbm.fit(table(EDGES | TAGS), 1).nodes == (3, 1, 2, 4)


def test_a_matrix_with_a_column_of_names(table, karate):
    names, cells = [f"n{u}" for u in karate], nx.to_numpy_array(karate, dtype=int)
    graph = read_graph(table({"name": names} | dict(zip(names, cells.T.tolist(), strict=True))))
    assert np.array_equal(nx.to_numpy_array(graph, names), cells)


def test_a_table_of_nodes(table):
    graph = read_graph(table(EDGES), nodes=table({"id": [4, 3, 9], "team": ["NA", None, "b"]}))
    assert dict(graph.nodes(data="team")) == {3: None, 1: None, 2: None, 4: "NA", 9: "b"}


def test_unobserved_pairs(table, karate):
    given = nxdcsbm.fit(karate, 1, unobserved=table({"u": [0, 1], "v": [33, 32]}))
    listed = nxdcsbm.fit(karate, 1, unobserved=[(0, 33), (1, 32)])
    assert np.array_equal(given.omega, listed.omega)


@pytest.mark.parametrize("name", ["polars", "pyarrow"])
def test_covariates_are_matched_by_a_column_of_nodes(karate, name):
    make = library(name).DataFrame if name == "polars" else library(name).table
    nodes, clubs = zip(*reversed(list(karate.nodes(data="club"))), strict=True)
    by_table = nxdcsbm.fit(karate, 2, covariates=make({"club": clubs, "id": nodes}), seed=0)
    by_name = nxdcsbm.fit(karate, 2, covariates="club", seed=0)
    assert np.allclose(by_table.marginals, by_name.marginals)
    with pytest.raises(ValueError, match="not each of them once"):
        nxdcsbm.fit(karate, 2, covariates=make({"id": [0, *nodes[:-1]][:-1], "x": clubs[1:]}))


@pytest.mark.parametrize("name", [lambda u: 2 * u + 1, "n{}".format])
def test_arrow_keeps_pandas_index_for_the_rows(karate, name):
    library("pandas")
    frame = nx.to_pandas_adjacency(nx.relabel_nodes(karate, name))
    graph = read_graph(library("pyarrow").Table.from_pandas(frame, preserve_index=True))
    assert np.array_equal(nx.to_numpy_array(graph), frame.to_numpy())


@pytest.mark.parametrize("call", [read_graph, to_csr])
def test_a_lazy_table_names_the_cure(call):
    with pytest.raises(TypeError, match="collect"):
        call(library("polars").LazyFrame(EDGES))
