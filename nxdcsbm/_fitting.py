"""The public functions that fit one model."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal

from scipy import sparse

from ._analysis import Analysis, warn_if_unconverged
from ._arguments import check_tolerance, known_labels, whole_number
from ._execution import execution
from ._model import BlockModel, KSelection
from .adapters._dispatch import holds_attributes, to_network
from .likelihood._batch import Array
from .search._estimate import MAX_ITER, TOL, fit_model
from .search._search import SEARCH_MAX_ITER, Search


def fit(
    G: Any,
    k: int | None = None,
    *,
    degree_corrected: bool = True,
    init: Mapping[Any, int] | Sequence[int] | Array | None = None,
    fixed: Mapping[Any, int] | None = None,
    n_init: int | Literal["auto"] = "auto",
    max_iter: int = MAX_ITER,
    tol: float = TOL,
    weight: Hashable | None = None,
    directed: bool | None = None,
    annotate: bool = True,
    seed: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BlockModel:
    """Fit a stochastic block model by belief-propagation EM.

    Each node falls in block r with probability γ_r, and nodes u and v in blocks r
    and s share a Poisson number of edges with mean θ_u θ_v ω_rs. The ordinary model
    fixes θ = 1, so it expects similar degrees within a block; the degree-corrected
    one gives each node its own θ. Several starts are raced, the best is improved by
    splitting and merging blocks, and the highest likelihood is kept.

    Parameters
    ----------
    G : graph
        A networkx, igraph or graph-tool graph, or a square scipy sparse or numpy
        matrix. Parallel edges and matrix entries count; self-loops are dropped.
    k : int, optional
        The number of blocks. By default the number that `init` uses, or else the
        choice of :func:`select_k`, raised if `fixed` needs more.
    degree_corrected : bool
        Which of the two models to fit.
    init : mapping or sequence, optional
        Labels to start from: blocks by node, or one for each node in order. They
        join the other starts; with ``n_init=1`` they give one plain run.
    fixed : mapping, optional
        Nodes whose block is known. They stay in it, and blocks keep these numbers.
    n_init : int or "auto"
        The number of starts. Splits and merges then go on until ``n_init - 1``
        rounds in a row bring nothing. ``"auto"`` suits both to the graph.
    max_iter : int
        The most iterations of a run. One is a sweep over all messages with its
        parameter update.
    tol : float
        A run has converged when its marginals move by less than `tol` an
        iteration on average, or by less than its square root while the
        log-likelihood moves by less than `tol` a node. 0 runs all `max_iter`.
    weight : hashable, optional
        The edge attribute that holds edge counts, whole numbers from 0 up. An
        edge without it counts once. By default attributes are ignored.
    directed : bool, optional
        By default as the graph is; a matrix is directed unless symmetric. False
        merges a reciprocal pair into one edge with the larger count. True reads
        an undirected edge as a reciprocal pair.
    annotate : bool
        Whether to write the result to the nodes, as :meth:`BlockModel.annotate` does.
    seed : optional
        Anything that ``numpy.random.default_rng`` takes.
    n_jobs : int, optional
        Workers, as in joblib. The result does not depend on it.
    progress : bool, optional
        By default a bar shows after two seconds, on a terminal or in a notebook.

    Returns
    -------
    BlockModel

    Raises
    ------
    TypeError, ValueError
        If the input is not valid or the fit cannot fit in memory. `G` is unchanged.

    References
    ----------
    Yan, Shalizi, Jensen, Krzakala, Moore, Zdeborová, Zhang and Zhu, *Model Selection
    for Degree-corrected Block Models*, arXiv:1207.3994.

    Examples
    --------
    >>> import networkx as nx
    >>> G = nx.karate_club_graph()
    >>> model = fit(G, 2, seed=0)
    >>> round(model.log_likelihood, 1)
    -190.1
    >>> G.nodes[0]["dcsbm_block"] == G.nodes[33]["dcsbm_block"]
    False
    """
    starts = None if n_init == "auto" else whole_number(n_init, 'n_init, unless "auto",', 1)
    max_iter = whole_number(max_iter, "max_iter", 1)
    check_tolerance(tol)
    analysis = Analysis(G, weight, directed, seed, n_jobs)
    start = analysis.inward(known_labels(init, "init", analysis.nodes))
    pins = analysis.inward(known_labels(fixed, "fixed", analysis.nodes))
    needed = 1 + max((int(known.max()) for known in (start, pins) if known is not None), default=0)

    with execution(n_jobs, progress) as work:
        if k is None:
            k = needed if start is not None else analysis.choose_k(degree_corrected, work, needed)
        k = analysis.checked_k(k)
        if needed > k:
            raise ValueError(
                f"init or fixed uses block {needed - 1}, but k = {k} has blocks 0 to {k - 1}."
            )
        search = Search(
            analysis.graph,
            k,
            analysis.rng,
            n_init=starts,
            pins=None if pins is None else pins[None],
            max_iter=min(max_iter, SEARCH_MAX_ITER),
            mapper=work.map_starts,
            tick=work.tick,
        )
        fitted = fit_model(search, bool(degree_corrected), start, tol, max_iter)
        model = analysis.model(fitted, pinned=pins is not None)
    if tol > 0:
        warn_if_unconverged(model)
    if annotate and holds_attributes(G):
        model.annotate(G)
    return model


def sbm_communities(G: Any, k: int | None = None, **options: Any) -> list[set[Hashable]]:
    """Return the blocks of the ordinary model as sets of nodes, largest first.

    Takes the options of :func:`fit`, and never writes to `G`.
    """
    return fit(G, k, degree_corrected=False, annotate=False, **options).communities


def dcsbm_communities(G: Any, k: int | None = None, **options: Any) -> list[set[Hashable]]:
    """Return the blocks of the degree-corrected model as sets of nodes, largest first.

    Takes the options of :func:`fit`, and never writes to `G`.

    Examples
    --------
    >>> import networkx as nx
    >>> [sorted(block) for block in dcsbm_communities(nx.barbell_graph(5, 0), 2, seed=0)]
    [[0, 1, 2, 3, 4], [5, 6, 7, 8, 9]]
    """
    return fit(G, k, degree_corrected=True, annotate=False, **options).communities


def select_k(
    G: Any,
    ks: Iterable[int] | None = None,
    *,
    degree_corrected: bool = True,
    weight: Hashable | None = None,
    directed: bool | None = None,
    seed: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> KSelection:
    """Choose the number of blocks by penalised likelihood.

    A candidate's score is its log-likelihood less the nats needed to describe its
    parameters. `G` is never written to.

    Parameters
    ----------
    G : graph
        As for :func:`fit`.
    ks : iterable of int, optional
        The candidates, all of which are fitted. By default the search starts at the
        number of eigenvalues that stand out from noise and moves while the score
        rises, between 1 and the lesser of 50 and n / 3.
    degree_corrected, weight, directed, seed, n_jobs, progress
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
    if ks is not None and not isinstance(ks, Iterable):
        raise TypeError(f"ks must list the candidates, such as range(1, 9), not be {ks!r}.")
    analysis = Analysis(G, weight, directed, seed, n_jobs)
    candidates = None if ks is None else sorted({analysis.checked_k(k) for k in ks})
    if candidates == []:
        raise ValueError("ks is empty. List at least one candidate, or leave it out.")
    with execution(n_jobs, progress) as work:
        return analysis.select_k(candidates, bool(degree_corrected), work)


def to_csr(
    G: Any, *, weight: Hashable | None = None, directed: bool | None = None
) -> tuple[sparse.csr_array, list[Hashable]]:
    """Return the matrix of edge counts that the models are fitted to, and its nodes.

    Parameters
    ----------
    G, weight, directed
        As for :func:`fit`.

    Returns
    -------
    adjacency : scipy.sparse.csr_array
        Whole counts with an empty diagonal; symmetric unless directed.
    nodes : list
        The node of each row, in the graph's own order.

    Examples
    --------
    >>> import networkx as nx
    >>> adjacency, nodes = to_csr(nx.MultiGraph(["ab", "ab", "bc", "cc"]))
    >>> nodes, adjacency.toarray().tolist()
    (['a', 'b', 'c'], [[0, 2, 0], [2, 0, 1], [0, 1, 0]])
    """
    network = to_network(G, weight, directed)
    return network.adjacency, list(network.nodes)
