"""Log-normal weights in EM. They are in the mean field, and μ follows the marginals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..likelihood._batch import Array, rows_for_runs, with_entries
from ..likelihood._lognormal import Residuals


class WeightField:
    """The terms of the runs on the graphs `owner`, whose nodes are in the order of `rank`."""

    def __init__(self, terms: Sequence[Residuals], rank: Array, owner: Array) -> None:
        n, self.owner, self.terms = rank.shape[1], owner, []
        place = (rank + n * np.arange(len(rank))[:, None]).ravel()
        rows = (n * owner[:, None] + np.arange(n)).ravel()
        for term in terms:
            entries = term.totals[0] + 1j * term.totals[1], (place[term.rows], place[term.columns])
            matrix = rows_for_runs(sparse.csr_array(entries, (rank.size,) * 2), rows, owner, n)
            parts = (matrix.data.real.copy(), matrix.data.imag.copy())
            self.terms.append((term, [with_entries(matrix, part) for part in parts]))

    def at(self, marginals: Array) -> tuple[Array, Array]:
        """The field on each node (runs, nodes, k), and the terms' gain for each run."""
        flat = marginals.reshape(-1, marginals.shape[2]).astype(float, copy=False)
        field, gain = np.zeros(marginals.shape), np.zeros(len(marginals))
        for term, matrices in self.terms:
            outgoing = np.array([(each @ flat).reshape(marginals.shape) for each in matrices])
            cells, prior = marginals.swapaxes(1, 2) @ outgoing, term.prior[self.owner]
            slopes = term.slopes(cells, prior)
            field += (outgoing @ slopes.swapaxes(2, 3)).sum(axis=0)
            if term.directed:
                incoming = np.array([(x.T @ flat).reshape(marginals.shape) for x in matrices])
                field += (incoming @ slopes).sum(axis=0)
            gain += term.gain(cells, prior)
        return field, gain
