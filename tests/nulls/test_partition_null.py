from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from calibration import trial
from scipy import stats
from scipy.special import xlogy

import nxdcsbm


def ground_state(edges, labels):
    degrees = np.bincount(np.ravel(edges), minlength=len(labels))
    return xlogy(
        degrees, degrees / (np.bincount(labels, degrees) / np.bincount(labels))[labels]
    ).sum()


@pytest.mark.parametrize("simple", [True, False])
def test_against_every_graph_with_the_same_counts(simple):
    labels = np.array([0, 0, 0, 0, 1, 1, 1])
    edges = [(0, 1), (0, 2), (0, 3) if simple else (0, 1), (0, 4), (3, 4), (5, 6)]
    choices = []
    for blocks, count in (((0, 0), 3), ((0, 1), 2), ((1, 1), 1)):
        pairs = [pair for pair in combinations(range(7), 2) if tuple(labels[list(pair)]) == blocks]
        choices.append(list(combinations(pairs, count) if simple else product(pairs, repeat=count)))
    values = np.array([ground_state(sum(parts, ()), labels) for parts in product(*choices)])

    graph = nx.empty_graph(7, nx.MultiGraph)
    graph.add_edges_from(edges)
    result = nxdcsbm.degree_correction_test(graph, partition=labels, seed=0)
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
