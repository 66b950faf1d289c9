"""The default test where it is hardest: on every kind of graph at once, and on special designs.

    python docs/scripts/hard_cases.py kinds|designs [--graphs N] [--rows WORD ...]

Results are appended to build/hard_cases.jsonl, so an interrupted run resumes.
"""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import law_models
import layered_models
import unobserved_models
from measure import print_header, print_row
from random_models import FAMILIES, draw, draw_halves, draw_survey
from study import Record, rate, resumed, study_options

import nxdcsbm

FIRST_SEED = 800_000  # the test was developed on lower seeds
DESIGNS = {
    "five communities, half of each 1.6 times as busy": lambda seed: draw_halves(seed, 5, 300, 1.6),
    "two communities, θ is 1 or 4": lambda seed: replace(draw_halves(seed, 2, 200, 4), k=2),
    "five friends each, even popularity": lambda seed: draw_survey(seed, 0),
    "five friends each, σ = 0.5": lambda seed: draw_survey(seed, 0.5),
}
WAYS = "k left out", "k given"
STUDIES = {
    "kinds": ([f"every kind: {way}" for way in WAYS], 400),
    "designs": ([f"{design}: {way}" for design in DESIGNS for way in WAYS], 100),
}


def true_model(seed: int) -> tuple[Any, Any, dict[str, Any]]:
    """An ordinary model's graph, k and options: plain, with layers, a law of its own, or gaps."""
    turn, kind = divmod(seed, 4)
    if kind == 0:
        plain = draw(seed, family=FAMILIES[turn % 3])
        return plain.matrix, plain.k, plain.options
    if kind == 1:
        drawn = layered_models.draw(seed, layered_models.KINDS[turn % 4], 0.0)
    elif kind == 2:
        drawn = law_models.draw(seed, law_models.KINDS[turn % 4], effects=False)
    else:
        drawn = unobserved_models.draw(seed, unobserved_models.FAMILIES[turn % 3])
    graph = drawn.network if kind == 1 else drawn.matrix
    return graph, int(drawn.labels.max()) + 1, {"directed": drawn.directed}


def trial(row: str, index: int, first_seed: int = FIRST_SEED) -> Record:
    design, way = row.split(": ")
    if design in DESIGNS:
        drawn = DESIGNS[design](first_seed + index)
        graph, k, options = drawn.matrix, drawn.k, drawn.options
    else:
        graph, k, options = true_model(first_seed + index)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        result = nxdcsbm.degree_correction_test(
            graph, k if way == "k given" else None, **options, seed=index, progress=False
        )
    return {"row": row, "index": index, "pvalue": result.pvalue}


def main() -> None:
    options = study_options(__doc__, STUDIES, "build/hard_cases.jsonl")
    print_header("Graphs", "rejected at 0.05, %", "at 0.01, %")
    for row, records in resumed(trial, *STUDIES[options.study], options):
        pvalues = [record["pvalue"] for record in records]
        print_row(row, rate(pvalues), rate(pvalues, 0.01))


if __name__ == "__main__":
    main()
