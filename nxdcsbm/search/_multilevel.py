"""Moving whole clusters of nodes between blocks, on one graph with hard labels.

A tight cluster in the wrong block is stuck there under BP, since each of its nodes
is held by the others. Here nodes of the same block are joined into ever larger
clusters, and at each scale clusters move to the block that suits them best.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.special import xlogy

from ..likelihood._batch import Array, GraphBatch, row_of_entries

_MOVE_STEPS = 8
_NEGLIGIBLE = 1e-4  # share of the gain over one block


@dataclass(frozen=True)
class Clusters:
    """A graph whose nodes stand for clusters of the original nodes."""

    between: sparse.csr_array  # edges between clusters
    inside: Array  # edges within each cluster, counted as in m_rr
    theta: Array  # (sides, clusters)
    sizes: Array

    @classmethod
    def of(cls, graph: GraphBatch, degree_corrected: bool) -> Clusters:
        """Make each node of a batch of one graph a cluster of its own."""
        # float32 is faster, but too coarse for large edge counts.
        precision = np.float32 if graph.adjacency.data.max() < 3 else float
        matrix, theta = graph.adjacency.astype(precision), graph.theta(degree_corrected)[0]
        return cls(matrix, np.zeros(graph.n), theta, graph.present[0])

    @cached_property
    def rows(self) -> Array:
        return row_of_entries(self.between)

    @cached_property
    def reverse(self) -> sparse.csr_array:
        return self.between.T.tocsr()

    def refine(self, labels: Array, k: int, rng: np.random.Generator) -> tuple[Array, float]:
        """Improve the labels at every scale; also return their log-likelihood gain over k = 1."""
        labels, score = self.move(labels, k, rng)
        count, cluster = self._pair_up(labels, rng)
        if count > 0.9 * len(labels) or count < 2 * k:
            return labels, score
        coarse_labels = np.empty(count, dtype=labels.dtype)
        coarse_labels[cluster] = labels
        coarse_labels, coarse_score = self._joined(cluster, count).refine(coarse_labels, k, rng)
        if coarse_score <= score + 1e-6:
            return labels, score
        return self.move(coarse_labels[cluster], k, rng)

    def move(self, labels: Array, k: int, rng: np.random.Generator) -> tuple[Array, float]:
        """Move clusters, many at a time, for as long as the likelihood rises."""
        score, fitness = self.assess(labels, k)
        share = 0.7
        for _ in range(_MOVE_STEPS):
            wanted = fitness.argmax(axis=1)
            restless = np.flatnonzero(wanted != labels)
            if not len(restless):
                break
            movers = rng.permutation(restless)[: int(np.ceil(share * len(restless)))]
            trial = labels.copy()
            trial[movers] = wanted[movers]
            trial_score, trial_fitness = self.assess(trial, k)
            gain = trial_score - score
            if gain > 0:
                labels, score, fitness = trial, trial_score, trial_fitness
            else:
                share /= 2
            if abs(gain) < _NEGLIGIBLE * score:
                break
        return labels, score

    def assess(self, labels: Array, k: int) -> tuple[float, Array]:
        """Return the log-likelihood, and each cluster's share of it in each block."""
        precision = self.between.dtype
        member = np.eye(k, dtype=precision).take(labels, axis=0)
        directed = len(self.theta) == 2
        outgoing = _edges_to_blocks(self.between, labels, k)
        edges = (member.T @ outgoing).astype(float) + np.diag(np.bincount(labels, self.inside, k))
        kappa = np.stack([np.bincount(labels, side, k) for side in self.theta]) + 1e-9
        sizes = np.bincount(labels, self.sizes, k)
        exposure = np.outer(kappa[0], kappa[-1])
        pair_share = 1.0 if directed else 0.5
        mean = edges.sum() / exposure.sum()
        score = pair_share * xlogy(edges, edges / exposure / mean).sum()
        score += xlogy(sizes, sizes / sizes.sum()).sum()

        # Half an edge of prior lets a cluster consider blocks that share no edge yet.
        omega = (edges + 0.5) / (exposure + 0.5 / mean)
        log_omega = np.log(omega)
        own = self.theta[0] * self.theta[-1]
        # Each pair is a property of the clusters and what a unit of it earns in each block.
        terms = [
            (self.theta[0], -omega @ kappa[-1]),
            (self.sizes, np.log(sizes + 0.5)),
            (self.inside, pair_share * np.diag(log_omega)),
            (own, -pair_share * np.diag(omega)),
        ]
        fitness = outgoing @ log_omega.T.astype(precision)
        if directed:
            terms.append((self.theta[1], -kappa[0] @ omega))
            fitness += _edges_to_blocks(self.reverse, labels, k) @ log_omega.astype(precision)
        amounts, earnings = (np.array(part, dtype=precision) for part in zip(*terms, strict=True))
        fitness += amounts.T @ earnings
        # The field above counts the cluster itself, in its present block.
        member *= amounts[3, :, None]
        fitness += member @ (pair_share * (omega + omega.T)).astype(precision)
        return float(score), fitness

    def _pair_up(self, labels: Array, rng: np.random.Generator) -> tuple[int, Array]:
        """Join each cluster to its closest neighbour in the same block."""
        columns, n = self.between.indices, len(labels)
        degrees = self.between.sum(axis=1) + self.inside + 1
        closeness = self.between.data * (labels[self.rows] == labels[columns])
        closeness /= np.asarray(degrees, dtype=np.float32)[columns]
        closeness *= 1 + rng.random(len(columns), dtype=np.float32)
        lengths = np.diff(self.between.indptr)
        if not closeness.any():
            return n, np.arange(n)
        peaks = np.maximum.reduceat(closeness, self.between.indptr[:-1][lengths > 0])
        best = np.flatnonzero(
            (closeness == np.repeat(peaks, lengths[lengths > 0])) & (closeness > 0)
        )
        links = sparse.coo_array((closeness[best], (self.rows[best], columns[best])), shape=(n, n))
        return connected_components(links, directed=False)

    def _joined(self, cluster: Array, count: int) -> Clusters:
        sources, targets = cluster[self.rows], cluster[self.between.indices]
        crossing = sources != targets
        counts = self.between.data
        entries = (counts[crossing], (sources[crossing], targets[crossing]))
        inside = np.bincount(cluster, self.inside, count)
        return Clusters(
            sparse.csr_array(entries, shape=(count, count)),
            inside + np.bincount(sources, counts * ~crossing, count),
            np.stack([np.bincount(cluster, side, count) for side in self.theta]),
            np.bincount(cluster, self.sizes, count),
        )


def _edges_to_blocks(matrix: sparse.csr_array, labels: Array, k: int) -> Array:
    """Sum each row by its columns' labels. A product with one-hot labels costs k times more."""
    blocks = labels.astype(matrix.indices.dtype).take(matrix.indices)
    return sparse.csr_array((matrix.data, blocks, matrix.indptr), shape=(len(labels), k)).toarray()
