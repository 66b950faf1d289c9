"""Λ on simulated graphs, fitted in batches."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any

import numpy as np

from ..likelihood._batch import Array, Graphs
from ..likelihood._binary import ties_of
from ..likelihood._poisson import PoissonModel, Shape, ground_state_terms, is_baseline
from ..search._budget import ROUGH
from ..search._estimate import MAX_ITER
from ..search._evidence import doubt, trusted_gain
from ..search._mapping import Mapper
from ..search._restarts import Found, best_of_starts, converge
from ..search._workspace import Workspace
from ..selection._statistic import search_both
from ._null_graphs import Draw

_BATCH_ENTRIES = 150_000
_MAX_BATCH = 500
_WORTH_TWO_TASKS = 40_000  # entries; in less, numpy's calls cost more than its work
_BRIEF = 12  # sweeps, which leave the mean of Λ within half a standard deviation
_ACCURACY = 0.1  # of a replicate's Λ, times √n; its null spread is about 0.7 √n
_OF_A_LAW = ("sees_self_pairs", "binary", "lognormal")
_MAY_FAIL = 0.2  # share of the replicates


class Refit(Enum):
    """How Λ is found on a graph whose labels are known, from the cheapest way on."""

    NONE = "scored at their own blocks"
    BRIEF = "briefly refitted from their own blocks"
    EM = "refitted from their own blocks"
    SEARCH = "refitted"


@dataclass
class Simulator:
    """Gives Λ for replicates of a null model. The results do not depend on `mapper`."""

    graph: Graphs
    shape: Shape
    rng: np.random.Generator
    mapper: Mapper
    expect: Callable[[int], Any]  # told how many replicates are about to be fitted
    done: Callable[[int], Any]
    mean_field: bool = False
    _settled: list[bool] = field(default_factory=list)

    @property
    def is_sound(self) -> bool:
        """Whether the fits of enough replicates settled for their Λ to be believed."""
        return self._settled.count(False) <= _MAY_FAIL * len(self._settled)

    def run(self, draw: Draw, count: int, refit: Refit) -> Array:
        """Return Λ for `count` graphs from `draw`."""
        self.expect(count)
        statistics = []
        laws = [{name: getattr(layer, name) for name in _OF_A_LAW} for layer in self.graph.layers]
        tasks = [
            (draw, size, self.shape, refit, self.mean_field, laws, seed)
            for size, seed in batches(self.graph, count, self.rng)
        ]
        for values, settled in self.mapper(_fit_batch, tasks):
            statistics.append(values)
            self._settled += settled.tolist() * (refit in (Refit.EM, Refit.SEARCH))
            self.done(len(settled))
        return np.concatenate(statistics)


def batches(graph: Graphs, count: int, rng: np.random.Generator) -> list[tuple[int, int]]:
    """Cut `count` graphs like `graph` into tasks; return the size and the seed of each."""
    entries = graph.n * len(graph.layers) + max(
        min(ties_of(graph).degrees.sum(), graph.n**2), graph.n_entries
    )
    batch = int(np.clip(_BATCH_ENTRIES // entries, 1, _MAX_BATCH))
    n_tasks = min(2 * -(-count // (2 * batch)), count)  # even, to keep two workers busy
    if count * entries < _WORTH_TWO_TASKS:
        n_tasks = 1
    seeds = rng.integers(2**63, size=n_tasks).tolist()
    return [((count + task) // n_tasks, seed) for task, seed in enumerate(seeds)]


def _fit_batch(
    draw: Draw,
    count: int,
    shape: Shape,
    refit: Refit,
    mean_field: bool,
    laws: list[dict[str, Any]],
    seed: int,
) -> tuple[Array, Array]:
    rng = np.random.default_rng(seed)
    graphs, labels = draw(count, rng)
    layers = zip(graphs.layers, laws, strict=True)
    graphs = graphs.with_layers(replace(layer, **law) for layer, law in layers).anchored(labels)
    statistics = ground_state_terms(graphs, labels, sum(shape)).sum(axis=1)
    settled, filled = np.ones(count, dtype=bool), np.flatnonzero(graphs.degrees.any(axis=(1, 2)))
    if refit is Refit.NONE or is_baseline(shape) or not len(filled):
        return statistics, settled
    workspace = Workspace(graphs.take(filled), rng, mean_field=mean_field)
    if refit is Refit.SEARCH:
        found = search_both(workspace, shape, ROUGH, [labels[filled]])
    else:
        budget = replace(ROUGH, max_sweeps=_BRIEF) if refit is Refit.BRIEF else ROUGH
        engines = (
            workspace.engine(PoissonModel(workspace.graphs, dc), shape) for dc in (False, True)
        )
        found = [best_of_starts(engine, [labels[filled]], budget) for engine in engines]
    if refit is not Refit.BRIEF:
        settled[filled] = _settle(found[0]) & _settle(found[1])
    statistics[filled] = _log_likelihood(found[1]) - _log_likelihood(found[0])
    return np.maximum(statistics, 0), settled & np.isfinite(statistics)


def _log_likelihood(found: Found) -> Array:
    model = found.engine.model
    return model.baseline + np.maximum(found.gains, model.hard_gain(found.labels, found.engine.k))


def _settle(found: Found) -> Array:
    """Give more sweeps to runs whose likelihood is still in doubt; return which are not."""
    engine, runs = found.engine, found.runs

    def in_doubt() -> Array:
        restless = doubt(engine, runs) > _ACCURACY * np.sqrt(engine.graphs.n)
        return restless & (trusted_gain(engine, runs) > 0)

    for limit in (MAX_ITER // 4, MAX_ITER // 2):
        if (chosen := in_doubt()).any():
            again = runs[chosen]
            converge(engine, again, _ACCURACY * engine.graphs.n**-0.5 / 100, limit, lambda: None)
            again.log_likelihood[:] = engine.log_likelihood(again)
            runs[chosen] = again
    return ~in_doubt()
