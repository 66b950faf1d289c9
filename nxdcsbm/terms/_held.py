"""A fit of one layer that is held, from which the laws draw graphs and place new nodes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..graphs._arrays import Array
from ..graphs._batch import GraphBatch
from ._dispersion import over_pairs
from ._exposure import degrees_to_expect


@dataclass(frozen=True)
class Held:
    """`layer` has the joined pairs, whatever their weights."""

    layer: GraphBatch
    degree_corrected: bool
    labels: Array
    marginals: Array

    @cached_property
    def ties(self) -> tuple[Array, Array]:
        """The m_rs and θ of the joined pairs, had every pair been observed."""
        layer, labels, k = self.layer, self.labels, self.marginals.shape[1]
        theta = np.ones(layer.seen[0].shape)
        if self.degree_corrected:
            theta = degrees_to_expect(layer, self.marginals)
        seen = over_pairs(layer, theta * layer.seen[0], labels, k)
        whole = over_pairs(replace(layer, unobserved=None), theta, labels, k)
        return layer.block_edges(labels[None], k)[0] * whole / np.maximum(seen, 1e-9), theta


class Cells(NamedTuple):
    """A held fit's totals between each two blocks, with the new node's block first."""

    edges: Array
    pairs: Array
    sizes: Array  # of the blocks


class NewTies(NamedTuple):
    """The ties between new nodes and known ones, in one direction."""

    to_nodes: sparse.csr_array  # (new, ties): adds up each new node's ties
    far: Array  # the known end, among the layer's nodes
    far_blocks: Array
    weights: Array  # in the unit of the fit
    incoming: bool
