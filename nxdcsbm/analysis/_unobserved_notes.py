"""What the user is told about pairs that were not observed, or that may not have been."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import pdtrc

from .._wording import Spelling
from ..graphs._arrays import Array, as_ones
from ..graphs._batch import GraphBatch
from ..graphs._unobserved import Unobserved
from ..terms._dispersion import over_pairs
from ..terms._exposure import expected_degrees

_UNLIKELY = 0.01


def how_many(layer: GraphBatch) -> list[str]:
    if not (unobserved := layer.unobserved):
        return []
    members, present = layer.members[0], layer.present[0]
    total = layer.pair_share * Unobserved.of(layer.n).partners(members).sum()
    count = total - layer.pair_share * layer.partners[0].sum()
    silent, unseen = ((mask & present).sum() for mask in (unobserved.silent, unobserved.unseen))
    nodes = f"{silent:,} of the {present.sum():,} nodes gave no answers, and " if silent else ""
    notes = [
        f"Unobserved: {nodes}{count:,.0f} of the {total:,.0f} pairs were left out. This assumes "
        "that whether a pair was observed does not depend on its tie."
    ]
    if unseen:
        notes.append(
            f"Nodes of which nothing was observed: {unseen:,}. Unless other layers show them, "
            "their marginals are only the prior, so do not interpret their blocks."
        )
    return notes


def unknown_rates(layer: GraphBatch, labels: Array, k: int) -> list[str]:
    """A note if no pair between two blocks was observed."""
    if not layer.unobserved:
        return []
    possible = over_pairs(GraphBatch.of(layer.adjacency, True), layer.present * 1.0, labels, k)
    if layer.modes is not None:
        modes = np.bincount(labels, layer.modes[0], k) > 0
        possible *= modes[:, None] != modes
    is_unknown = (possible > 0) & (over_pairs(layer, layer.seen[0], labels, k) < 0.5)
    if not is_unknown.any():
        return []
    return ["Between some blocks no pair was observed, so their rate in omega is not an estimate."]


def may_hide_non_respondents(layer: GraphBatch, fits: Sequence[Array]) -> list[str]:
    """A note if far more nodes send nothing than the ordinary model expects at any labels."""
    if not layer.directed:
        return []
    ties = layer.with_matrix(as_ones(layer.adjacency))
    asked = ties.seen[0, 0]
    count = int(asked @ (ties.degrees[0, 0] == 0))
    means = (expected_degrees(ties, labels[None], labels.max() + 1)[0, 0] for labels in fits)
    expected = min(asked @ np.exp(-each) for each in means)
    if count <= 2 * expected or pdtrc(count - 1, expected) > _UNLIKELY:
        return []
    has_silent = layer.unobserved and layer.unobserved.silent.any()
    besides = ", besides the non-respondents" if has_silent else ""
    return [
        f"Nodes that send no tie{besides}: {count:,}, where the ordinary model expects "
        f"{expected:,.1f}. If they did not answer, that can cause or add to this verdict. Name "
        f"them with {Spelling('--non-respondents', 'non_respondents=')}, and test again."
    ]
