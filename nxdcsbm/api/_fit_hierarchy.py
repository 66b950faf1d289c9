"""The public function that fits blocks within blocks."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from scipy import sparse

from ..arguments._dispatch import holds_attributes
from ..likelihood._clusters import Clusters
from ..likelihood._poisson import PoissonModel
from ..results._hierarchy import Hierarchy
from ..search._estimate import MAX_ITER, TOL, Estimate, hard_estimate
from ..search._moves import conditional_marginals
from ..search._partitions import Partitions
from ._analysis import Analysis
from ._arguments import check_memory
from ._execution import execution
from ._fitting import Fitting, Request
from ._informing import informed_at_labels
from ._presenting import note_dispersion, present, troubles, warn


def fit_hierarchy(
    G: Any,
    *,
    k: int | tuple[int, int] | None = None,
    degree_corrected: bool = True,
    init: Any = None,
    fixed: Any = None,
    n_init: int | Literal["auto"] = "auto",
    max_iter: int = MAX_ITER,
    tol: float = TOL,
    weight: Hashable | None = None,
    weight_model: Literal["counts", "scaled", "binary", "lognormal"] | None = None,
    directed: bool | None = None,
    two_mode: Any = None,
    layers: Any = None,
    non_respondents: Any = None,
    unobserved: Any = None,
    covariates: Any = None,
    annotate: bool = True,
    seed: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Hierarchy:
    """Find small blocks, and the larger groups that they form.

    :func:`fit` pays for a rate between every two blocks, so with m edges it finds at most
    about √m blocks and merges smaller ones. Here the rates come from a fitted gamma
    distribution, which has no such limit. The blocks are then the nodes of a smaller graph,
    which is grouped in the same way for as long as the data favours that by 20 to 1.

    Parameters
    ----------
    G : graph
        As for :func:`fit`.
    k, init, fixed : optional
        With any of these, the finest level is the model that :func:`fit` gives for them.
    n_init, max_iter, tol
        As for :func:`fit`. They apply if its model is the finest level.
    annotate : bool
        Whether to write the levels to the nodes, as :meth:`Hierarchy.annotate` does.
    covariates : optional
        As for :func:`fit`. They inform the finest level.
    non_respondents, unobserved : optional
        The nodes that gave no answers, and the pairs that were not observed, as for :func:`fit`.
    degree_corrected, weight, weight_model, directed, two_mode, layers, seed, n_jobs, progress
        As for :func:`fit`.

    Returns
    -------
    Hierarchy

    Examples
    --------
    >>> import networkx as nx
    >>> G = nx.ring_of_cliques(40, 5)
    >>> fit_hierarchy(G, seed=0).levels[0].k
    40
    >>> G.nodes[0]["dcsbm_level_0"] == G.nodes[4]["dcsbm_level_0"]
    True
    """
    request = Request.of(k, degree_corrected, init, fixed, n_init, max_iter, tol)
    analysis = Analysis(
        G,
        request.asked,
        weight,
        directed,
        two_mode,
        weight_model,
        seed,
        n_jobs,
        request.k_from,
        layers,
        non_respondents=non_respondents,
        unobserved=unobserved,
        covariates=covariates,
    )
    of_input = list(analysis.notes)
    with execution(n_jobs, progress) as work:
        fitting, finer = Fitting(request, analysis, work), None
        is_free = bool(analysis.choice and not fitting.pins)
        if analysis.choice and is_free:
            flat = analysis.choice.partition
            finer = analysis.levels(flat, work).finer(flat, request.corrected)
        if finer is None:
            fit = fitting.estimate()
            models = [fitting.model(fit)]
        else:
            analysis.notes = of_input
            fit = _at_labels(analysis, finer, request.corrected)
            note_dispersion(analysis, fit)
            models = [present(analysis, fit)]
        warnings, analysis.notes = troubles(fit) if tol > 0 else [], of_input
        finest = Partitions.of(fit.labels[None], fit.shape)
        for groups in analysis.levels(finest, work).above(finest, is_free):
            fit = _grouped(analysis, fit, groups)
            models.append(present(analysis, fit))
    if is_free:  # only another hierarchy could find these levels again
        models = [replace(model, _k_from="hierarchy") for model in models]
    hierarchy = Hierarchy(tuple(models), models[0].notes)
    warn(warnings)
    if annotate and holds_attributes(G):
        models[0]._write(G, hierarchy._columns())
    return hierarchy


def _at_labels(analysis: Analysis, found: Partitions, corrected: bool) -> Estimate:
    """EM would undo blocks this small, so they are kept, with each node's doubt given the rest."""
    check_memory(analysis.graph.n // 4, 0, found.k)  # only the result holds an n × k array
    model, labels = PoissonModel(analysis.graph, corrected), found.sorted_by_mode()
    marginals = conditional_marginals(Clusters.of(model), Partitions.of(labels, found.shape(0)))
    fit = hard_estimate(model, labels[0], found.shape(0), marginals=marginals)
    if analysis.covariates is not None:
        fit = informed_at_labels(analysis.graph, analysis.covariates, fit)
    return replace(fit, structured=True)


def _grouped(analysis: Analysis, below: Estimate, groups: Partitions) -> Estimate:
    model, parent = PoissonModel(analysis.graph, below.degree_corrected), groups.labels[0]
    marginals = below.marginals @ sparse.csr_array(np.eye(groups.k)[parent])
    fit = hard_estimate(model, parent[below.labels], groups.shape(0), marginals=marginals)
    return replace(fit, structured=True)
