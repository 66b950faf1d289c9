"""Whether the files that an earlier release read rightly are still read rightly.

    python docs/scripts/old_readings.py [COUNT]

Each release is taken from git. COUNT random tables of each family are read with no options.
"""

from __future__ import annotations

import json
import re
import subprocess
import sys
import tempfile
from collections import Counter
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from random_tables import write

import nxdcsbm
from nxdcsbm._wording import for_the_command_line

ROOT = Path(__file__).parents[2]
RELEASES = {"0.1": "0368d91", "0.2": "9528cae", "0.3": "2536c9d"}
_CURES = {"--columns 1 2": {"columns": (1, 2)}, "--keep-zeros": {"keep_zeros": True}}
_READER = """
import json, pathlib, sys, nxdcsbm
found = {}
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        found[path.name] = [[*map(str, edge)] for edge in nxdcsbm.read_graph(path).edges()]
    except Exception:
        found[path.name] = []
print(json.dumps(found))
"""
Edges = set[frozenset[str]]


def any_table(seed: int) -> tuple[bytes, Edges]:
    return (written := write(seed)).data, written.edges


def dates_as_nodes(seed: int) -> tuple[bytes, Edges]:
    """Who was there on which day."""
    rng = np.random.default_rng([seed, 1])
    name = str(rng.choice(["p{}", "{}"])).format
    days, people = np.nonzero(rng.random(rng.integers(6, 25, 2)) < rng.uniform(0.2, 0.6))
    pairs = [(f"2021-03-{d + 1:02}", name(p + 100)) for d, p in zip(days, people, strict=True)]
    extras = {
        "hours": rng.integers(1, 17, len(pairs)) / 2,
        "count": rng.integers(1, 12, len(pairs)),
        "role": np.array(["host", "guest"])[people % 2],
        "mood": rng.integers(1, 4, len(pairs)),
    }
    return _table(rng, [str(rng.choice(["date", "meeting"])), "person"], pairs, extras, 0)


def flag_on_nearly_all_pairs(seed: int) -> tuple[bytes, Edges]:
    """Every row is an edge, and a column of 0 and 1 says something else of it."""
    rng = np.random.default_rng([seed, 2])
    everyone, share = combinations(range(rng.integers(6, 25)), 2), rng.uniform(0.7, 1)
    pairs = [(f"n{u}", f"n{v}") for u, v in everyone if rng.random() < share]
    extras = {name: rng.integers(2, size=len(pairs)) for name in ("same_team", "border", "old")}
    return _table(rng, ["source", "target"], pairs, extras, 1)


def lists_with_gaps(seed: int) -> tuple[bytes, Edges]:
    """Some rows name one node only: an isolated one, or one whose partner is not known."""
    rng = np.random.default_rng([seed, 3])
    n, blank, side = rng.integers(10, 60), str(rng.choice(["", "", "NA"])), int(rng.integers(2))
    pairs = {(f"n{u:02}", f"n{v:02}") for u, v in rng.integers(n, size=(3 * n, 2)) if u < v}
    lone = rng.integers(*[(0, n), (n, 9 * n)][rng.integers(2)], size=rng.integers(1, n // 2))
    rows = sorted(pairs) + [(f"n{u:02}", blank)[:: 1 - 2 * side] for u in lone]
    rows = [rows[i] for i in rng.permutation(len(rows))] if rng.random() < 0.5 else rows
    data, _ = _table(rng, ["from", "to"], rows, {"weight": rng.integers(1, 9, len(rows))}, 0)
    return data, set(map(frozenset, pairs))


def _table(
    rng: np.random.Generator, header: list[str], pairs: list[Any], extras: Any, fewest: int
) -> tuple[bytes, Edges]:
    names = rng.permutation(list(extras))[: rng.integers(fewest, 3)].tolist()
    rows = [[*pair, *(extras[name][row] for name in names)] for row, pair in enumerate(pairs)]
    rows = [header + names] * (rng.random() < 0.7) + rows
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    return text.encode(), set(map(frozenset, pairs))


FAMILIES = any_table, lists_with_gaps, dates_as_nodes, flag_on_nearly_all_pairs


def outcome(path: Path, edges: Edges) -> str:
    """How today's reader does: at once, with an option that its note or error names, or not."""

    def read(**options: Any) -> tuple[bool, str]:
        try:
            with for_the_command_line():
                graph = nxdcsbm.read_graph(path, **options)
        except ValueError as error:
            return False, str(error)
        return set(map(frozenset, graph.edges())) == edges, graph.graph.get("read_notes", "")

    is_right, said = read()
    if is_right:
        return "right"
    cures = _CURES | {"--header": {"header": False}, "--no-keep-na": {"keep_na": False}}
    for flag in re.findall("|".join(cures), said):
        if read(**cures[flag])[0]:
            return f"right with the {flag} that it names"
    return "WRONG"


def readings(commit: str, folder: Path) -> dict[str, Edges]:
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.check_output(["git", "archive", commit, "nxdcsbm"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        found = subprocess.check_output([sys.executable, "-c", _READER, folder], cwd=release)
    return {name: set(map(frozenset, edges)) for name, edges in json.loads(found).items()}


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    for family in FAMILIES:
        with tempfile.TemporaryDirectory() as folder:
            truth = {}
            for seed in range(1000, 1000 + count):  # the tests use those below
                data, truth[f"{seed}.csv"] = family(seed)
                Path(folder, f"{seed}.csv").write_bytes(data)
            today = {name: outcome(Path(folder, name), edges) for name, edges in truth.items()}
            for version, commit in RELEASES.items():
                right = [n for n, x in readings(commit, Path(folder)).items() if x == truth[n]]
                wrong = [name for name in right if today[name] == "WRONG"]
                tally = dict(Counter(today[name] for name in right))
                print(
                    f"{family.__name__}, right in {version}: {len(right)}; now {tally}", *wrong[:5]
                )


if __name__ == "__main__":
    main()
