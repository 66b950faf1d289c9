"""The public check of whether a fitted model describes its network."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from .._choices import WeightModel
from ..analysis._execution import execution
from ..analysis._goodness import check_given_model, fit_and_check
from ..analysis._network import Network
from ..arguments._options import Options
from ..results._block_model import BlockModel
from ..results._goodness import GoodnessOfFit
from ._finishing import warn


def goodness_of_fit(
    G: Any,
    k_or_model: int | tuple[int, int] | BlockModel | None = None,
    *,
    degree_corrected: bool = True,
    partition: Any = None,
    n_resamples: int | None = None,
    weight: Hashable | None = None,
    weight_model: WeightModel | None = None,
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
    k = None if isinstance(k_or_model, BlockModel) else k_or_model
    options = Options.of(locals() | {"k": k})
    with execution(options) as work:
        if isinstance(k_or_model, BlockModel):
            k_or_model._refuse_pair_covariates("goodness_of_fit", "its rewiring does not keep them")
            return check_given_model(G, k_or_model, options, work)
        result = fit_and_check(Network.of(G, options), work)
    warn((result._replaced or result).model.notes, options)
    return result
