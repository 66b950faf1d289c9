"""Statistics of every pair of nodes, held in memory that follows the ties.

A statistic is listed for some pairs, and adds products of a value at each end for all of them.
So the exposure θ_u θ_v is one product, and the empty pairs are a product less the ties.
Only covariates of pairs need a value for each pair.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ._arrays import (
    Array,
    along_diagonal,
    by_block,
    cell_of_entries,
    distinct_columns,
    membership,
    multiplied,
    only_entries,
    overlaid,
    row_of_entries,
    with_entries,
)
from ._batch import GraphBatch


@dataclass(frozen=True)
class PairTable:
    """Statistics of the ordered pairs of nodes, or of clusters of nodes, in a batch of graphs."""

    listed: tuple[sparse.csr_array, ...]  # of the first statistics; one pattern, with no diagonal
    products: Array  # (2, statistics, graphs, products, nodes): the values of senders and receivers
    diagonal: Array  # (statistics, graphs, nodes): what a node's own pair has beside the products
    by_node: Array  # (values, graphs, nodes): further values, which are only ever added up
    directed: bool
    dense: Array | None = None  # (graphs, nodes, nodes), with no diagonal: of the last statistic

    @classmethod
    def of(cls, layer: GraphBatch, *statistics: sparse.csr_array) -> PairTable:
        """The table of statistics that are listed whole."""
        shape = len(statistics), *layer.present.shape
        products = np.empty((2, *shape[:2], 0, layer.n))
        return cls(statistics, products, np.zeros(shape), np.empty((0, *shape[1:])), layer.directed)

    @classmethod
    def of_observed(cls, layer: GraphBatch, theta: Array, with_self_pairs: bool) -> PairTable:
        """θ_u θ_v for the pairs that could be joined and were observed."""
        out, into = theta[:, :1] * layer.members, theta[:, -1:] * layer.members[:, ::-1]
        listed = sparse.csr_array(layer.adjacency.shape)
        own = (out * into).sum(axis=1) * with_self_pairs
        if layer.unobserved and layer.has_hidden:
            among, listed = (
                layer.unobserved.among,
                along_diagonal([layer.unobserved.pairs] * len(layer)),
            )
            hidden = theta[:, 0].take(row_of_entries(listed)) * theta[:, -1].take(listed.indices)
            listed = with_entries(listed, -hidden)
            out, into = np.hstack([out, -out * among]), np.hstack([into, into * among])
        diagonal = own - (out * into).sum(axis=1)
        products = np.array([[out], [into]])
        return replace(cls.of(layer, listed), products=products, diagonal=diagonal[None])

    @classmethod
    def of_dense(cls, layer: GraphBatch, values: Array) -> PairTable:
        """A statistic (nodes, nodes) that is the same in every graph."""
        table = cls.of(layer, sparse.csr_array(layer.adjacency.shape))
        return replace(table, dense=np.broadcast_to(values, (len(layer), *values.shape)))

    @classmethod
    def stacked(cls, tables: Sequence[PairTable]) -> PairTable:
        """The same statistics of several layers, as if those were further graphs."""
        if len(tables) == 1:
            return tables[0]
        most, count = max(x.products.shape[3] for x in tables), max(len(x.listed) for x in tables)
        listed = (
            x.listed + tuple(0 * x.listed[0] for _ in range(count - len(x.listed))) for x in tables
        )
        return cls(
            tuple(map(along_diagonal, zip(*listed, strict=True))),
            np.concatenate([each._padded(most) for each in tables], axis=2),
            np.hstack([each.diagonal for each in tables]),
            np.hstack([each.by_node for each in tables]),
            tables[0].directed,
        )

    @classmethod
    def beside(cls, tables: Sequence[PairTable]) -> PairTable:
        """The statistics of tables that have one each."""
        count = 1 + max((i for i, each in enumerate(tables) if each.listed[0].nnz), default=0)
        parts, most = (
            [x.listed[0] for x in tables[:count]],
            max(x.products.shape[3] for x in tables),
        )
        return replace(
            tables[0],
            listed=tuple(overlaid([x if x is own else 0 * x for x in parts]) for own in parts),
            products=np.hstack([each._padded(most) for each in tables]),
            diagonal=np.concatenate([each.diagonal for each in tables]),
            dense=tables[-1].dense,
        )

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        """The source and the target of each listed pair, numbered across the batch."""
        return row_of_entries(self.listed[0]).astype(np.intp), self.listed[0].indices.astype(
            np.intp
        )

    @cached_property
    def own(self) -> Array:
        """Each statistic's total within each cluster, counted as in m_rr, and then `by_node`."""
        return np.concatenate([self.diagonal + self._own_products, self.by_node])

    @property
    def is_listed(self) -> bool:
        return not self.products.size and self.dense is None

    def cells(self, labels: Array, k: int) -> Array:
        """The totals between each two blocks of hard labels: (statistics, graphs, k, k)."""
        senders, receivers = by_block(self.products.swapaxes(2, 3), labels, k)
        cells = np.einsum("tpgr,tpgs->tgrs", senders, receivers)
        places = cell_of_entries(self.listed[0], labels, k)
        for own, values in zip(cells, self._values, strict=False):
            own += np.bincount(places, values, own.size).reshape(own.shape)
        if self.dense is not None:
            members = np.eye(k)[labels]
            cells[-1] += members.swapaxes(1, 2) @ self._dense_links(members, False)
        np.einsum("tgrr->tgr", cells)[...] += by_block(self.diagonal, labels, k)
        return cells

    def links(self, labels: Array, k: int, incoming: bool = False) -> Array:
        """Each node's totals with the others in each block: (statistics, graphs * nodes, k)."""
        near, far = self.ends[::-1] if incoming else self.ends
        places = near * k + labels.take(far)
        sums = [np.bincount(places, x, labels.size * k) for x in self._values]
        links = (sums[0] if len(sums) == 1 else np.array(sums)).astype(float, copy=False)
        links = links.reshape(len(sums), -1, k)
        return links if self.is_listed else self._with_products(links, np.eye(k)[labels], incoming)

    def reach(self, marginals: Array, incoming: bool = False) -> Array:
        """As `links`, for runs (runs, nodes, k) on a single graph: (statistics, runs, nodes, k)."""
        runs, n, k = marginals.shape
        flat = marginals.swapaxes(0, 1).reshape(n, -1)
        sums = np.array([(x.T if incoming else x) @ flat for x in self.listed])
        sums = sums.reshape(-1, n, runs, k).swapaxes(1, 2)
        return sums if self.is_listed else self._with_products(sums, marginals, incoming)

    def joined(self, cluster: Array, count: int) -> PairTable:
        """Join the nodes into `count` clusters in each graph. `cluster` is (graphs, nodes)."""
        members, diagonal = membership(cluster, count), by_block(self.diagonal, cluster, count)
        by_cluster, columns = members.T.tocsr(), members.indices[self.listed[0].indices]

        def product(matrix: sparse.csr_array) -> sparse.csr_array:
            return by_cluster @ sparse.csr_array(
                (matrix.data, columns, matrix.indptr), members.shape
            )

        listed = multiplied(self.listed, product)
        for own, each in zip(diagonal, listed, strict=False):
            own += each.diagonal().reshape(own.shape)
        if (dense := self.dense) is not None:
            for _ in range(2):  # the rows, and then the columns
                rows = by_cluster.astype(np.float32) @ dense.reshape(-1, dense.shape[2])
                dense = np.ascontiguousarray(rows.reshape(len(dense), count, -1).swapaxes(1, 2))
            within = np.einsum("grr->gr", dense)
            diagonal[-1] += within
            within[...] = 0
        crossing = row_of_entries(listed[0]) != listed[0].indices
        return PairTable(
            tuple(only_entries(each, crossing) for each in listed),
            by_block(self.products.swapaxes(2, 3), cluster, count).swapaxes(2, 3),
            diagonal,
            by_block(self.by_node, cluster, count),
            self.directed,
            dense,
        )

    @cached_property
    def alike(self) -> tuple[Array, Array]:
        """One of each set of nodes with the same `own`, and each node's set."""
        graphs, n = self.diagonal.shape[1:]
        everyone = np.arange(graphs * n)
        if self.diagonal.any():  # joined clusters seldom repeat
            return everyone, everyone
        return distinct_columns(np.vstack([everyone // n, *self.by_node.reshape(-1, graphs * n)]))

    @cached_property
    def _values(self) -> list[Array | None]:
        """Those of the listed pairs. None stands for ones, which are quicker to count."""
        return [
            None if (x.data == 1).all() else x.data.astype(float, copy=False) for x in self.listed
        ]

    @cached_property
    def _own_products(self) -> Array:
        return self.products.prod(axis=0).sum(axis=2)

    def _with_products(self, listed: Array, members: Array, incoming: bool) -> Array:
        near, far = self.products[::-1] if incoming else self.products
        sums = near.swapaxes(2, 3) @ (far @ members) - self._own_products[..., None] * members
        if self.dense is not None:
            sums[-1] += self._dense_links(members, incoming)
        sums = sums.reshape(-1, *listed.shape[1:])
        sums[: len(listed)] += listed
        return sums

    def _dense_links(self, members: Array, incoming: bool) -> Array:
        assert self.dense is not None
        return (self.dense.swapaxes(1, 2) if incoming else self.dense) @ members.astype(np.float32)

    def _padded(self, count: int) -> Array:
        padded = np.zeros((*self.products.shape[:3], count, self.products.shape[4]))
        padded[:, :, :, : self.products.shape[3]] = self.products
        return padded


def tiled(labels: Array, table: PairTable) -> Array:
    """The same labels (graphs, nodes) for each layer of a stack."""
    layers = table.diagonal.shape[1] // len(labels)
    return labels if layers == 1 else np.tile(labels, (layers, 1))
