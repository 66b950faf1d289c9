"""A report must be safe to quote."""

from dataclasses import replace

import numpy as np
import pytest
from support.planted import Planted, assortative

import nxdcsbm
from nxdcsbm.nulls._tails import RANKED_FROM, is_within_noise, predictive_tail


@pytest.mark.parametrize("count", [20, 40, 99, 199, 999])
def test_a_pvalue_at_the_level_is_mostly_called_so_and_a_clear_one_is_not(count):
    rng = np.random.default_rng(count)

    def share(z):
        values = rng.normal(0, 1, (400, count))
        pvalues = predictive_tail((z - values.mean(axis=1)) / values.std(axis=1, ddof=1), count)
        if count >= RANKED_FROM:
            pvalues = ((values >= z).sum(axis=1) + 1) / (count + 1)
        return np.mean([is_within_noise(pvalue, 0.05, count) for pvalue in pvalues])

    assert share(1.645) > 0.9
    assert share(0) < 0.01


def test_a_verdict_within_simulation_noise_says_so(karate):
    model = Planted(assortative(2, 8, 0.12), 60, simple=True, sigma=0.2)
    results = (nxdcsbm.degree_correction_test(model.draw(s)[0], 2, seed=s) for s in range(200))
    near = next(result for result in results if 0.03 < result.pvalue < 0.08)
    assert "within simulation noise" in near.to_dict()["verdict"]
    assert "noise of" not in str(nxdcsbm.degree_correction_test(karate, 1, seed=0))
    check = nxdcsbm.goodness_of_fit(karate, 2, seed=0)
    assert "simulation noise" in " ".join(str(replace(check, pvalue=0.06)).split())


def test_a_chosen_k_within_simulation_noise_says_so_though_a_larger_k_is_clear():
    model = Planted(assortative(2, 8, 0.12), 60, simple=True, sigma=0.25)
    results = (nxdcsbm.degree_correction_test(model.draw(s)[0], seed=s) for s in range(200))
    chosen = ((result, *next(iter(result.by_k.items()))) for result in results)
    result, k = next(
        (x, k) for x, k, row in chosen if 0.035 < row["pvalue"] < 0.07 and x.pvalue > 0.2
    )
    assert f"at k = {k} is within simulation noise" in result.to_dict()["verdict"]


def test_each_statistic_stands_beside_its_own_pvalue(karate):
    result = nxdcsbm.degree_correction_test(karate, 1, seed=0)
    rows = {
        1: result.by_k[1] | {"evidence": 0},
        4: {"statistic": 12.5, "pvalue": 0.02, "evidence": -3, "too_even": False},
    }
    result = replace(result, by_k=rows, pvalue=0.02)
    lines = dict(result._report().rows)
    assert lines["Statistic"].endswith("p < 0.001 at k = 1")
    assert lines["p-value"].startswith("p = 0.02 over all k. It is that of Λ = 12.50 at k = 4")
    assert "(k=1) pvalue=0.02 (k=4)" in repr(result)
