"""How often each test rejects, on true models and on false ones.

PYTHONPATH=. python docs/scripts/rates.py [PART ...]

Each graph's p-values are cached in build/, so an interrupted run resumes. Empty that folder
after a change to the package.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from joblib import Memory
from measure import on_all_cores, print_header, print_row, run_named
from scipy.stats import binomtest

from tests.support import designs, family, misfits
from tests.support.attributes import echo_trial, levels_trial
from tests.support.ordinary_models import draw_halves, draw_survey

FIRST_SEED = 1_000_000  # the package was developed on lower seeds
SIGMA = 0.4
SIZES = ("under 150 nodes", "150 nodes or more")
TRAITS = (*family.KINDS, *family.DIRECTIONS, *family.SHAPES, *SIZES)
HARD_CASES = {
    "five communities, half of each 1.6 times as busy": lambda seed: draw_halves(seed, 5, 300, 1.6),
    "two communities, θ is 1 or 4": lambda seed: replace(draw_halves(seed, 2, 200, 4), k=2),
    "five friends each, even popularity": lambda seed: draw_survey(seed, 0),
    "five friends each, σ = 0.5": lambda seed: draw_survey(seed, 0.5),
}
Trial = tuple[tuple[str, ...], list[float]]  # a graph's traits, and its p-values
cached = Memory("build/rates", verbose=0).cache


def seeds(count: int) -> range:
    return range(FIRST_SEED, FIRST_SEED + count)


def rate(pvalues: Sequence[float], level: float = 0.05) -> str:
    """The share rejected, with its 95% Wilson interval."""
    test = binomtest(int(sum(pvalue <= level for pvalue in pvalues)), len(pvalues))
    low, high = test.proportion_ci(method="wilson")
    digits = int(level < 0.05)
    return f"{100 * test.statistic:.1f} ({100 * low:.{digits}f}–{100 * high:.{digits}f})"


def print_by_trait(trials: list[Trial], *columns: str) -> None:
    print_header("Graphs", "number", *columns)
    for trait in "all", *TRAITS:
        if own := [pvalues for traits, pvalues in trials if trait in ("all", *traits)]:
            print_row(trait, len(own), *map(rate, np.transpose(own)))
    for level in 0.01, 0.001:
        rates = (rate(column, level) for column in np.transpose([x for _, x in trials]))
        print_row(f"all, at level {level}", len(trials), *rates)


def tested(seed: int, sigma: float) -> Trial:
    drawn = family.draw(seed, sigma)
    return drawn.traits, [family.pvalue_of_test(drawn, seed, knows) for knows in (False, True)]


def size() -> None:
    print_by_trait(on_all_cores(cached(tested), seeds(1200), 0), "k left out, %", "true k, %")


def power() -> None:
    print_by_trait(on_all_cores(cached(tested), seeds(400), SIGMA), "k left out, %", "true k, %")


def hard_case(seed: int, name: str) -> list[float]:
    case = HARD_CASES[name](seed)
    drawn = family.Drawn(case.matrix, case.options, case.labels, case.k, ())
    return [family.pvalue_of_test(drawn, seed, knows_k) for knows_k in (False, True)]


def hard_cases() -> None:
    print_header("Graphs", "k left out, %", "k given, %")
    for name in HARD_CASES:
        print_row(name, *map(rate, np.transpose(on_all_cores(cached(hard_case), seeds(100), name))))


def fixed_model(seed: int, name: str) -> list[float]:
    record = designs.trial(name, seed)
    return [record[each] for each in designs.PVALUES]


def fixed_models() -> None:
    print_header("Model", "default, %", "Gaussian, %", "χ², %")
    for name in designs.DESIGNS:
        pvalues = on_all_cores(cached(fixed_model), seeds(100), name)
        print_row(name, *map(rate, np.transpose(pvalues)))


def checked(seed: int) -> Trial:
    kinds = [kind for kind in family.KINDS if kind != "distance"]  # which the check refuses
    drawn = family.draw(seed, SIGMA * (seed % 2), kinds[seed % len(kinds)])
    return drawn.traits, [family.pvalue_of_check(drawn, seed, knows) for knows in (False, True)]


def misfit(seed: int, name: str) -> float:
    return misfits.trial(name, seed)["pvalue"]


def checks() -> None:
    print_by_trait(on_all_cores(cached(checked), seeds(280)), "k left out, %", "true blocks, %")
    print_header("Wrong model", "rejected, %")
    for name in misfits.MISFITS:
        print_row(name, rate(on_all_cores(cached(misfit), seeds(30), name)))


def attributes() -> None:
    for trial, *columns in (
        (levels_trial, "unrelated: attribute_test, %", "compare, %"),
        (echo_trial, "echoes: alone, %", "given the other, %"),
    ):
        print_header(*columns)
        print_row(*map(rate, np.concatenate(on_all_cores(cached(trial), seeds(50))).T))


if __name__ == "__main__":
    run_named(__doc__, size, power, hard_cases, fixed_models, checks, attributes)
