"""Every public function reads its options in one place."""

import inspect
from dataclasses import FrozenInstanceError, fields

import numpy as np
import pytest

import nxdcsbm
from nxdcsbm.arguments._options import Options

FUNCTIONS = ["fit", "fit_hierarchy", "select_k", "degree_correction_test", "goodness_of_fit"]
FUNCTIONS += ["attribute_test", "stability", "to_csr"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_no_keyword_is_passed_over(name):
    parameters = inspect.signature(getattr(nxdcsbm, name)).parameters.values()
    keywords = {each.name for each in parameters if each.kind is each.KEYWORD_ONLY}
    assert keywords
    assert keywords <= {each.name for each in fields(Options)}


def test_options_are_read_into_plain_frozen_values():
    options = Options.of({"k": np.array([2, 3]), "n_init": "auto", "layers": False, "G": None})
    assert options == Options(k=(2, 3), two_mode=True)
    with pytest.raises(FrozenInstanceError):
        options.k = (2,)


@pytest.mark.parametrize("name", ["weight_model", "directed", "n_jobs", "tol", "n_init", "k"])
def test_a_wrong_option_is_refused_before_the_graph_is_looked_at(name):
    with pytest.raises((TypeError, ValueError), match=f"^{name}.* must be"):
        nxdcsbm.fit("no graph", **{name: "wrong"})
