"""Leading singular vectors of the regularised adjacency matrix, for a batch of graphs.

The matrix is L = (D + τ)^-½ A (D + τ)^-½. The τ keeps vectors off dangling trees and
small components, and the scaling keeps them off hubs. With τ = r² − 1, L has an
eigenvalue beyond ±1/r exactly where the Bethe Hessian at ±r has a negative one, which
finds blocks down to the detectability threshold if r² is the mean excess degree. Hubs
inflate that, so τ is capped at the mean degree.

Starts need only rough vectors, so a few steps of
Chebyshev subspace iteration replace ARPACK, which also takes one graph at a time.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ..graphs._arrays import Array, only_entries, with_entries
from ..graphs._batch import GraphBatch, Graphs
from ..graphs._multiplex import Multiplex
from ..model._model import Model
from ..terms._marks import Marks
from ..terms._pair_factor import expected_without_blocks
from ._mapping import WORTH_SHARING, Threads, one_by_one
from ._two_steps import two_steps

_BY_COLUMN = 500_000  # nodes, from which one vector stays in cache and several do not
_FEW_COLUMNS = 4  # more use each line of the cache well enough
_DENSE_ENTRIES = 20_000  # up to here LAPACK is quicker than the calls of an iteration
_ALIKE = 0.15  # how far counts may be from 1, and sides from equal, for the Bethe Hessian
_OUTLIER = 1.03  # how far past the estimated edge of the bulk a value must lie


@dataclass(frozen=True)
class Spectrum:
    """Vectors (graphs, nodes, count) and their values (graphs, count), in no order.

    A negative value marks disassortative structure. `right` holds the right
    singular vectors if direction was kept.
    """

    values: Array
    vectors: Array
    right: Array | None
    bulk_edge: Array  # (graphs,): the largest value that noise would give

    @property
    def n_outliers(self) -> Array:
        """How many values stand clear of the noise, in each graph."""
        return (np.abs(self.values) > _OUTLIER * self.bulk_edge[:, None]).sum(axis=1)

    def gaps(self, count: int) -> Array:
        """Each of one graph's `count` largest values over the next, or 1 if that is missing."""
        values = -np.sort(-np.abs(self.values[0]))[: count + 1] + 1e-12
        return np.r_[values[:-1] / values[1:], np.ones(count + 1 - len(values))]

    def is_spanned_by(self, labels: Array, k: int) -> bool:
        """Whether one graph's k blocks explain most of every mix of the k leading vectors.

        If two true blocks were taken for one, the mix that parts them is not explained.
        """
        points = self.points(k)[0, :, :k]
        lengths = np.linalg.norm(points, axis=1)
        sums = np.array([np.bincount(labels, lengths * column, k) for column in points.T])
        cosines = sums / np.sqrt(np.bincount(labels, lengths**2, k) + 1e-30)
        return bool(np.linalg.svd(cosines, compute_uv=False).min() ** 2 > 0.5)

    def embedding(self, count: int, assortative: bool = False) -> Array:
        """The same points on the unit sphere, which takes out the effect of degree."""
        points = self.points(count, assortative)
        lengths = np.sqrt(np.einsum("bni,bni->bn", points, points))
        return points / np.maximum(lengths, 1e-12)[:, :, None]

    def points(self, count: int, assortative: bool = False) -> Array:
        """The vectors of the `count` largest, or most positive, values, side by side."""
        priority = self.values if assortative else np.abs(self.values)
        chosen = np.argsort(-priority, axis=1)[:, :count]
        sides = [self.vectors] if self.right is None else [self.vectors, self.right]
        if len(chosen) == 1:
            return np.concatenate([side.take(chosen[0], axis=2) for side in sides], axis=2)
        return np.concatenate(
            [np.take_along_axis(s, chosen[:, None], axis=2) for s in sides], axis=2
        )


def spectra(
    graphs: Graphs,
    count: int,
    needed: int,
    rng: np.random.Generator,
    threads: Threads,
    tick: Callable[[], Any],
    is_large: bool = False,
) -> list[Spectrum]:
    """Return the spectrum with direction and layers ignored and, if there are any, with them kept.

    A two-mode graph has the singular vectors of its rectangular matrix, each node its own.
    Iteration stops early once the first `needed` of the `count` vectors have settled.
    """
    total, whole = graphs.degrees.sum(axis=1), graphs.symmetric
    solve = partial(
        _iterate, count=min(count, graphs.n), needed=needed, rng=rng, threads=threads, tick=tick
    )
    if graphs.has_pair_covariates:
        found = _beyond_covariates(graphs.layers[0], solve)
    elif graphs.modes is None:
        matrix, edge = _regularise(whole, total, total)
        found = [solve(matrix, None, edge, total)]
    else:
        rows, columns = (total * members for members in graphs.members.swapaxes(0, 1))
        of_rows = np.repeat(graphs.modes.ravel() == 0, np.diff(whole.indptr))
        matrix, edge = _regularise(only_entries(whole, of_rows), rows, columns)
        both = solve(matrix, matrix.T.tocsr(), edge, rows)
        found = [Spectrum(both.values, both.vectors + both.right, None, edge)]
    if isinstance(graphs, Multiplex):
        if not is_large or found[0].n_outliers.min() < needed:
            found.append(_of_layers(graphs, solve, count))
        # The clearer one goes last, where the search looks first.
        found.sort(key=_clarity)
    elif (layer := graphs.layers[0]).directed and not layer.pair_covariates:
        matrix, edge = _regularise(layer.adjacency, graphs.degrees[:, 0], graphs.degrees[:, 1])
        found.append(solve(matrix, matrix.T.tocsr(), edge, total))
    for term in _telling_marks(graphs):
        own = _of_weights(term, total, solve)
        is_clearer = np.mean(abs(own.values).max(axis=1) / own.bulk_edge) > _clarity(found[-1])
        found.insert(len(found) if is_clearer else 0, own)
    return found


def weights_show_blocks(graphs: Graphs, rng: np.random.Generator) -> bool:
    """Whether the spectrum of any weights has a value beyond its bulk."""
    solve = partial(_iterate, count=2, needed=1, rng=rng, threads=one_by_one, tick=lambda: None)
    terms, degrees = _telling_marks(graphs), graphs.degrees.sum(axis=1)
    return any(_of_weights(term, degrees, solve).n_outliers[0] for term in terms)


def _telling_marks(graphs: Graphs) -> list[Marks]:
    return [term for term in Model(graphs, True).marks.values() if term.tells_blocks]


def _clarity(spectrum: Spectrum) -> float:
    """How far the first value that says anything lies beyond the bulk."""
    return float(np.mean(np.sort(abs(spectrum.values))[:, -2] / spectrum.bulk_edge))


def _of_weights(term: Marks, degrees: Array, solve: Callable[..., Spectrum]) -> Spectrum:
    """The spectrum of the residuals' signs, direction ignored. Their bulk has a known edge."""
    matrix = with_entries(term.layer.adjacency, np.sign(term.residuals - np.median(term.residuals)))
    matrix = sparse.csr_array(matrix + matrix.T) if term.layer.directed else matrix
    ties = np.diff(matrix.indptr).reshape(degrees.shape)
    matrix, edge = _regularise(matrix, ties, ties)
    return solve(matrix, None, edge, degrees, is_positive=False)


def _beyond_covariates(layer: GraphBatch, solve: Callable[..., Spectrum]) -> list[Spectrum]:
    """As `spectra`, where the edges that covariates explain give way to those of the degrees."""

    def of(residuals: Array, rows: Array, columns: Array, is_singular: bool) -> Spectrum:
        linked = np.count_nonzero([rows, columns], axis=1)
        tau = rows.sum() / np.sqrt(linked.prod())
        degrees = np.array([rows, columns], np.float32)
        scales = ((degrees + tau) ** -0.5).astype(np.float32)
        matrix = residuals * np.outer(*scales)
        edge = np.sqrt(np.vdot(matrix, matrix) / linked).sum(keepdims=True) + 1e-3
        matrix += np.outer(*(degrees * scales / np.float32(rows.sum() ** 0.5)))
        return solve(matrix, matrix.T if is_singular else None, edge, rows[None])

    residuals = layer.adjacency.astype(np.float32).toarray() - expected_without_blocks(layer)
    (out, into), total = layer.degrees[0, [0, -1]], layer.degrees[0].sum(axis=0)
    if layer.modes is not None:
        rows, columns = layer.members[0]
        both = of(residuals * rows[:, None], total * rows, total * columns, True)
        return [Spectrum(both.values, both.vectors + both.right, None, both.bulk_edge)]
    if not layer.directed:
        return [of(residuals, total, total, False)]
    return [of(residuals + residuals.T, total, total, False), of(residuals, out, into, True)]


def _of_layers(graphs: Multiplex, solve: Callable[..., Spectrum], count: int) -> Spectrum:
    """The singular vectors of all layers side by side. Each mode has its own."""
    values, vectors, edges = [], [], []
    for members in graphs.members.swapaxes(0, 1):
        matrix, edge = two_steps(graphs, members)
        found = solve(matrix, None, edge, graphs.degrees.sum(axis=1) * members)
        values.append(-np.sort(-found.values)[:, :count] / edge[:, None])
        vectors.append(found.points(count, assortative=True) * members[:, :, None])
        edges.append(edge)
    edge = np.mean(edges, axis=0)
    singular = np.sqrt(np.maximum(np.max(values, axis=0), 0) * edge[:, None])
    return Spectrum(singular, np.sum(vectors, axis=0), None, np.sqrt(edge))


def _regularise(
    matrix: sparse.csr_array, row_degrees: Array, column_degrees: Array
) -> tuple[sparse.csr_array, Array]:
    """Return L, and the edge of the bulk of its spectrum in each graph."""

    def sum_of_squares(entries: Array) -> Array:
        return np.add.reduceat(entries**2, matrix.indptr[: -1 : row_degrees.shape[1]], dtype=float)

    stubs = row_degrees.sum(axis=1)
    linked = np.array([(degrees > 0).sum(axis=1) for degrees in (row_degrees, column_degrees)])
    onward = [(degrees**2).sum(axis=1) / stubs - 1 for degrees in (row_degrees, column_degrees)]
    excess = np.sqrt(np.maximum(onward, 0).prod(axis=0))
    tau = np.clip(excess - 1, 0.5, stubs / np.sqrt(linked.prod(axis=0)))

    def scale(degrees: Array) -> Array:
        return ((degrees + tau[:, None]) ** -0.5).astype(np.float32).ravel()

    entries = matrix.data.astype(np.float32)
    is_hessian = (tau >= excess - 1) & (np.abs(sum_of_squares(entries) / stubs - 1) < _ALIKE)
    is_hessian &= np.abs(np.log(linked[0] / linked[1])) < _ALIKE
    entries *= np.repeat(scale(row_degrees), np.diff(matrix.indptr))
    entries *= scale(column_degrees)[matrix.indices]
    semicircle = np.sqrt(sum_of_squares(entries) / linked).sum(axis=0)
    return with_entries(matrix, entries), np.where(is_hessian, (tau + 1) ** -0.5, semicircle)


def _iterate(
    matrix: sparse.csr_array,
    transpose: sparse.csr_array | None,
    bulk_edge: Array,
    degrees: Array,
    count: int,
    needed: int,
    rng: np.random.Generator,
    threads: Threads,
    tick: Callable[[], Any],
    is_positive: bool = True,
) -> Spectrum:
    if degrees.size * degrees.shape[1] <= _DENSE_ENTRIES:
        return _exact(matrix, transpose is not None, bulk_edge, count)

    def apply(operator: sparse.csr_array, vectors: Array) -> Array:
        return _product(operator, vectors.reshape(-1, vectors.shape[2]), threads).reshape(
            vectors.shape
        )

    backward = matrix if transpose is None else transpose
    # In tiny, sparse or weighted graphs the edge can pass the leading value.
    roots = np.sqrt(degrees, dtype=np.float32)[:, :, None]
    leading = np.sqrt(_gram(apply(backward, roots)) / _gram(roots)) if is_positive else np.inf
    gain = (4 / (np.minimum(bulk_edge[:, None, None], leading) / _OUTLIER) ** 2).astype(np.float32)

    current = rng.standard_normal((*degrees.shape, count), dtype=np.float32)
    current[:, :, :1] = roots
    current *= (degrees > 0)[:, :, None]
    current = current @ _whitening(current)
    previous, values = None, np.zeros((len(degrees), needed))
    for _ in range(int(2 * np.log(degrees.shape[1])) + 2):
        tick()
        image = apply(backward, current)
        earlier, values = values, np.sqrt(np.abs(np.linalg.eigvalsh(_gram(image))[:, -needed:]))
        if (values > _OUTLIER * bulk_edge[:, None]).all() and np.allclose(values, earlier, 3e-3):
            break
        # T_2(t+1) = 2 T_2 T_2t − T_2(t−1), in LLᵀ scaled so that the bulk stays bounded.
        following = apply(matrix, image)
        following *= gain
        following -= 2 * current
        following -= following / 2 if previous is None else previous
        whitening = _whitening(following)
        previous, current = current @ whitening, following @ whitening

    current = current @ _whitening(current)
    image = apply(backward, current)
    if transpose is not None:
        squares, rotation = np.linalg.eigh(_gram(image).astype(np.float32))
        values = np.sqrt(np.maximum(squares, 1e-12))
        return Spectrum(values, current @ rotation, image @ (rotation / values[:, None]), bulk_edge)

    # The filter cannot tell λ from −λ. Adding L times the vectors to the basis parts them.
    extra = image
    for _ in range(2):
        extra = extra - current @ (current.swapaxes(1, 2) @ extra)
        extra = extra @ _whitening(extra)
    if 2 * count < degrees.shape[1]:
        current = np.concatenate([current, extra], axis=2)
        image = np.concatenate([image, apply(matrix, extra)], axis=2)
    values, rotation = np.linalg.eigh(current.swapaxes(1, 2) @ image)
    return Spectrum(values, current @ rotation, None, bulk_edge)


def _product(matrix: sparse.csr_array, vectors: Array, threads: Threads) -> Array:
    """`matrix @ vectors`, with the rows of a large matrix shared between two threads."""
    by_column = len(vectors) > _BY_COLUMN and vectors.shape[1] <= _FEW_COLUMNS
    columns = vectors.T.copy() if by_column else None

    def times(rows: sparse.csr_array) -> Array:
        if columns is None:
            return rows @ vectors
        return np.column_stack([rows @ column for column in columns])

    if not sparse.issparse(matrix) or matrix.nnz < WORTH_SHARING or threads is one_by_one:
        return times(matrix)

    def part(first: int, last: int) -> Array:
        rows, entries = (
            sparse.csr_array((last - first, len(vectors)), dtype=matrix.dtype),
            slice(*matrix.indptr[[first, last]]),
        )
        rows.data, rows.indices = matrix.data[entries], matrix.indices[entries]  # views, not copies
        rows.indptr = matrix.indptr[first : last + 1] - matrix.indptr[first]
        return times(rows)

    middle = len(vectors) // 2
    return np.concatenate(threads([partial(part, 0, middle), partial(part, middle, len(vectors))]))


def _exact(matrix: sparse.csr_array, singular: bool, bulk_edge: Array, count: int) -> Spectrum:
    n = matrix.shape[0] // len(bulk_edge)
    dense = (matrix @ np.tile(np.eye(n, dtype=np.float32), (len(bulk_edge), 1))).reshape(-1, n, n)
    if not singular:
        values, vectors = np.linalg.eigh(dense)
        return Spectrum(values, vectors, None, bulk_edge)
    left, values, right = np.linalg.svd(dense)
    used = (values > 1e-6)[:, None, :count]
    right = right[:, :count].swapaxes(1, 2) * used
    return Spectrum(values[:, :count], left[:, :, :count] * used, right, bulk_edge)


def _gram(vectors: Array) -> Array:
    return (vectors.swapaxes(1, 2) @ vectors).astype(float)


def _whitening(vectors: Array) -> Array:
    """Return W such that `vectors @ W` is orthonormal, as far as its rank allows."""
    gram = _gram(vectors)
    lengths = np.sqrt(np.einsum("bii->bi", gram)) + 1e-20
    gram /= lengths[:, :, None] * lengths[:, None]
    lower = np.linalg.cholesky(gram + 1e-5 * gram.shape[1] * np.eye(gram.shape[1]))
    return (np.linalg.inv(lower).swapaxes(1, 2) / lengths[:, :, None]).astype(np.float32)
