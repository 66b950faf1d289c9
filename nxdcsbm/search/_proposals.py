"""Starts: for the loop on hard labels, and for EM where hard labels see too little."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import count, islice
from math import sqrt
from typing import NamedTuple

import numpy as np

from ..graphs._arrays import Array
from ..graphs._batch import Graphs
from ..graphs._shape import Shape, n_rates
from ..model._model import Model
from ..tallies._clusters import Clusters
from ..tallies._sparse import tally_of
from ._budget import Budget
from ._clustering import by_mode, kmeans, nearest_axis, split_by_degree
from ._degree_levels import degree_splits
from ._merges import cheapest_merges
from ._moves import STEPS, refine
from ._objective import Objective
from ._partitions import Partitions
from ._pool import Candidate
from ._quiet_blocks import quiet_community
from ._splits import split_blocks
from ._workspace import MOST_VECTORS, SPARE, Workspace

_MOST_COUNTED = 24  # blocks; beyond, splitting is quicker than the spectrum
_KMEANS_STEPS = 8
_NOISE_FITTED = 0.2  # nats a node, which hard labels can gain from a block that is not there


class Proposal(NamedTuple):
    shape: Shape
    starts: list[Array]  # labels (graphs, nodes)
    promise: float = np.inf  # the highest score that can be hoped for


def spectral_count(workspace: Workspace, most: int) -> int:
    """Count the eigenvalues outside the bulk, as the Bethe Hessian does, up to `most`."""
    is_large = workspace.is_large  # each vector is then dear, so more are taken only as needed
    vectors = 2 if is_large else int(np.clip(sqrt(workspace.size) / 4, 2, _MOST_COUNTED))
    workspace.spectra(vectors, with_spares=is_large)
    while is_large and vectors < min(most, _MOST_COUNTED, workspace.n_outliers(vectors)[0] - 1):
        vectors *= 2
    found = min(int(workspace.n_outliers(vectors)[0]), vectors + SPARE)
    return min(max(found, 1) * workspace.graphs.members.shape[1], most)


def widest_gap(workspace: Workspace, above: int, most: int) -> int:
    """The number of vectors, over `above` and up to `most`, that stands furthest from the rest."""
    gaps = np.max([spectrum.gaps(most) for spectrum in workspace.spectra(above)], axis=0)
    return above + 1 + int(gaps[above:].argmax())


def spectral_pieces(
    workspace: Workspace,
    chains: Graphs,
    clusters: Clusters,
    k: int,
    fewest: Shape,
    rng: np.random.Generator,
) -> Partitions:
    """Cut the graph of each chain into about 2k pieces: by its spectrum, and then in halves."""
    if k > MOST_VECTORS:
        halves = tuple(-(-least // 2) for least in fewest)
        pieces = spectral_pieces(workspace, chains, clusters, -(-k // 2), halves, rng)
        return split_blocks(chains, refine(clusters, pieces, STEPS, rng).partitions, rng)
    sizes = chains.members.sum(axis=2).min(axis=0)
    wanted = 2 * max(k + 2, SPARE) // len(sizes)
    counts = np.maximum(np.minimum(wanted, sizes // 2), fewest)
    counts[sizes.argmax()] += max(k - counts.sum(), 0)
    points = np.concatenate([each.embedding(k + 2) for each in workspace.spectra(k)], axis=2)
    points, shape = points.repeat(len(chains) // len(points), axis=0), tuple(counts.tolist())
    labels = by_mode(chains, shape, lambda own, k: kmeans(points * own[:, :, None], k, 2, rng))
    return Partitions.of(labels, shape)


def from_spectrum(
    workspace: Workspace,
    model: Model,
    shape: Shape,
    budget: Budget,
    rng: np.random.Generator,
) -> Proposal:
    """Starts straight from the spectrum and the degrees. The ordinary model gets more."""
    count, corrected = budget.starts, model.degree_corrected
    if not budget.always:
        count = min(count, 2 if workspace.is_large else count) + (sum(shape) > 2) + (not corrected)
    count *= sum(shape) <= MOST_VECTORS
    starts = list(islice(_spectral_starts(workspace, corrected, shape, rng), count))
    is_single = len(shape) == len(model.graphs) == 1
    if workspace.is_large and corrected and is_single and not budget.always:
        # k-means often takes two blocks for one, and a run from there is wasted.
        spectrum = workspace.spectra(shape[0])[-1]
        starts = [each for each in starts if spectrum.is_spanned_by(each[0], shape[0])] or starts
    return Proposal(shape, starts)


def _spectral_starts(
    workspace: Workspace, corrected: bool, shape: Shape, rng: np.random.Generator
) -> Iterator[Array]:
    """Yield labels without end, the most promising kinds first."""
    graphs, rank = workspace.graphs, max(min(shape), 2)
    spectra, degrees = workspace.spectra(sum(shape)), graphs.degrees.sum(axis=1)

    def clustered(points: Array) -> Array:
        return by_mode(
            graphs, shape, lambda own, k: kmeans(points * own[:, :, None], k, _KMEANS_STEPS, rng)
        )

    def pivoted() -> Array:
        points = spectra[-1].points
        return by_mode(graphs, shape, lambda own, k: nearest_axis(points(k) * own[:, :, None], k))

    def banded(power: float) -> Array:
        return by_mode(graphs, shape, partial(split_by_degree, degrees, power=power))

    for turn in count():
        for spectrum in reversed(spectra):
            yield clustered(spectrum.embedding(rank))
        if rank > 2:
            yield pivoted()
        for power in () if corrected else (1, 2):
            yield banded(power * rng.random() if turn else power)
        yield clustered(spectra[0].embedding(max(shape), assortative=True))
        yield banded(rng.random())


def along_next_vector(workspace: Workspace, fit: Candidate) -> Proposal:
    """One block more: the first vector that `fit` does not need cuts the block where it lies."""
    k, labels, spectra = fit.k, fit.labels, workspace.spectra(fit.k)
    spectrum = max(spectra, key=lambda each: each.gaps(k + 1)[-1])
    vector = spectrum.points(k + 1)[:, :, k]
    block = np.bincount(labels[0], vector[0] ** 2).argmax()
    return Proposal((k + 1,), [np.where((labels == block) & (vector > 0), k, labels)])


def cheapest_merge(objective: Objective, fit: Candidate, rng: np.random.Generator) -> Proposal:
    """One block fewer: the two that are most alike become one."""
    return _with_merges(objective, fit, 1, (1,) * len(fit.shape), rng)


def _with_merges(
    objective: Objective, fit: Candidate, count: int, fewest: Shape, rng: np.random.Generator
) -> Proposal:
    """Make up to `count` merges, and allow for the noise that the blocks fitted."""
    tally = tally_of(objective.clusters, fit.labels, fit.k)
    modes = Partitions.of(fit.labels, fit.shape).block_modes
    merged = cheapest_merges(tally, modes, count, fewest, rng).made()
    proposal = _with_fewer_blocks(objective, fit, merged.shape(0), merged.sorted_by_mode())
    noise = _NOISE_FITTED * fit.labels.size * count / fit.k
    return proposal._replace(promise=proposal.promise + noise)


def without_smallest_block(objective: Objective, fit: Candidate) -> Proposal:
    """One block fewer: the smallest joins the block to which it has the highest rate.

    A hub gains from a block of its own in the paper's likelihood, but not in the score.
    """
    model, k = objective.model, fit.k
    edges = model.graphs.edges_by_layer(fit.labels, k)[0].sum(axis=0)
    exposure = model.exposure.cells(fit.labels, k)[0].sum(axis=0)
    smallest = np.bincount(fit.labels[0], minlength=k).argmin()
    rates = ((edges + edges.T) / (exposure + exposure.T + 1))[smallest]
    rates[smallest] = -1
    labels = np.where(fit.labels == smallest, rates.argmax(), fit.labels)
    labels -= labels > smallest
    return _with_fewer_blocks(objective, fit, (k - 1,), labels)


def _with_fewer_blocks(
    objective: Objective, fit: Candidate, shape: Shape, labels: Array
) -> Proposal:
    """Promises the change in the score of the hard labels."""
    before, after = (
        objective.score(each, objective.model.hard_gain(z, sum(each))[0], z)
        for each, z in ((fit.shape, fit.labels), (shape, labels))
    )
    return Proposal(shape, [labels], fit.score + after - before)


def cut_by_degree(
    objective: Objective, fit: Candidate, marginals: Array, rng: np.random.Generator
) -> Proposal:
    """One block more: a block's busy nodes part from its quiet ones."""
    splits = degree_splits(objective.model.graphs, marginals, fit.shape, rng)
    if not splits:
        return Proposal(fit.shape, [], -np.inf)
    best = splits[0]
    cost = objective.score(fit.shape, 0, fit.labels) - objective.score(best.shape, 0, best.labels)
    # EM may gain twice what the degrees do, and each new rate fits about a nat of noise.
    rates = n_rates(best.shape, False) - n_rates(fit.shape, False) - 1
    rates *= len(objective.model.graphs.layers)
    gains = [2 * split.gain + rates - cost for split in splits]
    promise = fit.score + gains[0] + sum(max(gain, 0) for gain in gains[1:])
    starts = [split.labels for split in splits[:2] if split.shape == best.shape]
    return Proposal(best.shape, starts, promise)


def merge_and_cut(objective: Objective, fit: Candidate, rng: np.random.Generator) -> Proposal:
    """As many blocks: the cheapest merge makes room for a cut by degree."""
    shape, (labels,), _ = cheapest_merge(objective, fit, rng)
    splits = degree_splits(objective.model.graphs, np.eye(fit.k - 1)[labels[0]], shape, rng)
    starts = [split.labels for split in splits if split.shape == fit.shape and split.gain > 1]
    return Proposal(fit.shape, starts[:2])


def with_quiet_community(objective: Objective, shape: Shape, labels: Array, least: int) -> Proposal:
    """One block more in each mode: a quiet community inside a block of at least `least` nodes."""
    parts = quiet_community(objective.model.graphs, labels[0], least)
    if len(parts) != len(shape):
        return Proposal(shape, [])
    labels = labels + (labels >= shape[0])  # the new block of the first mode comes before these
    for mode, members in enumerate(parts):
        labels[0, members] = sum(shape[: mode + 1]) + mode
    return Proposal(tuple(k + 1 for k in shape), [labels])


def merge_for_quiet_community(
    objective: Objective, fit: Candidate, least: int, rng: np.random.Generator
) -> Proposal:
    """As many blocks: if each mode has one to spare, a quiet community takes its place."""
    fewer = tuple(k - 1 for k in fit.shape)
    if min(fewer) < 1 or not quiet_community(objective.model.graphs, fit.labels[0], least):
        return Proposal(fit.shape, [])
    shape, (labels,), promise = _with_merges(objective, fit, len(fewer), fewer, rng)
    if shape != fewer or promise <= fit.score:
        return Proposal(fit.shape, [])
    return with_quiet_community(objective, shape, labels, least)
