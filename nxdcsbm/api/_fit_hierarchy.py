"""The public function that fits blocks within blocks."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Literal

from .._choices import WeightModel
from ..analysis._execution import execution
from ..analysis._levels import fit_all_levels
from ..analysis._network import Network
from ..arguments._options import Options
from ..results._hierarchy import Hierarchy
from ..search._estimate import MAX_ITER, TOL
from ._finishing import warn, write_to_nodes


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
    weight_model: WeightModel | None = None,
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
    options = Options.of(locals())
    with execution(options) as work:
        hierarchy = fit_all_levels(Network.of(G, options), work)
    warn(hierarchy.notes, options)
    write_to_nodes(G, hierarchy.levels[0], hierarchy._columns(), options)
    return hierarchy
