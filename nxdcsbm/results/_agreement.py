"""How far two partitions agree, from their table, and how far they would by chance."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import stats
from scipy.special import gammaln

from ..graphs._arrays import Array, x_log_y
from ..nulls._shuffles import shuffled_pvalue

_SHUFFLES, _CELLS_AT_ONCE = 1999, 200_000
_WINDOW = 10  # standard deviations of a cell, beyond which no value has any chance


def nmi(table: Array) -> float:
    mean = _mean_entropy(table)
    return float(np.clip(_information(table) / mean, 0, 1)) if mean else 1.0


def ami(table: Array) -> float:
    """The mutual information, from 0 at its mean by chance to 1 at the mean of the entropies."""
    chance = _information_by_chance(table)
    room = _mean_entropy(table) - chance
    return float(min((_information(table) - chance) / room, 1)) if room > 1e-12 else 1.0


def ari(table: Array) -> float:
    parts = table, table.sum(axis=0), table.sum(axis=1), table.sum()
    both, first, second, pairs = (float(np.sum(x * (x - 1.0))) for x in parts)
    chance = first * second / max(pairs, 1)
    room = (first + second) / 2 - chance
    return (both - chance) / room if room else 1.0


def permutation_pvalue(tables: Sequence[Array], rng: np.random.Generator) -> float:
    """The chance of so much mutual information, were the groups shuffled within each table."""
    tables = [x[x.any(axis=1)][:, x.any(axis=0)] for x in tables]
    tables = [x for x in tables if min(x.shape) > 1]
    if not tables:
        return 1.0
    size = int(np.clip(_CELLS_AT_ONCE // sum(x.size for x in tables), 1, 200))

    def draw() -> Array:
        margins = ((x.sum(axis=1), x.sum(axis=0)) for x in tables)
        drawn = (stats.random_table.rvs(*each, size=size, random_state=rng) for each in margins)
        return np.sum([x_log_y(x, x).sum(axis=(1, 2)) for x in drawn], axis=0)

    return shuffled_pvalue(sum(x_log_y(x, x).sum() for x in tables), draw, _SHUFFLES)[0]


def _entropy(counts: Array) -> float:
    shares = counts / counts.sum()
    return float(-x_log_y(shares, shares).sum())


def _mean_entropy(table: Array) -> float:
    return (_entropy(table.sum(axis=0)) + _entropy(table.sum(axis=1))) / 2


def _information(table: Array) -> float:
    return 2 * _mean_entropy(table) - _entropy(table.ravel())


def _information_by_chance(table: Array) -> float:
    """Each cell is hypergeometric (Vinh, Epps and Bailey 2010)."""
    n, total = table.sum(), 0.0
    rows, columns = (np.unique(x[x > 0], return_counts=True) for x in (table.sum(1), table.sum(0)))
    for a, a_times in zip(*rows, strict=True):
        for b, b_times in zip(*columns, strict=True):
            mean = a / n * b
            reach = _WINDOW * (np.sqrt(mean) + 1)
            x = np.arange(max(a + b - n, 1, int(mean - reach)), min(a, b, int(mean + reach)) + 1)
            logs = gammaln(np.array([a, b, n - a, n - b]) + 1).sum() - gammaln(n + 1)
            logs = logs - gammaln(np.array([x, a - x, b - x, n - a - b + x]) + 1).sum(axis=0)
            total += a_times * b_times * (np.exp(logs) @ (x / n * np.log(x / mean)))
    return float(total)
