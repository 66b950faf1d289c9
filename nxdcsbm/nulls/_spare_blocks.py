"""Labels for a null graph, with the blocks that the data does not need cut by degree instead."""

from __future__ import annotations

import numpy as np

from ..likelihood._batch import Array, Graphs, block_totals
from ..likelihood._clusters import Clusters
from ..likelihood._poisson import PoissonModel, Shape
from ..likelihood._tallies import tally_of
from ..search._degree_levels import DegreeSplit, degree_splits
from ..search._merges import cheapest_merges
from ..search._moves import label_entropy
from ..search._partitions import Partitions

_MOST_PARTNERS = 10  # blocks; among more, most of a block's rates are 0 and fit no noise
_COST_OF_A_RATE = 4.0  # nats; twice what `select_k` charges, so that no block of noise is kept


def spent_on_degrees(graph: Graphs, labels: Array, shape: Shape, rng: np.random.Generator) -> Array:
    """Merge the blocks of `labels` (1, nodes) that do not pay, and make as many by degree."""
    clusters, kept = Clusters.of(PoissonModel(graph, False)), Partitions.of(labels, shape)
    further_sides = (len(graph.sides) - 1 - graph.sides.directed.any()) / 2

    def score(found: Partitions) -> float:
        k, most = found.k, min(found.k, _MOST_PARTNERS)
        rates = np.prod(found.shape(0)) if len(shape) == 2 else most * (2 * k - most) / 2
        # Layers that are alike share their rates, so each further side costs only its noise.
        cost = rates * (_COST_OF_A_RATE * (1 + graph.sides.directed.any()) + further_sides)
        gain = tally_of(clusters, found.labels, found.k).gain + label_entropy(clusters, found)
        return float(gain[0] - cost)

    while kept.k > len(shape):
        tally = tally_of(clusters, kept.labels, kept.k)
        merged = cheapest_merges(tally, kept.block_modes, 1, (1,) * len(shape), rng).made()
        if score(merged) < score(kept) and block_totals(graph.present, kept.labels, kept.k).all():
            break
        kept = merged
    found = DegreeSplit(0, kept.shape(0), kept.sorted_by_mode())
    while found.shape != shape:
        splits = degree_splits(graph, np.eye(sum(found.shape))[found.labels[0]], found.shape, rng)
        if not (splits := [each for each in splits if all(np.less_equal(each.shape, shape))]):
            return labels
        found = splits[0]
    return found.labels
