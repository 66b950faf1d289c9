"""Each law of the weights: how well it finds the known groups of real networks, and its time.

python docs/scripts/weights.py
"""

from __future__ import annotations

import warnings

import numpy as np
from law_models import KINDS, draw
from measure import ami, edge_file, known_groups, one_mode, print_header, print_row, timed

import nxdcsbm


def real_networks() -> None:
    """The agreement with known groups, with k chosen, as the median of five seeds."""
    print_header("Network", "default", "with it", "scaled", "lognormal", "weights ignored")
    for name in ("trade", "hospital", "school", "news"):
        matrix = (
            edge_file("weighted", "trade.edges") if name == "trade" else one_mode("weighted", name)
        )
        groups, cells = known_groups("weighted", f"{name}.labels"), []
        for graph, law in (
            (matrix, None),
            (matrix, "scaled"),
            (matrix, "lognormal"),
            (matrix > 0, None),
        ):
            fits = [nxdcsbm.fit(graph, weight_model=law, seed=seed) for seed in range(5)]
            cells += [fits[0].weight_model] * (not cells)
            cells.append(f"{np.median([ami(fit.labels, groups) for fit in fits]):.2f}")
        print_row(name, *cells)


def cost_of_the_laws(count: int = 12) -> None:
    """The median time of a fit under each law, over that of the same graph as counts."""
    print_header("Graphs", "k left out", "k given")
    for kind in KINDS:
        ratios = []
        for seed in range(count):
            drawn = draw(seed, kind)
            matrix, law = drawn.matrix.ceil(), "binary" if kind == "dense" else "lognormal"
            seconds = [
                timed(nxdcsbm.fit, matrix, k, weight_model=each, seed=seed)[0]
                for each in (law, "counts")
                for k in (None, drawn.labels.max() + 1)
            ]
            ratios.append(np.divide(seconds[:2], seconds[2:]))
        print_row(kind, *(f"{ratio:.1f}" for ratio in np.median(ratios, axis=0)))


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    real_networks()
    cost_of_the_laws()
