"""One small network, as many tools and habits save it. EXPECTED.tsv has the right readings."""

import csv
import re
from pathlib import Path

import networkx as nx
import pytest

from nxdcsbm import read_graph
from nxdcsbm.io._errors import ReadError

FOLDER = Path(__file__).parent / "cases"


def expected(folder):
    with (folder / "EXPECTED.tsv").open(encoding="utf-8") as stream:
        return {row["file"]: row for row in csv.DictReader(stream, delimiter="\t")}


CASES = expected(FOLDER)
CAUSES = {
    "matrix-group-bands.xlsx": "bands of groups",
    "ends-text-between.csv": "free text",
    "ends-after-categories.csv": "handful of categories",
    "cytoscape-edge-table.csv": "Cytoscape's table",
    "stacked-matrices.txt": "stacked",
    "matrix-extra-column.csv": "stray column",
    "two-mode-extra-column.csv": "stray column",
    "two-mode-dirty-cell.csv": "stray column or cell",
    "thousands-points.csv": "line 7.*1.200,5",
}
TEXTS = [name for name in CASES if not name.endswith((".xlsx", ".zip", ".npz", ".mat"))]
TABLES = [
    name for name in TEXTS if name.endswith((".csv", ".txt", ".adjlist", ".sif", ".col", ".dl"))
]


def read(path, row):
    if path.suffix == ".xlsx":
        pytest.importorskip("openpyxl")
    return read_graph(path, weight=row.get("weight") or None)


def assert_as_expected(graph, row):
    found = graph.is_directed(), len(graph), graph.size() - nx.number_of_selfloops(graph)
    assert found == (row["directed"] == "yes", int(row["nodes"]), int(row["distinct_edges"]))
    if row.get("total_weight"):
        assert graph.size(row["weight"]) == int(row["total_weight"])


def refusal(path, row):
    """Check the reading, or return the message that refuses it."""
    try:
        graph = read(path, row)
    except ReadError as error:
        return str(error)
    assert_as_expected(graph, row)
    assert nx.is_isomorphic(graph, read_graph(FOLDER / "id-first.csv"))
    return None


@pytest.mark.parametrize("name", CASES)
def test_case(name):
    message = refusal(FOLDER / name, CASES[name])
    assert message is None or (CASES[name]["must"] != "read" and re.search("[a-z]=", message))


@pytest.mark.parametrize("name", expected(FOLDER / "open"))
def test_hard_case(name):
    row, path = expected(FOLDER / "open")[name], FOLDER / "open" / name
    if row["must"].startswith("as --partition"):
        graph = read_graph(FOLDER / "open" / "partition-edges.csv", nodes=path)
        assert all(graph.nodes.values())
    elif name in CAUSES:
        with pytest.raises(ReadError, match=CAUSES[name]):
            read(path, row)
        return
    else:
        graph = read_graph(path, directed=True) if name.startswith("arcs") else read(path, row)
    assert_as_expected(graph, row)


@pytest.mark.parametrize("name", ["ends-text-between.csv", "ends-after-categories.csv"])
def test_the_columns_that_a_refusal_names_are_the_ends(name):
    path = FOLDER / "open" / name
    with pytest.raises(ReadError) as refused:
        read_graph(path)
    columns = re.search(r"columns=\((\d), (\d)\)", str(refused.value)).groups()
    assert_as_expected(read_graph(path, columns=columns), expected(path.parent)[name])


def test_the_option_that_a_refusal_names_settles_it():
    assert_as_expected(read_graph(FOLDER / "size-line.txt", header=True), CASES["size-line.txt"])


def test_public_cases(data):
    for name, row in expected(data / "cases" / "real").items():
        assert_as_expected(read(data / "cases" / "real" / name, row), row)


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode("cp1252"),
        lambda text: text.replace("\n", "\n\n").encode(),
    ],
    ids=["utf-16", "bom and crlf", "cr", "empty rows"],
)
def test_encodings_and_line_ends_change_nothing(save, name, resave):
    path = save(resave((FOLDER / name).read_text("utf-8")), name)
    assert bool(refusal(path, CASES[name])) == bool(refusal(FOLDER / name, CASES[name]))


def with_delimiter(mark):
    def resave(text):
        old = "," if "," in text else "\t" if "\t" in text else " "
        rows = csv.reader(text.splitlines(), delimiter=old)
        return "".join(mark.join(f'"{c}"' if mark in c else c for c in row) + "\n" for row in rows)

    return resave


RESAVES = {
    "upper": str.upper,
    "lower": str.lower,
    "semicolons": with_delimiter(";"),
    "tabs": with_delimiter("\t"),
    "commas": with_delimiter(","),
    "one word above": "Friends\n{}".format,
    "two words above": "Friendship survey\n\n{}".format,
    "three words above": "Friendship survey 2021\n{}".format,
    "a sentence above": "Who helps whom at the nine sites\n{}".format,
}


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("how", RESAVES)
def test_other_habits_give_the_same_graph_or_a_reason(save, name, how):
    message = refusal(save(RESAVES[how]((FOLDER / name).read_text("utf-8")), name), CASES[name])
    if how in ("upper", "lower") and CASES[name]["must"] == "read":
        assert message is None
