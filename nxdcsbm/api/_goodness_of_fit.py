"""The public check of whether a fitted model describes its network."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Literal

from ..adapters._numbers import whole_number
from ..arguments._unobserved_keywords import with_keywords
from ..checks._placing import default_count
from ..likelihood._poisson import PoissonModel
from ..results._block_model import BlockModel
from ..results._goodness import GoodnessOfFit
from ..search._estimate import MAX_ITER, TOL, hard_estimate
from ._analysis import Analysis
from ._arguments import blocks_asked
from ._checking import check_model, other_graph
from ._checking_layers import check_layers
from ._execution import execution
from ._fitting import Fitting, Request
from ._presenting import note_dispersion, present, troubles, warn
from ._rechecking import with_ordinary_blocks


def goodness_of_fit(
    G: Any,
    k_or_model: int | tuple[int, int] | BlockModel | None = None,
    *,
    degree_corrected: bool = True,
    partition: Any = None,
    n_resamples: int | None = None,
    weight: Hashable | None = None,
    weight_model: Literal["counts", "scaled", "binary", "lognormal"] | None = None,
    directed: bool | None = None,
    two_mode: Any = None,
    layers: Any = None,
    non_respondents: Any = None,
    unobserved: Any = None,
    seed: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> GoodnessOfFit:
    """Check whether a block model describes a network.

    The graph is compared with rewired ones that keep all that a check is not about:
    each node's ties to each block, returned ties, and the weights. The checks
    are leftover block structure, triangles (squares, with two modes), degree
    assortativity, reciprocity if directed, dispersion if there are counts, and the
    spread of degrees under the ordinary model. Nearly every real network fails one, so
    read the effect sizes. With layers, each is checked on its own. `G` is never written to.

    Parameters
    ----------
    G : graph
        As for :func:`fit`.
    k_or_model : int, pair of int or BlockModel, optional
        A model that was fitted to `G`, which is then read as it was for the fit; or the
        `k` with which to fit one. If it is left out and the chosen blocks fail, those of the
        best ordinary model are checked too, provided that it is clearly better.
    partition : optional
        Groups to check in place of a fit, as for :func:`degree_correction_test`.
    n_resamples : int, optional
        The number of rewired graphs: by default from 199 for a small graph down to 10.
    non_respondents, unobserved : optional
        The nodes that gave no answers, and the pairs that were not observed, as for :func:`fit`.
    degree_corrected, weight, weight_model, directed, two_mode, layers, seed, n_jobs, progress
        As for :func:`fit`.

    Returns
    -------
    GoodnessOfFit

    Examples
    --------
    >>> import networkx as nx
    >>> result = goodness_of_fit(nx.powerlaw_cluster_graph(300, 4, 0.5, seed=0), 1, seed=0)
    >>> [check.name for check in result.checks if check.effect_size > 0.5]
    ['triangles']
    """
    count = None if n_resamples is None else whole_number(n_resamples, "n_resamples", 2)
    with execution(n_jobs, progress) as work:
        if isinstance(k_or_model, BlockModel):
            if partition is not None:
                raise ValueError("Give a model or a partition, not both.")
            model, warnings = k_or_model, []
            graph = model._graph_as_observed(G, model._weight if weight is None else weight)
            graph = with_keywords(graph, G, non_respondents, unobserved, may_guess=False)
            if model.layers:
                return check_layers(graph, model, weight_model, count, seed, work)
            weight_model = weight_model or model.weight_model  # type: ignore[assignment]
            analysis = Analysis(
                graph, None, None, None, model.modes is not None, weight_model, seed, n_jobs
            )
            notes = [*model.notes, *other_graph(model, analysis)]
        else:
            asked, corrected = blocks_asked(k_or_model), bool(degree_corrected)
            analysis = Analysis(
                G,
                asked,
                weight,
                directed,
                two_mode,
                weight_model,
                seed,
                n_jobs,
                layers=layers,
                non_respondents=non_respondents,
                unobserved=unobserved,
            )
            if partition is None:
                request = Request.of(k_or_model, corrected, None, None, "auto", MAX_ITER, TOL)
                fitting = Fitting(request, analysis, work)
                fit = fitting.estimate()
            else:
                labels, shape = analysis.partition(partition, asked)
                fit = hard_estimate(PoissonModel(analysis.graph, corrected), labels, shape)
            note_dispersion(analysis, fit)
            model, warnings = present(analysis, fit, partition is not None), troubles(fit)
            notes = list(model.notes)
        if model.layers:
            result = check_layers(analysis.input, model, weight_model, count, analysis.rng, work)
        else:
            count = count or default_count(analysis.pooled.graph)
            result = check_model(analysis, model, count, notes, work)
        if analysis.choice and corrected and not model.layers:
            result = with_ordinary_blocks(result, analysis, fitting.workspace, fit, work)
    warn(warnings)
    return result
