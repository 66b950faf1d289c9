"""Tables whose columns could play more than one role."""

import networkx as nx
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
