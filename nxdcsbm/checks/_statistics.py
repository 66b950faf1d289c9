"""Statistics that a block model does not fit, each for a whole batch of graphs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..graphs._arrays import Array, chunks, only_entries, row_of_entries, with_entries
from ..graphs._batch import GraphBatch
from ..model._model import Model

_LANCZOS_STEPS = 30
_MAX_PATHS = 200  # of two steps, for each edge; more make squares too dear to count


@dataclass(frozen=True)
class Labelled:
    """Graphs on the same nodes, with the same labels (nodes,)."""

    graphs: GraphBatch
    labels: Array
    degree_corrected: bool
    rng: np.random.Generator

    @cached_property
    def links(self) -> sparse.csr_array:
        """The joined pairs, without weights or direction."""
        return with_entries(self.graphs.symmetric, np.ones(self.graphs.symmetric.nnz))

    @cached_property
    def neighbours(self) -> Array:
        return np.diff(self.links.indptr)

    def by_graph(self, per_node: Array) -> Array:
        return np.reshape(per_node, (len(self.graphs), -1)).sum(axis=1)


@dataclass(frozen=True)
class Statistic:
    """One check: how to measure it, and what it means to be too high or too low."""

    name: str
    measure: Callable[[Labelled], Array]
    if_high: str
    if_low: str | None = None  # None if only a high value counts against the model
    is_count: bool = False
    is_correlation: bool = False


def _leftover(data: Labelled) -> Array:
    """The largest singular value of the normalised matrix, once the blocks are taken out of it."""
    graphs, matrix, labels = data.graphs, data.graphs.adjacency, data.labels
    degrees = graphs.degrees.swapaxes(0, 1)
    if graphs.directed:  # the eigenvalues of this are the singular values of the matrix
        matrix = sparse.csr_array(sparse.bmat([[None, matrix], [matrix.T, None]]))
    scale = (degrees + degrees.mean(axis=2, keepdims=True)) ** -0.5
    block_vectors = scale * (degrees if data.degree_corrected else 1)
    blocks = (labels + (labels.max() + 1) * np.arange(degrees[..., 0].size)[:, None]).ravel()

    def by_block(values: Array) -> Array:
        return np.bincount(blocks, values.ravel())[blocks].reshape(degrees.shape)

    def dot(left: Array, right: Array) -> Array:
        return np.einsum("sgn,sgn->g", left, right)[:, None]

    def residual(vector: Array) -> Array:
        return vector - block_vectors * by_block(block_vectors * vector)

    block_vectors /= np.sqrt(by_block(block_vectors**2)) + 1e-300
    steps = min(_LANCZOS_STEPS, graphs.n)
    tridiagonal = np.zeros((len(graphs), steps, steps))
    following, current = residual(data.rng.standard_normal(degrees.shape)), np.zeros(degrees.shape)
    for step in range(steps):
        length = np.sqrt(dot(following, following))
        previous, current = current, following * (length > 1e-7) / np.maximum(length, 1e-7)
        following = residual(scale * (matrix @ (scale * current).ravel()).reshape(degrees.shape))
        diagonal = dot(following, current)
        following -= diagonal * current + length * previous
        tridiagonal[:, step, step] = diagonal[:, 0]
        if step:
            tridiagonal[:, step, step - 1] = length[:, 0]
    return np.abs(np.linalg.eigvalsh(tridiagonal)).max(axis=1).round(9)


def _triangles(data: Labelled) -> Array:
    """Each edge points to its busier end, which keeps the paths of two steps few."""
    links, rank = data.links, np.argsort(np.argsort(data.neighbours, kind="stable"))
    upward = only_entries(links, rank[row_of_entries(links)] < rank[links.indices])
    parts = (upward[part] for part in chunks(upward @ np.diff(upward.indptr)))
    return data.by_graph(
        np.concatenate([np.ravel((p @ upward).multiply(p).sum(axis=1)) for p in parts])
    )


def _squares(data: Labelled) -> Array:
    """Two nodes of one mode with two neighbours in common."""
    links, counts = data.links, np.zeros(len(data.neighbours))
    chosen = np.flatnonzero(data.graphs.members[:, _cheaper_mode(data.graphs)[0]])
    for part in chunks((links @ data.neighbours)[chosen]):
        common = links[chosen[part]] @ links
        common.data *= (common.data - 1) * (common.indices > chosen[part][row_of_entries(common)])
        counts[chosen[part]] = np.ravel(common.sum(axis=1)) / 2
    return data.by_graph(counts)


def _cheaper_mode(graphs: GraphBatch) -> tuple[int, float]:
    """The mode whose nodes have fewer paths of two steps between them, and how many."""
    neighbours = np.diff(graphs.adjacency.indptr[: graphs.n + 1]).astype(float)
    paths = graphs.members[0, ::-1] @ neighbours**2
    return int(paths.argmin()), float(paths.min())


def _assortativity(data: Labelled) -> Array:
    """The correlation between the numbers of neighbours at the two ends of a link."""
    degrees = data.neighbours.astype(float)
    members = data.graphs.members
    first, second = members[:, 0].ravel(), members[:, -1].ravel()

    def mean(per_node: Array, side: Array) -> Array:
        return data.by_graph(per_node * side) / data.by_graph(degrees * side)

    centres = [mean(degrees**2, side) for side in (first, second)]
    spread = np.prod(
        [mean(degrees**3, s) - c**2 for s, c in zip((first, second), centres, strict=True)], axis=0
    )
    together = mean(degrees * (data.links @ degrees), first) - centres[0] * centres[1]
    return np.where(spread > 1e-9, together / np.sqrt(np.maximum(spread, 1e-9)), 0.0).round(9)


def _returned(data: Labelled) -> Array:
    return data.by_graph(2 * np.diff(data.graphs.adjacency.indptr) - data.neighbours) / 2


def _degree_spread(data: Labelled) -> Array:
    labels = np.tile(data.labels, (len(data.graphs), 1))
    return Model(data.graphs, False).node_gains(labels, labels.max() + 1).sum(axis=1).round(9)


LEFTOVER = Statistic(
    "leftover block structure",
    _leftover,
    "Some groups of nodes are tied in ways that the blocks do not capture.",
)
TRIANGLES = Statistic(
    "triangles",
    _triangles,
    "Friends of friends are linked more often than the blocks explain.",
    "Friends of friends are linked less often than the blocks predict.",
    is_count=True,
)
SQUARES = Statistic(
    "squares",
    _squares,
    "Nodes that share one neighbour share others more often than the blocks explain.",
    "Nodes that share one neighbour share others less often than the blocks predict.",
    is_count=True,
)
ASSORTATIVITY = Statistic(
    "degree assortativity",
    _assortativity,
    "Busy nodes link to each other more than the model expects. A core that its blocks miss can "
    "cause this.",
    "Busy nodes link to quiet ones more than the model expects.",
    is_correlation=True,
)
RECIPROCITY = Statistic(
    "reciprocity",
    _returned,
    "More ties run both ways than the model expects.",
    "Fewer ties run both ways than the model expects, as in a hierarchy.",
    is_count=True,
)
DEGREE_SPREAD = Statistic(
    "degree spread",
    _degree_spread,
    "Degrees differ within blocks more than the model allows. Try degree correction.",
)


def statistics_for(graph: GraphBatch, degree_corrected: bool) -> list[Statistic]:
    """The checks that apply."""
    two_mode = graph.modes is not None
    applies = {
        LEFTOVER: True,
        TRIANGLES: not two_mode,
        SQUARES: two_mode and _cheaper_mode(graph)[1] < _MAX_PATHS * graph.adjacency.nnz,
        ASSORTATIVITY: True,
        RECIPROCITY: graph.directed,
        DEGREE_SPREAD: not degree_corrected,
    }
    return [statistic for statistic, wanted in applies.items() if wanted]
