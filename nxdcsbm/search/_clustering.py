"""Partitions to start from. Labels are shaped (graphs, nodes) throughout."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..likelihood._batch import Array, GraphBatch
from ..likelihood._poisson import Shape, modes_of_blocks

_KMEANS_SAMPLE = 10_000
_KMEANS_STEPS = 8
_SCATTER_STEPS = 2


def kmeans(points: Array, k: int, rng: np.random.Generator) -> Array:
    """Cluster each graph's points (graphs, nodes, dimensions); zero points have no say."""
    sample = points
    if points.shape[1] > _KMEANS_SAMPLE:
        sample = points[:, rng.choice(points.shape[1], _KMEANS_SAMPLE, replace=False)]
    norms = np.einsum("bni,bni->bn", sample, sample)
    placed = norms > 1e-6
    centres = _spread_centres(sample, norms, placed, k, rng)
    return _nearest(points, _lloyd(sample, placed, centres, _KMEANS_STEPS))


def scatter(points: Array, k: int, rng: np.random.Generator) -> Array:
    """A rough cut into many pieces: the nearest of k random points, moved to their means."""
    lengths = np.einsum("bni,bni->bn", points, points)
    picks = np.argpartition((lengths < 1e-6) + rng.random(lengths.shape), k - 1, axis=1)[:, :k]
    centres = points[np.arange(len(points))[:, None], picks]
    return _nearest(points, _lloyd(points, lengths > 1e-6, centres, _SCATTER_STEPS))


def _lloyd(points: Array, placed: Array, centres: Array, steps: int) -> Array:
    blocks = np.arange(centres.shape[1])[:, None]
    for _ in range(steps):
        members = (_nearest(points, centres)[:, None] == blocks) & placed[:, None]
        sizes = members.sum(axis=2, keepdims=True, dtype=np.float32)
        means = members.astype(np.float32) @ points / np.maximum(sizes, 1)
        centres = np.where(sizes > 0, means, centres)
    return centres


def _nearest(points: Array, centres: Array) -> Array:
    closeness = points @ centres.swapaxes(1, 2)
    closeness -= 0.5 * (centres**2).sum(axis=2)[:, None]
    return closeness.argmax(axis=2)


def _spread_centres(
    points: Array, norms: Array, placed: Array, k: int, rng: np.random.Generator
) -> Array:
    """Greedy k-means++: each centre is the best of a few far from those before it."""
    graph = np.arange(len(points))[:, None]
    distances = 4 * norms.max(axis=1, keepdims=True) * placed
    centres = []
    for _ in range(k):
        cumulative = distances.cumsum(axis=1)[:, None]
        draws = rng.random((len(points), 3, 1)) * cumulative[:, :, -1:]
        picks = (cumulative < draws).sum(axis=2)
        tried = points[graph, picks]
        apart = norms[:, None] + norms[graph, picks, None] - 2 * tried @ points.swapaxes(1, 2)
        apart = np.clip(apart, 0, distances[:, None])
        best = apart.sum(axis=2).argmin(axis=1)
        distances = apart[graph[:, 0], best]
        centres.append(tried[graph[:, 0], best])
    return np.stack(centres, axis=1)


def nearest_axis(points: Array, k: int) -> Array:
    """Label points by the nearest of k orthogonal axes, found by pivoting.

    The rows of orthonormal vectors are longest in the smallest blocks, so this finds
    the blocks that k-means passes over.
    """
    graph, remainder, pivots = np.arange(len(points)), points.copy(), []
    for _ in range(k):
        lengths = np.einsum("bni,bni->bn", remainder, remainder)
        longest = lengths.argmax(axis=1)
        pivots.append(points[graph, longest])
        axis = remainder[graph, longest] / np.sqrt(lengths[graph, longest, None] + 1e-30)
        remainder -= (remainder @ axis[:, :, None]) * axis[:, None]
    left, _, right = np.linalg.svd(np.stack(pivots, axis=2), full_matrices=False)
    return (points @ (left @ right)).argmax(axis=2)


def split_by_degree(degrees: Array, members: Array, k: int, power: float) -> Array:
    """Cut the `members`, sorted by degree, into k bands with equal shares of degree ** `power`."""
    order = np.argsort(-degrees, axis=1, kind="stable")
    mass = np.take_along_axis(degrees**power * members, order, axis=1)
    bands = k * (mass.cumsum(axis=1) - mass) / mass.sum(axis=1, keepdims=True)
    labels = np.empty_like(order)
    np.put_along_axis(labels, order, np.minimum(bands.astype(int), k - 1), axis=1)
    return labels


def by_mode(graphs: GraphBatch, shape: Shape, cut: Callable[[Array, int], Array]) -> Array:
    """Label each mode by `cut(members, blocks)`, and number the blocks of mode 0 first."""
    labels = cut(graphs.members[:, 0], shape[0])
    if graphs.modes is None:
        return labels
    return np.where(graphs.modes == 0, labels, shape[0] + cut(graphs.members[:, 1], shape[1]))


def spread_labels(
    graphs: GraphBatch, known: Array, shape: Shape, rng: np.random.Generator
) -> Array:
    """Fill in the labels that are -1 by diffusion from the others."""
    unknown, k = (known < 0).ravel(), sum(shape)
    if not unknown.any():
        return known
    seeds = (known.reshape(-1, 1) == np.arange(k)).astype(float)
    inverse_degree = 1 / np.maximum(graphs.degrees.sum(axis=1), 1).reshape(-1, 1)
    scores = seeds
    for _ in range(10):
        scores = np.where(unknown[:, None], inverse_degree * (graphs.symmetric @ scores), seeds)
    scores = scores.reshape(len(graphs), -1, k)
    scores = scores / np.maximum(scores.mean(axis=1, keepdims=True), 1e-300)
    if graphs.modes is not None:
        scores -= 1e30 * (graphs.modes[:, :, None] != modes_of_blocks(shape))
    guesses = (scores + 1e-9 * rng.random(scores.shape)).argmax(axis=2)
    return np.where(known < 0, guesses, known)


def match_blocks(labels: Array, reference: Array, k: int) -> Array:
    """Return the new number of each block that makes two flat labelings agree most."""
    return linear_sum_assignment(_overlap(labels, reference, k), maximize=True)[1]


def _overlap(labels: Array, reference: Array, k: int) -> Array:
    return np.bincount(labels * k + reference, minlength=k * k).reshape(k, k)


def agreement(labels: Array, reference: Array, k: int) -> float:
    """The share of nodes on which two flat labelings agree, with blocks matched."""
    return float((match_blocks(labels, reference, k)[labels] == reference).mean())


def obey_pins(labels: Array, pins: Array, shape: Shape, rng: np.random.Generator) -> list[Array]:
    """Renumber one graph's blocks to suit its pinned nodes, then put those in place.

    If nodes pinned apart share a block, two numberings may suit equally. Both are given.
    """
    pinned, k, modes = pins >= 0, sum(shape), modes_of_blocks(shape)
    overlap, tie_break = _overlap(labels[pinned], pins[pinned], k), rng.random((k, k)) / k
    overlap = overlap - 1e9 * (modes[:, None] != modes)
    first, second = (
        linear_sum_assignment(overlap + sign * tie_break, maximize=True)[1][labels]
        for sign in (1, -1)
    )
    alike = np.array_equal((first == pins)[pinned], (second == pins)[pinned])
    return [np.where(pinned, pins, each) for each in ([first] if alike else [first, second])]
