"""Checking edge weights, and what to say about those that cannot be used."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..graphs._arrays import Array

MAX_COUNT = 2**31 - 1


def checked_weights(
    weights: Sequence[Any] | Array, name: Hashable | None, edge_at: Callable[[int], Any]
) -> tuple[Array, list[str]]:
    """Return the weights, as integers if they are all counts, and notes. NaN is not observed.

    `name` is their attribute, or None for a matrix. `edge_at` names an edge for an error.
    """

    def complaint(index: int, value: Any) -> str:
        edge = edge_at(index)
        subject = f"Matrix entry {edge} is" if name is None else f"Edge {edge} has {name!r} ="
        return f"{subject} {value!r}. {advice_on(value)}"

    notes = []
    if not isinstance(weights, np.ndarray):
        kinds = set(map(type, weights))
        if kinds == {type(None)}:
            raise missing_weight(name)
        if missing := {kind for kind in kinds if kind.__name__ == "NAType"}:
            weights, kinds = [np.nan if type(x) in missing else x for x in weights], kinds - missing
        odd = {kind for kind in kinds if not issubclass(kind, (Real, np.bool_, type(None)))}
        if odd:
            index = next(i for i, value in enumerate(weights) if type(value) in odd)
            raise TypeError(complaint(index, weights[index]))
        if type(None) in kinds:
            weights = [1 if value is None else value for value in weights]
            notes.append(f"Edges without {name!r} were counted once.")
        try:
            weights = np.array(weights, dtype=float)
        except OverflowError:
            index = max(range(len(weights)), key=lambda i: abs(weights[i]))
            raise ValueError(complaint(index, np.inf)) from None
    if weights.dtype.kind == "f" and (weights < 0).any():  # as in `corrcoef(X) - eye(n)`
        weights = np.where((weights < 0) & (weights > -1e-14 * np.nanmax(weights)), 0, weights)
    if (is_infinite := np.isinf(weights)).any():
        index = int(is_infinite.argmax())
        raise ValueError(complaint(index, weights[index].item()))
    return weights.astype(np.int64 if are_counts(weights) else float), notes


def are_counts(weights: Array) -> bool:
    whole = weights.dtype.kind != "f" or (weights == np.floor(weights)).all()
    return bool(whole and (np.abs(weights) <= np.int64(MAX_COUNT)).all())


def advice_on(value: Any) -> str:
    """Say why `value` is no weight, and what can safely be done."""
    if not isinstance(value, Real):
        return "Weights must be numbers. Convert them, or leave the weights out."
    return "Weights must be finite. Correct this one."


class MissingAttributeError(ValueError):
    """No edge has the attribute that was named."""


def missing_weight(weight: Hashable | None) -> ValueError:
    return MissingAttributeError(
        f"No edge has an attribute {weight!r}. Check the name, or leave out weight to count "
        "each edge once."
    )
