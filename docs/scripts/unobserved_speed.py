"""The time of a fit with 10% non-respondents, over that of the same graph seen whole.

python docs/scripts/unobserved_speed.py
"""

from __future__ import annotations

from itertools import product

import numpy as np
from measure import ari, print_header, print_row, timed
from scipy import sparse
from simulated import Planted, assortative

import nxdcsbm

NODES, BLOCKS, DEGREE, SEEDS = 100_000, 4, 12, range(3)


def main() -> None:
    print_header("Graph", "k", "seen whole, s", "time with non-respondents", "ARI")
    for directed, k in product((True, False), (BLOCKS, None)):
        planted = Planted(assortative(BLOCKS, DEGREE, 0.1), NODES, simple=True, directed=directed)
        whole, labels = planted.draw(0)
        silent, (u, v) = np.random.default_rng(1).random(NODES) < 0.1, whole.nonzero()
        seen = ~silent[u] | (~silent[v] & (not directed))
        rest = sparse.csr_array((np.ones(seen.sum(), int), (u[seen], v[seen])), whole.shape)
        options = {"non_respondents": np.flatnonzero(silent), "progress": False}
        before = np.median([timed(nxdcsbm.fit, whole, k, seed=x, progress=False)[0] for x in SEEDS])
        fits = [timed(nxdcsbm.fit, rest, k, seed=x, **options) for x in SEEDS]
        ratio = np.median([seconds for seconds, _ in fits]) / before
        figures = f"{before:.1f}", f"{ratio:.2f}", f"{ari(fits[0][1].labels, labels):.2f}"
        print_row("directed" if directed else "undirected", k or "chosen", *figures)


if __name__ == "__main__":
    main()
