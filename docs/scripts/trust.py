"""Whether stability foretells what another seed does, and whether hierarchies invent anything.

python docs/scripts/trust.py
"""

from __future__ import annotations

import warnings

import networkx as nx
import numpy as np
from measure import everyday_names, nmi, one_mode, print_header, print_row, real_network
from nested_models import nested
from scipy.optimize import linear_sum_assignment
from simulated import Array

import nxdcsbm

FIRST_SEED = 1000  # the code was developed on lower ones


def keeps_its_block(model: nxdcsbm.BlockModel, other: nxdcsbm.BlockModel) -> Array:
    table = np.zeros((max(model.k, other.k),) * 2)
    np.add.at(table, (other.labels, model.labels), 1)
    return linear_sum_assignment(table, maximize=True)[1][other.labels] == model.labels


def stable_nodes() -> None:
    columns = []
    for name in everyday_names():
        matrix = one_mode("everyday", name)
        model, other = (nxdcsbm.fit(matrix, seed=FIRST_SEED + i) for i in (0, 1))
        stable = nxdcsbm.stability(matrix, model, seed=FIRST_SEED, n_jobs=-1).by_node >= 0.9
        columns.append([stable, model.marginals.max(axis=1) >= 0.99, keeps_its_block(model, other)])
    stable, confident, kept = np.concatenate(columns, axis=1)
    print_header("Nodes", "share of all", "keep their block")
    for name, chosen in (
        ("stability of 0.9 or more", stable),
        ("confidence of 0.99 or more", confident),
    ):
        print_row(name, f"{chosen.mean():.0%}", f"{kept[chosen].mean():.1%}")
    matrix = real_network("football")[0]
    result = nxdcsbm.stability(matrix, nxdcsbm.fit(matrix, seed=FIRST_SEED), seed=FIRST_SEED)
    print(f"\nStable nodes in football: {(result.by_node >= 0.9).mean():.0%}")


def planted_levels() -> None:
    rng, seeds = np.random.default_rng(FIRST_SEED), range(FIRST_SEED, FIRST_SEED + 20)

    def levels(graph: object) -> tuple[nxdcsbm.BlockModel, ...]:
        return nxdcsbm.fit_hierarchy(graph, seed=rng).levels

    print_header("Graph", "result")
    flat = [nested((30, 100), (8, 2), seed) for seed in seeds[:5]]
    least = min(nmi(nxdcsbm.fit(matrix, seed=rng).labels, z) for matrix, (z,) in flat)
    print_row("100 blocks of 30, by `fit`", f"NMI {least:.3f} or more in 5 graphs")
    rings = [(k, levels(nx.ring_of_cliques(k, 5))[0]) for k in [20, 40, 200] * 5]
    exact = sum(nmi(level.labels, np.arange(5 * k) // 5) > 1 - 1e-9 for k, level in rings)
    print_row("Rings of 20, 40 and 200 cliques of five", f"exact in {exact} of {len(rings)} fits")
    scores = []
    for matrix, truth in (nested((20, 4, 4, 4), (6, 2.5, 1, 0.5), seed) for seed in seeds[:5]):
        found = levels(matrix)
        scores.append([max(nmi(level.labels, z) for level in found) for z in truth])
    least = ", ".join(f"{score:.3f}" for score in np.min(scores, axis=0))
    print_row("64 blocks of 20, in 16, in 4", f"NMI {least} or more in 5 graphs")
    flat = [nested(rng.integers([15, 4], [60, 25]), (9, rng.uniform(1, 3)), s)[0] for s in seeds]
    print_row("Flat planted blocks", f"one level in {sum(len(levels(a)) == 1 for a in flat)} of 20")
    sizes = rng.integers(40, 1000, 20).tolist()
    random = [nx.fast_gnp_random_graph(n, rng.uniform(2, 12) / n, seed=n) for n in sizes]
    print_row("Erdős–Rényi", f"one block in {sum(levels(g)[0].k == 1 for g in random)} of 20")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    planted_levels()
    stable_nodes()
