import numpy as np

from nxdcsbm.search._partitions import Partitions
from nxdcsbm.search._pool import Candidate, Chains, Pool


def chains(k, marks, gains, score):
    return Chains(Partitions(np.array(marks)[:, None], k), np.array([gains]), score)


def test_each_chain_keeps_its_better_partition():
    pool = Pool()
    pool.add_hard(chains(5, [0, 1], [10.0, 30.0], 3.0))
    pool.add_hard(chains(5, [2, 3], [20.0, 25.0], 2.0))
    kept = pool.hard[5]
    assert (kept.partitions.labels.ravel().tolist(), kept.score) == ([2, 1], 3.0)
    assert [kept.best(place).labels.item() for place in (0, 1)] == [1, 2]


def test_only_the_leader_keeps_its_run_and_a_tie_goes_to_fewer_blocks():
    pool = Pool()
    for k, score in (4, 7.0), (2, 5.0), (3, 7.0):
        pool.add_fit(Candidate((k,), None, score, found=f"run {k}"))
    assert {k: each.found for k, each in pool.fitted.items()} == {2: None, 3: "run 3", 4: None}


def test_a_worse_way_to_share_k_between_two_modes_is_not_kept():
    pool = Pool()
    for shape, score in ((2, 3), 7.0), ((3, 2), 5.0):
        pool.add_fit(Candidate(shape, None, score, found="run"))
    assert pool.leader.shape == (2, 3)


def test_no_estimate_passes_the_fit_of_the_best_estimate():
    pool = Pool()
    for k, score in (3, 10.0), (4, 8.0):
        pool.add_hard(Chains(Partitions(np.arange(k)[None], k), np.zeros((1, 1)), score))
    pool.add_fit(Candidate((3,), None, 4.0))
    assert pool.scores == {3: 4.0, 4: 2.0}
