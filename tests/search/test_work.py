"""Guards on speed, which count the work and do not time it."""

from collections import Counter

import pytest
from support.nested_models import nested
from support.planted import EASY, Planted, assortative

import nxdcsbm
from nxdcsbm.propagation._em import Engine
from nxdcsbm.tallies._dense import Tally


@pytest.fixture
def work(monkeypatch):
    """Counts EM's sweeps, times the runs and the blocks in them, and the sweeps of hard moves."""
    counts, advance, fitness = Counter(), Engine.advance, Tally.fitness

    def counted_advance(self, runs, sweeps, *others, **options):
        counts["EM"] += sweeps * len(runs)
        counts["EM times k"] += sweeps * len(runs) * self.k
        return advance(self, runs, sweeps, *others, **options)

    def counted_fitness(self):
        counts["moves"] += 1
        return fitness(self)

    monkeypatch.setattr(Engine, "advance", counted_advance)
    monkeypatch.setattr(Tally, "fitness", counted_fitness)
    return counts


@pytest.mark.parametrize("seed", range(3))
def test_small_clear_blocks_take_one_run_of_em_and_few_moves(work, seed):
    assert nxdcsbm.fit(nested((30, 10), (9, 1.5), seed)[0], seed=seed).k == 10
    assert work["EM"] <= 24
    assert work["moves"] <= 60


def test_huge_plain_blocks_skip_the_hard_labels(work):
    assert nxdcsbm.fit(Planted(assortative(3, 10, 0.05), 9000).draw(0)[0], seed=0).k == 3
    assert work["moves"] == 0


@pytest.mark.parametrize("seed", range(3))
def test_many_blocks_that_span_the_spectrum_skip_the_hard_labels(work, seed):
    nxdcsbm.fit(Planted(assortative(12, 14, 0.02), 4000, sigma=0.3).draw(seed)[0], 12, seed=seed)
    assert work["moves"] == 0


def test_heavy_tails_draw_no_runs_at_the_count_that_they_inflate(work):
    matrix, _ = Planted(assortative(5, 10, 0.06), 8000, pareto=1.3).draw(0)
    assert nxdcsbm.fit(matrix, seed=0).k == 5
    assert work["EM times k"] <= 2000  # one full run at that count takes 96 times 28


def test_the_default_test_fits_no_null_graph(work):
    matrix, spent = Planted(EASY, 1500, sigma=0.8).draw(0)[0], []
    for count in 10, 200:
        assert nxdcsbm.degree_correction_test(matrix, 2, n_resamples=count, seed=0).pvalue < 1e-6
        spent.append(work["EM"] - sum(spent))
    assert spent[0] == spent[1]
