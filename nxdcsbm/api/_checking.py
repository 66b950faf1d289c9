"""From a fitted model to its table of checks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from ..checks._counts import CountRewiring
from ..checks._placing import measure, place
from ..checks._rewiring import Rewiring
from ..checks._statistics import DEGREE_SPREAD, LEFTOVER, RECIPROCITY, Statistic, statistics_for
from ..likelihood._batch import Array, GraphBatch, with_entries
from ..likelihood._binary import n_pairs
from ..likelihood._dispersion import Dispersion, dispersion
from ..likelihood._poisson import PoissonModel
from ..likelihood._tails import least_of
from ..nulls._default import NullGraphs
from ..results._block_model import BlockModel
from ..results._goodness import Check, GoodnessOfFit, row_level
from ..search._budget import BRISK
from ..search._mapping import batches
from ..search._objective import Objective
from ..search._proposals import Proposal
from ..search._search import Search
from ..selection._choose_k import candidates
from ..selection._rivals import OrdinaryModel
from ..selection._scale import with_counts
from ._analysis import Analysis, k_text
from ._execution import Execution

CLEARLY_BETTER = 10.0  # nats; the search's own noise is less
_TAME = 0.5  # the standard deviation of log w
_FIXED = "No rewired graph differed in {names}, so passing there is no evidence for the model."
_NOT_MIXED = (
    "The rewiring had not mixed the ties fully, as can happen in dense blocks. The rewired graphs "
    "then resemble yours too much, so the checks may understate the model's faults."
)


def check_model(
    analysis: Analysis, model: BlockModel, count: int, notes: list[str], work: Execution
) -> GoodnessOfFit:
    graph, labels = _as_checked(analysis), np.asarray(analysis.inward(model.labels))
    corrected, has_weights = model.degree_corrected, bool((graph.adjacency.data != 1).any())
    has_counts = has_weights and analysis.pooled.weight_model == "counts"
    spread = dispersion(graph, labels, model.k) if has_counts else None
    weighted = has_weights if spread is None else not spread.is_poisson or spread.is_too_even
    rewiring = Rewiring(graph, labels, is_logistic=analysis.pooled.graph.binary)
    statistics = statistics_for(graph, corrected)
    observed = measure(rewiring, statistics, corrected, 0, int(analysis.rng.integers(2**63)))[0]

    chains = _chains(analysis, model, rewiring, statistics, weighted, work)
    values: dict[Statistic, Array] = {}
    mixed = True
    for chain, chosen in chains:
        work.expect_replicates(count)
        tasks = [(chain, chosen, corrected, *each) for each in batches(graph, count, analysis.rng)]
        parts = []
        for part, has_mixed in work.map_replicates(measure, tasks):
            parts.append(part)
            mixed &= has_mixed
            work.tick(part.shape[1])
        values.update(zip(chosen, np.concatenate(parts, axis=1), strict=True))
    if not corrected:
        values[DEGREE_SPREAD] = _free_degrees(analysis, model, count, work)

    replicates = np.array([values[each] for each in statistics])
    checks = list(map(_row, statistics, observed[:, 0], replicates))
    if spread is not None:
        checks.append(_dispersion_row(spread))
    level = row_level(len(checks))
    checks = [each if each.pvalue <= level else replace(each, meaning="") for each in checks]
    if checks[0].meaning and model._layer is None:
        advice = _advice_on_k(analysis, model, work)
        checks[0] = replace(checks[0], meaning=f"{checks[0].meaning} {advice}")
    overall = least_of(np.array([each.pvalue for each in checks]))
    notes += [_NOT_MIXED] * (not mixed)
    rewired = checks[: len(statistics)]
    if fixed := [each.name for each in rewired if not each.std and not each.zscore]:
        notes.append(_FIXED.format(names=" and ".join(fixed)))
    return GoodnessOfFit(overall, tuple(checks), model, count, tuple(notes), replicates)


def _as_checked(analysis: Analysis) -> GraphBatch:
    """A power of log-normal weights is log-normal too, and has no tail to drown the checks."""
    graph = analysis.pooled.as_poisson
    if not analysis.pooled.graph.lognormal:
        return graph
    weights = graph.adjacency.data
    return with_counts(graph, weights ** min(_TAME / (np.log(weights).std() + 1e-12), 1))


def other_graph(model: BlockModel, analysis: Analysis) -> list[str]:
    pattern, matrix = model._pattern, analysis.input.adjacency
    if pattern is None or not (pattern != (matrix > 0)).nnz:
        return []
    return ["The model was fitted to other edges, so only its blocks were checked against these."]


def _chains(
    analysis: Analysis,
    model: BlockModel,
    rewiring: Rewiring,
    statistics: list[Statistic],
    weighted: bool,
    work: Execution,
) -> Sequence[tuple[Rewiring | CountRewiring, list[Statistic]]]:
    """For each check, the rewiring that keeps all but what it is about."""
    graph, labels = rewiring.graph, rewiring.labels
    if not weighted and (of_counts := CountRewiring(graph, labels)).applies:
        return [(of_counts, [each for each in statistics if each is not DEGREE_SPREAD])]
    of_pairs = [each for each in statistics if each not in (LEFTOVER, RECIPROCITY, DEGREE_SPREAD)]
    chains = [(rewiring, [LEFTOVER, *of_pairs])]
    if weighted or graph.directed:
        finer = _with_blocks_of_pairs(analysis, model, weighted, work)
        if finer.max() >= len(np.unique(labels)):
            chains = [(rewiring, [LEFTOVER]), (replace(rewiring, labels=finer), of_pairs)]
    if graph.directed:
        chains.append((replace(chains[-1][0], keeps_returned=False), [RECIPROCITY]))
    return chains


def _with_blocks_of_pairs(
    analysis: Analysis, model: BlockModel, weighted: bool, work: Execution
) -> Array:
    """Cut the model's blocks by as many of the graph without weights or direction.

    Noisy weights and returned ties blur a fit's labels. A model of weights does not even say
    which pairs are joined, so those may then have more blocks.
    """
    pairs, labels = analysis.graph.symmetric, np.asarray(analysis.inward(model.labels))
    graph = replace(
        analysis.pooled.graph, adjacency=with_entries(pairs, np.ones(pairs.nnz)), directed=False
    )
    graph = replace(graph, unobserved=graph.unobserved and graph.unobserved.undirected())
    is_binary = graph.binary and pairs.nnz < n_pairs(graph)[0]
    graph = replace(graph, lognormal=False, binary=is_binary)
    workspace = analysis.workspace(work).on(graph)
    found = candidates(workspace, True, None).leader if weighted else None
    if found is None or found.k < model.k:
        objective = Objective.at(PoissonModel(graph, True), model.k_by_mode or (model.k,))
        found = Search(workspace, objective, BRISK).run()
    finer = labels * graph.n + found.labels[0]
    return np.unique(finer, return_inverse=True)[1]


def _free_degrees(analysis: Analysis, model: BlockModel, count: int, work: Execution) -> Array:
    """The spread of degrees when edges fall anywhere between the same blocks."""
    graph, shape = _as_checked(analysis), model.k_by_mode or (model.k,)
    labels = np.asarray(analysis.inward(model.labels))
    known = OrdinaryModel(shape, np.eye(model.k)[labels], are_known=True)
    return NullGraphs(graph, known, analysis.rng, work).samples(count, [])[0].nulls.sum(axis=1)


def _advice_on_k(analysis: Analysis, model: BlockModel, work: Execution) -> str:
    if not analysis.choice:
        workspace, shape = analysis.workspace(work), model.k_by_mode or (model.k,)
        pool, searched, _ = analysis.candidates(workspace, model.degree_corrected, None)
        if pool.leader.k > model.k:
            search = Search(workspace.on(searched.graphs), Objective.any_k(searched), BRISK)
            own = search.fit(Proposal(shape, [np.asarray(analysis.inward(model.labels))[None]]))
            if pool.leader.score > own.score + CLEARLY_BETTER:
                return f"Try a larger k: select_k prefers {k_text(pool.leader.shape)}."
    if analysis.has_partition:
        return "The blocks that fit finds may do better than these groups."
    return "No larger k scores clearly better, so more blocks are unlikely to help."


def _row(statistic: Statistic, observed: float, replicates: Array) -> Check:
    expected, std = float(replicates.mean()), float(replicates.std(ddof=1))
    least = 1 / len(replicates) if statistic.is_count else 1e-6  # replicates may all be the same
    gap = float(observed - expected)
    return Check(
        statistic.name,
        float(observed),
        expected,
        std,
        zscore=gap / max(std, least**0.5 if statistic.is_count else least),
        pvalue=place(statistic, observed, replicates),
        effect_size=gap if statistic.is_correlation else gap / max(expected, least),
        meaning=statistic.if_low if gap < 0 and statistic.if_low else statistic.if_high,
    )


def _dispersion_row(spread: Dispersion) -> Check:
    """The variance of the counts over the Poisson one."""
    gap, zscore = spread.ratio - 1, spread.zscore
    how = "more" if gap >= 0 else "less"
    meaning = f"Counts vary {how} than Poisson counts do."
    pvalue = float(np.clip(2 * ndtr(-abs(zscore)), 1e-300, 1))
    return Check(
        "dispersion",
        spread.ratio,
        1.0,
        gap / zscore if zscore else 0.0,
        zscore,
        pvalue,
        gap,
        meaning,
    )
