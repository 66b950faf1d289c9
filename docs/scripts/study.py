"""What the simulation studies share: options, a log to resume from, and rejection rates."""

from __future__ import annotations

import argparse
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed
from scipy.stats import binomtest

Record = dict[str, Any]


def study_options(description: str | None, studies: Iterable[str], log: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("study", choices=list(studies))
    parser.add_argument("--graphs", type=int)
    parser.add_argument("--rows", nargs="+", default=[""])
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--log", type=Path, default=Path(log))
    return parser.parse_args()


def resumed(
    trial: Callable[[str, int], Record],
    rows: Iterable[str],
    count: int,
    options: argparse.Namespace,
) -> Iterator[tuple[str, list[Record]]]:
    """Yield each chosen row with its trials, running only those that the log lacks."""
    count = options.graphs or count
    options.log.parent.mkdir(exist_ok=True)
    options.log.touch()
    done = {
        (r["row"], r["index"]): r for r in map(json.loads, options.log.read_text().splitlines())
    }
    for row in (row for row in rows if any(word in row for word in options.rows)):
        tasks = [delayed(trial)(row, index) for index in range(count) if (row, index) not in done]
        for record in Parallel(options.jobs, return_as="generator")(tasks):
            done[row, record["index"]] = record
            with options.log.open("a") as log:
                print(json.dumps(record), file=log)
        yield row, [done[row, index] for index in range(count)]


def rate(pvalues: Sequence[float], level: float = 0.05) -> str:
    """The share rejected, with its 95% Wilson interval."""
    test = binomtest(sum(pvalue <= level for pvalue in pvalues), len(pvalues))
    low, high = test.proportion_ci(method="wilson")
    digits = int(level < 0.05)
    return f"{100 * test.statistic:.1f} ({100 * low:.{digits}f}–{100 * high:.{digits}f})"
