"""Time and memory, as ratios within one run. Keep the machine otherwise idle.

python docs/scripts/speed.py [NAME ...]

Each NAME is that of a function below, such as `scaling` or `reading`.
"""

from __future__ import annotations

import sys
import tempfile
import tracemalloc
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from measure import print_header, print_row, product_seconds, real_network, timed
from simulated import EASY, Planted, assortative
from threadpoolctl import threadpool_limits

import nxdcsbm
from nxdcsbm import degree_correction_test
from nxdcsbm.io._errors import Hints
from nxdcsbm.io._read import read_contents
from nxdcsbm.io._tidy import as_input, tidy


def peak_bytes(work: Callable[..., Any], *args: Any, **options: Any) -> int:
    tracemalloc.start()
    work(*args, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def median_seconds(graph: Any, repeats: int, **options: Any) -> float:
    times = [timed(degree_correction_test, graph, 2, seed=s, **options)[0] for s in range(repeats)]
    return float(np.median(times))


def scaling() -> None:
    """The whole asymptotic test, from a CSR matrix."""
    print_header("n", "edges", "seconds", "times A @ X", "peak MB", "bytes an edge")
    for n in (10**4, 10**5, 10**6):
        matrix, _ = Planted(EASY, n).draw(0)
        seconds = median_seconds(matrix, 3, method="asymptotic")
        peak, edges = (
            peak_bytes(degree_correction_test, matrix, 2, method="asymptotic"),
            matrix.nnz // 2,
        )
        ratio = seconds / product_seconds(matrix, 2)
        print_row(
            f"{n:,}", f"{edges:,}", f"{seconds:.2f}", f"{ratio:.0f}", peak // 10**6, peak // edges
        )


def choosing() -> None:
    """Choosing k on a million nodes, in fits at that k."""
    matrix, _ = Planted(EASY, 10**6).draw(0)
    seconds, model = timed(nxdcsbm.fit, matrix, seed=0)
    given = timed(nxdcsbm.fit, matrix, model.k, seed=0)[0]
    print_header("k", "chosen, s", "given, s", "ratio")
    print_row(model.k, f"{seconds:.1f}", f"{given:.1f}", f"{seconds / given:.1f}")


def heavy_tails() -> None:
    """Choosing k among Pareto degrees: its cost in fits at the true k, and if it is right."""
    print_header("Nodes", "Pareto shape", "right k", "most fits")
    for n, shape in (20_000, 1.3), (2000, 1.1):
        right, ratios = 0, []
        for seed in range(1000, 1010):
            matrix, _ = Planted(assortative(5, 10, 0.06), n, pareto=shape).draw(seed)
            seconds, model = timed(nxdcsbm.fit, matrix, seed=seed)
            right += model.k == 5
            ratios.append(seconds / timed(nxdcsbm.fit, matrix, 5, seed=seed)[0])
        print_row(f"{n:,}", shape, f"{right} of 10", f"{max(ratios):.1f}")


def jobs() -> None:
    """One and two jobs: processes for many replicates, and threads for one large graph."""
    print_header("Test", "one job, s", "two jobs, s", "speed-up")
    for name, n, method in (
        ("bootstrap, n = 10,000", 10**4, "bootstrap"),
        ("default, n = 1,000,000", 10**6, "auto"),
    ):
        matrix, _ = Planted(EASY, n).draw(0)
        one, two = (median_seconds(matrix, 1, method=method, n_jobs=count) for count in (1, 2))
        print_row(name, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}")


def checking() -> None:
    """Checking a model, and finding its hundred likeliest links, in default fits."""
    print_header("Graph", "fit, s", "check, fits", "check, bytes an edge", "likely_links, fits")
    cases = {name: (real_network(name)[0], k) for name, k in (("polblogs", 2), ("pages", 4))}
    cases["planted, n = 100,000"] = Planted(EASY, 10**5, sigma=0.4).draw(0)[0], 2
    for name, (matrix, k) in cases.items():
        fits = [timed(nxdcsbm.fit, matrix, k, seed=seed) for seed in range(3)]
        seconds, model = np.median([fit[0] for fit in fits]), fits[0][1]
        check = timed(nxdcsbm.goodness_of_fit, matrix, model, seed=0)[0] / seconds
        peak = peak_bytes(nxdcsbm.goodness_of_fit, matrix, model, seed=0) * 2 // matrix.nnz
        links = timed(model.likely_links, matrix, 100)[0] / seconds
        print_row(name, f"{seconds:.2f}", f"{check:.1f}", f"{peak:,}", f"{links:.2f}")


def reading() -> None:
    """An edge list to CSR, as the command line reads it."""

    def to_csr(path: Path) -> None:
        as_input(tidy(read_contents(path, Hints(), None, None), None, False, None, False), None)

    print_header("rows", "names", "seconds", "peak MB", "times faster than nx.read_edgelist")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.txt")
        for names, form in (("numbers", "%d %d"), ("text", "n%d n%d")):
            for rows in (300_000, 3_000_000):
                np.savetxt(path, np.random.default_rng(0).integers(rows // 3, size=(rows, 2)), form)
                seconds = min(timed(to_csr, path)[0] for _ in range(3))
                ratio = timed(nx.read_edgelist, path)[0] / seconds
                peak = peak_bytes(to_csr, path) // 10**6
                print_row(f"{rows:,}", names, f"{seconds:.2f}", peak, f"{ratio:.1f}")


if __name__ == "__main__":
    benchmarks = {f.__name__: f for f in (scaling, choosing, heavy_tails, jobs, checking, reading)}
    warnings.simplefilter("ignore", UserWarning)
    with threadpool_limits(1):
        for name in sys.argv[1:] or benchmarks:
            benchmarks[name]()
