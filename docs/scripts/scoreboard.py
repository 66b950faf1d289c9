"""The working tree beside any commit: the quality and the time of the bare calls.

    PYTHONPATH=. python docs/scripts/scoreboard.py COMMIT [--part aside] [--groups WORD ...]

Each version runs on one core, and both run at once. Develop on the first part, and report from
the one kept aside. `--reuse` takes the commit's figures from an earlier run in build/, and so
gives rough times only.
"""

from __future__ import annotations

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tracemalloc
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from measure import Record, print_header, print_row, timed
from scoreboard_cases import FIRST_SEED, Case, cases

import nxdcsbm
from tests.support.agreement import nmi

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build" / "scoreboard"
TIMES = ("fit", "fit at k", "test")
QUALITIES = ("score", "log L")


def measured(case: Case) -> Record:
    """The figures of one graph, under whichever version was imported."""
    (matrix, groups, k), options = case.load(), {"seed": case.seed, **case.options}
    record: Record = {"group": case.group, "name": case.name, "seed": case.seed}
    record["fit"], chosen = timed(nxdcsbm.fit, matrix, **options)
    record["fit at k"], given = timed(nxdcsbm.fit, matrix, k, **options)
    if case.with_test:
        record["test"] = timed(nxdcsbm.degree_correction_test, matrix, **options)[0]
    if case.group == "large":
        tracemalloc.start()
    selection = nxdcsbm.select_k(matrix, **options)
    record["memory"] = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    record |= {"k": chosen.k, "score": selection.scores[selection.k], "log L": given.log_likelihood}
    record["edges"] = given.n_edges
    return record | ({} if groups is None else {"NMI": nmi(chosen.labels, groups)})


def work(options: argparse.Namespace) -> None:
    warnings.simplefilter("ignore", UserWarning)
    nxdcsbm.degree_correction_test(1 - np.eye(9), seed=0)  # so that no import is timed
    chosen = [case for case in cases(options.part) if is_chosen(case.group, options)]
    options.worker.write_text(json.dumps([measured(case) for case in chosen]))


def is_chosen(group: str, options: argparse.Namespace) -> bool:
    return any(word in group for word in options.groups)


def checked_out(commit: str) -> Path:
    """A folder with the package as it was at `commit`."""

    def git(*words: str) -> bytes:
        return subprocess.run(["git", *words], cwd=ROOT, capture_output=True, check=True).stdout

    folder = BUILD / git("rev-parse", "--short", f"{commit}^{{commit}}").decode().strip()
    with tarfile.open(fileobj=io.BytesIO(git("archive", commit, "nxdcsbm"))) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder


def run_both(options: argparse.Namespace) -> list[tuple[Record, Record]]:
    """Each graph's figures at the commit, and in the working tree."""
    folder, workers = checked_out(options.commit), []
    logs = {tree: at / f"{options.part}.json" for tree, at in ((folder, folder), (ROOT, BUILD))}
    for tree, log in logs.items():
        if tree is ROOT or not (options.reuse and log.exists()):
            command = [sys.executable, __file__, *sys.argv[1:], "--worker", str(log)]
            workers.append(
                subprocess.Popen(
                    command,
                    env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tree), str(ROOT)])},
                )
            )
    if any([worker.wait() for worker in workers]):  # noqa: C419  (wait for both)
        sys.exit("A version failed; see above.")
    before, after = (
        {(r["group"], r["name"], r["seed"]): r for r in json.loads(log.read_text())}
        for log in logs.values()
    )
    return [(before[key], record) for key, record in after.items() if key in before]


def changes(pairs: list[tuple[Record, Record]], name: str) -> Any:
    """In nats an edge."""
    return np.array([(new[name] - old[name]) / old["edges"] for old, new in pairs])


def summary(pairs: list[tuple[Record, Record]]) -> list[str]:
    cells = []
    for name in QUALITIES:
        cells += [f"{changes(pairs, name).mean():+.4f}", f"{changes(pairs, name).min():+.4f}"]
    recovery = [(old["NMI"], new["NMI"]) for old, new in pairs if "NMI" in old]
    cells.append("{:.3f} → {:.3f}".format(*np.mean(recovery, axis=0)) if recovery else "")
    for name in (*TIMES, "memory"):
        ratios = [new[name] / old[name] for old, new in pairs if old.get(name)]
        cells.append(f"{np.median(ratios):.2f}" if ratios else "")
    return cells


def report(pairs: list[tuple[Record, Record]], each_graph: bool) -> None:
    print("Changes are in nats an edge, and times and memory are median ratios to the commit's.")
    columns = [f"{name}: {which}" for name in QUALITIES for which in ("mean", "worst")]
    print_header("Graphs", *columns, "NMI", *TIMES, "memory")
    for group in dict.fromkeys(old["group"] for old, _ in pairs):
        members = [pair for pair in pairs if pair[0]["group"] == group]
        print_row(group, *summary(members))
        for old, new in members if each_graph or group == "large" else ():
            print_row(f"- {old['name']}, k = {old['k']} → {new['k']}", *summary([(old, new)]))
    print_row("all", *summary(pairs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--part", choices=list(FIRST_SEED), default="development")
    parser.add_argument("--groups", nargs="+", default=[""])
    parser.add_argument("--reuse", action="store_true")
    parser.add_argument("--each-graph", action="store_true")
    parser.add_argument("--worker", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.worker:
        work(options)
    else:
        report(run_both(options), options.each_graph)


if __name__ == "__main__":
    main()
