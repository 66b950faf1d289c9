"""The starts that go straight to EM, from the spectrum and the degrees."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import count

import numpy as np

from ..likelihood._batch import Array
from ..likelihood._poisson import PoissonModel, Shape
from ..propagation._em import STRIDE, Engine
from ._restarts import advance_all, plain_loop
from ._starts import by_mode, kmeans, nearest_axis, split_by_degree
from ._workspace import Workspace


def start_sequence(
    workspace: Workspace, degree_corrected: bool, shape: Shape, rng: np.random.Generator
) -> Iterator[Array]:
    """Yield labels (graphs, nodes) without end, the most promising kinds first."""
    graphs, rank = workspace.graphs, max(min(shape), 2)
    spectra, degrees = workspace.spectra(sum(shape)), graphs.degrees.sum(axis=1)

    def clustered(points: Array) -> Array:
        return by_mode(graphs, shape, lambda own, k: kmeans(points * own[:, :, None], k, rng))

    def pivoted() -> Array:
        points = spectra[-1].points
        return by_mode(graphs, shape, lambda own, k: nearest_axis(points(k) * own[:, :, None], k))

    def banded(power: float) -> Array:
        return by_mode(graphs, shape, partial(split_by_degree, degrees, power=power))

    for turn in count():
        for spectrum in reversed(spectra):
            yield clustered(spectrum.embedding(rank))
        if rank > 2:
            yield pivoted()
        if not degree_corrected:
            yield banded(rng.uniform(0, 2) if turn else 1.0)
            yield banded(rng.uniform(0, 3) if turn else 2.0)
        yield clustered(spectra[0].embedding(max(shape), assortative=True))
        if rank == 2:
            yield pivoted()
        yield banded(rng.uniform(0, 1))
        other = PoissonModel(graphs, not degree_corrected)
        engine = Engine(other, workspace.layout(sum(shape)), shape)
        runs = engine.start(clustered(spectra[-1].embedding(rank)))
        advance_all(engine, runs, 2 * STRIDE, 0.0, False, plain_loop)
        yield engine.labels(runs)
