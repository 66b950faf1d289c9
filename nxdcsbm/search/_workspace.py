"""What the searches under both models, and at every k, share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..graphs._arrays import Array
from ..graphs._batch import Graphs
from ..graphs._shape import Shape
from ..model._model import Model
from ..propagation._em import Engine
from ..propagation._layout import Layout
from ..propagation._truncated import AnyEngine, TruncatedEngine
from ._mapping import Mapper, Threads, one_by_one, plain_loop
from ._spectrum import Spectrum, spectra

MOST_VECTORS = 64  # a spectrum costs the square of their number
SPARE = 6  # vectors or blocks beyond k, to see whether there are more
LARGE = 200_000  # stored entries in a graph
_ALWAYS_BP = 50  # blocks; up to here a sweep's products cost less than moving its messages
_DEAR_SWEEP = 5e8  # entries times k²


def is_too_dear(entries: float, k: int) -> bool:
    """Whether BP costs so much that both models are fitted in the truncated mean field."""
    return k > _ALWAYS_BP and entries * k * k > _DEAR_SWEEP


def own_stream(rng: np.random.Generator) -> np.random.Generator:
    """A new generator for work that may run beside other work."""
    return np.random.default_rng(rng.integers(2**63))


@dataclass
class Workspace:
    """A batch of graphs with its spectra and layouts, and where work on it runs."""

    graphs: Graphs
    rng: np.random.Generator
    mapper: Mapper = plain_loop
    tick: Callable[[], Any] = field(default=lambda: None)
    threads: Threads = field(default=one_by_one)
    check: Callable[[int], Any] = field(default=lambda k: None)  # may refuse to fit k blocks
    mean_field: bool = False  # whether no pair exchanges messages
    _spectra: tuple[int, list[Spectrum]] = (0, [])
    _layouts: dict[int, Layout] = field(default_factory=dict)

    @property
    def size(self) -> float:
        """The stored entries of an average graph."""
        return float(self.graphs.n_entries / len(self.graphs))

    @property
    def is_large(self) -> bool:
        return self.size > LARGE

    def spectra(self, k: int, with_spares: bool = False) -> list[Spectrum]:
        """Spectra with at least k good vectors, or as many as are ever used.

        `with_spares` waits for the vectors beyond k too.
        """
        k = min(k, MOST_VECTORS)
        if self._spectra[0] < k:
            count = k + min(k, SPARE)
            rank = k if self.graphs.modes is None else max(k // 2, 2)  # the most that ω can have
            rank = count if with_spares else rank
            self._spectra = (
                max(count - 2 + with_spares, k),
                spectra(self.graphs, count, rank, self.rng, self.threads, self.tick, self.is_large),
            )
        return self._spectra[1]

    def n_outliers(self, k: int) -> Any:
        """How many values stand clear of the noise in each graph, looking a little past k."""
        return np.max([spectrum.n_outliers for spectrum in self.spectra(k)], axis=0)

    def layout(self, k: int) -> Layout:
        """A layout whose tiles suit k. Values within a factor of two share one."""
        rounded = 1 << (k - 1).bit_length()
        if rounded not in self._layouts:
            self._layouts = {rounded: Layout(self.graphs, rounded, self.mean_field)}
        return self._layouts[rounded]

    def engine(
        self, model: Model, shape: Shape, pins: Array | None = None, mean_field: bool = False
    ) -> AnyEngine:
        k = sum(shape)
        self.check(k)
        if self.is_too_dear(k):
            return TruncatedEngine(model, shape, pins)
        layout = Layout(model.graphs, k, mean_field=True) if mean_field else self.layout(k)
        return Engine(model, layout, shape, pins)

    def on(self, graphs: Graphs) -> Workspace:
        """A workspace for the same nodes, with other counts."""
        if graphs is self.graphs:
            return self
        return Workspace(graphs, self.rng, self.mapper, self.tick, self.threads, self.check)

    def map(self, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]) -> Iterable[Any]:
        self.tick()
        return self.mapper(function, tasks)

    def is_too_dear(self, k: int) -> bool:
        return is_too_dear(self.size, k)

    def side_by_side(self, *jobs: Callable[[], Any]) -> list[Any]:
        """Do independent jobs, on several threads if the graph repays that."""
        return (self.threads if self.is_large else one_by_one)(jobs)
