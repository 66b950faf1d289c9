"""DataFrames are read by their own index, labels and types."""

import networkx as nx
import numpy as np
import pytest

from nxdcsbm import read_graph, to_csr

pd = pytest.importorskip("pandas")


def pairs(graph):
    return set(map(frozenset, graph.edges))


@pytest.fixture(params=range(4))
def edges(request):
    rng = np.random.default_rng(request.param)
    graph = nx.barabasi_albert_graph(int(rng.integers(8, 40)), 1 + request.param % 2, request.param)
    rows = [(v, u, int(rng.integers(1, 9))) for u, v in graph.edges]
    return pd.DataFrame(rows, columns=["source", "target", "weight"])


def listed(edges):
    return set(map(frozenset, zip(edges["source"], edges["target"], strict=True)))


@pytest.mark.parametrize("events", [2, 3, 5, 12])
@pytest.mark.parametrize("first", [0, 100])
def test_a_crosstab_is_two_mode(events, first):
    rng = np.random.default_rng(events)
    visits = pd.DataFrame(
        {"person": rng.integers(12, size=60), "event": rng.integers(events, size=60)}
    )
    table = pd.crosstab(visits["person"], visits["event"] + first)
    matrix, height = to_csr(table)[0].toarray(), len(table)
    np.testing.assert_array_equal(matrix[:height, height:], table)


def test_a_named_index_is_data(edges):
    assert pairs(read_graph(edges.set_index("source"))) == listed(edges)
    assert pairs(read_graph(edges.set_index(["source", "target"]))) == listed(edges)
    renamed = edges.rename(columns={"source": "who", "target": "whom"})
    assert pairs(read_graph(renamed.set_index("who"))) == listed(edges)


def test_columns_are_counted_as_they_are_seen(edges):
    for frame in edges.sort_values("weight"), edges[edges["weight"] > 2]:
        assert pairs(read_graph(frame, columns=(1, 2))) == listed(frame)
        assert pairs(read_graph(frame.set_axis(["a", "b", "c"], axis=1))) == listed(frame)


@pytest.mark.parametrize("label", [int, "n{}".format, lambda u: (u % 2, f"n{u}")])
def test_a_matrix_is_aligned_by_label(karate, label):
    graph = nx.relabel_nodes(karate, label)
    index = pd.Index(list(graph))
    frame = pd.DataFrame(nx.to_numpy_array(graph), index, index)
    found = read_graph(frame.iloc[:, np.random.default_rng(0).permutation(34)], weight="weight")
    assert (pairs(found), found.is_directed()) == (pairs(graph), False)
    assert found.size("weight") == graph.size("weight")


def test_each_column_keeps_its_type(edges):
    frame = edges.astype({"source": str, "target": str})
    frame["tags"] = [[place, "x"] for place in range(len(frame))]
    graph = read_graph(frame)
    assert pairs(graph) == listed(frame)
    first = frame.iloc[0]
    assert graph.edges[first["source"], first["target"]] == {
        "weight": first["weight"],
        "tags": [0, "x"],
    }
    assert {type(node) for node in graph} == {str}


def test_a_number_and_its_text_are_kept_apart_with_a_note():
    graph = read_graph(pd.DataFrame({"from": [1, 2], "to": ["2", "3"]}))
    assert set(graph) == {1, 2, "2", "3"}
    assert "look alike, such as '2' and 2" in graph.graph["read_notes"]


def test_reshaped_frames_give_the_same_graph(edges):
    named = edges.assign(**{end: "n" + edges[end].astype(str) for end in ("source", "target")})
    for frame in edges, named:
        table = pd.crosstab(frame["source"], frame["target"])
        for each in table, table.reset_index(), frame.set_index("source", drop=False):
            assert pairs(read_graph(each, directed=True)) == listed(frame)
    with pytest.raises(ValueError, match="explode"):
        read_graph(edges.groupby("source")["target"].apply(list).reset_index())


@pytest.mark.parametrize("names", ["ij", ["pupil", "friend"], "ijn"])
def test_an_index_that_labels_edges_makes_no_matrix(edges, names):
    frame = edges.iloc[:, : len(names)].set_axis(list(names), axis=1)
    labelled = frame.set_axis([f"e{row}" for row in frame.index])
    for each in labelled, pd.concat({2019: frame[:4], 2020: frame[4:]}):
        assert pairs(read_graph(each)) == listed(edges)


@pytest.mark.parametrize("label", [int, "n{}".format])
@pytest.mark.parametrize("total", ["All", "Everyone"])
def test_margins_and_a_level_of_values_are_no_nodes(label, total):
    frame = pd.DataFrame(nx.gnm_random_graph(20, 45, 2).edges, columns=["source", "target"])
    frame = frame.apply(lambda column: column.map(label)).assign(w=1, x=2)
    table = pd.crosstab(frame["source"], frame["target"], margins=True, margins_name=total)
    for each in table, frame.pivot_table(["w"], "source", "target"):
        assert pairs(read_graph(each, directed=True)) == listed(frame)
    with pytest.raises(ValueError, match="Select one"):
        read_graph(frame.pivot_table(["w", "x"], "source", "target"))


def test_margins_leave_two_modes_apart():
    person, event = pd.Series([1, 1, 2, 3], name="person"), pd.Series([1, 2, 2, 1], name="event")
    graph = read_graph(pd.crosstab(person, event, margins=True))
    assert (len(graph), graph.size()) == (5, 4)


@pytest.mark.parametrize("padding", [np.nan, 0])
def test_nominations_by_an_index(padding):
    rows = {u: [u % 12 + 1, (u + 2) % 12 + 1 if u % 2 else padding, padding] for u in range(1, 13)}
    frame = pd.DataFrame.from_dict(rows, "index", columns=["friend1", "friend2", "friend3"])
    graph = read_graph(frame.rename_axis("id"))
    assert (set(graph), graph.size()) == (set(rows), 18)


def test_dummies_give_each_label_one_node(edges):
    frame = edges.assign(target="c" + edges["target"].astype(str))
    frame = pd.concat([frame, frame[:3].assign(target="other")])
    assert pairs(read_graph(pd.get_dummies(frame.set_index("source")["target"]))) == listed(frame)


@pytest.mark.parametrize("names", [("aabc", "xyyz"), ([1, 1, 2, 3], [7, 8, 8, 9])])
def test_sources_and_targets_with_no_label_in_common_are_two_modes(names):
    table = pd.crosstab(
        pd.Series([*names[0]], name="source"), pd.Series([*names[1]], name="target")
    )
    graph = read_graph(table)
    assert [mode for _, mode in graph.nodes(data="bipartite")] == [0, 0, 0, 1, 1, 1]
    assert list(graph.edges) == list(zip(*names, strict=True))
    assert read_graph(table, directed=True).is_directed()


@pytest.mark.parametrize("kind", [float, int, bool])
@pytest.mark.parametrize("name", [int, "n{}".format])
def test_a_sparse_frame_is_never_made_dense(monkeypatch, kind, name):
    graph = nx.gnm_random_graph(300, 900, seed=1)
    names, to_numpy = [*map(name, graph)], pd.DataFrame.to_numpy
    cells = nx.to_scipy_sparse_array(graph, dtype=kind)
    frame = pd.DataFrame.sparse.from_spmatrix(cells, names, names)

    def at_most_a_part(part, *args, **keywords):
        assert part.size < frame.size / 2
        return to_numpy(part, *args, **keywords)

    monkeypatch.setattr(pd.DataFrame, "to_numpy", at_most_a_part)
    assert pairs(read_graph(frame)) == pairs(nx.relabel_nodes(graph, name))


def test_gaps_beside_zeros_in_a_sparse_frame_are_unobserved(karate):
    frame = nx.to_pandas_adjacency(karate.to_directed())
    frame.iloc[3] = float("nan")
    dense, thin = read_graph(frame), read_graph(frame.astype("Sparse[float]"))
    assert dict(thin.nodes.items()) == dict(dense.nodes.items())
    assert "not observed" in thin.graph["read_notes"]
