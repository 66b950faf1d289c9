"""Numbers that stand for a missing answer, in every format."""

import csv
import json
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

import nxdcsbm
from nxdcsbm import read_graph

FOLDER = Path(__file__).parent / "cases" / "codes"
with (FOLDER / "EXPECTED.tsv").open(encoding="utf-8") as stream:
    SIZES = {
        row["file"]: (row["nodes"], row["distinct_edges"])
        for row in csv.DictReader(stream, delimiter="\t")
    }
CODES = {
    "siena-missing-9.dat": [9],
    "siena-missing-6-and-9.dat": [6, 9],
    "siena-structural-10.dat": [9, 10],
    "siena-valued-missing-9.dat": [9],
}


def size_of(graph):
    return str(len(graph)), str(graph.size() - nx.number_of_selfloops(graph))


def unobserved(graph, **options):
    return nxdcsbm.fit(graph, 1, **options).to_dict()["n_unobserved_pairs"]


@pytest.mark.parametrize("name", CODES)
def test_a_matrix_with_rows_of_a_code_is_refused_until_they_are_named(name):
    matrix = np.loadtxt(FOLDER / name)
    for call in (read_graph, FOLDER / name), (nxdcsbm.fit, matrix), (read_graph, matrix):
        with pytest.raises(
            ValueError, match=rf"code for a missing answer.*missing=\[.*{CODES[name][-1]}"
        ):
            call[0](call[1])
    graph = read_graph(FOLDER / name, missing=CODES[name])
    assert (graph.is_directed(), size_of(graph)) == (True, SIZES[name])
    assert unobserved(graph) == (np.isin(matrix, CODES[name]) & ~np.eye(20, dtype=bool)).sum()
    assert read_graph(FOLDER / name, missing=[]).size() == np.count_nonzero(matrix)


@pytest.mark.parametrize("name", ["siena-scattered-codes.dat", "siena-codes.net"])
def test_scattered_codes_need_the_option(name):
    graph = read_graph(FOLDER / name, missing=[9, 10])
    assert (graph.is_directed(), size_of(graph)) == (True, SIZES[name])
    assert read_graph(FOLDER / name).size() == graph.size() + unobserved(graph)


def test_rows_of_a_value_and_a_wave_name_the_option():
    graph = read_graph(FOLDER / "siena-arclist-waves.dat", directed=True)
    assert size_of(graph) == SIZES["siena-arclist-waves.dat"]
    assert "layers=4" in graph.graph["read_notes"]
    waves = read_graph(FOLDER / "siena-arclist-waves.dat", directed=True, layers=4)
    assert [*nxdcsbm.fit(waves, 1, layers=True).layers] == [1, 2, 3]


@pytest.mark.parametrize("prefix", ["K", ""])
def test_the_classes_of_the_ends_are_no_layers_or_weights(save, prefix):
    text = (FOLDER / "contacts-with-classes.tsv").read_text().replace("K", prefix)
    graph = read_graph(save(text))
    assert size_of(graph) == SIZES["contacts-with-classes.tsv"]
    assert not re.search("layers=|weight=", graph.graph["read_notes"])


def test_vosviewer():
    graph = read_graph(FOLDER / "vosviewer.gml")
    assert size_of(graph) == SIZES["vosviewer.gml"]
    assert graph.nodes["term 0"]["score<avg._pub._year>"] == 2011.5


@pytest.mark.parametrize("name", ["cytoscape.xgmml", "session.cys"])
def test_cytoscapes_own_files_name_the_export(name):
    with pytest.raises(ValueError, match=r"Export.*GraphML"):
        read_graph(FOLDER / name)


def test_glasgow(data):
    for wave in 1, 2, 3:
        matrix = np.loadtxt(path := data / "networks" / "waves" / f"glasgow{wave}.dat")
        graph = read_graph(path, missing=[9, 10])
        assert (len(graph), graph.size()) == (160, np.isin(matrix, [1, 2]).sum())


def panel():
    """A symmetric matrix whose row 3 has no answers, and one more gap. Column 3 is as it was."""
    matrix = nx.to_numpy_array(nx.karate_club_graph(), weight=None, dtype=int)
    matrix[3] = matrix[20, 25] = matrix[25, 20] = 9
    matrix[3, 3] = 0
    return matrix


def rows(matrix, gap=" ", first=0):
    return "\n".join(
        f"{u + first}{gap}{v + first}{gap}{matrix[u, v]}" for u, v in np.argwhere(matrix)
    )


def as_digraph(write):
    return lambda matrix, path: write(nx.from_numpy_array(matrix, create_using=nx.DiGraph), path)


def as_text(make):
    return lambda matrix, path: path.write_text(
        make(matrix, "\n".join(" ".join(map(str, x)) for x in matrix))
    )


def roster(matrix, _):
    pairs = ((u, v) for u in range(34) for v in range(34) if u != v)
    return "from,to,tie\n" + "".join(f"n{u},n{v},{matrix[u, v]}\n" for u, v in pairs)


MATRICES = {
    "a.txt": as_text(lambda _, cells: cells),
    "a.dl": as_text(lambda _, cells: f"dl n=34\ndata:\n{cells}"),
    "a.net": as_text(lambda _, cells: f"*Vertices 34\n*Matrix\n{cells}"),
    "a.mtx": lambda matrix, path: scipy_io.mmwrite(str(path), sparse.coo_matrix(matrix)),
    "a.npz": lambda matrix, path: sparse.save_npz(path, sparse.csr_matrix(matrix)),
    "a.mat": lambda matrix, path: scipy_io.savemat(path, {"A": matrix}),
}
LISTS = {
    "b.txt": as_text(lambda matrix, _: rows(matrix)),
    "b.csv": as_text(roster),
    "b.net": as_text(lambda matrix, _: f"*Vertices 34\n*Arcs\n{rows(matrix, first=1)}"),
    "b.gml": as_digraph(nx.write_gml),
    "b.graphml": as_digraph(nx.write_graphml),
}


@pytest.mark.parametrize("weight", [None, "weight"])
@pytest.mark.parametrize("name", [*MATRICES, *LISTS])
def test_every_format_gives_the_fit_of_nan(tmp_path, name, weight):
    (MATRICES | LISTS)[name](panel(), tmp_path / name)
    directed, weight = name in LISTS or None, weight and ("tie" if name == "b.csv" else weight)
    graph = read_graph(tmp_path / name, missing=9, directed=directed, weight=weight)
    expected = nxdcsbm.fit(np.where(panel() == 9, np.nan, panel()), 1, directed=directed)
    found = nxdcsbm.fit(graph, 1, weight=weight)
    assert found.directed == bool(directed)
    assert found.log_likelihood == pytest.approx(expected.log_likelihood)


def test_dataframes_and_columns_of_layers():
    pd = pytest.importorskip("pandas")
    with pytest.raises(ValueError, match=r"missing=\[9\].*read_graph"):
        nxdcsbm.fit(pd.DataFrame(panel()))
    assert unobserved(read_graph(pd.DataFrame(panel()), missing=[9], directed=True)) == 35
    ties = pd.DataFrame({"from": [*"aabc"], "to": [*"bcca"], "x": [1, 9, 1, 0], "y": [1, 1, 0, 1]})
    graph = read_graph(ties, layers=["x", "y"], missing=[9], directed=True)
    layers = nxdcsbm.fit(graph, 1, layers=True).to_dict()["layers"].values()
    assert [(x["n_edges"], x["n_unobserved_pairs"]) for x in layers] == [(2, 1), (3, 0)]


def test_the_command_line(run):
    status, _, errors = run("fit", path := FOLDER / "siena-missing-9.dat")
    assert (status, "--missing 9" in errors) == (2, True)
    assert json.loads(run("fit", path, "--missing", 9, "--json")[1])["n_edges"] == 62


@pytest.mark.parametrize(
    "matrix",
    [
        nx.to_numpy_array(nx.wheel_graph(12)),
        nx.to_numpy_array(nx.wheel_graph(12)) * 9,
        nx.to_numpy_array(nx.star_graph(12)) * 7,
        nx.to_numpy_array(nx.wheel_graph(12)) * np.add.outer(range(12), range(12)),
        nx.to_numpy_array(nx.wheel_graph(12)) * np.where(np.outer(range(12), range(12)) % 2, 1, -1),
    ],
)
def test_a_hub_is_no_code(matrix):
    assert read_graph(matrix).size() == np.count_nonzero(matrix) / 2


@pytest.mark.parametrize(
    ("text", "missing", "words"),
    [
        ("a b 1\n", [0], "always a pair"),
        ("a b 1\n", ["?"], "numbers"),
        ("a b\n", [9], "values of the ties"),
    ],
)
def test_codes_that_cannot_apply_are_refused(save, text, missing, words):
    with pytest.raises(ValueError, match=words):
        read_graph(save(text), missing=missing)


def coded(*changes):
    matrix = nx.to_numpy_array(nx.gnp_random_graph(40, 0.1, seed=0, directed=True))
    for cells, value in changes:
        matrix[cells] = value
    return matrix


@pytest.mark.parametrize(
    ("matrix", "missing", "named"),
    [
        (coded((3, 9), (7, 10), (np.s_[:, 7], 10)), [9], "10"),
        (coded((3, 9), (7, np.nan), (np.s_[:, 7], np.nan)), None, "9"),
        (coded((np.s_[:, 7], 10)), None, "10"),
        (coded((np.s_[:5], 9))[:, :4], None, "9"),
    ],
)
def test_codes_beside_other_codes_or_gaps_are_refused(matrix, missing, named):
    with pytest.raises(ValueError, match=rf"missing=\[{named}\]"):
        read_graph(matrix, missing=missing)


def test_likely_codes_elsewhere_get_a_note(save):
    between_classes = coded((np.s_[:20, 20:], 10), (np.s_[20:, :20], 10))
    assert "missing=[10]" in read_graph(between_classes).graph["read_notes"]
    assert "missing=[9]" in read_graph(save(roster(panel(), ""))).graph["read_notes"]
    assert "missing=" not in read_graph(save("a b 1\nb c 5\nc d 9\n")).graph["read_notes"]


def test_repeated_flags_add_up(run):
    flags = "--missing", 9, "--missing", 10, "--json"
    assert json.loads(run("fit", FOLDER / "siena-structural-10.dat", *flags)[1])["n_edges"] == 68


def test_a_row_of_gaps_among_ratings_without_a_zero_was_not_observed():
    ratings = np.random.default_rng(0).integers(1, 6, (8, 8)) * 1.0
    ratings[2] = np.nan
    assert unobserved(ratings) == 7
