"""What covariates add to a fit, and how well new nodes are placed.

python docs/scripts/covariates.py planted|no-blocks|papers|levels|new-nodes [FIRST_SEED]
"""

from __future__ import annotations

import csv
import os
import sys
import warnings
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from measure import nmi, print_header, print_row, timed
from scipy import sparse
from simulated import Array, Planted, assortative

import nxdcsbm

FIRST_SEED = 500_000  # the code was developed on lower seeds
ROWS = {
    "rates 8 and 4; an attribute that agrees 80% of the time": (8, 4, False),
    "rates 9 and 3; the same": (9, 3, False),
    "rates 9 and 3; 300 columns of noise": (9, 3, True),
}


def planted_trial(row: str, seed: int) -> list[float]:
    """NMI of the edges alone and with the covariates, with k given and then left out."""
    warnings.simplefilter("ignore", UserWarning)
    (inside, between, is_noise), rng = ROWS[row], np.random.default_rng([seed, 1])
    model = Planted(assortative(2, 6, between / inside), 2000, simple=True)
    matrix, labels = model.draw(seed)
    covariates = rng.standard_normal((2000, 300)) if is_noise else labels ^ (rng.random(2000) < 0.2)
    fits = (
        nxdcsbm.fit(matrix, k, covariates=given, seed=seed)
        for k in (2, None)
        for given in (None, covariates)
    )
    return [nmi(each.labels, labels) for each in fits]


def planted(first: int) -> None:
    print_header("Mean NMI", "k = 2: edges alone", "with covariates", "k left out: alone", "with")
    for row in ROWS:
        found = Parallel(-1)(delayed(planted_trial)(row, first + seed) for seed in range(20))
        print_row(row, *(f"{each:.2f}" for each in np.mean(found, axis=0)))


def correlated(n: int, rng: np.random.Generator) -> Array:
    """Noisy copies of the centres of a few clusters, which have nothing to do with any edge."""
    width, clusters = int(rng.integers(3, 100)), int(rng.integers(2, 6))
    centres = rng.standard_normal((clusters, width))[rng.integers(clusters, size=n)]
    return centres + rng.uniform(0.1, 1) * rng.standard_normal((n, width))


def no_blocks_trial(seed: int) -> int:
    rng = np.random.default_rng([seed, 2])
    n = int(rng.integers(100, 2000))
    matrix = Planted(assortative(1, rng.uniform(4, 15), 1), n, simple=True).draw(seed)[0]
    return nxdcsbm.fit(matrix, covariates=correlated(n, rng), seed=seed).k


def no_blocks(first: int) -> None:
    ks = Parallel(-1)(delayed(no_blocks_trial)(first + seed) for seed in range(100))
    print(f"One block in {ks.count(1)} of {len(ks)} graphs.")


def read_papers(data: Path) -> tuple[sparse.csr_array, Array, sparse.csr_array]:
    """The citations, the topics and the words."""
    folder = data / "networks" / "attributes"
    with (folder / "papers.nodes.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    u, v = np.loadtxt(folder / "papers.edges", dtype=int).T
    half = sparse.csr_array((np.ones(len(u), int), (u, v)), shape=(len(rows),) * 2)
    ends = np.transpose(
        [(u, int(word)) for u, row in enumerate(rows) for word in row["words"].split()]
    )
    words = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)))
    return half + half.T, np.array([int(row["label"]) for row in rows]), words


def papers(first: int) -> None:
    matrix, topics, words = read_papers(Path(os.environ["NXDCSBM_DATA"]))
    print_header("papers, k = 7", "NMI", "seconds")
    for name, given in ("edges alone", None), ("with the words", words):
        fits = [timed(nxdcsbm.fit, matrix, 7, covariates=given, seed=first + x) for x in range(5)]
        agreement = np.mean([nmi(model.labels, topics) for _, model in fits])
        print_row(name, f"{agreement:.3f}", f"{np.mean([seconds for seconds, _ in fits]):.1f}")


def levels_trial(seed: int) -> list[list[float]]:
    warnings.simplefilter("ignore", UserWarning)
    rng = np.random.default_rng([seed, 3])
    n, k, directed = int(rng.integers(60, 400)), int(rng.integers(2, 5)), bool(rng.random() < 0.3)
    matrix = Planted(assortative(k, rng.uniform(8, 20), 0.1), n, directed=directed).draw(seed)[0]
    model, found = nxdcsbm.fit(matrix, k, seed=seed), []
    for _ in range(20):
        groups, corrected = rng.integers(rng.integers(2, 7), size=n), bool(rng.random() < 0.5)
        test = nxdcsbm.attribute_test(matrix, groups, degree_corrected=corrected, seed=rng)
        found.append([test.pvalue, model.compare(groups, seed=rng).pvalue])
    return found


def levels(first: int) -> None:
    pvalues = np.concatenate(Parallel(-1)(delayed(levels_trial)(first + x) for x in range(50)))
    print_header("1,000 unrelated attributes", "attribute_test", "compare")
    print_row("rejected at 0.05", *(f"{x:.1%}" for x in (pvalues <= 0.05).mean(axis=0)))


def echo_trial(seed: int) -> list[list[float]]:
    """p-values without and with `given`, for attributes that only echo the blocks."""
    warnings.simplefilter("ignore", UserWarning)
    rng = np.random.default_rng([seed, 5])
    n, k, directed = int(rng.integers(60, 400)), int(rng.integers(2, 7)), bool(rng.random() < 0.3)
    planted = Planted(assortative(k, rng.uniform(8, 20), 0.1), n, directed=directed)
    (matrix, grades), found = planted.draw(seed), []
    for _ in range(20):
        count, corrected = rng.integers(2, 6), bool(rng.random() < 0.5)
        echoes = rng.random(n) < rng.uniform(0.4, 0.8)
        groups = np.where(echoes, grades % count, rng.integers(count, size=n))
        known = np.where(rng.random(n) < rng.uniform(0, 0.2), np.nan, grades)
        options = {"degree_corrected": corrected, "n_resamples": 199, "seed": rng}
        tests = (nxdcsbm.attribute_test(matrix, groups, given=x, **options) for x in (None, known))
        found.append([each.pvalue for each in tests])
    return found


def echoes(first: int) -> None:
    pvalues = np.concatenate(Parallel(-1)(delayed(echo_trial)(first + x) for x in range(50)))
    print_header("1,000 attributes that echo another", "alone", "given the other")
    print_row("rejected at 0.05", *(f"{x:.1%}" for x in (pvalues <= 0.05).mean(axis=0)))


def placed(seed: int, contrast: float, n: int = 0) -> tuple[Array, Array, Array, float]:
    """For a tenth of the nodes, held out: their confidence, whether their block is right, whether
    it is that of a fit of the whole graph, and the time of placing them over that of the fit.
    """
    warnings.simplefilter("ignore", UserWarning)
    rng = np.random.default_rng([seed, 4])
    k, corrected, directed = int(rng.integers(2, 6)), *(rng.random(2) < 0.5).tolist()
    n, degree = n or int(rng.integers(300, 2000)), rng.uniform(12, 25)
    matrix, labels = Planted(assortative(k, degree, contrast), n, directed=directed).draw(seed)
    order, old = rng.permutation(n), n - n // 10
    matrix, labels = matrix[order][:, order], labels[order]
    options = {"degree_corrected": corrected, "seed": seed, "progress": False}
    fit_time, whole = timed(nxdcsbm.fit, matrix, k, **options)
    model = nxdcsbm.fit(matrix[:old, :old], k, **options)
    seconds, new = timed(model.predict, matrix)

    def agrees(reference: Array) -> Array:
        overlap = np.bincount(model.labels * k + reference[:old], minlength=k * k)
        return overlap.reshape(k, k).argmax(axis=1)[new.labels] == reference[old:]

    return new.marginals.max(axis=1), agrees(labels), agrees(whole.labels), seconds / fit_time


def new_nodes(first: int) -> None:
    print_header("Blocks", "agrees with the whole fit", "mean confidence", "right")
    for name, contrast in ("clear", 0.15), ("faint", 0.35):
        trials = Parallel(-1)(delayed(placed)(first + seed, contrast) for seed in range(40))
        confidence, right, agrees = np.concatenate([each[:3] for each in trials], axis=1)
        print_row(name, *(f"{each.mean():.1%}" for each in (agrees, confidence, right)))
        unsure = (each[confidence < 0.9].mean() for each in (confidence, right))
        print_row(f"{name}, below 90% sure", "", *(f"{each:.1%}" for each in unsure))
    ratios = [placed(first + seed, 0.1, 100_000)[3] for seed in range(2)]
    print(f"\n10,000 new nodes take at most {max(ratios):.2f} of a fit's time.")


if __name__ == "__main__":
    study = {
        "planted": planted,
        "no-blocks": no_blocks,
        "papers": papers,
        "levels": levels,
        "echoes": echoes,
        "new-nodes": new_nodes,
    }[sys.argv[1]]
    study(int(sys.argv[2]) if sys.argv[2:] else FIRST_SEED)
