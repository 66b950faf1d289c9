"""The bare calls on dense simple graphs and on weights with a long tail, drawn at random.

    python docs/scripts/laws.py recovery|noise|size|check|power [--graphs N] [--rows WORD ...]

Results are appended to build/laws.jsonl, so an interrupted run resumes.
"""

from __future__ import annotations

import warnings
from itertools import count

import numpy as np
from law_models import KINDS, Drawn, draw
from measure import ari, print_header, print_row
from study import Record, rate, resumed, study_options

import nxdcsbm

FIRST_SEED = 500_000  # the laws were developed on lower seeds
FAMILIES = ("dense", "weighted")
STUDIES = {
    "recovery": ([f"recovery: {kind}" for kind in KINDS], 200),
    "noise": ([f"noise: {family}" for family in FAMILIES], 100),
    **{name: ([f"{name}: {x}" for x in FAMILIES], 400) for name in ("size", "check")},
    "power": ([f"power: {family}" for family in FAMILIES], 100),
}


def graph(study: str, kind: str, seed: int) -> Drawn:
    """The first graph from `seed` on that the study is about."""
    kind = KINDS[1 + seed % 3] if kind == "weighted" else kind
    effects, blocks = study not in ("size", "check"), study != "noise"
    drawn = (draw(attempt, kind, effects, blocks) for attempt in count(1000 * seed))
    return next(each for each in drawn if each.is_clear or study != "recovery")


def trial(row: str, index: int, first_seed: int = FIRST_SEED) -> Record:
    study, kind = row.split(": ")
    drawn = graph(study, kind, first_seed + index)
    options = {"directed": drawn.directed, "seed": index, "progress": False}
    record = {"row": row, "index": index}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        if study in ("recovery", "noise"):
            model = nxdcsbm.fit(drawn.matrix, **options)
            return record | {"k": model.k, "ARI": ari(model.labels, drawn.labels)}
        call = nxdcsbm.goodness_of_fit if study == "check" else nxdcsbm.degree_correction_test
        return record | {"pvalue": call(drawn.matrix, **options).pvalue}


def cells(study: str, records: list[Record]) -> dict[str, str]:
    if study == "recovery":
        return {"mean ARI": f"{np.mean([each['ARI'] for each in records]):.3f}"}
    if study == "noise":
        return {"one block": f"{np.mean([each['k'] == 1 for each in records]):.0%}"}
    pvalues = [each["pvalue"] for each in records]
    return {"rejected at 0.05, %": rate(pvalues), "at 0.01, %": rate(pvalues, 0.01)}


def main() -> None:
    options = study_options(__doc__, STUDIES, "build/laws.jsonl")
    rows = dict(resumed(trial, *STUDIES[options.study], options))
    print_header("Graphs", "number", *cells(options.study, next(iter(rows.values()))))
    for row, records in rows.items():
        print_row(row.split(": ")[1], len(records), *cells(options.study, records).values())


if __name__ == "__main__":
    main()
