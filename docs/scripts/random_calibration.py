"""How often the default test rejects on block models drawn at random.

    python docs/scripts/random_calibration.py size|power|leaders [--graphs N] [--rows WORD ...]

Results are appended to build/random_calibration.jsonl, so an interrupted run resumes.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable

from measure import print_header, print_row
from random_models import LEADERS, SHAPES, draw, draw_leaders
from study import Record, rate, resumed, study_options

import nxdcsbm

FIRST_SEED = 900_000  # the test was developed on lower seeds
SIGMA = 0.4
STUDIES = {
    "size": (["k left out", "true k"], 400),
    "power": ([f"k left out, σ = {SIGMA}", f"true k, σ = {SIGMA}"], 300),
    "leaders": ([f"k left out, {LEADERS}", f"true k, {LEADERS}"], 200),
}
GROUPS: dict[str, Callable[[Record], bool]] = {
    "all": lambda record: True,
    **{shape: lambda record, shape=shape: record["shape"] == shape for shape in SHAPES},
    "directed": lambda record: record["directed"],
    "weighted": lambda record: record["weighted"],
    "two-mode": lambda record: record["two_mode"],
    "under 300 nodes": lambda record: record["n"] < 300,
    "300 nodes or more": lambda record: record["n"] >= 300,
}


def trial(row: str, index: int, first_seed: int = FIRST_SEED) -> Record:
    """Test the graph numbered `index`, through the public default call."""
    seed = first_seed + index
    drawn = draw_leaders(seed) if LEADERS in row else draw(seed, SIGMA * ("σ" in row))
    k = drawn.k if row.startswith("true k") else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        result = nxdcsbm.degree_correction_test(
            drawn.matrix, k, **drawn.options, seed=index, progress=False
        )
    record = {name: getattr(drawn, name) for name in ("shape", "directed", "weighted", "two_mode")}
    record |= {name: getattr(result, name) for name in ("pvalue", "reliable")}
    return {"row": row, "index": index, "n": len(drawn.labels), **record}


def main() -> None:
    options = study_options(__doc__, STUDIES, "build/random_calibration.jsonl")
    rows = dict(resumed(trial, *STUDIES[options.study], options))
    print_header("Graphs", "number", *(f"{row}, %" for row in rows))
    for name, belongs in GROUPS.items():
        pvalues = [[r["pvalue"] for r in records if belongs(r)] for records in rows.values()]
        if pvalues[0]:
            print_row(name, len(pvalues[0]), *map(rate, pvalues))
    pvalues = [[record["pvalue"] for record in records] for records in rows.values()]
    for level in (0.01, 0.001):
        print_row(f"all, at level {level}", len(pvalues[0]), *(rate(p, level) for p in pvalues))


if __name__ == "__main__":
    main()
