"""Estimating the population that the calibrated test simulates from.

The Poisson fit knows nothing of unseen nodes, of the ban on repeated edges or of
returned edges. Where labels are uncertain that biases its counts, and a null
simulated from them would be off by an amount that grows with the graph. So EM
goes on from that fit, under the likelihood of the graph as it was observed.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..likelihood._batch import Array, GraphBatch
from ..likelihood._poisson import LOWEST_RATE, Potentials, modes_of_blocks
from ..propagation._em import edges_of_kinds
from ..search._estimate import Estimate
from ..search._search import Found
from ._observation import Dyads, Observation, Population, population_behind

_MAX_SWEEPS = 120
_CERTAIN = 0.999  # mean confidence from which more EM would move no count


def fit_population(
    graph: GraphBatch, observation: Observation, fit: Estimate, state: Found | None
) -> Population:
    """Return the population behind `graph`. `state` holds the messages of `fit`, if any."""
    k, sizes = len(fit.gamma), fit.marginals.sum(axis=0)
    modes = None if graph.modes is None else modes_of_blocks(fit.shape)
    if observation.weighted:
        dyads = Dyads.of(graph, fit.labels, k)
        links, sizes = 1.0 * (dyads.counts + dyads.counts.T), np.bincount(fit.labels, minlength=k)
        whole = population_behind(observation, sizes, 0 * links, links)
        return replace(whole, block_modes=modes, dyads=dyads)
    mutual = _returned(graph, observation, sizes, fit.edges)
    whole = population_behind(observation, sizes, fit.edges - mutual, mutual)
    if state is not None and fit.marginals.max(axis=1).mean() < _CERTAIN:
        whole = _continue_em(graph, observation, state) or whole
    return replace(whole, block_modes=modes)


def _continue_em(graph: GraphBatch, observation: Observation, state: Found) -> Population | None:
    """Return the population that EM settles on, if it does."""
    engine, runs = state.engine, state.runs
    propagation = engine.propagation(runs[np.arange(1)])
    potentials, damping = engine.potentials(runs), runs.damping.copy()
    possible = (
        1.0 if graph.modes is None else engine.nodes.allowed[0, :, None] != engine.nodes.allowed[0]
    )
    movement = np.ones(1)
    for sweep in range(_MAX_SWEEPS):
        earlier = movement
        counts, movement = propagation.sweep(potentials, damping)
        sizes = np.maximum(propagation.totals[0, propagation.sides :].sum(axis=0), 1e-9)
        edges = edges_of_kinds(counts)[0][0] * possible
        if observation.directed and observation.simple:
            mutual = (counts[0, 2] + counts[0, 2].T) / 2
        else:
            mutual = _returned(graph, observation, sizes, edges)
        population = population_behind(observation, sizes, np.maximum(edges - mutual, 0), mutual)
        if sweep > 2 and movement[0] < 0.01 / np.sqrt(graph.n):
            break
        if sweep > 4 and movement[0] > max(earlier[0], 0.02):
            damping[:] = max(damping[0], 0.7)
        potentials = _potentials(population, sizes)
    return population if movement[0] < 0.01 else None


def _returned(graph: GraphBatch, observation: Observation, sizes: Array, edges: Array) -> Array:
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
    floor = LOWEST_RATE * population.links.sum() / pairs.sum()
    single, mutual = (np.maximum(m / pairs, floor) for m in (population.single, population.mutual))
    if not observation.directed:
        kinds = mutual[None]
    elif observation.simple:
        kinds = np.stack([single, single.T, mutual])
    else:
        rate = single + mutual
        kinds = np.stack([rate, rate.T, rate * rate.T])
    absence = (kinds if observation.simple else kinds[:2]).sum(axis=0)  # −log P(no edge)
    if observation.simple:
        absence = -np.log1p(-np.minimum(absence, 0.99))
        kinds = kinds * np.exp(absence)
    # Unseen nodes add to the field too. Every side has θ = 1, so the sides share it.
    sides = 1 + observation.directed
    coupling = np.stack([absence * sizes / seen_sizes / sides] * sides)
    return Potentials((sizes / sizes.sum())[None], kinds[None], coupling[None])
