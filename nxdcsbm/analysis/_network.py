"""A user's graph, made ready for inference."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from .._wording import Spelling
from ..adapters._covariates import Attribute, read_covariates
from ..adapters._design import Design
from ..adapters._input_graph import InputGraph
from ..adapters._pair_covariates import with_pair_covariates
from ..adapters._two_mode import is_bipartite
from ..arguments._dispatch import attribute
from ..arguments._groups import Groups, read_groups
from ..arguments._loading import load
from ..arguments._options import Options
from ..graphs._arrays import Array
from ..graphs._batch import Graphs
from ..model._model import Model
from ..search._workspace import Workspace
from ._execution import Execution
from ._node_order import inference_order
from ._reading import Reading, notes_of, pooled_reading, read_layers
from ._room import check_room


@dataclass(frozen=True)
class Network:
    """A graph as one call's options have it read.

    Inference sees the nodes in an order that depends on the edges alone;
    `inward` and `outward` translate arrays from and to the order of `given`.
    """

    options: Options
    given: InputGraph
    attribute: Attribute  # reads one of the nodes', in the order of the user's graph
    design: Design | None  # of the covariates
    order: Array | None
    readings: Sequence[Reading]  # one for each layer
    graph: Graphs  # which is fitted
    notes: Sequence[str]

    @classmethod
    def of(cls, G: Any, options: Options, is_poisson: bool = False) -> Network:
        """With `is_poisson`, the default law is one of the Poisson laws."""
        given, of_nodes = load(G, options), partial(attribute, G)
        if not given.adjacency.nnz:
            raise ValueError(
                "The graph has no edges, self-loops aside, so there is nothing to fit."
            )
        if options.k is not None:
            check_room(given, options.k, options.k_from)
        if options.pair_covariates is not None:
            given = with_pair_covariates(given, options.pair_covariates, of_nodes)
        design, notes = options.covariates, list[str]()
        if design is not None and not isinstance(design, Design):  # a refit brings its own
            covariates = read_covariates(design, given, of_nodes)
            design, notes = Design.of(covariates, given.names or given.nodes)
        order = inference_order(given)
        readings, graph = read_layers(given, order, options.weight_model, is_poisson)
        notes = [*given.notes, *notes, *notes_of(readings, graph)]
        if options.two_mode is None and graph.modes is None and is_bipartite(graph.symmetric):
            notes.append(
                "The graph is bipartite, but was fitted as one mode. If its two sides are "
                f"different kinds of node, pass {Spelling('--two-mode', 'two_mode=True')} or a "
                "pair for k."
            )
        return cls(options, given, of_nodes, design, order, readings, graph, notes)

    @cached_property
    def pooled(self) -> Reading:
        """The sum of the layers."""
        if self.given.layers is None:
            return self.readings[0]
        return pooled_reading(self.given, self.order, self.readings)

    @cached_property
    def covariates(self) -> sparse.csr_array | None:
        """Their columns, in the order of inference."""
        return None if self.design is None else self.inward(self.design.matrix)

    @property
    def model(self) -> Model:
        """The one of the two models that the options ask for."""
        return Model(self.graph, self.options.degree_corrected)

    def model_at(self, anchor: Array | None) -> Model:
        """The same with another anchor, if one is given."""
        graph = self.graph if anchor is None else self.graph.anchored(anchor)
        return Model(graph, self.options.degree_corrected)

    @property
    def is_seen(self) -> Array:
        """Whether any pair of each node was observed."""
        return np.any([layer.seen[0].any(axis=0) for layer in self.graph.layers], axis=0)

    def inward(self, values: Any) -> Any:
        return values if values is None or self.order is None else values[self.order]

    def outward(self, values: Array) -> Array:
        return values if self.order is None else values[np.argsort(self.order)]

    def groups(self, given: Any, argument: str, keep_numbers: bool = True) -> Groups | None:
        shape = self.options.k
        return read_groups(given, argument, self.given, self.attribute, shape, keep_numbers)

    def workspace(self, work: Execution) -> Workspace:
        def check(k: int) -> None:
            check_room(self.given, (k,))

        return Workspace(self.graph, work.rng, work.map_starts, work.tick, work.threads, check)
