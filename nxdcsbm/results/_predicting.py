"""From a stored model and a graph with new nodes to the terms that place them."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..adapters._covariates import read_covariates
from ..adapters._input_graph import InputGraph
from ..adapters._layers import listed, sign_of
from ..adapters._matching import shared_nodes
from ..adapters._node_index import places_of
from ..arguments._dispatch import attribute, holds_attributes, identify, members
from ..arguments._loading import load_like
from ..arguments._options import Options
from ..likelihood._batch import Array, GraphBatch, row_of_entries
from ..likelihood._binary import DENSE
from ..likelihood._dispersion import over_pairs
from ..likelihood._flat_index import flat_index
from ..likelihood._placing import Side, marginals_of_new
from ..likelihood._poisson import modes_of_blocks
from ._fitted import Fitted
from ._prediction import Prediction

_FEWEST_EDGES = 0.5  # between two blocks; none at all would rule a block out by a single tie
_FOREIGN = 1e-30  # times a rate, between blocks of one mode
_RULED_OUT = 30.0  # nats, which any tie of a node to the other mode outweighs


def predict(model: Fitted, G: Any, options: Options) -> Prediction:
    graph = load_like(G, options, model._layer)
    places = shared_nodes(model._identity, graph)[0]
    new, notes = np.flatnonzero(places < 0), list(graph.notes)
    if not len(new):
        return Prediction((), new, np.zeros((0, model.k)), tuple(notes))
    if len(new) == len(places) and graph.adjacency.nnz:
        raise ValueError(
            f"The graph has none of the model's nodes, such as {model._name(0)!r}; its own are "
            f"such as {graph.name(0)!r}. Include the new nodes' edges to known ones."
        )
    _check_modes(model, graph, places)
    numbers = len(new) + places
    numbers[new] = np.arange(len(new))
    log_prior, sides = _log_prior(model, G, graph, new, options.covariates, notes), list[Side]()
    for own, layer in _pairs_of_layers(model, G, graph, notes):
        sides += _Layer(model, own, layer, numbers, new).sides(sum(len(x.near) for x in sides))
    marginals = marginals_of_new(log_prior, model.marginals, sides)
    if alone := len(new) - len(np.unique(np.concatenate([side.near for side in sides]))):
        notes.append(
            f"New nodes without an edge, whose blocks are little more than a guess: {alone:,}."
        )
    if not model._has_structure:
        notes.append("The model has no structure, so these blocks carry no information.")
    nodes = tuple(graph.nodes[node] for node in new.tolist())
    return Prediction(nodes, marginals.argmax(axis=1), marginals, tuple(notes))


def _pairs_of_layers(
    model: Fitted, G: Any, graph: InputGraph, notes: list[str]
) -> Iterator[tuple[Fitted, InputGraph]]:
    """Each layer's model with its part of the graph."""
    if model._layer is not None and graph.layers:
        graph = graph.layers.get(model._layer) or _without_ties(graph, None, None) or graph
    ours: Mapping[Hashable, Fitted] = model.layers or {None: model}
    theirs: Mapping[Hashable, InputGraph] = graph.parts
    theirs = theirs if graph.adjacency.nnz else {}
    # Signed ties that happen all to be positive are read as plain ones.
    theirs = {
        x if x in ours or sign_of(x, 0) not in ours else sign_of(x, 0): g for x, g in theirs.items()
    }
    if not theirs.keys() <= ours.keys():
        raise ValueError(
            f"The model's layers are {listed([*(model.layers or ())]) or 'none'}, and the graph's "
            f"are {listed([*(graph.layers or ())]) or 'none'}. Give the new ties the same layers."
        )
    lacking, given = [], members(G) if model.layers else None
    for name, own in ours.items():
        layer = theirs.get(name) or _without_ties(graph, given, name)
        if layer is None:
            lacking.append(name)
        else:
            yield own, layer
    if lacking:
        notes.append(f"Layers that were not given, and so were left out: {listed(lacking)}.")


def _without_ties(
    graph: InputGraph, given: Mapping[Hashable, Any] | None, name: Hashable
) -> InputGraph | None:
    """A layer in which the new nodes have no tie, unless a mapping of layers lacks it."""
    empty = replace(graph, adjacency=sparse.csr_array(graph.adjacency.shape), layers=None)
    if given is None:
        return empty
    for key, member in given.items():
        if name in (key, sign_of(key, 0), sign_of(key, 1)):
            if not holds_attributes(member):
                return empty
            nodes, names = identify(member)
            places = places_of(graph.names or graph.nodes, names or nodes)
            return replace(empty, present=places >= 0)
    return None


def _log_prior(
    model: Fitted, G: Any, graph: InputGraph, new: Array, given: Any, notes: list[str]
) -> Array:
    logits, prior = np.tile(np.log(model.gamma + 1e-12), (len(new), 1)), model._prior
    if prior is None or prior.weights is None:
        if given is not None:
            raise ValueError("The model was fitted without covariates, so leave them out.")
    elif given is None and (prior.design.coding.attributes is None or not holds_attributes(G)):
        notes.append("The model has covariates, but none were given, so the edges alone were used.")
    else:
        coding = prior.design.coding

        def values(name: Hashable) -> Any:
            found = attribute(G, name)
            if found is None and given is None:
                notes.append(f"No new node has the attribute {name!r}, which counts as unknown.")
                return [None] * len(graph.nodes)
            return found

        found = read_covariates(coding.attributes if given is None else given, graph, values, new)
        logits = coding.columns(found, len(new)) @ prior.weights + prior.intercepts
        notes += coding.new_values(found)
    if model.modes is None or model.k_by_mode is None:
        return logits
    blocks = modes_of_blocks(model.k_by_mode)
    for mode in 0, 1:  # a node's ties settle its mode, if the graph does not
        logits[:, blocks == mode] -= np.logaddexp.reduce(logits[:, blocks == mode], 1)[:, None]
    stated = attribute(G, "bipartite") or [None] * len(graph.nodes)
    modes = np.array([stated[u] if stated[u] in (0, 1) else -1 for u in new.tolist()])
    modes = (modes if graph.modes is None else graph.modes[new])[:, None]
    return logits - _RULED_OUT * ((modes >= 0) & (modes != blocks))


def _check_modes(model: Fitted, graph: InputGraph, places: Array) -> None:
    if model.modes is None:
        return
    reached = [graph.adjacency @ ((places >= 0) & (model.modes[places] == x)) > 0 for x in (0, 1)]
    if (is_mixed := reached[0] & reached[1] & (places < 0)).any():
        raise ValueError(
            f"The new node {graph.name(is_mixed.argmax())!r} has edges to both modes, which a "
            "two-mode network cannot have. Correct its edges."
        )


@dataclass
class _Layer:
    """`numbers` has the number of each of the graph's nodes: the new ones, then the model's."""

    whole: Fitted
    model: Fitted
    graph: InputGraph
    numbers: Array
    new: Array

    def sides(self, first: int) -> list[Side]:
        """`first` is the number of ties in the sides of earlier layers."""
        model, n, matrix = self.model, len(self.new), self.graph.adjacency
        u, v = self.numbers[row_of_entries(matrix)], self.numbers[matrix.indices]
        ways = [(u, v), (v, u)][: 1 + model.directed]
        ties = [(a[a < n], b[a < n], matrix.data[a < n]) for a, b in ways]
        size, sides = n + len(self.whole.nodes), []
        keys = [flat_index(near, far, size) for near, far, _ in ties]
        for side, (near, far, weights) in enumerate(ties):
            order = keys[-1 - side].argsort()
            found = np.searchsorted(keys[-1 - side][order], flat_index(far, near, size))
            back = np.r_[order, 0][found] + first + len(keys[0]) * (model.directed and not side)
            counts = weights / model.weight_scale if self._is_counted else np.ones(len(near))
            rates, field = self._terms(side, near, far, counts)
            if model._log_weights:
                field += self._of_weights(side, near, far, weights)
            counts, field = counts / model._recurrence, field / model._recurrence
            sides.append(Side(near, far, counts, rates, field, back))
        return sides

    @property
    def _is_counted(self) -> bool:
        return self.model.weight_model in ("counts", "scaled")

    @cached_property
    def _places(self) -> Array:
        """Those of the layer's nodes among the model's."""
        if self.model.nodes is self.whole.nodes:
            return np.arange(len(self.whole.nodes))
        return places_of(self.model.nodes, self.whole.nodes)

    @cached_property
    def _block_edges(self) -> tuple[Array, Array]:
        """The edges, and the pairs, between each two blocks."""
        model, sizes = self.model, self.model.marginals.sum(axis=0)
        pairs, possible = np.outer(sizes, sizes), np.ones((model.k, model.k), dtype=bool)
        if model.k_by_mode:
            possible = np.not_equal.outer(*[modes_of_blocks(model.k_by_mode)] * 2)
        edges = model.omega / model.weight_scale * pairs
        if not self._is_counted:
            layer, ones = GraphBatch.of(model._pattern, model.directed), np.ones(model._sides.shape)
            edges = model._joined_if_observed()[0]
            pairs = over_pairs(layer, ones, model.labels, model.k)
        return np.where(possible, np.maximum(edges, _FEWEST_EDGES), _FOREIGN), np.maximum(
            pairs, 1
        ) * possible

    def _terms(self, side: int, near: Array, far: Array, counts: Array) -> tuple[Array, Array]:
        """What a tie multiplies by, and the field of the pairs without one."""
        model, n = self.model, len(self.new)
        edges, pairs = (x.T if side else x for x in self._block_edges)
        sizes, is_known = model.marginals.sum(axis=0), far >= n
        is_binary = not self._is_counted and edges.sum() > DENSE * pairs.sum()
        is_binary |= model.weight_model == "binary"
        gaps = np.where(pairs > 0, np.maximum(pairs - edges, _FEWEST_EDGES), _FOREIGN)
        seen = self._seen(side)  # (new, k): the known nodes of each block that could be partners
        ends = near[is_known], far[is_known] - n
        shape = n, len(self.whole.nodes)
        tied = sparse.csr_array((np.ones(len(ends[0])), ends), shape) @ self.whole.marginals
        if model.degree_corrected:
            # With θ at its best, a node's ties are shared out as its block's are.
            rates = edges / np.outer(edges.sum(axis=1), edges.sum(axis=0))
            reach = (seen / np.maximum(sizes, 1e-9) * edges.sum(axis=0)) @ rates.T
            field = -np.bincount(near, counts, n)[:, None] * np.log(reach + 1e-9)
            if is_binary:
                shares = np.log(gaps / gaps.sum(axis=1, keepdims=True)) * (pairs > 0)
                field += np.maximum(seen - tied, 0) @ shares.T
            return rates, field
        if (far < n).any():  # pairs among the new nodes were then observed too
            seen = seen * (1 + (n - 1) / len(model.nodes))
        rates = edges / np.maximum(pairs, 1)
        if is_binary:
            chances = np.minimum(rates, 1 - _FEWEST_EDGES / np.maximum(pairs, 1))
            return chances / (1 - chances), seen @ np.log1p(-chances).T
        return rates, -seen @ rates.T

    def _seen(self, side: int) -> Array:
        graph, n = self.graph, len(self.new)
        seen = np.tile(self.model.marginals.sum(axis=0), (n, 1))
        if gaps := graph.unobserved:
            members = np.zeros((n + len(self.whole.nodes), self.whole.k))
            members[n + self._places] = self.model.marginals
            members = members[self.numbers]
            near, far = (gaps.columns, gaps.rows) if side else (gaps.rows, gaps.columns)
            seen -= (
                far @ members + gaps.hidden(members[None] * ~far[:, None], side > 0)[0, self.new]
            )
            seen *= ~near[self.new, None]
        return seen if graph.present is None else seen * graph.present[self.new, None]

    def _of_weights(self, side: int, near: Array, far: Array, weights: Array) -> Array:
        """log P of the weights to known nodes, with the new node's own effect integrated out."""
        assert self.model._log_weights is not None
        (means, effects, spread), n = self.model._log_weights, len(self.new)
        of_all = np.zeros(len(self.whole.nodes))
        of_all[self._places] = effects[-1 - side]
        near, weights, far = near[far >= n], weights[far >= n], far[far >= n] - n
        left = np.log(weights / self.model.weight_scale) - of_all[far]
        left = left[:, None] - (means if side else means.T)[self.whole.labels[far]]
        to_nodes = sparse.csr_array(
            (np.ones(len(near)), (near, np.arange(len(near)))), (n, len(near))
        )
        prior_edges = spread**2 / (effects[side].var() + 1e-12)
        shared = (to_nodes @ left) ** 2 / (np.bincount(near, minlength=n) + prior_edges)[:, None]
        return (shared - to_nodes @ left**2) / (2 * spread**2)
