"""Time and memory, as ratios within one run. Keep the machine otherwise idle.

python docs/scripts/speed.py NAME ...

Each NAME is that of a function below, such as `scaling` or `reading`.
"""

from __future__ import annotations

import resource
import subprocess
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
from scipy import sparse
from simulated import EASY, Planted, accuracy, assortative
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


def iteration() -> None:
    """One EM iteration: the difference between plain runs of two lengths."""
    print_header("n", "k", "iteration, ms", "A @ X, ms", "ratio")
    for n, k in [(10**5, 2), (10**5, 8), (10**6, 2)]:
        matrix, truth = Planted(assortative(k, 6, 0.15 if k == 2 else 0.05), n).draw(0)
        plain = {"init": truth, "n_init": 1, "tol": 0}
        rounds = [
            [timed(nxdcsbm.fit, matrix, k, max_iter=count, **plain)[0] for count in (6, 36)]
            + [product_seconds(matrix, k)]
            for _ in range(9 if n < 10**6 else 3)
        ]
        short, long, product = np.min(rounds, axis=0)
        each = (long - short) / 30
        print_row(f"{n:,}", k, f"{1e3 * each:.1f}", f"{1e3 * product:.1f}", f"{each / product:.1f}")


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


def against_asymptotic(graph: Any, repeats: int, **options: Any) -> tuple[str, str, str]:
    """Time a test and the asymptotic one in turns, so that both meet the same machine."""
    times, ratios = [], []
    for seed in range(5):
        seconds, result = timed(degree_correction_test, graph, 2, seed=seed, **options)
        times.append(seconds)
        ratios.append(seconds / median_seconds(graph, repeats, method="asymptotic"))
    return result.method, f"{np.median(times):.2f}", f"{np.median(ratios):.1f}"


def test() -> None:
    """The default test and the bootstrap, against the asymptotic test."""
    print_header("Graph", "method that ran", "seconds", "times asymptotic")
    cases = {
        "planted": Planted(EASY, 10**4),
        "mean degrees 4 and 8": Planted([[6, 2], [2, 14]], 10**4),
        "core and periphery": Planted([[20, 6], [6, 2]], 10**4, [0.3, 0.7]),
        "degrees 3 and 5, giant": Planted([[5, 1], [1, 9]], 10**4, keep="giant"),
        "directed": Planted(EASY, 10**4, directed=True),
    }
    for name, model in cases.items():
        matrix, _ = model.draw(0)
        print_row(f"{name}, n = 10,000", *against_asymptotic(matrix, 1))
    karate = against_asymptotic(nx.karate_club_graph(), 9, method="bootstrap", n_resamples=999)
    print_row("karate, 999 replicates", *karate)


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


def two_mode() -> None:
    """A million entries in a 100,000 × 20,000 matrix, beside as many edges on one mode."""
    rng, count = np.random.default_rng(0), 10**6
    rows, columns = rng.integers(100_000, size=count), 2 * rng.integers(10_000, size=count)
    columns += (rows + (rng.random(count) < 0.15)) % 2
    rectangle = sparse.csr_array((np.ones(count), (rows, columns)), shape=(100_000, 20_000))
    square = Planted(assortative(2, 2 * count / 120_000, 0.15 / 0.85), 120_000).draw(0)[0]
    print_header("Graph", "k", "seconds", "bytes an edge")
    for name, matrix, k in (("two-mode", rectangle, (2, 2)), ("one-mode", square, 2)):
        seconds = min(timed(nxdcsbm.fit, matrix, k, seed=seed)[0] for seed in range(3))
        print_row(name, k, f"{seconds:.2f}", peak_bytes(nxdcsbm.fit, matrix, k, seed=0) // count)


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


def startup() -> None:
    """The help text, against importing what any answer needs."""
    commands = [["-m", "nxdcsbm", "--help"], ["-c", "import networkx, scipy.sparse"]]
    print_header("--help, s", "import networkx, scipy.sparse, s")
    times = [
        [timed(subprocess.run, [sys.executable, *c], capture_output=True)[0] for c in commands]
        for _ in range(5)
    ]
    print_row(*np.min(times, axis=0).round(2))


def largest() -> None:
    """Thirty million edges. Needs about 10 GB."""
    matrix, truth = Planted(EASY, 10**7).draw(0)
    seconds, result = timed(degree_correction_test, matrix, 2, seed=0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print_header("edges", "method", "seconds", "process peak, GB", "accuracy")
    right = accuracy(result.dcsbm.labels, truth)
    print_row(
        f"{matrix.nnz // 2:,}", result.method, f"{seconds:.0f}", f"{peak:.1f}", f"{right:.3f}"
    )


if __name__ == "__main__":
    timings = iteration, scaling, choosing, test, jobs, two_mode, checking, reading, startup
    benchmarks = {f.__name__: f for f in (*timings, largest)}
    warnings.simplefilter("ignore", UserWarning)
    with threadpool_limits(1):
        for name in sys.argv[1:] or ["iteration"]:
            benchmarks[name]()
