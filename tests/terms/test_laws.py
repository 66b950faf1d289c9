"""The binary and the log-normal law, against sums over all pairs and over all labelings."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.optimize import minimize
from scipy.special import expit, logsumexp, xlogy

import nxdcsbm
from nxdcsbm.graphs._arrays import as_ones
from nxdcsbm.graphs._batch import GraphBatch
from nxdcsbm.model._model import Model
from nxdcsbm.propagation._em import Engine
from nxdcsbm.propagation._layout import Layout
from nxdcsbm.propagation._truncated import TruncatedEngine
from nxdcsbm.terms._binary import BinaryTies
from nxdcsbm.terms._counts import Counts
from nxdcsbm.terms._lognormal import LogNormal

seeds = pytest.mark.parametrize("seed", range(8))


def random_graph(seed, n, k, inside, between, contrast=0.0):
    """Odd seeds are directed. With a `contrast`, log-weights are so much larger inside blocks."""
    rng, labels, directed = np.random.default_rng(seed), np.arange(n) % k, bool(seed % 2)
    same = labels[:, None] == labels
    a = (rng.random((n, n)) < np.where(same, inside, between)) * (1 - np.eye(n))
    if contrast:
        effects = rng.normal(0, 0.4, n)
        a *= np.exp(rng.normal(contrast * same + effects[:, None] + effects))
    a = a if directed else np.triu(a) + np.triu(a).T
    graph = GraphBatch.of(as_ones(matrix := sparse.csr_array(a)), directed)
    if not contrast:
        return replace(graph, laws=(BinaryTies,)), labels
    return replace(
        graph, laws=(Counts, LogNormal), weights=matrix.data, anchor=labels[None]
    ), labels


def of_labels(labels):
    sizes = np.bincount(labels)
    return xlogy(sizes, sizes / len(labels)).sum()


def hard(model, labels):
    return model.baseline[0] + model.hard_gain(labels[None], labels.max() + 1)[0]


def run(engine, labels):
    runs = engine.start(labels[None])
    for _ in range(15):
        engine.advance(runs, 6, 1e-10, score=True)
    return runs


def naive_weights(term, labels):
    """log P(residuals | labels) as one multivariate normal, with each μ integrated out."""
    layer, once = term.layer, (term.u < term.v) | term.layer.directed
    r, s = labels[term.u[once]], labels[term.v[once]]
    cells = r * layer.n + s if layer.directed else np.minimum(r, s) * layer.n + np.maximum(r, s)
    covariance = np.eye(len(cells)) + (cells[:, None] == cells) / term.prior
    return stats.multivariate_normal.logpdf(term.residuals[once], cov=term.variance * covariance)


@seeds
def test_binary_hard_labels_have_the_likelihood_of_logistic_regression(seed):
    (graph, labels), corrected = random_graph(seed, 24, 3, 0.75, 0.35), seed > 3
    u, v = np.nonzero(1 - np.eye(24) if graph.directed else np.triu(np.ones((24, 24)), 1))
    r, s = (labels[u], labels[v]) if graph.directed else np.sort([labels[u], labels[v]], axis=0)
    effects = np.eye(48)[u] + np.eye(48)[v + 24 * graph.directed]
    design, ties = np.c_[np.eye(9)[3 * r + s], corrected * effects], graph.adjacency.toarray()[u, v]

    def loss(coefficients):
        log_odds = design @ coefficients
        return np.logaddexp(0, log_odds).sum() - ties @ log_odds, (expit(log_odds) - ties) @ design

    exact = -minimize(loss, np.zeros(57), jac=True).fun + of_labels(labels)
    model = Model(graph, corrected)
    slack = next(iter(model.terms)).logistic(labels, 3, exact=True).gain if corrected else 0
    assert hard(model, labels) + slack == pytest.approx(exact, abs=0.01)
    assert slack - 2 * 24 / 216 < model.slack(labels, 3) < slack + 1e-6  # kinds are rounded
    assert hard(model, labels) < exact + 1e-6


@seeds
def test_binary_likelihood_against_exact_enumeration(seed):
    graph, labels = random_graph(seed, 12, 2, 0.92, 0.1)
    options = {"weight_model": "binary", "degree_corrected": False, "directed": graph.directed}
    model = nxdcsbm.fit(graph.adjacency, 2, init=labels, n_init=1, **options)
    labelings = np.array([*product((0, 1), repeat=12)])
    chances = np.clip(model.omega, 1e-12, 1 - 1e-12)[labelings[:, :, None], labelings[:, None]]
    pairs = stats.bernoulli.logpmf(graph.adjacency.toarray(), chances) * (1 - np.eye(12))
    log_joint = graph.pair_share * pairs.sum(axis=(1, 2)) + np.log(model.gamma)[labelings].sum(1)
    # The whole sum also holds the mirror image, with the blocks' names swapped. EM follows one.
    exact = logsumexp(log_joint[(labelings == model.labels).sum(axis=1) > 6])
    assert exact - 0.1 < model.log_likelihood < exact + 1e-4


@seeds
def test_effects_on_weights_are_those_of_ridge_regression(seed):
    graph, labels = random_graph(seed, 40, 3, 0.4, 0.3, contrast=2)
    term = Model(graph, True).marks[0]
    once, sides = (term.u < term.v) | graph.directed, 1 + graph.directed
    u, v = term.u[once], term.v[once]
    r, s = (labels[u], labels[v]) if graph.directed else np.sort([labels[u], labels[v]], axis=0)
    nodes = np.eye(40 * sides)
    design = np.c_[nodes[u] + nodes[v + 40 * graph.directed], np.eye(9)[3 * r + s]]
    design = np.r_[design, np.c_[nodes, np.zeros((40 * sides, 9))]]
    exact = np.linalg.lstsq(design, np.r_[term.marks[once], np.zeros(40 * sides)], rcond=None)[0]
    np.testing.assert_allclose(term.effects.ravel(), exact[: 40 * sides], atol=0.02)


@seeds
def test_lognormal_likelihood_against_exact_enumeration(seed):
    graph, labels = random_graph(seed, 9, 2, 0.8, 0.8, contrast=5)
    model, a = Model(graph, False), 1 * (graph.adjacency.toarray() > 0)
    runs, term = run(Engine(model, Layout(model.graphs, 2), (2,)), labels), model.marks[0]
    log_joint = [
        graph.pair_share * stats.poisson.logpmf(a, runs.omega[0, 0][np.ix_(z, z)]).sum()
        + np.log(runs.gamma[0])[z].sum()
        + naive_weights(term, z)
        for z in np.array([*product((0, 1), repeat=9)])
        if (z == labels).sum() > 4
    ]
    # The mean of all log-weights is fitted and not integrated, so it is not paid for.
    of_the_mean = np.log1p(term.edges / term.prior) / 2
    assert runs.log_likelihood[0] == pytest.approx(logsumexp(log_joint) + of_the_mean, abs=0.05)


@pytest.mark.parametrize("contrast", [0, 2.5])
@pytest.mark.parametrize("seed", range(2))
def test_the_truncated_engine_gives_the_mean_field(seed, contrast):
    graph, labels = random_graph(seed, 96, 8, 0.85, 0.3, contrast)
    model, start = Model(graph, True), np.where(np.arange(96) < 8, 0, labels)
    engines = TruncatedEngine(model, (8,)), Engine(model, Layout(model.graphs, 8, True), (8,))
    truncated, full = (run(engine, start).log_likelihood for engine in engines)
    assert truncated == pytest.approx(full, abs=1.5)
