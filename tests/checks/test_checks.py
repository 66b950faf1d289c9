import json
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from support.misfits import SIMPLE, trial
from support.ordinary_models import FAMILIES, draw
from support.planted import Weighted
from support.public import real_network

import nxdcsbm
from nxdcsbm.checks import _rewiring
from nxdcsbm.checks._rewiring import Rewiring
from nxdcsbm.graphs._batch import GraphBatch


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


def ties_to_blocks(matrix, labels):
    """Each node's ties out, in and both ways, to each block."""
    a = matrix.toarray() > 0
    return np.array([ties @ np.eye(labels.max() + 1)[labels] for ties in (a, a.T, a & a.T)])


@pytest.mark.parametrize("family", FAMILIES[1:])
def test_rewiring_keeps_each_nodes_ties_to_each_block(family):
    graphs = [each for seed in range(30) if len((each := draw(seed, family=family)).labels) < 150]
    assert len(graphs) > 5
    for drawn in (each for each in graphs if not each.two_mode):
        graph, labels = GraphBatch.of(nxdcsbm.to_csr(drawn.matrix)[0], drawn.directed), drawn.labels
        new = Rewiring(graph, labels).draw(3, np.random.default_rng(0))[0].take([2]).adjacency
        assert (ties_to_blocks(new, labels) == ties_to_blocks(graph.adjacency, labels)).all()
        assert not new.diagonal().any()
        assert drawn.directed or abs(new - new.T).max() < 1e-9
        assert new.sum() == pytest.approx(graph.adjacency.sum(), rel=0.3)
        assert abs(new - graph.adjacency).sum() > 0


@pytest.mark.parametrize("dense", [False, True])
def test_rewiring_reaches_all_graphs_with_the_same_degrees_equally_often(dense):
    """Six nodes have 70 graphs in which each has two neighbours, or three."""
    ring = nx.complement(nx.cycle_graph(6)) if dense else nx.cycle_graph(6)
    graph = GraphBatch.of(nxdcsbm.to_csr(ring)[0], False)
    chain, _ = Rewiring(graph, np.zeros(6, dtype=int)).draw(1500, np.random.default_rng(0))
    codes = chain.adjacency @ np.tile(2 ** np.arange(6), 1500)
    counts = np.unique(codes.reshape(-1, 6), axis=0, return_counts=True)[1]
    assert len(counts) == 70
    assert stats.chisquare(counts).pvalue > 1e-4


def test_a_dense_block_mixes_or_a_note_says_that_it_has_not(monkeypatch):
    graph = nx.complement(nx.ring_of_cliques(12, 5))
    result = nxdcsbm.goodness_of_fit(graph, 1, seed=0, n_resamples=20)
    others = [nx.complement(nx.random_regular_graph(4, 60, seed=s)) for s in range(5)]
    assert result.checks[1].zscore < -10
    assert (
        result.checks[1].std < 3 * np.std([sum(nx.triangles(g).values()) / 3 for g in others]) + 3
    )
    assert "had not mixed" not in str(result.notes)
    monkeypatch.setattr(_rewiring, "_STAGES", (1,))
    assert "had not mixed" in nxdcsbm.goodness_of_fit(graph, 1, seed=0, n_resamples=5).notes[-1]


def test_true_models_with_log_normal_weights_pass():
    pvalues = []
    for seed in range(10):
        graph, rng = (
            nx.planted_partition_graph(4, 50, 0.25, 0.02, seed),
            np.random.default_rng(seed),
        )
        nx.set_edge_attributes(graph, {edge: rng.lognormal() for edge in graph.edges}, "w")
        pvalues.append(nxdcsbm.goodness_of_fit(graph, 4, weight="w", seed=0, n_resamples=20).pvalue)
    assert np.sum(np.array(pvalues) <= 0.05) <= 2


def test_returned_ties_fail_reciprocity_alone():
    found = rows(replace(SIMPLE, directed=True, returned=0.6).draw(0)[0], 2)
    assert [name for name, check in found.items() if check.meaning] == ["reciprocity"]
    assert abs(found["triangles"].zscore) < 3


def test_direction_does_not_turn_the_sign_of_triangles(data):
    matrix = real_network("ukfaculty")[0]
    arcs = nxdcsbm.read_graph(data / "networks" / "ukfaculty.edges", directed=True)
    assert rows(matrix, 4)["triangles"].effect_size > 0
    assert rows(arcs, 4)["triangles"].effect_size > 0


def test_a_larger_k_is_advised_only_where_it_scores_better():
    merged = nxdcsbm.goodness_of_fit(nx.planted_partition_graph(4, 50, 0.25, 0.02, 0), 3, seed=0)
    assert merged.checks[0].meaning.endswith("select_k prefers 4.")
    assert f"fails at p ≤ {merged.level:.2g}" in " ".join(str(merged).split())
    assert all(bool(check.meaning) == (check.pvalue <= merged.level) for check in merged.checks)
    ring = nxdcsbm.goodness_of_fit(nx.watts_strogatz_graph(200, 6, 0.05, 0), seed=0)
    assert "unlikely to help" in ring.checks[0].meaning


def test_a_missing_block_is_leftover_structure():
    assert trial("four blocks fitted with three, n = 700", 0)["z"]["leftover block structure"] > 10


def test_each_fault_fails_its_own_check():
    returned = replace(SIMPLE, directed=True, returned=0.4).draw(0)[0]
    assert rows(returned, 2)["reciprocity"].zscore > 10
    assert rows(SIMPLE.draw(0)[0], 2, degree_corrected=False)["degree spread"].zscore > 10
    spread = rows(Weighted(SIMPLE, "geometric").draw(0)[0], 2, weight_model="counts")
    assert spread["dispersion"].zscore > 10
    assert abs(spread["triangles"].zscore) < 4


def test_a_model_is_checked_as_it_was_fitted(karate):
    model = nxdcsbm.fit(karate, 2, weight="weight", weight_model="counts", seed=0, annotate=False)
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


@pytest.mark.parametrize("seed", range(3))
def test_noise_that_shrinks_as_weights_grow_hides_no_blocks(seed):
    rng, labels = np.random.default_rng(seed), np.repeat(range(3), 20)
    theta = rng.lognormal(0, 0.5, 60)
    upper = np.triu(
        rng.gamma(2 * np.outer(theta, theta) * (1 + 1.5 * (labels[:, None] == labels))), 1
    )
    wrong, right = (rows(upper + upper.T, k)["leftover block structure"] for k in (1, 3))
    assert wrong.zscore > 4 > abs(right.zscore)


@pytest.mark.slow
@pytest.mark.parametrize("chance", [lambda rates: rates, lambda rates: -np.expm1(-rates)])
def test_a_simple_graph_passes_however_its_rates_became_chances(chance):
    pvalues = []
    for seed in range(8):
        rng = np.random.default_rng([seed, 1])
        theta = rng.lognormal(0, rng.uniform(0.4, 0.6), rng.integers(100, 160))
        rates = np.outer(theta, theta) * rng.uniform(0.15, 0.25) / theta.mean() ** 2
        upper = np.triu(rng.random(rates.shape) < chance(rates), 1) * 1
        pvalues.append(nxdcsbm.goodness_of_fit(upper + upper.T, 1, seed=seed).pvalue)
    assert np.median(pvalues) > 0.1


def test_checks_that_cannot_fail_on_a_complete_graph_are_named():
    weights = np.triu(np.random.default_rng(0).gamma(3, size=(30, 30)), 1)
    complete = weights + weights.T
    notes = [
        " ".join(nxdcsbm.goodness_of_fit(matrix, 1, seed=0).notes)
        for matrix in (complete, complete * (complete > 3))
    ]
    assert "No rewired graph differed in triangles and degree assortativity" in notes[0]
    assert "No rewired graph" not in notes[1]
