"""Graphs as the search on hard labels sees them, whose nodes can be joined."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..graphs._arrays import Array, block_totals
from ..graphs._batch import GraphBatch
from ..graphs._pair_table import PairTable, tiled
from ..model._label_prior import label_score
from ..model._model import Model
from ..terms._term import Term


@dataclass(frozen=True)
class Clusters:
    """A batch of graphs whose nodes may stand for clusters of the original nodes."""

    tables: dict[Term, PairTable]
    ties: PairTable  # of all layers; it says who is near whom
    degrees: Array  # (graphs, clusters), on all sides together
    sizes: Array  # (graphs, clusters)
    modes: Array | None  # (graphs, clusters)
    baseline_score: Array  # (graphs,)

    @classmethod
    def of(cls, model: Model, beside: Sequence[Term] = ()) -> Clusters:
        """Make each node a cluster of its own."""
        graphs, tables = model.graphs, {term: term.table for term in (*model.telling, *beside)}
        ties = next(iter(tables.values()))
        if ties.listed[0] is not graphs.layers[0].adjacency:
            ties = PairTable.of(
                GraphBatch(graphs.symmetric, graphs.present, False), graphs.symmetric
            )
        score = over_layers((term.baseline_score for term in tables), len(graphs))
        score = score + label_score(graphs.members.sum(axis=2))
        sizes = graphs.present * 1.0
        return cls(tables, ties, graphs.degrees.sum(axis=1), sizes, graphs.modes, score)

    @cached_property
    def graph_index(self) -> Array:
        return np.arange(len(self.sizes))[:, None]

    @cached_property
    def distinct_sizes(self) -> Array:
        """`sizes`, or one column of them if all are the same."""
        return self.sizes if np.ptp(self.sizes) else self.sizes[:, :1]

    @property
    def has_ties_alone(self) -> bool:
        """Whether the only term is that of one layer's counts."""
        return all(table is self.ties for table in self.tables.values())

    @cached_property
    def either_way(self) -> sparse.csr_array:
        (matrix,) = self.ties.listed
        return matrix + matrix.T.tocsr() if self.ties.directed else matrix

    def joined(self, cluster: Array, count: int) -> Clusters:
        """Join these into `count` larger ones in each graph; `cluster` is (graphs, clusters)."""
        tables = {x: table.joined(tiled(cluster, table), count) for x, table in self.tables.items()}
        is_shared = self.ties is next(iter(self.tables.values()))
        return Clusters(
            tables,
            next(iter(tables.values())) if is_shared else self.ties.joined(cluster, count),
            block_totals(self.degrees, cluster, count),
            block_totals(self.sizes, cluster, count),
            None
            if self.modes is None
            else (block_totals(self.modes * self.sizes, cluster, count) > 0) * 1,
            self.baseline_score,
        )


def over_layers(stacks: Iterable[Array], rows: int) -> Array:
    """Add up arrays that have so many `rows` for each of their layers."""
    first, *others = (
        each if len(each) == rows else each.reshape(-1, rows, *each.shape[1:]).sum(axis=0)
        for each in stacks
    )
    return sum(others, first)
