"""Blocks beyond distance, on graphs of points in a square whose conditions are drawn at random.

python docs/scripts/distances.py fit|test [COUNT] [FIRST_SEED]
"""

from __future__ import annotations

import sys
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed
from measure import ari, print_header, print_row
from scipy import sparse
from scipy.spatial.distance import cdist
from simulated import Array
from study import rate

import nxdcsbm


@dataclass(frozen=True)
class Placed:
    adjacency: sparse.csr_array
    log_distance: Array
    labels: Array
    power: float

    @property
    def covariates(self) -> dict[str, Array]:
        return {"log distance": self.log_distance}


def draw(
    seed: int,
    simple: bool,
    sigma: float = 0.4,
    *,
    n: int | None = None,
    k: int | None = None,
    power: float | None = None,
    directed: bool = False,
) -> Placed:
    """The blocks ignore place. A pair's rate falls as a power of its distance plus 0.03."""
    rng = np.random.default_rng([seed, 43])
    drawn = rng.integers(100, 601), rng.integers(2, 6), -rng.uniform(1, 2.5)
    n, k, power = n or drawn[0], k or drawn[1], drawn[2] if power is None else power
    points, labels, theta = rng.random((n, 2)), rng.integers(k, size=n), rng.lognormal(0, sigma, n)
    log_distance = np.log(cdist(points, points) + 0.03)
    rates = np.outer(theta, theta) * np.exp(power * log_distance) * (1 - np.eye(n))
    rates *= np.where(labels[:, None] == labels, rng.uniform(5, 11), 1)
    counts = rng.poisson(rates * rng.uniform(12, 25) / rates.sum(axis=1).mean())
    counts = counts if directed else np.triu(counts) + np.triu(counts).T
    return Placed(
        sparse.csr_array(counts.clip(max=1 if simple else None)), log_distance, labels, power
    )


def fitted(seed: int, simple: bool) -> list[float]:
    graph, blank = draw(seed, simple), draw(seed, simple, k=1)
    model = nxdcsbm.fit(graph.adjacency, pair_covariates=graph.covariates, seed=seed)
    beta, error = model.pair_effects.loc["log distance", ["coefficient", "std_error"]]
    # Distance is noise if it has the power 0.
    unplaced = draw(seed, simple, power=0)
    fits = (
        nxdcsbm.fit(unplaced.adjacency, pair_covariates=given, seed=seed)
        for given in (unplaced.covariates, None)
    )
    return [
        ari(nxdcsbm.fit(graph.adjacency, seed=seed).labels, graph.labels),
        ari(model.labels, graph.labels),
        beta / graph.power,
        abs(beta - graph.power) < 1.96 * error,
        nxdcsbm.fit(blank.adjacency, pair_covariates=blank.covariates, seed=seed).k == 1,
        *(ari(each.labels, unplaced.labels) for each in fits),
    ]


def pvalue(seed: int, sigma: float, knows_k: bool) -> float:
    graph = draw(seed, seed % 2 == 0, sigma)
    k = int(graph.labels.max()) + 1 if knows_k else None
    given = {"pair_covariates": graph.covariates, "seed": seed}
    return nxdcsbm.degree_correction_test(graph.adjacency, k, **given).pvalue


def main() -> None:
    count = int(sys.argv[2]) if sys.argv[2:] else {"fit": 100, "test": 200}[sys.argv[1]]
    first = int(sys.argv[3]) if sys.argv[3:] else 5000
    seeds, run = range(first, first + count), Parallel(-1)
    if sys.argv[1] == "test":
        print_header("Truth", "k", "rejected, %")
        for sigma, knows_k in (0, False), (0, True), (0.4, True):
            pvalues = run(delayed(pvalue)(seed, sigma, knows_k) for seed in seeds)
            print_row(f"σ = {sigma}", "given" if knows_k else "left out", rate(pvalues))
        return
    print_header(
        "Graphs", "ARI without", "ARI with", "β over the truth", "interval holds it",
        "no blocks: k = 1", "noise: ARI with", "noise: ARI without",
    )  # fmt: skip
    for simple in False, True:
        means = np.mean(run(delayed(fitted)(seed, simple) for seed in seeds), axis=0)
        print_row("simple" if simple else "counts", *(f"{mean:.2f}" for mean in means))


if __name__ == "__main__":
    main()
