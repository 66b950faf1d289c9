"""Graphs drawn from a stored model, by the laws of its terms, and their means."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..adapters._layers import summed
from ..graphs._arrays import Array
from ..graphs._multiplex import of_layers
from ..model._model import law_of_ties
from ..terms._binary import BinaryTies
from ..terms._exposure import Exposure
from ..terms._laws import choices_among
from ..terms._sampling import adjacency_of_arcs, mirrored, sample_poisson
from ._fitted import Fitted


def drawn(model: Fitted, simple: bool, rng: np.random.Generator) -> sparse.csr_array:
    if not model.layers:
        return _of_layer(model, None, simple, rng)
    layers, shape, parts = [*model._placed_layers()], (len(model.nodes),) * 2, []
    ties = _of_choices(layers, rng)
    for index, (layer, places) in enumerate(layers):
        own = _of_layer(layer, ties.get(index), simple, rng).tocoo()
        parts.append(sparse.csr_array((own.data, (places[own.row], places[own.col])), shape))
    return summed(parts).sign() if simple else summed(parts)


def _of_choices(
    layers: Sequence[tuple[Fitted, Array]], rng: np.random.Generator
) -> dict[int, sparse.csr_array]:
    """The ties of the layers that exclude each other."""
    if any(
        layer._is_counted or not np.array_equal(places, layers[0][1]) for layer, places in layers
    ):
        return {}
    first, graphs = layers[0][0], [layer._held.layer for layer, _ in layers]
    ties: dict[int, sparse.csr_array] = {}
    choices = choices_among(graphs)
    for choice in set(choices.values()):
        group = [index for index in sorted(choices) if choices[index] == choice]
        graph = of_layers([replace(graphs[index], laws=(BinaryTies,)) for index in group])
        term = BinaryTies(Exposure(graph, first.degree_corrected))
        ties.update(zip(group, term.draw_choice(first.labels, first.k, rng), strict=True))
    return ties


def _of_layer(
    model: Fitted, ties: sparse.csr_array | None, simple: bool, rng: np.random.Generator
) -> sparse.csr_array:
    """`ties` are given if they were drawn with those of other layers."""
    if model._pairs:
        ties = _given_covariates(model, simple, rng)
        if model._is_counted and not simple:
            return ties if model.weight_model == "counts" else model.weight_scale * ties
    elif model._is_counted and not simple:
        rates = model.omega / model.weight_scale
        counts = sample_poisson(model.labels, rates, model._sides_to_predict, rng)
        return counts if model.weight_model == "counts" else model.weight_scale * counts
    if ties is None:
        ties = law_of_ties(held := model._held).draw_ties(held, rng)
    if simple or model._of_marks is None:
        return ties
    u, v = (ties if model.directed else sparse.triu(ties)).nonzero()
    weights = model.weight_scale * model._law_of_marks.draw(
        model._of_marks, model.labels, u, v, rng
    )
    weights *= model._pairs.factors_of_weights(u, v) if model._pairs else 1
    return mirrored(adjacency_of_arcs(u, v, len(model.nodes), weights), model.directed)


def _given_covariates(model: Fitted, simple: bool, rng: np.random.Generator) -> sparse.csr_array:
    """A count for every pair, or whether it is above 0."""
    pairs = model._pairs
    assert pairs is not None
    rates = pairs.factors() * pairs.omega[np.ix_(model.labels, model.labels)]
    rates *= np.outer(pairs.theta[0], pairs.theta[-1])
    if simple or not model._is_counted:
        counts = (rng.standard_exponential(rates.shape) < rates).astype(np.int64)
    else:
        counts = rng.poisson(rates)
    u, v = (counts if model.directed else np.triu(counts)).nonzero()
    return mirrored(adjacency_of_arcs(u, v, len(rates), counts[u, v]), model.directed)


def expected_given_covariates(model: Fitted, u: Array, v: Array) -> Array:
    """The edges or the weight to expect on pairs that have covariates."""
    pairs = model._pairs
    assert pairs is not None
    rates = pairs.rates(model.marginals, u, v)
    if model._is_counted:
        return model.weight_scale * rates
    if model._of_marks is None:
        return -np.expm1(-rates)
    weights = model._law_of_marks.mean(model._of_marks, model.labels, u, v)
    return -np.expm1(-rates) * model.weight_scale * weights * pairs.factors_of_weights(u, v)
