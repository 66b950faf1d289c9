"""graph-tool's searches, timed, and its scores of any partition."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import graph_tool
import networkx as nx
import numpy as np
from graph_tool.inference import (
    BlockState,
    LayeredBlockState,
    NestedBlockState,
    minimize_blockmodel_dl,
    minimize_nested_blockmodel_dl,
)
from measure import timed
from scipy import sparse

import nxdcsbm
from tests.support.planted import Array


def warm_up() -> None:
    """Either library's first call loads code, which must not be timed."""
    graph_tool.openmp_set_num_threads(1)
    matrix = nxdcsbm.to_csr(nx.karate_club_graph())[0]
    nxdcsbm.degree_correction_test(matrix, seed=0)
    nxdcsbm.fit_hierarchy(matrix, seed=0)
    minimize_blockmodel_dl(as_graph_tool(matrix))
    minimize_nested_blockmodel_dl(as_graph_tool(matrix))


def as_graph_tool(matrix: sparse.csr_array) -> Any:
    upper, graph = sparse.triu(matrix).tocoo(), graph_tool.Graph(directed=False)
    graph.add_vertex(matrix.shape[0])
    graph.add_edge_list(np.column_stack([upper.row, upper.col]))
    return graph


def flat_length(matrix: sparse.csr_array, labels: Array) -> float:
    """graph-tool's description length of a simple graph with these labels."""
    graph = as_graph_tool(matrix)
    return BlockState(graph, b=graph.new_vertex_property("int", labels)).entropy()


def nested_length(matrix: sparse.csr_array, hierarchy: nxdcsbm.Hierarchy) -> float:
    """graph-tool's description length of our levels, under one block at the top."""
    labels = [np.arange(matrix.shape[0]), *(level.labels for level in hierarchy.levels)]
    parents = []
    for below, above in pairwise([*labels, 0 * labels[0]]):
        parents.append(np.zeros(below.max() + 1, dtype=int))
        parents[-1][below] = above
    return NestedBlockState(as_graph_tool(matrix), bs=parents).entropy()


def flat_run(matrix: sparse.csr_array, k: int | None, seed: int) -> tuple[float, Array]:
    """The seconds and the labels of the default search, with k chosen or given."""
    limits = {} if k is None else {"B_min": k, "B_max": k}
    graph = as_graph_tool(matrix)
    seconds, state = _seeded(minimize_blockmodel_dl, seed, graph, multilevel_mcmc_args=limits)
    return seconds, np.unique(state.get_blocks().a, return_inverse=True)[1]


def nested_run(matrix: sparse.csr_array) -> tuple[float, float]:
    """The seconds and the description length of the nested search."""
    seconds, state = _seeded(minimize_nested_blockmodel_dl, 0, as_graph_tool(matrix))
    return seconds, state.entropy()


def layered_seconds(layers: Iterable[sparse.csr_array], directed: bool, seed: int) -> float:
    graph = graph_tool.Graph(directed=directed)
    layer = graph.new_edge_property("int")
    for number, matrix in enumerate(layers):
        graph.add_vertex(matrix.shape[0] - graph.num_vertices())
        ends = np.transpose((matrix if directed else sparse.triu(matrix)).nonzero())
        graph.add_edge_list(np.c_[ends, np.full(len(ends), number)], eprops=[layer])
    options = {"state": LayeredBlockState, "state_args": {"ec": layer, "layers": True}}
    return _seeded(minimize_blockmodel_dl, seed, graph, **options)[0]


def _seeded(search: Any, seed: int, graph: Any, **options: Any) -> tuple[float, Any]:
    graph_tool.seed_rng(seed + 1)  # as 0 would ask for a random seed
    np.random.seed(seed)  # noqa: NPY002  (graph-tool reads the global state)
    return timed(search, graph, **options)
