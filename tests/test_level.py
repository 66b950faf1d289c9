"""Slices of the calibration studies, each large enough to catch a rejection rate of 15%.

Of 100 graphs, ten or more are rejected in 94% of the runs at that rate, and in 3% at a rate of 5%.
"""

import zlib
from dataclasses import replace
from itertools import count, islice

import numpy as np
import pytest
from support import law_models, layered_models
from support.family import draw, pvalue_of_test
from support.misfits import SIMPLE
from support.planted import assortative

import nxdcsbm

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
GRAPHS, MOST_REJECTED = 100, 9
ONE_LAYER = "simple", "counts", "dense", "weights"
OTHERS = "signs", "gaps", "layers", "distance"


def assert_level_holds(pvalues):
    pvalues = np.array([*islice(pvalues, GRAPHS)])
    assert (pvalues <= 0.05).sum() <= MOST_REJECTED
    assert (pvalues <= 0.001).sum() <= 1
    assert np.median(pvalues) < 0.95  # as a test that never rejects would pass the rest


# With k left out, the small graphs of the other kinds are rejected too often to be held to this.
@pytest.mark.parametrize(
    ("kinds", "knows_k"), [(ONE_LAYER, False), (ONE_LAYER, True), (OTHERS, True)]
)
def test_models_drawn_at_random(kinds, knows_k):
    graphs = ((draw(seed, 0, kinds[seed % len(kinds)]), seed) for seed in count())
    assert_level_holds(
        pvalue_of_test(x, seed, knows_k) for x, seed in graphs if len(x.labels) < 300
    )


def test_layers_and_other_laws():
    def pvalue(index):
        seed, kind = 100 + index, (*layered_models.KINDS, "dense", "weighted")[index % 6]
        if kind in layered_models.KINDS:
            graph = (drawn := layered_models.draw(1000 * seed, kind, 0)).network
        else:
            kind = law_models.KINDS[1 + seed % 3] if kind == "weighted" else kind
            graph = (drawn := law_models.draw(1000 * seed, kind, effects=False)).matrix
        return nxdcsbm.degree_correction_test(graph, directed=drawn.directed, seed=index).pvalue

    assert_level_holds(map(pvalue, count()))


def test_the_check_of_fit():
    models = [
        ("simple, n = 100", replace(SIMPLE, n=100)),
        ("multigraph, n = 200", replace(SIMPLE, c=assortative(2, 30, 0.1), n=200, simple=False)),
    ]

    def pvalue(index):
        name, model = models[index % 2]
        graph = model.draw([zlib.crc32(name.encode()), index])[0]
        return nxdcsbm.goodness_of_fit(graph, 2, seed=index).pvalue

    assert_level_holds(map(pvalue, count()))
