"""Fits to counts and weights: random count graphs, and real networks with known groups.

python docs/scripts/weights.py
"""

from __future__ import annotations

import warnings

import numpy as np
from measure import known_groups, nmi, one_mode, print_header, print_row
from simulated import count_graph, hard_log_likelihood

import nxdcsbm


def real_networks() -> None:
    print_header("Network", "k", "scaled", "counts", "weights ignored")
    for name in ("school", "news", "hospital"):
        matrix, groups = one_mode("weighted", name), known_groups("weighted", f"{name}.labels")
        k, cells = groups.max() + 1, []
        for graph, model in ((matrix, "scaled"), (matrix, "counts"), (matrix > 0, None)):
            if model == "counts" and (matrix.data % 1).any():
                cells.append("")
                continue
            fits = [nxdcsbm.fit(graph, k, weight_model=model, seed=seed) for seed in range(5)]
            cells.append(f"{np.median([nmi(fit.labels, groups) for fit in fits]):.2f}")
        print_row(name, k, *cells)


def random_counts(count: int = 200) -> None:
    shares, converged = [], 0
    for seed in range(count):
        matrix, labels, directed = count_graph(seed)
        model, baseline = (nxdcsbm.fit(matrix, k, seed=seed) for k in (labels.max() + 1, 1))
        planted = hard_log_likelihood(matrix, labels, True, directed) - baseline.log_likelihood
        shares += [(model.log_likelihood - baseline.log_likelihood) / planted] * int(planted > 0)
        converged += model.converged
    print_header("graphs", "converged", "least share of the planted partition's gain")
    print_row(count, converged, f"{min(shares):.4f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    real_networks()
    random_counts()
