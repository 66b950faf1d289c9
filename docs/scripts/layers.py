"""The bare calls on networks with layers that are drawn at random.

    python docs/scripts/layers.py recovery|noise|size|power [--graphs N] [--rows WORD ...]

Results are appended to build/layers.jsonl, so an interrupted run resumes.
"""

from __future__ import annotations

import warnings
from itertools import count

import numpy as np
from layered_models import KINDS, Layered, draw, draw_noise
from measure import ari, print_header, print_row
from study import Record, rate, resumed, study_options

import nxdcsbm

FIRST_SEED = 500_000  # the fit and the test were developed on lower seeds
SIGMA, LARGE = 0.4, 300
STUDIES = {
    "recovery": ([f"recovery: {kind}" for kind in KINDS], 50),
    "noise": (["noise: copies", "noise: waves"], 40),
    "size": ([f"size: {kind}" for kind in KINDS], 100),
    "power": ([f"power: {kind}" for kind in KINDS], 25),
}


def network(study: str, kind: str, seed: int) -> Layered:
    """The first network from `seed` on that the study is about."""
    if study == "noise":
        return draw_noise(seed, exact=kind == "copies")
    for attempt in count(1000 * seed):
        drawn = draw(attempt, kind, None if study == "recovery" else 0, SIGMA * (study == "power"))
        if {"recovery": drawn.is_clear, "power": len(drawn.labels) >= LARGE}.get(study, True):
            return drawn
    raise AssertionError


def trial(row: str, index: int, first_seed: int = FIRST_SEED) -> Record:
    study, kind = row.split(": ")
    drawn = network(study, kind, first_seed + index)
    options = {"directed": drawn.directed, "seed": index, "progress": False}
    record = {"row": row, "index": index}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        if study in ("recovery", "noise"):
            model = nxdcsbm.fit(drawn.network, **options)
            return record | {"k": model.k, "ARI": ari(model.labels, drawn.labels)}
        result = nxdcsbm.degree_correction_test(drawn.network, **options)
    named = [each["needs_correction"] for each in result.by_layer.values()]
    return record | {"pvalue": result.pvalue, "first": named[0], "others": any(named[1:])}


def cells(study: str, records: list[Record]) -> dict[str, str]:
    def mean(values: list[float], form: str = ".0%") -> str:
        return f"{np.mean(values):{form}}"

    if study == "recovery":
        return {"mean ARI": mean([each["ARI"] for each in records], ".3f")}
    if study == "noise":
        return {"one block": mean([each["k"] == 1 for each in records])}
    pvalues = [each["pvalue"] for each in records]
    if study == "size":
        return {"rejected at 0.05, %": rate(pvalues), "at 0.01, %": rate(pvalues, 0.01)}
    return {
        "rejected, %": rate(pvalues),
        "names that layer": mean([each["first"] for each in records]),
        "names another": mean([each["others"] for each in records]),
    }


def main() -> None:
    options = study_options(__doc__, STUDIES, "build/layers.jsonl")
    rows = {row.split(": ")[1]: x for row, x in resumed(trial, *STUDIES[options.study], options)}
    rows["all"] = [record for records in rows.values() for record in records]
    print_header("Networks", "number", *cells(options.study, rows["all"]))
    for kind, records in rows.items():
        print_row(kind, len(records), *cells(options.study, records).values())


if __name__ == "__main__":
    main()
