import networkx as nx
import numpy as np
import pytest
from support.agreement import accuracy
from support.public import real_network

import nxdcsbm

pytestmark = pytest.mark.filterwarnings("ignore:The asymptotic p-value")


@pytest.mark.parametrize("seed", range(20))
def test_karate(karate, seed):
    result = nxdcsbm.degree_correction_test(karate, 2, method="asymptotic", seed=seed)
    assert result.sbm.log_likelihood == pytest.approx(-208.85, abs=0.01)
    assert result.dcsbm.log_likelihood == pytest.approx(-190.11, abs=0.01)
    assert result.pvalue == pytest.approx(0.37, abs=0.01)
    assert result.sbm.communities[1] == {0, 1, 2, 32, 33}


@pytest.mark.parametrize(("method", "low", "high"), [("auto", 0.3, 0.7), ("bootstrap", 0.72, 0.92)])
def test_karate_is_not_rejected(karate, method, low, high):
    result = nxdcsbm.degree_correction_test(karate, 2, method=method, n_resamples=300, seed=0)
    assert low < result.pvalue < high
    assert result.preferred() is result.sbm
    assert "different partitions" in str(result)


@pytest.mark.slow
def test_polblogs_for_twenty_seeds(data):
    matrix, leaning = real_network("polblogs")
    for seed in range(20):
        result = nxdcsbm.degree_correction_test(matrix, 2, method="asymptotic", seed=seed)
        assert result.sbm.log_likelihood == pytest.approx(-64_824.3, abs=0.5)
        assert result.dcsbm.log_likelihood == pytest.approx(-50_696.1, abs=0.5)
        assert round((1 - accuracy(result.dcsbm.labels, leaning)) * 1222) <= 65


@pytest.mark.slow
def test_polblogs_with_every_link_for_twenty_seeds(data):
    path = data / "networks" / "polblogs.gml"
    matrix, _ = nxdcsbm.to_csr(
        nxdcsbm.read_graph(path, directed=False, multigraph=True, giant=True)
    )
    for seed in range(20):
        result = nxdcsbm.degree_correction_test(matrix, 2, method="asymptotic", seed=seed)
        assert result.statistic == pytest.approx(16_861, abs=1)
        assert (result.null_mean, result.null_std) == pytest.approx((618, 25.1), rel=0.002)


def test_polblogs_is_rejected_decisively(data):
    result = nxdcsbm.degree_correction_test(real_network("polblogs")[0], 2, seed=0)
    assert 0 < result.pvalue < 1e-9
    assert "p < 0.001" in str(result)


def test_directed_polblogs(data):
    graph = nxdcsbm.read_graph(data / "networks" / "polblogs.gml", multigraph=True)
    assert nxdcsbm.fit(graph, 2, seed=0).directed
    giant = [graph.nodes[node] for node in max(nx.weakly_connected_components(graph), key=len)]
    found, leaning = (np.array([blog[key] for blog in giant]) for key in ("dcsbm_block", "value"))
    assert round((1 - accuracy(found, leaning)) * len(giant)) <= 70
