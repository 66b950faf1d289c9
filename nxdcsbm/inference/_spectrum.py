"""Leading singular vectors of the regularised adjacency matrix, for a batch of graphs.

The matrix is L = (D + τ)^-½ A (D + τ)^-½, with τ the mean degree. The τ keeps
vectors off dangling trees and small components, and the scaling keeps them off
hubs. L has an eigenvalue beyond ±1/r where the Bethe Hessian at ±r, with
r² = τ + 1, has a negative one. Starts need only rough vectors, so a few steps of
Chebyshev subspace iteration replace ARPACK, which also takes one graph at a time.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ._graphs import Array, Graphs, with_entries

_OUTLIER = 1.03  # how far past the estimated edge of the bulk a value must lie


@dataclass(frozen=True)
class Spectrum:
    """Vectors (graphs, nodes, count) and their values (graphs, count), largest in size first.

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

    def embedding(self, count: int, assortative: bool = False) -> Array:
        """Place nodes on the unit sphere by the `count` largest, or most positive, values."""
        chosen = np.argsort(-self.values if assortative else -np.abs(self.values), axis=1)
        sides = [self.vectors] if self.right is None else [self.vectors, self.right]
        picks = [np.take_along_axis(side, chosen[:, None, :count], axis=2) for side in sides]
        points = np.concatenate(picks, axis=2)
        lengths = np.sqrt(np.einsum("bni,bni->bn", points, points))
        return points / np.maximum(lengths, 1e-12)[:, :, None]


def spectra(graphs: Graphs, count: int, needed: int, rng: np.random.Generator) -> list[Spectrum]:
    """Return the spectrum with direction ignored and, for directed graphs, with it kept.

    Iteration stops early once the first `needed` of the `count` vectors have settled.
    """
    count = min(count, graphs.n)
    total = graphs.degrees.sum(axis=1)
    symmetric = _regularise(graphs.symmetric, total, total)
    found = [_iterate(symmetric, None, total, count, needed, rng)]
    if graphs.directed:
        matrix = _regularise(graphs.adjacency, graphs.degrees[:, 0], graphs.degrees[:, 1])
        found.append(_iterate(matrix, matrix.T.tocsr(), total, count, needed, rng))
    return found


def _regularise(
    matrix: sparse.csr_array, row_degrees: Array, column_degrees: Array
) -> sparse.csr_array:
    def scale(degrees: Array) -> Array:
        tau = degrees.sum(axis=1, keepdims=True) / (degrees > 0).sum(axis=1, keepdims=True)
        return ((degrees + tau) ** -0.5).astype(np.float32).ravel()

    entries = np.repeat(scale(row_degrees), np.diff(matrix.indptr))
    entries *= scale(column_degrees)[matrix.indices]
    entries *= matrix.data
    return with_entries(matrix, entries)


def _iterate(
    matrix: sparse.csr_array,
    transpose: sparse.csr_array | None,
    degrees: Array,
    count: int,
    needed: int,
    rng: np.random.Generator,
) -> Spectrum:
    def apply(operator: sparse.csr_array, vectors: Array) -> Array:
        return (operator @ vectors.reshape(-1, count)).reshape(vectors.shape)

    n = degrees.shape[1]
    squares = np.add.reduceat(matrix.data**2, matrix.indptr[:-1:n], dtype=float)
    bulk_edge = 2 * np.sqrt(squares / (degrees > 0).sum(axis=1))
    # In tiny or weighted graphs the estimate can pass the leading value, about ½.
    gain = (4 / np.minimum(bulk_edge, 0.55) ** 2).astype(np.float32)[:, None, None]
    backward = matrix if transpose is None else transpose

    current = rng.standard_normal((*degrees.shape, count), dtype=np.float32)
    current[:, :, 0] = np.sqrt(degrees)
    current *= (degrees > 0)[:, :, None]
    current = current @ _whitening(current)
    previous, values = None, np.zeros((len(degrees), needed))
    for _ in range(int(2.2 * np.log(n)) + 1):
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
    small = current.swapaxes(1, 2) @ image if transpose is None else _gram(image)
    values, rotation = np.linalg.eigh(small)
    order = np.argsort(-np.abs(values), axis=1)
    values = np.take_along_axis(values, order, axis=1)
    rotation = np.take_along_axis(rotation, order[:, None], axis=2).astype(np.float32)
    if transpose is None:
        return Spectrum(values, current @ rotation, None, bulk_edge)
    values = np.sqrt(np.maximum(values, 1e-12))
    right = image @ (rotation / values[:, None].astype(np.float32))
    return Spectrum(values, current @ rotation, right, bulk_edge)


def _gram(vectors: Array) -> Array:
    return (vectors.swapaxes(1, 2) @ vectors).astype(float)


def _whitening(vectors: Array) -> Array:
    """Return W such that `vectors @ W` is orthonormal, as far as its rank allows."""
    gram = _gram(vectors)
    lengths = np.sqrt(np.einsum("bii->bi", gram)) + 1e-20
    gram /= lengths[:, :, None] * lengths[:, None]
    lower = np.linalg.cholesky(gram + 1e-5 * gram.shape[1] * np.eye(gram.shape[1]))
    return (np.linalg.inv(lower).swapaxes(1, 2) / lengths[:, :, None]).astype(np.float32)
