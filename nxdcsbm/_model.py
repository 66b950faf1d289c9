"""The results of fitting: a block model, and a choice of k."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from . import _report
from .adapters import _igraph
from .adapters._dispatch import write_attributes
from .likelihood._batch import Array
from .likelihood._sampling import sample_poisson


class ReadOnlyArrays:
    """Keeps the arrays of a frozen dataclass read-only, also after unpickling."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()


@dataclass(frozen=True, eq=False, repr=False)
class BlockModel(ReadOnlyArrays):
    """A fitted block model, as returned by :func:`fit`. Immutable and picklable.

    Nodes u and v, in blocks r and s, are joined by a Poisson number of edges with
    mean θ_u θ_v ω_rs.

    Attributes
    ----------
    nodes : tuple
        The graph's nodes in its own order, which every array follows.
    labels : ndarray of shape (n,)
        Each node's most probable block. Block 0 is the largest, unless `fixed`
        numbered the blocks.
    marginals : ndarray of shape (n, k)
        The probability of each block for each node.
    gamma : ndarray of shape (k,)
        The prior probability γ of each block.
    omega : ndarray of shape (k, k)
        The rates ω; for a directed graph, from the row's block to the column's.
    theta : ndarray of shape (n,), or (n, 2) if directed
        Each node's degree over the mean degree of its block, so that θ averages 1
        in each block; out, then in, if directed. All 1 in the ordinary model.
    log_likelihood : float
        The Bethe approximation to log P(graph), summed over all labelings.
    converged : bool
        Whether EM met its tolerance.
    n_iter : int
        The iterations of the run that was kept.
    degree_corrected, directed : bool
        Which model this is.
    n_edges : int
        The edges that were fitted, with repeats and without self-loops.
    notes : tuple of str
        Anything that a reader of the result should know.
    """

    nodes: tuple[Hashable, ...]
    labels: Array
    marginals: Array
    gamma: Array
    omega: Array
    theta: Array
    log_likelihood: float
    converged: bool
    n_iter: int
    degree_corrected: bool
    directed: bool
    n_edges: int
    notes: tuple[str, ...]
    _theta_scale: Array  # (sides, k): what θ was divided by in each block

    @property
    def k(self) -> int:
        """The number of blocks, empty ones included."""
        return len(self.gamma)

    @property
    def communities(self) -> list[set[Hashable]]:
        """The nodes of each block that has any, in block order."""
        members = (np.flatnonzero(self.labels == block).tolist() for block in range(self.k))
        return [{self.nodes[index] for index in block} for block in members if block]

    def annotate(self, G: Any) -> None:
        """Write the block, its probability and θ to the nodes of `G` as attributes.

        They are named ``sbm_block`` and ``sbm_confidence``, or ``dcsbm_block``,
        ``dcsbm_confidence`` and ``dcsbm_theta`` (``dcsbm_theta_out`` and
        ``dcsbm_theta_in`` if directed).
        """
        write_attributes(G, self.nodes, self._columns())

    def sample(self, seed: Any = None) -> sparse.csr_array:
        """Draw a multigraph without loops from the model, with each node in its `labels` block.

        Returns
        -------
        scipy.sparse.csr_array
            Edge counts, in the order of `nodes`.
        """
        return sample_poisson(self.labels, self.omega, self._sides, np.random.default_rng(seed))

    def expected_edges(self, pairs: Iterable[Any]) -> Array:
        """Return the expected number of edges for each pair, a score for missing links.

        The rate θ_u θ_v ω_rs is averaged over the marginals of u and of v. It is 0
        from a node to itself.

        Parameters
        ----------
        pairs : iterable of (u, v), or array of shape (m, 2)
            Pairs of nodes, as (source, target) if the model is directed.
        """
        u, v = self._positions(pairs).T
        rates = np.einsum("ir,ir->i", self._exposure(0, u) @ self.omega, self._exposure(-1, v))
        return np.where(u == v, 0.0, rates)

    def to_igraph(self, g: Any) -> Any:
        """Return the blocks as an ``igraph.VertexClustering`` of `g`.

        Vertices are matched by name if their names are the model's nodes, and
        otherwise by index.
        """
        return _igraph.clustering(g, self.nodes, self.labels)

    def to_dict(self) -> dict[str, Any]:
        """Return the model in types that JSON holds. Other kinds of node become strings."""
        return {
            "n_nodes": len(self.nodes),
            "n_edges": self.n_edges,
            "directed": self.directed,
            "k": self.k,
            "degree_corrected": self.degree_corrected,
            "log_likelihood": self.log_likelihood,
            "converged": self.converged,
            "n_iter": self.n_iter,
            "notes": list(self.notes),
            "gamma": self.gamma.tolist(),
            "omega": self.omega.tolist(),
            "nodes": [_report.plain_node(node) for node in self.nodes],
            "labels": self.labels.tolist(),
            "marginals": self.marginals.tolist(),
            "theta": self.theta.tolist(),
        }

    def __repr__(self) -> str:
        return (
            f"<BlockModel degree_corrected={self.degree_corrected} k={self.k} "
            f"n_nodes={len(self.nodes)} log_likelihood={self.log_likelihood:.2f}>"
        )

    def __str__(self) -> str:
        return _report.of_model(self).text()

    def _repr_html_(self) -> str:
        return _report.of_model(self).html()

    @property
    def _sides(self) -> Array:
        return self.theta.reshape(len(self.nodes), -1).T

    def _exposure(self, side: int, nodes: Array) -> Array:
        """For each node and block: the marginal, times the θ that it would have there."""
        scale = self._theta_scale[side]
        unscaled = self._sides[side, nodes] * scale[self.labels[nodes]]
        return self.marginals[nodes] * unscaled[:, None] / np.where(scale > 0, scale, np.inf)

    def _columns(self) -> dict[str, Array]:
        prefix = "dcsbm" if self.degree_corrected else "sbm"
        columns = {"block": self.labels, "confidence": self.marginals.max(axis=1)}
        if self.degree_corrected:
            names = ("theta_out", "theta_in") if self.directed else ("theta",)
            columns.update(zip(names, self._sides, strict=True))
        return {f"{prefix}_{name}": column for name, column in columns.items()}

    def _positions(self, pairs: Iterable[Any]) -> Array:
        rows = pairs.tolist() if isinstance(pairs, np.ndarray) else list(pairs)
        try:
            are_pairs = set(map(len, rows)) <= {2}
        except TypeError:
            are_pairs = False
        if not are_pairs:
            raise ValueError("pairs must hold pairs of nodes, such as [(u, v), (u, w)].")
        index = dict(zip(self.nodes, range(len(self.nodes)), strict=True))
        try:
            positions = np.fromiter(map(index.__getitem__, chain.from_iterable(rows)), np.intp)
        except KeyError as error:
            raise ValueError(f"The model has no node {error.args[0]!r}.") from None
        return positions.reshape(-1, 2)


@dataclass(frozen=True, repr=False)
class KSelection:
    """A choice of the number of blocks, as returned by :func:`select_k`.

    Attributes
    ----------
    k : int
        The candidate with the highest score.
    scores : dict
        For each k that was tried, its log-likelihood less the cost of describing
        its parameters, in nats. Higher is better.
    degree_corrected : bool
        The model under which k was chosen.
    notes : tuple of str
        Says so if k is at an end of the range.
    """

    k: int
    scores: dict[int, float]
    degree_corrected: bool
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<KSelection k={self.k} tried={list(self.scores)}>"

    def __str__(self) -> str:
        return _report.of_selection(self).text()

    def _repr_html_(self) -> str:
        return _report.of_selection(self).html()
