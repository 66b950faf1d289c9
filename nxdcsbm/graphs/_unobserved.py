"""The pairs of a layer that were not observed. They add nothing to any likelihood."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ._arrays import Array, flat_index

_AS_ARRAY = 0.05  # share of all pairs, from which a dense product is the quicker


@dataclass(frozen=True, eq=False)
class Unobserved:
    """Ordered pairs of different nodes. Those of an undirected layer are there in both orders.

    A whole row or column is a θ of 0. The rest, which is `among` and `pairs`, is *hidden*:
    its exposure must be taken away pair by pair. Every graph of a batch has the same.
    """

    rows: Array  # (nodes,): no pair from these was observed
    columns: Array  # nor any to these
    among: Array  # nor any between two of these, as of non-respondents without direction
    pairs: sparse.csr_array  # the others

    @classmethod
    def of(
        cls,
        n: int,
        pairs: Any = ((), ()),
        rows: Any = False,
        columns: Any = False,
        among: Any = False,
        modes: Array | None = None,
    ) -> Unobserved:
        """The shortest form of these sources and targets, and these masks of nodes."""
        rows, columns, among = (np.zeros(n, bool) | mask for mask in (rows, columns, among))
        ends = tuple(np.asarray(end, dtype=np.intp) for end in pairs)
        given = cls(rows, columns, among, _pattern(ends, n))._without_repeats(modes)
        return given._with_whole_lines(modes)._without_repeats(modes)

    def as_arrays(self) -> tuple[Array, ...]:
        """The arguments of `of` after n, which is how results store it."""
        return np.array(self.pairs.nonzero()), self.rows, self.columns, self.among

    def __bool__(self) -> bool:
        return bool(self.pairs.nnz or (self.rows | self.columns | self.among).any())

    def __or__(self, other: Unobserved | None) -> Unobserved:
        if other is None:
            return self
        masks = self.rows | other.rows, self.columns | other.columns, self.among | other.among
        return Unobserved.of(len(self.rows), (self.pairs + other.pairs).nonzero(), *masks)

    @property
    def has_hidden(self) -> bool:
        return bool(self.pairs.nnz or self.among.sum() > 1)

    @property
    def silent(self) -> Array:
        """The nodes that gave no answers."""
        return self.rows | self.among

    @property
    def unseen(self) -> Array:
        """The nodes of which nothing was observed."""
        return self.rows & self.columns

    def contains(self, u: Array, v: Array) -> Array:
        whole = self.rows[u] | self.columns[v] | (self.among[u] & self.among[v])
        return (whole | self.lists(u, v)) & (u != v)

    def lists(self, u: Array, v: Array) -> Array:
        """Whether each pair is one of `pairs`."""
        wanted = flat_index(u, v, len(self.rows))
        if not self.pairs.nnz:
            return np.zeros(wanted.shape, dtype=bool)
        if isinstance(table := self._operators[0], np.ndarray):
            return table.take(wanted) > 0
        return self._keys.take(np.searchsorted(self._keys, wanted), mode="clip") == wanted

    def hidden(self, values: Array, incoming: bool = False) -> Array:
        """Sum `values` (graphs, nodes, k) over the far ends of each node's hidden pairs."""
        sums = np.zeros(values.shape)
        if self.pairs.nnz:
            flat = values.swapaxes(0, 1).reshape(len(self.rows), -1)
            product = self._operators[incoming] @ flat
            sums += product.reshape(len(flat), len(values), -1).swapaxes(0, 1)
        if len(chosen := np.flatnonzero(self.among)):
            own = values[:, chosen]
            sums[:, chosen] += own.sum(axis=1, keepdims=True, dtype=float) - own
        return sums

    def partners(self, members: Array, incoming: bool = False) -> Array:
        """Each node's observed pairs, given the nodes of each mode as masks (modes, nodes)."""
        near, far = (self.columns, self.rows) if incoming else (self.rows, self.columns)
        others = (members & ~far).T * 1.0
        seen = others.sum(axis=0) - others - self.hidden(others[None], incoming)[0]
        return (seen * members[::-1].T).sum(axis=1) * ~near

    def count(self, modes: Array | None) -> int:
        """How many ordered pairs there are, among those that could be joined."""
        members = _members(len(self.rows), modes)
        whole = Unobserved.of(len(self.rows)).partners(members)
        return round((whole - self.partners(members)).sum())

    def take(self, nodes: Array) -> Unobserved:
        """The same for a graph whose node i is this one's node `nodes[i]`."""
        pairs = self.pairs[nodes][:, nodes].nonzero()
        masks = (mask[nodes] for mask in (self.rows, self.columns, self.among))
        return Unobserved(next(masks), next(masks), next(masks), _pattern(pairs, len(nodes)))

    def placed(self, places: Array, n: int) -> Unobserved:
        """The same for a graph of n nodes, which has this one's at `places`."""
        masks = np.zeros((3, n), dtype=bool)
        masks[:, places] = self.rows, self.columns, self.among
        pairs = _pattern([places[end] for end in self.pairs.nonzero()], n)
        return Unobserved(masks[0], masks[1], masks[2], pairs)

    def undirected(self, modes: Array | None = None) -> Unobserved:
        """Without direction, a pair was observed if it was from either end."""
        u, v = self.pairs.nonzero()
        both, unlisted = self.contains(v, u), np.flatnonzero(self.columns & ~self.rows)
        u = np.r_[u[both], unlisted.repeat(len(unlisted))]
        v = np.r_[v[both], np.tile(unlisted, len(unlisted))]
        ends, unseen = (np.r_[u, v], np.r_[v, u]), self.unseen
        if modes is not None and len(np.unique(modes[self.silent & ~unseen])) == 1:
            unseen = self.silent  # only this mode was asked
        among = self.silent & ((self.silent & ~unseen).sum() > 1)
        return Unobserved.of(len(unseen), ends, unseen, unseen, among, modes)

    def _without_repeats(self, modes: Array | None) -> Unobserved:
        n, (u, v) = len(self.rows), self.pairs.nonzero()
        masks = replace(self, among=self.among & ~self.unseen, pairs=_pattern(([], []), n))
        kept = (u != v if modes is None else modes[u] != modes[v]) & ~masks.contains(u, v)
        return replace(masks, pairs=_pattern((u[kept], v[kept]), n))

    def _with_whole_lines(self, modes: Array | None) -> Unobserved:
        members = _members(len(self.rows), modes)
        rows, columns = (self.partners(members, incoming) < 0.5 for incoming in (False, True))
        return replace(self, rows=rows, columns=columns) if self else self

    @cached_property
    def _keys(self) -> Array:
        u, v = self.pairs.nonzero()
        return flat_index(u, v, len(self.rows))

    @cached_property
    def _operators(self) -> tuple[Any, Any]:
        """`pairs` and its transpose, in the form that multiplies fastest."""
        matrix = self.pairs.astype(float)
        if matrix.nnz > _AS_ARRAY * len(self.rows) ** 2:
            return (dense := matrix.toarray()), dense.T
        return matrix, matrix.T.tocsr()


def _members(n: int, modes: Array | None) -> Array:
    return np.ones((1, n), dtype=bool) if modes is None else modes == [[0], [1]]


def _pattern(ends: Any, n: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(ends[0]), dtype=bool), tuple(ends)), shape=(n, n))
