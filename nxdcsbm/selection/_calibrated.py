"""The default null distribution: matched to how the graph was observed."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.special import gammaincc, ndtr, stdtr

from ..likelihood._batch import Array, GraphBatch
from ..search._estimate import Estimate, one_block_fit
from ._degree_law import degree_laws
from ._null_graphs import draw_matched
from ._observation import Observation, Population
from ._paper import Null, rank_pvalue
from ._population_em import fit_population
from ._replicates import Simulator
from ._statistic import Comparison, mean_ground_state

SMALL_GRAPH = 300  # nodes; below this the limit theory is not relied on
MAX_GAP = 0.3  # standard deviations between Λ and its mean ground-state form
_LARGE_GRAPH = 5000
_SMALL_BLOCK = 30
_RANKED_FROM = 99  # replicates
_CLEAR_BELOW, _CLEAR_ABOVE = 1e-3, 0.3
_MIN_STD = 0.05  # identical replicates still differ by the accuracy of their fits


def calibrated_null(
    comparison: Comparison, observation: Observation, simulator: Simulator, count: int | None
) -> Null:
    """Use the formula where it is accurate, and otherwise simulate. `count` forces that."""
    graph, fit, state = comparison.graph, comparison.ordinary, comparison.ordinary_state
    allowance = 0.0
    if has_noise_for_blocks(comparison):
        fit, state = one_block_fit(graph, False), None
        allowance = _hidden_blocks_allowance(graph, fit, observation)
    population = fit_population(graph, observation, fit, None)
    if count is None and _formula_applies(population, graph.n):
        null = _formula_null(comparison, fit, population, allowance)
        if null is not None:
            return null
    population = fit_population(graph, observation, fit, state)
    return _simulated_null(comparison.statistic, population, simulator, count, allowance)


def has_noise_for_blocks(comparison: Comparison) -> bool:
    """Whether the ordinary fit's blocks are noise, which a null must not take for real."""
    fit = comparison.ordinary
    return len(fit.gamma) > 1 and comparison.graph.n >= SMALL_GRAPH and not fit.structured


def _hidden_blocks_allowance(
    graph: GraphBatch, one_block: Estimate, observation: Observation
) -> float:
    """How far Λ may be raised by blocks that differ in degree, but too little to be found.

    Such blocks are an ordinary model too. They show only in the variance of the degrees.
    """
    sides = zip(degree_laws(one_block, observation), graph.degrees[0], strict=True)
    return sum(law.kl_of_excess_variance(degrees) for (law,), degrees in sides)


def _formula_applies(population: Population, n: int) -> bool:
    seen = population.sizes * (1 - population.unseen)
    if population.observation.directed or n < SMALL_GRAPH:
        return False
    # The variance takes degrees as independent, which fails in a giant that is near a tree.
    if population.observation.connected and population.unseen.max() > 0.25:
        return False
    return not ((seen > 0.1) & (seen < _SMALL_BLOCK)).any()


def _formula_null(
    comparison: Comparison, fit: Estimate, population: Population, allowance: float
) -> Null | None:
    """Match three cumulants of Λ; return None if uncertain labels make that unsafe."""
    sizes, observation = fit.marginals.sum(axis=0), population.observation
    mean, variance, third = allowance, 0.0, 0.0
    for block, law in enumerate(degree_laws(fit, observation)[0]):
        if sizes[block] < 1:
            continue
        per_node = law.kl_cumulants(given_variance=allowance > 0)
        mean += sizes[block] * per_node[0]
        if not allowance:  # which is measured about the block's own mean already
            mean -= _estimation_loss(population, block)
        variance += (sizes[block] - 1) * per_node[1]
        third += (sizes[block] - 1) * per_node[2]
    std = float(np.sqrt(variance))
    gap = comparison.statistic - mean_ground_state(comparison.graph, fit.marginals)
    # Beside an allowance the null has one block, so the gap is only the two fits' noise.
    if std < 1 or (not allowance and abs(gap) > MAX_GAP * std):
        return None

    z, skew = (comparison.statistic - gap - mean) / std, third / std**3
    shape = 4 / max(skew, 1e-3) ** 2
    tail = gammaincc(shape, max(shape + z * np.sqrt(shape), 0)) if skew > 1e-3 else ndtr(-z)
    return Null("formula", f"a formula for {observation}", float(mean + gap), std, tail)


def _estimation_loss(population: Population, block: int) -> float:
    """E kl(κ_r, E κ_r): what Λ loses by using the block's own mean degree."""
    edges, sizes = population.mutual[block], population.sizes
    variances = edges.copy()
    if population.observation.simple:
        variances *= np.clip(1 - edges / (sizes[block] * sizes), 0, 1)
    # An edge within the block adds two to κ_r.
    return float((variances.sum() + variances[block]) / (2 * max(edges.sum(), 1e-9)))


def _schedule(n: int) -> list[int]:
    """How many replicates each round adds."""
    if n < SMALL_GRAPH:
        return [30, 169]
    return [10, 10, 20] if n < _LARGE_GRAPH else [8, 2]


def _simulated_null(
    statistic: float,
    population: Population,
    simulator: Simulator,
    count: int | None,
    allowance: float,
) -> Null:
    draw = partial(draw_matched, population)
    replicates = np.empty(0)
    for more in _schedule(simulator.graph.n) if count is None else [count]:
        replicates = np.concatenate([replicates, simulator.run(draw, more) + allowance])
        null = _null_of_replicates(statistic, replicates, population.observation)
        if not _CLEAR_BELOW < null.tail < _CLEAR_ABOVE:
            break
    return null


def _null_of_replicates(statistic: float, replicates: Array, observation: Observation) -> Null:
    count, mean = len(replicates), float(replicates.mean())
    std = max(float(replicates.std(ddof=1)), _MIN_STD)
    if count >= _RANKED_FROM:
        rule, tail = "its rank among", rank_pvalue(statistic, replicates)
    else:
        rule = "a Student-t prediction from"
        tail = stdtr(count - 1, (mean - statistic) / (std * np.sqrt(1 + 1 / count)))
    source = f"{count:,} {observation}, simulated from the ordinary model and refitted"
    return Null("simulation", f"{rule} {source}", mean, std, tail, replicates)
