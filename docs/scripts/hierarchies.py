"""fit_hierarchy beside graph-tool's nested search, on one thread.

    PYTHONPATH=. /usr/bin/python3 docs/scripts/hierarchies.py [NETWORK ...] [planted]

graph-tool is stopped once it has taken too long to change the comparison.
"""

from __future__ import annotations

import multiprocessing
import resource
import sys
import warnings
from itertools import pairwise

import graph_tool
import numpy as np
from graph_tool.inference import NestedBlockState, minimize_nested_blockmodel_dl
from graph_tool_runs import as_graph_tool, warm_up
from measure import KNOWN_GROUPS, nmi, one_mode, print_header, print_row, real_network, timed
from nested_models import nested
from scipy import sparse
from threadpoolctl import threadpool_limits

import nxdcsbm

NETWORKS = ["databases", "university", "polblogs", "eurosis", "netscience", "proteins", "cora"]
PATIENCE = 30  # seconds beyond twice our time


def theirs(matrix: sparse.csr_array) -> tuple[float, int, float]:
    graph_tool.openmp_set_num_threads(1)
    warm_up()
    graph_tool.seed_rng(1)
    seconds, state = timed(minimize_nested_blockmodel_dl, as_graph_tool(matrix))
    return seconds, state.levels[0].get_nonempty_B(), state.entropy()


def nested_length(matrix: sparse.csr_array, hierarchy: nxdcsbm.Hierarchy) -> float:
    """graph-tool's description length of our levels, under one block at the top."""
    labels = [np.arange(matrix.shape[0]), *(level.labels for level in hierarchy.levels)]
    parents = []
    for below, above in pairwise([*labels, 0 * labels[0]]):
        parents.append(np.zeros(below.max() + 1, dtype=int))
        parents[-1][below] = above
    return NestedBlockState(as_graph_tool(matrix), bs=parents).entropy()


def compare(name: str) -> None:
    if name == "planted":
        matrix, (truth,) = nested((100, 1000), (8, 2), 1)
    else:
        matrix = real_network(name)[0] if name in KNOWN_GROUPS else one_mode("everyday", name)
    seconds, hierarchy = timed(nxdcsbm.fit_hierarchy, matrix, seed=0)
    row = [name, f"{matrix.shape[0]:,}", ", ".join(f"{level.k:,}" for level in hierarchy.levels)]
    if name == "planted":
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        row[0] += f" (NMI {nmi(hierarchy.levels[0].labels, truth):.3f}, {peak:.1f} GB)"
    limit = 2 * seconds + PATIENCE
    with multiprocessing.Pool(1) as pool:
        try:
            taken, k, length = pool.apply_async(theirs, [matrix]).get(limit)
            change = nested_length(matrix, hierarchy) / length - 1
            print_row(*row, k, f"{taken:.1f}", f"{seconds / taken:.2f}", f"{change:+.1%}")
        except multiprocessing.TimeoutError:
            print_row(*row, "", f"over {limit:.0f}", f"under {seconds / limit:.2f}", "")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    graph_tool.openmp_set_num_threads(1)
    names = ("our levels", "their finest", "graph-tool, s", "our time", "description length")
    print_header("Network", "nodes", *names)
    with threadpool_limits(1):
        warm_up()
        for network in sys.argv[1:] or [*NETWORKS, "pages", "planted"]:
            compare(network)
