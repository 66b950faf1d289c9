"""Whether two consensus answers agree more than two fits, and whether support is borne out.

python docs/scripts/consensus.py [--part develop|aside] [--jobs N]
"""

from __future__ import annotations

import argparse
import warnings
from itertools import product

import numpy as np
from measure import data_path, one_mode, print_header, print_row
from scipy.optimize import linear_sum_assignment
from simulated import Array

import nxdcsbm

FIRST_SEED = {"develop": 0, "aside": 1000}


def table_of(first: Array, second: Array) -> Array:
    table = np.zeros((first.max() + 1, second.max() + 1))
    np.add.at(table, (first, second), 1)
    return table


def disagreement(first: Array, second: Array) -> float:
    """One less the adjusted Rand index."""
    table = table_of(first, second)
    parts = table, table.sum(axis=0), table.sum(axis=1), table.sum()
    both, columns, rows, pairs = (np.sum(x * (x - 1)) for x in parts)
    room = (rows + columns) / 2 - rows * columns / pairs
    return ((rows + columns) / 2 - both) / room if room else 0.0


def share_kept(labels: Array, fresh: Array) -> float:
    table = table_of(labels, fresh)
    return table[linear_sum_assignment(table, maximize=True)].sum() / len(labels)


def trial(folder: str, name: str, seed: int, jobs: int) -> list[float]:
    """Each of two answers has the other's ten fits as its fresh ones."""
    matrix = one_mode(folder, name)
    first, second = (nxdcsbm.consensus(matrix, seed=seed + i, n_jobs=jobs) for i in (0, 1))
    kept = [
        share_kept(own.model.labels, fresh)
        for own, other in ((first, second), (second, first))
        for fresh in other.partitions
    ]
    return [
        np.mean([disagreement(*pair) for pair in product(first.partitions, second.partitions)]),
        disagreement(first.model.labels, second.model.labels),
        np.mean([first.support, second.support]),
        np.mean(kept),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=list(FIRST_SEED), default="develop")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    print_header("Network", "two fits disagree", "two answers disagree", "support", "kept")
    for folder in "sparse", "everyday":
        paths = sorted(data_path("networks", folder).glob("*.edges"))
        rows = []
        for path in paths[options.part == "aside" :: 2]:
            rows.append(trial(folder, path.stem, FIRST_SEED[options.part], options.jobs))
            print_row(path.stem, *(f"{value:.3f}" for value in rows[-1]))
        print_row(f"Mean of {folder}", *(f"{value:.3f}" for value in np.mean(rows, axis=0)))


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main()
