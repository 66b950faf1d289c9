"""pandas, polars and Arrow keep their types, categories and named indices."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import nxdcsbm
from nxdcsbm import read_graph

pd, pl, pa = map(pytest.importorskip, ("pandas", "polars", "pyarrow"))
KARATE = nx.relabel_nodes(nx.karate_club_graph(), "n{}".format)
TIES = nx.to_pandas_edgelist(KARATE, "who", "whom")
SIDE = [int(KARATE.nodes[u]["club"] == "Officer") * 3 + place % 2 for place, u in enumerate(KARATE)]


def arcs(table, **options):
    return sorted(read_graph(table, directed=True, weight="weight", **options).edges(data="weight"))


def columns(covariates):
    return nxdcsbm.fit(KARATE, 2, covariates=covariates, seed=0).to_dict()["covariates"]["names"]


@pytest.mark.parametrize("has_pandas", [True, False])
@pytest.mark.parametrize("index", ["who", ["who", "whom"]])
def test_an_index_that_pandas_saved_last_comes_first(monkeypatch, index, has_pandas):
    if not has_pandas:
        monkeypatch.setattr("nxdcsbm.io.tables._frame.restored", lambda table: table)
    assert arcs(pa.Table.from_pandas(TIES.set_index(index))) == arcs(TIES)


def test_polars_has_the_index_of_a_groupby_last():
    saved = pl.from_arrow(pa.Table.from_pandas(TIES.groupby(["who", "whom"]).sum()))
    assert saved.columns[0] == "weight"
    assert arcs(saved) == arcs(TIES)


@pytest.mark.parametrize("convert", [lambda x: x, pl.from_arrow])
def test_a_matrix_and_covariates_keep_their_named_index(convert):
    def saved(frame):
        return convert(pa.Table.from_pandas(frame.rename_axis("person").iloc[::-1]))

    assert arcs(saved(matrix := nx.to_pandas_adjacency(KARATE))) == arcs(matrix)
    frame = pd.DataFrame({"side": SIDE}, index=[*KARATE])
    first, second = (nxdcsbm.fit(KARATE, 2, covariates=x, seed=0) for x in (frame, saved(frame)))
    assert first.to_dict()["covariates"] == second.to_dict()["covariates"]


def test_categories_with_numbers_stay_categories():
    expected = columns(pd.DataFrame({"side": pd.Categorical(SIDE)}, index=[*KARATE]))
    in_arrow = pa.array(SIDE).dictionary_encode()
    in_polars = pl.Series("side", [*map(str, SIDE)], dtype=pl.Categorical)
    for given in pa.table({"side": in_arrow}), in_polars.to_frame(), in_polars, {"side": in_arrow}:
        assert columns(given) == expected
    assert columns({"side": pd.Categorical(SIDE)}) == expected != columns({"side": SIDE})


def test_other_single_columns():
    words = np.array(["a", "b", "?", "c", "d"])[SIDE]
    assert columns(np.ma.masked_equal(words, "b")) == columns(
        [None if x == "b" else x for x in words]
    )
    assert columns(pa.array(SIDE)) == columns(np.array(SIDE))
    assert columns(sparse.coo_array(np.array(SIDE)).reshape(-1)) == columns(np.array(SIDE))


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_text_stays_text(make):
    graph = read_graph(
        make({"from": ["a", "b"], "to": ["b", "c"], "code": ["12", "7"], "n": [3, 4]}),
        nodes=make({"id": ["a", "b", "c"], "zip": ["10115", "20095", "NA"]}),
    )
    assert graph.edges["a", "b"] == {"code": "12", "n": 3}
    assert dict(graph.nodes(data="zip")) == {"a": "10115", "b": "20095", "c": "NA"}


def test_ordered_categories_give_the_order_of_waves():
    table = pd.concat([TIES.assign(wave=name) for name in ("post", "pre")], ignore_index=True)
    in_polars = pl.DataFrame(table.to_dict("list")).cast({"wave": pl.Enum(["pre", "post"])})
    for given in in_polars, in_polars.to_arrow():
        assert [*nxdcsbm.fit_dynamic(given, 2, layers="wave", seed=0).waves] == ["pre", "post"]


def test_the_blanks_of_a_pivot_are_zeros_though_some_nodes_never_send():
    pivot = TIES.rename(columns={"who": "from", "whom": "to"}).pivot(
        index="from", columns="to", values="weight"
    )
    assert pivot.shape[0] < 34
    model = nxdcsbm.fit(pivot, 1, directed=True)
    assert (len(model.nodes), model.to_dict()["n_unobserved_pairs"]) == (34, 0)
    assert arcs(pivot) == arcs(TIES)


def test_an_array_of_waves_is_told_to_be_a_list():
    with pytest.raises(ValueError, match="as a list"):
        nxdcsbm.fit(np.ones((5, 5, 3)))


@pytest.mark.parametrize("name", [str, "n{}".format])
@pytest.mark.parametrize("margins", [False, True])
def test_a_saved_pivot_may_lack_some_rows_and_columns(save, name, margins):
    ties = nx.to_pandas_edgelist(nx.relabel_nodes(nx.karate_club_graph(), name), "from", "to")
    pivot = ties.pivot_table("weight", "from", "to", "sum", margins=margins)
    assert arcs(save(pivot.to_csv(na_rep="NA" * margins), "pivot.csv")) == arcs(ties)
    in_polars = pl.DataFrame(ties.to_dict("list")).pivot("to", index="from", values="weight")
    assert arcs(in_polars) == arcs(ties)


def test_the_weights_are_no_end_when_polars_has_put_the_index_last():
    ties = nx.to_pandas_edgelist(nx.karate_club_graph(), "u", "v")
    graph = read_graph(pl.from_arrow(pa.Table.from_pandas(ties.set_index("u"))), weight="weight")
    assert nx.utils.edges_equal(graph.edges(data=True), nx.karate_club_graph().edges(data=True))
