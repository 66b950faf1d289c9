import numpy as np
from random_models import draw

import nxdcsbm


def test_the_ordinary_search_finds_blocks_that_differ_only_in_degree():
    shortfalls = []
    for drawn in (each for each in map(draw, range(70)) if each.shape == "core"):
        options = {"degree_corrected": False, "seed": 0, **drawn.options}
        chosen = nxdcsbm.select_k(drawn.matrix, **options)
        listed = nxdcsbm.select_k(drawn.matrix, range(2, 6), **options)
        shortfalls.append(listed.scores[listed.k] - chosen.scores[chosen.k])
    assert len(shortfalls) > 12
    assert np.sum(np.array(shortfalls) > 2) <= 1
