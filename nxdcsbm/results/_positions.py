"""Where to draw the nodes, and in which colours: for pictures, and for Gephi.

Each block gets a disc, near the blocks that it links to. Small components go to the lower left,
since beside a legend they would pass for its keys.
Positions are complex numbers, in units of about half the distance between two nodes.
"""

from __future__ import annotations

import colorsys

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components, shortest_path

from ..graphs._arrays import Array

_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)  # fills a disc evenly
_SMALL = 0.1  # a component's nodes over those of the largest
_FEW_NODES = 250  # of a block, for each to get the spot nearest to its neighbours
_FIRST_COLOURS = "0072b2 e69f00 009e73 d55e00 cc79a7 56b4e9 8c564b 6a3d9a b5bd22 555555"


def block_colours(k: int) -> Array:
    """Red, green and blue from 0 to 1, shaped (k, 3). The first suit colour-blind readers."""
    first = [list(bytes.fromhex(code)) for code in _FIRST_COLOURS.split()]
    more = [
        colorsys.hls_to_rgb(i * _GOLDEN_ANGLE / (2 * np.pi) % 1, (0.72, 0.35, 0.55)[i % 3], 0.6)
        for i in range(k)
    ]
    return np.r_[np.divide(first, 255), more][:k]


def positions(adjacency: sparse.csr_array, labels: Array) -> Array:
    """Return x and y for each node, shaped (nodes, 2)."""
    links = sparse.csr_array(((adjacency + adjacency.T) > 0).astype(float))
    component = connected_components(links, directed=False)[1]
    sizes, points = np.bincount(component), np.zeros(len(labels), dtype=complex)
    main = sizes[component] > _SMALL * sizes.max()
    blocks = np.unique(labels[main], return_inverse=True)[1]
    points[main] = gathered = _gathered(links[main][:, main], blocks)
    if not main.all():
        side = _shelved(component[~main], labels[~main], np.ptp(gathered.imag) + 2)
        left = gathered.real.min() - 2 - 0.03 * np.ptp(gathered.real)
        points[~main] = left - side + 1j * gathered.imag.min()
    return np.column_stack([points.real, points.imag])


def _sunflower(places: Array) -> Array:
    return np.sqrt(places + 0.5) * np.exp(1j * _GOLDEN_ANGLE * places)


def _gathered(links: sparse.csr_array, blocks: Array) -> Array:
    sizes, degrees = np.bincount(blocks), np.diff(links.indptr)
    members = sparse.csr_array((np.ones(len(blocks)), (np.arange(len(blocks)), blocks)))
    radii = np.sqrt(sizes) + 0.8 + 0.12 * np.sqrt(sizes.mean())
    centres = _discs((members.T @ links @ members).toarray(), radii)
    order = np.lexsort((-degrees, blocks))
    spots = centres[blocks] + _sunflower(np.argsort(order) - (sizes.cumsum() - sizes)[blocks])
    points = spots.copy()
    for _ in range(6):  # hubs start in the middle, and nodes then trade spots to shorten edges
        wanted = (points + links @ points) / (degrees + 1)
        for nodes in np.split(order, sizes.cumsum()[:-1]):
            if len(nodes) <= _FEW_NODES:
                costs = degrees[nodes, None] * np.abs(wanted[nodes, None] - spots[nodes]) ** 2
                points[nodes] = spots[nodes][linear_sum_assignment(costs)[1]]
    return points


def _discs(edges: Array, radii: Array) -> Array:
    """Centres for discs that do not overlap, by classical scaling and then by pushing apart."""
    k, totals = len(radii), edges.sum(axis=1) + 1
    closeness = edges / np.sqrt(np.outer(totals, totals))
    distances = shortest_path(
        np.where(edges > 0, 1 / np.sqrt(closeness + 1e-12), 0), directed=False
    )
    distances = np.minimum(distances, 1.2 * distances[np.isfinite(distances)].max() + 1) ** 2
    distances -= distances.mean(axis=0)
    values, vectors = np.linalg.eigh(distances.mean(axis=1, keepdims=True) - distances)
    axes = (vectors * np.sqrt(np.abs(values)))[:, ::-1]
    centres = axes[:, 0] + 1j * axes[:, min(1, k - 1)] * (k > 1)
    centres = centres / (np.abs(centres).max() + 1e-12) + 0.01 * _sunflower(np.arange(k)) / np.sqrt(
        k
    )
    centres *= np.linalg.norm(radii)
    room, steps = (radii[:, None] + radii) * (1 - np.eye(k)), int(np.clip(2e7 / k**2, 40, 300))
    for step in range(steps):
        if step < 0.7 * steps:
            centres *= 0.98
        gaps = centres[:, None] - centres
        lengths = np.abs(gaps) + 1e-9
        centres += (gaps * (np.maximum(room - lengths, 0) / lengths)).sum(axis=1) / 2
    return centres


def _shelved(component: Array, labels: Array, height: float) -> Array:
    """Stack the components in columns that hang from 0, the largest first."""
    _, first, index, sizes = np.unique(
        component, return_index=True, return_inverse=True, return_counts=True
    )
    widths = 2 * np.sqrt(sizes) + 0.6 * (sizes > 1)
    height = max(height, float(np.linalg.norm(widths)))
    centres, left, down, column = np.zeros(len(sizes), dtype=complex), 0.0, 0.0, 0.0
    for each in np.lexsort((labels[first], -sizes)).tolist():
        if down and down + widths[each] > height:
            left, down, column = left + column, 0.0, 0.0
        column = max(column, widths[each])
        centres[each], down = (
            left + column / 2 - 1j * (down + widths[each] / 2 - 1),
            down + widths[each],
        )
    places = np.argsort(np.lexsort((labels, index))) - (sizes.cumsum() - sizes)[index]
    return centres[index] + 0.85 * _sunflower(places) * (sizes[index] > 1)
