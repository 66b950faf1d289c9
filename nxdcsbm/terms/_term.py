"""What every law provides: one term of the log-likelihood.

A term is a sum over *cells*, the pairs of blocks, of a function of each cell's totals. The solvers
derive gains, moves, merges and fields from that function, and never ask which law it is of.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable
from functools import cached_property
from typing import Self

from ..graphs._arrays import Array, by_block
from ..graphs._batch import GraphBatch
from ..graphs._pair_table import PairTable, tiled
from ..graphs._shape import Shape, baseline_labels
from ._exposure import Exposure


class Term(ABC):
    """The term of some layers that follow one law. Their `exposure` holds them."""

    saturates = False  # whether a pair has one tie or none
    tells_blocks = True  # whether the labels have any say in it

    def __init__(self, exposure: Exposure) -> None:
        self.exposure, self.graphs = exposure, exposure.graphs
        self.pair_share = self.graphs.layers[0].pair_share

    @classmethod
    def of(cls, exposure: Exposure) -> Self:
        return cls(exposure)

    @classmethod
    def group(cls, index: int, layer: GraphBatch) -> Hashable:
        """Layers of one direction with the same group share a term. By default each has its own."""
        return index

    @cached_property
    @abstractmethod
    def table(self) -> PairTable:
        """The statistics that a cell adds up. Its layers are stacked as further graphs."""

    @abstractmethod
    def of_cell(self, totals: Array) -> Array:
        """The score of cells with these totals (statistics, ...). It is 0 for an empty one."""

    def of_block(self, within: Array, by_node: Array) -> Array:
        """The score of a block's own cell, counted as in m_rr, and of its nodes' totals."""
        return self.of_cell(self.pair_share * within)

    @abstractmethod
    def slopes(self, totals: Array) -> Array:
        """What a unit of each statistic adds to a cell's log-likelihood, at its best parameters."""

    @cached_property
    @abstractmethod
    def baseline(self) -> Array:
        """The log-likelihood without blocks, for each graph."""

    @cached_property
    def beyond_ties(self) -> Term | None:
        """What is left of the term for the mean field, as belief propagation has the ties."""
        return self

    def score(self, cells: Array, by_node: Array) -> Array:
        """The sum over `cells` (statistics, graphs, k, k), given the blocks' totals `by_node`."""
        return self.total(self.of_cell(cells), self.of_block(cells.diagonal(0, 2, 3), by_node))

    def total(self, of_cells: Array, of_blocks: Array) -> Array:
        between = of_cells.sum(axis=2) - of_cells.diagonal(0, 1, 2)
        return (self.pair_share * between + of_blocks).sum(axis=1)

    @cached_property
    def baseline_score(self) -> Array:
        """The `score` without blocks, for each graph of the table."""
        return self._score_at(baseline_labels(self.graphs), self.graphs.members.shape[1])

    def gains(self, labels: Array, k: int) -> Array:
        """How far hard labels (graphs, nodes) pass the baseline, shaped (layers, graphs)."""
        return (self._score_at(labels, k) - self.baseline_score).reshape(-1, len(labels))

    def cost(self, shape: Shape, labels: Array) -> float:
        """The nats that a single graph's score loses if its parameters are integrated out."""
        return 0.0

    def slack(self, labels: Array, k: int) -> float:
        """How far the law's exact likelihood passes the score, at one graph's labels (nodes,)."""
        return 0.0

    def node_gains(self, labels: Array, k: int) -> Array | float:
        """What each node's own effects gain at hard labels (graphs, nodes). Λ is their sum."""
        return 0.0

    def cost_of_effects(self, marginals: Array) -> Array | float:
        """What each node loses in each block (nodes, k), if those effects are integrated out."""
        return 0.0

    def _score_at(self, labels: Array, k: int) -> Array:
        table = self.table
        labels = tiled(labels, table)
        return self.score(table.cells(labels, k), by_block(table.by_node, labels, k))
