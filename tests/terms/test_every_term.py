"""Every term against sums over all pairs of a tiny graph, and over all its moves and merges."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.special import betaln, gammaln, xlogy
from toy_law import StrongOrWeak

from nxdcsbm.graphs._arrays import as_ones
from nxdcsbm.graphs._batch import GraphBatch
from nxdcsbm.graphs._multiplex import of_layers
from nxdcsbm.graphs._pair_table import tiled
from nxdcsbm.graphs._shape import baseline_labels, each_once
from nxdcsbm.graphs._unobserved import Unobserved
from nxdcsbm.model._model import Model, law_of_ties
from nxdcsbm.propagation._em import Engine
from nxdcsbm.propagation._layout import Layout
from nxdcsbm.propagation._mean_field import MeanField
from nxdcsbm.propagation._truncated import TruncatedEngine
from nxdcsbm.tallies._clusters import Clusters
from nxdcsbm.tallies._dense import Tally
from nxdcsbm.tallies._sparse import SparseTally
from nxdcsbm.terms._binary import BinaryTies
from nxdcsbm.terms._counts import Counts
from nxdcsbm.terms._held import Held
from nxdcsbm.terms._lognormal import LogNormal, NormalScores
from nxdcsbm.terms._marks import Marks

N, K = 12, 3
LAWS = {
    "counts": [(Counts,)],
    "counts without self-pairs": [(Counts,)],
    "two layers of counts": [(Counts,), (Counts,)],
    "binary": [(BinaryTies,)],
    "signs": [(BinaryTies,), (BinaryTies,)],
    "log-normal": [(Counts, LogNormal)],
    "normal scores on binary ties": [(BinaryTies, NormalScores)],
    "toy": [(Counts, StrongOrWeak)],
}
KINDS = ["undirected", "directed", "two modes", "hidden pairs", "directed with hidden pairs"]


class Case:
    """A graph, and its log-likelihood from dense matrices."""

    def __init__(self, law, kind, corrected):
        rng = np.random.default_rng([*LAWS].index(law) * 10 + KINDS.index(kind))
        self.directed, self.share = kind.startswith("directed"), 1 - 0.5 * (kind[0] != "d")
        self.modes = np.arange(N) // 8 if kind == "two modes" else None
        self.shape = (K,) if self.modes is None else (2, 1)
        self.labels, self.rng = np.arange(N) // 4, rng
        self.possible = ~np.eye(N, dtype=bool)
        if self.modes is not None:
            self.possible = self.modes[:, None] != self.modes
        unobserved = None
        if "hidden" in kind:
            among = np.arange(N) % 5 == 0
            pairs = self.mirrored(rng.random((N, N)) < 0.1)
            unobserved = Unobserved.of(N, pairs.nonzero(), among=among)
            self.possible &= ~pairs & ~np.outer(among, among)
        same = self.labels[:, None] == (self.labels if self.modes is None else 0 * self.labels)
        same = same | same.T
        luck, layers = self.mirrored(rng.random((N, N))), []
        for index, laws in enumerate(LAWS[law]):
            if laws == (Counts,):
                a = self.mirrored(rng.poisson(np.where(same, 1.5, 0.5)))
            else:
                a = (luck > 0.6 + 0.2 * same) if index else luck < np.where(same, 0.75, 0.45)
            matrix = sparse.csr_array(a * self.possible * 1.0)
            logs = self.mirrored(rng.normal(2 * same - 1, 0.7))[matrix.nonzero()]
            layer = GraphBatch.of(matrix, self.directed, self.modes, unobserved)
            layers.append(
                replace(
                    layer,
                    laws=laws,
                    weights=np.exp(logs) if laws[1:] else None,
                    choice=0 if law == "signs" else None,
                    sees_self_pairs="self-pairs" not in law,
                )
            )
        self.model = Model(of_layers(layers).anchored(self.labels[None]), corrected)

    def mirrored(self, values):
        return values if self.directed else np.triu(values) + np.triu(values, 1).T

    def outcomes(self):
        """The counts and the exposure of each layer's ties, and of any empty pairs."""
        layers, found = self.model.graphs.layers, []
        thetas = [self.model.exposure.theta_of(index)[0] for index in range(len(layers))]
        counts = [layer.adjacency.toarray() for layer in layers]
        if layers[0].saturates:
            counts.append(self.possible - sum(counts))
            thetas.append(next(iter(self.model.terms)).empty.exposure.theta[0])
        own = np.eye(N) * (layers[0].sees_self_pairs and not layers[0].saturates)
        for a, theta in zip(counts, thetas, strict=True):
            seen = self.possible + own * (self.modes is None)
            found.append((a, np.outer(theta[0], theta[-1]) * seen))
        return found

    def of_ties(self, labels, outcomes=slice(None)):
        members, total = np.eye(K)[labels], 0
        for a, exposure in self.outcomes()[outcomes]:
            omega = members.T @ a @ members / (members.T @ exposure @ members + 1e-300)
            total += stats.poisson.logpmf(a, exposure * omega[np.ix_(labels, labels)]).sum()
        return self.share * (total + self.model.graphs.layers[0].saturates * self.possible.sum())

    def of_marks(self, labels):
        """Up to a constant, with the parameters of each cell integrated out."""
        if (term := self.model.marks.get(0)) is None or not term.tells_blocks:
            return 0
        once = (term.u < term.v) | self.directed
        ends = np.array([labels[term.u[once]], labels[term.v[once]]])
        cells = [K, 1] @ (ends if self.directed else np.sort(ends, axis=0))
        if isinstance(term, StrongOrWeak):
            strong = np.bincount(cells, term.weights[once] > 1)
            return betaln(strong + 1, np.bincount(cells) - strong + 1).sum()
        covariance = np.eye(len(cells)) + (cells[:, None] == cells) / term.prior
        return stats.multivariate_normal.logpdf(
            term.residuals[once], cov=term.variance * covariance
        )

    def gain(self, labels):
        def whole(z):
            sizes = np.bincount(z)
            return self.of_ties(z) + self.of_marks(z) + xlogy(sizes, sizes).sum()

        return whole(labels) - whole(baseline_labels(self.model.graphs)[0])

    def allows(self, labels):
        return self.modes is None or ((labels == 2) == self.modes).all()


@pytest.fixture(
    params=product(LAWS, KINDS, [False, True]), ids=lambda x: ", ".join(map(str, x)), scope="module"
)
def case(request):
    return Case(*request.param)


def test_totals_are_sums_over_the_pairs(case):
    members = np.eye(K)[case.labels]
    term = next(iter(case.model.terms))
    cells = term.table.cells(tiled(case.labels[None], term.table), K)
    for layer, (a, exposure) in enumerate(case.outcomes()):
        for found, pairs in zip(cells[:, layer], (a, exposure), strict=False):
            np.testing.assert_allclose(found, members.T @ pairs @ members, atol=1e-9)
    for term in case.model.marks.values():
        for found, values in zip(
            term.table.cells(case.labels[None], K), term.statistics(), strict=True
        ):
            pairs = sparse.csr_array((values, (term.u, term.v)), (N, N))
            np.testing.assert_allclose(found[0], members.T @ pairs @ members, atol=1e-9)


def test_the_baseline_and_the_gain(case):
    model, labels = case.model, case.labels[None]
    term = next(iter(model.terms))
    assert term.baseline[0] == pytest.approx(case.of_ties(baseline_labels(model.graphs)[0]))
    tallies = (each(Clusters.of(model), labels, K) for each in (Tally, SparseTally))
    for gain in model.hard_gain(labels, K), *(each.gain for each in tallies):
        assert gain[0] == pytest.approx(case.gain(case.labels))


@pytest.mark.parametrize("size", [1, 2], ids=["nodes", "clusters"])
def test_every_move_and_merge(case, size):
    labels = case.labels[::size].copy()
    labels[0] = 1
    clusters = Clusters.of(case.model).joined(np.arange(N)[None] // size, N // size)
    dense, now = Tally(clusters, labels[None], K), case.gain(labels.repeat(size))
    listed = SparseTally(clusters, labels[None], K).fitness(np.tile(np.arange(K), (len(labels), 1)))
    for (u, block), _ in np.ndenumerate(listed):
        if case.allows(moved := np.where(np.arange(len(labels)) == u, block, labels).repeat(size)):
            expected = pytest.approx(case.gain(moved) - now, abs=1e-6)
            for fitness in dense.fitness()[0], listed:
                assert fitness[u, block] - fitness[u, labels[u]] == expected
    for r, s in combinations(range(K), 2):
        if case.allows(merged := np.where(labels == s, r, labels).repeat(size)):
            assert dense.merge_gains()[0, r, s] == pytest.approx(case.gain(merged) - now, abs=1e-6)


def test_the_field_is_the_mean_over_all_labels_of_the_others(case):
    """At held parameters, a pair adds its statistics times the slopes of its cell."""
    marginals = case.rng.dirichlet(np.ones(K), N)
    omega = case.rng.random((1, len(case.model.graphs.layers), K, K))
    omega = omega if case.directed else omega + omega.swapaxes(2, 3)
    pairs = np.zeros((N, N, K, K))  # what each ordered pair adds, for each two labels
    for term in case.model.beyond_ties:
        tables = np.array(case.outcomes()[-1])
        if isinstance(term, Marks):
            tables = np.zeros((2, N, N))
            tables[:, term.u, term.v] = term.statistics()
        totals = marginals.T @ tables @ marginals * (1 - (1 - case.share) * np.eye(K))
        pairs += np.einsum("tuv,trs->uvrs", tables, term.slopes(totals))
    for index, (layer, theta) in case.model.exposure.with_hidden.items():
        hidden = np.outer(theta[0, 0], theta[0, -1]) * ~layer.is_observed(*np.indices((N, N)))
        pairs += hidden[:, :, None, None] * omega[0, index]
    expected = np.einsum("uvrs,vs->ur", pairs, marginals) + np.einsum(
        "vusr,vs->ur", pairs, marginals
    )
    if MeanField.is_needed(case.model):
        field = MeanField(case.model, np.zeros(1, int), marginals[None]).field(omega)[0]
        np.testing.assert_allclose(field, case.share * expected, atol=1e-8)
    else:
        assert not expected.any()


@pytest.mark.parametrize("kind", [Engine, TruncatedEngine])
def test_em_gives_the_likelihood_of_labels_that_are_known(case, kind):
    model, labels = case.model, case.labels[None]
    layout = [Layout(model.graphs, K, mean_field=True)] * (kind is Engine)
    engine = kind(model, *layout, case.shape, labels)
    runs = engine.advance(engine.start(labels), 6, 0, score=True)
    assert runs.log_likelihood[0] == pytest.approx(
        model.baseline[0] + case.gain(case.labels), abs=1e-4
    )


def test_the_evidence_is_the_likelihood_with_the_rates_integrated_out(case):
    term, members = next(iter(case.model.terms)), np.eye(K)[case.labels]
    cells = np.triu(np.ones((K, K))) - np.eye(K) / 2 if not case.directed else np.ones((K, K))
    if case.modes is not None:
        cells[:2, :2] = cells[2, 2] = 0
    edges, exposure = np.array(
        [[(members.T @ x @ members * cells)[cells > 0] for x in each] for each in case.outcomes()]
    ).swapaxes(0, 1)
    best = xlogy(edges, edges / (exposure + 1e-300)).sum()
    total = edges.sum(axis=0)

    def flat(m, e):
        """Given their number, all ways to share the edges among the cells are equally likely."""
        ways = gammaln(m.sum() + len(m)) - gammaln(m.sum() + 1) - gammaln(len(m))
        chances = stats.multinomial.logpmf(m, m.sum(), m / m.sum())
        return xlogy(m, m / (e + 1e-300)).sum() - chances - ways

    expected = exposure * (edges.sum(axis=1) / exposure.sum(axis=1))[:, None]
    shares = expected / expected.sum(axis=0)
    options = [xlogy(edges, shares).sum()]
    for concentration in len(edges) * 2.0 ** np.arange(-3, 12, 1.5):
        alpha = concentration * shares
        evidence = (gammaln(alpha + edges) - gammaln(alpha)).sum()
        options.append(
            evidence - (gammaln(concentration + total) - gammaln(concentration)).sum() - 1
        )
    of_shares = xlogy(edges, edges / (total + 1e-300)).sum() - max(options)
    alone = best - sum(map(flat, edges, exposure))
    pooled = xlogy(total, total).sum() - flat(total, np.ones(len(total))) + of_shares
    cost = of_shares if term.saturates else alone if len(edges) == 1 else min(alone, pooled)
    assert term.cost(case.shape, case.labels[None]) == pytest.approx(cost, abs=1e-6)


def test_samples_have_the_fitted_totals_on_average(case):
    layer, rng, members = case.model.graphs.layers[0], case.rng, np.eye(K)[case.labels]
    ties = replace(
        layer.with_matrix(as_ones(layer.adjacency)), laws=layer.laws[:1], unobserved=None
    )
    held = Held(ties, case.model.degree_corrected, case.labels, members)
    drawn = np.array([law_of_ties(held).draw_ties(held, rng).toarray() for _ in range(40)])
    assert np.isin(drawn, (0, 1)).all()
    assert case.directed or (drawn == drawn.swapaxes(1, 2)).all()
    totals = members.T @ drawn @ members
    errors = totals.std(axis=0) / np.sqrt(40) + 0.1
    assert (np.abs(totals.mean(axis=0) - members.T @ ties.adjacency @ members) < 5 * errors).all()
    for term in case.model.marks.values():
        u, v, parameters = (
            np.tile(term.u, 200),
            np.tile(term.v, 200),
            term.parameters(case.labels, K),
        )
        logs = np.log(term.draw(parameters, case.labels, u, v, rng))
        cells = K * case.labels[u] + case.labels[v]
        if isinstance(term, StrongOrWeak):
            strong, count = term.table.cells(case.labels[None], K).cumsum(axis=0)[:, 0] * each_once(
                K, case.share
            )
            found, expected = logs > 0, ((strong + 1) / (count + 2)).take(cells)
        else:
            means, effects, spread = parameters
            found, expected = logs, means.take(cells) + effects[0, u] + effects[-1, v]
            assert (found - expected).std() == pytest.approx(spread, rel=0.05)
        errors, squares = (np.bincount(cells, (found - expected) ** power) for power in (1, 2))
        assert (errors**2 <= 5**2 * squares).all()
