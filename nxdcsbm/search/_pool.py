"""The best that a search has found for each number of blocks."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from statistics import median_low
from typing import NamedTuple

import numpy as np

from ..graphs._arrays import Array
from ..graphs._shape import Shape, is_baseline
from ._clustering import agreement
from ._partitions import Partitions
from ._restarts import Found

_SURE, _MOSTLY = 0.9, 0.7  # a node's confidence, and the share of the nodes that must have it
_AS_GOOD = 0.02  # nats a joined pair; a run that is further behind has only failed
_SAME_BLOCKS = 0.95  # share of the nodes


class Disagreement(NamedTuple):
    share: float  # of the sure nodes that half of the runs put in other blocks
    ks: list[int]


@dataclass(frozen=True)
class Chains:
    """Hard labels from several searches of each graph. Chain c of graph g is row g·C + c."""

    partitions: Partitions
    gains: Array  # (graphs, chains) over the baseline
    score: float  # that the best chain promises; for a batch, the mean over its graphs
    cost: float = 0.0  # of that chain's parameters, if k is free

    def best(self, place: int = 0) -> Partitions:
        """Each graph's best partition, or the one so many places behind it."""
        graphs, chains = self.gains.shape
        chain = np.argsort(-self.gains, axis=1, kind="stable")[:, place]
        return self.partitions[chain + chains * np.arange(graphs)]


@dataclass(frozen=True)
class Candidate:
    """A fit and its score. Only the leader keeps `found`, as messages take much memory."""

    shape: Shape
    labels: Array  # (graphs, nodes)
    score: float
    found: Found | None = None

    @property
    def k(self) -> int:
        return sum(self.shape)

    @property
    def marginals(self) -> Array:
        """Shaped (nodes, k). Without a run, the labels count as certain."""
        return self.found.marginals if self.found else np.eye(self.k)[self.labels[0]]


@dataclass
class Pool:
    """For each k, the best hard labels and the best fit. Nothing else in a search changes."""

    hard: dict[int, Chains] = field(default_factory=dict)
    fitted: dict[int, Candidate] = field(default_factory=dict)
    ends: list[Chains] = field(default_factory=list)  # the best of each round of the loop
    pairs: float = 0.0  # that are joined, in the graph of those rounds
    from_spectrum: set[Shape] = field(default_factory=set)  # the shapes that had such starts

    def add_hard(self, new: Chains) -> None:
        """Let each chain keep the better of its partitions at this k."""
        old = self.hard.setdefault(new.partitions.k, new)
        partitions = new.partitions.where((new.gains > old.gains).ravel(), old.partitions)
        gains = np.maximum(new.gains, old.gains)
        better = new if new.score > old.score else old
        self.hard[partitions.k] = replace(better, partitions=partitions, gains=gains)

    def add_fit(self, new: Candidate) -> Candidate:
        """Keep a fit if it is the best at its k, or went on from the best one. Returns it."""
        old = self.fitted.get(new.k, new)
        if new.score >= old.score or (old.found and old.shape == new.shape):
            self.fitted[new.k] = new
        leader = self.leader
        for k, each in self.fitted.items():
            self.fitted[k] = each if each is leader else replace(each, found=None)
        return new

    @property
    def leader(self) -> Candidate:
        """The best fit; of equal ones, that with the fewest blocks."""
        return max(self.fitted.values(), key=lambda each: (each.score, -each.k))

    @property
    def hard_leader(self) -> Chains:
        return max(self.hard.values(), key=lambda each: (each.score, -each.partitions.k))

    def disagreement(self) -> Disagreement | None:
        """How far the loop's chains and rounds ended from a leader whose nodes seem sure.

        Where they are not, hard labels differ by chance, and the marginals already say so.
        """
        leader = self.leader
        if not self.ends or is_baseline(leader.shape):
            return None
        is_sure = np.ones(leader.labels.shape[1], dtype=bool)
        if leader.found:
            is_sure = leader.marginals.max(axis=1) > _SURE
        if is_sure.mean() < _MOSTLY:
            return None
        least = self.hard_leader.score - _AS_GOOD * self.pairs
        ends = [x for end in self.ends for x in end.partitions.labels[end.gains[0] > least]]
        k = max(leader.k, *(end.partitions.k for end in self.ends))
        shares = [agreement(x[is_sure], leader.labels[0, is_sure], k) for x in ends]
        kept = median_low(shares) if shares else 1
        ks = sorted({len(np.unique(x)) for x in (leader.labels[0], *ends)})
        return Disagreement(1 - kept, ks) if kept < _SAME_BLOCKS else None

    @property
    def best_k(self) -> int:
        scores = self.scores
        return max(scores, key=scores.__getitem__)

    @property
    def scores(self) -> dict[int, float]:
        """The score of every k that was fitted, or else what its hard labels promise.

        If EM found less than the best hard labels promised, the others are marked down as much.
        """
        shortfall = 0.0
        if self.hard and self.hard_leader.best().without_empty_blocks().k in self.fitted:
            shortfall = max(self.hard_leader.score - self.leader.score, 0)
        scores = {k: each.score - shortfall for k, each in self.hard.items()}
        scores |= {k: each.score for k, each in self.fitted.items()}
        return dict(sorted(scores.items()))
