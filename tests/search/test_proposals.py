import numpy as np
import pytest
from support.agreement import accuracy, nmi
from support.nested_models import nested
from support.planted import Planted

from nxdcsbm.search import _proposals as propose
from nxdcsbm.search._objective import Objective
from nxdcsbm.search._pool import Candidate

MATRIX, (BLOCKS, PAIRS) = nested((100, 2, 2), (14, 3, 0.5), 0)
THREE = np.minimum(BLOCKS, 2)


def candidate(labels):
    return Candidate((int(labels.max()) + 1,), labels[None], 0.0)


def test_the_spectrum_counts_the_blocks_and_its_widest_gap_is_after_them(prepared):
    workspace, _ = prepared(MATRIX)
    assert propose.spectral_count(workspace, 50) == propose.widest_gap(workspace, 1, 8) == 4


def test_the_next_vector_cuts_the_block_that_hides_two(prepared):
    matrix, truth = Planted([[30, 1, 1], [1, 24, 8], [1, 8, 24]], 1200).draw(0)
    proposal = propose.along_next_vector(prepared(matrix)[0], candidate(np.minimum(truth, 1)))
    assert accuracy(proposal.starts[0][0], truth) > 0.9


def test_the_cheapest_merge_joins_the_blocks_that_are_most_alike(prepared):
    objective, rng = Objective.any_k(prepared(MATRIX)[1]), np.random.default_rng(0)
    proposal = propose.cheapest_merge(objective, candidate(THREE), rng)
    assert nmi(proposal.starts[0][0], PAIRS) == pytest.approx(1)


def test_the_smallest_block_joins_the_one_that_it_links_to(prepared):
    labels = np.where(np.arange(400) == 250, 0, BLOCKS + 1)
    objective = Objective.any_k(prepared(MATRIX)[1])
    proposal = propose.without_smallest_block(objective, candidate(labels))
    assert proposal.starts[0][0].tolist() == BLOCKS.tolist()
    assert proposal.promise > 0
