"""Fixed models, on which the default test is set beside the paper's two."""

from __future__ import annotations

import warnings
import zlib
from dataclasses import replace
from typing import Any

import numpy as np

import nxdcsbm

from .planted import PAPER, Planted, TwoMode, Weighted, assortative

FOUR_AND_EIGHT = Planted([[6, 2], [2, 14]])
CORE = Planted([[20, 6], [6, 2]], gamma=[0.3, 0.7])
LINKED = Planted(PAPER, keep="linked")
DIRECTED = Planted(assortative(2, 4, 0.15), directed=True)
SUPPORT = Planted(assortative(2, 12, 0.15), 400, simple=True)
SIDES = TwoMode([[0.06, 0.012], [0.012, 0.06]], (200, 300))
UNBALANCED = [[0.05, 0.004, 0.05, 0.015], [0.004, 0.05, 0.05, 0.015]]

# Each row is a model and the k that the test is given. Its name seeds its graphs.
DESIGNS: dict[str, tuple[Any, Any]] = {
    "equal blocks, mean degree 3": (Planted(PAPER), 2),
    "mean degrees 4 and 8": (FOUR_AND_EIGHT, 2),
    "core and periphery": (CORE, 2),
    "mean degree 3, no isolated nodes": (LINKED, 2),
    "simple, n = 500, mean degree 50": (Planted(assortative(2, 50, 0.15), 500, simple=True), 2),
    "directed, unequal degrees": (Planted([[3, 1.5], [0.5, 8]], directed=True), 2),
    "geometric counts": (Weighted(SUPPORT, "geometric"), 2),
    "two-mode, no empty columns": (
        TwoMode(np.divide(SIDES.chances, 3), (200, 600), 0, True),
        (2, 2),
    ),
    "given: no isolated nodes": (replace(LINKED, n=300), "partition"),
    "no isolated nodes, σ = 0.3": (replace(LINKED, sigma=0.3), 2),
    "geometric counts, σ = 0.35": (Weighted(replace(SUPPORT, sigma=0.35), "geometric"), 2),
}
PVALUES = ("pvalue", "pvalue_asymptotic", "pvalue_chi2")


def trial(row: str, index: int) -> dict[str, Any]:
    """Test the graph numbered `index` of a row, through the public default call."""
    model, k = DESIGNS[row]
    matrix, labels = model.draw([zlib.crc32(row.encode()), index])
    options = {"partition": labels} if k == "partition" else {"k": k}
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = nxdcsbm.degree_correction_test(matrix, **options, seed=index, progress=False)
    return {name: getattr(result, name) for name in (*PVALUES, "zscore")}
