"""Communities of low degree, which the degree-corrected model's other starts miss.

Their eigenvalue lies in the bulk that the busier nodes make, and naming their members costs
hard labels more than it gains. EM finds them from a small set of nodes that surely belong.
"""

from __future__ import annotations

from math import ceil

import numpy as np
from scipy import sparse

from ..graphs._arrays import (
    Array,
    cell_of_entries,
    only_entries,
    with_entries,
)
from ..graphs._batch import Graphs

_QUIET = 0.15  # share of a block's nodes; from many more, EM falls back to one block
_SLIGHT = 0.02  # a correlation that a few misplaced nodes can cause
_BEYOND_CHANCE = 2.0  # standard errors


def quiet_community(graph: Graphs, labels: Array, smallest: int) -> list[Array]:
    """In each mode, the quietest nodes of the block in which like degrees attract most.

    Under degree correction they should not attract at all, and the list is then empty. With two
    modes, a block goes with the one that it has most ties to. Blocks under `smallest` are skipped.
    """
    sizes, matrix = np.bincount(labels), graph.symmetric
    if sizes.max() < smallest:
        return []
    k, degrees = len(sizes), np.diff(matrix.indptr)
    links, small = (
        with_entries(matrix, np.ones(matrix.nnz, bool)),
        labels.astype(np.min_scalar_type(k)),
    )
    partners = np.arange(k, dtype=small.dtype)
    if graph.modes is not None:
        partners = (
            np.bincount(cell_of_entries(links, labels[None], k), None, k * k)
            .reshape(k, k)
            .argmax(axis=1)
        )
    inside = only_entries(links, partners[small].repeat(degrees) == small[links.indices])
    correlations, counts = _assortativity(inside, np.log1p(degrees), labels)
    edges = counts / (1 + (graph.modes is None))
    zscores = (correlations - _SLIGHT) * np.sqrt(edges) * (sizes >= smallest)
    if zscores.max() < _BEYOND_CHANCE:
        return []
    # The degrees of a node's neighbours say more of its community than its own does.
    order, best = np.argsort(links @ degrees, kind="stable"), zscores.argmax()
    blocks = (order[((labels == r) & (degrees > 0))[order]] for r in sorted({best, partners[best]}))
    return [members[: ceil(_QUIET * len(members))] for members in blocks]


def _assortativity(links: sparse.csr_array, values: Array, labels: Array) -> tuple[Array, Array]:
    """How `values` correlate across the links from each block, and how many links those are."""
    own = np.diff(links.indptr)
    counts, far, far_squares = np.bincount(labels, own), links @ values, links @ values**2

    def mean(per_node: Array) -> Array:
        return np.bincount(labels, per_node) / np.maximum(counts, 1)

    here, there = mean(own * values), mean(far)
    variances = (mean(own * values**2) - here**2) * (mean(far_squares) - there**2)
    return (mean(values * far) - here * there) / np.sqrt(np.maximum(variances, 1e-12)), counts
