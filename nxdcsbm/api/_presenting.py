"""Fits made ready for the user: the paper's scale, block numbers, notes and warnings."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from ..likelihood._batch import Array
from ..likelihood._dispersion import Dispersion, dispersion
from ..likelihood._exposure import degrees_to_expect
from ..likelihood._lognormal import LogWeights
from ..likelihood._poisson import PoissonModel, is_baseline, modes_of_blocks, n_rates
from ..results._block_model import BlockModel
from ..results._covariate_prior import CovariatePrior
from ..results._fitted import NO_STRUCTURE
from ..results._report import model_name
from ..search._estimate import Estimate, hard_estimate
from ..search._informed import allowed_blocks
from ._analysis import Analysis
from ._reading import Reading
from ._unobserved_notes import unknown_rates

_FEW_NODES = 4
_BOTH_KINDS = (
    "A block holds both nodes that only send ties and nodes that only receive them. Degree "
    "correction cannot tell those apart. If that difference matters, fit the ordinary model with "
    "degree_corrected=False (--ordinary)."
)


def present(
    analysis: Analysis, fit: Estimate, keep_numbers: bool = False, were_found: bool = False
) -> BlockModel:
    """Return the model, with each mode's largest block first unless `keep_numbers`.

    Blocks that keep their numbers are taken for the user's own, unless they `were_found`.
    """
    if were_found := were_found or not keep_numbers:
        fit = _with_its_doubt(fit)
    fit = _with_prior_where_unseen(analysis, fit) if were_found else fit
    given, first, anchor = analysis.input, analysis.readings[0], analysis.graph.layers[0].anchor
    order = np.arange(len(fit.gamma)) if keep_numbers else size_order(analysis, fit)
    notes = (*analysis.notes, *_fit_notes(analysis, fit, were_found))
    fit = fit.in_order(order)
    marginals = analysis.outward(fit.marginals)
    model = BlockModel(
        nodes=analysis.nodes,
        labels=analysis.outward(fit.labels),
        marginals=marginals if isinstance(marginals, np.ndarray) else marginals.toarray(),
        gamma=fit.gamma,
        log_likelihood=fit.log_likelihood,
        converged=fit.converged,
        n_iter=fit.n_iter,
        degree_corrected=fit.degree_corrected,
        notes=notes,
        modes=None if given.modes is None else given.modes.copy(),
        k_by_mode=None if given.modes is None else fit.shape,
        _names=_names(analysis),
        _weight=analysis.weight,
        _prior=_covariate_prior(analysis, fit),
        _k_from="select_k" if analysis.has_chosen(fit) else "user",
        _block_names=analysis.block_names if keep_numbers else None,
        **(
            _of_all_layers(analysis, fit)
            if given.layers
            else _of_layer(analysis, first, fit, anchor)
        ),
    )
    if given.layers is None:
        return model
    # What is left of each layer's gain, once its rates have fitted their noise.
    gains = PoissonModel(analysis.graph, fit.degree_corrected).layer_gains(
        fit.labels[None], model.k
    )
    gains = gains[0] - [(n_rates(fit.shape, x.directed) - 1) / 2 for x in analysis.graph.layers]
    model = replace(model, _layers_by=analysis.layers_by)
    layers = {
        x.name: _layer_model(analysis, model, fit, i) for i, x in enumerate(analysis.readings)
    }
    return replace(model, layers=layers, _layer_gains=tuple(np.maximum(gains, 0).tolist()))


def _of_layer(
    analysis: Analysis, reading: Reading, fit: Estimate, anchor: Array | None = None
) -> dict[str, Any]:
    """A model's fields that are about its edges, with θ at a mean of 1 in each block.

    `anchor` has the labels at which the fit's θ was set.
    """
    k, graph, given = len(fit.gamma), reading.as_poisson, reading.given
    theta, means = np.ones(graph.degrees[0].shape), np.ones((len(graph.sides), k))
    model, seen = PoissonModel(replace(graph, anchor=anchor), fit.degree_corrected), graph.seen[0]
    if fit.degree_corrected:  # a θ that nothing was observed of is the mean of its block
        totals, own = model.kappa(fit.labels[None], k)[0], model.theta[0]
        sizes = np.array([np.bincount(fit.labels, side, k) for side in seen])
        overall = own.sum(axis=1, keepdims=True) / sizes.sum(axis=1, keepdims=True)
        means = np.where(sizes > 0, totals / np.maximum(sizes, 1), overall)
        of_node = means[:, fit.labels]
        np.divide(own, of_node, out=theta, where=(of_node > 0) & (seen > 0))
    omega, of_weights, whole_theta = fit.omega[0], None, None
    if fit.degree_corrected and graph.has_hidden and isinstance(fit.marginals, np.ndarray):
        whole = degrees_to_expect(graph, fit.marginals) / np.maximum(means[:, fit.labels], 1e-300)
        whole_theta = analysis.outward(whole.T)[... if given.present is None else given.present].T
    if reading.graph.lognormal:  # ω is the mean weight, and not the rate of ties
        omega = hard_estimate(model, fit.labels, fit.shape, marginals=fit.marginals).omega[0]
        term = LogWeights(reading.graph.anchored(fit.labels[None]), fit.degree_corrected)
        effects = analysis.outward(term.effects_without_noise.T)[
            ... if given.present is None else given.present
        ]
        of_weights = term.means[0], effects.T, float(term.variance[0] ** 0.5)
    theta = analysis.outward(theta.T if graph.directed else theta[0])
    theta, given = theta if given.present is None else theta[given.present], given.alone()
    return {
        "omega": reading.weight_scale * omega * np.outer(means[0], means[int(graph.directed)]),
        "theta": theta,
        "directed": graph.directed,
        "n_edges": reading.n_edges,
        "weight_model": reading.weight_model,
        "weight_scale": reading.weight_scale,
        "_theta_scale": means,
        "_whole_theta": whole_theta,
        "_log_weights": of_weights,
        "_links": (given.adjacency.indices, given.adjacency.indptr),
        "_total_weight": given.total_weight,
        "_gaps": given.unobserved and given.unobserved.as_arrays(),
    }


def _of_all_layers(analysis: Analysis, fit: Estimate) -> dict[str, Any]:
    """The same fields for the sum of the layers."""
    pooled = analysis.pooled
    summed = hard_estimate(
        PoissonModel(pooled.graph, fit.degree_corrected), fit.labels, fit.shape, 0, fit.marginals
    )
    fields = _of_layer(analysis, pooled, summed)
    n_edges = sum(each.n_edges for each in analysis.readings)
    laws = {each.weight_model for each in analysis.readings}
    return fields | {"n_edges": n_edges, "weight_model": laws.pop() if len(laws) == 1 else None}


def _layer_model(analysis: Analysis, whole: BlockModel, fit: Estimate, index: int) -> BlockModel:
    reading, layer = analysis.readings[index], analysis.graph.layers[index]
    alone = PoissonModel(reading.graph.anchored(fit.labels[None]), fit.degree_corrected)
    model = replace(
        whole,
        log_likelihood=float(alone.baseline[0] + alone.hard_gain(fit.labels[None], whole.k)[0]),
        notes=(*whole.notes, f"This is the layer {reading.name!r}, with the blocks of all layers."),
        _k_from="user",
        _prior=whole._prior and CovariatePrior(whole._prior.design),
        _recurrence=layer.recurrence,
        _layer=reading.name,
        **_of_layer(analysis, reading, fit.of_layer(index, layer), layer.anchor),
    )
    if (present := reading.given.present) is None:
        return model
    return replace(
        model,
        nodes=tuple(compress(model.nodes, present)),
        labels=model.labels[present],
        marginals=model.marginals[present],
        modes=None if model.modes is None else model.modes[present],
        _prior=None,
        _names=None if model._names is None else tuple(compress(model._names, present)),
    )


def _with_its_doubt(fit: Estimate) -> Estimate:
    """A fit that left every node in one block of its mode cannot tell the blocks apart."""
    if is_baseline(fit.shape) or fit.structured or len(np.unique(fit.labels)) > len(fit.shape):
        return fit
    modes = modes_of_blocks(fit.shape)
    gamma = 1 / np.array(fit.shape)[modes]
    marginals = gamma * (modes[fit.labels, None] == modes)
    return replace(fit, marginals=marginals, gamma=gamma, hard_labels=fit.labels)


def _with_prior_where_unseen(analysis: Analysis, fit: Estimate) -> Estimate:
    """EM gives the prior to a node of which nothing was observed, and so must hard labels."""
    if not analysis.graph.has_unobserved or not isinstance(fit.marginals, np.ndarray):
        return fit
    if fit.coefficients and fit.coefficients.weights.any():  # each has its own prior
        return fit
    is_unseen, marginals = ~_is_seen(analysis), fit.marginals.copy()
    allowed = allowed_blocks(analysis.graph, fit.shape)
    marginals[is_unseen] = (fit.gamma * allowed)[is_unseen]
    labels = np.where(is_unseen, marginals.argmax(axis=1), fit.labels)
    return replace(fit, marginals=marginals, hard_labels=labels)


def _is_seen(analysis: Analysis) -> Array:
    return np.any([layer.seen[0].any(axis=0) for layer in analysis.graph.layers], axis=0)


def _covariate_prior(analysis: Analysis, fit: Estimate) -> CovariatePrior | None:
    if analysis.design is None:
        return None
    if (found := fit.coefficients) is None:
        return CovariatePrior(analysis.design)
    return CovariatePrior(analysis.design, found.weights, found.intercepts, found.gain)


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
    for each in analysis.readings:
        if each.weight_model == "counts" and each.graph.adjacency.data.max() > 1:
            found = dispersion(each.graph, fit.labels, len(fit.gamma))
            analysis.notes += [each.about(_far_from_poisson(found))] if found.is_far else []


def _far_from_poisson(found: Dispersion) -> str:
    fault = (
        f"vary {found.ratio:,.{1 if found.ratio > 1 else 3}f} times as much as Poisson counts would"
    )
    if found.step > 1 and found.ratio < found.step:
        fault = f"are all multiples of {found.step:,}, which Poisson counts would not be"
    worth = "overstates" if found.ratio > 1 else "understates"
    return (
        f"Repeated edges or weights {fault}. Counting them {worth} the evidence for blocks, so "
        "a node's confidence is no probability here."
    )


def _fit_notes(analysis: Analysis, fit: Estimate, were_found: bool) -> list[str]:
    name, notes = model_name(fit.degree_corrected), []
    if not is_baseline(fit.shape) and were_found:
        if not fit.structured:
            notes.append(
                f"The {name} {NO_STRUCTURE}: its blocks fit no better than chance "
                "would make them, so its labels carry no information."
            )
        if isolated := int((~analysis.graph.degrees[0].any(axis=0) & _is_seen(analysis)).sum()):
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
    for reading in analysis.readings if were_found else ():
        notes += _senders_beside_receivers(reading, fit)
    for each in analysis.readings:
        notes += map(each.about, unknown_rates(each.graph, fit.labels, len(fit.gamma)))
    return notes + troubles(fit)


def _senders_beside_receivers(reading: Reading, fit: Estimate) -> list[str]:
    """θ can be 0 on either side, so degree correction never needs a block to part these."""
    if not (fit.degree_corrected and reading.graph.directed):
        return []
    matrix, k = reading.graph.adjacency, len(fit.gamma)
    degrees = np.array(
        [np.diff(matrix.indptr), np.bincount(matrix.indices, minlength=matrix.shape[0])]
    )
    degrees = degrees * reading.graph.seen[0].all(axis=0)
    total, is_mixed = degrees.sum(axis=0), np.ones(k, dtype=bool)
    for own in degrees:
        share = np.bincount(fit.labels, own, k) / np.maximum(np.bincount(fit.labels, total, k), 1)
        pure = np.bincount(fit.labels, (own == total) & (total > 1), k)
        by_chance = np.bincount(fit.labels, share[fit.labels] ** total * (total > 1), k)
        is_mixed &= pure >= 2 * by_chance + _FEW_NODES
    return [reading.about(_BOTH_KINDS)] * bool(is_mixed.any())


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
