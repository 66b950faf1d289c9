"""How far the bare test's p-value moves with the seed, on the small public networks.

python docs/scripts/steadiness.py
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from measure import data_path, one_mode, print_header, print_row, timed

import nxdcsbm

SEEDS = range(100, 105)


def networks() -> dict[str, Any]:
    found: dict[str, Any] = {}
    for folder in "everyday", "sparse":
        names = sorted(path.stem for path in data_path("networks", folder).glob("*.edges"))
        found |= {name: one_mode(folder, name) for name in names}
    for path in sorted(data_path("networks", "waves").glob("glasgow*.dat")):
        codes = np.loadtxt(path)
        found[path.stem] = np.where(codes >= 9, np.nan, codes > 0)
    return found


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    print_header("Network", "lowest p", "highest p", "warnings of noise", "median, s")
    for name, graph in networks().items():
        runs = [timed(nxdcsbm.degree_correction_test, graph, seed=seed) for seed in SEEDS]
        seconds, results = zip(*runs, strict=True)
        pvalues = [result.pvalue for result in results]
        warned = sum("noise of" in result.to_dict()["verdict"] for result in results)
        print_row(
            name, f"{min(pvalues):.2g}", f"{max(pvalues):.2g}", warned, f"{np.median(seconds):.2f}"
        )


if __name__ == "__main__":
    main()
