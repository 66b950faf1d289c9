import numpy as np
import pytest
from support.nested_models import nested

from nxdcsbm.search._budget import THOROUGH
from nxdcsbm.search._restarts import best_of_starts

# Four cliques in two pairs. At k = 2, joining across the pairs is a worse fixed point.
MATRIX, (CLIQUES, PAIRS) = nested((12, 2, 2), (10, 2, 0.2), 0)
GOOD, WORSE = PAIRS[None], CLIQUES[None] % 2


@pytest.mark.parametrize(
    ("starts", "agreeing"),
    [
        ([GOOD, WORSE, WORSE, WORSE, WORSE], 1),
        ([WORSE, 1 - WORSE, GOOD, 1 - GOOD, GOOD], 3),
        ([WORSE, WORSE], 2),
    ],
)
def test_a_repeated_start_agrees_only_if_its_twin_is_the_best(prepared, starts, agreeing):
    workspace, model = prepared(MATRIX)
    found = best_of_starts(workspace.engine(model, (2,)), starts, THOROUGH)
    assert found.agreeing.tolist() == [agreeing]


def test_each_graph_of_a_batch_has_its_own_winner_and_count(prepared):
    workspace, model = prepared(MATRIX, MATRIX)
    starts = [np.r_[GOOD, WORSE], np.r_[GOOD, WORSE], np.r_[WORSE, GOOD]]
    found = best_of_starts(workspace.engine(model, (2,)), starts, THOROUGH)
    assert found.agreeing.tolist() == [2, 1]
    assert (found.labels == GOOD).all()
    assert (found.hard_labels == GOOD).all()


def test_an_earlier_result_competes_and_is_left_as_it_was(prepared):
    workspace, model = prepared(MATRIX)
    engine = workspace.engine(model, (2,))
    worse = best_of_starts(engine, [WORSE], THOROUGH)
    before = worse.runs.copy()
    better = best_of_starts(engine, [GOOD], THOROUGH, earlier=worse)
    assert better.gains > worse.gains + 10
    assert np.array_equal(worse.runs.messages, before.messages)
    assert best_of_starts(engine, [WORSE], THOROUGH, earlier=better).gains == better.gains
