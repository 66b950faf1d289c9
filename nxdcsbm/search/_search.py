"""The search for the best fit: varied starts, then rounds of splits and merges."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count, islice
from typing import Any

import numpy as np

from ..likelihood._batch import Array, GraphBatch
from ..propagation._em import STRIDE, Engine, Runs
from ..propagation._layout import Layout
from ._climb import climb
from ._evidence import is_structure, merit
from ._moves import merge_blocks
from ._race import Mapper, advance_all, plain_loop, race
from ._spectrum import Spectrum, spectra
from ._starts import kmeans, nearest_axis, obey_pins, split_by_degree, spread_labels

SEARCH_MAX_ITER = 96
_LARGE = 200_000  # stored entries in a graph
_SMALL = 5_000
_FINALISTS = 3  # partitions from the splits and merges that BP then tries
_MAX_PIECES = 100  # blocks in a partition that is about to be merged
_HELD_ENTRIES = 200_000_000  # message entries of the starts that race together


@dataclass
class Search:
    """What the searches under both models share: the layout and the spectra.

    `n_init` is the number of starts, or None to suit the graph.
    """

    graphs: GraphBatch
    k: int
    rng: np.random.Generator
    n_init: int | None = None
    pins: Array | None = None
    max_iter: int = SEARCH_MAX_ITER
    mapper: Mapper = plain_loop
    tick: Callable[[], Any] = field(default=lambda: None)
    thorough: bool = True  # False halves the starts and rounds, for comparing values of k

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.graphs, self.k)

    @cached_property
    def spectra(self) -> list[Spectrum]:
        return spectra(self.graphs, self.k + min(self.k, 8), self.k, self.rng)

    def engine(self, degree_corrected: bool) -> Engine:
        """Return an engine for one of the models."""
        return Engine(self.graphs, self.layout, degree_corrected, self.pins)

    def best(self, engine: Engine, given: Sequence[Array] = ()) -> Runs:
        """Return the best run found on each graph, trying the labels `given` as well."""
        size = self.graphs.adjacency.nnz / len(self.graphs)
        usual = 2 if size > _LARGE or self.k > 16 or not self.thorough else 5
        n_starts = self.n_init or usual + (not engine.degree_corrected) * usual // 2 + (self.k > 2)
        starts = [*given, *islice(self._starts(engine), max(n_starts - len(given), 1))]
        if self.pins is not None:
            starts.append(spread_labels(self.graphs, self.pins, self.k, self.rng))
        best, agreeing = self._race(engine, starts, None)

        patience = self._patience(engine, best, agreeing)
        if not self.thorough:
            patience //= 2
        if not patience.any():
            return best
        labels = engine.labels(best)
        finalists = np.stack([labels] * _FINALISTS)
        # On a small graph with many blocks a climb is cheap, and easily trapped.
        origins = [labels]
        if self.thorough and self.k > 4 and size < _SMALL:
            origins += islice(self._starts(engine), 3)
        for index in np.flatnonzero(patience).tolist():
            graph, corrected = self.graphs[index], engine.degree_corrected
            found: dict[float, Array] = {}
            for origin in origins:
                found |= climb(
                    graph, origin[index], self.k, corrected, patience[index], self.rng, self.tick
                )
            for place, score in enumerate(sorted(found, reverse=True)[:_FINALISTS]):
                finalists[place, index] = found[score]
        return self._race(engine, list(finalists), best)[0]

    def best_of_both(self) -> list[tuple[Engine, Runs]]:
        """Search under the ordinary and the corrected model, each seeding the other."""
        ordinary, corrected = self.engine(False), self.engine(True)
        best_corrected = self.best(corrected)
        best_ordinary = self.best(ordinary, [corrected.labels(best_corrected)])
        best_corrected, _ = self._race(corrected, [ordinary.labels(best_ordinary)], best_corrected)
        return [(ordinary, best_ordinary), (corrected, best_corrected)]

    def _patience(self, engine: Engine, best: Runs, agreeing: Array) -> Array:
        """How many fruitless rounds of splits and merges end the search on each graph."""
        if self.n_init is not None:
            return np.full(len(best), self.n_init - 1)
        if self.k >= _MAX_PIECES:
            return np.zeros(len(best), dtype=int)
        # With more communities than blocks, there are many ways to share them out.
        outliers = np.max([spectrum.n_outliers for spectrum in self.spectra], axis=0)
        crowded = outliers > self.k
        if self.k == 2:
            return np.where(agreeing < 3, 5, 1) * crowded
        structured = is_structure(engine, best, merit(best))
        settled = (outliers == self.k) & (agreeing >= 2)
        rounds = min(self.k - 1, 8)
        return np.where(crowded, max(rounds, 6), rounds * (structured & ~settled))

    def _starts(self, engine: Engine) -> Iterator[Array]:
        k, rng = self.k, self.rng
        for turn in count():
            for spectrum in reversed(self.spectra):
                yield kmeans(spectrum.embedding(k), k, rng)
            if k > 2:
                yield nearest_axis(self.spectra[-1].points(k), k)
            if not engine.degree_corrected:
                yield split_by_degree(self.graphs, k, rng.uniform(0, 2) if turn else 1.0)
                yield split_by_degree(self.graphs, k, rng.uniform(0, 3) if turn else 2.0)
            yield kmeans(self.spectra[0].embedding(k, assortative=True), k, rng)
            if k == 2:
                yield nearest_axis(self.spectra[-1].points(k), k)
            if k < _MAX_PIECES:
                pieces = min(3 * k, _MAX_PIECES)
                labels = kmeans(self.spectra[-1].embedding(2 * k), pieces, rng)
                yield merge_blocks(self.graphs, labels, pieces, k, engine.degree_corrected)
            yield split_by_degree(self.graphs, k, rng.uniform(0, 1))
            other = self.engine(not engine.degree_corrected)
            runs = other.start(kmeans(self.spectra[-1].embedding(k), k, rng), k)
            advance_all(other, runs, 2 * STRIDE, 0.0, False, plain_loop)
            yield other.labels(runs)

    def _race(self, engine: Engine, starts: list[Array], best: Runs | None) -> tuple[Runs, Array]:
        if self.pins is not None:
            starts = [
                each for start in starts for each in obey_pins(start, self.pins, self.k, self.rng)
            ]
        heat = max(1, _HELD_ENTRIES // (self.layout.n_slots * self.k * len(self.graphs)))
        seen = [] if best is None else [engine.labels(best)]
        repeats = np.zeros(len(self.graphs))
        for first in range(0, len(starts), heat):
            entrants = [] if best is None else [best]
            for labels in starts[first : first + heat]:
                fresh = _is_new(labels, seen, self.k)
                repeats += ~fresh
                if fresh.any():
                    seen.append(labels)
                    runs = engine.start(labels, self.k)
                    entrants.append(runs if fresh.all() else runs[fresh])
            runs = Runs.join(entrants)
            del entrants
            best, ties = race(engine, runs, self.max_iter, self._map)
        assert best is not None
        return best, ties + repeats

    def _map(self, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]) -> Any:
        self.tick()
        return self.mapper(function, tasks)


def _is_new(labels: Array, seen: list[Array], k: int) -> Array:
    """For each graph, whether `labels` differs from every partition `seen`, numbering aside."""
    fresh = np.ones(len(labels), dtype=bool)
    cells = (labels + k * np.arange(len(labels))[:, None]) * k
    for other in seen:
        overlap = np.bincount((cells + other).ravel(), minlength=len(labels) * k * k)
        overlap = overlap.reshape(-1, k, k)
        shared = np.minimum(overlap.max(axis=1).sum(axis=1), overlap.max(axis=2).sum(axis=1))
        fresh &= shared < 0.99 * labels.shape[1]
    return fresh
