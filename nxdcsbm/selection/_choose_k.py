"""Choosing the number of blocks by penalised likelihood."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import gammaln

from ..likelihood._batch import GraphBatch
from ..search._evidence import n_parameters, trusted_gain
from ..search._race import Mapper
from ..search._search import Search
from ..search._spectrum import spectra

MAX_K = 50
_LOOK_BELOW = 3  # steps


def description_cost(graph: GraphBatch, k: int) -> float:
    """The nats needed to state γ and ω for k blocks; 0 for one block.

    ω is stated as a way to share the edges among the pairs of blocks, and γ to the
    precision that n nodes allow, in any of the k! orders of the blocks.
    """
    rates = n_parameters(k, graph.directed) - (k - 1)
    edges = graph.pair_share * graph.degrees[0, 0].sum()
    for_omega = gammaln(edges + rates) - gammaln(edges + 1) - gammaln(rates)
    return float(for_omega + (k - 1) / 2 * np.log(graph.n) - gammaln(k + 1))


def spectral_count(graph: GraphBatch, limit: int, rng: np.random.Generator) -> int:
    """Count the eigenvalues outside the bulk, as the Bethe Hessian does, up to `limit`."""
    count = 6
    while True:
        found = max(int(s.n_outliers[0]) for s in spectra(graph, count, min(count, graph.n), rng))
        if found < count - 1 or count > limit:
            return int(np.clip(found, 1, limit))
        count *= 2


def largest_candidate(graph: GraphBatch) -> int:
    """The end of the default range: blocks of fewer than three nodes say little."""
    return int(np.clip(graph.n // 3, 1, MAX_K))


def score_candidates(
    graph: GraphBatch,
    ks: Sequence[int] | None,
    degree_corrected: bool,
    rng: np.random.Generator,
    mapper: Mapper,
    tick: Callable[[], Any],
    check: Callable[[int], Any],
) -> dict[int, float]:
    """Score all of `ks` or, without them, walk uphill from the spectral count.

    `check` is called with each k before it is fitted, and may refuse it.
    """
    scores: dict[int, float] = {}
    unsettled: set[int] = set()

    def score(k: int) -> float:
        if k not in scores:
            best = graph.one_block_log_likelihood(degree_corrected)[0]
            if k > 1:
                check(k)
                search = Search(graph, k, rng, mapper=mapper, tick=tick, thorough=False)
                engine = search.engine(degree_corrected)
                run = search.best(engine)
                best += trusted_gain(engine, run)[0]
                if not run.converged[0]:
                    unsettled.add(k)
            scores[k] = float(best - description_cost(graph, k))
        return scores[k]

    if ks is None:
        limit = largest_candidate(graph)
        _walk_uphill(score, unsettled, spectral_count(graph, limit, rng), limit)
    for k in [1] if ks is None else ks:
        score(k)
    return dict(sorted(scores.items()))


def _walk_uphill(score: Callable[[int], float], unsettled: set[int], k: int, limit: int) -> None:
    """Visit k's neighbours until none scores higher. Scoring may add to `unsettled`."""
    while True:
        neighbours = _neighbours(k, unsettled, limit)
        better = next((other for other in neighbours if score(other) > score(k)), None)
        if better is None:
            return
        k = better


def _neighbours(k: int, unsettled: set[int], limit: int) -> Iterator[int]:
    """Yield candidates about a seventh of k away.

    With spare blocks a run often fails to settle and scores too low, which could
    hide a better k beneath it. So the way down leads past such runs.
    """
    step = max(1, round(k / 7))
    yield min(k + step, limit)
    for _ in range(_LOOK_BELOW):
        k = max(k - step, 1)
        yield k
        if k not in unsettled:
            return
