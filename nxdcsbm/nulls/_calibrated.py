"""The default null distribution: matched to how the graph was observed."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.special import gammaincc, ndtr

from ..likelihood._batch import Array, GraphBatch
from ..likelihood._poisson import PoissonModel
from ..likelihood._tails import RANKED_FROM, predictive_tail
from ..search._estimate import Estimate, baseline_estimate, is_baseline
from ..selection._statistic import Comparison, mean_ground_state
from ._degree_law import degree_laws
from ._null_graphs import draw_matched
from ._observation import Observation, Population
from ._paper import Null, rank_pvalue
from ._population_em import fit_population
from ._replicates import Simulator
from ._runner_up import fit_for_null

SMALL_GRAPH = 300  # nodes; below this the limit theory is not relied on
MAX_GAP = 0.3  # standard deviations between Λ and its mean ground-state form
_TINY_GRAPH, _LARGE_GRAPH = 50, 5000
_SMALL_BLOCK = 30
_PLAINLY_BELOW = -2  # standard deviations
_PLAIN_VERDICT = 4.5  # standard deviations, where a rejection is wanted but not its p-value
_BEYOND_SEARCH = 7  # standard deviations; a search moves the null by far less
_SAME_NULL = 0.2  # standard deviations between Λ with and without a search
_MIN_STD = 0.05  # identical replicates still differ by the accuracy of their fits


def calibrated_null(
    comparison: Comparison, observation: Observation, simulator: Simulator, count: int | None
) -> Null:
    """Use the formula where it is accurate, and otherwise simulate. `count` forces that."""
    graph, fit, state = comparison.graph, comparison.ordinary, comparison.ordinary_state
    allowance = 0.0
    if has_noise_for_blocks(comparison):
        fit, state = baseline_estimate(PoissonModel(graph, False), fit.shape), None
        allowance = _hidden_blocks_allowance(graph, fit, observation)
    population = fit_population(graph, observation, fit, None)
    if count is None and _formula_applies(population, graph.n):
        null = _formula_null(comparison, fit, population, allowance)
        if null is not None:
            return null
    if state is not None:
        if graph.n < SMALL_GRAPH:
            fit, state = fit_for_null(fit, state)
        population = fit_population(graph, observation, fit, state)
    return _simulated_null(comparison.statistic, population, simulator, count, allowance)


def has_noise_for_blocks(comparison: Comparison) -> bool:
    """Whether the ordinary fit's blocks are noise, which a null must not take for real."""
    fit = comparison.ordinary
    return not is_baseline(fit.shape) and comparison.graph.n >= SMALL_GRAPH and not fit.structured


def _hidden_blocks_allowance(
    graph: GraphBatch, one_block: Estimate, observation: Observation
) -> float:
    """How far Λ may be raised by blocks that differ in degree, but too little to be found.

    Such blocks are an ordinary model too. They show only in the spread of the degrees.
    """
    total, laws = 0.0, degree_laws(graph, one_block, observation)
    for block in np.flatnonzero(one_block.gamma):
        for side, degrees in zip(laws, graph.degrees[0], strict=True):
            total += side[block].kl_of_excess_moments(degrees[one_block.labels == block])
    return total


def _formula_applies(population: Population, n: int) -> bool:
    seen = population.sizes * (1 - population.unseen)
    if population.observation.directed or population.observation.weighted or n < SMALL_GRAPH:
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
    for block, law in enumerate(degree_laws(comparison.graph, fit, observation)[0]):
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


def _schedule(n: int) -> list[tuple[int, float, float]]:
    """The replicates after each round, and the p-values between which another follows."""
    if n < _TINY_GRAPH:  # replicates are cheap, so even a large p-value gets two digits
        return [(16, 1e-4, 0.9), (30, 1e-3, 0.8), (99, 0.015, 0.5), (199, 0, 0)]
    if n < SMALL_GRAPH:
        return [(16, 1e-4, 0.45), (30, 1e-3, 0.3), (99, 0.015, 0.15), (199, 0, 0)]
    if n < _LARGE_GRAPH:
        return [(10, 1e-3, 0.3), (20, 2e-3, 0.2), (40, 0, 0)]
    return [(5, 1e-3, 0.5), (10, 0, 0)]


def _simulated_null(
    statistic: float,
    population: Population,
    simulator: Simulator,
    count: int | None,
    allowance: float,
) -> Null:
    """Simulate until the answer is plain, without searching the replicates where that is safe."""
    draw, observation = partial(draw_matched, population), population.observation
    rounds, values = _schedule(simulator.graph.n), np.empty(0)
    first = rounds[0][0] if count is None else min(count, rounds[0][0])
    if count is not None:
        rounds = [(count, 0, 0)]
    elif not simulator.graph.has_heavy_counts:
        values = simulator.run_both_ways(draw, first, search=False)[0] + allowance
        null = _null_of_replicates(statistic, values, observation, searched=False)
        zscore = null.zscore(statistic)
        if zscore < _PLAINLY_BELOW or (zscore > _BEYOND_SEARCH and null.tail < rounds[0][1]):
            return null
        if zscore > _PLAIN_VERDICT and simulator.verdict_only:
            return null

    # A few graphs are fitted both ways, to see whether a search changes Λ.
    short, full = simulator.run_both_ways(draw, max(first // 2, 2), search=True) + allowance
    spread = np.r_[values, short].std(ddof=1)
    search = bool(np.sqrt(np.mean((full - short) ** 2)) > _SAME_NULL * spread)
    values = full if search else np.r_[values, full]
    for total, lowest, highest in rounds:
        if total > len(values):
            more = simulator.run_both_ways(draw, total - len(values), search)[1]
            values = np.r_[values, more + allowance]
        null = _null_of_replicates(statistic, values, observation, search)
        if not lowest < null.tail < highest:
            break
    return null


def _null_of_replicates(
    statistic: float, replicates: Array, observation: Observation, searched: bool
) -> Null:
    how = "refitted" if searched else "refitted from their own blocks"
    return simulated(
        statistic, replicates, f"{observation}, simulated from the ordinary model and {how}"
    )


def simulated(statistic: float, replicates: Array, source: str, accuracy: float = 0.01) -> Null:
    """Place Λ among its replicates: by rank if they are many, else by their mean and spread."""
    count, mean = len(replicates), float(replicates.mean())
    std = max(float(replicates.std(ddof=1)), _MIN_STD)
    if count >= RANKED_FROM:
        rule, tail = "its rank among", rank_pvalue(statistic, replicates, accuracy)
    else:
        # Λ has a long right tail, which the logarithm allows for.
        logs, rule = np.log1p(replicates), "its distance from the mean of"
        spread = max(logs.std(ddof=1), _MIN_STD / (1 + mean))
        tail = predictive_tail((np.log1p(statistic) - logs.mean()) / spread, count)
    return Null("simulation", f"{rule} {count:,} {source}", mean, std, tail, replicates)
