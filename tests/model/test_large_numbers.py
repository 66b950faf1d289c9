"""Pairs of nodes whose numbers overflow 32 bits, against Python's own integers."""

import numpy as np
from scipy import sparse

from nxdcsbm.graphs._arrays import overlaid, row_of_entries
from nxdcsbm.graphs._batch import GraphBatch
from nxdcsbm.graphs._multiplex import of_layers
from nxdcsbm.graphs._unobserved import Unobserved

N = 100_000


def arcs(seed):
    """Few nodes of a large graph have the arcs, so that pairs recur."""
    nodes = np.random.default_rng(0).choice(N, 40, replace=False).astype(np.int32)
    u, v = np.random.default_rng(seed).choice(nodes, (2, 300))
    return u[u != v], v[u != v]


def matrix(seed):
    u, v = arcs(seed)
    return sparse.csr_array((np.ones(len(u), dtype=int), (u, v)), shape=(N, N))


def as_pairs(u, v):
    return list(zip(u.tolist(), v.tolist(), strict=True))


def test_unobserved_pairs_are_recognised():
    unobserved, listed = Unobserved.of(N, arcs(1)), set(as_pairs(*arcs(1)))
    assert unobserved.lists(*arcs(2)).tolist() == [x in listed for x in as_pairs(*arcs(2))]


def test_layers_number_their_pairs_alike():
    graph = of_layers([GraphBatch.of(matrix(seed), True) for seed in (1, 2)])
    pairs = [tuple(sorted(x)) for x in as_pairs(*graph.entries[:2])]
    assert graph.pairs[0].tolist() == list(map(sorted(set(pairs)).index, pairs))


def test_overlaid_layers_keep_their_entries():
    both = overlaid([matrix(1), matrix(2)])
    entries = [pair for seed in (1, 2) for pair in as_pairs(*matrix(seed).nonzero())]
    assert as_pairs(row_of_entries(both), both.indices) == sorted(entries)
