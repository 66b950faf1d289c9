"""The loop on hard labels: split every block, move the nodes, and merge what does not pay."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np

from ..tallies._clusters import Clusters
from ..tallies._flat_merges import FlatMerges
from ..tallies._gamma_prior import GammaPrior
from ..tallies._sparse import MANY_BLOCKS
from ..terms._marks import Marks
from ._budget import Budget
from ._merges import cheapest_merges, merges_that_pay
from ._moves import STEPS, Moved, refine, settle
from ._objective import Objective
from ._partitions import Partitions
from ._pool import Chains, Pool
from ._splits import split_blocks

MARGIN = 17.0  # nats by which a model may trail the best, and still be worth pursuing
TIE = 3.0  # nats, or odds of 20 to 1
_PROGRESS = 0.01  # nats a joined pair that a round must add to count as fruitful
_CHAIN_ENTRIES = 2000  # up to which a further chain costs little beside numpy's calls
_FEW, _MERGED_SHARE = 0.02, 0.33  # of the blocks: the least and the most that merge between moves
_LAST_BLOCK = 1.5  # what one block costs, over the mean; the number of rates grows as k²


class MergeSplit:
    """Searches each graph with several chains at once, and offers what it passes to `pool`."""

    def __init__(
        self,
        objective: Objective,
        budget: Budget,
        pool: Pool,
        rng: np.random.Generator,
        tick: Callable[[], Any],
    ) -> None:
        self.objective, self.budget, self.pool = objective, budget, pool
        self.rng, self.tick = rng, tick
        graphs = objective.model.graphs
        share = min(_CHAIN_ENTRIES * len(graphs) / graphs.n_entries, 1)
        self.chains = max(round(budget.chains * share), 1)
        self.patience = budget.patience
        if budget.chains > 1 and not budget.always:  # many chains do the work of more rounds
            self.patience = max(budget.patience - self.chains // 2, 1)
        self.owner = np.repeat(np.arange(len(graphs)), self.chains)
        self.graphs, self.clusters = graphs.take(self.owner), objective.clusters
        if self.chains > 1:
            self.clusters = Clusters.of(replace(objective.model, graphs=self.graphs))
        # One block in each mode needs no search.
        self.lowest = min(max(objective.lowest, len(objective.fewest) + 1), objective.highest)

    def run(self, first: Partitions) -> None:
        """Begin with labels for each chain, and do rounds until they bring nothing."""
        self.pool.ends += self._agglomerate(first)
        self.pool.pairs = pairs = sum(
            x.pair_share * x.adjacency.nnz for x in self.graphs.layers
        ) / len(self.graphs)
        failures, enough = 0, _PROGRESS * pairs + 1
        while failures < self.patience:
            before = self.pool.hard_leader
            self.pool.ends += self._agglomerate(self._split(before.partitions, failures))
            failures = 0 if self.pool.hard_leader.score > before.score + enough else failures + 1

    def _agglomerate(self, partitions: Partitions) -> list[Chains]:
        """Move nodes and merge blocks in turn: down into the range, and on past the best k.

        Returns the best that it passed, if any.
        """
        highest, score, best = self.objective.highest, -np.inf, list[Chains]()
        is_first = partitions.k > self.lowest
        is_rough = partitions.k > (2 * highest if self.objective.has_one_k else self.lowest)
        while True:
            moved = self._moved(partitions, is_rough)
            found = self._offered(moved) if partitions.k <= highest else None
            best = sorted([*best, found] if found else best, key=lambda each: -each.score)[:1]
            is_past = found and found.score < min(score, self.pool.hard_leader.score - TIE)
            if found and partitions.k <= (self.pool.best_k if is_past else self.lowest):
                return best
            partitions, have_paid = self._merged(moved, found)
            if partitions.k == moved.partitions.k and not is_first:
                return best
            score = found.score if found and not is_first else -np.inf
            # A merge that seems not to pay gets only a quick look.
            is_rough, is_first = not (have_paid or is_first), False

    def _moved(self, partitions: Partitions, roughly: bool) -> Moved:
        self.tick()
        improve = settle if roughly else refine
        steps = STEPS if partitions.k == self.objective.highest else 2
        return improve(self.clusters, partitions, steps, self.rng)

    def _offered(self, moved: Moved) -> Chains:
        objective, partitions = self.objective, moved.partitions
        gains, cost = moved.tally.gain.reshape(-1, self.chains), 0.0
        if objective.has_one_k and not objective.has_gamma_prior:
            score = float(gains.max(axis=1).mean())
        elif not objective.has_gamma_prior:
            chain = int(gains.argmax())
            best, gain = partitions[[chain]], moved.soft_gain(chain)
            score = objective.score(best.shape(0), gain, best.labels)
            cost = objective.model.baseline[0] + gain - score
            gains = gains - gains.max() + score
        else:
            partitions = partitions.without_empty_blocks()
            score = objective.prior_at(partitions).score
            gains = np.array([[score]])
        self.pool.add_hard(found := Chains(partitions, gains, score, cost))
        return found

    def _merged(self, moved: Moved, found: Chains | None) -> tuple[Partitions, bool]:
        """Make the merges that lead into the range or that pay, or else the cheapest one.

        Also returns False in the last case.
        """
        objective, whole = self.objective, moved.partitions
        is_many = whole.k > MANY_BLOCKS and self.chains == 1 and not objective.has_one_k
        if objective.has_gamma_prior or (is_many and self.clusters.has_ties_alone):
            return self._merged_by_prior(whole.without_empty_blocks()), True
        most = whole.k - (self.lowest if found else objective.highest)
        most = min(ceil(_MERGED_SHARE * whole.k), most)
        merges = cheapest_merges(moved.tally, whole.block_modes, most, objective.fewest, self.rng)
        if found is None:
            return merges.made(), True
        paying = (merges.losses[found.gains.argmax()] < _LAST_BLOCK * found.cost / whole.k).sum()
        return merges.first(max(paying, 1)).made(), paying > 0

    def _merged_by_prior(self, whole: Partitions) -> Partitions:
        """Among many blocks, the merges that lose least likelihood are not those that pay."""
        enough = (1 - _FEW) * whole.k
        while whole.k > enough:
            least, most = whole.k - self.objective.highest, whole.k - self.lowest
            blocks = self.clusters.joined(whole.labels, whole.k)
            kind = GammaPrior if self.objective.has_gamma_prior else FlatMerges
            merges = merges_that_pay(kind(blocks, whole.block_modes), whole, least, most, self.rng)
            if not merges:
                break
            whole = merges.made()
        return whole

    def _split(self, whole: Partitions, failures: int) -> Partitions:
        """Halve every block. After each failure the cuts differ: twice over, then by neighbours."""
        rng, graphs, model = self.rng, self.graphs, self.objective.model
        marks = [term for term in self.objective.clusters.tables if isinstance(term, Marks)]
        by_degree = failures > 0 or not model.degree_corrected
        by_degree = by_degree and not self.objective.has_gamma_prior
        pieces = split_blocks(graphs, whole, rng, marks, by_degree, by_neighbours=failures == 2)
        for _ in range(failures % 2 + (failures > 2)):
            if 2 * pieces.k <= graphs.n // 2:
                pieces = split_blocks(
                    graphs, self._moved(pieces, True).partitions, rng, marks, by_degree
                )
        return pieces
