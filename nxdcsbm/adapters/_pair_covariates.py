"""Covariates of pairs in every form that users have them, as matrices in the order of the nodes."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._memory import memory_limit
from .._wording import Spelling
from ..graphs._arrays import Array
from ..graphs._batch import GraphBatch
from ..graphs._pair_covariates import PairCovariates
from ..terms._pair_regression import observed_pairs
from ._covariates import Attribute, as_numbers, is_category, node_values
from ._frames import is_frame, restored
from ._input_graph import InputGraph
from ._node_index import tagged
from ._unknown import is_unknown, plain

OPTION = Spelling("--pair-covariates", "pair_covariates")
_FORMS = "a mapping from names to matrices or pandas DataFrames, or a list of node attributes"
_BYTES_A_PAIR, _BYTES_A_VALUE = 80, 16
_ROUNDING, _FURTHEST = 1e-3, 1e6  # standard deviations


@dataclass(frozen=True)
class LabelledMatrix:
    """A table with the names of nodes along both edges."""

    rows: Sequence[Hashable]
    columns: Sequence[Hashable]
    values: Any


def with_pair_covariates(graph: InputGraph, given: Any, attribute: Attribute) -> InputGraph:
    """The graph with the covariates that vary, and a note on any other."""
    if isinstance(given, PairCovariates):  # a refit brings its own
        return replace(graph, pair_covariates=given)
    if graph.layers:
        raise ValueError(
            f"{OPTION} is for a network of one layer, and this one has layers or signs. Each would "
            "need coefficients of its own, so fit them one at a time."
        )
    named = _by_name(given)
    _check_memory(len(graph.nodes), len(named))
    layer = GraphBatch.of(graph.adjacency, graph.directed, graph.modes, graph.unobserved)
    observed, kept, notes = observed_pairs(layer), [], [*graph.notes]
    for name, source in named.items():
        matrix, meaning = (
            _of_nodes(name, source, graph, attribute)
            if isinstance(source, (str, Mapping)) or getattr(source, "ndim", None) == 1
            else (_of_table(name, source, graph), "")
        )
        if not graph.directed and np.isnan(matrix).any():  # one triangle is enough
            matrix = np.where(np.isnan(matrix), matrix.T, matrix)
        if found := _standardised(name, matrix, observed, graph):
            kept.append((name, *found, meaning))
            doubts = _doubts(source, matrix, observed, graph)
            notes += [f"The pair covariate {name!r} {doubt}" for doubt in doubts]
        else:
            notes.append(f"The pair covariate {name!r} is the same for all pairs, and was dropped.")
    if not kept:
        return replace(graph, notes=notes)
    names, values, means, spreads, meanings = zip(*kept, strict=True)
    covariates = PairCovariates(
        names, np.array(values), np.array(means), np.array(spreads), meanings
    )
    return replace(graph, notes=notes, pair_covariates=covariates)


def _by_name(given: Any) -> dict[Hashable, Any]:
    """An attribute has its own name, and a matrix without one has its place."""
    if isinstance(given, Mapping):
        return dict(given)
    if isinstance(given, str) or len(getattr(given, "shape", ())) == 2:
        given = [given]
    if not isinstance(given, (list, tuple)):
        raise TypeError(f"pair_covariates must be {_FORMS}.")
    return {each if isinstance(each, str) else place: each for place, each in enumerate(given)}


def _check_memory(n: int, count: int) -> None:
    if (needed := n * n * (_BYTES_A_PAIR + _BYTES_A_VALUE * count)) > (limit := memory_limit()):
        raise ValueError(
            f"{OPTION} needs a value for every pair. With {n:,} nodes that takes about "
            f"{needed / 2**30:,.0f} GiB of memory, and the limit here is {limit / 2**30:,.0f} GiB. "
            f"Use a smaller graph, or {Spelling('--covariates', 'covariates')} of the nodes."
        )


def _of_nodes(
    name: Hashable, source: Any, graph: InputGraph, attribute: Attribute
) -> tuple[Array, str]:
    """Whether two nodes have the same category, or how far apart their numbers are.

    `source` is an attribute's name, or has a value for each node. Text is always a category.
    """
    if isinstance(source, str) and attribute(source) is None:
        raise ValueError(f"No node has an attribute {source!r}. pair_covariates takes {_FORMS}.")
    values = [*map(plain, node_values(name, source, graph, attribute))]
    if any(isinstance(each, Sized) and not isinstance(each, str) for each in values):
        raise ValueError(
            f"The pair covariate {name!r} has several values for a node. Make a matrix or a "
            f"DataFrame with a value for each pair, and pass that as {OPTION}."
        )
    values = [None if is_unknown(each) else each for each in values]
    is_text = is_category(source) or any(isinstance(each, (str, bool)) for each in values)
    if not is_text and (numbers := as_numbers(values)) is not None:
        if np.isinf(numbers).any():
            raise ValueError(f"The pair covariate {name!r} is infinite for a node. Correct that.")
        return np.abs(numbers[:, None] - numbers), "absolute difference"
    codes = {value: code for code, value in enumerate(dict.fromkeys(values))} | {None: np.nan}
    numbers = np.array([codes[value] for value in values], dtype=float)
    return 1 - np.sign(np.abs(numbers[:, None] - numbers)), "same value"


def _doubts(source: Any, matrix: Array, observed: Array, graph: InputGraph) -> Iterator[str]:
    """What was assumed of a covariate's values that its owner may not have meant."""
    n, nodes = len(matrix), [*graph.nodes]
    is_shuffled = nodes != [*range(n)] and set(nodes) == set(range(n)) and graph.places is None
    if is_shuffled and (sparse.issparse(source) or isinstance(source, np.ndarray)):
        yield (
            f"was read in the graph's order of nodes, which begins {nodes[0]}, {nodes[1]}. If its "
            "rows go by the nodes' numbers, pass it as a DataFrame."
        )
    if sparse.issparse(source) and not np.isin(matrix, (0, 1)).all():
        yield "is a sparse matrix, so every pair that it leaves out has the value 0."
    if graph.directed and not (np.triu(matrix, 1).any() and np.tril(matrix, -1).any()):
        yield "is 0 in one triangle. If both ways of a pair have the same value, fill that in."
    if (
        graph.unobserved
        and np.isnan(matrix[~observed & ~np.eye(n, dtype=bool)]).any()
        and graph.modes is None
    ):
        yield "is unknown for some unobserved pairs. Predictions give those its mean."


def _of_table(name: Hashable, table: Any, graph: InputGraph) -> Array:
    """With two modes, a table of rows by columns will do."""
    n, table = len(graph.nodes), restored(table)
    first = n if graph.modes is None else int((graph.modes == 0).sum())
    ends = np.arange(first), np.arange(first % n, n)
    if hasattr(table, "columns") and hasattr(table, "index"):
        table = LabelledMatrix(table.index.tolist(), table.columns.tolist(), table)
    if isinstance(table, LabelledMatrix):
        matrix = _by_labels(name, table, graph, ends)
    elif (matrix := _numbers(name, table)).shape == (n, n):
        return matrix if graph.places is None else matrix[np.ix_(graph.places, graph.places)]
    if matrix.shape != (wanted := tuple(map(len, ends))):
        raise ValueError(
            f"The pair covariate {name!r} has the shape {matrix.shape}, and needs {wanted}: a "
            "value for each pair of nodes, in the graph's order."
        )
    if graph.modes is None:
        return matrix
    whole = np.full((n, n), np.nan)
    whole[:first, first:], whole[first:, :first] = matrix, matrix.T
    return whole


def _numbers(name: Hashable, table: Any) -> Array:
    try:
        if hasattr(table, "iloc"):
            return table.to_numpy(dtype=float, na_value=np.nan)
        if not is_frame(table):  # any other has no labels on its rows to go by
            table = table.toarray() if sparse.issparse(table) else table
            return np.asarray(np.ma.asarray(table, dtype=float).filled(np.nan))
    except (TypeError, ValueError):
        pass
    raise TypeError(
        f"The pair covariate {name!r} must be a matrix of numbers, or a pandas DataFrame of "
        "numbers with the nodes as its index and its columns."
    )


def _by_labels(
    name: Hashable, table: LabelledMatrix, graph: InputGraph, ends: tuple[Array, Array]
) -> Array:
    def places(labels: Sequence[Hashable], mode: int) -> Array:
        spellings = labels, [tagged(mode, each) for each in labels]
        return np.max([graph.index.rows_in(each, ends[mode]) for each in spellings], axis=0)

    for axis, labels in ("row", table.rows), ("column", table.columns):
        if len(set(labels)) < len(labels):
            raise ValueError(
                f"The pair covariate {name!r} has two {axis}s of one name. It must be a matrix, "
                f"so pivot a table with a row for each pair."
            )
    found = places(table.rows, 0), places(table.columns, 1)
    turned = places(table.rows, 1), places(table.columns, 0)
    if min(map(np.min, found)) >= 0 or min(map(np.min, turned)) < 0:
        for axis, own, nodes in zip(("rows", "columns"), found, ends, strict=True):
            if own.min() < 0:
                raise ValueError(
                    f"The {axis} of the pair covariate {name!r} lack {(own < 0).sum():,} of the "
                    f"nodes, such as {graph.name(nodes[own.argmin()])!r}. Label its rows and its "
                    "columns with the nodes' names."
                )
        return _numbers(name, table.values)[np.ix_(*found)]
    return _numbers(name, table.values)[np.ix_(*turned)].T


def _standardised(
    name: Hashable, matrix: Array, observed: Array, graph: InputGraph
) -> tuple[Array, float, float] | None:
    """The values in standard deviations from their mean, and those two; None if all are equal.

    They are those among the ties, as pairs that cannot be joined may have any huge value.
    """

    def first_of(pairs: Array) -> str:
        u, v = divmod(int(pairs.argmax()), len(pairs))
        return f"{graph.name(u)!r} and {graph.name(v)!r}"

    if np.isinf(known := matrix[observed]).any():
        raise ValueError(
            f"The pair covariate {name!r} is infinite for {first_of(np.isinf(matrix) & observed)}. "
            "Give a finite value. If it is the logarithm of 0, add a small number first."
        )
    if np.isnan(known).any():
        raise ValueError(
            f"The pair covariate {name!r} is unknown for {first_of(np.isnan(matrix) & observed)}. "
            "Give every observed pair a value, or leave out the nodes that lack one."
        )
    on_ties = matrix[graph.adjacency.nonzero()]
    mean, least = float(on_ties.mean()), 1e-12 * np.abs(on_ties).max()
    if np.ptp(known) <= least:
        return None
    spread = float((on_ties if np.ptp(on_ties) > least else known).std())
    values = np.clip((matrix - mean) / spread, -_FURTHEST, _FURTHEST).astype(np.float32)
    values[~np.isfinite(matrix)] = np.clip((known.mean() - mean) / spread, -_FURTHEST, _FURTHEST)
    np.fill_diagonal(values, 0)
    if graph.directed:
        return values, mean, spread
    mirror = values.T.copy()
    if (
        differs := (np.abs(values - mirror) > _ROUNDING * np.maximum(np.abs(values), 1)) & observed
    ).any():
        raise ValueError(
            f"The graph is undirected, but the pair covariate {name!r} has two values for "
            f"{first_of(differs)}. Make it symmetric, or leave one triangle blank."
        )
    return (values + mirror) / 2, mean, spread
