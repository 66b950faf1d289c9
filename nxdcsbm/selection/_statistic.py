"""The log-likelihood ratio Λ, and its ground-state forms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import kl_div, xlogy

from ..likelihood._batch import Array, GraphBatch
from ..propagation._em import Engine, Runs
from ..search._estimate import Estimate, finish_search, one_block_fit
from ..search._evidence import trusted_gain
from ..search._search import Search


@dataclass(frozen=True)
class Comparison:
    """Both models, fitted to one graph."""

    graph: GraphBatch
    ordinary: Estimate
    corrected: Estimate
    ordinary_state: tuple[Engine, Runs] | None  # the messages, if there are blocks

    @property
    def statistic(self) -> float:
        """Λ. The models are nested, so its true value is never negative."""
        return max(self.corrected.log_likelihood - self.ordinary.log_likelihood, 0.0)


def compare_models(search: Search) -> Comparison:
    """Fit both models to a single graph."""
    graph = search.graphs
    if search.k == 1:
        return Comparison(graph, one_block_fit(graph, False), one_block_fit(graph, True), None)
    ordinary, corrected = search.best_of_both()
    fits = finish_search(search, *ordinary), finish_search(search, *corrected)
    return Comparison(graph, *fits, ordinary if fits[0].gamma[0] < 1 else None)


def batch_statistics(graphs: GraphBatch, k: int, rng: np.random.Generator) -> Array:
    """Λ of each graph, from the same search that the observed graph gets."""
    maxima = np.stack([graphs.one_block_log_likelihood(corrected) for corrected in (False, True)])
    if k > 1:
        maxima += [trusted_gain(*found) for found in Search(graphs, k, rng).best_of_both()]
    return np.maximum(maxima[1] - maxima[0], 0.0)


def block_mean_degrees(graph: GraphBatch, marginals: Array) -> Array:
    """The expected mean degree of each block, shaped (sides, k)."""
    return graph.degrees[0] @ marginals / np.maximum(marginals.sum(axis=0), 1e-300)


def ground_state_terms(graph: GraphBatch, labels: Array) -> Array:
    """Each node's kl(d_u, mean degree of its block). They sum to Σ_u d_u log(d_u / d̄)."""
    sizes = np.maximum(np.bincount(labels), 1)
    terms = [kl_div(side, (np.bincount(labels, side) / sizes)[labels]) for side in graph.degrees[0]]
    return np.sum(terms, axis=0)


def mean_ground_state(graph: GraphBatch, marginals: Array) -> float:
    """The ground-state Λ averaged over uncertain labels: what the formulas describe."""
    degrees = graph.degrees[0]
    by_block = xlogy(degrees @ marginals, block_mean_degrees(graph, marginals))
    return float(xlogy(degrees, degrees).sum() - by_block.sum())
