"""Fits made ready for the user: the paper's scale, and the order of nodes and blocks."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from ..graphs._arrays import Array, totals_by_row
from ..graphs._shape import allowed_blocks, is_baseline, modes_of_blocks, n_rates
from ..model._model import Model
from ..results._block_model import BlockModel
from ..results._covariate_prior import CovariatePrior
from ..search._estimate import Estimate, hard_estimate
from ..terms._exposure import degrees_to_expect
from ._fit_notes import notes_on_fit
from ._network import Network
from ._pair_effects import notes_on_pair_effects, pair_effects
from ._plan import Plan
from ._reading import Reading


def present(network: Network, plan: Plan, fit: Estimate) -> BlockModel:
    given, groups = network.given, plan.numbered_by
    anchor = network.graph.layers[0].anchor if fit.anchor is None else fit.anchor
    if not (plan.is_given or plan.keeps_numbers):
        fit = _with_prior_where_unseen(network, _with_its_doubt(fit))
    order = block_order(network, plan, fit)
    notes = (*network.notes, *plan.notes, *notes_on_fit(network, plan, fit))
    fit = fit.in_order(order)
    pairs = pair_effects(network, fit, anchor)
    marginals = network.outward(fit.marginals)
    model = BlockModel(
        nodes=tuple(given.nodes),
        labels=network.outward(fit.labels),
        marginals=marginals if isinstance(marginals, np.ndarray) else marginals.toarray(),
        gamma=fit.gamma,
        log_likelihood=fit.log_likelihood,
        converged=fit.converged,
        n_iter=fit.n_iter,
        degree_corrected=fit.degree_corrected,
        notes=(*notes, *notes_on_pair_effects(pairs)),
        modes=None if given.modes is None else given.modes.copy(),
        k_by_mode=None if given.modes is None else fit.shape,
        _names=None if given.names is None else tuple(given.names),
        _weight=network.options.weight,
        _prior=_covariate_prior(network, fit),
        _pairs=pairs,
        _k_from="select_k" if _has_chosen(plan, fit) else "user",
        _k_was_chosen=plan.choice is not None,
        _block_names=groups.block_texts(fit.shape) if groups else None,
        **(
            _of_all_layers(network, fit)
            if given.layers
            else _of_layer(network, network.pooled, fit, anchor)
        ),
    )
    if pairs and not pairs.of_weights:
        return replace(model, omega=model.omega * pairs.factor_at_zero)
    if given.layers is None:
        return model
    # What is left of each layer's gain, once its rates have fitted their noise.
    gains = Model(network.graph, fit.degree_corrected).layer_gains(fit.labels[None], model.k)
    gains = gains[0] - [(n_rates(fit.shape, x.directed) - 1) / 2 for x in network.graph.layers]
    model = replace(model, _layers_by=network.options.layers)
    layers = {x.name: _layer_model(network, model, fit, i) for i, x in enumerate(network.readings)}
    return replace(model, layers=layers, _layer_gains=tuple(np.maximum(gains, 0).tolist()))


def _has_chosen(plan: Plan, fit: Estimate) -> bool:
    """Whether the k of `fit` was chosen, and under its own model."""
    choice = plan.choice and (plan.choice.fit.shape, plan.choice.model.degree_corrected)
    return choice == (fit.shape, fit.degree_corrected)


def _of_layer(
    network: Network, reading: Reading, fit: Estimate, anchor: Array | None = None
) -> dict[str, Any]:
    """A model's fields that are about its edges, with θ at a mean of 1 in each block.

    `anchor` has the labels at which the fit's θ was set.
    """
    k, graph, given = len(fit.gamma), reading.graph.as_counts, reading.given
    if given.pair_covariates and reading.graph.weights is None:
        graph = network.graph.layers[0]

    def of_own_nodes(by_side: Array) -> Array:
        """From (sides, nodes) to (nodes, sides), for the layer's nodes in the user's order."""
        return network.outward(by_side.T)[... if given.present is None else given.present]

    theta, means = np.ones(graph.degrees[0].shape), np.ones((len(graph.sides), k))
    model, seen = Model(replace(graph, anchor=anchor), fit.degree_corrected), graph.seen[0]
    if fit.degree_corrected:  # a θ that nothing was observed of is the mean of its block
        own = model.exposure.theta[0]
        totals = totals_by_row(own[None], fit.labels[None], k)[0]
        sizes = np.array([np.bincount(fit.labels, side, k) for side in seen])
        overall = own.sum(axis=1, keepdims=True) / sizes.sum(axis=1, keepdims=True)
        means = np.where(sizes > 0, totals / np.maximum(sizes, 1), overall)
        of_node = means[:, fit.labels]
        np.divide(own, of_node, out=theta, where=(of_node > 0) & (seen > 0))
    omega, of_weights, whole_theta = fit.omega[0], None, None
    has_gaps = graph.has_hidden and not graph.pair_covariates
    if fit.degree_corrected and has_gaps and isinstance(fit.marginals, np.ndarray):
        whole = degrees_to_expect(graph, fit.marginals) / np.maximum(means[:, fit.labels], 1e-300)
        whole_theta = of_own_nodes(whole).T
    for term in Model(
        reading.graph.anchored(fit.labels[None]), fit.degree_corrected
    ).marks.values():
        # ω is the mean weight, and not the rate of ties.
        omega = hard_estimate(model, fit.labels, fit.shape, marginals=fit.marginals).omega[0]
        by_cell, by_node, spread = term.parameters(fit.labels, k)
        of_weights = by_cell, of_own_nodes(by_node).T, spread
    alone = given.alone()
    return {
        "omega": reading.weight_scale * omega * np.outer(means[0], means[int(graph.directed)]),
        "theta": of_own_nodes(theta if graph.directed else theta[0]),
        "directed": graph.directed,
        "n_edges": reading.n_edges,
        "weight_model": reading.weight_model,
        "weight_scale": reading.weight_scale,
        "_theta_scale": means,
        "_whole_theta": whole_theta,
        "_of_marks": of_weights,
        "_links": (alone.adjacency.indices, alone.adjacency.indptr),
        "_total_weight": alone.total_weight,
        "_gaps": alone.unobserved and alone.unobserved.as_arrays(),
    }


def _of_all_layers(network: Network, fit: Estimate) -> dict[str, Any]:
    """The same fields for the sum of the layers."""
    pooled = network.pooled
    summed = hard_estimate(
        Model(pooled.graph, fit.degree_corrected), fit.labels, fit.shape, 0, fit.marginals
    )
    fields = _of_layer(network, pooled, summed)
    n_edges = sum(each.n_edges for each in network.readings)
    laws = {each.weight_model for each in network.readings}
    return fields | {"n_edges": n_edges, "weight_model": laws.pop() if len(laws) == 1 else None}


def _layer_model(network: Network, whole: BlockModel, fit: Estimate, index: int) -> BlockModel:
    reading, layer = network.readings[index], network.graph.layers[index]
    alone = Model(reading.graph.anchored(fit.labels[None]), fit.degree_corrected)
    model = replace(
        whole,
        log_likelihood=float(alone.baseline[0] + alone.hard_gain(fit.labels[None], whole.k)[0]),
        _k_from="user",
        _prior=whole._prior and CovariatePrior(whole._prior.design),
        _recurrence=layer.recurrence,
        _layer=reading.name,
        **_of_layer(network, reading, fit.of_layer(index, layer), layer.anchor),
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


def _with_prior_where_unseen(network: Network, fit: Estimate) -> Estimate:
    """EM gives the prior to a node of which nothing was observed, and so must hard labels."""
    if not network.graph.has_unobserved or not isinstance(fit.marginals, np.ndarray):
        return fit
    if fit.coefficients and fit.coefficients.weights.any():  # each has its own prior
        return fit
    is_unseen, marginals = ~network.is_seen, fit.marginals.copy()
    allowed = allowed_blocks(network.graph, fit.shape)
    marginals[is_unseen] = (fit.gamma * allowed)[is_unseen]
    labels = np.where(is_unseen, marginals.argmax(axis=1), fit.labels)
    return replace(fit, marginals=marginals, hard_labels=labels)


def _covariate_prior(network: Network, fit: Estimate) -> CovariatePrior | None:
    if network.design is None:
        return None
    if (found := fit.coefficients) is None:
        return CovariatePrior(network.design)
    return CovariatePrior(network.design, found.weights, found.intercepts, found.gain)


def block_order(network: Network, plan: Plan, fit: Estimate) -> Array:
    """As the user numbered them, or by mode, then by size, then by their first nodes."""
    k, labels = len(fit.gamma), network.outward(fit.labels)
    if plan.numbered_by or plan.keeps_numbers:
        return np.arange(k)
    first = np.full(k, len(labels))
    first[labels[::-1]] = np.arange(len(labels))[::-1]
    return np.lexsort((first, -np.bincount(labels, minlength=k), modes_of_blocks(fit.shape)))
