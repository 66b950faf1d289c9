from itertools import combinations_with_replacement

import numpy as np
import pytest
from scipy import sparse

from nxdcsbm.graphs._batch import GraphBatch
from nxdcsbm.selection._nesting import _log_multisets, best_first_level


@pytest.mark.parametrize("seed", range(3))
def test_the_ways_to_share_a_total_have_chances_that_sum_to_one(seed):
    rng = np.random.default_rng(seed)
    weights, total = rng.gamma(2, size=3), int(rng.integers(2, 7))
    whole = _log_multisets(weights.sum(keepdims=True), np.array([total]))
    ways = (np.bincount(w, minlength=3) for w in combinations_with_replacement(range(3), total))
    assert sum(np.exp(_log_multisets(weights, way) - whole) for way in ways) == pytest.approx(1)


def graph_of_blocks(rates, seed, directed):
    rng = np.random.default_rng(seed)
    theta = rng.lognormal(0, 0.4, len(rates))
    counts = rng.poisson(rates * np.outer(theta, theta)) * (1 - np.eye(len(rates)))
    counts = counts if directed else np.triu(counts) + np.triu(counts).T
    return GraphBatch.of(sparse.csr_array(counts), directed)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_planted_level_is_chosen_and_not_a_finer_or_a_coarser_one(seed, directed):
    blocks = np.arange(48)
    groupings = [blocks // size for size in (2, 4, 8, 24)]
    same = [groups[:, None] == groups for groups in groupings]
    graph = graph_of_blocks(1 + 4 * same[3] + 30 * same[1], seed, directed)
    first, lead = best_first_level(graph, groupings)
    assert first == 1
    assert lead > 100
    assert best_first_level(graph_of_blocks(np.full((48, 48), 5), seed, directed), groupings)[1] < 0
