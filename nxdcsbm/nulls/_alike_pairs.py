"""Null graphs where pairs have covariates: a joined pair moves only to one with a like rate.

So they need no law for repeats, weights or returned ties, and not the true form of the decay.
"""

from __future__ import annotations

import numpy as np

from ..graphs._arrays import Array, row_of_entries
from ..graphs._batch import GraphBatch
from ..terms._pair_factor import pair_factor

_BANDS = 16  # of the rates, between the lowest and the highest of any tie


class AlikePairs:
    """The pairs of one graph, in bands of the ordinary model's β · x, direction ignored."""

    def __init__(self, layer: GraphBatch) -> None:
        self.layer, self.factor = layer, pair_factor(layer, False)
        fit = self.factor.fit
        self.factors, self.ties = fit.factors(), (row_of_entries(layer.adjacency), fit.v)
        logs = np.log(self.factors + self.factors.T + np.float32(1e-30))
        edges = np.linspace(logs[self.ties].min() - 1e-3, logs[self.ties].max() + 1e-3, _BANDS + 1)
        bands = np.searchsorted(edges.astype(np.float32), logs).astype(np.int16)
        self.codes = 4 * bands + np.int16(2) * fit.observed + fit.observed.T  # from the first end

    def expected_degrees(self, labels: Array, classes: Array) -> Array:
        """Those of the graph and of its null graphs: (sides, 2, nodes).

        Both have as many edges in each band between each two `classes`. Within one, the graph has
        them as its covariates say, and a null graph evenly.
        """
        layer, count, k = self.layer, int(classes.max()) + 1, int(labels.max()) + 1
        strata = (self.codes * np.intp(count) + classes[:, None]) * count + classes
        members = np.eye(k, dtype=np.float32)[labels]
        omega = layer.block_edges(labels[None], k)[0] / (
            members.T @ (self.factor.values @ members) + 1e-12
        )
        scale = np.exp(self.factor.offset + self.factor.fit.coefficients @ self.factor.fit.centres)
        rates = self.factors * (members @ (scale * omega).astype(np.float32) @ members.T)
        rates = -np.expm1(-rates) if layer.saturates else rates
        edges = np.bincount(strata[self.ties], layer.undivided.adjacency.data, strata.max() + 1)
        expected = [
            (edges / (np.bincount(strata.ravel(), shares.ravel()) + 1e-300))[strata] * shares
            for shares in (rates, self.factor.fit.observed)
        ]
        return np.array([[each.sum(axis=1 - side) for each in expected] for side in range(2)])
