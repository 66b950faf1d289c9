"""The prior on labels: a share γ for each block within its mode, and what is known of each node."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import gammaln

from ..graphs._arrays import Array, x_log_y
from ..graphs._batch import Graphs
from ..graphs._shape import Shape, modes_of_blocks

FORBIDDEN = 1e30  # what a node pays for a block of the other mode, or against its pin


@dataclass(frozen=True)
class LabelPrior:
    """What EM adds to the terms. `field` (nodes, k) is each node's own log prior, up to γ."""

    graphs: Graphs
    shape: Shape
    pins: Array | None = None  # (1, nodes): the known block, or -1
    field: Array | None = None
    has_gamma: bool = True  # without it, the field is the whole prior

    def best_gamma(self, sizes: Array, owner: Array | int) -> Array:
        """The M step for runs on the graphs `owner`: γ_r = n_r / n within each mode."""
        return np.maximum(sizes, 1e-12) / self._mode_sizes[owner]

    def log_gamma(self, gamma: Array) -> Array:
        return np.log(gamma) * self.has_gamma

    def of_nodes(self, nodes: slice, blocks: Array) -> Array | float:
        """What pins and the field add for `blocks`, which has one row or a row for each node."""
        terms: Array | float = 0.0
        if self.field is not None:
            terms = np.take_along_axis(self.field[nodes], blocks, axis=1)
        if self.pins is not None:
            pins = self.pins[0, nodes, None]
            terms = terms - FORBIDDEN * ((pins >= 0) & (pins != blocks))
        return terms

    @cached_property
    def _mode_sizes(self) -> Array:
        return self.graphs.members.sum(axis=2)[:, modes_of_blocks(self.shape)]


def label_score(sizes: Array) -> Array:
    """Σ n_r log n_r: the log-likelihood of hard labels at the best γ, up to a constant."""
    return x_log_y(sizes, sizes).sum(axis=-1)


def cost_of_gamma(nodes: Array, blocks: Any, used: Any) -> float:
    """γ is stated to the precision that each mode's nodes allow. Used blocks come in any order."""
    return float((np.subtract(blocks, 1) / 2 * np.log(nodes) - gammaln(np.add(used, 1))).sum())
