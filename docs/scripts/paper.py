"""The five figures and two case studies of Yan et al., made with this package.

    PYTHONPATH=. python docs/scripts/paper.py [REPLICATES]

The paper used 1,000 replicates for each mean degree in figure 3, and 10,000 at mean
degree 3. The default here is 60, and five times as many. Those are cached in build/.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from joblib import Memory, Parallel, delayed
from matplotlib.figure import Figure
from measure import print_header, print_row
from scipy import optimize, stats

import nxdcsbm
from nxdcsbm import degree_correction_test, plot, theory
from tests.support.planted import Planted, assortative
from tests.support.public import data_path

FIGURES = Path(__file__).parents[1] / "figures"
N = 10_000


@contextmanager
def figure(name: str, panels: int) -> Iterator[Any]:
    canvas = Figure(figsize=(4.6 * panels, 3.7), layout="constrained")
    yield canvas.subplots(1, panels)
    canvas.savefig(FIGURES / f"{name}.png", dpi=90)


def statistics(mu: float, seed: int) -> tuple[float, float]:
    """Λ from free energies and from the ground state, for one graph of figure 3."""
    matrix, _ = Planted(assortative(2, mu, 0.15), N).draw(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        result = degree_correction_test(matrix, 2, method="asymptotic", seed=seed, progress=False)
    return result.statistic, result.ground_state_statistic


def figure_1() -> None:
    matrix, _ = Planted(assortative(2, 11, 1 / 11)).draw(0)
    with figure("paper-1", 1) as ax:
        plot.marginals(degree_correction_test(matrix, 2, seed=0), ax=ax)


def figure_2() -> None:
    mu = np.linspace(1, 10, 200)
    with figure("paper-2", 2) as axes:
        for ax, name, moment in zip(
            axes, "fv", (theory.mean_per_node, theory.variance_per_node), strict=True
        ):
            ax.plot(mu, moment(mu))
            ax.axhline(0.5, color="grey", ls="--")
            ax.set(xlabel="mean degree μ", ylabel=f"{name}(μ)")


def figure_3(replicates: int) -> None:
    cached, grid = Memory("build", verbose=0).cache(statistics), np.linspace(1, 10, 200)
    counts = {mu: replicates * (5 if mu == 3 else 1) for mu in (1, 2, 3, 4, 6, 8, 10)}
    samples = {
        mu: np.array(Parallel(-1)(delayed(cached)(mu, 10**6 * mu + i) for i in range(count)))
        for mu, count in counts.items()
    }
    panels = [
        ("mean", np.mean, theory.mean_per_node),
        ("variance", np.var, theory.variance_per_node),
    ]
    with figure("paper-3", 3) as axes:
        for ax, (name, estimate, moment) in zip(axes, panels, strict=False):
            ax.plot(grid, moment(grid))
            for mu, sample in samples.items():
                interval = stats.bootstrap(
                    (sample[:, 0],), estimate, random_state=0
                ).confidence_interval
                ax.plot([mu, mu], np.array(interval) / N, "k_-")
            ax.set(xlabel="mean degree μ", ylabel=f"{name} of Λ, over n")
        null = stats.norm(theory.null_mean([N / 2] * 2, 3), np.sqrt(theory.null_variance([N], 3)))
        quantiles = null.ppf((np.arange(counts[3]) + 0.5) / counts[3])
        for column, label in enumerate(["free energy", "ground state"]):
            axes[2].plot(quantiles, np.sort(samples[3][:, column]), ".", ms=4, label=label)
        axes[2].plot(quantiles, quantiles, color="grey")
        axes[2].set(xlabel="Gaussian quantile at μ = 3", ylabel="Λ")
        axes[2].legend(frameon=False)


def figure_4() -> None:
    def critical_size(mu: float) -> float:
        return optimize.brentq(lambda n: theory.chi2_type1_error(n, mu) - 0.95, 10, 1e8)

    grid = np.linspace(1.5, 10, 60)
    with figure("paper-4", 1) as ax:
        ax.semilogy(grid, [critical_size(mu) for mu in grid], label="computed")
        ax.plot([3, 5], [700, 3000], "o", label="the paper's text")
        ax.set(xlabel="mean degree μ", ylabel="n at which χ² rejects 95% of nulls")
        ax.legend(frameon=False)


def blogs_figure() -> None:
    path = data_path("networks", "polblogs.gml")
    blogs = nxdcsbm.read_graph(path, directed=False, giant=True)
    with figure("polblogs", 2) as axes:
        plot.network(blogs, degree_correction_test(blogs, 2, seed=0), ax=axes)


def figure_5() -> None:
    path = data_path("networks", "polblogs.gml")
    blogs = nxdcsbm.read_graph(path, directed=False, multigraph=True, giant=True)
    cases = {"karate": (nx.karate_club_graph(), 999), "polblogs": (blogs, 99)}
    print_header("Network", "Λ", "Gaussian mean", "sd", "p: Gaussian", "χ²", "bootstrap", "auto")
    with figure("paper-5", 2) as axes:
        for ax, (name, (graph, count)) in zip(axes, cases.items(), strict=True):
            gaussian, chi2, bootstrap, auto = (
                degree_correction_test(
                    graph, 2, method=method, n_resamples=resamples, seed=0, n_jobs=-1
                )
                for method, resamples in [
                    ("asymptotic", None),
                    ("chi2", None),
                    ("bootstrap", count),
                    ("auto", None),
                ]
            )
            values = np.sort(bootstrap.null_distribution)
            grid = np.linspace(gaussian.null_mean - 4 * gaussian.null_std, values[-1], 400)
            ax.fill_between(
                grid, 1 - np.searchsorted(values, grid) / count, alpha=0.3, label="bootstrap"
            )
            ax.plot(
                grid, stats.norm.sf(grid, gaussian.null_mean, gaussian.null_std), label="Gaussian"
            )
            ax.plot(grid, stats.gamma.sf(grid, chi2.null_mean), "--", label="χ²")
            if gaussian.statistic < values[-1]:
                ax.axvline(gaussian.statistic, color="C3")
            ax.set(title=f"{name}: Λ = {gaussian.statistic:,.1f}", xlabel="x", ylabel="P(Λ > x)")
            axes[0].legend(frameon=False)
            moments = (
                f"{x:,.1f}" for x in (gaussian.statistic, gaussian.null_mean, gaussian.null_std)
            )
            print_row(
                name, *moments, *(f"{r.pvalue:.2g}" for r in (gaussian, chi2, bootstrap, auto))
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    FIGURES.mkdir(exist_ok=True)
    figure_1()
    figure_2()
    figure_3(int(sys.argv[1]) if len(sys.argv) > 1 else 60)
    figure_4()
    figure_5()
    blogs_figure()
