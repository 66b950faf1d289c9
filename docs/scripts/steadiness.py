"""How far blocks and p-values move with the seed, on the small public networks.

PYTHONPATH=. python docs/scripts/steadiness.py [PART ...]
"""

from __future__ import annotations

from itertools import product

import numpy as np
from measure import on_all_cores, print_header, print_row, run_named
from scipy.optimize import linear_sum_assignment

import nxdcsbm
from tests.support.agreement import accuracy, ari
from tests.support.planted import Array
from tests.support.public import everyday_names, one_mode, sparse_names

SEED = 1000  # the package was developed on lower ones
NAMES = {"sparse": sparse_names, "everyday": everyday_names}


def two_answers(name: str, folder: str) -> list[float]:
    """Each of two answers has the other's ten fits as its fresh ones."""
    first, second = (nxdcsbm.consensus(one_mode(folder, name), seed=SEED + i) for i in (0, 1))
    kept = [
        accuracy(own.model.labels, fresh)
        for own, other in ((first, second), (second, first))
        for fresh in other.partitions
    ]
    return [
        1 - np.mean([ari(*pair) for pair in product(first.partitions, second.partitions)]),
        1 - ari(first.model.labels, second.model.labels),
        np.mean([first.support, second.support]),
        np.mean(kept),
    ]


def consensus() -> None:
    print_header("Networks", "two fits disagree", "two answers disagree", "support", "kept")
    for folder, names in NAMES.items():
        rows = on_all_cores(two_answers, names()[1::2], folder)  # the others served to develop it
        print_row(f"{len(rows)} {folder}", *(f"{value:.3f}" for value in np.mean(rows, axis=0)))


def two_fits(name: str) -> list[Array]:
    """Whether each node is stable, is confident, and keeps its block with another seed."""
    matrix = one_mode("everyday", name)
    model, other = (nxdcsbm.fit(matrix, seed=SEED + i) for i in (0, 1))
    overlap = np.zeros((max(model.k, other.k),) * 2)
    np.add.at(overlap, (other.labels, model.labels), 1)
    return [
        nxdcsbm.stability(matrix, model, seed=SEED).by_node >= 0.9,
        model.marginals.max(axis=1) >= 0.99,
        linear_sum_assignment(overlap, maximize=True)[1][other.labels] == model.labels,
    ]


def stability() -> None:
    stable, confident, kept = np.concatenate(on_all_cores(two_fits, everyday_names()), axis=1)
    print_header("Nodes", "share of all", "keep their block")
    for name, own in (
        ("stability of 0.9 or more", stable),
        ("confidence of 0.99 or more", confident),
    ):
        print_row(name, f"{own.mean():.0%}", f"{kept[own].mean():.1%}")


def five_tests(name: str, folder: str) -> list[float]:
    matrix = one_mode(folder, name)
    return [nxdcsbm.degree_correction_test(matrix, seed=SEED + i).pvalue for i in range(5)]


def verdicts() -> None:
    print_header("Network", "lowest p", "highest p", "one verdict at 0.05")
    for folder, names in NAMES.items():
        for name, pvalues in zip(names(), on_all_cores(five_tests, names(), folder), strict=True):
            low, high = min(pvalues), max(pvalues)
            print_row(name, f"{low:.2g}", f"{high:.2g}", "no" if low <= 0.05 < high else "yes")


if __name__ == "__main__":
    run_named(__doc__, consensus, stability, verdicts)
