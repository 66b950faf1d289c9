"""The time of fits with layers, on one thread.

    PYTHONPATH=. /usr/bin/python3 docs/scripts/layers_speed.py public|many

`public` sets fit(G) beside graph-tool's layered fit. `many` deals one graph out among 50 layers.
"""

from __future__ import annotations

import sys
import tracemalloc
import warnings

import numpy as np
from measure import DIRECTED_LAYERS, ari, layered_network, nmi, print_header, print_row, timed
from scipy import sparse
from simulated import Planted, assortative
from threadpoolctl import threadpool_limits

import nxdcsbm

KNOWN = {
    "aucs": "group",
    "lazega": "office",
    "vickers": "gender",
    "twitter_football": "group",
    "twitter_politicsie": "group",
    "school_days": "class",
    "euair": None,
    "tribes": "alliance",
    "sampson": "faction",
}
SEEDS = range(5)


def theirs(layers: dict[str, sparse.csr_array], directed: bool, seed: int) -> float:
    import graph_tool
    from graph_tool.inference import LayeredBlockState, minimize_blockmodel_dl

    graph_tool.openmp_set_num_threads(1)
    graph_tool.seed_rng(seed + 1)
    graph = graph_tool.Graph(directed=directed)
    graph.add_vertex(next(iter(layers.values())).shape[0])
    layer = graph.new_edge_property("int")
    for number, matrix in enumerate(layers.values()):
        ends = np.transpose((matrix if directed else sparse.triu(matrix)).nonzero())
        graph.add_edge_list(np.c_[ends, np.full(len(ends), number)], eprops=[layer])
    options = {"ec": layer, "layers": True}
    return timed(minimize_blockmodel_dl, graph, state=LayeredBlockState, state_args=options)[0]


def public() -> None:
    print_header("Network", "nodes", "layers", "k", "NMI", "graph-tool, s", "our time")
    ratios = []
    for name, column in KNOWN.items():
        (given, nodes), directed = layered_network(name), name in DIRECTED_LAYERS
        layers = nxdcsbm.to_csr(given, directed=directed)[0]  # with the signs apart
        if not ratios:  # either library's first call loads code, which must not be timed
            nxdcsbm.fit(given, directed=directed)
            theirs(layers, directed, 0)
        ours, models = zip(
            *(timed(nxdcsbm.fit, given, directed=directed, seed=seed) for seed in SEEDS),
            strict=True,
        )
        seconds = np.median([theirs(layers, directed, seed) for seed in SEEDS])
        ratios.append(np.median(ours) / seconds)
        agreement = ""
        if column:
            groups = np.array([node[column] for node in nodes])
            known, numbers = groups != "", np.unique(groups, return_inverse=True)[1]
            agreement = f"{np.median([nmi(x.labels[known], numbers[known]) for x in models]):.2f}"
        k = int(np.median([model.k for model in models]))
        print_row(
            name, len(nodes), len(layers), k, agreement, f"{seconds:.2f}", f"{ratios[-1]:.2f}"
        )
    print_row("median", *[""] * 5, f"{np.median(ratios):.2f}")


def many() -> None:
    print_header("Nodes", "k", "one layer, s", "50 layers: time", "memory", "ARI")
    for n, k in (20_000, 8), (100_000, 4):
        whole, labels = Planted(assortative(k, 2e6 / n, 0.1), n, simple=True).draw(0)
        u, v = sparse.triu(whole).nonzero()
        dealt = np.random.default_rng(0).integers(50, size=len(u))
        halves = (
            sparse.csr_array((np.ones(own.sum()), (u[own], v[own])), whole.shape)
            for own in (dealt == layer for layer in range(50))
        )
        networks, figures = (whole, [half + half.T for half in halves]), []
        for network in networks:
            seconds = min(timed(nxdcsbm.fit, network, k, seed=seed)[0] for seed in range(2))
            tracemalloc.start()
            model = nxdcsbm.fit(network, k, seed=0)
            figures.append((seconds, tracemalloc.get_traced_memory()[1]))
            tracemalloc.stop()
        ratios = (f"{ratio:.1f}" for ratio in np.divide(figures[1], figures[0]))
        print_row(f"{n:,}", k, f"{figures[0][0]:.1f}", *ratios, f"{ari(model.labels, labels):.3f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    with threadpool_limits(1):
        {"public": public, "many": many}[sys.argv[1]]()
