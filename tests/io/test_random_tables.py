from itertools import combinations, pairwise, product

import networkx as nx
import numpy as np
import pytest
from support.random_tables import write

from nxdcsbm import read_graph
from nxdcsbm._wording import for_the_command_line
from nxdcsbm.io._errors import ReadError


@pytest.mark.parametrize("first", range(0, 600, 100))
def test_a_table_gives_its_graph_or_names_an_option_that_does(save, first):
    for seed in range(first, first + 100):
        written, options = write(seed), {}
        path = save(written.data)
        for _ in written.cures:
            try:
                with for_the_command_line():  # as the cures go by their flags
                    read_graph(path, **options)
            except ReadError as error:
                options |= next(cure for flag, cure in written.cures.items() if flag in str(error))
        found = set(map(frozenset, read_graph(path, **options).edges))
        assert found == written.edges, (seed, written.style)


@pytest.mark.parametrize(
    ("first", "form", "is_edge"),
    [
        ("n1,n2,3", "n{},n{},2.5", True),
        ("gene1,gene2,up,liver", "gene{},gene{},up,liver", True),
        ("2021-03-06,Site 1,Site 2", "2021-04-07,Site {},Site {}", True),
        ("3 May 2021,Site 1,Site 2", "7 Jun 2021,Site {},Site {}", True),
        ("person1,person2,type", "person{},person{},work", False),
        ("pal1,pal2,days", "pal{},pal{},3", False),
    ],
)
def test_numbered_names_are_a_header_only_if_unlike_the_rows_below(save, first, form, is_edge):
    pairs = [(3, 9), (4, 20), *((u, u + 1) for u in range(3, 30))]
    graph = read_graph(save("\n".join([first, *(form.format(*pair) for pair in pairs)])))
    assert graph.size() == len(pairs) + is_edge


RING = [(u, u % 12 + 1, (u + 1) % 12 + 1) for u in range(1, 13)]


@pytest.mark.parametrize(
    ("header", "form", "size"),
    [
        ("name,friend1,friend2", "n{u},n{v},n{w}", (12, 24)),
        ("age,name,pal1,pal2,pal3", "30,n{u},n{v},n{w},", (12, 24)),
        ("a,score,b", "n{u},0.{u},n{v}", (12, 12)),
        ("user,item,rating", "10{u:02},{v},{w}", (24, 12)),
        ("one,other,kin,work,school,club,church", "{u},{v},0,1,0,0,0", (12, 12)),
    ],
)
@pytest.mark.parametrize("stated", [None, True])
def test_other_columns_do_not_move_the_ends(save, header, form, size, stated):
    rows = [header, *(form.format(u=u, v=v, w=w) for u, v, w in RING)]
    graph = read_graph(save("\n".join(rows)), header=stated)
    assert (len(graph), graph.size()) == size


PEOPLE = ["Ann", "Bo", "Cy", "Di", "Ed", "Flo", "Gus", "Hal", "Ian", "Jo"]
MATCHING = list(zip(PEOPLE[::2], PEOPLE[1::2], strict=True))
CHAIN = [(f"gene{u}", f"gene{u + 1}") for u in (1, *range(3, 12))]
WORDS = [("left", "end"), ("day", "end"), ("from", "to"), ("end", "day"), ("to", "day")]


@pytest.mark.parametrize(
    ("header", "pairs", "cells", "delimiter"),
    [
        ("", list(combinations(PEOPLE[:5], 2)), lambda i: (i + 2, i % 2), ","),
        ("source,target,mutual", [("Ann", v) for v in PEOPLE[1:]], lambda i: (i % 2,), ","),
        ("source,target,weight", MATCHING, lambda i: (1 - 2 * (i == 1) + (i == 4),), ","),
        ("row,col,n", MATCHING, lambda i: (i + 3,), ","),
        ("", CHAIN, lambda i: (f"seen by {PEOPLE[i]}",), ","),
        ("", [(f"2020-01-0{d}", f"2020-01-0{d + 1}") for d in range(1, 9)], lambda i: (i,), ","),
        ("", [("2020-01-01", f"2020-02-0{d}") for d in range(1, 9)], lambda i: (i + 1,), ","),
        ("", list(product(PEOPLE[:2], PEOPLE[6:])), lambda i: (f"met by {PEOPLE[i]}",), ","),
        (
            "parent,child,weight",
            [(1, 5), *((2, v) for v in (3, 4, 6, 7, 9))],
            lambda i: (135,),
            ",",
        ),
        ("user,friend,kind,days", CHAIN, lambda i: ("friend", i), ","),
        ("word1,word2,count", WORDS, lambda i: (i + 4,), ","),
        ("", [(f"Lee, {u}", f"Lee, {v}") for u, v in pairwise(PEOPLE)], lambda i: (), "|"),
        ("", [*pairwise("ABCDEFGHIJKLMN"), ("DL", "N")], lambda i: (2020 + i,), "|"),
    ],
)
def test_a_coincidence_costs_no_edge(save, header, pairs, cells, delimiter):
    rows = [delimiter.join(map(str, (*pair, *cells(i)))) for i, pair in enumerate(pairs)]
    graph = read_graph(save("\n".join([header, *rows])))
    assert set(map(frozenset, graph.edges)) == {frozenset(map(str, pair)) for pair in pairs}


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("labels", ["none", "rows", "both"])
def test_a_full_matrix_of_numbers_keeps_its_first_row(save, seed, labels):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(6, 70))
    upper = np.triu(rng.permutation(n * n).reshape(n, n) + 1, 1) / rng.choice([1, n * n])
    matrix, ids = upper + upper.T, rng.permutation(n) + rng.choice([1, 10**5])
    table = matrix if labels == "none" else np.c_[ids, matrix]
    table = np.r_[[np.r_[0, ids]], table] if labels == "both" else table
    graph = read_graph(save("\n".join(",".join(f"{x:.9g}" for x in row) for row in table)))
    assert nx.to_numpy_array(graph) == pytest.approx(matrix)
