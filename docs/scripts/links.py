"""link_scores beside standard scores, with a tenth of the edges hidden.

python docs/scripts/links.py [DRAWS]
"""

from __future__ import annotations

import sys
import warnings

import numpy as np
from measure import everyday_names, one_mode, print_header, print_row
from scipy import sparse
from scipy.stats import mannwhitneyu
from simulated import Array

import nxdcsbm


def standard_scores(a: Array) -> dict[str, Array]:
    degrees = a.sum(axis=1)
    walk = a / np.maximum(degrees, 1)[:, None]
    scaled = a / np.sqrt(np.maximum(degrees, 1))
    return {
        "resource allocation": a @ walk,
        "Katz": np.linalg.inv(np.eye(len(a)) - 0.5 * a / np.linalg.eigvalsh(a)[-1]),
        "local random walk": a @ walk + a @ walk @ walk,  # of two and three steps
        "paths of three": scaled @ a @ scaled.T,
        "degree product": np.outer(degrees, degrees),
    }


def trial(matrix: sparse.csr_array, seed: int) -> dict[str, float]:
    """The chance that each score ranks a hidden edge above a pair without one."""
    rng, a = np.random.default_rng(seed), matrix.toarray()
    edges, others = np.argwhere(np.triu(a)), np.argwhere(np.triu(a == 0, 1))
    hidden = rng.permutation(edges)[: len(edges) // 10]
    pairs = np.r_[hidden, rng.permutation(others)[:20_000]]
    a[tuple(hidden.T)] = a[tuple(hidden.T[::-1])] = 0
    model = nxdcsbm.fit(sparse.csr_array(a), seed=seed)
    scores = {
        "link_scores": model.link_scores(pairs),
        "expected_edges": model.expected_edges(pairs),
    }
    scores |= {name: table[tuple(pairs.T)] for name, table in standard_scores(a).items()}
    total = len(hidden) * (len(pairs) - len(hidden))
    return {
        n: mannwhitneyu(s[: len(hidden)], s[len(hidden) :]).statistic / total
        for n, s in scores.items()
    }


def main(draws: int) -> None:
    print_header("Network", "link_scores", "expected_edges", "best standard score", "which")
    rows = []
    for name in everyday_names():
        trials = [trial(one_mode("everyday", name), seed) for seed in range(draws)]
        means = {score: np.mean([each[score] for each in trials]) for score in trials[0]}
        best = max(list(means)[2:], key=means.__getitem__)
        rows.append([means["link_scores"], means["expected_edges"], means[best]])
        print_row(name, *(f"{auc:.3f}" for auc in rows[-1]), best)
    print_row("mean", *(f"{auc:.3f}" for auc in np.mean(rows, axis=0)), "")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 5)
