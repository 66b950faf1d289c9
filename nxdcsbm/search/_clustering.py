"""Partitions to start from. Labels are shaped (graphs, nodes) throughout."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..graphs._arrays import Array
from ..graphs._batch import Graphs
from ..graphs._shape import Shape, modes_of_blocks
from ._splits import POWER_STEPS

_KMEANS_SAMPLE = 10_000


def kmeans(points: Array, k: int, steps: int, rng: np.random.Generator) -> Array:
    """Cluster each graph's points (graphs, nodes, dimensions); zero points have no say."""
    placed = np.einsum("bni,bni->bn", points, points) > 1e-6
    order = np.argsort(rng.random(placed.shape) - placed, axis=1)[:, : max(_KMEANS_SAMPLE, k)]
    graph = np.arange(len(points))[:, None]
    sample, placed = points[graph, order], placed[graph, order]
    centres, blocks = sample[:, :k], np.arange(k)[:, None]
    for _ in range(steps):
        members = (_nearest(sample, centres)[:, None] == blocks) & placed[:, None]
        sizes = members.sum(axis=2, keepdims=True, dtype=np.float32)
        means = members.astype(np.float32) @ sample / np.maximum(sizes, 1)
        centres = np.where(sizes > 0, means, centres)
    return _nearest(points, centres)


def _nearest(points: Array, centres: Array) -> Array:
    closeness = points @ centres.swapaxes(1, 2)
    closeness -= 0.5 * (centres**2).sum(axis=2)[:, None]
    return closeness.argmax(axis=2)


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


def by_mode(graphs: Graphs, shape: Shape, cut: Callable[[Array, int], Array]) -> Array:
    """Label each mode by `cut(members, blocks)`, and number the blocks of mode 0 first."""
    labels = cut(graphs.members[:, 0], shape[0])
    if graphs.modes is None:
        return labels
    return np.where(graphs.modes == 0, labels, shape[0] + cut(graphs.members[:, 1], shape[1]))


def spread_labels(graphs: Graphs, known: Array, shape: Shape, rng: np.random.Generator) -> Array:
    """Fill in the labels that are -1 by diffusion from the others."""
    unknown, k = (known < 0).ravel(), sum(shape)
    if not unknown.any():
        return known
    graphs = graphs
    seeds = (known.reshape(-1, 1) == np.arange(k)).astype(float)
    inverse_degree = 1 / np.maximum(graphs.degrees.sum(axis=1), 1).reshape(-1, 1)
    scores = seeds
    for _ in range(POWER_STEPS):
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
