"""The bare calls, and two-mode fits, beside graph-tool's default search, on one thread.

Run it with a Python that has graph-tool, such as Debian's:

    PYTHONPATH=. /usr/bin/python3 docs/scripts/everyday.py [NAME ...]

Each NAME is bare_calls, untuned, pages or two_modes.
"""

from __future__ import annotations

import sys
import warnings

import graph_tool
import numpy as np
from graph_tool_runs import flat_length, graph_tool_runs, warm_up
from measure import (
    data_path,
    edge_file,
    everyday_names,
    one_mode,
    print_header,
    print_row,
    real_network,
    timed,
)
from scipy import sparse
from simulated import hard_log_likelihood
from threadpoolctl import threadpool_limits

import nxdcsbm

SEEDS = 3
UNTUNED = {  # none of these served to develop the search
    "quakers": "files/quakers-gephi.graphml",
    "westeros": "files/asoiaf-book1-edges.csv",
    "residence": "files/moreno_oz.edges",
    "erdos": "files/ERDOS971.NET",
    "reed": "networks/attributes/reed.edges",
    "gnutella": "files/p2p-Gnutella08.txt.gz",
}


def bare_calls() -> None:
    compare({name: one_mode("everyday", name) for name in everyday_names()})


def untuned() -> None:
    paths = {name: data_path(file) for name, file in UNTUNED.items()}
    graphs = {name: nxdcsbm.read_graph(x, directed=False, giant=True) for name, x in paths.items()}
    compare({name: nxdcsbm.to_csr(graph)[0] for name, graph in graphs.items()})


def compare(networks: dict[str, sparse.csr_array]) -> None:
    names = ("k: theirs", "ours", "graph-tool, s", "fit", "test", "description length")
    print_header("Network", "nodes", *names)
    ratios = []
    for name, matrix in sorted(networks.items(), key=lambda item: item[1].shape):
        theirs = graph_tool_runs(matrix, seeds=5)
        seconds = np.median([run[0] for run in theirs])
        fits, tests = (
            [timed(call, matrix, seed=seed) for seed in range(SEEDS)]
            for call in (nxdcsbm.fit, nxdcsbm.degree_correction_test)
        )
        ratios.append([np.median([run[0] for run in ours]) / seconds for ours in (fits, tests)])
        partitions = [labels for _, labels in theirs], [model.labels for _, model in fits]
        ks = [int(np.median([labels.max() + 1 for labels in each])) for each in partitions]
        lengths = [np.median([flat_length(matrix, z) for z in each]) for each in partitions]
        cells = [f"{seconds:.3f}", *(f"{ratio:.1f}" for ratio in ratios[-1])]
        print_row(name, f"{matrix.shape[0]:,}", *ks, *cells, f"{lengths[1] / lengths[0] - 1:+.1%}")
    print_row("median", *[""] * 4, *(f"{ratio:.1f}" for ratio in np.median(ratios, axis=0)), "")


def pages() -> None:
    matrix = real_network("pages")[0]
    ((theirs, labels),) = graph_tool_runs(matrix, seeds=1)
    seconds, result = timed(nxdcsbm.degree_correction_test, matrix, seed=0)
    change = flat_length(matrix, result.dcsbm.labels) / flat_length(matrix, labels) - 1
    cells = labels.max() + 1, result.dcsbm.k, f"{theirs:.0f}", "", f"{seconds / theirs:.1f}"
    print_row("pages", f"{matrix.shape[0]:,}", *cells, f"{change:+.1%}")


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
        warm_up()
        for name in sys.argv[1:] or ["bare_calls"]:
            {f.__name__: f for f in (bare_calls, untuned, pages, two_modes)}[name]()
