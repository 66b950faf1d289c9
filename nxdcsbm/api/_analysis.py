"""A user's graph made ready for inference, and the choice of k."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from ..adapters._covariates import read_covariates
from ..adapters._design import MOST_ALONE, Design
from ..adapters._input_graph import InputGraph
from ..adapters._two_mode import is_bipartite
from ..arguments._dispatch import attribute
from ..arguments._groups import Groups, read_groups
from ..arguments._loading import load
from ..likelihood._batch import Array, GraphBatch, with_entries
from ..likelihood._poisson import PoissonModel, Shape, is_baseline, scaled_counts
from ..results._k_selection import KSelection
from ..results._report import model_name
from ..search._budget import BRISK, THOROUGH
from ..search._estimate import Estimate
from ..search._informed import InformedSearch
from ..search._objective import Objective
from ..search._partitions import Partitions
from ..search._pool import Candidate, Pool
from ..search._restarts import Found, best_of_starts
from ..search._search import TIE, Search
from ..search._workspace import Workspace
from ..selection._choose_k import candidates
from ..selection._informed_k import rescore
from ..selection._levels import Levels
from ..selection._recurrence import often_returned
from ._arguments import check_blocks, check_jobs, check_memory
from ._execution import Execution
from ._laws import LAWS
from ._reading import Reading, notes_of, notes_on_recurrence, read_layers

_ORDERED_UP_TO = 500_000  # entries; in larger graphs the order of the nodes hardly matters
_HASH_ROUNDS = 3
_RETURNED = (
    "{share:.0%} of the ties are returned beyond chance. The choice of k allows for that. The fit "
    "takes a tie and its return as separate evidence, which overstates a node's confidence."
)


@dataclass(frozen=True)
class Choice:
    """The fit by which k was chosen, and the model that was searched."""

    fit: Candidate
    model: PoissonModel  # whose counts are divided, if many ties are returned
    finer: list[Partitions]  # some with more blocks, which the search passed

    @property
    def partition(self) -> Partitions:
        return Partitions.of(self.fit.labels, self.fit.shape)


class Analysis:
    """The validated input of one public call.

    Inference sees the nodes in an order that depends on the edges alone;
    `inward` and `outward` translate arrays from and to the order of `nodes`.
    """

    def __init__(
        self,
        G: Any,
        asked: Shape | None,
        weight: Hashable | None,
        directed: bool | None,
        two_mode: Any,
        weight_model: str | None,
        seed: Any,
        n_jobs: int | None,
        k_from: str | None = None,
        layers: Any = None,
        is_poisson: bool = False,
        non_respondents: Any = None,
        unobserved: Any = None,
        covariates: Any = None,
    ) -> None:
        check_jobs(n_jobs)
        if weight_model not in (None, *LAWS):
            raise ValueError(
                'weight_model must be "counts", "scaled", "binary", "lognormal" or None, '
                f"not {weight_model!r}."
            )
        if asked is not None and len(asked) == 2:
            if two_mode is False:
                raise ValueError("A pair for k asks for two modes. Leave out two_mode=False.")
            two_mode = True if two_mode is None else two_mode
        self.rng, self.weight = np.random.default_rng(seed), weight
        self.input = load(G, weight, directed, two_mode, layers, non_respondents, unobserved)
        self.attribute, self.layers_by = partial(attribute, G), layers
        self.nodes, self.notes = tuple(self.input.nodes), list(self.input.notes)
        if not self.input.adjacency.nnz:
            raise ValueError(
                "The graph has no edges, self-loops aside, so there is nothing to fit."
            )
        self.has_partition = False
        self.block_names: tuple[str | None, ...] | None = None
        self.choice: Choice | None = None
        self._searched: tuple[PoissonModel, Candidate] | None = None
        if asked is not None:
            self.check(asked, k_from)
        self.design = covariates if isinstance(covariates, Design) else None
        if covariates is not None and self.design is None:
            given = read_covariates(covariates, self.input, self.attribute)
            self.design, notes = Design.of(given, self.input.names or self.nodes)
            self.notes += notes
        self.order = _inference_order(self.input)
        self.readings, self.graph = read_layers(self.input, self.order, weight_model, is_poisson)
        self.notes += notes_of(self.readings) + notes_on_recurrence(self.readings, self.graph)
        if two_mode is None and self.graph.modes is None and is_bipartite(self.graph.symmetric):
            self.notes.append(
                "The graph is bipartite, but was fitted as one mode. If its two sides are "
                "different kinds of node, pass two_mode=True (--two-mode) or a pair for k."
            )

    @cached_property
    def pooled(self) -> Reading:
        """The sum of the layers."""
        if self.input.layers is None:
            return self.readings[0]
        is_scaled = any(each.weight_model in ("scaled", "lognormal") for each in self.readings)
        return Reading.of(None, self.input, self.order, "scaled" if is_scaled else None, True)

    @cached_property
    def covariates(self) -> sparse.csr_array | None:
        """Their columns, in the order of inference."""
        return None if self.design is None else self.inward(self.design.matrix)

    def inward(self, values: Any) -> Any:
        return values if values is None or self.order is None else values[self.order]

    def outward(self, values: Array) -> Array:
        return values if self.order is None else values[np.argsort(self.order)]

    def check(self, asked: Shape, k_from: str | None = None) -> None:
        """Refuse a k that the graph or the memory has no room for."""
        given, n = self.input, len(self.nodes)
        check_blocks(
            asked, [n] if given.modes is None else np.bincount(given.modes).tolist(), k_from
        )
        layers = (given.layers or {None: given}).values()
        check_memory(n, sum(x.adjacency.nnz * (1 + x.directed) for x in layers), sum(asked))

    def groups(
        self, given: Any, argument: str, asked: Shape | None, keep_numbers: bool = True
    ) -> Groups | None:
        groups = read_groups(given, argument, self.input, self.attribute, asked, keep_numbers)
        self.notes += groups.notes if groups else ()
        if groups is None and given is not None:
            self.notes.append(f"{argument} gives no node a group, so it had no effect.")
        return groups

    def labels(self, groups: Groups | None, shape: Shape) -> Array | None:
        """The blocks of `groups` in a model of this shape, in the order of inference."""
        return None if groups is None else self.inward(groups.labels(self.input.modes, shape))

    def partition(self, given: Any, asked: Shape | None) -> tuple[Array, Shape]:
        """The labels and the shape of groups that cover every node. A note names them."""
        groups = self.groups(given, "partition", asked, keep_numbers=False)
        if groups is None or (groups.numbers < 0).any():
            node = self.input.name(0 if groups is None else int(groups.numbers.argmin()))
            raise ValueError(
                f"partition gives node {node!r} no group. Give every node one, or use the "
                "subgraph of those that have one."
            )
        if asked not in (None, groups.shape, (sum(groups.shape),)):
            raise ValueError(f"partition has {k_text(groups.shape)} groups. Leave out k.")
        labels = np.asarray(self.labels(groups, groups.shape))
        if (alone := (np.bincount(labels) == 1).sum()) > MOST_ALONE * len(labels):
            raise ValueError(
                f"partition puts {alone:,} of the {len(labels):,} nodes in a group of their own, "
                "so it names them rather than groups them. Choose another attribute or column."
            )
        self.check(groups.shape)
        self.name_blocks(groups, groups.shape)
        self.has_partition = True
        if self.graph.has_unobserved:
            self.graph = self.graph.anchored(labels[None])
        return labels, groups.shape

    def name_blocks(self, groups: Groups, shape: Shape) -> None:
        self.notes += groups.legend(shape)
        names = groups.block_names(shape)
        if names is not None:
            self.block_names = tuple(None if each is None else str(each) for each in names)

    def workspace(self, work: Execution) -> Workspace:
        def check(k: int) -> None:
            self.check((k,))

        return Workspace(self.graph, self.rng, work.map_starts, work.tick, work.threads, check)

    def shape(self, workspace: Workspace, corrected: bool, asked: Shape | None) -> Shape:
        """The blocks of each mode: as asked, shared out by a search, or chosen by one."""
        if asked is not None and len(asked) == self.graph.members.shape[1]:
            return asked
        if asked is not None:
            model = PoissonModel(self.graph, corrected)
            self._searched = model, Search(workspace, Objective.at(model, asked), THOROUGH).run()
            sizes = self.graph.members[0].sum(axis=1)  # spare blocks may all have gone to one mode
            rows = int(np.clip(self._searched[1].shape[0], asked[0] - sizes[1], sizes[0]))
            return rows, asked[0] - rows
        selection = self.select_k(workspace, corrected, None)
        shape, name = selection.k_by_mode or (selection.k,), model_name(corrected)
        self.notes.append(f"k = {k_text(shape)} was chosen by select_k under the {name} model.")
        self.notes += selection.notes
        return shape

    def found_on_the_way(self, workspace: Workspace, shape: Shape) -> Found | None:
        """The run that `shape` came of, if a search settled that, on the graph's own counts."""
        if self._searched is None or self._searched[1].shape != shape or is_baseline(shape):
            return None
        model, fit = self._searched
        if model.graphs is not self.graph:
            objective = Objective.at(replace(model, graphs=self.graph), shape)
            return Search(workspace, objective, BRISK).run([fit.labels]).found
        return fit.found or best_of_starts(workspace.engine(model, shape), [fit.labels], BRISK)

    def select_k(
        self, workspace: Workspace, corrected: bool, asked: Sequence[Shape] | None
    ) -> KSelection:
        pool, model, notes = self.candidates(workspace, corrected, asked)
        if (matrix := self.covariates) is not None:
            rescore(pool, InformedSearch(workspace.on(model.graphs), model, matrix), bool(asked))
        fit, scores = pool.leader, pool.scores
        k, highest = fit.k, Objective.any_k(model).highest if asked is None else max(scores)
        if not is_baseline(fit.shape) and k == highest:
            notes.append(
                f"k = {k} is the upper end of the range tried; a larger k may score better."
            )
        elif not is_baseline(fit.shape) and k == min(scores):
            notes.append(
                f"k = {k} is the lower end of the range tried; a smaller k may score better."
            )
        if ties := [str(j) for j, score in scores.items() if j != k and score > scores[k] - TIE]:
            notes.append(f"k = {' or '.join(ties)} scores nearly as well, so k is uncertain.")
        finer = [pool.hard[j].best() for j in sorted(pool.hard) if j > k]
        self.choice, self._searched = (
            Choice(fit, model, finer[:: len(finer) // 3 + 1]),
            (model, fit),
        )
        by_mode = None if self.graph.modes is None else fit.shape
        return KSelection(k, scores, corrected, tuple(notes), by_mode)

    def has_chosen(self, fit: Estimate) -> bool:
        """Whether the k of `fit` was chosen, and under its own model."""
        choice = self.choice and (self.choice.fit.shape, self.choice.model.degree_corrected)
        return choice == (fit.shape, fit.degree_corrected)

    def has_strengths(self, fit: Estimate) -> bool:
        return any(each.has_strengths(fit.labels, len(fit.gamma)) for each in self.readings)

    def levels(self, flat: Partitions, work: Execution) -> Levels:
        """The search for other levels than `flat`."""
        weighted = [each.weight_model == "scaled" for each in self.readings]
        return Levels.of(self.graph, flat, weighted, self.rng, work.tick)

    def candidates(
        self, workspace: Workspace, corrected: bool, asked: Sequence[Shape] | None
    ) -> tuple[Pool, PoissonModel, list[str]]:
        """Score the values of k. Also returns the model searched, and notes.

        If a returned tie counted twice, noise would pass for blocks. Among layers it never does.
        """
        pool, graph, notes = candidates(workspace, corrected, asked), self.graph, []
        searched, fit = graph, pool.leader
        may_repeat = graph.sides.directed.all() and not is_baseline(fit.shape)
        if (
            may_repeat
            and isinstance(graph, GraphBatch)
            and (share := often_returned(graph, fit.labels, fit.k))
        ):
            searched = graph.divided(1 + share)
            searched = replace(searched, recurrence=1.0) if graph.is_poisson else searched
            pool = candidates(workspace.on(searched), corrected, asked)
            notes.append(_RETURNED.format(share=share))
        return pool, PoissonModel(searched, corrected), notes


def k_text(shape: Shape) -> str:
    return str(shape if len(shape) == 2 else shape[0])


def _inference_order(graph: InputGraph) -> Array | None:
    """Sort the nodes by a hash of their surroundings, so that their given order has no say."""
    matrix = graph.adjacency
    if matrix.nnz + matrix.shape[0] > _ORDERED_UP_TO:
        return graph.stable_order
    # Sums of integers wrap round exactly, in whatever order they are taken.
    weights = scaled_counts(matrix.data)[0].astype(np.float32).view(np.uint32).astype(np.uint64)
    links = with_entries(matrix, _mixed(weights))
    colours = np.ones(matrix.shape[0], dtype=np.uint64)
    if graph.modes is not None:
        colours += graph.modes.astype(np.uint64)
    for layer in (graph.layers or {None: graph}).values():
        if gaps := layer.unobserved:
            counts = np.diff(gaps.pairs.indptr) * 8 + 4 * gaps.among + 2 * gaps.columns + gaps.rows
            colours = _mixed(colours + counts.astype(np.uint64))
    for _ in range(_HASH_ROUNDS):
        colours = _mixed(colours + links @ colours)
        if graph.directed:
            colours = _mixed(colours + links.T @ colours)
    first = np.arange(len(colours)) if graph.stable_order is None else graph.stable_order
    return first[np.argsort(colours[first], kind="stable")]


def _mixed(values: Array) -> Array:
    values = values * np.uint64(0x9E3779B97F4A7C15)
    return values ^ (values >> np.uint64(29))
