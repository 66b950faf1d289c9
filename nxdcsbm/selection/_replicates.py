"""Λ on simulated graphs, fitted in batches."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..likelihood._batch import Array, GraphBatch
from ..search._race import Mapper
from ._statistic import batch_statistics

Draw = Callable[[np.random.Generator], sparse.csr_array]

_BATCH_ENTRIES = 150_000
_MAX_BATCH = 500


@dataclass(frozen=True)
class Simulator:
    """Gives Λ for replicates of a null model. The results do not depend on `mapper`."""

    graph: GraphBatch
    k: int
    rng: np.random.Generator
    mapper: Mapper
    expect: Callable[[int], Any]  # told how many replicates are about to be fitted
    done: Callable[[int], Any]

    def run(self, draw: Draw, count: int) -> Array:
        """Return Λ for `count` graphs from `draw`."""
        self.expect(count)
        entries = self.graph.n + min(self.graph.degrees.sum(), self.graph.n**2)
        batch = int(np.clip(_BATCH_ENTRIES // entries, 1, _MAX_BATCH))
        n_tasks = min(2 * -(-count // (2 * batch)), count)  # even, to keep two workers busy
        seeds = self.rng.integers(2**63, size=n_tasks).tolist()
        tasks = [
            (draw, (count + task) // n_tasks, self.k, self.graph.directed, seed)
            for task, seed in enumerate(seeds)
        ]
        statistics = []
        for values in self.mapper(_fit_batch, tasks):
            statistics.append(values)
            self.done(len(values))
        return np.concatenate(statistics)


def _fit_batch(draw: Draw, count: int, k: int, directed: bool, seed: int) -> Array:
    rng = np.random.default_rng(seed)
    matrices = [draw(rng) for _ in range(count)]
    statistics = np.zeros(count)  # both models fit a graph without edges exactly
    filled = [index for index, matrix in enumerate(matrices) if matrix.nnz]
    if filled:
        graphs = GraphBatch.of([matrices[index] for index in filled], directed)
        statistics[filled] = batch_statistics(graphs, k, rng)
    return statistics
