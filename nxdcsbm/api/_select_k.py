"""The public choice of the number of blocks."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

from .._choices import WeightModel
from ..analysis._choosing_k import score_each_k
from ..analysis._execution import execution
from ..analysis._network import Network
from ..arguments._options import Options
from ..results._k_selection import KSelection


def select_k(
    G: Any,
    ks: Iterable[int | tuple[int, int]] | None = None,
    *,
    degree_corrected: bool = True,
    weight: Hashable | None = None,
    weight_model: WeightModel | None = None,
    directed: bool | None = None,
    two_mode: Any = None,
    layers: Any = None,
    non_respondents: Any = None,
    unobserved: Any = None,
    covariates: Any = None,
    pair_covariates: Any = None,
    seed: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> KSelection:
    """Choose the number of blocks by penalised likelihood.

    A candidate's score is its log-likelihood less the cost of describing its
    parameters. `G` is never written to.

    Parameters
    ----------
    G : graph
        As for :func:`fit`.
    ks : iterable, optional
        The candidates, each as `k` of :func:`fit`; all are fitted. By default one
        search scores many at once, between 1 and n / 3, and only the leaders are fitted.
    covariates : optional
        As for :func:`fit`. Their coefficients are paid for too.
    pair_covariates : optional
        As for :func:`fit`. Only blocks beyond what they explain are counted.
    non_respondents, unobserved : optional
        The nodes that gave no answers, and the pairs that were not observed, as for :func:`fit`.
    degree_corrected, weight, weight_model, directed, two_mode, layers, seed, n_jobs, progress
        As for :func:`fit`.

    Returns
    -------
    KSelection

    Examples
    --------
    >>> import networkx as nx
    >>> select_k(nx.planted_partition_graph(3, 40, 0.3, 0.02, seed=0), seed=0).k
    3
    """
    options = Options.of(locals())
    with execution(options) as work:
        return score_each_k(Network.of(G, options), work)
