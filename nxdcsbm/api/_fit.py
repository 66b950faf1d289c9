"""The public functions that fit one model."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Literal

from .._choices import WeightModel
from ..analysis._execution import execution
from ..analysis._levels import fit_one_level
from ..analysis._network import Network
from ..arguments._options import Options
from ..results._block_model import BlockModel
from ..search._estimate import MAX_ITER, TOL
from ._finishing import warn, write_to_nodes


def fit(
    G: Any,
    k: int | tuple[int, int] | None = None,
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
) -> BlockModel:
    """Fit a stochastic block model by belief-propagation EM.

    Each node falls in block r with probability γ_r, and nodes u and v in blocks r
    and s share a Poisson number of edges with mean θ_u θ_v ω_rs. The ordinary model
    fixes θ = 1, so it expects similar degrees within a block; the degree-corrected
    one gives each node its own θ. Partitions are found by splitting and merging blocks
    and from the spectrum, EM is run from the best, and the highest likelihood is kept.

    Parameters
    ----------
    G : graph
        A networkx, igraph or graph-tool graph; a scipy sparse or numpy matrix, which is
        two-mode if it is not square; or a pandas DataFrame that holds an edge list or
        a matrix. Parallel edges and matrix entries count; self-loops are dropped.
        A mapping or a list of any of these is a network with layers, which share the blocks.
    k : int or pair of int, optional
        The number of blocks. A pair asks for a two-mode model, with so many blocks of
        rows and of columns. By default the number that `init` uses, or else the
        choice of :func:`select_k`, raised if `fixed` needs more.
    degree_corrected : bool
        Which of the two models to fit.
    init : optional
        Groups to start from: a node attribute's name, a mapping from nodes to groups,
        a group for each node in order, a list of sets of nodes, a VertexClustering, or
        a BlockModel. Nodes may be left out. They join the other starts; with ``n_init=1``
        they give one plain run. A model's k and block numbers are kept, and its nodes that
        `G` lacks are passed over.
    fixed : optional
        Groups that are known, in the same forms. Their nodes stay in them. Whole numbers
        are block numbers; other names are numbered in natural order, as a note says.
        The rates are fitted again; :meth:`BlockModel.predict` places new nodes without that.
    n_init : int or "auto"
        The number of starts. Splits and merges then go on until ``n_init - 1``
        tries in a row bring nothing. ``"auto"`` suits both to the graph.
    max_iter : int
        The most iterations of a run. One is a sweep over all messages with its
        parameter update.
    tol : float
        A run has converged when its marginals move by less than `tol` an
        iteration on average, or by less than its square root while the
        log-likelihood moves by less than `tol` a node. 0 runs all `max_iter`.
    weight : hashable, optional
        The edge attribute or column that holds weights. An edge without it has weight 1, and
        negative weights make a layer of their own. By default attributes are ignored.
    weight_model : {"counts", "scaled", "binary", "lognormal"}, optional
        The law of an edge. ``"counts"`` takes weights as Poisson numbers of edges. ``"scaled"``
        divides them by a typical weight φ first, so their unit does not matter. ``"binary"``
        takes a pair as joined or not. ``"lognormal"`` gives the logarithm of each edge's weight a
        normal law. By default it is counts if the repeats are about what a Poisson law gives,
        binary for a dense graph without weights, and otherwise log-normal.
    directed : bool, optional
        By default as the graph is; a matrix is directed unless symmetric. False
        merges a reciprocal pair into one edge with the larger count. True reads
        an undirected edge as a reciprocal pair.
    two_mode : optional
        Asks for a two-mode model: a node attribute's name, each node's mode, the nodes of
        the first mode, or True for the attribute ``bipartite`` or ``type``, else the only
        two-colouring.
    layers : optional
        The edge attribute or column that says which layer each edge of one graph is in. A
        DataFrame may have a list of columns, one for each layer. True takes the attribute that
        :func:`read_graph` made.
    non_respondents : optional
        The nodes that gave no answers, or the name of a node attribute that is true for them.
        They keep the ties that they received. With layers, a mapping can give each its own.
    unobserved : optional
        Pairs of nodes that were not observed, or a mapping from layers to such pairs. Like NaN in
        a matrix or a weight, they are left out of the likelihood, and not taken as empty.
    covariates : optional
        What else is known of the nodes: the names of node attributes, a DataFrame whose index holds
        the nodes, or a dense or sparse matrix with a row for each. They may be categories or
        numbers, and may have gaps. They set each node's prior for its block, as far as they help to
        explain the edges.
    pair_covariates : optional
        What is known of each pair, such as its distance: a mapping from names to matrices in the
        order of the nodes, or to DataFrames with the nodes along both edges. The name of a node
        attribute stands for "same value" of a category, and the absolute difference of a number.
        Each multiplies a pair's rate by exp(β x), and :attr:`BlockModel.pair_effects` has β.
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
    options = Options.of(locals())
    with execution(options) as work:
        model = fit_one_level(Network.of(G, options), work)
    warn(model.notes, options)
    write_to_nodes(G, model, model._columns(), options)
    return model


def sbm_communities(
    G: Any, k: int | tuple[int, int] | None = None, **options: Any
) -> list[set[Hashable]]:
    """Return the blocks of the ordinary model as sets of nodes, largest first.

    Takes the options of :func:`fit`, and never writes to `G`.
    """
    return fit(G, k, degree_corrected=False, annotate=False, **options).communities


def dcsbm_communities(
    G: Any, k: int | tuple[int, int] | None = None, **options: Any
) -> list[set[Hashable]]:
    """Return the blocks of the degree-corrected model as sets of nodes, largest first.

    Takes the options of :func:`fit`, and never writes to `G`.

    Examples
    --------
    >>> import networkx as nx
    >>> [sorted(block) for block in dcsbm_communities(nx.barbell_graph(5, 0), 2, seed=0)]
    [[0, 1, 2, 3, 4], [5, 6, 7, 8, 9]]
    """
    return fit(G, k, degree_corrected=True, annotate=False, **options).communities
