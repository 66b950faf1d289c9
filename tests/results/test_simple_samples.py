import networkx as nx
import numpy as np
import pytest
from support.ordinary_models import draw

import nxdcsbm


@pytest.mark.parametrize("seed", range(12))
def test_simple_samples_join_as_many_pairs_as_the_graph(seed):
    drawn = draw(seed, 0.5, "weights")
    model = nxdcsbm.fit(drawn.matrix, drawn.k, **drawn.options, seed=0, n_init=1)
    members, joined = np.eye(model.k)[model.labels], nxdcsbm.to_csr(drawn.matrix)[0] > 0
    samples = [model.sample(each, simple=True) for each in range(20)]
    assert all(each.max() == 1 and not each.diagonal().any() for each in samples)
    assert model.directed or not (samples[0] != samples[0].T).nnz
    wanted, found = (members.T @ a @ members for a in (joined, sum(samples) / 20))
    assert (np.abs(found - wanted) <= 0.02 * wanted + 1.3 * np.sqrt(wanted)).all()


def test_the_mean_of_a_simple_graphs_pair_is_its_chance():
    graph = nx.planted_partition_graph(2, 30, 0.9, 0.1, seed=0)
    model = nxdcsbm.fit(graph, 2, degree_corrected=False, seed=0)
    assert model.expected_edges([(0, 1), (0, 59)]) == pytest.approx([0.9, 0.1], abs=0.05)
    assert model.sample(0, simple=True).nnz / 2 == pytest.approx(len(graph.edges), rel=0.04)
