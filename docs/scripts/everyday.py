"""The bare calls, and two-mode fits, beside graph-tool's default search, on one thread.

Run it with a Python that has graph-tool, such as Debian's:

    PYTHONPATH=. /usr/bin/python3 docs/scripts/everyday.py
"""

from __future__ import annotations

import warnings

import graph_tool
import numpy as np
from graph_tool_runs import graph_tool_runs
from measure import (
    edge_file,
    everyday_names,
    one_mode,
    print_header,
    print_row,
    real_network,
    timed,
)
from simulated import hard_log_likelihood
from threadpoolctl import threadpool_limits

import nxdcsbm

SEEDS = 3


def bare_calls() -> None:
    networks = {name: one_mode("everyday", name) for name in everyday_names()}
    networks |= {name: real_network(name)[0] for name in ("football", "polbooks", "email")}
    print_header(
        "Network", "nodes", "k: theirs", "ours", "graph-tool, s", "fit", "test", "lead, nats"
    )
    ratios = []
    for name, matrix in sorted(networks.items(), key=lambda item: item[1].shape):
        theirs = graph_tool_runs(matrix, seeds=5)
        seconds = np.median([run[0] for run in theirs])
        fits, tests = (
            [timed(call, matrix, seed=seed) for seed in range(SEEDS)]
            for call in (nxdcsbm.fit, nxdcsbm.degree_correction_test)
        )
        ratios.append([np.median([run[0] for run in ours]) / seconds for ours in (fits, tests)])
        lead = min(
            nxdcsbm.fit(matrix, labels.max() + 1, seed=0).log_likelihood
            - hard_log_likelihood(matrix, labels, True)
            for _, labels in theirs[:SEEDS]
        )
        ks = (
            int(np.median([run[1].max() + 1 for run in theirs])),
            int(np.median([run[1].k for run in fits])),
        )
        print_row(
            name,
            f"{matrix.shape[0]:,}",
            *ks,
            f"{seconds:.3f}",
            *(f"{r:.1f}" for r in ratios[-1]),
            f"{round(lead, 1) + 0:,.1f}",
        )
    for name, summary in (("median", np.median), ("worst", np.max)):
        print_row(name, *[""] * 4, *(f"{ratio:.1f}" for ratio in summary(ratios, axis=0)), "")


def two_modes() -> None:
    print_header("Network", "k", "graph-tool, s", "ours, s", "their best log L", "our worst")
    for name, k in (("fungus", 8), ("editors", (3, 3)), ("topics", (3, 3))):
        matrix = edge_file("two-mode", f"{name}.edges")
        ours = [timed(nxdcsbm.fit, matrix, k, seed=seed) for seed in range(SEEDS)]
        square, sizes = nxdcsbm.to_csr(matrix)[0], np.array(matrix.shape)
        theirs = graph_tool_runs(square, int(np.sum(k)), ours[0][1].modes)
        # Both are on the scale of one mode, which also pays to name each node's mode.
        worst = min(model.log_likelihood for _, model in ours) + sizes @ np.log(sizes / sizes.sum())
        best = max(hard_log_likelihood(square, labels, True) for _, labels in theirs)
        times = (f"{np.median([run[0] for run in runs]):.2f}" for runs in (theirs, ours))
        print_row(name, k, *times, f"{best:,.0f}", f"{worst:,.0f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    graph_tool.openmp_set_num_threads(1)
    with threadpool_limits(1):
        bare_calls()
        two_modes()
