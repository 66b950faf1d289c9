"""Checking a network with layers: each layer on its own, at the blocks that all share."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..adapters._input_graph import InputGraph
from ..checks._placing import default_count
from ..likelihood._batch import GraphBatch
from ..likelihood._tails import least_of
from ..results._block_model import BlockModel
from ..results._goodness import GoodnessOfFit, row_level
from ._analysis import Analysis
from ._checking import check_model, other_graph
from ._execution import Execution


def check_layers(
    graph: InputGraph,
    model: BlockModel,
    weight_model: str | None,
    count: int | None,
    seed: Any,
    work: Execution,
) -> GoodnessOfFit:
    model._check_layers(graph)
    rng, results, notes = np.random.default_rng(seed), {}, list(model.notes)
    count = count or default_count(GraphBatch.of(graph.adjacency, graph.directed))
    for name, own in (model.layers or {}).items():
        layer, reading = own._graph(graph), weight_model or own.weight_model
        analysis = Analysis(layer, None, None, None, own.modes is not None, reading, rng, None)
        results[name] = check_model(analysis, own, count, other_graph(own, analysis), work)
        notes += [f"In layer {name!r}: {note}" for note in results[name].notes]
    checks = [replace(check, layer=name) for name, x in results.items() for check in x.checks]
    level = row_level(len(checks))
    checks = [each if each.pvalue <= level else replace(each, meaning="") for each in checks]
    # A check that needs no rewired graphs gets a row without values.
    replicates = np.concatenate(
        [
            np.pad(
                x._replicates,
                [(0, len(x.checks) - len(x._replicates)), (0, 0)],
                constant_values=np.nan,
            )
            for x in results.values()
        ]
    )
    pvalue = least_of(np.array([each.pvalue for each in checks]))
    return GoodnessOfFit(
        pvalue, tuple(checks), model, count, tuple(notes), replicates, None, results
    )
