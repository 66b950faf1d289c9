from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from oracles import hard_log_likelihood
from support.agreement import nmi
from support.nested_models import nested

from nxdcsbm.search._budget import THOROUGH
from nxdcsbm.search._merge_split import MergeSplit
from nxdcsbm.search._moves import settle
from nxdcsbm.search._objective import Objective
from nxdcsbm.search._partitions import Partitions
from nxdcsbm.search._pool import Pool


def searched(objective, k, budget=THOROUGH):
    """The pool after a search from k random pieces."""
    pool, rng = Pool(), np.random.default_rng(0)
    loop = MergeSplit(objective, budget, pool, rng, lambda: None)
    loop.run(Partitions(rng.integers(k, size=loop.graphs.present.shape), k))
    return pool


@pytest.mark.parametrize("seed", range(6))
def test_it_finds_the_maximum_of_an_exact_enumeration(prepared, seed):
    rng, corrected = np.random.default_rng(seed), seed % 2 == 0
    upper = np.triu(rng.poisson(rng.uniform(0.4, 3) * rng.gamma(1, size=(9, 9))), 1)
    matrix = upper + upper.T
    pool = searched(Objective.at(prepared(matrix, corrected=corrected)[1], (2,)), 4)
    labelings = (np.array([0, *rest]) for rest in product(range(2), repeat=8))
    best = max(hard_log_likelihood(matrix, labels, corrected) for labels in labelings)
    found = pool.hard_leader.best().labels[0]
    assert hard_log_likelihood(matrix, found, corrected) == pytest.approx(best)


@pytest.mark.parametrize("has_gamma_prior", [False, True])
@pytest.mark.parametrize("pieces", [2, 40])
def test_it_reaches_the_planted_blocks_from_below_and_from_above(prepared, has_gamma_prior, pieces):
    matrix, (truth,) = nested((20, 11), (10, 1), pieces)
    objective = Objective.any_k(prepared(matrix)[1], has_gamma_prior)
    best = searched(objective, pieces, replace(THOROUGH, chains=0)).hard_leader.best()
    assert nmi(best.labels[0], truth) == pytest.approx(1)


@pytest.mark.parametrize(("lowest", "highest", "best"), [(8, 12, 8), (2, 3, 3), (3, 9, 5)])
def test_it_keeps_to_the_range(prepared, lowest, highest, best):
    model = prepared(nested((20, 5), (10, 1), 0)[0])[1]
    pool = searched(replace(Objective.any_k(model), lowest=lowest, highest=highest), 16)
    assert lowest <= min(pool.hard) <= pool.best_k == best <= max(pool.hard) <= highest


def test_each_graph_of_a_batch_gets_its_own_blocks(prepared):
    rng, (matrix, (truth,)) = np.random.default_rng(0), nested((15, 4), (9, 1), 0)
    orders = [rng.permutation(60) for _ in range(3)]
    model = prepared(*(matrix[order][:, order] for order in orders))[1]
    found = searched(Objective.at(model, (4,)), 8).hard_leader.best().labels
    for labels, order in zip(found, orders, strict=True):
        assert nmi(labels, truth[order]) == pytest.approx(1)


def test_empty_blocks_neither_stall_the_moves_nor_pass_for_doubt(prepared):
    matrix, (truth,) = nested((15, 16), (9, 4), 0)
    clusters, rng = Objective.any_k(prepared(matrix)[1]).clusters, np.random.default_rng(0)
    start = np.where(np.arange(240) % 8, truth, (truth + 1) % 16)[None]
    moved = settle(clusters, Partitions(start, 19), 6, rng)
    assert nmi(moved.partitions.labels[0], truth) > 0.95
    assert moved.soft_gain(0) < moved.tally.gain[0] + 40
