"""Slices of the calibration studies, each large enough to catch a rejection rate of 15%.

Of 100 graphs, ten or more are rejected in 94% of the runs at that rate, and in 3% at a rate of 5%.
"""

from itertools import count, islice

import checking
import laws
import layers
import numpy as np
import pytest
import random_calibration
import unobserved
from random_models import draw

pytestmark = pytest.mark.slow
GRAPHS, MOST_REJECTED = 100, 9


def assert_level_holds(records):
    pvalues = np.array([record["pvalue"] for record in records])
    assert len(pvalues) == GRAPHS
    assert (pvalues <= 0.05).sum() <= MOST_REJECTED
    assert (pvalues <= 0.001).sum() <= 1
    assert np.median(pvalues) < 0.95  # as a test that never rejects would pass the rest


@pytest.mark.parametrize("row", ["k left out", "true k"])
def test_models_drawn_at_random(row):
    small = islice((seed for seed in count() if len(draw(seed).labels) < 300), GRAPHS)
    assert_level_holds(random_calibration.trial(row, seed, first_seed=0) for seed in small)


def test_graphs_with_gaps():
    families = "non-respondents", "single pairs", "returned ties"
    rows = (f"size: {families[index % 3]}, k given" for index in range(GRAPHS))
    assert_level_holds(unobserved.trial(row, index, 0) for index, row in enumerate(rows))


def test_layers_and_other_laws():
    kinds = [(layers, kind) for kind in ("slices", "waves", "relations", "signed")]
    kinds += [(laws, "dense"), (laws, "weighted")]
    drawn = (kinds[index % len(kinds)] for index in range(GRAPHS))
    assert_level_holds(
        study.trial(f"size: {kind}", i, 100) for i, (study, kind) in enumerate(drawn)
    )


def test_the_check_of_fit():
    rows = "simple, n = 100", "multigraph, n = 200"
    assert_level_holds(checking.trial(rows[index % 2], index) for index in range(GRAPHS))
