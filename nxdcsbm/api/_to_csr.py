"""The public conversion of a graph to its matrix."""

from __future__ import annotations

import warnings
from collections.abc import Hashable
from typing import Any

from .._threads import one_blas_thread
from ..arguments._loading import load
from ..arguments._options import Options


def to_csr(
    G: Any,
    *,
    weight: Hashable | None = None,
    directed: bool | None = None,
    two_mode: Any = None,
    layers: Any = None,
) -> tuple[Any, list[Hashable]]:
    """Return the matrix of edge weights that the models are fitted to, and its nodes.

    Parameters
    ----------
    G, weight, directed, two_mode, layers
        As for :func:`fit`.

    Returns
    -------
    adjacency : scipy.sparse.csr_array
        Square, with an empty diagonal; symmetric unless directed. It holds integers
        if all weights are whole numbers, and is not yet scaled. For a network with layers or
        signs it is a dict of such matrices, each with a row for every node.
    nodes : list
        The node of each row, in the graph's own order; with two modes, rows first.

    Examples
    --------
    >>> import networkx as nx
    >>> adjacency, nodes = to_csr(nx.MultiGraph(["ab", "ab", "bc", "cc"]))
    >>> nodes, adjacency.toarray().tolist()
    (['a', 'b', 'c'], [[0, 2, 0], [2, 0, 1], [0, 1, 0]])
    """
    options = Options.of(locals())
    with one_blas_thread:
        graph = load(G, options)
    if any(layer.unobserved for layer in graph.parts.values()):
        warnings.warn(
            "Some pairs were not observed, and the matrix has 0 for them. Fit the graph itself, "
            "or pass non_respondents or unobserved with the matrix.",
            UserWarning,
            stacklevel=2,
        )
    matrices = {name: layer.adjacency for name, layer in (graph.layers or {}).items()}
    return matrices or graph.adjacency, list(graph.nodes)
