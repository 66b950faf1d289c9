import warnings
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from calibration import CORE, DIRECTED, FOUR_AND_EIGHT, GIANT, LINKED, trial
from scipy import stats
from scipy.sparse.csgraph import connected_components
from scipy.special import xlogy
from simulated import EASY, Planted, assortative

import nxdcsbm
from nxdcsbm import degree_correction_test, theory
from nxdcsbm.likelihood._batch import GraphBatch
from nxdcsbm.likelihood._tails import zscore_interval
from nxdcsbm.nulls import _replicates
from nxdcsbm.nulls._null_graphs import draw_matched
from nxdcsbm.nulls._observation import Observation, population_at


@pytest.mark.slow
def test_a_slice_of_the_calibration_study_that_the_gaussian_fails():
    records = [
        trial(row, i) for row in ("mean degrees 4 and 8", "core and periphery") for i in range(12)
    ]
    assert sum(record["pvalue_asymptotic"] <= 0.05 for record in records) >= 18
    assert sum(record["pvalue"] <= 0.05 for record in records) <= 4
    assert abs(np.mean([record["zscore"] for record in records])) < 0.7


def test_power_where_the_gaussian_has_none():
    records = [trial("no isolated nodes, σ = 0.3", i) for i in range(10)]
    assert sum(record["pvalue"] <= 0.05 for record in records) >= 8
    assert sum(record["pvalue_asymptotic"] <= 0.05 for record in records) <= 2


@pytest.mark.parametrize(
    "model",
    [
        Planted([[3]]),
        Planted([[3]], keep="linked"),
        Planted([[2.5]], keep="giant"),
        Planted([[60]], 300, simple=True),
    ],
    ids=["whole", "linked", "giant", "dense"],
)
def test_formula_pvalues_are_uniform(model):
    options = {"weight_model": "counts", "seed": 0}
    results = [degree_correction_test(model.draw(seed)[0], 1, **options) for seed in range(300)]
    assert {result.method for result in results} == {"formula"}
    assert stats.kstest([result.pvalue for result in results], "uniform").pvalue > 0.001


@pytest.mark.slow
def test_blocks_too_alike_to_be_found_are_not_taken_for_heterogeneity():
    model = Planted(np.outer([4.4, 5.6], [4.4, 5.6]) / 5)
    results = [degree_correction_test(model.draw(seed)[0], 2, seed=0) for seed in range(30)]
    assert sum(result.pvalue_asymptotic <= 0.05 for result in results) >= 8
    assert sum(result.pvalue <= 0.05 for result in results) <= 4


def population_of(matrix, labels, directed):
    graph = GraphBatch.of(nxdcsbm.to_csr(matrix)[0], directed)
    return population_at(graph, Observation.of(graph, (2,)), labels[None], (2,))


def test_the_population_behind_a_giant_component_is_recovered():
    c = np.array([[4, 0.5], [0.5, 8]])
    population = population_of(*Planted(c, 60_000, keep="giant").draw(0), False)
    np.testing.assert_allclose(population.sizes, 30_000, rtol=0.03)
    np.testing.assert_allclose(population.mutual[0], c * 15_000, rtol=0.05)


@pytest.mark.parametrize(
    "model",
    [
        LINKED,
        GIANT,
        Planted(assortative(2, 100, 0.3), 200, simple=True),
        replace(DIRECTED, returned=0.5, simple=True, keep="giant"),
        replace(DIRECTED, c=assortative(2, 30, 0.2), n=200, returned=0.5),
    ],
)
def test_replicates_are_observed_as_the_data_was(model):
    def summary(m):
        return m.shape[0], m.sum(), m.multiply(m.T).sum()

    matrix, labels = model.draw(0)
    population, rng = population_of(matrix, labels, model.directed), np.random.default_rng(0)
    batch, _ = draw_matched(population, 40, rng)
    sizes = batch.present.sum(axis=1)
    replicates = [batch.take([i]).adjacency[:n, :n] for i, n in enumerate(sizes)]
    np.testing.assert_allclose(
        np.mean([summary(m) for m in replicates], axis=0), summary(matrix), rtol=0.02
    )
    for replicate in replicates:
        assert not replicate.diagonal().any()
        assert replicate.max() == 1 or not model.simple
        assert (replicate + replicate.T).sum(axis=0).all() or model.keep == "all"
        assert connected_components(replicate, directed=False)[0] == 1 or model.keep != "giant"


@pytest.mark.filterwarnings("ignore:The .* p-value is not reliable")
@pytest.mark.parametrize("directed", [False, True])
def test_the_papers_methods_as_printed(directed):
    matrix, _ = Planted(assortative(2, 20, 0.02), 200, directed=directed).draw(0)
    gaussian, chi2, bootstrap = (
        degree_correction_test(matrix, 2, seed=0, **options)
        for options in (
            {"method": "asymptotic"},
            {"method": "chi2"},
            {"method": "bootstrap", "n_resamples": 19},
        )
    )
    labels, statistic = gaussian.sbm.labels, gaussian.statistic
    sizes, sides = np.bincount(labels), [matrix.sum(axis=axis) for axis in (1, 0)[: 1 + directed]]
    means = [np.bincount(labels, side) / sizes for side in sides]
    ground = sum(xlogy(d, d / mu[labels]).sum() for d, mu in zip(sides, means, strict=True))
    mean = sum(theory.null_mean(sizes, mu) for mu in means)
    std = np.sqrt(sum(theory.null_variance(sizes, mu) for mu in means))

    assert (statistic, gaussian.ground_state_statistic) == pytest.approx((ground, ground), abs=1e-3)
    assert gaussian.node_contributions.sum() == pytest.approx(ground)
    assert gaussian.pvalue == pytest.approx(stats.norm.sf(statistic, mean, std), rel=1e-4)
    assert chi2.pvalue == pytest.approx(stats.chi2.sf(2 * statistic, 198 * len(sides)))
    assert bootstrap.pvalue == ((bootstrap.null_distribution >= statistic - 0.01).sum() + 1) / 20
    assert abs(bootstrap.null_mean - mean) < std


def test_simulation_stops_when_clear_unless_told_otherwise():
    matrix, _ = replace(FOUR_AND_EIGHT, sigma=0.5).draw(0)
    assert len(degree_correction_test(matrix, 2, seed=0).null_distribution) == 10
    assert len(degree_correction_test(matrix, 2, seed=0, n_resamples=13).null_distribution) == 13


@pytest.mark.parametrize(
    ("model", "method", "reason"),
    [
        (CORE, "asymptotic", "do not agree"),
        (LINKED, "asymptotic", "isolated nodes"),
        (Planted(assortative(2, 50, 0.15), 500, simple=True), "asymptotic", "dense and simple"),
        (replace(DIRECTED, returned=0.5), "asymptotic", "returned"),
        (Planted(EASY, 3000), "chi2", "too sparse"),
    ],
)
def test_the_papers_formulas_warn_outside_their_setting(model, method, reason):
    with pytest.warns(UserWarning, match=reason):
        result = degree_correction_test(model.draw(0)[0], 2, method=method, seed=0)
    assert any(reason in note for note in result.notes)


def test_the_gaussian_is_silent_in_its_own_setting():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = degree_correction_test(
            Planted(EASY, 2000).draw(0)[0], 2, method="asymptotic", seed=0
        )
    assert all(note.startswith("Isolated nodes") for note in result.notes)


@pytest.mark.parametrize("sigma", [0, 0.3, 0.6])
def test_effect_size_is_the_spread_of_theta(sigma):
    matrix, _ = Planted(assortative(2, 10, 0.05), 4000, sigma=sigma, keep="linked").draw(0)
    result = degree_correction_test(matrix, 2, seed=0, n_resamples=2)
    assert result.effect_size == pytest.approx(np.sqrt(np.expm1(sigma**2)), abs=0.08)


def test_doubled_edges_are_pointed_out_and_chance_repeats_are_not(karate):
    def complains(matrix):
        return "Repeated edges" in str(degree_correction_test(matrix, 2, seed=0, n_resamples=2))

    assert complains(2 * nx.to_numpy_array(karate, weight=None))
    assert complains(2 * Planted(EASY).draw(0)[0])
    assert not complains(Planted(assortative(2, 60, 0.1), 100).draw(0)[0])


@pytest.mark.parametrize("count", [10, 40])
@pytest.mark.parametrize("z", [-3, 0, 2, 15])
def test_the_interval_of_a_zscore_covers_the_true_one(count, z):
    values = np.random.default_rng(count).standard_normal((1000, count))
    found = (z - values.mean(axis=1)) / values.std(axis=1, ddof=1)
    low, high = np.transpose([zscore_interval(each, count) for each in found])
    assert 0.93 < np.mean((low < z) & (z < high)) < 0.975


def test_few_replicates_give_an_interval_and_no_digits():
    result = degree_correction_test(replace(FOUR_AND_EIGHT, sigma=0.5).draw(0)[0], 2, seed=0)
    report = " ".join(str(result).split())
    assert "z is between" in report
    assert "p < 0.001, by its distance from the mean of 10 " in report


def test_a_null_that_fails_is_tried_again_and_then_called_unreliable(karate, monkeypatch):
    def settles(in_mean_field):
        return lambda found: np.full(
            len(found.runs), in_mean_field and found.engine.layout.mean_field
        )

    monkeypatch.setattr(_replicates, "_settle", settles(True))
    result = degree_correction_test(karate, 2, seed=0, n_resamples=9)
    assert result.reliable
    assert "mean-field EM" in " ".join(result.notes)

    monkeypatch.setattr(_replicates, "_settle", settles(False))
    with pytest.warns(UserWarning, match="unreliable"):
        result = degree_correction_test(karate, 2, seed=0, n_resamples=9)
    assert not result.reliable
    assert str(result).startswith("Unreliable result")
