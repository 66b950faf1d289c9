"""The test and the check on graphs with non-respondents or unobserved pairs, drawn at random.

    python docs/scripts/unobserved.py size|check|power|rates [--graphs N] [--rows WORD ...]

Results are appended to build/unobserved.jsonl, so an interrupted run resumes.
"""

from __future__ import annotations

import warnings

import numpy as np
from layered_models import CLEAR, mirrored
from measure import print_header, print_row
from scipy.optimize import linear_sum_assignment
from simulated import Array
from study import Record, rate, resumed, study_options
from unobserved_models import FAMILIES, Drawn, draw

import nxdcsbm

FIRST_SEED = 500_000  # the code was developed on lower seeds
BOTH_WAYS = [f"{family}, k {how}" for family in FAMILIES for how in ("given", "left out")]
CHECKED = ("k given", "k left out", "true blocks")
STUDIES = {
    "size": ([f"size: {row}" for row in BOTH_WAYS], 200),
    # Returned ties rightly fail the check.
    "check": ([f"check: {family}, {how}" for family in FAMILIES[:2] for how in CHECKED], 200),
    "power": ([f"power: {family}, k given" for family in FAMILIES], 100),
    "rates": ([f"rates: {family}, k given" for family in FAMILIES[:2]], 400),
}


def trial(row: str, index: int, first_seed: int = FIRST_SEED) -> Record:
    study, family, how = row.replace(":", ",").split(", ")
    drawn = draw(first_seed + index, family, 0.4 if study == "power" else 0.0)
    k = len(drawn.omega) if how == "k given" else None
    options: Record = {"seed": index, "progress": False}
    record = {"row": row, "index": index}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        if study == "rates":
            return record | rates(drawn, index)
        call = nxdcsbm.goodness_of_fit if study == "check" else nxdcsbm.degree_correction_test
        if how == "true blocks":
            options["partition"] = np.unique(drawn.labels, return_inverse=True)[1]
        if study == "power":
            record["whole"] = call(drawn.whole, k, **options).pvalue
        return record | {"pvalue": call(drawn.matrix, k, **options).pvalue}


def rates(drawn: Drawn, seed: int) -> Record:
    """The fitted rates over the true ones, with a fifth of the pairs or of the rows unobserved."""
    k, n, rng = len(drawn.omega), len(drawn.labels), np.random.default_rng(seed)
    draws = rng.random((n, 1)) if drawn.directed else mirrored(rng.random((n, n)), False)
    matrix, record = np.where(draws < 0.2, np.nan, drawn.whole), {}
    if not is_clear(drawn, matrix):
        return {}
    cells = np.ix_(drawn.labels, drawn.labels)
    is_inside, true = np.eye(k, dtype=bool)[cells], np.minimum(drawn.omega[cells], 1)
    for name, corrected in ("ordinary", False), ("degree-corrected", True):
        model = nxdcsbm.fit(matrix, k, degree_corrected=corrected, seed=seed)
        overlap = np.bincount(drawn.labels * k + model.labels, minlength=k * k).reshape(k, k)
        matched = linear_sum_assignment(-overlap)[1]
        fitted = model.omega[np.ix_(matched, matched)][cells]
        for where, pairs in ("inside", is_inside), ("between", ~is_inside):
            record[f"{name}, {where}"] = fitted[pairs].sum() / true[pairs].sum()
    return record


def is_clear(drawn: Drawn, matrix: Array) -> bool:
    """Whether a classifier that knows the rates and all other labels gets most nodes right."""
    members, chances = np.eye(len(drawn.omega))[drawn.labels], np.minimum(drawn.omega, 0.999)
    fits = np.log(members.mean(axis=0) + 1e-9)
    for ties, p in [(matrix, chances.T), (matrix.T, chances)][: 1 + drawn.directed]:
        fits = fits + (ties == 1) @ members @ np.log(p) + (ties == 0) @ members @ np.log1p(-p)
    return bool((fits.argmax(axis=1) == drawn.labels).mean() >= CLEAR)


def cells(study: str, records: list[Record]) -> dict[str, str]:
    if study == "rates":
        clear = [each for each in records if len(each) > 2]
        ratios = {name: [each[name] for each in clear] for name in [*clear[0]][2:]}
        means = {name: f"{np.mean(x):.2f} ({np.median(x):.2f})" for name, x in ratios.items()}
        return {"clear": str(len(clear)), **means}
    pvalues = [each["pvalue"] for each in records]
    if study == "power":
        return {"rejected, %": rate(pvalues), "seen whole": rate([x["whole"] for x in records])}
    return {"rejected at 0.05, %": rate(pvalues), "at 0.01, %": rate(pvalues, 0.01)}


def main() -> None:
    options = study_options(__doc__, STUDIES, "build/unobserved.jsonl")
    rows = dict(resumed(trial, *STUDIES[options.study], options))
    print_header("Graphs", "number", *cells(options.study, next(iter(rows.values()))))
    for row, records in rows.items():
        print_row(row.split(": ")[1], len(records), *cells(options.study, records).values())


if __name__ == "__main__":
    main()
