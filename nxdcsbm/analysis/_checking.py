"""From a fitted model to its table of checks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from .._wording import Spelling
from ..checks._counts import CountRewiring
from ..checks._placing import measure, place
from ..checks._rewiring import Rewiring
from ..checks._statistics import DEGREE_SPREAD, LEFTOVER, RECIPROCITY, Statistic, statistics_for
from ..graphs._arrays import Array, as_ones
from ..graphs._batch import GraphBatch
from ..model._model import Model
from ..nulls._default import NullGraphs
from ..nulls._tails import least_of
from ..results._block_model import BlockModel
from ..results._goodness import Check, GoodnessOfFit, row_level
from ..results._report import k_text
from ..search._budget import BRISK
from ..search._mapping import batches
from ..search._objective import Objective
from ..search._proposals import Proposal
from ..search._search import Search
from ..selection._choose_k import candidates
from ..selection._rivals import OrdinaryModel
from ..terms._dispersion import Dispersion, dispersion
from ..terms._laws import unweighted
from ._choosing_k import scored_candidates
from ._execution import Execution
from ._network import Network
from ._plan import Plan

CLEARLY_BETTER = 10.0  # nats; the search's own noise is less
_TAME = 0.5  # the standard deviation of log w
_FIXED = "No rewired graph differed in {names}, so passing there is no evidence for the model."
_OTHER_EDGES = "The model was fitted to other edges, so only its blocks were checked against these."
_NOT_MIXED = (
    "The rewiring had not mixed the ties fully, as can happen in dense blocks. The rewired graphs "
    "then resemble yours too much, so the checks may understate the model's faults."
)


@dataclass(frozen=True)
class Checker:
    """Checks a model against a network without layers."""

    network: Network
    plan: Plan
    model: BlockModel
    work: Execution

    @cached_property
    def labels(self) -> Array:
        return self.network.inward(self.model.labels)

    @cached_property
    def graph(self) -> GraphBatch:
        """A power of the weights has no tail to drown the checks."""
        graph = self.network.pooled.graph
        if (weights := graph.weights) is None:
            return graph.as_counts
        return graph.as_counts.with_counts(
            weights ** min(_TAME / (np.log(weights).std() + 1e-12), 1)
        )

    def run(self, count: int, earlier_notes: Sequence[str]) -> GoodnessOfFit:
        """Compare the graph with `count` rewired ones."""
        graph, model, work, reading = self.graph, self.model, self.work, self.network.pooled
        corrected, weighted, spread = model.degree_corrected, graph.has_weights, None
        if weighted and reading.weight_model == "counts":
            spread = dispersion(graph, self.labels, model.k)
            weighted = not spread.is_poisson or spread.is_too_even
        rewiring = Rewiring(graph, self.labels, is_logistic=reading.graph.saturates)
        statistics = statistics_for(graph, corrected)
        observed = measure(rewiring, statistics, corrected, 0, int(work.rng.integers(2**63)))[0]

        values: dict[Statistic, Array] = {}
        mixed = True
        for chain, chosen in self._chains(rewiring, statistics, weighted):
            work.expect_replicates(count)
            tasks = [(chain, chosen, corrected, *each) for each in batches(graph, count, work.rng)]
            parts = []
            for part, has_mixed in work.map_replicates(measure, tasks):
                parts.append(part)
                mixed &= has_mixed
                work.tick(part.shape[1])
            values.update(zip(chosen, np.concatenate(parts, axis=1), strict=True))
        if not corrected:
            values[DEGREE_SPREAD] = self._free_degrees(count)

        replicates = [values[each] for each in statistics]
        checks, notes = list(map(_row, statistics, observed[:, 0], replicates)), [*earlier_notes]
        if not model._was_fitted_to(self.network.given.adjacency):
            notes.append(_OTHER_EDGES)
        if not mixed:
            notes.append(_NOT_MIXED)
        if fixed := [each.name for each in checks if not each.std and not each.zscore]:
            notes.append(_FIXED.format(names=" and ".join(fixed)))
        if spread is not None:
            checks.append(_dispersion_row(spread))
            replicates.append(np.full(count, np.nan))
        if checks[0].pvalue <= row_level(len(checks)) and model._layer is None:
            checks[0] = replace(checks[0], meaning=f"{checks[0].meaning} {self._advice_on_k()}")
        return judged(checks, model, notes, np.array(replicates))

    def _chains(
        self, rewiring: Rewiring, statistics: list[Statistic], weighted: bool
    ) -> Sequence[tuple[Rewiring | CountRewiring, list[Statistic]]]:
        """For each check, the rewiring that keeps all but what it is about."""
        graph, rewired = self.graph, [each for each in statistics if each is not DEGREE_SPREAD]
        if not weighted and (of_counts := CountRewiring(graph, self.labels)).applies:
            return [(of_counts, rewired)]
        of_pairs = [each for each in rewired if each not in (LEFTOVER, RECIPROCITY)]
        chains = [(rewiring, [LEFTOVER, *of_pairs])]
        if weighted or graph.directed:
            finer = self._with_blocks_of_pairs(weighted)
            if finer.max() >= len(np.unique(self.labels)):
                chains = [(rewiring, [LEFTOVER]), (replace(rewiring, labels=finer), of_pairs)]
        if graph.directed:
            chains.append((replace(chains[-1][0], keeps_returned=False), [RECIPROCITY]))
        return chains

    def _with_blocks_of_pairs(self, weighted: bool) -> Array:
        """Cut the model's blocks by as many of the graph without weights or direction.

        Noisy weights and returned ties blur a fit's labels. A model of weights does not even say
        which pairs are joined, so those may then have more blocks.
        """
        pairs, graph = self.network.graph.symmetric, self.network.pooled.graph
        unobserved = graph.unobserved and graph.unobserved.undirected()
        ties = GraphBatch(as_ones(pairs), graph.present, False, graph.modes, unobserved=unobserved)
        graph = unweighted(ties) if graph.saturates else ties
        workspace = self.network.workspace(self.work).on(graph)
        found = candidates(workspace, True, None).leader if weighted else None
        if found is None or found.k < self.model.k:
            objective = Objective.at(Model(graph, True), self.model._shape)
            found = Search(workspace, objective, BRISK).run()
        return np.unique(self.labels * graph.n + found.labels[0], return_inverse=True)[1]

    def _free_degrees(self, count: int) -> Array:
        """The spread of degrees when edges fall anywhere between the same blocks."""
        known = OrdinaryModel(self.model._shape, np.eye(self.model.k)[self.labels], are_known=True)
        nulls = NullGraphs(self.graph, known, self.work.rng, self.work)
        return nulls.samples(count, [])[0].nulls.sum(axis=1)

    def _advice_on_k(self) -> str:
        if not self.plan.choice:
            workspace, model = self.network.workspace(self.work), self.model
            pool, searched, _ = scored_candidates(workspace, model.degree_corrected, None)
            if pool.leader.k > model.k:
                search = Search(workspace.on(searched.graphs), Objective.any_k(searched), BRISK)
                own = search.fit(Proposal(model._shape, [self.labels[None]]))
                if pool.leader.score > own.score + CLEARLY_BETTER:
                    chooser = Spelling("select-k", "select_k")
                    return f"Try a larger k: {chooser} prefers {k_text(pool.leader.shape)}."
        if self.plan.is_given:
            return "The blocks that fit finds may do better than these groups."
        return "No larger k scores clearly better, so more blocks are unlikely to help."


def judged(
    checks: Sequence[Check], model: BlockModel, notes: Sequence[str], replicates: Array
) -> GoodnessOfFit:
    """The result of all checks together. Only those that fail keep their meaning."""
    level, pvalue = row_level(len(checks)), least_of(np.array([each.pvalue for each in checks]))
    rows = (each if each.pvalue <= level else replace(each, meaning="") for each in checks)
    return GoodnessOfFit(pvalue, tuple(rows), model, replicates.shape[1], tuple(notes), replicates)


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
