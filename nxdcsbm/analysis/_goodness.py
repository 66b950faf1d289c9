"""Which model is checked: one that is given, the user's groups, or a new fit; layer by layer."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._notes import about
from ..adapters._input_graph import InputGraph
from ..arguments._options import Options
from ..arguments._unobserved_keywords import with_keywords
from ..checks._placing import default_count
from ..graphs._batch import GraphBatch
from ..results._block_model import BlockModel
from ..results._goodness import GoodnessOfFit
from ..search._estimate import hard_estimate
from ._checking import Checker, judged
from ._execution import Execution
from ._fit_notes import notes_on_dispersion
from ._fitting import Fitting
from ._network import Network
from ._plan import Plan, at_partition
from ._presenting import present
from ._rechecking import with_ordinary_blocks


def check_given_model(
    G: Any, model: BlockModel, options: Options, work: Execution
) -> GoodnessOfFit:
    if options.partition is not None:
        raise ValueError("Give a model or a partition, not both.")
    graph = model._graph_as_observed(G, model._weight if options.weight is None else options.weight)
    graph = with_keywords(graph, G, options, guessed=False)
    if model.layers:
        return _check_layers(graph, model, options, work)
    return _checker(graph, model, options, work).run(_count(graph, options), model.notes)


def fit_and_check(network: Network, work: Execution) -> GoodnessOfFit:
    options = network.options
    if options.partition is None:
        fitting = Fitting.of(network, work)
        plan, fit = fitting.plan, fitting.estimate()
    else:
        network, plan, labels = at_partition(network)
        fit = hard_estimate(network.model, labels, plan.shape)
    plan = plan.noted(notes_on_dispersion(network, fit))
    model = present(network, plan, fit)
    if model.layers:
        return _check_layers(network.given, model, options, work)
    checker = Checker(network, plan, model, work)
    result = checker.run(_count(network.given, options), model.notes)
    if plan.choice and options.degree_corrected:
        return with_ordinary_blocks(result, checker, fitting.workspace, fit)
    return result


def _count(graph: InputGraph, options: Options) -> int:
    return options.n_resamples or default_count(GraphBatch.of(graph.adjacency, graph.directed))


def _checker(graph: InputGraph, model: BlockModel, options: Options, work: Execution) -> Checker:
    """For a graph that was loaded as the model's was."""
    law = options.weight_model or model.weight_model
    network = Network.of(graph, Options(two_mode=model.modes is not None, weight_model=law))
    return Checker(network, Plan(model._shape), model, work)


def _check_layers(
    graph: InputGraph, model: BlockModel, options: Options, work: Execution
) -> GoodnessOfFit:
    """Each layer on its own, at the blocks that all share."""
    model._check_layers(graph)
    count, results, checks, notes = _count(graph, options), {}, [], [*model.notes]
    for name, own in (model.layers or {}).items():
        results[name] = result = _checker(own._graph(graph), own, options, work).run(count, ())
        checks += [replace(check, layer=name) for check in result.checks]
        notes += [about(f"layer {name!r}", note) for note in result.notes]
    replicates = np.concatenate([each._replicates for each in results.values()])
    return replace(judged(checks, model, notes, replicates), by_layer=results)
