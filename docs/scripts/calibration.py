"""How often the default test rejects, on true ordinary models and on others.

    python docs/scripts/calibration.py size|large|power|partition [--graphs N] [--rows WORD ...]

Results are appended to build/calibration.jsonl, so an interrupted run resumes.
"""

from __future__ import annotations

import warnings
import zlib
from dataclasses import replace
from typing import Any

import numpy as np
from shaped import Shaped
from simulated import EASY, PAPER, Planted, TwoMode, Weighted, assortative
from study import rate, resumed, study_options

import nxdcsbm

FOUR_AND_EIGHT = Planted([[6, 2], [2, 14]])
CORE = Planted([[20, 6], [6, 2]], gamma=[0.3, 0.7])
LINKED = Planted(PAPER, keep="linked")
GIANT = Planted(assortative(2, 2.5, 0.15), keep="giant")
DIRECTED = Planted(assortative(2, 4, 0.15), directed=True)
SUPPORT = Planted(assortative(2, 12, 0.15), 400, simple=True)
SIDES = TwoMode([[0.06, 0.012], [0.012, 0.06]], (200, 300))
UNBALANCED = [[0.05, 0.004, 0.05, 0.015], [0.004, 0.05, 0.05, 0.015]]

# Each row is a model and the k that the test is given.
Rows = dict[str, tuple[Any, Any]]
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
    "no structure but mean degree 3.6 in a fifth of the nodes, 5.35 in the rest": (
        Planted(np.outer([3.6, 5.35], [3.6, 5.35]) / 5, gamma=[0.2, 0.8]),
        2,
    ),
    "k = 1": (Planted([[4]]), 1),
    "k = 4, unequal sizes": (Planted(assortative(4, 8, 0.06), gamma=[0.1, 0.2, 0.3, 0.4]), 4),
    "directed, equal degrees": (DIRECTED, 2),
    "directed, unequal degrees": (Planted([[3, 1.5], [0.5, 8]], directed=True), 2),
    "directed, half reciprocated": (replace(DIRECTED, returned=0.5, simple=True), 2),
    "k chosen, truth 3": (Planted(assortative(3, 8, 0.1)), None),
    "n = 50": (Planted([[6, 2], [2, 14]], 50, simple=True), 2),
    "k one too large": (Planted(EASY), 3),
}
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
SHAPED: Rows = {
    f"like {name}, k {how}": (Shaped(name, k), k if how == "given" else None)
    for name, k in (("football", 12), ("lesmis", 6), ("dolphins", 3), ("neural", 8))
    for how in ("given", "chosen")
}
KINDS: Rows = {
    "geometric counts": (Weighted(SUPPORT, "geometric"), 2),
    "log-normal weights, larger inside blocks": (Weighted(SUPPORT, "log-normal"), 2),
    "directed, log-normal weights": (Weighted(replace(SUPPORT, directed=True), "log-normal"), 2),
    "two-mode, 200 × 300": (SIDES, (2, 2)),
    "two-mode, 300 × 700, k = (2, 4)": (TwoMode(UNBALANCED, (300, 700)), (2, 4)),
    "two-mode, no empty columns": (
        TwoMode(np.divide(SIDES.chances, 3), (200, 600), 0, True),
        (2, 2),
    ),
}
POWER |= {
    "geometric counts, σ = 0.35": (Weighted(replace(SUPPORT, sigma=0.35), "geometric"), 2),
    "log-normal weights, σ = 0.35": (Weighted(replace(SUPPORT, sigma=0.35), "log-normal"), 2),
    "two-mode, σ = 0.25 on the rows alone": (replace(SIDES, sigma=0.25), (2, 2)),
    "k chosen, σ = 0.3": (Planted(assortative(3, 8, 0.1), 500, simple=True, sigma=0.3), None),
}
GIVEN: Rows = {
    "given: mean degrees 4 and 8": (replace(FOUR_AND_EIGHT, n=300), "partition"),
    "given: n = 40, simple": (replace(FOUR_AND_EIGHT, n=40, simple=True), "partition"),
    "given: no isolated nodes": (replace(LINKED, n=300), "partition"),
    "given: directed, half reciprocated": (
        replace(DIRECTED, n=200, returned=0.5, simple=True),
        "partition",
    ),
    "given: log-normal weights": (Weighted(replace(SUPPORT, n=150), "log-normal"), "partition"),
    "given: two-mode": (replace(SIDES, shape=(100, 150)), "partition"),
}
STUDIES = {
    "size": (SIZE | SHAPED | KINDS, 200),
    "large": (LARGE, 60),
    "power": (POWER, 100),
    "partition": (GIVEN, 200),
}
PVALUES = ("pvalue", "pvalue_asymptotic", "pvalue_chi2")


def trial(row: str, index: int) -> dict[str, Any]:
    """Test the graph numbered `index` of a row, through the public default call."""
    model, k = next(rows[row] for rows, _ in STUDIES.values() if row in rows)
    matrix, labels = model.draw([zlib.crc32(row.encode()), index])
    options = {"partition": labels} if k == "partition" else {"k": k}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        result = nxdcsbm.degree_correction_test(matrix, **options, seed=index, progress=False)
    record = {name: getattr(result, name) for name in (*PVALUES, "zscore", "method", "reliable")}
    return {"row": row, "index": index, "k": result.sbm.k, **record}


def table_row(row: str, records: list[dict[str, Any]]) -> str:
    mean_z = np.mean([record["zscore"] for record in records])
    rates = " | ".join(rate([record[name] for record in records]) for name in PVALUES)
    return f"| {row} | {rates} | {mean_z:+.2f} |"


def main() -> None:
    options = study_options(__doc__, STUDIES, "build/calibration.jsonl")
    rows, count = STUDIES[options.study]
    print("| Model | auto, % | asymptotic, % | χ², % | mean z |\n" + "|---" * 5 + "|")
    pooled = []
    for row, records in resumed(trial, rows, count, options):
        print(table_row(row, records), flush=True)
        pooled += records
    if options.study == "size":
        print(table_row("pooled", pooled))


if __name__ == "__main__":
    main()
