import warnings
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from scipy.special import xlogy
from support.designs import CORE, DIRECTED, FOUR_AND_EIGHT, LINKED, SIDES, trial
from support.ordinary_models import draw_survey
from support.planted import EASY, Planted, assortative

from nxdcsbm import degree_correction_test, theory
from nxdcsbm.nulls import _bootstrap
from nxdcsbm.nulls._tails import zscore_interval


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
        Planted([[3]], 300),
        Planted([[3]], 300, keep="linked"),
        Planted([[60]], 150, simple=True),
        Planted([[3]], 3000, simple=True),
        Planted([[3]], 3000, simple=True, keep="linked"),
    ],
    ids=["whole", "linked", "dense", "by formula", "linked, by formula"],
)
def test_pvalues_are_uniform(model):
    options = {"weight_model": "counts"}
    results = [degree_correction_test(model.draw(s)[0], 1, seed=s, **options) for s in range(200)]
    assert {x.method for x in results} == {"formula" if model.n > 1000 else "simulation"}
    assert stats.kstest([result.pvalue for result in results], "uniform").pvalue > 0.001


@pytest.mark.parametrize("keep", ["all", "linked"])
def test_the_formula_and_the_null_graphs_agree(keep):
    matrix, _ = Planted(assortative(2, 4, 0.05), 20_000, simple=True, keep=keep).draw(0)
    formula, drawn = (degree_correction_test(matrix, 2, seed=0, n_resamples=n) for n in (None, 600))
    assert (formula.method, drawn.method) == ("formula", "simulation")
    assert formula.zscore == pytest.approx(drawn.zscore, abs=0.3)
    assert formula.null_std == pytest.approx(drawn.null_std, rel=0.15)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("change", ["isolated node", "unobserved pair", "repeated edge"])
def test_one_changed_cell_moves_z_by_less_than_one(change, seed):
    model = Planted(assortative(2, 3.5, 0.05), 500, simple=True, keep="giant", sigma=0.35)
    before = model.draw(seed)[0].toarray()
    after, (u, v) = before.copy(), np.argwhere(before == (change == "repeated edge"))[7]
    after[[u, v], [v, u]] = {"unobserved pair": np.nan, "repeated edge": 2}.get(change, 0)
    after = np.pad(after, (0, int(change == "isolated node")))
    first, second = (degree_correction_test(x, 2, seed=0, n_resamples=400) for x in (before, after))
    assert first.zscore > 2
    assert second.zscore == pytest.approx(first.zscore, abs=1)


def test_even_sending_does_not_hide_uneven_popularity():
    uneven, even = (
        [degree_correction_test(draw_survey(seed, sigma).matrix, seed=0) for seed in range(10)]
        for sigma in (0.5, 0)
    )
    rejected = [result for result in uneven if result.pvalue <= 0.05]
    assert len(rejected) >= 8
    assert sum(result.pvalue <= 0.05 for result in even) <= 1
    for result in rejected:
        assert result.by_side["sending"]["pvalue"] > 0.5
        assert result.to_dict()["by_side"] == result.by_side
    assert sum("The nodes differ in receiving." in x.to_dict()["verdict"] for x in rejected) >= 7


@pytest.mark.parametrize("turned", [False, True])
def test_rows_and_columns_have_their_own_verdicts(turned):
    matrix, _ = replace(SIDES, sigma=0.5).draw(0)
    result = degree_correction_test(matrix.T if turned else matrix, (2, 2), seed=0)
    needed = {side: row["needs_correction"] for side, row in result.by_side.items()}
    assert needed == {"rows": not turned, "columns": turned}


@pytest.mark.slow
def test_blocks_too_alike_to_be_found_are_not_taken_for_heterogeneity():
    model = Planted(np.outer([4.4, 5.6], [4.4, 5.6]) / 5)
    results = [degree_correction_test(model.draw(seed)[0], 2, seed=0) for seed in range(30)]
    assert sum(result.pvalue_asymptotic <= 0.05 for result in results) >= 8
    assert sum(result.pvalue <= 0.05 for result in results) <= 4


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
    assert len(degree_correction_test(matrix, 2, seed=0).null_distribution) == 32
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
        return "Repeated edges" in str(
            degree_correction_test(matrix, 2, seed=0, n_resamples=2, weight_model="counts")
        )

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
    assert "p < 0.001, by comparing its degrees with those of 32 graphs" in report


def test_a_bootstrap_that_fails_is_tried_again_and_then_called_unreliable(karate, monkeypatch):
    def settles(in_mean_field):
        return lambda found: np.full(
            len(found.runs), in_mean_field and found.engine.layout.mean_field
        )

    monkeypatch.setattr(_bootstrap, "_settle", settles(True))
    result = degree_correction_test(karate, 2, method="bootstrap", n_resamples=9, seed=0)
    assert result.reliable
    assert "mean-field EM" in " ".join(result.notes)

    monkeypatch.setattr(_bootstrap, "_settle", settles(False))
    with pytest.warns(UserWarning, match="unreliable"):
        result = degree_correction_test(karate, 2, method="bootstrap", n_resamples=9, seed=0)
    assert not result.reliable
    assert str(result).startswith("Unreliable result")
