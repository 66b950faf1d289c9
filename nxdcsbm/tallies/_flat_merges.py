"""What merges save under the flat prior, beside the likelihood that they lose."""

from __future__ import annotations

import numpy as np

from ..graphs._arrays import Array
from ..graphs._shape import Shape, n_rates
from ..model._label_prior import cost_of_gamma
from ..terms._counts import Counts
from ..terms._flat_prior import log_peak, log_ways
from ._clusters import Clusters
from ._sparse import ListedPart


class _Peaks(Counts):
    """The part of the flat prior's cost that belongs to each cell."""

    def of_cell(self, totals: Array) -> Array:
        return log_peak(np.abs(totals[0]))

    def of_block(self, within: Array, by_node: Array) -> Array:
        return self.of_cell(self.pair_share * within)


class FlatMerges:
    """As `GammaPrior`, for the graph of the blocks of a single layer of counts."""

    def __init__(self, blocks: Clusters, modes: Array | None) -> None:
        (term,), k = blocks.tables, blocks.sizes.size
        self.blocks, self.modes = blocks, np.zeros(k, int) if modes is None else modes[0]
        self.nodes, self.edges = np.bincount(self.modes, blocks.sizes[0]), blocks.degrees.sum() / 2
        self.peaks = ListedPart(_Peaks(term.exposure), blocks.ties, np.arange(k)[None], k)

    def merge_gains(self, r: Array, s: Array, losses: Array) -> Array:
        return -losses - np.diff(self.peaks.fitness(np.c_[r, s], r))[:, 0]

    def last_cost(self, shape: Shape, mode: int) -> float:
        return self._cost(shape) - self._cost(tuple(k - (i == mode) for i, k in enumerate(shape)))

    def _cost(self, shape: Shape) -> float:
        cells = n_rates(shape, self.blocks.ties.directed)
        return log_ways(self.edges, cells) + cost_of_gamma(self.nodes, shape, shape)
