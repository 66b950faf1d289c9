"""Communities of low degree, which the degree-corrected model's other starts miss.

Their eigenvalue lies in the bulk that the busier nodes make, and naming their members costs
hard labels more than it gains. EM finds them from a small set of nodes that surely belong.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..likelihood._batch import Array, Graphs, only_entries, row_of_entries, with_entries
from ..likelihood._binary import ties_of

_QUIET = 0.15  # share of a block's nodes; from many more, EM falls back to one block
_BEYOND_CHANCE = 2.0  # standard errors
_SLIGHT = 0.02  # a correlation that a few misplaced nodes can cause


def quiet_community(graph: Graphs, labels: Array, smallest: int) -> Array | None:
    """The quietest part of the block in which like degrees attract most, if they do in any.

    Under degree correction they should not. Blocks of under `smallest` nodes are passed over.
    """
    sizes = np.bincount(labels)
    if graph.modes is not None or sizes.max() < smallest:
        return None
    matrix = ties_of(graph).symmetric
    degrees = np.diff(matrix.indptr)
    inside = only_entries(matrix, labels[row_of_entries(matrix)] == labels[matrix.indices])
    inside = with_entries(inside, np.ones(inside.nnz))
    correlations, edges = _assortativity(inside, np.log1p(degrees), labels)
    zscores = (correlations - _SLIGHT) * np.sqrt(edges) * (sizes >= smallest)
    if zscores.max() < _BEYOND_CHANCE:
        return None
    # The degrees of a node's neighbours say more of its community than its own does.
    reach = with_entries(matrix, np.ones(matrix.nnz)) @ degrees
    members = np.flatnonzero((labels == zscores.argmax()) & (degrees > 0))
    return members[np.argsort(reach[members], kind="stable")[: round(_QUIET * len(members))]]


def _assortativity(inside: sparse.csr_array, values: Array, labels: Array) -> tuple[Array, Array]:
    """The correlation of `values` along the edges inside each block, and how many those are."""
    own = np.diff(inside.indptr)
    ends = np.bincount(labels, own)
    values = values - (np.bincount(labels, own * values) / np.maximum(ends, 1))[labels]
    variation = np.bincount(labels, own * values**2) + 1e-9
    return np.bincount(labels, values * (inside @ values)) / variation, ends / 2
