"""How well each kind of fit finds what is known to be there.

PYTHONPATH=. python docs/scripts/recovery.py [PART ...]
"""

from __future__ import annotations

import numpy as np
from measure import on_all_cores, print_header, print_row, run_named

import nxdcsbm
from tests.support import distances, hidden_links, panels, public
from tests.support.agreement import ami, ari, nmi
from tests.support.attributes import placed
from tests.support.nested_models import nested
from tests.support.planted import Planted, assortative

FIRST_SEED = 5000  # the package was developed on lower seeds


def seeds(count: int) -> range:
    return range(FIRST_SEED, FIRST_SEED + count)


def means(trials: list[list[float]], form: str = ".2f") -> list[str]:
    return [format(mean, form) for mean in np.mean(trials, axis=0)]


def waves() -> None:
    records = on_all_cores(panels.measured, seeds(100), True)
    print_header("Panels", "ARI", "k right", "moves named", "of those true", "of the true named")
    for name, kinds in ("all", (False, True)), ("fresh ties", (False,)), ("lasting ties", (True,)):
        own = [each for each in records if each["persists"] in kinds]
        is_true = np.vstack([each["named"] for each in own])[:, 1]
        found = is_true.sum() / sum(each["true"] for each in own)
        scores = means([[each["ARI"], each["k right"]] for each in own])
        print_row(name, *scores, f"{len(is_true):,}", f"{is_true.mean():.0%}", f"{found:.0%}")
    named = np.vstack([each["named"] for each in records])
    tenths = np.minimum(named[:, 0] // 0.1, 9)
    print_header("Mean probability", "share that is true")
    for tenth in np.unique(tenths):
        print_row(*means(named[tenths == tenth]))
    still = on_all_cores(panels.measured, seeds(50), False)
    wrong, chances = sum(len(x["named"]) for x in still), sum(x["chances"] for x in still)
    print(f"\nWhere nobody moves, {wrong:,} of {chances:,} chances are named as moves.")


def with_distances(seed: int, is_simple: bool) -> list[float]:
    graph, blank, unplaced = (
        distances.draw(seed, is_simple, **change) for change in ({}, {"k": 1}, {"power": 0})
    )
    model, of_blank, of_unplaced = (
        nxdcsbm.fit(each.adjacency, pair_covariates=each.covariates, seed=seed)
        for each in (graph, blank, unplaced)
    )
    beta, error = model.pair_effects.loc["log distance", ["coefficient", "std_error"]]
    return [
        ari(nxdcsbm.fit(graph.adjacency, seed=seed).labels, graph.labels),
        ari(model.labels, graph.labels),
        beta / graph.power,
        abs(beta - graph.power) < 1.96 * error,
        of_blank.k == 1,
        ari(of_unplaced.labels, unplaced.labels),
        ari(nxdcsbm.fit(unplaced.adjacency, seed=seed).labels, unplaced.labels),
    ]


def pairs() -> None:
    names = "β over the truth", "interval holds it", "no blocks: k = 1", "noise: ARI with"
    print_header("Graphs", "ARI without", "ARI with", *names, "noise: ARI without")
    for name, is_simple in ("counts", False), ("simple", True):
        print_row(name, *means(on_all_cores(with_distances, seeds(100), is_simple)))


def with_attribute(seed: int) -> list[float]:
    rng = np.random.default_rng([seed, 1])
    matrix, labels = Planted(assortative(2, 6, 1 / 3), 2000, simple=True).draw(seed)
    given = None, labels ^ (rng.random(2000) < 0.2), rng.standard_normal((2000, 300))
    return [nmi(nxdcsbm.fit(matrix, 2, covariates=x, seed=seed).labels, labels) for x in given]


def with_words(seed: int) -> list[float]:
    matrix, topics, words = public.read_papers()
    fits = (nxdcsbm.fit(matrix, 7, covariates=given, seed=seed) for given in (None, words))
    return [nmi(model.labels, topics) for model in fits]


def with_known_groups(seed: int) -> list[float]:
    """NMI on the other nodes, without and with a tenth of the labels."""
    matrix, topics = public.real_network("cora")
    known = np.random.default_rng(seed).random(len(topics)) < 0.1
    pins = {node: topics[node] for node in np.flatnonzero(known)}
    fits = (nxdcsbm.fit(matrix, 7, fixed=fixed, seed=seed) for fixed in (None, pins))
    return [nmi(model.labels[~known], topics[~known]) for model in fits]


def attributes() -> None:
    for trial, count, *names in (
        (with_attribute, 20, "NMI, planted", "with an attribute", "with noise"),
        (with_words, 4, "NMI, papers", "with their words"),
        (with_known_groups, 4, "NMI, cora", "with a tenth fixed"),
    ):
        print_header(*names)
        print_row(*means(on_all_cores(trial, seeds(count))))
    print_header("New nodes in faint blocks: mean confidence", "right", "as in a fit of all")
    print_row(*means(np.concatenate(on_all_cores(placed, seeds(40), 0.35), axis=1).T, ".1%"))


def under_each_law(seed: int, name: str) -> list[float]:
    is_directed, groups = name == "trade", public.known_groups("weighted", f"{name}.labels")
    matrix = (
        public.edge_file("weighted", "trade.edges")
        if is_directed
        else public.one_mode("weighted", name)
    )
    laws = (matrix, None), (matrix, "scaled"), (matrix > 0, None)
    return [ami(nxdcsbm.fit(x, weight_model=law, seed=seed).labels, groups) for x, law in laws]


def weights() -> None:
    print_header("Network", "the default", "scaled", "weights ignored")
    for name in "trade", "hospital", "school", "news":
        medians = np.median(on_all_cores(under_each_law, seeds(5), name), axis=0)
        print_row(name, *(f"{median:.2f}" for median in medians))


def with_levels(seed: int) -> list[float]:
    matrix, truth = nested((20, 4, 4, 4), (6, 2.5, 1, 0.5), seed)
    found, rng = nxdcsbm.fit_hierarchy(matrix, seed=seed).levels, np.random.default_rng(seed)
    flat = nested(rng.integers([15, 4], [60, 25]), (9, rng.uniform(1, 3)), seed)[0]
    noise = Planted([[rng.uniform(2, 12)]], int(rng.integers(40, 1000)), simple=True).draw(seed)[0]
    return [
        *(max(nmi(level.labels, labels) for level in found) for labels in truth),
        len(nxdcsbm.fit_hierarchy(flat, seed=seed).levels) == 1,
        nxdcsbm.fit_hierarchy(noise, seed=seed).levels[0].k == 1,
    ]


def levels() -> None:
    print_header("NMI: 64 blocks", "in 16", "in 4", "flat: one level", "noise: one block")
    print_row(*means(on_all_cores(with_levels, seeds(20))))


def with_hidden_links(name: str) -> list[float]:
    matrix = public.one_mode("everyday", name)
    scores = np.mean([[*hidden_links.trial(matrix, seed).values()] for seed in seeds(3)], axis=0)
    return [*scores[:2], scores[2:].max()]


def links() -> None:
    print_header("link_scores", "expected_edges", "best standard score")
    print_row(*means(on_all_cores(with_hidden_links, public.everyday_names())))


if __name__ == "__main__":
    run_named(__doc__, waves, pairs, attributes, weights, levels, links)
