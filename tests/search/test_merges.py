import numpy as np

from nxdcsbm.search._merges import Merges
from nxdcsbm.search._partitions import Partitions


def test_absent_nodes_keep_a_label_when_the_partner_of_their_block_goes_too():
    whole = Partitions(np.array([[0, 1, 2, 3]]), 4)
    merged = Merges(whole, kept=np.array([[0, 2]]), dropped=np.array([[1, 0]]), losses=None).made()
    assert (merged.k, merged.labels.tolist()) == (2, [[0, 0, 0, 1]])
