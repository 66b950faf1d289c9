from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from support.agreement import nmi
from support.designs import SUPPORT, trial
from support.planted import Weighted
from support.public import known_groups, one_mode

import nxdcsbm


@pytest.fixture(scope="module", params=[False, True], ids=["undirected", "directed"])
def weighted(request):
    return Weighted(replace(SUPPORT, n=150, directed=request.param), "log-normal").draw(0)


@pytest.mark.parametrize("law", [None, "scaled"])
def test_the_unit_does_not_matter(weighted, law):
    hours, seconds = (
        nxdcsbm.degree_correction_test(
            weighted[0] * unit, 2, seed=0, n_resamples=5, weight_model=law
        )
        for unit in (1, 3600)
    )
    assert (hours.statistic, hours.pvalue) == (seconds.statistic, seconds.pvalue)
    np.testing.assert_array_equal(hours.dcsbm.labels, seconds.dcsbm.labels)
    np.testing.assert_allclose(3600 * hours.dcsbm.omega, seconds.dcsbm.omega)
    assert nmi(hours.dcsbm.labels, weighted[1]) > 0.9
    assert ("φ =" in str(hours)) == ("strength" in str(hours)) == (law == "scaled")


def test_samples_are_in_the_unit_of_the_weights(weighted):
    model = nxdcsbm.fit(weighted[0] / 7, 2, seed=0)
    total = np.mean([model.sample(seed).sum() for seed in range(50)])
    assert total == pytest.approx(weighted[0].sum() / 7, rel=0.03)


def test_equal_weights_are_no_weights(karate):
    a = nx.to_numpy_array(karate, weight=None)
    assert nxdcsbm.fit(0.3 * a, 2, seed=0).log_likelihood == pytest.approx(-190.11, abs=0.01)


def test_counts_by_name_get_a_note_if_they_are_not_poisson():
    model = nxdcsbm.fit(
        matrix := Weighted(SUPPORT, "geometric").draw(0)[0], 2, weight_model="counts", seed=0
    )
    assert (model.weight_model, model.n_edges) == ("counts", matrix.sum() / 2)
    assert "times as much as Poisson" in " ".join(model.notes)


@pytest.mark.slow
def test_a_slice_of_the_study_with_geometric_counts():
    records = [trial("geometric counts", i) for i in range(6)]
    assert sum(record["pvalue"] <= 0.05 for record in records) <= 1
    assert trial("geometric counts, σ = 0.35", 0)["pvalue"] <= 0.05


def test_the_papers_gaussian_takes_geometric_weights_as_counts_and_rejects():
    matrix = Weighted(SUPPORT, "geometric").draw(0)[0]
    with pytest.warns(UserWarning, match="do not vary as Poisson counts do"):
        result = nxdcsbm.degree_correction_test(matrix, 2, method="asymptotic", seed=0)
    assert result.sbm.weight_model == "counts"
    assert result.pvalue < 0.001


def test_weights_that_are_not_used_are_mentioned(save):
    graph = nxdcsbm.read_graph(save("from,to,calls\na,b,3\nb,c,1\nc,a,2\nc,c,9\n"), weight="calls")
    assert "weight='calls'" in " ".join(nxdcsbm.fit(graph, 1).notes)
    assert nxdcsbm.fit(graph, 1, weight="calls").notes == ("1 self-loop was dropped.",)


@pytest.mark.parametrize(("name", "k", "least"), [("school", 11, 0.875), ("news", 2, 0.62)])
def test_known_groups_are_found(data, name, k, least):
    matrix, groups = one_mode("weighted", name), known_groups("weighted", f"{name}.labels")
    fits = [nxdcsbm.fit(matrix, k, weight_model="scaled", seed=seed) for seed in range(5)]
    assert np.median([nmi(model.labels, groups) for model in fits]) >= least


@pytest.mark.slow
def test_a_long_tail_of_weights_invents_no_blocks():
    rng, ks = np.random.default_rng(0), []
    for seed in range(8):
        n, sigma = int(rng.integers(80, 200)), rng.uniform(0.8, 1.3)
        joined = rng.random((n, n)) < 10 ** rng.uniform(-1.3, 0)
        upper = np.triu(joined * rng.lognormal(0, sigma, (n, n)), 1)
        ks.append([level.k for level in nxdcsbm.fit_hierarchy(upper + upper.T, seed=seed).levels])
    assert ks.count([1]) >= 7
