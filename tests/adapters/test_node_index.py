import numpy as np
import pytest

from nxdcsbm.adapters._node_index import NodeIndex

NAMED = NodeIndex(range(3), ["c", "a", "b"])
TAGGED = NodeIndex(["row 0", "row 1", "column 0", "column 1"], None)


def test_nodes_are_found_by_number_or_by_name():
    assert NAMED.places([2, 0], "fixed").tolist() == [2, 0]
    assert NAMED.places(["b", "c"], "fixed").tolist() == [2, 0]
    assert NodeIndex(range(2), [1, 0]).places([0], "fixed").tolist() == [0]


def test_a_stray_node_is_named_with_its_argument():
    with pytest.raises(ValueError, match=r"fixed names the node 'z'.*such as 'c'"):
        NAMED.places(["a", "z"], "fixed")
    with pytest.raises(ValueError, match="Write 'row 1' or 'column 1'"):
        TAGGED.places([1], "fixed")


def test_pairs_of_two_modes_need_no_tags():
    pairs = [(0, 1), ("row 1", 0), ("column 0", "row 1")]
    assert TAGGED.pairs(pairs, "pairs").T.tolist() == [[0, 3], [1, 2], [2, 1]]
    assert TAGGED.pairs([], "pairs").shape == (2, 0)


def test_a_table_may_have_the_nodes_as_text():
    assert NAMED.rows_in(["2", "0"], np.arange(3)).tolist() == [1, -1, 0]
    assert NAMED.rows_in(["a", "b", "x"], np.array([2, 0])).tolist() == [1, -1]
