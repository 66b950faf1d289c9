"""Random graphs for the two null distributions that are simulated."""

from __future__ import annotations

from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..likelihood._batch import Array
from ..likelihood._sampling import adjacency_of_arcs, sample_poisson
from ._observation import Population


def draw_poisson(
    n: int, gamma: Array, omega: Array, directed: bool, rng: np.random.Generator
) -> sparse.csr_array:
    """The paper's bootstrap: new labels from γ, then Poisson edges from ω."""
    labels = rng.choice(len(gamma), size=n, p=gamma)
    return sample_poisson(labels, omega, np.ones((1 + directed, n)), rng)


def draw_matched(population: Population, rng: np.random.Generator) -> sparse.csr_array:
    """Draw a graph with the population's counts, and observe it as the data was observed.

    The counts are held fixed because they were estimated from the data: letting
    them vary again would widen the null distribution.
    """
    sizes = _round_keeping_sum(population.sizes, rng)
    k, first = len(sizes), sizes.cumsum() - sizes
    growth = np.outer(sizes / population.sizes, sizes / population.sizes)
    # For each pair of blocks r ≤ s: edges forward only, backward only, and both ways.
    wanted = np.stack([population.single, population.single.T, population.mutual])
    wanted *= np.triu(np.ones((k, k))) - np.eye(k) / 2
    grown = wanted * growth
    counts = _round_keeping_sum(grown * wanted.sum() / max(grown.sum(), 1e-9), rng)

    arcs = [np.zeros((3, 0), dtype=np.int64)]
    for r, s in combinations_with_replacement(range(k), 2):
        n_pairs = int(sizes[r] * (sizes[r] - 1) // 2 if r == s else sizes[r] * sizes[s])
        if not n_pairs or not counts[:, r, s].any():
            continue
        pairs, way, times = _draw_pairs(
            n_pairs, counts[:, r, s], population.observation.simple, rng
        )
        u, v = _unordered_pair(pairs, sizes[r]) if r == s else np.divmod(pairs, sizes[s])
        forward = np.stack([u + first[r], v + first[s], times])
        arcs += [forward[:, way != 1], forward[[1, 0, 2]][:, way != 0]]
    sources, targets, times = np.concatenate(arcs, axis=1)
    return _observe(sources, targets, times, sizes, population)


def _round_keeping_sum(values: Array, rng: np.random.Generator) -> Array:
    """Round each value up or down at random, without bias."""
    totals = np.floor(values.cumsum() + rng.uniform(1e-6, 1 - 1e-6)).astype(np.int64)
    return np.diff(totals, prepend=0).reshape(values.shape)


def _draw_pairs(
    n_pairs: int, counts: Array, simple: bool, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Place `counts[way]` edges of each way on numbered pairs; return pair, way and times."""
    if not simple and counts.sum() > n_pairs:
        times = rng.multinomial(counts, np.full(n_pairs, 1 / n_pairs))
        way, pairs = times.nonzero()
        return pairs, way, times[way, pairs]
    way = rng.permutation(np.repeat(np.arange(3), counts))[:n_pairs]
    return rng.choice(n_pairs, len(way), replace=not simple), way, np.ones_like(way)


def _unordered_pair(index: Array, size: int) -> tuple[Array, Array]:
    """Number the pairs of a ring of nodes by their distance round it, then their start."""
    distance, start = np.divmod(index, size)
    return start, (start + distance + 1) % size


def _observe(
    sources: Array, targets: Array, times: Array, sizes: Array, population: Population
) -> sparse.csr_array:
    n = int(sizes.sum())
    if not population.observation.no_isolates or not len(sources):
        return adjacency_of_arcs(sources, targets, n, times)
    seen = np.zeros(n, dtype=bool)
    seen[sources] = seen[targets] = True
    nodes = np.flatnonzero(seen)
    number = seen.cumsum(dtype=np.int32) - 1
    matrix = adjacency_of_arcs(number[sources], number[targets], len(nodes), times)
    if not population.observation.connected:
        return matrix

    count, component = connected_components(matrix, directed=False)
    if count == 1:
        return matrix
    k, block = len(sizes), np.searchsorted(sizes.cumsum(), nodes, side="right")
    shares = np.bincount(component * k + block, minlength=count * k).reshape(count, k)
    # Blocks joined by only a few edges may come apart by chance; none should be lost.
    keep = (2 * shares > shares.sum(axis=0)).any(axis=1)
    keep[shares.sum(axis=1).argmax()] = True
    kept = np.flatnonzero(keep[component])
    return matrix[kept][:, kept]
