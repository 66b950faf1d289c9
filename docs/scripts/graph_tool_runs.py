"""graph-tool's default search, timed, for the benchmarks that compare with it."""

from __future__ import annotations

from typing import Any

import graph_tool
import networkx as nx
import numpy as np
from graph_tool.inference import BlockState, minimize_blockmodel_dl, minimize_nested_blockmodel_dl
from measure import timed
from scipy import sparse
from simulated import Array

import nxdcsbm

PEER_SEEDS = 3


def warm_up() -> None:
    """Either library's first call loads code, which must not be timed."""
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


def graph_tool_runs(
    matrix: sparse.csr_array,
    k: int | None = None,
    modes: Array | None = None,
    seeds: int = PEER_SEEDS,
) -> list[tuple[float, Array]]:
    """The seconds and the labels of each run, with k chosen or given, and any modes kept apart."""
    upper, graph, runs = sparse.triu(matrix).tocoo(), as_graph_tool(matrix), []
    state: dict[str, Any] = {}
    if upper.data.max() > 1:
        state["eweight"] = graph.new_edge_property("int", upper.data)
    if modes is not None:
        state["clabel"] = state["pclabel"] = graph.new_vertex_property("int", modes)
    limits = {} if k is None else {"B_min": k, "B_max": k}
    for seed in range(1, 1 + seeds):
        graph_tool.seed_rng(seed)
        np.random.seed(seed)  # noqa: NPY002  (graph-tool reads the global state)
        seconds, found = timed(
            minimize_blockmodel_dl, graph, state_args=state, multilevel_mcmc_args=limits
        )
        runs.append((seconds, np.unique(found.get_blocks().a, return_inverse=True)[1]))
    return runs
