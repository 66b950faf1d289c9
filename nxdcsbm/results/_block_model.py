"""The result of fitting: a block model."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._threads import one_blas_thread
from ..adapters import _igraph
from ..adapters._input_graph import InputGraph
from ..adapters._layers import SIGNS, leave_out, listed
from ..adapters._node_index import NodeIndex
from ..adapters._numbers import whole_number
from ..arguments._dispatch import annotate, holds_attributes, members, places_in, write_attributes
from ..arguments._loading import load_again
from ..graphs._arrays import Array
from ..model._links import LinkPredictor
from ..model._model import law_of_ties
from ._comparison import CrossTable, cross_table
from ._drawing import drawn, expected_given_covariates
from ._fitted import Fitted
from ._model_report import model_report
from ._predicting import predict
from ._prediction import Prediction
from ._report import Report, Reported, plain_node
from ._stored import data_frame


@dataclass(frozen=True, eq=False, repr=False)
class BlockModel(Fitted, Reported):
    """A fitted block model, as returned by :func:`fit`. Immutable and picklable.

    Nodes u and v, in blocks r and s, are joined by a Poisson number of edges with
    mean θ_u θ_v ω_rs.

    Attributes
    ----------
    nodes : tuple
        The graph's nodes in its own order, which every array follows. A two-mode
        model has the rows and then the columns.
    k : int
        The number of blocks, empty ones included.
    labels : ndarray of shape (n,)
        Each node's most probable block. Blocks go from largest to smallest, those of
        rows first, unless `fixed` or `partition` numbered them.
    marginals : ndarray of shape (n, k)
        The probability of each block for each node, taking the fitted blocks as known.
        :func:`stability` asks how far they are. All are equal if the fit left every node in
        one block.
    gamma : ndarray of shape (k,)
        The prior probability γ of each block.
    omega : ndarray of shape (k, k)
        The rates ω; for a directed graph, from the row's block to the column's. With
        `pair_covariates`, they are those of a pair whose covariates are all 0.
    theta : ndarray of shape (n,), or (n, 2) if directed
        Each node's degree over the mean degree of its block, so that θ averages 1
        in each block; out, then in, if directed. All 1 in the ordinary model. Unobserved
        pairs are allowed for, and a θ of which nothing was observed is 1.
    log_likelihood : float
        An approximation to log P(graph), summed over all labelings. It is never below
        the log-likelihood of `labels` alone.
    converged : bool
        Whether EM met its tolerance.
    n_iter : int
        The iterations of the run that was kept.
    degree_corrected : bool
        Which of the two models this is.
    directed : bool
        Whether direction was kept.
    n_edges : int
        The edges that were fitted, without self-loops. Counts include their repeats.
    notes : tuple of str
        Anything that a reader of the result should know.
    modes : ndarray of shape (n,), or None
        In a two-mode model, 0 for each row and 1 for each column.
    k_by_mode : tuple of two int, or None
        In a two-mode model, the number of blocks of rows and of columns.
    weight_model : {"counts", "scaled", "binary", "lognormal"} or None
        The law of an edge, or None if the layers have no one law. Passing it back to
        :func:`fit` gives the same fit.
    weight_scale : float
        φ: a pair's weight is φ times a Poisson number. It is 1 for counts. `omega`
        is in the unit of the weights, and `log_likelihood` is that of w / φ. For log-normal
        weights φ is their geometric mean.
    layers : dict of BlockModel, or None
        For a network with layers, a full model of each: its own nodes with the shared labels,
        and its own ω and θ. Its `log_likelihood` is that of the layer alone at those labels.
        `omega`, `theta`, `n_edges` and the methods of the whole are about the sum of the layers.
    """

    @property
    def communities(self) -> list[set[Hashable]]:
        """The nodes of each block that has any, in block order."""
        members = (np.flatnonzero(self.labels == block).tolist() for block in range(self.k))
        return [{self.nodes[index] for index in block} for block in members if block]

    @property
    def covariate_effects(self) -> Any:
        """A pandas DataFrame of coefficients, by covariate and block; None without covariates.

        Each is what the covariate adds to the block's log prior, beside the mean over the blocks.
        A category has a row for each value. A number's row is for one typical distance from its
        median, which for most is about a standard deviation. A covariate that tells nothing has 0.
        """
        if self._prior is None or self._prior.weights is None:
            return None
        names = self._prior.design.coding.names
        return data_frame(dict(enumerate(self._prior.weights.T)), names, "covariate")

    @property
    def pair_effects(self) -> Any:
        """A pandas DataFrame with a row for each of `pair_covariates`; None without those.

        One more unit of a covariate multiplies a pair's rate by exp(``coefficient``). Its
        ``std_error`` takes the blocks as known, and is infinite if the coefficient cannot be told.
        With log-normal weights, ``weight_coefficient`` and ``weight_std_error`` are about log w.
        """
        pairs = self._pairs
        return pairs and data_frame(pairs.columns(), pairs.covariates.names, "covariate")

    def annotate(self, G: Any) -> None:
        """Write the block, its probability and θ to the nodes of `G` as attributes.

        They are named ``sbm_block`` and ``sbm_confidence``, or ``dcsbm_block``,
        ``dcsbm_confidence`` and ``dcsbm_theta`` (``dcsbm_theta_out`` and
        ``dcsbm_theta_in`` if directed). `G` may be of another library than the graph
        that was fitted; nodes are matched as for :meth:`to_igraph`. Each graph of a mapping
        or a list of layers gets its own θ.
        """
        self._write(G, self._columns(), is_own=False)

    @one_blas_thread
    def compare(self, groups: Any, G: Any = None, *, seed: Any = 0) -> CrossTable:
        """Set the blocks against other groups: a cross-table, their agreement, and its p-value.

        Parameters
        ----------
        groups
            In any form that `init` of :func:`fit` takes. Nodes without a group are left out.
        G : graph, optional
            Needed if `groups` names a node attribute. A group for each node is taken in the
            order of `G` if that is given, and otherwise of `nodes`.
        seed : optional
            For the shuffles behind the p-value.
        """
        return cross_table(self, groups, G, seed)

    @one_blas_thread
    def predict(
        self, G: Any, covariates: Any = None, *, non_respondents: Any = None, unobserved: Any = None
    ) -> Prediction:
        """Place the nodes of `G` that the model lacks, with its parameters and its nodes held.

        Parameters
        ----------
        G : graph
            It needs only the new nodes' edges, and is read as the fitted graph was. A new node is
            taken to have no edge to any other node of the model. `G` is not written to.
        covariates : optional
            Those of the new nodes, if the model has any, as for :func:`fit`. A matrix has a row for
            each node of `G`, or for each new one. Node attributes need not be named again.
        non_respondents, unobserved : optional
            As for :func:`fit`.
        """
        self._refuse_pair_covariates("predict", "the new nodes have no values of them")
        options = replace(self._options, non_respondents=non_respondents, unobserved=unobserved)
        return predict(self, G, replace(options, covariates=covariates))

    @one_blas_thread
    def sample(self, seed: Any = None, *, simple: bool = False) -> sparse.csr_array:
        """Draw a graph without loops from the model, with each node in its `labels` block.

        Parameters
        ----------
        seed : optional
            As for :func:`fit`.
        simple : bool
            Whether to draw 0 or 1 for each pair, and not a Poisson count. Each two blocks
            then expect as many joined pairs as the fitted graph has. Weights are ignored.

        Returns
        -------
        scipy.sparse.csr_array
            Edge counts, in the order of `nodes`; multiples of φ if weights were scaled.
            A binary model gives 0 or 1, and a log-normal one gives such ties their weights.
        """
        return drawn(self, simple, np.random.default_rng(seed))

    @one_blas_thread
    def expected_edges(self, pairs: Iterable[Any]) -> Array:
        """Return the expected number of edges for each pair.

        The rate θ_u θ_v ω_rs is averaged over the marginals of u and of v. It is 0
        from a node to itself. Under the binary law it is the chance of an edge, which with degree
        correction comes from the logistic model at the nodes' `labels`.

        Parameters
        ----------
        pairs : iterable of (u, v), or array of shape (m, 2)
            Pairs of nodes, as (source, target) if the model is directed.
        """
        u, v = self._positions(pairs)
        if not self.layers:
            return self._expected(u, v)
        total = np.zeros(len(u))
        for layer, places in self._placed_layers():
            own = np.full(len(self.nodes), -1)
            own[places] = np.arange(len(places))
            total += layer._expected(own[u], own[v]) * (own[u] >= 0) * (own[v] >= 0)
        return total

    def _expected(self, u: Array, v: Array) -> Array:
        if self._pairs:
            return np.where(u == v, 0.0, expected_given_covariates(self, u, v))
        rates = np.einsum("ir,ir->i", self._exposure(0, u) @ self.omega, self._exposure(-1, v))
        if self._of_marks is None:  # with marks, ω is the mean weight already
            rates = law_of_ties(held := self._held).expected(held, rates, u, v)
        return np.where(u == v, 0.0, rates)

    @one_blas_thread
    def link_scores(self, pairs: Iterable[Any]) -> Array:
        """Return a score for each pair: the higher, the likelier that its edge is missing.

        It is the model's rate as a posterior mean, so that no node or pair of blocks is
        ruled out, mixed with shared neighbours and returned ties as far as the fitted
        graph shows them. Weights are ignored. Use it to rank, not as a probability.

        Parameters
        ----------
        pairs : iterable of (u, v), or array of shape (m, 2)
            As for :meth:`expected_edges`.
        """
        return self._predictor().scores(*self._positions(pairs))

    @one_blas_thread
    def likely_links(
        self, G: Any, n: int = 10, *, unobserved_first: bool = True
    ) -> list[tuple[Hashable, Hashable, float]]:
        """Return the `n` pairs without an edge in `G` that have the highest :meth:`link_scores`.

        If the fit left pairs out as unobserved, those come before any that were seen to be empty.
        With ``unobserved_first=False``, both kinds are ranked together.

        Returns
        -------
        list of (u, v, score)
            Best first. Not all pairs are scored, so it suits large graphs too.
        """
        count, predictor = whole_number(n, "n", 0), self._predictor()
        has_gaps = self._gaps is not None  # which NaN weights may have marked
        present = (self._graph_with_any_weights(G) if has_gaps else self._graph(G)).adjacency
        links: list[tuple[Hashable, Hashable, float]] = []
        for observed in (False, True) if has_gaps and unobserved_first else (None,):
            found = (x.tolist() for x in predictor.best(present, count - len(links), observed))
            links += [(self.nodes[u], self.nodes[v], x) for u, v, x in zip(*found, strict=True)]
        return links

    def to_igraph(self, g: Any) -> Any:
        """Return the blocks as an ``igraph.VertexClustering`` of `g`.

        Vertices are matched by name if both they and the model's nodes have names, and
        otherwise by index. If numbers could be either and the edges do not settle it,
        that is a ValueError.
        """
        _igraph.check_size(g, len(self.nodes))
        return _igraph.clustering(g, self.labels[np.argsort(places_in(g, self._identity))])

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with a row for each node.

        Its columns are the attributes of :meth:`annotate`, after ``name`` if vertices
        had names, and ``mode`` in a two-mode model. If blocks were given as named groups,
        ``dcsbm_block_name`` or ``sbm_block_name`` comes last.
        """
        return self._frame(self._columns())

    def to_dict(self) -> dict[str, Any]:
        """Return the model in types that JSON holds. Other kinds of node become strings."""
        gaps = self._unobserved
        return {
            "n_nodes": len(self.nodes),
            "n_edges": self.n_edges,
            "directed": self.directed,
            "k": self.k,
            "k_was_chosen": self._k_was_chosen,
            "degree_corrected": self.degree_corrected,
            "log_likelihood": self.log_likelihood,
            "converged": self.converged,
            "n_iter": self.n_iter,
            "notes": list(map(str, self.notes)),
            "gamma": self.gamma.tolist(),
            "omega": self.omega.tolist(),
            "nodes": [plain_node(node) for node in self.nodes],
            "labels": self.labels.tolist(),
            "marginals": self.marginals.tolist(),
            "theta": self.theta.tolist(),
            "modes": None if self.modes is None else self.modes.tolist(),
            "k_by_mode": None if self.k_by_mode is None else list(self.k_by_mode),
            "weight_model": self.weight_model,
            "weight_scale": self.weight_scale,
            "block_names": [self._block_name(block) for block in range(self.k)],
            "n_non_respondents": int(gaps.silent.sum()) if gaps else 0,
            "n_unobserved_pairs": gaps.count(self.modes) // (2 - self.directed) if gaps else 0,
            "covariates": self._prior and self._prior.to_dict(),
            "pair_effects": self._pairs and self._pairs.to_dict(),
            "layers": self.layers
            and {
                plain_node(name): layer.to_dict() | {"information": gain}
                for (name, layer), gain in zip(self.layers.items(), self._layer_gains, strict=True)
            },
        }

    def __repr__(self) -> str:
        return (
            f"<BlockModel degree_corrected={self.degree_corrected} k={self._k_text} "
            f"n_nodes={len(self.nodes)} log_likelihood={self.log_likelihood:.2f}>"
        )

    def _report(self) -> Report:
        return model_report(self)

    def _graph_as_observed(self, G: Any, weight: Hashable | None) -> InputGraph:
        """As `_graph`, with the pairs left out that the fit left out."""
        graph = self._graph(G, weight)
        if not self.layers:
            return leave_out(graph, {None: gaps}) if (gaps := self._unobserved) else graph
        return leave_out(graph, {str(name): x for name, x in self._unobserved_by_layer.items()})

    def _graph(self, G: Any, weight: Hashable | None = None) -> InputGraph:
        """`G`, read as the fitted graph was and in the order of `nodes`."""
        if weight is None and str(self._layer).endswith(SIGNS):
            weight = self._weight  # whose sign says which edges are this layer's
        options = replace(self._options, weight=weight)
        return load_again(G, options, self._layer, self._identity, self.modes)

    def _check_layers(self, graph: InputGraph) -> None:
        """Refuse a graph that has other layers than the model."""
        ours, theirs = ([*(each.layers or ())] for each in (self, graph))
        if set(ours) != set(theirs):
            raise ValueError(
                f"The model's layers are {listed(ours) or 'none'}, and the graph's are "
                f"{listed(theirs) or 'none'}. Pass the network that was fitted."
            )

    def _write(self, G: Any, columns: dict[str, Array], is_own: bool = True) -> None:
        """Write `columns` to the nodes of `G`, which `is_own` if it is what was just fitted."""
        given, layers = members(G), self.layers or {}
        if given and layers:
            columns = {name: each for name, each in columns.items() if "_theta" not in name}
        for name, graph in (given or {}).items():
            if name in layers and holds_attributes(graph):
                layers[name].annotate(graph)
        if is_own and not given:
            write_attributes(G, self.nodes, columns)
        else:
            annotate(G, self._identity, columns)

    def _graph_with_any_weights(self, G: Any) -> InputGraph:
        try:
            return self._graph(G, self._weight)
        except ValueError:  # another copy of the graph may lack them
            return self._graph(G)

    def _predictor(self) -> LinkPredictor:
        return LinkPredictor(
            self._pattern,
            self.directed,
            self.marginals,
            self.degree_corrected,
            self.modes,
            unobserved=self._unobserved,
            factors=self._pairs.factors() if self._pairs else None,
        )

    def _frame(self, columns: dict[str, Array]) -> Any:
        labels: dict[str, Any] = {}
        if self._names is not None and self._names != self.nodes:
            labels["name"] = self._names
        if self.modes is not None:
            labels["mode"] = self.modes
        return data_frame(labels | columns | self._name_column(), self.nodes, "node")

    def _name_column(self) -> dict[str, Array]:
        """What the report calls each node's block, if blocks were given as groups."""
        names = np.array([self._block_name(block) for block in range(self.k)], dtype=object)
        column = f"{'dcsbm' if self.degree_corrected else 'sbm'}_block_name"
        return {column: names[self.labels]} if self._block_names else {}

    def _exposure(self, side: int, nodes: Array) -> Array:
        """For each node and block: the marginal, times the θ that it would have there."""
        scale = self._theta_scale[side]
        unscaled = self._sides_to_predict[side, nodes] * scale[self.labels[nodes]]
        return self.marginals[nodes] * unscaled[:, None] / np.where(scale > 0, scale, np.inf)

    def _columns(self) -> dict[str, Array]:
        prefix = "dcsbm" if self.degree_corrected else "sbm"
        columns = {"block": self.labels, "confidence": self._confidence}
        if self.degree_corrected:
            names = ("theta_out", "theta_in") if self.directed else ("theta",)
            columns.update(zip(names, self._sides, strict=True))
        return {f"{prefix}_{name}": column for name, column in columns.items()}

    def _positions(self, pairs: Iterable[Any]) -> Array:
        return NodeIndex(self.nodes, self._names).pairs(pairs, "pairs")
