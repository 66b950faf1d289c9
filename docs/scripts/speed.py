"""Time and memory on one thread, as ratios within one run. Keep the machine otherwise idle.

Run it with a Python that has graph-tool and igraph, such as Debian's:

PYTHONPATH=. /usr/bin/python3 docs/scripts/speed.py [PART ...]
"""

from __future__ import annotations

import random
import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import graph_tool_runs as peer
import igraph
import networkx as nx
import numpy as np
from measure import print_header, print_row, run_named, timed
from scipy import sparse
from threadpoolctl import threadpool_limits

import nxdcsbm
from tests.support import distances, public
from tests.support.agreement import nmi
from tests.support.planted import EASY, Planted, assortative

SEEDS = range(3)
UNTUNED = (  # none of these served to develop the search
    "files/quakers-gephi.graphml",
    "files/asoiaf-book1-edges.csv",
    "files/moreno_oz.edges",
    "files/ERDOS971.NET",
    "networks/attributes/reed.edges",
    "files/p2p-Gnutella08.txt.gz",
)


def median_seconds(call: Callable[..., Any], *args: Any, **options: Any) -> float:
    return float(np.median([timed(call, *args, seed=seed, **options)[0] for seed in SEEDS]))


def peak_bytes(call: Callable[..., Any], *args: Any, **options: Any) -> int:
    tracemalloc.start()
    call(*args, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def spread(values: Any, form: str) -> str:
    """The median, and the range."""
    low, middle, high = (format(each, form) for each in np.quantile(values, [0, 0.5, 1]))
    return middle if len(values) == 1 else f"{middle} ({low} to {high})"


def bare_figures(matrix: sparse.csr_array, seeds: range) -> list[float]:
    """graph-tool's seconds, our two times over that, and the change in description length."""
    theirs = [peer.flat_run(matrix, None, seed) for seed in seeds]
    fits = [timed(nxdcsbm.fit, matrix, seed=seed) for seed in seeds]
    tests = [timed(nxdcsbm.degree_correction_test, matrix, seed=seed) for seed in seeds]
    seconds, fit, test = (np.median([run[0] for run in runs]) for runs in (theirs, fits, tests))
    partitions = [labels for _, labels in theirs], [model.labels for _, model in fits]
    lengths = [np.median([peer.flat_length(matrix, z) for z in each]) for each in partitions]
    return [matrix.shape[0], seconds, fit / seconds, test / seconds, lengths[1] / lengths[0] - 1]


def bare_calls() -> None:
    read = partial(nxdcsbm.read_graph, directed=False, giant=True)
    groups = {
        "everyday": [public.one_mode("everyday", name) for name in public.everyday_names()],
        "sparse": [public.one_mode("sparse", name) for name in public.sparse_names()],
        "untuned": [nxdcsbm.to_csr(read(public.data_path(file)))[0] for file in UNTUNED],
        "pages": [public.real_network("pages")[0]],
    }
    print_header("Networks", "nodes", "graph-tool, s", "fit", "test", "description length")
    figures = {
        name: [bare_figures(each, SEEDS[:1] if name == "pages" else SEEDS) for each in matrices]
        for name, matrices in groups.items()
    }
    every = [row for rows in figures.values() for row in rows]
    figures["under 200 nodes"] = [row for row in every if row[0] < 200]
    figures["200 nodes or more"] = [row for row in every if row[0] >= 200]
    for name, rows in (figures | {"all": every}).items():
        cells = map(spread, np.transpose(rows), (",.0f", ".2g", ".1f", ".1f", "+.1%"))
        print_row(f"{name}: {len(rows)}", *cells)


def given_k() -> None:
    names = "k", "graph-tool, s", "our time", "Leiden's time", "NMI: ours", "graph-tool", "Leiden"
    print_header("Network", "nodes", *names)
    random.seed(0)  # igraph reads the global state
    for name, k in public.KNOWN_GROUPS.items():
        matrix, groups = public.real_network(name)
        graph = igraph.Graph(len(groups), np.transpose(sparse.triu(matrix).nonzero()).tolist())
        seeds = SEEDS[:1] if name == "pages" else SEEDS
        fits = [timed(nxdcsbm.fit, matrix, k, seed=seed) for seed in seeds]
        clusters = [timed(graph.community_leiden, "modularity") for _ in seeds]
        methods = (
            [(seconds, model.labels) for seconds, model in fits],
            [peer.flat_run(matrix, k, seed) for seed in seeds],
            [(seconds, np.array(found.membership)) for seconds, found in clusters],
        )
        ours, theirs, leiden = (np.median([run[0] for run in runs]) for runs in methods)
        times = (f"{each:.2g}" for each in (theirs, ours / theirs, leiden / theirs))
        scores = (f"{np.median([nmi(z, groups) for _, z in runs]):.2f}" for runs in methods)
        print_row(name, f"{len(groups):,}", k, *times, *scores)


def hierarchies() -> None:
    names = "databases", "university", "eurosis", "netscience", "proteins"
    matrices = [public.one_mode("everyday", name) for name in names]
    rows = []
    for matrix in [*matrices, *(public.real_network(name)[0] for name in ("polblogs", "cora"))]:
        ours, hierarchy = timed(nxdcsbm.fit_hierarchy, matrix, seed=0)
        theirs, length = peer.nested_run(matrix)
        rows.append([ours / theirs, peer.nested_length(matrix, hierarchy) / length - 1])
    print_header("Networks", "our time", "description length")
    print_row(len(rows), *map(spread, np.transpose(rows), (".1f", "+.1%")))


def layers() -> None:
    ratios = []
    for path in sorted(public.data_path("networks", "layers").glob("*.edges")):
        given, directed = public.layered_network(path.stem)[0], path.stem in public.DIRECTED_LAYERS
        apart = nxdcsbm.to_csr(given, directed=directed)[0].values()  # a layer for each sign
        theirs = np.median([peer.layered_seconds(apart, directed, seed) for seed in SEEDS])
        ratios.append(median_seconds(nxdcsbm.fit, given, directed=directed) / theirs)
    print_header("Networks", "our time")
    print_row(len(ratios), spread(ratios, ".1f"))


def features() -> None:
    """Each call and each kind of data, in bare fits of the same planted graph."""
    n, rng = 20_000, np.random.default_rng(0)
    ties, labels = Planted(assortative(4, 12, 0.08), n, simple=True).draw(0)
    u, v = sparse.triu(ties).nonzero()

    def with_values(values: Any) -> sparse.csr_array:
        upper = sparse.csr_array((values * 1.0, (u, v)), ties.shape)
        return upper + upper.T

    model, plain = nxdcsbm.fit(ties, seed=0), median_seconds(nxdcsbm.fit, ties)
    dealt, silent = rng.integers(10, size=len(u)), rng.random(n) < 0.1
    slices = [with_values(dealt == layer) for layer in range(10)]
    answered = with_values(~(silent[u] & silent[v]))
    calls = {
        "fit, k given": partial(nxdcsbm.fit, ties, 4),
        "fit, weights": partial(nxdcsbm.fit, with_values(rng.gamma(4, size=len(u)))),
        "fit, ten layers": partial(nxdcsbm.fit, slices),
        "fit, non-respondents": partial(nxdcsbm.fit, answered, non_respondents=silent.nonzero()[0]),
        "fit, a node attribute": partial(nxdcsbm.fit, ties, covariates=labels % 2 == 0),
        "fit_hierarchy": partial(nxdcsbm.fit_hierarchy, ties),
        "fit_dynamic, three waves": partial(
            nxdcsbm.fit_dynamic, [with_values(dealt % 3 == wave) for wave in range(3)]
        ),
        "degree_correction_test": partial(nxdcsbm.degree_correction_test, ties),
        "consensus": partial(nxdcsbm.consensus, ties),
        "stability": partial(nxdcsbm.stability, ties, model),
        "goodness_of_fit": partial(nxdcsbm.goodness_of_fit, ties, model),
    }
    print_header("Call", f"in fits of {plain:.2f} s")
    for name, call in calls.items():
        print_row(name, f"{timed(call, seed=0)[0] / plain:.1f}")
    for is_simple in False, True:
        graph = distances.draw(0, is_simple, n=3000)
        fit = partial(nxdcsbm.fit, graph.adjacency, seed=0)
        ratio = timed(fit, pair_covariates=graph.covariates)[0] / timed(fit)[0]
        print_row(
            f"fit, distances, 3,000 nodes, {'simple' if is_simple else 'counts'}", f"{ratio:.1f}"
        )


def large_graphs() -> None:
    print_header("Nodes", "edges", "fit at k, s", "bytes an edge", "k chosen", "test at k")
    for n in 10**4, 10**5, 10**6:
        matrix = Planted(EASY, n).draw(0)[0]
        seconds, edges = timed(nxdcsbm.fit, matrix, 2, seed=0)[0], matrix.nnz // 2
        peak = peak_bytes(nxdcsbm.fit, matrix, 2, seed=0)
        others = (nxdcsbm.fit, None), (nxdcsbm.degree_correction_test, 2)
        ratios = (f"{timed(call, matrix, k, seed=0)[0] / seconds:.1f}" for call, k in others)
        print_row(f"{n:,}", f"{edges:,}", f"{seconds:.2g}", peak // edges, *ratios)


def reading() -> None:
    """An edge list of names, to a networkx graph."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.txt")
        np.savetxt(path, np.random.default_rng(0).integers(10**5, size=(10**6, 2)), "n%d n%d")
        ours, theirs = (timed(read, path)[0] for read in (nxdcsbm.read_graph, nx.read_edgelist))
    print_header("Rows", "read_graph, s", "over nx.read_edgelist")
    print_row(f"{10**6:,}", f"{ours:.1f}", f"{ours / theirs:.1f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        peer.warm_up()
        run_named(
            __doc__, bare_calls, given_k, hierarchies, layers, features, large_graphs, reading
        )
