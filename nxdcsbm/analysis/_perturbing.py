"""Refitting slightly changed copies of a graph, to see which of its blocks come back."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from .._choices import POISSON_MODELS
from ..adapters._input_graph import InputGraph
from ..adapters._layers import each_layer
from ..arguments._options import Options
from ..graphs._arrays import Array, with_entries
from ..graphs._batch import GraphBatch
from ..graphs._shape import Shape
from ..results._block_model import BlockModel
from ..results._stability import Stability
from ..terms._dispersion import dispersion
from ._execution import Execution
from ._fitting import Fitting
from ._levels import fit_all_levels
from ._network import Network
from ._refitting import matched, refits

_LEFT_OUT = 0.05  # share of the edges


def refit_copies(G: Any, model: BlockModel, count: int, work: Execution) -> Stability:
    graph = replace(model._graph_as_observed(G, model._weight), notes=[])
    if not graph.adjacency.nnz:
        raise ValueError("The graph has no edges. Pass the graph that was fitted.")
    model._check_layers(graph)
    level_k = model.k if model._k_from == "hierarchy" else None
    refit = partial(_refit, graph, _weight_of_an_edge(graph, model), _options(model), level_k)
    kept, came_back, shapes, blank = [], [], [], 0
    for labels, shape, has_structure in refits(refit, count, work):
        labels = matched(labels, model.labels, model.k, model._pins)
        kept.append((labels == model.labels) & has_structure)
        blank += not has_structure
        ours, theirs, both = (
            np.bincount(each, minlength=model.k)[: model.k]
            for each in (model.labels, labels, labels[kept[-1]])
        )
        came_back.append(2 * both > ours + theirs - both)
        shapes.append(shape)
    notes = []
    if model._pins is not None:
        notes.append("Fixed nodes were fixed in every refit.")
    if blank and model._has_structure:
        notes.append(f"{blank} of the {count} refits found no structure, and so confirm no block.")
    by_node, by_block, ks = np.mean(kept, 0), np.mean(came_back, 0), np.sum(shapes, 1)
    return Stability(by_node, by_block, ks, model, tuple(notes), tuple(shapes))


def _options(model: BlockModel) -> Options:
    pins = model._pins
    return Options(
        k=model._shape if model._k_from == "user" else None,
        degree_corrected=model.degree_corrected,
        fixed=pins if pins is None else [r if r >= 0 else None for r in pins.tolist()],
        weight_model=model.weight_model,
        two_mode=model.modes is not None,
        covariates=model._prior and model._prior.design,
        pair_covariates=model._pairs and model._pairs.covariates,
    )


def _weight_of_an_edge(graph: InputGraph, model: BlockModel) -> float:
    """φ, or the size of the lumps in which counts come if they are far from Poisson."""
    if model.weight_model not in POISSON_MODELS:  # a tie is one edge, whatever its weight
        return np.inf
    if model.weight_model == "scaled" or model._pairs:
        return model.weight_scale
    batch = GraphBatch.of(graph.adjacency, graph.directed, unobserved=graph.unobserved)
    spread = dispersion(batch, model.labels, model.k)
    return max(spread.ratio, spread.step, 1) if spread.is_far else 1.0


def _refit(
    graph: InputGraph, unit: float, options: Options, level_k: int | None, work: Execution
) -> tuple[Array, Shape, bool]:
    """With `level_k`, a hierarchy is fitted, and its level nearest to so many blocks is taken."""
    if graph.layers:
        graph = _without_some_pairs(graph, work.rng)
    else:
        graph = replace(graph, adjacency=_thinned(graph, unit, work.rng))
    network = Network.of(graph, options)
    if level_k:
        levels = fit_all_levels(network, work).levels
        found = min(levels, key=lambda level: abs(np.log(level.k / level_k)))
    else:
        fitting = Fitting.of(network, work)
        found = fitting.model(fitting.estimate())
    return found.labels, found._shape, found._has_structure


def _without_some_pairs(graph: InputGraph, rng: np.random.Generator) -> InputGraph:
    """Leave pairs out of all layers at once, or a tie that recurs would never be missed."""
    pairs = sparse.triu(graph.adjacency + graph.adjacency.T, format="csr")
    gone = sparse.csr_array(with_entries(pairs, rng.random(pairs.nnz) < _LEFT_OUT))
    gone = gone + gone.T

    def thinned(layer: InputGraph) -> InputGraph:
        matrix = sparse.csr_array(layer.adjacency - layer.adjacency.multiply(gone))
        return replace(layer, adjacency=matrix) if matrix.nnz else layer

    return each_layer(graph, thinned)


def _thinned(graph: InputGraph, unit: float, rng: np.random.Generator) -> sparse.csr_array:
    """Cut each weight into edges of about `unit`, and leave out each of those by chance."""
    matrix = graph.adjacency if graph.directed else sparse.csr_array(sparse.triu(graph.adjacency))
    edges = np.maximum(np.round(matrix.data / unit), 1).astype(np.int64)
    weights = matrix.data * (rng.binomial(edges, 1 - _LEFT_OUT) / edges)
    weights = np.round(weights).astype(np.int64) if graph.has_counts else weights
    matrix = with_entries(matrix, weights if weights.any() else matrix.data).copy()
    matrix.eliminate_zeros()
    return matrix if graph.directed else sparse.csr_array(matrix + matrix.T)
