"""What the messages leave to the mean field: the terms beyond the ties, and hidden pairs.

The sweep counts every pair without a tie as empty, so the hidden ones are given back here.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..graphs._arrays import Array
from ..graphs._shape import each_once
from ..model._model import Model
from ..terms._exposure import hidden_cells, hidden_field, hidden_reach


class MeanField:
    """That of runs on the graphs `owner`, at marginals (runs, nodes, k)."""

    def __init__(self, model: Model, owner: Array, marginals: Array) -> None:
        self.terms, self.marginals = model.beyond_ties, marginals.astype(float, copy=False)
        self.pair_share, self.reaches = model.graphs.sides.pair_share, {}
        self.hidden = np.zeros((len(owner), len(self.pair_share), *marginals.shape[2:] * 2))
        for index, (layer, theta) in model.exposure.with_hidden.items():
            reach = hidden_reach(layer, theta := theta[owner], marginals, model.degree_corrected)
            self.hidden[:, index] = hidden_cells(theta, marginals, reach)
            self.reaches[index] = theta, reach

    @staticmethod
    def is_needed(model: Model) -> bool:
        return bool(model.beyond_ties or model.exposure.with_hidden)

    def field(self, omega: Array) -> Array:
        """What each node gains in each block, for ω shaped (runs, layers, k, k)."""
        parts = [hidden_field(*x, omega[:, index]).sum(axis=1) for index, x in self.reaches.items()]
        for term, (outgoing, cells) in zip(self.terms, self._totals, strict=True):
            slopes = term.slopes(cells * each_once(cells.shape[2], term.pair_share))
            parts.append((outgoing @ slopes.swapaxes(2, 3)).sum(axis=0))
            if term.table.directed:
                parts.append((term.table.reach(self.marginals, incoming=True) @ slopes).sum(axis=0))
        return sum(parts[1:], parts[0])

    def gain(self, omega: Array) -> Array:
        """What each run's log-likelihood gains."""
        total = (self.hidden * omega).sum(axis=(2, 3)) @ self.pair_share
        for term, (_, cells) in zip(self.terms, self._totals, strict=True):
            total += term.score(cells, np.empty(0)) - term.baseline_score
        return total

    def taken_from(self, exposure: Array) -> Array:
        """The exposure without hidden pairs. If none is left, rounding must give no huge ω."""
        return np.maximum(exposure - self.hidden, 1e-4 * exposure)

    @cached_property
    def _totals(self) -> list[tuple[Array, Array]]:
        """Each term's expected totals: of the nodes with each block, and of the cells."""
        reaches = (term.table.reach(self.marginals) for term in self.terms)
        return [(each, self.marginals.swapaxes(1, 2) @ each) for each in reaches]
