"""Finding nodes by what users call them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, cycle, repeat
from typing import Any

import numpy as np

from ..graphs._arrays import Array

_MODE_NAMES = ("row", "column")


def tagged(mode: int, name: Hashable) -> str:
    """What a node of a two-mode network is called if some names are on both sides."""
    return f"{_MODE_NAMES[mode]} {name}"


def places_of(wanted: Iterable[Hashable], keys: Sequence[Hashable]) -> Array:
    """The place of each of `wanted` among `keys`, or -1."""
    index = dict(zip(keys, range(len(keys)), strict=True))
    return np.fromiter(map(index.get, wanted, repeat(-1)), np.intp)


@dataclass(frozen=True)
class NodeIndex:
    """The nodes of a graph or a model. An argument calls them all by node, or all by name."""

    nodes: Sequence[Hashable]
    names: Sequence[Hashable] | None  # None if the nodes are only numbered

    @property
    def spellings(self) -> list[Sequence[Hashable]]:
        return [self.nodes] if self.names is None else [self.nodes, self.names]

    def spelling_of(self, keys: Sequence[Hashable], argument: str) -> Sequence[Hashable]:
        """The nodes or else the names, whichever has all the `keys` that `argument` holds."""
        try:
            wanted = set(keys)
        except TypeError:
            raise TypeError(f"{argument} must name nodes, and a list cannot be one.") from None
        for spelling in self.spellings:
            if wanted.issubset(spelling):
                return spelling
        known = set(chain(*self.spellings))
        stray = next((key for key in keys if key not in known), keys[0])
        cure = (
            f"Its nodes are such as {self.spellings[-1][0]!r}. If that node only lacks edges, add "
            "it to the graph before the fit."
        )
        if tagged(0, stray) in known:
            cure = f"Write {tagged(0, stray)!r} or {tagged(1, stray)!r}."
        raise ValueError(f"{argument} names the node {stray!r}, which is not in the graph. {cure}")

    def places(self, keys: Sequence[Hashable], argument: str, modes: Sequence[int] = ()) -> Array:
        """The place of each key. If their `modes` are known, in turn, they need no tags."""
        if modes and self._has_tags:
            known = set(self.nodes)
            tags = map(tagged, cycle(modes), keys)
            keys = [
                tag if tag in known and key not in known else key
                for key, tag in zip(keys, tags, strict=True)
            ]
        return places_of(keys, self.spelling_of(keys, argument))

    def pairs(self, given: Any, argument: str) -> Array:
        """The places of the two ends of each pair, shaped (2, pairs)."""
        try:
            rows = given.tolist() if isinstance(given, np.ndarray) else list(given)
            are_pairs = set(map(len, rows)) <= {2}
        except TypeError:
            are_pairs = False
        if not are_pairs:
            raise not_pairs(argument)
        return self.places([*chain.from_iterable(rows)], argument, (0, 1)).reshape(-1, 2).T

    def rows_in(self, keys: Sequence[Hashable], wanted: Array) -> Array:
        """The place of each `wanted` node among a table's `keys`, or -1. Either may be text."""
        spellings = [[each[u] for u in wanted.tolist()] for each in reversed(self.spellings)]
        texts = list(map(str, keys))
        readings = [places_of(each, keys) for each in spellings]
        readings += [places_of(map(str, each), texts) for each in spellings]
        return max(readings, key=lambda rows: (rows >= 0).sum())

    @property
    def _has_tags(self) -> bool:
        return any(str(node).startswith(_MODE_NAMES) for node in self.nodes[:1])


def not_pairs(argument: str) -> ValueError:
    return ValueError(f"{argument} must hold pairs of nodes, such as [(u, v), (u, w)].")
