"""Each law of the weights: how well it finds the known groups of real networks, and its time.

python docs/scripts/weights.py
"""

from __future__ import annotations

import warnings

import numpy as np
from measure import ami, edge_file, known_groups, one_mode, print_header, print_row, timed
from scipy import sparse
from simulated import Planted, assortative

import nxdcsbm


def real_networks() -> None:
    """The agreement with known groups, with k chosen, as the median of five seeds."""
    print_header("Network", "the default", "scaled", "weights ignored")
    for name in ("trade", "hospital", "school", "news"):
        matrix = (
            edge_file("weighted", "trade.edges") if name == "trade" else one_mode("weighted", name)
        )
        groups, cells = known_groups("weighted", f"{name}.labels"), []
        for graph, law in (matrix, None), (matrix, "scaled"), (matrix > 0, None):
            fits = [nxdcsbm.fit(graph, weight_model=law, seed=seed) for seed in range(5)]
            cells.append(f"{np.median([ami(fit.labels, groups) for fit in fits]):.2f}")
        print_row(name, *cells)


def cost_of_weights() -> None:
    """The time of a fit on 20,000 nodes with gamma noise as weights, over that without them."""
    print_header("Mean degree", "times as long")
    for degree in 6, 10, 20:
        ties = Planted(assortative(4, degree, 0.08), 20_000, simple=True).draw(degree)[0]
        upper = sparse.triu(ties).astype(float)
        upper.data = np.random.default_rng(degree).gamma(4, size=upper.nnz)
        plain, weighted = (
            np.median([timed(nxdcsbm.fit, graph, seed=seed)[0] for seed in range(3)])
            for graph in (ties, upper + upper.T)
        )
        print_row(degree, f"{weighted / plain:.1f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    real_networks()
    cost_of_weights()
