import json
import pickle
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from support.agreement import nmi
from support.nested_models import nested
from support.public import one_mode

import nxdcsbm
from nxdcsbm import fit_hierarchy


def ks(hierarchy):
    return [level.k for level in hierarchy.levels]


def test_the_flat_fit_finds_a_hundred_blocks():
    matrix, (labels,) = nested((30, 100), (8, 2), 0)
    model = nxdcsbm.fit(matrix, seed=0)
    assert nmi(model.labels, labels) >= 0.99
    assert "fit_hierarchy" not in " ".join(model.notes)


@pytest.mark.parametrize("cliques", [20, 40, 200])
def test_each_clique_of_a_ring_is_a_block_and_the_flat_fit_points_there(cliques):
    graph = nx.ring_of_cliques(cliques, 5)
    finest = fit_hierarchy(graph, seed=cliques).levels[0]
    assert sorted(map(sorted, finest.communities)) == np.arange(5 * cliques).reshape(-1, 5).tolist()
    assert "fit_hierarchy" in " ".join(nxdcsbm.fit(graph, seed=0).notes)


@pytest.mark.parametrize("kind", ["plain", "ordinary", "directed", "weighted", "seconds"])
def test_planted_levels_are_found_in_every_kind_of_graph(kind):
    rng = np.random.default_rng(len(kind))
    sizes = (int(rng.integers(16, 26)), 4, 4, 4)
    matrix, truth = nested(sizes, (8, 3.5, 2, 0.7), len(kind), kind == "directed")
    if kind in ("weighted", "seconds"):
        matrix = sparse.csr_array(sparse.triu(matrix), dtype=float)
        matrix.data = rng.gamma(4, size=matrix.nnz)
        matrix.data = np.ceil(60 * matrix.data) if kind == "seconds" else matrix.data
        matrix = matrix + matrix.T
    levels = fit_hierarchy(matrix, degree_corrected=kind != "ordinary", seed=0).levels
    assert min(nmi(level.labels, z) for level, z in zip(levels, truth, strict=True)) >= 0.95
    for fine, coarse in pairwise(levels):
        assert len(set(zip(fine.labels, coarse.labels, strict=True))) == fine.k
        assert coarse.marginals.sum(axis=1) == pytest.approx(1)


def test_two_modes_keep_their_sides_at_every_level():
    rows, columns = np.arange(320) // 20, np.arange(480) // 30
    chances = 0.003 + 0.05 * (rows[:, None] // 4 == columns // 4) + 0.4 * (rows[:, None] == columns)
    hierarchy = fit_hierarchy(np.random.default_rng(0).random(chances.shape) < chances, seed=0)
    assert [level.k_by_mode for level in hierarchy.levels] == [(16, 16), (4, 4)]
    for level in hierarchy.levels:
        assert ((level.labels >= level.k_by_mode[0]) == level.modes).all()


def test_nothing_is_invented_in_flat_or_random_graphs():
    rng, wrong = np.random.default_rng(0), 0
    for seed in range(8):
        sizes = rng.lognormal(3.3, 0.8, rng.integers(4, 20)).astype(int) + 15
        chances = np.full((len(sizes),) * 2, rng.uniform(1, 3) / sizes.sum())
        np.fill_diagonal(chances, 10 / sizes)
        planted = nx.stochastic_block_model(sizes.tolist(), chances.tolist(), seed=seed)
        n = int(rng.integers(30, 600))
        random = nx.fast_gnp_random_graph(n, rng.uniform(1.5, 12) / n, seed, seed % 2)
        wrong += ks(fit_hierarchy(planted, seed=seed)) != [len(sizes)]
        wrong += ks(fit_hierarchy(random, seed=seed)) != [1]
    assert wrong <= 1


def test_levels_reach_the_nodes_a_frame_json_and_a_pickle():
    pytest.importorskip("pandas")
    matrix, _ = nested((12, 4, 4), (8, 2, 0.2), 0)
    graph = nx.relabel_nodes(nx.from_scipy_sparse_array(matrix), lambda u: f"n{u}")
    hierarchy = pickle.loads(pickle.dumps(fit_hierarchy(graph, seed=0)))
    assert json.loads(json.dumps(hierarchy.to_dict()))["ks"] == [16, 4]
    assert "16 in 4 blocks" in str(hierarchy)
    frame, copy = hierarchy.to_frame(), nx.Graph(reversed(list(graph.edges)))
    hierarchy.annotate(copy)
    for number, level in enumerate(hierarchy.levels):
        name, expected = f"dcsbm_level_{number}", dict(zip(level.nodes, level.labels, strict=True))
        assert dict(graph.nodes(name)) == dict(copy.nodes(name)) == dict(frame[name]) == expected


def test_a_given_k_is_the_finest_level():
    matrix, truth = nested((12, 4, 4), (8, 2, 0.2), 0)
    assert ks(fit_hierarchy(matrix, k=4, seed=0)) == [4]
    assert ks(fit_hierarchy(matrix, fixed=truth[0], seed=0)) == [16, 4]
    assert ks(fit_hierarchy(nested((40, 12), (9, 2), 0)[0], k=13, seed=0)) == [13, 12]


@pytest.mark.parametrize(
    "graph",
    [nx.path_graph(2), nx.star_graph(9), nx.complete_graph(7), nx.caveman_graph(30, 4)],
    ids=["edge", "star", "complete", "components"],
)
def test_degenerate_graphs(graph):
    assert ks(fit_hierarchy(graph, seed=0)) == [nx.number_connected_components(graph)]


def test_the_levels_of_a_real_network_are_no_run_of_halves(data):
    counts = ks(fit_hierarchy(one_mode("everyday", "university"), seed=0))
    assert len(counts) > 1
    assert not all(abs(below - 2 * above) <= 1 for below, above in pairwise(counts))


@pytest.mark.parametrize("seed", range(4))
def test_the_ordinary_model_finds_small_cliques_too(seed):
    finest = fit_hierarchy(nx.ring_of_cliques(60, 4), degree_corrected=False, seed=seed).levels[0]
    assert finest.k == 60
