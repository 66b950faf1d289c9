import json
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from checking import SIMPLE, TRUE, trial
from scipy import stats
from simulated import Weighted

import nxdcsbm
from nxdcsbm.checks._rewiring import Rewiring
from nxdcsbm.likelihood._batch import GraphBatch


def rows(graph, k=1, **options):
    result = nxdcsbm.goodness_of_fit(graph, k, **{"seed": 0, "n_resamples": 20} | options)
    return {check.name: check for check in result.checks}


def test_observed_values_against_networkx_and_lapack():
    graph = nx.gnm_random_graph(28, 120, seed=0)
    found, a = rows(graph), nx.to_numpy_array(graph)
    degrees = a.sum(axis=1)
    scale = (degrees + degrees.mean()) ** -0.5
    away = np.eye(28) - np.outer(*[degrees * scale] * 2) / np.sum((degrees * scale) ** 2)
    leftover = np.linalg.norm(away @ (a * np.outer(scale, scale)) @ away, 2)
    assert found["leftover block structure"].observed == pytest.approx(leftover, rel=1e-3)
    assert found["triangles"].observed == sum(nx.triangles(graph).values()) / 3
    assert found["degree assortativity"].observed == pytest.approx(
        nx.degree_assortativity_coefficient(graph)
    )

    arcs = nx.gnm_random_graph(30, 200, seed=0, directed=True)
    assert rows(arcs)["reciprocity"].observed == pytest.approx(100 * nx.reciprocity(arcs))
    b = np.random.default_rng(0).random((9, 12)) < 0.5
    common = [(b[u] & b[v]).sum() for u, v in combinations(range(9), 2)]
    assert rows(b, (1, 1))["squares"].observed == sum(c * (c - 1) / 2 for c in common)


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("model", [TRUE, SIMPLE, replace(SIMPLE, directed=True)])
def test_rewiring_keeps_what_the_model_fits(model, corrected):
    matrix, labels = replace(model, n=80).draw(0)
    graph = GraphBatch.of(nxdcsbm.to_csr(matrix)[0], model.directed)
    batch = Rewiring(graph, labels, corrected, False).draw(5, np.random.default_rng(0))
    assert (
        batch.block_edges(np.tile(labels, (5, 1)), 2) == graph.block_edges(labels[None], 2)
    ).all()
    assert (batch.degrees == graph.degrees).all() == corrected
    assert not batch.adjacency.diagonal().any()
    assert (batch.adjacency.max() == 1) == model.simple
    assert batch.take([0]).adjacency.multiply(graph.adjacency).nnz < 0.6 * graph.adjacency.nnz


def test_rewiring_reaches_all_simple_graphs_equally_often():
    graph = GraphBatch.of(nxdcsbm.to_csr(nx.path_graph(5))[0], False)
    chain = Rewiring(graph, np.zeros(5, dtype=int), False, False).draw(
        8000, np.random.default_rng(0)
    )
    codes = chain.adjacency @ np.tile(2 ** np.arange(5), 8000)
    counts = np.unique(codes.reshape(-1, 5), axis=0, return_counts=True)[1]
    assert len(counts) == 210
    assert stats.chisquare(counts).pvalue > 1e-4


def test_a_slice_of_the_study():
    records = [
        trial(row, i) for row in ("simple, n = 100", "multigraph, n = 200") for i in range(10)
    ]
    assert sum(record["pvalue"] <= 0.05 for record in records) <= 3
    assert trial("four blocks fitted with three, n = 700", 0)["z"]["leftover block structure"] > 10


def test_each_fault_fails_its_own_check():
    returned = replace(SIMPLE, directed=True, returned=0.4).draw(0)[0]
    assert rows(returned, 2)["reciprocity"].zscore > 10
    assert rows(SIMPLE.draw(0)[0], 2, degree_corrected=False)["degree spread"].zscore > 10
    spread = rows(Weighted(SIMPLE, "geometric").draw(0)[0], 2)
    assert spread["dispersion"].zscore > 10
    assert abs(spread["triangles"].zscore) < 4


def test_a_model_is_checked_as_it_was_fitted(karate):
    model = nxdcsbm.fit(karate, 2, weight="weight", seed=0, annotate=False)
    result = nxdcsbm.goodness_of_fit(nx.Graph(list(karate.edges(data=True))[::-1]), model, seed=0)
    assert result.notes == model.notes
    assert "dispersion" in [
        row["name"] for row in json.loads(json.dumps(result.to_dict(), allow_nan=False))["checks"]
    ]
    with pytest.raises(ValueError, match="Pass the graph that was fitted"):
        nxdcsbm.goodness_of_fit(nx.path_graph(5), nxdcsbm.fit(karate, 1))


@pytest.mark.parametrize(
    "graph", [nx.path_graph(2), nx.complete_graph(6), nx.star_graph(30), nx.DiGraph([(0, 1)])]
)
@pytest.mark.parametrize("corrected", [False, True])
def test_odd_graphs_give_finite_checks(graph, corrected):
    result = nxdcsbm.goodness_of_fit(graph, 1, degree_corrected=corrected, seed=0)
    assert 0 < result.pvalue <= 1
    assert np.isfinite([(c.zscore, c.effect_size) for c in result.checks]).all()
