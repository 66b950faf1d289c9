"""Moving nodes, and whole clusters of nodes, between the blocks of hard labels."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..graphs._arrays import Array, chunks
from ..model._label_prior import FORBIDDEN
from ..tallies._clusters import Clusters
from ..tallies._dense import Tally
from ..tallies._sparse import SparseTally, tally_of
from ._partitions import Partitions

_FIRST_SHARE = 0.7  # of the nodes that would gain by moving; all at once would swap places
_NEGLIGIBLE = 1e-4  # nats for one move, or share of the gain for all
STEPS = 4  # of moves, among clusters or where labels are to be kept
_REFINE_FROM = 13  # nodes a block; in smaller blocks, splits and merges do what clusters would
_MOST_FREED = 2000  # nodes
_SURE = 10.0  # nats; a node that loses more in each likely block is certain of its own

AnyTally = Tally | SparseTally


@dataclass(frozen=True)
class Moved:
    """Hard labels after moves, and their counts."""

    partitions: Partitions
    tally: AnyTally
    # At the start of the last step: the gains, and any full table of fitness (graphs, clusters, k).
    earlier_gains: Array
    fitness: Array | None

    def soft_gain(self, graph: int) -> float:
        """About what a sum over all labelings would gain: each label is freed in turn."""
        if self.fitness is None:
            entropy = label_entropy(self.tally, self.partitions, graph)
            return float(self.tally.gain[graph] + entropy)
        fitness = self.fitness[graph].T.copy()  # numpy is slow to reduce a short last axis
        odds = np.exp(np.maximum(fitness - fitness.max(axis=0), -2 * _SURE), dtype=np.float32)
        return float(self.earlier_gains[graph] + np.log(odds.sum(axis=0)).sum())


def settle(clusters: Clusters, start: Partitions, steps: int, rng: np.random.Generator) -> Moved:
    """Move clusters, many at a time, keeping each step that raises the likelihood."""
    tally = tally_of(clusters, start.labels, start.k)
    labels, gain, rows = start.labels, tally.gain, clusters.graph_index[:, 0]
    share = np.full((len(labels), 1), _FIRST_SHARE)
    wanted, advantage, fitness = _wishes(tally, start, rng)
    better, earlier = np.ones(len(labels), dtype=bool), gain
    for step in range(steps):
        if (advantage.sum(axis=1) <= _NEGLIGIBLE * np.abs(gain)).all():
            break
        draws = rng.random(labels.shape)
        draws[rows, advantage.argmax(axis=1)] = 0  # alone, that move is sure to gain
        trial = np.where((draws < share) & (advantage > 0), wanted, labels)
        tally = tally_of(clusters, trial, start.k)
        better = tally.gain >= gain
        labels, gain = np.where(better[:, None], trial, labels), np.maximum(gain, tally.gain)
        share[~better] /= 2
        if step < steps - 1 and better.any():
            earlier = tally.gain
            *wishes, fitness = _wishes(tally, start, rng)
            wanted[better], advantage[better] = (part[better] for part in wishes)
    tally = tally if better.all() else tally_of(clusters, labels, start.k)
    return Moved(replace(start, labels=labels), tally, earlier, fitness)


def refine(clusters: Clusters, start: Partitions, steps: int, rng: np.random.Generator) -> Moved:
    """Settle the labels at every scale.

    A tight cluster in the wrong block is stuck there, since each of its nodes is held
    by the others. So nodes of the same block are joined into ever larger clusters.
    """
    moved = settle(clusters, start, steps, rng)
    if start.labels.shape[1] < _REFINE_FROM * start.k:
        return moved
    cluster = _pair_up(clusters, moved.tally.labels, rng)
    if (count := int(cluster.max()) + 1) > 0.9 * cluster.shape[1]:  # they hardly join any more
        return moved
    coarse_labels = np.zeros((len(cluster), count), dtype=np.intp)
    coarse_labels[clusters.graph_index, cluster] = moved.tally.labels
    coarse_start = replace(start, labels=coarse_labels)
    coarse = refine(clusters.joined(cluster, count), coarse_start, STEPS, rng).tally
    if (coarse.gain <= moved.tally.gain + _NEGLIGIBLE).all():
        return moved
    labels = coarse.labels[clusters.graph_index, cluster]
    return settle(clusters, replace(start, labels=labels), steps, rng)


def label_entropy(tally: AnyTally, partitions: Partitions, graph: int) -> float:
    """About how far a sum over one graph's labelings passes these: each label is freed in turn."""
    total = 0.0
    for nodes, fitness, worth in _open_choices(tally, partitions, _MOST_FREED):
        entropy = np.log(np.exp(np.maximum(fitness, -2 * _SURE)).sum(axis=1))
        total += worth * entropy @ (nodes // partitions.labels.shape[1] == graph)
    return total


def conditional_marginals(clusters: Clusters, partition: Partitions) -> sparse.csr_array:
    """Each node's chance of each block, given the labels of all the others in its graph."""
    labels, parts = partition.labels[0], []
    certain = np.ones(len(labels))
    for nodes, fitness, _ in _open_choices(
        tally_of(clusters, partition.labels, partition.k), partition
    ):
        rows, blocks = np.nonzero(fitness > -2 * _SURE)
        odds = np.exp(fitness[rows, blocks])
        parts.append((odds / np.bincount(rows, odds)[rows], nodes[rows], blocks))
        certain[nodes] = 0
    parts.append((certain, np.arange(len(labels)), labels))
    chances, rows, blocks = (np.concatenate(part) for part in zip(*parts, strict=True))
    return sparse.csr_array((chances, (rows, blocks)), shape=(len(labels), partition.k))


def _open_choices(
    tally: AnyTally, partitions: Partitions, most: int | None = None
) -> Iterator[tuple[Array, Array, int]]:
    """Yield nodes that may be in doubt, and their fitness in every block less that in the best.

    Among many blocks, about `most` of them stand for all. The last value is how many each does.
    """
    k, clusters = partitions.k, tally.clusters
    if isinstance(tally, Tally):
        fitness = _in_every_block(tally, partitions).reshape(-1, k)
        yield np.arange(len(fitness)), fitness - fitness.max(axis=1, keepdims=True), 1
        return
    blocks = tally.likely_blocks(1, np.random.default_rng(0))
    fitness, ties = in_listed_blocks(tally, partitions, blocks), np.diff(clusters.either_way.indptr)
    has_rival = ((fitness > fitness[:, :1] - _SURE) & (blocks != blocks[:, :1])).any(axis=1)
    unsure = np.flatnonzero(has_rival | (ties <= 2))  # few edges suggest few blocks
    worth = 1 << (len(unsure) // most).bit_length() if most else 1
    unsure = unsure[unsure % worth == 0]  # the same nodes each time, so that their luck cancels
    for part in chunks(k * (ties[unsure].clip(max=k) + 2)):
        nodes = unsure[part]
        blocks = (tally.block[nodes] // k * k)[:, None] + np.arange(k)
        fitness = in_listed_blocks(tally, partitions, blocks, nodes)
        yield nodes, fitness - fitness.max(axis=1, keepdims=True), worth


def _in_every_block(tally: Tally, partitions: Partitions) -> Array:
    fitness, modes = tally.fitness(), partitions.block_modes
    if modes is not None:
        own = modes.take(tally.block).reshape(tally.labels.shape)
        fitness -= FORBIDDEN * (own[:, :, None] != modes[:, None])
    if not tally.sizes.all():
        # Many nodes gain from being alone in a block, so an empty one is open only to the keenest.
        gains = fitness - np.take_along_axis(fitness, tally.labels[:, :, None], axis=2)
        is_outbid = gains < gains.max(axis=1, keepdims=True)
        fitness -= FORBIDDEN * (is_outbid & (tally.sizes == 0)[:, None])
    return fitness


def in_listed_blocks(
    tally: SparseTally, partitions: Partitions, blocks: Array, chosen: Array | None = None
) -> Array:
    """The fitness of each cluster, or of those `chosen`, in its row of `blocks`."""
    fitness, modes = tally.fitness(blocks, chosen), partitions.block_modes
    if modes is not None:
        own = tally.block if chosen is None else tally.block[chosen]
        fitness -= FORBIDDEN * (modes.take(blocks) != modes.take(own)[:, None])
    return fitness


def _wishes(
    tally: AnyTally, partitions: Partitions, rng: np.random.Generator
) -> tuple[Array, Array, Array | None]:
    """Return each cluster's best block, what it would gain there, and any full table of fitness."""
    if isinstance(tally, Tally):
        fitness = _in_every_block(tally, partitions)
        wanted = fitness.argmax(axis=2)
        first = np.arange(0, fitness.size, tally.k).reshape(wanted.shape)
        advantage = fitness.take(first + wanted) - fitness.take(first + tally.labels)
    else:
        blocks = tally.likely_blocks(1, rng)
        fitness = in_listed_blocks(tally, partitions, blocks)
        best = np.arange(0, blocks.size, blocks.shape[1]) + fitness.argmax(axis=1)
        wanted = blocks.take(best).reshape(tally.labels.shape) % tally.k
        advantage = (fitness.take(best) - fitness[:, 0]).reshape(wanted.shape)
    advantage *= (advantage > _NEGLIGIBLE) & (tally.clusters.sizes > 0)
    return wanted, advantage, fitness if isinstance(tally, Tally) else None


def _pair_up(clusters: Clusters, labels: Array, rng: np.random.Generator) -> Array:
    """Join each cluster to its closest neighbour in the same block; number the groups."""
    sources, targets = clusters.ties.ends
    closeness = (1 + rng.random(len(sources))) / (clusters.degrees + 1).take(targets)
    closeness *= (labels.take(sources) == labels.take(targets)) * clusters.ties.listed[0].data
    # Clusters without a neighbour in their block would never shrink in number.
    partner = np.arange(labels.size)
    block = (labels + (labels.max() + 1) * clusters.graph_index).ravel()
    alone = np.flatnonzero(clusters.degrees.ravel() == 0)
    leader = np.zeros(block.max() + 1, dtype=np.intp)
    leader[block[alone]] = alone
    partner[alone] = leader[block[alone]]
    if len(sources):
        starts = np.flatnonzero(np.diff(sources, prepend=-1))
        peaks = np.maximum.reduceat(closeness, starts).repeat(np.diff(starts, append=len(sources)))
        best = np.flatnonzero((closeness == peaks) & (closeness > 0))
        partner[sources[best]] = targets[best]
    parts = np.ones(labels.size), partner.astype(np.int32), np.arange(labels.size + 1, dtype="i4")
    links = sparse.csr_array(parts, shape=(labels.size,) * 2)
    cluster = connected_components(links, directed=False)[1].reshape(labels.shape)
    return cluster - cluster.min(axis=1, keepdims=True)
