"""Covariates of pairs, against plain regressions, enumeration and simulation."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import optimize, sparse, stats
from scipy.special import logsumexp
from support.agreement import ari
from support.distances import draw

import nxdcsbm

pd = pytest.importorskip("pandas")

KINDS = ["undirected", "directed", "two-mode", "gaps"]


def planted(kind, simple, n=60, seed=0, degree=14):
    """A matrix, its two covariates, its labels, and which of its cells are separate pairs."""
    rng = np.random.default_rng(seed)
    labels, points = np.arange(n) % 2, rng.random((n, 2))
    x = np.array([np.linalg.norm(points[:, None] - points, axis=2), rng.normal(5, 2, (n, n))])
    is_square = kind in ("undirected", "gaps")
    x = (x + x.swapaxes(1, 2)) / 2 if is_square else x
    theta = rng.lognormal(0, 0.3, n)
    rates = np.outer(theta, theta) * np.exp(-3 * x[0] + 0.1 * x[1])
    rates *= np.where(labels[:, None] == labels, 6, 1)
    matrix = rng.poisson(rates * degree * n / rates.sum()).clip(0, 1 if simple else None) * 1.0
    pairs = np.triu(np.ones((n, n), bool), 1) if is_square else ~np.eye(n, dtype=bool)
    if kind == "two-mode":
        matrix, x, pairs = matrix[:, :-10], x[:, :, :-10], np.ones((n, n - 10), bool)
        labels = np.r_[labels, 2 + labels[:-10]]
    if kind == "gaps":
        matrix[pairs & (rng.random((n, n)) < 0.2)] = np.nan
    matrix = np.where(pairs, matrix, 0)
    matrix = matrix + matrix.T if is_square else matrix
    return matrix, {"far": x[0], "other": x[1]}, labels, pairs & ~np.isnan(matrix)


def design(kind, covariates, labels, pairs, corrected):
    """A column for each covariate, cell and node."""
    u, v = pairs.nonzero()
    columns = [each[u, v, None] for each in covariates.values()]
    v, n = v + len(pairs) * (kind == "two-mode"), len(labels)
    r, s = (labels[u], labels[v]) if kind == "directed" else np.sort([labels[u], labels[v]], 0)
    nodes = [np.eye(n)[u], np.eye(n)[v]] if kind == "directed" else [np.eye(n)[u] + np.eye(n)[v]]
    return np.hstack([*columns, np.eye(16)[4 * r + s], *nodes * corrected])


def poisson_regression(X, y):
    beta = np.linalg.lstsq(X, np.log(y + 0.5), rcond=None)[0]
    for _ in range(40):
        means = np.exp(X @ beta)
        inverse = np.linalg.pinv((X.T * means) @ X, 1e-10)
        beta = beta + inverse @ X.T @ (y - means)
    return beta[:2], np.sqrt(inverse.diagonal()[:2]), stats.poisson.logpmf(y, means).sum()


def of_labels(labels, is_two_mode=False):
    sizes = np.bincount(labels)
    totals = np.repeat(
        sizes.reshape(1 + is_two_mode, -1).sum(axis=1), len(sizes) // (1 + is_two_mode)
    )
    return sizes @ np.log(sizes / totals)


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_coefficients_at_fixed_labels_are_those_of_a_poisson_regression(kind, corrected):
    matrix, covariates, labels, pairs = planted(kind, False)
    options = {"fixed": labels, "degree_corrected": corrected, "weight_model": "counts"}
    model = nxdcsbm.fit(matrix, pair_covariates=covariates, seed=0, **options)
    X = design(kind, covariates, labels, pairs, corrected)
    beta, errors, likelihood = poisson_regression(X, matrix[pairs])
    np.testing.assert_allclose(model.pair_effects["coefficient"], beta, rtol=1e-3)
    assert (model.pair_effects["std_error"] > 0.999 * errors).all()
    assert (model.pair_effects["std_error"] < 1.3 * errors).all()
    whole = likelihood + of_labels(labels, kind == "two-mode")
    assert model.log_likelihood == pytest.approx(whole, abs=0.01)
    without = poisson_regression(X[:, 2:], matrix[pairs])[2]
    assert model.to_dict()["pair_effects"]["gain"] == pytest.approx(likelihood - without, abs=0.01)


@pytest.mark.parametrize("kind", KINDS)
def test_a_simple_graph_has_the_chance_that_a_count_is_not_zero(kind):
    matrix, covariates, labels, pairs = planted(kind, True)
    options = {"fixed": labels, "degree_corrected": False}
    model = nxdcsbm.fit(matrix, pair_covariates=covariates, seed=0, **options)
    X, y = design(kind, covariates, labels, pairs, False), matrix[pairs]

    def loss(beta):
        return -stats.bernoulli.logpmf(y, -np.expm1(-np.exp(X @ beta))).sum()

    with np.errstate(all="ignore"):
        best = optimize.minimize(loss, np.zeros(X.shape[1]) - 0.1)
    assert model.weight_model == "binary"
    np.testing.assert_allclose(model.pair_effects["coefficient"], best.x[:2], rtol=2e-3)
    whole = of_labels(labels, kind == "two-mode") - best.fun
    assert model.log_likelihood == pytest.approx(whole, abs=0.01)


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("kind", ["undirected", "directed"])
def test_weights_have_the_coefficients_of_least_squares(kind, corrected):
    matrix, covariates, labels, pairs = planted(kind, True, degree=30)
    noise = np.random.default_rng(1).normal(size=matrix.shape)
    matrix *= np.exp((noise + noise.T) / 3 - 2 * covariates["far"])
    options = {"fixed": labels, "degree_corrected": corrected}
    model = nxdcsbm.fit(matrix, pair_covariates=covariates, seed=0, **options)
    ties = pairs & (matrix > 0)
    X = design(kind, covariates, labels, ties, corrected)
    expected = np.linalg.lstsq(X, np.log(matrix[ties]), rcond=None)[0][:2]
    np.testing.assert_allclose(model.pair_effects["weight_coefficient"], expected, atol=5e-3)


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("simple", [False, True])
def test_the_likelihood_agrees_with_enumeration_at_the_reported_parameters(simple, corrected):
    matrix, covariates, labels, pairs = planted(
        "undirected", simple, n=14, degree=6 + 14 * (not simple)
    )
    options = {"degree_corrected": corrected, "weight_model": "binary" if simple else "counts"}
    model = nxdcsbm.fit(matrix, 2, pair_covariates=covariates, seed=0, init=labels, **options)
    (u, v), every = pairs.nonzero(), np.array([*itertools.product(range(2), repeat=14)])
    # A node's θ is over the mean of its block, which the rates make up for.
    scale = model._theta_scale[0]
    theta, omega = model.theta * scale[model.labels], model.omega / np.outer(scale, scale)
    factors = np.exp(np.tensordot(model.pair_effects["coefficient"], [*covariates.values()], 1))
    rates = theta[u] * theta[v] * factors[u, v] * omega[every[:, u], every[:, v]]
    terms = stats.poisson.logpmf(matrix[u, v], rates)
    if simple:
        terms = np.where(matrix[u, v], np.log(1e-300 - np.expm1(-rates)), -rates)
    exact = logsumexp(terms.sum(axis=1) + np.log(model.gamma)[every].sum(axis=1))
    assert exact - 0.5 < model.log_likelihood < exact + 0.05


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("simple", [False, True])
def test_blocks_that_ignore_place_are_found(simple, directed):
    graph = draw(1, simple, directed=directed)
    model = nxdcsbm.fit(graph.adjacency, pair_covariates=graph.covariates, seed=0)
    beta, error = model.pair_effects.loc["log distance"]
    assert model.k == graph.labels.max() + 1
    assert ari(model.labels, graph.labels) > 0.9
    assert abs(beta - graph.power) < 3 * error
    assert nxdcsbm.select_k(graph.adjacency, pair_covariates=graph.covariates, seed=0).k == model.k


@pytest.mark.parametrize("kind", ["two-mode", "gaps"])
def test_two_modes_and_gaps_are_searched_and_tested(kind):
    matrix, covariates, labels, _ = planted(kind, True, n=150, degree=25)
    k = (2, 2) if kind == "two-mode" else 2
    result = nxdcsbm.degree_correction_test(matrix, k, pair_covariates=covariates, seed=0)
    assert ari(result.dcsbm.labels, labels) > 0.9
    assert result.pvalue < 0.05


def test_saturation_does_not_bias_the_coefficient():
    graphs = [draw(seed, True, n=120, k=2, power=-2.2) for seed in range(20)]
    fits = (nxdcsbm.fit(x.adjacency, fixed=x.labels, pair_covariates=x.covariates) for x in graphs)
    assert np.mean([x.pair_effects.iloc[0, 0] for x in fits]) == pytest.approx(-2.2, rel=0.025)


def test_weights_from_size_and_distance_alone_make_no_blocks():
    graph, rng = draw(2, True, n=150, k=1, directed=True), np.random.default_rng(0)
    size = rng.normal(size=150)
    logs = size[:, None] + size - graph.log_distance + rng.normal(size=(150, 150))
    trade = graph.adjacency.toarray() * np.exp(logs)
    model = nxdcsbm.fit(trade, pair_covariates=graph.covariates, seed=0)
    assert model.k == 1
    assert model.pair_effects["weight_coefficient"].iloc[0] == pytest.approx(-1, abs=0.1)


def test_returned_ties_do_not_make_a_coefficient_surer():
    graph = draw(3, False, n=150, k=1)
    options = {"pair_covariates": graph.covariates, "k": 1}
    once, twice = (nxdcsbm.fit(graph.adjacency, directed=x, **options) for x in (False, True))
    np.testing.assert_allclose(twice.pair_effects, once.pair_effects, rtol=0.1)


@pytest.mark.parametrize("law", ["counts", "binary", "lognormal"])
def test_samples_have_the_expected_edges_and_the_decay(law):
    matrix, covariates, labels, pairs = planted("directed", law != "counts", degree=20)
    if law == "lognormal":
        matrix *= np.random.default_rng(0).lognormal(-2 * covariates["far"], 0.3)
    model = nxdcsbm.fit(matrix, fixed=labels, pair_covariates=covariates, weight_model=law)
    model = pickle.loads(pickle.dumps(model))
    expected = model.expected_edges(np.argwhere(pairs))
    mean = np.mean([model.sample(seed).toarray() for seed in range(200)], axis=0)
    near = covariates["far"][pairs] < 0.3
    for part in near, ~near:
        assert mean[pairs][part].sum() == pytest.approx(expected[part].sum(), rel=0.02)
        assert matrix[pairs][part].sum() == pytest.approx(expected[part].sum(), rel=0.1)


def test_link_scores_use_them_and_the_best_links_have_the_best_scores():
    graph, rng = draw(1, True), np.random.default_rng(0)
    whole = np.triu(graph.adjacency.toarray())
    hidden = (rng.random(whole.shape) < 0.1) * whole
    seen = whole - hidden + (whole - hidden).T
    empty, areas = np.argwhere(np.triu(seen == 0, 1)), []
    for given in None, graph.covariates:
        model = nxdcsbm.fit(seen, pair_covariates=given, seed=0)
        scores = model.link_scores(empty)
        areas.append(stats.rankdata(scores)[hidden[tuple(empty.T)] > 0].mean() / len(empty))
    assert areas[1] > areas[0] + 0.03
    best = [score for *_, score in model.likely_links(seen, 20)]
    np.testing.assert_allclose(best, np.sort(scores)[::-1][:20])


def test_stability_and_consensus_use_them():
    graph = draw(3, True)
    voted = nxdcsbm.consensus(graph.adjacency, n_fits=3, pair_covariates=graph.covariates, seed=0)
    assert ari(voted.model.labels, graph.labels) > 0.9
    assert "log distance" in str(voted)
    assert (
        nxdcsbm.stability(graph.adjacency, voted.model, n_resamples=3, seed=0).ks == voted.model.k
    ).all()


def test_a_covariate_that_explains_the_degrees_takes_away_the_verdict():
    rng = np.random.default_rng(0)
    size = rng.normal(0, 0.6, 200)
    matrix = rng.random((200, 200)) < -np.expm1(-0.06 * np.exp(size[:, None] + 0 * size))
    given = {"size of the sender": size[:, None] + 0 * size}
    assert nxdcsbm.degree_correction_test(matrix, 1, seed=0).pvalue < 0.001
    result = nxdcsbm.degree_correction_test(matrix, 1, pair_covariates=given, seed=0)
    assert result.pvalue > 0.05
    assert result.sbm.pair_effects.iloc[0, 0] == pytest.approx(1, abs=0.1)
    assert result.dcsbm.pair_effects.iloc[0].tolist() == [pytest.approx(0, abs=1e-3), np.inf]
    assert "cannot be told apart" in str(result.dcsbm)


@pytest.mark.slow
def test_the_test_holds_its_level_and_has_power():
    def rejected(sigma, count, k):
        graphs = (draw(seed, seed % 2 == 0, sigma, n=150, k=3) for seed in range(count))
        results = (
            nxdcsbm.degree_correction_test(x.adjacency, k, pair_covariates=x.covariates, seed=0)
            for x in graphs
        )
        return sum(each.pvalue <= 0.05 for each in results)

    assert rejected(0, 60, None) <= 8
    assert rejected(0.4, 10, 3) >= 8


def test_labels_attributes_and_matrices_give_one_fit():
    G = nx.relabel_nodes(nx.karate_club_graph(), "n{}".format)
    nx.set_node_attributes(G, dict(zip(G, np.arange(34) % 7, strict=True)), "age")
    club, age = (np.array([G.nodes[u][key] for u in G]) for key in ("club", "age"))
    matrices = {"club": club[:, None] == club, "age": abs(age[:, None] - age)}
    frames = {name: pd.DataFrame(x * 1.0, [*G], [*G]).iloc[::-1] for name, x in matrices.items()}
    frames["age"] = frames["age"].mask(np.tri(34, dtype=bool)[::-1])  # one triangle is enough
    matrices["club"] = sparse.csr_array(matrices["club"] * 1)
    first, *others = (
        nxdcsbm.fit(G, 1, pair_covariates=each) for each in (["club", "age"], matrices, frames)
    )
    assert first.pair_effects.loc["club", "coefficient"] > 1
    assert "club (same value)" in str(first)
    for other in others:
        pd.testing.assert_frame_equal(first.pair_effects, other.pair_effects, rtol=1e-4)


def test_a_two_mode_table_is_matched_by_its_labels_either_way_round():
    matrix, covariates, *_ = planted("two-mode", True)
    ties, far = (
        pd.DataFrame(x).rename(index=str, columns=str) for x in (matrix, covariates["far"])
    )
    expected = nxdcsbm.fit(matrix, (1, 1), pair_covariates={"far": far.to_numpy()}).pair_effects
    for table in far.iloc[::-1], far.T:
        found = nxdcsbm.fit(ties, (1, 1), pair_covariates={"far": table}).pair_effects
        pd.testing.assert_frame_equal(found, expected, rtol=1e-4)


def test_the_unit_of_a_covariate_changes_only_its_coefficient():
    graph = draw(5, True)
    first, second = (
        nxdcsbm.fit(graph.adjacency, pair_covariates={"x": x}, seed=0)
        for x in (graph.log_distance, 1e6 * graph.log_distance + 1e9)
    )
    np.testing.assert_allclose(first.pair_effects, 1e6 * second.pair_effects, rtol=1e-3)
    np.testing.assert_allclose(
        first.expected_edges([(0, 1)]), second.expected_edges([(0, 1)]), 1e-3
    )


def test_a_constant_is_dropped_with_a_note():
    G = nx.karate_club_graph()
    model = nxdcsbm.fit(G, pair_covariates={"flat": 1 - np.eye(34)}, seed=0)
    assert model.pair_effects is None
    assert "'flat' is the same for all pairs" in str(model)
    assert model.log_likelihood == nxdcsbm.fit(G, seed=0).log_likelihood


DISTANCES = abs(np.arange(34.0)[:, None] - np.arange(34))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (DISTANCES[1:], r"shape \(33, 34\)"),
        (pd.DataFrame(DISTANCES, index=range(1, 35)), "rows .* lack 1 of the nodes"),
        (np.where(DISTANCES == 3, np.inf, DISTANCES), "infinite for 0 and 3"),
        (np.where(DISTANCES == 3, np.nan, DISTANCES), "unknown for 0 and 3"),
        (np.triu(DISTANCES), "two values for 0 and 1"),
        (np.full((34, 34), "far"), "matrix of numbers"),
        ("height", "No node has an attribute 'height'"),
    ],
)
def test_bad_covariates_are_refused(given, words):
    G = nx.karate_club_graph()
    with pytest.raises((TypeError, ValueError), match=words):
        nxdcsbm.fit(G, pair_covariates={"x": given})
    assert "dcsbm_block" not in G.nodes[0]


def test_a_graph_too_large_for_a_value_for_every_pair_is_refused():
    with pytest.raises(ValueError, match="a value for every pair"):
        nxdcsbm.fit(sparse.csr_array(([1, 1], ([0, 1], [1, 0])), (10**6,) * 2), pair_covariates="x")


@pytest.mark.parametrize("given", [DISTANCES, pd.DataFrame(DISTANCES), {"distance": DISTANCES}])
def test_distances_given_as_covariates_of_nodes_are_refused(given):
    with pytest.raises(ValueError, match="pair_covariates"):
        nxdcsbm.fit(nx.karate_club_graph(), covariates=given)


def test_calls_that_cannot_use_them_refuse():
    G, given = nx.karate_club_graph(), {"pair_covariates": {"x": DISTANCES}}
    model = nxdcsbm.fit(G, 1, **given)
    for call in (
        lambda: model.predict(G),
        lambda: nxdcsbm.goodness_of_fit(G, model),
        lambda: nxdcsbm.fit([G, G], **given),
        lambda: nxdcsbm.fit_hierarchy(G, **given),
        lambda: nxdcsbm.fit_dynamic([G, G], **given),
        lambda: nxdcsbm.degree_correction_test(G, method="bootstrap", **given),
    ):
        with pytest.raises((TypeError, ValueError), match=r"pair_covariates|covariates of pairs"):
            call()


@pytest.mark.parametrize("power", [-1, -2.5])
def test_large_counts_that_vary_widely_hold_the_level_and_have_power(power):
    def pvalue(seed, sigma):
        rng = np.random.default_rng(seed)
        points, size, theta = (
            rng.random((40, 2)),
            rng.normal(0, 1.5, 40),
            rng.lognormal(0, sigma, 40),
        )
        far = np.log(np.linalg.norm(points[:, None] - points, axis=2) + 0.01)
        given = {"far": far, "size": size[:, None] + size}
        counts = rng.poisson(np.outer(theta, theta) * np.exp(given["size"] + power * far))
        options = {"pair_covariates": given, "weight_model": "counts", "seed": 0}
        return nxdcsbm.degree_correction_test(counts * (far > np.log(0.01)), 1, **options).pvalue

    assert sum(pvalue(seed, 0) <= 0.05 for seed in range(20)) <= 3
    assert all(pvalue(seed, 0.2) <= 0.05 for seed in range(3))


@pytest.mark.parametrize("unreachable", [1e4, 1e5, 1e12])
def test_one_pair_that_lies_far_out_changes_nothing(unreachable):
    matrix, covariates, labels, _ = planted("undirected", True)
    far, (u, v) = covariates["far"].copy(), np.argwhere(np.triu(matrix == 0, 1))[0]
    far[u, v] = far[v, u] = unreachable
    first, second = (
        nxdcsbm.fit(matrix, fixed=labels, pair_covariates={"far": x}).pair_effects
        for x in (covariates["far"], far)
    )
    np.testing.assert_allclose(first, second, rtol=0.02)


def test_codes_in_text_are_categories():
    G = nx.karate_club_graph()
    codes = {u: "1" if club == "Officer" else "0" for u, club in G.nodes(data="club")}
    first, second = (nxdcsbm.fit(G, 1, pair_covariates={"x": x}) for x in ("club", codes))
    pd.testing.assert_frame_equal(first.pair_effects, second.pair_effects)


def test_a_covariate_that_decides_the_ties_gets_a_warning():
    far = draw(0, True, n=100).log_distance
    with pytest.warns(UserWarning, match="all but decide"):
        nxdcsbm.fit(far < -1.5, pair_covariates={"far": far}, seed=0)


def test_null_graphs_that_cannot_differ_reject_nothing():
    given = {"x": draw(0, True).log_distance[:3, :3]}
    assert (
        nxdcsbm.degree_correction_test(nx.path_graph(3), pair_covariates=given, seed=0).pvalue
        > 0.05
    )


@pytest.mark.parametrize(
    ("graph", "given", "words"),
    [
        (nx.Graph(nx.karate_club_graph().edges), DISTANCES, "graph's order of nodes"),
        (nx.karate_club_graph(), sparse.csr_array(DISTANCES * (DISTANCES < 9)), "value 0"),
        (nx.karate_club_graph().to_directed(), np.triu(DISTANCES), "0 in one triangle"),
    ],
)
def test_likely_mistakes_get_a_note(graph, given, words):
    assert any(words in note for note in nxdcsbm.fit(graph, 1, pair_covariates={"x": given}).notes)


def test_z_is_near_0_on_sparse_graphs_whose_ties_join_the_nearest_points():
    def zscore(seed):
        rng = np.random.default_rng(seed)
        points = rng.random((80, 2))
        far = np.log(np.linalg.norm(points[:, None] - points, axis=2) + 0.03)
        rates = np.triu(np.exp(-2.5 * far), 1)
        ties = rng.poisson(rates * 40 / rates.sum()) > 0
        given = {"pair_covariates": {"far": far}, "partition": np.arange(80) % 4, "n_resamples": 32}
        return nxdcsbm.degree_correction_test((ties | ties.T) * 1, **given, seed=seed).zscore

    assert abs(np.mean([zscore(seed) for seed in range(60)])) < 0.45
