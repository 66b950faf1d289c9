"""How far two labelings agree."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment

from .planted import Array


def nmi(first: Array, second: Array) -> float:
    """Mutual information over the mean of the two entropies."""

    def entropy(labels: Array) -> float:
        shares = np.unique(labels, return_counts=True)[1] / len(labels)
        return float(-shares @ np.log(shares))

    apart = entropy(first) + entropy(second)
    return 2 * (apart - entropy(first * (second.max() + 1) + second)) / apart if apart else 1.0


def ami(first: Array, second: Array) -> float:
    """NMI, less what it is for shuffled labels, on a scale that ends at 1."""
    rng = np.random.default_rng(0)
    chance = np.mean([nmi(first, rng.permutation(second)) for _ in range(200)])
    return float((nmi(first, second) - chance) / (1 - chance))


def ari(first: Array, second: Array) -> float:
    """The adjusted Rand index, from the pairs of nodes that each labeling puts together."""
    both, rows, columns = (
        (counts * (counts - 1.0)).sum()
        for each in (first * (second.max() + 1) + second, first, second)
        for counts in [np.bincount(each)]
    )
    chance, most = rows * columns / len(first) / (len(first) - 1), (rows + columns) / 2
    return float((both - chance) / (most - chance)) if most > chance else 1.0


def accuracy(labels: Array, truth: Array) -> float:
    """The share of nodes labelled correctly, under the best matching of blocks."""
    overlap = np.zeros((labels.max() + 1, truth.max() + 1))
    np.add.at(overlap, (labels, truth), 1)
    return float(overlap[linear_sum_assignment(overlap, maximize=True)].sum() / len(truth))
