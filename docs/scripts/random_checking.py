"""How often the bare test and the bare check reject true models with weights or returned ties.

    python docs/scripts/random_checking.py size [--graphs N] [--rows WORD ...]

Results are appended to build/random_checking.jsonl, so an interrupted run resumes.
"""

from __future__ import annotations

import warnings

from measure import nmi, print_header, print_row
from random_models import FAMILIES, draw
from study import Record, rate, resumed, study_options

import nxdcsbm

FIRST_SEEDS = {"test": 500_000, "check": 600_000}  # each call was developed on lower seeds
_FOUND = 0.9  # NMI with the true blocks
ROWS = [f"{call}: {family}" for call in ("check", "test") for family in FAMILIES[1:]]


def trial(row: str, index: int, first_seed: int | None = None) -> Record:
    """The p-values of one call on the graph numbered `index`."""
    call, family = row.split(": ")
    drawn = draw((FIRST_SEEDS[call] if first_seed is None else first_seed) + index, family=family)
    options = {**drawn.options, "seed": index, "progress": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        if call == "test":
            pvalues = {"the test": nxdcsbm.degree_correction_test(drawn.matrix, **options).pvalue}
        else:
            result = nxdcsbm.goodness_of_fit(drawn.matrix, **options)
            pvalues = {check.name: check.pvalue for check in result.checks}
            # The models have neither returned ties nor counts that are not Poisson.
            pvalues.pop("reciprocity" if family == "returned ties" else "", None)
            pvalues.pop("dispersion" if drawn.weighted else "", None)
            overall = 1 - (1 - min(pvalues.values())) ** len(pvalues)
            how = "found" if nmi(result.model.labels, drawn.labels) > _FOUND else "missed"
            pvalues |= {
                "all checks": overall,
                f"all checks, where the fit {how} the blocks": overall,
            }
    return {"row": row, "index": index, "pvalues": pvalues}


def main() -> None:
    options = study_options(__doc__, ["size"], "build/random_checking.jsonl")
    print_header("Family", "p-value of", "graphs", "rejected, %")
    for row, records in resumed(trial, ROWS, 500, options):
        for name in sorted({name for record in records for name in record["pvalues"]}):
            pvalues = [r["pvalues"][name] for r in records if name in r["pvalues"]]
            print_row(row.split(": ")[1], name, len(pvalues), rate(pvalues))


if __name__ == "__main__":
    main()
