"""Groups of nodes in every form that users have them: for `partition`, `init` and `fixed`."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._wording import Spelling
from ..adapters._input_graph import InputGraph
from ..adapters._matching import Identity, how_matched, shared_nodes
from ..adapters._text import lookalikes, natural_order
from ..adapters._unknown import is_unknown, plain, spells_unknown
from ..graphs._arrays import Array
from ..graphs._shape import Shape
from ._dispatch import places_in
from ._options import is_model

_NAMES_SHOWN = 12
_AS_UNKNOWN = Spelling("leave it empty", "replace it by None")
_FORMS = (
    "a node attribute's name, a mapping from nodes to groups, a group for each node in order, "
    "a list of sets of nodes, a VertexClustering or a BlockModel"
)


@dataclass(frozen=True)
class Groups:
    """A number for each node's group, counted from 0 in each mode, or -1 if it is unknown."""

    numbers: Array
    shape: Shape  # how many blocks each mode needs
    names: list[list[Hashable]] | None  # of each mode's groups, unless they are their numbers
    notes: Sequence[str] = ()

    def labels(self, modes: Array | None, shape: Shape) -> Array:
        """The blocks of a model of this shape."""
        return (
            self.numbers if modes is None else self.numbers + shape[0] * modes * (self.numbers >= 0)
        )

    def block_names(self, shape: Shape) -> tuple[Hashable, ...] | None:
        """The group that each block is, or None for a block that is none."""
        if self.names is None:
            return None
        padded = zip(self.names, shape, strict=True)
        return tuple(each for names, k in padded for each in [*names, *[None] * (k - len(names))])

    def block_texts(self, shape: Shape) -> tuple[str | None, ...] | None:
        """The same as text, which is how a model keeps them."""
        if (names := self.block_names(shape)) is None:
            return None
        return tuple(None if name is None else str(name) for name in names)

    def legend(self, shape: Shape) -> list[str]:
        """Notes on which block is which group, unless their names are their numbers."""
        named = [
            (r, name) for r, name in enumerate(self.block_names(shape) or ()) if name is not None
        ]
        pairs = ", ".join(f"{block} is {name!r}" for block, name in named[:_NAMES_SHOWN])
        more = ", and so on" * (len(named) > _NAMES_SHOWN)
        legend = f"In labels and node attributes, block {pairs}{more}."
        is_needed = any(str(block) != str(name) for block, name in named)
        return [legend, *self.lookalikes()] if is_needed else self.lookalikes()

    def numbers_as_names(self) -> list[str]:
        """A note if a measurement, such as age, made many groups."""
        names = [name for names in self.names or [] for name in names]
        if len(names) <= _NAMES_SHOWN or not all(isinstance(name, (int, float)) for name in names):
            return []
        return [
            f"Each of {len(names):,} different numbers was taken as a category of its own, in no "
            "order. If they measure something, such as age, cut them into a few bands."
        ]

    def lookalikes(self) -> list[str]:
        words = {name: None for names in self.names or [] for name in names if type(name) is str}
        notes = [
            f"The text {word!r} was taken as a group. If it means unknown, {_AS_UNKNOWN}."
            for word in filter(spells_unknown, words)
        ]
        return notes + lookalikes(list(map(str, words)), "Groups")


def read_groups(
    given: Any,
    argument: str,
    graph: InputGraph,
    attribute: Callable[[Hashable], Sequence[Any] | None],
    shape: Shape | None = None,
    keep_numbers: bool = True,
) -> Groups | None:
    """Read `given`. With `keep_numbers`, groups that are block numbers stay those blocks."""
    if given is None:
        return None
    if is_model(given):
        return _of_model(given, argument, graph)
    is_numbers = isinstance(given, np.ndarray) and given.dtype.kind in "biu"
    is_numbers = is_numbers and graph.modes is None and given.shape == (len(graph.nodes),)
    room = len(graph.nodes) if shape is None else sum(shape)
    is_numbers = is_numbers and not np.ma.is_masked(given)
    if is_numbers and keep_numbers and 0 <= given.min() <= given.max() < room:
        return Groups(given.astype(np.intp), (int(given.max()) + 1,), None)  # no Python objects
    values = _values(given, argument, graph, attribute)
    values = list(map(plain, values))
    try:
        values = [None if is_unknown(value) else value for value in values]
        distinct = [value for value in dict.fromkeys(values) if value is not None]
    except (TypeError, ValueError):
        raise TypeError(f"{argument} must be {_FORMS}, with hashable group names.") from None
    if not distinct:
        return None
    modes = np.zeros(len(values), dtype=int) if graph.modes is None else graph.modes
    keep_numbers &= all(isinstance(v, (int, float)) and v >= 0 and v % 1 == 0 for v in distinct)
    # With k blocks, groups 1 to k can only be names.
    if keep_numbers and not (len(distinct) == max(distinct) == room and min(distinct) == 1):
        if max(distinct) >= len(values):
            raise ValueError(
                f"{argument} uses block {max(distinct)}, but the graph has only "
                f"{len(values):,} nodes. If the numbers are only names, give them as text."
            )
        numbers = np.array([-1 if value is None else value for value in values], dtype=np.intp)
        if graph.modes is None:
            return Groups(numbers, (int(numbers.max()) + 1,), None)
        if shape is not None and len(shape) == 2:
            known, local = numbers >= 0, numbers - shape[0] * modes
            if ((local >= 0) & (local < np.take(shape, modes)))[known].all():
                return Groups(np.where(known, local, -1), shape, None)

    with suppress(TypeError):
        distinct = sorted(distinct, key=natural_order)
    numbers, names = np.full(len(values), -1), []
    for mode in range(modes.max() + 1):
        members = np.flatnonzero(modes == mode).tolist()
        used = {values[i] for i in members}
        names.append([name for name in distinct if name in used])
        number = {name: index for index, name in enumerate(names[-1])}
        numbers[members] = [number.get(values[i], -1) for i in members]
    return Groups(numbers, tuple(max(len(each), 1) for each in names), names)


def _of_model(model: Any, argument: str, graph: InputGraph) -> Groups:
    """A fitted model's blocks, for those of its nodes that the graph has."""
    places, by_place = shared_nodes(model._identity, graph)
    known, shape = places >= 0, model._shape
    if not known.any():
        raise ValueError(
            f"{argument} is a model of other nodes, such as {model._name(0)!r}; the graph's are "
            f"such as {graph.name(0)!r}. Give the nodes the same names in both."
        )
    numbers = np.where(known, model.labels[places], -1)
    if graph.modes is None:
        shape = (model.k,)
    elif model.modes is None or (model.modes[places] != graph.modes)[known].any():
        raise ValueError(
            f"{argument} is a model whose nodes are not in the same two modes as the graph's. "
            "Pass the same two_mode to both fits."
        )
    else:
        numbers -= shape[0] * graph.modes * known
    gone, new, notes = len(model.nodes) - known.sum(), (~known).sum(), []
    if gone or new:
        notes.append(
            f"The nodes of {argument} were matched {how_matched(by_place)}. Of these {gone:,} "
            f"have left, and the graph has {new:,} new."
        )
    names = model._block_names
    if names is not None:
        names = [list(names)] if len(shape) == 1 else [[*names[: shape[0]]], [*names[shape[0] :]]]
    return Groups(numbers, shape, names, notes)


def _values(
    given: Any,
    argument: str,
    graph: InputGraph,
    attribute: Callable[[Hashable], Sequence[Any] | None],
) -> Sequence[Any]:
    """Each node's group as the user named it, in the order of `graph.nodes`."""
    if hasattr(given, "membership"):
        return _of_clustering(given, graph)
    if hasattr(given, "items"):
        return _of_mapping(given.items(), argument, graph)
    if isinstance(given, str) or not isinstance(given, Iterable):
        if (values := attribute(given)) is None:
            raise ValueError(f"No node has an attribute {given!r}. {argument} takes {_FORMS}.")
        return _from_graph_order(values, graph)
    items = list(given)
    nested = (
        (Set, list, range, np.ndarray)
        if len(items) == len(graph.nodes)
        else (Set, list, range, np.ndarray, tuple)
    )
    if items and all(isinstance(item, nested) for item in items):
        members = ((node, number) for number, group in enumerate(items) for node in group)
        return _of_mapping(members, argument, graph)
    if len(items) != len(graph.nodes):
        raise ValueError(
            f"{argument} lists {len(items):,} groups, and not one for each of the "
            f"{len(graph.nodes):,} nodes. It takes {_FORMS}."
        )
    moved = _from_graph_order(items, graph)
    # A two-mode model's own labels come in its order, with the rows first.
    return items if _mixes_modes(moved, graph) and not _mixes_modes(items, graph) else moved


def _from_graph_order(values: Sequence[Any], graph: InputGraph) -> Sequence[Any]:
    return values if graph.places is None else [values[i] for i in graph.places.tolist()]


def _mixes_modes(values: Sequence[Any], graph: InputGraph) -> bool:
    if graph.modes is None:
        return False
    rows = len(values) - int(graph.modes.sum())
    return not set(values[:rows]).isdisjoint(values[rows:])


def _of_clustering(clustering: Any, graph: InputGraph) -> Sequence[Any]:
    identity = Identity(graph.nodes, graph.names, graph.adjacency)
    return np.asarray(clustering.membership)[places_in(clustering.graph, identity)].tolist()


def _of_mapping(pairs: Iterable[tuple[Any, Any]], argument: str, graph: InputGraph) -> list[Any]:
    given: dict[Hashable, Any] = {}
    for node, group in pairs:
        if given.setdefault(node, group) is not group and given[node] != group:
            raise ValueError(f"{argument} puts node {node!r} in two groups. Keep it in one.")
    return [given.get(key) for key in graph.index.spelling_of([*given], argument)]
