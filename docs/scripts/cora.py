"""Known labels and link prediction on the cora citation network.

python docs/scripts/cora.py
"""

from __future__ import annotations

import networkx as nx
import numpy as np
from measure import nmi, print_header, print_row, real_network
from scipy.stats import mannwhitneyu

import nxdcsbm


def trial(seed: int) -> list[float]:
    """NMI without and with a tenth of the labels; AUC of two scores on a tenth of the edges."""
    rng = np.random.default_rng(seed)
    matrix, topics = real_network("cora")
    known = rng.random(len(topics)) < 0.1
    pins = {node: topics[node] for node in np.flatnonzero(known)}
    fits = [nxdcsbm.fit(matrix, 7, fixed=fixed, seed=seed) for fixed in (None, pins)]
    figures = [nmi(model.labels[~known], topics[~known]) for model in fits]

    graph = nx.from_scipy_sparse_array(matrix)
    hidden = [edge for edge in graph.edges if rng.random() < 0.1]
    candidates = rng.integers(len(topics), size=(20_000, 2)).tolist()
    pairs = hidden + [(u, v) for u, v in candidates if u != v and not graph.has_edge(u, v)]
    graph.remove_edges_from(hidden)
    ours = nxdcsbm.fit(graph, 7, seed=seed).expected_edges(pairs)
    adamic_adar = np.array([score for *_, score in nx.adamic_adar_index(graph, pairs)])
    for scores in (ours, adamic_adar):
        edges, others = scores[: len(hidden)], scores[len(hidden) :]
        figures.append(mannwhitneyu(edges, others).statistic / (len(edges) * len(others)))
    return figures


if __name__ == "__main__":
    results = np.array([trial(seed) for seed in range(5)])
    print_header("NMI, free", "NMI, pinned", "AUC, expected_edges", "AUC, Adamic-Adar")
    print_row(*(f"{column.mean():.3f} ± {column.std(ddof=1):.3f}" for column in results.T))
