from collections import Counter

import numpy as np
import pytest
from scipy import sparse, stats

from nxdcsbm.likelihood._batch import GraphBatch
from nxdcsbm.likelihood._multiplex import Multiplex
from nxdcsbm.nulls._moved_pairs import draw_moved_pairs


def ties_by_pair(graph, labels):
    """How many pairs have each combination of blocks, and of ties each way in each layer."""
    a = np.array([layer.adjacency.toarray() for layer in graph.layers])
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
    drawn, _ = draw_moved_pairs(graph, labels[None], 3, rng)
    for null in (drawn.take([index]) for index in range(3)):
        assert ties_by_pair(null, labels) == ties_by_pair(graph, labels)
        assert (null.symmetric != graph.symmetric).nnz
        assert not any(x.degrees[0][:, ~x.present[0]].any() for x in null.layers)


def test_every_ordered_pair_of_a_block_is_equally_likely():
    arc = GraphBatch.of(sparse.csr_array(([1], ([0], [1])), shape=(6, 6)), True)
    graph, rng = Multiplex((arc, arc), arc.present), np.random.default_rng(0)
    u, v = (
        draw_moved_pairs(graph, np.zeros((1, 6), int), 6000, rng)[0].layers[1].adjacency.nonzero()
    )
    counts = np.bincount(u % 6 * 6 + v % 6, minlength=36).reshape(6, 6)
    assert stats.chisquare(counts[~np.eye(6, dtype=bool)]).pvalue > 0.001
