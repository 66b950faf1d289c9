"""The bare calls on weights of every kind, and the check on dense graphs, drawn at random.

    python docs/scripts/any_weights.py recovery|size|check [--graphs N] [--rows WORD ...]

Results are appended to build/any_weights.jsonl, so an interrupted run resumes.
"""

from __future__ import annotations

import warnings

import numpy as np
from layered_models import log_uniform, simple
from measure import ari, print_header, print_row
from scipy.special import expit
from study import Record, rate, resumed, study_options
from weight_models import KINDS, PLACES, draw

import nxdcsbm

FIRST_SEED = 600_000  # the default was developed on lower seeds
STUDIES = {
    "recovery": (["recovery: with blocks", "recovery: without blocks"], 200),
    "size": (["size: true models"], 200),
    "check": (["check: dense, at the true blocks"], 200),
}


def dense_check(seed: int) -> float:
    """The check's p-value for a dense graph of up to 600 nodes. In half of them nodes differ."""
    rng = np.random.default_rng([seed, 2031])
    n, directed = round(log_uniform(60, 600, rng)), bool(rng.random() < 0.2)
    labels = np.arange(n) % rng.integers(2, 7)
    effects = rng.normal(0, rng.uniform(0, 0.8) * (seed % 2), n)
    inside = rng.choice([-1, 1]) * rng.uniform(1, 2.5) * (labels[:, None] == labels)
    chances = expit(rng.uniform(-0.8, 1.5) + inside + effects + effects[:, None])
    matrix = simple(rng.random((n, n)) < chances, directed)
    return nxdcsbm.goodness_of_fit(matrix, partition=labels, seed=seed, progress=False).pvalue


def trial(row: str, index: int, first_seed: int = FIRST_SEED) -> Record:
    seed, record = first_seed + index, {"row": row, "index": index}
    places = PLACES[3:] if "without" in row else PLACES[: 3 + row.startswith("size")]
    sigma = 0.4 * (row.startswith("recovery") and index % 5 < 2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        if row.startswith("check"):
            return record | {"pvalue": dense_check(seed)}
        drawn = draw(seed, KINDS[index % 8], places[index // 8 % len(places)], sigma)
        options = {"directed": drawn.directed, "seed": index, "progress": False}
        if row.startswith("size"):
            return record | {
                "pvalue": nxdcsbm.degree_correction_test(drawn.matrix, **options).pvalue
            }
        model = nxdcsbm.fit(drawn.matrix, **options)
    return record | {"k": model.k, "ARI": ari(model.labels, drawn.labels)}


def main() -> None:
    options = study_options(__doc__, STUDIES, "build/any_weights.jsonl")
    is_recovery = options.study == "recovery"
    names = ("mean ARI", "one block") if is_recovery else ("rejected at 0.05, %", "at 0.01, %")
    print_header("Graphs", *names)
    for row, records in resumed(trial, *STUDIES[options.study], options):
        if is_recovery:
            scores, ones = np.mean([(each["ARI"], each["k"] == 1) for each in records], axis=0)
            print_row(row, f"{scores:.3f}", f"{ones:.1%}")
        else:
            pvalues = [each["pvalue"] for each in records]
            print_row(row, rate(pvalues), rate(pvalues, 0.01))


if __name__ == "__main__":
    main()
