"""What all laws of weights share. A weight is a *mark* on a single tie, and has a term of its own.

A law says which statistics of a mark a cell adds up, what a cell scores, and the slopes of that.
It also draws weights, and scores those of new nodes.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtri

from ..graphs._arrays import Array, cell_of_entries, row_of_entries, with_entries
from ..graphs._batch import GraphBatch
from ..graphs._pair_table import PairTable
from ..graphs._shape import each_once
from ._exposure import Exposure
from ._held import NewTies
from ._pair_factor import anchor_labels
from ._pair_regression import MarkRegression
from ._term import Term

TAIL = 0.01  # share of the weights, at either end
_STRAY = 0.5  # times the range of the other weights; nearer ones may be the nodes' effects

# Those of the cells (..., k, k), those of the nodes (sides, nodes), and a spread.
Parameters = tuple[Array, Array, float]


class Marks(Term):
    """The weights of one layer. They are fitted to one graph, and a batch holds copies of it."""

    def __init__(self, exposure: Exposure) -> None:
        super().__init__(exposure)
        self.layer = self.graphs.layers[0].take([0])
        assert self.layer.weights is not None
        self.weights, matrix = self.layer.weights, self.layer.adjacency
        self.u, self.v = row_of_entries(matrix).astype(np.intp), matrix.indices.astype(np.intp)

    @classmethod
    def of(cls, exposure: Exposure) -> Self:
        """The term, which is fitted only once for each layer."""
        (layer,), key = exposure.graphs.layers, (cls, exposure.degree_corrected)
        if key not in layer.fitted_terms:  # the copy keeps the layer free of a cycle
            layer.fitted_terms[key] = cls(Exposure(replace(layer), exposure.degree_corrected))
        return layer.fitted_terms[key]

    @classmethod
    def suited_to(cls, layer: GraphBatch) -> type[Marks]:
        """The form of the law to use, once the layer has its anchor."""
        return cls

    def at(self, labels: Array, degree_corrected: bool) -> Self:
        """The term, fitted afresh at other labels (nodes,)."""
        return type(self)(Exposure(self.layer.anchored(labels[None]), degree_corrected))

    @abstractmethod
    def statistics(self) -> Sequence[Array]:
        """Each statistic's value on each tie."""

    @cached_property
    def table(self) -> PairTable:
        layer = self.layer
        listed = (with_entries(layer.adjacency, x / layer.recurrence) for x in self.statistics())
        return PairTable.stacked([PairTable.of(layer, *listed)] * len(self.graphs))

    def drawn_slopes(self, totals: Array, rng: np.random.Generator) -> Array:
        """As `slopes`, at parameters from their posterior. By default they are the best ones."""
        return self.slopes(totals)

    def parameters(self, labels: Array, k: int) -> Parameters:
        """What a stored model keeps of the fit at `labels` (nodes,). By default, the slopes."""
        cells = self.table.cells(labels[None], k)[:, 0] * each_once(k, self.pair_share)
        return self.slopes(cells), np.empty((0, len(labels))), 0.0

    @staticmethod
    @abstractmethod
    def draw(
        parameters: Parameters, labels: Array, u: Array, v: Array, rng: np.random.Generator
    ) -> Array:
        """Draw a weight for each tie from `u` to `v`."""

    @staticmethod
    @abstractmethod
    def mean(parameters: Parameters, labels: Array, u: Array, v: Array) -> Array:
        """The mean of those draws."""

    @staticmethod
    @abstractmethod
    def of_new_ties(parameters: Parameters, ties: NewTies) -> Array:
        """log P of the weights of each new node, were it in each block: (new, k)."""

    @cached_property
    def scores(self) -> Array:
        """The weights on a scale on which their noise is about normal."""
        return normal_scores(self.weights)

    @cached_property
    def shifts(self) -> Array | float:
        """What covariates of pairs add to the scores, beyond their mean."""
        if not self.layer.pair_covariates or not np.ptp(self.scores):
            return 0.0
        labels, corrected = anchor_labels(self.layer), self.exposure.degree_corrected
        shifts = MarkRegression(self.layer, self.scores, labels, corrected).shifts
        return shifts - shifts.mean()

    @cached_property
    def marks(self) -> Array:
        return self.scores - self.shifts if self.layer.pair_covariates else self.scores

    @cached_property
    def residuals(self) -> Array:
        """What is left of the marks for blocks to explain."""
        return self.marks - self.marks.mean()

    def within_cells(self, values: Array, labels: Array) -> Array:
        """Each tie's value less the mean of its cell, for labels (graphs, nodes) of the copies."""
        cells = cell_of_entries(
            self.layer.take([0] * len(labels)).adjacency, labels, labels.max() + 1
        )
        values = np.tile(values, len(labels))
        return values - group_means(values, cells)[cells]

    def noise(self, labels: Array) -> Array:
        """What neither the nodes nor the blocks of `labels` (nodes,) explain of the marks."""
        return self.within_cells(self.at(labels, True).residuals, labels[None])


def normal_scores(weights: Array) -> Array:
    """The normal quantile of each weight's rank."""
    _, index, repeats = np.unique(weights, return_inverse=True, return_counts=True)
    return ndtri((repeats.cumsum() - repeats / 2) / len(weights))[index]


def group_means(values: Array, groups: Array, count: int = 0) -> Array:
    return np.bincount(groups, values, count) / np.maximum(np.bincount(groups, minlength=count), 1)


def without_strays(values: Array) -> Array:
    """Pull in the few that lie far beyond all the others, as each could be worth a block."""
    low = np.quantile(values, TAIL, method="higher")
    high = np.quantile(values, 1 - TAIL, method="lower")
    return np.clip(values, low - _STRAY * (high - low), high + _STRAY * (high - low))
