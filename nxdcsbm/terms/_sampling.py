"""Drawing graphs from block models, in time linear in nodes and edges."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..graphs._arrays import Array

_SCALING_STEPS = 50
_EXACT_NODES = 1000  # up to here a class has one θ, as chances near 1 need


def adjacency_of_arcs(
    sources: Array, targets: Array, n: int, counts: Array | None = None
) -> sparse.csr_array:
    """Add up the arcs from each node to each other one. Loops are dropped."""
    proper = sources != targets
    counts = np.ones(proper.sum(), dtype=np.int64) if counts is None else counts[proper]
    index_type = np.int32 if n < 2**31 else np.int64
    ends = (sources[proper].astype(index_type), targets[proper].astype(index_type))
    return sparse.csr_array((counts, ends), shape=(n, n))


def distinct_places(cell: Array, room: Array, rng: np.random.Generator) -> Array:
    """Give each item a random place below the `room` of its `cell`, and no two the same.

    `cell` is ascending, and no cell has more items than room.
    """
    counts, first = np.bincount(cell, minlength=len(room)), room.cumsum() - room
    crowded = 5 * counts > room
    places, in_crowd = np.empty(len(cell), dtype=np.int64), crowded[cell]
    # A crowded cell shuffles all its places; the others draw again where two items meet.
    sizes = room * crowded
    owner, starts = np.repeat(np.arange(len(room)), sizes), sizes.cumsum() - sizes
    shuffled = np.argsort(owner + rng.random(len(owner))) - starts[owner]
    turn = np.arange(len(cell)) - (counts.cumsum() - counts)[cell]
    places[in_crowd] = shuffled[(starts[cell] + turn)[in_crowd]]
    waiting = np.flatnonzero(~in_crowd)
    taken: list[Array] = []
    while len(waiting):
        places[waiting] = rng.integers(room[cell[waiting]])
        keys = first[cell[waiting]] + places[waiting]
        order = np.argsort(keys)
        keys = keys[order]
        free = np.diff(keys, prepend=-1) > 0
        for earlier in taken:
            free &= earlier.take(np.searchsorted(earlier, keys), mode="clip") != keys
        if free.any():
            taken.append(keys[free])
        waiting = waiting[order[~free]]
    return places


def sample_poisson(
    labels: Array, omega: Array, theta: Array, rng: np.random.Generator
) -> sparse.csr_array:
    """Draw A_uv ~ Poisson(θ_u θ_v ω_rs) for u ≠ v.

    `theta` is (sides, nodes): one row for an undirected graph, or out and in.
    """
    n, directed = len(labels), len(theta) == 2
    expected = expected_block_edges(labels, omega, theta)
    if n * n < 2 * expected.sum() + 5000:  # few pairs for the edges: draw each pair's count
        rates = np.outer(theta[0], theta[-1]) * omega[np.ix_(labels, labels)]
        counts = rng.poisson(rates if directed else rates / 2)
        np.fill_diagonal(counts, 0)
        counts = counts if directed else counts + counts.T
        rows, columns = counts.nonzero()
        offsets = np.searchsorted(rows, np.arange(n + 1))
        return sparse.csr_array((counts[rows, columns], columns, offsets), shape=(n, n))
    arcs = adjacency_of_arcs(*draw_ends(labels, theta, rng.poisson(expected), rng), n)
    return mirrored(arcs, directed)


def expected_block_edges(labels: Array, omega: Array, theta: Array) -> Array:
    """Expected edges for each ordered pair of blocks; they add up to the whole graph's."""
    kappa = [np.bincount(labels, side, len(omega)) for side in theta]
    return omega * np.outer(kappa[0], kappa[-1]) * len(theta) / 2


def draw_ends(
    labels: Array, theta: Array, counts: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Draw the sources and targets of `counts[r, s]` edges from block r to block s."""
    cells = np.repeat(np.arange(counts.size), counts.ravel())
    source_blocks, target_blocks = np.divmod(cells, len(counts))
    sources = _draw_nodes(source_blocks, labels, theta[0], rng)
    return sources, _draw_nodes(target_blocks, labels, theta[-1], rng)


def _draw_nodes(blocks: Array, labels: Array, theta: Array, rng: np.random.Generator) -> Array:
    """Draw one node from each of `blocks`, in proportion to θ."""
    nodes = np.empty(len(blocks), dtype=np.int64)
    for block in np.flatnonzero(np.bincount(blocks)):
        wanted = np.flatnonzero(blocks == block)
        members = np.flatnonzero((labels == block) & (theta > 0))
        times = rng.multinomial(len(wanted), theta[members] / theta[members].sum())
        nodes[wanted] = rng.permutation(np.repeat(members, times))
    return nodes


def sample_simple(
    labels: Array, edges: Array, theta: Array, rng: np.random.Generator
) -> sparse.csr_array:
    """Join each pair with chance min(1, θ_u θ_v ω_rs), with the ω that expects m_rs `edges`.

    Nodes of one block and similar θ form a class. Pairs are proposed at the highest chance
    between their classes, and kept with the ratio of their own chance to that.
    """
    n, k, directed = len(labels), len(edges), len(theta) == 2
    bands = theta if n <= _EXACT_NODES else np.floor((3 - len(theta)) * np.log2(theta + 1e-9))
    bands = np.unique(bands, return_inverse=True)[1].reshape(theta.shape)
    classes, of_node = np.unique(np.r_[labels[None], bands], axis=1, return_inverse=True)
    of_node, blocks = of_node.ravel(), np.ix_(classes[0], classes[0])
    sizes, cells = np.bincount(of_node), (blocks[0] * k + blocks[1]).ravel()
    means = np.array([np.bincount(of_node, side) / sizes for side in theta])
    pairs, products = sizes[:, None] * (sizes - np.eye(len(sizes))), np.outer(means[0], means[-1])
    omega = np.full((k, k), 1e-9)
    for _ in range(_SCALING_STEPS):
        expected = np.bincount(
            cells, (pairs * np.minimum(omega[blocks] * products, 1)).ravel(), k * k
        )
        omega *= np.divide(
            edges, expected.reshape(k, k), out=0 * omega, where=expected.reshape(k, k) > 0
        )

    highest = np.zeros(means.shape)
    np.maximum.at(highest.T, of_node, theta.T)
    bounds = np.minimum(omega[blocks] * np.outer(highest[0], highest[-1]), 1)
    u, v = _pairs_by_kind([of_node, of_node], bounds, directed, rng)
    kept = rng.random(len(u)) * bounds[of_node[u], of_node[v]] < pair_rates(
        theta, omega, labels, u, v
    )
    return mirrored(adjacency_of_arcs(u[kept], v[kept], n), directed)


def sample_by_kind(
    kinds: Sequence[Array], chances: Array, directed: bool, rng: np.random.Generator
) -> list[sparse.csr_array]:
    """Give each pair a tie in one layer or in none, by `chances` (layers, senders, receivers)."""
    below = chances.cumsum(axis=0)
    u, v = _pairs_by_kind(kinds, np.minimum(below[-1], 1), directed, rng)
    below = below[:, kinds[0][u], kinds[1][v]]
    layer = (below < rng.random(len(u)) * below[-1]).sum(axis=0)
    drawn = (
        adjacency_of_arcs(u[layer == i], v[layer == i], len(kinds[0])) for i in range(len(below))
    )
    return [mirrored(each, directed) for each in drawn]


def mirrored(arcs: sparse.csr_array, directed: bool) -> sparse.csr_array:
    return arcs if directed else arcs + arcs.T.tocsr()


def _pairs_by_kind(
    kinds: Sequence[Array], chances: Array, directed: bool, rng: np.random.Generator
) -> tuple[Array, Array]:
    sizes = [np.bincount(each) for each in kinds]
    room = np.outer(*sizes).ravel()
    cell = np.repeat(np.arange(len(room)), rng.binomial(room, chances.ravel()))
    ends = np.divmod(cell, len(sizes[1]))
    places = np.divmod(distinct_places(cell, room, rng), sizes[1][ends[1]])
    u, v = (
        np.argsort(kind, kind="stable")[(size.cumsum() - size)[end] + place]
        for kind, size, end, place in zip(kinds, sizes, ends, places, strict=True)
    )
    return u[(u < v) | directed], v[(u < v) | directed]


def pair_rates(theta: Array, omega: Array, labels: Array, u: Array, v: Array) -> Array:
    """λ for the pairs from `u` to `v`, given θ (sides, nodes)."""
    return theta[0, u] * theta[-1, v] * omega[labels[u], labels[v]]
