"""A graph's edge attributes: those that were asked for, and notes on those that were not."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from ..graphs._arrays import Array
from ._input_graph import Arcs
from ._layers import USUAL_LAYER, listed, natural_sort
from ._weights import MissingAttributeError, missing_weight

_WEIGHTS = ("weight", "Weight")
_LAYERS = (USUAL_LAYER, "Layer", "relation", "Relation", "type", "Type", "sign", "wave")
_DIRECTIONS = {"Directed", "Undirected"}  # which Gephi keeps under "Type"


@dataclass(frozen=True)
class EdgeAttributes:
    """`values(name)` has a value for each arc, or is None if no edge has that attribute."""

    values: Callable[[Hashable], Sequence[Any] | Array | None]
    read_weight: Hashable | None = None  # the names that `read_graph` was given
    read_layers: Hashable | None = None

    def added_to(self, arcs: Arcs, weight: Hashable | None, layers: Any) -> Arcs:
        weights = None if weight is None else self.values(weight)
        if weight is not None and weights is None and len(arcs.sources):
            raise missing_weight(weight)
        notes = self._unused_weights() if weight is None else []
        if layers is None:
            return replace(arcs, weights=weights, notes=notes + self._unused_layers(weight))
        return replace(arcs, weights=weights, notes=notes, layers=self._layers(layers))

    def _layers(self, name: Any) -> Sequence[Any] | Array:
        if not isinstance(name, Hashable):
            raise TypeError(
                "layers must name one edge attribute. A table with a column for each layer is "
                "read by nxdcsbm.read_graph."
            )
        name = (self.read_layers or USUAL_LAYER) if name is True else name
        if (values := self.values(name)) is None:
            raise MissingAttributeError(
                f"No edge has an attribute {name!r}. Check the name, or leave out layers."
            )
        return values

    def _unused_weights(self) -> list[str]:
        for name in filter(None, (self.read_weight, *_WEIGHTS)):
            numbers = [each for each in self._distinct(name) if isinstance(each, Real)]
            if any(each < 0 for each in numbers):
                return [
                    f"Some edges have a negative {name!r}, but all were counted alike. Pass "
                    f"weight={name!r} to fit the positive and the negative ties as two layers, and "
                    "to read_graph too if the graph is from there."
                ]
            if any(each != each for each in numbers):
                return [
                    f"Some edges have NaN for {name!r}, but were counted as edges. Pass "
                    f"weight={name!r} to take those pairs as not observed."
                ]
            if any(each != 1 for each in numbers):
                return [
                    f"The edges have an attribute {name!r}, which was not used. Pass "
                    f"weight={name!r} to use it."
                ]
        return []

    def _unused_layers(self, weight: Hashable | None) -> list[str]:
        for name in filter(None, (self.read_layers, *_LAYERS)):
            found = self._distinct(name) - _DIRECTIONS
            if name != weight and len(found) > 1:
                return [
                    f"The edges differ in {name!r} ({listed(natural_sort(found))}), but were "
                    f"pooled. Pass layers={name!r} to fit them as layers, and to read_graph too "
                    "if the graph is from there."
                ]
        return []

    def _distinct(self, name: Hashable) -> set[Any]:
        values = self.values(name)
        if isinstance(values, np.ndarray):
            return set(np.unique(values).tolist())
        try:
            return set(values or ()) - {None}
        except TypeError:  # lists, which are neither weights nor layers
            return set()
