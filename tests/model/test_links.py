import networkx as nx
import numpy as np
import pytest
from support.hidden_links import trial
from support.planted import EASY, Planted, TwoMode
from support.public import one_mode

import nxdcsbm

GRAPHS = {
    "clustered": nx.les_miserables_graph,
    "planted": lambda: Planted(EASY, 200, sigma=0.6).draw(0)[0],
    "directed": lambda: Planted(EASY, 150, directed=True, returned=0.5).draw(0)[0],
    "two-mode": lambda: TwoMode([[0.3, 0.05], [0.05, 0.3]], (30, 50), 0.4).draw(0)[0],
}


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("name", GRAPHS)
def test_likely_links_against_scoring_every_pair(name, corrected):
    graph = GRAPHS[name]()
    model = nxdcsbm.fit(graph, 4 if name == "two-mode" else 2, degree_corrected=corrected, seed=0)
    absent = nxdcsbm.to_csr(graph)[0].toarray() == 0
    pairs = [
        (model.nodes[u], model.nodes[v])
        for u, v in np.argwhere(absent if model.directed else np.triu(absent))
    ]
    found = model.likely_links(graph, 25)
    np.testing.assert_allclose(
        [score for *_, score in found], np.sort(model.link_scores(pairs))[::-1][:25]
    )
    assert len({(u, v) for u, v, _ in found} & set(pairs)) == 25


def test_a_node_without_edges_is_not_ruled_out(karate):
    karate.add_node("new")
    model = nxdcsbm.fit(karate, 2, seed=0)
    assert model.expected_edges([("new", 0)])[0] == 0 < model.link_scores([("new", 0)])[0]


def test_a_complete_graph_lacks_no_link():
    assert nxdcsbm.fit(graph := nx.complete_graph(5), 1).likely_links(graph, 3) == []


def test_hidden_edges_rank_above_other_pairs(data):
    scores = trial(one_mode("everyday", "thrones"), 0)
    assert max(scores, key=scores.get) == "link_scores"
