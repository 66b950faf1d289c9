"""Giving each row of a file its layer, or saying which layers were pooled."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..adapters._asked import Layers
from ..adapters._frames import Column
from ..adapters._layers import FEW_LAYERS, USUAL_LAYER, listed, natural_sort
from ..adapters._periods import PERIOD, cut_into_waves
from ..adapters._unknown import is_blank
from ..graphs._arrays import Array
from ._cells import as_number, is_missing, is_number
from ._contents import FileContents, as_list
from ._errors import LAYERS, WEIGHT, ReadError, layers_option
from ._layers_of_columns import one_row_for_each_tie

_LIKELY_NAME = re.compile(
    r"((edge|tie|link)[ _.]?)?(layer|relation(ship)?|interaction|type|kind|wave|sign)"
    r"([ _.]?(id|name|type))?",
    re.IGNORECASE,
)
_DIRECTIONS = {"directed", "undirected", "mutual"}  # which Gephi keeps under "Type"


def with_chosen_layers(
    contents: FileContents, layers: Layers, weight: str | None, period: Any
) -> FileContents:
    """Set `contents.layers` to the attribute in which every row has its layer."""
    weights = None if weight is None else contents.find(weight)
    if isinstance(layers, tuple):
        names = [_attribute(contents, name, weights) for name in layers]
        if set(names) != {contents.stated_layers}:
            return one_row_for_each_tie(contents, names, weight)
        name = names[0]  # these were the layers of each end
    elif isinstance(layers, str):
        name = _attribute(contents, layers, weights)
        if name.lower() == layers.lower():  # as with weights, the caller's spelling holds
            contents.edge_data[layers], name = contents.edge_data.pop(name), layers
    else:
        name = contents.stated_layers or _only_likely(contents, weights)
    contents.layers = name
    if period is not None:
        _cut(contents, name, period)
    _check(contents, name)
    return contents


def _cut(contents: FileContents, name: str, period: Any) -> None:
    """Put each row's wave in the place of its time."""
    times = contents.edge_data[name]
    try:
        waves, notes = cut_into_waves(times, period, contents.edge, contents.unobserved)
    except ValueError as error:
        raise ReadError(f"in {contents.shown(name)}: {error}") from None
    contents.edge_data[name], contents.declared_layers = waves, ()
    contents.notes += notes


def _attribute(contents: FileContents, asked: str, weights: str | None) -> str:
    name = contents.find(asked)
    if name is None:
        known = ", ".join(map(repr, contents.edge_data)) or "none"
        alone = f" With no name, {layers_option()} reads the layers that this file states."
        raise ReadError(
            f"no edge has {asked!r}. {LAYERS} takes one of the file's: {known}."
            + alone * bool(contents.stated_layers)
        )
    if name == weights:
        raise ReadError(
            f"{asked!r} cannot be both the weights and the layers. Leave one out; {WEIGHT} alone "
            "makes two layers of the positive and the negative ties."
        )
    return name


def _only_likely(contents: FileContents, weights: str | None) -> str:
    """For a file whose format does not say where the layers are."""
    usual = contents.find(USUAL_LAYER)
    likely = [usual] if usual else list(likely_layers(contents, weights))
    if len(likely) != 1:
        known = ", ".join(map(repr, contents.edge_data)) or "none"
        raise ReadError(
            f"the file does not state its layers. Name their column or attribute with {LAYERS}; "
            f"the edges have: {known}. Signs need no layers, but only {WEIGHT}."
        )
    contents.notes.append(f"The layers are those of {contents.shown(likely[0])}.")
    return likely[0]


def _check(contents: FileContents, name: str) -> None:
    values, shown = as_list(contents.edge_data[name]), contents.shown(name)
    if (distinct := _distinct(values)) is None:
        raise ReadError(f"{shown} holds lists. Give a pair a separate edge for each of its layers.")
    if any(map(is_blank, distinct)):
        row = next(row for row, value in enumerate(values) if is_blank(value))
        cause = f"the edge {contents.edge(row)} has no layer. Give it one, or remove it."
        raise ReadError(cause, contents.line(row))
    if len(distinct) > max(len(values) / 2, FEW_LAYERS):
        raise ReadError(
            f"{shown} has {len(distinct):,} values in {len(values):,} rows, so it holds something "
            "other than layers, such as a time or an id. Choose another, or group its values "
            f"first. A long enough {PERIOD} does that for times."
        )
    for value in distinct:
        if isinstance(value, str) and is_missing(value):
            contents.notes.append(f"{value!r} was taken as a layer's name, and not as a gap.")
    if set(distinct) == {0, 1} and name != contents.stated_layers:
        contents.notes.append(
            f"Rows with 0 in {shown} are a layer too. If 0 means no tie, name a column for each "
            f"layer, or only this one with {WEIGHT}."
        )
    contents.declared_layers = contents.declared_layers or distinct


def _distinct(values: list[Any]) -> list[Any] | None:
    try:
        return list(dict.fromkeys(values))
    except TypeError:  # lists, which have no hash
        return None


def likely_layers(contents: FileContents, weights: str | None) -> dict[str, list[Any]]:
    """The attributes that look as if they sort the rows into layers, with their values."""
    names = [contents.stated_layers, *contents.layer_like]
    names += [name for name in contents.edge_data if _LIKELY_NAME.fullmatch(name)]
    found = {}
    for name in dict.fromkeys(filter(None, names)):
        if name == weights or name not in contents.edge_data:
            continue
        distinct = _distinct(as_list(contents.edge_data[name])) or []
        values = [x for x in distinct if not is_blank(x) and str(x).lower() not in _DIRECTIONS]
        if 1 < len(values) <= max(len(contents.sources) / 2, FEW_LAYERS):
            found[name] = natural_sort(values)
    return found


def note_pooled_layers(contents: FileContents, weight: str | None) -> list[str]:
    """Say which layers the caller did not ask for, and return their attributes."""
    likely = likely_layers(contents, weight)
    for name, values in likely.items():
        if name == contents.stated_layers:
            found, cure = f"The file has {len(values):,} layers", layers_option()
        else:
            found = f"The edges differ in {contents.shown(name)}"
            cure = layers_option(contents.layer_like.get(name, name))
        contents.notes.append(
            f"{found} ({listed(values)}), but all were pooled; {cure} fits them as layers."
        )
    return list(likely)


def note_layers(contents: FileContents) -> None:
    """Say which of the chosen layers have no row, and which lose their lack of direction."""
    values = as_list(contents.edge_data[str(contents.layers)])
    found = set(map(_as_written, set(values)))
    if empty := [name for name in contents.declared_layers if _as_written(name) not in found]:
        contents.notes.append(f"Layers that have no edge, and were left out: {listed(empty)}.")
    if contents.directed and contents.two_way is not None:
        one_way = {values[row] for row in np.flatnonzero(~contents.two_way).tolist()}
        if mutual := natural_sort(set(values) - one_way):
            note = (
                f"Undirected layers, whose edges were stored in both directions: {listed(mutual)}."
            )
            contents.notes.append(note)


def _as_written(name: Hashable) -> float | str:
    """What a layer's name has in common with the text of its cell."""
    return as_number(str(name)) if is_number(str(name)) else str(name)


def layer_numbers(column: Any) -> Array:
    """A number for each row, which is the same for rows of one layer."""
    return Column.of(None, as_list(column)).codes + 1
