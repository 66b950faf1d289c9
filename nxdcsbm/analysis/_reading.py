"""How the weights of a validated graph become the counts that the models are fitted to."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._choices import POISSON_MODELS
from .._notes import Kind, Note, about
from .._wording import Spelling
from ..adapters._input_graph import InputGraph, permuted
from ..adapters._layers import listed
from ..graphs._arrays import Array
from ..graphs._batch import GraphBatch, Graphs
from ..graphs._multiplex import Multiplex, of_layers
from ..selection._recurrence import with_recurrence
from ..selection._rough import anchor_of, anchored_with_covariates
from ..selection._scale import scaled
from ..terms._binary import BinaryTies
from ..terms._dispersion import dispersion, has_poisson_repeats
from ..terms._laws import (
    MARKS,
    as_ties,
    choices_among,
    default_law,
    law_of_repeats,
    with_suited_marks,
)
from ._unobserved_notes import how_many


@dataclass(frozen=True)
class Reading:
    """One layer, or a graph without any, as it is read on its own."""

    name: Hashable
    given: InputGraph
    graph: GraphBatch  # in the order of inference
    weight_model: str
    weight_scale: float
    notes: Sequence[str] = ()

    @classmethod
    def of(
        cls,
        name: Hashable,
        given: InputGraph,
        order: Array | None,
        weight_model: str | None,
        is_poisson: bool = False,
    ) -> Reading:
        """With `is_poisson`, the default is one of the Poisson laws."""
        if weight_model == "counts" and not given.has_counts:
            counts, cure = (
                Spelling(f"--weight-model {law}", f'weight_model="{law}"') for law in POISSON_MODELS
            )
            raise ValueError(
                f"{counts} needs whole numbers below 2³¹, and these weights are not. "
                f"Use {cure}, which takes weights in any unit."
            )
        inward, unobserved = slice(None) if order is None else order, given.unobserved
        graph = GraphBatch(
            given.adjacency if order is None else permuted(given.adjacency, order),
            np.ones((1, len(given.nodes)), bool)
            if given.present is None
            else given.present[None, inward],
            given.directed,
            None if given.modes is None else given.modes[None, inward],
            unobserved=unobserved if order is None else unobserved and unobserved.take(order),
            pair_covariates=given.pair_covariates and given.pair_covariates.take(order),
        )
        model, notes = weight_model or ("counts" if given.has_counts else "scaled"), list[str]()
        if weight_model is None and (graph.pair_covariates or not is_poisson):
            model = default_law(graph, given.has_counts)
        if model == "binary" and graph.has_weights:
            notes.append("Weights and repeats were ignored, as a pair is only joined or not.")
            given = replace(given, adjacency=given.adjacency.astype(bool).astype(np.int64))
        scale = 1.0
        if model == "scaled":
            plain, scale = scaled(replace(graph, pair_covariates=None))
            graph = replace(plain, pair_covariates=graph.pair_covariates)
        elif model != "counts":
            graph, scale = as_ties(graph, model)
        return cls(name, given, graph, model, scale, [*how_many(graph), *notes])

    @property
    def n_edges(self) -> int:
        return self.given.n_edges if self.weight_model == "counts" else self.given.n_pairs

    def is_poisson_in(self, anchor: Array | None, order: Array | None) -> bool:
        """Whether weights that were no counts without blocks are Poisson counts within these."""
        if anchor is None or self.graph.weights is None or not self.given.has_counts:
            return False
        counts = Reading.of(self.name, self.given, order, "counts").graph
        return has_poisson_repeats(counts, anchor[0])

    def has_strengths(self, labels: Array, k: int) -> bool:
        """Whether a Poisson law is fitted to anything but Poisson counts, at these labels."""
        if self.weight_model != "counts":
            return self.weight_model == "scaled"
        return not dispersion(self.graph, labels, k).is_poisson

    def about(self, note: str) -> str:
        return note if self.name is None else about(f"layer {self.name!r}", note)


def notes_of(readings: Sequence[Reading], graph: Graphs) -> list[str]:
    """Each layer's notes, but only once if all layers have them."""
    first, *others = readings
    shared = [note for note in first.notes if others and all(note in x.notes for x in others)]
    own = [x.about(note) for x in readings for note in x.notes if note not in shared]
    return [*(about("every layer", note) for note in shared), *own, *_recurring(readings, graph)]


def read_layers(
    given: InputGraph, order: Array | None, weight_model: str | None, is_poisson: bool
) -> tuple[list[Reading], Graphs]:
    """Each layer under its law, and the graph that they make."""
    readings = [Reading.of(*part, order, weight_model, is_poisson) for part in given.parts.items()]

    def read_again(index: int, law: str) -> None:
        readings[index] = Reading.of(readings[index].name, readings[index].given, order, law)

    is_poisson |= weight_model in POISSON_MODELS
    choices = {} if is_poisson else choices_among([each.graph for each in readings])
    for index in (each for each in choices if readings[each].weight_model == "counts"):
        read_again(index, law_of_repeats(readings[index].graph))
    graph = _together(readings, choices)
    if weight_model or choices:
        return readings, graph
    # Blocks among hubs give many repeats. A law of weights has rough blocks that tell.
    counted = [i for i, x in enumerate(graph.layers) if readings[i].is_poisson_in(x.anchor, order)]
    for index in counted:
        read_again(index, "counts")
    return readings, _together(readings, choices) if counted else graph


def pooled_reading(given: InputGraph, order: Array | None, layers: Sequence[Reading]) -> Reading:
    """The sum of the layers, under a Poisson law."""
    is_scaled = any(each.weight_model in ("scaled", *MARKS) for each in layers)
    return Reading.of(None, given, order, "scaled" if is_scaled else None, True)


def _together(readings: Sequence[Reading], choices: dict[int, int]) -> Graphs:
    layers = [each.graph for each in readings]
    for index, choice in choices.items():
        layers[index] = replace(
            layers[index], laws=(BinaryTies, *layers[index].laws[1:]), choice=choice
        )
    graph = of_layers(layers)
    graph = with_recurrence(graph) if isinstance(graph, Multiplex) else graph
    if graph.has_pair_covariates:
        graph = anchored_with_covariates(graph.layers[0])
    elif any(x.needs_anchor for x in graph.layers) and (anchor := anchor_of(graph)) is not None:
        graph = graph.anchored(anchor)
    return graph.with_layers(map(with_suited_marks, graph.layers))


def _recurring(readings: Sequence[Reading], graph: Graphs) -> list[str]:
    times = {x.name: layer.recurrence for x, layer in zip(readings, graph.layers, strict=True)}
    if not (times := {name: each for name, each in times.items() if each > 1}):
        return []
    span = " to ".join(dict.fromkeys(f"{pick(times.values()):.1f}" for pick in (min, max)))
    how = "in other layers, or are returned," if graph.sides.directed.any() else "in other layers"
    text = (
        f"The ties of layer{'s' * (len(times) > 1)} {listed([*times])} recur {how} more often "
        "than the blocks explain. So "
        f"each such layer's evidence was divided by {span}, in the blocks and the log-likelihood."
    )
    return [Note(text, Kind.RECURRING)]
