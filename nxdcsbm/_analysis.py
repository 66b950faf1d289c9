"""A user's graph made ready for inference, and fits made ready for the user."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ._arguments import check_jobs, check_memory, number_of_blocks
from ._execution import Execution
from ._model import BlockModel, KSelection
from .adapters._dispatch import to_network
from .likelihood._batch import Array, GraphBatch
from .search._estimate import Estimate
from .selection._choose_k import largest_candidate, score_candidates


class Analysis:
    """The validated input of one public call.

    Inference sees the nodes in an order that is the same in every process;
    `inward` and `outward` translate arrays from and to the graph's own order.
    """

    def __init__(
        self, G: Any, weight: Hashable | None, directed: bool | None, seed: Any, n_jobs: int | None
    ) -> None:
        check_jobs(n_jobs)
        self.rng = np.random.default_rng(seed)
        self.network = to_network(G, weight, directed)
        matrix, self.order = self.network.adjacency, self.network.stable_order
        if not matrix.nnz:
            raise ValueError(
                "The graph has no edges, self-loops aside, so there is nothing to fit."
            )
        if self.order is not None:
            matrix = matrix[self.order][:, self.order]
            matrix.sort_indices()
        self.graph = GraphBatch.of([matrix], self.network.directed)
        self.nodes = tuple(self.network.nodes)
        self.notes = list(self.network.notes)

    def inward(self, values: Array | None) -> Array | None:
        return values if values is None or self.order is None else values[self.order]

    def outward(self, values: Array) -> Array:
        return values if self.order is None else values[np.argsort(self.order)]

    def checked_k(self, k: Any) -> int:
        """Validate k, and that a fit of that size has room."""
        blocks, matrix = number_of_blocks(k, self.graph.n), self.graph.adjacency
        entries = matrix.nnz * (1 + self.graph.directed)
        check_memory(self.graph.n, entries, blocks, heavy=matrix.data.max() > 2)
        return blocks

    def select_k(
        self, ks: Sequence[int] | None, degree_corrected: bool, work: Execution
    ) -> KSelection:
        scores = score_candidates(
            self.graph, ks, degree_corrected, self.rng, work.map_starts, work.tick, self.checked_k
        )
        k, notes = max(scores, key=scores.__getitem__), []
        if k > 1 and k == (largest_candidate(self.graph) if ks is None else max(ks)):
            notes.append(
                f"k = {k} is the upper end of the range tried; a larger k may score better."
            )
        elif k > 1 and k == min(scores):
            notes.append(
                f"k = {k} is the lower end of the range tried; a smaller k may score better."
            )
        return KSelection(k, scores, degree_corrected, tuple(notes))

    def choose_k(self, degree_corrected: bool, work: Execution, at_least: int = 1) -> int:
        """Select k for a call that was given none, and say so in the notes."""
        selection = self.select_k(None, degree_corrected, work)
        model = model_name(degree_corrected)
        self.notes.append(f"k = {selection.k} was chosen by select_k under the {model} model.")
        self.notes += selection.notes
        if at_least > selection.k:
            self.notes.append(f"k was raised to {at_least} to hold the fixed blocks.")
        return max(selection.k, at_least)

    def model(self, fit: Estimate, pinned: bool = False) -> BlockModel:
        """Present a fit in the paper's scale, with block 0 the largest unless `pinned`."""
        k, graph = len(fit.gamma), self.graph
        sizes = np.bincount(fit.labels, minlength=k)
        order = np.arange(k) if pinned else size_order(fit)
        theta = np.ones(graph.degrees[0].shape)
        means = np.ones((len(theta), k))
        if fit.degree_corrected:
            totals = graph.block_kappa(fit.labels[None], k, True)[0]
            overall = graph.degrees[0].mean(axis=1, keepdims=True)
            means = np.where(sizes > 0, totals / np.maximum(sizes, 1), overall)
            of_node = means[:, fit.labels]
            np.divide(graph.degrees[0], of_node, out=theta, where=of_node > 0)
        omega = fit.omega * np.outer(means[0], means[-1])
        return BlockModel(
            nodes=self.nodes,
            labels=self.outward(np.argsort(order)[fit.labels]),
            marginals=self.outward(fit.marginals[:, order]),
            gamma=fit.gamma[order],
            omega=omega[np.ix_(order, order)],
            theta=self.outward(theta.T if graph.directed else theta[0]),
            log_likelihood=fit.log_likelihood,
            converged=fit.converged,
            n_iter=fit.n_iter,
            degree_corrected=fit.degree_corrected,
            directed=graph.directed,
            n_edges=self.network.n_edges,
            notes=(*self.notes, *self._fit_notes(fit, sizes, pinned)),
            _theta_scale=means[:, order],
        )

    def _fit_notes(self, fit: Estimate, sizes: Array, pinned: bool) -> list[str]:
        name, notes = model_name(fit.degree_corrected), []
        if len(sizes) > 1 and not pinned and not fit.structured:
            notes.append(
                f"The {name} model found no structure: its blocks fit no better than chance "
                "would make them, so its labels carry no information."
            )
        if empty := int((sizes == 0).sum()):
            verb = "is" if empty == 1 else "are"
            notes.append(f"{empty} of the {name} model's {len(sizes)} blocks {verb} empty.")
        if not fit.converged:
            notes.append(_unconverged(fit.degree_corrected, fit.n_iter))
        return notes


def size_order(fit: Estimate) -> Array:
    """The blocks from largest to smallest; equal ones in the order of their first nodes."""
    k, n = len(fit.gamma), len(fit.labels)
    first = np.full(k, n)
    np.minimum.at(first, fit.labels, np.arange(n))
    return np.lexsort((first, -np.bincount(fit.labels, minlength=k)))


def model_name(degree_corrected: bool) -> str:
    return "degree-corrected" if degree_corrected else "ordinary"


def _unconverged(degree_corrected: bool, n_iter: int) -> str:
    return (
        f"The {model_name(degree_corrected)} fit did not converge in {n_iter} iterations, so its "
        "log-likelihood is not reliable."
    )


def warn_if_unconverged(model: BlockModel) -> None:
    """Warn the caller of the public function."""
    if not model.converged:
        warnings.warn(_unconverged(model.degree_corrected, model.n_iter), UserWarning, stacklevel=3)
