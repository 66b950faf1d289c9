from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from scipy.special import xlogy
from support.designs import trial

import nxdcsbm


def ground_state(edges, labels):
    degrees = np.bincount(np.ravel(edges), minlength=len(labels))
    return xlogy(
        degrees, degrees / (np.bincount(labels, degrees) / np.bincount(labels))[labels]
    ).sum()


@pytest.mark.parametrize("repeats", [1, 2])
def test_against_every_graph_with_the_same_ties(repeats):
    labels = np.array([0, 0, 0, 0, 0, 1, 1, 1])  # two are isolated, so none is taken as dropped
    inside, between = [(0, 1), (0, 2), (0, 3), (1, 2)], [(0, 5), (0, 6), (1, 5), (3, 5), (2, 6)]
    pairs = [*combinations(range(5), 2)], [*product(range(5), range(5, 8))]
    graphs = product(combinations(pairs[0], 4), combinations(pairs[1], 5))
    drawn = np.random.default_rng(0).permutation([first + second for first, second in graphs])
    # The repeated edge is any one of those inside the first group.
    values = np.array(
        [
            ground_state([*x, *x[[i % 4]]][: 8 + repeats], labels)
            for i, x in enumerate(drawn[:20_000])
        ]
    )

    edges = [*inside, *between, inside[0]][: 8 + repeats]
    graph = nx.empty_graph(8, nx.MultiGraph)
    graph.add_edges_from(edges)
    result = nxdcsbm.degree_correction_test(graph, partition=labels, n_resamples=9999, seed=0)
    assert result.statistic == pytest.approx(ground_state(edges, labels))
    assert result.null_mean == pytest.approx(values.mean(), abs=0.04)
    assert result.pvalue == pytest.approx((values >= result.statistic - 1e-9).mean(), abs=0.015)


def test_pvalues_are_uniform():
    pvalues = [trial("given: no isolated nodes", i)["pvalue"] for i in range(40)]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.001


def test_the_report_warns_of_groups_found_from_the_edges(karate):
    assert "not found from these edges" in " ".join(
        str(nxdcsbm.degree_correction_test(karate, partition="club", n_resamples=9)).split()
    )
    del karate.nodes[5]["club"]
    with pytest.raises(ValueError, match="node 5 no group"):
        nxdcsbm.degree_correction_test(karate, partition="club")
