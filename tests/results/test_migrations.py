"""What is filled in when a result of an earlier release is opened."""

import dataclasses
import pickle
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import nxdcsbm
from nxdcsbm._notes import Kind, Note

STORED = Path(__file__).parents[1] / "stored"
pytestmark = pytest.mark.filterwarnings("ignore:numpy.core:DeprecationWarning")


def results_in(value):
    """Every result that `value` is or holds."""
    if hasattr(value, "notes"):
        yield value
        value = vars(value)
    if isinstance(value, (dict, list, tuple)):
        for each in value.values() if isinstance(value, dict) else value:
            yield from results_in(each)


def as_stored(result, without=(), **changes):
    """`result`, opened from a pickle that has other fields."""
    opened = object.__new__(type(result))
    opened.__setstate__({x: y for x, y in vars(result).items() if x not in without} | changes)
    return opened


@pytest.mark.parametrize("path", sorted(STORED.glob("*.pickle")), ids=lambda path: path.stem)
def test_an_old_result_opens_whole_and_can_be_stored_again(path):
    results = [*results_in(pickle.loads(path.read_bytes()))]
    assert results
    for result in results:
        names = {each.name for each in dataclasses.fields(result)}
        assert vars(result).keys() <= names
        assert all(hasattr(result, name) for name in names)
        assert all(isinstance(note, Note) for note in result.notes)
        again = pickle.loads(pickle.dumps(result))
        assert (str(again), again.to_dict()) == (str(result), result.to_dict())


@pytest.mark.parametrize("version", ["0.1", "0.2"])
def test_old_modules_are_found_before_the_package_is_imported(version):
    code = "import pickle, sys; print(repr(pickle.load(open(sys.argv[1], 'rb'))[0]))"
    command = [sys.executable, "-c", code, STORED / f"{version}.pickle"]
    assert subprocess.check_output(command, text=True).startswith("<DegreeCorrectionResult")


def test_old_notes_get_their_kinds(karate):
    model = nxdcsbm.fit(karate, 2, seed=0)
    notes = {
        "The ordinary model found no structure: its blocks fit no better": Kind.NO_STRUCTURE,
        "The weights look like correlations. If so, they are not": Kind.CORRELATIONS,
        "1 of the degree-corrected model's 2 blocks is empty.": Kind.FAULTY_FIT,
        "The ordinary fit did not converge in 3 iterations": Kind.FAULTY_FIT,
        "The chi2 p-value is not reliable here": Kind.WARNING,
        "In layer 'The ordinary model found no structure': 1 self-loop was dropped.": Kind.REMARK,
    }
    opened = as_stored(model, notes=tuple(notes))
    assert {note: note.kind for note in opened.notes} == notes
    assert "no structure was found" in str(opened).splitlines()[0]


def test_a_k_that_only_a_note_called_chosen_is_chosen_again():
    graph = nx.planted_partition_graph(3, 20, 0.6, 0.02, seed=0)
    model = nxdcsbm.fit(graph, 2, seed=0)
    for notes, k in ((), 2), (("k = 2 was chosen by select_k under the ordinary model.",), 3):
        opened = as_stored(model, ["_k_from"], notes=notes)
        assert nxdcsbm.stability(graph, opened, n_resamples=1, seed=0).ks.tolist() == [k]


def test_a_test_that_had_no_word_on_its_trouble_is_still_unreliable(karate):
    result = nxdcsbm.degree_correction_test(karate, 2, seed=0, n_resamples=2)
    opened = as_stored(result, ["_trouble"], sbm=dataclasses.replace(result.sbm, converged=False))
    assert not opened.reliable
    assert str(opened).startswith("Unreliable result: a fit did not converge.")


def test_a_model_without_edges_does_not_take_its_stand_in_for_them(karate):
    model = pickle.loads((STORED / "0.1.pickle").read_bytes())[0].dcsbm
    assert isinstance(model, nxdcsbm.BlockModel)
    assert "34 nodes, 78 edges, undirected" in str(model)
    assert model.compare("club", karate).notes == ()
    assert "other edges" not in str(nxdcsbm.goodness_of_fit(karate, model, n_resamples=5).notes)
    assert np.isfinite(model.link_scores([(0, 33)])).all()
