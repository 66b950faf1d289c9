"""How often goodness_of_fit rejects, on wrong models, and on a few true ones.

    python docs/scripts/checking.py size|power [--graphs N] [--rows WORD ...]

Results are appended to build/checking.jsonl, so an interrupted run resumes.
"""

from __future__ import annotations

import warnings
import zlib
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np
from simulated import Planted, TwoMode, Weighted, assortative
from study import rate, resumed, study_options

import nxdcsbm


@dataclass(frozen=True)
class Clustered:
    def draw(self, seed: Any) -> tuple[Any, None]:
        return nx.powerlaw_cluster_graph(500, 4, 0.3, seed=int(sum(seed))), None


@dataclass(frozen=True)
class SortedByDegree:
    """One block, in which some pairs of edges have swapped ends so as to join like degrees."""

    n: int

    def draw(self, seed: Any) -> tuple[Any, None]:
        rng = np.random.default_rng(seed)
        expected = 7 * rng.lognormal(0, 0.5, self.n)
        graph = nx.expected_degree_graph(expected, seed=int(sum(seed)), selfloops=False)
        degree, edges = dict(graph.degree), rng.permutation(list(graph.edges))
        for pair in edges[: len(edges) // 4 * 2].reshape(-1, 2, 2).tolist():
            ends = sorted({*pair[0], *pair[1]}, key=degree.get)
            if len(ends) == 4 and not (graph.has_edge(*ends[:2]) or graph.has_edge(*ends[2:])):
                graph.remove_edges_from(pair)
                graph.add_edges_from([ends[:2], ends[2:]])
        return graph, None


TRUE = Planted(assortative(2, 10, 0.1), 500, sigma=0.5)
SIMPLE = replace(TRUE, simple=True)
# Each row is a model, and the k and the options that the check is given.
SIZE = {
    "simple, n = 100": (replace(SIMPLE, n=100), 2, {}),
    "simple, n = 2,000": (replace(SIMPLE, n=2000), 2, {}),
    "simple, n = 500, k = 4": (replace(SIMPLE, c=assortative(4, 10, 0.06)), 4, {}),
    "multigraph, n = 200": (replace(TRUE, c=assortative(2, 30, 0.1), n=200), 2, {}),
    "directed, n = 500": (replace(SIMPLE, c=assortative(2, 6, 0.1), directed=True), 2, {}),
    "two-mode, 200 × 300": (TwoMode([[0.06, 0.012], [0.012, 0.06]], (200, 300), 0.5), (2, 2), {}),
    "log-normal weights, n = 300": (Weighted(replace(SIMPLE, n=300), "log-normal"), 2, {}),
    "ordinary, n = 300": (replace(SIMPLE, n=300, sigma=0), 2, {"degree_corrected": False}),
}
POWER = {
    "four blocks fitted with three, n = 700": (
        replace(SIMPLE, c=assortative(4, 10, 0.06), n=700),
        3,
        {},
    ),
    "`powerlaw_cluster_graph(500, 4, 0.3)`, k chosen": (Clustered(), None, {}),
    "half the edges sorted by degree, n = 200, k = 1": (SortedByDegree(200), 1, {}),
    "half the edges sorted by degree, n = 200, k chosen": (SortedByDegree(200), None, {}),
}
STUDIES = {"size": (SIZE, 100), "power": (POWER, 100)}


def trial(row: str, index: int) -> dict[str, Any]:
    model, k, options = (SIZE | POWER)[row]
    graph, _ = model.draw([zlib.crc32(row.encode()), index])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        result = nxdcsbm.goodness_of_fit(graph, k, **options, seed=index, progress=False)
    scores = {check.name: check.zscore for check in result.checks}
    return {"row": row, "index": index, "pvalue": result.pvalue, "z": scores}


def main() -> None:
    options = study_options(__doc__, STUDIES, "build/checking.jsonl")
    print("| Model | rejected, % | the check with the largest mean z |\n|---|---|---|")
    for row, records in resumed(trial, *STUDIES[options.study], options):
        means = {name: np.mean([r["z"].get(name, 0) for r in records]) for name in records[0]["z"]}
        worst = max(means, key=lambda name: abs(means[name]))
        print(
            f"| {row} | {rate([r['pvalue'] for r in records])} | {worst}, {means[worst]:+.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
