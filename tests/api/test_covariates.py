import json
import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from support.agreement import nmi
from support.attributes import correlated
from support.planted import Planted, assortative
from support.public import read_papers

import nxdcsbm
from nxdcsbm.cli import main


def faint(seed, n=900, k=2):
    """A graph with faint blocks, their labels, and a number that goes with them."""
    matrix, labels = Planted(assortative(k, 6, 0.33 if k == 2 else 0.2), n, simple=True).draw(seed)
    return matrix, labels, labels + np.random.default_rng([seed, 7]).normal(0, 0.6, n)


@pytest.mark.parametrize("k", [2, None])
@pytest.mark.parametrize("corrected", [True, False])
def test_an_attribute_finds_blocks_below_the_threshold(k, corrected):
    matrix, labels = Planted(assortative(2, 6, 0.5), 2000, simple=True).draw(1)
    attribute = labels ^ (np.random.default_rng(2).random(2000) < 0.2)
    model = nxdcsbm.fit(matrix, k, covariates=attribute, degree_corrected=corrected, seed=0)
    assert model.k == 2
    assert nmi(model.labels, labels) > nmi(attribute, labels)
    assert np.trace(model.omega) / (2 * model.omega[0, 1]) == pytest.approx(2, rel=0.3)


def test_the_effects_are_the_true_log_odds_and_the_marginals_are_calibrated():
    pytest.importorskip("pandas")
    matrix, labels = Planted(assortative(2, 8, 0.3), 3000, simple=True).draw(0)
    rng = np.random.default_rng(1)
    given = np.c_[labels ^ (rng.random(3000) < 0.2), rng.standard_normal((3000, 200))]
    model = nxdcsbm.fit(matrix, 2, covariates=given, seed=0)
    effects = model.covariate_effects.to_numpy()
    assert np.ptp(effects[0]) == pytest.approx(2 * np.log(4), rel=0.15)
    assert np.abs(effects[1:]).max() < 0.1
    right = (model.labels == labels).mean()
    assert model.marginals.max(axis=1).mean() == pytest.approx(max(right, 1 - right), abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_noise_leaves_the_fit_as_it_was(seed):
    matrix, rng = faint(seed)[0], np.random.default_rng([seed, 8])
    noise = sparse.hstack(
        [rng.standard_normal((900, 50)), sparse.random(900, 2000, 0.01, random_state=seed + 100)]
    )
    plain, model = (nxdcsbm.fit(matrix, 2, covariates=x, seed=0) for x in (None, noise))
    assert (model.labels == plain.labels).all()
    assert "gain nothing" in str(model)


@pytest.mark.parametrize("seed", range(5))
def test_covariates_make_no_blocks_of_their_own(seed):
    graph, given = (
        nx.gnp_random_graph(300, 0.03, seed=seed),
        correlated(300, np.random.default_rng(seed)),
    )
    assert nxdcsbm.select_k(graph, covariates=given, seed=seed).k == 1


def test_many_informative_columns_add_no_block():
    matrix, labels = Planted(assortative(2, 10, 0.15), 600, simple=True).draw(0)
    rng = np.random.default_rng(0)
    given = rng.normal(0, 0.2, (2, 200))[labels] + rng.standard_normal((600, 200))
    assert nxdcsbm.fit(matrix, covariates=given, seed=0).k == 2


def test_the_unit_and_the_form_make_no_difference():
    pd = pytest.importorskip("pandas")
    matrix, _, age = faint(0)
    age[::7] = np.nan
    graph = nx.relabel_nodes(nx.from_scipy_sparse_array(matrix), lambda u: f"p{u}")
    nx.set_node_attributes(graph, {f"p{u}": x for u, x in enumerate(age) if x == x}, "age")
    frame = pd.DataFrame({"age": age}, [*graph]).iloc[::-1]
    forms = age, 1e6 * age + 1990, sparse.csr_array(age[:, None]), ["age"], frame, frame["age"]
    first, *others = (nxdcsbm.fit(graph, 2, covariates=each, seed=0) for each in forms)
    assert first.to_dict()["covariates"]["gain"] > 20
    for model in others:
        assert model.marginals == pytest.approx(first.marginals, abs=1e-4)


def test_categories_codes_and_lists_inform_alike():
    matrix, labels, _ = faint(0, k=3)
    rng, graph = np.random.default_rng(0), nx.from_scipy_sparse_array(matrix)
    guess = np.where(rng.random(900) < 0.6, labels, rng.integers(3, size=900)).tolist()
    for u, r in enumerate(guess):
        graph.add_node(
            u, name=f"p{u}", id=u, same=1, text="abc"[r], code=(7, 1, 3)[r], tags=[r, "x"]
        )
    gains = []
    for name in "text", "code", "tags":
        model = nxdcsbm.fit(graph, 3, covariates=[name, "name", "id", "same"], seed=0)
        gains.append(model.to_dict()["covariates"]["gain"])
    assert gains == pytest.approx([gains[0]] * 3, rel=0.05)
    assert "same for all nodes, and were dropped: 'same'" in " ".join(model.notes)
    assert "name the nodes, and were dropped: 'id', 'name'" in " ".join(model.notes)
    assert "tags = 0" in str(model)


def test_two_modes_layers_and_pins_take_covariates():
    matrix, labels, number = faint(0)
    second = nx.to_scipy_sparse_array(nx.gnm_random_graph(900, 900, seed=0))
    for given, options in [
        ({"a": matrix, "b": second}, {"k": 2}),
        (matrix, {"k": 2, "fixed": dict(enumerate(labels[::200].tolist()[:1]))}),
        (sparse.csr_array(matrix[::2][:, 1::2]), {"k": (2, 2), "two_mode": True}),
    ]:
        order = np.r_[0:900:2, 1:900:2] if "two_mode" in options else np.arange(900)
        model = nxdcsbm.fit(given, covariates=number[order], seed=0, **options)
        assert nmi(model.labels[:450], labels[order][:450]) > nmi((number > 0.5) * 1, labels)


def test_stability_and_the_finest_level_use_them():
    matrix, _, number = faint(3)
    model = pickle.loads(pickle.dumps(nxdcsbm.fit(matrix, covariates=number, seed=0)))
    assert set(nxdcsbm.stability(matrix, model, n_resamples=3, seed=0).ks) == {2}
    ring = nx.ring_of_cliques(40, 5)
    ring.add_nodes_from(range(200, 240))
    room = [f"room {u // 5 if u < 200 else u - 200}" for u in ring]
    finest = nxdcsbm.fit_hierarchy(ring, covariates={"room": room}, seed=0).levels[0]
    assert (finest.labels[200:] == finest.labels[:200:5]).mean() > 0.9


def test_words_improve_the_topics_of_papers(data):
    matrix, topics, words = read_papers()
    plain, model = (nxdcsbm.fit(matrix, 7, covariates=x, seed=0) for x in (None, words))
    assert nmi(model.labels, topics) > nmi(plain.labels, topics) + 0.05


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["height"], "No node has an attribute 'height'"),
        (np.ones((33, 2)), "33 rows, and the graph 34 nodes"),
        ({"x": [1, 2]}, "'x' has 2 rows"),
        ({"x": [np.inf] + [1] * 33}, "'x' has an infinite value"),
        ("frame", "lacks 1 of the nodes, such as 0"),
    ],
)
def test_mistakes_are_refused(karate, given, message):
    if isinstance(given, str):
        given = pytest.importorskip("pandas").DataFrame({"x": range(34)}, range(1, 35))
    with pytest.raises(ValueError, match=message):
        nxdcsbm.fit(karate, 2, covariates=given)
    assert "dcsbm_block" not in karate.nodes[0]


def test_the_command_line_takes_columns_of_the_nodes(save, capsys):
    matrix, labels, number = faint(0)
    edges = save("\n".join(f"p{u} p{v}" for u, v in zip(*matrix.nonzero(), strict=True)))
    rows = (f"p{u},{x:.3f},{'ab'[r]}" for u, (x, r) in enumerate(zip(number, labels, strict=True)))
    common = [
        str(edges),
        "--nodes",
        str(save("\n".join(["id,age,side", *rows]), "n.csv")),
        "--json",
    ]
    assert main(["fit", *common, "--covariates", "age", "--compare", "side", "--seed=0"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["k"], result["covariates"]["names"]) == (2, ["age"])
    assert result["comparison"]["pvalue"] < 0.001
    assert main(["attribute-test", *common, "--groups", "side"]) == 0
    assert json.loads(capsys.readouterr().out)["pvalue"] < 0.001
    assert main(["fit", *common, "--covariates", "height"]) == 2
    assert "'age', 'side'" in capsys.readouterr().err


def test_an_outlier_or_a_rank_still_informs_and_stray_text_is_named():
    matrix, _, number = faint(0)
    odd, rank = np.r_[999, number[1:]], number.argsort().argsort()
    fits = [nxdcsbm.fit(matrix, 2, covariates=x, seed=0) for x in (number, odd, rank)]
    gains = [each.to_dict()["covariates"]["gain"] for each in fits]
    assert gains == pytest.approx([gains[0]] * 3, rel=0.2)
    assert nxdcsbm.fit(matrix, init=fits[0], seed=0).compare(number > 0.5).pvalue is None
    with pytest.raises(ValueError, match=r"holds numbers, and also '\?'"):
        nxdcsbm.fit(matrix, covariates={"x": ["?", *number[1:]]})
