"""Tables whose columns could play more than one role."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from nxdcsbm import read_graph

EDGES = [(u + 1, v + 1) for u, v in nx.gnm_random_graph(20, 45, seed=2).edges]


def text(rows, header=None):
    return "".join(",".join(map(str, row)) + "\n" for row in [[header]] * bool(header) + rows)


def pairs(edges):
    return {frozenset(map(str, edge)) for edge in edges}


@pytest.mark.parametrize("two_mode", [False, True])
@pytest.mark.parametrize("user", [lambda u: 1000 + u, lambda u: 10**9 + u * 7919 % 23])
def test_users_who_recur_are_no_times(save, user, two_mode):
    rows = [(user(u), v, (v + u % 3) % 20 + 1) for u, v in EDGES]
    graph = read_graph(save(text(rows)), two_mode=two_mode)
    assert pairs(graph.edges) == pairs(row[:2] for row in rows)


@pytest.mark.parametrize("time", [lambda i: 500 + i // 9, lambda i: 10**9 + i * 7919 % 101])
def test_times_come_before_the_ends(save, time):
    rows = [(time(i), *edge) for i, edge in enumerate(2 * EDGES)]
    assert pairs(read_graph(save(text(rows))).edges) == pairs(EDGES)


@pytest.mark.parametrize("when", ["{}", "{}-03-01"])
@pytest.mark.parametrize("last", [2015, "", "present"])
def test_from_and_to_may_be_a_period(save, when, last):
    rows = [(f"p{u}", f"c{v}", when.format(1990 + u), when.format(1995 + v)) for u, v in EDGES]
    rows[0] = (*rows[0][:3], when.format(last) if last == 2015 else last)
    path = save(text(rows, "director,company,from,to"))
    graph = read_graph(path)
    assert pairs(graph.edges) == pairs(row[:2] for row in rows)
    assert "columns=" in graph.graph["read_notes"]
    assert rows[1][2] in read_graph(path, columns=("from", "to"))


@pytest.mark.parametrize("header", ["from,to,size,cost", "id,date,from,to", "weight,day,from,to"])
def test_nodes_may_be_numbered_like_years(save, header):
    rows = [(1990 + u, 1990 + v, i, "2020-01-01") for i, (u, v) in enumerate(EDGES, 1)]
    path = save(text([r if header[0] == "f" else r[2:] + r[:2] for r in rows], header))
    assert pairs(read_graph(path).edges) == pairs(row[:2] for row in rows)


NAMED = {u: [v for w, v in EDGES if w == u][:3] for u in range(1, 21)}
NOMINATIONS = [(u, v) for u in NAMED for v in NAMED[u]]


def survey(padding, width=3, name="{}".format):
    rows = [[*map(name, [u, *named]), *[padding] * width] for u, named in NAMED.items()]
    header = ",".join(["id", *(f"friend{i + 1}" for i in range(width))])
    return text([row[: width + 1] for row in rows], header)


@pytest.mark.parametrize("width", [3, 8])
@pytest.mark.parametrize("padding", ["0", "99", "-9", ".", "77", "NA"])
def test_padding_is_nobody(save, padding, width):
    graph = read_graph(path := save(survey(padding, width)))
    assert (len(graph), pairs(graph.edges)) == (20, pairs(NOMINATIONS))
    assert "keep_na=True" in graph.graph["read_notes"]
    assert padding in read_graph(path, keep_na=True)


def test_someone_without_a_row_is_no_padding(save):
    assert {"0", "50"} <= set(read_graph(save(survey("") + "21,0,1,50\n")))


@pytest.mark.parametrize("header", [None, True])
def test_nominations_by_name(save, header):
    graph = read_graph(save(survey("", name="n{}".format)), header=header)
    assert pairs(graph.edges) == pairs((f"n{u}", f"n{v}") for u, v in NOMINATIONS)
    assert "columns=" in graph.graph["read_notes"]


@pytest.mark.parametrize("count", [2, 3])
def test_numbered_ratings_are_no_nominations(save, count):
    rng = np.random.default_rng(0)
    rows = [(u, u // 2, *rng.integers(1, 10, count)) for u in range(2, 21)]
    header = "employee,manager," + ",".join(f"rating{i + 1}" for i in range(count))
    assert pairs(read_graph(save(text(rows, header))).edges) == pairs(row[:2] for row in rows)


@pytest.mark.parametrize(
    ("name", "value", "size"),
    [
        ("edge", lambda i: i, 45),
        ("strong_tie", lambda i: i % 2, 45),
        ("tie", lambda i: i % 2, 22),
        ("is_linked", lambda i: i % 2, 22),
        ("edge_weight", lambda i: i, 44),
    ],
)
def test_a_zero_may_number_or_describe_a_tie(save, name, value, size):
    rows = [(*edge, value(i)) for i, edge in enumerate(EDGES)]
    graph = read_graph(save(text(rows, f"from,to,{name}")))
    assert graph.size() == size
    assert size < 45 or "weight=" in graph.graph["read_notes"]


@pytest.mark.parametrize(
    ("name", "mark", "weight"),
    [("tie", "1", None), ("tie", "1", "tie"), ("knows", "x", None), ("strength", "{}", None)],
)
def test_a_blank_among_all_pairs_is_no_edge(save, name, mark, weight):
    rows = [(u, v, mark.format(u) * ((u, v) in EDGES)) for u, v in combinations(range(1, 21), 2)]
    graph = read_graph(path := save(text(rows, f"ego,alter,{name}")), weight=weight)
    assert pairs(graph.edges) == pairs(EDGES)
    assert "keep_na=True" in graph.graph["read_notes"]
    assert read_graph(path, weight=weight, keep_na=True).size() == 190


@pytest.mark.parametrize("footer", ["Source: own survey, 2019", "Note: a\nsee also,b", "Quelle:,x"])
def test_a_footnote_is_no_edge(save, footer):
    graph = read_graph(save(f"{text(EDGES, 'from,to')}\n{footer}\n"))
    assert pairs(graph.edges) == pairs(EDGES)
    assert "footnote" in graph.graph["read_notes"]


@pytest.mark.parametrize("last", ["\nx,y", "\nPart: two,1", "Part: two,x"])
def test_other_last_rows_are_edges(save, last):
    assert read_graph(save(text(EDGES, "from,to") + last)).size() == 46


@pytest.mark.parametrize("mark", [";", ", ", "|"])
def test_several_names_in_a_cell(save, mark):
    rows = [(f"n{u}", '"' + mark.join(f"n{v}" for v in named) + '"') for u, named in NAMED.items()]
    path = save(text(rows, "from,to"))
    assert 'format="adjlist"' in read_graph(path).graph["read_notes"]
    graph = read_graph(path, format="adjlist", header=True)
    assert "delimiter=" in graph.graph["read_notes"]
    assert len(read_graph(path, format="adjlist", header=True, delimiter=",")) > 20
    assert pairs(graph.edges) == pairs((f"n{u}", f"n{v}") for u, v in NOMINATIONS)


def test_a_matrix_that_lacks_a_row_is_refused_with_a_cure(save):
    cells = nx.to_numpy_array(nx.Graph(EDGES), range(1, 21), dtype=int).tolist()
    names = [f"n{u}" for u in range(1, 21)]
    rows = [["", *names], *([name, *row] for name, row in zip(names, cells, strict=True))]
    with pytest.raises(ValueError, match=r"'n20' labels a column.* a row of NA"):
        read_graph(save(text(rows[:-1])))
    graph = read_graph(save(text([*rows[:-1], ["n20", *["NA"] * 20]])))
    assert (len(graph), graph.size(), graph.is_directed()) == (20, 45, False)


def test_a_matrix_with_its_labels_last_is_no_edge_list(save):
    rows = [[*(int((u, v) in EDGES) for v in range(12, 21)), f"n{u}"] for u in range(1, 12)]
    with pytest.raises(ValueError, match="stray column"):
        read_graph(save(text(rows, "a,b,c,d,e,f,g,h,k,who")))


def test_nominations_by_nobody_are_noted(save):
    graph = read_graph(save(survey("") + ",1,20,\n"))
    assert pairs(graph.edges) == pairs(NOMINATIONS)
    assert "lacks its own node" in graph.graph["read_notes"]


def test_two_columns_of_zeros_and_ones_are_no_ends(save):
    rows = [[u % 2, 1 - u % 2, u // 7, 1, 0, f"n{u}"] for u in range(12)]
    with pytest.raises(ValueError, match="stray column"):
        read_graph(save(text([["band", "chess", "choir", "drama", "rugby", "person"], *rows])))


def test_ids_that_pandas_wrote_as_floats_beside_a_gap(save):
    graph = read_graph(save("source,target\n1,\n2,1.0\n3,1.0\n4,2.0\n5,9.0\n"))
    assert sorted(map(sorted, graph.edges)) == [["1", "2"], ["1", "3"], ["2", "4"], ["5", "9"]]


def test_days_with_hours_are_nodes_and_days_with_partners_are_not(save):
    rows = [(f"2021-03-0{day}", f"p{u}") for day in range(1, 7) for u in range(day, day + 4)]
    hours = "".join(f"{day},{u},{place % 9 + 1}\n" for place, (day, u) in enumerate(rows))
    assert set(map(frozenset, read_graph(save(hours)).edges)) == set(map(frozenset, rows))
    assert "2021-03-01" in read_graph(save(f"date,person,hours\n{hours}"))
    shops = "".join(f"{day},{u},shop{place % 7}\n" for place, (day, u) in enumerate(rows))
    assert "shop3" in read_graph(save(shops))


def test_a_column_that_compares_the_ends_is_no_tie(save):
    rows = "".join(f"{u},{v},{(u + v) % 2}\n" for u in range(8) for v in range(u))
    assert read_graph(save(f"from,to,same_team\n{rows}")).size() == 28
    assert read_graph(save(f"from,to,border\n{rows}")).size() == 16
