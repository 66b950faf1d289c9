"""Choosing k with covariates, which can only add to the blocks that the edges show."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..graphs._shape import Shape, is_baseline
from ..search._informed import InformedSearch
from ..search._objective import Objective
from ..search._pool import Candidate, Pool


def rescore(pool: Pool, search: InformedSearch, is_listed: bool) -> None:
    """Offer the pool informed fits: at each listed k, or from its best k up while that pays."""
    objective, plain = Objective.any_k(search.model), dict(pool.fitted)

    def offer(shape: Shape) -> None:
        k, starts = sum(shape), []
        if k in plain and plain[k].shape == shape:
            starts = [plain[k].labels]
        elif k in pool.hard and (hard := pool.hard[k].best()).shape(0) == shape:
            starts = [hard.sorted_by_mode()]
        leader = pool.leader  # more blocks must gain at least what it does
        needed = (
            -np.inf
            if is_listed or k == leader.k
            else leader.score - objective.score(leader.shape, 0, leader.labels)
        )
        if not is_baseline(shape) and (found := search.best(shape, starts, needed=needed)):
            labels = found.engine.labels(found.run)
            score = objective.score(shape, found.gain, labels)
            if score > (pool.fitted[k].score if k in pool.fitted else -np.inf):
                pool.fitted.pop(k, None)
                pool.add_fit(Candidate(shape, labels, score))

    for each in plain.values() if is_listed else [pool.leader]:
        offer(each.shape)
    while not is_listed and (leader := pool.leader).k < objective.highest:
        for shape in _larger(leader.shape):
            if all(np.less_equal(shape, search.model.graphs.members[0].sum(axis=1))):
                offer(shape)
        if pool.leader.shape == leader.shape:
            return


def _larger(shape: Shape) -> Iterator[Shape]:
    if is_baseline(shape):
        yield (2,) * len(shape)
    else:
        yield from map(tuple, (shape + np.eye(len(shape), dtype=int)).tolist())
