"""The public function that makes one answer of many fits."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Literal

from .._choices import WeightModel
from ..adapters._numbers import whole_number
from ..analysis._execution import execution
from ..analysis._network import Network
from ..analysis._voting import fit_and_vote
from ..arguments._options import Options
from ..results._consensus import Consensus
from ..search._estimate import MAX_ITER, TOL
from ._finishing import warn, write_to_nodes


def consensus(
    G: Any,
    k: int | tuple[int, int] | None = None,
    n_fits: int = 10,
    *,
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
    pair_covariates: Any = None,
    annotate: bool = True,
    seed: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Consensus:
    """Fit a block model many times, and let the fits vote on each node's block.

    On a real network many partitions fit about equally well, so :func:`fit` gives other blocks
    with another seed. Here the fit that agrees most with the others is taken first. The others'
    blocks are matched to its own, and each fit votes with its probabilities for each node. The
    matching and the vote are repeated until no node moves. The blocks and each node's
    ``dcsbm_support`` or ``sbm_support`` are written to the nodes.

    Parameters
    ----------
    G : graph
        As for :func:`fit`, like all the keywords.
    k : int or pair of int, optional
        The number of blocks. By default each fit chooses its own.
    n_fits : int
        The number of independent fits, at least 2. `n_jobs` shares them among workers.

    Returns
    -------
    Consensus

    Examples
    --------
    >>> import networkx as nx
    >>> G = nx.planted_partition_graph(3, 20, 0.6, 0.02, seed=0)
    >>> result = consensus(G, seed=0)
    >>> result.model.k, G.nodes[0]["dcsbm_support"]
    (3, 1.0)
    >>> result.together([0, 1, 59])[0].tolist()
    [1.0, 1.0, 0.0]
    """
    options, count = Options.of(locals()), whole_number(n_fits, "n_fits", 2)
    with execution(options) as work:
        result = fit_and_vote(Network.of(G, options), count, work)
    warn(result.notes, options)
    write_to_nodes(G, result.model, result._columns(), options)
    return result
