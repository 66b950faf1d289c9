"""Ties that recur from layer to layer, and so are no new evidence."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..graphs._arrays import Array, as_ones, with_entries
from ..graphs._batch import GraphBatch
from ..graphs._multiplex import Multiplex
from ..graphs._shape import baseline_labels
from ..model._model import Model
from ..terms._dispersion import excess_returned
from ..terms._exposure import Exposure
from ._rough import rough_blocks, rough_fit

_OFTEN = 0.2  # further times that a tie is seen, beyond chance; fewer never pass for blocks
_SAMPLE = 2000  # of each layer's ties, for what chance would give
_MOST_BLOCKS = 20  # so many raise the chance of an overlap about so many times


def with_recurrence(graph: Multiplex) -> Multiplex:
    """Divide each layer's counts by how often its ties are seen, less what the blocks explain.

    A tie is seen again if its pair is joined in another layer, or the other way round. The
    blocks come from a fixed seed, so the divisors depend on the graph alone.
    """
    (pair, _), layers = graph.pairs, graph.entries.layers
    entries = sparse.csr_array((np.ones(len(pair)), (pair, layers)))
    again = (entries.T @ entries).toarray() * graph.sides.pair_share / np.bincount(layers)[:, None]
    again -= np.eye(len(again))
    if again.sum(axis=1).max() <= _OFTEN:
        return graph
    ties = graph.with_layers(
        replace(x, adjacency=as_ones(x.adjacency), laws=x.laws[:1], weights=None)
        for x in graph.layers
    )
    # A sign that recurs also keeps the other sign away, and the two must not cancel.
    least = np.array([[-np.inf if x.choice is None else 0] for x in graph.layers])
    baseline = baseline_labels(graph)
    chance = _by_chance(ties, baseline)
    excess = np.maximum(again - chance, least).sum(axis=1)
    may_explain = _MOST_BLOCKS * chance.sum(axis=1) > _OFTEN * (1 + again.sum(axis=1))
    may_explain &= excess > _OFTEN
    if may_explain.any() and (labels := rough_blocks(_divided(ties, excess))) is not None:
        excess = np.maximum(again - _by_chance(ties, labels), least).sum(axis=1)
    of_weights = _of_weights(graph, baseline)
    labels = (
        rough_blocks(_divided(graph, excess, of_weights)) if of_weights.max() > _OFTEN else None
    )
    return _divided(graph, excess, of_weights if labels is None else _of_weights(graph, labels))


def _of_weights(graph: Multiplex, labels: Array) -> Array:
    """How often the noise of each layer's weights is seen again: a sum of correlations."""
    noises = [np.zeros(x.n_entries) for x in graph.layers]
    for index, term in Model(graph, True).marks.items():
        noises[index] = term.noise(labels[0])
    scores = np.concatenate([each / (each.std() + 1e-6) for each in noises])
    (pair, _), layers = graph.pairs, graph.entries.layers
    others = np.bincount(pair, scores * graph.sides.pair_share[layers])[pair] - scores
    return np.bincount(layers, scores * others) / np.bincount(layers)


def often_returned(graph: GraphBatch) -> float:
    """The share of a directed graph's evidence that repeats the way back, or 0 if it is small.

    Blocks explain some of it. They come from a fixed seed, so that all seeds' scores compare.
    """
    if not (share := returned_at(graph, baseline_labels(graph))):
        return 0.0
    labels = rough_fit(graph) if graph.anchor is None else graph.anchor
    return share if labels is None else returned_at(graph, labels)


def returned_at(graph: GraphBatch, labels: Array) -> float:
    share = excess_returned(graph, labels[0], int(labels.max()) + 1) / _variance_ratio(graph)
    for term in Model(graph, True).marks.values():
        noise = with_entries(graph.adjacency, term.noise(labels[0]))
        share = max(share, noise.multiply(noise.T).sum() / (noise.data @ noise.data + 1e-12))
    return min(float(share), 1.0) if share > _OFTEN * _variance_ratio(graph) else 0.0


def _variance_ratio(layer: GraphBatch) -> float:
    """The variance that a layer's law gives a tie, over the Poisson one."""
    return 1 - layer.saturates * layer.adjacency.nnz / (layer.partners[0].sum() + 1)


def _divided(graph: Multiplex, of_ties: Array, of_weights: Array | float = 0) -> Multiplex:
    excess = np.maximum(of_ties / [_variance_ratio(layer) for layer in graph.layers], of_weights)
    for group in (own for term, own in Model(graph, False).terms.items() if term.saturates):
        excess[group] = np.average(
            excess[group], weights=[graph.layers[i].n_entries for i in group]
        )
    times = np.where(excess > _OFTEN, 1 + excess, 1).round(2).tolist()
    return graph.with_layers(map(GraphBatch.divided, graph.layers, times))


def _by_chance(ties: Multiplex, labels: Array) -> Array:
    """How often each layer's ties would be in each layer again, were all drawn independently."""
    k = int(labels.max()) + 1
    unseen = ties.with_layers(replace(x, sees_self_pairs=False) for x in ties.layers)
    exposure, sides, blocks = Exposure(unseen, True), ties.sides, labels[0]
    omega = ties.edges_by_layer(labels, k) / np.maximum(exposure.cells(labels, k), 1e-9)
    rates, theta, means = sides.of_rates(omega)[0], exposure.theta[0], []
    ends = zip(ties.by_layer(ties.entries.rows), ties.by_layer(ties.entries.columns), strict=True)
    for own, (u, v) in zip(sides.out, ends, strict=True):
        u, v = (end[:: len(end) // _SAMPLE + 1] for end in (u, v))
        chances = theta[:, u] * theta[:, v][sides.opposite] * rates[:, blocks[u], blocks[v]]
        if ties.has_unobserved:
            ways = [(x, ends) for x in ties.layers for ends in [(u, v), (v, u)][: 1 + x.directed]]
            chances *= [layer.is_observed(*ends) for layer, ends in ways]
        chances[own] = 0
        means.append(np.bincount(sides.layer, np.minimum(chances, 1).mean(axis=1)))
    return np.array(means)
