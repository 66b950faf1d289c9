from collections import Counter

import numpy as np
import pytest
from oracles import moved_layers
from scipy import sparse, stats
from scipy.special import xlogy
from support.planted import Planted

from nxdcsbm.graphs._batch import GraphBatch
from nxdcsbm.graphs._multiplex import Multiplex
from nxdcsbm.model._isolates import missing_isolates
from nxdcsbm.nulls._ground_state import GroundState, parts_of
from nxdcsbm.nulls._null_graphs import JoinedPairs


def ties_by_pair(a, labels):
    """How many pairs have each combination of blocks, and of ties each way in each layer."""
    u, v = np.nonzero(a.any(axis=0) | a.any(axis=0).T)
    return Counter(map(tuple, np.c_[labels[u], labels[v], a[:, u, v].T, a[:, v, u].T].tolist()))


@pytest.mark.parametrize("seed", range(10))
def test_a_pair_moves_with_all_its_ties_among_nodes_that_the_layers_have(seed):
    rng = np.random.default_rng(seed)
    n, layers = int(rng.integers(20, 50)), []
    labels, shared = rng.integers(3, size=n), rng.random((n, n)) < rng.uniform(0.05, 0.9)
    for directed in (rng.random(3) < 0.5).tolist():
        present = rng.random(n) < rng.choice([0.8, 1])
        a = shared * rng.integers(3, size=(n, n)) * np.outer(present, present) * (1 - np.eye(n))
        a = a if directed else np.triu(a) + np.triu(a).T
        layers.append(GraphBatch(sparse.csr_array(a), present[None], directed))
    graph = Multiplex(tuple(layers), np.ones((1, n), dtype=bool))
    given = np.array([layer.adjacency.toarray() for layer in layers])
    for null in (moved_layers(graph, labels, rng) for _ in range(3)):
        assert ties_by_pair(null, labels) == ties_by_pair(given, labels)
        assert (null != given).any()
        assert not any((a + a.T)[~x.present[0]].any() for a, x in zip(null, layers, strict=True))


def test_every_ordered_pair_of_a_block_is_equally_likely():
    arc = GraphBatch.of(sparse.csr_array(([1], ([0], [1])), shape=(6, 6)), True)
    u, v = JoinedPairs(arc).moved(np.zeros(6, int), np.arange(6), 6000, np.random.default_rng(0)).T
    counts = np.bincount(u * 6 + v, minlength=36).reshape(6, 6)
    assert stats.chisquare(counts[~np.eye(6, dtype=bool)]).pvalue > 0.001


@pytest.mark.parametrize("kept", [0, 0.5, 1])
def test_the_isolated_nodes_that_were_dropped_are_counted(kept):
    matrix, labels = Planted([[3, 0.5], [0.5, 6]], 60_000).draw(0)
    is_dropped = (matrix.sum(axis=0) == 0) & (np.random.default_rng(0).random(60_000) >= kept)
    graph = GraphBatch.of(matrix[~is_dropped][:, ~is_dropped], False)
    found = missing_isolates(graph, np.eye(2)[labels[~is_dropped], None], (2,))[0]
    np.testing.assert_allclose(found, np.bincount(labels, is_dropped), atol=200)


def test_null_graphs_without_isolated_nodes_are_like_those_that_happen_to_have_none():
    rng, n, m = np.random.default_rng(0), 40, 60
    u, v = np.triu_indices(n, 1)
    edges = rng.random((8000, len(u))).argsort(axis=1)[:, :m]
    degrees = np.array([np.bincount(np.r_[u[each], v[each]], minlength=n) for each in edges])
    edges, degrees = edges[degrees.all(axis=1)], degrees[degrees.all(axis=1)]
    exact = xlogy(degrees, degrees / 3).sum(axis=1)
    upper = sparse.csr_array((np.ones(m), (u[edges[0]], v[edges[0]])), (n, n))
    state = GroundState(GraphBatch.of(upper + upper.T, False), (1,))
    samples = [state.sample(np.zeros(n, int), 100, rng) for _ in range(20)]
    nulls = np.ravel([each.nulls for each in samples])
    assert samples[0].own == pytest.approx([exact[0]])
    assert nulls.mean() == pytest.approx(exact.mean(), abs=0.15 * exact.std())
    assert nulls.std() == pytest.approx(exact.std(), rel=0.1)


def test_a_directed_graph_has_a_part_for_each_side():
    matrix, labels = Planted([[30, 5], [5, 20]], 200, directed=True).draw(0)
    graph = GraphBatch.of(matrix, True)
    own = GroundState(graph, (2,)).sample(labels, 1, np.random.default_rng(0)).own
    for part, value, axis in zip(parts_of(graph), own, (1, 0), strict=True):
        d = matrix.sum(axis=axis)
        means = np.bincount(labels, d) / np.bincount(labels)
        assert value == pytest.approx(xlogy(d, d / means[labels]).sum())
        assert part.side == ("receiving", "sending")[axis]
