"""The truncated mean field, against the full one."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from nxdcsbm.graphs._batch import GraphBatch
from nxdcsbm.model._model import Model
from nxdcsbm.propagation._em import Engine
from nxdcsbm.propagation._layout import Layout
from nxdcsbm.propagation._truncated import TruncatedEngine


@pytest.mark.parametrize("seed", range(12))
def test_it_reaches_the_full_mean_field_from_noisy_labels(seed):
    rng, directed, two_mode = np.random.default_rng(seed), seed % 3 == 1, seed % 3 == 2
    k, corrected = 2 * int(rng.integers(2, 8)), rng.random() < 0.5
    labels = np.arange(20 * k) // 20
    modes, half = labels // (k // 2), labels % (k // 2)
    close = (half[:, None] == half) if two_mode else (labels[:, None] == labels)
    a = rng.poisson(np.where(close, 0.4, 0.01) * (1 - np.eye(len(labels))))
    a = a * (modes[:, None] < modes) if two_mode else a if directed else np.triu(a)
    graph = GraphBatch.of(
        sparse.csr_array(a if directed else a + a.T), directed, modes if two_mode else None
    )
    graph = replace(graph, sees_self_pairs=two_mode or rng.random() < 0.5)
    model, shape = Model(graph, corrected), (k // 2,) * 2 if two_mode else (k,)
    start = np.where(rng.random(len(labels)) < 0.1, modes * (k // 2), labels)[None]
    pins = np.where(rng.random(len(labels)) < 0.05, start, -1)
    engines = (
        TruncatedEngine(model, shape, pins),
        Engine(model, Layout(graph, k, True), shape, pins),
    )
    runs, field = [engine.start(start) for engine in engines], rng.normal(size=(len(labels), k))
    for engine, run in zip(engines, runs, strict=True):
        engine.prior = replace(engine.prior, field=field)
        for _ in range(8):
            engine.advance(run, 6, 1e-6, score=True)
    assert runs[0].converged
    assert runs[0].log_likelihood == pytest.approx(runs[1].log_likelihood, abs=1.5)
    assert engines[0].log_likelihood(runs[0]) == pytest.approx(runs[0].log_likelihood)
    truncated, full = (engine.marginals(run) for engine, run in zip(engines, runs, strict=True))
    assert np.abs(truncated - full).sum(axis=1).mean() < 0.01
