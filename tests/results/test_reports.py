import json
import warnings
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from support.agreement import nmi

import nxdcsbm
from nxdcsbm import degree_correction_test, fit


def words(result):
    return " ".join(str(result).split())


def test_a_fit_names_its_blocks_members_and_links():
    graph = nx.barbell_graph(6, 0)
    graph.add_edges_from([(0, "<b>hub</b>"), *(("<b>hub</b>", f"leaf {i}") for i in range(9))])
    groups = {u: "left" if u in range(6) else "right" if u in range(12) else "star" for u in graph}
    model = fit(graph, fixed=groups)
    assert "right 6 itself (97%) 6, 7, 8" in words(model)
    assert "star 10 itself (95%) <b>hub</b>, leaf 0" in words(model)
    assert "<b>hub" not in model._repr_html_()
    assert model._repr_html_().count("<tr>") == 2 + 4  # the head, and the table of blocks


def test_one_block_is_reported_as_no_structure():
    graph = nx.gnp_random_graph(60, 0.1, seed=0)
    assert "no structure was found" in words(fit(graph, seed=0))
    assert "Confidence" not in words(fit(graph, seed=0))
    assert "as asked" in words(fit(graph, 1))


@pytest.mark.parametrize("weight_model", ["counts", "scaled"])
def test_edges_and_total_weight_are_told_apart(weight_model):
    model = fit(nx.les_miserables_graph(), 2, weight="weight", weight_model=weight_model, seed=0)
    assert "254 edges of total weight 820" in words(model)


def test_groups_keep_their_names_in_natural_order():
    graph = nx.ring_of_cliques(11, 4)
    groups = {u: f"class {u // 4 + 1}" for u in graph}
    result = degree_correction_test(graph, partition=groups, n_resamples=2, seed=0)
    assert result.sbm.labels.tolist() == [u // 4 for u in graph]
    assert result.sbm.to_dict()["block_names"] == [f"class {i}" for i in range(1, 12)]


def test_fixed_groups_numbered_from_one(karate):
    groups = {u: 1 + (club == "Officer") for u, club in karate.nodes("club")}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        kept, named = fit(karate, fixed=groups), fit(karate, 2, fixed=groups)
    assert kept.labels.tolist() == (named.labels + 1).tolist() == list(groups.values())
    assert "2 blocks" in words(kept)
    assert named.to_dict()["block_names"] == ["1", "2"]


@pytest.mark.parametrize("seed", range(4))
def test_compare_against_counting_pairs(seed):
    rng, graph = np.random.default_rng(seed), nx.les_miserables_graph()
    model = fit(graph, int(rng.integers(2, 6)), seed=seed)
    other = np.where(rng.random(77) < 0.6, model.labels, rng.integers(7, size=77))
    found = model.compare(other)
    pairs = np.array(
        [[z[u] == z[v] for u, v in combinations(range(77), 2)] for z in (model.labels, other)]
    )
    chance = pairs.mean(axis=1).prod()
    assert found.ari == pytest.approx((pairs.all(axis=0).mean() - chance) / (pairs.mean() - chance))
    assert found.nmi == pytest.approx(nmi(model.labels, other))
    assert found.table[1, 0] == ((model.labels == 1) & (other == 0)).sum()

    shuffled = nx.Graph(reversed(list(graph.edges)))
    nx.set_node_attributes(shuffled, dict(zip(graph, other.tolist(), strict=True)), "group")
    for given in "group", dict(shuffled.nodes("group")), [g for _, g in shuffled.nodes("group")]:
        assert (model.compare(given, shuffled).table == found.table).all()
    assert model.compare(model).ari == model.compare(model.communities).ari == 1


def test_compare_leaves_out_nodes_without_a_group(karate):
    model = fit(karate, 2, seed=0)
    found = model.compare({0: "a", 1: "a", 33: "b"})
    assert (found.table.sum(), found.groups, found.nmi) == (3, ("a", "b"), pytest.approx(1))
    assert "left out: 31" in json.loads(json.dumps(found.to_dict()))["notes"][0]
    with pytest.raises(ValueError, match="pass the graph too"):
        model.compare("club")


def test_a_free_block_does_not_take_a_groups_name(karate):
    model = fit(karate, 3, fixed={0: "1", 33: "2"}, seed=0)
    assert model.to_dict()["block_names"] == ["1", "2", "new 2"]


def test_long_group_names_stay_apart():
    graph = nx.ring_of_cliques(3, 6)
    names = [f"The Department of {x} at the University" for x in ("Art", "Law", "Music")]
    groups = {u: names[u // 6] for u in graph}
    header = str(fit(graph, fixed=groups).compare(groups)).splitlines()[3]
    assert len({cell for cell in header.split("  ") if cell}) == 4


def test_the_table_of_blocks_can_be_counted_from_the_graph():
    graph = nx.les_miserables_graph()
    model = fit(graph, 6, seed=0)
    for block in model.communities:
        inside = 2 * graph.subgraph(block).size() / nx.volume(graph, block)
        assert inside < 0.5 or f"itself ({inside:.0%})" in words(model)
    weighted = fit(graph, 6, weight="weight", seed=0)
    for block in weighted.communities:
        strongest = max(
            (u for u in graph if u in block), key=graph.degree(weight="weight").__getitem__
        )
        assert f") {strongest}" in words(weighted)


def test_numbers_that_fixed_groups_skip_give_a_note_and_no_warning():
    graph = nx.ring_of_cliques(3, 6)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = fit(graph, fixed={u: (1, 2, 10)[u // 6] for u in graph})
    assert "no node is in block 0 or 7 more" in words(model)


def test_partners_are_ranked_by_their_excess_over_chance():
    # The large group gets 60% of the small one's edges, but has 95% of all the ends of edges.
    graph = nx.complete_graph(30)
    graph.add_edges_from(nx.complete_graph(range(30, 35)).edges)
    graph.add_edges_from((u, 30 + u % 5) for u in range(30))
    model = fit(graph, fixed={u: "large" if u < 30 else "small" for u in graph})
    assert "small 5 itself (40%) 30," in words(model)


def test_the_report_claims_no_confidence_and_no_absence(karate):
    assert "%" not in str(fit(karate, 2, seed=0)).split("\n\n")[0]
    assert "There may still be blocks" in words(fit(nx.complete_graph(12), seed=0))


def test_two_modes_give_k_as_a_pair():
    rates = np.kron([[0.7, 0.05, 0.6], [0.05, 0.7, 0.6]], np.ones((20, 20)))
    matrix = 1 * (np.random.default_rng(0).random(rates.shape) < rates)
    model, selection = fit(matrix, seed=0), nxdcsbm.select_k(matrix, [(1, 1), (2, 3)], seed=0)
    hierarchy = nxdcsbm.fit_hierarchy(matrix, k=(2, 3), seed=0)
    assert "2 blocks of rows and 3 of columns" in words(model)
    assert "k=(2, 3)" in repr(model)
    assert repr(selection) == "<KSelection k=(2, 3) tried=[(1, 1), (2, 3)]>"
    assert "k = (2, 3) is the upper end" in words(selection)
    assert "ks=[(2, 3)" in repr(hierarchy)
    assert "hierarchy: (2, 3)" in words(hierarchy)
    assert "(2, 3) in 2" in words(
        nxdcsbm.stability(matrix, fit(matrix, (2, 3), seed=0), n_resamples=2, seed=0)
    )
    uneven = np.random.default_rng(0).poisson(rates * np.geomspace(0.1, 10, 60))
    tested = words(degree_correction_test(uneven, n_resamples=20, seed=0))
    assert tested.count("k = (") == tested.count("k = ") > 1
    assert (model.k, model.to_dict()["k"], selection.k, [*selection.scores]) == (5, 5, 5, [2, 5])
