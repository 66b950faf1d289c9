"""What the command line writes is read back the same, whatever the names."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from nxdcsbm import read_graph

CLUB = Path(__file__).parent / "cases" / "more" / "club.net"
OPENINGS = ["", "", "@", "+", "=", "-", "'", "'=", "''@", "#", "# ", "%", '"', "{", "0", "*"]
INSIDES = ["a", "Zoë", "北", "a b", "a,b", "a;b", 'a"b', "a'b", "<b>", "&amp;", "a\\", "1.", "a|b"]
WHOLE = ["NA", "null", "nan", "None", "-", "-1", "+1", "007", "7", "1e3", "id", "source", "true"]


def awkward(rng, count):
    names = dict.fromkeys(rng.choice(WHOLE, rng.integers(4)).tolist())
    while len(names) < count:
        names[f"{rng.choice(OPENINGS)}{rng.choice(INSIDES)}{rng.integers(3)}"] = None
    return rng.permutation(list(names)).tolist()


def random_network(seed):
    rng = np.random.default_rng([seed, 30])
    n = int(rng.integers(6, 40))
    graph = nx.gnm_random_graph(n, int(n * rng.uniform(1, 2.4)), seed, directed=rng.random() < 0.4)
    graph = nx.relabel_nodes(graph, dict(enumerate(awkward(rng, n))))
    teams = [f"{rng.choice(OPENINGS)}{rng.choice(INSIDES)}x" for _ in range(3)]
    for node in graph:
        known = {"team": str(rng.choice(teams)), "age": int(rng.integers(-5, 90))}
        graph.nodes[node].update({name: x for name, x in known.items() if rng.random() < 0.9})
    for *_, data in graph.edges(data=True):
        data["weight"] = int(rng.integers(1, 9))
    return graph


def saved(graph, save, name="in.json", attributes=True):
    nodes = [{"id": u, **(data if attributes else {})} for u, data in graph.nodes.items()]
    links = [{"source": u, "target": v, **data} for u, v, data in graph.edges(data=True)]
    return save(json.dumps({"directed": graph.is_directed(), "nodes": nodes, "links": links}), name)


@pytest.mark.parametrize("suffix", ["csv", "graphml", "gml", "gexf"])
@pytest.mark.parametrize("seed", range(25))
def test_graphs_and_tables_of_nodes(run, save, tmp_path, seed, suffix):
    graph, output = random_network(seed), tmp_path / f"out.{suffix}"
    assert run("fit", saved(graph, save), "-k", 1, "--output", output)[0] == 0
    if suffix == "csv":
        back = read_graph(saved(graph, save, attributes=False), nodes=output)
    else:
        back = read_graph(output)
    assert (list(back), back.is_directed()) == (list(graph), graph.is_directed())
    for name in ("team", "age"):
        assert dict(back.nodes(data=name)) == dict(graph.nodes(data=name))
    assert all(block == 0 for _, block in back.nodes(data="dcsbm_block"))
    assert np.array_equal(nx.to_numpy_array(back), nx.to_numpy_array(graph))


@pytest.mark.parametrize("seed", range(25))
def test_likely_links(run, save, tmp_path, seed):
    source, output = saved(random_network(seed), save), tmp_path / "links.csv"
    _, out, _ = run("links", source, "-k", 1, "-n", 30, "--json", "--output", output)
    links = {(link["source"], link["target"]) for link in json.loads(out)["links"]}
    assert set(read_graph(output, directed=True, keep_na=True).edges) == links


def test_an_apostrophe_of_the_nodes_own_stays(save):
    graph = read_graph(save("from,to\n'=a,b\n"), nodes=save("id,x\n'=a,1\nb,2\n", "n.csv"))
    assert dict(graph.nodes(data="x")) == {"'=a": 1, "b": 2}


def points(path):
    looks = nx.read_gexf(path).nodes(data="viz")
    return np.array([[viz["position"][axis] for axis in "xy"] for _, viz in looks])


def test_one_point_for_all_nodes_is_no_layout(run, tmp_path):
    run("fit", CLUB, "-k", 2, "--output", tmp_path / "a.gexf")
    assert len(np.unique(points(tmp_path / "a.gexf"), axis=0)) == 8


def test_gephis_labels_are_kept_and_missing_positions_laid_out(run, save, tmp_path):
    graph = nx.path_graph("abcd")
    nx.set_node_attributes(graph, {"a": {"x": 1, "y": 2}, "b": {"position": {"x": 3, "y": 0}}})
    graph.nodes["c"].update(x=np.nan, y=np.nan)
    table = save("Id,Label\na,Ann\nb,Bo\nc,Cy\nd,Di\n", "nodes.csv")
    run("fit", saved(graph, save), "--nodes", table, "-k", 1, "--output", tmp_path / "a.gexf")
    labels = nx.read_gexf(tmp_path / "a.gexf").nodes(data="label")
    assert dict(labels) == {"a": "Ann", "b": "Bo", "c": "Cy", "d": "Di"}
    found = points(tmp_path / "a.gexf")
    assert found[:2].tolist() == [[1, 2], [3, 0]]
    assert np.isfinite(found).all()
    assert len(np.unique(found, axis=0)) == 4
