"""The ordinary models that the data leaves plausible when k is unknown.

k is chosen under degree correction, which needs no extra block for nodes that differ
only in degree. A true ordinary model with such blocks would be rejected at that k.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..likelihood._batch import Array
from ..likelihood._dispersion import pearson_ratio
from ..likelihood._poisson import Shape
from ..search._degree_splits import two_levels_in_each
from ..search._estimate import is_baseline
from ..search._search import Search
from ..search._workspace import Workspace
from ._choose_k import Candidates
from ._integrated import integrated_fit
from ._scale import with_counts
from ._statistic import Comparison

MARGIN = 20.0  # nats by which a model may trail the best
_DENSE = 0.7  # of the Poisson variance, as when over 30% of the pairs are joined


class Rivals:
    """Ordinary models, scored against the degree-corrected one of `comparison` and each other."""

    def __init__(
        self, ordinary: Search, comparison: Comparison, weighted: bool, check: Callable[[int], Any]
    ) -> None:
        graph, self.shape = ordinary.graphs, comparison.corrected.shape
        labels, k = comparison.corrected.labels[None], sum(self.shape)
        ratio = max(pearson_ratio(graph, labels[0], k), 1e-3)
        # Other counts than whole ones lose BP, so a unit that is 1 but for noise is kept.
        if (weighted or ratio < _DENSE) and abs(ratio - 1) > graph.n**-0.5:
            # In this unit a strength, or a degree in a dense simple graph, has a Poisson variance.
            graph = with_counts(graph, graph.adjacency.data / ratio)
            graph = replace(graph, sees_self_pairs=graph.modes is not None or ratio >= _DENSE)
            workspace = Workspace(graph, ordinary.rng, tick=ordinary.workspace.tick)
            ordinary = Search(workspace, False, ordinary.budget)
        self.marginals = comparison.corrected.marginals
        self.candidates = candidates = Candidates(ordinary, check)
        starts = [labels, comparison.ordinary.labels[None]]
        if is_baseline(self.shape):
            candidates.fit(self.shape)
        else:
            candidates.fit_from(self.shape, starts)
        likelihood, labels = integrated_fit(Search(ordinary.workspace, True), self.shape, labels)
        gain = likelihood - ordinary.model.baseline[0]
        self.corrected_score = candidates.score(self.shape, gain, labels)

    def explore(self) -> list[int]:
        """Score larger models. Returns the k of a core in every block, if the degrees show that."""
        candidates, k, search = self.candidates, sum(self.shape), self.candidates.search
        # A core in every block is one small step from degree correction, but is charged for
        # all its rates. So it is judged by the degrees alone.
        cores = two_levels_in_each(search.graphs, self.marginals, self.shape, search.rng)
        if has_cores := bool(cores.gain > 0):
            candidates.fit_from(cores.shape, [cores.labels])
        if k < candidates.limit:
            candidates.lowest = k + 1
            candidates.climb(k + 1, 2 * search.patience)
            candidates.fit_leaders()
        for start in sorted({k, candidates.best()}):
            candidates.split_by_degree(start, self.corrected_score, MARGIN)
        return [sum(cores.shape)] * has_cores

    def plausible(self) -> list[tuple[Shape, Array]]:
        """The best and the largest of the larger models within the margin, with their labels.

        The largest contains all the others, and the best is the one to show if it will do.
        """
        candidates, k, with_cores = self.candidates, sum(self.shape), self.explore()
        lowest = max(k + 1, candidates.best())
        ks = [k for k in sorted(candidates.fitted) if k >= lowest and self.evidence(k) > -MARGIN]
        ks = sorted({*ks, *with_cores})
        ends = sorted({*ks[:1], *ks[-1:]})
        return [(candidates.shapes[k], candidates.labels[k]) for k in ends]

    def evidence(self, k: int) -> float:
        """The score of the ordinary model with k blocks, less the best of all."""
        scores = self.candidates.fitted
        return scores[k] - max(self.corrected_score, *scores.values())
