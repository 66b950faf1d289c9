"""The default fit beside graph-tool's search and igraph's Leiden, on one thread.

Run it with a Python that has graph-tool, such as Debian's:

    PYTHONPATH=. /usr/bin/python3 docs/scripts/peers.py [NETWORK ...]
"""

from __future__ import annotations

import random
import sys
from typing import Any

import graph_tool
import igraph
import numpy as np
from graph_tool_runs import PEER_SEEDS, graph_tool_runs, warm_up
from measure import KNOWN_GROUPS, nmi, print_header, print_row, real_network, timed
from scipy import sparse
from simulated import EASY, Array, Planted
from threadpoolctl import threadpool_limits

import nxdcsbm

OUR_SEEDS = 5


def leiden_runs(edges: Array, n: int) -> list[tuple[float, Array]]:
    graph = igraph.Graph(n, edges.tolist())
    random.seed(0)
    runs = [timed(graph.community_leiden, "modularity") for _ in range(PEER_SEEDS)]
    return [(seconds, np.array(found.membership)) for seconds, found in runs]


def compare(name: str) -> tuple[list[Any], list[Any]]:
    """Return a row for the table of speed and one for the table of quality."""
    matrix, groups = Planted(EASY, 10**4).draw(0) if name == "planted" else real_network(name)
    n, k = len(groups), KNOWN_GROUPS.get(name, 2)
    edges = np.column_stack(sparse.triu(matrix).nonzero())
    one_block = nxdcsbm.fit(matrix, 1).log_likelihood
    ours = [timed(nxdcsbm.fit, matrix, k, seed=seed) for seed in range(OUR_SEEDS)]
    theirs = graph_tool_runs(matrix, k)
    runs = [[(seconds, model.labels) for seconds, model in ours], theirs, leiden_runs(edges, n)]

    def gain_from(labels: Array) -> float:
        return nxdcsbm.fit(matrix, k, init=labels, n_init=1).log_likelihood - one_block

    seconds = [np.median([run[0] for run in method]) for method in runs]
    speed = [name, f"{n:,}", f"{len(edges):,}", k, *(f"{s:.3g}" for s in seconds)]
    gains = [model.log_likelihood - one_block for _, model in ours]
    rivals = gain_from(groups), max(gain_from(labels) for _, labels in theirs)
    scores = [np.median([nmi(labels, groups) for _, labels in method]) for method in runs]
    quality = [name, *(f"{gain:,.1f}" for gain in (min(gains), max(gains), *rivals))]
    return [*speed, f"{seconds[1] / seconds[0]:.3g}"], [*quality, *(f"{s:.2f}" for s in scores)]


def main() -> None:
    graph_tool.openmp_set_num_threads(1)
    with threadpool_limits(1):
        warm_up()
        rows = [compare(name) for name in sys.argv[1:] or ["planted", *KNOWN_GROUPS]]
    print_header("Network", "nodes", "edges", "k", "ours, s", "graph-tool, s", "Leiden, s", "ratio")
    for speed, _ in rows:
        print_row(*speed)
    gains = ("our worst", "our best", "from known groups", "from graph-tool's best")
    print_header("Network", *gains, "NMI: ours", "graph-tool", "Leiden")
    for _, quality in rows:
        print_row(*quality)


if __name__ == "__main__":
    main()
