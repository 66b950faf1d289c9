"""Whether some groups had a say in a fit, so that their agreement with it proves nothing."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..graphs._arrays import Array
from ..model._regression import centred_squares

_NEARLY_ALL = 0.95


def were_given(numbers: Array, given: Sequence[Array]) -> bool:
    """Whether the groups `numbers` merge or split any `given` ones, where both are known."""
    for other in given:
        both = (numbers >= 0) & (other >= 0)
        kinds = len(np.unique(numbers[both] * (other.max() + 1) + other[both]))
        if both.any() and kinds == max(len(np.unique(each[both])) for each in (numbers, other)):
            return True
    return False


def were_covariates(numbers: Array, matrix: sparse.csr_array) -> bool:
    """Whether the groups settle a column, merge some categories, or are bands of a number."""
    known = np.flatnonzero(numbers >= 0)
    numbers, matrix, n = numbers[known], sparse.csr_array(matrix[known]), len(known)
    sizes, squares = np.bincount(numbers), centred_squares(matrix)
    members = sparse.csr_array((np.ones(n), (numbers, np.arange(n))))
    sums = members @ matrix
    between = (1 / np.maximum(sizes, 1)) @ sums.multiply(sums) - (np.ones(n) @ matrix) ** 2 / n
    if ((between > 0.999 * squares) & (squares > 1e-9)).any():
        return True
    in_one_group = np.bincount((members @ abs(matrix)).indices, minlength=matrix.shape[1]) == 1
    if (abs(matrix) @ (1.0 * in_one_group) > 0).mean() > _NEARLY_ALL:
        return True
    columns = sparse.csc_array(matrix)
    full = np.flatnonzero(2 * np.diff(columns.indptr) > n)
    return any(_are_bands(numbers, columns[:, [column]]) for column in full)


def _are_bands(numbers: Array, column: sparse.csc_array) -> bool:
    """Nodes at the median are passed over, as those with a gap are there too."""
    ordered = numbers[column.indices[np.argsort(column.data, kind="stable")]]
    changes = np.count_nonzero(np.diff(ordered))
    return bool(0 < changes == len(np.unique(ordered)) - 1)
