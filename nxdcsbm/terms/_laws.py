"""The laws that `weight_model` names, and which of them a layer follows by default."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from ..graphs._arrays import as_ones
from ..graphs._batch import GraphBatch
from ._binary import BinaryTies
from ._counts import Counts
from ._dispersion import has_poisson_repeats
from ._lognormal import LogNormal
from ._marks import Marks, without_strays
from ._saturating import SaturatingTies
from ._term import Term

MARKS: dict[str, type[Marks]] = {"lognormal": LogNormal}  # the first is the default for weights
DENSE = 0.2  # share of the pairs, from which ties are binary


def weight_models() -> tuple[str, ...]:
    return "counts", "scaled", "binary", *MARKS


def law_of_repeats(layer: GraphBatch) -> str:
    """The default if a layer's entries are no Poisson counts."""
    return next(iter(MARKS)) if layer.has_weights else "binary"


def default_law(layer: GraphBatch, has_counts: bool) -> str:
    """Counts if the repeats are about Poisson, and otherwise ties and any weights."""
    if layer.has_weights:
        is_poisson = has_counts and has_poisson_repeats(layer)
    else:
        is_poisson = layer.density <= DENSE and not layer.pair_covariates
    return "counts" if is_poisson else law_of_repeats(layer)


def laws_named(name: str | None, layer: GraphBatch) -> tuple[type[Term], ...]:
    """Those of a layer's ties and of any weights. Weights on all pairs need no binary law."""
    if name != "binary" and name not in MARKS:
        return ()
    ties: type[Term] = BinaryTies if name == "binary" or DENSE < layer.density < 1 else Counts
    ties = SaturatingTies if layer.pair_covariates else ties
    return (ties, MARKS[name]) if name in MARKS else (ties,)


def as_ties(layer: GraphBatch, name: str) -> tuple[GraphBatch, float]:
    """The layer as single ties, with any weights over their geometric mean; and that mean."""
    ties = replace(layer, adjacency=as_ones(layer.adjacency), laws=laws_named(name, layer))
    if name not in MARKS:
        return ties, 1.0
    logs = without_strays(np.log(layer.adjacency.data))
    # Rounding takes out the last trace of the unit.
    weights = np.exp((logs - logs.mean()).astype(np.float32), dtype=float)
    return replace(ties, weights=weights), float(np.exp(logs.mean()))


def unweighted(layer: GraphBatch) -> GraphBatch:
    """Which pairs are joined, under the default law of such a layer."""
    ties = layer.with_matrix(as_ones(layer.adjacency))
    return replace(ties, laws=laws_named(default_law(ties, True), ties))


def with_suited_marks(layer: GraphBatch) -> GraphBatch:
    marks = cast(Sequence[type[Marks]], layer.laws[1:])
    return replace(layer, laws=(layer.laws[0], marks[0].suited_to(layer))) if marks else layer


def choices_among(layers: Sequence[GraphBatch]) -> dict[int, int]:
    """Group the layers that exclude each other, as signs do, if their sum is dense.

    A pair has a tie of one of them, or none. Returns the first layer of each such layer's group.
    """
    choices: dict[int, int] = {}
    waiting = [*range(len(layers))] if sum(x.density for x in layers) > DENSE else []
    while len(waiting) > 1:
        group = [waiting.pop(0)]
        union = layers[group[0]]
        for index in list(waiting):
            if _excludes(union, other := layers[index]):
                union = replace(union, adjacency=union.adjacency.maximum(other.adjacency))
                group.append(waiting.pop(waiting.index(index)))
        if len(group) > 1 and union.density > DENSE:
            choices |= dict.fromkeys(group, group[0])
    return choices


def _excludes(first: GraphBatch, second: GraphBatch) -> bool:
    """Whether they are about the same pairs, and share under half as many as chance would give."""
    if first.directed != second.directed or not np.array_equal(first.seen, second.seen):
        return False
    shared = as_ones(first.adjacency).multiply(second.adjacency).nnz
    return (
        first.partners.sum() == second.partners.sum()
        and shared < first.density * second.adjacency.nnz / 2
    )
