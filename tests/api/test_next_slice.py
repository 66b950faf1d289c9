"""A fitted model as `fixed` or `init` for a graph whose nodes have changed."""

import networkx as nx
import numpy as np
import pytest

from nxdcsbm import fit, fit_hierarchy


def slices(seed):
    """The largest block of the first slice is the smallest of the second."""
    sizes, rng = [60, 50, 45], np.random.default_rng(seed)
    whole = nx.stochastic_block_model(sizes, (0.01 + 0.4 * np.eye(3)).tolist(), seed=seed)
    names = {u: f"p{u}" for u in rng.permutation(len(whole)).tolist()}
    graphs = [nx.Graph(), nx.Graph()]
    for graph, kept in zip(graphs, (range(135), range(35, 155)), strict=True):
        graph.add_nodes_from(name for u, name in names.items() if u in kept)
        graph.add_edges_from((names[u], names[v]) for u, v in whole.subgraph(kept).edges)
    return *graphs, {names[u]: block for u, block in whole.nodes("block")}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("argument", ["fixed", "init"])
def test_blocks_keep_their_numbers_as_nodes_come_and_go(argument, seed):
    before, after, truth = slices(seed)
    model = fit(after, **{argument: fit(before, seed=0)}, seed=0)
    assert model.labels.tolist() == [truth[node] for node in model.nodes]
    assert "35 have left, and the graph has 20 new" in " ".join(model.notes)


@pytest.mark.parametrize("argument", ["fixed", "init"])
def test_a_note_says_that_k_was_kept(argument):
    before, after, _ = slices(0)
    earlier = {argument: fit(before, seed=0), "seed": 0}
    assert f"is that of {argument}, and was not chosen" in " ".join(fit(after, **earlier).notes)
    assert "not chosen again" not in " ".join(fit(after, 3, **earlier).notes)


def test_two_modes_come_with_the_model():
    graph = nx.davis_southern_women_graph()
    old = fit(graph, (2, 3), seed=0)
    blocks = dict(graph.nodes("dcsbm_block"))
    graph.add_node("Newcomer", bipartite=0)
    graph.add_edges_from(("Newcomer", event) for event in list(graph["Laura Mandeville"]))
    graph.remove_node("E14")
    assert fit(graph, fixed=old, seed=0).k_by_mode == (2, 3)
    blocks["Newcomer"] = blocks["Laura Mandeville"]
    assert all(block == blocks[node] for node, block in graph.nodes("dcsbm_block"))


def test_a_two_mode_matrix_takes_its_own_model():
    matrix = np.kron(np.eye(2), np.ones((5, 6)))
    model = fit(matrix, (2, 2), seed=0)
    assert fit(matrix, fixed=model).labels.tolist() == model.labels.tolist()


@pytest.mark.parametrize("call", [fit, fit_hierarchy])
@pytest.mark.parametrize("argument", ["fixed", "init"])
def test_a_model_with_more_blocks_than_nodes_is_named_as_the_cause(call, argument):
    ring = nx.ring_of_cliques(6, 8)
    earlier = {argument: fit(ring, 6, seed=0)}
    with pytest.raises(
        ValueError, match=f"4 nodes. That k comes from the model given as {argument}"
    ):
        call(ring.subgraph([0, 1, 8, 9]), **earlier)


def test_a_model_of_other_nodes_is_refused(karate):
    with pytest.raises(ValueError, match="a model of other nodes"):
        fit(nx.les_miserables_graph(), fixed=fit(karate, 2, seed=0))


def test_compare_counts_leavers_and_newcomers():
    before, after = (fit(graph, seed=0) for graph in slices(0)[:2])
    assert "35 have left, and there are 20 new" in " ".join(before.compare(after).notes)


def test_compare_counts_the_shared_nodes_that_have_no_ties_in_one_wave():
    first, second, _ = slices(0)
    assert "no ties" not in str(fit(first, seed=0).compare(fit(second, seed=0)).notes)
    first.remove_edges_from(list(first.edges(["p0", "p40", "p41"])))  # p0 leaves afterwards
    second.remove_edges_from(list(second.edges(["p41", "p100", "p150"])))  # p150 is new
    before, after = fit(first, seed=0), fit(second, seed=0)
    for table in before.compare(after), after.compare(before), before.compare(after, first):
        assert "no ties in a fitted graph: 3." in " ".join(table.notes)


@pytest.mark.parametrize("codes", [[1, 2, 3], [10, 20, 30], [0, 2, 5]])
@pytest.mark.parametrize("form", [np.array, list])
def test_codes_that_skip_a_number_add_no_block_to_init(codes, form):
    graph, truth = nx.planted_partition_graph(3, 25, 0.5, 0.02, seed=0), np.arange(75) // 25
    model = fit(graph, init=form(np.take(codes, truth).tolist()), seed=0)
    assert (model.k, len({*zip(model.labels, truth, strict=True)})) == (3, 3)
