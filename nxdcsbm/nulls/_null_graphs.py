"""Random graphs for the null distributions that are simulated, a batch at a time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..likelihood._batch import Array, GraphBatch, Graphs, only_entries, row_of_entries
from ..likelihood._multiplex import Multiplex
from ..likelihood._poisson import Shape, modes_of_blocks
from ..likelihood._sampling import adjacency_of_arcs, distinct_places, sample_poisson
from ..likelihood._unobserved import Unobserved
from ._moved_pairs import draw_moved_pairs
from ._observation import Observation, Population, population_at

Replicates = tuple[Graphs, Array]  # with the labels (graphs, nodes) that made them
Draw = Callable[[int, np.random.Generator], Replicates]


def drawing_like(graph: Graphs, observation: Observation, labels: Array, shape: Shape) -> Draw:
    """Draws graphs like `graph`, with the edges placed afresh between the blocks of labelings."""
    if isinstance(graph, Multiplex) or graph.has_unobserved:
        return partial(draw_moved_pairs, graph, labels)
    return partial(draw_matched, population_at(graph.layers[0], observation, labels, shape))


def draw_poisson(
    sizes: Array,
    shape: Shape,
    gamma: Array,
    omega: Array,
    directed: bool,
    unobserved: Unobserved | None,
    count: int,
    rng: np.random.Generator,
) -> Replicates:
    """The paper's bootstrap: new labels from γ, then Poisson edges from ω.

    `sizes` has the number of nodes of each mode, which come in turn in `unobserved` too.
    """
    modes, theta = modes_of_blocks(shape), np.ones((1 + directed, sizes.sum()))
    parts = [
        rng.choice(len(gamma), (count, n), p=gamma * (modes == m)) for m, n in enumerate(sizes)
    ]
    labels = np.concatenate(parts, axis=1)
    matrices = [sample_poisson(row, omega, theta, rng) for row in labels]
    matrix = sparse.csr_array(sparse.block_diag(matrices, format="csr"))
    present = np.ones(labels.shape, dtype=bool)
    graphs = GraphBatch(matrix, present, directed, modes[labels] if len(shape) == 2 else None)
    graphs = replace(graphs, unobserved=unobserved)
    matrix = only_entries(matrix, graphs.is_observed(row_of_entries(matrix), matrix.indices))
    return replace(graphs, adjacency=matrix), labels


def draw_matched(population: Population, count: int, rng: np.random.Generator) -> Replicates:
    """Draw graphs with the population's counts, and observe them as the data was observed.

    The counts are held fixed because they were estimated from the data: letting
    them vary again would widen the null distribution.
    """
    (labelings, k), observation = population.sizes.shape, population.observation
    labeling = (rng.integers(labelings) + np.arange(count)) % labelings
    sizes, (r, s) = _round_keeping_sum(population.sizes[labeling], rng), np.triu_indices(k)
    # For each graph and pair of blocks r ≤ s: edges forward only, backward only, both ways.
    ways = [population.single[:, r, s], population.single[:, s, r], population.mutual[:, r, s]]
    wanted = np.stack(ways, axis=2)[labeling] * np.where(r == s, 0.5, 1)[:, None]
    growth = sizes / population.sizes[labeling]
    grown = wanted * (growth[:, r] * growth[:, s])[:, :, None]
    grown *= (wanted.sum(axis=(1, 2)) / np.maximum(grown.sum(axis=(1, 2)), 1e-9))[:, None, None]
    counts = _round_keeping_sum(grown.reshape(count, -1), rng).reshape(-1, 3)
    room = np.where(r == s, sizes[:, r] * (sizes[:, r] - 1) // 2, sizes[:, r] * sizes[:, s]).ravel()

    cell, place, way, times = _place_edges(counts, room, observation.simple, rng)
    graph, kind = np.divmod(cell, len(r))
    row_block, column_block = graph * k + r[kind], graph * k + s[kind]
    u, v = np.divmod(place, sizes.take(column_block))
    # Within a block, pairs are numbered round a ring: by their distance, then their start.
    within = row_block == column_block
    u = np.where(within, (v + u + 1) % sizes.take(row_block), u)
    turned = within & (rng.random(len(u)) < 0.5) if observation.directed else False
    u, v = np.where(turned, v, u), np.where(turned, u, v)
    first = sizes.cumsum() - sizes.ravel()
    u, v = u + first[row_block], v + first[column_block]
    forward, backward = times * (way != 1), times * (way != 0)
    if population.weights is not None and population.pools is not None:
        pool = (labeling[graph] * k + r[kind]) * k + s[kind]
        forward, backward = population.weights[:, _deal(population.pools.ravel(), pool, cell, rng)]
    return _observe(u, v, forward, backward, sizes, population)


def _round_keeping_sum(values: Array, rng: np.random.Generator) -> Array:
    """Round each value up or down at random, without bias, and keep the sum of each row."""
    shifts = rng.uniform(1e-4, 1 - 1e-4, (len(values), 1))
    return np.diff(np.floor(values.cumsum(axis=1) + shifts).astype(np.int64), axis=1, prepend=0)


def _place_edges(
    counts: Array, room: Array, simple: bool, rng: np.random.Generator
) -> tuple[Array, Array, Array, Array]:
    """Put `counts[cell, way]` edges on the `room[cell]` pairs of each cell.

    Returns the cell, the place in it, the way and the number of each group of edges.
    """
    counts = counts * (room > 0)[:, None]
    if simple:
        counts = np.diff(np.minimum(counts.cumsum(axis=1), room[:, None]), axis=1, prepend=0)
        cell, way = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), 3)
        return cell, distinct_places(cell, room, rng), way, np.ones(len(cell), dtype=np.int64)
    crowded = counts > 2 * room[:, None]  # drawing a count for each pair is then less work
    cell, way = np.divmod(np.repeat(np.arange(counts.size), (counts * ~crowded).ravel()), 3)
    parts = [(cell, rng.integers(room[cell]), way, np.ones(len(cell), dtype=np.int64))]
    for one, direction in np.argwhere(crowded).tolist():
        times = rng.multinomial(counts[one, direction], np.full(room[one], 1 / room[one]))
        place = np.flatnonzero(times)
        parts.append(
            (np.full(len(place), one), place, np.full(len(place), direction), times[place])
        )
    cell, place, way, times = (np.concatenate(part) for part in zip(*parts, strict=True))
    return cell, place, way, times


def _deal(sizes: Array, pool: Array, cell: Array, rng: np.random.Generator) -> Array:
    """For each new pair, pick an observed one between the same blocks, for its weights.

    A cell's pairs come in random order, so it takes its pool in turn from a random start.
    """
    shuffled = np.argsort(np.repeat(np.arange(len(sizes)), sizes) + rng.random(sizes.sum()))
    turn = np.arange(len(cell)) + rng.integers(2**31, size=cell.max(initial=0) + 1)[cell]
    return shuffled[(sizes.cumsum() - sizes)[pool] + turn % sizes[pool]]


def _observe(
    u: Array, v: Array, forward: Array, backward: Array, sizes: Array, population: Population
) -> Replicates:
    """Keep the nodes that would have been seen, and stack the graphs."""
    (count, k), observation = sizes.shape, population.observation
    block = np.repeat(np.arange(sizes.size), sizes.ravel())
    seen = ~observation.hides[block % k]
    seen[u] = seen[v] = True
    if observation.connected:
        seen &= _in_giant(u, v, block, k)
    kept = seen[u]
    graph, labels = np.divmod(block[seen], k)
    lengths = np.bincount(graph, minlength=count)
    present = np.arange(max(lengths.max(), 1)) < lengths[:, None]
    number = np.zeros(len(block), dtype=np.int64)
    number[seen] = np.flatnonzero(present)
    u, v, weights = number[u[kept]], number[v[kept]], np.r_[forward[kept], backward[kept]]
    real = weights > 0
    matrix = adjacency_of_arcs(np.r_[u, v][real], np.r_[v, u][real], present.size, weights[real])
    padded = np.zeros(present.shape, dtype=np.intp)
    padded[present] = labels
    modes = None if population.block_modes is None else population.block_modes[padded]
    return GraphBatch(matrix, present, observation.directed, modes), padded


def _in_giant(u: Array, v: Array, block: Array, k: int) -> Array:
    """Whether each node is in its graph's largest component, or in one with most of a block.

    Blocks joined by only a few edges may come apart by chance; none should be lost.
    """
    links = sparse.csr_array((np.ones(len(u), dtype=bool), (u, v)), shape=(len(block),) * 2)
    count, component = connected_components(links, directed=False)
    sizes, keep = np.bincount(component), np.zeros(count, dtype=bool)
    cells, shares = np.unique(block * count + component, return_counts=True)
    linked = np.bincount(block, sizes[component] > 1)
    keep[cells[2 * shares > linked[cells // count]] % count] = True
    largest = np.zeros(block[-1] // k + 1, dtype=np.int64)
    np.maximum.at(largest, block // k, sizes[component] * count + component)
    keep[largest % count] = True
    return keep[component]
