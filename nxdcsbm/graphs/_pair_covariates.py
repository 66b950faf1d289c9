"""Covariates of pairs. The module and the fields are a stored format."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ._arrays import Array


@dataclass(frozen=True, eq=False)
class PairCovariates:
    """A value of each covariate for every ordered pair of nodes, standardised among the ties."""

    names: tuple[Hashable, ...]
    values: Array  # (covariates, nodes, nodes), in float32; the mean for a pair without a value
    means: Array  # in the covariates' own units
    spreads: Array
    meanings: tuple[str, ...]  # what the values of each are, if they come from the nodes
    start: Array | None = None  # coefficients that a fit may start from

    def take(self, nodes: Array | None) -> PairCovariates:
        """The same for a graph whose node i is this one's node `nodes[i]`."""
        values = self.values if nodes is None else self.values.take(nodes, 1).take(nodes, 2)
        return replace(self, values=values)

    def combined(self, coefficients: Array, *ends: Array) -> Array:
        """β · x for the pairs with these sources and targets, or else for all."""
        values = self.values[:, ends[0], ends[1]] if ends else self.values
        return np.tensordot(coefficients.astype(np.float32), values, 1)

    @cached_property
    def reach(self) -> Array:
        """How far apart the values of each lie at most."""
        return np.ptp(self.values, axis=(1, 2))

    @cached_property
    def fits(self) -> dict[Any, Any]:
        """The latest regressions on these, which many copies of a layer ask for."""
        return {}
