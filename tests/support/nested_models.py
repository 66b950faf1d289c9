"""Graphs with many blocks, and with blocks within blocks, drawn without the package."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .planted import Array


def nested(
    sizes: Sequence[int], degrees: Sequence[float], seed: int, directed: bool = False
) -> tuple[sparse.csr_array, list[Array]]:
    """A simple graph, and its labels at each level, finest first.

    `sizes` has the nodes of a block, the blocks of a group, and so on up to the whole graph.
    A node expects `degrees[i]` edges that first stay together at level i.
    """
    rng, spans = np.random.default_rng(seed), np.cumprod([1, *sizes])
    n, ends = spans[-1], []
    for inner, outer, degree in zip(spans[:-1], spans[1:], degrees, strict=True):
        # So many draws that, once repeats are merged, the degree is as asked.
        draws = -(outer - inner) * np.log1p(-degree / (outer - inner)) * n / (2 - directed)
        u = rng.integers(n, size=rng.poisson(draws))
        part = (u // inner + rng.integers(1, outer // inner, len(u))) % (outer // inner)
        ends.append([u, u // outer * outer + part * inner + rng.integers(inner, size=len(u))])
    u, v = np.concatenate(ends, axis=1)
    matrix = sparse.csr_array((np.ones(len(u), dtype=int), (u, v)), shape=(n, n))
    matrix = sparse.csr_array((matrix if directed else matrix + matrix.T) > 0).astype(int)
    return matrix, [np.arange(n) // span for span in spans[1:-1]]
