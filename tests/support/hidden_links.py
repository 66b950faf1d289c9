"""link_scores beside standard scores, with a tenth of the edges hidden."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.stats import mannwhitneyu

import nxdcsbm

from .planted import Array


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
