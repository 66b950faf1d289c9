"""The paper's bootstrap: Λ on Poisson multigraphs from the ordinary fit, each fitted anew."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..graphs._arrays import Array, only_entries, row_of_entries
from ..graphs._batch import GraphBatch
from ..graphs._shape import Shape, is_baseline, modes_of_blocks
from ..model._model import Model
from ..search._budget import ROUGH
from ..search._estimate import MAX_ITER
from ..search._evidence import doubt, trusted_gain
from ..search._mapping import Workers, batches
from ..search._restarts import Found, converge
from ..search._workspace import Workspace
from ..selection._statistic import Comparison, search_both
from ..terms._sampling import sample_poisson
from ._paper import Null

DEFAULT_RESAMPLES = 199
_ACCURACY = 0.1  # of a replicate's Λ, times √n; its null spread is about 0.7 √n
_MAY_FAIL = 0.2  # share of the replicates


def bootstrap_null(
    comparison: Comparison, count: int, rng: np.random.Generator, work: Workers
) -> Null:
    """The p-value is (b + 1) / (B + 1), where b of B replicates reach Λ, to within its accuracy."""
    (graph,), fit = comparison.graph.layers, comparison.ordinary
    model = graph, fit.shape, fit.gamma, fit.omega[0], comparison.mean_field
    work.expect_replicates(count)
    parts = []
    for part in work.map_replicates(_fitted, [(*model, *x) for x in batches(graph, count, rng)]):
        parts.append(part)
        work.tick(len(part[0]))
    values, settled = np.concatenate(parts, axis=1)
    return Null(
        "bootstrap",
        f"its rank among {count:,} Poisson multigraphs drawn from the ordinary model and refitted",
        float(values.mean()),
        float(values.std(ddof=1)),
        float((values >= comparison.statistic - 0.01).sum() + 1) / (count + 1),
        values,
        bool(1 - settled.mean() <= _MAY_FAIL),
    )


def _drawn(
    like: GraphBatch, shape: Shape, gamma: Array, omega: Array, count: int, rng: np.random.Generator
) -> tuple[GraphBatch, Array]:
    """New labels from γ, and then Poisson edges from ω."""
    modes, theta = modes_of_blocks(shape), np.ones((len(like.sides), like.n))
    labels = np.zeros((count, like.n), dtype=int)
    for mode, members in enumerate(like.members[0]):
        labels[:, members] = rng.choice(
            len(gamma), (count, members.sum()), p=gamma * (modes == mode)
        )
    matrices = [sample_poisson(row, omega, theta, rng) for row in labels]
    matrix, graphs = sparse.csr_array(sparse.block_diag(matrices, "csr")), like.take([0] * count)
    matrix = only_entries(matrix, graphs.is_observed(row_of_entries(matrix), matrix.indices))
    return replace(graphs, adjacency=matrix).anchored(labels), labels


def _fitted(
    like: GraphBatch,
    shape: Shape,
    gamma: Array,
    omega: Array,
    mean_field: bool,
    count: int,
    seed: int,
) -> tuple[Array, Array]:
    """Λ of `count` replicates, and whether the fits of each settled."""
    rng = np.random.default_rng(seed)
    graphs, labels = _drawn(like, shape, gamma, omega, count, rng)
    statistics = Model(graphs, False).node_gains(labels, sum(shape)).sum(axis=1)
    settled, filled = np.ones(count, dtype=bool), np.flatnonzero(graphs.degrees.any(axis=(1, 2)))
    if is_baseline(shape) or not len(filled):
        return statistics, settled
    workspace = Workspace(graphs.take(filled), rng, mean_field=mean_field)
    found = search_both(workspace, shape, ROUGH, [labels[filled]])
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
