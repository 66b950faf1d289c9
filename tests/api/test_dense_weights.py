import numpy as np
import pytest
from scipy import sparse
from support.agreement import nmi
from support.planted import Planted
from support.public import one_mode

import nxdcsbm


def dense(sizes, inside, between, noise, seed):
    labels, rng = np.repeat(range(len(sizes)), sizes), np.random.default_rng(seed)
    upper = np.triu(rng.normal(np.where(labels[:, None] == labels, inside, between), noise), 1)
    return upper + upper.T, labels


def correlations(seed, length=200):
    rng = np.random.default_rng(seed)
    series = rng.standard_normal((4, length)).repeat(30, axis=0)
    return np.abs(np.corrcoef(series + rng.standard_normal(series.shape)))


@pytest.mark.parametrize("seed", range(10))
def test_dense_blocks_are_found_at_the_noise_that_they_have(seed):
    rng = np.random.default_rng(seed)
    sizes, noise = rng.integers(15, 45, rng.integers(2, 6)), 10 ** rng.uniform(-1, 0.5)
    matrix, labels = dense(sizes, 30, 20, noise, seed)
    assert nmi(nxdcsbm.fit(matrix, seed=0).labels, labels) == pytest.approx(1)
    model = nxdcsbm.fit(matrix, weight_model="scaled", seed=0)
    assert nmi(model.labels, labels) == pytest.approx(1)
    assert model.weight_scale == pytest.approx(noise**2 / 23, rel=0.3)
    other = nxdcsbm.fit(matrix / 7, weight_model="scaled", seed=1)
    assert other.weight_scale == pytest.approx(model.weight_scale / 7)


@pytest.mark.parametrize("seed", range(6))
def test_small_dense_blocks_are_not_lost_to_the_empty_diagonal(seed):
    rng = np.random.default_rng(seed)
    matrix, labels = dense(rng.integers(4, 9, rng.integers(3, 16)), 30, 20, 0.1, seed)
    assert nmi(nxdcsbm.fit(matrix, weight_model="scaled", seed=0).labels, labels) == pytest.approx(
        1
    )
    assert nmi(nxdcsbm.fit(matrix, seed=0).labels, labels) > 0.95


def test_a_few_gaps_among_even_weights_are_not_blocks():
    ks = []
    for seed in range(6):
        rng, matrix = np.random.default_rng(seed), dense([80], 20, 20, 0.5, seed)[0]
        matrix = np.triu(matrix * (rng.random((80, 80)) > rng.uniform(0.02, 0.15)))
        ks.append(nxdcsbm.fit(matrix + matrix.T, seed=0).k)
    assert ks.count(1) >= 5


def test_isolated_nodes_and_other_components_do_not_make_a_graph_sparse():
    matrix = dense([20] * 3, 2, 1, 0.1, 0)[0]
    assert nxdcsbm.fit(np.pad(matrix, (0, 40)), seed=0).k == 3
    assert nxdcsbm.fit(np.kron(np.eye(2), matrix), seed=0).k == 6


def test_dense_blocks_are_not_rejected_and_uneven_nodes_are():
    matrices = [dense([50, 30, 20], 30, 20, 3, seed)[0] for seed in range(6)]
    assert sum(nxdcsbm.degree_correction_test(a, seed=0).pvalue <= 0.05 for a in matrices) <= 1
    theta = np.random.default_rng(0).lognormal(0, 0.2, 100)
    uneven = nxdcsbm.degree_correction_test(matrices[0] * np.outer(theta, theta), 3, seed=0)
    assert uneven.pvalue < 0.001


def test_a_rejection_for_differences_too_small_to_resolve_says_so():
    result = nxdcsbm.degree_correction_test(dense([50, 30, 20], 1000, 995, 0.1, 0)[0], seed=0)
    assert result.pvalue > 0.05 or "too alike to find" in result.to_dict()["verdict"]


def test_k_does_not_depend_on_the_unit(data):
    seconds = one_mode("weighted", "school")
    models = [nxdcsbm.fit(seconds / unit, seed=0) for unit in (1, 60, 3600)]
    assert np.ptp([model.k for model in models]) <= 2
    assert {model.weight_model for model in models} == {"lognormal"}
    assert nxdcsbm.select_k(seconds, seed=0).k == models[0].k
    assert nxdcsbm.select_k(seconds, weight_model="counts", seed=0).k > 30


def test_the_search_for_k_reaches_the_score_of_a_listed_k():
    gaps = []
    for seed in range(8):
        chosen = nxdcsbm.select_k(correlations(seed), weight_model="scaled", seed=seed)
        listed = nxdcsbm.select_k(correlations(seed), [chosen.k], weight_model="scaled", seed=seed)
        gaps.append(listed.scores[chosen.k] - chosen.scores[chosen.k])
    assert np.median(gaps) < 2  # either search can be 25 nats ahead by chance


def test_correlations_get_a_note_and_independent_weights_do_not():
    def noted(matrix, **options):
        return "look like correlations" in " ".join(nxdcsbm.fit(matrix, 1, **options).notes)

    matrix = correlations(0)
    assert noted(matrix)
    assert noted(matrix * (matrix > 0.2))
    assert noted(np.round(100 * matrix))
    assert noted(matrix - np.eye(120))
    assert noted(np.triu(matrix), directed=False)
    assert noted(matrix + np.random.default_rng(0).uniform(0, 1e-3, matrix.shape))
    assert not noted(dense([60, 60], 0.6, 0.4, 0.1, 0)[0].clip(0, 1))
    assert (
        "cannot be used" in nxdcsbm.degree_correction_test(matrix, 4, seed=0).to_dict()["verdict"]
    )


def test_rounding_gives_no_direction_from_an_array_a_frame_or_a_file(tmp_path):
    pd = pytest.importorskip("pandas")
    rng, names = np.random.default_rng(0), [f"s{i}" for i in range(120)]
    for noise, directed in (1e-7, False), (1e-2, True):
        matrix = correlations(0) + noise * rng.random((120, 120))
        frame = pd.DataFrame(matrix, names, names)
        frame.to_csv(tmp_path / "r.csv", float_format="%.6f")
        graphs = matrix, frame, nxdcsbm.read_graph(tmp_path / "r.csv")
        assert [nxdcsbm.fit(graph, 1).directed for graph in graphs] == [directed] * 3


@pytest.mark.parametrize("call", [nxdcsbm.fit, nxdcsbm.fit_hierarchy])
def test_a_few_heavy_edges_do_not_rule_the_fit(call):
    matrix, labels = Planted([[17, 3], [3, 17]], 600, simple=True).draw(0)
    upper = sparse.triu(matrix).astype(float)
    upper.data = np.random.default_rng(0).lognormal(0, 2, upper.nnz)
    found = call(upper + upper.T, seed=0)
    assert nmi(getattr(found, "levels", [found])[0].labels, labels) > 0.85
