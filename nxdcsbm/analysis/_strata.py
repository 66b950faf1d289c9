"""The attributes that a test holds fixed. A *stratum* is the nodes that are alike in all."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._wording import Spelling
from ..adapters._frames import columns_of, is_frame
from ..arguments._options import is_model
from ..graphs._arrays import Array
from ._network import Network

GIVEN = Spelling("--given", "given")


@dataclass(frozen=True)
class Strata:
    numbers: Array  # of each node's stratum in the order of inference, or -1 if that is unknown
    names: tuple[str, ...]  # of the attributes
    notes: list[str]

    @classmethod
    def of(cls, network: Network) -> Strata:
        """The modes are always held fixed."""
        numbers, notes = network.graph.members[0].argmax(axis=0), list[str]()
        attributes = _attributes(network.options.given, len(numbers))
        is_known = np.ones(len(numbers), dtype=bool)
        for _, values in attributes:
            if (groups := network.groups(values, "given", keep_numbers=False)) is None:
                raise ValueError(f"{GIVEN} has an attribute that no node has a value of.")
            own = network.inward(groups.numbers)
            numbers = np.unique(numbers * (len(own) + 1) + own, return_inverse=True)[1]
            is_known &= own >= 0
            notes += [*groups.notes, *groups.lookalikes(), *groups.numbers_as_names()]
        if not is_known.all():  # they may differ in it, so shuffling them would not hold it fixed
            notes.append(
                f"Nodes that lack a value of {GIVEN}, which were not shuffled: "
                f"{(~is_known).sum():,}."
            )
        names = (name or f"attribute {i + 1}" for i, (name, _) in enumerate(attributes))
        return cls(np.where(is_known, numbers, -1), tuple(names), notes)


def name_of(values: Any) -> str | None:
    """That of a node attribute or of a Series."""
    name = values if isinstance(values, str) else getattr(values, "name", None)
    return str(name) if name else None


def _attributes(given: Any, n: int) -> list[tuple[str | None, Any]]:
    """`given` as one or more named attributes, each in a form that groups take."""
    if given is None:
        return []
    if hasattr(given, "columns") and hasattr(given, "index"):
        return [(str(name), column) for name, column in given.items()]
    if is_frame(given):
        return [(str(x.name), x.cells()) for x in columns_of(given) if not x.is_index]
    if isinstance(given, np.ndarray) and given.ndim == 2:
        return [(None, column) for column in given.T]
    if isinstance(given, Mapping) and not any(map(_is_value, given.values())):
        return [(str(name), column) for name, column in given.items()]
    is_short = isinstance(given, (list, tuple)) and len(given) < n
    if is_short and all(_is_attribute(each, n) for each in given):
        return [(name_of(each), each) for each in given]
    return [(name_of(given), given)]


def _is_value(value: Any) -> bool:
    return isinstance(value, Hashable) and not hasattr(value, "items")


def _is_attribute(item: Any, n: int) -> bool:
    """Whether an item of a list is one, and not one of the sets of nodes that make one."""
    is_keyed = isinstance(item, str) or hasattr(item, "items") or is_model(item)
    return is_keyed or (isinstance(item, Sized) and len(item) == n)
