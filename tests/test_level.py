"""Slices of the calibration studies, each large enough to catch a rejection rate of 15%.

Of 100 graphs, ten or more are rejected in 94% of the runs at that rate, and in 3% at a rate of 5%.
"""

from itertools import count, islice

import numpy as np
import pytest
from support.family import draw, pvalue_of_check, pvalue_of_test

pytestmark = pytest.mark.slow
GRAPHS, MOST_REJECTED = 100, 9
ONE_LAYER, OTHERS = (
    ("simple", "counts", "dense", "weights"),
    ("signs", "gaps", "layers", "distance"),
)


def assert_level_holds(pvalue_of, kinds, knows_truth, sigma=0):
    graphs = ((draw(seed, sigma, kinds[seed % len(kinds)]), seed) for seed in count())
    small = islice((each for each in graphs if len(each[0].labels) < 300), GRAPHS)
    pvalues = np.array([pvalue_of(drawn, seed, knows_truth) for drawn, seed in small])
    assert (pvalues <= 0.05).sum() <= MOST_REJECTED
    assert (pvalues <= 0.001).sum() <= 1
    assert np.median(pvalues) < 0.95  # as a test that never rejects would pass the rest


@pytest.mark.parametrize("kinds", [ONE_LAYER, OTHERS], ids=["one layer", "others"])
@pytest.mark.parametrize("knows_k", [False, True], ids=["k left out", "true k"])
def test_models_drawn_at_random(kinds, knows_k):
    assert_level_holds(pvalue_of_test, kinds, knows_k)


def test_the_check_of_fit():
    assert_level_holds(pvalue_of_check, ("simple", "counts"), True, sigma=0.4)
