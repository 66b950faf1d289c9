"""Known labels on the cora citation network.

python docs/scripts/cora.py
"""

from __future__ import annotations

import numpy as np
from measure import nmi, print_header, print_row, real_network

import nxdcsbm


def trial(seed: int) -> list[float]:
    """NMI without and with a tenth of the labels."""
    rng = np.random.default_rng(seed)
    matrix, topics = real_network("cora")
    known = rng.random(len(topics)) < 0.1
    pins = {node: topics[node] for node in np.flatnonzero(known)}
    fits = [nxdcsbm.fit(matrix, 7, fixed=fixed, seed=seed) for fixed in (None, pins)]
    return [nmi(model.labels[~known], topics[~known]) for model in fits]


if __name__ == "__main__":
    results = np.array([trial(seed) for seed in range(5)])
    print_header("NMI, free", "NMI, pinned")
    print_row(*(f"{column.mean():.3f} ± {column.std(ddof=1):.3f}" for column in results.T))
