"""Estimating the population that the calibrated test simulates from.

The Poisson fit knows nothing of unseen nodes, of the ban on repeated edges or of
returned edges. Where labels are uncertain that biases its counts, and a null
simulated from them would be off by an amount that grows with the graph. So EM
goes on from that fit, under the likelihood of the graph as it was observed.
"""

from __future__ import annotations

import numpy as np

from ..likelihood._batch import Array, GraphBatch
from ..propagation._em import Engine, Runs, edges_of_layers
from ..propagation._sweep import Potentials
from ..search._estimate import Estimate
from ._observation import Observation, Population, population_behind

_MAX_SWEEPS = 120


def fit_population(
    graph: GraphBatch, observation: Observation, fit: Estimate, state: tuple[Engine, Runs] | None
) -> Population:
    """Return the population behind `graph`. `state` holds the messages of `fit`, if any."""
    sizes = fit.marginals.sum(axis=0)
    mutual = _mutual_edges(graph, observation, sizes, fit.edges)
    plain = population_behind(observation, sizes, fit.edges - mutual, mutual)
    if state is None:
        return plain

    engine, runs = state
    propagation = engine.propagation(runs[np.arange(1)])
    potentials, damping = engine.potentials(runs), runs.damping.copy()
    movement = np.ones(1)
    for sweep in range(_MAX_SWEEPS):
        earlier = movement
        counts, movement = propagation.sweep(potentials, damping)
        sizes, edges = np.maximum(propagation.totals[0, :, -1], 1e-9), edges_of_layers(counts)[0][0]
        if observation.directed and observation.simple:
            mutual = (counts[0, 2] + counts[0, 2].T) / 2
        else:
            mutual = _mutual_edges(graph, observation, sizes, edges)
        population = population_behind(observation, sizes, np.maximum(edges - mutual, 0), mutual)
        if sweep > 2 and movement[0] < 0.01 / np.sqrt(graph.n):
            break
        if sweep > 4 and movement[0] > max(earlier[0], 0.02):
            damping[:] = max(damping[0], 0.7)
        potentials = _potentials(population, sizes)
    return population if movement[0] < 0.01 else plain


def _mutual_edges(graph: GraphBatch, observation: Observation, sizes: Array, edges: Array) -> Array:
    """Share out the graph's returned edges among the pairs of blocks."""
    if not graph.directed:
        return edges
    matrix, possible = graph.adjacency.astype(float), np.minimum(edges, edges.T)
    returned = matrix.multiply(matrix.T).sum()
    if not observation.simple:  # independent edges of a multigraph also meet by chance
        returned -= (edges * edges.T / np.maximum(np.outer(sizes, sizes), 1)).sum()
    return possible * np.clip(returned / max(possible.sum(), 1e-9), 0, 1)


def _potentials(population: Population, seen_sizes: Array) -> Potentials:
    observation, sizes = population.observation, population.sizes
    pairs = np.outer(sizes, sizes) + 1e-7
    floor = 1e-10 * population.links.sum() / pairs.sum()
    single, mutual = (np.maximum(m / pairs, floor) for m in (population.single, population.mutual))
    if not observation.directed:
        layers = mutual[None]
    elif observation.simple:
        layers = np.stack([single, single.T, mutual])
    else:
        rate = single + mutual
        layers = np.stack([rate, rate.T, rate * rate.T])
    absence = (layers if observation.simple else layers[:2]).sum(axis=0)  # −log P(no edge)
    if observation.simple:
        absence = -np.log1p(-np.minimum(absence, 0.99))
        layers = layers * np.exp(absence)
    # Unseen nodes add to the field too. Every side has θ = 1, so the sides share it.
    sides = 1 + observation.directed
    coupling = np.stack([absence * sizes / seen_sizes / sides] * sides)
    return Potentials(np.log(sizes / sizes.sum())[None], np.log(layers)[None], coupling[None])
