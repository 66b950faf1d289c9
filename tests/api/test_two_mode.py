from itertools import product

import networkx as nx
import numpy as np
import pytest
from optional import library
from scipy import sparse, stats
from scipy.special import logsumexp
from support.agreement import accuracy
from support.designs import SIDES, UNBALANCED, trial
from support.planted import TwoMode
from support.public import edge_file

import nxdcsbm


@pytest.fixture
def davis():
    return nx.davis_southern_women_graph()


def assert_modes_are_kept(model):
    of_block = np.repeat([0, 1], model.k_by_mode)
    assert not model.marginals[model.modes[:, None] != of_block].any()
    assert not model.omega[of_block[:, None] == of_block].any()
    np.testing.assert_allclose(np.bincount(of_block, model.gamma), 1)
    sample = model.sample(seed=0).tocoo()
    assert (model.modes[sample.row] != model.modes[sample.col]).all()


def test_the_two_circles_of_women(davis):
    model = nxdcsbm.fit(davis, (2, 3), seed=0)
    assert accuracy(model.labels[:18], np.arange(18) // 9) >= 17 / 18
    assert (model.k, model.k_by_mode, model.modes.sum()) == (5, (2, 3), 14)
    assert_modes_are_kept(model)


@pytest.mark.parametrize("corrected", [False, True])
def test_likelihood_against_exact_enumeration(corrected):
    b = np.random.default_rng(0).poisson(np.kron([[9, 1], [2, 7]], np.ones((2, 3))))
    model = nxdcsbm.fit(b, (2, 2), degree_corrected=corrected, weight_model="counts", seed=0)
    terms = []
    for labels in product(*[(0, 1)] * 4, *[(2, 3)] * 6):
        rates = (np.outer(model.theta, model.theta) * model.omega[np.ix_(labels, labels)])[:4, 4:]
        if (
            labels[0] == model.labels[0] and labels[4] == model.labels[4]
        ):  # one naming of the blocks
            terms.append(
                stats.poisson.logpmf(b, rates).sum() + np.log(model.gamma[list(labels)]).sum()
            )
    assert model.log_likelihood == pytest.approx(logsumexp(terms), abs=0.05)


def test_every_form_gives_the_same_fit(davis):
    women, events = davis.graph["top"], davis.graph["bottom"]
    b = nx.to_numpy_array(davis)[:18, 18:]
    mixed, frame = nx.Graph(davis.edges), library("pandas").DataFrame
    forms = [
        (davis, None),
        (davis, "bipartite"),
        (mixed, None),
        (mixed, women),
        (b, None),
        (sparse.csr_array(b), None),
        (nx.to_numpy_array(davis), None),
        (frame(b), None),
        (frame(b, women, events), None),
        (frame(np.argwhere(b), columns=["woman", "event"]), True),
        (
            library("igraph").Graph.Bipartite(
                [0] * 18 + [1] * 14, (np.argwhere(b) + np.array([0, 18])).tolist()
            ),
            True,
        ),
    ]
    expected = nxdcsbm.fit(davis, (2, 3), seed=0).log_likelihood
    for graph, two_mode in forms:
        model = nxdcsbm.fit(graph, (2, 3), two_mode=two_mode, seed=0)
        assert model.log_likelihood == pytest.approx(expected, abs=1e-3)
        assert model.modes.tolist() == [0] * 18 + [1] * 14
        assert len(set(model.nodes)) == 32
        assert len(model.likely_links(graph, 3)) == 3
        assert "other edges" not in str(nxdcsbm.goodness_of_fit(graph, model, n_resamples=2).notes)
    assert [mixed.nodes[u]["dcsbm_block"] for u in davis] == [
        davis.nodes[u]["dcsbm_block"] for u in davis
    ]


@pytest.mark.parametrize("k", [None, 6, (2, 4)])
def test_k_for_each_side_given_shared_out_or_chosen(k):
    matrix, labels = TwoMode(np.multiply(UNBALANCED, 4), (200, 400)).draw(0)
    model = nxdcsbm.fit(matrix, k, degree_corrected=False, seed=0)
    assert model.k_by_mode == (2, 4)
    assert accuracy(model.labels, labels) > 0.95
    assert_modes_are_kept(model)


def test_an_integer_k_on_a_graph_stays_one_mode(davis):
    model = nxdcsbm.fit(davis, 2, seed=0)
    assert model.modes is None
    assert "bipartite" in " ".join(model.notes)


def test_fixed_nodes_keep_their_mode_and_block(davis):
    model = nxdcsbm.fit(davis, (2, 2), fixed={"Nora Fayette": 0, "E1": 3}, seed=0)
    assert (davis.nodes["Nora Fayette"]["dcsbm_block"], davis.nodes["E1"]["dcsbm_block"]) == (0, 3)
    assert_modes_are_kept(model)


def test_refusals(davis):
    with pytest.raises(ValueError, match="not connected"):
        nxdcsbm.fit(nx.Graph([(0, 1), (2, 3)]), (1, 1))
    with pytest.raises(ValueError, match="18 and 14 nodes"):
        nxdcsbm.fit(davis, (2, 15))
    davis.add_edge("E1", "E2")
    with pytest.raises(ValueError, match=r"\('E1', 'E2'\) joins two nodes of the same mode"):
        nxdcsbm.fit(davis, (2, 2))


@pytest.mark.filterwarnings("ignore:The .* p-value is not reliable")
@pytest.mark.parametrize("method", ["auto", "bootstrap", "asymptotic"])
def test_every_null_keeps_the_sides(method):
    options = {} if method == "asymptotic" else {"n_resamples": 19}
    result = nxdcsbm.degree_correction_test(
        SIDES.draw(0)[0], (2, 2), method=method, seed=0, **options
    )
    assert abs(result.zscore) < 3


def test_a_slice_of_the_study():
    records = [trial("two-mode, no empty columns", i) for i in range(10)]
    assert abs(np.mean([record["zscore"] for record in records])) < 1


@pytest.mark.parametrize(
    ("name", "k", "figure"),
    [("fungus", 8, -1587), ("editors", (3, 3), -32_759), ("topics", (3, 3), -64_346)],
)
def test_real_networks_reach_graph_tools_likelihood(data, name, k, figure):
    matrix = edge_file("two-mode", f"{name}.edges")
    sizes = np.array(matrix.shape)
    # Those figures pay for naming each node's mode, which a two-mode model is told.
    assert (
        nxdcsbm.fit(matrix, k, seed=0).log_likelihood + sizes @ np.log(sizes / sizes.sum())
        >= figure
    )


def test_a_total_k_gives_no_mode_more_blocks_than_nodes():
    model = nxdcsbm.fit(np.eye(5, 4), 8, fixed={"row 0": "a", "column 0": "z"}, seed=0)
    assert np.less_equal(model.k_by_mode, (5, 4)).all()
    assert model.converged


@pytest.mark.parametrize("form", ["truth", "numbers", "words", "mapping", "series"])
def test_two_mode_takes_each_nodes_mode(form):
    graph = nx.Graph([(0, 1), (2, 1), (2, 3), (4, 5)])
    odd = [bool(u % 2) for u in graph]
    given = {
        "truth": lambda: odd,
        "numbers": lambda: np.array(odd, dtype=int),
        "words": lambda: ["event" if each else "person" for each in odd],
        "mapping": lambda: {u: u % 2 for u in reversed([*graph])},
        "series": lambda: library("pandas").Series(odd)[::-1],
    }[form]()
    model = nxdcsbm.fit(graph, (1, 1), two_mode=given)
    assert dict(zip(model.nodes, model.modes, strict=True)) == {u: u % 2 for u in graph}
    with pytest.raises(ValueError, match="5 truth values for 6 nodes"):
        nxdcsbm.fit(graph, (1, 1), two_mode=odd[1:])
