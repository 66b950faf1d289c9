"""Fits made ready for the user: the paper's scale, block numbers, notes and warnings."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..likelihood._batch import Array
from ..likelihood._dispersion import dispersion
from ..likelihood._poisson import PoissonModel, is_baseline, modes_of_blocks
from ..results._block_model import BlockModel
from ..results._model_report import NO_STRUCTURE
from ..results._report import model_name
from ..search._estimate import Estimate
from ._analysis import Analysis

_ENOUGH_EDGES = 2  # with fewer, noisy weights hide blocks that the joined pairs show plainly


def present(
    analysis: Analysis, fit: Estimate, keep_numbers: bool = False, were_found: bool = False
) -> BlockModel:
    """Return the model, with each mode's largest block first unless `keep_numbers`.

    Blocks that keep their numbers are taken for the user's own, unless they `were_found`.
    """
    if were_found := were_found or not keep_numbers:
        fit = _with_its_doubt(fit)
    k, graph, given = len(fit.gamma), analysis.graph, analysis.input
    sizes = np.bincount(fit.labels, minlength=k)
    order = np.arange(k) if keep_numbers else size_order(analysis, fit)
    theta = np.ones(graph.degrees[0].shape)
    means = np.ones((len(theta), k))
    if fit.degree_corrected:
        totals = PoissonModel(graph, True).kappa(fit.labels[None], k)[0]
        overall = graph.degrees[0].mean(axis=1, keepdims=True)
        means = np.where(sizes > 0, totals / np.maximum(sizes, 1), overall)
        of_node = means[:, fit.labels]
        np.divide(graph.degrees[0], of_node, out=theta, where=of_node > 0)
    omega = analysis.weight_scale * fit.omega[0] * np.outer(means[0], means[-1])
    marginals = analysis.outward(fit.marginals[:, order])
    scaled = analysis.weight_model == "scaled"
    return BlockModel(
        nodes=analysis.nodes,
        labels=analysis.outward(np.argsort(order)[fit.labels]),
        marginals=marginals if isinstance(marginals, np.ndarray) else marginals.toarray(),
        gamma=fit.gamma[order],
        omega=omega[np.ix_(order, order)],
        theta=analysis.outward(theta.T if graph.directed else theta[0]),
        log_likelihood=fit.log_likelihood,
        converged=fit.converged,
        n_iter=fit.n_iter,
        degree_corrected=fit.degree_corrected,
        directed=graph.directed,
        n_edges=given.n_pairs if scaled else given.n_edges,
        notes=(*analysis.notes, *_fit_notes(analysis, fit, were_found)),
        _theta_scale=means[:, order],
        modes=None if given.modes is None else given.modes.copy(),
        k_by_mode=None if given.modes is None else fit.shape,
        weight_model=analysis.weight_model,
        weight_scale=analysis.weight_scale,
        _names=_names(analysis),
        _links=(given.adjacency.indices, given.adjacency.indptr),
        _weight=analysis.weight,
        _k_from="select_k" if analysis.has_chosen(fit) else "user",
        _counts_assumed=analysis.counts_assumed,
        _block_names=analysis.block_names if keep_numbers else None,
        _total_weight=given.total_weight,
    )


def _with_its_doubt(fit: Estimate) -> Estimate:
    """A fit that left every node in one block of its mode cannot tell the blocks apart."""
    if is_baseline(fit.shape) or fit.structured or len(np.unique(fit.labels)) > len(fit.shape):
        return fit
    modes = modes_of_blocks(fit.shape)
    gamma = 1 / np.array(fit.shape)[modes]
    marginals = gamma * (modes[fit.labels, None] == modes)
    return replace(fit, marginals=marginals, gamma=gamma, hard_labels=fit.labels)


def _names(analysis: Analysis) -> tuple[object, ...] | None:
    names = analysis.input.names
    if names is None:
        return None
    return analysis.nodes if names is analysis.input.nodes else tuple(names)


def size_order(analysis: Analysis, fit: Estimate) -> Array:
    """The blocks by mode, largest first; equal ones in the order of their first nodes."""
    k, labels = len(fit.gamma), analysis.outward(fit.labels)
    first = np.full(k, len(labels))
    first[labels[::-1]] = np.arange(len(labels))[::-1]
    return np.lexsort((first, -np.bincount(labels, minlength=k), modes_of_blocks(fit.shape)))


def note_dispersion(analysis: Analysis, fit: Estimate) -> None:
    """Say so if the counts vary about `fit` in a way that is far from Poisson."""
    graph = analysis.graph
    if analysis.weight_model == "scaled" or graph.adjacency.data.max() == 1:
        return
    found = dispersion(graph, fit.labels, len(fit.gamma))
    if not found.is_far:
        return
    fault = (
        f"vary {found.ratio:,.{1 if found.ratio > 1 else 3}f} times as much as Poisson counts would"
    )
    if found.step > 1 and found.ratio < found.step:
        fault = f"are all multiples of {found.step:,}, which Poisson counts would not be"
    worth = "overstates" if found.ratio > 1 else "understates"
    analysis.notes.append(
        f"Repeated edges or weights {fault}. Counting them {worth} the evidence for blocks, so "
        "a node's confidence is no probability here. "
        'weight_model="scaled" (--weight-model scaled) allows for that.'
    )


def _fit_notes(analysis: Analysis, fit: Estimate, were_found: bool) -> list[str]:
    name, notes = model_name(fit.degree_corrected), []
    if not is_baseline(fit.shape) and were_found:
        if not fit.structured:
            notes.append(
                f"The {name} {NO_STRUCTURE}: its blocks fit no better than chance "
                "would make them, so its labels carry no information."
            )
        if isolated := int((~analysis.graph.degrees[0].any(axis=0)).sum()):
            notes.append(
                f"Isolated nodes: {isolated:,}. No edge gives evidence for their block, so do "
                "not interpret it."
            )
    if fit.skipped:
        others = f" or {len(fit.skipped) - 1:,} more" * (len(fit.skipped) > 1)
        notes.append(
            f"The fixed groups keep their numbers, so no node is in block {fit.skipped[0]}"
            f"{others}. If the numbers are only names, give them as text."
        )
    return notes + (heavy_edges(analysis, fit) if were_found else []) + troubles(fit)


def heavy_edges(analysis: Analysis, fit: Estimate) -> list[str]:
    """A note if a node's weight lies on so few of its edges that those rule the fit."""
    graph = analysis.graph
    if graph.adjacency.data.min() == graph.adjacency.data.max():
        return []
    counts = graph.adjacency.data.astype(float)
    degree = len(counts) * (1 + graph.directed) / graph.degrees[0].any(axis=0).sum()
    effective = degree * counts.mean() ** 2 / (counts @ counts / len(counts))  # Kish's sample size
    if effective > min(_ENOUGH_EDGES, degree / 2) or not analysis.is_weighted(fit):
        return []
    return [
        f"A few heavy edges hold most of the weight, so a node's {degree:,.1f} edges are worth "
        f"{effective:.1f} even ones. Blocks are then easily missed, or invented with high "
        "confidence. Compare with a fit without the weights."
    ]


def troubles(fit: Estimate) -> list[str]:
    """The notes on a fit that are raised as warnings too."""
    name, found = model_name(fit.degree_corrected), []
    sizes = np.bincount(fit.labels, minlength=len(fit.gamma))
    if empty := int((sizes == 0).sum()) - len(fit.skipped):
        found.append(
            f"{empty} of the {name} model's {len(fit.gamma)} blocks "
            f"{'is' if empty == 1 else 'are'} "
            "empty. Under this model, the edges give no evidence for so many."
        )
    if not fit.converged:
        found.append(
            f"The {name} fit did not converge in {fit.n_iter} iterations, so its "
            "log-likelihood is not reliable."
        )
    return found


def warn(messages: Iterable[str]) -> None:
    """Warn the caller of the public function."""
    for message in messages:
        warnings.warn(message, UserWarning, stacklevel=3)
