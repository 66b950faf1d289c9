"""How often the default test rejects, on true ordinary models and on others.

    python docs/scripts/calibration.py size|large|power|limits [--graphs N] [--rows WORD ...]

Results are appended to build/calibration.jsonl, so an interrupted run resumes.
"""

from __future__ import annotations

import argparse
import json
import warnings
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import binomtest
from simulated import EASY, PAPER, Planted, assortative

import nxdcsbm

FOUR_AND_EIGHT = Planted([[6, 2], [2, 14]])
CORE = Planted([[20, 6], [6, 2]], gamma=[0.3, 0.7])
LINKED = Planted(PAPER, keep="linked")
GIANT = Planted(assortative(2, 2.5, 0.15), keep="giant")
DIRECTED = Planted(assortative(2, 4, 0.15), directed=True)

# Each row is a model and the k that the test is given.
Rows = dict[str, tuple[Planted, int | None]]
SIZE: Rows = {
    "equal blocks, mean degree 3": (Planted(PAPER), 2),
    "no structure, mean degree 5": (Planted([[5]]), 2),
    "mean degrees 3 and 5": (Planted([[5, 1], [1, 9]]), 2),
    "mean degrees 4 and 8": (FOUR_AND_EIGHT, 2),
    "core and periphery": (CORE, 2),
    "mean degree 3, no isolated nodes": (LINKED, 2),
    "simple, n = 500, mean degree 50": (Planted(assortative(2, 50, 0.15), 500, simple=True), 2),
    "giant component, mean degree 2.5": (GIANT, 2),
    "degrees 3 and 5, no isolated nodes": (Planted([[5, 1], [1, 9]], keep="linked"), 2),
    "disassortative": (Planted([[1, 7], [7, 1]], gamma=[0.4, 0.6]), 2),
    "no structure but mean degrees 4.3 and 5.7": (Planted(np.outer([4.3, 5.7], [4.3, 5.7]) / 5), 2),
    "k = 1": (Planted([[4]]), 1),
    "k = 4, unequal sizes": (Planted(assortative(4, 8, 0.06), gamma=[0.1, 0.2, 0.3, 0.4]), 4),
    "directed, equal degrees": (DIRECTED, 2),
    "directed, unequal degrees": (Planted([[3, 1.5], [0.5, 8]], directed=True), 2),
    "directed, half reciprocated": (replace(DIRECTED, returned=0.5, simple=True), 2),
    "k chosen, truth 3": (Planted(assortative(3, 8, 0.1)), None),
    "n = 50": (Planted([[6, 2], [2, 14]], 50, simple=True), 2),
    "k one too large": (Planted(EASY), 3),
}
MAY_BE_CONSERVATIVE = ("n = 50", "k one too large")
LARGE: Rows = {
    "n = 100,000, mean degrees 4 and 8": (replace(FOUR_AND_EIGHT, n=100_000), 2),
    "n = 100,000, no isolated nodes": (replace(LINKED, n=100_000), 2),
    "n = 100,000, giant component": (replace(GIANT, n=100_000), 2),
    "n = 100,000, degrees 3 and 5, giant": (Planted([[5, 1], [1, 9]], 100_000, keep="giant"), 2),
}
POWER: Rows = {
    "mean degrees 4 and 8, σ = 0.25": (replace(FOUR_AND_EIGHT, sigma=0.25), 2),
    "core and periphery, σ = 0.25": (replace(CORE, sigma=0.25), 2),
    "no isolated nodes, σ = 0.3": (replace(LINKED, sigma=0.3), 2),
    "directed, in-degrees only, σ = 0.4": (
        Planted(assortative(2, 8, 0.15), directed=True, sigma=0.4),
        2,
    ),
}
LIMITS: Rows = {
    "no structure but mean degree 3.6 in a fifth of the nodes, 5.35 in the rest": (
        Planted(np.outer([3.6, 5.35], [3.6, 5.35]) / 5, gamma=[0.2, 0.8]),
        2,
    ),
}
STUDIES = {
    "size": (SIZE, 200),
    "large": (LARGE, 20),
    "power": (POWER, 100),
    "limits": (LIMITS, 200),
}
PVALUES = ("pvalue", "pvalue_asymptotic", "pvalue_chi2")


def trial(row: str, index: int) -> dict[str, Any]:
    """Test the graph numbered `index` of a row, through the public default call."""
    model, k = (SIZE | LARGE | POWER | LIMITS)[row]
    matrix, _ = model.draw([zlib.crc32(row.encode()), index])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        result = nxdcsbm.degree_correction_test(matrix, k, seed=index, progress=False)
    record = {name: getattr(result, name) for name in (*PVALUES, "zscore", "method")}
    return {"row": row, "index": index, **record}


def rate(records: list[dict[str, Any]], name: str) -> str:
    """The share rejected at 0.05, with its 95% Wilson interval."""
    test = binomtest(sum(record[name] <= 0.05 for record in records), len(records))
    low, high = test.proportion_ci(method="wilson")
    return f"{100 * test.statistic:.1f} ({100 * low:.0f}–{100 * high:.0f})"


def table_row(row: str, records: list[dict[str, Any]]) -> str:
    formula = np.mean([record["method"] == "formula" for record in records])
    mean_z = np.mean([record["zscore"] for record in records])
    rates = " | ".join(rate(records, name) for name in PVALUES)
    return f"| {row} | {rates} | {mean_z:+.2f} | {formula:.0%} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("--graphs", type=int)
    parser.add_argument("--rows", nargs="+", default=[""])
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--log", type=Path, default=Path("build/calibration.jsonl"))
    options = parser.parse_args()
    rows, count = STUDIES[options.study]
    count = options.graphs or count
    options.log.parent.mkdir(exist_ok=True)
    options.log.touch()
    done = {
        (r["row"], r["index"]): r for r in map(json.loads, options.log.read_text().splitlines())
    }

    print("| Model | auto, % | asymptotic, % | χ², % | mean z | by formula |\n" + "|---" * 6 + "|")
    pooled = []
    for row in (row for row in rows if any(word in row for word in options.rows)):
        tasks = [delayed(trial)(row, index) for index in range(count) if (row, index) not in done]
        for record in Parallel(options.jobs, return_as="generator")(tasks):
            done[row, record["index"]] = record
            with options.log.open("a") as log:
                print(json.dumps(record), file=log)
        records = [done[row, index] for index in range(count)]
        print(table_row(row, records), flush=True)
        pooled += [] if row in MAY_BE_CONSERVATIVE else records
    if options.study == "size" and pooled:
        print(table_row("pooled, without the last two", pooled))


if __name__ == "__main__":
    main()
