"""The public measure of how far a model's blocks can be trusted."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ..adapters._input_graph import InputGraph
from ..adapters._layers import each_layer
from ..adapters._numbers import whole_number
from ..likelihood._batch import Array, GraphBatch, with_entries
from ..likelihood._dispersion import dispersion
from ..results._block_model import BlockModel
from ..results._stability import Stability
from ..search._clustering import match_blocks
from ._arguments import check_jobs
from ._execution import execution
from ._fit import fit
from ._fit_hierarchy import fit_hierarchy

_LEFT_OUT = 0.05  # share of the edges


def stability(
    G: Any,
    model: BlockModel,
    *,
    n_resamples: int = 20,
    seed: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Stability:
    """Find how often each node and each block survives a refit of slightly changed data.

    A node's confidence takes the fitted blocks as known, and on real networks they are not:
    another seed, or a few other edges, can give others. So copies of `G` with 5% of the edges
    left out are fitted afresh, as `model` was, and their blocks are matched to its own. If k
    was chosen it is chosen again. A refit that finds no structure confirms no node and no
    block. With layers, 5% of the joined pairs leave all of them. `G` is never written to.

    Parameters
    ----------
    G : graph
        The graph that was fitted. It is read as it was for the fit.
    model : BlockModel
        From :func:`fit`, a test, or a level of a hierarchy.
    n_resamples : int
        The number of refits.
    seed, n_jobs, progress
        As for :func:`fit`.

    Returns
    -------
    Stability

    Examples
    --------
    >>> import networkx as nx
    >>> G = nx.planted_partition_graph(3, 20, 0.6, 0.02, seed=0)
    >>> result = stability(G, fit(G, seed=0), seed=0)
    >>> result.by_block.tolist(), set(result.ks.tolist())
    ([1.0, 1.0, 1.0], {3})
    """
    if not isinstance(model, BlockModel):
        raise TypeError(
            f"model must be a BlockModel, not {type(model).__name__}. Pass the result of fit, a "
            "test's preferred(), or one of a hierarchy's levels."
        )
    count = whole_number(n_resamples, "n_resamples", 1)
    check_jobs(n_jobs)
    graph = replace(model._graph_as_observed(G, model._weight), notes=[])
    if not graph.adjacency.nnz:
        raise ValueError("The graph has no edges. Pass the graph that was fitted.")
    model._check_layers(graph)
    task = graph, _weight_of_an_edge(graph, model), model._k_source, model.k, _options(model)
    seeds = np.random.default_rng(seed).integers(2**63, size=count).tolist()
    kept, came_back, ks, blank = [], [], [], 0
    with execution(n_jobs, progress) as work:
        work.expect_replicates(count, "Refitting")
        for labels, k, has_structure in work.map_replicates(
            _refit, [(*task, each) for each in seeds]
        ):
            labels = match_blocks(labels, model.labels, max(k, model.k))[labels]
            kept.append((labels == model.labels) & has_structure)
            blank += not has_structure
            ours, theirs, both = (
                np.bincount(each, minlength=model.k)[: model.k]
                for each in (model.labels, labels, labels[kept[-1]])
            )
            came_back.append(2 * both > ours + theirs - both)
            ks.append(k)
            work.tick()
    notes = ["k was given, so every refit has the same."] * (model._k_source == "user")
    notes += ["Fixed nodes were fixed in every refit."] * (model._pins is not None)
    if not model._has_structure:
        notes.append("The model has no structure, so there are no blocks to trust.")
    elif blank:
        notes.append(f"{blank} of the {count} refits found no structure, and so confirm no block.")
    means = (np.mean(each, axis=0) for each in (kept, came_back))
    return Stability(next(means), next(means), np.array(ks), model, tuple(notes))


def _options(model: BlockModel) -> dict[str, Any]:
    pins = model._pins
    return {
        "k": (model.k_by_mode or model.k) if model._k_source == "user" else None,
        "degree_corrected": model.degree_corrected,
        "fixed": pins if pins is None else [r if r >= 0 else None for r in pins.tolist()],
        "weight_model": model.weight_model,
        "two_mode": model.modes is not None,
        "covariates": model._prior and model._prior.design,
        "progress": False,
    }


def _weight_of_an_edge(graph: InputGraph, model: BlockModel) -> float:
    """φ, or the size of the lumps in which counts come if they are far from Poisson."""
    if model.weight_model in ("binary", "lognormal"):  # a tie is one edge, whatever its weight
        return np.inf
    if model.weight_model == "scaled":
        return model.weight_scale
    batch = GraphBatch.of(graph.adjacency, graph.directed, unobserved=graph.unobserved)
    spread = dispersion(batch, model.labels, model.k)
    return max(spread.ratio, spread.step, 1) if spread.is_far else 1.0


def _refit(
    graph: InputGraph, unit: float, k_source: str, k: int, options: dict[str, Any], seed: int
) -> tuple[Array, int, bool]:
    rng = np.random.default_rng(seed)
    if graph.layers:
        graph = _without_some_pairs(graph, rng)
    else:
        graph = replace(graph, adjacency=_thinned(graph, unit, rng))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        if k_source == "hierarchy":
            levels = fit_hierarchy(graph, seed=rng, **options).levels
            found = min(levels, key=lambda level: abs(np.log(level.k / k)))
        else:
            found = fit(graph, seed=rng, **options)
    return found.labels, found.k, found._has_structure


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
