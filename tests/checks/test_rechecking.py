import json

import networkx as nx
import numpy as np
import pytest
from support.agreement import nmi
from support.misfits import SortedByDegree
from support.ordinary_models import draw

import nxdcsbm

CORE = np.repeat([0, 1], [30, 120])


def with_core(seed):
    return nx.stochastic_block_model([30, 120], [[0.7, 0.15], [0.15, 0.06]], seed=seed)


def failed(result):
    return {check.name for check in result.checks if check.pvalue <= result.level}


@pytest.mark.parametrize("seed", range(3))
def test_a_core_that_theta_hides_is_checked_as_a_block(seed):
    graph = with_core(seed)
    assert nxdcsbm.fit(graph, seed=seed).k == 1
    result = nxdcsbm.goodness_of_fit(graph, seed=seed)
    assert not failed(result)
    assert nmi(result.model.labels, CORE) > 0.9

    ax = pytest.importorskip("matplotlib.figure").Figure().add_subplot()
    title = nxdcsbm.plot.checks(result, ax=ax).get_title()
    for text in (str(result).splitlines()[0], result.notes[-1], result.model.notes[-1], title):
        assert "The blocks that fit chooses (k = 1) fail" in text
    first = json.loads(json.dumps(result.to_dict()))["replaced"]
    assert (first["model"]["k"], first["replaced"]) == (1, None)
    assert first["pvalue"] <= 0.05


def test_a_given_model_or_k_is_never_replaced():
    graph = with_core(0)
    for given in (1, nxdcsbm.fit(graph, seed=0)):
        result = nxdcsbm.goodness_of_fit(graph, given, seed=0)
        assert result.model.k == 1
        assert failed(result)


@pytest.mark.slow
@pytest.mark.parametrize("sigma", [1.5, 2])
def test_heavy_pairs_do_not_become_blocks(sigma):
    rng, ks = np.random.default_rng(0), []
    for graph in map(with_core, range(5)):
        nx.set_edge_attributes(graph, {edge: rng.lognormal(0, sigma) for edge in graph.edges}, "w")
        ks.append(nxdcsbm.goodness_of_fit(graph, weight="w", seed=0).model.k)
    assert np.median(ks) <= 3


@pytest.mark.parametrize("seed", range(2))
def test_closed_triangles_are_not_explained_away(seed):
    graph = nx.powerlaw_cluster_graph(300, 4, 0.5, seed=seed)
    result = nxdcsbm.goodness_of_fit(graph, seed=seed)
    assert "triangles" in failed(result)
    assert (result.model.labels == nxdcsbm.fit(graph, seed=seed).labels).all()


def test_assortativity_is_seldom_explained_away():
    graphs = [SortedByDegree(200).draw([seed])[0] for seed in range(8)]
    results = [nxdcsbm.goodness_of_fit(graph, seed=0) for graph in graphs]
    assert sum("degree assortativity" in failed(each) for each in results) >= 6


@pytest.mark.parametrize("index", [53, 206, 387])
def test_blocks_that_noisy_weights_hide_are_found_from_the_joined_pairs(index):
    drawn = draw(500_000 + index, family="weights")
    options = {**drawn.options, "weight_model": "scaled", "seed": index}
    result, chosen = (f(drawn.matrix, **options) for f in (nxdcsbm.goodness_of_fit, nxdcsbm.fit))
    assert failed(result) <= {"dispersion"}
    assert "without its weights" in result.notes[-1]
    assert nmi(result.model.labels, drawn.labels) > nmi(chosen.labels, drawn.labels) + 0.2


def test_the_checked_model_has_the_fits_note_on_counts_that_are_not_poisson():
    graph, rng = with_core(0), np.random.default_rng(0)
    nx.set_edge_attributes(graph, {edge: rng.geometric(0.2) for edge in graph.edges}, "w")
    for k in (None, 2):
        result = nxdcsbm.goodness_of_fit(graph, k, weight="w", weight_model="counts", seed=0)
        assert "confidence is no probability" in str(result.model)
