import numpy as np
import pytest
from scipy import sparse
from support.ordinary_models import draw

import nxdcsbm
from nxdcsbm.graphs._batch import GraphBatch
from nxdcsbm.search._degree_levels import degree_splits


@pytest.mark.slow
def test_the_ordinary_search_finds_blocks_that_differ_only_in_degree():
    shortfalls = []
    for drawn in (each for each in map(draw, range(70)) if each.shape == "core"):
        options = {"degree_corrected": False, "seed": 0, **drawn.options}
        chosen = nxdcsbm.select_k(drawn.matrix, **options)
        listed = nxdcsbm.select_k(drawn.matrix, range(2, 6), **options)
        shortfalls.append(listed.scores[listed.k] - chosen.scores[chosen.k])
    assert len(shortfalls) > 12
    assert np.sum(np.array(shortfalls) > 2) <= 1


def test_every_cut_by_degree_adds_a_block():
    """One that did not made the search for larger models run for ever."""
    graph = GraphBatch.of(sparse.csr_array(1 - np.eye(900)), False)
    marginals = np.eye(2)[np.zeros(900, dtype=int)]  # the second block is empty
    splits = degree_splits(graph, marginals, (2,), np.random.default_rng(0))
    assert {split.shape for split in splits} == {(3,)}
