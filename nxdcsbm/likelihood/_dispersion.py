"""Whether counts vary as Poisson counts do."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ._batch import Array, GraphBatch, row_of_entries
from ._poisson import PoissonModel, pair_rates

_CLEAR = 3.0  # standard deviations
_HARMLESS = 0.1  # standard deviations by which all the repeats together could move Λ
_FAR = 1.5  # times the Poisson variance


class Dispersion(NamedTuple):
    ratio: float  # of the counts' variance to the Poisson one
    zscore: float
    step: int = 1  # of which every count is a multiple

    @property
    def is_poisson(self) -> bool:
        too_even = self.zscore < -_CLEAR and self.ratio < 1 / _FAR
        return self.zscore <= _CLEAR and not too_even and self.step == 1

    @property
    def is_far_too_wide(self) -> bool:
        return self.zscore > _CLEAR and self.ratio > _FAR


def dispersion(graph: GraphBatch, labels: Array, k: int) -> Dispersion:
    """Compare Σ (a − λ)² with Σ a over all pairs, under the degree-corrected model at `labels`.

    Dense pairs of blocks are weighted down, so that they do not drown the others.
    """
    model, matrix = PoissonModel(graph, True), graph.adjacency
    repeats = matrix.data[matrix.data > 1]
    if repeats @ (repeats - 1.0) < _HARMLESS * matrix.nnz / np.sqrt(graph.n):
        return Dispersion(1.0, 0.0)
    theta, edges = model.theta[0], graph.block_edges(labels[None], k)[0]

    def over_pairs(power: int) -> Array:
        """Σ (θ_u θ_v) ** power between each two blocks, over pairs of different nodes."""
        out, into = (np.bincount(labels, side**power, k) for side in (theta[0], theta[-1]))
        own = np.bincount(labels, (theta[0] * theta[-1]) ** power, k)
        return np.maximum(np.outer(out, into) - np.diag(own), 0)

    omega = edges / np.maximum(over_pairs(1), 1e-300)
    squares = omega**2 * over_pairs(2)
    weights = 1 / (1 + squares / np.maximum(edges, 1e-300))
    u, v, counts = row_of_entries(matrix), matrix.indices, matrix.data
    terms = counts * (counts - 1 - 2 * pair_rates(theta, omega, labels, u, v))
    excess = terms @ weights[labels[u], labels[v]] + (weights * squares).sum()
    # One chance repeat must not count as excess where hardly any is expected.
    variance = 2 * (weights**2 * squares).sum() / graph.pair_share + 4 / graph.pair_share**2
    ratio = 1 + excess / (weights * edges).sum()
    step = int(np.gcd.reduce(counts)) if counts.dtype.kind == "i" and len(counts) > 20 else 1
    return Dispersion(float(ratio), float(excess / variance**0.5), step)
