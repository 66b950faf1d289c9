"""A law of one class, from outside the package, serves every call."""

from typing import get_args

import networkx as nx
import numpy as np
import pytest
from support.agreement import nmi
from toy_law import StrongOrWeak

import nxdcsbm
from nxdcsbm._choices import WeightModel
from nxdcsbm.terms._laws import MARKS, weight_models


@pytest.fixture
def toy(monkeypatch):
    """A random graph, in which only the strength of the ties shows three blocks."""
    monkeypatch.setitem(MARKS, "toy", StrongOrWeak)
    rng, labels = np.random.default_rng(0), np.arange(150) % 3
    is_strong = rng.random((150, 150)) < np.where(labels[:, None] == labels, 0.9, 0.2)
    a = np.triu((rng.random((150, 150)) < 0.18) * np.where(is_strong, 2, 0.5), 1)
    return a + a.T, labels


def test_the_names_for_type_checkers_are_those_of_the_laws():
    assert get_args(WeightModel) == weight_models()


def test_it_is_fitted_tested_and_nested(toy):
    a, labels = toy
    model = nxdcsbm.fit(a, weight_model="toy", seed=0)
    assert model.weight_model == "toy"
    assert nmi(model.labels, labels) > 0.95
    assert nxdcsbm.fit(a, weight_model="binary", seed=0).k == 1
    result = nxdcsbm.degree_correction_test(a, weight_model="toy", seed=0)
    assert nmi(result.sbm.labels, labels) > 0.95
    assert result.pvalue > 0.01
    assert nxdcsbm.fit_hierarchy(a, weight_model="toy", seed=0).levels[0].k == 3


def test_it_places_new_nodes(toy):
    a, labels = toy
    model = nxdcsbm.fit(
        nx.from_numpy_array(a[:120, :120]), weight="weight", weight_model="toy", seed=0
    )
    placed = model.predict(nx.from_numpy_array(a))
    assert nmi(np.r_[model.labels, placed.labels], labels) > 0.9
