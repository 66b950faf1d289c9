"""Communities of low degree, against a run that starts from the truth."""

import numpy as np
import pytest
from support.planted import Planted, assortative

import nxdcsbm
from nxdcsbm.graphs._batch import GraphBatch
from nxdcsbm.search._quiet_blocks import quiet_community


def with_a_quiet_community(seed):
    rng = np.random.default_rng([seed, 31])
    k, share = int(rng.choice([2, 2, 3])), rng.uniform(0.3, 0.45)
    gamma = np.r_[share / k, np.full(k - 1, (1 - share / k) / (k - 1))]
    c = assortative(k, rng.uniform(5, 9), rng.uniform(0.08, 0.12))
    options = {"sigma": rng.uniform(0, 0.3), "directed": bool(rng.random() < 0.2)}
    return *Planted(c, int(rng.integers(1500, 4000)), gamma, **options).draw(seed), k


@pytest.mark.parametrize("is_given", [False, True])
def test_the_search_finds_a_quiet_community(is_given):
    missed = 0
    for seed in range(12):
        matrix, truth, k = with_a_quiet_community(seed)
        informed = nxdcsbm.fit(matrix, k, init=truth, n_init=1, seed=seed)
        found = nxdcsbm.fit(matrix, k if is_given else None, seed=seed)
        missed += found.log_likelihood < informed.log_likelihood - 40  # more than a block costs
    assert missed == 0


@pytest.mark.parametrize("k", [None, (2, 2), 4])
def test_a_quiet_community_of_two_modes(k):
    for seed in range(5):
        rng = np.random.default_rng([seed, 32])
        rows, columns = (rng.random(n) < rng.uniform(0.2, 0.3) for n in rng.integers(600, 1200, 2))
        chances = np.where(rows[:, None] == columns, rng.uniform(0.014, 0.02), 0.0015)
        matrix, options = (
            1 * (rng.random(chances.shape) < chances),
            {"two_mode": True, "seed": seed},
        )
        informed = nxdcsbm.fit(matrix, (2, 2), init=np.r_[rows, 2 + columns], n_init=1, **options)
        assert nxdcsbm.fit(matrix, k, **options).log_likelihood > informed.log_likelihood - 10


def test_the_start_lies_in_the_quiet_community():
    matrix, truth = Planted([[8, 1], [1, 14]], 3000, [0.3, 0.7]).draw(0)
    (members,) = quiet_community(GraphBatch.of(matrix, False), np.zeros(3000, dtype=int), 100)
    assert (truth[members] == 0).mean() > 0.95


def test_uneven_degrees_alone_seldom_suggest_one():
    graphs = (Planted([[8.0]], 1000, sigma=0.6).draw(seed)[0] for seed in range(40))
    starts = [quiet_community(GraphBatch.of(x, False), np.zeros(1000, int), 100) for x in graphs]
    assert sum(map(len, starts)) <= 2
