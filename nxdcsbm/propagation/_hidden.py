"""Hidden pairs in EM. The field counts every pair as empty, so theirs is given back."""

from __future__ import annotations

import numpy as np

from ..likelihood._batch import Array
from ..likelihood._exposure import hidden_cells, hidden_field, hidden_reach
from ..likelihood._poisson import PoissonModel


class HiddenExposure:
    """The hidden pairs of runs on the graphs `owner`, at marginals (runs, nodes, k)."""

    def __init__(self, model: PoissonModel, owner: Array, marginals: Array) -> None:
        self.pair_share, self.reaches = model.counts.sides.pair_share, {}
        self.cells = np.zeros((len(owner), len(self.pair_share), *marginals.shape[2:] * 2))
        for index, (layer, theta) in model.with_hidden.items():
            reach = hidden_reach(layer, theta := theta[owner], marginals)
            self.cells[:, index] = hidden_cells(theta, marginals, reach)
            self.reaches[index] = theta, reach

    def field(self, omega: Array) -> Array:
        """What each node gets back in each block, for ω shaped (runs, layers, k, k)."""
        parts = [hidden_field(*x, omega[:, index]).sum(axis=1) for index, x in self.reaches.items()]
        return sum(parts[1:], parts[0])

    def gain(self, omega: Array) -> Array:
        """What each run's log-likelihood gets back."""
        return (self.cells * omega).sum(axis=(2, 3)) @ self.pair_share

    def taken_from(self, exposure: Array) -> Array:
        """Where nothing was observed, rounding must not leave a huge ω."""
        return np.maximum(exposure - self.cells, 1e-4 * exposure)
