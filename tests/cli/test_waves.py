"""--period and --dynamic, on a panel in which two known nodes change sides."""

import csv
import json
import sys
from itertools import combinations

import numpy as np
import pytest

from nxdcsbm import read_graph

N, MOVERS = 40, (0, 39)
WEEKS = ["2021-03-01", "2021-03-08", "2021-03-15", "2021-03-22"]
DYNAMIC = ["--layers", "time", "--period", "1W", "--dynamic", "-k", 2, "--seed", 0]


def side(node, week):
    return (2 * node < N) != (node in MOVERS and week >= 2)


@pytest.fixture
def calls(save):
    rng = np.random.default_rng(0)
    rows = [
        f"n{u},n{v},2021-03-{1 + 7 * week + rng.integers(7):02},{week + 1}\n"
        for week in range(len(WEEKS))
        for u, v in combinations(range(N), 2)
        if rng.random() < (0.6 if side(u, week) == side(v, week) else 0.02)
    ]
    return save("from,to,time,wave\n" + "".join(rows), "calls.csv")


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_the_tables_hold_the_planted_blocks_and_moves(run, calls, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    blocks, moves = tmp_path / "blocks.csv", tmp_path / "moves.csv"
    status, out, _ = run("fit", calls, *DYNAMIC, "--output", blocks, "--moves", moves)
    assert (status, out.count("Waves of 1W")) == (0, 1)
    found = {(row["node"], row["wave"]): row["dcsbm_block"] for row in rows_of(blocks)}
    is_with_n1 = {key: block == found["n1", WEEKS[0]] for key, block in found.items()}
    assert is_with_n1 == {(f"n{u}", x): side(u, t) for u in range(N) for t, x in enumerate(WEEKS)}
    likely = rows_of(moves)
    assert {(row["node"], row["wave"], row["from"], row["to"]) for row in likely} == {
        (f"n{u}", WEEKS[2], found[f"n{u}", WEEKS[1]], found[f"n{u}", WEEKS[2]]) for u in MOVERS
    }


@pytest.mark.parametrize("suffix", [".graphml", ".gml", ".gexf"])
def test_a_graph_gets_the_blocks_of_each_wave(run, calls, tmp_path, suffix):
    path = tmp_path / f"blocks{suffix}"
    result = json.loads(run("fit", calls, *DYNAMIC, "--json", "--output", path)[1])
    assert result["waves"] == WEEKS
    nodes = read_graph(path).nodes
    for node, labels in zip(result["nodes"], np.transpose(result["labels"]), strict=True):
        assert [x for name, x in sorted(nodes[node].items()) if "block" in name] == list(labels)


def test_a_column_of_waves_is_found_and_drawn(run, calls, tmp_path):
    pytest.importorskip("matplotlib")
    path = tmp_path / "flows.svg"
    out = run("fit", calls, "--dynamic", "-k", 2, "--seed", 0, "--json", "--plot", path)[1]
    assert json.loads(out)["waves"] == [1, 2, 3, 4]
    assert "<!-- stay -->" in path.read_text()


def test_other_commands_take_a_period(run, calls):
    status, out, _ = run("select-k", calls, "--layers", "time", "--period", "2W", "--ks", 1, 2)
    assert status == 0
    assert "in 2 layers" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--period", "1D"], "as in --layers time"),
        (["--period", "1D", "--dynamic"], "as in --layers time"),
        (["--layers", "time", "--period", "soon"], "--period must be"),
        (["--layers", "time", "--period", "1min"], "Give a longer --period"),
        (["--moves", "x.csv"], "Add --dynamic"),
        (["--plot", "x.png", "--picture", "flows"], "needs --dynamic"),
        ([*DYNAMIC, "--plot", "x.png", "--picture", "omega"], "draws only flows"),
        ([*DYNAMIC, "--moves", "calls.csv"], "is the input"),
        ([*DYNAMIC, "--moves", "x.txt"], "must end in one of .csv"),
        ([*DYNAMIC, "--moves", "x.csv", "--output", "./x.csv"], "the same file"),
        ([*DYNAMIC, "--stability"], "--stability does not go with"),
        *(
            ([*DYNAMIC, flag, "2"], f"{flag} does not go with")
            for flag in ("--partition", "--covariates", "--compare", "--only-layer", "--jobs")
        ),
    ],
)
def test_what_does_not_apply_is_refused(run, calls, monkeypatch, arguments, message):
    monkeypatch.chdir(calls.parent)
    before = calls.read_bytes()
    status, out, error = run("fit", calls, *arguments)
    assert (status, out) == (2, "")
    assert message in error
    assert [path.read_bytes() for path in calls.parent.iterdir()] == [before]
