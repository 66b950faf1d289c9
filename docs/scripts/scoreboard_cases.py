"""The graphs of the scoreboard: public networks, and planted ones of a size drawn at random."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from tests.support.ordinary_models import draw, draw_leaders
from tests.support.planted import EASY, Array, Planted, TwoMode, Weighted, assortative
from tests.support.public import (
    KNOWN_GROUPS,
    edge_file,
    everyday_names,
    known_groups,
    one_mode,
    real_network,
    sparse_names,
)

Graph = tuple[Any, Array | None, Any]  # the matrix, any known labels, and the k to give

# A change is developed on the first part and reported from the second, which has these too.
FIRST_SEED = {"development": 0, "aside": 9000}
NETWORKS_ASIDE = {
    *("databases", "eurosis", "iceland", "metabolic", "neural", "retrieval", "train"),
    *("polbooks", "email", "school", "editors"),
}
PLANTED_OF_A_KIND = 5


@dataclass(frozen=True)
class Case:
    group: str
    name: str
    seed: int
    load: Callable[[], Graph]
    options: dict[str, Any] = field(default_factory=dict)
    with_test: bool = True


def cases(part: str) -> Iterator[Case]:
    first = FIRST_SEED[part]
    for case in _public(first):
        if part == "aside" or case.name not in {*NETWORKS_ASIDE, *sparse_names()[1::2]}:
            yield case
    for kind, model in PLANTED.items():
        for seed in range(first, first + PLANTED_OF_A_KIND * (4 if kind == "faint" else 1)):
            yield Case(
                kind,
                f"seed {seed}",
                seed,
                partial(_planted, model, seed),
                with_test=seed < first + 2,
            )
    yield from _of_the_calibration(first)
    yield Case("large", "pages", first, partial(_labelled, "pages"), with_test=False)
    for name, model in LARGE.items():
        yield Case("large", name, first, partial(_planted, lambda _, m=model: m, first))


def _public(first: int) -> Iterator[Case]:
    for name in everyday_names():
        for seed in first, first + 1:
            yield Case("everyday", name, seed, partial(_everyday, name))
    for name in sparse_names():
        for seed in first, first + 1:
            yield Case("sparse", name, seed, partial(_everyday, name, "sparse"))
    for name in KNOWN_GROUPS:
        if name != "pages":
            yield Case("known groups", name, first, partial(_labelled, name), with_test=False)
    for name in "lesmis", "exhibition", "thrones":
        options = {"degree_corrected": False}
        yield Case("ordinary, real", name, first, partial(_everyday, name), options, False)
    for name in "hospital", "school":
        yield Case("real weights", name, first, partial(_weighted, name), with_test=False)
    for name, k in ("fungus", 8), ("editors", (3, 3)), ("topics", (3, 3)):
        yield Case("real two-mode", name, first, partial(_two_mode, name, k), with_test=False)


def _of_the_calibration(first: int) -> Iterator[Case]:
    """The small graphs of the test's studies, which also try the ordinary model's search."""
    for seed in range(first, first + 4 * PLANTED_OF_A_KIND):
        kinds = [("random models", draw(seed, 0.4), True), ("ordinary", draw(seed), False)]
        kinds += [("ordinary, leaders", draw_leaders(seed), False)] * (seed % 3 == 0)
        for group, drawn, corrected in kinds:
            load = partial(tuple, (drawn.matrix, drawn.labels, drawn.k))
            options = {"degree_corrected": corrected, **drawn.options}
            yield Case(group, f"seed {seed}", seed, load, options, with_test=False)


def _everyday(name: str, folder: str = "everyday") -> Graph:
    matrix = one_mode(folder, name)
    return matrix, None, round(matrix.shape[0] ** 0.5 / 3)


def _labelled(name: str) -> Graph:
    return *real_network(name), KNOWN_GROUPS[name]


def _weighted(name: str) -> Graph:
    groups = known_groups("weighted", f"{name}.labels")
    return one_mode("weighted", name), groups, int(groups.max()) + 1


def _two_mode(name: str, k: Any) -> Graph:
    return edge_file("two-mode", f"{name}.edges"), None, k


def _planted(family: Callable[[np.random.Generator], Any], seed: int) -> Graph:
    model = family(np.random.default_rng([seed, 25]))
    matrix, labels = model.draw(seed)
    k = np.shape(model.chances) if isinstance(model, TwoMode) else int(labels.max()) + 1
    return matrix, labels, k


def _nodes(low: int, high: int, rng: np.random.Generator) -> int:
    return round(np.exp(rng.uniform(np.log(low), np.log(high))))


def _faint(rng: np.random.Generator) -> Planted | TwoMode:
    """The signal is 1.15 to 1.6 times that at the detectability threshold."""
    k, degree, n = int(rng.integers(2, 7)), rng.uniform(4, 12), _nodes(800, 6000, rng)
    contrast, kind = rng.uniform(1.15, 1.6) / degree**0.5, rng.integers(5)
    if kind == 0:  # disassortative
        k, contrast = 2, -contrast
    c = assortative(k, degree, (1 - contrast) / (1 + (k - 1) * contrast))
    if kind == 1:
        return TwoMode(c / (n // 2), (n // 2, n // 2 + 1))
    return Planted(c, n, rng.dirichlet([20] * k), keep="linked", sigma=rng.uniform(0, 0.3))


def _many_blocks(rng: np.random.Generator) -> Planted:
    k = _nodes(12, 60, rng)
    c = assortative(k, rng.uniform(10, 20), rng.uniform(0.15, 0.5) / k)
    gamma = rng.dirichlet([6] * k)
    return Planted(c, k * _nodes(25, 60, rng), gamma, simple=c.max() < 20 * k, sigma=0.3)


def _unbalanced(rng: np.random.Generator) -> Planted:
    """One community is small, and so its nodes have few ties."""
    k, share = int(rng.integers(2, 5)), rng.uniform(0.3, 0.6)
    gamma = np.r_[share / k, np.full(k - 1, (1 - share / k) / (k - 1))]
    c = assortative(k, rng.uniform(5, 10), rng.uniform(0.05, 0.12))
    return Planted(c, _nodes(1000, 4000, rng), gamma, sigma=rng.uniform(0, 0.3))


def _heavy_tailed(rng: np.random.Generator) -> Planted:
    c = assortative(int(rng.integers(2, 7)), rng.uniform(8, 16), rng.uniform(0.03, 0.12))
    return Planted(c, _nodes(500, 4000, rng), pareto=rng.uniform(1.3, 2.5))


def _directed(rng: np.random.Generator) -> Planted:
    k = int(rng.integers(2, 8))
    c = rng.lognormal(0, 1.2, (k, k))
    c *= rng.uniform(5, 12) / c.mean()
    return Planted(c, _nodes(150, 1500, rng), directed=True, sigma=rng.uniform(0, 0.6))


def _with_weights(rng: np.random.Generator) -> Weighted:
    c = assortative(int(rng.integers(2, 7)), rng.uniform(8, 16), rng.uniform(0.05, 0.15))
    support = Planted(c, _nodes(150, 1000, rng), simple=True, sigma=rng.uniform(0, 0.5))
    return Weighted(support, str(rng.choice(["geometric", "log-normal"])))


def _two_modes(rng: np.random.Generator) -> TwoMode:
    shape = _nodes(100, 600, rng), _nodes(100, 900, rng)
    chances = rng.lognormal(0, 1.2, rng.integers(2, 6, 2))
    chances *= rng.uniform(8, 16) / min(shape) / chances.mean()
    return TwoMode(chances, shape, rng.uniform(0, 0.5))


PLANTED = {
    "faint": _faint,
    "many blocks": _many_blocks,
    "unbalanced": _unbalanced,
    "heavy-tailed": _heavy_tailed,
    "directed": _directed,
    "weighted": _with_weights,
    "two-mode": _two_modes,
}
LARGE = {
    "two blocks, 200,000 nodes": Planted(EASY, 200_000),
    "twelve blocks, 30,000 nodes": Planted(assortative(12, 10, 0.03), 30_000, sigma=0.4),
}
