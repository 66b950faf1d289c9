"""From a stored model and a graph with new nodes to the terms that place them."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import softmax

from ..adapters._covariates import read_covariates
from ..adapters._input_graph import InputGraph
from ..adapters._layers import listed, sign_of
from ..adapters._matching import shared_nodes
from ..adapters._node_index import places_of
from ..arguments._dispatch import attribute, holds_attributes, identify, members
from ..arguments._loading import load_like
from ..arguments._options import Options
from ..graphs._arrays import Array, flat_index, row_of_entries
from ..graphs._shape import modes_of_blocks
from ..model._label_prior import FORBIDDEN
from ..model._model import law_of_ties
from ..model._placing import Side, marginals_of_new
from ..terms._dispersion import over_pairs
from ..terms._held import Cells, Held, NewTies
from ._fitted import Fitted
from ._prediction import Prediction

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
    marginals = softmax(log_prior, axis=1)
    if model._has_structure:  # an empty block has no rates to judge a node by
        is_empty = np.bincount(model.labels, minlength=model.k) == 0
        marginals = marginals_of_new(log_prior - FORBIDDEN * is_empty, model.marginals, sides)
    if alone := len(new) - len(np.unique(np.concatenate([side.near for side in sides]))):
        notes.append(
            f"New nodes without an edge, whose blocks are little more than a guess: {alone:,}."
        )
    if not model._has_structure:
        notes.append("The model found no structure, so these blocks carry no information.")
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
            counts = weights / model.weight_scale if model._is_counted else np.ones(len(near))
            rates, field = self._terms(side, near, far, counts)
            if model._of_marks:
                ties_to_known = self._to_known(side, near, far, weights)
                field += model._law_of_marks.of_new_ties(model._of_marks, ties_to_known)
            counts, field = counts / model._recurrence, field / model._recurrence
            sides.append(Side(near, far, counts, rates, field, back))
        return sides

    @cached_property
    def _places(self) -> Array:
        """Those of the layer's nodes among the model's."""
        if self.model.nodes is self.whole.nodes:
            return np.arange(len(self.whole.nodes))
        return places_of(self.model.nodes, self.whole.nodes)

    @cached_property
    def _held(self) -> Held:
        return self.model._held

    @cached_property
    def _cells(self) -> Cells:
        model, sizes = self.model, self.model.marginals.sum(axis=0)
        pairs = np.outer(sizes, sizes)
        edges = model.omega / model.weight_scale * pairs
        if not model._is_counted:
            whole, ones = replace(self._held.layer, unobserved=None), np.ones(model._sides.shape)
            edges, pairs = self._held.ties[0], over_pairs(whole, ones, model.labels, model.k)
        possible = np.not_equal.outer(*[modes_of_blocks(model._shape)] * 2) | (model.modes is None)
        return Cells(edges, np.maximum(pairs, 1) * possible, sizes)

    def _terms(self, side: int, near: Array, far: Array, counts: Array) -> tuple[Array, Array]:
        """What a tie multiplies by, and the field of the pairs without one."""
        model, n, (edges, pairs, sizes) = self.model, len(self.new), self._cells
        cells, seen = Cells(edges.T, pairs.T, sizes) if side else self._cells, self._seen(side)
        if (far < n).any():  # pairs among the new nodes were then observed too
            seen = seen * (1 + (n - 1) / len(model.nodes))
        return law_of_ties(self._held).of_new_nodes(cells, seen, np.bincount(near, counts, n))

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

    def _to_known(self, side: int, near: Array, far: Array, weights: Array) -> NewTies:
        """The ties to nodes that the layer had."""
        n, own = len(self.new), np.full(len(self.new) + len(self.whole.nodes), -1)
        own[n + self._places] = np.arange(len(self._places))
        kept = np.flatnonzero(own[far] >= 0)
        parts = np.ones(len(kept)), (near[kept], np.arange(len(kept)))
        far, weights = own[far[kept]], weights[kept] / self.model.weight_scale
        to_nodes = sparse.csr_array(parts, shape=(n, len(kept)))
        return NewTies(to_nodes, far, self.model.labels[far], weights, bool(side))
