import networkx as nx
import pytest
from measure import nmi

import nxdcsbm

OF_BLOCKS = {"leftover block structure", "triangles", "degree assortativity"}


def core(seed):
    return nx.stochastic_block_model([30, 120], [[0.5, 0.15], [0.15, 0.02]], seed=seed)


def failed(result):
    return {check.name for check in result.checks if check.pvalue <= result.level}


@pytest.mark.parametrize("seed", range(3))
def test_a_core_that_theta_hides_is_checked_as_a_block(seed):
    graph = core(seed)
    chosen = nxdcsbm.fit(graph, seed=seed)
    assert chosen.k == 1
    result = nxdcsbm.goodness_of_fit(graph, seed=seed)
    assert not failed(result)
    assert nmi(result.model.labels, [graph.nodes[u]["block"] for u in graph]) > 0.7
    for text in (str(result), result.notes[-1], result.model.notes[-1]):
        assert "The blocks that fit chooses (k = 1) fail on" in " ".join(text.split())


def test_a_given_model_or_k_is_never_replaced():
    graph = core(0)
    for given in (1, nxdcsbm.fit(graph, seed=0)):
        result = nxdcsbm.goodness_of_fit(graph, given, seed=0)
        assert result.model.k == 1
        assert failed(result) & OF_BLOCKS


@pytest.mark.parametrize("seed", range(2))
def test_closed_triangles_are_not_explained_away(seed):
    graph = nx.powerlaw_cluster_graph(300, 4, 0.5, seed=seed)
    result = nxdcsbm.goodness_of_fit(graph, seed=seed)
    assert "triangles" in failed(result)
    assert (result.model.labels == nxdcsbm.fit(graph, seed=seed).labels).all()
