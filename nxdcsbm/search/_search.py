"""The search for one model's best fit: hard labels do the looking, and EM the judging."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from ..likelihood._batch import Array, GraphBatch, row_of_entries, with_entries
from ..likelihood._clusters import Clusters
from ..likelihood._poisson import PoissonModel, Shape, scaled_counts
from ..likelihood._sparse_tally import tally_of
from ..propagation._em import Engine, Runs
from ..propagation._layout import Layout
from ..propagation._truncated import AnyEngine, TruncatedEngine
from ._budget import ROUGH, THOROUGH, Budget
from ._degree_splits import degree_splits
from ._evidence import is_structure, merit, trusted_gain
from ._ladder import Ladder
from ._merges import cheapest_merges
from ._moves import refine
from ._partitions import Partitions
from ._restarts import race
from ._splits import split_blocks
from ._start_sequence import start_sequence
from ._starts import (
    by_mode,
    obey_pins,
    scatter,
    spread_labels,
)
from ._workspace import MOST_VECTORS, Workspace, own_stream

SEARCH_MAX_ITER = 96
LARGE_BLOCK = 100  # nodes; the spectrum finds such blocks well, even faint ones
_CHAIN_BUDGET, _MAX_CHAINS = 12_000, 6  # entries that all chains on a graph share
_MANY_CHAINS = 4  # so many at once do the work of more rounds, and of finer pieces
_CONSENSUS = 3  # starts; a fit on which so many agree is rarely wrong
_GAP = 1.5  # times the next singular value, which then changes no block
_FAINT = 0.3  # the entropy of the labels over their gain, from which hard labels mislead
_PROGRESS = 1e-3  # share of the gain that a round must add to count as fruitful
_HELD_ENTRIES = 200_000_000  # message entries of the starts that race together


@dataclass
class Found:
    """The best run on each graph, and the best hard labels that were seen on the way."""

    engine: AnyEngine
    runs: Runs
    hard_labels: Array
    hard_gains: Array

    @property
    def labels(self) -> Array:
        return self.engine.labels(self.runs)

    @property
    def marginals(self) -> Array:
        """Those of the first graph, shaped (nodes, k)."""
        return self.engine.marginals(self.runs)

    @property
    def gains(self) -> Array:
        """How far each graph's fit can be trusted to pass the baseline."""
        return np.maximum(trusted_gain(self.engine, self.runs), self.hard_gains)


class Search:
    """One model's search of a batch of graphs, whose work carries over from one k to another.

    `pins` (1, nodes) holds known blocks, or -1.
    """

    def __init__(
        self,
        workspace: Workspace,
        degree_corrected: bool,
        budget: Budget = THOROUGH,
        pins: Array | None = None,
        max_iter: int = SEARCH_MAX_ITER,
    ) -> None:
        self.workspace, self.graphs, self.rng = (
            workspace,
            workspace.graphs,
            own_stream(workspace.rng),
        )
        self.model = PoissonModel(self.graphs, degree_corrected)
        self.budget, self.pins, self.max_iter = budget, pins, min(max_iter, SEARCH_MAX_ITER)
        self.fewest: Shape = (1,) * self.graphs.members.shape[1]
        self.found: dict[Shape, Found] = {}
        self.hints: dict[Shape, Array] = {}  # labels to try when that shape is searched
        self.searched: set[Shape] = set()
        self.climbed: set[int] = set()
        self._ladder: Ladder | None = None

    def ladder(self, k: int) -> Ladder:
        """The ladder, which is set up on first use for about k blocks."""
        if self._ladder is None:
            cost = self.workspace.size + self.graphs.n * k / 4
            chains = self.budget.chain_share * self._boost * min(_CHAIN_BUDGET / cost, _MAX_CHAINS)
            chains = max(round(chains), 1)
            self.climbed = set()
            self._ladder = Ladder(self.model, chains, self.fewest, self.rng, self.workspace.tick)
        return self._ladder

    @property
    def patience(self) -> int:
        return self.budget.patience + (self._boost - 1) * min(self.budget.patience, 2)

    @property
    def _boost(self) -> int:
        return self.budget.for_counts if self.graphs.has_heavy_counts else 1

    @property
    def has_ladder(self) -> bool:
        return self._ladder is not None

    def shape_for(self, k: int) -> Shape:
        """Share k blocks among the modes, as the best hard labels do."""
        if self.graphs.modes is None or k == len(self.fewest):
            return (k,) if self.graphs.modes is None else self.fewest
        if self.ladder(k).fewest != self.fewest:
            self._ladder = None
        if k not in self.ladder(k).rungs:
            self.climb(k)
        return self.ladder(k).finalists(k, 1)[0].shape(0)

    def best(self, shape: Shape, given: Sequence[Array] = ()) -> Found:
        """Search at `shape`, trying the labels `given` (graphs, nodes) as well."""
        self._search(shape, given)
        if not self.model.degree_corrected and len(self.graphs) == 1 and self.pins is None:
            self._trade_for_degree_block(shape)
        return self.found[shape]

    def on(self, graphs: GraphBatch) -> Search:
        """A like search of the same nodes, with other counts."""
        workspace = Workspace(graphs, self.rng, self.workspace.mapper, self.workspace.tick)
        return Search(workspace, self.model.degree_corrected, self.budget)

    def merged(self, labels: Array, shape: Shape) -> Partitions:
        """A single graph's `labels` with the two blocks that are most alike made one."""
        tally = tally_of(Clusters.of(self.model), labels, sum(shape))
        modes = Partitions.of(labels, shape).block_modes
        return cheapest_merges(tally, modes, 1, self.fewest, self.rng).made()

    def _trade_for_degree_block(self, shape: Shape) -> None:
        """Merge the two blocks that are most alike and split one by degree, while that gains."""
        k, found = sum(shape), self.found[shape]
        for _ in range(k - len(shape)):
            before, merged = found.gains[0], self.merged(found.labels, shape)
            marginals = np.eye(k - 1)[merged.sorted_by_mode()[0]]
            splits = degree_splits(self.graphs, marginals, merged.shape(0), self.rng)
            starts = [split.labels for split in splits if split.shape == shape and split.gain > 1]
            if starts:
                self.race(shape, starts[:2])
            if found.gains[0] < before + 1:
                return

    def _search(self, shape: Shape, given: Sequence[Array]) -> None:
        k, budget = sum(shape), self.budget
        given = [*given, *([self.hints.pop(shape)] if shape in self.hints else [])]
        self.searched.add(shape)
        if self.pins is not None:
            given.append(spread_labels(self.graphs, self.pins, shape, self.rng))
        spectrum_first = budget.always or self.graphs.n >= LARGE_BLOCK * k
        spectrum_first &= k <= MOST_VECTORS
        patience = self.patience
        if spectrum_first:
            agreeing = self.race(shape, [*given, *self.direct_starts(shape)])
            if not budget.patience or self._is_plain(shape, agreeing):
                return
            given = [self.found[shape].labels]
            if agreeing.min() >= _CONSENSUS and not budget.always:
                patience = min(patience, self._boost * min(k - 1, 2))
        if not (k in self.climbed and self.finalists(shape)):
            if len(shape) == 2:  # a ladder that is free to share out its blocks may miss this shape
                self._ladder = None
                self.ladder(k).fewest = shape
            self.climb(k, [Partitions.of(labels, shape) for labels in given], patience)
        starts = [*given, *self.finalists(shape)]
        if not spectrum_first and self.is_faint(k):
            starts += self.direct_starts(shape)
        self.race(shape, starts)

    def best_once(self, shape: Shape, given: Sequence[Array] = ()) -> Found:
        """As `best`, unless this shape has been searched already."""
        return self.found[shape] if shape in self.searched else self.best(shape, given)

    def climb(self, k: int, given: Sequence[Partitions] = (), patience: int = 0) -> None:
        """Descend the ladder to k, then split and merge there until that brings nothing."""
        ladder, patience = self.ladder(k), patience or self.patience
        self.climbed.add(k)
        ladder.descend(self.pieces(k), k)
        if self._boost > 1:
            given = [*given, self._without_heavy_pairs(k)]
        for partitions in given:
            ladder.offer(partitions)
        failures, pieces = 0, self.budget.pieces
        if ladder.chains >= _MANY_CHAINS and self._boost == 1 and not self.budget.always:
            patience, pieces = min(patience, 2), 0
        for _ in range(3 * patience):
            before = ladder.gains(k)
            ladder.shake(k, 0, pieces)
            fruitful = ladder.gains(k) > before + _PROGRESS * np.abs(before) + 0.01
            failures = 0 if fruitful.mean() > 0.25 else failures + 1
            if failures == patience:
                break

    def pieces(self, k: int) -> Partitions:
        """Cut each chain's graph into well over k pieces: by its spectrum, and then in halves."""
        ladder = self.ladder(k)
        halvings = max(int(np.ceil(np.log2(k / MOST_VECTORS))), 0)
        fewest = tuple(-(-least >> halvings) for least in ladder.fewest)
        pieces = self._spectral_pieces(-(-k >> halvings), fewest)
        for _ in range(halvings):
            labels = refine(ladder.clusters, pieces, 4, self.rng).labels
            pieces = split_blocks(ladder.graphs, replace(pieces, labels=labels), 0, self.rng)
        return pieces

    def _spectral_pieces(self, k: int, fewest: Shape) -> Partitions:
        ladder, sizes = self.ladder(k), self.graphs.members.sum(axis=2).min(axis=0)
        wanted = max(2 * k + 4, 12) // len(sizes) + k // 4 * (len(sizes) - 1)
        counts = np.maximum(np.minimum(wanted, sizes // 2), fewest)
        counts[sizes.argmax()] += max(k - counts.sum(), 0)
        spectra = self.workspace.spectra(k)
        points = np.concatenate([spectrum.embedding(k + 2) for spectrum in spectra], axis=2)
        points, shape = points[ladder.owner], tuple(counts.tolist())

        def cut(members: Array, blocks: int) -> Array:
            return scatter(points * members[:, :, None], blocks, self.rng)

        return Partitions.of(by_mode(ladder.graphs, shape, cut), shape)

    def finalists(self, shape: Shape) -> list[Array]:
        """The ladder's best labels of this shape."""
        best = self.ladder(sum(shape)).finalists(sum(shape), self.budget.finalists)
        return [found.sorted_by_mode() for found in best if found.shape(0) == shape]

    def is_faint(self, k: int) -> bool:
        """Whether the ladder's labels at k are so uncertain that BP may see more than they do."""
        ladder = self.ladder(k)
        if len(self.graphs) > 1:
            return k <= 4
        gain, labels = ladder.gains(k)[0], ladder.finalists(k, 1)[0].labels
        has_empty = not np.bincount(labels[0], minlength=k).all()
        return bool(has_empty or ladder.soft_gain(k) - gain > _FAINT * gain)

    def direct_starts(self, shape: Shape) -> list[Array]:
        """Labels straight from the spectrum and the degrees."""
        k, starts = sum(shape), self.budget.starts * (sum(shape) <= MOST_VECTORS)
        if not starts:
            return []
        if not self.budget.always:
            starts = min(starts, 2) if self.workspace.is_large or k > 16 else starts
            starts += (not self.model.degree_corrected) * starts // 2 + (k > 2)
        return list(
            islice(
                start_sequence(self.workspace, self.model.degree_corrected, shape, self.rng), starts
            )
        )

    def race(
        self,
        shape: Shape,
        starts: Sequence[Array],
        needed: float = 0.0,
        max_iter: int | None = None,
    ) -> Array:
        """Let EM try `starts` against the best so far; return how many reach the best."""
        k, found = sum(shape), self.found.get(shape)
        engine = found.engine if found else self.engine(shape)
        if self.pins is not None:
            starts = [
                each for start in starts for each in obey_pins(start, self.pins, shape, self.rng)
            ]
        heat = max(1, _HELD_ENTRIES // (engine.run_size * len(self.graphs)))
        seen = [engine.labels(found.runs)] if found else []
        best, agreeing = found.runs if found else None, np.zeros(len(self.graphs))
        for first in range(0, len(starts), heat):
            entrants = [] if best is None else [best]
            for labels in starts[first : first + heat]:
                fresh = _is_new(labels, seen, k)
                agreeing += ~fresh
                if fresh.any():
                    seen.append(labels)
                    runs = engine.start(labels)
                    entrants.append(runs if fresh.all() else runs[fresh])
            runs = Runs.join(entrants)
            del entrants
            best, ties = race(
                engine, runs, max_iter or self.max_iter, self._map, needed, self.budget.roughness
            )
        assert best is not None
        found = found or Found(engine, best, starts[0], np.full(len(self.graphs), -np.inf))
        found.runs = best
        for labels in starts:
            gains = self.model.hard_gain(labels, k)
            found.hard_labels = np.where(
                (gains > found.hard_gains)[:, None], labels, found.hard_labels
            )
            found.hard_gains = np.maximum(gains, found.hard_gains)
        self.found[shape] = found
        return agreeing + ties

    def engine(self, shape: Shape, mean_field: bool = False) -> AnyEngine:
        k = sum(shape)
        if self.workspace.is_too_dear(k):
            return TruncatedEngine(self.model, shape, self.pins)
        layout = Layout(self.graphs, k, mean_field=True) if mean_field else self.workspace.layout(k)
        return Engine(self.model, layout, shape, self.pins)

    def _without_heavy_pairs(self, k: int) -> Partitions:
        """The best partition of the graph with each count divided by its ends' √degrees.

        The heavy pairs of a few hubs make traps, which hide what the many others show.
        """
        matrix, degrees = self.graphs.adjacency, self.graphs.degrees
        ends = degrees[:, 0].take(row_of_entries(matrix)) * degrees[:, -1].take(matrix.indices)
        counts = 2 * scaled_counts(matrix.data / np.sqrt(ends))[0]
        flatter = replace(self.graphs, adjacency=with_entries(matrix, counts))
        search = Search(Workspace(flatter, self.rng), self.model.degree_corrected, ROUGH)
        search.ladder(k).fewest = self.ladder(k).fewest
        search.climb(k)
        return search.ladder(k).finalists(k, 1)[0]

    def _is_plain(self, shape: Shape, agreeing: Array) -> bool:
        """Whether the spectrum sets these blocks apart from any others, and starts agree."""
        if self.budget.always or self.graphs.has_heavy_counts:
            return False
        found, rank = self.found[shape], min(shape)
        outliers = self.workspace.n_outliers(sum(shape))
        if self.model.degree_corrected and len(shape) == len(self.graphs) == 1:
            spectrum = self.workspace.spectra(rank)[-1]
            if agreeing[0] >= _CONSENSUS and spectrum.stands_out(rank, _GAP):
                return True
        structured = is_structure(found.engine, found.runs, merit(found.engine, found.runs))
        settled = ~structured | ((outliers == rank) & (agreeing >= 2)) | (sum(shape) == 2)
        return bool(((outliers <= rank) & settled).mean() > 0.5)

    def _map(self, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]) -> Any:
        self.workspace.tick()
        return self.workspace.mapper(function, tasks)


def _is_new(labels: Array, seen: list[Array], k: int) -> Array:
    """For each graph, whether `labels` differs from every partition `seen`, numbering aside.

    A few nodes in a large graph make no difference.
    """
    fresh = np.ones(len(labels), dtype=bool)
    cells = (labels + k * np.arange(len(labels))[:, None]) * k
    for other in seen:
        overlap = np.bincount((cells + other).ravel(), minlength=len(labels) * k * k)
        overlap = overlap.reshape(-1, k, k)
        shared = np.minimum(overlap.max(axis=1).sum(axis=1), overlap.max(axis=2).sum(axis=1))
        fresh &= shared < 0.99 * labels.shape[1]
    return fresh
